"""From a start to the nearest best plan.

A plan here is the share of each cohort's willing who get a dose. Doses are a share of everyone.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import scipy

from .._arrays import Array
from .._progress import tick
from .._solvers.plans.projected_gradient import Found, Smooth, descend
from .allowed import Allowed
from .goals import Count, Outbreak, Reproduction
from .problem import Programme

BLURS = (3e-2, 3e-3, 3e-4)
"""Shares of random mixing that round off the kink of R, where groups that hardly meet tie."""

_ROUGH, _FINE = 1e-4, 1e-7
_FEW = 8  # outbreaks that stand for all of them in a rough descent


class Descent:
    """The mean of a `goal` over some outbreaks. Without a `risk` the goal is R."""

    def __init__(self, outbreaks: Sequence[Outbreak], risk: Array | None, programme: Programme):
        self._programme, self._risk = programme, risk
        spaced = np.unique(np.linspace(0, len(outbreaks) - 1, _FEW).round().astype(int))
        self._few = [outbreaks[number] for number in spaced]
        self.goal, self.rough_goal = self._mean(outbreaks), self._mean(self._few)

    @property
    def affordable_starts(self) -> int:
        """How many starts in a row may bring no gain: fewer where each one is slow."""
        cells = sum(outbreak.contacts.size for outbreak in self._few)
        return int(np.clip(1e6 / cells, 10, 50))

    def roughly(self, allowed: Allowed, start: Array) -> Found:
        """Far enough to tell one local minimum from another."""
        return descend(self.rough_goal, allowed, start, _ROUGH)

    def finely(self, allowed: Allowed, start: Array) -> Found:
        return descend(self.goal, allowed, start, _FINE)

    def across_ties(self, allowed: Allowed, start: Array) -> Found:
        """With some random mixing, which is taken away step by step."""
        for blur in BLURS:
            blurred = self._mean([outbreak.blurred(blur) for outbreak in self._few])
            start = descend(blurred, allowed, start, 10 * _FINE).shares
        return self.finely(allowed, start)

    def _mean(self, outbreaks: Sequence[Outbreak]) -> Smooth:
        programme, risk = self._programme, self._risk
        goals = [Reproduction(each) if risk is None else Count(each, risk) for each in outbreaks]

        def mean(reached: Array) -> tuple[float, Array]:
            tick()
            coverage = programme.coverage(reached)
            values, gradients = zip(*(goal(coverage) for goal in goals), strict=True)
            return sum(values) / len(goals), programme.by_cohort(np.mean(gradients, axis=0))

        return mean


def crossing(excess: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """Two close numbers, between which a falling function passes from above 0 to at most 0.

    The function was evaluated at both. They are equal if it does not pass 0 from `low` to `high`.
    """
    ends = [low, high]

    @cache
    def watched(number: float) -> float:
        value = excess(number)
        ends[0 if value > 0 else 1] = number
        return value or -1e-300  # at an exact 0 brentq would stop, with the other end far away

    if watched(low) <= 0:
        return low, low
    if watched(high) > 0:
        return high, high
    scipy.optimize.brentq(watched, low, high, xtol=1e-10 * high, rtol=1e-8, disp=False)
    return ends[0], ends[1]
