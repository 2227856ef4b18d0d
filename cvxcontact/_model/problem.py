"""Inputs, with the conditions that a result must meet."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array
from .._matrices.evidence.forms import Form
from .._solvers.system import System
from .condition import Condition
from .conditions import CONDITIONS
from .homophily import HomophilyEquations
from .inputs import Inputs


@dataclass(frozen=True)
class Problem:
    """The one definition of what is asked. Every solver and the final check start from it."""

    inputs: Inputs
    homophily: tuple[HomophilyEquations, ...]
    dropped: frozenset[str] = frozenset()

    @classmethod
    def of(cls, inputs: Inputs) -> Problem:
        """All conditions that the inputs ask for."""
        given = [(a, a.homophily) for a in inputs.attributes]
        asked = [(a, h) for a, h in given if isinstance(h, float | Form)]
        return cls(inputs, ()).with_homophily(HomophilyEquations.of(inputs, *x) for x in asked)

    @cached_property
    def conditions(self) -> dict[str, Condition]:
        """Those that the inputs ask for and that were not dropped, by name."""
        inputs = self.inputs
        asked = {"homophily": self.homophily, "mixing": inputs.mixing, "reported": inputs.reported}
        applies = {**asked, "proportionality": inputs.later_twins.size}
        return {
            name: kind(inputs, self.homophily)
            for name, kind in CONDITIONS.items()
            if applies.get(name, True) and name not in self.dropped
        }

    @property
    def names(self) -> list[str]:
        """The names of the conditions."""
        return list(self.conditions)

    def without(self, names: Collection[str]) -> Problem:
        """The problem less some conditions."""
        homophily = () if "homophily" in names else self.homophily
        return Problem(self.inputs, homophily, self.dropped.union(names)) if names else self

    @property
    def suits_newton(self) -> bool:
        """Whether it has every condition that Newton's method is built on."""
        return self.dropped.isdisjoint(["reciprocity", "totals", "pattern"])

    @cached_property
    def system(self) -> System:
        """The conditions as plain arrays. It has those three, even if they were dropped."""
        further = (sums for condition in self.conditions.values() for sums in condition.sums())
        return System(self.inputs.between, self.inputs.row_totals, tuple(further))

    @property
    def values(self) -> Array:
        """All values of homophily, attribute after attribute."""
        return np.concatenate([[], *(equations.values for equations in self.homophily)])

    def by_attribute(self, values: Array) -> list[tuple[HomophilyEquations, Array]]:
        """Each attribute's equations, with its part of an array that is laid out like `values`."""
        edges = np.cumsum([len(equations) for equations in self.homophily], dtype=int)
        return list(zip(self.homophily, np.split(values, edges), strict=False))

    def with_homophily(self, equations: Iterable[HomophilyEquations]) -> Problem:
        """The same problem under other homophily equations."""
        return replace(self, homophily=tuple(filter(len, equations)))

    def under(self, inputs: Inputs) -> Problem:
        """The same conditions, for inputs that differ in their activity."""
        homophily = tuple(replace(equations, inputs=inputs) for equations in self.homophily)
        return Problem(inputs, homophily, self.dropped)

    def with_values(self, values: Array) -> Problem:
        """The same equations, with other values of homophily."""
        return self.with_homophily(replace(e, values=h) for e, h in self.by_attribute(values))

    def with_only(self, keep: Array) -> Problem:
        """The problem with some of the values of homophily."""
        return self.with_homophily(e.only(part) for e, part in self.by_attribute(keep))

    def values_of(self, total: Array) -> Array:
        """The values of homophily that a matrix `T` has."""
        return np.concatenate([[], *(equations.values_of(total) for equations in self.homophily)])

    def describe_values(self) -> list[str]:
        """Each value of homophily in words."""
        return [name for equations in self.homophily for name in equations.names()]
