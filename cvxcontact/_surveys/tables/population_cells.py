"""Placing participants in a population's finer ages and its levels, for `weights="population"`."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, as_floats, divide, require_non_negative
from ..._errors import InputError, listing, warn
from ..._ingest.population import Population
from ..._labels.age_overlap import AgeProfile, shared_people
from ..._labels.ages import Band, parse_bands
from ..._labels.labels import folded, is_labelled, positions_of
from ..._repairs import repair
from ..arguments import Label
from ..diaries.ages import Ages
from ..diaries.answers import labels_in, number_in
from ..diaries.columns import attribute_column
from ..diaries.days import DayTable
from ..diaries.joining import Diaries
from .tabulation import Tabulation

_ANSWERS_TO_ANY_QUESTION = {"true", "false", "yes", "no", "y", "n", "other", "low", "high"}


def by_age_and_level(population: Population | None) -> pd.DataFrame | None:
    """A labelled population with a row for each age and a column for each level, if any."""
    if isinstance(population, pd.Series) and population.index.nlevels == 2:
        levels = population.index.unique(1)
        population = population.unstack(fill_value=0).loc[population.index.unique(0), levels]
    if not isinstance(population, pd.Series | pd.DataFrame) or population.index.nlevels > 1:
        return None
    return pd.DataFrame(population) if is_labelled(population) else None


def population_cells(
    diaries: Diaries, tabulation: Tabulation, population: Population | None
) -> tuple[sparse.coo_array, Array]:
    """Diaries x cells, with each diary's part in each cell, and the people in each cell.

    Cells are the population's ages and levels, cut wherever a group or a participant's band ends.
    """
    table = by_age_and_level(population)
    bands = None if table is None else parse_bands(table.index, name=table.index.name)
    if table is None or not bands:
        raise InputError(
            "weighing to a population needs its ages: pass them as "
            + repair("population", ..., function="Survey")
        )
    heads = as_floats(table, "population")
    require_non_negative(heads, "population", lambda row, _: f" of {table.index[row]!r}")
    level = _level_of_diaries(diaries.table, table.columns, tabulation.level_column)
    if level is None:
        heads, level = heads.sum(axis=1, keepdims=True), np.zeros(len(diaries.person), dtype=int)
    edges = np.unique([*bands, *tabulation.bands, *diaries.ages.ranges()[1]])
    cells = [Band(start, stop) for start, stop in pairwise(edges.tolist())]
    people = np.array(
        [shared_people(cells, bands, AgeProfile(bands, x)).sum(axis=1) for x in heads.T]
    )
    placed = (level >= 0) & (tabulation.stratum >= 0)
    diary, cell = np.nonzero(_may_be_in(diaries.ages, cells, tabulation.bands) & placed[:, None])
    size = people[level[diary], cell]
    diary, cell, size = diary[size > 0], cell[size > 0], size[size > 0]
    part = divide(size, np.bincount(diary, size)[diary])
    column = level[diary] * len(cells) + cell
    return sparse.coo_array((part, (diary, column)), (len(level), people.size)), people.ravel()


def _may_be_in(ages: Ages, cells: list[Band], groups: list[Band]) -> Array:
    """Diaries x cells: whether the participant's age may lie there, within their own group."""
    starts, stops = np.array(cells).T
    in_range = (ages.start[:, None] <= starts) & (stops <= ages.stop[:, None])
    at_exact_age = ages.groups(cells)[:, None] == np.arange(len(cells))
    in_group = ages.groups(groups)[:, None] == Ages(starts, starts, stops).groups(groups)
    return np.where(ages.is_range[:, None], in_range, at_exact_age) & in_group


def _level_of_diaries(table: DayTable, levels: pd.Index, by_column: str | None) -> Array | None:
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
    return np.array([*(-1 if k is None else k for k in positions_of(labels, levels)), -1])[codes]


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
