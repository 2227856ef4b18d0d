"""Solving through CVXPY: an objective's optimum, with its dual values, and bounds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._arrays import Array, divide
from ..._errors import InputError, SolveError, listing, warn
from ..._lazy import cp
from ..._matrices.evidence.forms import Odds
from ..._solvers.convex.call import Solver, UnboundedError
from ..._solvers.convex.magnitudes import normalised_goal
from ..._solvers.convex.program import Duals, Point
from ..formulation import Formulation
from ..guarantee import TOLERANCES
from ..inputs import Inputs
from ..objectives import OBJECTIVES, convex
from ..objectives.specific_homophily import SpecificHomophily
from ..problem import Problem
from ..solution import Prices, Solution, checked_solution
from .expressions import checked_expression, checked_goal
from .feasible_set import FeasibleSet

_GIVE_A_NUMBER = "measure its homophily on the default result, and give that number instead"
_RARE = 1e-5  # of its group: a stratum this rare enters the equations below a solver's accuracy


def solution(
    form: Formulation,
    problem: Problem,
    objective: str | cp.Expression | cp.Minimize | cp.Maximize,
    constraints: Sequence[cp.Constraint],
    solver: Solver,
    max_iterations: int | None,
) -> Solution:
    """An objective's optimum, checked. The variables and the dual values are left there."""
    name, sign = "custom", 1
    if isinstance(objective, str):
        if objective != "entropy" and (ignored := _prior_only(problem.inputs)):
            raise InputError(
                f"the objective {objective!r} would ignore {ignored}, which fix no count of "
                f"contacts: use 'entropy', or {_GIVE_A_NUMBER}"
            )
        name, minimise = objective, OBJECTIVES[objective]
    else:
        goal, sign = checked_goal(objective, form.ratio)
        warn_if_prior_only("your objective", problem.inputs)
        minimise = partial(convex.minimise, goal=goal)
    feasible = FeasibleSet.of(form, problem, constraints, solver)
    point, violation = _optimum(replace(feasible, max_iterations=max_iterations), minimise)
    value = point.history[-1].objective
    # Entropy is solved in relative terms, and a value of 0 is an optimum beyond doubt.
    if name not in ("entropy", "custom") and value > 1e-9:
        _warn_of_rare_strata(name, problem)
    duals = None if point.duals is None else point.duals._replace(further=[])
    slopes = np.zeros(len(problem.values))
    if name == "specific-homophily" and problem.homophily:  # whose terms depend on `h` themselves
        slopes = SpecificHomophily(problem).slopes(point.ratio)
    return checked_solution(
        problem,
        problem.inputs.proportionate_means * point.ratio,
        objective=name,
        value=value if isinstance(objective, str) else float(np.sum(objective.value)),
        solver=point.solved_by or solver.name,
        iterations=point.iterations,
        history=list(point.history),
        prices=partial(_prices, problem, duals, slopes, sign),
        violation=violation if constraints else None,
    )


def _optimum(
    feasible: FeasibleSet, minimise: Callable[[FeasibleSet], Point]
) -> tuple[Point, float]:
    """The optimum, and its violation of the user's constraints, which get their dual values."""
    for _ in range(10):
        with feasible.explaining_failure():
            point = minimise(feasible)
        violation = feasible.violation(point)
        # A steep constraint, such as an exponential, is far smaller where it binds.
        if violation <= TOLERANCES["constraints"] or not (resized := feasible.resized_at(point)):
            break
        feasible = resized
    if violation > TOLERANCES["constraints"]:
        feasible.raise_if_empty()
    for k, constraint in enumerate(feasible.constraints):
        constraint.save_duals(None if point.duals is None else point.duals.further[k])
    return point, violation


def bounds(
    form: Formulation, problem: Problem, expression: cp.Expression, constraints: object
) -> tuple[float, float]:
    """The least and the greatest value of a linear expression."""
    expression = checked_expression(expression, "expression", form.ratio)
    if not expression.is_affine():
        raise InputError("expression must be linear in the contacts, like model.between(...)")
    warn_if_prior_only("the bounds", problem.inputs)
    feasible = FeasibleSet.of(form, problem, constraints)
    goal, ends = normalised_goal(expression)[0], []
    for sign in (1, -1):
        with feasible.explaining_failure():
            try:
                point = feasible.program.minimise(sign * goal, feasible.origin)
            except UnboundedError:
                ends.append(-sign * np.inf)
                continue
            if feasible.violation(point) > 10 * TOLERANCES["constraints"]:
                raise SolveError("the solver's bound breaks the constraints: simplify them")
            ends.append(feasible.evaluate(expression, point))
    return min(ends) + 0.0, max(ends) + 0.0  # adding 0 turns -0.0 into 0.0


def _prices(problem: Problem, duals: Duals | None, slopes: Array, sign: int) -> Prices:
    """The derivative of the least objective by each value of homophily, times `sign`."""
    multipliers: Array = np.full(len(problem.values), np.nan)
    if duals is not None and problem.homophily:
        multipliers = duals.equations.multipliers(duals.gradient)[-len(multipliers) :]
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


def warn_if_prior_only(what: str, inputs: Inputs) -> None:
    """Warn that `what`, such as a bound, runs over every homophily."""
    if ignored := _prior_only(inputs):
        warn(
            f"{ignored} fix no count of contacts, so every homophily is open to {what}. To hold "
            f"it, {_GIVE_A_NUMBER}"
        )


def _prior_only(inputs: Inputs) -> str:
    """`Odds` and a survey's fit act through the prior, so only 'entropy' sees them."""
    names = [
        a.name
        for a in inputs.attributes
        if isinstance(a.homophily, Odds) or (a.homophily is None and a.name in inputs.estimates)
    ]
    return f"the odds or the survey's pattern of {listing(names)}" if names else ""
