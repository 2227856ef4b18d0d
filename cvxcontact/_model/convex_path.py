"""Solving each objective through CVXPY."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from .._common.arrays import Array, divide
from .._common.errors import InputError, SolveError, listing, warn
from .._solvers import newton, sequential
from .._solvers.call import UnboundedError, violation
from .._solvers.program import Point, Program, Quadratic
from .._solvers.system import Iteration
from . import newton_path
from .diagnosis import Diagnosis
from .formulation import Formulation
from .objectives import Entropy, SpecificHomophily, balance_weights

_DEAD = (
    1e-9  # of proportionate mixing: the entropy solution keeps less only in cells that must be 0
)
_PULL = 1e-6
_RARE = 1e-5  # of its group: a stratum this rare enters the equations below a solver's accuracy


class ConvexSolve:
    """One solve: a model, the user's changes to it, and a solver or None for the default."""

    def __init__(
        self,
        form: Formulation,
        own: Sequence[cp.Constraint],
        without: Collection[str],
        solver: str | None,
        options: Mapping[str, Any] | None = None,
        max_iterations: int | None = None,
    ) -> None:
        self._form, self._own, self._without = form, own, without
        self._max_iterations = max_iterations or sequential.MAX_ITERATIONS
        demands = form.demands
        self._demands = demands.with_equations([]) if "homophily" in without else demands
        self._anchored = not {"reciprocity", "totals", "pattern"} & set(without)
        if self._anchored:
            # Newton's solution lies in the middle of the feasible set. So it proves feasibility,
            # and shows the cells that must be zero at the end of a range, where solvers stall.
            origin = divide(newton_path.solve(self._demands)[0], demands.proportionate)
            self._origin = np.where(origin > _DEAD, origin, 0)
        else:
            allowed = ~self._demands.system().forbidden().reshape(demands.proportionate.shape)
            self._origin = 1.0 * (allowed & (demands.proportionate > 0))
        self.solver = solver or "CLARABEL"
        program = form.program(
            self.solver, own=own, without=without, anchored=self._anchored, options=options
        )
        self._program = replace(program, direct=not (solver or options)).restricted(
            self._origin > 0
        )
        self._plain = self._anchored and not own
        self.history: list[Iteration] = []
        self.iterations = 0

    def run(self, objective: str | cp.Expression) -> tuple[Array, float]:
        """The best `U`, and the objective there. The variables are left at that point."""
        methods = {
            "entropy": self._entropy,
            "specific-homophily": self._specific_homophily,
            "balance": self._balance,
            "least-squares": self._least_squares,
        }
        try:
            point, value = (
                methods[objective]() if isinstance(objective, str) else self._own_goal(objective)
            )
        except SolveError:
            self._raise_if_infeasible()
            raise
        # Entropy is solved in relative terms, and a value of 0 is an optimum beyond doubt.
        if isinstance(objective, str) and objective != "entropy" and value > 1e-9:
            self._warn_of_rare_strata(objective)
        self._form.set_values(point.ratio, point.others)
        return point.ratio, value

    def bounds(self, expression: cp.Expression) -> tuple[float, float]:
        """The least and the greatest value of a linear expression."""
        ends = []
        for sign in (1, -1):
            try:
                point = self._program.minimise(sign * expression, self._origin)
            except UnboundedError:
                ends.append(-sign * np.inf)
                continue
            except SolveError:
                self._raise_if_infeasible()
                raise
            ends.append(self._evaluate(expression, point))
        return min(ends) + 0.0, max(ends) + 0.0

    def _warn_of_rare_strata(self, objective: str) -> None:
        shares = self._demands.shares.ravel()
        if (rare := (shares > 0) & (shares < _RARE)).any():
            warn(
                f"{objective!r} barely determines the contacts of strata as rare as "
                f"{listing(self._demands.strata.index[rare], 2)}, so these can depend on the "
                "solver: prefer 'entropy', or set such prevalences to 0"
            )

    def _raise_if_infeasible(self) -> None:
        if not self._plain:
            with suppress(SolveError):
                Diagnosis(self._form, self._own, self._without).workable_values()

    def _evaluate(self, expression: cp.Expression, point: Point) -> float:
        self._form.set_values(point.ratio, point.others)
        return float(np.sum(expression.value))

    def _repaired(self, point: Point) -> Point:
        """Remove a solver's small errors in the conditions, by the least relative change."""
        if not self._anchored:
            return point
        expected, system = self._demands.proportionate, self._demands.system()
        # Aim at the origin's own homophily, which is within tolerance and known to be feasible.
        if self._demands.equations:
            reached = self._demands.masks() @ (expected * self._origin).ravel()
            system = replace(system, targets=reached)
        most = self._demands.proportionate_means.sum(axis=1).max()
        for floor in (0, 1e-9, 1e-6):
            prior = expected * (point.ratio + floor * (self._origin - point.ratio))
            contacts = newton.project(system, prior, max_iterations=60).contacts
            if contacts is None:
                continue
            repaired = replace(point, ratio=divide(contacts, expected))
            moved = self._demands.proportionate_means * np.abs(repaired.ratio - point.ratio)
            self._form.set_values(repaired.ratio, repaired.others)
            if moved.max() <= 1e-4 * most and violation(self._own) < 1e-8:
                return repaired
        return point

    def _loop(self, objective: sequential.Smooth, start: Point) -> Point:
        contacts = self._demands.proportionate_means
        point, self.history = sequential.descend(
            self._program, objective, start, contacts, self._max_iterations
        )
        self.iterations = len(self.history) - 1
        return self._repaired(point)

    def _entropy(self) -> tuple[Point, float]:
        # Not by the exponential cone, which QP solvers lack and which fails on large matrices.
        objective, start = Entropy(self._demands), self._program.interior(self._origin)
        if self._plain:
            start = start.towards(Point(self._origin), 1e-6)
        else:
            dead = (start.ratio < _DEAD * self._program.ceiling) & (start.ratio < 1e-6)
            start = replace(start, ratio=np.where(dead, 0, start.ratio))
        point = self._loop(objective, self._repaired(start))
        return point, objective.value(point.ratio)

    @cached_property
    def _entropy_point(self) -> Point:
        return Point(self._origin) if self._plain else self._entropy()[0]

    def _specific_homophily(self) -> tuple[Point, float]:
        objective = SpecificHomophily(self._form.demands)
        point = self._loop(objective, self._entropy_point)
        objective.warn_if_starved(point.ratio, self._entropy_point.ratio)
        return point, objective.value(point.ratio)

    def _nearest(self, program: Program, origin: Array, aim: Array | float) -> Point:
        """The feasible point whose mean contacts are nearest to those of `aim`."""
        means = self._demands.proportionate_means
        unit = _units_of(means, program)
        slope = program.spread.T @ (means**2 * (origin - aim)).ravel()
        distance = Quadratic(sparse.diags_array(unit**-2).tocsr(), slope)
        return self._repaired(program.minimise(distance, origin, unit))

    def _scored(self, goal: cp.Expression, point: Point) -> tuple[Point, float]:
        value = self._evaluate(goal, point)
        self.history, self.iterations = [Iteration(value, np.nan, "optimal")], point.iterations
        return point, value

    def _least_squares(self) -> tuple[Point, float]:
        point = self._nearest(self._program, self._origin, 0)
        return self._scored(cp.sum_squares(self._form.contacts), point)

    def _balance(self) -> tuple[Point, float]:
        members = self._demands.members
        on_row, on_mean = balance_weights(self._demands)
        mean = cp.Variable(self._demands.between.shape)
        with_groups = cp.multiply(on_row[:, None], self._form.contacts @ members)
        goal = cp.sum_squares(with_groups - (members * on_mean[:, None]) @ mean)
        return self._own_goal(goal)

    def _own_goal(self, goal: cp.Expression) -> tuple[Point, float]:
        """Minimise, then take the minimiser nearest the entropy solution, whatever the solver."""
        centre, means = self._entropy_point.ratio, self._demands.proportionate_means
        units = _units_of(means, self._program)
        try:
            first = self._repaired(self._program.minimise(goal, self._origin, units))
            point = self._tie_broken(goal, first, centre)
        except UnboundedError:
            raise InputError("the objective has no least value: bound its variables") from None
        except SolveError:
            # The minimisers are too thin a set, as where they touch a cone. A slight pull towards
            # the centre picks among them too, and keeps the whole feasible set to work in.
            pull = _PULL * cp.sum_squares(self._form.contacts - means * centre)
            point = self._repaired(self._program.minimise(goal + pull, self._origin, units))
            return self._scored(goal, point)
        value, change = self._evaluate(goal, point), np.abs(means * (point.ratio - first.ratio))
        self.history.append(Iteration(value, float(change.max()), "tie broken"))
        self.iterations += point.iterations
        return point, value

    def _tie_broken(self, goal: cp.Expression, first: Point, centre: Array) -> Point:
        _, value = self._scored(goal, first)
        pins: list[cp.Constraint] = []
        rest = _pin_curved_parts(goal, pins)
        if not rest.is_constant():
            pins.append(rest <= value)
        program = replace(self._program, own=[*self._own, *pins])
        return self._nearest(program.restricted(np.logical_not(first.pressed)), first.ratio, centre)


def _units_of(weights: Array, program: Program) -> Array:
    """Units in which a step of 1 moves `weights * U` by 1."""
    return 1 / np.sqrt(program.spread.T @ (weights**2).ravel())


def _pin_curved_parts(goal: cp.Expression, pins: list[cp.Constraint]) -> cp.Expression:
    """Describe the minimisers of a convex goal linearly, given that the variables hold one.

    Where the goal is strictly convex in an affine argument, all minimisers share that argument.
    Such arguments are pinned, and the piecewise linear remainder is returned.
    """
    if goal.is_pwl():
        return goal
    if all(argument.is_affine() for argument in goal.args):
        pins += [argument == argument.value for argument in goal.args if not argument.is_constant()]
        return cp.Constant(goal.value)
    rest = goal.copy([_pin_curved_parts(argument, pins) for argument in goal.args])
    if rest.is_pwl():
        return rest
    pins += [
        a <= a.value if a.is_convex() else a >= a.value for a in rest.args if not a.is_constant()
    ]
    return cp.Constant(goal.value)
