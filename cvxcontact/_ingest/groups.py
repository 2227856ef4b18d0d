"""A table's groups: the user's `groups`, and several axes as in `[0,20):F` or a larger array."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import is_list_like

from .._arrays import Array, as_floats
from .._errors import InputError, listing, warn
from .._labels.age_labels import bands_within
from .._labels.ages import names_age, parse_bands
from .._labels.labels import folded, from_columns, make_index, positions_of
from .names import are_codes, is_numbering, is_sex, role, standard


def given_groups(groups: object, axis: object = "age") -> pd.Index:
    """The argument as an index. Lower bounds of age become bands."""
    index = make_index(groups, "groups")
    texts = [folded(label) for label in index]
    are_bounds = all(map(str.isdecimal, texts)) and not (is_numbering(texts) or are_codes(texts))
    bands = parse_bands(texts) if are_bounds and names_age(axis) else None
    return index if bands is None else pd.Index([str(band) for band in bands])


def for_each_axis(groups: Iterable[Any], shape: Sequence[int]) -> Iterable[Any]:
    """Every combination, if there is a list of labels for each axis of that shape."""
    lengths = [len(x) for x in groups if is_list_like(x)]
    is_by_axis = lengths == list(shape) and len(lengths) != math.prod(shape)
    return pd.MultiIndex.from_product(groups) if is_by_axis else groups


def order_for(groups: pd.Index, labels: Sequence[Any], name: str = "") -> Array:
    """Where each group stands among a table's labels, which may be called `name`.

    They join by label, or else ages by their order. Any others are replaced in the table's order.
    That warns, unless the table's labels are lone numbers, which can mean anything.
    """
    if len(groups) != len(labels):
        raise InputError(
            f"groups has {len(groups)} labels, but the table has {len(labels)} "
            f"({listing(labels, 3)}): give one for each"
        )
    if _are_positions(labels) and set(map(folded, labels)) != set(map(folded, groups)):
        return np.arange(len(labels))
    if groups.nlevels > 1:  # socialmixr joins the axes by colons
        labels = [tuple(x.split(":")) if isinstance(x, str) else x for x in labels]
    places = positions_of(labels, groups)
    if None not in places and len(set(places)) == len(places):
        return np.argsort(np.array(places))
    have = parse_bands(labels, name=name) or bands_within(list(map(str, labels)))
    if have and (want := parse_bands(groups)):
        starts, wanted = np.array(have)[:, 0], np.array(want)[:, 0]
        order = np.argsort(starts)[np.argsort(np.argsort(wanted))]
        are_numbers = all(str(label).isdecimal() for label in labels)
        replaced = [] if are_numbers else np.flatnonzero(starts[order] != wanted).tolist()
    else:
        order, replaced = _in_the_tables_order(labels, places)
    if replaced:
        changes = (f"{labels[order[k]]} by {groups[k]}" for k in replaced)
        warn(f"groups replaces labels of the table, in its order: {listing(changes)}")
    return order


def _in_the_tables_order(
    labels: Sequence[Any], places: list[int | None]
) -> tuple[Array, list[int]]:
    """The order if labels without a group of their own take the free ones, and those groups."""
    uses = Counter(places)
    kept = {k: place for k, place in enumerate(places) if place is not None and uses[place] == 1}
    free = sorted(set(range(len(labels))).difference(kept.values()))
    if len(free) > 1 and list(kept) != list(kept.values()):
        raise InputError(
            f"groups has some of the table's labels ({listing(labels)}) in other places, and not "
            "the rest: give them in the table's order"
        )
    unused = iter(free)
    return np.argsort([kept[k] if k in kept else next(unused) for k in range(len(labels))]), free


def _are_positions(labels: Sequence[Any]) -> bool:
    """Whether a table has no labels of its own, as an array has none."""
    axes = zip(*(x if isinstance(x, tuple) else (x,) for x in labels), strict=True)
    distinct = [list(dict.fromkeys(axis)) for axis in axes]
    return all(x == [*range(len(x))] or is_numbering(list(map(str, x))) for x in distinct)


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
    has_ages = any(parse_bands(dict.fromkeys(part), lone_numbers=False) for part in columns)
    if math.prod(sizes) != len(labels) or min(sizes) == 1 or not (names or has_ages):
        return labels
    return _index_of(columns, names or [""] * depth, keep_names=bool(names))


def _index_of(columns: list[list[Any]], names: Sequence[str], keep_names: bool) -> pd.Index:
    """An index with ages in our spelling, and a name for each axis."""
    parts: list[list[Any]] = []
    axes: list[str] = []
    for name, column in zip(names, columns, strict=True):
        if parse_bands(dict.fromkeys(column), lone_numbers=False):
            column, name = standard(column, name).labels, name if keep_names else "age"
        elif not name and all(is_sex(str(label)) for label in set(column)):
            name = "sex"
        parts.append(column)
        axes.append(name if name and name not in axes else f"axis {len(axes) + 1}")
    return from_columns(parts, axes)


def named_sides(array: object) -> tuple[list[str], list[Any]]:
    """The names and the labels of an xarray's sides. One that R has left without labels is None."""
    dims, coords = getattr(array, "dims", ()), getattr(array, "coords", {})
    sides = [coords[x].values.tolist() if x in coords and coords[x].ndim else None for x in dims]
    return list(map(str, dims)), sides


def flattened(
    array: ArrayLike, groups: Iterable[Any] | None = None, names: Sequence[str] | None = None
) -> pd.DataFrame:
    """The square table in an array with the participant's axes first, and then the contact's.

    `groups` is a list of labels for each axis, or a tuple for each stratum.
    """
    depth, shape = np.ndim(array) // 2, np.shape(array)
    dims, sides = named_sides(array)
    if len(sides) < 2 * depth or None in sides:
        sides = [list(range(length)) for length in shape]
    unordered = [(len(side), set(side)) for side in sides]
    if not depth or unordered[:depth] != unordered[depth:]:
        raise InputError(
            f"contacts has shape {shape}, of {len(shape)} dimensions: give one square table, or an "
            "array with the participant's axes and then the contact's, in the same order"
        )
    size = math.prod(shape[:depth])
    contacts = as_floats(array, "contacts").reshape(size, size)
    if dims and role(dims[0])[0] == "contact":
        contacts, sides = contacts.T, sides[depth:] + sides[:depth]
    given_names = names or [role(dim)[1] for dim in dims[:depth]] or [""] * depth
    if len(given_names) != depth:
        raise InputError(f"each side of contacts has {depth} axes: name them all with axis")
    rows, columns = (pd.MultiIndex.from_product(side) for side in (sides[:depth], sides[depth:]))
    contacts = contacts[:, columns.get_indexer(rows)]
    if groups is not None:
        own = rows.tolist() if depth > 1 else sides[0]
        rows = make_index(for_each_axis(groups, shape[:depth]), "groups")
        if len(rows) != size or rows.nlevels != depth:
            raise InputError(f"groups must be {depth} lists of the lengths {shape[:depth]}")
        order = order_for(rows, own)
        contacts = contacts[np.ix_(order, order)]
    labels = [rows.get_level_values(axis).tolist() for axis in range(depth)]
    index = _index_of(labels, given_names, keep_names=bool(names))
    return pd.DataFrame(contacts, index, index)
