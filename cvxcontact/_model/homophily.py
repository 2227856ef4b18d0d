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
from .._matrices.matrix import ContactMatrix
from .._matrices.tally import Overall, Tallies, extra_cross, homophily_of, proportionate
from .._solvers.system import Sums
from .evidence import by_own_levels
from .inputs import Inputs

Labelled: TypeAlias = float | dict[Hashable, float]
"""One number, or a number for each key of a form."""


@dataclass(frozen=True)
class HomophilyEquations:
    """An equation for each value. `cross` and `same` are its contacts under proportionate mixing.

    `codes` has the attribute's own level in each combined level.
    """

    attribute: Attribute
    codes: Array
    groups: int
    tallies: Tallies
    values: Array
    cross: Array
    same: Array

    @classmethod
    def of(cls, inputs: Inputs, attribute: Attribute, asked: float | Form) -> HomophilyEquations:
        """The equations for a homophily of one of the attributes."""
        codes = inputs.codes[inputs.position(attribute.name)]
        with located(f"homophily of {attribute.name!r}"):
            counted, values = tallies(asked, inputs.base.strata, tables_of(attribute).levels)
        cross, same = _expected(inputs, codes, counted)
        return cls(
            attribute,
            codes,
            groups=len(inputs.between),
            tallies=counted,
            values=values,
            cross=cross,
            same=same,
        )

    def under(self, inputs: Inputs) -> HomophilyEquations:
        """The same values, against the proportionate mixing of other inputs."""
        cross, same = _expected(inputs, self.codes, self.tallies)
        return replace(self, cross=cross, same=same)

    def __len__(self) -> int:
        return len(self.values)

    def only(self, keep: Array) -> HomophilyEquations:
        """Some of the equations."""
        return replace(
            self,
            tallies=self.tallies.only(keep),
            values=self.values[keep],
            cross=self.cross[keep],
            same=self.same[keep],
        )

    @property
    def is_number(self) -> bool:
        """Whether this is one number for all contacts, and not a form."""
        return isinstance(self.tallies, Overall)

    @cached_property
    def extra(self) -> Array:
        """Cross-level contacts beyond the proportionate ones."""
        return extra_cross(self.values, self.cross, self.same)

    @cached_property
    def counts_same(self) -> Array:
        """Count whichever kind is to be rarer: it keeps its digits, and is exactly 0 at h = -1."""
        return self.tallies.closed & (self.same - self.extra < self.cross + self.extra)

    @cached_property
    def targets(self) -> Array:
        """The contacts of the kind that is counted."""
        return np.where(self.counts_same, self.same - self.extra, self.cross + self.extra)

    @cached_property
    def unit(self) -> Array:
        """The contacts that one unit of homophily moves, on the side of 0 that was asked for."""
        asked = np.where(self.values >= 0, self.cross, self.same)
        return np.where(asked > 0, asked, self.cross + self.same)

    @cached_property
    def scales(self) -> Array:
        """Counts so small that an error relative to them is no larger an error in `h`."""
        rarer = np.minimum(self.cross, self.same)
        return np.maximum(np.where(rarer > 0, rarer, self.cross + self.same), 1e-3 * self.targets)

    @property
    def vacuous(self) -> Array:
        """Where there are no contacts for the homophily to move."""
        return (self.values != 0) & (self.extra == 0)

    @cached_property
    def sums(self) -> Sums:
        """The equations, over the combined levels."""
        axes, index = self.tallies.cells(self.counts_same, self.groups)
        return Sums.of(axes, index, self.targets, self.scales).for_levels(self.codes)

    def values_at(self, counts: Array) -> Array:
        """The homophily of a matrix in which the equations count so many contacts."""
        extra = np.where(self.counts_same, self.same - counts, counts - self.cross)
        values = homophily_of(extra, self.cross, self.same)
        return np.where(np.isnan(values), -divide(extra, self.unit), values)

    def values_of(self, cube: Array) -> Array:
        """The homophily of `T`, given by (group, level, other group, other level)."""
        cross, same = self.tallies.count(by_own_levels(cube.sum(axis=2), self.codes, 1, 2))
        return self.values_at(np.where(self.counts_same, same, cross))

    def per_unit(self, per_contact: Array) -> Array:
        """Derivatives by `h`, from derivatives by the targets."""
        slope = np.where(self.values >= 0, self.cross, self.same)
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
        names = []
        for key, value in zip(self.tallies.keys, self.values.tolist(), strict=True):
            place = "" if key is None else f" at {key!r}"
            names.append(f"homophily {value:.10g} for {self.attribute.name!r}{place}")
        return names


def _expected(inputs: Inputs, codes: Array, counted: Tallies) -> tuple[Array, Array]:
    return counted.count(proportionate(inputs.between, by_own_levels(inputs.shares, codes, 1)))


def has_pattern(attribute: Attribute) -> bool:
    """Whether `like` or a survey's fit says which levels meet, which excludes `Odds`."""
    tables = tables_of(attribute)
    return bool(tables.like or (tables.estimate and tables.estimate.has_pattern))


def warn_if_idle(equations: Sequence[HomophilyEquations]) -> None:
    """Warn of values that ask for nothing."""
    if idle := [name for e in equations if e.vacuous.any() for name in e.only(e.vacuous).names()]:
        warn(f"{listing(idle)} has no effect, as there are no such contacts to move")


def warn_if_measured_otherwise(
    asked: Sequence[HomophilyEquations], matrix: ContactMatrix, base_axes: Sequence[str]
) -> None:
    """Warn if a result's own proportionate mixing is not the one that the equations assumed."""
    for equations in asked:
        measured = observe(matrix, equations.attribute.name, base_axes).homophily(equations.tallies)
        if (off := (np.abs(measured - equations.values) > 1e-6) & ~equations.vacuous).any():
            warn(
                f"{equations.only(off).names()[0]} was asked for, but the result measures "
                f"{measured[off][0]:.3g}. It has the number of like contacts that was asked for, "
                "but without the dropped conditions the number to expect by chance has changed"
            )
