"""What a condition is. conditions.py states them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse

from .._arrays import Array, indicator
from .._lazy import cp
from .._solvers.system import Sums, reciprocal
from .inputs import Inputs


@dataclass(frozen=True)
class Condition(ABC):
    """Linear equations that a meaningful matrix meets: for CVXPY, for Newton, and as a check."""

    inputs: Inputs

    name: ClassVar[str]
    tolerance: ClassVar[float] = 1e-7
    built_in: ClassVar[bool] = False
    """Whether Newton's method is built on it, and so cannot run without it."""

    @property
    def applies(self) -> bool:
        """Whether the inputs ask for it."""
        return True

    @abstractmethod
    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        """The equations, on the contacts `T` or on their ratio `U` to proportionate mixing."""

    def sums(self) -> list[Sums]:
        """The sums of `T` that it fixes. Empty if the entropy solution meets it by itself."""
        return []

    @abstractmethod
    def residual(self, total: Array) -> float:
        """How far a matrix `T` is from meeting it, in the units of `tolerance`."""

    def implied(self, kept: Collection[str]) -> Sequence[int] | Array:
        """The equations, in row-major order, that follow from the other conditions in `kept`.

        Naming them is optional. It spares the solvers some work, and some rounding errors.
        """
        return []


def equal(count: cp.Expression, target: Array, size: Array | None = None) -> cp.Constraint:
    """`count == target`, divided by its size, so that a rare stratum is held as tightly as any."""
    inverse = reciprocal(target if size is None else size)
    return cp.multiply(inverse, count) == target * inverse


def counter(sums: Sums, inputs: Inputs) -> sparse.csr_array:
    """A row for each equation, that sums its cells of `T` in row-major order."""
    size, width = inputs.shares.shape
    index = np.broadcast_to(sums.index.transpose(2, 0, 3, 1), (size, width) * 2)
    return indicator(index.ravel(), len(sums.targets))


def worst(error: Array, size: Array) -> float:
    """The largest relative error."""
    return float((np.abs(error) / np.maximum(size, 1e-290)).max(initial=0))


def largest_in_rows(errors: Array | sparse.csr_array) -> Array:
    """The size of each row's largest entry, in a dense or a sparse table."""
    largest = abs(errors).max(axis=1)
    return largest.toarray().ravel() if sparse.issparse(largest) else largest
