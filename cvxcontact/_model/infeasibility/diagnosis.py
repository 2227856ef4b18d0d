"""Explaining homophily that Newton's method has refuted, in a time that suits the model's size."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._errors import InfeasibleError
from ..._solvers.entropy import newton
from .. import limits
from ..formulation import Formulation
from ..problem import Problem
from ..range_programs import range_of
from .conflict import Conflict
from .elastic import ElasticConflict

# Up to so many strata and values, details take a second or two, and go into the message.
_SMALL, _SMALL_VALUES = 64, 16
_MEDIUM, _MEDIUM_VALUES = 600, 4
_MEDIUM_WITHIN_BLOCKS = 100  # sums for each pair of groups, as from `reported`, make a solve dearer


def out_of_reach(problem: Problem) -> InfeasibleError:
    """The error for a problem whose homophily is infeasible."""
    size, count, conflict = problem.inputs.size, len(problem.values), NewtonConflict(problem)
    within_blocks = any("j" in sums.axes for sums in problem.system.further)
    medium = size <= (_MEDIUM_WITHIN_BLOCKS if within_blocks else _MEDIUM)
    if count == 1 and problem.homophily[0].is_number and medium:
        return conflict.full_error()
    if size <= _SMALL and count <= _SMALL_VALUES:
        return _elastic(problem).full_error()
    if medium and count * size**2 <= _MEDIUM_VALUES * 350**2 and count <= _MEDIUM_VALUES:
        return conflict.ranged_error()
    return conflict.quick_error()


def out_of_reach_at_once(problem: Problem) -> InfeasibleError:
    """The same error, whose details are worked out only if they are asked for."""
    return NewtonConflict(problem).quick_error()


class NewtonConflict(Conflict):
    """A conflict among values of homophily alone."""

    def holds(self, kept: Array) -> bool:
        return newton.project(self.problem.with_only(kept).system).refutation is None

    def find_range(self, k: int) -> tuple[float, float] | None:
        others = np.arange(len(self.demands)) != k
        if others.any() and not self.holds(others):
            return None
        return range_of(self.problem, self.problem.with_only(~others).homophily[0].attribute.name)

    def find_nearest(self) -> Array | None:
        values = self.problem.values
        if len(values) <= _MEDIUM_VALUES and len(self.blamed) == 1 and self.ranged:
            k, _, ends = self.ranged
            values[k] = np.clip(values[k], *ends)
            return values
        if self.problem.inputs.size <= limits.CVXPY.strata:
            return _elastic(self.problem).workable
        return self._shrunk()

    def _shrunk(self) -> Array:
        """Move all values together towards those that they would have if left free."""
        asked, free = self.problem.values, free_values(self.problem)
        good, bad = 0.0, 1.0
        while bad - good > 1e-3:
            middle = (good + bad) / 2
            system = self.problem.with_values(free + middle * (asked - free)).system
            if newton.project(system).contacts is not None:
                good = middle
            else:
                bad = middle
        return free + good * (asked - free)


def free_values(problem: Problem) -> Array:
    """The homophily that the other conditions lead to by themselves: 0, without evidence."""
    system = problem.with_homophily([]).system
    total = newton.project(system).contacts if system.further else None
    return np.zeros(len(problem.values)) if total is None else problem.values_of(total)


def _elastic(problem: Problem) -> Conflict:
    return ElasticConflict(Formulation(problem), problem)
