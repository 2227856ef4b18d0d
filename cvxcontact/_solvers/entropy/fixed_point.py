"""Fixed-point iteration, with Anderson's acceleration."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._progress import tick

_PATIENCE = 200  # sweeps, in which the error must halve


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
