"""The three searches: for the least R, the least count, and the fewest doses."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from operator import attrgetter

import numpy as np

from .._arrays import Array
from .._solvers.plans.knapsack import Knapsack
from .._solvers.plans.projected_gradient import Found
from .allowed import Allowed
from .descent import Descent, crossing
from .floor import Floor
from .goals import Outbreak
from .problem import Programme

_PROVEN, _NEARLY_PROVEN = 1e-3, 5e-3  # gaps to the floor, at which the search for R ends
_SAME = 1e-3  # two local minima that differ less count as one
_NEAR, _MISS = 0.05, 0.15
_UNEVEN_STARTS = 4
_CHANCES = (0.4, 0.1, 0.25, 0.25)  # of the kinds of new start
_value = attrgetter("value")


class LeastR:
    """The search for the least mean R. It keeps what it has learnt of the floor."""

    def __init__(self, outbreaks: Sequence[Outbreak], programme: Programme) -> None:
        self.descent = Descent(outbreaks, None, programme)
        self._floors = [Floor(each, programme) for each in outbreaks if each.odds is None]

    def floor(self, allowed: Allowed) -> float | None:
        """No plan does better in every outbreak than each outbreak's own best plan."""
        floors = [floor.within(allowed) for floor in self._floors]
        return sum(floors) / len(floors) if floors else None

    def best(self, allowed: Allowed, *starts: Array) -> tuple[Found, float | None]:
        """A plan and its floor. Further starts are tried while the two are far apart."""
        best = self.descent.finely(allowed, starts[0])
        for each in self._floors:
            each.tighten(allowed, best.shares)
        floor = self.floor(allowed)
        if best.value <= (floor or 0) * (1 + _PROVEN):
            return best, floor
        best = min(best, self.descent.across_ties(allowed, _uneven_starts(allowed)[0]), key=_value)
        if best.value <= (floor or 0) * (1 + _NEARLY_PROVEN):
            return best, floor
        other = best_of_many(self.descent, allowed, [best.shares, *starts[1:]])
        return min(best, other, self.descent.across_ties(allowed, other.shares), key=_value), floor

    def fewest_doses(
        self, within: Callable[[float], Allowed], low: float, enough: Found, target: float
    ) -> tuple[Array, float | None]:
        """A plan that reaches the target, and a floor for its doses.

        `low` is the least that the constraints allow, and `enough` a plan that reaches the target.
        """
        sizes = within(low).sizes
        # Aim just below the target, so that rounding cannot leave R above it.
        aim = max(target * (1 - 1e-8), enough.value)
        if self.descent.goal(np.zeros(len(sizes)))[0] <= target * (1 + 1e-9):
            aim = target * (1 + 1e-9)

        def used() -> float:
            return max(float(sizes @ enough.shares), low)

        def excess(doses: float) -> float:
            nonlocal enough
            found = self.descent.finely(within(doses), enough.shares)
            if found.value <= aim and sizes @ found.shares <= sizes @ enough.shares:
                enough = found
            return found.value - aim

        # Following one local minimum is quick. Where it ends, a full search may find a better one.
        # A long step can also fall into a worse one, and leave the plan well below the target.
        doses = np.inf
        while True:
            crossing(excess, low, used())
            before, doses = doses, used()
            found, floor = self.best(within(doses), enough.shares)
            has_stalled = doses <= low * (1 + 1e-6) or doses > before * (1 - _SAME)
            if has_stalled or found.value > aim * (1 - 1e-5):
                break
            enough = found
        if floor is not None:
            floor, _ = crossing(lambda d: (self.floor(within(d)) or 0) - target, low, doses)
        return enough.shares, floor


def best_of_many(descent: Descent, allowed: Allowed, starts: Iterable[Array]) -> Found:
    """The best of many local minima.

    Homophily favours whole cohorts over parts of them, and so gives many. If the first starts
    disagree, the best few minima are shaken into new starts until those bring no gain.
    """
    minima = _distinct(descent.roughly(allowed, x) for x in [*starts, *_uneven_starts(allowed)])
    patience = descent.affordable_starts if len(minima) > 1 else 0
    rng, idle = np.random.default_rng(0), 0.0
    while idle < patience:
        best, parent = minima[0], minima[(rng.geometric(0.3) - 1) % len(minima)]
        found = descent.roughly(allowed, _shaken(parent.shares, descent, allowed, rng))
        # Near R = 1 the minima differ widely and the best is hard to hit, so a miss counts little.
        idle += 1 if found.value <= best.value * (1 + _NEAR) else _MISS
        idle = 0 if found.value < best.value * (1 - _SAME) else idle
        minima = _distinct([found, *minima])
    return descent.finely(allowed, minima[0].shares)


def _distinct(minima: Iterable[Found]) -> list[Found]:
    """From the lowest up, without repeats."""
    ordered = sorted(minima, key=_value)
    return ordered[:1] + [b for a, b in pairwise(ordered) if b.value > a.value * (1 + _SAME)]


def _shaken(plan: Array, descent: Descent, allowed: Allowed, rng: np.random.Generator) -> Array:
    """A new start: two cohorts swapped, part of the way to a random plan, or a noisy order."""
    knapsack, count = Knapsack(allowed.sizes, allowed.capacity), len(plan)
    match rng.choice(["swap", "towards random", "by coverage", "by benefit"], p=_CHANCES):
        case "swap":
            scores = plan + rng.uniform(0, 0.1, count)
            scores[np.argmax(rng.random(count) * (1 - plan))] = 2
            scores[np.argmax(rng.random(count) * plan)] = -1
            return knapsack.in_order(scores)
        case "towards random":
            return plan + rng.uniform(0.3, 1) * (rng.random(count) - plan)
        case "by coverage":
            return knapsack.in_order(plan + rng.normal(0, rng.uniform(0.2, 0.8), count))
        case _:
            ranks = np.argsort(np.argsort(-descent.rough_goal(plan)[1] / allowed.sizes)) / count
            return knapsack.in_order(ranks + rng.normal(0, rng.uniform(0.05, 0.3), count))


def _uneven_starts(allowed: Allowed) -> list[Array]:
    """Plans that serve the cohorts in arbitrary orders. An even plan can be a saddle point."""
    scores = np.random.default_rng(0).random((_UNEVEN_STARTS // 2, len(allowed.sizes)))
    knapsack = Knapsack(allowed.sizes, allowed.capacity)
    return [knapsack.in_order(sign * each) for each in scores for sign in (1, -1)]
