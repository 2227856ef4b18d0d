"""A survey's fit as evidence: its activity and its pattern, carried to the groups of any base."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import listing, located, warn
from ..._labels.align import Strata, group_overlap
from ..._matrices.evidence.estimate import Estimate, JoinedEstimate
from ..._matrices.evidence.forms import Form, Homophily, Odds, tallies
from ..._matrices.tally import OfGroups, by_chance
from .smoothing import BothLevels, OwnLevel
from .stated_homophily import with_homophily, with_odds, without_preference


@dataclass(frozen=True, eq=False)
class SurveyEstimate(Estimate):
    """`people` is the population that the contacts were scaled to, by (group, level)."""

    smoothed: BothLevels | OwnLevel
    groups: Strata
    levels: pd.Index
    people: Array
    source: str
    has_pattern: bool = True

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
        return _Carried(self, groups.index, np.where(uncovered[:, None], 1.0, overlap))


class _Carried(JoinedEstimate):
    """`overlap` is the part of each of the survey's groups (columns) in each of the base's."""

    ratio: Array

    def __init__(self, estimate: SurveyEstimate, groups: pd.Index, overlap: Array) -> None:
        self._estimate, self._groups, self._overlap = estimate, groups, overlap
        people = overlap @ estimate.people
        self._prevalence = people / people.sum(axis=1, keepdims=True)
        self._contacts = estimate.smoothed.arranged(estimate.smoothed.fit.cells())
        self.activity, self.ratio = self._activity(self._contacts), self._ratio(self._contacts)
        self.follows_homophily = not estimate.has_pattern

    def drawn(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """The logarithms of random factors on `activity` and on `ratio`."""
        smoothed = self._estimate.smoothed
        contacts = smoothed.arranged(smoothed.fit.drawn(rng))
        activity, ratio = self._activity(contacts), self._ratio(contacts)
        return np.log(activity / self.activity), np.log(ratio / self.ratio)

    def correction(self, homophily: Homophily) -> Array:
        """The factor on `ratio` that takes out what this homophily explains."""
        if homophily is None or not self.follows_homophily:
            return super().correction(homophily)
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
            counted = OfGroups(own.tolist(), own, counted.levels)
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
