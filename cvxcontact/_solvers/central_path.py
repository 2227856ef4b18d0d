"""The fewest contacts that a system allows in some cells, for systems too large for the simplex.

The entropy solution with those cells penalised by `exp(-weight)` tends to the optimum of the linear
program, exponentially fast in the weight. Each solution on that path is feasible, and the change
in its multipliers gives a bound from the other side. So the answer comes with a proof.
"""

from __future__ import annotations

import numpy as np

from .._common.arrays import Array
from . import newton
from .system import System

_CLOSE, _CLOSE_ENOUGH = 1e-9, 3e-8
_NEGLIGIBLE = -50.0  # a cell's logarithm against its ceiling, below which it is left out
_MOST_STAGES = 80


def fewest(system: System, counted: Array, unit: float, floor: float = 0.0) -> float | None:
    """The least sum of `counted * T`, to 3e-8 of `unit`. None if the path cannot be followed.

    `counted` is symmetric, and broadcasts over the cells. `floor` is a known lower bound.
    """
    between, rows = system.between, system.row_totals.T
    ceiling = np.minimum(np.minimum(rows[:, None, :, None], rows[None, :, None, :]), between)
    expected = system.proportionate_share() * between * ~system.structural_zeros()
    live = expected > 0
    with np.errstate(divide="ignore"):
        logs, least = np.log(expected), np.log(ceiling) + _NEGLIGIBLE
        log_between = np.log(between)
    weight, stride, value, bound = 0.0, 0.0, np.inf, floor
    multipliers = slope = np.zeros(len(system.targets))
    for _ in range(_MOST_STAGES):
        guess = multipliers + stride * slope
        prior = logs + system.exponent(guess) - (weight + stride) * counted
        prior += log_between - prior.max(axis=(0, 1), initial=-1e300)
        prior = np.exp(prior, out=np.zeros(prior.shape), where=prior > least)
        result = newton.project(system, system.as_matrix(prior), 40, goal=1e-10)
        if result.contacts is None:
            if stride < 1e-2 * max(weight, 1):
                break
            stride /= 4
            continue
        total = system.as_cells(result.contacts)
        value = min(value, float((total * counted).sum()))
        if stride:
            slope = slope + result.multipliers / stride
            bound = max(
                bound, _bound(system, counted - system.exponent(slope), slope, live, ceiling)
            )
        if value - bound <= _CLOSE * unit:
            break
        multipliers, weight = guess + result.multipliers, weight + stride
        stride = max(2.0, min(weight, 3 * stride)) if len(result.history) < 15 else stride
        stride = stride or 2.0
    return value if value - bound <= _CLOSE_ENOUGH * unit else None


def _bound(system: System, reduced: Array, multipliers: Array, live: Array, most: Array) -> float:
    """Weak duality: each block puts its contacts where their reduced cost is least.

    A cell that can hold almost nothing must not set the cost for its whole block.
    """
    reduced, between = np.broadcast_to(reduced, live.shape), system.between
    best = np.full(between.shape, -np.inf)
    for part in (0, 1e-6, 1e-2):
        roomy = live & (most >= part * most.max(axis=(0, 1), where=live, initial=0))
        cost = reduced.min(axis=(0, 1), where=roomy, initial=1e100)
        cheaper = (np.minimum(reduced - cost, 0) * most).sum(axis=(0, 1), where=live)
        best = np.maximum(best, between * cost + cheaper)
    return float(2 * multipliers @ system.targets + best.sum())
