"""Random departures from the default matrix: in what the inputs leave open, and in the evidence.

docs/accuracy.md says how their sizes were chosen, and how often the intervals then hold.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .._arrays import Array, divide
from .._matrices.evidence.borrowing import CAUTIOUS_SPREAD
from .._matrices.matrix import parts_of
from .._matrices.tally import by_chance, homophily_of
from .._model.evidence import by_own_levels
from .._model.homophily import HomophilyEquations
from .._model.inputs import Inputs
from .._model.problem import Problem
from .uncertainty import Uncertainty

# Standard deviations of logarithms, at a spread of 1 and in the median draw.
_BY_LEVEL = 0.14
_BY_STRATUM = 0.096
_BY_PAIR = 0.2
_BY_CELL = 0.26
# The same for borrowed evidence, as multiples of the spread of activity between its studies.
_WITHIN_LEVELS = 3.0
_BETWEEN_LEVELS = 1.5
_BY_OTHER_GROUP = 1.5
_WITH_ONE_MIXING = 0.8  # on the activity that a `mixing` lends, if its spread is not known
# The first two together vary the log odds of a pair of levels by this multiple.
_OF_ODDS = np.sqrt(_WITHIN_LEVELS**2 + 2 * _BETWEEN_LEVELS**2)
# Real activity differs little by sex and much by education, so each draw has a scale of its own.
# It varies less where the sources show how much they differ.
_OF_SCALE = 0.6
_OF_KNOWN_SCALE = 0.45
_MOST = 10  # no logarithm goes beyond this
# People differ more than Poisson counts do. These are the squared coefficients of variation of a
# person's rate of contact: with everyone, and besides with one level, or with one group.
_WITH_ALL, _WITH_LEVEL, _WITH_GROUP = 0.65, 0.3, 1.0
_LEAST_DETAIL = 0.1**2  # the variance of real detail, however little a noisy table shows of it

Streams: TypeAlias = Sequence[np.random.Generator]
"""The random stream of each of some draws. Arrays of noise have a first axis for these draws."""


class NoiseSource:
    """The noise of one base's draws. `centre` is the contacts that they vary about."""

    def __init__(self, inputs: Inputs, uncertainties: Sequence[Uncertainty], centre: Array) -> None:
        self._inputs, self._centre = inputs, inputs.cube(centre)
        self._attributes = [
            _AttributeNoise(inputs, uncertainty, codes, self._centre)
            for uncertainty, codes in zip(uncertainties, inputs.codes, strict=True)
        ]
        # A survey's fit draws its own cells.
        self._draws_cells = not all(uncertainty.has_fitted_pattern for uncertainty in uncertainties)
        all_known = all(uncertainty.study_spread is not None for uncertainty in uncertainties)
        self._of_scale = _OF_KNOWN_SCALE if all_known else _OF_SCALE
        self._resampled = {u.name: u for u in uncertainties if u.is_resampled}
        self._has_twins = bool((inputs.twins != np.arange(inputs.size)).any())

    def drawn(self, spread: float, streams: Streams) -> tuple[Array, Array]:
        """Logarithms of factors on activity by (group, level), and on the prior between strata.

        Neutral attributes get activity, but still do not affect whom a person meets.
        """
        inputs, count = self._inputs, len(streams)
        scale = np.exp(self._of_scale * _normals(streams, 1, 1))
        activity = np.zeros((count, *inputs.shares.shape))
        prior = np.zeros((count, *inputs.shares.shape * 2))
        for attribute, codes in zip(self._attributes, inputs.codes, strict=True):
            of_activity, of_prior = attribute.drawn(scale, streams)
            activity += of_activity[..., codes]
            if of_prior.any():
                prior += of_prior if len(inputs.codes) == 1 else of_prior[:, :, codes][..., codes]
        cells = prior.reshape(count, inputs.size, inputs.size)
        if self._draws_cells:
            cells += _symmetric_normal(streams, inputs.size, scale * _BY_CELL)
        if self._has_twins:
            cells = cells[:, inputs.twins[:, None], inputs.twins]
        cells *= spread
        return (spread * activity).clip(-_MOST, _MOST), cells.clip(-_MOST, _MOST, out=cells)

    def resampled(self, problem: Problem, spread: float, rng: np.random.Generator) -> Problem:
        """The problem with the evidence that other participants would have given.

        That is read off one noisy matrix that sums to the base, so its parts agree with each other.
        A draw then meets it exactly. The conditions see the new tables only after `Problem.under`.
        """
        sources = [(source, each.codes) for each in self._attributes for source in each.of_sample]
        if not sources or not spread:
            return problem
        noise = sum(source.drawn(rng)[1][:, codes][..., codes] for source, codes in sources)
        contacts = self._centre * np.exp(np.clip(spread * noise, -30, 30))
        contacts *= divide(self._inputs.between, contacts.sum(axis=(1, 3)))[:, None, :, None]
        varied = [name for name, each in self._resampled.items() if each.homophily_varies]
        equations = [
            _measured(each, contacts) if each.attribute.name in varied else each
            for each in problem.homophily
        ]
        inputs = problem.inputs.with_tables_from(contacts, self._resampled)
        return replace(problem.with_homophily(equations), inputs=inputs)


def _measured(equations: HomophilyEquations, contacts: Array) -> HomophilyEquations:
    """The equations with the homophily that the contacts have, under their own activity."""
    (seen, _), (cross, same) = (
        equations.tallies.count(by_own_levels(each.sum(axis=2), equations.codes, 1, 2))
        for each in (contacts, by_chance(contacts))
    )
    values = np.nan_to_num(homophily_of(seen - cross, cross, same))
    return replace(equations, values=values.clip(-1, 1))


class _AttributeNoise:
    """The noise over one attribute's own levels. Its prior is by (group, level, group, level)."""

    def __init__(
        self, inputs: Inputs, uncertainty: Uncertainty, codes: Array, centre: Array
    ) -> None:
        self._known, self.codes = uncertainty, codes
        contacts = by_own_levels(centre, codes, 1, 3)
        totals = contacts.sum(axis=(2, 3))
        self._weights = divide(totals, totals.sum(axis=0))
        of_tables = _table_noise(inputs, uncertainty, inputs.people_by(codes), contacts)
        self.of_sample = of_tables if uncertainty.is_resampled else []
        """The noise that is drawn as evidence. All other goes into the prior."""
        estimate = inputs.estimates.get(uncertainty.name)
        self._sources = [x for x in (*of_tables, estimate) if x and x not in self.of_sample]
        _, heads, groups = parts_of(inputs.base)
        self._errors_of_fit = [
            error.joined(groups, heads, f"activity of {uncertainty.name!r}")[:, 0]
            for error in uncertainty.given.activity_errors
        ]

    def drawn(self, scale: Array, streams: Streams) -> tuple[Array, Array]:
        """`scale` is each draw's own factor on all that no source has measured."""
        between_studies = scale * CAUTIOUS_SPREAD
        if self._known.study_spread:
            between_studies = np.full(scale.shape, self._known.study_spread)
        activity = self._activity(scale, between_studies, streams)
        prior = self._prior(scale, between_studies, streams)
        for source in self._sources:
            of_activity, of_prior = zip(*map(source.drawn, streams), strict=True)
            activity += np.reshape(of_activity, (len(streams), -1, activity.shape[2]))
            if of_prior[0] is not None:
                prior = prior + np.array(of_prior)
        return activity, prior

    def _activity(self, scale: Array, between_studies: Array, streams: Streams) -> Array:
        known, (groups, levels) = self._known, self._weights.shape
        activity = np.zeros((len(streams), groups, levels))
        if known.attribute.borrowed and known.table_sets_activity:
            is_guess = known.tables == ["mixing"] and not known.study_spread
            size = between_studies * (_WITH_ONE_MIXING if is_guess else 1)
            activity += size * _normals(streams, 1, levels)
        elif known.is_activity_open and not known.table_sets_activity:
            activity += (known.study_spread or scale * _BY_LEVEL) * _normals(streams, 1, levels)
        if known.is_activity_open or known.reported_is_borrowed:
            by_stratum = scale * _BY_STRATUM * _normals(streams, groups, levels)
            activity += by_stratum - (self._weights * by_stratum).sum(axis=1, keepdims=True)
        if errors := self._errors_of_fit:
            activity += np.tensordot(_normals(streams, len(errors)), errors, 1)
        return activity

    def _prior(self, scale: Array, between_studies: Array, streams: Streams) -> Array:
        known, (groups, levels) = self._known, self._weights.shape
        pairs = np.zeros((len(streams), levels, levels))
        if levels > 2 and not known.has_fitted_pattern:
            pairs += _symmetric_normal(streams, levels, scale * _BY_PAIR)
        if known.odds_are_borrowed:
            # Sources may agree in their activity, and still differ in their odds.
            size = np.maximum(between_studies, known.odds_spread / _OF_ODDS)
            pairs += size * _WITHIN_LEVELS * _normals(streams, 1, 1) * np.eye(levels)
            pairs += _symmetric_normal(streams, levels, size * _BETWEEN_LEVELS)
        prior = pairs[:, None, :, None]
        if known.reported_is_borrowed:
            size = _BY_OTHER_GROUP * between_studies[..., None, None]
            one_way = size * _normals(streams, groups, levels, groups, 1)
            prior = prior + one_way + one_way.transpose(0, 3, 4, 1, 2)
        return prior


def _normals(streams: Streams, *shape: int) -> Array:
    """Standard normal numbers in some shape, for each draw from its own stream."""
    numbers = np.empty((len(streams), *shape))
    for stream, own in zip(streams, numbers, strict=True):
        stream.standard_normal(out=own)
    return numbers


def _symmetric_normal(streams: Streams, size: int, deviation: Array) -> Array:
    numbers = _normals(streams, size, size)
    return (numbers + numbers.swapaxes(1, 2)) * (deviation / np.sqrt(2))


class _LevelTableNoise:
    """The sampling error of the contacts between levels, and so of a `mixing` or a homophily.

    `means` is what one participant reports, and `asked` counts the participants of each level.
    """

    def __init__(self, contacts: Array, means: Array, asked: Array, *, sets_activity: bool) -> None:
        asked = np.maximum(asked, 1)[:, None]
        self._contacts, self._sets_activity = contacts, sets_activity
        self._row_error = _log_error(_WITH_ALL / asked)
        self._cell_error = _log_error((_WITH_LEVEL + divide(1, means)) / asked)

    def drawn(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Logarithms of the factors by which another sample would change activity and the prior."""
        before = self._contacts
        after = before * np.exp(rng.normal(0, self._row_error) + rng.normal(0, self._cell_error))
        after = (after + after.T) / 2
        activity = np.zeros(len(before))
        if self._sets_activity:
            activity = _log_change(after.sum(axis=1), before.sum(axis=1))
        return activity, _log_change(after, before)[None, :, None]


class _ReportedNoise:
    """The error of a `reported` table, whose `contacts` are by (group, level, other group).

    Such a table is rougher than the truth, and noise alone would make it rougher still. So its
    detail, which is all but one activity for each level, is first drawn towards none: as far as
    sampling error explains it, and by a random part if it is borrowed. The survey counted `scale`
    times as many contacts, and `asked` has its participants by stratum, if they are known.
    """

    def __init__(
        self,
        contacts: Array,
        people: Array,
        scale: float,
        asked: Array | None,
        *,
        borrowed: bool,
    ) -> None:
        self._contacts, self._borrowed = contacts, borrowed
        # The table is `smooth`, which has no detail, times a ratio for each row and each cell.
        between = contacts.sum(axis=1, keepdims=True)
        row_totals = contacts.sum(axis=2, keepdims=True)
        by_head = divide(people, people.sum(axis=1, keepdims=True))[..., None]
        if_equally_active = between.sum(axis=2, keepdims=True) * by_head
        activity = divide(row_totals.sum(axis=0), if_equally_active.sum(axis=0))
        self._smooth = _as_shares_of(between, by_head * activity)
        smooth_rows = self._smooth.sum(axis=2, keepdims=True)
        self._of_row = divide(row_totals, smooth_rows, 1.0)
        self._of_cell = divide(contacts, self._smooth * self._of_row, 1.0)
        self._row_trust = self._cell_trust = np.ones(1)
        self._level_error = self._row_error = self._cell_error = np.zeros(1)
        if asked is not None:
            self._take_sampling_error(scale * divide(self._smooth, people[..., None]), asked)

    def _take_sampling_error(self, means: Array, asked: Array) -> None:
        asked = np.maximum(asked, 1)[..., None]
        of_row = (_WITH_ALL + divide(1, means.sum(axis=2, keepdims=True))) / asked
        of_cell = (_WITH_GROUP + divide(1, means)) / asked
        weights = self._smooth.sum(axis=2, keepdims=True)
        self._row_trust = _trust(self._of_row, of_row, weights)
        self._cell_trust = _trust(self._of_cell, of_cell, self._smooth)
        self._row_error = _log_error(self._row_trust * of_row)
        self._cell_error = _log_error(self._cell_trust * of_cell)
        # What the rows no longer vary of a level's activity, it varies by itself.
        weights = divide(weights, weights.sum(axis=0))
        self._level_error = _log_error((weights**2 * (1 - self._row_trust) * of_row).sum(axis=0))

    def drawn(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Logarithms of the factors on activity, and on the prior."""
        carried = rng.random() if self._borrowed else 1.0
        rows = 1 + carried * self._row_trust * (self._of_row - 1)
        cells = 1 + carried * self._cell_trust * (self._of_cell - 1)
        errors = self._level_error, self._row_error, self._cell_error
        noise = np.exp(sum(rng.normal(0, error) for error in errors))
        before = self._contacts
        after = np.where(before > 0, self._smooth * rows * cells * noise, 0)
        after = _as_shares_of(before.sum(axis=1, keepdims=True), after)
        one_way = _log_change(after, before)[..., None]
        activity = _log_change(after.sum(axis=2), before.sum(axis=2))
        return activity, one_way + one_way.transpose(2, 3, 0, 1)


def _table_noise(
    inputs: Inputs, uncertainty: Uncertainty, people: Array, contacts: Array
) -> list[_LevelTableNoise | _ReportedNoise]:
    """The noise in an attribute's evidence. `people` and `contacts` are by its own levels."""
    attribute, asked = uncertainty.attribute, None
    sources: list[_LevelTableNoise | _ReportedNoise] = []
    if (participants := uncertainty.given.participants) is not None:
        groups = parts_of(inputs.base).strata
        asked = participants.by_stratum(groups, people, f"participants of {attribute.name!r}")
    mixing = next((table for table in inputs.mixing if table.attribute == attribute.name), None)
    reported = next((table for table in inputs.reported if table.attribute == attribute.name), None)
    # A survey counts contacts on its own scale, which need not be the base's.
    table = reported or mixing
    scale = 1.0 if table is None else float(divide(table.source.sum(), contacts.sum()))
    if reported is not None and uncertainty.evidence_varies:
        with_groups = contacts.sum(axis=3)
        sources += [_ReportedNoise(with_groups, people, scale, asked, borrowed=attribute.borrowed)]
    if asked is not None and (mixing is not None or uncertainty.homophily_varies):
        pairs = contacts.sum(axis=(0, 2))
        means = scale * divide(pairs, people.sum(axis=0)[:, None])
        sets_activity = mixing is not None and mixing.sets_activity
        sources += [_LevelTableNoise(pairs, means, asked.sum(axis=0), sets_activity=sets_activity)]
    return sources


def _as_shares_of(between: Array, weights: Array) -> Array:
    """The contacts between groups, shared out over the participants' levels."""
    return between * divide(weights, weights.sum(axis=1, keepdims=True))


def _trust(ratios: Array, errors: Array, weights: Array) -> Array:
    """The part of each ratio's departure from 1 that is real, by the method of moments.

    `errors` are the variances of sampling. The precise ratios say most of how much is real.
    """
    precision = np.where(weights > 0, 1 / (errors + _LEAST_DETAIL) ** 2, 0)
    excess = divide((precision * ((ratios - 1) ** 2 - errors)).sum(), precision.sum())
    real = max(float(excess), _LEAST_DETAIL)
    return real / (real + errors)


def _log_error(squared_variation: Array) -> Array:
    return np.sqrt(np.log1p(squared_variation))


def _log_change(after: Array, before: Array) -> Array:
    return np.log(np.maximum(divide(after, before, 1.0), 1e-30))
