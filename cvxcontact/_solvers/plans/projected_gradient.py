"""The spectral projected gradient method (Birgin, Martínez and Raydan 2000)."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from ..._arrays import Array

Smooth: TypeAlias = Callable[[Array], tuple[float, Array]]
"""A function that gives its value, which is not negative, and its gradient."""

_MOST_STEPS, _MOST_HALVINGS = 3000, 25
_MEMORY = 10  # a step must improve on the worst of so many earlier values
_PATIENCE = 20  # steps without a gain, after which the search ends
_FURTHEST = 1e4  # the most that a share may move before it is projected


class ConvexSet(Protocol):
    """Shares, whose distances are weighted by `sizes`."""

    @property
    def sizes(self) -> Array: ...

    def nearest(self, point: Array) -> Array: ...


class Found(NamedTuple):
    value: float
    shares: Array


def descend(function: Smooth, allowed: ConvexSet, start: Array, tolerance: float = 1e-7) -> Found:
    """A local minimum. `tolerance` is the relative gain that is no longer worth a step."""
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
