"""Newton's method of newton.py, on a stack of small systems at once.

One small solve spends its time in Python, and a stack shares that cost. The method here is plain:
it neither proves infeasibility nor copes with the end of a range, and leaves those to newton.py.
Arrays over cells have the axes `vwdij`: the two levels, the system, and the two groups.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array

_GOAL = 1e-8
_MOST_STEPS = 12
_LONGEST = 1.0  # the most that one step changes a multiplier
_RIDGE = 1e-12  # lets through the equations that an empty stratum makes redundant
_TINY = 1e-300


def project(
    prior: Array, between: Array, rows: Array, pairs: Array, targets: Array, scales: Array
) -> Array:
    """The contacts nearest each symmetric prior. They are NaN for a system that stalled.

    Parameters
    ----------
    prior : array by (system, group, level, other group, other level), as is the result
    between, rows : array
        The sums of blocks, by (system, group, group), and of rows, by (system, group, level).
    pairs : array by (equation, level, level)
        1 at the pairs of levels that a further equation counts. Each table is symmetric.
    targets, scales : array by (system, equation)
        Those equations' sums, and the counts against which their errors are judged.
    """
    result = np.full(prior.shape, np.nan)
    cells = np.ascontiguousarray(prior.transpose(2, 4, 0, 1, 3))
    levels, _, count, groups, _ = cells.shape
    by_level = rows.transpose(0, 2, 1).reshape(count, -1)
    wanted = np.hstack([by_level, targets])
    allowed = _GOAL * np.hstack([by_level, scales])
    going = np.arange(count)
    for _ in range(_MOST_STEPS):
        cells /= np.maximum(cells.sum(axis=(0, 1)), _TINY)  # each cell's share of its block
        ends, counted = cells.sum(axis=1), np.tensordot(pairs, cells, 2)
        reached = np.hstack(
            [
                np.einsum("vdij,dij->dvi", ends, between).reshape(len(going), -1),
                np.einsum("kdij,dij->dk", counted, between),
            ]
        )
        gaps = wanted - reached
        left = ~(np.abs(gaps) <= allowed).all(axis=1)
        if not left.all():
            done = ~left
            result[going[done]] = (cells[:, :, done] * between[done]).transpose(2, 3, 0, 4, 1)
            if not left.any():
                break
            cells, ends, counted = cells[:, :, left], ends[:, left], counted[:, left]
            going, between, wanted, allowed, gaps = (
                values[left] for values in (going, between, wanted, allowed, gaps)
            )
        # A group's rows sum to its blocks, so the first level needs no multiplier.
        hessian = _hessian(cells, ends[1:], counted, between, pairs)
        step = _step(hessian, gaps[:, groups:], wanted[:, groups:])
        of_strata, of_pairs = np.split(step, [(levels - 1) * groups], axis=1)
        factors = np.exp(of_strata).reshape(len(going), -1, groups).transpose(1, 0, 2)
        cells[1:] *= factors[:, None, :, :, None]
        cells[:, 1:] *= factors[:, :, None, :]
        cells *= np.exp(2 * np.einsum("kvw,dk->vwd", pairs, of_pairs))[..., None, None]
    return (result + result.transpose(0, 3, 4, 1, 2)) / 2


def _hessian(cells: Array, ends: Array, counted: Array, between: Array, pairs: Array) -> Array:
    """The covariances within blocks of what the equations count, for each system.

    `ends` is each level's share of a block, from the second level on, and `counted` each further
    equation's.
    """
    levels, count, groups, _ = ends.shape
    strata = levels * groups
    hessian = np.empty((count, strata + len(pairs), strata + len(pairs)))
    across = (cells[1:, 1:] - ends[:, None] * ends.swapaxes(2, 3)) * between
    weighted = ends * between
    within = -(weighted.transpose(1, 2, 0, 3) @ ends.transpose(1, 2, 3, 0))  # d, i, v, w
    np.einsum("divv->vdi", within)[...] += np.einsum("vdij->vdi", weighted)
    np.einsum("vwdii->divw", across)[...] += within
    hessian[:, :strata, :strata] = across.transpose(2, 0, 3, 1, 4).reshape(count, strata, strata)
    for k, (table, share) in enumerate(zip(pairs, counted, strict=True), start=strata):
        moved = np.einsum("vw,vwdij->vdij", table[1:], cells[1:]) - ends * share
        with_strata = 2 * np.einsum("vdij,dij->dvi", moved, between).reshape(count, strata)
        hessian[:, k, :strata] = hessian[:, :strata, k] = with_strata
        moved = np.tensordot(pairs * table, cells, 2) - counted * share
        hessian[:, k, strata:] = 2 * np.einsum("kdij,dij->dk", moved, between)
    return hessian


def _step(hessian: Array, gaps: Array, wanted: Array) -> Array:
    """Newton's step for each system, shortened where it is long."""
    size = np.maximum(wanted, wanted - gaps)
    unit = np.where(wanted > 0, 1 / np.sqrt(np.maximum(size, _TINY)), 0)
    hessian *= unit[:, None]
    hessian *= unit[..., None]
    np.einsum("daa->da", hessian)[...] += _RIDGE
    step = unit * np.linalg.solve(hessian, (unit * gaps)[..., None])[..., 0]
    return step * _LONGEST / np.abs(step).max(axis=1, keepdims=True, initial=_LONGEST)
