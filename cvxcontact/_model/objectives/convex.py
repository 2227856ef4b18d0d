"""Any convex objective, and the choice among its minimisers: the nearest, whatever the solver."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain

import numpy as np
from scipy import sparse

from ..._arrays import Array
from ..._errors import InputError, SolveError
from ..._lazy import cp
from ..._solvers.convex.call import UnboundedError
from ..._solvers.convex.magnitudes import normalised_goal, violation
from ..._solvers.convex.program import Point, Program, Quadratic
from ..._solvers.system import Iteration
from ..solving.feasible_set import FeasibleSet
from . import entropy

_PULL = 1e-5
_SAME_VALUE = 2e-9  # for a goal of size 1


def minimise(feasible: FeasibleSet, goal: cp.Expression) -> Point:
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
    chosen = _nearest_minimiser(feasible, posed, best, entropy.solution(feasible))
    return tie_broken(feasible, posed, size, best, chosen)


def least(feasible: FeasibleSet, goal: cp.Expression) -> Point:
    """Some minimiser."""
    program = feasible.program
    try:
        point = program.minimise(goal, feasible.origin, _contact_units(feasible, program))
    except UnboundedError:
        raise InputError("the objective has no least value: bound its variables") from None
    return feasible.repaired(point)


def tie_broken(
    feasible: FeasibleSet, goal: cp.Expression, size: float, best: Point, point: Point
) -> Point:
    """The optimum of `size * goal`, from the solver's minimiser and the one that was chosen."""
    change = np.abs(feasible.inputs.proportionate_means * (point.ratio - best.ratio)).max()
    first, last = (size * feasible.evaluate(goal, at) for at in (best, point))
    history = [Iteration(first, np.nan, "optimal"), Iteration(last, float(change), "tie broken")]
    # Every minimiser has the same dual values.
    duals, iterations = best.with_goal_times(size).duals, best.iterations + point.iterations
    return replace(point, duals=duals, history=history, iterations=iterations)


def _contact_units(feasible: FeasibleSet, program: Program) -> Array:
    """Units in which a step of 1 moves the mean contacts by 1."""
    return 1 / np.sqrt(program.unknowns.sum(feasible.inputs.proportionate_means**2))


def nearest(feasible: FeasibleSet, program: Program, origin: Array, centre: Array | float) -> Point:
    """The point of a program whose mean contacts are nearest to those of `centre`."""
    unit = _contact_units(feasible, program)
    slope = program.unknowns.sum(feasible.inputs.proportionate_means**2 * (origin - centre))
    distance = Quadratic(sparse.diags_array(unit**-2).tocsr(), slope)
    return feasible.repaired(program.minimise(distance, origin, unit))


def nearest_like(feasible: FeasibleSet, goal: cp.Expression, best: Point, centre: Array) -> Point:
    """The nearest minimiser among those that share the arguments of a goal's curved atoms.

    Where these atoms are strictly convex and all count, every minimiser does.
    """
    value = feasible.evaluate(goal, best)
    rest, held = _linear_part(goal)
    if not rest.is_constant():
        held.append(rest <= value)
    program = feasible.program.subject_to(held)
    return nearest(feasible, program.restricted(np.logical_not(best.active)), best.ratio, centre)


def pulled(feasible: FeasibleSet, goal: cp.Expression, centre: Array, strength: float) -> Point:
    """Minimise a goal plus a slight pull towards the centre.

    That is near the nearest minimiser of any convex goal, but not exactly on it.
    """
    means, program = feasible.inputs.proportionate_means, feasible.program
    pull = strength * cp.sum_squares(feasible.form.contacts - means * centre)
    point = program.minimise(goal + pull, feasible.origin, _contact_units(feasible, program))
    return feasible.repaired(point)


def _nearest_minimiser(
    feasible: FeasibleSet, goal: cp.Expression, best: Point, centre: Point
) -> Point:
    """The nearest minimiser of any convex goal of size 1, given one minimiser."""
    least, means = feasible.evaluate(goal, best), feasible.inputs.proportionate_means

    def is_least(point: Point) -> bool:
        value = feasible.evaluate(goal, point)
        # Outside its domain an atom can still have a value, as `inv_pos` has below 0.
        is_defined = all(violation(limit) <= 1e-7 for limit in goal.domain)
        return is_defined and value <= least + _SAME_VALUE + 1e-11 * abs(least)

    def distance(point: Point) -> float:
        return float(np.linalg.norm(means * (point.ratio - centre.ratio)))

    def polished(point: Point) -> Point | None:
        try:
            minimiser = nearest_like(feasible, goal, point, centre.ratio)
        except SolveError:  # the minimisers are too thin a set, as where they touch a cone
            return None
        fits = feasible.evaluate(goal, minimiser) <= least + 1e-6 * max(abs(least), 1)
        return minimiser if fits and feasible.contains(minimiser) else None

    has_every_variable = all(variable in centre.others for variable in best.others)
    if has_every_variable and is_least(centre) and feasible.contains(centre):
        return centre
    exact = polished(best)
    if exact is not None and goal.is_pwl():
        return exact
    # A goal can be flat in a curved atom, as `huber` is in its tails and `maximum` in its lesser
    # argument. Then a pull finds a minimiser that is nearer.
    try:
        other = pulled(feasible, goal, centre.ratio, _PULL / np.mean(means**2))
    except SolveError:
        return exact or best
    if not feasible.contains(other):
        return exact or best
    if exact is None:
        close = feasible.evaluate(goal, other) <= least + 1e-7 * max(abs(least), 1)
        return other if close else best
    if is_least(other) and distance(other) < distance(exact) - 1e-4 * np.linalg.norm(means):
        return polished(other) or other
    return exact


def _linear_part(goal: cp.Expression) -> tuple[cp.Expression, list[cp.Constraint]]:
    """A convex goal's piecewise linear part, and constraints that hold the rest where it is.

    The variables hold a minimiser. Where the goal is strictly convex in an affine argument, all
    minimisers share that argument.
    """
    if goal.is_pwl():
        return goal, []
    if all(argument.is_affine() for argument in goal.args):
        return cp.Constant(goal.value), [a == a.value for a in goal.args if not a.is_constant()]
    arguments, held_by_argument = zip(*map(_linear_part, goal.args), strict=True)
    rest, held = goal.copy(list(arguments)), list(chain(*held_by_argument))
    if rest.is_pwl():
        return rest, held
    varying = [argument for argument in rest.args if not argument.is_constant()]
    held += [a <= a.value if a.is_convex() else a >= a.value for a in varying]
    return cp.Constant(goal.value), held
