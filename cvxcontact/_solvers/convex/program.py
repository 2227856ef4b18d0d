"""A convex program on the matrix variable, tried in several units until a solver copes with it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import tee
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from ..._arrays import Array
from ..._errors import SolveError
from ..._lazy import cp
from .call import (
    DualValues,
    NoPointError,
    Options,
    Posed,
    Quadratic,
    Solver,
    UnboundedError,
    Values,
)
from .equations import Equations, RowSpace, scaled
from .unknowns import Steps, Unknowns

Goal: TypeAlias = "cp.Expression | Quadratic"

_FARTHEST = 1e5


class Duals(NamedTuple):
    """The dual values of a program's further constraints, and what gives those of its equations.

    `gradient` is the part of the goal's gradient that the `equations` hold back.
    """

    further: list[DualValues]
    equations: Equations
    gradient: Array

    def times(self, factor: float) -> Duals:
        """The same for a multiple of the goal."""
        further = [[None if x is None else factor * x for x in values] for values in self.further]
        return Duals(further, self.equations, factor * self.gradient)

    def of_equations(self) -> Array:
        """The derivative of the least goal by each equation's right-hand side."""
        return self.equations.multipliers(self.gradient)


@dataclass(frozen=True)
class Point:
    """Values of the matrix variable, and of any other variables in the users' expressions."""

    ratio: Array
    others: Values = field(default_factory=dict)
    iterations: int = 0
    active: Array | bool = False  # the cells whose lower bound is active, with a positive dual
    duals: Duals | None = None

    def towards(self, other: Point, fraction: float) -> Point:
        """The point that lies a fraction of the way to another."""
        others = {
            variable: value + (1 - fraction) * (self.others.get(variable, value) - value)
            for variable, value in other.others.items()
        }
        return Point(self.ratio + fraction * (other.ratio - self.ratio), others)

    def with_goal_times(self, factor: float) -> Point:
        """The same optimum, of a multiple of the goal."""
        return self if self.duals is None else replace(self, duals=self.duals.times(factor))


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
        unknowns = self.unknowns.restricted(np.broadcast_to(keep, self.ceiling.shape))
        return self if unknowns is self.unknowns else replace(self, unknowns=unknowns)

    def interior(self, origin: Array) -> Point:
        """A point well inside the feasible set: where Clarabel ends if it has no goal."""
        central = replace(self, solver=Solver("CLARABEL"))
        attempt = partial(central._minimised, cp.Constant(0), origin)
        return central._first_success(attempt, [self.unknowns.mean(self.ceiling)])

    def minimise(self, goal: Goal, origin: Array, unit: Array | None = None) -> Point:
        """Minimise an expression, or a quadratic in the change of each unknown.

        `unit` has a unit for each unknown. If the solver stalls, other units and options are tried.
        """
        attempt = partial(self._minimised, goal, origin)
        return self._first_success(attempt, self._units(origin, unit))

    def step(self, goal: Quadratic, origin: Array, unit: Array, least_part: float) -> Point:
        """The same, as one step of a loop: no cell falls below `least_part` of its origin."""
        attempt = partial(self._stepped, goal, origin, least_part)
        return self._first_success(attempt, self._units(origin, unit))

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
        self, attempt: Callable[[Array, Options], Point], units: Iterable[Array]
    ) -> Point:
        """Try every unit with the first set of options, then with the second, and so on."""
        failures, attempts = [], self.solver.attempts
        for options, choices in zip(attempts, tee(units, len(attempts)), strict=True):
            for unit in choices:
                try:
                    return attempt(unit, options)
                except SolveError as failure:
                    failures.append(failure)
                    # Only a simplex method's verdict is exact enough to stop at.
                    is_verdict = isinstance(failure, NoPointError | UnboundedError)
                    if is_verdict and self.solver.name == "HIGHS":
                        raise
        raise failures[0]

    def _minimised(self, goal: Goal, origin: Array, unit: Array, options: Options) -> Point:
        steps = Steps(self.unknowns, origin, unit)
        posed, duals = self._posed(goal, steps)
        return self._solved(posed, duals, steps, options)

    def _stepped(
        self, goal: Quadratic, origin: Array, part: float, unit: Array, options: Options
    ) -> Point:
        steps = Steps(self.unknowns, origin, unit)
        posed, duals = self._posed(goal, steps)
        assert isinstance(posed.goal, Quadratic)
        size = 1.0
        if self.is_plain:
            # Near a loop's end the step is tiny. Measure it in units of its own size, or the
            # solver's tolerance would swamp it. The equations are homogeneous, and stay.
            size = float(np.clip(np.abs(posed.goal.slope).max(initial=0), 1e-9, 1))
        steps = replace(steps, unit=unit * size)
        posed = posed._replace(
            goal=Quadratic(posed.goal.curvature, posed.goal.slope / size),
            # The loop can go on next time, and distant bounds cost the solver its accuracy.
            lowest=np.maximum(steps.lowest(part), -_FARTHEST),
        )
        point = self._solved(posed, duals.times(1 / size), steps, options).with_goal_times(size)
        return replace(point, ratio=np.maximum(point.ratio, part * origin))

    @cached_property
    def rows(self) -> sparse.csr_array:
        """The equations' coefficients on the unknowns."""
        return (self.equations.rows @ self.unknowns.spread).sorted_indices()

    def _posed(self, goal: Goal, steps: Steps) -> tuple[Posed, Duals]:
        """The program in steps, and the part of its duals that is known before it is solved."""
        gaps = self.equations.targets - self.equations.rows @ steps.origin.ravel()
        equations = self.equations._replace(
            rows=scaled(self.rows, columns=steps.unit), targets=gaps
        )
        space = RowSpace(equations) if self.feasible_start else None
        if space is None:
            rows, sides, _ = equations.normalised()
        else:
            rows, sides = space.rows, np.zeros(space.rows.shape[0])
        held = np.zeros(len(steps.unit))  # the part of the slope that the equations hold back
        if isinstance(goal, Quadratic):
            slope = steps.unit * goal.slope
            free = slope if space is None else space.remainder(slope)
            held = slope - free
            goal = Quadratic(scaled(goal.curvature, steps.unit, steps.unit), free)
        else:
            goal = partial(steps.substitute, goal, self.variable)
        further = [partial(steps.substitute, c, self.variable) for c in self.further]
        posed = Posed(goal=goal, rows=rows, sides=sides, lowest=steps.lowest(), further=further)
        return posed, Duals(further=[], equations=equations, gradient=2 * held)

    def _solved(self, posed: Posed, known: Duals, steps: Steps, options: Options) -> Point:
        answer = self.solver.solve(posed, options)
        active = answer.bound_duals > np.maximum(answer.x - posed.lowest, 1e-5)
        gradient = known.gradient - posed.rows.T @ answer.row_duals
        return Point(
            ratio=np.maximum(steps.matrix_at(answer.x), 0),
            others=answer.others,
            iterations=answer.iterations,
            active=self.unknowns.to_cells(active) > 0,
            duals=Duals(answer.further_duals, known.equations, gradient),
        )
