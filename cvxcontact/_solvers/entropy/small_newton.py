"""Newton's method for a prepared call, in formulas that NumPy and JAX both run.

newton.py copes with every system, and proves infeasibility. These formulas do neither, and so take
a fraction of its time on a small problem. They change no array in place and branch on no value,
but for `solve`, which is NumPy's loop. `xp` is `numpy` or `jax.numpy`. Arrays over cells have the
axes `vwij`, as in system.py.

The multipliers are one for each stratum, level by level, and then one for each equation.
"""

from __future__ import annotations

from functools import lru_cache
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._arrays import Array

GOAL = 1e-11
GOOD_ENOUGH = 1e-9  # at the end of the range, rounding can keep the goal out of reach
_RIDGE = 1e-12  # lets redundant equations through
_HUGE = 1e100
_MOST_STEPS = 24  # a problem that needs more is near the end of its range, or beyond
_NEAR = 0.5  # the error up to which earlier multipliers are a better start than the dual's own
_MOST_SWEEPS, _ROUGH = 3, 0.03  # scaling ends after so many sweeps, or at this error
_PART = 0.7  # of a sweep's whole step, which overshoots as both ends of a contact move
_SHORT = 0.03  # the squared length below which a step needs no damping
_FAST = 0.1  # a step that cuts the error to this part leaves the Hessian good for another


class Dual(NamedTuple):
    """The prior of a cell is `ends[v, w, i] * ends[w, v, j] * pattern`, within its block."""

    between: Array  # i, j
    ends: Array  # v, w, i
    pattern: Array | None  # v, w, i, j
    counted: Array  # equation, and `vwi` in one axis: 1 where the equation counts the contacts
    targets: Array
    weights: Array  # of each multiplier's error; 0 where there is nothing to check
    free: Array  # which multipliers may move
    start: Array


class Point(NamedTuple):
    """What some multipliers give. Their `ends` make cells that sum to `norm` in each block."""

    multipliers: Array
    ends: Array  # v, w, i
    norm: Array  # i, j
    reached: Array  # each multiplier's sum
    gaps: Array  # what that sum lacks


def point_at(xp: ModuleType, dual: Dual, multipliers: Array) -> Point:
    """The matrix at some multipliers. It is symmetric, and has the sums of the blocks."""
    ends = dual.ends * xp.exp(_exponent(dual, multipliers))
    facing = ends.transpose(1, 0, 2)
    if dual.pattern is None:  # then two products of matrices replace all work on cells
        other_ends = facing.reshape(-1, len(dual.between))
        norm = ends.reshape(other_ends.shape).T.dot(other_ends)
        by_end = ends * other_ends.dot(dual.between / norm).reshape(ends.shape)
    else:
        cells = ends[..., None] * facing[:, :, None] * dual.pattern
        norm = cells.sum(axis=(0, 1))
        by_end = (cells * (dual.between / norm)).sum(axis=3)
    reached = xp.concatenate([by_end.sum(axis=1).ravel(), dual.counted.dot(by_end.ravel())])
    return Point(multipliers, ends, norm, reached, dual.targets - reached)


def shares_at(dual: Dual, point: Point) -> Array:
    """Each cell's share of its block."""
    share = point.ends[..., None] * point.ends.transpose(1, 0, 2)[:, :, None] / point.norm
    return share if dual.pattern is None else share * dual.pattern


def error_at(dual: Dual, point: Point) -> Array:
    """The largest relative error in any sum."""
    return abs(point.gaps * dual.weights).max()


def hessian_at(xp: ModuleType, dual: Dual, point: Point) -> Array:
    """The covariances of the sums within each block. A huge diagonal holds what is not free."""
    share = shares_at(dual, point)
    contacts = share * dual.between
    hessian = _between_strata(dual, share, contacts)
    if len(dual.counted):
        of_equations = _of_equations(xp, dual, share, contacts)
        of_strata = xp.concatenate([hessian, of_equations[:, : len(hessian)].T], axis=1)
        hessian = xp.concatenate([of_strata, of_equations])
    is_stratum = np.arange(len(hessian)) < len(hessian) - len(dual.counted)
    diagonal = point.reached * is_stratum + _RIDGE * (dual.targets + point.reached)
    return hessian + _identity(len(hessian)) * xp.where(dual.free, diagonal, _HUGE)


def damped(xp: ModuleType, dual: Dual, step: Array) -> Array:
    """As much of a Newton step as is sure to improve the dual. See `advance` in newton.py."""
    exponent = _exponent(dual, step)
    rise = 2 * (exponent.max(axis=(0, 1)) - exponent.min(axis=(0, 1))).max()
    return step * (xp.maximum(xp.log1p(rise), 1.5) / xp.maximum(rise, 1.5))


def _exponent(dual: Dual, multipliers: Array) -> Array:
    """What the multipliers add to the logarithm of the participant's end of a cell: `vwi`."""
    levels, _, groups = dual.ends.shape
    of_strata, of_equations = multipliers[: levels * groups], multipliers[levels * groups :]
    by_equations = of_equations.dot(dual.counted).reshape(dual.ends.shape)
    return of_strata.reshape(levels, 1, groups) + by_equations


def _between_strata(dual: Dual, share: Array, contacts: Array) -> Array:
    """The Hessian's rows and columns of the strata, less their totals on the diagonal."""
    levels, _, groups = dual.ends.shape
    part = share.sum(axis=1)  # v, i, j: level v's part of the block
    of_level = part * dual.between
    facing = contacts - of_level[:, None] * part.transpose(0, 2, 1)
    same_group = of_level.transpose(1, 0, 2) @ part.transpose(1, 2, 0)  # i, v, w
    cells = facing - same_group.transpose(1, 2, 0)[..., None] * _identity(groups)
    return cells.transpose(0, 2, 1, 3).reshape(levels * groups, -1)


def _of_equations(xp: ModuleType, dual: Dual, share: Array, contacts: Array) -> Array:
    """The Hessian's rows of the equations."""
    count = len(dual.counted)
    at_end = dual.counted.reshape(count, *dual.ends.shape)
    counted = at_end[..., None] + at_end.transpose(0, 2, 1, 3)[:, :, :, None]
    mean = (counted * share).sum(axis=(1, 2), keepdims=True)
    moved = ((counted - mean) * contacts).sum(axis=4)
    with_equations = moved.reshape(count, -1).dot(dual.counted.T)
    return xp.concatenate([moved.sum(axis=2).reshape(count, -1), with_equations], axis=1)


@lru_cache(maxsize=8)
def _identity(size: int) -> Array:
    return np.eye(size)


def solve(dual: Dual, earlier: Array | None) -> Point | None:
    """The optimum, or None if it is not reached soon.

    `earlier` is how far the multipliers of another problem ended from that problem's start.
    The tests here are written as `not error > limit`, so that an error of NaN ends a loop too.
    """
    with np.errstate(all="ignore"):  # a step on an infeasible problem may overflow
        point, error = _scaled(dual, *_start(dual, earlier))
        factor, last_error = None, error
        for _ in range(_MOST_STEPS):
            if not error > GOAL:
                break
            if factor is None or error > _FAST * last_error:
                hessian = hessian_at(np, dual, point)
                factor, failure = lapack.dpotrf(
                    hessian.T, lower=True, clean=False, overwrite_a=True
                )
                if failure:
                    return None
            step = lapack.dpotrs(factor, point.gaps, lower=True)[0]
            if step.dot(step) > _SHORT:
                step = damped(np, dual, step)
            point, last_error = point_at(np, dual, point.multipliers + step), error
            error = error_at(dual, point)
    return point if error <= GOAL else None


def _scaled(dual: Dual, point: Point, error: Array) -> tuple[Point, Array]:
    """Far from the optimum, proportional scaling gains as much as a Newton step, for less."""
    for _ in range(_MOST_SWEEPS):
        if not error > _ROUGH:
            break
        ratios = np.where(dual.weights > 0, dual.targets / point.reached, 1.0)
        trial = point_at(np, dual, point.multipliers + _PART * np.log(ratios))
        trial_error = error_at(dual, trial)
        if not trial_error < error:
            break
        point, error = trial, trial_error
    return point, error


def _start(dual: Dual, earlier: Array | None) -> tuple[Point, Array]:
    if earlier is not None and earlier.shape == dual.start.shape:
        point = point_at(np, dual, dual.start + earlier)
        if (error := error_at(dual, point)) < _NEAR:
            return point, error
    point = point_at(np, dual, dual.start)
    return point, error_at(dual, point)
