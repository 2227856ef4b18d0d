"""A floor: a value of R that no allowed plan gets below. docs/plans.md has the proof."""

from __future__ import annotations

import numpy as np

from .._arrays import Array, divide
from .._solvers.plans import Knapsack, crossing, descend, perron
from .goals import BLURS, Outbreak, Reproduction, mean_goal
from .problem import Programme

_MARGIN = 1e-8  # for rounding, and for the tolerance of a solver
_SOLVED = 3e-4  # a wider gap in the convex problem shows that its eigenvalues tie


class Floor:
    """The floor of one outbreak. With `s = 1 - efficacy * coverage`, R is `rho(A diag(s))`.

    R is at least that of `S = sqrt(A * A.T)`. With shifts `d` that make `P = S + diag(d)` positive
    semidefinite, that is at most `t` only if `rho(P diag(s / (t + d s)))` is at most 1. Each vector
    gives weights whose product with `s / (t + d s)` lies below that eigenvalue.
    """

    def __init__(self, outbreak: Outbreak, programme: Programme) -> None:
        root = np.sqrt(outbreak.next_generation())
        symmetric = root * root.T
        self._greatest, self._shifts = _largest_and_shifts(symmetric)
        self._matrix = symmetric + np.diag(self._shifts)
        self._outbreak, self._programme = outbreak, programme
        self._weights: list[Array] = []

    def tighten(self, allowed: Knapsack, near: Array) -> None:
        """Take weights from the optimum of the convex problem. Any weights give a true floor."""
        t, _ = Reproduction(self._outbreak)(self._programme.coverage(near))
        if not self._greatest * t > 0:
            return
        top, drop = self._chord(t, allowed)
        ones = np.ones(len(top))
        relaxed = Outbreak(self._matrix, ones, ones, top, ones, drop / top, leaky=False, odds=None)
        for blur in (0, *BLURS):
            blurred = relaxed.blurred(blur)
            value, near = descend(mean_goal([blurred], None, self._programme), allowed, near, 1e-7)
            chord = (top - drop * self._programme.coverage(near)).clip(0)
            vector = chord * perron(blurred.contacts * chord).right
            image = self._matrix @ vector
            self._weights.append(divide(image**2, vector @ image))
            if self._least(allowed, self._weights[-1], t) >= value * (1 - _SOLVED):
                break

    def within(self, allowed: Knapsack) -> float:
        """The highest floor that the weights so far prove."""
        return max((self._proven(allowed, weights) for weights in self._weights), default=0.0)

    def _proven(self, allowed: Knapsack, weights: Array) -> float:
        def excess(t: float) -> float:  # in this form it is nearly linear, and the search is quick
            return 1 - (1 + _MARGIN) / max(self._least(allowed, weights, t), 0.1)

        lowest = 1e-6 * self._greatest
        floor, _ = crossing(excess, lowest, self._greatest)
        return floor if floor > lowest else 0.0

    def _least(self, allowed: Knapsack, weights: Array, t: float) -> float:
        """The least weighted chord of any allowed plan. If it exceeds 1, `t` is a floor."""
        top, drop = self._chord(t, allowed)
        return weights @ top + allowed.least(-self._programme.by_cohort(weights * drop))

    def _chord(self, t: float, allowed: Knapsack) -> tuple[Array, Array]:
        """`top - drop * coverage` lies below `s / (t + d s)`, and meets it at both ends."""
        efficacy = self._outbreak.efficacy
        most = self._programme.coverage((allowed.capacity / allowed.sizes).clip(0, 1))
        least = 1 - efficacy * most
        top = 1 / (t + self._shifts)
        return top, top * efficacy * t / (t + self._shifts * least)


def _largest_and_shifts(symmetric: Array) -> tuple[float, Array]:
    """The largest eigenvalue, and a diagonal whose addition leaves no eigenvalue negative.

    A shift loosens the floor. One that goes to the strata of the negative eigenvectors leaves a
    tenth of the gap that an equal one does.
    """
    values, vectors = np.linalg.eigh(symmetric)
    if values[0] >= 0:
        return values[-1], np.zeros(len(values))
    shape = vectors**2 @ (values / values[0]).clip(0)
    shape += 1e-3 * shape.max()
    least = np.linalg.eigvalsh(symmetric / np.sqrt(np.outer(shape, shape)))[0]
    return values[-1], shape * max(-least, 0) * (1 + _MARGIN)
