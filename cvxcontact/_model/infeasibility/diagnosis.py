"""Finding which demands conflict, and what would work, in a time that suits the model's size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ..._arrays import Array, divide
from ..._errors import InfeasibleError, SolveError
from ..._lazy import cp
from ..._solvers.convex.call import NoPointError, Solver
from ..._solvers.convex.program import Point
from ..._solvers.entropy import newton
from .. import limits
from ..bisection import bisect
from ..formulation import Formulation
from ..guarantee import SLACK
from ..problem import Problem
from ..range_programs import range_of
from .conflict import Conflict

# Up to so many strata and values, details take a second or two, and go into the message.
_SMALL, _SMALL_VALUES = 64, 16
_MEDIUM, _MEDIUM_VALUES = 600, 4
_MEDIUM_WITHIN_BLOCKS = 100  # sums for each pair of groups, as from `reported`, make a solve dearer
_SIMPLEX = 100  # strata: past this an interior-point method is much the faster


def out_of_reach(problem: Problem, explains: bool) -> InfeasibleError:
    """The error for homophily that Newton's method has refuted. Unless it `explains`, at once."""
    if not explains:
        return NewtonConflict(problem).quick_error()
    size, count, conflict = problem.inputs.size, len(problem.values), NewtonConflict(problem)
    within_blocks = any("j" in sums.axes for sums in problem.system.further)
    medium = size <= (_MEDIUM_WITHIN_BLOCKS if within_blocks else _MEDIUM)
    if count == 1 and problem.homophily[0].is_number and medium:
        return conflict.full_error()
    if size <= _SMALL and count <= _SMALL_VALUES:
        return ElasticConflict(Formulation(problem), problem).full_error()
    if medium and count * size**2 <= _MEDIUM_VALUES * 350**2 and count <= _MEDIUM_VALUES:
        return conflict.ranged_error()
    return conflict.quick_error()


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
            return ElasticConflict(Formulation(self.problem), self.problem).workable
        # Move all values together towards those that they would have if left free.
        free = free_values(self.problem)

        def works(part: float) -> bool:
            system = self.problem.with_values(free + part * (values - free)).system
            return newton.project(system).contacts is not None

        return free + bisect(works, 0.0, 1.0, 1e-3) * (values - free)


def free_values(problem: Problem) -> Array:
    """The homophily that the other conditions lead to by themselves: 0, without evidence."""
    system = problem.with_homophily([]).system
    total = newton.project(system).contacts if system.further else None
    return np.zeros(len(problem.values)) if total is None else problem.values_of(total)


def exact_solver(constraints: Sequence[cp.Constraint]) -> Solver:
    """HiGHS if the constraints are linear, since simplex ends on exact corners. Else Clarabel."""
    plain = cp.constraints.Equality, cp.constraints.Inequality, cp.constraints.NonNeg
    linear = all(isinstance(c, plain) and c.expr.is_affine() for c in constraints)
    return Solver("HIGHS" if linear else "CLARABEL")


class ElasticConflict(Conflict):
    """A conflict, examined on the problem with its homophily equations made elastic."""

    def __init__(
        self, form: Formulation, problem: Problem, constraints: Sequence[cp.Constraint] = ()
    ) -> None:
        super().__init__(problem, len(constraints))
        self._constraints, equations = list(map(_with_slack, constraints)), problem.homophily
        is_large = bool(constraints) and problem.inputs.size > _SIMPLEX
        solver = Solver("CLARABEL") if is_large else exact_solver(constraints)
        self._program = form.compiled(problem.with_homophily([]), solver)
        self._miss = cp.Variable(len(problem.values) or 1)
        gaps = [constraint.expr for constraint in form.conditions.get("homophily", ())]
        self._link = [cp.hstack(gaps) == self._miss] if equations else []
        self._to_h = np.concatenate([divide(e.scales, e.unit) for e in equations] or [np.zeros(1)])

    def raise_if_infeasible(self) -> None:
        """Raise unless some matrix has values within `SLACK` of those asked for."""
        values = self.workable
        if values is None and not self._constraints:
            raise SolveError("the solver found no matrix, though there may well be one")
        if values is None or np.abs(values - self.problem.values).max(initial=0) > SLACK:
            quick = self.problem.inputs.size <= _SIMPLEX and len(self.demands) <= 100
            raise self.full_error() if quick else self.quick_error()

    def holds(self, kept: Array) -> bool:
        count = len(self.problem.values)
        _, change = self._nearest(kept[:count], list(compress(self._constraints, kept[count:])))
        return change <= SLACK

    def find_nearest(self) -> Array | None:
        return self._nearest(np.ones(len(self.problem.values), dtype=bool), self._constraints)[0]

    def find_range(self, k: int) -> tuple[float, float] | None:
        others = [self._miss[i] == 0 for i in range(len(self.problem.values)) if i != k]
        ends = [
            self._minimise(sign * self._miss[k], [*self._constraints, *others]) for sign in (1, -1)
        ]
        values = sorted(float(self._values(end)[k]) for end in ends if end is not None)
        return (values[0], values[1]) if len(values) == 2 else None

    def _minimise(self, goal: cp.Expression, constraints: Sequence[cp.Constraint]) -> Point | None:
        program = replace(self._program, further=[*self._link, *constraints])
        try:
            return program.minimise(goal, np.zeros(program.ceiling.shape))
        except NoPointError:
            return None

    def _values(self, point: Point) -> Array:
        parts = self.problem.by_attribute(point.others[self._miss])
        values = [e.values_at(e.targets + e.scales * miss) for e, miss in parts]
        return np.clip(np.concatenate([[], *values]), -1, 1)

    def _nearest(
        self, chosen: Array, constraints: Sequence[cp.Constraint]
    ) -> tuple[Array | None, float]:
        """The values nearest to those asked of the chosen equations, and the largest change."""
        weights = np.where(chosen, self._to_h, 0) if len(chosen) else self._to_h
        point = self._minimise(weights / (weights.max() or 1) @ cp.abs(self._miss), constraints)
        if point is None:
            return None, np.inf
        return self._values(point), float((weights * np.abs(point.others[self._miss])).max())


def _with_slack(constraint: cp.Constraint) -> cp.Constraint:
    """An equation that repeats the conditions may differ from them by rounding."""
    if not isinstance(constraint, cp.constraints.Equality):
        return constraint
    gap = cp.vec(constraint.expr, order="C")
    return cp.hstack([gap, -gap]) <= SLACK / 2
