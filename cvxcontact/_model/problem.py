"""Inputs, with the conditions that a result must meet."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array
from .._solvers.system import System
from .condition import Condition
from .conditions import KINDS, Homophily, conditions_of
from .homophily import HomophilyEquations
from .inputs import Inputs


@dataclass(frozen=True)
class Problem:
    """The one definition of what is asked. Every solver and the final check start from it."""

    inputs: Inputs
    conditions: tuple[Condition, ...]

    @classmethod
    def of(cls, inputs: Inputs) -> Problem:
        """All conditions that the inputs ask for."""
        return cls(inputs, tuple(c for c in conditions_of(inputs) if c.applies))

    @property
    def names(self) -> list[str]:
        """The names of the conditions."""
        return [condition.name for condition in self.conditions]

    def without(self, names: Collection[str]) -> Problem:
        """The problem less some conditions."""
        kept = tuple(c for c in self.conditions if c.name not in names)
        return self if len(kept) == len(self.conditions) else replace(self, conditions=kept)

    @property
    def suits_newton(self) -> bool:
        """Whether it has every condition that Newton's method is built on."""
        return {name for name, kind in KINDS.items() if kind.built_in} <= set(self.names)

    def with_built_in_conditions(self) -> Problem:
        """The problem with those conditions put back."""
        kinds = (kind for name, kind in KINDS.items() if kind.built_in and name not in self.names)
        return replace(self, conditions=(*self.conditions, *(kind(self.inputs) for kind in kinds)))

    @cached_property
    def system(self) -> System:
        """The conditions as plain arrays. Needs `suits_newton`."""
        return System.of(sums for condition in self.conditions for sums in condition.sums())

    @property
    def homophily(self) -> tuple[HomophilyEquations, ...]:
        """The equations of each homophilic attribute."""
        return next((c.equations for c in self.conditions if isinstance(c, Homophily)), ())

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
        new = Homophily(self.inputs, tuple(filter(len, equations)))
        by_name = {condition.name: condition for condition in (*self.conditions, new)}
        ordered = (by_name[name] for name in KINDS if name in by_name)
        return replace(self, conditions=tuple(c for c in ordered if c.applies))

    def under(self, inputs: Inputs) -> Problem:
        """The same conditions, for inputs that differ in their activity."""
        kept = tuple(replace(c, inputs=inputs) for c in self.conditions)
        return Problem(inputs, kept).with_homophily(e.under(inputs) for e in self.homophily)

    def with_values(self, values: Array) -> Problem:
        """The same equations, with other values of homophily."""
        return self.with_homophily(replace(e, values=h) for e, h in self.by_attribute(values))

    def with_only(self, keep: Array) -> Problem:
        """The problem with some of the values of homophily."""
        return self.with_homophily(
            equations.only(part) for equations, part in self.by_attribute(keep)
        )

    def values_of(self, total: Array) -> Array:
        """The values of homophily that a matrix `T` has."""
        cube = self.inputs.cube(total)
        return np.concatenate([[], *(equations.values_of(cube) for equations in self.homophily)])

    def describe_values(self) -> list[str]:
        """Each value of homophily in words."""
        return [name for equations in self.homophily for name in equations.names()]
