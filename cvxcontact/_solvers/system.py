"""The linear conditions as plain arrays, for the solvers that do not go through CVXPY.

A cell of `T` joins level `v` of group `i` with level `w` of group `j`. Arrays over cells have the
axes `vwij`, in that order, which makes sums over a block `(i, j)` fast.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import Array, divide

AXES = "vwij"


@dataclass(frozen=True)
class Sums:
    """Equations that each fix the sum of some cells of `T`. No cell is in two of them.

    `index` has each cell's equation, or -1. It varies along `axes`, and has length 1 along the
    others. An equation's error is judged against its entry in `scales`.
    """

    axes: str
    index: Array
    targets: Array
    scales: Array

    @classmethod
    def of(cls, axes: str, index: Array, targets: Array, scales: Array | None = None) -> Sums:
        """From an index that has just these axes, in this order."""
        absent = [axis for axis in AXES if axis not in axes]
        full = index.reshape(*index.shape, *[1] * len(absent))
        order = [[*axes, *absent].index(axis) for axis in AXES]
        return cls(axes, full.transpose(order), targets, targets if scales is None else scales)

    @classmethod
    def margin(cls, axes: str, targets: Array) -> Sums:
        """Fix `T` summed over all other axes."""
        return cls.of(axes, np.arange(targets.size).reshape(targets.shape), targets.ravel())

    @classmethod
    def symmetric_margin(cls, axes: str, targets: Array) -> Sums:
        """The same for a symmetric table, with one equation for a cell and its mirror image."""
        first, second = np.triu_indices(len(targets))
        index = np.empty(targets.shape, dtype=int)
        index[first, second] = index[second, first] = np.arange(len(first))
        cells = np.where(first == second, 1, 2)
        return cls.of(axes, index, targets[first, second] * cells)

    @property
    def is_on_level_pairs(self) -> bool:
        """Whether a cell's equation depends on its two levels alone, and not on their order."""
        return self.axes == "vw" and np.array_equal(self.index, mirrored(self.index))

    def for_levels(self, codes: Array) -> Sums:
        """The same equations over finer levels. `codes` has the old level of each new one."""
        index = self.index[codes] if "v" in self.axes else self.index
        return replace(self, index=index[:, codes] if "w" in self.axes else index)

    def count(self, cells: Array) -> Array:
        """Each equation's left-hand side. `cells` may be summed already over unused axes."""
        unused = tuple(k for k in range(4) if self.index.shape[k] < cells.shape[k])
        margin = cells.sum(axis=unused) if unused else cells
        return np.bincount(self.index.ravel() + 1, margin.ravel(), len(self.targets) + 1)[1:]

    def spread(self, values: Array) -> Array:
        """Each cell's value, from one for each equation. Cells in none get 0."""
        return np.concatenate([values, np.zeros(1, values.dtype)])[self.index]


@dataclass(frozen=True)
class System:
    """Sums that a symmetric, non-negative `T` must have: of blocks, of rows, and `further` ones.

    The solvers meet the sums of blocks by scaling. Every other equation has a multiplier, and a
    vector of them runs through `families` in order.
    """

    between: Array  # i, j
    row_totals: Array  # i, v
    further: tuple[Sums, ...] = ()

    @cached_property
    def families(self) -> tuple[Sums, ...]:
        """The sums of rows, level by level, and then the further ones."""
        return (Sums.margin("vi", self.row_totals.T), *self.further)

    @cached_property
    def blocks(self) -> Sums:
        """The sums of blocks."""
        return Sums.symmetric_margin("ij", self.between)

    @cached_property
    def targets(self) -> Array:
        """The right-hand side of each equation that has a multiplier."""
        return np.concatenate([family.targets for family in self.families])

    @cached_property
    def scales(self) -> Array:
        """The count against which the error in each of those is judged."""
        return np.concatenate([family.scales for family in self.families])

    def split(self, values: Array) -> list[Array]:
        """A value for each equation, family by family."""
        edges = accumulate((len(family.targets) for family in self.families), initial=0)
        return [values[start:stop] for start, stop in pairwise(edges)]

    def count(self, share: Array) -> Array:
        """Each equation's left-hand side, given each cell's share of its block."""
        by_level = np.einsum("vwij,ij->vwi", share, self.between)[..., None]
        return np.concatenate(
            [f.count(share * self.between if "j" in f.axes else by_level) for f in self.families]
        )

    def exponent(self, multipliers: Array) -> Array:
        """What the multipliers add to the logarithm of each cell."""
        parts = zip(self.families, self.split(multipliers), strict=True)
        at_one_end = np.asarray(sum(family.spread(values) for family, values in parts))
        return at_one_end + mirrored(at_one_end)

    def proportionate_share(self) -> Array:
        """Each cell's share of its block under proportionate mixing."""
        totals = self.row_totals
        shares = np.ascontiguousarray(divide(totals, totals.sum(axis=1, keepdims=True)).T)
        return np.where(self.between > 0, shares[:, None, :, None] * shares[None, :, None, :], 0.0)

    def structural_zeros(self) -> Array:
        """The cells that an equation with target 0 empties. It broadcasts over all cells."""
        empty = np.zeros((1, 1, 1, 1), dtype=bool)
        for family in self.further:
            if not family.targets.all():
                empty = empty | family.spread(family.targets == 0)
        return empty | mirrored(empty)

    def as_cells(self, matrix: Array) -> Array:
        """A strata x strata matrix, with the axes `vwij`."""
        return matrix.reshape(self.row_totals.shape * 2).transpose(1, 3, 0, 2)

    def as_matrix(self, cells: Array) -> Array:
        """The inverse of `as_cells`."""
        size, width = self.row_totals.shape
        full = np.broadcast_to(cells, (width, width, size, size))
        return full.transpose(2, 0, 3, 1).reshape(size * width, size * width)

    def met_by(self, total: Array) -> System:
        """The system whose further sums are those that a matrix has."""
        cells = self.as_cells(total)
        return replace(
            self, further=tuple(replace(s, targets=s.count(cells)) for s in self.further)
        )


class Iteration(NamedTuple):
    """One row of a solve's history."""

    objective: float
    change: float
    status: str


def mirrored(cells: Array) -> Array:
    """Each cell's value at its mirror image: with participant and contact swapped."""
    return cells.transpose(1, 0, 3, 2)


def ceilings(between: Array, row_totals: Array) -> Array:
    """The most contacts that two strata could have: the least of their block and two rows.

    Measured in these units every cell lies between 0 and 1, however rare its strata are. The
    totals may have a first axis for draws.
    """
    rows = np.minimum(row_totals[..., None, None], row_totals[..., None, None, :, :])
    size = len(between) * row_totals.shape[-1]
    return np.minimum(rows, between[:, None, :, None]).reshape(*row_totals.shape[:-2], size, size)


def reciprocal(values: Array) -> Array:
    """`1 / values`, and 0 for 0: the factor that brings an equation's right-hand side to 1."""
    return np.divide(1.0, values, out=np.zeros(np.shape(values)), where=values != 0)
