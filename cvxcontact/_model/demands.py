"""What a base matrix and its attributes demand of the result, as numbers.

Every solver and the final check take their targets and masks from here.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._common.arrays import Array, divide
from .._common.errors import InputError, listing, located
from .._parsing.labels import extended, order_of, refuse_repeats
from .._solvers.system import System
from .._values import balancing
from .._values.attribute import Attribute
from .._values.forms import tallies
from .._values.matrix import ContactMatrix, checked_matrix
from .._values.tally import Tally, extra_cross, homophily_of, proportionate
from . import limits


@dataclass(frozen=True)
class Equation:
    """One value of homophily, as `sum(mask * T) = target`.

    `cross` and `same` are the tally's contacts under proportionate mixing.
    """

    attribute: str
    tally: Tally
    homophily: float
    cross: float
    same: float

    @property
    def extra(self) -> float:
        """Cross-level contacts beyond the proportionate ones."""
        return extra_cross(self.homophily, self.cross, self.same)

    @property
    def counts_same(self) -> bool:
        """Count whichever kind is to be rarer: it keeps its digits, and is exactly 0 at h = -1."""
        return self.tally.closed and self.same - self.extra < self.cross + self.extra

    @property
    def mask(self) -> Array:
        return self.tally.same if self.counts_same else self.tally.cross

    @property
    def target(self) -> float:
        return self.same - self.extra if self.counts_same else self.cross + self.extra

    @property
    def unit(self) -> float:
        """The contacts that one unit of homophily moves, on the side of 0 that was asked for."""
        return (self.cross if self.homophily >= 0 else self.same) or self.cross or self.same

    @property
    def scale(self) -> float:
        """A count so small that an error relative to it is no larger an error in `h`."""
        return max(min(self.cross or self.same, self.same or self.cross), 1e-3 * self.target)

    @property
    def vacuous(self) -> bool:
        """Whether there are no contacts for this homophily to move."""
        return self.homophily != 0 and self.extra == 0

    def homophily_at(self, count: float) -> float:
        """The homophily of a matrix that has `count` contacts in the mask."""
        extra = self.same - count if self.counts_same else count - self.cross
        value = float(homophily_of(extra, self.cross, self.same))
        return -float(divide(extra, self.unit)) if math.isnan(value) else value

    def __str__(self) -> str:
        where = "" if self.tally.key is None else f" at {self.tally.key!r}"
        return f"homophily {self.homophily:.10g} for {self.attribute!r}{where}"


class Demands:
    """A base matrix and attributes, joined. A *level* here combines one of each attribute."""

    def __init__(self, base: ContactMatrix, attributes: Sequence[Attribute]) -> None:
        self.base = checked_matrix(base, "base")
        self.attributes = _checked_attributes(attributes, base)
        shape = [len(attribute._levels) for attribute in attributes]
        self.size = len(base._people) * math.prod(shape)
        limits.check(self.size, limits.NEWTON)
        index = base._strata.index
        self.strata = replace(base._strata, index=extended(index, [a._levels for a in attributes]))
        self.codes = np.indices(shape).reshape(len(shape), -1)
        """Each attribute's own level, in each level."""
        self.between = balancing.balanced_contacts(base._contacts, base._people)
        self.balancing = balancing.total_change(base._contacts, base._people, self.between, index)

        prevalence, activity = self._prevalence_and_activity()
        mean = (prevalence * activity).sum(axis=1, keepdims=True)
        self.people = (base._people[:, None] * prevalence).ravel()
        self.activity = divide(activity, mean, 1.0).ravel()
        self.shares = divide(prevalence * activity, mean)
        self.group = np.repeat(np.arange(len(index)), self.codes.shape[1])
        self.equations = self._equations()

    def _prevalence_and_activity(self) -> tuple[Array, Array]:
        strata, people = self.base._strata, self.base._people
        prevalence = np.ones((len(people), self.codes.shape[1]))
        activity = prevalence.copy()
        names = [attribute.name for attribute in self.attributes]
        for attribute, codes in zip(self.attributes, self.codes, strict=True):
            argument = f"prevalence of {attribute.name!r}"
            shares = attribute._shares.joined(strata, people, argument)
            given = np.zeros_like(codes)
            if attribute.given is not None:
                parent = names.index(attribute.given)
                given = _given_order(attribute, self.attributes[parent])[self.codes[parent]]
            unknown = (shares.sum(axis=2)[:, given] == 0) & (prevalence * people[:, None] > 0)
            if unknown.any():
                raise InputError(
                    f"the counts of {attribute.name!r} have nobody in "
                    f"{listing(strata.index[unknown.any(axis=1)])}, but the matrix has: add them"
                )
            prevalence *= shares[:, given, codes]
            if attribute._activity is not None:
                argument = f"activity of {attribute.name!r}"
                activity *= attribute._activity.joined(strata, people, argument)[:, 0, codes]
        return prevalence, activity

    def _equations(self) -> list[Equation]:
        expected, found = proportionate(self.between, self.shares), []
        for attribute, codes in zip(self.attributes, self.codes, strict=True):
            with located(f"homophily of {attribute.name!r}"):
                asked = tallies(attribute.homophily, codes, self.base.strata, attribute._levels)
            found += [Equation(attribute.name, t, h, *t.count(expected)) for t, h in asked]
        return found

    def with_equations(self, equations: Sequence[Equation]) -> Demands:
        """The same strata, under other homophily equations."""
        changed = copy.copy(self)
        changed.equations = list(equations)
        return changed

    def with_values(self, values: Any) -> Demands:
        """The same equations, with other values of homophily."""
        pairs = zip(self.equations, values, strict=True)
        return self.with_equations([replace(e, homophily=float(h)) for e, h in pairs])

    def system(self) -> System:
        """The demands as plain arrays."""
        equations, width = self.equations, self.codes.shape[1]
        return System(
            self.between,
            self.shares,
            np.array([e.mask for e in equations], dtype=bool).reshape(-1, width, width),
            np.array([-1 if e.tally.group is None else e.tally.group for e in equations], int),
            np.array([e.target for e in equations]),
            np.array([e.scale for e in equations]),
        )

    @property
    def row_totals(self) -> Array:
        """The contacts that all people in each stratum make."""
        return (self.between.sum(axis=1)[:, None] * self.shares).ravel()

    @cached_property
    def proportionate(self) -> Array:
        """`T0`: contacts between strata when no attribute affects mixing."""
        shares = self.shares.ravel()
        return self.between[np.ix_(self.group, self.group)] * np.outer(shares, shares)

    @cached_property
    def proportionate_means(self) -> Array:
        """`C0`: the same as mean contacts."""
        return divide(self.proportionate, self.people[:, None])

    @cached_property
    def members(self) -> sparse.csr_array:
        """Strata x base groups: 1 where the stratum is in the group."""
        return sparse.csr_array((np.ones(self.size), (np.arange(self.size), self.group)))

    def masks(self) -> sparse.csr_array:
        """A row for each equation, that sums its cells of `T` in row-major order."""
        system, width = self.system(), self.codes.shape[1]
        everyone = np.ones(len(self.between))
        rows = [
            sparse.kron(
                sparse.coo_array(np.outer(system.rows_of(k), everyone)),
                sparse.coo_array(mask.reshape(width, width).astype(float)),
                format="coo",
            ).reshape(1, -1)
            for k, mask in enumerate(system.masks)
        ]
        return sparse.csr_array(sparse.vstack(rows))

    @cached_property
    def twins(self) -> Array:
        """For each stratum, the first non-empty one that differs only in neutral attributes."""
        kind = self.group
        for attribute, codes in zip(self.attributes, self.codes, strict=True):
            if attribute.homophily is not None:
                kind = kind * len(attribute._levels) + np.tile(codes, len(self.between))
        twins = np.arange(self.size)
        filled = np.flatnonzero(self.people > 0)
        _, first, inverse = np.unique(kind[filled], return_index=True, return_inverse=True)
        twins[filled] = filled[first][inverse]
        return twins


def _checked_attributes(attributes: Sequence[Any], base: ContactMatrix) -> tuple[Attribute, ...]:
    if not attributes:
        raise InputError("no attribute was given: pass at least one Attribute after the base")
    names: list[str] = []
    for attribute in attributes:
        if not isinstance(attribute, Attribute):
            raise InputError(
                f"attributes must be Attribute objects, not {type(attribute).__name__}: pass each "
                "as its own argument, and the objective by keyword"
            )
        if attribute.given is not None and attribute.given not in names:
            repair = f"put {attribute.given!r} before it"
            if attribute.given in base.axes:
                repair = "for an axis of the base, label the prevalence by it and drop given"
            raise InputError(
                f"given={attribute.given!r} of {attribute.name!r} is not an earlier attribute: "
                + repair
            )
        names.append(attribute.name)
    refuse_repeats([*base.axes, *names], "the axis or attribute name")
    return tuple(attributes)


def _given_order(attribute: Attribute, parent: Attribute) -> Array:
    """Where each level of the given attribute stands in the prevalence table."""
    table, argument = attribute._shares, f"prevalence of {attribute.name!r}"
    if table.given is not None:
        return order_of(table.given, parent._levels, argument, f"level of {parent.name!r}")
    if table.values.shape[1] != len(parent._levels):
        raise InputError(
            f"{argument} has {table.values.shape[1]} values per group, but {parent.name!r} has "
            f"{len(parent._levels)} levels: give one for each"
        )
    return np.arange(len(parent._levels))
