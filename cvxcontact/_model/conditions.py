"""The conditions that make a stratified matrix meaningful (Kadelka 2023).

`T[a, b] = N_a C*[a, b]` counts the contacts between strata `a` and `b`, and `U = T / T0` compares
them with proportionate mixing. `U` is the variable, and is non-negative. Each equation is divided
by its own size, so that a rare stratum is held as tightly as a common one.
"""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from .._solvers.system import reciprocal
from .demands import Demands


def reciprocity(U: cp.Expression) -> list[cp.Constraint]:
    """(a) Stratum `a` has as many contacts with `b` as `b` has with `a`. `T0` is symmetric."""
    return [cp.upper_tri(U) == cp.upper_tri(U.T)]


def totals(T: cp.Expression, demands: Demands) -> list[cp.Constraint]:
    """(b) A person makes as many contacts as their group does, times their relative activity."""
    return [_equal(cp.sum(T, axis=1), demands.row_totals, demands.row_totals)]


def pattern(T: cp.Expression, demands: Demands) -> list[cp.Constraint]:
    """(c) Summed over the attributes, the contacts between two groups are the base matrix's."""
    blocks = demands.members.T @ T @ demands.members
    return [_equal(blocks, demands.between, demands.between)]


def homophily(T: cp.Expression, demands: Demands) -> list[cp.Constraint]:
    """(d) Each value of homophily fixes how many of its contacts join like, or unlike, people."""
    if not demands.equations:
        return []
    system = demands.system()
    return [_equal(demands.masks() @ cp.vec(T, order="C"), system.targets, system.scales)]


def proportionality(U: cp.Expression, demands: Demands) -> list[cp.Constraint]:
    """(b2) Strata that differ only in neutral attributes have rows in the ratio of their activity.

    The rows of `C0` have that ratio, so the rows of `U` are equal.
    """
    followers = np.flatnonzero(demands.twins != np.arange(demands.size))
    return [U[followers] == U[demands.twins[followers]]] if followers.size else []


def _equal(count: cp.Expression, target: np.ndarray, size: np.ndarray) -> cp.Constraint:
    return cp.multiply(reciprocal(size), count) == target * reciprocal(size)
