"""Explaining a `mixing` that the base cannot carry, and finding the nearest one that it can."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..._arrays import Array, divide
from ..._errors import InfeasibleError, SolveError, held_warnings, infeasible, listing
from ..._labels.align import Strata
from ..._matrices.attribute import tables_of, with_evidence
from ..._matrices.matrix import ContactMatrix, from_parts
from ..._matrices.record.events import Nearest
from ..._matrices.record.steps import begun
from ..._repairs import repair
from ..._solvers.entropy import newton, scaling
from ..evidence import Evidence, by_own_levels
from ..inputs import Inputs
from ..problem import Problem

_QUICK = 300  # strata: up to here the nearest mixing goes into the message
_STEPS = 1000  # that the weight is a multiple of


class MixingConflict:
    """The details of the error, each worked out on first use."""

    homophily_range = None

    def __init__(self, problem: Problem) -> None:
        self._problem, self._inputs = problem, problem.inputs
        self._attributes = {attribute.name: attribute for attribute in problem.inputs.attributes}

    def error(self) -> InfeasibleError:
        """The error, which names the levels at fault."""
        advice = "Move it towards proportionate mixing"
        if self._inputs.size <= _QUICK:
            advice = f"It works once {self._weight:.1%} of it is replaced by proportionate mixing"
        return infeasible(
            f"{' and '.join(self.conflicts)} cannot hold with this base and prevalence: in the "
            f"groups where they live, these levels cannot have such contacts. {advice}. For "
            "the nearest mixing that works, see "
            + repair("nearest", function="mixing", text="the error's .nearest"),
            self,
        )

    @cached_property
    def conflicts(self) -> tuple[str, ...]:
        """Each mixing at fault, with its levels, the worst first."""
        misses = [self._misses(k, mixing) for k, mixing in enumerate(self._inputs.mixing)]
        least = 0.25 * max(miss.max() for miss in misses)
        phrases = []
        for mixing, miss in zip(self._inputs.mixing, misses, strict=True):
            order = np.argsort(-miss, kind="stable")[: np.count_nonzero(miss >= least)]
            if order.size:
                levels = tables_of(self._attributes[mixing.attribute]).levels[order]
                phrases.append(f"mixing for {mixing.attribute!r} at {listing(levels)}")
        return tuple(phrases)

    @cached_property
    def nearest(self) -> dict[str, ContactMatrix]:
        """For each attribute with a mixing, one that works."""
        return self._blended(self._weight)

    def _excess(self, mixing: Evidence) -> Array:
        """The part of each level's contacts that its groups do not have to give."""
        wanted = mixing.contacts.sum(axis=1)
        reached = by_own_levels(self._inputs.row_totals, mixing.codes, 1).sum(axis=0)
        return divide(wanted - reached, wanted)

    def _misses(self, k: int, mixing: Evidence) -> Array:
        """How much each level of the `k`th mixing is to blame."""
        if (excess := self._excess(mixing)).max() > 1e-6:
            return excess
        system = self._problem.without({"homophily", "reported"}).system
        off = by_own_levels(scaling.row_misses(system), mixing.codes, 1).sum(axis=0)
        if not off.max() > 1e-9 * mixing.contacts.sum():  # only `reported` stands in its way
            off = 1e-3 * np.abs(mixing.contacts - self._free[k]).sum(axis=1)
        return divide(off, mixing.contacts.sum(axis=1))

    @cached_property
    def _free(self) -> list[Array]:
        """What each mixing would be if it were left free, with the same activity if possible."""
        inputs, problem = self._inputs, self._problem
        if max(np.abs(self._excess(mixing)).max() for mixing in inputs.mixing) > 1e-6:
            problem = self._rebuilt(dict.fromkeys(mixing.attribute for mixing in inputs.mixing))
        total = newton.project(problem.without({"mixing", "homophily"}).system).contacts
        if total is None:
            raise SolveError("proportionate mixing could not be found: try fewer attributes")
        return [mixing.summed(inputs.cube(total)) for mixing in inputs.mixing]

    def _rebuilt(self, mixings: Mapping[str, ContactMatrix | None]) -> Problem:
        attributes = [
            with_evidence(a, mixing=mixings[a.name]) if a.name in mixings else a
            for a in self._inputs.attributes
        ]
        with held_warnings():  # they have been given
            return Problem.of(Inputs(self._inputs.base, attributes)).without({"homophily"})

    def _blended(self, weight: float) -> dict[str, ContactMatrix]:
        """Each mixing, with this weight on what it would be if it were left free."""
        blends = {}
        for mixing, free in zip(self._inputs.mixing, self._free, strict=True):
            tables = tables_of(self._attributes[mixing.attribute])
            heads = self._inputs.people_by(mixing.codes).sum(axis=0)
            means = divide((1 - weight) * mixing.contacts + weight * free, heads[:, None])
            record = begun(Nearest(), [used for used in tables.origins if used.role == "mixing"])
            blends[mixing.attribute] = from_parts(means, heads, Strata(tables.levels), record)
        return blends

    @cached_property
    def _weight(self) -> float:
        """The least weight on the free mixing that is known to work."""

        def works(steps: int) -> bool:
            system = self._rebuilt(self._blended(steps / _STEPS)).system
            return newton.project(system, max_iterations=40).contacts is not None

        return bisect_left(range(_STEPS), True, lo=1, key=works) / _STEPS
