"""The non-convex objective: our loop, the dccp package, and the paper's own method."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from numpy.typing import NDArray

import cvxcontact as cc

from . import baselines, problems
from .harness import duration, measurer, print_table


def our_loop(base: cc.ContactMatrix, shares: NDArray, homophily: float) -> float:
    """`g_h` by the default solve."""
    model = cc.Model(base, cc.Attribute("kind", shares, homophily))
    return model.solve("specific-homophily").objective_value


def run(quick: bool) -> None:
    print_table(["Ages", "Method", "Time", "Peak MB", "`g_h`", "Failure"], _rows(quick))


def _rows(quick: bool) -> Iterator[list[object]]:
    methods = {"our loop": our_loop, "dccp": baselines.with_dccp, "paper": baselines.paper_method}
    measure = measurer(quick, patience=120)
    for ages in (3,) if quick else (4, 16, 24):
        for name, method in methods.items():
            run = measure(
                partial(method, problems.base_matrix(ages), problems.shares(ages, 2), 0.5)
            )
            figures = ["", ""] if run.failure else [f"{run.megabytes:.0f}", f"{run.value:.6f}"]
            yield [ages, name, duration(run.seconds), *figures, run.failure]
