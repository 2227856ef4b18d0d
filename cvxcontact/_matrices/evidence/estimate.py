"""A survey's fit as evidence: its activity and its pattern, carried to the groups of any base."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import listing, located, warn
from ..._labels.align import Strata, group_overlap
from ..tally import OfGroups, by_chance
from .forms import Form, Homophily, Odds, tallies
from .stated_homophily import with_homophily, with_odds, without_preference


@dataclass(frozen=True, eq=False)
class Estimate:
    """The fit on the survey's own groups. `source` is the survey, in words.

    `contacts(None)` gives the contacts among `people`, by (group, level, group, level), and
    `contacts(rng)` a draw of them. `has_pattern` is whether the survey knows the contact's level.
    """

    contacts: Callable[[np.random.Generator | None], Array]
    groups: Strata
    levels: pd.Index
    people: Array
    source: str
    has_pattern: bool

    def joined(self, groups: Strata, people: Array) -> JoinedEstimate:
        """The estimate on a base's groups. Ages that the survey lacks follow it as a whole."""
        argument = f"the survey of {self.levels.name!r}"
        overlap = group_overlap(self.groups, self.people.sum(axis=1), groups, argument)
        uncovered = overlap.sum(axis=1) == 0
        if (uncovered & (people > 0)).any():
            warn(
                f"{argument} has nobody in {listing(groups.index[uncovered])}, so those groups "
                "take the activity and the pattern of all its ages together"
            )
        return JoinedEstimate(self, groups.index, np.where(uncovered[:, None], 1.0, overlap))


class JoinedEstimate:
    """`overlap` is the part of each of the survey's groups (columns) in each of the base's.

    `activity` is by the base's (group, level), and `ratio` is the factor on the prior. Without the
    contact's level it `follows_homophily`: each one needs its own `correction`.
    """

    def __init__(self, estimate: Estimate, groups: pd.Index, overlap: Array) -> None:
        self._estimate, self._groups, self._overlap = estimate, groups, overlap
        people = overlap @ estimate.people
        self._prevalence = people / people.sum(axis=1, keepdims=True)
        self._contacts = estimate.contacts(None)
        self.activity, self.ratio = self._activity(self._contacts), self._ratio(self._contacts)
        self.follows_homophily = not estimate.has_pattern

    def drawn(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """The logarithms of random factors on `activity` and on `ratio`."""
        contacts = self._estimate.contacts(rng)
        activity, ratio = self._activity(contacts), self._ratio(contacts)
        return np.log(activity / self.activity), np.log(ratio / self.ratio)

    def correction(self, homophily: Homophily) -> Array:
        """The factor on `ratio` that takes out what this homophily explains."""
        if homophily is None or not self.follows_homophily:
            return np.ones(self.ratio.shape)
        if isinstance(homophily, Odds):
            table = with_odds(self._contacts, homophily)
        else:
            table = self._with_homophily(homophily)
        return self._ratio(without_preference(table)) / self.ratio

    def _with_homophily(self, homophily: float | Form) -> Array:
        name = self._estimate.levels.name
        with located(f"homophily of {name!r}"):
            counted, values = tallies(homophily, self._groups, self._estimate.levels)
        if isinstance(counted, OfGroups):  # each of the survey's takes the mean of the base's in it
            parts = self._overlap[counted.places]
            own = np.flatnonzero(parts.any(axis=0))
            counted = OfGroups(list(own), own, counted.levels)
            values = values @ parts[:, own] / parts[:, own].sum(axis=0)
        return with_homophily(self._contacts, counted, values, name)

    def _activity(self, contacts: Array) -> Array:
        totals = self._overlap @ (contacts.sum(axis=3) @ self._overlap.sum(axis=0))
        return totals / totals.sum(axis=1, keepdims=True) / self._prevalence

    def _ratio(self, contacts: Array) -> Array:
        """To proportionate mixing, by the base's (group, level, group, level)."""
        rows = np.tensordot(self._overlap, contacts, 1)
        carried = np.tensordot(rows, self._overlap, (2, 1)).transpose(0, 1, 3, 2)
        ratio = carried / by_chance(carried)
        return (ratio + ratio.transpose(2, 3, 0, 1)) / 2
