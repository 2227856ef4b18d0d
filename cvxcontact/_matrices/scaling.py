"""Factors for the cells of a matrix. Each table is symmetric, and so keeps reciprocity."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._arrays import Array, Rows, as_floats, as_number, require_non_negative
from .._errors import InputError, unknown
from .._labels.align import Strata
from .._labels.labels import Selection, is_labelled, order_of
from .record import events
from .selection import chosen_strata, labels_in

_COMBINATIONS = ("geometric", "product", "minimum")


def by_ends(factors: Array, combine: str) -> tuple[Array, events.Scaled]:
    """From a factor for each stratum."""
    if combine not in _COMBINATIONS:
        raise unknown("combine", combine, _COMBINATIONS)
    ends = np.sqrt(factors) if combine == "geometric" else factors
    cells = np.minimum.outer(ends, ends) if combine == "minimum" else np.outer(ends, ends)
    return cells, events.Scaled(float(factors.min()), float(factors.max()), combine)


def between(
    strata: Strata, who: Selection, whom: Selection, factor: float
) -> tuple[Array, events.ScaledBetween]:
    """From one factor for the contacts between two sets of people."""
    factor = as_number(factor, "factor")
    one_way = np.outer(chosen_strata(strata, who, "who"), chosen_strata(strata, whom, "whom"))
    event = events.ScaledBetween(_described(who), _described(whom), factor)
    return np.where(one_way | one_way.T, factor, 1.0), event


def _described(who: Selection) -> events.Chosen:
    labels = {axis: labels_in(value) for axis, value in who.items()}
    return tuple(
        (axis, tuple(map(str, its[: events.MOST_LABELS])), len(its)) for axis, its in labels.items()
    )


def by_mask(index: pd.Index, mask: Rows | pd.DataFrame) -> tuple[Array, events.Masked]:
    """From the user's own table, which joins by label if it has labels."""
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
