"""How a table would differ, had its survey asked other people or been made here."""

from __future__ import annotations

import numpy as np

from .._arrays import Array, divide
from .._matrices.matrix import parts_of
from .._model.inputs import Inputs
from .uncertainty import Uncertainty

# People differ more than Poisson counts do. These are the squared coefficients of variation of a
# person's rate of contact: with everyone, and besides with one level, or with one group.
_WITH_ALL, _WITH_LEVEL, _WITH_GROUP = 0.65, 0.3, 1.0
_LEAST_DETAIL = 0.1**2  # the variance of real detail, however little a noisy table shows of it


class LevelTableNoise:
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
        after = before * np.exp(_normal(self._row_error, rng) + _normal(self._cell_error, rng))
        after = (after + after.T) / 2
        activity = np.zeros(len(before))
        if self._sets_activity:
            activity = _log_change(after.sum(axis=1), before.sum(axis=1))
        return activity, _log_change(after, before)[None, :, None]


class ReportedNoise:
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
        noise = np.exp(sum(_normal(error, rng) for error in errors))
        before = self._contacts
        after = np.where(before > 0, self._smooth * rows * cells * noise, 0)
        after = _as_shares_of(before.sum(axis=1, keepdims=True), after)
        one_way = _log_change(after, before)[..., None]
        activity = _log_change(after.sum(axis=2), before.sum(axis=2))
        return activity, one_way + one_way.transpose(2, 3, 0, 1)


def table_noise(
    inputs: Inputs, uncertainty: Uncertainty, people: Array, contacts: Array
) -> list[LevelTableNoise | ReportedNoise]:
    """The noise in an attribute's evidence. `people` and `contacts` are by its own levels."""
    attribute, asked = uncertainty.attribute, None
    sources: list[LevelTableNoise | ReportedNoise] = []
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
        sources += [ReportedNoise(with_groups, people, scale, asked, borrowed=attribute.borrowed)]
    if asked is not None and (mixing is not None or uncertainty.homophily_varies):
        pairs = contacts.sum(axis=(0, 2))
        means = scale * divide(pairs, people.sum(axis=0)[:, None])
        sets_activity = mixing is not None and mixing.sets_activity
        sources += [LevelTableNoise(pairs, means, asked.sum(axis=0), sets_activity=sets_activity)]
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


def _normal(deviations: Array, rng: np.random.Generator) -> Array:
    return deviations * rng.standard_normal(deviations.shape)


def _log_change(after: Array, before: Array) -> Array:
    return np.log(np.maximum(divide(after, before, 1.0), 1e-30))
