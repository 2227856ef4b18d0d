"""From a problem to a `Solution`: the choice of path, the check, and the record."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._arrays import Array, as_count, divide
from ..._errors import InputError, noted_warnings, unknown
from ..._lazy import cp
from ..._matrices.matrix import from_parts
from ..._matrices.record.events import Method
from ..._matrices.record.recorded import with_record
from ..._progress import working
from ..._solvers.entropy import newton
from ..._solvers.system import Iteration
from .. import guarantee, recording
from ..conditions import KINDS
from ..formulation import Formulation
from ..homophily import warn_if_idle, warn_if_measured_otherwise
from ..objectives import OBJECTIVES
from ..problem import Problem
from ..solution import Prices, Solution
from . import by_cvxpy, by_newton, expressions


@dataclass(frozen=True)
class Request:
    """The arguments of `Model.solve`."""

    objective: str | cp.Expression | cp.Minimize | cp.Maximize
    constraints: list[cp.Constraint]
    without: Iterable[str]
    solver: str | None
    max_iterations: int | None
    solver_options: Mapping[str, object] | None


class _Answer(NamedTuple):
    """What either path finds, before it is checked. `violation` is of the user's constraints."""

    contacts: Array
    objective: str
    value: float
    solver: str
    iterations: int
    history: list[Iteration]
    prices: Callable[[], Prices]
    violation: float | None = None


class Solving:
    """Solves a problem as often as asked, and keeps its CVXPY form at the last solution."""

    def __init__(self, problem: Problem, warnings: Sequence[str]) -> None:
        self._problem = problem
        self._warnings = tuple(warnings)
        self._form: Formulation | None = None

    @property
    def form(self) -> Formulation:
        """The problem in CVXPY."""
        if self._form is None:
            self._form = Formulation(self._problem)
        return self._form

    def without(self, conditions: Iterable[str]) -> Problem:
        """The problem less the conditions of these names."""
        names = [conditions] if isinstance(conditions, str) else list(conditions)
        for name in names:
            if name not in KINDS:
                raise unknown("condition in without", name, KINDS)
        return self._problem.without(names)

    def solution(self, request: Request) -> Solution:
        """The best matrix, checked and with its record."""
        problem, inputs = self.without(request.without), self._problem.inputs
        path = self._by_newton if _takes_newton(problem, request) else self._by_cvxpy
        most = request.max_iterations
        max_iterations = None if most is None else as_count(most, "max_iterations")
        with noted_warnings() as warned:
            try:
                with working("Solving"):
                    answer = path(problem, request, max_iterations)
                    residuals = _checked_residuals(answer, problem)
            except BaseException:
                self._clear_values(request.constraints)
                raise
            matrix = from_parts(answer.contacts, inputs.people, inputs.strata)
            warn_if_idle(self._problem.homophily)
            if not problem.suits_newton:
                warn_if_measured_otherwise(problem.homophily, matrix, inputs.base.axes)
        method = Method(
            objective=answer.objective,
            solver=answer.solver,
            residuals=tuple(residuals.items()),
            value=answer.value,
            iterations=answer.iterations,
            constraints=len(request.constraints),
            dropped=tuple(name for name in self._problem.names if name not in residuals),
        )
        record = recording.stratified(inputs, method, [*self._warnings, *warned])
        return Solution(
            matrix=with_record(matrix, record),
            objective=answer.objective,
            objective_value=answer.value,
            residuals=residuals,
            iterations=answer.iterations,
            solver=answer.solver,
            balancing=pd.Series(
                inputs.balancing, inputs.base.strata, name="after / before", copy=True
            ),
            _steps=answer.history,
            _prices=answer.prices,
            _adjustments=_adjustments(problem),
        )

    def _by_newton(self, problem: Problem, request: Request, max_iterations: int | None) -> _Answer:
        inputs = problem.inputs
        entropic = by_newton.solve(problem, max_iterations or newton.MAX_ITERATIONS)
        if self._form is not None:
            self._form.set_values(divide(entropic.total, inputs.proportionate), {})
        return _Answer(
            contacts=divide(entropic.total, inputs.people[:, None]),
            objective="entropy",
            value=entropic.history[-1].objective,
            solver="newton",
            iterations=len(entropic.history) - 1,
            history=entropic.history,
            prices=partial(copy.deepcopy, entropic.prices),
        )

    def _by_cvxpy(self, problem: Problem, request: Request, max_iterations: int | None) -> _Answer:
        form, objective = self.form, request.objective
        constraints = expressions.checked_constraints(request.constraints, form.ratio)
        solver = expressions.checked_solver(request.solver, request.solver_options)
        goal, sign = objective, 1
        if not isinstance(objective, str):
            goal, sign = expressions.checked_goal(objective, form.ratio)
        optimum, violation, prices = by_cvxpy.solve(
            form, problem, goal, constraints, solver, max_iterations
        )
        return _Answer(
            contacts=problem.inputs.proportionate_means * optimum.point.ratio,
            objective=objective if isinstance(objective, str) else "custom",
            value=optimum.value if isinstance(objective, str) else float(np.sum(objective.value)),
            solver=optimum.solved_by or solver.name,
            iterations=optimum.iterations,
            history=optimum.history,
            prices=partial(prices, sign),
            violation=violation if constraints else None,
        )

    def _clear_values(self, constraints: Sequence[cp.Constraint]) -> None:
        """After a failure, no unchecked value may stay on show."""
        if self._form is None:
            return
        self._form.set_values(None, {})
        for constraint in constraints:
            for dual in getattr(constraint, "dual_variables", ()):
                dual.save_value(None)


def _takes_newton(problem: Problem, request: Request) -> bool:
    """Whether the request goes to Newton's method, which solves only plain 'entropy'."""
    name = request.objective if isinstance(request.objective, str) else None
    if name is not None and name not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    has_extras = bool(request.constraints or request.solver_options)
    is_plain = name == "entropy" and problem.suits_newton and not has_extras
    if str(request.solver).lower() != "newton":
        return is_plain and request.solver is None
    if not is_plain:
        raise InputError("solver='newton' solves only plain 'entropy': leave solver out")
    return True


def _checked_residuals(answer: _Answer, problem: Problem) -> dict[str, float]:
    residuals = guarantee.residuals(answer.contacts, problem)
    if answer.violation is not None:
        residuals["constraints"] = answer.violation
    guarantee.enforce(answer.contacts, residuals, answer.solver)
    return residuals


def _adjustments(problem: Problem) -> dict[tuple[str, str], tuple[float, float]]:
    inputs = problem.inputs
    return {
        (kind, evidence.attribute): evidence.adjustment()
        for kind, of_attributes in (("mixing", inputs.mixing), ("reported", inputs.reported))
        if kind in problem.names
        for evidence in of_attributes
    }
