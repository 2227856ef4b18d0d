"""One draw: a noisy prior, projected on to the conditions that are held fixed.

Sampled evidence is drawn first, and then held. Borrowed evidence is not held. The prior is the
default matrix, which meets it, so a draw's own evidence is the given one with the noise on it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from .._arrays import Array, divide
from .._errors import InfeasibleError, SolveError
from .._matrices.evidence.forms import Odds, odds_table
from .._matrices.matrix import ContactMatrix, from_parts
from .._model import guarantee, recording
from .._model.evidence.tables import by_own_levels
from .._model.inputs import Inputs
from .._model.problem import Problem
from .._model.solving import by_newton
from .._solvers.entropy import newton
from .drawn_homophily import Values, are_in_bounds
from .noise import NoiseSource
from .table_noise import SampledEvidence
from .uncertainty import Uncertainty

_SWEEPS = 4  # of scaling a prior towards a reported table
_AT_AN_EDGE = 0.01  # a homophily that leaves less of a cell is near the end of its range
_MOST_SIDES = 4  # of a box of values whose corners are tried


class BaseDraws:
    """The draws for one base. Raises `InfeasibleError` if its own evidence cannot hold.

    `usual` has some values of each drawn `h`. They only save time.
    """

    def __init__(
        self, problem: Problem, uncertainties: Sequence[Uncertainty], usual: Mapping[str, Array]
    ) -> None:
        inputs = problem.inputs
        self.problem = problem
        in_prior = [u for u in uncertainties if not u.is_resampled]
        freed_tables = {u.name for u in in_prior if u.evidence_varies}
        freed_homophily = {u.name for u in in_prior if u.homophily_varies}
        drawn = {u.name for u in uncertainties if u.is_drawn}
        centre = by_newton.solve(_without_homophily(problem, drawn)).total
        self._noise = NoiseSource(inputs, uncertainties, centre)
        self._sampled = SampledEvidence(inputs, uncertainties, centre)
        held = problem.under(inputs.without_evidence_of(freed_tables))
        self._held = _without_homophily(held, freed_homophily)
        self._ratio = divide(centre, inputs.proportionate)
        self._usual = usual
        medians = {name: float(np.median(values)) for name, values in usual.items()}
        if medians and are_in_bounds(medians):
            # Moving the prior to a typical draw changes no solution, and spares a step or two.
            typical = newton.project(with_values(self._held, medians).system, centre).contacts
            if typical is not None and divide(typical, centre, 1.0).min() > _AT_AN_EDGE:
                self._ratio = divide(typical, inputs.proportionate)

    def reaches(self, values: Mapping[str, float]) -> bool:
        """Whether a matrix with these values exists under the stated inputs, without noise."""
        is_usual = all(u.min() <= values[name] <= u.max() for name, u in self._usual.items())
        return (is_usual and self._reaches_all_usual) or self._solves(values)

    @cached_property
    def _reaches_all_usual(self) -> bool:
        """The conditions are convex, so if the corners of a box are within reach, all of it is."""
        if not 0 < len(self._usual) <= _MOST_SIDES:
            return False
        ends = [(usual.min(), usual.max()) for usual in self._usual.values()]
        corners = [dict(zip(self._usual, corner, strict=True)) for corner in product(*ends)]
        return all(are_in_bounds(corner) and self._solves(corner) for corner in corners)

    def _solves(self, values: Values) -> bool:
        prior = self.problem.inputs.proportionate * self._ratio
        return _projected(with_values(self.problem, values), prior, to_the_edge=True) is not None

    def drawn(
        self, values: Values, spread: float, rng: np.random.Generator
    ) -> tuple[ContactMatrix, bool] | None:
        """A checked matrix and whether it was damped, or None if the values are out of reach.

        Drawn activity that puts fixed evidence out of reach is halved, and at last dropped.
        """
        of_activity, of_prior = self._noise.drawn(spread, rng)
        ratio = self._ratio * np.exp(of_prior) * _odds_ratio(self._held.inputs, values)
        resampled = self._sampled.drawn(self._held, spread, rng)
        held, stated = resampled or (self._held, self._held.inputs)
        fractions = (1, 0.5, 0.25, 0) if of_activity.any() else (0,)
        for fraction in fractions:
            problem = held
            if fraction > 0 or resampled is not None:
                problem = held.under(stated.with_activity_times(np.exp(fraction * of_activity)))
            problem = with_values(problem, values)
            prior = _towards_reported(problem.inputs.proportionate * ratio, problem.inputs)
            try:
                total = _projected(problem, prior, to_the_edge=fraction == 0)
            except SolveError:
                if resampled is None:
                    raise
                return None  # the drawn evidence lies at the very edge, so it is drawn again
            if total is not None:
                return self._checked(total, problem, values), fraction < fractions[0]
        return None

    def _checked(self, total: Array, problem: Problem, values: Values) -> ContactMatrix:
        inputs = self.problem.inputs  # the record has the evidence as it was given
        contacts = divide(total, inputs.people[:, None])
        residuals = guarantee.residuals(contacts, problem)
        guarantee.enforce(contacts, residuals, "newton")
        method = recording.checked_by("newton", "draw", residuals)
        record = recording.stratified(inputs, method, drawn=values)
        return from_parts(contacts, inputs.people, inputs.strata, record)


def with_values(problem: Problem, values: Values) -> Problem:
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


def _odds_ratio(inputs: Inputs, values: Values) -> Array | float:
    """The factor of drawn odds on the prior between strata."""
    ratio: Array | float = 1.0
    for name, value in values.items():
        ratio = ratio * inputs.correction(name, value)
        if isinstance(value, Odds):
            codes = inputs.codes[inputs.position(name)]
            level = np.tile(codes, len(inputs.between))
            ratio = ratio * odds_table(value, codes.max() + 1)[level[:, None], level]
    return ratio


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
        default = by_newton.solve(problem).total
    except InfeasibleError:
        return None
    prior = np.where(default > 0, prior, 0)
    nearest = newton.project(problem.system.met_by(default), prior).contacts
    return default if nearest is None else nearest
