"""The matrix nearest a prior in relative entropy, by Newton's method on the dual.

The optimum is `prior * exp(e_ab + e_ba)`, scaled to each block's total, where `e_ab` sums the
multipliers of the equations that count the cell. So symmetry and the sums of blocks hold at every
step. With many strata, or many equations on pairs of levels, proportional scaling finds the
start.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._arrays import Array, divide
from ..._progress import tick
from ..system import Iteration, System, reciprocal
from . import hessian, scaling

MAX_ITERATIONS = 200
_LARGE, _WIDE = 600, 8  # strata and levels: past both, all of scaling costs less than one step
_GOAL = 1e-12
_GOOD_ENOUGH = 1e-9  # at the end of the range, rounding can keep the goal out of reach


@dataclass(frozen=True)
class Result:
    """`contacts` is None unless the method converged.

    `refutation` is a direction of the multipliers that proves the system infeasible (Farkas).
    """

    contacts: Array | None
    history: list[Iteration]
    multipliers: Array
    refutation: Array | None = None


def project(
    system: System,
    prior: Array | None = None,
    max_iterations: int = MAX_ITERATIONS,
    goal: float = _GOAL,
) -> Result:
    """Minimise `sum T log(T / prior)` over the system. The prior defaults to proportionate."""
    dual = _Dual(system, prior)
    if (direction := dual.unfillable()) is not None:
        return Result(None, [], dual.multipliers, direction)
    history = [Iteration(0.0 - dual.log_norm, np.nan, "start")]
    if _gains_from_scaling(system, has_prior=prior is not None):
        start, error = scaling.multipliers(system, 1000)
        if error < 1e-3:
            history.append(dual.jump(start))
        elif dual.is_refuted_by(direction := _drift(system)):
            return Result(None, history, dual.multipliers, direction)
    best_share, best_multipliers, best_error = dual.share, dual.multipliers, np.inf
    idle = 0  # steps since the error last halved
    for _ in range(max_iterations + 1):
        tick()
        error = dual.error()
        idle = 0 if error < best_error / 2 else idle + 1
        if error < best_error:
            best_share, best_multipliers, best_error = dual.share, dual.multipliers, error
        stuck = idle >= (3 if best_error < _GOOD_ENOUGH else 60)
        if error < goal or stuck or len(history) > max_iterations:
            break
        step = hessian.newton_step(system, dual.share, dual.reached, dual.free)
        if step is None or not step.any():
            break
        if idle > 1 and dual.is_refuted_by(step):
            return Result(None, history, dual.multipliers, step)
        history.append(dual.advance(step))
    if best_error > max(_GOOD_ENOUGH, goal):
        return Result(None, history, dual.multipliers)
    contacts = system.as_matrix(best_share * system.between)
    return Result((contacts + contacts.T) / 2, history, best_multipliers)


def _gains_from_scaling(system: System, *, has_prior: bool) -> bool:
    """Whether proportional scaling applies, and costs less than the steps that it saves."""
    groups, levels = system.row_totals.shape
    has_many_equations = len(system.targets) - groups * levels > hessian.FEW
    is_large = not has_prior and groups * levels > _LARGE and levels >= _WIDE
    return (has_many_equations or is_large) and scaling.applies_to(system)


def _drift(system: System) -> Array:
    """Where plain scaling is heading. On an infeasible system that tends to a refutation."""
    before, after = (scaling.multipliers(system, n, memory=1)[0] for n in (100, 110))
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(after - before, posinf=0, neginf=0)


class _Dual:
    """The multipliers, and the matrix that they give, as each cell's `share` of its block."""

    def __init__(self, system: System, prior: Array | None) -> None:
        self.system, self.between = system, system.between
        if prior is None:
            share = system.proportionate_share()
        else:
            share = divide(system.as_cells(prior), self.between)
        if (empty := system.structural_zeros()).any():
            share = share * ~empty
        self.live = share > 0
        self.inverse_scale = reciprocal(system.scales)
        # A group's totals sum to its blocks, so one is redundant. Leaving out the largest spares
        # the small ones a subtraction.
        size = len(self.between)
        self.free = system.targets > 0
        self.free[system.row_totals.argmax(axis=1) * size + np.arange(size)] = False
        self.multipliers = np.zeros(len(system.targets))
        self.log_norm = 0.0
        self._settle(np.ascontiguousarray(share))

    def _settle(self, share: Array) -> None:
        norm = share.sum(axis=(0, 1))
        self.log_norm += float((self.between * np.log(np.where(norm > 0, norm, 1))).sum())
        share *= reciprocal(norm)
        self.share = share
        self.reached = self.system.count(share)

    def unfillable(self) -> Array | None:
        """A refutation, if a block or an equation needs contacts but has no cell to hold them."""
        unfilled_block = (self.between > 0) & ~self.live.any(axis=(0, 1))
        unfilled = (self.reached == 0) & (self.system.targets * self.inverse_scale > _GOOD_ENOUGH)
        return unfilled.astype(float) if unfilled_block.any() or unfilled.any() else None

    def error(self) -> float:
        return float((np.abs(self.system.targets - self.reached) * self.inverse_scale).max())

    def _exponent(self, step: Array) -> Array:
        exponent = self.system.exponent(step)
        full = exponent.shape == self.share.shape
        return exponent if full else np.broadcast_to(exponent, self.share.shape).copy()

    def is_refuted_by(self, step: Array) -> bool:
        """Farkas's test: even each block's best cell gives less than the equations ask for."""
        most = self._exponent(step).max(axis=(0, 1), where=self.live, initial=-1e300)
        shortfall = 2 * step @ self.system.targets - (self.between * most).sum()
        return bool(shortfall > 4e-7 * np.abs(step) @ self.system.scales)

    def jump(self, step: Array) -> Iteration:
        """Take the whole of a step that is known to be good."""
        exponent = self._exponent(step)
        top = exponent.max(axis=(0, 1), where=self.live, initial=-700)
        exponent -= top
        exponent *= self.live
        return self._moved(step, exponent, top, "scaling")

    def advance(self, step: Array) -> Iteration:
        """Take as much of the step as is sure to improve the dual.

        If no cell's logarithm rises by more than `r` against its block, the fraction
        `log(1 + r) / r` is safe, and so is `1.5 / r`. A line search could not do this job: the
        dual's value is blind to strata that have 1e-40 of the contacts, as real ones do.
        """
        exponent = self._exponent(step)
        mean = np.einsum("vwij,vwij->ij", self.share, exponent)
        exponent -= mean
        exponent *= self.live
        rise, fall = max(exponent.max(), 1e-300), max(-exponent.min(), 1e-300)
        length = min(1.0, max(np.log1p(rise), 1.5) / rise, 30 / fall)
        exponent *= length
        status = "full step" if length == 1 else "damped step"
        return self._moved(length * step, exponent, length * mean, status)

    def _moved(self, step: Array, exponent: Array, offset: Array, status: str) -> Iteration:
        """`offset` is what has been taken off the exponent in each block."""
        share = np.exp(exponent, out=exponent)
        share *= self.share
        self.multipliers = self.multipliers + step
        self.log_norm += float((self.between * offset).sum())
        before = self.reached
        self._settle(share)
        return Iteration(
            objective=float(2 * self.multipliers @ self.reached - self.log_norm),
            change=float((np.abs(self.reached - before) * self.inverse_scale).max()),
            status=status,
        )
