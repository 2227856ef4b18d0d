"""Weights for diaries: the survey's own, by weekday, and to a population."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..._arrays import Array, as_floats, divide, require_non_negative
from ..._errors import InputError, listing, unknown, warn
from ..._ingest.arguments import Population
from ..._labels.ages import Band, parse_bands
from ..._labels.align import AgeProfile, shared_people
from ..._labels.labels import folded, is_labelled, positions_of
from ..._repairs import repair
from ..diaries.ages import Ages
from ..diaries.answers import Label, labels_in, number_in, numbers_in, positions_by_row
from ..diaries.columns import attribute_column, column_called, unnamed
from ..diaries.joining import Diaries
from .tabulation import Tabulation

Weights: TypeAlias = str | Sequence[str] | None
"""A column of the participants, 'weekday' or 'population'; or several of those."""

_DAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"]
_WEEKDAY, _WEEKEND = 0, 1  # the two kinds of day
_SWEEPS = 50  # of raking, where there are several margins
_ANSWERS_TO_ANY_QUESTION = {"true", "false", "yes", "no", "y", "n", "other", "low", "high"}


class _Margin(NamedTuple):
    """Kinds of diary that are to have a ratio within each stratum.

    `diary[k]` counts as `kind[k]` with `part[k]` of its weight. A diary of no kind is left as is.
    """

    diary: Array
    kind: Array
    part: Array
    wanted: Array

    def scaled(self, weights: Array, days: Array, stratum: Array) -> Array:
        """In each stratum, give the days of the kinds that it has their wanted ratio."""
        kinds = len(self.wanted)
        cell = stratum[self.diary] * kinds + self.kind
        weighted_days = (weights * days)[self.diary] * self.part
        have = np.bincount(cell, weighted_days, (stratum.max() + 1) * kinds).reshape(-1, kinds)
        want = np.where(have > 0, self.wanted, 0)
        want = want * divide(have.sum(axis=1), want.sum(axis=1))[:, None]
        factors = divide(want, have).ravel()[cell]
        scaled = weights * np.bincount(self.diary, self.part * factors, len(weights))
        return np.where(np.bincount(self.diary, minlength=len(weights)) > 0, scaled, weights)


class Sample:
    """Tabulated diaries with the argument `weights` worked out, and any `population`."""

    def __init__(
        self, diaries: Diaries, tabulation: Tabulation, asked: Weights, people: Population | None
    ) -> None:
        self.diaries, self.tabulation, self.population = diaries, tabulation, people
        self._of_survey = np.ones(len(diaries.person))  # how many people a diary stands for
        self._margins: list[_Margin] = []
        asked = [] if asked is None else asked
        for name in asked if isinstance(asked, list | tuple) else [asked]:
            if not isinstance(name, str):
                raise InputError("weights must be a column's name, 'weekday' or 'population'")
            if name == "weekday":
                self._margins.append(_week(diaries, tabulation))
            elif name == "population":
                self._margins.append(_population_cells(diaries, tabulation, people))
            else:
                self._of_survey *= _column(diaries, name)

    def resampled(self, rng: np.random.Generator) -> Sample:
        """A bootstrap sample of the people."""
        drawn = copy.copy(self)
        drawn.diaries = self.diaries.resampled(rng)
        return drawn

    def raked(self) -> Array:
        """The weights for mean contacts."""
        weights = self.diaries.times * self._of_survey
        for _ in range(_SWEEPS if len(self._margins) > 1 else 1):
            for margin in self._margins:
                weights = margin.scaled(weights, self.diaries.days, self.tabulation.stratum)
        return weights

    def means(self) -> Array:
        """Mean daily contacts of each stratum."""
        return self.tabulation.means(self.raked(), self.diaries.days)

    def participants(self, *, weighted: bool = True) -> Array:
        """The participants in each stratum."""
        people = self.diaries.times * self.diaries.share_of_person
        return self.tabulation.summed(people * self._of_survey if weighted else people)


def _column(table: Diaries, name: str) -> Array:
    if (column := column_called(name, table.rows)) is None:
        raise unknown("weights", name, ["weekday", "population", *table.rows.columns])
    table.refuse_unresolved(column)
    values = numbers_in(table.rows[column], may_lack=False)
    bad = ~np.isfinite(values) | (values < 0)
    if bad.any() or not values.any():
        raise InputError(
            f"{bad.sum() or len(values)} weights in {column!r} are missing or not positive: give "
            "every participant one"
        )
    return values / values.mean()


def _week(diaries: Diaries, tabulation: Tabulation) -> _Margin:
    """Weekdays are to weigh 5, and the weekend 2."""
    name = diaries.columns.find("weekday", diaries.rows)
    if name is None:
        raise unnamed("weekday", "hold the day of the week of each participant's diary")
    diaries.refuse_unresolved(name)
    if diaries.was_split and name not in diaries.from_contacts:
        warn(
            f"a participant's days all share one {name!r}, since only the contacts tell them "
            "apart: to weigh each by its own, give the participants a row for each day"
        )
    codes, labels = labels_in(diaries.rows[name])
    kinds = [_WEEKEND if _day(label, name) in (0, 6) else _WEEKDAY for label in labels]
    kind = positions_by_row(codes, kinds)
    has_both = (tabulation.summed(kind == _WEEKDAY) > 0) & (tabulation.summed(kind == _WEEKEND) > 0)
    if (lacking := ~has_both & (tabulation.summed(diaries.days) > 0)).any():
        strata = listing(tabulation.strata[lacking])
        warn(f"{strata} lacks weekdays or weekends, so has no whole week")
    diary = np.flatnonzero((kind >= 0) & (tabulation.stratum >= 0))
    return _Margin(diary, kind[diary], np.ones(len(diary)), wanted=np.array([5.0, 2.0]))


def _day(label: Label, column: str) -> int:
    """0 for Sunday to 6 for Saturday."""
    text = folded(label)
    if text[:3] in _DAYS:
        return _DAYS.index(text[:3])
    if text in list("0123456"):
        return int(text)
    date = pd.to_datetime(text, format="ISO8601", errors="coerce") if len(text) > 7 else pd.NaT
    if date is pd.NaT:
        raise InputError(
            f"the column {column!r} holds {label!r}, but needs the names of days, dates such as "
            "2021-03-14, or 0 for Sunday to 6 for Saturday: recode it"
        )
    return date.isoweekday() % 7


def by_age_and_level(population: Population | None) -> pd.DataFrame | None:
    """A labelled population with a row for each age and a column for each level, if any."""
    if isinstance(population, pd.Series) and population.index.nlevels == 2:
        levels = population.index.unique(1)
        population = population.unstack(fill_value=0).loc[population.index.unique(0), levels]
    if not isinstance(population, pd.Series | pd.DataFrame) or population.index.nlevels > 1:
        return None
    return pd.DataFrame(population) if is_labelled(population) else None


def _population_cells(
    diaries: Diaries, tabulation: Tabulation, population: Population | None
) -> _Margin:
    """Each cell is to weigh as much as its people do. A diary may have a part in several.

    Cells are the population's ages and levels, cut wherever a group or a participant's band ends.
    """
    table = by_age_and_level(population)
    bands = None if table is None else parse_bands(table.index, name=table.index.name)
    if table is None or not bands:
        passing = repair("population", ..., function="Survey")
        raise InputError("weighing to a population needs its ages: pass them as " + passing)
    heads = as_floats(table, "population")
    require_non_negative(heads, "population", lambda row, _: f" of {table.index[row]!r}")
    level = _level_of_diaries(diaries, table.columns, tabulation.level_column)
    if level is None:
        heads, level = heads.sum(axis=1, keepdims=True), np.zeros(len(diaries.person), dtype=int)
    edges = np.unique([*bands, *tabulation.bands, *diaries.ages.ranges()[1]])
    cells = [Band(start, stop) for start, stop in pairwise(edges.tolist())]
    profiles = [AgeProfile(bands, of_level) for of_level in heads.T]
    people = np.array([shared_people(cells, bands, profile).sum(axis=1) for profile in profiles])
    placed = (level >= 0) & (tabulation.stratum >= 0)
    diary, cell = np.nonzero(_may_be_in(diaries.ages, cells, tabulation.bands) & placed[:, None])
    size = people[level[diary], cell]
    diary, cell, size = diary[size > 0], cell[size > 0], size[size > 0]
    part = divide(size, np.bincount(diary, size)[diary])
    return _Margin(diary, level[diary] * len(cells) + cell, part, wanted=people.ravel())


def _may_be_in(ages: Ages, cells: list[Band], groups: list[Band]) -> Array:
    """Diaries x cells: whether the participant's age may lie there, within their own group."""
    starts, stops = np.array(cells).T
    in_range = (ages.start[:, None] <= starts) & (stops <= ages.stop[:, None])
    at_exact_age = ages.groups(cells)[:, None] == np.arange(len(cells))
    in_group = ages.groups(groups)[:, None] == Ages(starts, starts, stops).groups(groups)
    return np.where(ages.is_range[:, None], in_range, at_exact_age) & in_group


def _level_of_diaries(table: Diaries, levels: pd.Index, by_column: str | None) -> Array | None:
    """Each diary's position among the population's levels, or None to weigh by age alone."""
    if len(levels) == 1 or not is_labelled(levels):
        return None
    rows = table.rows
    named = None if levels.name is None else attribute_column(str(levels.name), rows)
    fitting = [name for name in rows.columns if _has_levels(rows[name], levels)]
    if named is not None:
        fitting = [named] if named in fitting else []
    elif by_column in fitting:
        fitting = [by_column]
    elif all(map(_answers_any_question, levels)):
        fitting = []
    elif (sex := attribute_column("sex", rows)) in fitting:
        fitting = [sex]
    if len(fitting) != 1:
        warn(
            f"no column of the participants is known to hold the population's levels "
            f"({listing(levels)}), so the weights go by age alone: name the "
            "population's columns after it, as with rename_axis(columns=...), and use its labels"
        )
        return None
    table.refuse_unresolved(fitting[0])
    codes, labels = labels_in(rows[fitting[0]])
    return positions_by_row(codes, positions_of(labels, levels))


def _has_levels(column: pd.Series, levels: pd.Index) -> bool:
    """Whether a column's labels are the levels, or some of them, or those and a few more."""
    if column.nunique() > len(levels) + 3:
        return False
    positions = positions_of(labels_in(column)[1], levels)
    matched = {k for k in positions if k is not None}
    return len(matched) == len(levels) or (bool(matched) and None not in positions)


def _answers_any_question(level: Label) -> bool:
    """Whether a label such as `True` or `1` would fit an unrelated column just as well."""
    return folded(level) in _ANSWERS_TO_ANY_QUESTION or not np.isnan(number_in(level))
