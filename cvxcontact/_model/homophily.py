"""The values of an attribute's homophily, as equations on counts of contacts."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias, cast

import numpy as np

from .._arrays import Array, divide
from .._errors import listing, located, warn
from .._matrices.attribute import Attribute, tables_of
from .._matrices.evidence.forms import Form, tallies
from .._matrices.labelled import observe
from .._matrices.matrix import ContactMatrix, parts_of
from .._matrices.tally import Overall, Tallies, extra_cross, homophily_of, proportionate
from .._solvers.entropy.scaling import others
from .._solvers.system import Sums
from .evidence import by_own_levels
from .inputs import Inputs

Labelled: TypeAlias = float | dict[Hashable, float]
"""One number, or a number for each key of a form."""


@dataclass(frozen=True)
class HomophilyEquations:
    """An equation for each value of one attribute's homophily."""

    inputs: Inputs
    attribute: Attribute
    tallies: Tallies
    values: Array

    @classmethod
    def of(cls, inputs: Inputs, attribute: Attribute, asked: float | Form) -> HomophilyEquations:
        """The equations for a homophily of one of the attributes."""
        groups = parts_of(inputs.base).strata.index
        with located(f"homophily of {attribute.name!r}"):
            return cls(inputs, attribute, *tallies(asked, groups, tables_of(attribute).levels))

    def __len__(self) -> int:
        return len(self.values)

    def only(self, keep: Array) -> HomophilyEquations:
        """Some of the equations."""
        return replace(self, tallies=self.tallies.only(keep), values=self.values[keep])

    @cached_property
    def codes(self) -> Array:
        """The attribute's own level in each combined level."""
        return self.inputs.codes[self.inputs.position(self.attribute.name)]

    @cached_property
    def expected(self) -> tuple[Array, Array]:
        """Each value's cross-level and same-level contacts under proportionate mixing."""
        between, shares = self.inputs.between, by_own_levels(self.inputs.shares, self.codes, 1)
        if self.is_number:
            return cross_and_same(between, shares[None])
        return self.tallies.count(proportionate(between, shares))

    @property
    def is_number(self) -> bool:
        """Whether this is one number for all contacts, and not a form."""
        return isinstance(self.tallies, Overall)

    @cached_property
    def extra(self) -> Array:
        """Cross-level contacts beyond the proportionate ones."""
        return extra_cross(self.values, *self.expected)

    @property
    def asked(self) -> tuple[Array, Array]:
        """The cross-level and the same-level contacts that the values ask for."""
        cross, same = self.expected
        return cross + self.extra, same - self.extra

    @cached_property
    def counts_same(self) -> Array:
        """Count whichever kind is to be rarer: it keeps its digits, and is exactly 0 at h = -1."""
        cross, same = self.asked
        return self.tallies.closed & (same < cross)

    @cached_property
    def targets(self) -> Array:
        """The contacts of the kind that is counted."""
        cross, same = self.asked
        return np.where(self.counts_same, same, cross)

    @cached_property
    def unit(self) -> Array:
        """The contacts that one unit of homophily moves, on the side of 0 that was asked for."""
        moved = np.where(self.values >= 0, *self.expected)
        return np.where(moved > 0, moved, sum(self.expected))

    @cached_property
    def scales(self) -> Array:
        """Counts so small that an error relative to them is no larger an error in `h`."""
        rarer = np.minimum(*self.expected)
        return np.maximum(np.where(rarer > 0, rarer, sum(self.expected)), 1e-3 * self.targets)

    @property
    def vacuous(self) -> Array:
        """Where there are no contacts for the homophily to move."""
        return (self.values != 0) & (self.extra == 0)

    @cached_property
    def sums(self) -> Sums:
        """The equations, over the combined levels."""
        axes, index = self.tallies.cells(self.counts_same, len(self.inputs.between))
        return Sums.of(axes, index, self.targets, self.scales).for_levels(self.codes)

    def values_at(self, counts: Array) -> Array:
        """The homophily of a matrix in which the equations count so many contacts."""
        cross, same = self.expected
        extra = np.where(self.counts_same, same - counts, counts - cross)
        values = homophily_of(extra, cross, same)
        return np.where(np.isnan(values), -divide(extra, self.unit), values)

    def values_of(self, total: Array) -> Array:
        """The homophily of a matrix `T`."""
        by_level = by_own_levels(self.inputs.cube(total).sum(axis=2), self.codes, 1, 2)
        cross, same = self.tallies.count(by_level)
        return self.values_at(np.where(self.counts_same, same, cross))

    def off_by(self, measured: Array) -> float:
        """The largest gap to some measured values."""
        return float(np.abs(measured - np.where(self.vacuous, 0, self.values)).max())

    def per_unit(self, per_contact: Array) -> Array:
        """Derivatives by `h`, from derivatives by the targets."""
        slope = np.where(self.values >= 0, *self.expected)
        return np.where(slope > 0, per_contact, 0) * np.where(self.counts_same, slope, -slope)

    def labelled(self, values: Array) -> Labelled:
        """A number, or a dict by key: one of `values` for each equation."""
        by_key = dict(zip(self.tallies.keys, (values + 0.0).tolist(), strict=True))
        return by_key[None] if self.is_number else by_key

    def as_argument(self) -> float | Form:
        """The values, as an attribute takes them."""
        values = self.labelled(self.values)
        if not isinstance(values, dict):
            return values
        return type(cast(Form, self.attribute.homophily))(values)

    def names(self) -> list[str]:
        """Each equation in words."""
        places = ["" if key is None else f" at {key!r}" for key in self.tallies.keys]
        pairs = zip(self.values.tolist(), places, strict=True)
        return [f"homophily {h:.10g} for {self.attribute.name!r}{place}" for h, place in pairs]


def cross_and_same(between: Array, shares: Array) -> tuple[Array, Array]:
    """Cross-level and same-level contacts under proportionate mixing, for each draw of `shares`.

    No table of pairs of levels is formed, since there may be a million levels.
    """
    reach = between @ shares
    return (others(shares) * reach).sum(axis=(1, 2)), (shares * reach).sum(axis=(1, 2))


def has_pattern(attribute: Attribute) -> bool:
    """Whether `like` or a survey's fit says which levels meet, which excludes `Odds`."""
    tables = tables_of(attribute)
    return bool(tables.like or (tables.estimate and tables.estimate.has_pattern))


def warn_if_idle(equations: Sequence[HomophilyEquations]) -> None:
    """Warn of values that ask for nothing."""
    if idle := [name for e in equations if e.vacuous.any() for name in e.only(e.vacuous).names()]:
        warn(f"{listing(idle)} has no effect, as there are no such contacts to move")


def warn_if_measured_otherwise(asked: Sequence[HomophilyEquations], matrix: ContactMatrix) -> None:
    """Warn if a result's own proportionate mixing is not the one that the equations assumed."""
    for equations in asked:
        observed = observe(matrix, equations.attribute.name, equations.inputs.base.axes)
        measured = observed.homophily(equations.tallies)
        if (off := (np.abs(measured - equations.values) > 1e-6) & ~equations.vacuous).any():
            warn(
                f"{equations.only(off).names()[0]} was asked for, but the result measures "
                f"{measured[off][0]:.3g}. It has the number of like contacts that was asked for, "
                "but without the dropped conditions the number to expect by chance has changed"
            )
