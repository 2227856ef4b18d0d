"""Solving through CVXPY: an objective's optimum, with its dual values, and bounds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, divide
from ..._errors import InputError, SolveError, listing, warn
from ..._lazy import cp
from ..._solvers.convex.call import Solver, UnboundedError
from ..._solvers.convex.magnitudes import Normalised, normalised_goal
from ..._solvers.convex.program import Duals
from ..evidence import prior_only
from ..formulation import Formulation
from ..guarantee import TOLERANCES
from ..homophily import Labelled
from ..infeasibility.elastic import exact_solver
from ..objectives import OBJECTIVES, custom
from ..problem import Problem
from .expressions import checked_constraints, checked_expression
from .feasible_set import FeasibleSet, Optimum

_RARE = 1e-5  # of its group: a stratum this rare enters the equations below a solver's accuracy


class Solved(NamedTuple):
    """An optimum, its violation of the user's constraints, and the prices of homophily.

    `prices` takes 1, or -1 if the user's objective was the negative of what was minimised.
    """

    optimum: Optimum
    violation: float
    prices: Callable[[int], dict[str, Labelled]]


def solve(
    form: Formulation,
    problem: Problem,
    objective: str | cp.Expression,
    constraints: Sequence[cp.Constraint],
    solver: Solver,
    max_iterations: int | None,
) -> Solved:
    """Minimise an objective. The variables and the constraints' dual values are left there."""
    minimise = _minimiser(objective, problem)
    feasible = FeasibleSet.of(form, problem, [Normalised.of(c) for c in constraints], solver)
    feasible = replace(feasible, max_iterations=max_iterations or feasible.max_iterations)
    for _ in range(10):
        with _explaining_failure(feasible):
            optimum = minimise(feasible)
        violation = feasible.violation(optimum.point)
        if violation <= TOLERANCES["constraints"]:
            break
        # A steep constraint, such as an exponential, is far smaller where it binds.
        resized = feasible.resized_at(optimum.point)
        if resized is None:
            break
        feasible = resized
    if violation > TOLERANCES["constraints"]:
        feasible.raise_if_empty()
    # Entropy is solved in relative terms, and a value of 0 is an optimum beyond doubt.
    if isinstance(objective, str) and objective != "entropy" and optimum.value > 1e-9:
        _warn_of_rare_strata(objective, problem)
    duals = optimum.point.duals
    for k, constraint in enumerate(feasible.constraints):
        constraint.save_duals(None if duals is None else duals.further[k])
    of_conditions = None if duals is None else duals._replace(further=[])
    rows = feasible.rows.get("homophily", slice(0))
    prices = partial(_prices, problem, of_conditions, rows, optimum.slopes)
    return Solved(optimum, violation, prices)


def _minimiser(
    objective: str | cp.Expression, problem: Problem
) -> Callable[[FeasibleSet], Optimum]:
    if isinstance(objective, str):
        prior_only.refuse_for(objective, problem.inputs)
        return OBJECTIVES[objective]
    prior_only.warn_for("your objective", problem.inputs)
    return partial(custom.minimise, goal=objective)


def bounds(
    form: Formulation,
    problem: Problem,
    expression: cp.Expression,
    constraints: Iterable[cp.Constraint],
) -> tuple[float, float]:
    """The least and the greatest value of a linear expression."""
    expression = checked_expression(expression, "expression", form.ratio)
    if not expression.is_affine():
        raise InputError("expression must be linear in the contacts, like model.between(...)")
    checked = checked_constraints(constraints, form.ratio)
    prior_only.warn_for("the bounds", problem.inputs)
    normalised = [Normalised.of(constraint) for constraint in checked]
    feasible = FeasibleSet.of(form, problem, normalised, exact_solver(checked))
    goal, ends = normalised_goal(expression)[0], []
    for sign in (1, -1):
        with _explaining_failure(feasible):
            try:
                point = feasible.program.minimise(sign * goal, feasible.origin)
            except UnboundedError:
                ends.append(-sign * np.inf)
                continue
            if feasible.violation(point) > 10 * TOLERANCES["constraints"]:
                raise SolveError("the solver's bound breaks the constraints: simplify them")
            ends.append(feasible.evaluate(expression, point))
    return min(ends) + 0.0, max(ends) + 0.0  # adding 0 turns -0.0 into 0.0


@contextmanager
def _explaining_failure(feasible: FeasibleSet) -> Iterator[None]:
    try:
        yield
    except SolveError:
        feasible.raise_if_empty()
        raise


def _prices(
    problem: Problem, duals: Duals | None, rows: slice, slopes: Array | float, sign: int
) -> dict[str, Labelled]:
    """The derivative of the least objective by each value of homophily, times `sign`."""
    multipliers: Array = np.full(len(problem.values), np.nan)
    if duals is not None and problem.homophily:
        multipliers = duals.of_equations()[rows]
    slopes = np.resize(slopes, len(multipliers))
    prices = {}
    for equations, places in problem.by_attribute(np.arange(len(multipliers))):
        # At 1 and -1 the cells are emptied before the solver sees the equation.
        per_contact = divide(multipliers[places], equations.scales)
        per_contact = np.where(equations.targets > 0, per_contact, np.nan)
        derivatives = equations.per_unit(per_contact) + slopes[places]
        prices[equations.attribute.name] = equations.labelled(sign * derivatives)
    return prices


def _warn_of_rare_strata(objective: str, problem: Problem) -> None:
    shares = problem.inputs.shares.ravel()
    if (rare := (shares > 0) & (shares < _RARE)).any():
        warn(
            f"{objective!r} barely determines the contacts of strata as rare as "
            f"{listing(problem.inputs.strata.index[rare], 2)}, so these can depend on the "
            "solver: prefer 'entropy', or set such prevalences to 0"
        )
