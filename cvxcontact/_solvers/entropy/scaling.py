"""Proportional scaling: a fixed-point iteration with Anderson's acceleration, and its main use.

That is the factors of `T[(i,v),(j,w)] = A_ij B_vw u_iv u_jw`. The entropy solution has this form
when all further sums are over pairs of levels. A sweep then costs `G L^2 + G^2 L`, and never forms
`T`. Scaling slows down near the edge of the feasible set.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from ..._arrays import Array, divide
from ..._progress import tick
from ..system import System

_PATIENCE = 200  # sweeps, in which the error must halve
LevelTable: TypeAlias = Array | sparse.csr_array
"""Levels x levels, dense or sparse."""

_AT_A_TIME = 2048  # entries, so that their factors stay in the processor's cache


class End(NamedTuple):
    """Where an iteration stopped. The last call of `sweep` was at that point."""

    point: Array
    error: float
    sweeps: int


def fixed_point(
    sweep: Callable[[Array], tuple[Array, float]],
    size: int,
    goal: float,
    most: int,
    memory: int = 12,
) -> End:
    """Add a sweep's change to a point, from 0, until the sweep's error is within `goal`.

    Each step mixes the last `memory` ones. With a memory of 1, all `most` sweeps are plain.
    """
    point = after_best = np.zeros(size)
    recent: deque[tuple[Array, Array]] = deque(maxlen=memory)
    best, least_errors = np.inf, [np.inf]  # `best` rises again whenever a step is undone
    with np.errstate(all="ignore"):  # an accelerated step may overflow, and is then undone
        for count in range(1, most + 1):
            tick()
            change, error = sweep(point)
            least = np.fmin(least_errors[-1], error)
            least_errors.append(least)
            stalled = memory > 1 and count > _PATIENCE and least > 0.5 * least_errors[-_PATIENCE]
            if error <= goal or stalled or count == most or not np.isfinite(least):
                break
            if error < best:
                best, after_best = error, point + change
            if memory > 1 and not error < 30 * best:
                point, best = after_best, 2 * best
                recent.clear()
            else:
                recent.append((point + change, change))
                point = _extrapolated(recent)
    return End(point, error, count)


def log_ratio(wanted: Array, reached: Array) -> Array:
    """The logarithm of the factor that would bring a sum to its target. 0 where that is 0."""
    with np.errstate(all="ignore"):
        return np.log(np.where(wanted > 0, wanted / reached, 1))


def _extrapolated(recent: deque[tuple[Array, Array]]) -> Array:
    """The mix of recent results whose mix of changes is least."""
    results, changes = (np.array(part) for part in zip(*recent, strict=True))
    if len(recent) == 1:
        return results[-1]
    gaps = np.diff(changes, axis=0)
    weights = np.linalg.lstsq(gaps @ gaps.T, gaps @ changes[-1], rcond=1e-13)[0]
    jump = weights @ np.diff(results, axis=0)
    return results[-1] - jump / max(np.abs(jump).max() / 3, 1)


class LevelFactor(ABC):
    """The factor `B`. `state` holds any logarithms that `fit` can only improve, and not settle."""

    state: Array = np.zeros(0)
    _factor: LevelTable

    @abstractmethod
    def fit(self, u: Array, reach: Array) -> float:
        """Scale `B` to its sums, which are `B * (u.T @ reach)`. Returns the error that remains."""

    def times(self, u: Array) -> Array:
        """`u @ B`."""
        return u @ self._factor


def scale(
    between: Array, totals: Array, levels: LevelFactor, goal: float, most: int, memory: int = 12
) -> tuple[Array, Array, End]:
    """`A` and `u` once every sum is within `goal`, or progress stops. `levels` then holds `B`.

    A point has the logarithms of `A` and of `u` against their start, and then the state of `B`.
    """
    shares = divide(totals, totals.sum(axis=1, keepdims=True))
    groups, u = between, shares

    def sweep(point: Array) -> tuple[Array, float]:
        """The change that would mend each factor, and the largest error."""
        nonlocal groups, u
        log_groups, log_u, state = np.split(point, [between.size, between.size + totals.size])
        groups = between * np.exp(log_groups.reshape(between.shape))
        u = shares * np.exp(log_u.reshape(totals.shape))
        levels.state = state.copy()
        miss = levels.fit(u, groups @ u)
        spread = levels.times(u)
        blocks = spread @ u.T
        by_block = log_ratio(between, groups * (blocks + blocks.T) / 2)
        by_row = log_ratio(totals, u * ((groups * np.exp(by_block)) @ spread))
        # A row's factor stands at both ends of its cells, so it takes half of the correction.
        change = np.concatenate([by_block, by_row / 2, levels.state - state], axis=None)
        return change, float(np.max([miss, np.abs(by_block).max() + np.abs(by_row).max()]))

    end = fixed_point(sweep, between.size + totals.size + len(levels.state), goal, most, memory)
    return groups, u, end


class _LevelSums(LevelFactor):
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
        rest = (self._families[k] for k in self._others)
        gaps = [log_ratio(sums.targets, sums.count(factor * pairs)) for sums in rest]
        change = np.concatenate([[], *gaps])
        self.state = self.state + change / max(len(gaps), 1)
        return float(np.abs(change).max(initial=0))


def applies_to(system: System) -> bool:
    """Whether a system's entropy solution is a product of factors."""
    return bool(system.further) and all(sums.is_on_level_pairs for sums in system.further)


def multipliers(system: System, sweeps: int, memory: int = 12) -> tuple[Array, float]:
    """The system's multipliers after scaling, and the error there."""
    levels, totals = _LevelSums(system), system.row_totals
    _, u, end = scale(system.between, totals, levels, 1e-13, sweeps, memory)
    with np.errstate(all="ignore"):
        rows = np.log(np.where(totals > 0, u * totals.sum(axis=1)[:, None] / totals, 1))
    further = [levels.logs[k] / 2 for k in range(len(system.further))]
    return np.concatenate([rows.T.ravel(), *further]), end.error


def row_misses(system: System) -> Array:
    """The contacts that each (group, level) is asked for and cannot make, where scaling ends."""
    levels = _LevelSums(system)
    _, u, _ = scale(system.between, system.row_totals, levels, 1e-13, 200, memory=1)
    with np.errstate(all="ignore"):
        spread = levels.times(u)
        reached = u * (divide(system.between, spread @ u.T) @ spread)
    return np.nan_to_num(np.abs(reached - system.row_totals), posinf=0)


class LikeAndUnlike(LevelFactor):
    """One factor within a level and one between levels.

    They keep the ratio `odds`, unless they are fitted to `wanted` unlike and like contacts.
    """

    def __init__(self, levels: int, odds: float = 1.0, wanted: Array | None = None) -> None:
        self._levels, self._like, self._unlike, self._wanted = levels, odds, 1.0, wanted

    def fit(self, u: Array, reach: Array) -> float:
        if self._wanted is not None:
            reached = np.array([(others(u) * reach).sum(), (u * reach).sum()])
            self._unlike, self._like = divide(self._wanted, reached)
        return 0.0

    def times(self, u: Array) -> Array:
        return self._like * u + self._unlike * others(u)

    def result(self) -> tuple[LevelTable, float]:
        """A table, and what is added to it between different levels."""
        return self._like * sparse.eye_array(self._levels, format="csr"), float(self._unlike)


class ByPairOfLevels(LevelFactor):
    """A factor for each entry of a symmetric table of contacts, dense or sparse."""

    def __init__(self, wanted: LevelTable) -> None:
        if not sparse.issparse(wanted) and np.count_nonzero(wanted) < wanted.size / 20:
            wanted = sparse.csr_array(wanted)
        self._wanted = sparse.csr_array(wanted) if sparse.issparse(wanted) else wanted
        self._factor = self._wanted.copy()

    def fit(self, u: Array, reach: Array) -> float:
        # A pair that cannot meet keeps a finite factor, and its rows then fall short.
        if isinstance(self._factor, np.ndarray):
            reached = np.matmul(u.T, reach, out=self._factor)
            np.divide(self._wanted, reached, out=reached, where=reached > 0)
        else:
            self._factor.data = divide(self._wanted.data, pair_sums(self._wanted, u, reach).data)
        return 0.0

    def result(self) -> tuple[LevelTable, float]:
        """The table, exactly symmetric, and 0 to add to it."""
        return (self._factor + self._factor.T) / 2, 0.0


def pair_sums(pattern: LevelTable, u: Array, reach: Array) -> LevelTable:
    """`u.T @ reach`. For a sparse pattern, only at its entries."""
    if isinstance(pattern, np.ndarray):
        return u.T @ reach
    rows, sums = np.repeat(np.arange(u.shape[1]), np.diff(pattern.indptr)), np.empty(pattern.nnz)
    first, second = np.ascontiguousarray(u.T), np.ascontiguousarray(reach.T)
    for start in range(0, pattern.nnz, _AT_A_TIME):
        part = slice(start, start + _AT_A_TIME)
        ends = first.take(rows[part], axis=0), second.take(pattern.indices[part], axis=0)
        sums[part] = np.einsum("ki,ki->k", *ends)
    return sparse.csr_array((sums, pattern.indices, pattern.indptr), pattern.shape, copy=True)


def others(values: Array) -> Array:
    """For each column, the sum of all others. A subtraction would lose the small ones."""
    sums = np.zeros(values.shape)
    sums[..., 1:] = np.cumsum(values[..., :-1], axis=-1)
    sums[..., :-1] += np.cumsum(values[..., :0:-1], axis=-1)[..., ::-1]
    return sums
