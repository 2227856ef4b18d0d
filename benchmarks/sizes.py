"""Time and memory at the limit of each path."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import cvxcontact as cc

from . import problems
from .harness import OBJECTIVES, duration, measurer, print_table


def _solve(ages: int, levels: Sequence[int], objective: str, solver: str | None) -> None:
    problems.solve(ages, levels, objective, solver)


def _range(ages: int, levels: Sequence[int]) -> None:
    cc.homophily_range(problems.base_matrix(ages), *problems.attributes(ages, levels))


def run(quick: bool) -> None:
    print_table(["Path", "Ages x levels", "Time", "Peak MB", "Failure"], _rows(quick))


def _rows(quick: bool) -> Iterator[list[object]]:
    cases = [("Newton", partial(_solve, objective="entropy", solver=None), 128, 32)]
    cases += [("Newton", partial(_solve, objective="entropy", solver=None), 2048, 2)]
    cases += [("range", partial(_range), 128, 32)]
    cases += [
        (f"{o}, CVXPY", partial(_solve, objective=o, solver="CLARABEL"), 128, 4) for o in OBJECTIVES
    ]
    for name, call, *size in cases:
        ages, levels = (4, 2) if quick else size
        run = measurer(quick, patience=900)(partial(call, ages, [levels]))
        memory = "" if run.failure else f"{run.megabytes:.0f}"
        yield [name, f"{ages} x {levels}", duration(run.seconds), memory, run.failure]
