"""The open model: a base matrix, attributes, and the conditions that follow from them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.arrays import Array, as_count, divide
from .._common.errors import InputError, listing, unknown, warn
from .._parsing.labels import select
from .._solvers import newton
from .._solvers.system import Iteration
from .._values.attribute import Attribute
from .._values.matrix import ContactMatrix, from_parts
from . import guarantee, limits, newton_path
from .demands import Demands
from .solution import Solution

if TYPE_CHECKING:
    import cvxpy as cp

    from .formulation import Formulation

OBJECTIVES = ("entropy", "specific-homophily", "balance", "least-squares")
CONDITIONS = ("reciprocity", "totals", "pattern", "homophily", "proportionality")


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
        self._demands = Demands(base, attributes)

    @cached_property
    def _form(self) -> Formulation:
        limits.check(self._demands.size, limits.CVXPY)
        from .formulation import Formulation

        return Formulation(self._demands)

    @property
    def contacts(self) -> cp.Expression:
        """The mean contacts `C*`, as a CVXPY expression. Base groups vary slowest."""
        return self._form.contacts

    @property
    def conditions(self) -> Mapping[str, list[cp.Constraint]]:
        """The CVXPY constraints of each condition that applies, by name."""
        named = self._form.conditions.items()
        return MappingProxyType(
            {name: list(constraints) for name, constraints in named if constraints}
        )

    def between(self, who: Mapping[str, Any], whom: Mapping[str, Any]) -> cp.Expression:
        """The mean daily contacts that a person among `who` has with everyone among `whom`.

        Each maps axes to a label or a list of labels. An empty mapping means everyone.
        """
        index, people = self._demands.strata.index, self._demands.people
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
        from .convex_path import ConvexSolve
        from .diagnosis import exact_solver

        form = self._form
        expression = form.checked_expression(expression, "expression")
        if not expression.is_affine():
            raise InputError("expression must be linear in the contacts, like model.between(...)")
        own, shown = form.checked_constraints(constraints), form.ratio.value
        try:
            return ConvexSolve(form, own, _names(without), exact_solver(own)).bounds(expression)
        finally:
            form.ratio.save_value(shown)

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
            Your own convex constraints, built from `contacts` or `between`.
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
        dropped = _names(without)
        named = isinstance(objective, str)
        if named and objective not in OBJECTIVES:
            raise unknown("objective", objective, OBJECTIVES)
        if max_iterations is not None:
            max_iterations = as_count(max_iterations, "max_iterations")
        own = list(constraints) if isinstance(constraints, Iterable) else [constraints]
        plain = named and objective == "entropy" and not own and not solver_options
        plain = plain and dropped <= {"homophily", "proportionality"}
        asks_newton = str(solver).lower() == "newton"
        if asks_newton and not plain:
            raise InputError("solver='newton' solves only plain 'entropy': leave solver out")
        try:
            if plain and (solver is None or asks_newton):
                solution = self._by_newton(dropped, max_iterations or newton.MAX_ITERATIONS)
            else:
                solution = self._by_cvxpy(
                    objective, own, dropped, solver, solver_options, max_iterations
                )
        except BaseException:
            if "_form" in vars(self):  # no unchecked value may stay on show
                self._form.ratio.save_value(None)
            raise
        if idle := [str(equation) for equation in self._demands.equations if equation.vacuous]:
            warn(f"{listing(idle)} has no effect, as there are no such contacts to move")
        return solution

    def _by_newton(self, without: set[str], max_iterations: int) -> Solution:
        demands = self._demands
        asked = demands.with_equations([]) if "homophily" in without else demands
        total, history = newton_path.solve(asked, max_iterations)
        if "_form" in vars(self):
            self._form.set_values(divide(total, demands.proportionate), {})
        value = history[-1].objective
        contacts = divide(total, demands.people[:, None])
        found = guarantee.residuals(contacts, demands, without)
        return self._checked(contacts, found, "entropy", value, "newton", len(history) - 1, history)

    def _by_cvxpy(
        self,
        objective: Any,
        constraints: list[Any],
        without: set[str],
        solver: str | None,
        options: Mapping[str, Any] | None,
        max_iterations: int | None,
    ) -> Solution:
        form = self._form
        from .._solvers.call import violation
        from .convex_path import ConvexSolve
        from .formulation import checked_solver

        own = form.checked_constraints(constraints)
        solver = checked_solver(solver) if solver else None
        goal, name = objective, objective
        if not isinstance(objective, str):
            goal, name = form.checked_expression(objective, "objective"), "custom"
            if not goal.is_convex():
                raise InputError(
                    "the objective is not convex by CVXPY's rules: minimise a convex expression, "
                    "such as cp.sum_squares(...) of an affine one"
                )
        run = ConvexSolve(form, own, without, solver, options, max_iterations)
        ratio, value = run.run(goal)
        contacts = self._demands.proportionate_means * ratio
        found = guarantee.residuals(contacts, self._demands, without)
        if own:
            found["constraints"] = violation(own)
        if name == "custom":
            value = float(np.sum(objective.value))
        return self._checked(contacts, found, name, value, run.solver, run.iterations, run.history)

    def _checked(
        self,
        contacts: Array,
        residuals: dict[str, float],
        objective: str,
        value: float,
        solver: str,
        iterations: int,
        history: list[Iteration],
    ) -> Solution:
        guarantee.enforce(contacts, residuals, solver)
        demands = self._demands
        matrix = from_parts(contacts, demands.people, demands.strata)
        balancing = demands.balancing.copy()
        return Solution(matrix, objective, value, residuals, iterations, solver, balancing, history)

    def __repr__(self) -> str:
        demands = self._demands
        asked = "; ".join(map(str, demands.equations[:4])) or "no homophily"
        more = f"; and {len(demands.equations) - 4} more" if len(demands.equations) > 4 else ""
        axes = " x ".join(demands.strata.index.names)
        return f"Model: {demands.size} strata ({axes}), {asked}{more}"


def _names(without: Iterable[str]) -> set[str]:
    names = [without] if isinstance(without, str) else list(without)
    for name in names:
        if name not in CONDITIONS:
            raise unknown("condition in without", name, CONDITIONS)
    return set(names)
