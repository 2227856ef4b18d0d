"""The linear conditions as plain arrays, for the solvers that do not go through CVXPY."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._common.arrays import Array, divide


@dataclass(frozen=True)
class System:
    """Conditions on `T`, the symmetric matrix of contacts between strata.

    A stratum is a (group, level). Block `(i, j)` of `T` sums to `between[i, j]`, and a stratum's
    row to its share of its group's contacts. Equation `k` sums the cells in `masks[k]`, over the
    rows of group `groups[k]` (of all groups if that is -1), to `targets[k]`.
    """

    between: Array  # group, group
    shares: Array  # group, level
    masks: Array  # equation, level, level
    groups: Array  # equation
    targets: Array  # equation
    scales: Array  # equation: the count against which its error is judged

    @property
    def row_totals(self) -> Array:
        """The contacts that each (group, level) makes."""
        return self.between.sum(axis=1)[:, None] * self.shares

    def rows_of(self, equation: int) -> Array:
        """The groups whose contacts an equation counts."""
        group = self.groups[equation]
        return (np.arange(len(self.between)) == group) | (group < 0)

    def forbidden(self) -> Array:
        """The cells (group, level, group, level) that an equation with target zero empties."""
        size, width = self.shares.shape
        made: Array = np.zeros((size, width, 1, width), dtype=bool)
        for equation in np.flatnonzero(self.targets == 0).tolist():
            made[self.rows_of(equation), :, 0] |= self.masks[equation]
        return made | made.transpose(2, 3, 0, 1)


class Iteration(NamedTuple):
    """One row of a solve's history."""

    objective: float
    change: float
    status: str


def ceilings(between: Array, row_totals: Array, group: Array, a: Array, b: Array) -> Array:
    """The most contacts that cells `(a, b)` could hold: the least of their block and two rows.

    Measured in these units every cell lies between 0 and 1, however rare its strata are.
    """
    rows = np.minimum(row_totals[..., a], row_totals[..., b])
    return np.minimum(rows, between[group[a], group[b]])


def reciprocal(values: Array) -> Array:
    """`1 / values`, and 0 for 0: the factor that brings an equation's right-hand side to 1."""
    return divide(1.0, values)
