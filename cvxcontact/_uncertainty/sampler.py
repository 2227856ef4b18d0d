"""Choosing each draw's inputs, again and again until they are within reach."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np

from .._errors import (
    InfeasibleError,
    InputError,
)
from .._matrices.evidence.forms import Odds
from .._matrices.matrix import ContactMatrix
from .._model.guarantee import SLACK
from .._model.problem import Problem
from .._model.solving import by_newton
from .._repairs import message_of, repair
from .drawn_homophily import (
    Checked,
    Values,
    are_in_bounds,
    item_from,
    value_from,
)
from .draws import BaseDraws, with_values

_MOST_TRIES = 300  # of one draw, for inputs that are within reach


class Draw(NamedTuple):
    """`misses` counts the inputs that were out of reach before it."""

    matrix: ContactMatrix
    damped: bool
    misses: int


@dataclass(frozen=True)
class Sampler:
    """Each draw has a random stream of its own, so it does not matter who makes it."""

    bases: list[BaseDraws | None]
    distributions: dict[str, Checked]
    ends: tuple[float, float] | None
    spread: float
    draws: int
    seed: int

    def __call__(self, numbers: range) -> list[Draw]:
        return [self._drawn(number) for number in numbers]

    def _drawn(self, number: int) -> Draw:
        rng = np.random.default_rng([self.seed, number])
        any_base = next(base for base in self.bases if base is not None)
        most_tries = _MOST_TRIES
        if self.ends is None:  # each try is then a solve, so large problems get fewer
            most_tries = min(most_tries, 20 + 1_000_000 // any_base.problem.inputs.size**2)
        for tries in range(most_tries):
            place = None if tries else number
            base = item_from(self.bases, rng, place, self.draws)
            values = {
                name: value_from(distribution, rng, place, self.draws)
                for name, distribution in self.distributions.items()
            }
            if base is not None and self._is_within_reach(base, values):
                draw = base.drawn(values, self.spread, rng)
                if draw is not None:
                    return Draw(*draw, misses=tries)
        _give_up((base or any_base).problem, values)

    def _is_within_reach(self, base: BaseDraws, values: Values) -> bool:
        """Judged under the stated activity, as `homophily_range` is, and not under the drawn."""
        numbers = {name: h for name, h in values.items() if not isinstance(h, Odds)}
        if not are_in_bounds(values):
            return False
        if self.ends is not None:
            least, greatest = self.ends
            return all(least - SLACK <= h <= greatest + SLACK for h in numbers.values())
        return not numbers or base.reaches(numbers)


def _give_up(problem: Problem, values: Values) -> NoReturn:
    """Say why the last values could not be reached."""
    if not values:
        raise InputError(
            "the evidence is out of reach on nearly every base: ask for less homophily"
        )
    cause = f"the last was {values}"
    clipped = {name: min(max(h, -1), 1) for name, h in values.items() if not isinstance(h, Odds)}
    try:
        by_newton.solve(with_values(problem, clipped))
    except InfeasibleError as error:
        cause = message_of(error)
    raise InputError(
        "the distribution of homophily lies wholly, or nearly so, out of reach ("
        + cause
        + "): choose one within the range that "
        + repair("homophily_range")
        + " gives"
    )
