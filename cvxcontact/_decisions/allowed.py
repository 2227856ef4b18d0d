"""The plans that some doses allow: a knapsack, or with the user's constraints a CVXPY problem."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from .._arrays import Array
from .._lazy import cp
from .._solvers.plans.knapsack import Knapsack
from .constraints import Constraints, solve
from .problem import Programme, campaign_conditions


class Projection:
    """The least `curvature * distance + costs @ reached`, which CVXPY compiles once."""

    def __init__(self, programme: Programme, constraints: Constraints) -> None:
        self._reached = reached = cp.Variable(len(programme.sizes))
        self._doses, self._costs = cp.Parameter(), cp.Parameter(len(programme.sizes))
        self._curvature = cp.Parameter(nonneg=True)
        distance = programme.sizes @ cp.square(reached) / 2
        goal = cp.Minimize(self._curvature * distance + self._costs @ reached)
        conditions = campaign_conditions(programme, constraints.variable, reached, self._doses)
        self._problem = cp.Problem(goal, conditions + constraints.posed)

    def solve(self, costs: Array, curvature: float, doses: float) -> Array:
        scale = np.abs(costs).sum() + curvature or 1.0
        self._costs.value, self._curvature.value = costs / scale, curvature / scale
        self._doses.value = doses
        solve(self._problem)
        return self._reached.value


class Constrained(NamedTuple):
    """The part of a knapsack that meets the user's constraints."""

    sizes: Array
    capacity: float
    projection: Projection

    def nearest(self, point: Array) -> Array:
        found = self.projection.solve(-self.sizes * point, 1, self.capacity)
        return Knapsack(self.sizes, self.capacity).nearest(found)  # without the solver's errors

    def least(self, costs: Array) -> float:
        return float(costs @ self.projection.solve(costs, 0, self.capacity))


Allowed: TypeAlias = Knapsack | Constrained
