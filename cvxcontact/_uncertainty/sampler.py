"""Choosing each draw's base and homophily, again and again until they are within reach."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, NoReturn, Protocol, TypeAlias, TypeVar, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Seed, as_floats, generator
from .._errors import InfeasibleError, InputError, listing, located, unknown
from .._matrices.attribute import Attribute
from .._matrices.evidence.forms import Odds
from .._matrices.matrix import ContactMatrix, from_parts, parts_of, record_of
from .._matrices.record.events import Method
from .._model.inputs import Inputs
from .._model.solving import by_newton
from .._repairs import message_of, repair
from .base_error import BaseError
from .draws import BaseDraws, DrawnHomophily, with_drawn

_MOST_TRIES = 300  # of one draw
_MANY_DRAWS = 10  # of each of several bases, for which it pays to prepare

Item = TypeVar("Item")
Matrices: TypeAlias = dict[str, ContactMatrix]
"""The settings of one base. A plain matrix is one setting, with the name ''."""


@runtime_checkable
class FrozenDistribution(Protocol):
    """A distribution such as `scipy.stats.beta(5, 5)`."""

    def rvs(self, *, random_state: np.random.Generator) -> float: ...


@runtime_checkable
class RandomVariable(Protocol):
    """SciPy's newer kind of distribution, such as `scipy.stats.Uniform(a=0, b=1)`."""

    def icdf(self, probability: float, /) -> float: ...


Distribution: TypeAlias = FrozenDistribution | RandomVariable | ArrayLike | Sequence[Odds]
Checked: TypeAlias = FrozenDistribution | RandomVariable | Sequence[float | Odds]


def _distributions(
    homophily: Mapping[str, Distribution] | Distribution | None, names: Sequence[str]
) -> dict[str, Checked]:
    """A distribution or a list for each attribute whose homophily is drawn."""
    if homophily is None:
        return {}
    if not names:
        raise InputError("homophily is that of an attribute, but none was given: pass one")
    if not isinstance(homophily, Mapping):
        if len(names) != 1:
            raise InputError(f"homophily must map some of {listing(names)} to distributions")
        homophily = {names[0]: homophily}
    for name in homophily:
        if name not in names:
            raise unknown("attribute in homophily", name, names)
    return {name: _checked(given, f"homophily of {name!r}") for name, given in homophily.items()}


def _checked(given: Distribution | Odds, argument: str) -> Checked:
    if isinstance(given, FrozenDistribution | RandomVariable):
        return given
    if isinstance(given, Odds):
        return [given]
    if isinstance(given, Sequence) and (odds := [x for x in given if isinstance(x, Odds)]):
        if len(odds) < len(given):
            raise InputError(f"{argument} mixes Odds and numbers: give draws of one kind")
        return odds
    values = as_floats(given, argument).ravel()
    if not values.size or not np.isfinite(values).all():
        raise InputError(f"{argument} needs draws that are all finite numbers")
    return values.tolist()


def _are_odds(distribution: Checked) -> bool:
    """Whether it gives `Odds`, and not values of `h`."""
    return isinstance(distribution, Sequence) and isinstance(distribution[0], Odds)


def _one_of(
    source: Checked | Sequence[Item], rng: np.random.Generator, place: int | None, draws: int
) -> Item | float | Odds:
    """The item at `place` of a list that is as long as the draws, and else a value at random."""
    if isinstance(source, Sequence):
        at = place if len(source) == draws else None
        return source[int(rng.integers(len(source))) if at is None else at]
    if hasattr(source, "rvs"):
        return float(source.rvs(random_state=rng))
    return float(source.icdf(rng.random()))


class Draw(NamedTuple):
    """A checked matrix for each setting.

    `damped` is whether its drawn activity had to be halved or dropped, and `misses` counts its
    earlier tries.
    """

    matrices: Sequence[ContactMatrix]
    damped: bool
    misses: int


class _Try(NamedTuple):
    """The inputs of a draw. `normals` drive the error of its base."""

    base: Base
    normals: Array
    values: DrawnHomophily
    stream: np.random.Generator
    misses: int


@dataclass(frozen=True, eq=False)
class Base:
    """One of the bases that draws choose from, with a matrix for each setting.

    `splits` stratify those, and are none without an attribute. `error` is None if it is held fixed.
    """

    matrices: Sequence[ContactMatrix]
    splits: Sequence[BaseDraws]
    error: BaseError | None

    def drawn(self, tries: Sequence[_Try]) -> list[Draw | None]:
        """A draw for each try, or None where any of its settings is out of reach.

        The settings of a draw take the same random numbers. Were they independent, the activity of
        a level would average out in their total.
        """
        _, normals, values, streams, misses = zip(*tries, strict=True)
        factors = np.ones((len(self.matrices), len(tries), 1, 1))
        if self.error is not None:
            factors = self.error.drawn(np.array(normals))
        if not self.splits:
            by_draw = factors.swapaxes(0, 1)
            return [Draw([*map(_scaled, self.matrices, own)], False, 0) for own in by_draw]
        states = [stream.bit_generator.state for stream in streams] if len(self.splits) > 1 else []
        by_setting = []
        for split, own_factors in zip(self.splits, factors, strict=True):
            for stream, state in zip(streams, states, strict=False):
                stream.bit_generator.state = state
            by_setting.append(split.drawn(values, own_factors, streams))
        return [
            Draw([matrix for matrix, _ in own], any(damped for _, damped in own), count)
            if all(own)
            else None
            for count, *own in zip(misses, *by_setting, strict=True)
        ]


def _scaled(matrix: ContactMatrix, factors: Array) -> ContactMatrix:
    contacts, people, strata = parts_of(matrix)
    return from_parts(contacts * factors, people, strata, record_of(matrix))


class Sampler:
    """Each draw has a random stream of its own, so it does not matter who makes it, or with whom.

    `attributes` are by setting. Raises if their evidence is out of reach on every base.
    """

    def __init__(
        self,
        bases: Sequence[Matrices],
        attributes: Mapping[str, Sequence[Attribute]],
        homophily: Mapping[str, Distribution] | Distribution | None,
        draws: int,
        seed: Seed,
        method: Method,
        *,
        vary_base: bool,
    ) -> None:
        names = [attribute.name for attribute in next(iter(attributes.values()))]
        self._distributions = _distributions(homophily, names)
        self._draws, self._seed = draws, int(generator(seed).integers(2**63))
        rng, pays = np.random.default_rng(0), len(bases) == 1 or draws >= _MANY_DRAWS * len(bases)
        usual = {
            name: np.array([_one_of(distribution, rng, None, draws) for _ in range(49)]).clip(-1, 1)
            for name, distribution in self._distributions.items()
            if pays and not _are_odds(distribution)
        }

        def split(matrices: Sequence[ContactMatrix]) -> list[BaseDraws]:
            splits: list[BaseDraws] = []
            for (name, own), matrix in zip(attributes.items(), matrices, strict=True):
                with located(name and f"setting {name!r}"):
                    inputs = Inputs(matrix, [self._undrawn(each) for each in own])
                    _check_people(inputs, splits[0].problem.inputs if splits else inputs)
                    splits.append(BaseDraws(inputs, [*self._distributions], usual, method))
            return splits

        self._bases: list[Base | None] = [None] * len(bases)  # where the evidence is out of reach
        for number, settings in enumerate(bases):
            try:
                with located(f"base {number}" if len(bases) > 1 else ""):
                    error = BaseError([*settings.values()]) if vary_base else None
                    matrices = error.matrices if error else [*settings.values()]
                    self._bases[number] = Base(matrices, split(matrices) if names else [], error)
            except InfeasibleError:
                if number == len(bases) - 1 and not any(self._bases):
                    raise
        self.splits = next(filter(None, self._bases)).splits
        """Those of the first base that is within reach."""

    def _undrawn(self, attribute: Attribute) -> Attribute:
        """The attribute, with no homophily yet if that is to be drawn."""
        if distribution := self._distributions.get(getattr(attribute, "name", "")):
            return attribute.with_homophily(Odds(1) if _are_odds(distribution) else 0)
        return attribute

    def __call__(self, numbers: range) -> list[Draw]:
        """The draws with these numbers. The first tries on one base are made together."""
        tries = [self._tries(number) for number in numbers]
        firsts = [next(own) for own in tries]
        made = {
            base: iter(base.drawn([first for first in firsts if first.base is base]))
            for base in dict.fromkeys(first.base for first in firsts)
        }
        draws = []
        for first, later in zip(firsts, tries, strict=True):
            draw = next(made[first.base])
            while draw is None:
                attempt = next(later)
                (draw,) = attempt.base.drawn([attempt])
            draws.append(draw)
        return draws

    def _tries(self, number: int) -> Iterator[_Try]:
        """Inputs whose homophily is within reach as they are stated. Raises after the last."""
        stream, most = np.random.default_rng([self._seed, number]), _MOST_TRIES
        if self.splits and not self.splits[0].knows_its_range:
            # Each try is then a solve, so large problems get fewer.
            most = min(most, 20 + 1_000_000 // self.splits[0].problem.inputs.size ** 2)
        for misses in range(most):
            place = None if misses else number
            base = cast(Base | None, _one_of(self._bases, stream, place, self._draws))
            normals = stream.standard_normal(base.error.size if base and base.error else 0)
            values: DrawnHomophily = {
                name: _one_of(distribution, stream, place, self._draws)
                for name, distribution in self._distributions.items()
            }
            if base and all(split.reaches(values) for split in base.splits):
                yield _Try(base, normals, values, stream, misses)
        _give_up(base.splits if base else self.splits, values)


def _check_people(inputs: Inputs, first: Inputs) -> None:
    same_strata = inputs.strata.index.equals(first.strata.index)
    if not (same_strata and np.allclose(inputs.people, first.people, 1e-9, 0)):
        raise InputError(
            "its attributes split the people otherwise than the first setting's: give all the same "
            "names, levels and prevalence"
        )


def _give_up(splits: Sequence[BaseDraws], values: DrawnHomophily) -> NoReturn:
    """Say why the last values could not be reached."""
    cause = f"the last had {values}" if values else "the evidence fails on nearly every base"
    clipped = {name: min(max(h, -1), 1) for name, h in values.items() if not isinstance(h, Odds)}
    try:
        for split in splits:
            by_newton.entropy_contacts(with_drawn(split.problem, clipped))
    except InfeasibleError as error:
        cause = message_of(error)
    raise InputError(
        "the drawn inputs lie wholly, or nearly so, out of reach ("
        + cause
        + "): keep the homophily within the range that "
        + repair("homophily_range")
        + " gives"
    )
