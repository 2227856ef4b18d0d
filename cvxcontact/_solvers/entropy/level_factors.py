"""The factor `B` between levels, for scaling that never forms an array over all cells.

Each class is a `LevelFactor`, as scaling.py describes it.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from scipy import sparse

from ..._arrays import Array, divide

LevelTable: TypeAlias = Array | sparse.csr_array
"""Levels x levels, dense or sparse."""

_AT_A_TIME = 2048  # entries, so that their factors stay in the processor's cache


class LikeAndUnlike:
    """One factor within a level and one between levels.

    They keep the ratio `odds`, unless they are fitted to the `wanted` contacts of each kind.
    """

    def __init__(self, levels: int, odds: float = 1.0, wanted: Array | None = None) -> None:
        self._levels, self._like, self._unlike, self._wanted = levels, odds, 1.0, wanted
        self.state = np.zeros(0)

    def fit(self, u: Array, reach: Array) -> float:
        if self._wanted is not None:
            reached = np.array([(u * reach).sum(), (others(u) * reach).sum()])
            self._like, self._unlike = divide(self._wanted, reached)
        return 0.0

    def times(self, u: Array) -> Array:
        return self._like * u + self._unlike * others(u)

    def result(self) -> tuple[LevelTable, float]:
        """A table, and what is added to it between different levels."""
        return self._like * sparse.eye_array(self._levels, format="csr"), float(self._unlike)


class ByPairOfLevels:
    """A factor for each entry of a symmetric table of contacts, dense or sparse."""

    def __init__(self, wanted: LevelTable) -> None:
        if not sparse.issparse(wanted) and np.count_nonzero(wanted) < wanted.size / 20:
            wanted = sparse.csr_array(wanted)
        self._wanted = sparse.csr_array(wanted) if sparse.issparse(wanted) else wanted
        self._factor = self._wanted.copy()
        self.state = np.zeros(0)

    def fit(self, u: Array, reach: Array) -> float:
        # A pair that cannot meet keeps a finite factor, and its rows then fall short.
        if isinstance(self._factor, np.ndarray):
            reached = np.matmul(u.T, reach, out=self._factor)
            np.divide(self._wanted, reached, out=reached, where=reached > 0)
        else:
            self._factor.data = divide(self._wanted.data, pair_sums(self._wanted, u, reach))
        return 0.0

    def times(self, u: Array) -> Array:
        return u @ self._factor

    def result(self) -> tuple[LevelTable, float]:
        """The table, exactly symmetric, and 0 to add to it."""
        return (self._factor + self._factor.T) / 2, 0.0


def pair_sums(pattern: sparse.csr_array, u: Array, reach: Array) -> Array:
    """`u.T @ reach`, at the entries of a sparse table."""
    rows, sums = np.repeat(np.arange(u.shape[1]), np.diff(pattern.indptr)), np.empty(pattern.nnz)
    first, second = np.ascontiguousarray(u.T), np.ascontiguousarray(reach.T)
    for start in range(0, pattern.nnz, _AT_A_TIME):
        part = slice(start, start + _AT_A_TIME)
        ends = first.take(rows[part], axis=0), second.take(pattern.indices[part], axis=0)
        sums[part] = np.einsum("ki,ki->k", *ends)
    return sums


def others(values: Array) -> Array:
    """For each column, the sum of all others. A subtraction would lose the small ones."""
    sums = np.zeros(values.shape)
    sums[..., 1:] = np.cumsum(values[..., :-1], axis=-1)
    sums[..., :-1] += np.cumsum(values[..., :0:-1], axis=-1)[..., ::-1]
    return sums
