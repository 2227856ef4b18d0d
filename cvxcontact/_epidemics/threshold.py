"""What the next-generation matrix says of an epidemic, without simulating it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._common.arrays import Array, as_number
from .._common.errors import SolveError
from .._values.matrix import ContactMatrix, checked_matrix, parts_of
from .by_stratum import infection_rates


def reproduction_number(
    matrix: ContactMatrix,
    transmission: float,
    recovery: float,
    *,
    susceptibility: Any = None,
    infectiousness: Any = None,
) -> float:
    """The largest eigenvalue of the next-generation matrix.

    Parameters
    ----------
    matrix : ContactMatrix
    transmission : float
        The chance of infection per contact with an infectious person.
    recovery : float
        The rate of recovery, per day.
    susceptibility, infectiousness : dict, Series or list, optional
        Factors by stratum, 1 where none is given, as in `{"vaccinated": {True: 0.3}}`.

    Examples
    --------
    >>> round(cc.reproduction_number(cc.ContactMatrix([[10]], [1000]), 0.05, 0.2), 6)
    2.5
    """
    rates = _per_case(matrix, transmission, recovery, susceptibility, infectiousness)
    return _largest_eigenvalue(rates, matrix)


def final_size(
    matrix: ContactMatrix,
    transmission: float,
    recovery: float,
    *,
    susceptibility: Any = None,
    infectiousness: Any = None,
) -> pd.Series:
    """The share of each stratum that an SIR epidemic infects, from a tiny seed in every stratum.

    The arguments are those of `reproduction_number`. Empty strata get 0.

    Examples
    --------
    >>> cc.final_size(cc.ContactMatrix([[10]], [1000]), 0.04, 0.2).round(4).tolist()
    [0.7968]
    """
    rates = _per_case(matrix, transmission, recovery, susceptibility, infectiousness)
    shares = np.full(len(rates), float(_largest_eigenvalue(rates, matrix) > 1))
    # z = 1 - exp(-rates z) is concave, so Newton's method falls from 1 to its largest root.
    for _ in range(200):
        gap = shares + np.expm1(-rates @ shares)
        if np.abs(gap).max() < 1e-15 or np.abs(gap).max() < 1e-14 * shares.max():
            return pd.Series(shares * (shares > 1e-13), index=matrix.strata, name="final size")
        slope = np.eye(len(rates)) - np.exp(-rates @ shares)[:, None] * rates
        shares = (shares - np.linalg.solve(slope, gap)).clip(0, 1)
    raise SolveError("the final-size equation did not converge: use simulate_sir instead")


def _per_case(matrix: Any, transmission: float, recovery: float, *factors: Any) -> Array:
    """The next-generation matrix, in shares of each stratum."""
    rates = infection_rates(checked_matrix(matrix, "matrix"), transmission, *factors)
    return rates / as_number(recovery, "recovery", positive=True)


def _largest_eigenvalue(rates: Array, matrix: ContactMatrix) -> float:
    made = parts_of(matrix).people[:, None] * parts_of(matrix).contacts
    if np.allclose(made, made.T, rtol=1e-11, atol=0):  # then it is similar to a symmetric matrix
        return float(np.linalg.eigvalsh(np.sqrt(rates) * np.sqrt(rates.T))[-1])
    return float(np.abs(np.linalg.eigvals(rates)).max())
