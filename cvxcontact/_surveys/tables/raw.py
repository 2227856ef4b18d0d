"""The raw tables of a tabulated survey: its matrix, its table for `reported=`, and its `h`."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, warn
from ..._ingest.population import Population, fit_population
from ..._labels.align import Strata
from ..._matrices.matrix import ContactMatrix, from_parts
from ..._matrices.record.events import Resampling, Tabulated
from ..._matrices.record.steps import begun
from ..._matrices.tally import overall_homophily
from ..._repairs import repair
from .tabulation import Tabulation, warn_of_unlabelled_levels
from .weights import Weighting

_FEW_AT_A_LEVEL, _FEW_IN_A_GROUP = 30, 5


def raw_matrix(weighting: Weighting, times: Array, population: Population | None) -> ContactMatrix:
    """Mean daily contacts, if each diary counts so many times."""
    _warn_of_few_participants(weighting)
    tabulation, sampled = weighting.tabulation, weighting.participants(times)
    people, strata = sampled, Strata(tabulation.strata)
    if population is not None:
        people, strata = _in_strata(population, tabulation)
    _refuse_unsampled(weighting, sampled, people)
    if population is None:
        _warn_of_empty(tabulation, sampled, "and are empty strata whose contacts balancing drops")
    elif tabulation.levels is not None and isinstance(population, list | tuple | np.ndarray):
        warn_of_unlabelled_levels(tabulation.levels)
    means = np.where(people[:, None] > 0, weighting.means(times), 0)
    resampling = Resampling(partial(_means_of_resample, weighting, times), strata, people)
    return from_parts(means, people, strata, begun(Tabulated("matrix", (), resampling)))


def _means_of_resample(weighting: Weighting, times: Array, rng: np.random.Generator) -> Array:
    """NaN for a stratum that the sample happens to miss."""
    times = weighting.diaries.resampled(times, rng)
    return np.where(weighting.participants(times)[:, None] > 0, weighting.means(times), np.nan)


def reported_table(weighting: Weighting, times: Array) -> pd.DataFrame:
    """Mean daily contacts of each stratum with each group."""
    _warn_of_few_participants(weighting)
    tabulation, sampled = weighting.tabulation, weighting.participants(times)
    _refuse_unsampled(weighting, sampled, sampled)
    _warn_of_empty(tabulation, sampled, "so their rows are NaN")
    means = np.where(sampled[:, None] > 0, weighting.means(times), np.nan)
    return pd.DataFrame(means, tabulation.strata, tabulation.groups)


def homophily_of_resample(
    weighting: Weighting, times: Array, people: Array | None, rng: np.random.Generator
) -> float:
    """In a resample a stratum may be empty by chance. It is then left out."""
    times = weighting.diaries.resampled(times, rng)
    tabulation, sampled = weighting.tabulation, weighting.participants(times)
    people = sampled if people is None else np.where(sampled > 0, people, 0)
    reported = people[:, None] * weighting.means(times)
    reported[:, people == 0] = 0
    return overall_homophily((reported + reported.T).reshape(tabulation.shape * 2))


def _in_strata(population: Population, tabulation: Tabulation) -> tuple[Array, Strata]:
    shape = np.asarray(population).shape
    is_stacked = isinstance(population, pd.Series) and population.index.nlevels > 1
    by_age_alone = len(shape) == 1 and shape[0] != len(tabulation.strata) and not is_stacked
    if tabulation.levels is not None and by_age_alone:
        name = tabulation.levels.name
        raise InputError(f"with by={name!r}, population needs a column for each level")
    return fit_population(population, Strata(tabulation.strata))


def _warn_of_few_participants(weighting: Weighting) -> None:
    """Name the groups and the levels whose raw means are mostly noise."""
    tabulation = weighting.tabulation
    people = tabulation.summed(weighting.diaries.share_of_person).reshape(tabulation.shape)
    for labels, heads, few in (
        (tabulation.groups, people.sum(axis=1), _FEW_IN_A_GROUP),
        (tabulation.levels, people.sum(axis=0), _FEW_AT_A_LEVEL),
    ):
        thin = (heads > 0) & (heads < few - 1e-9)
        if labels is not None and thin.any():
            warn(
                f"{listing(labels[thin])} rests on fewer than {few} participants, and is very "
                "uncertain: merge it with another"
            )


def _refuse_unsampled(weighting: Weighting, sampled: Array, people: Array) -> None:
    """Nobody's contacts are taken to be zero for want of participants."""
    tabulation, ages = weighting.tabulation, pd.Series(weighting.diaries.ages.age)
    absent = sampled.reshape(tabulation.shape).sum(axis=1) == 0
    if absent.any():
        raise InputError(
            f"no participant is aged {listing(tabulation.groups[absent])}, so their contacts are "
            f"not known: the participants' ages run from {ages.min():g} to {ages.max():g}. Choose "
            "ages that merge that group with another, or that start above it. If the survey's "
            "numbers stand for age bands, replace them by labels such as '0-4'"
        )
    if (unseen := (sampled == 0) & (people > 0)).any():
        raise InputError(
            f"no participant is in {listing(tabulation.strata[unseen])}, where the population has "
            "people: choose wider ages, or use "
            + repair("attribute", function="Survey")
            + ", which fills such strata from the rest"
        )


def _warn_of_empty(tabulation: Tabulation, sampled: Array, consequence: str) -> None:
    if (empty := sampled == 0).any():
        warn(f"{listing(tabulation.strata[empty])} have no participants, {consequence}")
