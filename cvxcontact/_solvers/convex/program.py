"""A convex program on the matrix variable, tried in several units until a solver copes with it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import tee
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from ..._arrays import Array
from ..._errors import SolveError
from ..._lazy import cp
from ..system import Iteration
from .call import NoPointError, Options, Solver, UnboundedError
from .equations import Equations, RowSpace, scaled

Goal: TypeAlias = "cp.Expression | Quadratic"

Values: TypeAlias = Mapping["cp.Variable", Array]
"""A value for each of some variables."""

DualValues: TypeAlias = list[Array | None]
"""Those of one constraint. A cone has several, and a solver may give none."""

_FARTHEST = 1e5


class Quadratic(NamedTuple):
    """`x @ curvature @ x + 2 slope @ x`."""

    curvature: sparse.csr_array
    slope: Array


@dataclass(frozen=True)
class Unknowns:
    """One unknown for each distinct entry of `cells`. Cells at -1 have none, and stay as they are.

    Cells that the conditions make equal share an unknown, which halves the problem.
    """

    cells: Array

    @cached_property
    def spread(self) -> sparse.csr_array:
        """The matrix that copies each unknown to its cells, in row-major order."""
        free = self.cells.ravel() >= 0
        kinds, unknown = np.unique(self.cells.ravel()[free], return_inverse=True)
        layout = np.ones(len(unknown)), unknown, np.append(0, np.cumsum(free))
        return sparse.csr_array(layout, (self.cells.size, len(kinds)))

    def sum(self, matrix: Array) -> Array:
        """Each unknown's sum over its cells."""
        return np.bincount(self.spread.indices, matrix[self.cells >= 0]).astype(float)

    def mean(self, matrix: Array) -> Array:
        """One value for each unknown, from a matrix that is equal across its cells."""
        return self.sum(matrix) / np.bincount(self.spread.indices)

    def to_cells(self, values: Array) -> Array:
        """Each unknown's value in all of its cells, and 0 elsewhere."""
        return (self.spread @ values).reshape(self.cells.shape)

    def moved(self, origin: Array, unit: Array, steps: cp.Variable) -> cp.Expression:
        """The non-negative matrix `origin + unit * steps`, with a step for each unknown."""
        change = cp.reshape(scaled(self.spread, columns=unit) @ steps, origin.shape, order="C")
        # CVXPY's rules need the sign to see that, say, the square of a maximum is convex.
        return cp.atoms.affine.wraps.nonneg_wrap(change + cp.Constant(origin))


class Duals(NamedTuple):
    """The dual values of a program's further constraints, and what gives those of its equations.

    `gradient` is the part of the goal's gradient that the `equations` hold back.
    """

    further: list[DualValues]
    equations: Equations
    gradient: Array


@dataclass(frozen=True)
class Point:
    """Values of the matrix variable, and of any other variables in the users' expressions.

    The optimum of an objective has a `history`, which ends in its value. If a loop found it,
    `solved_by` says what solved the steps, which need not be the program's solver.
    """

    ratio: Array
    others: Values = field(default_factory=dict)
    iterations: int = 0
    active: Array | bool = False  # the cells whose lower bound is active, with a positive dual
    duals: Duals | None = None
    history: Sequence[Iteration] = ()
    solved_by: str = ""

    def towards(self, other: Point, fraction: float) -> Point:
        """The point that lies a fraction of the way to another."""
        others = {
            variable: value + (1 - fraction) * (self.others.get(variable, value) - value)
            for variable, value in other.others.items()
        }
        return Point(self.ratio + fraction * (other.ratio - self.ratio), others)

    def with_goal_times(self, factor: float) -> Point:
        """The same optimum, of a multiple of the goal."""
        if self.duals is None:
            return self
        further, equations, gradient = self.duals
        further = [[None if x is None else factor * x for x in values] for values in further]
        return replace(self, duals=Duals(further, equations, factor * gradient))


@dataclass(frozen=True)
class Program:
    """Equations and `further` constraints on a non-negative matrix variable, and a solver.

    `ceiling` is the most that each cell could hold. With a `feasible_start`, origins are known to
    meet the equations, and steps only have to leave them unchanged. Rounding errors then cannot
    make the program infeasible.
    """

    variable: cp.Variable
    unknowns: Unknowns
    ceiling: Array
    equations: Equations
    solver: Solver
    further: Sequence[cp.Constraint] = ()
    feasible_start: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether a step need only leave the equations unchanged, and respect the bounds."""
        return self.feasible_start and not self.further

    def subject_to(self, constraints: Iterable[cp.Constraint]) -> Program:
        """The program with some more constraints."""
        return replace(self, further=[*self.further, *constraints])

    def restricted(self, keep: Array) -> Program:
        """The program with all cells outside `keep` held at their origin."""
        cells = np.where(keep, self.unknowns.cells, -1)
        is_same = np.array_equal(cells, self.unknowns.cells)
        return self if is_same else replace(self, unknowns=Unknowns(cells))

    def interior(self, origin: Array) -> Point:
        """A point well inside the feasible set: where Clarabel ends if it has no goal."""
        central = replace(self, solver=Solver("CLARABEL"))
        return central._first_success(cp.Constant(0), origin, [self.unknowns.mean(self.ceiling)])

    def minimise(
        self, goal: Goal, origin: Array, unit: Array | None = None, least_part: float = 0.0
    ) -> Point:
        """Minimise an expression, or a quadratic in the change of each unknown.

        `unit` has a unit for each unknown. If the solver stalls, other units and options are tried.
        In a step of a loop, no cell falls below `least_part` of its origin.
        """
        return self._first_success(goal, origin, self._units(origin, unit), least_part)

    def _units(self, origin: Array, unit: Array | None) -> Iterator[Array]:
        """Units that suit the goal, then ones that suit the room that each cell has to move in.

        Near an end of the range that room can be a millionth of what the goal suggests.
        """
        unit = self.unknowns.mean(self.ceiling) if unit is None else unit
        yield unit
        try:
            inside = self.interior(origin).ratio
        except SolveError as failure:
            if self.further and isinstance(failure, NoPointError):
                return
            inside = origin
        room = self.unknowns.mean(np.maximum(inside, 1e-3 * origin))
        room = np.maximum(room, 1e-12 * self.unknowns.mean(self.ceiling))
        yield np.sqrt(unit * np.minimum(unit, room))
        yield np.minimum(unit, 30 * room)
        yield np.minimum(unit, room)

    def _first_success(
        self, goal: Goal, origin: Array, units: Iterable[Array], least_part: float = 0.0
    ) -> Point:
        """Try every unit with the first set of options, then with the second, and so on."""
        failures, attempts = [], self.solver.attempts
        for options, choices in zip(attempts, tee(units, len(attempts)), strict=True):
            for unit in choices:
                try:
                    return self._solved(goal, origin, unit, least_part, options)
                except SolveError as failure:
                    failures.append(failure)
                    # Only a simplex method's verdict is exact enough to stop at.
                    is_verdict = isinstance(failure, NoPointError | UnboundedError)
                    if is_verdict and self.solver.name == "HIGHS":
                        raise
        raise failures[0]

    @cached_property
    def rows(self) -> sparse.csr_array:
        """The equations' coefficients on the unknowns."""
        return (self.equations.rows @ self.unknowns.spread).sorted_indices()

    def _solved(
        self, goal: Goal, origin: Array, unit: Array, least_part: float, options: Options
    ) -> Point:
        """One attempt, with the matrix as `origin + unit * x`. Cells span forty powers of ten."""
        gaps = self.equations.targets - self.equations.rows @ origin.ravel()
        if not len(unit):
            return self._without_unknowns(goal, origin, gaps, options)
        equations = self.equations._replace(rows=scaled(self.rows, columns=unit), targets=gaps)
        space = RowSpace(equations) if self.feasible_start else None
        if space is None:
            rows, sides, _ = equations.normalised()
        else:
            rows, sides = space.rows, np.zeros(space.rows.shape[0])
        held, size = np.zeros(len(unit)), 1.0  # the part of the slope that the equations hold back
        if isinstance(goal, Quadratic):
            slope = unit * goal.slope
            free = slope if space is None else space.remainder(slope)
            if least_part and self.is_plain:
                # Near a loop's end the step is tiny. Measure it in units of its own size, or the
                # solver's tolerance would swamp it. The equations are homogeneous, and stay.
                size = float(np.clip(np.abs(free).max(initial=0), 1e-9, 1))
            goal = Quadratic(scaled(goal.curvature, unit, unit), free / size)
            held, unit = slope - free, unit * size
        lowest = (least_part - 1) * self.unknowns.mean(origin) / unit
        if least_part:  # the loop can go on next time, and distant bounds cost a solver its digits
            lowest = np.maximum(lowest, -_FARTHEST)

        # The simplex method needs bounds on its variables, not only rows that say the same.
        # HiGHS reads 1e30 as infinite. CVXPY derives wrong bounds for atoms from a true inf.
        limits = [lowest, np.full(len(lowest), 1e30)] if self.solver.name == "HIGHS" else None
        x = cp.Variable(len(lowest), bounds=limits)
        matrix = {id(self.variable): self.unknowns.moved(origin, unit, x)}
        if isinstance(goal, Quadratic):
            objective = cp.quad_form(x, goal.curvature.T, assume_PSD=True) + 2 * goal.slope @ x
        else:
            objective = goal.tree_copy(matrix)
        bound, equal = x >= lowest, [rows @ x == sides] if len(sides) else []
        further = [constraint.tree_copy(matrix) for constraint in self.further]
        problem = cp.Problem(cp.Minimize(objective), [bound, *equal, *further])
        iterations = self.solver.run(problem, options)

        gradient = 2 * held - (size * rows.T @ equal[0].dual_value if equal else 0)
        of_further = [[dual.value for dual in c.dual_variables] for c in further]
        active = bound.dual_value > np.maximum(x.value - lowest, 1e-5)
        return Point(
            ratio=np.maximum(origin + self.unknowns.to_cells(unit * x.value), least_part * origin),
            others={other: other.value for other in problem.variables() if other is not x},
            iterations=iterations,
            active=self.unknowns.to_cells(active) > 0,
            duals=Duals(of_further, equations, gradient),
        )

    def _without_unknowns(self, goal: Goal, origin: Array, gaps: Array, options: Options) -> Point:
        """With no cell free to move, only the user's own variables are left to solve for."""
        if not self.feasible_start and np.abs(gaps).max(initial=0) > 1e-9:
            raise NoPointError("no cell is left to hold the contacts")
        matrix = {id(self.variable): cp.Constant(origin)}
        objective = 0 if isinstance(goal, Quadratic) else goal.tree_copy(matrix)
        further = [constraint.tree_copy(matrix) for constraint in self.further]
        problem = cp.Problem(cp.Minimize(objective), further)
        iterations = self.solver.run(problem, options)
        return Point(origin, {other: other.value for other in problem.variables()}, iterations)
