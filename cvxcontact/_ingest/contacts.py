"""Checking and labelling contacts given as arguments: a matrix's, `mixing`, `reported`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from .._arrays import Array, as_floats, frozen, require_non_negative
from .._errors import InputError, held_warnings, listing
from .._labels.ages import names_age, parse_bands
from .._labels.align import Strata
from .._labels.labels import (
    Given,
    checked_name,
    find_all,
    folded,
    from_mapping,
    grouped,
    is_labelled,
    make_index,
    order_of,
    position_of,
    positions_of,
    refuse_repeats,
)
from .._repairs import repair
from .arguments import by_group, without_named_total, without_totals
from .groups import flattened, with_axes_apart
from .names import is_total


def require_valid_contacts(values: Array, index: pd.Index) -> None:
    """Refuse a cell that is missing, negative or infinite, by its labels."""
    labels = index.tolist()
    require_non_negative(values, "contacts", lambda i, j: f" of {labels[i]!r} with {labels[j]!r}")


def square_table(
    contacts: object, population: object, groups: Iterable[object] | None, axis: str | Sequence[str]
) -> tuple[Array, Strata]:
    """A square array with the same order of labels on both sides. Its values are unchecked."""
    if getattr(contacts, "ndim", 0) >= 4 or hasattr(contacts, "dims"):
        names = None if isinstance(axis, str) else axis
        contacts, groups = flattened(cast("ArrayLike", contacts), groups, names), None
    elif isinstance(contacts, pd.DataFrame) and groups is None:
        contacts = _with_labels_in_place(contacts, axis)
    values = as_floats(contacts, "contacts")
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise InputError(
            f"contacts has shape {values.shape}: give a square table, with a row and a column for "
            "each group"
        )
    size, labels = len(values), None
    if isinstance(contacts, pd.DataFrame):
        sides = [make_index(side, "contacts") for side in contacts.axes if is_labelled(side)]
        labels = sides[0] if sides else None
        if sides and not sides[0].equals(sides[-1]):
            values = values[:, order_of(sides[1], sides[0], "the columns of contacts", "row label")]
    if groups is not None:
        values, labels = _under_groups(values, labels, groups, axis)
    elif labels is None:
        labels = _labels_of_population(population, size)
    index = pd.Index(np.arange(size)) if labels is None else labels
    is_named = index.nlevels > 1 and None not in index.names
    names = axis_names(list(index.names) if is_named else axis, index.nlevels)
    return values, Strata(index.set_names(names), numbered=labels is None)


def _under_groups(
    values: Array, labels: pd.Index | None, groups: Iterable[object], axis: str | Sequence[str]
) -> tuple[Array, pd.Index]:
    if isinstance(groups, range) and groups.step > 1 and names_age(axis) and labels is None:
        groups = [str(band) for band in parse_bands(groups) or ()] or groups
    wanted = with_axes_apart(make_index(groups, "groups"), axis)
    if len(wanted) != len(values):
        raise InputError(f"groups has {len(wanted)} labels, but contacts has {len(values)} rows")
    if labels is None or labels.equals(wanted):
        return values, wanted
    order = order_of(labels, wanted, "contacts", "label of groups")
    return values[np.ix_(order, order)], wanted


def _labels_of_population(population: object, size: int) -> pd.Index | None:
    with held_warnings():  # they are given when it is fitted to the matrix
        people = by_group(population, "population", "population")
        if not isinstance(people, pd.Series | pd.DataFrame) or not is_labelled(people):
            return None
        if len(people) != size:
            people = without_totals(people, "population", counts=True)
    if len(people) != size:
        raise InputError(
            f"contacts has {size} unlabelled groups, but population has {len(people)} "
            f"({listing(people.index, 3)}): give the matrix's age bands as " + repair("groups")
        )
    return make_index(people.index, "population")


def _with_labels_in_place(frame: pd.DataFrame, axis: str | Sequence[str]) -> pd.DataFrame:
    """A table as `pandas.read_csv` leaves it, with its labels moved to its index."""
    if frame.shape[1] == len(frame) + 1 and not is_labelled(frame) and is_labelled(frame.columns):
        indexed = frame.set_index(frame.columns[0])
        if None not in positions_of(indexed.columns, indexed.index) or not is_labelled(indexed):
            frame = indexed
    has_total = any(
        is_total(str(label)) for side in frame.axes for label in [*side[:1], *side[-1:]]
    )
    if has_total and all(dtype.kind in "fiu" for dtype in frame.dtypes):
        frame = without_named_total(without_named_total(frame).T).T
    if frame.shape[0] != frame.shape[1] and is_labelled(frame.columns):
        raise InputError(
            f"contacts has shape {frame.shape}: give a square table, or pass one in any other "
            "layout to read_matrix, as you would a file"
        )
    has_one_named_axis = frame.index.name is not None and frame.index.name == frame.columns.name
    if isinstance(axis, str) and (axis != "age" or has_one_named_axis):
        return frame
    names = None if isinstance(axis, str) else axis
    rows, columns = with_axes_apart(frame.index, names), with_axes_apart(frame.columns, names)
    return frame.set_axis(rows).set_axis(columns, axis=1)


def axis_names(axis: str | Sequence[str], count: int) -> list[str]:
    """The argument `axis`, with a name for each of so many axes."""
    names = list(axis) if isinstance(axis, list | tuple) else [axis]
    if len(names) != count:
        raise InputError(
            f"the labels have {count} axes, but axis names {len(names)}: name them all, for "
            "example with axis=['age', 'sex']"
        )
    refuse_repeats(names, "axis")
    return [checked_name(name, "axis") for name in names]


def level_table(table: object, levels: pd.Index, argument: str) -> Any:  # noqa: ANN401 (or sparse)
    """A square table in the order of the levels: an array, or a sparse one if it came so.

    A level that a labelled table lacks has NaN, which only a level with no people may have.
    """
    names = levels.tolist()
    if sparse.issparse(table):
        values = sparse.csr_array(table, dtype=float, copy=True)
        values.sum_duplicates()
        row = np.repeat(np.arange(values.shape[0]), np.diff(values.indptr))
    else:
        table = without_totals(from_mapping(table), argument, counts=False, known=levels)
        values = as_floats(table, argument)
    sides = [table.index, table.columns] if isinstance(table, pd.DataFrame) else []
    places = [_places(side, levels, argument) for side in sides if is_labelled(side)]
    if len(places) == 1 and values.shape[0] == values.shape[1]:
        places *= 2
    if len(places) == 2:
        if not all(np.array_equal(place, np.arange(len(names))) for place in places):
            values, given = np.full((len(names),) * 2, np.nan), values
            values[np.ix_(*places)] = given
    elif values.shape != (len(names),) * 2:
        raise InputError(
            f"{argument} has shape {values.shape}: give a row and a column for each of the "
            f"{len(names)} levels {listing(names)}"
        )

    def place(v: int, w: int) -> str:
        return f" from {names[v]!r} to {names[w]!r}"

    if sparse.issparse(values):
        require_non_negative(values.data, argument, lambda k: place(row[k], values.indices[k]))
        return values
    require_non_negative(np.where(np.isnan(values), 0, values), argument, place)
    return frozen(values)


def _places(labels: pd.Index, levels: pd.Index, argument: str) -> Array:
    places = find_all(labels, levels, f"level in {argument}")
    refuse_repeats(levels[places], f"in {argument}, the level")
    return places


@dataclass(frozen=True)
class Reports:
    """Mean contacts by (group, level, other group), not yet joined to a base. NaN where absent.

    `groups` labels both sides, or is None if they go by position.
    """

    values: Array
    groups: pd.Index | None

    def joined(self, strata: Strata, argument: str) -> Array:
        """The values by the groups of a base. They may be labelled by only some of its axes."""
        index, have = strata.index, self.groups
        if have is None:
            codes = np.arange(len(index))
            if len(self.values) != len(index):
                raise InputError(
                    f"{argument} has {len(self.values)} groups, but the matrix has {len(index)}: "
                    "give one for each, or label them"
                )
        else:
            named = set(have.names) <= set(index.names)
            codes, wanted = grouped(index, have.names if named else index.names[: have.nlevels])
            codes = order_of(have, wanted, argument, "group")[codes]
        return self.values[codes][:, :, codes]


def read_reports(table: object, levels: pd.Index, argument: str) -> Reports:
    """A DataFrame with a row for each (group, level), or an array of group x level x group."""
    advice = (
        "give a DataFrame with a row for each (group, level) and a column for each group, or a "
        f"group x {len(levels)} x group array, or pass another layout through read_reported"
    )
    if isinstance(table, pd.DataFrame) and table.index.nlevels > 1:
        table = without_totals(table, argument, counts=False, known=levels)
    elif isinstance(table, pd.Series | pd.DataFrame):
        raise InputError(f"{argument} has shape {table.shape}: {advice}")
    values, groups = as_floats(table, argument), None
    if isinstance(table, pd.DataFrame):
        rows = _level_last(make_index(table.index, argument), levels)
        group, groups = grouped(rows, rows.names[:-1])
        level = find_all(rows.get_level_values(-1), levels, f"level in {argument}")
        refuse_repeats(zip(groups[group], levels[level], strict=True), f"in {argument}, the row")
        if is_labelled(table.columns):  # they list every group, and the rows need not
            columns = make_index(table.columns, f"the columns of {argument}", groups.names)
            group = find_all(groups, columns, f"group in the rows of {argument}")[group]
            groups = columns
        values, given = np.full((len(groups), len(levels), values.shape[1]), np.nan), values
        values[group, level] = given
    if values.ndim != 3 or values.shape != (len(values), len(levels), len(values)):
        raise InputError(f"{argument} has shape {values.shape}: {advice}")
    names = list(range(len(values))) if groups is None else groups.tolist()
    require_non_negative(
        np.where(np.isnan(values), 0, values),
        argument,
        lambda i, v, j: f" for {(names[i], levels.tolist()[v])!r} with {names[j]!r}",
    )
    return Reports(frozen(values), groups)


def _level_last(rows: pd.Index, levels: pd.Index) -> pd.Index:
    """The rows with named axes, and that of the levels last."""
    rows = rows.set_names([name or f"axis {k}" for k, name in enumerate(rows.names)])
    holding = [k for k in range(rows.nlevels) if position_of(rows[0][k], levels) is not None]
    if levels.name in rows.names:
        last = rows.names.index(levels.name)
    else:
        last = holding[-1] if holding else rows.nlevels - 1
    return rows.reorder_levels([*(k for k in range(rows.nlevels) if k != last), last])


def counts_by_reported_levels(counts: Given, reported: object) -> Given | pd.DataFrame:
    """Head counts by several attributes, merged into levels such as 'low SEP, high edu'.

    That is done only if a reported table has such levels, and else they are left as they are.
    """
    if not isinstance(counts, pd.DataFrame) or not isinstance(reported, pd.DataFrame):
        return counts
    depth = reported.index.nlevels - 1
    if not 0 < depth < counts.index.nlevels:
        return counts
    levels = {frozenset(map(folded, str(x).split(","))): x for x in reported.index.unique(-1)}
    attributes = list(range(depth, counts.index.nlevels))
    merged = counts.unstack(attributes, fill_value=0)
    names = [levels.get(frozenset(map(folded, parts))) for parts in merged.columns]
    if not any(names):
        return counts
    joined = [", ".join(map(str, parts)) for parts in merged.columns]
    names = [name or text for name, text in zip(names, joined, strict=True)]
    return merged.set_axis(names, axis=1).loc[counts.index.droplevel(attributes).unique()]


def pooled_reports(
    table: object, counts: object
) -> tuple[Array | pd.DataFrame, Array, str | list[str]]:
    """The mean contacts between groups in a reported table, their people, and their axes."""
    counts = without_totals(from_mapping(counts), "counts", counts=True, known=None)
    counts = counts_by_reported_levels(counts, table)
    heads = as_floats(counts, "counts")
    if heads.ndim != 2:
        raise InputError(f"counts has shape {heads.shape}: give a groups x levels table")
    levels, groups = pd.Index(range(heads.shape[1])), pd.Index(range(len(heads)))
    if isinstance(counts, pd.DataFrame) and is_labelled(counts.columns):
        levels = make_index(counts.columns, "the columns of counts")
    elif isinstance(table, pd.DataFrame) and len(table.index.unique(-1)) == len(levels):
        levels = table.index.unique(-1)
    reports = read_reports(table, levels, "table")
    if isinstance(counts, pd.DataFrame) and is_labelled(counts):
        groups = make_index(counts.index, "counts")
        if reports.groups is not None:
            heads = heads[order_of(groups, reports.groups, "counts", "group")]
    groups = groups if reports.groups is None else reports.groups
    if len(heads) != len(reports.values):
        raise InputError(f"counts has {len(heads)} groups, but table has {len(reports.values)}")
    require_non_negative(heads, "counts", lambda i, v: f" of {(groups[i], levels[v])!r}")
    totals = reported_contacts(reports.values, heads, groups, levels, "table")
    people = heads.sum(axis=1)
    contacts = totals.sum(axis=1) / np.where(people > 0, people, 1)[:, None]
    if reports.groups is None and not is_labelled(counts):
        return contacts, people, "age"
    axes = [str(name) if name and name[:5] != "axis " else "age" for name in groups.names]
    return pd.DataFrame(contacts, groups, groups), people, axes


def reported_contacts(
    values: Array, people: Array, groups: pd.Index, levels: pd.Index, argument: str
) -> Array:
    """The contacts of all people in each (group, level) with each group.

    Values may be missing for an empty stratum, or for all of a group's levels with one group.
    """
    missing, filled = np.isnan(values), (people > 0)[..., None]
    unasked = (missing | ~filled).all(axis=1, keepdims=True) & ~missing.all(axis=2, keepdims=True)
    if (gaps := missing & filled & ~unasked).any():
        group, level = np.nonzero(gaps.any(axis=2))
        strata = zip(groups[group], levels[level], strict=True)
        raise InputError(
            f"{argument} lacks contacts for {listing(strata, 3)}, where there are people: add "
            "them, or merge that group with another"
        )
    values = np.nan_to_num(values)
    if (ghosts := values.any(axis=(0, 2)) & ~people.any(axis=0)).any():
        raise InputError(
            f"{argument} has contacts for the level {listing(levels[ghosts])}, which has no "
            "people: correct the prevalence, or drop that level"
        )
    return people[..., None] * values
