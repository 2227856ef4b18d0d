"""Asking a linear or conic program whether demands conflict, which, and what would work."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np

from .._common.arrays import Array
from .._common.errors import InfeasibleError, SolveError
from .._solvers.call import NoPointError
from .._solvers.program import Point
from . import refusal
from .formulation import Formulation
from .guarantee import SLACK


def exact_solver(constraints: Sequence[cp.Constraint]) -> str:
    """HiGHS if the constraints are linear, since simplex ends on exact corners. Else Clarabel."""
    plain = cp.constraints.Equality, cp.constraints.Inequality
    linear = all(isinstance(c, plain) and c.expr.is_pwl() for c in constraints)
    return "HIGHS" if linear else "CLARABEL"


class Diagnosis:
    """The model with its homophily equations made elastic."""

    def __init__(
        self, form: Formulation, own: Sequence[cp.Constraint] = (), without: Collection[str] = ()
    ) -> None:
        self._form, self._own = form, list(own)
        self._equations = [] if "homophily" in without else form.demands.equations
        self._program = form.program(exact_solver(own), without={*without, "homophily"})
        self._miss = cp.Variable(len(self._equations) or 1)
        self._link = [c.expr == self._miss for c in form.conditions["homophily"] if self._equations]
        self._to_h = np.array([e.scale / (e.unit or 1) for e in self._equations] or [0.0])

    def _minimise(self, goal: cp.Expression, constraints: Sequence[cp.Constraint]) -> Point | None:
        program = replace(self._program, own=[*self._link, *constraints])
        try:
            return program.minimise(goal, np.zeros(program.cells.shape))
        except NoPointError:
            return None

    def _values(self, point: Point) -> Array:
        misses = point.others[self._miss][: len(self._equations)]
        pairs = zip(self._equations, misses, strict=True)
        return np.clip([e.homophily_at(e.target + e.scale * miss) for e, miss in pairs], -1, 1)

    def _nearest(
        self, equations: Array, own: Sequence[cp.Constraint]
    ) -> tuple[Array | None, float]:
        """The values nearest to those asked of the chosen equations, and the largest change."""
        weights = self._to_h * equations if len(equations) else self._to_h
        point = self._minimise(weights / (weights.max() or 1) @ cp.abs(self._miss), own)
        if point is None:
            return None, np.inf
        return self._values(point), float((weights * np.abs(point.others[self._miss])).max())

    def workable_values(self) -> Array:
        """Feasible values within `SLACK` of those asked for. Raises if there are none."""
        chosen = np.ones(len(self._equations), dtype=bool)
        nearest, distance = self._nearest(chosen, self._own)
        if nearest is not None and distance <= SLACK:
            return nearest
        if nearest is None and not self._own:
            raise SolveError("the solver found no matrix, though proportionate mixing is one")
        raise self._explain(nearest)

    def _explain(self, nearest: Array | None) -> InfeasibleError:
        """Drop each demand that the conflict can do without. The rest are to blame."""
        count, equations = len(self._equations), self._equations
        kept = np.ones(count + len(self._own), dtype=bool)

        def drop_needless(demands: Array) -> None:
            kept[demands] = False
            own = [c for c, keep in zip(self._own, kept[count:], strict=True) if keep]
            if self._nearest(kept[:count], own)[1] <= SLACK:
                kept[demands] = True
                if len(demands) > 1:
                    for half in np.array_split(demands, 2):
                        drop_needless(half)

        for half in np.array_split(np.arange(len(kept)), min(2, len(kept))):
            drop_needless(half)
        names = [*map(str, equations), *(f"constraints[{i}]" for i in range(len(self._own)))]
        blamed = np.flatnonzero(kept).tolist()
        numbers = [k for k in blamed if k < count and equations[k].tally.key is None]
        reach = next(filter(None, map(self._reach, numbers)), None)
        return refusal.in_conflict(
            [names[k] for k in blamed],
            self._form.demands.with_equations(equations),
            None if nearest is None else list(nearest),
            reach,
        )

    def _reach(self, k: int) -> tuple[str, float, float] | None:
        """The range of one equation, with all other demands held."""
        others = [self._miss[i] == 0 for i in range(len(self._equations)) if i != k]
        ends = [self._minimise(sign * self._miss[k], [*self._own, *others]) for sign in (1, -1)]
        values = sorted(float(self._values(end)[k]) for end in ends if end is not None)
        return (self._equations[k].attribute, values[0], values[1]) if len(values) == 2 else None
