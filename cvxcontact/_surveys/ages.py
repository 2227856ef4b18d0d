"""The ages of participants and contacts: exact, as a range, or as the label of a band."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.arrays import Array
from .._common.errors import InputError, listing
from .._parsing.ages import OLDEST, PER_YEAR, Band, parse_bands, unit_in
from .columns import Columns, labels_in, number_in, numbers_in

_OLDEST_ANSWER = 120  # larger numbers, such as 999, are codes for no answer


class Ages(NamedTuple):
    """The age at which each person counts, and the band that was given. NaN where none was."""

    age: Array
    start: Array
    stop: Array  # equal to `start` for an exact age

    def take(self, rows: Array) -> Ages:
        """Those of some rows."""
        return Ages(*(part[rows] for part in self))

    def groups(self, bands: list[Band]) -> Array:
        """The band that each person counts in, or -1."""
        group = np.searchsorted([band.start for band in bands], self.age + 1e-9) - 1
        return np.where(self.age < bands[-1].stop, group, -1)


def ages_of(table: pd.DataFrame, columns: Columns, side: str) -> Ages:
    """A range counts at its midpoint, rounded down, and an open band at its lower end."""
    name, *ends = (columns.find(f"{side}_age{end}", table) for end in ("", "_min", "_max"))
    if name is None and None in ends:
        raise InputError(
            f"no column of the {side}s ({listing(table.columns, 12)}) is known to hold their age: "
            f"name it with columns={{'{side}_age': ...}}"
        )
    ages = np.full((3, len(table)), np.nan) if name is None else _from_one_column(table[name])
    if None not in ends:
        one, other = (_plausible(numbers_in(table[end])) for end in ends)
        low, high = np.minimum(one, other), np.maximum(one, other)
        ranged = np.isnan(ages[0]) & ~np.isnan(high)
        ages = np.where(ranged, [np.floor((low + high) / 2), low, high + 1], ages)
    if len(table) and np.isnan(ages[0]).all():
        raise InputError(
            f"the {side}s' column {name or ends[0]!r} holds no ages: name the one that does with "
            f"columns={{'{side}_age': ...}}"
        )
    return Ages(*ages)


def _plausible(ages: Array) -> Array:
    return np.where((ages >= 0) & (ages <= _OLDEST_ANSWER), ages, np.nan)


def _from_one_column(column: pd.Series) -> Array:
    per_year = PER_YEAR[unit_in(column.name)]
    if pd.api.types.is_numeric_dtype(column):
        return np.tile(_plausible(numbers_in(column) / per_year), (3, 1))
    codes, labels = labels_in(column)
    known = np.tile(_plausible(np.array([*map(number_in, labels), np.nan]) / per_year), (3, 1))
    worded = [k for k, label in enumerate(labels) if np.isnan(number_in(label))]
    bands = parse_bands([labels[k] for k in worded], name=column.name) if worded else []
    if bands is None:
        odd = [labels[k] for k in worded if not parse_bands([labels[k]])] or labels
        raise InputError(
            f"the column {column.name!r} holds {listing(odd, 4)}, which is no age: write it like "
            "34 or '30-39', or leave it empty"
        )
    for k, (start, stop) in zip(worded, bands, strict=True):
        middle = (start + stop) / 2 if stop <= 2 else max((start + stop - 1) // 2, start)
        known[:, k] = start if stop == OLDEST else middle, start, stop
    return known[:, codes]


def checked_bands(ages: Any) -> list[Band]:
    """The argument `ages`: lower bounds in years, or labels of bands that follow each other."""
    given = list(ages) if isinstance(ages, Iterable) and not isinstance(ages, str) else []
    bands = None
    if given and all(isinstance(age, Real) for age in given):
        bands = [Band(float(a), float(b)) for a, b in pairwise([*given, OLDEST])]
    elif given:
        bands = parse_bands(given)
    rising = bands and all(0 <= band.start < band.stop for band in bands)
    if not bands or not rising or any(a.stop != b.start for a, b in pairwise(bands)):
        raise InputError(f"ages must be lower bounds in order, such as [0, 18, 65], not {ages!r}")
    return bands
