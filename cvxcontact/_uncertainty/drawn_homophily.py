"""The argument `homophily` of `sample`: a distribution, or draws, for some attributes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import as_floats
from .._errors import InputError, listing, unknown
from .._matrices.evidence.forms import Odds

Item = TypeVar("Item")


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
DrawnHomophily: TypeAlias = Mapping[str, float | Odds]
"""The drawn homophily of some attributes, by name."""


def checked_distributions(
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


def are_odds(distribution: Checked) -> bool:
    """Whether it gives `Odds`, and not values of `h`."""
    return isinstance(distribution, Sequence) and isinstance(distribution[0], Odds)


def are_in_bounds(values: DrawnHomophily) -> bool:
    """Whether every `h` lies from -1 to 1."""
    return all(isinstance(value, Odds) or abs(value) <= 1 for value in values.values())


def value_from(
    distribution: Checked, rng: np.random.Generator, place: int | None = None, draws: int = 0
) -> float | Odds:
    """One value."""
    if isinstance(distribution, Sequence):
        return item_from(distribution, rng, place, draws)
    if hasattr(distribution, "rvs"):
        return float(distribution.rvs(random_state=rng))
    return float(distribution.icdf(rng.random()))


def item_from(
    items: Sequence[Item], rng: np.random.Generator, place: int | None, draws: int
) -> Item:
    """The item at `place` of a list that is as long as the draws, and else one at random."""
    if place is not None and len(items) == draws:
        return items[place]
    return items[int(rng.integers(len(items)))]
