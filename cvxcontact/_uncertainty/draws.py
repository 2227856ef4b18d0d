"""One draw: a noisy prior, projected on to the conditions that are held fixed.

Sampled evidence is drawn first, and then held. Borrowed evidence is not held. The prior is the
default matrix, which meets it, so a draw's own evidence is the given one with the noise on it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from .._arrays import Array, divide
from .._errors import InfeasibleError, SolveError
from .._matrices.evidence.odds import Odds, odds_table
from .._matrices.matrix import ContactMatrix, from_parts
from .._model import guarantee, recording
from .._model.evidence.tables import by_own_levels
from .._model.inputs import Inputs
from .._model.problem import Problem
from .._model.solving import by_newton
from .._solvers.entropy import newton
from .noise import NoiseSource
from .resampling import Resampling
from .uncertainty import Uncertainty

_SWEEPS = 4  # of scaling a prior towards a reported table
_MOST_HEAD_START = 5  # a larger logarithm means that the median values are at an edge
_MOST_CORNERS = 16

Values: TypeAlias = Mapping[str, float | Odds]
"""The drawn homophily of some attributes, by name."""


class UsualValues(NamedTuple):
    """Where most of the drawn values of one `h` lie. It only saves time."""

    low: float
    median: float
    high: float


class Draw(NamedTuple):
    """A checked matrix, and whether its drawn activity had to be halved or dropped."""

    matrix: ContactMatrix
    damped: bool


class BaseDraws:
    """The draws for one base. Raises `InfeasibleError` if its own evidence cannot hold."""

    def __init__(
        self,
        problem: Problem,
        uncertainties: Sequence[Uncertainty],
        usual: Mapping[str, UsualValues],
    ) -> None:
        inputs = problem.inputs
        self.problem, self._usual = problem, usual
        in_prior = [u for u in uncertainties if not u.is_resampled]
        freed_tables = {u.name for u in in_prior if u.evidence_varies}
        freed_homophily = {u.name for u in in_prior if u.homophily_varies}
        drawn = {u.name for u in uncertainties if u.is_drawn}
        centre = by_newton.solve(_without_homophily(problem, drawn)).total
        self._noise = NoiseSource(inputs, uncertainties, centre)
        self._resampling = Resampling(inputs, uncertainties, centre)
        held = problem.under(inputs.without_evidence_of(freed_tables))
        self._held = _without_homophily(held, freed_homophily)
        self._ratio = divide(centre, inputs.proportionate)
        if usual:
            self._ratio *= np.exp(self._head_start(centre))

    def _head_start(self, centre: Array) -> Array | float:
        """The logarithm by which a typical draw's multipliers change the prior.

        Adding it to a prior changes no solution, and spares Newton's method a step or two.
        """
        typical = {name: usual.median for name, usual in self._usual.items()}
        if not are_in_bounds(typical):
            return 0.0
        system = with_values(self._held, typical).system
        result = newton.project(system, centre)
        exponent = system.as_matrix(system.exponent(result.multipliers))
        if result.contacts is not None and np.abs(exponent).max() < _MOST_HEAD_START:
            return exponent
        return 0.0

    def reaches(self, values: Mapping[str, float]) -> bool:
        """Whether a matrix with these values exists under the stated inputs, without noise."""
        is_usual = all(u.low <= values[name] <= u.high for name, u in self._usual.items())
        return (is_usual and self._reaches_all_usual) or self._solves(values)

    @cached_property
    def _reaches_all_usual(self) -> bool:
        """The conditions are convex, so if the corners of a box are within reach, all of it is."""
        if not self._usual or 2 ** len(self._usual) > _MOST_CORNERS:
            return False
        ends = [(usual.low, usual.high) for usual in self._usual.values()]
        corners = [dict(zip(self._usual, corner, strict=True)) for corner in product(*ends)]
        return all(are_in_bounds(corner) and self._solves(corner) for corner in corners)

    def _solves(self, values: Values) -> bool:
        prior = self.problem.inputs.proportionate * self._ratio
        return _projected(with_values(self.problem, values), prior, to_the_edge=True) is not None

    def drawn(self, values: Values, spread: float, rng: np.random.Generator) -> Draw | None:
        """A checked matrix, or None if the values are out of reach.

        Drawn activity that puts fixed evidence out of reach is halved, and at last dropped.
        """
        noise = self._noise.drawn(spread, rng)
        held, stated = self._held, self._held.inputs
        ratio = self._ratio * np.exp(noise.prior) * _odds_ratio(stated, values)
        resampled = self._resampling.drawn(held, spread, rng)
        if resampled is not None:
            held, stated = resampled.problem, resampled.inputs
        fractions = (1, 0.5, 0.25, 0) if noise.activity.any() else (0,)
        for fraction in fractions:
            problem = held
            if fraction > 0 or resampled is not None:
                problem = held.under(stated.with_activity_times(np.exp(fraction * noise.activity)))
            problem = with_values(problem, values)
            prior = _towards_reported(problem.inputs.proportionate * ratio, problem.inputs)
            try:
                total = _projected(problem, prior, to_the_edge=fraction == 0)
            except SolveError:
                if resampled is None:
                    raise
                return None  # the drawn evidence lies at the very edge, so it is drawn again
            if total is not None:
                return Draw(self._checked(total, problem, values), damped=fraction < fractions[0])
        return None

    def _checked(self, total: Array, problem: Problem, values: Values) -> ContactMatrix:
        inputs = self.problem.inputs  # the record has the evidence as it was given
        contacts = divide(total, inputs.people[:, None])
        residuals = guarantee.residuals(contacts, problem)
        guarantee.enforce(contacts, residuals, "newton")
        method = recording.checked_by("newton", "draw", residuals)
        record = recording.stratified(inputs, method, drawn=values)
        return from_parts(contacts, inputs.people, inputs.strata, record)


def are_in_bounds(values: Values) -> bool:
    """Whether every `h` lies from -1 to 1."""
    return all(isinstance(value, Odds) or abs(value) <= 1 for value in values.values())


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
