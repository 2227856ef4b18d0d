"""Time and memory at the limit of each method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import cvxcontact as cc

from . import problems
from .harness import OBJECTIVES, duration, measurer, print_table
from .levels import regions


def _solve(ages: int, levels: Sequence[int], objective: str, solver: str | None) -> None:
    problems.solve(ages, levels, objective, solver)


def _range(ages: int, levels: Sequence[int]) -> None:
    cc.homophily_range(problems.base_matrix(ages), *problems.attributes(ages, levels))


def _range_of_r(ages: int, levels: Sequence[int]) -> None:
    model = cc.Model(problems.base_matrix(ages), *problems.attributes(ages, levels))
    model.reproduction_range(1, 1, susceptibility={"attribute 0": {True: 0.2}})


def _epidemic(ages: int, levels: Sequence[int]) -> None:
    cc.simulate_sir(cc.stratify_factored(*regions(levels[0], "sparse `mixing`")), 0.04, 0.2)


def run(quick: bool) -> None:
    print_table(["Method", "Ages x levels", "Time", "Peak MB", "Failure"], _rows(quick))


def _rows(quick: bool) -> Iterator[list[object]]:
    cases = [("Newton", partial(_solve, objective="entropy", solver=None), 128, 32)]
    cases += [("Newton", partial(_solve, objective="entropy", solver=None), 2048, 2)]
    cases += [("range", partial(_range), 128, 32)]
    cases += [
        ("entropy on Clarabel", partial(_solve, objective="entropy", solver="CLARABEL"), 128, 4)
    ]
    cases += [
        (name, partial(_solve, objective=name, solver=None), 128, 4) for name in OBJECTIVES[1:]
    ]
    cases += [("`reproduction_range`", partial(_range_of_r), 100, 2)]
    cases += [("`simulate_sir`, factored", partial(_epidemic), 16, 3222)]
    for name, call, *size in cases:
        ages, levels = (4, 2) if quick else size
        run = measurer(quick, patience=900)(partial(call, ages, [levels]))
        memory = "" if run.failure else f"{run.megabytes:.0f}"
        yield [name, f"{ages} x {levels}", duration(run.seconds), memory, run.failure]
