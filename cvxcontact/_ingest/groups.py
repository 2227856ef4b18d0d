"""The argument `groups`: the user's labels join the file's by label, in every reader."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .._arrays import Array
from .._errors import InputError, listing, warn
from .._labels.age_labels import bands_within
from .._labels.ages import names_age, parse_bands
from .._labels.labels import folded, make_index, positions_of
from .names import are_codes, is_numbering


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

    They join by label, or by their youngest age. Labels that join none are replaced in their
    order, with a warning unless they only number the rows.
    """
    if len(groups) != len(labels):
        raise InputError(
            f"groups has {len(groups)} labels, but the table has {len(labels)} "
            f"({listing(labels, 3)}): give one for each"
        )
    if groups.nlevels > 1:  # socialmixr joins the axes by colons
        labels = [tuple(x.split(":")) if isinstance(x, str) else x for x in labels]
    in_order, places = list(range(len(labels))), positions_of(labels, groups)
    if _are_positions(labels) and {folded(x) for x in labels} != {folded(x) for x in groups}:
        return np.array(in_order)
    places = [place if places.count(place) == 1 else None for place in places]
    have, want = (
        parse_bands(labels, name=name) or bands_within([str(x) for x in labels]),
        parse_bands(groups),
    )
    if None in places and have and want:
        starts = [band.start for band in want]
        if sorted(band.start for band in have) == sorted(set(starts)):
            places = [starts.index(band.start) for band in have]
    unmatched = [k for k in in_order if places[k] is None]
    free = [k for k in in_order if k not in places]
    if len(unmatched) > 1 and any(places[k] not in (None, k) for k in in_order):
        raise InputError(
            f"groups has some of the table's labels ({listing(labels)}) in other places, and not "
            "the rest: give them in the table's order"
        )
    replaced = dict(zip(unmatched, free, strict=True))
    if replaced:
        changes = (f"{labels[old]} by {groups[new]}" for old, new in replaced.items())
        warn(f"groups replaces labels of the table, in its order: {listing(changes)}")
    return np.argsort([replaced.get(k, places[k]) for k in in_order])


def _are_positions(labels: Sequence[Any]) -> bool:
    """Whether a table has no labels of its own, as an array has none."""
    axes = zip(*(x if isinstance(x, tuple) else (x,) for x in labels), strict=True)
    distinct = [list(dict.fromkeys(axis)) for axis in axes]
    return all(
        axis == [*range(len(axis))] or is_numbering([str(x) for x in axis]) for axis in distinct
    )
