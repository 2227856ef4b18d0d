"""Shares from 0 to 1 of some items, whose sizes must fit in a capacity."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Array


class Knapsack(NamedTuple):
    """All `x` from 0 to 1 with `sizes @ x <= capacity`. The sizes are positive."""

    sizes: Array
    capacity: float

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
        """The least `costs @ x`, where no cost is positive."""
        return float(costs @ self.in_order(-costs / self.sizes))
