"""The matrices that `like=` takes: summed to their groups and one attribute, and pooled."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..._arrays import Array, divide, indicator
from ..._errors import InputError, listing, warn
from ..._labels.align import Strata
from ..._labels.labels import SEX_AXES, axis_codes, folded, grouped, order_of
from ..._repairs import repair
from ..balancing import balanced_contacts
from ..matrix import ContactMatrix, checked_matrix, parts_of, record_of
from ..tally import by_chance
from .borrowing import odds_spread_between, spread_between

Like: TypeAlias = ContactMatrix | Sequence[ContactMatrix]


class SourcePattern(NamedTuple):
    """Counted contacts by (group, level, group, level), and the people in each group.

    `spread` is how much all sources' activity differs from equal, if that is known, and
    `odds_spread` how much their odds ratios differ from each other.
    """

    groups: Strata
    contacts: Array
    people: Array
    spread: float | None = None
    odds_spread: float = 0.0

    @property
    def between(self) -> Array:
        """The contacts between groups."""
        return self.contacts.sum(axis=(1, 3))

    @property
    def by_chance(self) -> Array:
        """The contacts under proportionate mixing, with the same axes."""
        return by_chance(self.contacts)


def source_patterns(
    like: Like, levels: pd.Index, participants: float | None = None
) -> tuple[SourcePattern, ...]:
    """One pattern for each distinct set of groups among the matrices.

    They count as `participants` people in all, or else as their population.
    """
    argument = f"like of {levels.name!r}"
    given = list(like) if isinstance(like, list | tuple) else [like]
    if not given or isinstance(like, Mapping):
        raise InputError(f"{argument} must be a ContactMatrix, or a list of some to pool")
    matrices = [checked_matrix(matrix, argument) for matrix in given]
    sources = [_pattern_of(matrix, levels, argument) for matrix in matrices]
    patterns = [pattern for pattern, _ in sources]
    people = sum(pattern.people.sum() for pattern in patterns)
    if participants is None and people < 1.5:
        warn(
            f"{argument} has shares for its population, so its contacts count as too few to trust, "
            "and little of its pattern is used: give their number as "
            + repair("participants", ..., function="Attribute")
        )
    known_spreads = [known_spread(matrix) for matrix in matrices]
    if None in known_spreads:
        spread = spread_between([activity for _, activity in sources], about_mean=False)
    else:
        spread = max(filter(None, known_spreads))
    odds_spread = odds_spread_between([_ratio_by_levels(pattern) for pattern in patterns])
    factor = 1 if participants is None else participants / people
    return tuple(
        pattern._replace(
            contacts=factor * pattern.contacts,
            people=factor * pattern.people,
            spread=spread,
            odds_spread=odds_spread,
        )
        for pattern in _pooled(patterns)
    )


def _pooled(patterns: Sequence[SourcePattern]) -> list[SourcePattern]:
    """The patterns, with those that have the same groups added up."""
    by_groups: dict[tuple[Hashable, ...], SourcePattern] = {}
    for pattern in patterns:
        groups = tuple(pattern.groups.index)
        if (earlier := by_groups.get(groups)) is not None:
            pattern = earlier._replace(
                contacts=earlier.contacts + pattern.contacts, people=earlier.people + pattern.people
            )
        by_groups[groups] = pattern
    return list(by_groups.values())


def _ratio_by_levels(pattern: SourcePattern) -> Array:
    """The contacts between each two levels, over those under proportionate mixing."""
    return divide(pattern.contacts.sum(axis=(0, 2)), pattern.by_chance.sum(axis=(0, 2)))


def known_spread(matrix: ContactMatrix) -> float | None:
    """How much the studies behind a built-in pattern differ. None for any other matrix."""
    spreads = [credit.spread for credit in record_of(matrix).credits]
    return None if None in spreads else max(filter(None, spreads), default=None)


def _pattern_of(
    matrix: ContactMatrix, levels: pd.Index, argument: str
) -> tuple[SourcePattern, Array]:
    """The pattern, and each level's contacts over those of as many people of the same groups."""
    contacts, people, strata = parts_of(matrix)
    axis = _axis_called(levels.name, matrix, argument)
    codes, source_levels = axis_codes(strata.index, axis)
    level = np.argsort(order_of(source_levels, levels, argument, "level"))[codes]
    group_axes = [name for name in matrix.axes if name != axis][:1]
    group, groups = grouped(strata.index, group_axes)
    member = indicator(group * len(levels) + level, len(groups) * len(levels))
    summed = member @ (member @ balanced_contacts(contacts, people)).T
    numbered = strata.numbered and group_axes == [matrix.axes[0]]
    summed = summed.reshape((len(groups), len(levels)) * 2)
    heads, totals = (member @ people).reshape(summed.shape[:2]), summed.sum(axis=(2, 3))
    expected = divide(totals.sum(axis=1), heads.sum(axis=1)) @ heads
    pattern = SourcePattern(
        replace(strata, index=groups, numbered=numbered), summed, heads.sum(axis=1)
    )
    return pattern, divide(totals.sum(axis=0), expected)


def _axis_called(name: str, matrix: ContactMatrix, argument: str) -> str:
    """The axis of that name, or else of another spelling of it."""
    if name in matrix.axes:
        return name
    spellings = SEX_AXES if folded(name) in SEX_AXES else {folded(name)}
    for axis in matrix.axes:
        if folded(axis) in spellings:
            return axis
    raise InputError(
        f"{argument} has the axes {listing(matrix.axes)}, but needs one called {name!r}: give the "
        "attribute the name of its axis"
    )
