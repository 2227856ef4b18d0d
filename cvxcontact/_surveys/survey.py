"""A contact survey, and the tables that come from it."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.arrays import Array, as_count, checked_level, generator
from .._common.errors import InputError, each_warning_once, listing, unknown, warn
from .._common.progress import steps
from .._files.by_group import read_population
from .._parsing.align import Strata
from .._parsing.labels import find_all, from_mapping
from .._parsing.population import fit_population
from .._values.matrix import ContactMatrix, from_parts
from .ages import checked_bands
from .columns import Columns, column_called, labels_in
from .diaries import Diaries, joined
from .places import SETTINGS
from .summary import summary
from .tabulation import Tabulation, tabulated
from .weights import weights_of

By = str | Sequence[str]
Weights = str | Sequence[str] | None


class Survey:
    """Contact diaries. Print one to see what it holds, and what is imputed or left out.

    Parameters
    ----------
    participants : DataFrame
        A row for each participant, or for each of their days or waves.
    contacts : DataFrame
        A row for each contact.
    columns : dict, optional
        The columns that do not have the usual names: 'id', 'participant_age', 'contact_age'
        (each also with '_min' and '_max'), 'setting' or the flags 'home', 'work' and 'school',
        'day', 'days', 'person' and 'weekday'.

    Examples
    --------
    >>> people = pd.DataFrame({"part_id": range(10), "part_age": [8, 40] * 5})
    >>> met = pd.DataFrame({"part_id": [0, 0, 2, 1, 3], "cnt_age_exact": [9, 35, 7, 6, 50]})
    >>> cc.Survey(people, met).matrix([0, 20]).to_numpy()
    array([[0.4, 0.2],
           [0.2, 0.2]])
    """

    __slots__ = ("_diaries", "_times")

    def __init__(
        self,
        participants: pd.DataFrame,
        contacts: pd.DataFrame,
        *,
        columns: Mapping[str, Any] | None = None,
    ) -> None:
        self._diaries = joined(participants, contacts, Columns(columns))
        self._times = np.ones(len(self._diaries.table))  # how often each diary counts

    def where(self, **values: Any) -> Survey:
        """A narrower survey, with these values in these columns. A list keeps several.

        A column of the contacts, such as `phys_contact`, keeps all participants.
        """
        diaries = self._diaries
        tables = diaries.table, diaries.contacts
        kept = [np.ones(len(table), dtype=bool) for table in tables]
        for name, value in values.items():
            own, other = (column_called(name, table) for table in tables)
            if own is None and other is None:
                raise unknown("column in where", name, [*tables[0], *tables[1]])
            side = int(own is None)
            codes, labels = labels_in(tables[side][own or other])
            several = isinstance(value, Iterable) and not isinstance(value, str)
            wanted = find_all(value if several else [value], pd.Index(labels), f"{name} in where")
            kept[side] &= np.isin(codes, wanted)
        if not self._times[kept[0]].any():
            raise InputError(f"no participant has all of {values}: widen it")
        said = [diaries.notes.get("where"), *(f"{k} is {v!r}" for k, v in values.items())]
        notes = diaries.notes | {"where": "; ".join(filter(None, said))}
        return self._with(replace(diaries.narrowed(*kept), notes=notes), self._times[kept[0]])

    def resample(self, seed: Any = None) -> Survey:
        """A bootstrap sample of the people, each with all their diaries."""
        person, rng = self._diaries.person, generator(seed)
        times = np.zeros(person.max() + 1)
        times[person] = self._times
        drawn = rng.multinomial(round(times.sum()), times / times.sum())
        return self._with(self._diaries, drawn[person].astype(float))

    def _with(self, diaries: Diaries, times: Array) -> Survey:
        changed = copy.copy(self)
        changed._diaries, changed._times = diaries, times
        return changed

    def matrix(
        self,
        ages: Any,
        by: By | None = None,
        *,
        setting: str | None = None,
        population: Any = None,
        weights: Weights = None,
    ) -> ContactMatrix:
        """Mean daily contacts by age, and by an attribute of both ends. It is not yet balanced.

        Parameters
        ----------
        ages : list
            Lower bounds of the groups, or their labels.
        by : str or pair of str, optional
            'gender' pairs `part_gender` with `cnt_gender`. A pair names the two columns.
        setting : {'home', 'work', 'school', 'other'}, optional
            Or one of the survey's own labels for a place.
        population : path or values, optional
            By default the participants, as `like=` needs. With `by`, a column for each level.
        weights : str or list of str, optional
            A column of the participants' weights; 'weekday', for five weekdays to two days of
            the weekend; 'population', for the finer ages and the sexes of `population`.
        """
        found = self._tabulated(ages, by, setting, paired=True)
        population = _read(population)
        means, sampled = self._means(found, weights, population)
        people, strata = sampled, Strata(found.strata)
        if population is not None:
            if by is not None and np.ndim(population) == 1 and len(population) != len(sampled):
                raise InputError(f"with by={by!r}, population needs a column for each level")
            people, strata = fit_population(population, strata)
        _refuse_empty(found, sampled, people, "and are empty strata whose contacts balancing drops")
        return from_parts(means * (people > 0)[:, None], people, strata)

    def reported(
        self,
        ages: Any,
        by: By,
        *,
        setting: str | None = None,
        population: Any = None,
        weights: Weights = None,
    ) -> pd.DataFrame:
        """The table for `reported=`: mean daily contacts of each (age, level) with each age.

        Only the participants need have `by`. The arguments are those of `matrix`.
        """
        found = self._tabulated(ages, _needed(by), setting, paired=False)
        means, sampled = self._means(found, weights, _read(population))
        _refuse_empty(found, sampled, sampled, "so their rows are NaN")
        return pd.DataFrame(
            np.where(sampled[:, None] > 0, means, np.nan), found.strata, found.groups
        )

    def counts(self, ages: Any, by: By) -> pd.DataFrame:
        """The participants by age (rows) and level (columns), each counted once."""
        found = tabulated(self._diaries, checked_bands(ages), _needed(by), None, paired=False)
        people = found.summed(self._times * self._diaries.share_of_person)
        return pd.DataFrame(people.reshape(found.shape), found.groups, found.levels)

    def homophily(
        self,
        ages: Any,
        by: By,
        *,
        setting: str | None = None,
        population: Any = None,
        weights: Weights = None,
        draws: int = 200,
        level: float = 0.95,
        seed: Any = 0,
    ) -> pd.DataFrame:
        """`h` with the `low` and `high` end of its bootstrap interval, in a row for each setting.

        `setting` keeps only one row. The other arguments are those of `matrix`.
        """
        draws, tail = as_count(draws, "draws"), (1 - checked_level(level)) / 2
        rng, population, known = generator(seed), _read(population), self._diaries.settings
        names = ["all", *([] if known is None else np.array(SETTINGS)[np.unique(known)].tolist())]
        rows = {}
        with each_warning_once():
            for name in names if setting is None else [setting]:
                options: Any = {"setting": name, "population": population, "weights": weights}
                matrix = self.matrix(ages, _needed(by), **options)
                found = self._tabulated(ages, by, name, paired=True)
                fixed = None if population is None else matrix.population.to_numpy()
                values = [
                    self.resample(rng)._measured(found, weights, population, fixed)
                    for _ in steps(range(draws), "Resampling")
                ]
                values = [value for value in values if not np.isnan(value)] or [np.nan]
                rows[name] = (
                    matrix.homophily(matrix.axes[1]),
                    *np.quantile(values, [tail, 1 - tail]),
                )
        return pd.DataFrame(rows, ["h", "low", "high"]).T.rename_axis("setting")

    def _measured(
        self, found: Tabulation, weights: Weights, population: Any, people: Array | None
    ) -> float:
        """The homophily of a resample, in which a stratum may be empty by chance."""
        means, sampled = self._means(found, weights, population)
        people = sampled if people is None else people * (sampled > 0)
        return from_parts(means, people, Strata(found.strata)).homophily(found.strata.names[1])

    def _tabulated(self, ages: Any, by: Any, setting: Any, *, paired: bool) -> Tabulation:
        found = tabulated(self._diaries, checked_bands(ages), by, setting, paired=paired)
        for doubt in found.doubts:
            warn(doubt)
        return found

    def _means(self, found: Tabulation, weights: Weights, population: Any) -> tuple[Array, Array]:
        """Mean contacts, and the participants in each stratum."""
        diaries = self._diaries
        own, raked = weights_of(diaries, self._times, found, weights, population)
        return found.means(raked, diaries.days), found.summed(own * diaries.share_of_person)

    def __repr__(self) -> str:
        drawn = (self._times != 1).any()
        return summary(self._diaries, "A resample of the survey" if drawn else "Survey")


def diaries_of(survey: Survey) -> Diaries:
    """A survey's own tables, for the rest of the package."""
    return survey._diaries


def _read(population: Any) -> Any:
    is_path = isinstance(population, str | os.PathLike)
    return read_population(population) if is_path else from_mapping(population)


def _needed(by: Any) -> Any:
    if by is None:
        raise InputError("by must name an attribute, such as 'gender'")
    return by


def _refuse_empty(found: Tabulation, sampled: Array, people: Array, consequence: str) -> None:
    """Nobody's contacts are taken to be zero for want of participants."""
    absent = sampled.reshape(found.shape).sum(axis=1) == 0
    if absent.any():
        raise InputError(
            f"no participant is aged {listing(found.groups[absent])}, so their contacts are not "
            "known: choose ages that merge them with another group, or that start above them"
        )
    if (unseen := (sampled == 0) & (people > 0)).any():
        raise InputError(
            f"no participant is in {listing(found.strata[unseen])}, where the population has "
            "people: choose wider ages"
        )
    if (empty := (sampled == 0) & (people is sampled)).any():
        warn(f"{listing(found.strata[empty])} have no participants, {consequence}")
