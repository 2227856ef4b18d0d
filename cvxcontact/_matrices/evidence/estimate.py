"""Evidence that was fitted to data, such as a survey's diaries, and knows its own uncertainty."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..._arrays import Array
from ..._labels.align import Strata
from .forms import Homophily


class JoinedEstimate(ABC):
    """An estimate on the groups of a base.

    Attributes
    ----------
    activity : array
        Relative contacts per person, by (group, level).
    ratio : array or None
        The symmetric factor on the prior, by (group, level, group, level). If the data do not
        know the contact's level, it says only which groups each level meets, or is None.
    follows_homophily : bool
        Whether `ratio` needs a `correction` for each homophily.
    """

    activity: Array
    ratio: Array | None
    follows_homophily: bool = False

    def correction(self, homophily: Homophily) -> Array:
        """The factor on `ratio` that takes out what this homophily explains."""
        return np.ones(self.activity.shape * 2)

    @abstractmethod
    def drawn(self, rng: np.random.Generator) -> tuple[Array, Array | None]:
        """The logarithms of random factors on `activity` and on `ratio`."""


class Estimate(ABC):
    """An attribute's activity and pattern on the data's own groups.

    Attributes
    ----------
    source : str
        The data, in words.
    has_pattern : bool
        Whether the data know the contact's level, and so say which levels meet.
    """

    source: str
    has_pattern: bool = True

    @abstractmethod
    def joined(self, groups: Strata, people: Array) -> JoinedEstimate:
        """The estimate on a base's groups, which have these head counts."""
