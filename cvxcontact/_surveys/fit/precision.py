"""How far a survey's means can be trusted.

Diaries vary more than Poisson counts do, in two ways. People differ in how many contacts they
have, which moves all the means of their stratum together. And one person's contacts are alike,
which makes each mean noisier by itself.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array, divide, indicator
from ..diaries.answers import combined
from ..tables.weights import Weighting

_USUAL_VARIATION = 0.5  # the squared coefficient of variation of people's contacts in POLYMOD
_TRUST_IN_USUAL = 5  # as so many people, so that a survey with one to a stratum has a value


def precision_of(weighting: Weighting, times: Array) -> tuple[Array, Array]:
    """Each stratum's `days` and `activity_sd`, as in `RawTable`.

    A diary that counts several `times` makes them more precise, as a weight does not.
    """
    diaries, tabulation = weighting.diaries, weighting.tabulation
    weights = divide(weighting.raked(times), times)
    rows = np.flatnonzero((tabulation.stratum >= 0) & (weights > 0))
    # Someone whose stratum changes between waves counts once in each.
    person = combined(diaries.person[rows], tabulation.stratum[rows])
    first = rows[np.unique(person, return_index=True)[1]]
    stratum, repeats = tabulation.stratum[first], times[first]
    days, weights = diaries.table.days[rows], weights[rows]

    def by_stratum(of_person: Array) -> Array:
        return np.bincount(stratum, repeats * of_person, len(tabulation.strata))

    # Unequal weights count for fewer days and fewer people (Kish's effective sample size).
    weighted_days = np.bincount(person, weights * days)
    squared_total = by_stratum(weighted_days) ** 2
    effective_days = divide(squared_total, by_stratum(np.bincount(person, weights**2 * days)))
    effective_people = divide(squared_total, by_stratum(weighted_days**2))

    contacts = indicator(person, len(first)) @ tabulation.counts[rows]
    totals = np.asarray(contacts.sum(axis=1)).ravel()
    variation = _variation(totals, np.bincount(person, days), stratum)
    width = contacts.shape[1] // len(tabulation.groups)
    if width == 1:
        by_kind = contacts.toarray()
    else:  # by level, without the last column, which is for contacts of no known level
        level = np.tile(np.arange(width), len(tabulation.groups))
        by_kind = (contacts @ indicator(level, width).T).toarray()[:, :-1]
    known = max(by_kind.sum(), 1) / max(totals.sum(), 1)
    activity_sd = np.sqrt(np.log1p(divide(variation, effective_people)))
    return effective_days * known / _dispersion(by_kind, stratum), activity_sd


def _variation(contacts: Array, days: Array, stratum: Array) -> float:
    """The squared coefficient of variation of people's daily contacts, beyond Poisson's."""
    expected = divide(np.bincount(stratum, contacts), np.bincount(stratum, days))[stratum] * days
    freedom = len(stratum) - len(np.unique(stratum))
    squares = np.sum((contacts - expected) ** 2) * len(stratum) / max(freedom, 1)
    measured = max(float(divide(squares - expected.sum(), np.sum(expected**2))), 0)
    return (freedom * measured + _TRUST_IN_USUAL * _USUAL_VARIATION) / (freedom + _TRUST_IN_USUAL)


def _dispersion(contacts: Array, stratum: Array) -> float:
    """Pearson's dispersion of how people divide their contacts among kinds, and at least 1."""
    totals = contacts.sum(axis=1)
    pooled = indicator(stratum, stratum.max() + 1) @ contacts
    expected = divide(pooled, pooled.sum(axis=1, keepdims=True))[stratum] * totals[:, None]
    shares_fitted = np.count_nonzero(pooled) - np.count_nonzero(pooled.any(axis=1))
    freedom = np.count_nonzero(expected) - np.count_nonzero(totals) - shares_fitted
    return max(float(divide((contacts - expected) ** 2, expected).sum() / max(freedom, 1)), 1)
