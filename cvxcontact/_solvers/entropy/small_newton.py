"""Newton's method on the formulas of small_dual.py, in NumPy."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..._arrays import Array
from .small_dual import GOAL, Dual, Point, damped, error_at, hessian_at, point_at

_MOST_STEPS = 24  # a problem that needs more is near the end of its range, or beyond
_NEAR = 0.5  # the error up to which earlier multipliers are a better start than the dual's own
_MOST_SWEEPS, _ROUGH = 3, 0.03  # scaling ends after so many sweeps, or at this error
_PART = 0.7  # of a sweep's whole step, which overshoots as both ends of a contact move
_SHORT = 0.03  # the squared length below which a step needs no damping
_FAST = 0.1  # a step that cuts the error to this part leaves the Hessian good for another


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
