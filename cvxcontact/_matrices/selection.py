"""Choosing a set of people, as in `{"age": "65+", "vaccinated": False}`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from .._arrays import Array
from .._errors import InputError
from .._labels.ages import parse_bands
from .._labels.align import Strata
from .._labels.labels import Selection, position_of, select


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


def _groups_in(label: object, strata: Strata, axis: int, argument: str) -> list[object]:
    groups = strata.index.unique(axis)
    if position_of(label, groups) is not None or not (
        bands := parse_bands([label], lone_numbers=False)
    ):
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
