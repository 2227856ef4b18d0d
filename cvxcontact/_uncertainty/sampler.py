"""Choosing each draw's inputs, again and again until they are within reach."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, NoReturn, cast

import numpy as np

from .._arrays import Array
from .._errors import InfeasibleError, InputError
from .._matrices.evidence.forms import Odds
from .._model.problem import Problem
from .._model.solving import by_newton
from .._repairs import message_of, repair
from .base_error import BaseError
from .drawn_homophily import Checked, DrawnHomophily, item_from, value_from
from .draws import BaseDraws, Draw, Unsplit, with_drawn

_MOST_TRIES = 300  # of one draw


class Base(NamedTuple):
    """One of the bases that draws choose from: a matrix, or one for each setting.

    `error` is None if it is held fixed.
    """

    settings: Sequence[BaseDraws | Unsplit]
    error: BaseError | None


class _Try(NamedTuple):
    """The inputs of a draw. `normals` drive its base, and `misses` counts its earlier tries."""

    base: Base
    normals: Array
    values: DrawnHomophily
    stream: np.random.Generator
    misses: int


@dataclass(frozen=True)
class Sampler:
    """Each draw has a random stream of its own, so it does not matter who makes it, or with whom.

    A base is None if the evidence is out of reach on it.
    """

    bases: list[Base | None]
    distributions: Mapping[str, Checked]
    draws: int
    seed: int

    def __call__(self, numbers: range) -> list[tuple[tuple[Draw, ...], int]]:
        """Each draw's settings, and its misses. The first tries on one base are made together."""
        tries = [self._tries(number) for number in numbers]
        latest = [next(own) for own in tries]
        on_base: dict[int, list[int]] = {}
        for k, attempt in enumerate(latest):
            on_base.setdefault(id(attempt.base), []).append(k)
        made: dict[int, tuple[Draw, ...] | None] = {}
        for places in on_base.values():
            made.update(zip(places, _made([latest[k] for k in places]), strict=True))
        results = []
        for k, attempt in enumerate(latest):
            while (settings := made[k]) is None:
                attempt = next(tries[k])
                (made[k],) = _made([attempt])
            results.append((settings, attempt.misses))
        return results

    def _tries(self, number: int) -> Iterator[_Try]:
        """Inputs whose homophily is within reach as they are stated. Raises after the last."""
        stream, misses = np.random.default_rng([self.seed, number]), 0
        any_base, most = next(filter(None, self.bases)), _MOST_TRIES
        first = any_base.settings[0]
        if isinstance(first, BaseDraws) and not first.knows_its_range:
            # Each try is then a solve, so large problems get fewer.
            most = min(most, 20 + 1_000_000 // first.problem.inputs.size**2)
        while misses < most:
            place = None if misses else number
            base = item_from(self.bases, stream, place, self.draws)
            normals = stream.standard_normal(base.error.size if base and base.error else 0)
            values = {
                name: value_from(distribution, stream, place, self.draws)
                for name, distribution in self.distributions.items()
            }
            if base and all(setting.reaches(values) for setting in base.settings):
                yield _Try(base, normals, values, stream, misses)
            misses += 1
        settings = cast(Sequence[BaseDraws], (base or any_base).settings)
        _give_up(next((s for s in settings if not s.reaches(values)), settings[0]).problem, values)


def _made(tries: Sequence[_Try]) -> list[tuple[Draw, ...] | None]:
    """The settings of some draws on one base, or None where any of them is out of reach.

    The settings of a draw take the same random numbers. Were they independent, the activity of a
    level would average out in their total.
    """
    settings, error = tries[0].base
    values, streams = [each.values for each in tries], [each.stream for each in tries]
    factors = np.ones((len(settings), len(tries), 1, 1))
    if error is not None:
        factors = error.drawn(np.array([each.normals for each in tries]))
    states = [stream.bit_generator.state for stream in streams] if len(settings) > 1 else []
    by_setting = []
    for setting, own_factors in zip(settings, factors, strict=True):
        for stream, state in zip(streams, states, strict=False):
            stream.bit_generator.state = state
        by_setting.append(setting.drawn(values, own_factors, streams))
    return [None if None in draws else draws for draws in zip(*by_setting, strict=True)]


def _give_up(problem: Problem, values: DrawnHomophily) -> NoReturn:
    """Say why the last values could not be reached."""
    if not values:
        raise InputError(
            "the evidence is out of reach on nearly every base: ask for less homophily"
        )
    cause = f"the last was {values}"
    clipped = {name: min(max(h, -1), 1) for name, h in values.items() if not isinstance(h, Odds)}
    try:
        by_newton.entropy_contacts(with_drawn(problem, clipped))
    except InfeasibleError as error:
        cause = message_of(error)
    raise InputError(
        "the distribution of homophily lies wholly, or nearly so, out of reach ("
        + cause
        + "): choose one within the range that "
        + repair("homophily_range")
        + " gives"
    )
