"""What a condition is. conditions.py states them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse

from .._arrays import Array, indicator
from .._lazy import cp
from .._solvers.system import Sums, reciprocal
from .homophily import HomophilyEquations
from .inputs import Inputs


@dataclass(frozen=True)
class Condition(ABC):
    """Linear equations that a meaningful matrix meets: for CVXPY, for Newton, and as a check."""

    inputs: Inputs
    homophily: tuple[HomophilyEquations, ...]

    tolerance: ClassVar[float] = 1e-7

    @abstractmethod
    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        """The equations, on the contacts `T` or on their ratio `U` to proportionate mixing."""

    def sums(self) -> list[Sums]:
        """The sums of `T` that it fixes. Empty if Newton's method meets it without being told."""
        return []

    @abstractmethod
    def residual(self, total: Array) -> float:
        """How far a matrix `T` is from meeting it, in the units of `tolerance`."""


class Margins(Condition):
    """A condition that says what some tables of sums of `T` must be."""

    @abstractmethod
    def margins(self, T: cp.Expression) -> Iterator[tuple[cp.Expression, Array]]:
        """Each table, and what it must equal. The check passes an array as `T`."""

    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        return [
            equal(count, target, np.where(target > 0, target, target.sum(axis=1, keepdims=True)))
            for count, target in self.margins(T)
        ]

    def residual(self, total: Array) -> float:
        return max(off_by(count, target) for count, target in self.margins(total))


def equal(count: cp.Expression, target: Array, size: Array) -> cp.Constraint:
    """`count == target`, divided by its size, so that a rare stratum is held as tightly as any."""
    inverse = reciprocal(size)
    return cp.multiply(inverse, count) == target * inverse


def counter(sums: Sums, inputs: Inputs) -> sparse.csr_array:
    """A row for each equation, that sums its cells of `T` in row-major order."""
    index = np.broadcast_to(sums.index.transpose(2, 0, 3, 1), inputs.shares.shape * 2)
    return indicator(index.ravel(), len(sums.targets))


def worst(error: Array, size: Array) -> float:
    """The largest relative error."""
    return float((np.abs(error) / np.maximum(size, 1e-290)).max(initial=0))


def off_by(table: Array | sparse.csr_array, target: Array | sparse.csr_array) -> float:
    """The largest error in a dense or a sparse table, relative to the total of its row."""
    largest = abs(table - target).max(axis=1)
    return worst(largest.toarray().ravel() if sparse.issparse(largest) else largest, target.sum(1))
