"""The range of homophily: bisection beside the linear program."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import cvxcontact as cc

from . import problems
from .harness import duration, print_table, timed


def run(quick: bool) -> None:
    print_table(["Ages", "Range", "LP", "Bisection", "Difference"], _rows(quick))


def _rows(quick: bool) -> Iterator[list[object]]:
    for ages in (4,) if quick else (4, 16, 85):
        # So steep a prevalence keeps the upper end below 1, where bisection would stop at once.
        prevalence = np.where(np.arange(ages) < ages / 4, 0.95, 0.01)
        call = partial(
            cc.homophily_range, problems.base_matrix(ages), cc.Attribute("x", prevalence)
        )
        (by_lp, ends), (by_halves, other) = (
            timed(partial(call, method=method), 0.01 if quick else 1)
            for method in ("lp", "bisection")
        )
        gap = np.abs(np.subtract(ends, other)).max()
        shown = f"{ends[0]:.4f} to {ends[1]:.4f}"
        yield [ages, shown, duration(by_lp), duration(by_halves), f"{gap:.0e}"]
