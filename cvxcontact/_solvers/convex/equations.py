"""Linear equations, rewritten so that no solver has to tell nearly equal ones apart.

With a rare level, the homophily equation almost follows from the totals. What it adds is then a
millionth of its size, and a first-order solver needs millions of iterations to notice.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, lapack

from ..._arrays import Array
from ..._lazy import cp
from ..system import reciprocal

_WEAK = 0.03  # a row is weak if less than this part of it is new
_REDUNDANT = 1e-11  # and redundant if what is new could be rounding


class Equations(NamedTuple):
    """`rows @ x == targets`. The first `disjoint` rows have no unknown in common."""

    rows: sparse.csr_array
    targets: Array
    disjoint: int = 0

    def normalised(self) -> Equations:
        """The same equations, with rows of length 1."""
        length = _lengths(self.rows)
        inverse = np.where(length > 0, reciprocal(length), 1)
        return self._replace(rows=scaled(self.rows, inverse), targets=self.targets * inverse)

    def multipliers(self, gradient: Array) -> Array:
        """The least `y` with `rows.T @ y == gradient`, for a gradient in the span of the rows."""
        inverse = reciprocal(_lengths(self.rows))
        rows = scaled(self.rows, inverse)
        first, rest = rows[: self.disjoint], rows[self.disjoint :]
        overlap = rest @ first.T
        gram = (rest @ rest.T - overlap @ overlap.T).toarray()
        later = np.linalg.lstsq(gram, rest @ gradient - overlap @ (first @ gradient), 1e-13)[0]
        return np.concatenate([first @ gradient - overlap.T @ later, later]) * inverse


class RowSpace:
    """The span of some equations, as `rows` of length 1 that are far from parallel.

    Most rows stay as they are, and so stay sparse. A weak one is replaced by its new part.
    """

    def __init__(self, equations: Equations) -> None:
        given, filled = equations.normalised().rows, np.flatnonzero(_lengths(equations.rows))
        is_disjoint = filled < equations.disjoint
        first, rest = given[filled[is_disjoint]], given[filled[~is_disjoint]]
        overlap = rest @ first.T
        gram = (rest @ rest.T - overlap @ overlap.T).toarray()
        # Pivoted Cholesky puts the strong rows first. LAPACK counts their `order` from 1.
        factor, order, rank = gram, np.arange(len(gram)) + 1, 0
        if gram.diagonal().max(initial=0) > _WEAK**2:
            factor, order, rank, _ = lapack.dpstrf(gram, tol=_WEAK**2)
        self._first, self._strong = first, rest[order[:rank] - 1]
        self._factor = factor[:rank, :rank]
        self._added = np.zeros((0, given.shape[1]))
        if rank < len(gram):
            new = self.remainder(rest[order[rank:] - 1].toarray().T)
            directions, sizes, _ = np.linalg.svd(new, full_matrices=False)
            self._added = directions[:, sizes > _REDUNDANT].T
        added = sparse.csr_array(np.where(np.abs(self._added) < 1e-15, 0, self._added))
        self.rows = sparse.csr_array(sparse.vstack([first, self._strong, added]))

    def remainder(self, vectors: Array) -> Array:
        """The part of each column that is orthogonal to all rows."""
        first, strong = self._first, self._strong
        first_t, strong_t = first.T, strong.T
        vectors = vectors - first_t @ (first @ vectors)
        for _ in range(2):  # the second pass removes the rounding of the first
            if strong.shape[0]:
                vectors -= strong_t @ cho_solve((self._factor, False), strong @ vectors)
            vectors -= first_t @ (first @ vectors)
        return vectors - self._added.T @ (self._added @ vectors)


def scaled(
    matrix: sparse.csr_array, rows: Array | None = None, columns: Array | None = None
) -> sparse.csr_array:
    """`diag(rows) @ matrix @ diag(columns)`, without the cost of sparse products."""
    values = matrix.data if rows is None else matrix.data * np.repeat(rows, np.diff(matrix.indptr))
    values = values if columns is None else values * columns[matrix.indices]
    return sparse.csr_array((values, matrix.indices.copy(), matrix.indptr), matrix.shape)


def _lengths(rows: sparse.csr_array) -> Array:
    row = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    return np.sqrt(np.bincount(row, rows.data**2, rows.shape[0]))


def coefficients(constraints: Sequence[cp.Constraint], variable: cp.Variable) -> Equations:
    """Linear equations in a square variable, with entries and equations in row-major order."""
    flat = cp.Variable(variable.size)
    matrix = {id(variable): cp.reshape(flat, variable.shape, order="C")}
    gaps = [cp.vec(constraint.expr.tree_copy(matrix), order="C") for constraint in constraints]
    problem = cp.Problem(cp.Minimize(0), [cp.Zero(cp.hstack(gaps))])
    data = problem.get_problem_data("CLARABEL", ignore_dpp=True)[0]
    rows = sparse.csr_array(data["A"])
    rows.eliminate_zeros()
    return Equations(rows, data["b"])
