"""Numerics for plans: a descent within a knapsack, a largest eigenvalue, and a root's bracket."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from copy import copy
from functools import cache
from typing import NamedTuple, Self, TypeAlias

import numpy as np
import scipy
from scipy.linalg import lapack

from .._arrays import Array

Smooth: TypeAlias = Callable[[Array], tuple[float, Array]]
"""A function that gives its value, which is not negative, and its gradient."""

_MOST_STEPS, _MOST_HALVINGS = 3000, 25
_MEMORY = 10  # a step must improve on the worst of so many earlier values
_PATIENCE = 20  # steps without a gain, after which the search ends
_FURTHEST = 1e4  # the most that a share may move before it is projected

_TRACE = 1e-13  # of the largest entry. Added to all, it makes the eigenvectors unique and positive.
_TOLERANCE = 1e-9
_MOST_FACTORINGS, _STEPS = 60, 4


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


class Perron(NamedTuple):
    """`left @ right` is 1, so the value's derivative in a cell is `left[i] * right[j]`."""

    value: float
    left: Array
    right: Array


def perron(matrix: Array, near: Perron | None = None) -> Perron:
    """The largest eigenvalue of a matrix with no negative entry, by Noda's iteration.

    That is several times faster than `eig` if it starts `near`. No eigenvalue exceeds the largest
    of `(matrix @ x) / x`, for any positive `x`. Inverse iteration, shifted by that bound, keeps `x`
    positive and brings the bound down to the answer.
    """
    size, largest = len(matrix), matrix.max()
    if largest == 0:
        return Perron(0.0, np.ones(size), np.full(size, 1 / size))
    matrix = matrix / largest + _TRACE
    left, right = (np.ones(size), np.ones(size)) if near is None else near[1:]
    for _ in range(_STEPS):
        left, right = left @ matrix, matrix @ right
    for _ in range(_MOST_FACTORINGS):
        left, right = left / (left @ right) * right.sum(), right / right.sum()
        image = matrix @ right
        value = left @ image
        bounds = (image / right).max(), (left @ matrix / left).max()
        if max(bounds) <= value * (1 + _TOLERANCE):
            break
        shifted = -matrix
        shifted.flat[:: size + 1] += min(bounds) * (1 + _TOLERANCE / 10)
        factors, pivots, _ = lapack.dgetrf(shifted.T, overwrite_a=True)
        for _ in range(_STEPS):
            left = np.abs(lapack.dgetrs(factors, pivots, left)[0])
            right = np.abs(lapack.dgetrs(factors, pivots, right, trans=1)[0])
    return Perron(float(value * largest), left / (left @ right), right)


def crossing(
    excess: Callable[[float], float], low: float, high: float, tries: int = 100
) -> tuple[float, float]:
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
    scipy.optimize.brentq(
        watched, low, high, xtol=1e-10 * high, rtol=1e-8, maxiter=tries, disp=False
    )
    return ends[0], ends[1]
