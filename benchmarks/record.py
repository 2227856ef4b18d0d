"""What the record of steps adds to a default solve, and its size after a long loop."""

from __future__ import annotations

import pickle
import statistics
import time
import warnings
from contextlib import nullcontext
from unittest import mock

import cvxcontact as cc
from cvxcontact._matrices.record.steps import GIVEN
from cvxcontact._model import recording

from .harness import duration, print_table


def _times(
    base: cc.ContactMatrix, attribute: cc.Attribute, repeats: int, *, new_base: bool
) -> tuple[float, float]:
    """The median time with the record and without it, from solves that take turns."""
    seconds: dict[bool, list[float]] = {True: [], False: []}
    for is_recorded in [True, False] * repeats:
        matrix = 1.0 * base if new_base else base
        unrecorded = mock.patch.object(recording, "stratified", lambda *_: GIVEN)
        with nullcontext() if is_recorded else unrecorded:
            start = time.process_time()
            cc.stratify(matrix, attribute)
            seconds[is_recorded].append(time.process_time() - start)
    return statistics.median(seconds[True]), statistics.median(seconds[False])


def run(quick: bool) -> None:
    country, pattern = cc.country("United Kingdom"), cc.known_pattern("sex")
    cases = {
        "4 x 2": cc.examples.united_states(),
        "16 x 2": (country, cc.country_sex("United Kingdom", homophily=0.15)),
        "16 x 2, with `like`": (country, cc.country_sex("United Kingdom", like=pattern)),
    }
    repeats, rows = 3 if quick else 400, []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cc.ContactWarning)
        for name, case in cases.items():
            times = [_times(*case, repeats, new_base=is_new) for is_new in (False, True)]
            added = [f"{recorded / bare - 1:.1%}" for recorded, bare in times]
            rows.append([name, duration(times[0][0]), *added])
    print_table(["Size", "Default solve", "The record adds", "On a base's first solve"], rows)

    matrix, rows = cc.examples.running_example()[0], []
    for step in range(1, 101 if quick else 10_001):
        matrix = 1.0 * matrix
        if step in (1, 100, 1000, 10_000):
            rows.append([f"{step:,}", f"{len(pickle.dumps(matrix)):,}"])
    print_table(["Steps", "Bytes of the pickled matrix"], rows)
