"""The plans that some doses allow: a knapsack, or with the user's constraints a CVXPY problem."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from .._arrays import Array
from .._errors import SolveError
from .._lazy import cp
from .._solvers.plans.knapsack import Knapsack
from .constraints import Constraints, solve
from .problem import Programme, campaign_conditions

_ROOMS = (0, 1e-6, 1e-3)  # further doses, for when too few plans are allowed and the solver stalls


class Projection:
    """The least `curvature * distance + costs @ reached`, which CVXPY compiles once.

    `sparest` is a plan that meets the constraints with the fewest doses, which are `needed`.
    """

    def __init__(self, programme: Programme, constraints: Constraints) -> None:
        self._reached = reached = cp.Variable(len(programme.sizes))
        self._doses, self._costs = cp.Parameter(), cp.Parameter(len(programme.sizes))
        self._curvature = cp.Parameter(nonneg=True)
        distance = programme.sizes @ cp.square(reached) / 2
        goal = cp.Minimize(self._curvature * distance + self._costs @ reached)
        conditions = campaign_conditions(programme, constraints.variable, reached, self._doses)
        self._problem = cp.Problem(goal, conditions + constraints.posed)
        self._costs.value, self._curvature.value, self._doses.value = programme.sizes, 0, 2
        solve(self._problem)
        self.sparest = reached.value.clip(0, 1)
        self.needed = float(programme.sizes @ self.sparest)

    def solve(self, costs: Array, curvature: float, doses: float) -> Array:
        scale = np.abs(costs).sum() + curvature or 1.0
        self._costs.value, self._curvature.value = costs / scale, curvature / scale
        for room in _ROOMS:
            self._doses.value = max(doses, self.needed) + room
            try:
                solve(self._problem)
                break
            except SolveError:
                if room == _ROOMS[-1]:
                    raise
        return self._reached.value


class Constrained(NamedTuple):
    """The part of a knapsack that meets the user's constraints."""

    sizes: Array
    capacity: float
    projection: Projection

    def nearest(self, point: Array) -> Array:
        found = self.projection.solve(-self.sizes * point, 1, self.capacity)
        sparest, needed = self.projection.sparest, self.projection.needed
        spare, used = max(self.capacity - needed, 0), self.sizes @ found - needed
        if used > spare + 1e-8:  # it took some room. All plans between these two are allowed.
            found = sparest + (found - sparest) * spare / used
        return Knapsack(self.sizes, self.capacity).nearest(found)  # without the solver's errors

    def least(self, costs: Array) -> float:
        return float(costs @ self.projection.solve(costs, 0, self.capacity))


Allowed: TypeAlias = Knapsack | Constrained
