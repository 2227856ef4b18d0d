"""The conditions that make a stratified matrix meaningful (Kadelka 2023).

`T[a, b] = N_a C*[a, b]` counts the contacts between strata `a` and `b`, and `U = T / T0` compares
them with proportionate mixing. `U` is the variable, and is non-negative.

A condition states its CVXPY `constraints`, or the `margins` of `T` that must equal a table. Every
result is checked by its `residual`, and Newton's method reads the `sums` that it fixes.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._arrays import Array, divide
from .._lazy import cp
from .._solvers.system import Sums
from .condition import Condition, Margins, counter, equal, off_by, worst


class Reciprocity(Condition):
    """(a) Stratum `a` has as many contacts with `b` as `b` has with `a`. `T0` is symmetric."""

    tolerance = 1e-12

    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        return [cp.upper_tri(U) == cp.upper_tri(U.T)]

    def residual(self, total: Array) -> float:
        return 2 * worst(total - total.T, total + total.T)


class Totals(Margins):
    """(b) A person makes as many contacts as their group does, times their relative activity."""

    def margins(self, T: cp.Expression) -> Iterator[tuple[cp.Expression, Array]]:
        yield T @ np.ones((self.inputs.size, 1)), self.inputs.row_totals.reshape(-1, 1)


class Pattern(Margins):
    """(c) Summed over the attributes, the contacts between two groups are the base matrix's."""

    def margins(self, T: cp.Expression) -> Iterator[tuple[cp.Expression, Array]]:
        in_group = self.inputs.in_group
        yield in_group @ T @ in_group.T, self.inputs.between

    def residual(self, total: Array) -> float:
        # The same sums without sparse matrices, which would add a twentieth to a small solve.
        return off_by(self.inputs.cube(total).sum(axis=1).sum(axis=2), self.inputs.between)


class Homophily(Condition):
    """(d) Each value of homophily fixes how many of its contacts join like, or unlike, people."""

    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        return [
            equal(counter(sums, self.inputs) @ cp.vec(T, order="C"), sums.targets, sums.scales)
            for sums in self.sums()
        ]

    def sums(self) -> list[Sums]:
        return [equations.sums for equations in self.homophily]

    def residual(self, total: Array) -> float:
        return float(np.max([e.off_by(e.values_of(total)) for e in self.homophily]))


class Mixing(Margins):
    """Summed over the groups, the contacts between two levels are those of the matrix `M`."""

    def margins(self, T: cp.Expression) -> Iterator[tuple[cp.Expression, Array]]:
        for M in self.inputs.mixing:
            at_level = self.inputs.at_level(M.codes)
            yield at_level @ T @ at_level.T, M.contacts

    def sums(self) -> list[Sums]:
        mixing = self.inputs.mixing
        return [Sums.symmetric_margin("vw", M.contacts).for_levels(M.codes) for M in mixing]


class Reported(Margins):
    """Each level makes its reported share of its group's contacts with each group."""

    def margins(self, T: cp.Expression) -> Iterator[tuple[cp.Expression, Array]]:
        for table in self.inputs.reported:
            with_groups = self.inputs.in_stratum(table.codes) @ T @ self.inputs.in_group.T
            yield with_groups, table.contacts.reshape(with_groups.shape)

    def sums(self) -> list[Sums]:
        return [Sums.margin("ivj", e.contacts).for_levels(e.codes) for e in self.inputs.reported]


class Proportionality(Condition):
    """(b2) Strata that differ only in neutral attributes have rows in the ratio of their activity.

    The rows of `C0` have that ratio, so the rows of `U` are equal.
    """

    def constraints(self, T: cp.Expression, U: cp.Expression) -> list[cp.Constraint]:
        later = self.inputs.later_twins
        return [U[later] == U[self.inputs.twins[later]]]

    def residual(self, total: Array) -> float:
        weights, later = (
            (self.inputs.people * self.inputs.activity)[:, None],
            self.inputs.later_twins,
        )
        rows, twin_rows = (divide(total[a], weights[a]) for a in (later, self.inputs.twins[later]))
        return worst(rows - twin_rows, twin_rows.sum(axis=1, keepdims=True))


CONDITIONS: dict[str, type[Condition]] = {
    "reciprocity": Reciprocity,
    "totals": Totals,
    "pattern": Pattern,
    "homophily": Homophily,
    "mixing": Mixing,
    "reported": Reported,
    "proportionality": Proportionality,
}
