"""Shares from 0 to 1 of some items that must fit in a capacity, and a descent among them."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from copy import copy
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from ..._arrays import Array

Smooth: TypeAlias = Callable[[Array], tuple[float, Array]]
"""A function that gives its value, which is not negative, and its gradient."""

_MOST_STEPS, _MOST_HALVINGS = 3000, 25
_MEMORY = 10  # a step must improve on the worst of so many earlier values
_PATIENCE = 20  # steps without a gain, after which the search ends
_FURTHEST = 1e4  # the most that a share may move before it is projected


class Knapsack:
    """All `x` from 0 to 1 with `sizes @ x <= capacity`. The sizes are positive."""

    needed = 0.0  # the least capacity that holds some `x`, which further constraints may raise

    def __init__(self, sizes: Array, capacity: float = np.inf) -> None:
        self.sizes, self.capacity = sizes, capacity

    def within(self, capacity: float) -> Self:
        other = copy(self)
        other.capacity = capacity
        return other

    def nearest(self, point: Array) -> Array:
        """The `x` with the least `sizes @ (x - point)**2`: the point, lowered and then clipped."""
        clipped = point.clip(0, 1)
        if self.sizes @ clipped <= self.capacity:
            return clipped
        # As the level falls, an item starts to fill at `point`, and is full at `point - 1`.
        levels = np.concatenate([point, point - 1])
        order = np.argsort(-levels)
        levels, filling = levels[order], np.concatenate([self.sizes, -self.sizes])[order].cumsum()
        filled = np.concatenate([[0], (filling[:-1].clip(0) * -np.diff(levels)).cumsum()])
        return (point - np.interp(self.capacity, filled, levels)).clip(0, 1)

    def in_order(self, scores: Array) -> Array:
        """Fill the items from the highest score down. Those that tie fill together."""
        _, rank = np.unique(-scores, return_inverse=True)
        tied = np.bincount(rank, self.sizes)
        return ((self.capacity - (tied.cumsum() - tied)) / tied).clip(0, 1)[rank]

    def least(self, costs: Array) -> float:
        """The least `costs @ x`."""
        return float(costs.clip(max=0) @ self.in_order(-costs / self.sizes))


class Found(NamedTuple):
    value: float
    shares: Array


def descend(function: Smooth, allowed: Knapsack, start: Array, tolerance: float) -> Found:
    """A local minimum, by the spectral projected gradient (Birgin, Martínez and Raydan 2000).

    `tolerance` is the relative gain that is no longer worth a step.
    """
    shares = allowed.nearest(start)
    value, gradient = function(shares)
    best, idle, recent = Found(value, shares), 0, deque([value], _MEMORY)
    length = np.inf
    for step in range(_MOST_STEPS):
        slope = gradient / allowed.sizes
        steepest = np.abs(slope).max()
        if idle == _PATIENCE or not value * steepest > 0:
            break
        length = min(length, (_FURTHEST if step else 1) / steepest)
        move = allowed.nearest(shares - length * slope) - shares
        gain = -gradient @ move
        if gain <= 1e-3 * tolerance * value:
            break
        for _ in range(_MOST_HALVINGS):
            new_value, new_gradient = function(shares + move)
            if new_value <= max(recent) - 1e-4 * gain:
                break
            # The least point of the parabola through both values, within safe bounds.
            part = np.clip(gain / (2 * (new_value - value + gain)), 0.1, 0.5)
            move, gain = part * move, part * gain
        else:
            break
        curvature = move @ (new_gradient - gradient)
        length = allowed.sizes @ move**2 / curvature if curvature > 0 else np.inf
        shares, value, gradient = shares + move, new_value, new_gradient
        recent.append(value)
        idle = 0 if value < best.value * (1 - tolerance) else idle + 1
        if value < best.value:
            best = Found(value, shares)
    return best
