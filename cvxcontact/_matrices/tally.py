"""The one definition of homophily, and measuring it and activity on a matrix.

The model sets its targets with these functions, and measurements invert the same ones.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from .._arrays import Array, divide, indicator
from .._errors import InputError, SolveError
from .._labels.labels import axis_codes, grouped
from .balancing import balanced_contacts


@dataclass(frozen=True)
class Tallies:
    """The contacts that each value of one homophily is about, for an attribute of `levels` levels.

    Each value has a key, and a row of `places`: the positions of the key's group or levels.
    """

    keys: list[Hashable]
    places: Array
    levels: int
    summed: ClassVar[tuple[int, ...]] = (0, 1)  # the axes of (group, level) that a value spans

    @property
    def closed(self) -> bool:
        """Whether the other conditions fix the sum of the two counts, so one gives the other."""
        return True

    def count(self, by_level: Array) -> tuple[Array, Array]:
        """Cross-level and same-level contacts, from contacts by (group, level, other level)."""
        alike = np.eye(self.levels, dtype=bool)
        cross = (by_level * ~alike).sum(axis=2).sum(axis=self.summed)
        same = by_level[:, alike].sum(axis=self.summed)
        return cross.take(self.places), same.take(self.places)

    def cells(self, by_same: Array, groups: int) -> tuple[str, Array]:
        """The value that counts each cell, or -1, and the axes on which that depends.

        The axes are `i` for the participant's group, `v` for their level and `w` for the
        contact's. A value counts its same-level cells where `by_same`, and else its others.
        """
        shape = [1 if axis in self.summed else n for axis, n in enumerate((groups, self.levels))]
        value = np.full((*shape, 1), -1)
        value.flat[self.places] = np.arange(len(by_same))
        counted = np.eye(self.levels, dtype=bool) == np.append(by_same, False)[value]
        index = np.where(counted, value, -1)
        return ("vw", index[0]) if 0 in self.summed else ("ivw", index)

    def only(self, keep: Array) -> Self:
        """The tallies of some of the values."""
        return replace(self, keys=list(compress(self.keys, keep)), places=self.places[keep])


class Overall(Tallies):
    """All contacts."""

    @classmethod
    def of(cls, levels: int) -> Overall:
        return cls([None], np.zeros(1, dtype=int), levels)


class OfGroups(Tallies):
    """The contacts that each of some base groups makes."""

    summed = (1,)


class OfLevels(Tallies):
    """The contacts that each of some levels makes."""

    summed = (0,)


class OfPairs(Tallies):
    """The contacts between the two levels of each of some pairs, and within them."""

    @property
    def closed(self) -> bool:
        return self.levels == 2

    def count(self, by_level: Array) -> tuple[Array, Array]:
        contacts = by_level.sum(axis=0)
        v, w = self.places.T
        return contacts[v, w] + contacts[w, v], contacts[v, v] + contacts[w, w]

    def cells(self, by_same: Array, groups: int) -> tuple[str, Array]:
        if self.closed:
            return Overall.of(2).cells(by_same, groups)
        index = np.full((self.levels, self.levels), -1)
        v, w = self.places.T
        index[v, w] = index[w, v] = np.arange(len(v))
        return "vw", index


def proportionate(between: Array, shares: Array) -> Array:
    """Contacts by (group, level, other level) under proportionate mixing, `T0`.

    `shares` is groups x levels, with any leading axes for a batch.
    """
    return shares[..., :, None] * (between @ shares)[..., None, :]


def by_chance(contacts: Array) -> Array:
    """Contacts by (group, level, group, level), as proportionate mixing would share them out."""
    totals = contacts.sum(axis=(2, 3))
    shares = divide(totals, totals.sum(axis=1, keepdims=True))
    return np.einsum("ij,iv,jw->ivjw", contacts.sum(axis=(1, 3)), shares, shares)


def overall_homophily(*tables: Array) -> float:
    """`h` in some such tables together. NaN if only one level has contacts."""
    everyone = Overall.of(tables[0].shape[1])
    seen = sum(everyone.count(table.sum(axis=2))[0] for table in tables)
    cross, same = np.sum([everyone.count(by_chance(x).sum(axis=2)) for x in tables], axis=0)
    return float(homophily_of(seen - cross, cross, same).clip(-1, 1)[0])


def extra_cross(homophily: Array | float, cross: Array | float, same: Array | float) -> Array:
    """How many more cross-level contacts there are than the expected `cross` and `same`."""
    return -homophily * np.where(homophily >= 0, cross, same)


def homophily_of(extra: Array | float, cross: Array | float, same: Array | float) -> Array:
    """The inverse of `extra_cross`. NaN where no such contacts are expected."""
    return divide(-np.asarray(extra), np.where(extra > 0, same, cross), np.nan) + 0.0  # no -0.0


class Observed:
    """A matrix, balanced and summed to base groups x the levels of one axis.

    `given` names the base axes: by default the first, unless that is `axis`.
    """

    def __init__(
        self,
        contacts: Array,
        people: Array,
        index: pd.Index,
        axis: str,
        given: str | Sequence[str] | None,
    ) -> None:
        level, self.levels = axis_codes(index, axis)
        if given is None:
            given = [name for name in index.names[:1] if name != axis]
        given = [given] if isinstance(given, str) else list(given)
        if axis in given:
            raise InputError(f"given must name other axes than {axis!r}: leave it out")
        group, self.groups = grouped(index, given)
        shape = len(self.groups), len(self.levels)
        by_stratum = indicator(group * shape[1] + level, shape[0] * shape[1], people > 0)
        by_group = indicator(group, shape[0], people > 0)
        total = people[:, None] * contacts
        # Balancing commutes with summing, and is far cheaper after it.
        at_level = indicator(level, shape[1], people > 0)
        by_level = by_stratum @ (total @ at_level.T.toarray() + (at_level @ total).T)
        one_way = by_group @ (by_group @ total).T
        self.between = (one_way + one_way.T) / 2  # group, other group
        self.by_level = by_level.reshape(*shape, shape[1]) / 2  # group, level, other level
        self.people = (by_stratum @ people).reshape(shape)

    def homophily(self, tallies: Tallies) -> Array:
        """The homophily among each tally's contacts. NaN if it has nobody to prefer or avoid."""
        cross, same = tallies.count(self.by_level)
        shares = divide(self.by_level.sum(axis=2), self.by_level.sum(axis=(1, 2))[:, None])
        expected_cross, expected_same = tallies.count(proportionate(self.between, shares))
        # The smaller count keeps its digits in the subtraction.
        by_same = tallies.closed & (same < cross)
        extra = np.where(by_same, expected_same - same, cross - expected_cross)
        values = homophily_of(extra, expected_cross, expected_same)
        return np.where(np.abs(values) < 1 + 1e-9, values.clip(-1, 1), values)

    def activity(self) -> pd.DataFrame:
        """Each stratum's contacts per person, over its group's. 1 where there is nobody."""
        contacts = self.by_level.sum(axis=2)
        mean = divide(contacts.sum(axis=1), self.people.sum(axis=1))
        values = divide(contacts, self.people * mean[:, None], 1.0)
        return pd.DataFrame(values, index=self.groups, columns=self.levels)

    def activity_by_level(self) -> pd.Series:
        """The one activity per level that gives each level its observed number of contacts."""
        contacts = self.by_level.sum(axis=2)
        heads = self.people.sum(axis=0)
        activity = np.ones(len(self.levels))
        for _ in range(100_000):
            rate = divide(contacts.sum(axis=1), self.people @ activity)
            previous, activity = activity, divide(contacts.sum(axis=0), rate @ self.people, 1.0)
            if np.allclose(activity, previous, rtol=1e-12, atol=1e-14):
                activity = np.where(heads > 0, activity / np.average(activity, weights=heads), 1)
                return pd.Series(activity, index=self.levels, name="activity")
        raise SolveError("no activity by level fits this matrix: use activity by group and level")


def specific_homophily(contacts: Array, people: Array, index: pd.Index, axis: str) -> pd.DataFrame:
    """`1 - C[a, (c, w)] / (s(w | c) sum_w' C[a, (c, w')])` for each other level `w`."""
    level, levels = axis_codes(index, axis)
    column_class, classes = grouped(index, [name for name in index.names if name != axis])
    member = np.eye(len(classes))[column_class]
    total = balanced_contacts(contacts, people)
    received = total.sum(axis=0)
    share = divide(received, (received @ member)[column_class])
    values = 1 - divide(total, share * (total @ member)[:, column_class], np.nan)
    values[level[:, None] == level] = np.nan
    if len(levels) != 2:
        return pd.DataFrame(values, index=index.copy(), columns=index.copy())
    defined = (~np.isnan(values) @ member) > 0
    pooled = np.where(defined, np.nan_to_num(values) @ member, np.nan)
    return pd.DataFrame(pooled, index=index.copy(), columns=classes)
