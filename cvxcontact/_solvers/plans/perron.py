"""The largest eigenvalue of a matrix with no negative entry, and its two eigenvectors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._arrays import Array

_TRACE = 1e-13  # of the largest entry. Added to all, it makes the eigenvectors unique and positive.
_TOLERANCE = 1e-9
_MOST_FACTORINGS, _STEPS = 60, 4


class Perron(NamedTuple):
    """`left @ right` is 1, so the value's derivative in a cell is `left[i] * right[j]`."""

    value: float
    left: Array
    right: Array


def perron(matrix: Array, near: Perron | None = None) -> Perron:
    """By Noda's iteration, which is several times faster than `eig` if it starts `near`.

    No eigenvalue exceeds the largest of `(matrix @ x) / x`, for any positive `x`. Inverse
    iteration, shifted by that bound, keeps `x` positive and brings the bound down to the answer.
    """
    size, largest = len(matrix), matrix.max()
    if largest == 0:
        return Perron(0.0, np.ones(size), np.full(size, 1 / size))
    matrix = matrix / largest + _TRACE
    left, right = (np.ones(size), np.ones(size)) if near is None else near[1:]
    for _ in range(_STEPS):
        left, right = left @ matrix, matrix @ right
    for _ in range(_MOST_FACTORINGS):
        left, right = left / (left @ right) * right.sum(), right / right.sum()
        image = matrix @ right
        value = left @ image
        bounds = (image / right).max(), (left @ matrix / left).max()
        if max(bounds) <= value * (1 + _TOLERANCE):
            break
        shifted = -matrix
        shifted.flat[:: size + 1] += min(bounds) * (1 + _TOLERANCE / 10)
        factors, pivots, _ = lapack.dgetrf(shifted.T, overwrite_a=True)
        for _ in range(_STEPS):
            left = np.abs(lapack.dgetrs(factors, pivots, left)[0])
            right = np.abs(lapack.dgetrs(factors, pivots, right, trans=1)[0])
    return Perron(float(value * largest), left / (left @ right), right)
