"""A survey's fit as evidence: its activity and its pattern, carried to the groups of any base."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import ContactError, held_warnings, listing, warn
from ..._labels.align import Strata, group_overlap
from ..._labels.labels import extended
from ..._matrices.attribute import Attribute
from ..._matrices.evidence.estimate import Estimate, JoinedEstimate
from ..._matrices.evidence.forms import Homophily
from ..._matrices.matrix import from_parts
from ..._matrices.tally import by_chance
from ..._model.stratify import stratify
from .smoothing import BothLevels, OwnLevel


@dataclass(frozen=True, eq=False)
class SurveyEstimate(Estimate):
    """`people` is the population that the contacts were scaled to, by (group, level).

    `correction` is a factor on those contacts that changes their pattern, but not their activity.
    """

    name: str
    smoothed: BothLevels | OwnLevel
    groups: Strata
    people: Array
    source: str
    correction: Array | float
    has_pattern: bool = True

    def joined(self, groups: Strata, people: Array) -> JoinedEstimate:
        """The estimate on a base's groups. Ages that the survey lacks follow it as a whole."""
        argument = f"the survey of {self.name!r}"
        overlap = group_overlap(self.groups, self.people.sum(axis=1), groups, argument)
        uncovered = overlap.sum(axis=1) == 0
        if (uncovered & (people > 0)).any():
            warn(
                f"{argument} has nobody in {listing(groups.index[uncovered])}, so those groups "
                "take the activity and the pattern of all its ages together"
            )
        return _Carried(self, np.where(uncovered[:, None], 1.0, overlap))


class _Carried(JoinedEstimate):
    """`overlap` is the part of each of the survey's groups (columns) in each of the base's."""

    ratio: Array

    def __init__(self, estimate: SurveyEstimate, overlap: Array) -> None:
        self._estimate, self._overlap = estimate, overlap
        people = overlap @ estimate.people
        self._prevalence = people / people.sum(axis=1, keepdims=True)
        self.activity, self.ratio = self._activity_and_ratio(estimate.smoothed.fit.cells())

    def drawn(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """The logarithms of random factors on `activity` and on `ratio`."""
        activity, ratio = self._activity_and_ratio(self._estimate.smoothed.fit.drawn(rng))
        return np.log(activity / self.activity), np.log(ratio / self.ratio)

    def _activity_and_ratio(self, cells: Array) -> tuple[Array, Array]:
        """By the base's (group, level), and its pairs. The ratio is to proportionate mixing."""
        contacts = self._estimate.smoothed.arranged(cells)
        totals = self._overlap @ (contacts.sum(axis=3) @ self._overlap.sum(axis=0))
        activity = totals / totals.sum(axis=1, keepdims=True) / self._prevalence
        rows = np.tensordot(self._overlap, contacts * self._estimate.correction, 1)
        carried = np.tensordot(rows, self._overlap, (2, 1)).transpose(0, 1, 3, 2)
        ratio = carried / by_chance(carried)
        return activity, (ratio + ratio.transpose(2, 3, 0, 1)) / 2


def correction_for(homophily: Homophily, contacts: Array, people: pd.DataFrame) -> Array | float:
    """The factor on `contacts`, by (group, level, group, level), that leaves their own pattern.

    A level that keeps to itself also meets the ages at which it is common. The survey has seen that
    already, so it is taken out of the survey's pattern, or the homophily would add it again.

    It is 1 where the homophily cannot be met together with whom each level reports. The result
    then meets the homophily, and keeps as near to those reports as it can.
    """
    try:
        with held_warnings():  # the user's own call of `stratify` gives those that matter
            together = _with_homophily(homophily, contacts, people)
    except ContactError:
        return 1.0
    if not (together > 0).all():
        return 1.0
    # Within a pair of groups, keep a factor for each end's level, and none for the pair of levels.
    logs = np.log(together)
    pattern = np.exp(logs.mean(axis=3, keepdims=True) + logs.mean(axis=1, keepdims=True))
    pattern *= contacts.sum(axis=(1, 3), keepdims=True) / pattern.sum(axis=(1, 3), keepdims=True)
    return pattern / contacts


def _with_homophily(homophily: Homophily, contacts: Array, people: pd.DataFrame) -> Array:
    """The contacts that have this homophily, and the same totals of each stratum with each age."""
    groups, heads = people.index, people.to_numpy().reshape(-1, 1)
    by_group = people.sum(axis=1).to_numpy()
    base = from_parts(contacts.sum(axis=(1, 3)) / by_group[:, None], by_group, Strata(groups))
    means = contacts.sum(axis=3).reshape(len(heads), -1) / heads
    reported = pd.DataFrame(means, extended(groups, [people.columns]), groups)
    attribute = Attribute.from_counts(people.columns.name, people, homophily, reported=reported)
    return (heads * stratify(base, attribute).to_numpy()).reshape(contacts.shape)
