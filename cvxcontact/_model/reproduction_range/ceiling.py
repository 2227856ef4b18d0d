"""A proven upper bound on the reproduction number, and the type that reports the range."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._arrays import Array
from ..._matrices.matrix import ContactMatrix
from ..._solvers.system import ceilings
from ..problem import Problem


@dataclass(frozen=True)
class ReproductionRange:
    """What the inputs leave open of R. Made by `Model.reproduction_range`.

    The base, the prevalence, each stratum's activity and all evidence are held fixed. It unpacks to
    its three numbers.

    Attributes
    ----------
    least : float
        No meaningful matrix has a lower R, to the solver's accuracy.
    found : float
        The greatest R that a search reached. It is not a bound: there may be a greater.
    ceiling : float
        No meaningful matrix has a greater R. It need not be reached.
    least_matrix, found_matrix : ContactMatrix
        Checked matrices that have the first two.
    """

    least: float
    found: float
    ceiling: float
    least_matrix: ContactMatrix
    found_matrix: ContactMatrix

    def __iter__(self) -> Iterator[float]:
        return iter((self.least, self.found, self.ceiling))

    def __repr__(self) -> str:
        return (
            f"R is at least {self.least:.6g} and at most {self.ceiling:.6g}. "
            f"The greatest that was found is {self.found:.6g}.\n"
            "This holds activity and all evidence fixed, so draws that vary those can lie outside."
        )


def ceiling(problem: Problem, weights: Array) -> float:
    """Collatz and Wielandt: `R <= max_a c_a (T x)_a / x_a` for every positive `x`.

    Each row is allowed its worst case by itself: it fills the columns with the greatest `x` first,
    within the limits on its cells, its blocks and its total. Power iteration then improves `x`.
    """
    inputs, system = problem.inputs, problem.system
    totals, strata = inputs.row_totals.ravel(), np.arange(inputs.size)
    most = ceilings(inputs.between, totals, inputs.group, strata[:, None], strata[None])
    for sums in system.further:
        fixed = np.where(sums.index >= 0, sums.spread(sums.targets), np.inf)
        most = np.minimum(most, system.as_matrix(fixed))
    most = np.minimum(most, most.T).reshape(inputs.size, *inputs.shares.shape)
    blocks = inputs.between[inputs.group]
    for table in inputs.reported:
        blocks = np.minimum(blocks, table.contacts[:, table.codes].reshape(blocks.shape))
    x, best = np.ones(inputs.size), np.inf
    for _ in range(300):
        within_blocks = _filled(most, x.reshape(inputs.shares.shape), blocks)
        worst_rows = _filled(within_blocks.reshape(inputs.size, -1), x, totals)
        infections = weights * (worst_rows @ x)
        best = min(best, float((infections / x).max()))
        if not infections.any():
            break
        x = np.maximum((x + infections / infections.max()) / 2, 1e-12)
    return best


def _filled(limits: Array, values: Array, totals: Array) -> Array:
    """Each total, shared out along the last axis: up to its limit for the greatest value first."""
    order = np.broadcast_to(np.argsort(-values, axis=-1, kind="stable"), limits.shape)
    running = np.take_along_axis(limits, order, -1).cumsum(axis=-1)
    amounts = np.diff(np.minimum(running, totals[..., None]), prepend=0)
    return np.take_along_axis(amounts, np.argsort(order), -1)
