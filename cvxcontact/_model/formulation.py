"""The CVXPY side of a model: its variable, its named conditions, and programs made of them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from .._common.arrays import Array, divide
from .._common.errors import InputError, unknown
from .._solvers.equations import Equations
from .._solvers.program import Program
from .._solvers.system import ceilings
from . import conditions, limits
from .demands import Demands


class Formulation:
    """The variable `U`, with `C* = C0 * U`, and the conditions on it."""

    def __init__(self, demands: Demands) -> None:
        limits.check(demands.size, limits.CVXPY)
        self.demands = demands
        self.ratio = cp.Variable((demands.size, demands.size), nonneg=True, name="U")
        self.contacts = cp.multiply(demands.proportionate_means, self.ratio)
        self.total = cp.multiply(demands.proportionate, self.ratio)
        self.conditions = {
            "reciprocity": conditions.reciprocity(self.ratio),
            "totals": conditions.totals(self.total, demands),
            "pattern": conditions.pattern(self.total, demands),
            "homophily": conditions.homophily(self.total, demands),
            "proportionality": conditions.proportionality(self.ratio, demands),
        }

    def program(
        self,
        solver: str,
        *,
        own: Sequence[cp.Constraint] = (),
        without: Collection[str] = (),
        anchored: bool = False,
        options: Mapping[str, Any] | None = None,
    ) -> Program:
        """The conditions, less some, plus the user's own, ready for a solver.

        Reciprocity and proportionality only make cells of `U` equal, so they are met by giving
        those cells one unknown. The others go to the solver as they are declared.
        """
        demands, strata = self.demands, np.arange(self.demands.size)
        rows = strata if "proportionality" in without else demands.twins
        columns = strata if "reciprocity" in without else rows
        a, b = rows[:, None], columns[None, :]
        cells = a * demands.size + b
        if "reciprocity" not in without:
            cells = np.minimum(cells, cells.T)
        shares = np.bincount(rows, demands.shares.ravel(), demands.size)
        totals = shares * demands.between.sum(axis=1)[demands.group]
        most = ceilings(demands.between, totals, demands.group, a, rows[None, :])
        block = demands.between[np.ix_(demands.group, demands.group)]
        ceiling = divide(most, block * np.outer(shares[rows], shares[rows]))
        return Program(
            self.ratio,
            np.where(demands.proportionate > 0, cells, -1),
            ceiling,
            self._equations(without),
            own,
            anchored,
            solver,
            options or {},
        )

    @cached_property
    def _compiled(self) -> dict[str, tuple[sparse.csr_array, Array]]:
        """The coefficients and right-hand sides that CVXPY finds in the declared equations.

        A loop solves many programs under the same conditions, and compiles them only here.
        """
        shown, size = self.ratio.value, self.demands.size
        self.ratio.save_value(np.zeros((size, size)))
        row_major = np.arange(size**2).reshape(size, size).T.ravel()
        found = {}
        for name in ("pattern", "totals", "homophily"):
            for condition in self.conditions[name]:
                gap = condition.expr
                slopes = sparse.csr_array(gap.grad[self.ratio])
                found[name] = sparse.csr_array(slopes[row_major].T), -np.ravel(gap.value, "F")
        self.ratio.save_value(shown)
        return found

    def _equations(self, without: Collection[str]) -> Equations:
        """The equations that are kept, less those that follow from the others."""
        groups, width = self.demands.shares.shape
        needed: dict[str, Any] = dict.fromkeys(self._compiled, slice(None))
        if "reciprocity" not in without:
            needed["pattern"] = np.flatnonzero(np.tri(groups))
        if "pattern" not in without:
            largest = np.arange(groups) * width + self.demands.shares.argmax(axis=1)
            needed["totals"] = np.delete(np.arange(self.demands.size), largest)
        rows, targets = [sparse.csr_array((0, self.ratio.size))], [np.zeros(0)]
        for name, (slopes, sides) in self._compiled.items():
            if name not in without:
                rows.append(slopes[needed[name]])
                targets.append(sides[needed[name]])
        disjoint = 0 if "pattern" in without else len(targets[1])
        return Equations(sparse.csr_array(sparse.vstack(rows)), np.concatenate(targets), disjoint)

    def checked_constraints(self, constraints: Any) -> list[cp.Constraint]:
        """The user's constraints, if they are convex and about this model."""
        given = (
            [constraints] if isinstance(constraints, cp.Constraint | bool) else list(constraints)
        )
        for number, constraint in enumerate(given):
            argument = f"constraints[{number}]"
            if not isinstance(constraint, cp.Constraint):
                raise InputError(
                    f"{argument} is {constraint!r}, not a CVXPY constraint: build it from "
                    "model.contacts or model.between(...), as in model.between(who, whom) <= 6"
                )
            if not constraint.is_dcp():
                raise InputError(
                    f"{argument} is not convex by CVXPY's rules: write it as convex <= concave "
                    "or as affine == affine"
                )
            self._check_leaves(constraint, argument)
        return given

    def checked_expression(self, expression: Any, argument: str) -> cp.Expression:
        """A scalar expression in this model's variable."""
        if isinstance(expression, cp.Minimize | cp.Maximize):
            sign = 1 if isinstance(expression, cp.Minimize) else -1
            expression = sign * expression.args[0]
        if not isinstance(expression, cp.Expression) or not expression.is_scalar():
            raise InputError(
                f"{argument} must be one scalar CVXPY expression, built from model.contacts or "
                "model.between(...): sum it, or pick one entry"
            )
        self._check_leaves(expression, argument)
        return expression

    def _check_leaves(self, built: Any, argument: str) -> None:
        for variable in built.variables():
            if variable is not self.ratio and variable.name() == self.ratio.name():
                raise InputError(f"{argument} belongs to another Model: build it from this one")
            if variable.attributes["boolean"] or variable.attributes["integer"]:
                raise InputError(f"{argument} has an integer variable: use continuous ones")
        if any(parameter.value is None for parameter in built.parameters()):
            raise InputError(f"{argument} has a Parameter with no value: set its .value first")
        for constant in built.constants():
            values = getattr(constant.value, "data", None)
            if np.isnan(values if isinstance(values, np.ndarray) else constant.value).any():
                raise InputError(f"{argument} holds a NaN: give finite numbers")

    def set_values(self, ratio: Array, others: Mapping[Any, Any]) -> None:
        """Let every expression's `.value` show this point."""
        self.ratio.save_value(ratio)
        for variable, value in others.items():
            variable.save_value(value)


def checked_solver(solver: Any) -> str:
    """CVXPY's name for an installed solver."""
    name = str(solver).upper()
    if name not in ("CLARABEL", "OSQP", "HIGHS") and name not in cp.installed_solvers():
        raise unknown("or uninstalled solver", solver, ["newton", *cp.installed_solvers()])
    return name
