"""The open model: a base matrix, attributes, and the conditions that follow from them."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.arrays import Array, as_count, as_number, divide
from .._common.errors import InputError, unknown
from .._common.progress import working
from .._parsing.by_stratum import factors_by_stratum, shares_by_stratum
from .._parsing.labels import select
from .._solvers import newton
from .._values.attribute import Attribute
from .._values.matrix import ContactMatrix, from_parts
from . import guarantee, limits, newton_path
from .conditions import KINDS
from .homophily import warn_if_idle, warn_if_measured_otherwise
from .inputs import Inputs
from .objectives import OBJECTIVES
from .problem import Problem
from .reproduction_ceiling import ReproductionRange
from .solution import Solution

if TYPE_CHECKING:
    import cvxpy as cp

    from .formulation import Formulation


class Model:
    """All meaningful matrices over a base's groups and some attributes, as a CVXPY model.

    Parameters
    ----------
    base : ContactMatrix
        It is balanced first.
    *attributes : Attribute

    Examples
    --------
    >>> model = cc.Model(*cc.examples.running_example())
    >>> contacts = model.between({"age": "old", "vaccinated": False}, {"age": "young"})
    >>> solution = model.solve(constraints=[contacts <= 5])
    >>> round(float(contacts.value), 4)
    5.0
    """

    # CVXPY takes a second to import and the Newton path does not use it, so the modules that do
    # are imported on first use.

    def __init__(self, base: ContactMatrix, *attributes: Attribute) -> None:
        self._inputs = Inputs(base, attributes)
        self._problem = Problem.of(self._inputs)

    @cached_property
    def _form(self) -> Formulation:
        limits.check(self._inputs.size, limits.CVXPY)
        from .formulation import Formulation

        return Formulation(self._problem)

    @property
    def contacts(self) -> cp.Expression:
        """The mean contacts `C*`, as a CVXPY expression. Base groups vary slowest."""
        return self._form.contacts

    @property
    def conditions(self) -> Mapping[str, list[cp.Constraint]]:
        """The CVXPY constraints of each condition that applies, by name."""
        return MappingProxyType({name: list(c) for name, c in self._form.conditions.items()})

    def between(self, who: Mapping[str, Any], whom: Mapping[str, Any]) -> cp.Expression:
        """The mean daily contacts that a person among `who` has with everyone among `whom`.

        Each maps axes to a label or a list of labels. An empty mapping means everyone.
        """
        index, people = self._inputs.strata.index, self._inputs.people
        weights = people * select(index, who, "who")
        if not weights.any():
            raise InputError(f"who={who!r} has nobody in it, and so no mean contacts: widen it")
        return weights / weights.sum() @ self.contacts @ select(index, whom, "whom").astype(float)

    def bounds(
        self,
        expression: cp.Expression,
        *,
        constraints: Iterable[cp.Constraint] = (),
        without: Iterable[str] = (),
    ) -> tuple[float, float]:
        """The least and the greatest value of a linear expression over all meaningful matrices.

        Where the two differ, the inputs leave the quantity open and the objective chooses it.

        Examples
        --------
        >>> base, vaccinated = cc.examples.running_example(homophily=1)
        >>> model = cc.Model(base, vaccinated)
        >>> young = {"age": "young", "vaccinated": True}
        >>> [round(end, 6) for end in model.bounds(model.between(young, young))]
        [0.0, 18.0]
        """
        form = self._form
        from . import convex_path, expressions

        expression = expressions.checked_expression(expression, "expression", form.ratio)
        if not expression.is_affine():
            raise InputError("expression must be linear in the contacts, like model.between(...)")
        own, shown = expressions.checked_constraints(constraints, form.ratio), form.ratio.value
        try:
            with working("Finding the bounds"):
                return convex_path.bounds(form, self._without(without), expression, own)
        finally:
            form.set_values(shown, {})

    def reproduction_range(
        self,
        transmission: float,
        recovery: float,
        *,
        susceptibility: Any = None,
        infectiousness: Any = None,
        immune: Any = None,
        constraints: Iterable[cp.Constraint] = (),
        starts: int | None = None,
    ) -> ReproductionRange:
        """The `least` R of any meaningful matrix, the greatest `found`, and a proven `ceiling`.

        The rates and factors are those of `reproduction_number`. The greatest R is not a convex
        problem: more `starts` may find a greater. The default is 12, and fewer past 32 strata.

        Examples
        --------
        >>> model = cc.Model(*cc.examples.running_example())
        >>> found = model.reproduction_range(1, 1, susceptibility={"vaccinated": {True: 0.2}})
        >>> round(found.least, 4), round(found.found, 4)
        (13.2633, 19.0)
        """
        inputs = self._inputs
        limits.check(inputs.size, limits.REPRODUCTION)
        from . import expressions, reproduction

        rates = as_number(transmission, "transmission") / as_number(
            recovery, "recovery", positive=True
        )
        known = inputs.strata, inputs.people
        by_stratum = factors_by_stratum(susceptibility, *known, "susceptibility")
        by_stratum = by_stratum * factors_by_stratum(infectiousness, *known, "infectiousness")
        by_stratum = by_stratum * (1 - shares_by_stratum(immune, *known, "immune"))
        count = (
            max(2, min(12, 400 // inputs.size)) if starts is None else as_count(starts, "starts")
        )
        form = self._form
        own, shown = expressions.checked_constraints(constraints, form.ratio), form.ratio.value
        try:
            with working("Finding the range of R"):
                weights = divide(rates * by_stratum, inputs.people)
                return reproduction.reproduction_range(form, self._problem, own, weights, count)
        finally:
            form.set_values(shown, {})

    def solve(
        self,
        objective: str | cp.Expression = "entropy",
        *,
        constraints: Iterable[cp.Constraint] = (),
        without: Iterable[str] = (),
        solver: str | None = None,
        max_iterations: int | None = None,
        solver_options: Mapping[str, Any] | None = None,
    ) -> Solution:
        """Find the best meaningful matrix, and check it.

        Parameters
        ----------
        objective : str or CVXPY expression
            'entropy', 'specific-homophily', 'balance', 'least-squares', or a convex expression
            to minimise. Ties go to the matrix nearest the entropy solution.
        constraints : list of CVXPY constraints
            Your own convex constraints, built from `contacts` or `between`. Each gets its
            `dual_value`, in the units of the objective.
        without : list of str
            Names of conditions to drop.
        solver : str, optional
            A CVXPY solver. By default plain 'entropy' takes the Newton path, and all else Clarabel.
        max_iterations : int, optional
            For Newton's method and the sequential loop. By default 200 and 500.
        solver_options : dict, optional
            Passed to the CVXPY solver.

        Raises
        ------
        InfeasibleError
            If no matrix meets the demands.
        SolveError
            If the solver stalls, or its answer fails the checks.
        """
        problem, named = self._without(without), isinstance(objective, str)
        if named and objective not in OBJECTIVES:
            raise unknown("objective", objective, OBJECTIVES)
        if max_iterations is not None:
            max_iterations = as_count(max_iterations, "max_iterations")
        own = list(constraints) if isinstance(constraints, Iterable) else [constraints]
        plain = named and objective == "entropy" and problem.suits_newton
        plain = plain and not own and not solver_options
        asks_newton = str(solver).lower() == "newton"
        if asks_newton and not plain:
            raise InputError("solver='newton' solves only plain 'entropy': leave solver out")
        try:
            with working("Solving"):
                if plain and (solver is None or asks_newton):
                    solution = self._by_newton(problem, max_iterations or newton.MAX_ITERATIONS)
                else:
                    how = solver, solver_options, max_iterations
                    solution = self._by_cvxpy(problem, objective, own, *how)
        except BaseException:
            if "_form" in vars(self):  # no unchecked value may stay on show
                self._form.set_values(None, {})
                for dual in (dual for c in own for dual in getattr(c, "dual_variables", ())):
                    dual.save_value(None)
            raise
        warn_if_idle(self._problem.homophily)
        if not problem.suits_newton:
            warn_if_measured_otherwise(problem.homophily, solution.matrix, self._inputs.base.axes)
        return solution

    def _without(self, without: Iterable[str]) -> Problem:
        names = [without] if isinstance(without, str) else list(without)
        for name in names:
            if name not in KINDS:
                raise unknown("condition in without", name, KINDS)
        return self._problem.without(names)

    def _by_newton(self, problem: Problem, max_iterations: int) -> Solution:
        total, history, prices = newton_path.solve(problem, max_iterations)
        if "_form" in vars(self):
            self._form.set_values(divide(total, self._inputs.proportionate), {})
        contacts = divide(total, self._inputs.people[:, None])
        found = guarantee.residuals(contacts, problem)
        matrix, balancing = self._checked(contacts, found, "newton"), self._inputs.balancing.copy()
        report = history[-1].objective, found, len(history) - 1, "newton", balancing, history
        return Solution(
            matrix, "entropy", *report, partial(copy.deepcopy, prices), _adjustments(problem)
        )

    def _by_cvxpy(
        self,
        problem: Problem,
        objective: Any,
        constraints: list[Any],
        solver: str | None,
        options: Mapping[str, Any] | None,
        max_iterations: int | None,
    ) -> Solution:
        form = self._form
        from . import convex_path, expressions

        own = expressions.checked_constraints(constraints, form.ratio)
        chosen = expressions.checked_solver(solver, options)
        goal, name, sign = objective, objective, 1
        if not isinstance(objective, str):
            goal, sign = expressions.checked_goal(objective, form.ratio)
            name = "custom"
        optimum, violation, prices = convex_path.solve(
            form, problem, goal, own, chosen, max_iterations
        )
        contacts = self._inputs.proportionate_means * optimum.point.ratio
        found = guarantee.residuals(contacts, problem) | ({"constraints": violation} if own else {})
        value = float(np.sum(objective.value)) if name == "custom" else optimum.value
        matrix, balancing = (
            self._checked(contacts, found, chosen.name),
            self._inputs.balancing.copy(),
        )
        report = value, found, optimum.iterations, chosen.name, balancing, optimum.history
        return Solution(matrix, name, *report, partial(prices, sign), _adjustments(problem))

    def _checked(self, contacts: Array, residuals: dict[str, float], solver: str) -> ContactMatrix:
        guarantee.enforce(contacts, residuals, solver)
        return from_parts(contacts, self._inputs.people, self._inputs.strata)

    def __repr__(self) -> str:
        values = self._problem.describe_values()
        asked = "; ".join(values[:4]) or "no homophily"
        more = f"; and {len(values) - 4} more" if len(values) > 4 else ""
        axes = " x ".join(self._inputs.strata.index.names)
        return f"Model: {self._inputs.size} strata ({axes}), {asked}{more}"


def _adjustments(problem: Problem) -> dict[tuple[str, str], tuple[float, float]]:
    sources = {"mixing": problem.inputs.mixing, "reported": problem.inputs.reported}
    kept = (name for name in sources if name in problem.names)
    return {(name, each.attribute): each.adjustment() for name in kept for each in sources[name]}
