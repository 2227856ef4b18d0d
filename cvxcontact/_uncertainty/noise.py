"""Random departures from the default matrix: in what the inputs leave open, and in the evidence.

docs/accuracy.md says how their sizes were chosen, and how often the intervals then hold.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import Array, divide
from .._matrices.evidence.borrowing import CAUTIOUS_SPREAD
from .._matrices.evidence.estimate import JoinedEstimate
from .._model.evidence.tables import by_own_levels
from .._model.inputs import Inputs
from .table_noise import LevelTableNoise, ReportedNoise, table_noise
from .uncertainty import Uncertainty

# Standard deviations of logarithms, at a spread of 1 and in the median draw.
_BY_LEVEL = 0.14
_BY_STRATUM = 0.096
_BY_PAIR = 0.2
_BY_CELL = 0.26
# The same for borrowed evidence, as multiples of the spread of activity between its studies.
_WITHIN_LEVELS = 3.0
_BETWEEN_LEVELS = 1.5
_WITH_GROUP = 1.5
# The first two together vary the log odds of a pair of levels by this multiple.
_OF_ODDS = np.sqrt(_WITHIN_LEVELS**2 + 2 * _BETWEEN_LEVELS**2)
# Real activity differs little by sex and much by education, so each draw has a scale of its own.
# It varies less where the sources show how much they differ.
_OF_SCALE = 0.6
_OF_KNOWN_SCALE = 0.45
_MOST = 10  # no logarithm goes beyond this


class NoiseSource:
    """The noise of one base's draws. `centre` is the contacts that they vary about."""

    def __init__(self, inputs: Inputs, uncertainties: Sequence[Uncertainty], centre: Array) -> None:
        self._inputs = inputs
        self._attributes = [
            _AttributeNoise(inputs, uncertainty, codes, centre)
            for uncertainty, codes in zip(uncertainties, inputs.codes, strict=True)
        ]
        # A survey's fit draws its own cells.
        self._draws_cells = not all(uncertainty.has_fitted_pattern for uncertainty in uncertainties)
        all_known = all(uncertainty.study_spread is not None for uncertainty in uncertainties)
        self._of_scale = _OF_KNOWN_SCALE if all_known else _OF_SCALE
        self._has_twins = bool((inputs.twins != np.arange(inputs.size)).any())

    def drawn(self, spread: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """Logarithms of factors on activity by (group, level), and on the prior between strata.

        Neutral attributes get activity, but still do not affect whom a person meets.
        """
        inputs = self._inputs
        scale = np.exp(self._of_scale * rng.standard_normal())
        activity, prior = np.zeros(inputs.shares.shape), np.zeros(inputs.shares.shape * 2)
        for attribute, codes in zip(self._attributes, inputs.codes, strict=True):
            of_activity, of_prior = attribute.drawn(scale, rng)
            activity += of_activity[:, codes]
            prior += of_prior if len(inputs.codes) == 1 else of_prior[:, codes][..., codes]
        cells = prior.reshape(inputs.size, inputs.size)
        if self._draws_cells:
            cells += scale * _BY_CELL * _symmetric_normal(inputs.size, rng)
        if self._has_twins:
            cells = cells[inputs.twins[:, None], inputs.twins]
        return (spread * activity).clip(-_MOST, _MOST), (spread * cells).clip(-_MOST, _MOST)


class _AttributeNoise:
    """The noise over one attribute's own levels. Its prior is by (group, level, group, level)."""

    def __init__(
        self, inputs: Inputs, uncertainty: Uncertainty, codes: Array, centre: Array
    ) -> None:
        self._known = uncertainty
        contacts = by_own_levels(inputs.cube(centre), codes, 1, 3)
        totals = contacts.sum(axis=(2, 3))
        self._weights = divide(totals, totals.sum(axis=0))
        self._sources: list[LevelTableNoise | ReportedNoise | JoinedEstimate] = []
        if uncertainty.evidence_varies and not uncertainty.is_resampled:
            self._sources += table_noise(inputs, uncertainty, codes, centre)
        if uncertainty.name in inputs.estimates:
            self._sources.append(inputs.estimates[uncertainty.name])

    def drawn(self, scale: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """`scale` is the draw's own factor on all that no source has measured."""
        between_studies = self._known.study_spread or scale * CAUTIOUS_SPREAD
        activity = self._activity(scale, between_studies, rng)
        prior = self._prior(scale, between_studies, rng)
        for source in self._sources:
            of_activity, of_prior = source.drawn(rng)
            activity += of_activity
            if of_prior is not None:
                prior = prior + of_prior
        return activity, prior

    def _activity(self, scale: float, between_studies: float, rng: np.random.Generator) -> Array:
        known, (groups, levels) = self._known, self._weights.shape
        activity = np.zeros((groups, levels))
        if known.attribute.borrowed and known.table_sets_activity:
            activity += between_studies * rng.standard_normal(levels)
        elif known.is_activity_open and not known.table_sets_activity:
            activity += (known.study_spread or scale * _BY_LEVEL) * rng.standard_normal(levels)
        if known.is_activity_open or known.reported_is_borrowed:
            by_stratum = scale * _BY_STRATUM * rng.standard_normal((groups, levels))
            activity += by_stratum - (self._weights * by_stratum).sum(axis=0)
        return activity

    def _prior(self, scale: float, between_studies: float, rng: np.random.Generator) -> Array:
        known, (groups, levels) = self._known, self._weights.shape
        prior = np.zeros((1, levels, 1, levels))
        if levels > 2 and not known.has_fitted_pattern:
            prior += scale * _BY_PAIR * _symmetric_normal(levels, rng)[:, None]
        if known.odds_are_borrowed:
            pairs = _WITHIN_LEVELS * rng.standard_normal() * np.eye(levels)
            pairs += _BETWEEN_LEVELS * _symmetric_normal(levels, rng)
            # Sources may agree in their activity, and still differ in their odds.
            prior += max(between_studies, known.odds_spread / _OF_ODDS) * pairs[:, None]
        if known.reported_is_borrowed:
            normal = rng.standard_normal((groups, levels, groups, 1))
            one_way = _WITH_GROUP * between_studies * normal
            prior = prior + one_way + one_way.transpose(2, 3, 0, 1)
        return prior


def _symmetric_normal(size: int, rng: np.random.Generator) -> Array:
    normal = rng.standard_normal((size, size))
    return (normal + normal.T) / np.sqrt(2)
