"""Proportional scaling of the factors of `T[(i,v),(j,w)] = A_ij B_vw u_iv u_jw`.

The entropy solution has this form when all further sums are over pairs of levels. A sweep then
costs `G L^2 + G^2 L`, and never forms `T`. Scaling slows down near the edge of the feasible set.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple, Protocol

import numpy as np

from .._common.arrays import Array, divide
from .._common.progress import tick
from .system import System, mirrored

_MEMORY = 12  # sweeps, that Anderson's acceleration combines


class LevelFactor(Protocol):
    """The factor `B`. `state` holds any logarithms that `fit` can only improve, and not settle."""

    state: Array

    def fit(self, u: Array, reach: Array) -> float:
        """Scale `B` to its sums, which are `B * (u.T @ reach)`. Returns the error that remains."""

    def times(self, u: Array) -> Array:
        """`u @ B`."""


class Factors(NamedTuple):
    """`A` and `u`, and the largest relative error in any sum. The `LevelFactor` holds `B`."""

    groups: Array
    strata: Array
    error: float
    sweeps: int


def scale(
    between: Array,
    totals: Array,
    levels: LevelFactor,
    goal: float,
    most_sweeps: int,
    *,
    accelerated: bool = True,
) -> Factors:
    """Sweep until every sum is within `goal`, or progress stops."""
    start = [between, divide(totals, totals.sum(axis=1, keepdims=True))]
    point = np.zeros(between.size + totals.size + len(levels.state))
    recent: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY if accelerated else 1)
    best, after_best, marks = np.inf, point, []
    with np.errstate(all="ignore"):  # an accelerated step may overflow, and is then undone
        for sweep in range(1, most_sweeps + 1):
            tick()
            logs = np.split(point, [between.size, between.size + totals.size])
            groups, u = (x * np.exp(y.reshape(x.shape)) for x, y in zip(start, logs, strict=False))
            levels.state = logs[2].copy()
            misses = [levels.fit(u, groups @ u)]
            spread = levels.times(u)
            blocks = spread @ u.T
            by_block = log_ratio(between, groups * (blocks + blocks.T) / 2)
            by_row = log_ratio(totals, u * ((groups * np.exp(by_block)) @ spread))
            # A row's factor stands at both ends of its cells, so it takes half of the correction.
            change = np.concatenate([by_block, by_row / 2, levels.state - logs[2]], axis=None)
            error = float(np.max([*misses, np.abs(by_block).max() + np.abs(by_row).max()]))
            marks.append(min(best, error))
            stalled = accelerated and sweep > 200 and best > 0.5 * marks[-200]
            if error <= goal or stalled or sweep == most_sweeps:
                break
            if error < best:
                best, after_best = error, point + change
            if accelerated and not error < 30 * best:
                if not np.isfinite(best):
                    break
                point, best = after_best, 2 * best
                recent.clear()
            else:
                recent.append((point + change, change))
                point = _extrapolated(recent)
    return Factors(groups, u, error, sweep)


def log_ratio(wanted: Array, reached: Array) -> Array:
    """The logarithm of the factor that would bring a sum to its target. 0 where that is 0."""
    return np.log(np.where(wanted > 0, wanted / reached, 1))


def _extrapolated(recent: deque[tuple[Array, Array]]) -> Array:
    """Anderson's step: the mix of recent results whose mix of changes is least."""
    results, changes = (np.array(part) for part in zip(*recent, strict=True))
    if len(recent) == 1:
        return results[-1]
    gaps = np.diff(changes, axis=0)
    gram = gaps @ gaps.T
    weights = np.linalg.lstsq(gram, gaps @ changes[-1], rcond=1e-13)[0]
    jump = weights @ np.diff(results, axis=0)
    return results[-1] - jump / max(np.abs(jump).max() / 3, 1)


class _LevelSums:
    """`B` for the further sums of a system. The largest family is met exactly by each `fit`."""

    def __init__(self, system: System) -> None:
        self._families = families = system.further
        self._largest = int(np.argmax([len(family.targets) for family in families]))
        self._allowed = ~system.structural_zeros()
        self._others = [k for k in range(len(families)) if k != self._largest]
        self._edges = np.cumsum([len(families[k].targets) for k in self._others], dtype=int)
        self.state = np.zeros(self._edges.max(initial=0))
        self.logs: dict[int, Array] = {}

    def fit(self, u: Array, reach: Array) -> float:
        pairs, largest = (u.T @ reach)[..., None, None], self._families[self._largest]
        self.logs = dict(zip(self._others, np.split(self.state, self._edges), strict=False))
        logs = sum(self._families[k].spread(values) for k, values in self.logs.items())
        factor = self._allowed * np.exp(logs) * np.ones(pairs.shape)
        self.logs[self._largest] = log_ratio(largest.targets, largest.count(factor * pairs))
        factor *= np.exp(largest.spread(self.logs[self._largest]))
        self._factor = factor[..., 0, 0]
        others = (self._families[k] for k in self._others)
        gaps = [log_ratio(sums.targets, sums.count(factor * pairs)) for sums in others]
        change = np.concatenate([[], *gaps])
        self.state = self.state + change / max(len(gaps), 1)
        return float(np.abs(change).max(initial=0))

    def times(self, u: Array) -> Array:
        return u @ self._factor


def applies_to(system: System) -> bool:
    """Whether a system's entropy solution is a product of factors."""
    return bool(system.further) and all(
        s.axes == "vw" and np.array_equal(s.index, mirrored(s.index)) for s in system.further
    )


def multipliers(system: System, sweeps: int, *, accelerated: bool = True) -> tuple[Array, float]:
    """The system's multipliers after scaling, and the error there."""
    levels, totals = _LevelSums(system), system.row_totals
    found = scale(system.between, totals, levels, 1e-13, sweeps, accelerated=accelerated)
    with np.errstate(all="ignore"):
        rows = np.log(np.where(totals > 0, found.strata * totals.sum(axis=1)[:, None] / totals, 1))
    further = [levels.logs[k] / 2 for k in range(len(system.further))]
    return np.concatenate([rows.T.ravel(), *further]), found.error
