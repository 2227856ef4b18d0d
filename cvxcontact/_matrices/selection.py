"""Choosing people, as in `{"age": "65+", "vaccinated": False}`, or cells, by a mask."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from .._arrays import Array, Rows, as_floats, require_non_negative
from .._errors import InputError
from .._labels.ages import parse_bands
from .._labels.align import Strata
from .._labels.labels import Selection, is_labelled, order_of, position_of, select
from .record import events


def chosen_strata(strata: Strata, who: Selection, argument: str) -> Array:
    """A mask of the strata that a mapping of axes to labels picks out. `{}` is everyone.

    An age band stands for the groups within it.
    """
    axis = strata.age_axis()
    if axis is not None and isinstance(who, Mapping) and (name := strata.index.names[axis]) in who:
        labels = labels_in(who[name])
        groups = [group for label in labels for group in _groups_in(label, strata, axis, argument)]
        who = {**who, name: groups}
    return select(strata.index, who, argument)


def labels_in(value: object) -> list[object]:
    """One label, or several, as a list."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def described(who: Selection) -> events.Chosen:
    """A set of people, as a record holds it."""
    labels = {axis: labels_in(value) for axis, value in who.items()}
    return tuple(
        (axis, tuple(map(str, its[: events.MOST_LABELS])), len(its)) for axis, its in labels.items()
    )


def _groups_in(label: object, strata: Strata, axis: int, argument: str) -> list[object]:
    groups = strata.index.unique(axis)
    bands = parse_bands([label], lone_numbers=False)
    if not bands or position_of(label, groups) is not None:
        return [label]
    start, stop = bands[0]
    within = []
    for group, band in zip(groups, strata.bands(axis) or [], strict=True):
        if start <= band.start and band.stop <= stop:
            within.append(group)
        elif start < band.stop and band.start < stop:
            raise InputError(
                f"the ages {label!r} in {argument} cut through the group {group!r}: choose whole "
                "groups, or regroup the matrix first"
            )
    return within or [label]


def by_mask(index: pd.Index, mask: Rows | pd.DataFrame) -> tuple[Array, events.Masked]:
    """A factor for each cell, from a symmetric table, which joins by label if it has labels."""
    if isinstance(mask, dict) or (cells := as_floats(mask, "the mask")).ndim < 2:
        raise InputError("scaling only rows or columns would break reciprocity: use scaled")
    if cells.shape != (len(index), len(index)):
        raise InputError(
            f"the mask has shape {cells.shape}, but the matrix has {len(index)} strata: give a row "
            "and a column for each, or use scaled_between"
        )
    if isinstance(mask, pd.DataFrame) and (sides := list(filter(is_labelled, mask.axes))):
        # Where only one side has labels, the other is in the same order.
        cells = cells[np.ix_(_order_of(sides[0], index), _order_of(sides[-1], index))]
    labels = index.tolist()
    require_non_negative(cells, "the mask", lambda i, j: f" for {labels[i]!r} with {labels[j]!r}")
    if (uneven := ~np.isclose(cells, cells.T, rtol=1e-9, atol=0)).any():
        i, j = np.argwhere(uneven)[0]
        raise InputError(
            f"the mask is not symmetric, and would break reciprocity: it has {cells[i, j]:g} for "
            f"{labels[i]!r} with {labels[j]!r}, but {cells[j, i]:g} the other way. Give both the "
            "same factor, or use scaled_between"
        )
    return (cells + cells.T) / 2, events.Masked(float(cells.min()), float(cells.max()))


def _order_of(labels: pd.Index, index: pd.Index) -> Array:
    if labels.nlevels > 1 and set(labels.names) == set(index.names):
        labels = labels.reorder_levels(index.names)
    return order_of(labels, index, "the mask", "stratum")
