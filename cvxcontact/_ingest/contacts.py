"""Checking the table of contacts that a matrix is made from, and finding its labels."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Array, as_floats, require_non_negative
from .._errors import InputError, held_warnings, listing
from .._labels.ages import names_age, parse_bands
from .._labels.align import Strata
from .._labels.labels import (
    checked_name,
    is_labelled,
    make_index,
    order_of,
    positions_of,
    refuse_repeats,
)
from .._repairs import repair
from .arguments import by_group, without_named_total, without_totals
from .groups import flattened, with_axes_apart
from .names import is_total


def labelled_contacts(
    contacts: object, population: object, groups: Iterable[object] | None, axis: str | Sequence[str]
) -> tuple[Array, Strata]:
    """Mean contacts as a checked, square array, and its strata."""
    values, strata = square_table(contacts, population, groups, axis)
    require_valid_contacts(values, strata.index)
    return values, strata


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
