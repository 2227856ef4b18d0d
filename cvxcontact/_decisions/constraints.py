"""The user's constraints on a plan: checking them, and saying which of them conflict."""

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

TOLERANCE = 1e-7


def solve(problem: cp.Problem) -> None:
    """Solve with Clarabel, or raise a `SolveError`."""
    solver = Solver("CLARABEL")
    for options in [*solver.attempts, {}, {"static_regularization_enable": False}]:
        try:
            solver.run(problem, options)
        except NoPointError:
            raise
        except SolveError:
            continue
        return
    raise SolveError("Clarabel stalled on the constraints: give them some room, or state fewer")


def rounded_up(value: float) -> float:
    """To five digits, so that a limit still works when it is typed in."""
    return float(Context(5, ROUND_CEILING).create_decimal_from_float(value * (1 - 1e-8)))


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
        if len(self._own) > 1:
            self._miss_least([self.variable == plan])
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
