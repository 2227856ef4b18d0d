"""The range of one attribute's homophily, by bisection over feasibility problems.

The feasible values form an interval (the paper's theorem on `h_min` and `h_max`). This method
shares nothing with the linear program but the targets, so each one checks the other.
"""

from __future__ import annotations

from dataclasses import replace

import cvxpy as cp
import numpy as np

from .._common.arrays import Array
from . import conditions
from .demands import Demands
from .formulation import Formulation

_PRECISION = 2e-8


def bisected_range(demands: Demands, name: str, inside: Array | None) -> tuple[float, float]:
    """`inside` is a matrix `T` that meets the other attributes' equations, if they have any."""
    form = Formulation(demands)
    program = form.program("HIGHS", without=["homophily"])
    k = [equation.attribute for equation in demands.equations].index(name)
    values = [equation.homophily for equation in demands.equations]
    miss = cp.Variable(len(values))

    def feasible(homophily: float) -> bool:
        asked = demands.with_values([*values[:k], homophily, *values[k + 1 :]])
        # Asked for the least miss, the solver never has to prove that there is no point.
        (equations,) = conditions.homophily(form.total, asked)
        trial = replace(program, own=[equations.expr == miss])
        point = trial.minimise(cp.norm1(miss), np.zeros(program.cells.shape))
        return bool(np.abs(point.others[miss]).sum() < _PRECISION / 4)

    def end(good: float, bad: float) -> float:
        if feasible(bad):
            return bad
        while abs(bad - good) > _PRECISION:
            middle = (good + bad) / 2
            good, bad = (middle, bad) if feasible(middle) else (good, middle)
        return good

    start = 0.0
    if inside is not None:
        start = demands.equations[k].homophily_at((demands.masks() @ inside.ravel())[k])
    return end(start, -1.0), end(start, 1.0)
