"""The one definition of homophily: which contacts count, and what `h` makes of their number.

The model sets its targets with these functions, and measurements invert the same ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.arrays import Array, divide


@dataclass(frozen=True)
class Tally:
    """The contacts that one value of homophily is about.

    `cross` and `same` are masks over (participant's level, contact's level). `group` limits the
    participants to one base group. `closed` says that the two masks together hold a number of
    contacts that the other conditions fix, so that either one determines the other.
    """

    key: Any
    cross: Array
    same: Array
    group: int | None = None
    closed: bool = True

    def count(self, by_level: Array) -> tuple[float, float]:
        """Cross-level and same-level contacts, from contacts by (group, level, other level)."""
        made = by_level.sum(axis=0) if self.group is None else by_level[self.group]
        return float(made[self.cross].sum()), float(made[self.same].sum())


def overall(codes: Array) -> Tally:
    """All contacts. `codes` holds the attribute's level in each stratum of a group."""
    same = codes[:, None] == codes
    return Tally(None, ~same, same)


def proportionate(between: Array, shares: Array) -> Array:
    """Contacts by (group, level, other level) under proportionate mixing, `T0`.

    `shares` is groups x levels, with any leading axes for a batch.
    """
    return shares[..., :, None] * (between @ shares)[..., None, :]


def extra_cross(homophily: float, cross: float, same: float) -> float:
    """How many more cross-level contacts there are than the expected `cross` and `same`."""
    return -homophily * (cross if homophily >= 0 else same)


def homophily_of(extra: Any, cross: Any, same: Any) -> Array:
    """The inverse of `extra_cross`. NaN where no such contacts are expected."""
    return divide(-np.asarray(extra), np.where(extra > 0, same, cross), np.nan) + 0.0
