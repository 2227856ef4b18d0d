"""Several axes in other tools' shapes: labels such as `[0,20):F`, and arrays of four dimensions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import as_floats
from .._errors import InputError
from .._labels.age_labels import split_ages, without_shared_words
from .._labels.ages import parse_bands
from .._labels.labels import Given, from_columns, is_labelled, make_index
from .groups import for_each_axis, order_for
from .names import is_sex, role, standard


def with_axes_apart(labels: pd.Index, names: str | Sequence[str] | None = None) -> pd.Index:
    """An axis for each part of labels that socialmixr has joined by colons.

    Unless the axes are named, one part must be bands of age: `08:00` and `ICD:10` stay whole.
    """
    if isinstance(names, str) or labels.inferred_type != "string" or ":" not in labels[0]:
        return labels
    rows = [[part.strip() for part in label.split(":")] for label in labels]
    depth = len(rows[0])
    if any(len(row) != depth for row in rows) or (names and len(names) != depth):
        return labels
    columns = [list(column) for column in zip(*rows, strict=True)]
    sizes = [len(set(column)) for column in columns]
    if math.prod(sizes) != len(labels) or min(sizes) == 1:
        return labels
    if not names and not any(parse_bands(dict.fromkeys(part), bare=False) for part in columns):
        return labels
    return _index_of(columns, names or [""] * depth, keep_names=bool(names))


def _index_of(columns: list[list[Any]], names: Sequence[str], keep_names: bool) -> pd.Index:
    """An index with ages in our spelling, and a name for each axis."""
    parts: list[list[Any]] = []
    axes: list[str] = []
    for name, column in zip(names, columns, strict=True):
        labels = list(dict.fromkeys(column))
        if parse_bands(labels, bare=False):
            spelling = dict(zip(labels, standard(labels, name)[0], strict=True))
            column, name = [spelling[label] for label in column], name if keep_names else "age"
        elif not name and all(is_sex(str(label)) for label in labels):
            name = "sex"
        parts.append(column)
        axes.append(name if name and name not in axes else f"axis {len(axes) + 1}")
    return from_columns(parts, axes)


def flattened(
    array: ArrayLike, groups: Iterable[Any] | None = None, names: Sequence[str] | None = None
) -> pd.DataFrame | None:
    """The square table in an array with the participant's axes first, or None if it is no such.

    `groups` is a list of labels for each axis, or a tuple for each stratum.
    """
    depth, shape = np.ndim(array) // 2, np.shape(array)
    if not depth or shape[:depth] != shape[depth:]:
        return None
    size = math.prod(shape[:depth])
    contacts = as_floats(array, "contacts").reshape(size, size)
    dims = [str(dim) for dim in getattr(array, "dims", ())]
    coords = getattr(array, "coords", {})
    sides = [coords[dim].values.tolist() for dim in dims if dim in coords]
    if len(sides) < 2 * depth:
        sides = [list(range(length)) for length in shape]
    if any(set(a) != set(b) for a, b in zip(sides[:depth], sides[depth:], strict=True)):
        return None
    if dims and role(dims[0])[0] == "contact":
        contacts, sides = contacts.T, sides[depth:] + sides[:depth]
    given_names = names or [role(dim)[1] for dim in dims[:depth]] or [""] * depth
    if len(given_names) != depth:
        raise InputError(
            f"contacts has {depth} axes on each side, but axis names {len(given_names)}"
        )
    rows, columns = (pd.MultiIndex.from_product(side) for side in (sides[:depth], sides[depth:]))
    contacts = contacts[:, columns.get_indexer(rows)]
    if groups is not None:
        own, rows = (
            rows if depth > 1 else sides[0],
            make_index(for_each_axis(groups, shape[:depth]), "groups"),
        )
        if len(rows) != size or rows.nlevels != depth:
            raise InputError(
                f"groups must be {depth} lists of labels, of the lengths {shape[:depth]}"
            )
        order = order_for(rows, list(own))
        contacts = contacts[np.ix_(order, order)]
    labels = [rows.get_level_values(axis).tolist() for axis in range(depth)]
    index = _index_of(labels, given_names, keep_names=bool(names))
    return pd.DataFrame(contacts, index, index)


def in_shape_of(population: Given, index: pd.Index) -> Given | pd.Series:
    """A population with its axes joined or apart, as those of the matrix's strata are."""
    if isinstance(population, pd.Series) and population.index.nlevels < index.nlevels:
        return population.set_axis(with_axes_apart(population.index, index.names))
    if (
        isinstance(population, pd.DataFrame)
        and index.nlevels == 1
        and population.size == len(index)
    ):
        return _under_joined_labels(population, index)
    if isinstance(population, list | np.ndarray) and index.nlevels > 1:
        shape = [len(index.unique(axis)) for axis in range(index.nlevels)]
        people = as_floats(population, "population")
        if people.shape == tuple(shape) and people.size == len(index):
            axes = [index.unique(axis) for axis in range(index.nlevels)]
            return pd.Series(people.ravel(), pd.MultiIndex.from_product(axes))
    return population


def _under_joined_labels(table: pd.DataFrame, index: pd.Index) -> pd.DataFrame | pd.Series:
    """A table of ages by level for a matrix whose labels hold both, as `0-19 female` does."""
    if table.shape[1] == 1 or not is_labelled(table) or index.inferred_type != "string":
        return table
    parts = list(split_ages(index.tolist()).values())
    if len(parts) < len(index):
        return table
    ages, rests = (list(dict.fromkeys(side)) for side in zip(*parts, strict=True))
    bands = dict(zip(ages, standard(ages)[0], strict=True))
    levels = dict(zip(rests, without_shared_words(rests), strict=True))
    people = table.stack().reindex([(bands[age], levels[rest]) for age, rest in parts])
    return table if people.isna().any() else people.set_axis(index)
