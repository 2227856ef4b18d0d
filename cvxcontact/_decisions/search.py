"""The three searches: for the least R, the least count, and the fewest doses.

A plan here is the share of each cohort's willing who get a dose. Doses are a share of everyone.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from operator import attrgetter

import numpy as np

from .._arrays import Array
from .._solvers.plans import Found, Knapsack, crossing, descend
from .constraints import Constrained
from .floor import Floor
from .goals import BLURS, Outbreak, mean_goal
from .problem import Programme

SHORT = 1 - 1e-13  # of the doses, so that rounding adds none
_ROUGH, _FINE = 1e-4, 1e-7  # a rough descent goes far enough to tell local minima apart
_FEW = 8  # outbreaks that stand for all of them in a rough descent
_PROVEN, _NEARLY_PROVEN = 1e-3, 5e-3  # gaps to the floor, at which the search for R ends
_SAME = 1e-3  # two local minima that differ less count as one
_NEAR, _MISS = 0.05, 0.15
_UNEVEN_STARTS = 4
_MOST_ROUNDS, _MOST_TRIES = 8, 14  # in the search for doses, where R may jump between local minima
_CHANCES = (0.4, 0.1, 0.25, 0.25)  # of the kinds of new start
_value = attrgetter("value")


class Search:
    """Its `goal` is the mean count of a risk, or without one the mean R."""

    def __init__(
        self, outbreaks: list[Outbreak], risk: Array | None, programme: Programme, plans: Knapsack
    ) -> None:
        self._programme, self._risk, self._plans = programme, risk, plans
        spaced = np.unique(np.linspace(0, len(outbreaks) - 1, _FEW).round().astype(int))
        self._few = [outbreaks[number] for number in spaced]
        self.goal = mean_goal(outbreaks, risk, programme)
        self._rough_goal = mean_goal(self._few, risk, programme)
        self._floors = [Floor(x, programme) for x in outbreaks if risk is None and x.odds is None]

    def within(self, doses: float) -> Knapsack:
        """The plans that some doses allow."""
        return self._plans.within(doses * SHORT if doses < self._plans.sizes.sum() else 2.0)

    def best(self, doses: float, start: Array, *others: Array) -> tuple[Found, float | None]:
        """A plan and its floor. Further starts are tried while the two are far apart."""
        allowed = self.within(doses)
        if self._risk is not None:
            least_r = descend(mean_goal(self._few, None, self._programme), allowed, start, _ROUGH)
            return self._best_of_many(allowed, [least_r.shares, start, *others]), None
        best = descend(self.goal, allowed, start, _FINE)
        for each in self._floors:
            each.tighten(allowed, best.shares)
        floor = self._floor(doses)
        if best.value > floor * (1 + _PROVEN):
            best = min(best, self._across_ties(allowed, _uneven_starts(allowed)[0]), key=_value)
        if best.value > floor * (1 + _NEARLY_PROVEN):
            other = self._best_of_many(allowed, [best.shares, *others])
            best = min(best, other, self._across_ties(allowed, other.shares), key=_value)
        return best, floor if self._floors else None

    def fewest_doses(self, enough: Found, target: float) -> tuple[Found, float | None]:
        """From a plan that reaches the target, one with the fewest doses, and a floor for those."""
        sizes, low = self._plans.sizes, self._plans.needed
        # Aim just below the target, so that rounding cannot leave R above it.
        aim = max(target * (1 - 1e-8), enough.value)
        if self.goal(np.zeros(len(sizes)))[0] <= target * (1 + 1e-9):
            aim = target * (1 + 1e-9)

        def used() -> float:
            return max(float(sizes @ enough.shares), low)

        def excess(doses: float) -> float:
            nonlocal enough
            found = descend(self.goal, self.within(doses), enough.shares, _ROUGH)
            if abs(found.value - aim) < 0.01 * aim:
                found = descend(self.goal, self.within(doses), found.shares, _FINE)
            if found.value <= aim and sizes @ found.shares <= sizes @ enough.shares:
                enough = found
            return found.value - aim

        # Following one local minimum is quick. Where it ends, a full search may find a better one.
        for _ in range(_MOST_ROUNDS):
            crossing(excess, low, used(), _MOST_TRIES)
            if used() <= low + 1e-9:
                break
            # Where it fell into a worse one and left R well below the target, the search bisects.
            has_jumped = enough.value < aim * (1 - 10 * _SAME)
            doses = (low + used()) / 2 if has_jumped else used()
            found, _ = self.best(doses, enough.shares)
            is_cheaper = found.value <= aim and sizes @ found.shares < used() * (1 - _SAME)
            if is_cheaper or found.value < aim * (1 - 1e-5):
                enough = found
            elif has_jumped:
                low = doses
            else:
                break
        floor, _ = crossing(lambda d: self._floor(d) - target, self._plans.needed, used())
        return enough, floor if self._floors else None

    def _floor(self, doses: float) -> float:
        """No plan does better in every outbreak than each outbreak's own best plan."""
        return sum(each.within(self.within(doses)) / len(self._floors) for each in self._floors)

    def _across_ties(self, allowed: Knapsack, start: Array) -> Found:
        """A descent with some random mixing, which is taken away step by step."""
        for blur in BLURS:
            blurred = mean_goal([each.blurred(blur) for each in self._few], None, self._programme)
            start = descend(blurred, allowed, start, 10 * _FINE).shares
        return descend(self.goal, allowed, start, _FINE)

    def _best_of_many(self, allowed: Knapsack, starts: list[Array]) -> Found:
        """The best of many local minima.

        Homophily favours whole cohorts over parts of them, and so gives many. If the first starts
        disagree, the best few minima are shaken into new starts until those bring no gain.
        """
        starts = starts + _uneven_starts(allowed)
        minima = _distinct(descend(self._rough_goal, allowed, start, _ROUGH) for start in starts)
        # How many starts in a row may bring no gain: fewer where each one is slow.
        cells = sum(outbreak.contacts.size for outbreak in self._few)
        most = 10 if self._risk is None and isinstance(allowed, Constrained) else 50
        patience = int(np.clip(1e6 / cells, 10, most)) if len(minima) > 1 else 0
        rng, idle = np.random.default_rng(0), 0.0
        while idle < patience:
            best, parent = minima[0], minima[(rng.geometric(0.3) - 1) % len(minima)]
            start = self._shaken(parent.shares, allowed, rng)
            found = descend(self._rough_goal, allowed, start, _ROUGH)
            # Near R = 1 minima differ widely and the best is hard to hit, so a miss counts little.
            idle += 1 if found.value <= best.value * (1 + _NEAR) else _MISS
            idle = 0 if found.value < best.value * (1 - _SAME) else idle
            minima = _distinct([found, *minima])
        return descend(self.goal, allowed, minima[0].shares, _FINE)

    def _shaken(self, plan: Array, allowed: Knapsack, rng: np.random.Generator) -> Array:
        """A new start: two cohorts swapped, part of the way to a random plan, or a noisy order."""
        allowed, count = allowed.within(float(allowed.sizes @ plan)), len(plan)
        match rng.choice(["swap", "towards random", "by coverage", "by benefit"], p=_CHANCES):
            case "swap":
                scores = plan + rng.uniform(0, 0.1, count)
                scores[np.argmax(rng.random(count) * (1 - plan))] = 2
                scores[np.argmax(rng.random(count) * plan)] = -1
                return allowed.in_order(scores)
            case "towards random":
                return plan + rng.uniform(0.3, 1) * (rng.random(count) - plan)
            case "by coverage":
                return allowed.in_order(plan + rng.normal(0, rng.uniform(0.2, 0.8), count))
            case _:
                benefits = -self._rough_goal(plan)[1] / allowed.sizes
                ranks = np.argsort(np.argsort(benefits)) / count
                return allowed.in_order(ranks + rng.normal(0, rng.uniform(0.05, 0.3), count))


def _distinct(minima: Iterable[Found]) -> list[Found]:
    """From the lowest up, without repeats."""
    ordered = sorted(minima, key=_value)
    return ordered[:1] + [b for a, b in pairwise(ordered) if b.value > a.value * (1 + _SAME)]


def _uneven_starts(allowed: Knapsack) -> list[Array]:
    """Plans that serve the cohorts in arbitrary orders. An even plan can be a saddle point.

    With doses for nearly all they serve only half, since under homophily fewer can do better.
    """
    if allowed.capacity > 0.9 * allowed.sizes.sum():
        allowed = allowed.within(allowed.sizes.sum() / 2)
    scores = np.random.default_rng(0).random((_UNEVEN_STARTS // 2, len(allowed.sizes)))
    return [allowed.in_order(sign * each) for each in scores for sign in (1, -1)]
