"""A draw is a noisy prior, projected on to the conditions that are held fixed.

Sampled evidence is drawn first, and then held. Borrowed evidence is not held. The prior is the
default matrix, which meets it, so a draw's own evidence is the given one with the noise on it.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from .._arrays import Array, divide
from .._errors import InfeasibleError, SolveError
from .._matrices.evidence.forms import Odds, odds_table
from .._matrices.matrix import ContactMatrix, from_parts, parts_of, record_of
from .._matrices.record.events import HomophilyUsed, Method, Stratified
from .._model import guarantee, recording
from .._model.evidence import by_own_levels
from .._model.guarantee import SLACK
from .._model.inputs import Inputs
from .._model.problem import Problem
from .._model.range_programs import range_of
from .._model.solving import by_newton
from .._solvers.entropy import newton
from . import stacks
from .drawn_homophily import DrawnHomophily, are_in_bounds
from .noise import NoiseSource, Streams
from .table_noise import SampledEvidence
from .uncertainty import Uncertainty

_SWEEPS = 4  # of scaling a prior towards a reported table
_AT_AN_EDGE = 0.01  # a homophily that leaves less of a cell is near the end of its range
_MOST_SIDES = 4  # of a box of values whose corners are tried

Box: TypeAlias = dict[str, tuple[float, float]]


class Draw(NamedTuple):
    """A checked matrix, and whether its drawn activity had to be halved or dropped."""

    matrix: ContactMatrix
    damped: bool


class BaseDraws:
    """The draws for one base. Raises `InfeasibleError` if its own evidence cannot hold.

    `usual` has some values of each drawn `h`. They only save time. `method` has the spread.
    """

    def __init__(
        self,
        problem: Problem,
        uncertainties: Sequence[Uncertainty],
        usual: Mapping[str, Array],
        method: Method,
    ) -> None:
        inputs = problem.inputs
        self.problem, self._spread = problem, cast(float, method.spread)
        self._record = recording.stratified(inputs, method)
        in_prior = [u for u in uncertainties if not u.is_resampled]
        freed_tables = {u.name for u in in_prior if u.evidence_varies and u.tables}
        freed_homophily = {u.name for u in in_prior if u.homophily_varies}
        drawn = {u.name for u in uncertainties if u.is_drawn}
        centre = by_newton.entropy_contacts(_without_homophily(problem, drawn))
        self._noise = NoiseSource(inputs, uncertainties, centre)
        self._sampled = SampledEvidence(inputs, uncertainties, centre)
        held = problem.under(inputs.without_evidence_of(freed_tables))
        self._held = _without_homophily(held, freed_homophily)
        self._has_freed = bool(freed_tables or freed_homophily)
        self._ratio = divide(centre, inputs.proportionate)
        medians = {name: float(np.median(values)) for name, values in usual.items()}
        if medians and are_in_bounds(medians):
            # Moving the prior to a typical draw changes no solution, and spares a step or two.
            typical = newton.project(with_drawn(self._held, medians).system, centre).contacts
            if typical is not None and divide(typical, centre, 1.0).min() > _AT_AN_EDGE:
                self._ratio = divide(typical, inputs.proportionate)
        self._box, self.knows_its_range = self._reachable_box(usual)

    def reaches(self, values: DrawnHomophily) -> bool:
        """Whether a matrix with these values exists, under the stated inputs and without noise."""
        numbers = {name: h for name, h in values.items() if not isinstance(h, Odds)}
        if not numbers or not are_in_bounds(numbers):
            return not numbers
        is_in_box = all(low <= numbers[name] <= high for name, (low, high) in self._box.items())
        if self._box and is_in_box:
            return True
        return not self.knows_its_range and self._solves(numbers)

    def _reachable_box(self, usual: Mapping[str, Array]) -> tuple[Box, bool]:
        """Ends for each `h` between which all is within reach, and whether nothing else is.

        The conditions are convex, so if the corners of a box are within reach, all of it is.
        """
        if len(usual) == 1:
            with suppress(SolveError):
                if ends := range_of(self.problem, *usual):
                    return dict.fromkeys(usual, (ends[0] - SLACK, ends[1] + SLACK)), True
        box = {name: (float(values.min()), float(values.max())) for name, values in usual.items()}
        if not 0 < len(box) <= _MOST_SIDES:
            return {}, False
        corners = [dict(zip(box, corner, strict=True)) for corner in product(*box.values())]
        is_within = all(are_in_bounds(corner) and self._solves(corner) for corner in corners)
        return box if is_within else {}, False

    def _solves(self, values: DrawnHomophily) -> bool:
        prior = self.problem.inputs.proportionate * self._ratio
        return _projected(with_drawn(self.problem, values), prior, to_the_edge=True) is not None

    def drawn(
        self, values: Sequence[DrawnHomophily], bases: Array, streams: Streams
    ) -> list[Draw | None]:
        """A draw for each stream, or None where its inputs are out of reach.

        `bases` has each draw's factors on the contacts between groups.
        """
        activity, ratio = self._noise.drawn(self._spread, streams)
        ratio = np.exp(ratio, out=ratio)
        for own_ratio, own_values in zip(ratio, values, strict=True):
            own_ratio *= self._ratio_at(own_values)
        problems = [self._sampled.drawn(self._held, self._spread, stream) for stream in streams]
        solved: Sequence[stacks.Solved | None] = [None] * len(streams)
        if stacks.can_stack(self._held):
            homophily = [
                [drawn.get(each.attribute.name, each.values[0]) for each in problem.homophily]
                for drawn, problem in zip(values, problems, strict=True)
            ]
            between = self._held.inputs.between * bases
            solved = stacks.solved(
                self._held, between, np.exp(activity), ratio, np.array(homophily)
            )
        return [
            self._alone(problems[k], values[k], bases[k], activity[k], ratio[k])
            if found is None
            else Draw(self._recorded(*found, values[k]), damped=False)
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
        if not (values and self._has_freed):
            return ratio
        prior = inputs.proportionate * ratio
        total = _projected(with_drawn(self.problem, values), prior, to_the_edge=True)
        return ratio if total is None else divide(total, inputs.proportionate)

    def _alone(
        self, held: Problem, values: DrawnHomophily, base: Array, activity: Array, ratio: Array
    ) -> Draw | None:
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
                residuals = guarantee.residuals(contacts, problem)
                guarantee.enforce(contacts, residuals, "newton")
                return Draw(self._recorded(contacts, residuals, values), fraction < fractions[0])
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


class Unsplit:
    """The draws for one base, where there is no attribute. They are balanced, as all draws are."""

    def __init__(self, base: ContactMatrix) -> None:
        self._base = base

    def reaches(self, values: DrawnHomophily) -> bool:
        """There is no homophily that could be out of reach."""
        return True

    def drawn(
        self, values: Sequence[DrawnHomophily], bases: Array, streams: Streams
    ) -> list[Draw | None]:
        """The base times each draw's factors."""
        contacts, people, strata = parts_of(self._base)
        record = record_of(self._base)
        return [Draw(from_parts(own, people, strata, record), False) for own in contacts * bases]


def _as_used(value: float | Odds) -> HomophilyUsed:
    form, number = ("Odds", value.k) if isinstance(value, Odds) else ("number", value)
    return HomophilyUsed(form, "drawn", (("", number),), 1)


def _on_another_base(inputs: Inputs, factors: Array) -> Inputs:
    """The inputs with their tables scaled to another base. `with_activity_times` must follow."""
    changed = copy.copy(inputs)
    changed.between = inputs.between * factors
    in_all = float(divide(changed.between.sum(), inputs.between.sum(), 1.0))
    changed.mixing = [table._replace(contacts=table.contacts * in_all) for table in inputs.mixing]
    changed.reported = [
        table._replace(contacts=table.contacts * factors[:, None]) for table in inputs.reported
    ]
    return changed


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


def _without_homophily(problem: Problem, names: set[str]) -> Problem:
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
