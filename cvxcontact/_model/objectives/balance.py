"""`balance`: the paper's `g`, which keeps a group's strata alike in their contacts by group."""

from __future__ import annotations

import numpy as np

from ..._arrays import divide
from ..._errors import SolveError
from ..._lazy import cp
from ..._solvers.convex.program import Point
from ..solving import ties
from ..solving.feasible_set import FeasibleSet, Optimum
from .custom import with_ties_broken


def minimise(feasible: FeasibleSet) -> Optimum:
    """`g` as a sum of squares about each group's mean.

    For a group of `k` non-empty strata, the squared differences over all pairs sum to `k` times
    the squared differences from their mean. Rows are divided by relative activity first.
    """
    inputs = feasible.inputs
    filled, members = inputs.people * inputs.activity > 0, inputs.in_group.T
    root = np.where(filled, np.sqrt(np.bincount(inputs.group, filled))[inputs.group], 0)
    rows = cp.multiply(divide(root, inputs.activity)[:, None], feasible.form.contacts @ members)
    goal = cp.sum_squares(rows - (members * root[:, None]) @ cp.Variable(inputs.between.shape))

    def choose(best: Point, centre: Point) -> Point:
        try:
            return ties.nearest_like(feasible, goal, best, centre.ratio)
        except SolveError:
            return ties.pulled(feasible, goal, centre.ratio, 1e-6)

    return with_ties_broken(feasible, goal, 1.0, choose)
