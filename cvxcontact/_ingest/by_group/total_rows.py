"""Leaving out the groups that are sums of others, and the people of unknown age."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress, pairwise

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._labels.ages import OLDEST, Band, not_ages, parse_bands
from ..cells.grid import MISSING, is_total
from ..names import is_unknown
from ..reading import Reading, assume, leave_out, passing
from ..sums import adds_up

_LIFESPAN = 100
_RENAME = "rename it if it is a group"


def without_total_rows(frame: pd.DataFrame, counts: bool, reading: Reading) -> pd.DataFrame:
    """The frame without totals, subtotals and people of unknown age. Its labels are the file's."""
    if frame.index.nlevels > 1:
        groups = frame.groupby(level=0, sort=False).sum()
        return frame[frame.index.isin(without_total_rows(groups, counts, reading).index, level=0)]
    labels, values = [str(label) for label in frame.index], frame.to_numpy()
    named = np.array([is_total(label) for label in labels])
    keep = ~named | named.all()
    known = [label for label in compress(labels, keep) if not is_unknown(label)]
    odd = not_ages(known)
    aged = bool(odd or parse_bands(known))
    unknown = np.array([x == MISSING or (aged and is_unknown(x)) for x in labels])
    keep &= ~unknown
    rows = [k for k in np.flatnonzero(keep).tolist() if labels[k] not in odd]
    bands = dict(zip(rows, parse_bands(labels[k] for k in rows) or (), strict=False))
    keep[_wider_bands(bands, labels, values if counts else None, reading)] = False

    def is_sum(k: int, others: Array, error: float) -> bool:
        return any(adds_up(values[k], values[rows].T, error) for rows in (others, others | unknown))

    for k in _suspects(labels, keep, odd, aged):
        others = keep & (np.arange(len(labels)) != k)
        row = f"the row {labels[k]!r}"
        if counts and others.sum() > 1 and is_sum(k, others, 1e-3):
            if not aged and others.sum() < 3:
                doubt = "but was kept: if it is their total, delete it"
                assume(reading, f"{labels[k]!r} equals the sum of the other rows, {doubt}")
                continue
            leave_out(reading, f"{row}, the sum of the others", None if aged else _RENAME)
            keep[k] = False
        elif labels[k] in odd and labels[k].lstrip("-").isdecimal():
            leave_out(reading, f"{row}, which is no age", _RENAME if counts else None)
            keep[k] = False
    for k in np.flatnonzero(unknown).tolist():
        loses_people = counts and labels[k] != MISSING and np.nansum(values[k]) > 0
        doubt = "its people are in no age band. If so, pass " + passing(missing=labels[k])
        leave_out(reading, f"the row {labels[k]!r}", doubt if loses_people else None)
    can_check = counts and named.sum() == 1 and not np.isnan(values[keep]).any()
    for k in np.flatnonzero(named & ~keep).tolist():
        misses = can_check and not np.isnan(values[k]).all() and not is_sum(k, keep, 0.02)
        doubt = "the other rows do not add up to it"
        leave_out(reading, f"the row {labels[k]!r}, a total", doubt if misses else None)
    return frame[keep]


def _suspects(labels: list[str], keep: Array, odd: list[object], aged: bool) -> list[int]:
    """The rows that could be a total: those that are no ages, or else the first and the last."""
    rows = np.flatnonzero(keep).tolist()
    if aged:
        return [k for k in rows if labels[k] in odd or (labels[k] == "99" and "98" not in labels)]
    return list(dict.fromkeys(rows[:1] + rows[-1:]))


def _wider_bands(
    bands: Mapping[int, Band], labels: list[str], people: Array | None, reading: Reading
) -> list[int]:
    """The rows whose ages are in finer bands as well, as `65+` is beside `65-74` and `75+`."""
    if all(a.stop <= b.start for a, b in pairwise(sorted(bands.values()))):
        return []
    finest = _longest_run(bands, Band(0, OLDEST))
    wider = []
    for k, band in bands.items():
        parts = _longest_run({i: other for i, other in bands.items() if other != band}, band)
        row = f"the row {labels[k]!r}"
        if parts and (people is None or adds_up(people[k], people[parts].T, 0.005)):
            leave_out(reading, f"{row}, which finer bands make up")
        elif not parts and len(finest) > 10 and k not in finest:
            leave_out(reading, f"{row}, which cuts across the other bands")
        elif band.start == 0 and band.stop >= _LIFESPAN and len(bands) > 2:
            leave_out(reading, f"{row}, which is for all ages", "the others do not make it up")
        else:
            continue
        wider.append(k)
    return wider


def _longest_run(bands: Mapping[int, Band], whole: Band) -> list[int]:
    """The most bands that make up the whole, end to end. Empty if none do."""
    runs: dict[float, list[int]] = {whole.start: []}
    for k in sorted(bands, key=lambda k: bands[k].start):
        start, stop = bands[k]
        if start in runs and len(runs[start]) + 1 > len(runs.get(stop, [])):
            runs[stop] = [*runs[start], k]
    return runs.get(whole.stop, [])
