"""The open model: a base matrix, attributes, and the conditions that follow from them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from threading import RLock
from types import MappingProxyType
from weakref import WeakKeyDictionary

from .._arrays import as_count, as_number, divide
from .._errors import InputError, noted_warnings, unknown
from .._ingest.by_stratum import ByStratum, factors_by_stratum, shares_by_stratum
from .._labels.labels import Selection
from .._lazy import cp
from .._matrices.attribute import Attribute
from .._matrices.matrix import ContactMatrix
from .._matrices.record.events import Method
from .._matrices.record.origins import with_record
from .._matrices.selection import chosen_strata
from .._progress import working
from . import limits, recording
from .conditions import CONDITIONS
from .formulation import Formulation
from .homophily import warn_if_idle, warn_if_measured_otherwise
from .inputs import Inputs
from .objectives import OBJECTIVES
from .problem import Problem
from .range_of_r import ReproductionRange, reproduction_range
from .solution import Solution
from .solving import by_cvxpy, by_newton
from .solving.expressions import checked_solver, listed

# Kept outside the models, since a lock can be neither pickled nor copied.
_LOCKS: WeakKeyDictionary[Model, RLock] = WeakKeyDictionary()


class Model:
    """All meaningful matrices over a base's groups and some attributes, as a CVXPY model.

    A stratum is a group with one level of each attribute. A matrix between strata is meaningful
    if it meets the `conditions`. Threads that share a model take turns, and an expression's
    `.value` shows the last solve of any of them.

    Parameters
    ----------
    base : ContactMatrix
        It is first made reciprocal, as by `ContactMatrix.balanced`.
    *attributes : Attribute

    Examples
    --------
    >>> model = cc.Model(*cc.examples.running_example())
    >>> who = {"age": "old", "vaccinated": False}
    >>> contacts = model.between(who, {"age": "young"})
    >>> solution = model.solve(constraints=[contacts <= 5])
    >>> round(float(contacts.value), 4)
    5.0
    """

    def __init__(self, base: ContactMatrix, *attributes: Attribute) -> None:
        with noted_warnings() as self._warnings:
            self._inputs = Inputs(base, attributes)
            self._problem = Problem.of(self._inputs)
        self._formulation: Formulation | None = None

    @property
    def _lock(self) -> RLock:
        """Held by whatever sets the variable's value, which all of a model's expressions share."""
        return _LOCKS.setdefault(self, RLock())

    @property
    def _form(self) -> Formulation:
        with self._lock:
            self._formulation = self._formulation or Formulation(self._problem)
        return self._formulation

    @property
    def contacts(self) -> cp.Expression:
        """The mean contacts between strata, as a CVXPY expression. Base groups vary slowest."""
        return self._form.contacts

    @property
    def conditions(self) -> Mapping[str, list[cp.Constraint]]:
        """The CVXPY constraints of each condition that applies, by name.

        'reciprocity': two strata count the same contacts between them. 'totals': each stratum
        makes its share of its group's contacts. 'pattern': the strata sum to the base.
        'homophily', 'mixing' and 'reported': those arguments of each `Attribute` hold.
        'proportionality': an attribute with none of them does not affect whom people meet.
        """
        return MappingProxyType({name: list(c) for name, c in self._form.conditions.items()})

    def between(self, who: Selection, whom: Selection) -> cp.Expression:
        """The mean daily contacts that a person among `who` has with everyone among `whom`.

        Each maps axes to a label or a list of labels. An empty mapping means everyone. An age
        band, such as '65+', stands for the groups within it.
        """
        strata = self._inputs.strata
        weights = self._inputs.people * chosen_strata(strata, who, "who")
        if not weights.any():
            raise InputError(f"who={who!r} has nobody in it, and so no mean contacts: widen it")
        return weights / weights.sum() @ self.contacts @ (1.0 * chosen_strata(strata, whom, "whom"))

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
        problem = self._without(without)
        with self._lock, self._form.keeping_values(), working("Finding the bounds"):
            return by_cvxpy.bounds(self._form, problem, expression, constraints)

    def reproduction_range(
        self,
        transmission: float,
        recovery: float,
        *,
        susceptibility: ByStratum | None = None,
        infectiousness: ByStratum | None = None,
        immune: ByStratum | None = None,
        constraints: Iterable[cp.Constraint] = (),
        starts: int | None = None,
    ) -> ReproductionRange:
        """The `least` R of any meaningful matrix, the greatest `found`, and a proven `ceiling`.

        The rates and factors are those of `reproduction_number`. The greatest R is not a convex
        problem: more `starts` may find a greater. The default is 12, and fewer past 32 strata.

        Examples
        --------
        >>> model = cc.Model(*cc.examples.running_example())
        >>> protected = {"vaccinated": {True: 0.2}}
        >>> ends = model.reproduction_range(1, 1, susceptibility=protected)
        >>> round(ends.least, 4), round(ends.found, 4)
        (13.2633, 19.0)
        """
        limits.check(self._inputs.size, limits.REPRODUCTION)
        strata, people = self._inputs.strata, self._inputs.people
        rates = (
            as_number(transmission, "transmission")
            / as_number(recovery, "recovery", positive=True)
            * factors_by_stratum(susceptibility, strata, people, "susceptibility")
            * factors_by_stratum(infectiousness, strata, people, "infectiousness")
            * (1 - shares_by_stratum(immune, strata, people, "immune"))
        )
        with self._lock, self._form.keeping_values(), working("Finding the range of R"):
            return reproduction_range(self._form, self._problem, constraints, rates, starts)

    def solve(
        self,
        objective: str | cp.Expression | cp.Minimize | cp.Maximize = "entropy",
        *,
        constraints: Iterable[cp.Constraint] = (),
        without: Iterable[str] = (),
        solver: str | None = None,
        max_iterations: int | None = None,
        solver_options: Mapping[str, object] | None = None,
    ) -> Solution:
        """Find the best meaningful matrix, and check it.

        Parameters
        ----------
        objective : str or CVXPY expression
            What to minimise. 'entropy' is the relative entropy from mixing that ignores the
            attributes. 'specific-homophily' keeps each stratum's homophily towards each group near
            the overall one, and 'balance' keeps a group's strata alike in their contacts by group.
            'least-squares' is the sum of squared contacts. An expression must be convex. Ties go
            to the matrix nearest the solution for 'entropy'.
        constraints : list of CVXPY constraints
            Your own convex constraints, built from `contacts` or `between`. Each gets its
            `dual_value`, in the units of the objective.
        without : list of str
            Names of `conditions` to drop.
        solver : str, optional
            A CVXPY solver. The default is Clarabel, but with the model's own conditions alone,
            'entropy' and 'specific-homophily' have faster methods of their own.
        max_iterations : int, optional
            The most steps for 'entropy' and 'specific-homophily'. The default is 500, or 200 for
            the faster method of 'entropy', which is Newton's.
        solver_options : dict, optional
            Passed to the CVXPY solver.

        Raises
        ------
        InfeasibleError
            If no matrix meets the conditions and the constraints.
        SolveError
            If the solver stalls, or its answer fails the checks.
        """
        problem, given = self._without(without), listed(constraints)
        takes_newton = _takes_newton(problem, objective, solver, bool(given or solver_options))
        most = None if max_iterations is None else as_count(max_iterations, "max_iterations")
        with self._lock, noted_warnings() as warned, working("Solving"):
            try:
                if takes_newton:
                    solution = by_newton.solution(problem, most)
                    self._show(solution.matrix)
                else:
                    chosen, form = checked_solver(solver, solver_options), self._form
                    solution = by_cvxpy.solution(form, problem, objective, given, chosen, most)
            except BaseException:  # no unchecked value may stay on show
                self._show(None)
                for constraint in given:
                    for dual in getattr(constraint, "dual_variables", ()):
                        dual.save_value(None)
                raise
            warn_if_idle(self._problem.homophily)
            if not problem.suits_newton:
                warn_if_measured_otherwise(problem.homophily, solution.matrix)
        method = Method(
            objective=solution.objective,
            solver=solution.solver,
            residuals=tuple(solution.residuals.items()),
            value=solution.objective_value,
            iterations=solution.iterations,
            constraints=len(given),
            dropped=tuple(name for name in self._problem.names if name not in problem.names),
        )
        record = recording.stratified(self._inputs, method, [*self._warnings, *warned])
        return replace(solution, matrix=with_record(solution.matrix, record))

    def _without(self, conditions: Iterable[str]) -> Problem:
        names = [conditions] if isinstance(conditions, str) else list(conditions)
        for name in names:
            if name not in CONDITIONS:
                raise unknown("condition in without", name, CONDITIONS)
        return self._problem.without(names)

    def _show(self, matrix: ContactMatrix | None) -> None:
        """Let the `.value` of every expression show a matrix, if there are any expressions yet."""
        if self._formulation:
            means = self._inputs.proportionate_means
            self._form.set_values(None if matrix is None else divide(matrix.to_numpy(), means), {})

    def __repr__(self) -> str:
        values = self._problem.describe_values()
        asked = "; ".join(values[:4]) or "no homophily"
        more = f"; and {len(values) - 4} more" if len(values) > 4 else ""
        axes = " x ".join(self._inputs.strata.index.names)
        return f"Model: {self._inputs.size} strata ({axes}), {asked}{more}"


def _takes_newton(
    problem: Problem, objective: object, solver: str | None, has_extras: bool
) -> bool:
    """Whether a solve goes to Newton's method, which takes only plain 'entropy'."""
    name = objective if isinstance(objective, str) else None
    if name is not None and name not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    is_plain = name == "entropy" and problem.suits_newton and not has_extras
    if str(solver).lower() != "newton":
        return is_plain and solver is None
    if not is_plain:
        raise InputError("solver='newton' solves only plain 'entropy': leave solver out")
    return True
