"""The check of a campaign's plan. It shares no formula with the search.

The matrix is split by vaccination, and the public epidemic functions take it from there.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array, divide
from .._epidemics.threshold import final_size, reproduction_number
from .._errors import SolveError, held_warnings
from .._labels.align import Strata
from .._labels.labels import extended
from .._matrices.attribute import Attribute
from .._matrices.matrix import ContactMatrix, from_parts, parts_of
from .._model.stratify import stratify
from .._progress import steps
from .constraints import TOLERANCE, Constraints
from .goals import IMPORTATION
from .inputs import Goal, Inputs

_AGREEMENT = 1e-4  # near R = 1 a count is a hundred times as uncertain as the matrix


class Score(NamedTuple):
    """What a coverage gives. The arrays have an entry for each case."""

    coverage: Array
    doses: float
    reproduction: Array
    values: Array
    faults: list[str]

    @property
    def value(self) -> float:
        return float(self.values.mean())


@dataclass
class Check:
    """Scores any coverage against one goal and its constraints."""

    inputs: Inputs
    goal: Goal
    constraints: Constraints | None

    def score(self, coverage: Array) -> Score:
        with held_warnings():  # the campaign gave them
            cases = steps(self.inputs.cases, "Checking a plan")
            reproduction, counts = np.transpose([self._outcome(*case, coverage) for case in cases])
        doses, faults = float(self.inputs.people @ coverage), list(self._faults(coverage))
        values = reproduction if self.goal.risk is None else counts
        if self.goal.target is not None:
            values = np.array([doses])
            if reproduction.mean() > self.goal.target * (1 + TOLERANCE):
                faults.append("the target")
        return Score(coverage, doses, reproduction, values, faults)

    def best(self, plan: Array, searched: float, floor: float | None, rivals: list[Array]) -> Score:
        """A plan, or an allowed rival that does better.

        Raises unless the plan is allowed and as good as the search says, and the floor holds.
        """
        score = self.score(plan)
        faults = [f"it breaks {fault}" for fault in score.faults]
        found = score.reproduction.mean() if self.goal.risk is None else score.value
        # An R of 0 is ill-conditioned: rounding of 1e-13 can lift it to the cube root of that.
        tiny = 1e-3 * (found < 1e-3)
        if self.goal.risk is not None:
            tiny = 1e-9 * float(self.goal.risk @ self.inputs.people)
        if not abs(found - searched) <= _AGREEMENT * found + tiny:
            faults.append(f"it gives {found:.7g}, where the search had {searched:.7g}")
        allowed = [rival for rival in map(self.score, rivals) if not rival.faults]
        best = min([score, *allowed], key=lambda each: each.value)
        unit = 1 if self.goal.target is None else self.inputs.people.sum()
        if floor is not None and floor > best.value + TOLERANCE * (10 * best.value + unit):
            faults.append(f"it lies below its floor of {floor:.7g}")
        require_none(faults)
        return best

    def _faults(self, coverage: Array) -> Iterator[str]:
        inputs, programme = self.inputs, self.inputs.programme
        if inputs.people @ coverage > self.goal.doses * (1 + 1e-9):
            yield "the number of doses"
        if not ((coverage >= 0) & (coverage <= programme.uptake + 1e-9))[inputs.people > 0].all():
            yield "the uptake"
        even = programme.coverage(programme.mean(divide(coverage, programme.uptake)))
        if np.abs(coverage - even)[inputs.people > 0].max() > 1e-6:
            yield "the even coverage of a cohort"
        if self.constraints:
            yield from self.constraints.broken_by(coverage)

    def _outcome(
        self, matrix: ContactMatrix, transmission: float, coverage: Array
    ) -> tuple[float, float]:
        """R and the count."""
        inputs, split = self.inputs, self._split(matrix, coverage)
        unprotected = np.column_stack([np.ones(len(coverage)), 1 - inputs.efficacy]).ravel()
        exposed, dose = (1, unprotected) if inputs.leaky else (unprotected, 1)
        not_immune = np.repeat(1 - inputs.disease.immune, 2) * exposed
        disease = {
            "susceptibility": np.repeat(inputs.disease.susceptibility, 2) * dose,
            "infectiousness": np.repeat(inputs.disease.infectiousness, 2),
            "immune": 1 - not_immune,
        }
        reproduction = reproduction_number(split, transmission, inputs.disease.recovery, **disease)
        if self.goal.risk is None:
            return reproduction, np.nan
        people = parts_of(split).people
        seeds = people * (1 - disease["immune"]) * -np.expm1(-IMPORTATION * dose)
        rates = final_size(split, transmission, inputs.disease.recovery, seeds=seeds, **disease)
        return reproduction, float(np.repeat(self.goal.risk, 2) * people @ rates.to_numpy())

    def _split(self, matrix: ContactMatrix, coverage: Array) -> ContactMatrix:
        """Each stratum's unvaccinated, and then its vaccinated."""
        if self.inputs.homophily is not None:
            name = self._strata.index.names[-1]
            return stratify(matrix, Attribute(name, coverage, self.inputs.homophily))
        contacts, people, _ = parts_of(matrix)  # `stratify` would balance them
        parts = np.column_stack([1 - coverage, coverage]).ravel()
        split = contacts.repeat(2, axis=0).repeat(2, axis=1) * parts
        return from_parts(split, people.repeat(2) * parts, self._strata)

    @cached_property
    def _strata(self) -> Strata:
        index = self.inputs.strata.index
        name = max(index.names, key=len) + " vaccinated"  # no axis has this name yet
        return replace(
            self.inputs.strata, index=extended(index, [pd.Index([False, True], name=name)])
        )


def require_none(faults: list[str]) -> None:
    if faults:
        raise SolveError(
            f"the plan failed its check, since {' and '.join(faults)}: give the constraints and "
            "any target some room, or merge the rarest strata"
        )
