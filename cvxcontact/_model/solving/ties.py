"""Choosing among an objective's minimisers: the one nearest a centre, whatever the solver."""

from __future__ import annotations

from itertools import chain

import numpy as np
from scipy import sparse

from ..._arrays import Array
from ..._errors import SolveError
from ..._lazy import cp
from ..._solvers.convex.program import Point, Program, Quadratic
from .feasible_set import FeasibleSet
from .polish import repaired

_PULL = 1e-5
_SAME_VALUE = 2e-9  # for a goal of size 1


def contact_units(feasible: FeasibleSet, program: Program) -> Array:
    """Units in which a step of 1 moves the mean contacts by 1."""
    return 1 / np.sqrt(program.unknowns.sum(feasible.inputs.proportionate_means**2))


def nearest(feasible: FeasibleSet, program: Program, origin: Array, centre: Array | float) -> Point:
    """The point of a program whose mean contacts are nearest to those of `centre`."""
    unit = contact_units(feasible, program)
    slope = program.unknowns.sum(feasible.inputs.proportionate_means**2 * (origin - centre))
    distance = Quadratic(sparse.diags_array(unit**-2).tocsr(), slope)
    return repaired(feasible, program.minimise(distance, origin, unit))


def nearest_like(feasible: FeasibleSet, goal: cp.Expression, best: Point, centre: Array) -> Point:
    """The nearest minimiser among those that share the arguments of a goal's curved atoms.

    Where these atoms are strictly convex and all count, every minimiser does.
    """
    value = feasible.evaluate(goal, best)
    rest, pins = _pinned(goal)
    if not rest.is_constant():
        pins.append(rest <= value)
    program = feasible.program.subject_to(pins)
    return nearest(feasible, program.restricted(np.logical_not(best.active)), best.ratio, centre)


def pulled(feasible: FeasibleSet, goal: cp.Expression, centre: Array, strength: float) -> Point:
    """Minimise a goal plus a slight pull towards the centre.

    That is near the nearest minimiser of any convex goal, but not exactly on it.
    """
    means, program = feasible.inputs.proportionate_means, feasible.program
    pull = strength * cp.sum_squares(feasible.form.contacts - means * centre)
    point = program.minimise(goal + pull, feasible.origin, contact_units(feasible, program))
    return repaired(feasible, point)


def nearest_minimiser(
    feasible: FeasibleSet, goal: cp.Expression, best: Point, centre: Point
) -> Point:
    """The nearest minimiser of any convex goal of size 1, given one minimiser."""
    least, means = feasible.evaluate(goal, best), feasible.inputs.proportionate_means

    def is_least(point: Point) -> bool:
        return feasible.evaluate(goal, point) <= least + _SAME_VALUE + 1e-11 * abs(least)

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


def _pinned(goal: cp.Expression) -> tuple[cp.Expression, list[cp.Constraint]]:
    """A convex goal's piecewise linear part, and pins on the rest. The variables hold a minimiser.

    Where the goal is strictly convex in an affine argument, all minimisers share that argument.
    """
    if goal.is_pwl():
        return goal, []
    if all(argument.is_affine() for argument in goal.args):
        return cp.Constant(goal.value), [a == a.value for a in goal.args if not a.is_constant()]
    arguments, pins_by_argument = zip(*map(_pinned, goal.args), strict=True)
    rest, pins = goal.copy(list(arguments)), list(chain(*pins_by_argument))
    if rest.is_pwl():
        return rest, pins
    varying = [argument for argument in rest.args if not argument.is_constant()]
    pins += [a <= a.value if a.is_convex() else a >= a.value for a in varying]
    return cp.Constant(goal.value), pins
