"""The evidence that another sample of as many participants would have given.

It is read off one noisy matrix that sums to the base, so its parts agree with each other. A draw
then meets it exactly, and with ever more participants it becomes the given evidence.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import Array, divide
from .._matrices.tally import proportionate
from .._model.evidence.tables import by_own_levels
from .._model.homophily import HomophilyEquations
from .._model.inputs import Inputs
from .._model.problem import Problem
from .table_noise import table_noise
from .uncertainty import Uncertainty


class Resampled(NamedTuple):
    """A problem with the drawn homophily, and its inputs with the drawn tables."""

    problem: Problem
    inputs: Inputs


class Resampling:
    """Draws the evidence of the attributes that have `participants`, and are not borrowed."""

    def __init__(self, inputs: Inputs, uncertainties: Sequence[Uncertainty], centre: Array) -> None:
        self._inputs, self._centre = inputs, inputs.cube(centre)
        self._names = {u.name for u in uncertainties if u.is_resampled}
        self._sources = [
            (source, codes)
            for uncertainty, codes in zip(uncertainties, inputs.codes, strict=True)
            if uncertainty.is_resampled
            for source in table_noise(inputs, uncertainty, codes, centre)
        ]
        self._with_homophily = {
            u.name for u in uncertainties if u.is_resampled and u.homophily_varies
        }

    def drawn(self, problem: Problem, spread: float, rng: np.random.Generator) -> Resampled | None:
        """None if there is nothing to draw."""
        if not self._sources or not spread:
            return None
        surveyed = self._surveyed(spread, rng)
        equations = [
            _measured(equation, surveyed, self._inputs)
            if equation.attribute.name in self._with_homophily
            else equation
            for equation in problem.homophily
        ]
        return Resampled(
            problem=problem.with_homophily(equations) if self._with_homophily else problem,
            inputs=problem.inputs.with_tables_from(surveyed, self._names),
        )

    def _surveyed(self, spread: float, rng: np.random.Generator) -> Array:
        """The noisy contacts, by (group, level, other group, other level)."""
        noise = np.zeros(())
        for source, codes in self._sources:
            _, of_contacts = source.drawn(rng)
            noise = noise + of_contacts[:, codes][..., codes]
        contacts = self._centre * np.exp(np.clip(spread * noise, -30, 30))
        rescaling = divide(self._inputs.between, contacts.sum(axis=(1, 3)))
        return contacts * rescaling[:, None, :, None]


def _measured(equations: HomophilyEquations, contacts: Array, inputs: Inputs) -> HomophilyEquations:
    """The equations with the homophily that the contacts have, under their own activity."""
    totals = contacts.sum(axis=(2, 3))
    shares = divide(totals, totals.sum(axis=1, keepdims=True))
    by_chance = proportionate(inputs.between, by_own_levels(shares, equations.codes, 1))
    cross, same = equations.tallies.count(by_chance)
    values = replace(equations, cross=cross, same=same).values_of(contacts)
    return replace(equations, values=values.clip(-1, 1))
