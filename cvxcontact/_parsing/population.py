"""Fitting a population to the strata of a matrix."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.arrays import Array, as_floats, require_non_negative
from .._common.errors import InputError
from .align import Strata, align_counts
from .labels import extended, from_mapping, is_labelled, make_index


def fit_population(population: Any, strata: Strata) -> tuple[Array, Strata]:
    """The people in each stratum, and the strata with any finer ages that came with them."""
    population = from_mapping(population)
    people = as_floats(population, "population")
    index = strata.index
    source = make_index(population.index, "population") if is_labelled(population) else None
    tabular = isinstance(population, pd.DataFrame)
    if people.ndim != 1 + tabular or (source is None and len(people) != len(index)):
        raise InputError(
            f"population has shape {people.shape}, but the matrix has {len(index)} groups: give "
            "one number for each, or label the population by age"
        )
    labels = index if source is None else source
    require_non_negative(people, "population", lambda i, *_: f" of {labels.tolist()[i]!r}")
    if tabular and source is not None and source.nlevels < index.nlevels:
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
