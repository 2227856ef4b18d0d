"""The quadratic program of a loop's step, where its curvature falls into small blocks.

The cells between two groups share curvature and one equation with each other alone. Once the
cells at their bound are known, each block is solved by itself, and the few equations that join the
blocks leave one small Schur complement. The cells at their bound are found by a primal-dual
active-set method, which starts from those of the step before.

Arrays have a row for each block, and in it a *place* for each of its cells. A block's equations
are its own, in column 0, and then the joining ones that it has a part in, each in a *slot*.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse
from scipy.linalg import lapack

from ..._arrays import Array
from ..._progress import tick
from ..system import reciprocal
from .equations import Equations

_LARGEST, _MOST_ENTRIES = 1024, 40_000_000  # cells in one block, and entries in all
_MOST_ROUNDS = 40
_BATCHED = 36  # cells: smaller blocks are solved in one call, and larger ones without their bounds


class _Blocks(NamedTuple):
    """One step's program, block by block."""

    curvature: Array  # block, place, place
    slope: Array  # block, place
    equations: Array  # block, place, equation


class BlockSteps:
    """Minimises `z @ curvature @ z + 2 slope @ z` over `z >= lowest`, with the equations at 0."""

    def __init__(self, equations: Equations, curvature: sparse.csr_array) -> None:
        """Later steps must have their equations' entries in the same places and order."""
        rows, entries = equations.rows, equations.rows.tocoo()
        size, is_own = rows.shape[1], entries.row < equations.disjoint
        # A block is what the curvature connects, or one of the disjoint equations.
        first_cell = rows.indices[rows.indptr[entries.row[is_own]]]
        links = sparse.coo_array(
            (np.ones(len(first_cell)), (first_cell, entries.col[is_own])), (size, size)
        )
        count, self._block = scipy.sparse.csgraph.connected_components(
            links + abs(curvature), directed=False
        )
        self._place = _places(self._block)
        width = int(self._place.max(initial=0)) + 1
        self._shape = count, width

        self._joining = rows.shape[0] - equations.disjoint
        block, column = self._block[entries.col], np.zeros(entries.nnz, dtype=int)
        joining = entries.row[~is_own] - equations.disjoint
        self._slots, slot = _slots(block[~is_own], joining, count, self._joining)
        column[~is_own] = slot + 1
        self._row, self._entries = entries.row, (block, self._place[entries.col], column)
        self._active = np.zeros(self._shape, dtype=bool)

        own_equations = np.bincount(self._block[np.unique(first_cell)], minlength=1)
        fits = width <= _LARGEST and count * width**2 <= _MOST_ENTRIES
        self.applies = size > 0 and fits and own_equations.max() <= 1

    @cached_property
    def _curvature(self) -> Array:
        """Room for each block's curvature. It is large, so every step uses the same."""
        return np.empty((*self._shape, self._shape[1]))

    def solve(
        self, rows: sparse.csr_array, curvature: sparse.csr_array, slope: Array, lowest: float
    ) -> tuple[Array, Array] | None:
        """The minimiser and the dual values of its bounds, or None if it could not be verified."""
        block, place, (count, width) = self._block, self._place, self._shape
        row = np.repeat(np.arange(len(slope)), np.diff(curvature.indptr))
        if (block[row] != block[curvature.indices]).any():  # the curvature now links two blocks
            return None
        blocks = _Blocks(
            curvature=self._curvature,
            slope=np.zeros((count, width)),
            equations=np.zeros((count, width, self._slots.shape[1] + 1)),
        )
        blocks.curvature[:] = 0
        blocks.curvature[:, np.arange(width), np.arange(width)] = 1  # stays where a block is small
        blocks.curvature[block[row], place[row], place[curvature.indices]] = curvature.data
        blocks.slope[block, place] = slope
        sizes = np.bincount(self._row, np.abs(rows.data))
        blocks.equations[self._entries] = rows.data * reciprocal(sizes)[self._row]
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            if step := self._active_set(blocks, lowest):
                return step[0][block, place], step[1][block, place]
        self._active[:] = False
        return None

    def _active_set(self, blocks: _Blocks, lowest: float) -> tuple[Array, Array] | None:
        """Hold some cells at their bound, solve, and swap those that were on the wrong side."""
        curvature, slope, equations = blocks
        active, changed = self._active, np.ones(len(slope), dtype=bool)
        solved = np.empty((*self._shape, equations.shape[2] + 1))
        fewest_wrong, idle = np.inf, 0
        for _ in range(_MOST_ROUNDS):
            tick(0)
            held = lowest * active
            solved[changed] = _within_blocks(blocks, held, active, np.flatnonzero(changed))
            moves, unjoined = solved[..., :-1], held - solved[..., -1]
            z, multipliers, error = self._joined(equations, moves, unjoined)
            pull = (curvature @ z[..., None] + equations @ multipliers[..., None])[..., 0]
            duals = (pull + slope) * active
            wrong = np.where(active, duals < -1e-12, z < lowest - 1e-11)
            if not wrong.any():
                return (z, duals) if error <= 1e-11 else None
            idle = 0 if wrong.sum() < fewest_wrong else idle + 1
            fewest_wrong = min(fewest_wrong, wrong.sum())
            if idle > 2:  # it may be in a cycle, which changing only each block's worst cell breaks
                worst = np.where(wrong, np.where(active, -duals, lowest - z), 0)
                wrong &= worst == worst.max(axis=1, keepdims=True)
            active ^= wrong
            changed = wrong.sum(axis=1) > 0
        return None

    def _joined(self, equations: Array, moves: Array, z: Array) -> tuple[Array, Array, float]:
        """The step that also meets the equations, each block's multipliers, and the error left.

        `moves` is what a unit of each multiplier takes off a block's step `z`.
        """
        size, slots = self._joining + 1, self._slots
        # Eliminate each block's own equation, and add up what is left for the joining ones.
        local = equations.transpose(0, 2, 1) @ moves
        pivot = reciprocal(local[:, 0, 0])
        through = local[:, 0, 1:] * pivot[:, None]
        reduced = local[:, 1:, 1:] - local[:, 1:, :1] * through[:, None]
        places = (slots[:, :, None] * size + slots[:, None]).ravel()
        joint = np.bincount(places, reduced.ravel(), size**2).reshape(size, size)[:-1, :-1]
        unit = np.sqrt(reciprocal(np.abs(joint.diagonal())))
        schur = joint * unit * unit[:, None] + 1e-13 * np.eye(size - 1)
        multipliers = np.zeros(local.shape[:2])
        for attempt in range(4):  # each pass removes the rounding of the one before
            gaps = (z[:, None] @ equations)[:, 0]
            sums = self._over_blocks(gaps[:, 1:])
            error = float(np.abs(np.append(sums, gaps[:, 0])).max())
            if error < 1e-14 or attempt == 3:
                break
            side = sums - self._over_blocks(through * gaps[:, :1])
            shared = np.append(unit * np.linalg.solve(schur, unit * side), 0)[slots]
            change = np.column_stack([gaps[:, 0] * pivot - (through * shared).sum(axis=1), shared])
            multipliers += change
            z = z - (moves @ change[..., None])[..., 0]
        return z, multipliers, error

    def _over_blocks(self, by_slot: Array) -> Array:
        """Each joining equation's sum over the slots that hold it."""
        return np.bincount(self._slots.ravel(), by_slot.ravel(), self._joining + 1)[:-1]


def _within_blocks(blocks: _Blocks, held: Array, active: Array, chosen: Array) -> Array:
    """In some blocks: the inverse curvature of the free cells, times their equations and slope."""
    curvature, slope, equations = blocks
    free, width = ~active[chosen], slope.shape[1]
    gradient = slope[chosen] + (curvature @ held[..., None])[chosen, :, 0]
    sides = np.concatenate([equations[chosen], gradient[..., None]], axis=2) * free[..., None]
    if width <= _BATCHED:
        both_free = free[:, None] & free[..., None]
        return np.linalg.solve(np.where(both_free, curvature[chosen], np.eye(width)), sides)
    for block, is_free, side in zip(chosen, free, sides, strict=True):
        if is_free.any():
            of_free = curvature[block].compress(is_free, 0).compress(is_free, 1)
            _, side[is_free], failed = lapack.dposv(of_free.T, side[is_free], overwrite_a=True)
            if failed:
                raise np.linalg.LinAlgError("the curvature is not positive definite")
    return sides


def _slots(block: Array, equation: Array, blocks: int, equations: int) -> tuple[Array, Array]:
    """The joining equation in each (block, slot), and the slot of each entry of those equations.

    `block` and `equation` say where each entry is. An unused slot has the number `equations`.
    """
    pairs, pair_of_entry = np.unique(block * equations + equation, return_inverse=True)
    pair_block, pair_equation = np.divmod(pairs, max(equations, 1))
    slot = _places(pair_block)
    table = np.full((blocks, slot.max(initial=-1) + 1), equations)
    table[pair_block, slot] = pair_equation
    return table, slot[pair_of_entry]


def _places(kinds: Array) -> Array:
    """Each item's position among those of its kind."""
    order, places = np.argsort(kinds, kind="stable"), np.empty(len(kinds), dtype=int)
    places[order] = np.arange(len(kinds)) - np.searchsorted(kinds[order], kinds[order])
    return places
