"""A quadratic program that is already in arrays, handed straight to Clarabel.

CVXPY would compile it into the same arrays again, which takes longer than a small solve.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from .._common.arrays import Array
from .call import stopped


def solve_quadratic(
    curvature: sparse.csr_array,
    slope: Array,
    rows: sparse.csr_array,
    lowest: Array,
    options: Mapping[str, Any],
) -> tuple[Array, Array, int]:
    """Minimise `x @ curvature @ x + 2 slope @ x` where `rows @ x == 0` and `x >= lowest`.

    Returns `x`, the multipliers of its bounds, and the number of iterations.
    """
    chosen = clarabel.DefaultSettings()
    for name, value in {"verbose": False, **options}.items():
        setattr(chosen, name, value)
    count, size = rows.shape
    found = clarabel.DefaultSolver(
        sparse.triu(2 * curvature, format="csc"),
        2 * slope,
        sparse.vstack([rows, -sparse.eye_array(size, format="csr")], format="csr").tocsc(),
        np.concatenate([np.zeros(count), -lowest]),
        [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(size)],
        chosen,
    ).solve()
    if found.status != clarabel.SolverStatus.Solved:
        raise stopped("CLARABEL", str(found.status))
    return np.array(found.x), np.array(found.z[count:]), found.iterations
