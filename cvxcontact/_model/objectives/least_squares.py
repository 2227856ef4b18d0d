"""`least-squares`: the least sum of squared mean contacts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._solvers.convex.program import Point
from ..._solvers.system import Iteration
from ..solving.feasible_set import FeasibleSet
from .convex import nearest


def minimise(feasible: FeasibleSet) -> Point:
    """The matrix nearest to 0."""
    point = nearest(feasible, feasible.program, feasible.origin, 0)
    value = float(((feasible.inputs.proportionate_means * point.ratio) ** 2).sum())
    return replace(point, history=[Iteration(value, np.nan, "optimal")])
