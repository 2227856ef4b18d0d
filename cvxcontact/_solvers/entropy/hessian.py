"""Newton's step for the dual of the entropy problem, in the way that suits a system's shape.

The Hessian's entry for two equations is the contacts that they have in common. It is scaled to a
diagonal of about 1, and a small ridge lets redundant equations through, and the flat directions
at an end of the feasible range.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeAlias

import numpy as np
import scipy
from scipy import sparse
from scipy.linalg import LinAlgError, lapack

from ..._arrays import Array
from ..._progress import interruptible
from ..system import Sums, System, mirrored, reciprocal

FEW = 24
"""Up to this many further equations, each one can afford a pass over all cells."""

Block: TypeAlias = Array | sparse.csr_array
"""A part of the Hessian."""

_RIDGES = (1e-14, 1e-12, 1e-9, 1e-6)
_MOST_UNKNOWNS = 9000  # of a dense factorisation


def newton_step(system: System, share: Array, reached: Array, free: Array) -> Array | None:
    """The step in all multipliers, of which only `free` ones move. None if there is none."""
    unit = np.sqrt(reciprocal(np.maximum(system.targets, reached))) * free
    gradient = (system.targets - reached) * unit
    has_few = len(reached) - system.row_totals.size <= FEW
    is_by_contact_group = any("j" in sums.axes for sums in system.further)
    solver = _dense if has_few and not is_by_contact_group else _eliminating

    def step() -> Array | None:
        scaled = solver(system, share, unit, gradient)
        return scaled * unit if scaled is not None and np.isfinite(scaled).all() else None

    return step() if share.size < 1_000_000 else interruptible(step)


def _dense(system: System, share: Array, unit: Array, gradient: Array) -> Array | None:
    """With few equations on levels: the covariances within blocks, as one dense matrix."""
    (size, width), strata = system.row_totals.shape, system.row_totals.size
    ends = share.sum(axis=1)  # v, i, j
    of_level = ends * system.between
    same_group = -(of_level.transpose(1, 0, 2) @ ends.transpose(1, 2, 0))  # i, v, w
    same_group[:, np.arange(width), np.arange(width)] += of_level.sum(axis=2).T
    hessian = np.empty((len(unit),) * 2)
    of_strata = hessian[:strata, :strata].reshape(width, size, width, size)
    # In place, since fresh memory for large arrays costs more than the arithmetic.
    np.multiply(ends[:, :, None], ends.transpose(2, 0, 1), out=of_strata)
    np.subtract(share.transpose(0, 2, 1, 3), of_strata, out=of_strata)
    of_strata *= system.between[:, None]
    of_strata[:, np.arange(size), :, np.arange(size)] += same_group
    counted = (
        (sums.index == k).astype(float) for sums in system.further for k in range(len(sums.targets))
    )
    for k, cells in enumerate(counted, start=strata):
        moved = cells + mirrored(cells)
        moved = moved - np.einsum("vwij,vwij->ij", share, moved)
        moved *= share
        hessian[k] = hessian[:, k] = system.count(moved)
    del of_strata  # a view, which would keep the whole alive
    moving = np.flatnonzero(unit)
    hessian = hessian.take(moving, axis=0)
    hessian = hessian.take(moving, axis=1)
    hessian *= unit[moving]
    hessian *= unit[moving, None]
    step = np.zeros(len(unit))
    for ridge in _RIDGES:
        with suppress(LinAlgError):
            step[moving] = _solved(hessian, ridge, gradient[moving])
            return step
    return None


def _eliminating(system: System, share: Array, unit: Array, gradient: Array) -> Array | None:
    """With many equations: eliminate the largest part of the Hessian that is block diagonal.

    That is either all equations within pairs of groups, or those on pairs of levels.
    """
    families, size = list(system.families), len(unit)
    if not any("j" in family.axes for family in families):  # or else they fix the blocks too
        families.append(system.blocks)
        unit = np.append(unit, np.sqrt(reciprocal(system.blocks.targets)))
        gradient = np.append(gradient, np.zeros(len(unit) - size))
    sizes = [len(family.targets) for family in families]
    places = np.split(np.arange(len(unit)), np.cumsum(sizes)[:-1])
    # The `inner` families are eliminated, which leaves a dense system in the `outer` ones.
    choices = [[k for k, family in enumerate(families) if "j" in family.axes]]
    choices += [[k] for k, family in enumerate(families) if family.is_on_level_pairs]
    inner = max(choices, key=lambda chosen: sum(sizes[k] for k in chosen))
    outer = [k for k in range(len(families)) if k not in inner]
    of_inner, of_outer = (np.concatenate([places[k] for k in keys]) for keys in (inner, outer))
    if len(of_outer) > _MOST_UNKNOWNS:
        return None
    total, step = share * system.between, np.zeros(len(unit))

    def part(f: int, g: int) -> Block:
        return _shared_contacts(total, families[f], families[g], unit[places[f]], unit[places[g]])

    diagonal = sparse.block_array([[sparse.coo_array(part(f, g)) for g in inner] for f in inner])
    coupling = {g: _stacked([part(f, g) for f in inner]) for g in outer}
    rest = _symmetric(outer, part)
    for ridge in _RIDGES:
        with suppress(LinAlgError):
            root = _inverse_root(diagonal, 10 * ridge)
            sides = {k: root @ columns for k, columns in coupling.items()}
            schur = rest - _symmetric(outer, partial(_product, sides))
            inner_step = root @ gradient[of_inner]
            held = np.concatenate([sides[k].T @ inner_step for k in outer])
            step[of_outer] = _solved(schur, 10 * ridge, gradient[of_outer] - held)
            step[of_inner] = root.T @ (inner_step - sum(sides[k] @ step[places[k]] for k in outer))
            return step[:size]
    return None


def _product(sides: dict[int, Block], f: int, g: int) -> Block:
    return sides[f].T @ sides[g]


def _shared_contacts(total: Array, one: Sums, other: Sums, rows: Array, columns: Array) -> Block:
    """The scaled Hessian of two families: dense, or sparse if it has mostly zeros."""
    # Equations are numbered from 1 here, and 0 collects the cells that none of them counts.
    height, width = len(rows) + 1, len(columns) + 1
    margins = [_margin(total, one.index, index) for index in (other.index, mirrored(other.index))]
    if height * width <= max(4 * max(contacts.size for contacts, _, _ in margins), 10_000):
        flat = sum(
            np.bincount((row * width + column).ravel(), contacts.ravel(), height * width)
            for contacts, row, column in margins
        )
        return np.reshape(flat, (height, width))[1:, 1:] * rows[:, None] * columns
    contacts, row, column = (np.concatenate(part, axis=None) for part in zip(*margins, strict=True))
    values = contacts * np.append(0, rows)[row] * np.append(0, columns)[column]
    used = values != 0
    places = row[used] - 1, column[used] - 1
    return sparse.csr_array((values[used], places), (height - 1, width - 1))


def _margin(total: Array, index: Array, other_index: Array) -> tuple[Array, Array, Array]:
    """The contacts, summed over the axes that two families ignore, and their equation in each."""
    row, column = np.broadcast_arrays(index + 1, other_index + 1)
    unused = tuple(k for k in range(4) if row.shape[k] < total.shape[k])
    return total.sum(axis=unused) if unused else total, row, column


def _stacked(parts: list[Block]) -> Block:
    if any(map(sparse.issparse, parts)):
        return sparse.vstack([sparse.csr_array(part) for part in parts], format="csr")
    return np.vstack(parts)


def _symmetric(keys: Sequence[int], part: Callable[[int, int], Block]) -> Array:
    """A dense symmetric matrix, from its blocks on and above the diagonal."""
    upper = {(f, g): part(f, g) for f in keys for g in keys if f <= g}
    upper = {key: x if isinstance(x, np.ndarray) else x.toarray() for key, x in upper.items()}
    return np.block([[upper[f, g] if f <= g else upper[g, f].T for g in keys] for f in keys])


def _inverse_root(matrix: sparse.sparray, ridge: float) -> sparse.csr_array:
    """`R` with `R' R = inverse(matrix + ridge)`, for a sparse matrix of small blocks."""
    matrix = sparse.csr_array(matrix)
    block = scipy.sparse.csgraph.connected_components(matrix, directed=False)[1]
    sizes, order = np.bincount(block)[block], np.argsort(block, kind="stable")
    entries = []
    for size in np.unique(sizes):
        members = order[sizes[order] == size].reshape(-1, size)
        rows, columns = map(np.ravel, np.broadcast_arrays(members[..., None], members[:, None]))
        blocks = np.reshape(matrix[rows, columns], (-1, size, size)) + ridge * np.eye(size)
        entries.append((np.linalg.inv(np.linalg.cholesky(blocks)).ravel(), rows, columns))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)), matrix.shape)


def _solved(matrix: Array, ridge: float, side: Array) -> Array:
    """`inverse(matrix + ridge) @ side`. Raises `LinAlgError` if the ridge is too small."""
    if not len(side):
        return side
    ridged = matrix.copy()
    ridged.flat[:: len(matrix) + 1] += ridge
    # LAPACK is called directly, since SciPy's checks take longer than a small solve.
    factor, failure = lapack.dpotrf(ridged.T, lower=True, clean=False, overwrite_a=True)
    if failure:
        raise LinAlgError("the Hessian is not positive definite")
    return lapack.dpotrs(factor, side, lower=True)[0]
