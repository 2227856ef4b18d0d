"""A pandas object or a mapping in an argument follows the rules of a file.

A table that is tidy already, with groups as its index and levels as its columns, only loses its
totals. Any other is laid out as cells, and read by the code that reads files.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Array, as_floats, require_non_negative
from .._errors import InputError, held_warnings, listing, warn
from .._labels.age_labels import holds_age, split_ages, without_shared_words
from .._labels.ages import OLDEST, names_age, parse_bands
from .._labels.align import Strata, align_counts
from .._labels.labels import Given, extended, from_mapping, is_labelled, labels_of, make_index
from .by_group.assembly import read_by_group
from .by_group.layout import Request
from .cells.objects import frame_grid
from .confirmation import accounted_for, against_levels
from .groups import with_axes_apart
from .names import dates_in, is_aside, is_date, is_key, is_total, names_people, standard
from .reading import Reading, assume, leave_out
from .sums import NAMED, nearest_total, second_split
from .totals import without_sums, without_total_rows

Population: TypeAlias = ArrayLike | Mapping[Any, Any] | pd.Series | pd.DataFrame
"""Head counts or shares: by position, by label, or as a table in any layout of a file."""

_NO_LABELS = pd.Index([])
_MOST_LEVELS = 200  # a table with more has been made by a program, and is taken as it is


def by_group(
    given: Given,
    kind: str,
    argument: str,
    *,
    known: pd.Index | None = None,
    separate: bool = False,
    needs_levels: bool = False,
) -> Given | pd.Series | pd.DataFrame:
    """A 'population', 'prevalence' or 'activity' by group. Lists and arrays pass as they are."""
    values = pd.DataFrame(given) if _is_by_column(given) else from_mapping(given)
    if kind == "prevalence" and isinstance(values, pd.Series) and values.dtype.kind == "O":
        values = values.to_frame(kind) if any(str(x).endswith("%") for x in values) else values
    if isinstance(values, pd.DataFrame) and _needs_reading(values):
        if not (needs_levels and is_labelled(values) and _has_only_numbers(values)):
            return _read_frame(values, kind, argument, separate=separate)
        if (by_level := _read_by_level(values, argument)) is not None:
            return by_level
    return without_totals(values, argument, counts=kind == "population", known=known)


def without_totals(
    given: Given, argument: str, *, counts: bool, known: pd.Index | None = _NO_LABELS
) -> Given | pd.Series | pd.DataFrame:
    """A table or a mapping without its totals, on any axis. Anything else passes as it is.

    Totals of `counts` are also found by their sums. The `known` labels are never totals. If it is
    None, since the matrix is not yet at hand, rows are left out only from among ages.
    """
    table = from_mapping(given)
    if not isinstance(table, pd.Series | pd.DataFrame) or table.empty:
        return given
    index = table.index
    axes = [k for k in range(index.nlevels) if _could_hold_totals(index.unique(k), known)]
    has_levels = table.ndim == 2 and 1 < table.shape[1] <= _MOST_LEVELS
    has_levels = has_levels and (is_labelled(table) or is_labelled(table.columns))
    has_levels = has_levels and (counts or any(is_total(str(name)) for name in table))
    if not axes and not has_levels:
        return given
    try:
        whole = frame = pd.DataFrame(table).astype(float)
    except (TypeError, ValueError):
        return given  # the caller names the cell
    reading = Reading(argument)
    with accounted_for(reading, "population" if counts else "prevalence", argument):
        for axis in axes:
            frame = _without_total_labels(frame, axis, counts, known, reading)
        if has_levels:
            frame = _without_total_columns(frame, counts, known, reading)
    if frame.shape == whole.shape:
        return given
    return frame if isinstance(table, pd.DataFrame) else frame.iloc[:, 0].rename(table.name)


def _read_frame(
    frame: pd.DataFrame, kind: str, argument: str, *, separate: bool = False
) -> pd.Series | pd.DataFrame:
    """A data frame in any layout, read as a file of that kind would be."""
    place = argument if kind == "activity" else f"{argument}, read by read_{kind}"
    reading = Reading(place)
    with accounted_for(reading, kind, place):
        grid = frame_grid(with_ages_named(frame))
        return read_by_group(grid, Request(kind, separate=separate), reading)


def _read_by_level(frame: pd.DataFrame, argument: str) -> pd.DataFrame | None:
    """Head counts read as a file. None, with a warning, if that would leave no levels."""
    people = None
    with suppress(InputError), held_warnings() as doubts:
        people = _read_frame(frame, "population", argument)
    if isinstance(people, pd.DataFrame):
        for doubt in doubts:
            warn(doubt)
        return people
    warn(
        f"{argument}: its columns {listing(frame.columns)} were taken as levels, though not all "
        "are named like one: drop any that is none, such as the whole population"
    )
    return None


def with_ages_named(frame: pd.DataFrame) -> pd.DataFrame:
    """An index such as 0, 5, 10 holds ages, and not the numbers of rows, unless a column does."""
    index = frame.index
    are_ages = index.name is None and index.inferred_type == "integer" and _holds_ages(index)
    if are_ages and _has_only_numbers(frame) and not _has_age_column(frame):
        return frame.rename_axis("age")
    return frame


def _is_by_column(given: object) -> bool:
    """Whether a mapping is like `{'age': [0, 20], 'people': [100, 300]}`."""
    if not isinstance(given, Mapping) or not all(np.ndim(x) == 1 for x in given.values()):
        return False
    has_ages = any(names_age(name) and not holds_age(str(name)) for name in given)
    is_even = len(set(map(len, given.values()))) == 1
    return has_ages and is_even and not parse_bands(given) and _has_age_column(pd.DataFrame(given))


def _has_only_numbers(frame: pd.DataFrame) -> bool:
    return all(dtype.kind in "fiu" for dtype in frame.infer_objects().dtypes)


def _needs_reading(frame: pd.DataFrame) -> bool:
    """Whether some columns are no levels: labels, ages, a year, or the people beside a count."""
    if frame.empty or frame.columns.inferred_type not in ("string", "mixed", "mixed-integer"):
        return False
    for j in np.flatnonzero([dtype.kind not in "fiub" for dtype in frame.dtypes]).tolist():
        if pd.to_numeric(frame.iloc[:, j].dropna(), errors="coerce").isna().any():
            return True
    if not 1 < frame.shape[1] <= _MOST_LEVELS:
        return False
    if _has_age_column(frame) or (len(frame) == 1 and _holds_ages(frame.columns)):
        return True
    for j, name in enumerate(map(str, frame.columns)):
        if len(name) > 1 and names_people(name):
            return True
        if is_key(name) and frame.iloc[:, j].nunique() == 1 and is_date(str(frame.iloc[0, j])):
            return True
    return False


def _has_age_column(frame: pd.DataFrame) -> bool:
    """Whether a column is named for age, and holds ages."""
    for name, column in frame.items():
        if names_age(name) and not parse_bands([name]):
            numbers = pd.to_numeric(column, errors="coerce")
            is_age = (numbers % 1 == 0) & (numbers < OLDEST)
            if numbers.isna().all() or (is_age.mean() > 0.5 and numbers.max() > 1):
                return True
    return False


def _holds_ages(labels: pd.Index) -> bool:
    if labels.inferred_type == "integer":
        return is_labelled(labels) and labels[0] == 0 and parse_bands(labels) is not None
    return parse_bands(labels, lone_numbers=False) is not None


def _are_known(labels: pd.Index, known: pd.Index | None) -> Array:
    axes = [] if known is None else [known.unique(k) for k in range(known.nlevels)]
    return np.any([np.zeros(len(labels), dtype=bool), *map(labels.isin, axes)], axis=0)


def _could_hold_totals(labels: pd.Index, known: pd.Index | None) -> bool:
    if labels.inferred_type not in ("string", "mixed", "mixed-integer"):
        return False
    if known is None and not any(parse_bands([label]) for label in labels[:2]):
        return False
    return not _are_known(labels, known).all() and parse_bands(labels) is None


def _without_total_labels(
    frame: pd.DataFrame, axis: int, counts: bool, known: pd.Index | None, reading: Reading
) -> pd.DataFrame:
    """The frame without the labels of one axis that a file would lose."""
    sums, trial = frame.groupby(level=axis, sort=False, dropna=False).sum(min_count=1), Reading("")
    dropped = sums.index.difference(without_total_rows(sums, counts, trial).index, sort=False)
    if dropped.empty or _are_known(dropped, known).any():
        return frame
    reading.assumed += trial.assumed
    frame = frame[~frame.index.isin(dropped, level=axis)]
    return frame.set_axis(frame.index.remove_unused_levels()) if frame.index.nlevels > 1 else frame


def without_named_total(frame: pd.DataFrame) -> pd.DataFrame:
    """Numbers without a column that is named as a total, and is one, unlike a level 'both'."""
    if frame.shape[1] < 3 or not any(is_total(str(name)) for name in frame):
        return frame
    column, errors = nearest_total(frame.to_numpy())
    is_sum = (
        is_total(str(frame.columns[column])) and np.fmax.reduce(errors, initial=np.nan) <= NAMED
    )
    return frame.drop(columns=[frame.columns[column]]) if is_sum else frame


def _without_total_columns(
    frame: pd.DataFrame, counts: bool, known: pd.Index | None, reading: Reading
) -> pd.DataFrame:
    """The user has chosen these columns as levels, so only their arithmetic can overrule that."""
    if known is not None and (is_level := _are_known(frame.columns, known)).any():
        return frame.loc[:, is_level | [not is_total(str(name)) for name in frame]]
    if (kept := without_named_total(frame)) is not frame or not counts:
        return kept
    against, numbers = _against_levels(frame), frame.to_numpy()
    if frame.columns.is_unique and np.isfinite(numbers).all():
        kept, support = without_sums(frame, Reading(""))
        sums = listing(frame.columns.drop(kept.columns))
        if sums and support and len(frame) > 2:
            leave_out(reading, f"{sums}, which others add up to", "drop such totals yourself")
            return kept
        if sums and not against:
            against = f"others add up to {sums}: drop any that is none"
    if against:
        assume(reading, f"its columns were taken as levels, but {against}")
    return frame


def _against_levels(frame: pd.DataFrame) -> str | None:
    """What speaks against adding up the columns of a data frame, and the repair."""
    numbers, names = frame.to_numpy(), [str(name) for name in frame.columns]
    for name, people in zip(names, numbers.T, strict=True):
        if is_total(name) and np.all(people > np.sort(numbers, axis=1)[:, -2]):
            return f"{name!r} is named as a total: drop any that is none"
        if is_aside(name) and np.all(np.diff(people) > 0):
            return f"{name!r} seems to number the rows: drop any that is none"
    if len({dates_in(name) for name in names} - {()}) > 1:
        return f"{listing(names)} differ by a date: keep one, if they count the same people"
    first = numbers[:, 0]
    is_rising_from_zero = len(first) > 2 and first[0] == 0 and np.all(np.diff(first) > 0)
    if not is_labelled(frame) and is_rising_from_zero and first[-1] < OLDEST:
        return f"{names[0]!r} looks like ages: if it is, call it 'age'"
    against = against_levels(numbers, names)
    if (split := second_split(numbers)) is not None:
        against = f"{listing(names[split:])} count the same people as the others"
    return against and f"{against}: drop any that is none"


def fit_population(population: Population | None, strata: Strata) -> tuple[Array, Strata]:
    """The people in each stratum, and the strata with any finer ages that came with them."""
    given = by_group(population, "population", "population", known=strata.index)
    table: Any = _in_shape_of(given, strata.index)
    if isinstance(table, pd.DataFrame) and _has_ages_across(table, strata):
        table = _read_frame(table, "population", "population")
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
