"""Asking a linear or conic program whether demands conflict, and what would work."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ..._arrays import Array, divide
from ..._errors import SolveError
from ..._lazy import cp
from ..._solvers.convex.call import NoPointError, Solver
from ..._solvers.convex.program import Point
from ..formulation import Formulation
from ..guarantee import SLACK
from ..problem import Problem
from .conflict import Conflict

_SIMPLEX = 100  # strata: past this an interior-point method is much the faster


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
