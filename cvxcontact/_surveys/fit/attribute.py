"""From a tabulated survey and a population to an `Attribute`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._arrays import Array, as_floats, divide, indicator
from ..._errors import InputError, listing, warn
from ..._ingest.arguments import Population, fit_population
from ..._labels.align import Strata
from ..._labels.labels import find_all, is_labelled, positions_of
from ..._matrices.attribute import Attribute, tables_of, with_evidence
from ..._matrices.evidence.estimate import Estimate
from ..._matrices.evidence.forms import Homophily
from ..._repairs import repair
from ..diaries.answers import as_missing, combined
from ..tables.tabulation import Tabulation, warn_of_unlabelled_levels
from ..tables.weights import Sample, by_age_and_level
from .smoothing import BothLevels, OwnLevel, RawTable

_MOST_STRATA = 1000
_NEXT_TO_NOBODY = 1e-12  # of the population: an empty stratum still needs rates, for other bases
_FEW_AT_A_LEVEL = 10
_USUAL_VARIATION = 0.5  # the squared coefficient of variation of people's contacts in POLYMOD
_TRUST_IN_USUAL = 5  # as so many people, so that a survey with one to a stratum has a value


def people_by_level(population: Population | None, tabulation: Tabulation) -> pd.DataFrame:
    """The argument `population`, by age and level. It must have the participants' levels."""
    groups, levels = tabulation.groups, tabulation.strata.unique(1)
    name, column = levels.name, tabulation.level_column
    table = by_age_and_level(population)
    if table is None and np.asarray(population).shape == (len(groups), len(levels)):
        columns = population.columns if isinstance(population, pd.DataFrame) else None
        table = pd.DataFrame(as_floats(population, "population"), groups, columns)
    if table is not None and not is_labelled(table.columns) and table.shape[1] == len(levels):
        if table.columns.tolist() != levels.tolist():
            warn_of_unlabelled_levels(levels)
        table = table.set_axis(levels, axis=1)
    if table is None or table.shape[1] < 2:
        raise InputError(
            f"population must count people by age and {name!r}: give it an index of ages, named "
            f"'age', and a column for each level ({listing(levels)})"
        )
    positions = positions_of(levels, table.columns)
    if strangers := [level for level, k in zip(levels, positions, strict=True) if k is None]:
        advice = "give both the same labels"
        if len(strangers) < len(levels):
            advice += ", or " + as_missing(strangers[0], column)
        raise InputError(
            f"some participants' {name!r} is {listing(strangers)}, but population has only the "
            f"levels {listing(table.columns)}: " + advice
        )
    _refuse_unsampled_levels(table.columns.delete(positions), name)
    totals = as_floats(table, "population").sum(axis=1)
    if len(totals) > 1 and np.allclose(totals, 1, atol=0.02):
        warn(
            "each row of population sums to 1, so all its ages are taken to have as many people: "
            "if those are shares, pass head counts"
        )
    return table


def _refuse_unsampled_levels(unsampled: pd.Index, name: str) -> None:
    if len(unsampled):
        raise InputError(
            f"no participant's {name!r} is {listing(unsampled)}, so the survey says nothing of "
            "that level's contacts: merge it with another, in the population and in the survey"
        )


def fitted_attribute(sample: Sample, population: pd.DataFrame, homophily: Homophily) -> Attribute:
    """The attribute with the population's prevalence and levels, and the survey's fit."""
    tabulation = sample.tabulation
    levels = tabulation.strata.unique(1)
    name, paired = levels.name, tabulation.is_paired
    attribute = Attribute.from_counts(name, population, homophily)
    if len(tabulation.strata) > _MOST_STRATA:
        raise InputError(
            f"{len(tabulation.groups)} ages by {len(levels)} levels are too many to fit, past "
            f"{_MOST_STRATA:,} strata: choose wider ages. The base may still have finer ones"
        )
    if not paired and homophily is None:
        warn(
            f"the survey does not know the contact's {name!r}, so it cannot tell whether like "
            "people meet more often, and they are taken not to: pass " + repair("homophily", ...)
        )
    raw, participants = _raw_table(sample, population)
    estimate = Estimate(
        contacts=(BothLevels(raw) if paired else OwnLevel(raw)).contacts,
        groups=Strata(tabulation.groups),
        levels=tables_of(attribute).levels,
        people=raw.people,
        source=f"a survey of {participants:,.0f} participants",
        has_pattern=paired,
    )
    return with_evidence(attribute, estimate=estimate)


def _raw_table(sample: Sample, population: pd.DataFrame) -> tuple[RawTable, float]:
    """The survey's means with their precision, and the number of participants behind them."""
    tabulation = sample.tabulation
    shape, strata, paired = tabulation.shape, tabulation.strata, tabulation.is_paired
    people, _ = fit_population(population, Strata(strata))
    means, sampled = sample.means(), sample.participants(weighted=False)
    nobody = people == 0
    in_survey = (sampled > 0) | (paired and means.any(axis=0))
    if (misplaced := nobody & in_survey).any():
        warn(
            f"population has nobody in {listing(strata[misplaced])}, so the survey's participants "
            "and contacts there were left out"
        )
    means[nobody], sampled[nobody] = 0, 0
    if paired:
        means[:, nobody] = 0
    _check_sample(strata, np.where(sample.participants() > 0, sampled, 0).reshape(shape))
    if not means.any():
        raise InputError("there are no contacts to fit: widen the ages or the setting")
    levels = strata.unique(1)
    if paired and (unmet := ~means.reshape(-1, len(levels)).any(axis=0)).any():
        warn(
            f"no contact's {levels.name!r} is {listing(levels[unmet])}, though participants have "
            "that level, so it is fitted as one that avoids its own: if contacts could not be "
            "given that level, merge it with another, or drop their column and pass "
            + repair("homophily", ...)
        )
    days, activity_sd = _precision(sample)
    # From here on, the levels are in the order of the population.
    order = np.argsort(find_all(levels, population.columns, "level"))
    means = means.reshape(shape * 2)[..., order] if paired else means.reshape(*shape, -1)
    raw = RawTable(
        means=means[:, order],
        days=np.where(nobody, 0, days).reshape(shape)[:, order],
        activity_sd=activity_sd.reshape(shape)[:, order],
        people=np.maximum(people / people.sum(), _NEXT_TO_NOBODY).reshape(shape)[:, order],
    )
    return raw, sampled.sum()


def _check_sample(strata: pd.MultiIndex, sampled: Array) -> None:
    groups, levels = strata.unique(0), strata.unique(1)
    by_group, by_level = sampled.sum(axis=1), sampled.sum(axis=0)
    _refuse_unsampled_levels(levels[by_level == 0], levels.name)
    if (few := by_level < _FEW_AT_A_LEVEL - 1e-9).any():
        warn(
            f"{listing(levels[few])} rests on fewer than {_FEW_AT_A_LEVEL} participants, so it "
            "mostly follows the other levels: see its intervals from sample"
        )
    if (by_group == 0).any():
        warn(
            f"no participant is aged {listing(groups[by_group == 0])}, so those ages are filled "
            "from the rest of the survey"
        )


def _precision(sample: Sample) -> tuple[Array, Array]:
    """Each stratum's `days` and `activity_sd`, as in `RawTable`.

    Diaries vary more than Poisson counts do, in two ways. People differ in how many contacts they
    have, which moves all the means of their stratum together. And one person's contacts are alike,
    which makes each mean noisier by itself.

    A diary that counts several `times` makes them more precise, as a weight does not.
    """
    diaries, tabulation = sample.diaries, sample.tabulation
    weights = divide(sample.raked(), diaries.times)
    rows = np.flatnonzero((tabulation.stratum >= 0) & (weights > 0))
    # Someone whose stratum changes between waves counts once in each.
    person = combined(diaries.person[rows], tabulation.stratum[rows])
    first = rows[np.unique(person, return_index=True)[1]]
    stratum, repeats = tabulation.stratum[first], diaries.times[first]
    days, weights = diaries.days[rows], weights[rows]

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
    if tabulation.is_paired:  # by level, without the last, which is for contacts of no known level
        width = tabulation.shape[1] + 1
        level = np.tile(np.arange(width), len(tabulation.groups))
        contacts = contacts @ indicator(level, width)[:-1].T
    by_kind = contacts.toarray()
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
