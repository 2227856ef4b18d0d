"""The one definition of homophily: which contacts count, and what `h` makes of their number.

The model sets its targets with these functions, and measurements invert the same ones.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np

from .._arrays import Array, divide


@dataclass(frozen=True)
class Tallies(ABC):
    """The contacts that each value of one homophily is about, for an attribute of `levels` levels.

    Each value has a key, and a row of `places`: the positions of the key's group or levels.
    """

    keys: list[Hashable]
    places: Array
    levels: int

    @property
    def closed(self) -> bool:
        """Whether the other conditions fix the sum of the two counts, so one gives the other."""
        return True

    @abstractmethod
    def count(self, by_level: Array) -> tuple[Array, Array]:
        """Cross-level and same-level contacts, from contacts by (group, level, other level)."""

    @abstractmethod
    def cells(self, by_same: Array, groups: int) -> tuple[str, Array]:
        """The value that counts each cell, or -1, and the axes on which that depends.

        The axes are `i` for the participant's group, `v` for their level and `w` for the
        contact's. A value counts its same-level cells where `by_same`, and else its others.
        """

    def only(self, keep: Array) -> Self:
        """The tallies of some of the values."""
        return replace(self, keys=list(compress(self.keys, keep)), places=self.places[keep])

    def _cross_and_same(self, by_level: Array) -> tuple[Array, Array]:
        """Cross-level and same-level contacts, by group and level."""
        same = np.eye(self.levels, dtype=bool)
        return (by_level * ~same).sum(axis=2), by_level[:, same]

    def _numbered(self, by_same: Array) -> Array:
        """By (value, level, other level): the value's number where it counts, or -1."""
        counted = np.eye(self.levels, dtype=bool) == by_same[:, None, None]
        return np.where(counted, np.arange(len(by_same))[:, None, None], -1)


class Overall(Tallies):
    """All contacts."""

    @classmethod
    def of(cls, levels: int) -> Overall:
        return cls([None], np.zeros(1, dtype=int), levels)

    def count(self, by_level: Array) -> tuple[Array, Array]:
        cross, same = self._cross_and_same(by_level)
        return np.full(len(self.keys), cross.sum()), np.full(len(self.keys), same.sum())

    def cells(self, by_same: Array, groups: int) -> tuple[str, Array]:
        return "vw", self._numbered(by_same)[0]


class OfGroups(Tallies):
    """The contacts that each of some base groups makes."""

    def count(self, by_level: Array) -> tuple[Array, Array]:
        cross, same = self._cross_and_same(by_level[self.places])
        return cross.sum(axis=1), same.sum(axis=1)

    def cells(self, by_same: Array, groups: int) -> tuple[str, Array]:
        index = np.full((groups, self.levels, self.levels), -1)
        index[self.places] = self._numbered(by_same)
        return "ivw", index


class OfLevels(Tallies):
    """The contacts that each of some levels makes."""

    def count(self, by_level: Array) -> tuple[Array, Array]:
        cross, same = self._cross_and_same(by_level)
        return cross.sum(axis=0)[self.places], same.sum(axis=0)[self.places]

    def cells(self, by_same: Array, groups: int) -> tuple[str, Array]:
        index = np.full((self.levels, self.levels), -1)
        counted = (self.places[:, None] == np.arange(self.levels)) == by_same[:, None]
        index[self.places] = np.where(counted, np.arange(len(by_same))[:, None], -1)
        return "vw", index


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
            return "vw", self._numbered(by_same)[0]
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
