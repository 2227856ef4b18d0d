"""The matrix nearest a prior in relative entropy, by Newton's method on the dual.

The optimum is `prior * exp(x_a + x_b + theta . f_ab)`, scaled to each block's total. So
reciprocity and the pattern hold at every step, and the unknowns are only one `x` for each
stratum's total and one `theta` for each homophily equation.

Arrays are laid out as (level, level, group, group), which makes sums over a block fast.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from .._common.arrays import Array, divide
from .system import Iteration, System, reciprocal

MAX_ITERATIONS = 200
_GOAL = 1e-12
_GOOD_ENOUGH = 1e-9  # at the end of the range, rounding can keep the goal out of reach


@dataclass(frozen=True)
class Result:
    """`contacts` is None unless the method converged. `refuted` proves that nothing would do."""

    contacts: Array | None
    history: list[Iteration]
    refuted: bool = False


def project(
    system: System, prior: Array | None = None, max_iterations: int = MAX_ITERATIONS
) -> Result:
    """Minimise `sum T log(T / prior)` over the system. The prior defaults to proportionate."""
    dual = _Dual(system, prior)
    if dual.impossible():
        return Result(None, [], refuted=True)
    history = [Iteration(0.0 - dual.log_norm, np.nan, "start")]
    best, best_error, idle = dual.share, np.inf, 0
    for _ in range(max_iterations + 1):
        error = dual.error()
        idle = 0 if error < best_error / 2 else idle + 1
        if error < best_error:
            best, best_error = dual.share, error
        stuck = idle >= (3 if best_error < _GOOD_ENOUGH else 60)
        if error < _GOAL or stuck or len(history) > max_iterations:
            break
        step = dual.newton_step()
        if step is None:
            break
        exponent = dual.exponent(step)
        if idle > 1 and dual.is_refuted_by(step, exponent):
            return Result(None, history, refuted=True)
        history.append(dual.advance(step, exponent))
    if best_error > _GOOD_ENOUGH:
        return Result(None, history)
    size = system.shares.size
    contacts = (best * system.between).transpose(2, 0, 3, 1).reshape(size, size)
    return Result((contacts + contacts.T) / 2, history)


class _Dual:
    """The current matrix, as each cell's `share` of its block, and the derivatives there."""

    def __init__(self, system: System, prior: Array | None) -> None:
        self.between = system.between
        self.size, self.width = size, width = system.shares.shape
        shares = np.ascontiguousarray(system.shares.T)
        if prior is None:
            share = shares[:, None, :, None] * shares[None, :, None, :] * (self.between > 0)
        else:
            blocks = prior.reshape(size, width, size, width).transpose(1, 3, 0, 2)
            share = divide(blocks, self.between)
        if (system.targets == 0).any():
            share = share * ~system.forbidden().transpose(1, 3, 0, 2)
        self.live = share > 0
        self.weights = np.zeros((len(system.targets), width, width, size), dtype=bool)
        for k, mask in enumerate(system.masks):
            self.weights[k] = mask[:, :, None] & system.rows_of(k)
        totals = system.row_totals.T
        self.wanted = np.concatenate([totals.ravel(), system.targets])
        self.inverse_scale = reciprocal(np.concatenate([totals.ravel(), system.scales]))
        # A group's totals sum to its blocks, so one is redundant. Leaving out the largest spares
        # the small ones a subtraction.
        free = self.wanted > 0
        free[totals.argmax(axis=0) * size + np.arange(size)] = False
        self.free = np.flatnonzero(free)
        self.multipliers = np.zeros(len(self.wanted))
        self.log_norm = 0.0
        self._settle(np.ascontiguousarray(share))

    def _settle(self, share: Array) -> None:
        norm = share.sum(axis=(0, 1))
        self.log_norm += float((self.between * np.log(np.where(norm > 0, norm, 1))).sum())
        share *= reciprocal(norm)
        self.share = share
        self.reached = self._count(share)

    def _count(self, share: Array) -> Array:
        """The left-hand side of every equation."""
        by_level = np.einsum("lmij,ij->lmi", share, self.between)
        counted = np.einsum("klmi,lmi->k", self.weights, by_level)
        return np.concatenate([by_level.sum(axis=1).ravel(), counted])

    def impossible(self) -> bool:
        """Whether a block or an equation needs contacts, but has no cell to hold them."""
        bare_block = (self.between > 0) & ~self.live.any(axis=(0, 1))
        bare = (self.reached == 0) & (self.wanted * self.inverse_scale > _GOOD_ENOUGH)
        return bool(bare_block.any() or bare.any())

    def error(self) -> float:
        return float((np.abs(self.wanted - self.reached) * self.inverse_scale).max())

    def exponent(self, step: Array) -> Array:
        """What a step in the multipliers adds to each cell's logarithm."""
        strata = self.size * self.width
        made = step[:strata].reshape(self.width, 1, self.size)
        return _both_ends(made + np.einsum("k,klmi->lmi", step[strata:], self.weights))

    def _centred(self, exponent: Array) -> Array:
        return exponent - np.einsum("lmij,lmij->ij", self.share, exponent)

    def _hessian(self) -> Array:
        size, strata = self.size, self.size * self.width
        ends = self.share.sum(axis=1)  # level, group, other group
        pairs = self.share - ends[:, None] * ends.transpose(0, 2, 1)[None]
        pairs *= self.between
        own = -np.einsum("lij,mij->ilm", ends * self.between, ends, optimize=self.width > 8)
        levels = np.arange(self.width)
        own[:, levels, levels] += self.reached[:strata].reshape(self.width, size).T
        pairs[:, :, np.arange(size), np.arange(size)] += own.transpose(1, 2, 0)
        hessian = np.empty((len(self.wanted),) * 2)
        hessian[:strata, :strata] = pairs.transpose(0, 2, 1, 3).reshape(strata, strata)
        for k, weights in enumerate(self.weights, start=strata):
            moved = self._centred(_both_ends(weights.astype(float)))
            moved *= self.share
            hessian[k] = hessian[:, k] = self._count(moved)
        return hessian[np.ix_(self.free, self.free)]

    def newton_step(self) -> Array | None:
        if not self.free.size:
            return None
        unit = np.sqrt(reciprocal(np.maximum(self.wanted, self.reached)[self.free]))
        hessian = self._hessian() * unit[:, None] * unit
        gradient = (self.wanted - self.reached)[self.free] * unit
        diagonal = hessian.diagonal().copy()
        # The ridge lets redundant equations through, and the flat directions at a range's end.
        for ridge in (1e-14, 1e-12, 1e-9, 1e-6):
            np.fill_diagonal(hessian, diagonal + ridge)
            try:
                factor = cho_factor(hessian, check_finite=False)
            except LinAlgError:
                continue
            step = np.zeros(len(self.wanted))
            step[self.free] = cho_solve(factor, gradient, check_finite=False) * unit
            return step if np.isfinite(step).all() else None
        return None

    def is_refuted_by(self, step: Array, exponent: Array) -> bool:
        """Farkas's test: even each block's best cell gives less than the equations ask for."""
        most = exponent.max(axis=(0, 1), where=self.live, initial=-1e300)
        shortfall = 2 * step @ self.wanted - (self.between * most).sum()
        return bool(shortfall > 4e-7 * np.abs(step) @ reciprocal(self.inverse_scale))

    def advance(self, step: Array, exponent: Array) -> Iteration:
        """Take as much of the step as is sure to improve the dual.

        If no cell's logarithm rises by more than `r` against its block, the fraction
        `log(1 + r) / r` is safe, and so is `1.5 / r`. A line search could not do this job: the
        dual's value is blind to strata that have 1e-40 of the contacts, as real ones do.
        """
        mean = np.einsum("lmij,lmij->ij", self.share, exponent)
        exponent -= mean
        exponent *= self.live
        rise, fall = max(exponent.max(), 1e-300), max(-exponent.min(), 1e-300)
        length = min(1.0, max(np.log1p(rise), 1.5) / rise, 30 / fall)
        exponent *= length
        share = np.exp(exponent, out=exponent)
        share *= self.share
        self.multipliers += length * step
        self.log_norm += length * float((self.between * mean).sum())
        before = self.reached
        self._settle(share)
        return Iteration(
            objective=float(2 * self.multipliers @ self.reached - self.log_norm),
            change=float((np.abs(self.reached - before) * self.inverse_scale).max()),
            status="full step" if length == 1 else "damped step",
        )


def _both_ends(made: Array) -> Array:
    """Add a value by (level, other level, group) for the two ends of every cell."""
    return made[:, :, :, None] + made.transpose(1, 0, 2)[:, :, None, :]
