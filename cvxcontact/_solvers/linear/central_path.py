"""The fewest contacts that a system allows in some cells, for systems too large for the simplex.

The entropy solution with those cells penalised by `exp(-weight)` tends to the optimum of the linear
program, exponentially fast in the weight. Each solution on that path is feasible, and the change
in its multipliers gives a bound from the other side. So the answer comes with a proof.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..entropy import newton
from ..system import System

_CLOSE, _CLOSE_ENOUGH = 1e-9, 3e-8
_TIGHT, _LOOSE = 1e-10, 3e-2  # the errors to which a stage is solved: the last, and the first
_NEGLIGIBLE = -50.0  # a cell's logarithm against its ceiling, below which it is left out
_MOST_STAGES = 80


def fewest(system: System, weights: Array, units: Array) -> Array | None:
    """As `Polytope.fewest` for one draw, to 3e-8 of its unit. None if the path is lost."""
    counted, (unit,) = weights[0, :, :, None, None], units
    if not unit:
        return np.zeros(1)
    path, floor = _Path(system, counted), 0.0 if counted.min() >= 0 else -np.inf
    weight = stride = 0.0  # the penalty so far, and what the next stage adds to it
    value, bound = np.inf, floor  # the least lies between these two
    multipliers = slope = np.zeros(len(system.targets))  # `slope` is their change with the weight
    gap, may_reach_zero = 1.0, floor == 0
    for _ in range(_MOST_STAGES):
        # Far from the optimum a stage only has to show the way, and is solved loosely.
        goal = _TIGHT if gap < 1e-4 or stride < weight / 2 else min(gap**2, _LOOSE)
        guess = multipliers + stride * slope
        prior = path.prior(guess, weight + stride)
        result = newton.project(system, system.as_matrix(prior), max_iterations=40, goal=goal)
        if result.contacts is None:  # the stride was too long
            if stride < 1e-2 * max(weight, 1):
                break
            stride /= 4
            continue
        total = system.as_cells(result.contacts)
        reached = float((total * counted).sum())
        if goal == _TIGHT:
            value = min(value, reached)
        if stride:
            slope = slope + result.multipliers / stride
            bound = max(bound, path.bound(slope))
        if value - bound <= _CLOSE * unit:
            break
        gap = (reached - bound) / unit
        if may_reach_zero and bound == 0 and gap < 0.2:
            if _can_do_without(system, total, counted):
                return np.zeros(1)
            may_reach_zero = False
        multipliers, weight = guess + result.multipliers, weight + stride
        if len(result.history) < 15 or not stride:  # an easy stage earns a longer stride
            stride = max(2.0, min(weight, 3 * stride))
    return np.array([value]) if value - bound <= _CLOSE_ENOUGH * unit else None


def _can_do_without(system: System, total: Array, counted: Array) -> bool:
    """Whether a few steps from a solution lead to one whose counted cells are all empty."""
    prior = system.as_matrix(np.where(counted == 0, total, 0.0))
    return newton.project(system, prior, max_iterations=8, goal=_TIGHT).contacts is not None


class _Path:
    """What all stages share. `ceiling` has the most contacts that each cell could hold."""

    def __init__(self, system: System, counted: Array) -> None:
        self.system, self.counted = system, counted
        between, rows = system.between, system.row_totals.T
        ceiling = np.minimum(np.minimum(rows[:, None, :, None], rows[None, :, None, :]), between)
        expected = system.proportionate_share() * between * ~system.structural_zeros()
        live = expected > 0
        with np.errstate(divide="ignore"):
            self.logs, self.least = np.log(expected), np.log(ceiling) + _NEGLIGIBLE
            self.log_between = np.log(between)
        self.ceiling = np.ascontiguousarray(ceiling * live)
        roomiest = self.ceiling.max(axis=(0, 1))
        self.roomy = [live & (self.ceiling >= part * roomiest) for part in (0, 1e-6, 1e-2)]

    def prior(self, multipliers: Array, weight: float) -> Array:
        """The cells at some multipliers, with the counted ones penalised."""
        logs = self.logs + self.system.exponent(multipliers)
        logs -= weight * self.counted
        logs += self.log_between - logs.max(axis=(0, 1), initial=-1e300)
        return np.exp(logs, out=np.zeros(logs.shape), where=logs > self.least)

    def bound(self, multipliers: Array) -> float:
        """Weak duality: each block puts its contacts where their reduced cost is least.

        A cell that can hold almost nothing must not set the cost for its whole block.
        """
        system = self.system
        reduced = np.broadcast_to(self.counted - system.exponent(multipliers), self.ceiling.shape)
        best = np.full(system.between.shape, -np.inf)
        for roomy in self.roomy:
            cost = reduced.min(axis=(0, 1), where=roomy, initial=1e100)
            cheaper = np.einsum("vwij,vwij->ij", np.minimum(reduced - cost, 0), self.ceiling)
            best = np.maximum(best, system.between * cost + cheaper)
        return float(2 * multipliers @ system.targets + best.sum())
