"""`balance`: the paper's `g`, which keeps a group's strata alike in their contacts by group."""

from __future__ import annotations

import numpy as np

from ..._arrays import divide
from ..._errors import SolveError
from ..._lazy import cp
from ..._solvers.convex.program import Point
from ..solving.feasible_set import FeasibleSet
from . import convex, entropy


def minimise(feasible: FeasibleSet) -> Point:
    """`g` as a sum of squares about each group's mean.

    For a group of `k` non-empty strata, the squared differences over all pairs sum to `k` times
    the squared differences from their mean. Rows are divided by relative activity first.
    """
    inputs = feasible.inputs
    filled, members = inputs.people * inputs.activity > 0, inputs.in_group.T
    root = np.where(filled, np.sqrt(np.bincount(inputs.group, filled))[inputs.group], 0)
    rows = cp.multiply(divide(root, inputs.activity)[:, None], feasible.form.contacts @ members)
    goal = cp.sum_squares(rows - (members * root[:, None]) @ cp.Variable(inputs.between.shape))
    centre, best = entropy.solution(feasible).ratio, convex.least(feasible, goal)
    try:
        chosen = convex.nearest_like(feasible, goal, best, centre)
    except SolveError:
        chosen = convex.pulled(feasible, goal, centre, 1e-6)
    return convex.tie_broken(feasible, goal, 1.0, best, chosen)
