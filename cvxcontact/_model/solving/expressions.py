"""Checking the CVXPY expressions, constraints and solver names that users pass."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from ..._errors import InputError, unknown
from ..._lazy import cp
from ..._solvers.convex.call import Solver

_EXAMPLE = "model.contacts or model.between(...), as in model.between(who, whom) <= 6"
# CVXPY cannot copy these, and every solve copies its expressions into other units.
_INSTEAD = {
    "indicator": "pass its constraints as constraints",
    "PartialProblem": "use the inner objective itself, and pass the inner constraints too",
    "SuppFuncAtom": "write the support function out, as a norm or a maximum",
    "perspective": "write it with quad_over_lin, rel_entr or a cone",
}


def listed(constraints: object) -> list[cp.Constraint]:
    """Some constraints, or a single one, as a list."""
    return list(constraints) if isinstance(constraints, Iterable) else [constraints]


def checked_constraints(
    constraints: object, variable: cp.Variable, owner: str = "Model", example: str = _EXAMPLE
) -> list[cp.Constraint]:
    """The user's constraints, if they are convex and about the `owner` of this variable."""
    given = listed(constraints)
    for number, constraint in enumerate(given):
        argument = f"constraints[{number}]"
        if not isinstance(constraint, cp.Constraint):
            raise InputError(
                f"{argument} is {constraint!r}, not a CVXPY constraint: build it from {example}"
            )
        if not constraint.is_dcp():
            raise InputError(
                f"{argument} is not convex by CVXPY's rules: write it as convex <= concave "
                "or as affine == affine"
            )
        if isinstance(constraint, cp.FiniteSet) and constraint.vec.size > 1:
            raise InputError(
                f"{argument} is a FiniteSet, which needs integer variables: solve once for each "
                "of its values, with =="
            )
        _check_parts(constraint, argument, variable, owner)
    return given


def checked_expression(expression: object, argument: str, ratio: cp.Variable) -> cp.Expression:
    """A scalar expression in this model's variable."""
    if isinstance(expression, cp.Minimize | cp.Maximize):
        sign = 1 if isinstance(expression, cp.Minimize) else -1
        expression = sign * expression.args[0]
    if not isinstance(expression, cp.Expression) or not expression.is_scalar():
        raise InputError(
            f"{argument} must be one scalar CVXPY expression, built from model.contacts or "
            "model.between(...): sum it, or pick one entry"
        )
    _check_parts(expression, argument, ratio, "Model")
    return expression


def _check_parts(
    built: cp.Expression | cp.Constraint, argument: str, own: cp.Variable, owner: str
) -> None:
    _refuse_transforms(built, argument)
    for variable in built.variables():
        if variable is not own and variable.name() == own.name():
            raise InputError(
                f"{argument} belongs to another {owner}, or has a variable of yours that is also "
                f"named {own.name()!r}: build it from this one, or rename yours"
            )
        if variable.attributes["boolean"] or variable.attributes["integer"]:
            raise InputError(f"{argument} has an integer variable: use continuous ones")
    if any(parameter.value is None for parameter in built.parameters()):
        raise InputError(f"{argument} has a Parameter with no value: set its .value first")
    for constant in built.constants():
        values = getattr(constant.value, "data", None)
        if np.isnan(values if isinstance(values, np.ndarray) else constant.value).any():
            raise InputError(f"{argument} holds a NaN: give finite numbers")


def _refuse_transforms(built: cp.Expression | cp.Constraint, argument: str) -> None:
    if (kind := type(built).__name__) in _INSTEAD:
        raise InputError(f"{argument} has CVXPY's {kind}, which is not supported: {_INSTEAD[kind]}")
    for part in built.args:
        _refuse_transforms(part, argument)


def checked_goal(objective: object, ratio: cp.Variable) -> tuple[cp.Expression, int]:
    """A convex expression to minimise, and -1 if the user's objective is its negative."""
    goal = checked_expression(objective, "objective", ratio)
    if not goal.is_convex():
        raise InputError(
            "the objective is not convex by CVXPY's rules: minimise a convex expression, "
            "such as cp.sum_squares(...) of an affine one"
        )
    return goal, -1 if isinstance(objective, cp.Maximize) else 1


def checked_solver(solver: str | None, options: Mapping[str, object] | None) -> Solver:
    """An installed solver, or the default one."""
    if not solver and not options:
        return Solver("CLARABEL", is_default=True)
    name = str(solver or "CLARABEL").upper()
    if name not in ("CLARABEL", "OSQP", "HIGHS") and name not in cp.installed_solvers():
        raise unknown("or uninstalled solver", solver, ["newton", *cp.installed_solvers()])
    return Solver(name, [options or {}])
