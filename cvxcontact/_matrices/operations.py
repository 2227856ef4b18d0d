"""The arithmetic and the checks behind a matrix's own operations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import Array, divide
from .._errors import InputError, listing
from .._labels.align import Strata
from .._labels.labels import axis_codes, grouped, order_of
from .labelled import LabelledMatrix, people_of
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


def order_between(first: LabelledMatrix, second: LabelledMatrix, both: str) -> Array | None:
    """The places of the first matrix's strata in the second, or None if they are the same.

    The two must have the same strata and people. `both` names them in an error.
    """
    (strata, people), (other, other_people) = people_of(first), people_of(second)
    order = None
    if first.axes != second.axes:
        raise InputError(
            f"{both} have different axes, {first.axes} and {second.axes}: stratify both by the "
            "same attributes, in the same order"
        )
    if other.index.tolist() != strata.index.tolist():  # far faster than a MultiIndex's `equals`
        try:
            order = order_of(other.index, strata.index, "the second", "stratum")
        except InputError as error:
            raise InputError(
                f"{both} have different strata, so regroup them alike ({error})"
            ) from None
        other_people = other_people[order]
    if other_people is not people and not np.allclose(other_people, people, rtol=1e-9, atol=0):
        raise InputError(f"{both} have different populations: reweight one first")
    return order


def difference(first: Array, second: Array, strata: pd.Index) -> Array:
    """One table of mean contacts less another. What is left by rounding alone becomes 0."""
    left = np.where(np.isclose(first, second, rtol=1e-12, atol=1e-14), 0.0, first - second)
    if (negative := left < -1e-9 * second).any():
        i, j = np.argwhere(negative)[0]
        raise InputError(
            f"the difference turns negative: {strata.tolist()[i]!r} has {first[i, j]:.4g} contacts "
            f"with {strata.tolist()[j]!r}, and {second[i, j]:.4g} were to be taken away. Subtract "
            "only a part of the matrix, and balance both or neither"
        )
    return left.clip(min=0)


def not_a_matrix(value: object, argument: str) -> InputError:
    """The error for an argument that should be a `ContactMatrix`."""
    if isinstance(value, dict) and any(isinstance(x, LabelledMatrix) for x in value.values()):
        return InputError(
            f"{argument} must be one ContactMatrix, not several: pick one, or add up settings "
            "with Settings.total()"
        )
    if hasattr(value, "to_matrix"):
        return InputError(
            f"{argument} must be a ContactMatrix: convert it with to_matrix or collapse"
        )
    return InputError(
        f"{argument} must be a ContactMatrix, not {type(value).__name__}: make one with "
        "ContactMatrix(contacts, population) or read_matrix(path, population)"
    )
