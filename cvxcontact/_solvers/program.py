"""A convex program on the matrix variable, posed in unknowns that solvers can cope with."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import tee
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from .._common.arrays import Array
from .._common.errors import SolveError
from .call import NoPointError, settings, solved
from .direct import solve_quadratic
from .equations import Equations, RowSpace, scaled

_FARTHEST = 1e5


@dataclass(frozen=True)
class Point:
    """Values of the matrix variable, and of any other variables in the users' expressions."""

    ratio: Array
    others: Mapping[Any, Any] = field(default_factory=dict)
    iterations: int = 0
    pressed: Array | bool = False  # the cells that the objective holds against their lower bound

    def towards(self, other: Point, fraction: float) -> Point:
        """The point that lies a fraction of the way to another."""
        others = {
            variable: value + (1 - fraction) * (self.others.get(variable, value) - value)
            for variable, value in other.others.items()
        }
        return Point(self.ratio + fraction * (other.ratio - self.ratio), others)


class Quadratic(NamedTuple):
    """`d @ curvature @ d + 2 slope @ d`, for the change `d` in each unknown."""

    curvature: sparse.csr_array
    slope: Array


@dataclass(frozen=True)
class Program:
    """Constraints on a matrix variable, and the change of variables in which to solve them.

    The solver sees one unknown step for each distinct entry of `cells`, put in place of the
    variable as `origin + scale * step`. Cells that the conditions make equal share an unknown,
    and cells at -1 keep their value. This halves the problem, and lets each solve choose units
    that suit it: real matrices span forty orders of magnitude.

    If the program is `anchored`, origins are known to meet the equations, and steps only have to
    leave them unchanged. Rounding errors then cannot make the program infeasible.

    If it is `direct` as well, and has no constraints of the user's, quadratic goals go to Clarabel
    as arrays.
    """

    variable: cp.Variable
    cells: Array
    ceiling: Array
    equations: Equations
    own: Sequence[cp.Constraint]
    anchored: bool
    solver: str
    options: Mapping[str, Any]
    direct: bool = False

    def restricted(self, keep: Array) -> Program:
        """The program with all cells outside `keep` held at their origin."""
        return replace(self, cells=np.where(keep, self.cells, -1))

    @cached_property
    def spread(self) -> sparse.csr_array:
        """The matrix that copies each unknown to its cells, in row-major order."""
        free = np.flatnonzero(self.cells >= 0)
        kinds, unknown = np.unique(self.cells.flat[free], return_inverse=True)
        shape = self.cells.size, len(kinds)
        return sparse.csr_array((np.ones(len(free)), (free, unknown)), shape)

    def per_unknown(self, matrix: Array) -> Array:
        """One value for each unknown, from a matrix that is equal across its cells."""
        unknown = self.spread.indices
        return np.bincount(unknown, matrix[self.cells >= 0]) / np.bincount(unknown)

    def interior(self, origin: Array) -> Point:
        """A point well inside the feasible set: where Clarabel ends if it has no goal."""
        central = replace(self, solver="CLARABEL", options={})
        return central._first_success(cp.Constant(0), origin, [self.per_unknown(self.ceiling)], 0)

    def minimise(
        self,
        goal: cp.Expression | Quadratic,
        origin: Array,
        scale: Array | None = None,
        keep: float = 0.0,
    ) -> Point:
        """Minimise a goal, trying other units and options if the solver stalls.

        `scale` has a unit for each unknown. No cell falls below `keep` times its origin.
        """
        return self._first_success(goal, origin, self._units(origin, scale), keep)

    def _units(self, origin: Array, scale: Array | None) -> Iterator[Array]:
        """Units that suit the goal, then ones that suit the room that each cell has to move in.

        Near an end of the range that room can be a millionth of what the goal suggests.
        """
        ceiling = self.per_unknown(self.ceiling)
        scale = ceiling if scale is None else scale
        yield scale
        try:
            inside = self.interior(origin).ratio
        except SolveError:
            inside = origin
        room = np.maximum(self.per_unknown(np.maximum(inside, 1e-3 * origin)), 1e-12 * ceiling)
        yield np.sqrt(scale * np.minimum(scale, room))
        yield np.minimum(scale, 30 * room)
        yield np.minimum(scale, room)

    def _first_success(
        self, goal: cp.Expression | Quadratic, origin: Array, units: Iterable[Array], keep: float
    ) -> Point:
        failures = []
        attempts = settings(self.solver, self.options)
        for options, scales in zip(attempts, tee(units, len(attempts)), strict=True):
            for scale in scales:
                try:
                    if not len(scale):
                        return self._without_unknowns(goal, origin, options)
                    return self._attempt(goal, origin, scale, keep, options)
                except SolveError as failure:
                    failures.append(failure)
                    # Only a simplex method's verdict is exact enough to stop at.
                    if self.solver == "HIGHS" and type(failure) is not SolveError:
                        raise
        raise failures[0]

    @cached_property
    def _rows(self) -> sparse.csr_array:
        return self.equations.rows @ self.spread

    def _attempt(
        self, goal: Any, origin: Array, scale: Array, keep: float, options: Mapping[str, Any]
    ) -> Point:
        rows, targets, disjoint = self.equations
        left = Equations(
            scaled(self._rows, columns=scale), targets - rows @ origin.ravel(), disjoint
        )
        space = RowSpace(left) if self.anchored else None
        rows, sides = (space.rows, 0) if space else left.normalised()[:2]
        if isinstance(goal, Quadratic):
            slope = space.remainder(scale * goal.slope) if space else scale * goal.slope
            # Near a loop's end, magnify the step, or the solver's tolerance would swamp it.
            zoom = np.clip(np.abs(slope).max(), 1e-9, 1) if space and keep and not self.own else 1
            goal, scale = (
                Quadratic(scaled(goal.curvature, scale, scale), slope / zoom),
                scale * zoom,
            )
        lowest = (keep - 1) * self.per_unknown(origin) / scale
        if keep:  # a loop can go on next time, and distant bounds cost the solver its accuracy
            lowest = np.maximum(lowest, -_FARTHEST)
        stretch, others = scaled(self.spread, columns=scale), {}
        if self.direct and space and isinstance(goal, Quadratic) and not self.own:
            step, prices, iterations = solve_quadratic(*goal, rows, lowest, options)
        else:
            # The simplex method needs bounds on its variables, not only rows that say the same.
            x = cp.Variable(len(scale), bounds=[lowest, None] if self.solver == "HIGHS" else None)
            bound = x >= lowest
            constraints = [bound, rows @ x == sides] if rows.shape[0] else [bound]
            posed, own = self._in_steps(goal, x, origin, stretch)
            problem = solved(posed, constraints + own, self.solver, options)
            step, prices, iterations = x.value, bound.dual_value, problem.solver_stats.num_iters
            others = {other: other.value for other in problem.variables() if other is not x}
        ratio = np.maximum(origin + (stretch @ step).reshape(origin.shape), keep * origin)
        pressed = self.spread @ (prices > np.maximum(step - lowest, 1e-5)) > 0
        return Point(ratio, others, iterations or 0, pressed.reshape(origin.shape))

    def _in_steps(
        self, goal: Any, step: cp.Variable, origin: Array, stretch: sparse.csr_array
    ) -> tuple[cp.Expression, list[cp.Constraint]]:
        """The goal and the user's constraints, with `origin + stretch @ step` for the variable."""
        swap, quadratic = {}, isinstance(goal, Quadratic)
        if self.own or not quadratic:
            swap[id(self.variable)] = cp.reshape(stretch @ step, origin.shape, order="C") + origin
        own = [constraint.tree_copy(swap) for constraint in self.own]
        if not quadratic:
            return goal.tree_copy(swap), own
        return cp.quad_form(step, goal.curvature.T, assume_PSD=True) + 2 * goal.slope @ step, own

    def _without_unknowns(self, goal: Any, origin: Array, options: Mapping[str, Any]) -> Point:
        rows, targets, _ = self.equations
        if not self.anchored and np.abs(rows @ origin.ravel() - targets).max(initial=0) > 1e-9:
            raise NoPointError("no cell is left to hold the contacts")
        swap = {id(self.variable): cp.Constant(origin)}
        posed = 0 if isinstance(goal, Quadratic) else goal.tree_copy(swap)
        problem = solved(posed, [c.tree_copy(swap) for c in self.own], self.solver, options)
        others = {other: other.value for other in problem.variables()}
        return Point(origin, others)
