"""Reading ages from a survey's columns: exact, as two bounds, or as the label of a band."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, warn
from ..._ingest.names import role
from ..._labels.ages import OLDEST, PER_YEAR, Band, parse_bands, unit_in
from .ages import Ages
from .answers import NEGLIGIBLE, as_missing, labels_in, number_in, numbers_in
from .columns import Columns, naming

_OLDEST_ANSWER = 120  # larger numbers, such as 999, are codes for no answer
_AGREEING = 0.9  # of the rows that have an age in two columns
_ANOTHER_AGE = re.compile(
    r"((cont|min|max|lower|upper|est|estimated|approx)_?)*age(_?(est\w*|approx\w*|exact|group|band|"
    r"range|bracket|cat\w*|or|bound|min|max|lo|hi|low|high|lower|upper|[lru]))*"
)
_MOST_BANDS = 21  # of five years, up to 100 and over
_ENOUGH_TO_TELL = 50  # rows


def ages_of(table: pd.DataFrame, columns: Columns, side: str) -> Ages:
    """Each row's exact age, or else its bounds, or else the band that another column gives."""
    key = f"{side}_age"
    name, lower, upper = (columns.find(key + end, table) for end in ("", "_min", "_max"))
    if name is None and lower is None:
        raise InputError(
            f"no column of the {side}s ({listing(table.columns, 12)}) is known to hold their age: "
            "name it with " + naming(key)
        )
    ages = np.full((3, len(table)), np.nan) if name is None else _from_one_column(table[name])
    if lower or upper:
        _fill_from_bounds(ages, table, lower, upper, side)
    others = [x for x in _age_columns(table, columns, side) if x not in (name, lower, upper)]
    for other in others if np.isnan(ages[0]).any() else []:
        _fill_from_another(ages, table[other], name, columns, side)
    if len(table) and np.isnan(ages[0]).all():
        raise InputError(
            f"the {side}s' column {name or lower!r} holds no ages: name the one that does with "
            + naming(key)
        )
    return Ages(*ages)


def _fill_from_bounds(
    ages: Array, table: pd.DataFrame, lower: str | None, upper: str | None, side: str
) -> None:
    """A range counts at its midpoint, rounded down, and a bound alone as that age."""
    blank = np.full(len(table), np.nan)
    ends = [_plausible(numbers_in(table[end])) if end else blank for end in (lower, upper)]
    low, high = np.fmin(*ends), np.fmax(*ends)  # some are given upside down
    ranged = np.isnan(ages[0]) & ~np.isnan(ends[0] + ends[1])
    np.copyto(ages, [np.floor((low + high) / 2), low, high + 1], where=ranged)
    alone = np.isnan(ages[0]) & (low > 0)  # '0 or over' says nothing
    ages[:, alone] = low[alone]
    if alone.any() and alone.mean() > NEGLIGIBLE:
        warn(
            f"{alone.mean():.0%} of {side}s have only one bound for their age (in "
            f"{listing(filter(None, (lower, upper)))}), and count at that bound. For a range, fill "
            "in the other one, or name both columns with "
            + naming(f"{side}_age_min")
            + " and "
            + naming(f"{side}_age_max")
        )


def _age_columns(table: pd.DataFrame, columns: Columns, side: str) -> list[str]:
    """Those that the user has listed, or else all whose names say that they hold this age."""
    if columns.are_listed(f"{side}_age"):
        return columns.candidates(f"{side}_age", table)
    roles = [(name, *role(name)) for name in table.columns.tolist() if "age" in name.lower()]
    return [name for name, of, axis in roles if of in (side, None) and _ANOTHER_AGE.fullmatch(axis)]


def _fill_from_another(
    ages: Array, column: pd.Series, first: str | None, columns: Columns, side: str
) -> None:
    """Use a further column where ages are missing, or say that it is not used."""
    key, gaps = f"{side}_age", np.isnan(ages[0])
    if columns.are_listed(key) or _has_agreeing_bands(column, ages[0]):
        ages[:, gaps] = _from_one_column(column)[:, gaps]
    elif (share := np.mean(gaps & (labels_in(column)[0] >= 0))) > NEGLIGIBLE:
        warn(
            f"{share:.0%} of {side}s have no age but in {column.name!r}, which is not used. If it "
            "holds ages, pass "
            + naming(key, [first, column.name] if first else column.name)
            + ". If it numbers bands, first write them like '30-39'"
        )


def _has_agreeing_bands(column: pd.Series, known: Array) -> bool:
    """Whether a column has labels of age bands, which hold the ages that are known already."""
    try:
        other = Ages(*_from_one_column(column))
    except InputError:
        return False
    both = ~np.isnan(known + other.age)
    agreeing = (other.start - 1 <= known) & (known <= other.stop)
    return bool(other.is_range.any() and agreeing.sum() >= _AGREEING * both.sum())


def warn_of_numbered_bands(of_participants: Ages, of_contacts: Ages, at_work: float) -> None:
    """Children take part in some surveys alone, but they meet adults, and seldom at work."""
    sides = {"contacts": of_contacts}
    if at_work > 0.1 or _only_small_numbers(of_contacts):
        sides["participants"] = of_participants
    for side, ages in sides.items():
        if _only_small_numbers(ages):
            warn(
                f"the {side}' ages run only from {np.nanmin(ages.age):g} to {np.nanmax(ages.age):g}"
                ", and are taken as years. If they are the numbers of age bands, replace them by "
                "labels such as '0-4'"
            )


def _only_small_numbers(ages: Ages) -> bool:
    known = ages.age[~np.isnan(ages.age)]
    if len(known) < _ENOUGH_TO_TELL or ages.is_range.any():
        return False
    return bool(known.min() <= 1 and known.max() <= _MOST_BANDS)


def _plausible(ages: Array) -> Array:
    return np.where((ages >= 0) & (ages <= _OLDEST_ANSWER), ages, np.nan)


def _from_one_column(column: pd.Series) -> Array:
    """The three rows of `Ages`."""
    per_year = PER_YEAR[unit_in(column.name)]
    if pd.api.types.is_numeric_dtype(column):
        return np.tile(_plausible(numbers_in(column) / per_year), (3, 1))
    codes, labels = labels_in(column)
    numbers = np.array([*map(number_in, labels), np.nan])
    ages = np.tile(_plausible(numbers / per_year), (3, 1))
    worded = np.flatnonzero(np.isnan(numbers[:-1]))
    bands = parse_bands([labels[k] for k in worded], name=column.name) if len(worded) else []
    if bands is None:
        unclear = [labels[k] for k in worded if not parse_bands([labels[k]])] or labels
        raise InputError(
            f"the column {column.name!r} holds {listing(unclear, 4)}, which is no age: write it "
            "like 34 or '30-39', or pass "
            + as_missing(unclear[0], column.name)
            + " if that means unknown"
        )
    for k, band in zip(worded, bands, strict=True):
        ages[:, k] = _counted_age(band), band.start, band.stop
    return ages[:, codes]


def _counted_age(band: Band) -> float:
    if band.stop == OLDEST:
        return band.start
    if band.stop <= 2:  # months or weeks
        return (band.start + band.stop) / 2
    return max((band.start + band.stop - 1) // 2, band.start)
