"""The range of one attribute's homophily, by bisection over feasibility problems.

The feasible values form an interval (the paper's theorem on `h_min` and `h_max`). This method
shares nothing with the linear program but the targets, so each one checks the other.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._arrays import Array
from .._lazy import cp
from .._solvers.convex.call import Solver
from .formulation import Formulation
from .problem import Problem

_PRECISION = 2e-8


def bisected_range(problem: Problem, name: str, inside: Array | None) -> tuple[float, float]:
    """`inside` is a matrix `T` that meets the other conditions, if `T0` does not."""
    form, values = Formulation(problem), problem.values
    program = form.compiled(problem.with_homophily([]), Solver("HIGHS"))
    parts = problem.by_attribute(np.arange(len(values)))
    k = next(int(places[0]) for equations, places in parts if equations.attribute.name == name)
    miss = cp.Variable(len(values))

    def feasible(homophily: float) -> bool:
        changed = problem.with_values(np.where(np.arange(len(values)) == k, homophily, values))
        asked = changed.conditions["homophily"]
        # Asked for the least miss, the solver never has to prove that there is no point.
        gaps = [constraint.expr for constraint in asked.constraints(form.total, form.ratio)]
        trial = program.subject_to([cp.hstack(gaps) == miss])
        point = trial.minimise(cp.norm1(miss), np.zeros(program.ceiling.shape))
        return bool(np.abs(point.others[miss]).sum() < _PRECISION / 4)

    start = 0.0 if inside is None else float(problem.values_of(inside)[k])
    low, high = (h if feasible(h) else bisect(feasible, start, h, _PRECISION) for h in (-1.0, 1.0))
    return low, high


def bisect(works: Callable[[float], bool], good: float, bad: float, precision: float) -> float:
    """The last value that is known to work, on the way from a `good` one to a `bad` one."""
    while abs(bad - good) > precision:
        middle = (good + bad) / 2
        if works(middle):
            good = middle
        else:
            bad = middle
    return good
