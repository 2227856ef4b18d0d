"""A matrix over groups and very many levels, held as its factors."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .. import _display as display
from .._arrays import Array, divide
from .._errors import InputError, unknown
from .._labels.align import Strata
from .._labels.labels import extended, find
from .._solvers.entropy.scaling import LevelTable, others
from .labelled import LabelledMatrix
from .matrix import ContactMatrix, from_parts
from .record.events import Collapsed
from .record.steps import GIVEN, Record

MOST_IN_FULL = 4096
"""The most strata of a matrix that is formed from factors."""


class Factors(NamedTuple):
    """`T[(i,v),(j,w)] = A_ij B_vw u_iv u_jw`, with the labels and the people.

    `B` is `of_levels`, dense or sparse, plus `unlike` for any two different levels.
    """

    groups: Strata
    levels: pd.Index
    people: Array
    of_groups: Array
    of_strata: Array
    of_levels: LevelTable
    unlike: float

    def spread(self, values: Array) -> Array:
        """`values @ B`."""
        product = values @ self.of_levels
        return product + self.unlike * others(values) if self.unlike else product

    def contacts_with(self, values: Array) -> Array:
        """`T @ values`, both by (group, level)."""
        return self.of_strata * (self.of_groups @ self.spread(self.of_strata * values))

    def between_groups(self) -> Array:
        """`T` summed over the levels."""
        return self.of_groups * (self.spread(self.of_strata) @ self.of_strata.T)

    def level_table(self) -> Array:
        """`B` in full."""
        table = self.of_levels
        table = table if isinstance(table, np.ndarray) else table.toarray()
        return table + self.unlike * (1 - np.eye(len(table))) if self.unlike else table


class FactoredMatrix(LabelledMatrix):
    """Mean contacts by group and level, never formed in full. Made by `stratify_factored`.

    Its strata are in the order of a `ContactMatrix`: the base's groups vary slowest.
    """

    def __init__(self, factors: Factors, record: Record = GIVEN) -> None:
        self._factors, self._people, self._record = factors, factors.people.ravel(), record
        index = extended(factors.groups.index, [factors.levels])
        self._strata = replace(factors.groups, index=index)

    @property
    def totals(self) -> pd.Series:
        """The daily contacts of one person in each stratum."""
        totals = self.to_operator() @ np.ones(len(self._strata.index))
        return pd.Series(totals, self.strata, name="contacts")

    def collapse(self, axis: str) -> ContactMatrix:
        """Remove the attribute, for the base; or the base's axis, for the matrix between levels."""
        factors = self._factors
        if axis not in self.axes:
            raise unknown("axis", axis, self.axes)
        if axis == self.axes[-1]:
            total = factors.between_groups()
            people, strata = factors.people.sum(axis=1), factors.groups
        elif len(self.axes) > 2:
            return self.to_matrix().collapse(axis)
        else:
            _check_size(len(factors.levels), 2 * MOST_IN_FULL)
            over_groups = factors.of_strata.T @ factors.of_groups @ factors.of_strata
            total = factors.level_table() * over_groups
            people, strata = factors.people.sum(axis=0), Strata(factors.levels)
        record = self._record.then(Collapsed(axis))
        return from_parts(divide((total + total.T) / 2, people[:, None]), people, strata, record)

    def block(self, participant: Hashable, contact: Hashable) -> pd.DataFrame:
        """Mean contacts of each group (rows) in one level with each group in another."""
        factors, index = self._factors, self._factors.groups.index
        v, w = (find(level, factors.levels, self.axes[-1]) for level in (participant, contact))
        rows = divide(factors.of_strata[:, v], factors.people[:, v])
        between = factors.of_levels[v, w]
        if v != w:
            between += factors.unlike
        means = between * factors.of_groups * np.outer(rows, factors.of_strata[:, w])
        return pd.DataFrame(means, index.copy(), index.copy())

    def to_operator(self) -> sparse.linalg.LinearOperator:
        """The mean contacts as a SciPy `LinearOperator`, with participants in rows."""
        factors, inverse = self._factors, divide(1, self._factors.people)

        def times(values: Array) -> Array:
            return (inverse * factors.contacts_with(values.reshape(inverse.shape))).ravel()

        def transposed_times(values: Array) -> Array:
            return factors.contacts_with(inverse * values.reshape(inverse.shape)).ravel()

        shape = inverse.size, inverse.size
        return sparse.linalg.LinearOperator(shape, times, transposed_times, dtype=float)

    def to_matrix(self) -> ContactMatrix:
        """The same as a `ContactMatrix`, for up to 4,096 strata."""
        factors, people = self._factors, self._people.copy()
        _check_size(len(people), MOST_IN_FULL)
        total = np.kron(factors.of_groups, factors.level_table())
        total *= np.outer(factors.of_strata, factors.of_strata)
        return from_parts(divide(total, people[:, None]), people, self._strata, self._record)

    def __repr__(self) -> str:
        size, width = self._factors.people.shape
        title = (
            f"FactoredMatrix: {size:,} x {width:,} strata ({' x '.join(self.axes)}), population "
            f"{self._people.sum():,.0f}, reciprocal"
        )
        return display.as_text(title, pd.concat([self.population, self.totals], axis=1), 8)


def factors_of(matrix: FactoredMatrix) -> Factors:
    """A matrix's own factors, for the rest of the package."""
    return matrix._factors


def _check_size(strata: int, most: int) -> None:
    if strata > most:
        raise InputError(
            f"{strata:,} strata are more than the {most:,} that are formed in full: use block, "
            "collapse or to_operator"
        )
