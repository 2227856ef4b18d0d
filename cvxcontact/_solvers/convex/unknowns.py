"""The change of variables from a matrix to the unknowns that a solver sees."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._arrays import Array
from ..._lazy import cp
from .equations import scaled


@dataclass(frozen=True)
class Unknowns:
    """One unknown for each distinct entry of `cells`. Cells at -1 have none, and stay as they are.

    Cells that the conditions make equal share an unknown, which halves the problem.
    """

    cells: Array

    def restricted(self, keep: Array) -> Unknowns:
        """Without the cells outside `keep`."""
        return self if keep[self.cells >= 0].all() else Unknowns(np.where(keep, self.cells, -1))

    @cached_property
    def spread(self) -> sparse.csr_array:
        """The matrix that copies each unknown to its cells, in row-major order."""
        free = self.cells.ravel() >= 0
        kinds, unknown = np.unique(self.cells.ravel()[free], return_inverse=True)
        layout = np.ones(len(unknown)), unknown, np.append(0, np.cumsum(free))
        return sparse.csr_array(layout, (self.cells.size, len(kinds)))

    def sum(self, matrix: Array) -> Array:
        """Each unknown's sum over its cells."""
        return np.bincount(self.spread.indices, matrix[self.cells >= 0]).astype(float)

    def mean(self, matrix: Array) -> Array:
        """One value for each unknown, from a matrix that is equal across its cells."""
        return self.sum(matrix) / np.bincount(self.spread.indices)

    def to_cells(self, values: Array) -> Array:
        """Each unknown's value in all of its cells, and 0 elsewhere."""
        return (self.spread @ values).reshape(self.cells.shape)


@dataclass(frozen=True)
class Steps:
    """A non-negative matrix as `origin + unit * step`, with a step for each unknown.

    Each solve can so choose units that suit it: real matrices span forty orders of magnitude.
    """

    unknowns: Unknowns
    origin: Array
    unit: Array

    def matrix_at(self, step: Array) -> Array:
        """The matrix after a step."""
        return self.origin + self.unknowns.to_cells(self.unit * step)

    def lowest(self, part: float = 0.0) -> Array:
        """The steps that leave each cell this part of its origin."""
        return (part - 1) * self.unknowns.mean(self.origin) / self.unit

    def substitute(
        self, built: cp.Expression | cp.Constraint, variable: cp.Variable, step: cp.Variable | None
    ) -> cp.Expression | cp.Constraint:
        """An expression or a constraint, with the steps in the place of the matrix variable."""
        matrix = cp.Constant(self.origin)
        if step is not None:
            moved = scaled(self.unknowns.spread, columns=self.unit) @ step
            # CVXPY's rules need the sign to see that, say, the square of a maximum is convex.
            matrix = cp.reshape(moved, self.origin.shape, order="C") + matrix
            matrix = cp.atoms.affine.wraps.nonneg_wrap(matrix)
        return built.tree_copy({id(variable): matrix})
