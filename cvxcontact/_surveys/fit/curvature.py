"""The Hessian of the survey's regression, factored by its structure."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ..._arrays import Array

_DENSE = 0.1  # the share of filled entries past which dense products are quicker


class Curvature:
    """The Hessian in the effects and the cells' own effects, where `expected` contacts are seen.

    The cells' block is diagonal, and is eliminated first. The first `local_terms * blocks` effects
    each touch one block of cells, and go next. What is left is small and dense. So the inverse,
    for the effects, is `local + lift @ inverse(rest) @ lift.T`.
    """

    def __init__(
        self,
        design: sparse.csr_array,
        expected: Array,
        *,
        sd: Array,
        cell_sd: float,
        local_terms: int,
        blocks: int,
    ) -> None:
        self.expected = expected
        self._design, self._sd, self._cell_sd = design, sd, cell_sd
        self._cell_diagonal = expected + cell_sd**-2
        # The weight that each cell has for the other effects, once its own is eliminated.
        self._cell_weights = expected * cell_sd**-2 / self._cell_diagonal
        hessian = sparse.csr_array(self._weighted(self._cell_weights) + sparse.diags(sd**-2.0))
        size = local_terms * blocks
        self._local = _inverse_by_block(hessian[:size, :size], local_terms, blocks)
        coupling = hessian[:size, size:]
        self._lift = -(self._local @ coupling)
        if self._lift.nnz > _DENSE * np.prod(self._lift.shape):
            self._lift, coupling = self._lift.toarray(), coupling.toarray()
        self._rest = linalg.cho_factor(_dense(hessian[size:, size:] + coupling.T @ self._lift))

    def _weighted(self, weights: Array) -> sparse.csr_array:
        return sparse.csr_array(self._design.T @ (sparse.diags(weights) @ self._design))

    def solve(self, of_effects: Array, of_cells: Array) -> tuple[Array, Array]:
        """The inverse Hessian times a vector, which comes in two parts, as the result does."""
        reduced = of_effects - self._design.T @ (self.expected * of_cells / self._cell_diagonal)
        of_local, of_rest = np.split(reduced, [self._local.shape[0]])
        rest = linalg.cho_solve(self._rest, of_rest + self._lift.T @ of_local, check_finite=False)
        effects = np.concatenate([self._local @ of_local + self._lift @ rest, rest])
        return effects, (of_cells - self.expected * (self._design @ effects)) / self._cell_diagonal

    @cached_property
    def _rest_inverse(self) -> Array:
        upper = np.triu(linalg.lapack.dpotri(self._rest[0])[0])
        return upper + np.triu(upper, 1).T

    def determined_effects(self) -> Array:
        """For each effect, the share of its prior variance that the data have removed."""
        lifted = (_dense(self._lift) * (self._lift @ self._rest_inverse)).sum(axis=1)
        variance = np.concatenate([self._local.diagonal() + lifted, self._rest_inverse.diagonal()])
        return 1 - variance / self._sd**2

    def determined_cells(self) -> float:
        """The same shares for the cells' own effects, summed."""
        size, lift = self._local.shape[0], self._lift
        squared = self._weighted(self._cell_weights**2)
        local, coupling = squared[:size, :size], squared[:size, size:]
        rest = squared[size:, size:] + lift.T @ (local @ lift + 2 * coupling)
        explained = self._local.multiply(local).sum() + np.sum(self._rest_inverse * _dense(rest))
        return float(self._cell_sd**2 * (self._cell_weights.sum() - explained))


def _inverse_by_block(matrix: sparse.csr_array, terms: int, blocks: int) -> sparse.csr_array:
    """The inverse of a matrix that is made of `terms` x `terms` diagonal parts."""
    entries = matrix.tocoo()
    stack = np.zeros((blocks, terms, terms))
    stack[entries.row % blocks, entries.row // blocks, entries.col // blocks] = entries.data
    block, row, column = np.indices(stack.shape).reshape(3, -1)
    places = row * blocks + block, column * blocks + block
    return sparse.csr_array((np.linalg.inv(stack).ravel(), places), matrix.shape)


def _dense(matrix: Array | sparse.csr_array) -> Array:
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())
