"""`least-squares`: the least sum of squared mean contacts."""

from __future__ import annotations

import numpy as np

from ..._solvers.system import Iteration
from ..solving import ties
from ..solving.feasible_set import FeasibleSet, Optimum


def minimise(feasible: FeasibleSet) -> Optimum:
    """The matrix nearest to 0."""
    point = ties.nearest(feasible, feasible.program, feasible.origin, 0)
    value = float(((feasible.inputs.proportionate_means * point.ratio) ** 2).sum())
    return Optimum(point, value, [Iteration(value, np.nan, "optimal")], point.iterations)
