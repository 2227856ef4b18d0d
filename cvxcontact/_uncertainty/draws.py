"""A draw is a noisy prior, projected on to the conditions that are held fixed.

Sampled evidence is drawn first, and then held. Borrowed evidence is not held. The prior is the
default matrix, which meets it, so a draw's own evidence is the given one with the noise on it.
Draws that hold no table, and whose every `h` is one number, are solved and checked in stacks.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import TypeAlias, cast

import numpy as np

from .._arrays import Array, divide
from .._errors import InfeasibleError, SolveError
from .._matrices.evidence.forms import Odds, odds_table
from .._matrices.matrix import ContactMatrix, from_parts
from .._matrices.record.events import HomophilyUsed, Method, Stratified
from .._matrices.tally import extra_cross, homophily_of
from .._model import guarantee, recording
from .._model.evidence import by_own_levels
from .._model.guarantee import SLACK, TOLERANCES
from .._model.homophily import warn_if_idle
from .._model.inputs import Inputs
from .._model.problem import Problem
from .._model.range_programs import range_of
from .._model.solving import by_newton
from .._solvers.entropy import newton, stacked
from .noise import NoiseSource, Streams
from .uncertainty import Uncertainty

_SWEEPS = 4  # of scaling a prior towards a reported table
_AT_AN_EDGE = 0.01  # a homophily that leaves less of a cell is near the end of its range
_MOST_SIDES = 4  # of a box of values whose corners are tried
_STACKED = {"reciprocity", "totals", "pattern", "homophily", "proportionality"}
_MOST_STRATA = 200  # past this, a solve's time is no longer overhead

DrawnHomophily: TypeAlias = Mapping[str, float | Odds]
"""The drawn homophily of some attributes, by name."""
Made: TypeAlias = tuple[ContactMatrix, bool]
"""A checked matrix, and whether its drawn activity had to be halved or dropped."""
_Checked: TypeAlias = tuple[Array, dict[str, float]]


class BaseDraws:
    """The draws for one base. Raises `InfeasibleError` if its own evidence cannot hold.

    `drawn` names the attributes whose homophily is drawn. `usual` has some values of each such `h`,
    which only save time. `method` has the spread.
    """

    def __init__(
        self, inputs: Inputs, drawn: Collection[str], usual: Mapping[str, Array], method: Method
    ) -> None:
        inputs = inputs.without_correction_of(drawn)
        self.problem = problem = Problem.of(inputs)
        self.uncertainties = [Uncertainty(each, drawn) for each in inputs.attributes]
        warn_if_idle(problem.homophily)
        self._spread = cast(float, method.spread)
        self._record = recording.stratified(inputs, method)
        centre = by_newton.entropy_contacts(_without_homophily(problem, drawn))
        self._noise = NoiseSource(inputs, self.uncertainties, centre)
        in_prior = [u for u in self.uncertainties if not u.is_resampled]
        freed_tables = {u.name for u in in_prior if u.evidence_varies and u.tables}
        freed_homophily = {u.name for u in in_prior if u.homophily_varies}
        held = problem.under(inputs.without_evidence_of(freed_tables))
        self._held = _without_homophily(held, freed_homophily)
        self._has_freed = bool(freed_tables or freed_homophily)
        self._ratio = ratio = divide(centre, inputs.proportionate)
        self._box, self.knows_its_range = self._reachable_box(usual)
        # Moving the prior to a typical draw changes no solution, and spares a step or two.
        medians = {name: float(np.median(values)) for name, values in usual.items()}
        typical = self._solved(medians, ratio) if usual else None
        if typical is not None and divide(typical, ratio, 1.0).min() > _AT_AN_EDGE:
            self._ratio = typical

    def reaches(self, values: DrawnHomophily) -> bool:
        """Whether a matrix with these values exists, under the stated inputs and without noise."""
        numbers = {name: h for name, h in values.items() if not isinstance(h, Odds)}
        box = self._box.items()
        if len(box) == len(numbers) and all(low <= numbers[x] <= high for x, (low, high) in box):
            return True
        return not self.knows_its_range and self._solved(numbers, self._ratio) is not None

    def _reachable_box(self, usual: Mapping[str, Array]) -> tuple[dict[str, Array], bool]:
        """Ends for each `h` between which all is within reach, and whether nothing else is.

        The conditions are convex, so if the corners of a box are within reach, all of it is.
        """
        with suppress(SolveError):
            if len(usual) == 1 and (ends := range_of(self.problem, *usual)):
                return dict.fromkeys(usual, np.add(ends, [-SLACK, SLACK]).clip(-1, 1)), True
        box = {name: np.quantile(values, [0, 1]) for name, values in usual.items()}
        corners = (dict(zip(box, corner, strict=True)) for corner in product(*box.values()))
        solves = (self._solved(corner, self._ratio) is not None for corner in corners)
        return box if 0 < len(box) <= _MOST_SIDES and all(solves) else {}, False

    def _solved(self, values: DrawnHomophily, ratio: Array) -> Array | None:
        """The nearest ratio to proportionate mixing that meets the inputs at these values."""
        if not all(isinstance(h, Odds) or abs(h) <= 1 for h in values.values()):
            return None
        by_chance = self.problem.inputs.proportionate
        total = _projected(with_drawn(self.problem, values), by_chance * ratio, to_the_edge=True)
        return None if total is None else divide(total, by_chance)

    def drawn(
        self, values: Sequence[DrawnHomophily], bases: Array, streams: Streams
    ) -> list[Made | None]:
        """A draw for each stream, or None where its inputs are out of reach.

        `bases` has each draw's factors on the contacts between groups.
        """
        activity, ratio = self._noise.drawn(self._spread, streams)
        ratio = np.exp(ratio, out=ratio)
        for own_ratio, own_values in zip(ratio, values, strict=True):
            own_ratio *= self._ratio_at(own_values)
        problems = [self._noise.resampled(self._held, self._spread, stream) for stream in streams]
        solved: Sequence[_Checked | None] = [None] * len(streams)
        if _can_stack(self._held):
            homophily = [
                [drawn.get(each.attribute.name, each.values[0]) for each in problem.homophily]
                for drawn, problem in zip(values, problems, strict=True)
            ]
            between = self._held.inputs.between * bases
            solved = _together(self._held, between, np.exp(activity), ratio, np.array(homophily))
        return [
            self._alone(problems[k], values[k], bases[k], activity[k], ratio[k])
            if found is None
            else (self._recorded(*found, values[k]), False)
            for k, found in enumerate(solved)
        ]

    def _ratio_at(self, values: DrawnHomophily) -> Array:
        """The prior over proportionate mixing, before noise, for a drawn homophily.

        Evidence that a draw does not hold is met only by the prior, so that must meet it anew.
        """
        inputs, ratio = self.problem.inputs, self._ratio
        for name, value in values.items():
            ratio = ratio * inputs.correction(name, value)
            if isinstance(value, Odds):
                codes = inputs.codes[inputs.position(name)]
                level = np.tile(codes, len(inputs.between))
                ratio *= odds_table(value, codes.max() + 1)[level[:, None], level]
        solved = self._solved(values, ratio) if values and self._has_freed else None
        return ratio if solved is None else solved

    def _alone(
        self, held: Problem, values: DrawnHomophily, base: Array, activity: Array, ratio: Array
    ) -> Made | None:
        """Drawn activity that puts fixed evidence out of reach is halved, and at last dropped."""
        is_as_stated = held is self._held and (base == 1).all()
        inputs = _on_another_base(held.inputs, base)
        fractions = (1, 0.5, 0.25, 0) if activity.any() else (0,)
        for fraction in fractions:
            problem = held
            if fraction > 0 or not is_as_stated:
                problem = held.under(inputs.with_activity_times(np.exp(fraction * activity)))
            problem = with_drawn(problem, values)
            prior = _towards_reported(problem.inputs.proportionate * ratio, problem.inputs)
            try:
                total = _projected(problem, prior, to_the_edge=fraction == 0)
            except SolveError:
                if is_as_stated:
                    raise
                return None  # the drawn inputs lie at the very edge, so they are drawn again
            if total is not None:
                contacts = divide(total, inputs.people[:, None])
                residuals = guarantee.checked(contacts, problem, "newton")
                return self._recorded(contacts, residuals, values), fraction < fractions[0]
        return None

    def _recorded(
        self, contacts: Array, residuals: Mapping[str, float], values: DrawnHomophily
    ) -> ContactMatrix:
        """A draw's record has the evidence as it was given, with its own checks and homophily."""
        inputs, (*earlier, step) = self.problem.inputs, self._record.steps
        solve = cast(Stratified, step.event)
        attributes = tuple(
            replace(used, homophily=_as_used(values[used.name])) if used.name in values else used
            for used in solve.attributes
        )
        method = replace(solve.method, residuals=tuple(residuals.items()))
        step = step._replace(event=replace(solve, attributes=attributes, method=method))
        record = replace(self._record, steps=(*earlier, step))
        return from_parts(contacts, inputs.people, inputs.strata, record)


def _as_used(value: float | Odds) -> HomophilyUsed:
    form, number = ("Odds", value.k) if isinstance(value, Odds) else ("number", value)
    return HomophilyUsed(form, "drawn", (("", number),), 1)


def _on_another_base(inputs: Inputs, factors: Array) -> Inputs:
    """The inputs with their tables scaled to another base. `with_activity_times` must follow."""
    between = inputs.between * factors
    in_all = float(divide(between.sum(), inputs.between.sum(), 1.0))
    mixing = [table._replace(contacts=table.contacts * in_all) for table in inputs.mixing]
    reported = [x._replace(contacts=x.contacts * factors[:, None]) for x in inputs.reported]
    return inputs.changed(between=between, mixing=mixing, reported=reported)


def with_drawn(problem: Problem, values: DrawnHomophily) -> Problem:
    """The problem with drawn values of `h`. Odds have no equation."""
    if not values:
        return problem
    return problem.with_homophily(
        replace(equations, values=np.array([values[equations.attribute.name]]))
        if equations.attribute.name in values
        else equations
        for equations in problem.homophily
    )


def _without_homophily(problem: Problem, names: Collection[str]) -> Problem:
    """The problem less some attributes' homophily, and less conditions that have become empty."""
    return problem.with_homophily(e for e in problem.homophily if e.attribute.name not in names)


def _towards_reported(prior: Array, inputs: Inputs) -> Array:
    """The prior, scaled most of the way to each reported table.

    That changes no solution, and spares Newton's method a step, which is dear with such a table.
    """
    contacts = inputs.cube(prior)
    for table in inputs.reported * _SWEEPS:
        reached = by_own_levels(contacts.sum(axis=3), table.codes, 1)
        factors = divide(table.contacts, reached, 1.0)[:, table.codes, :, None] ** (2 / 3)
        contacts = contacts * (factors * factors.transpose(2, 3, 0, 1))
    return contacts.reshape(prior.shape)


def _projected(problem: Problem, prior: Array, *, to_the_edge: bool) -> Array | None:
    """The matrix nearest the prior. `to_the_edge` tries harder where Newton's method stalls.

    At the very end of the range it neither ends nor refutes. The default solve then finds sums
    within the tolerance, and those are aimed at.
    """
    result = newton.project(problem.system, prior, goal=1e-8)
    if result.contacts is not None or result.refutation is not None or not to_the_edge:
        return result.contacts
    try:
        default = by_newton.entropy_contacts(problem)
    except InfeasibleError:
        return None
    prior = np.where(default > 0, prior, 0)
    nearest = newton.project(problem.system.met_by(default), prior).contacts
    return default if nearest is None else nearest


def _can_stack(problem: Problem) -> bool:
    """Whether `_together` knows all of its conditions. At `h` = 1 or -1 it would only stall."""
    are_numbers = all(equations.is_number for equations in problem.homophily)
    is_inside = bool((np.abs(problem.values) < 1).all())
    is_small = problem.inputs.size <= _MOST_STRATA and problem.inputs.shares.shape[1] > 1
    return set(problem.names) <= _STACKED and are_numbers and is_inside and is_small


def _together(
    problem: Problem, between: Array, activity: Array, ratio: Array, homophily: Array
) -> list[_Checked | None]:
    """Each draw's mean contacts and residuals, or None unless it passes the guarantee.

    The arrays have a first axis for the draws. They hold the contacts `between` groups, factors on
    the problem's `activity`, the prior's `ratio` to proportionate mixing, and each `h`.
    """
    inputs = problem.inputs
    shares = inputs.shares * activity
    shares = divide(shares, shares.sum(axis=2, keepdims=True))
    rows = between.sum(axis=2)[..., None] * shares
    levels = shares.shape[2]
    unlike = np.array([e.codes[:, None] != e.codes for e in problem.homophily], dtype=float)
    unlike = unlike.reshape(-1, levels, levels)
    by_chance = shares.swapaxes(1, 2) @ between @ shares
    cross, same = (np.einsum("kvw,dvw->dk", pairs, by_chance) for pairs in (unlike, 1 - unlike))
    targets = cross + extra_cross(homophily, cross, same)

    flat = shares.reshape(len(shares), -1)
    prior = ratio * flat[:, None] * flat[..., None]  # its blocks are scaled to the base's anyway
    cube = prior.reshape(-1, *inputs.shares.shape * 2)
    total = stacked.project(cube, between, rows, unlike, targets, np.minimum(cross, same))
    people = inputs.people[:, None]
    contacts = total.reshape(prior.shape) / np.where(people > 0, people, np.inf)

    total = people * contacts
    by_levels = _summed(total, np.tile(np.arange(levels), len(inputs.between)))
    measured = homophily_of(np.einsum("kvw,dvw->dk", unlike, by_levels) - cross, cross, same)
    gaps = _gaps(problem, total, between, rows.reshape(flat.shape))
    gaps["homophily"] = np.where(targets == cross, np.nan_to_num(measured), measured - homophily)
    names = problem.names
    residuals = np.array([np.abs(gaps[name]).reshape(len(total), -1).max(axis=1) for name in names])
    passed = ([TOLERANCES[name] for name in names] >= residuals.T).all(axis=1)
    passed &= contacts.min(axis=(1, 2)) >= 0
    return [
        (matrix, dict(zip(names, found, strict=True))) if is_right else None
        for matrix, found, is_right in zip(contacts, residuals.T.tolist(), passed, strict=True)
    ]


def _gaps(problem: Problem, total: Array, between: Array, rows: Array) -> dict[str, Array]:
    """The errors in the conditions other than homophily, in the units of their `residual`."""
    inputs, mirror = problem.inputs, total.swapaxes(1, 2)
    blocks = _summed(total, inputs.group)
    gaps = {
        "reciprocity": _relative(2 * (total - mirror), total + mirror),
        "totals": _relative(np.einsum("dab->da", total) - rows, rows),
        "pattern": _relative(blocks - between, between.sum(axis=2, keepdims=True)),
    }
    if "proportionality" in problem.names:
        partners = _relative(total, rows[..., None])
        gaps["proportionality"] = partners - partners[:, inputs.twins]
    return gaps


def _summed(total: Array, codes: Array) -> Array:
    """Contacts between the kinds of strata that `codes` gives."""
    member = np.eye(codes.max() + 1)[codes]
    return member.T @ total @ member


def _relative(error: Array, size: Array) -> Array:
    return error / np.maximum(size, 1e-290)
