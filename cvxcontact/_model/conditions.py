"""The conditions that make a stratified matrix meaningful (Kadelka 2023).

`T[a, b] = N_a C*[a, b]` counts the contacts between strata `a` and `b`, and `U = T / T0` compares
them with proportionate mixing. `U` is the variable, and is non-negative.

Each condition gives its CVXPY `constraints`, the `sums` that it fixes for Newton's method, and the
`residual` by which every result is checked. `stratify_factored` never forms `T`, so it hands its
own sums to the condition's `gap`.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._arrays import Array, divide
from .._lazy import cp
from .._matrices.evidence.forms import Form
from .._solvers.system import Sums
from .condition import Condition, counter, equal, largest_in_rows, worst
from .evidence import by_own_levels
from .homophily import HomophilyEquations
from .inputs import Inputs


class Reciprocity(Condition):
    """(a) Stratum `a` has as many contacts with `b` as `b` has with `a`. `T0` is symmetric."""

    name, tolerance, built_in = "reciprocity", 1e-12, True

    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        return [cp.upper_tri(U) == cp.upper_tri(U.T)]

    def residual(self, total: Array) -> float:
        return 2 * worst(total - total.T, total + total.T)


class Totals(Condition):
    """(b) A person makes as many contacts as their group does, times their relative activity."""

    name, built_in = "totals", True

    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        return [equal(cp.sum(T, axis=1), self.inputs.row_totals.ravel())]

    def sums(self) -> list[Sums]:
        return [Sums.margin("iv", self.inputs.row_totals)]

    def residual(self, total: Array) -> float:
        return self.gap(total.sum(axis=1))

    def gap(self, row_sums: Array) -> float:
        wanted = self.inputs.row_totals.ravel()
        return worst(row_sums.ravel() - wanted, wanted)

    def implied(self, kept: Collection[str]) -> Sequence[int] | Array:
        groups, width = self.inputs.shares.shape
        largest = np.arange(groups) * width + self.inputs.shares.argmax(axis=1)
        return largest if "pattern" in kept else []


class Pattern(Condition):
    """(c) Summed over the attributes, the contacts between two groups are the base matrix's."""

    name, built_in = "pattern", True

    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        in_group = self.inputs.in_group
        return [equal(in_group @ T @ in_group.T, self.inputs.between)]

    def sums(self) -> list[Sums]:
        return [Sums.margin("ij", self.inputs.between)]

    def residual(self, total: Array) -> float:
        return self.gap(self.inputs.cube(total).sum(axis=1).sum(axis=2))

    def gap(self, blocks: Array) -> float:
        wanted = self.inputs.between
        return worst(blocks - wanted, wanted.sum(axis=1, keepdims=True))

    def implied(self, kept: Collection[str]) -> Sequence[int] | Array:
        below = np.tri(len(self.inputs.between), k=-1)
        return np.flatnonzero(below) if "reciprocity" in kept else []


@dataclass(frozen=True)
class Homophily(Condition):
    """(d) Each value of homophily fixes how many of its contacts join like, or unlike, people."""

    equations: tuple[HomophilyEquations, ...]

    name = "homophily"

    @property
    def applies(self) -> bool:
        return bool(self.equations)

    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        return [
            equal(counter(e.sums, self.inputs) @ cp.vec(T, order="C"), e.targets, e.scales)
            for e in self.equations
        ]

    def sums(self) -> list[Sums]:
        return [e.sums for e in self.equations]

    def residual(self, total: Array) -> float:
        cube = self.inputs.cube(total)
        return self.gap(np.concatenate([part.values_of(cube) for part in self.equations]))

    def gap(self, measured: Array) -> float:
        wanted = [np.where(part.vacuous, 0, part.values) for part in self.equations]
        return float(np.abs(measured - np.concatenate(wanted)).max())


class Mixing(Condition):
    """Summed over the groups, the contacts between two levels are those of the matrix `M`."""

    name = "mixing"

    @property
    def applies(self) -> bool:
        return bool(self.inputs.mixing)

    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        levels = [
            (self.inputs.at_level(table.codes), table.contacts) for table in self.inputs.mixing
        ]
        return [equal(at_level @ T @ at_level.T, M, self._sizes(M)) for at_level, M in levels]

    def sums(self) -> list[Sums]:
        mixing = self.inputs.mixing
        return [
            Sums.symmetric_margin("vw", table.contacts).for_levels(table.codes) for table in mixing
        ]

    def residual(self, total: Array) -> float:
        pairs = self.inputs.cube(total).sum(axis=0).sum(axis=1)
        tables = [by_own_levels(pairs, mixing.codes, 0, 1) for mixing in self.inputs.mixing]
        return self.gap(tables)

    def gap(self, tables: Sequence[Array | sparse.csr_array]) -> float:
        return max(
            worst(largest_in_rows(table - mixing.contacts), mixing.contacts.sum(axis=1))
            for table, mixing in zip(tables, self.inputs.mixing, strict=True)
        )

    def implied(self, kept: Collection[str]) -> Sequence[int] | Array:
        below = [np.tri(len(table.contacts), k=-1) for table in self.inputs.mixing]
        return np.flatnonzero(np.concatenate(below, axis=None)) if "reciprocity" in kept else []

    @staticmethod
    def _sizes(M: Array) -> Array:
        return np.where(M > 0, M, M.sum(axis=1, keepdims=True))


class Reported(Condition):
    """Each level makes its reported share of its group's contacts with each group."""

    name = "reported"

    @property
    def applies(self) -> bool:
        return bool(self.inputs.reported)

    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        inputs, constraints = self.inputs, []
        for table in inputs.reported:
            with_groups = inputs.in_stratum(table.codes) @ T @ inputs.in_group.T
            sizes = np.where(table.contacts > 0, table.contacts, inputs.between[:, None])
            shape = with_groups.shape
            constraints += [equal(with_groups, table.contacts.reshape(shape), sizes.reshape(shape))]
        return constraints

    def sums(self) -> list[Sums]:
        return [Sums.margin("ivj", e.contacts).for_levels(e.codes) for e in self.inputs.reported]

    def residual(self, total: Array) -> float:
        with_groups, reported = self.inputs.cube(total).sum(axis=3), self.inputs.reported
        pairs = [(by_own_levels(with_groups, table.codes, 1), table.contacts) for table in reported]
        return max(worst(sums - Y, Y.sum(axis=2, keepdims=True)) for sums, Y in pairs)


class Proportionality(Condition):
    """(b2) Strata that differ only in neutral attributes have rows in the ratio of their activity.

    The rows of `C0` have that ratio, so the rows of `U` are equal.
    """

    name = "proportionality"

    @property
    def applies(self) -> bool:
        return self._followers.size > 0

    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        return [U[self._followers] == U[self.inputs.twins[self._followers]]]

    def residual(self, total: Array) -> float:
        weights = (self.inputs.people * self.inputs.activity)[:, None]
        rows, twin_rows = (
            divide(total[strata], weights[strata])
            for strata in (self._followers, self.inputs.twins[self._followers])
        )
        return worst(rows - twin_rows, twin_rows.sum(axis=1, keepdims=True))

    @property
    def _followers(self) -> Array:
        return np.flatnonzero(self.inputs.twins != np.arange(self.inputs.size))


def conditions_of(inputs: Inputs) -> list[Condition]:
    """Every condition, whether it applies or not."""
    asked = [(a, a.homophily) for a in inputs.attributes if isinstance(a.homophily, float | Form)]
    equations = (HomophilyEquations.of(inputs, *pair) for pair in asked)
    return [
        Reciprocity(inputs),
        Totals(inputs),
        Pattern(inputs),
        Homophily(inputs, tuple(filter(len, equations))),
        Mixing(inputs),
        Reported(inputs),
        Proportionality(inputs),
    ]


KINDS = {kind.name: kind for kind in Condition.__subclasses__()}
"""Each kind of condition, by name."""
