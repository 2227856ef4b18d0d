"""The raw tables of a tabulated survey: its matrix, its table for `reported=`, and its `h`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, warn
from ..._ingest.arguments import Population, fit_population
from ..._labels.align import Strata
from ..._matrices.matrix import ContactMatrix, from_parts, parts_of
from ..._matrices.record.events import Resampling, Tabulated
from ..._matrices.record.steps import begun
from ..._matrices.tally import overall_homophily
from ..._progress import steps
from ..._repairs import repair
from .tabulation import Tabulation, warn_of_unlabelled_levels
from .weights import Sample

_FEW_AT_A_LEVEL, _FEW_IN_A_GROUP = 30, 5


def raw_matrix(sample: Sample) -> ContactMatrix:
    """Mean daily contacts."""
    tabulation, population = sample.tabulation, sample.population
    if population is None:
        people, strata = sample.participants(), Strata(tabulation.strata)
        _check_sample(sample, people, "and are empty strata whose contacts balancing drops")
    else:
        people, strata = _in_strata(population, tabulation)
        _check_sample(sample, people)
    if tabulation.levels is not None and isinstance(population, list | tuple | np.ndarray):
        warn_of_unlabelled_levels(tabulation.levels)
    means = np.where(people[:, None] > 0, sample.means(), 0)
    resampling = Resampling(lambda rng: _known_means(sample.resampled(rng)), strata, people)
    return from_parts(means, people, strata, begun(Tabulated("matrix", (), resampling)))


def reported_table(sample: Sample) -> pd.DataFrame:
    """Mean daily contacts of each stratum with each group."""
    _check_sample(sample, sample.participants(), "so their rows are NaN")
    return pd.DataFrame(_known_means(sample), sample.tabulation.strata, sample.tabulation.groups)


def _known_means(sample: Sample) -> Array:
    """NaN for a stratum without participants."""
    return np.where(sample.participants()[:, None] > 0, sample.means(), np.nan)


def homophily_row(sample: Sample, draws: int, tail: float, rng: np.random.Generator) -> Array:
    """`h`, and the ends of its bootstrap interval. A stratum that a resample misses is left out."""
    matrix, shape, values = raw_matrix(sample), sample.tabulation.shape, []
    for _ in steps(range(draws), "Resampling"):
        drawn = sample.resampled(rng)
        people = drawn.participants()
        if sample.population is not None:
            people = np.where(people > 0, parts_of(matrix)[1], 0)
        reported = people[:, None] * drawn.means() * (people > 0)
        values.append(overall_homophily((reported + reported.T).reshape(shape * 2)))
    ends = np.quantile([h for h in values if not np.isnan(h)] or [np.nan], [tail, 1 - tail])
    return np.append(matrix.homophily(matrix.axes[1]), ends)


def _in_strata(population: Population, tabulation: Tabulation) -> tuple[Array, Strata]:
    shape = np.asarray(population).shape
    is_stacked = isinstance(population, pd.Series) and population.index.nlevels > 1
    by_age_alone = len(shape) == 1 and shape[0] != len(tabulation.strata) and not is_stacked
    if tabulation.levels is not None and by_age_alone:
        name = tabulation.levels.name
        raise InputError(f"with by={name!r}, population needs a column for each level")
    return fit_population(population, Strata(tabulation.strata))


def _check_sample(sample: Sample, people: Array, if_empty: str = "") -> None:
    """Name the means that are mostly noise. None is taken for zero for want of participants.

    `if_empty` is what becomes of a stratum with neither participants nor `people`, if that matters.
    """
    tabulation, sampled = sample.tabulation, sample.participants()
    counts = tabulation.summed(sample.diaries.share_of_person).reshape(tabulation.shape)
    for labels, heads, few in (
        (tabulation.groups, counts.sum(axis=1), _FEW_IN_A_GROUP),
        (tabulation.levels, counts.sum(axis=0), _FEW_AT_A_LEVEL),
    ):
        thin = (heads > 0) & (heads < few - 1e-9)
        if labels is not None and thin.any():
            warn(
                f"{listing(labels[thin])} rests on fewer than {few} participants, and is very "
                "uncertain: merge it with another"
            )
    if (absent := sampled.reshape(tabulation.shape).sum(axis=1) == 0).any():
        ages = pd.Series(sample.diaries.ages.age)
        raise InputError(
            f"no participant is aged {listing(tabulation.groups[absent])}, so their contacts are "
            f"not known: the participants' ages run from {ages.min():g} to {ages.max():g}. Choose "
            "ages that merge that group with another, or that start above it. If the survey's "
            "numbers stand for age bands, replace them by labels such as '0-4'"
        )
    if (unseen := (sampled == 0) & (people > 0)).any():
        raise InputError(
            f"no participant is in {listing(tabulation.strata[unseen])}, where the population has "
            "people: choose wider ages, or fill such strata from the rest with "
            + repair("attribute", function="Survey")
        )
    if if_empty and (empty := sampled == 0).any():
        warn(f"{listing(tabulation.strata[empty])} have no participants, {if_empty}")
