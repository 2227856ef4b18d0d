"""A convex objective of the user's own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._errors import InputError, SolveError
from ..._lazy import cp
from ..._solvers.convex.call import UnboundedError
from ..._solvers.convex.magnitudes import normalised_goal
from ..._solvers.convex.program import Point
from ..._solvers.system import Iteration
from ..solving import ties
from ..solving.feasible_set import FeasibleSet, Optimum
from ..solving.polish import repaired
from . import entropy


def minimise(feasible: FeasibleSet, goal: cp.Expression) -> Optimum:
    """Minimise the goal at size 1, and take the minimiser nearest the entropy solution."""
    posed, size = normalised_goal(goal, {feasible.form.ratio: entropy.solution(feasible).ratio})
    best = least(feasible, posed)
    # A steep goal, such as an exponential, is far smaller where it is least.
    for _ in range(10):
        closer, smaller = normalised_goal(goal, {feasible.form.ratio: best.ratio, **best.others})
        if smaller > 1e-3 * size:
            break
        try:
            best, posed, size = least(feasible, closer), closer, smaller
        except SolveError:
            break
    choose = partial(ties.nearest_minimiser, feasible, posed)
    return with_ties_broken(feasible, posed, size, choose, best)


def least(feasible: FeasibleSet, goal: cp.Expression) -> Point:
    """Some minimiser."""
    program = feasible.program
    try:
        point = program.minimise(goal, feasible.origin, ties.contact_units(feasible, program))
    except UnboundedError:
        raise InputError("the objective has no least value: bound its variables") from None
    return repaired(feasible, point)


def with_ties_broken(
    feasible: FeasibleSet,
    goal: cp.Expression,
    size: float,
    choose: Callable[[Point, Point], Point],
    best: Point | None = None,
) -> Optimum:
    """The optimum of `size * goal`. `choose` takes a minimiser and the entropy solution."""
    centre = entropy.solution(feasible)
    best = best or least(feasible, goal)
    point = choose(best, centre)
    change = np.abs(feasible.inputs.proportionate_means * (point.ratio - best.ratio)).max()
    first, last = (size * feasible.evaluate(goal, at) for at in (best, point))
    history = [Iteration(first, np.nan, "optimal"), Iteration(last, float(change), "tie broken")]
    # Every minimiser has the same dual values.
    point = replace(point, duals=best.with_goal_times(size).duals)
    return Optimum(point, last, history, best.iterations + point.iterations)
