"""Every objective on every solver."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from . import independent, problems
from .harness import OBJECTIVES, duration, measurer, print_table

SOLVERS = ("CLARABEL", "OSQP", "SCS", "PIQP", "HIGHS")


def run(quick: bool) -> None:
    header = ["Ages", "Objective", "Solver", "Time", "Peak MB", "Gap", "Residual", "Failure"]
    print_table(header, _rows(quick))


def _rows(quick: bool) -> Iterator[list[object]]:
    measure = measurer(quick, patience=60)
    for ages in (4,) if quick else (4, 16, 85):
        base, shares = problems.base_matrix(ages), problems.shares(ages, 2)
        for objective in OBJECTIVES:
            names = [None, *SOLVERS]
            runs = [measure(partial(problems.solve, ages, [2], objective, name)) for name in names]
            best = min(run.value.objective_value for run in runs if run.value)
            for name, run in zip(names, runs, strict=True):
                figures = ["", "", "", ""]
                if run.value:
                    found = independent.residuals(
                        run.value.matrix, base.to_numpy(), base.population, shares, 0.5
                    )
                    gap = (run.value.objective_value - best) / max(best, 1)
                    figures = [duration(run.seconds), f"{run.megabytes:.0f}", f"{gap:.0e}"]
                    figures.append(f"{max(found.values()):.0e}")
                yield [ages, objective, name or "default", *figures, run.failure]
