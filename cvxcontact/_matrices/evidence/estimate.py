"""A survey's fit as evidence: its activity and its pattern, carried to the groups of any base.

A level that keeps to itself also meets the ages at which it is common. A survey without the
contact's level has seen that already, so it is taken out of the survey's pattern, or a stated
homophily would add it a second time. Each value of homophily has its own such correction.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import SolveError, listing, located, warn
from ..._labels.align import Strata, group_overlap
from ..._solvers.entropy import newton
from ..._solvers.system import Sums, System
from ..tally import OfGroups, Overall, Tallies, by_chance, extra_cross, homophily_of
from .forms import Form, Homophily, Odds, odds_table, tallies

_NEARLY_ALL = 0.995  # of the way to an end of the range, where the correction is infinite
_HALVINGS = 10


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


class JoinedEstimate:
    """The estimate on a base's groups. Ages that the survey lacks follow it as a whole.

    `activity` is by the base's (group, level), and `ratio` is the factor on the prior. Without the
    contact's level it `follows_homophily`: each one needs its own `correction`.
    """

    def __init__(self, estimate: Estimate, groups: Strata, heads: Array) -> None:
        self._estimate, self._groups = estimate, groups.index
        argument = f"the survey of {estimate.levels.name!r}"
        overlap = group_overlap(estimate.groups, estimate.people.sum(axis=1), groups, argument)
        uncovered = overlap.sum(axis=1) == 0
        if (uncovered & (heads > 0)).any():
            warn(
                f"{argument} has nobody in {listing(groups.index[uncovered])}, so those groups "
                "take the activity and the pattern of all its ages together"
            )
        # The part of each of the survey's groups (columns) in each of the base's.
        self._overlap = np.where(uncovered[:, None], 1.0, overlap)
        people = self._overlap @ estimate.people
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
            odds = odds_table(homophily, len(self._estimate.levels))
            table = _nearest(self._contacts * odds[:, None], self._contacts)
            if table is None:
                raise SolveError(f"{homophily} cannot join the survey's fit: give odds nearer 1")
        else:
            table = self._with_homophily(homophily)
        return self._ratio(_without_preference(table)) / self.ratio

    def _with_homophily(self, homophily: float | Form) -> Array:
        name = self._estimate.levels.name
        with located(f"homophily of {name!r}"):
            counted, values = tallies(homophily, self._groups, self._estimate.levels)
        if isinstance(counted, OfGroups):  # each of the survey's takes the mean of the base's in it
            parts = self._overlap[counted.places]
            own = np.flatnonzero(parts.any(axis=0))
            counted = OfGroups(list(own), own, counted.levels)
            values = values @ parts[:, own] / parts[:, own].sum(axis=0)
        return _towards(self._contacts, counted, values, name)

    def _activity(self, contacts: Array) -> Array:
        totals = self._overlap @ (contacts.sum(axis=3) @ self._overlap.sum(axis=0))
        return totals / totals.sum(axis=1, keepdims=True) / self._prevalence

    def _ratio(self, contacts: Array) -> Array:
        """To proportionate mixing, by the base's (group, level, group, level)."""
        rows = np.tensordot(self._overlap, contacts, 1)
        carried = np.tensordot(rows, self._overlap, (2, 1)).transpose(0, 1, 3, 2)
        ratio = carried / by_chance(carried)
        return (ratio + ratio.transpose(2, 3, 0, 1)) / 2


def _towards(contacts: Array, counted: Tallies, values: Array, name: str) -> Array:
    """The table with these values of `h`, or as near as each stratum's contacts by group allow.

    `contacts` is by (group, level, group, level), and has no preference within a pair of groups.
    """
    start = counted.count(contacts.sum(axis=2))[0]
    cross, same = counted.count(by_chance(contacts).sum(axis=2))
    way = cross + extra_cross(values, cross, same) - start
    axes, index = counted.cells(np.zeros(len(values), dtype=bool), len(contacts))

    def table_at(part: float) -> Array | None:
        return _nearest(contacts, contacts, Sums.of(axes, index, start + part * way))

    if isinstance(counted, Overall):
        ends = _cross_level_range(contacts)
        low, high = homophily_of(ends - cross, cross, same)
        if not low - 1e-9 <= values[0] <= high + 1e-9:
            _warn_of_contradiction(name, f"a homophily outside {low:.3f} to {high:.3f}")
        way = way.clip(*_NEARLY_ALL * (ends[::-1] - start))
    if (table := table_at(1)) is not None:
        return table
    part, table = 0.0, contacts
    for step in 0.5 ** np.arange(1, _HALVINGS + 1):
        if (further := table_at((part + step) * _NEARLY_ALL)) is not None:
            part, table = part + step, further
    if part < _NEARLY_ALL:
        _warn_of_contradiction(name, "these values of homophily")
    return table


def _without_preference(table: Array) -> Array:
    """Within each pair of groups, keep a factor for each end's level, and none for their pair."""
    logs = np.log(table)
    pattern = np.exp(logs.mean(axis=3, keepdims=True) + logs.mean(axis=1, keepdims=True))
    between, reached = (x.sum(axis=(1, 3), keepdims=True) for x in (table, pattern))
    return pattern * between / reached


def _cross_level_range(contacts: Array) -> Array:
    """The most and the fewest contacts between unlike people, pair of groups by pair."""
    made = contacts.sum(axis=3)
    received = made.transpose(2, 1, 0)
    fewest_alike = np.maximum(made + received - made.sum(axis=1, keepdims=True), 0).sum()
    return made.sum() - np.array([fewest_alike, np.minimum(made, received).sum()])


def _nearest(prior: Array, contacts: Array, *further: Sums) -> Array | None:
    """The positive table nearest a prior, with each stratum's `contacts` with each group."""
    made = contacts.sum(axis=3)
    system = System(made.sum(axis=1), made.sum(axis=2), (Sums.margin("ivj", made), *further))
    table = newton.project(system, prior.reshape(made[..., 0].size, -1)).contacts
    return table.reshape(prior.shape) if table is not None and table.all() else None


def _warn_of_contradiction(name: str, what: str) -> None:
    warn(
        f"the ages that each level of {name!r} meets in its survey contradict {what}. The "
        "homophily is met, so the result departs from those diaries: check its source"
    )
