"""Fitting a population to the strata of a matrix."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Array, as_floats, require_non_negative
from .._errors import InputError
from .._labels.age_labels import split_ages, without_shared_words
from .._labels.align import Strata, align_counts
from .._labels.labels import Given, extended, is_labelled, labels_of, make_index
from .arguments import by_group, read_frame
from .groups import with_axes_apart
from .names import standard

Population: TypeAlias = ArrayLike | Mapping[Any, Any] | pd.Series | pd.DataFrame
"""Head counts or shares: by position, by label, or as a table in any layout of a file."""


def fit_population(population: Population | None, strata: Strata) -> tuple[Array, Strata]:
    """The people in each stratum, and the strata with any finer ages that came with them."""
    given = by_group(population, "population", "population", known=strata.index)
    table: Any = _in_shape_of(given, strata.index)
    if isinstance(table, pd.DataFrame) and _has_ages_across(table, strata):
        table = read_frame(table, "population", "population")
    people, index = as_floats(table, "population"), strata.index
    source = labels_of(table, "population")
    tabular = isinstance(table, pd.DataFrame)
    if people.ndim != (2 if tabular else 1) or (source is None and len(people) != len(index)):
        raise InputError(
            f"population has shape {people.shape}, but the matrix has {len(index)} groups: give "
            "one number for each, or label the population by age"
        )
    labels = index if source is None else source
    require_non_negative(people, "population", lambda i, *_: f" of {labels.tolist()[i]!r}")
    if tabular and source is not None and source.nlevels < index.nlevels:
        levels = make_index(table.columns, "the columns of population")
        source = source.set_names([name or index.names[i] for i, name in enumerate(source.names)])
        source, people = extended(source, [levels]), people.ravel()
    elif tabular:
        people = people.sum(axis=1)
    if source is not None:
        profile = Strata(source).age_profile(people) if len(source) > len(index) else None
        people = align_counts(people, source, strata, "population")
        strata = replace(strata, profile=profile)
    if not 0 < people.sum() < np.inf:
        raise InputError(f"population sums to {people.sum():g}: give head counts or shares")
    return people, strata


def _has_ages_across(table: pd.DataFrame, strata: Strata) -> bool:
    if not Strata(table.columns).bands(0) or not is_labelled(table.columns):
        return False
    return strata.age_axis() == 0 and Strata(table.index).age_axis() is None and is_labelled(table)


def _in_shape_of(population: Given, index: pd.Index) -> Given | pd.Series:
    """A population with its axes joined or apart, as those of the matrix's strata are."""
    if isinstance(population, pd.Series) and population.index.nlevels < index.nlevels:
        return population.set_axis(with_axes_apart(population.index, index.names))
    if isinstance(population, pd.DataFrame) and population.size == len(index):
        return _under_joined_labels(population, index)
    if isinstance(population, list | np.ndarray) and index.nlevels > 1:
        axes = [index.unique(axis) for axis in range(index.nlevels)]
        people = as_floats(population, "population")
        if people.shape == tuple(map(len, axes)) and people.size == len(index):
            return pd.Series(people.ravel(), pd.MultiIndex.from_product(axes))
    return population


def _under_joined_labels(table: pd.DataFrame, index: pd.Index) -> pd.DataFrame | pd.Series:
    """A table of ages by level for a matrix whose labels hold both, as `0-19 female` does."""
    if table.shape[1] == 1 or not is_labelled(table) or index.inferred_type != "string":
        return table
    parts = list(split_ages(index.tolist()).values())
    if len(parts) < len(index):
        return table
    ages, rests = zip(*parts, strict=True)
    distinct = list(dict.fromkeys(rests))
    levels = dict(zip(distinct, without_shared_words(distinct), strict=True))
    strata = zip(standard(ages).labels, map(levels.get, rests), strict=True)
    people = table.stack().reindex(list(strata))
    return table if people.isna().any() else people.set_axis(index)
