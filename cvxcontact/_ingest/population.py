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
from .._labels.align import Strata, align_counts
from .._labels.labels import extended, is_labelled, make_index
from .arguments import by_group, read_frame
from .flattening import in_shape_of

Population: TypeAlias = ArrayLike | Mapping[Any, Any] | pd.Series | pd.DataFrame
"""Head counts or shares: by position, by label, or as a table in any layout of a file."""


def fit_population(population: Population | None, strata: Strata) -> tuple[Array, Strata]:
    """The people in each stratum, and the strata with any finer ages that came with them."""
    population = in_shape_of(by_group(population, "population", "population"), strata.index)
    if isinstance(population, pd.DataFrame) and _has_ages_across(population, strata):
        population = read_frame(population, "population", "population")
    people = as_floats(population, "population")
    index = strata.index
    source = None
    if isinstance(population, pd.Series | pd.DataFrame) and is_labelled(population):
        source = make_index(population.index, "population")
    tabular = isinstance(population, pd.DataFrame)
    if people.ndim != (2 if tabular else 1) or (source is None and len(people) != len(index)):
        raise InputError(
            f"population has shape {people.shape}, but the matrix has {len(index)} groups: give "
            "one number for each, or label the population by age"
        )
    labels = index if source is None else source
    require_non_negative(people, "population", lambda i, *_: f" of {labels.tolist()[i]!r}")
    has_fewer_axes = source is not None and source.nlevels < index.nlevels
    if isinstance(population, pd.DataFrame) and source is not None and has_fewer_axes:
        source = extended(
            source.set_names([name or index.names[i] for i, name in enumerate(source.names)]),
            [make_index(population.columns, "the columns of population")],
        )
        people = people.ravel()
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
