"""The arithmetic and the checks behind a matrix's own operations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import Array, divide
from .._errors import InputError, listing
from .._labels.align import Strata
from .._labels.labels import axis_codes, grouped, order_of
from .record import events


def collapsing(strata: Strata, axis: str) -> tuple[Array, Strata]:
    """The strata without an axis, and a 1 for each (rows) at the old ones (columns) in it."""
    axis_codes(strata.index, axis)
    axes = list(strata.index.names)
    rest = [name for name in axes if name != axis]
    if not rest:
        raise InputError(f"{axis!r} is the only axis: use regroup to merge its groups")
    codes, index = grouped(strata.index, rest)
    strata = replace(strata, index=index)
    if axis == axes[0]:
        strata = replace(strata, numbered=False)
    if strata.age_axis() is None:
        strata = replace(strata, profile=None)
    return np.eye(len(index))[:, codes], strata


def regrouping_event(before: pd.Index, after: pd.Index) -> events.Regrouped:
    """The groups of the axis whose labels differ, or else of the first."""
    axes = range(before.nlevels)
    axis = next((k for k in axes if not before.unique(k).equals(after.unique(k))), 0)
    groups = after.unique(axis)
    labels = tuple(map(str, groups[: events.MOST_LABELS]))
    return events.Regrouped(len(before.unique(axis)), len(groups), labels)


def reweighted(contacts: Array, before: Array, after: Array, strata: pd.Index) -> Array:
    """Mean contacts, carried from one population to another."""
    if (unseen := (after > 0) & (before == 0)).any():
        raise InputError(
            f"population has people in {listing(strata[unseen])}, where the matrix has "
            "nobody and so no contacts to carry over: regroup first"
        )
    growth = divide(after / after.sum(), before / before.sum())
    return np.where(after[:, None] > 0, contacts * growth, 0.0)


def order_to_add(strata: pd.Index, people: Array, other: pd.Index, other_people: Array) -> Array:
    """The places of one matrix's strata in another, which must have the same people."""
    if other.names != strata.names:
        raise InputError(
            f"cannot add a matrix over {tuple(other.names)} to one over {tuple(strata.names)}"
        )
    order = np.arange(len(people))
    if not other.equals(strata):
        order = order_of(other, strata, "the matrix to add", "stratum")
    if not np.allclose(other_people[order], people, rtol=1e-9, atol=0):
        raise InputError("cannot add matrices with different populations: reweight one first")
    return order


def not_a_matrix(value: object, argument: str) -> InputError:
    """The error for an argument that should be a `ContactMatrix`."""
    if hasattr(value, "to_matrix"):
        return InputError(
            f"{argument} must be a ContactMatrix: convert it with to_matrix or collapse"
        )
    return InputError(
        f"{argument} must be a ContactMatrix, not {type(value).__name__}: make one with "
        "ContactMatrix(contacts, population) or read_matrix(path, population)"
    )
