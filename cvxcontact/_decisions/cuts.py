"""The cheapest restrictions, by cuts.

R is the largest eigenvalue of a symmetric matrix that is linear in `kept`. Within a few directions
it can only be smaller, so a small semidefinite program gives a floor. The eigenvector of that
program's answer is the next direction, until the two values of R agree.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from .._arrays import Array
from .._errors import SolveError
from .._lazy import cp
from .constraints import solve
from .problem import reproduction_of

_MOST_CUTS = 40
_AGREEMENT = 2e-9
_ROOM = 3e-8  # below the target, for the solver's errors
_SPAN = 100  # from the least cost to the cap
_FREE = 1e-6  # of the greatest cost: a free setting keeps the contacts that it need not give up


class Cuts:
    """`symmetric` has a matrix for each setting, and `allowed` constrains `kept`."""

    def __init__(self, symmetric: Array, kept: cp.Variable, allowed: list[cp.Constraint]) -> None:
        self._symmetric, self._kept, self._allowed = symmetric, kept, allowed
        self._directions = self._largest(np.ones(len(symmetric)))[1]

    def least_r(self) -> float:
        return self._solved(lambda r: cp.Problem(cp.Minimize(r), self._allowed))[1]

    def cheapest(self, costs: Array, target: float, least_r: float) -> tuple[Array, float]:
        """The shares to keep, and a floor for their cost.

        A huge cost, which says "never", would drown the others. So costs are capped at first. If
        the plan gives up none of the capped settings, it is the cheapest at the true costs too.
        """
        cap = _SPAN * costs[costs > 0].min(initial=np.inf)
        kept, floor = self._cheapest(costs.clip(max=cap), target, least_r)
        if (kept[costs > cap] < 1).any():
            return self._cheapest(costs, target, least_r)
        return kept, floor

    def _cheapest(self, costs: Array, target: float, least_r: float) -> tuple[Array, float]:
        unit = costs.max() or 1.0
        weights = np.where(costs > 0, costs / unit, _FREE)
        goal = cp.Minimize(weights @ (1 - self._kept))
        aim = max(target * (1 - _ROOM), least_r * (1 + _AGREEMENT))
        problem, _ = self._solved(lambda r: cp.Problem(goal, [r <= aim, *self._allowed]))
        # The least cost is convex in the target, so the dual value bounds what the room has cost.
        floor = problem.value - problem.constraints[0].dual_value * max(target - aim, 0)
        floor -= _FREE * (costs == 0).sum() + 1e-8
        kept = np.select(
            [self._kept.value < _ROOM, self._kept.value > 1 - _ROOM], [0, 1], self._kept.value
        )
        return kept, max(float(floor * unit), 0.0)

    def _solved(self, pose: Callable[[cp.Expression], cp.Problem]) -> tuple[cp.Problem, float]:
        """A problem in R, solved, and the R of its answer."""
        for _ in range(_MOST_CUTS):
            within = self._directions.T @ self._symmetric @ self._directions
            reproduction = reproduction_of(self._kept, within)
            solve(problem := pose(reproduction))
            value, vector = self._largest(self._kept.value)
            if value <= reproduction.value * (1 + _AGREEMENT) + 1e-12:
                return problem, max(value, 0)
            self._directions = np.linalg.qr(np.hstack([self._directions, vector]))[0]
        raise SolveError("the restrictions did not converge: merge some settings")

    def _largest(self, kept: Array) -> tuple[float, Array]:
        """The largest eigenvalue, and its vector as a column."""
        matrix = np.tensordot(kept, self._symmetric, 1)
        values, vectors = scipy.linalg.eigh(matrix, subset_by_index=[len(matrix) - 1] * 2)
        return float(values[0]), vectors
