"""The user's constraints on a plan: checking them, saying which conflict, and keeping to them."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from typing import NoReturn

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InfeasibleError, InputError, SolveError
from .._lazy import cp
from .._model.solving.expressions import checked_constraints
from .._solvers.convex.call import NoPointError, Solver
from .._solvers.convex.magnitudes import Normalised, violation
from .._solvers.plans import Knapsack
from .problem import Programme, campaign_conditions

TOLERANCE = 1e-7


def solve(problem: cp.Problem) -> None:
    """Solve with Clarabel, or raise a `SolveError`."""
    solver = Solver("CLARABEL")
    for options in [*solver.attempts, {}, {"static_regularization_enable": False}]:
        try:
            solver.run(problem, options)
            return
        except SolveError as error:
            if isinstance(error, NoPointError):
                raise
    raise SolveError("Clarabel stalled on the constraints: give them some room, or state fewer")


def rounded_up(value: float) -> float:
    """To five digits, so that a limit still works when it is typed in."""
    return float(Context(5, ROUND_CEILING).create_decimal_from_float(value * (1 - 1e-8)))


def out_of_reach(
    verdict: str, target: float, least: float, repair: str, users: Constraints | None
) -> InfeasibleError:
    """The error for a target below the least R."""
    return InfeasibleError(
        f"{verdict} R down to {target:g}. The nearest target that works is {rounded_up(least):g}: "
        f"ask for that, or {repair}{', or loosen the constraints' if users else ''}",
        conflicts=["target", *(["constraints"] if users else [])],
        nearest={"target": rounded_up(least)},
    )


class Constraints:
    """The constraints of one solve.

    They are copies, in variables of their own and with each parameter at its present value. So
    neither another thread nor a later change to a parameter can reach them.
    """

    def __init__(self, given: object, variable: cp.Variable, owner: str, example: str) -> None:
        written = checked_constraints(given, variable, owner, example)
        self._users = _linked_variables(written, variable, owner)
        self._own = [cp.Variable(each.shape, **each.attributes) for each in self._users]
        copies = dict(zip(map(id, self._users), self._own, strict=True))
        for constraint in written:
            copies |= {id(each): cp.Constant(each.value) for each in constraint.parameters()}
        self._copies = [constraint.tree_copy(copies) for constraint in written]
        self.variable = self._own[0]
        self.posed = [Normalised.of(constraint).posed for constraint in self._copies]

    def __len__(self) -> int:
        return len(self._copies)

    def __str__(self) -> str:
        return f"{len(self)} further constraint{'s' * (len(self) > 1)}"

    def broken_by(self, plan: Array) -> list[str]:
        """The constraints that a plan breaks, with the best values for any further variables."""
        if len(self._own) > 1:
            try:
                self._miss_least([self.variable == plan])
            except NoPointError:
                return ["constraints"]
        self.variable.value = plan
        with np.errstate(all="ignore"):
            holds = [violation(constraint) <= TOLERANCE for constraint in self._copies]
        return [f"constraints[{number}]" for number, held in enumerate(holds) if not held]

    def hand_back(self, plan: Array) -> None:
        """Give the user's further variables the values that go with a plan."""
        self.broken_by(plan)  # finds those values
        for users, own in zip(self._users[1:], self._own[1:], strict=True):
            users.save_value(own.value)

    def refuse(self, conditions: list[cp.Constraint], index: pd.Index, limits: str) -> NoReturn:
        """Say which constraints cannot hold within some conditions, which `limits` words."""
        try:
            loosened = self._miss_least(conditions)
        except NoPointError:  # a cone cannot be loosened
            raise InfeasibleError(
                f"no plan meets the constraints, given {limits}: drop some of them",
                conflicts=["constraints"],
            ) from None
        names, misses, key = [], [], self._users[0].name()
        for number, (loose, constraint) in enumerate(zip(loosened, self._copies, strict=True)):
            if max(np.abs(dual.value).max() for dual in loose.dual_variables) > 1e-6:
                names.append(f"constraints[{number}]")
            if violation(constraint) > TOLERANCE:
                misses.append(
                    f"constraints[{number}] by {rounded_up(np.max(constraint.residual)):g}"
                )
        raise InfeasibleError(
            f"no plan meets {' and '.join(names)}, given {limits}. The nearest that works is to "
            f"loosen {' and '.join(misses) or 'them a little'}. That plan is the error's "
            f"nearest[{key!r}]",
            conflicts=names,
            nearest={key: pd.Series(self.variable.value.clip(0, 1), index, name=key)},
        )

    def _miss_least(self, conditions: list[cp.Constraint]) -> list[cp.Constraint]:
        """Solve with each equation and inequality loosened as little as will do."""
        misses, loosened = cp.Variable(len(self), nonneg=True), []
        for number, posed in enumerate(self.posed):
            if isinstance(posed, cp.constraints.Equality):
                loosened.append(cp.abs(posed.expr) <= misses[number])
            elif isinstance(posed, cp.constraints.Inequality):
                loosened.append(posed.expr <= misses[number])
            else:
                loosened.append(posed)
        solve(cp.Problem(cp.Minimize(cp.sum(misses)), conditions + loosened))
        return loosened


class Constrained(Knapsack):
    """The part of a campaign's knapsack that meets the user's constraints.

    CVXPY compiles one problem for it: the least `curvature * distance + costs @ reached`.
    """

    _rooms: Sequence[float] = (0, 1e-6, 1e-3)  # further doses, for when too few make it stall

    def __init__(self, programme: Programme, constraints: Constraints, strata: pd.Index) -> None:
        super().__init__(sizes := programme.sizes, 2)
        self._reached = reached = cp.Variable(len(sizes))
        self._doses, self._costs = cp.Parameter(value=2), cp.Parameter(len(sizes), value=sizes)
        self._curvature = cp.Parameter(nonneg=True, value=0)
        goal = self._curvature * (sizes @ cp.square(reached) / 2) + self._costs @ reached
        conditions = campaign_conditions(programme, constraints.variable, reached, self._doses)
        self._problem = cp.Problem(cp.Minimize(goal), conditions + constraints.posed)
        try:
            solve(self._problem)
        except NoPointError:
            constraints.refuse(conditions, strata, "the uptake and the axes in `by`")
        self._sparest = reached.value.clip(0, 1)  # the plan with the fewest doses
        self.needed = float(sizes @ self._sparest)

    def nearest(self, point: Array) -> Array:
        found = self._solved(-self.sizes * point, 1)
        spare, used = max(self.capacity - self.needed, 0), self.sizes @ found - self.needed
        if used > spare + 1e-8:  # it took some room. All plans between these two are allowed.
            found = self._sparest + (found - self._sparest) * spare / used
        return super().nearest(found)  # without the solver's errors

    def least(self, costs: Array) -> float:
        return float(costs @ self._solved(costs, 0))

    def _solved(self, costs: Array, curvature: float) -> Array:
        scale = np.abs(costs).sum() + curvature or 1.0
        self._costs.value, self._curvature.value = costs / scale, curvature / scale
        while True:
            self._doses.value = max(self.capacity, self.needed) + self._rooms[0]
            try:
                solve(self._problem)
                return self._reached.value
            except SolveError:
                if len(self._rooms) == 1:
                    raise
                self._rooms = self._rooms[1:]


def _linked_variables(
    constraints: Sequence[cp.Constraint], variable: cp.Variable, owner: str
) -> list[cp.Variable]:
    """The plan's variable, and then the others. A constraint that cannot reach it is a slip."""
    linked = {variable.id: variable}
    waiting = {number: each.variables() for number, each in enumerate(constraints)}
    while waiting:
        joined = [n for n, own in waiting.items() if not own or any(v.id in linked for v in own)]
        if not joined:
            raise InputError(
                f"constraints[{min(waiting)}] says nothing of this {owner}: build it from "
                f"its .{variable.name()}"
            )
        for number in joined:
            linked |= {each.id: each for each in waiting.pop(number)}
    return list(linked.values())
