"""Homophily as one number, or by group, by level or by pair of levels."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import combinations
from numbers import Real
from typing import Any, Self, TypeAlias, cast

import numpy as np
import pandas as pd

from ..._arrays import Array, plain_scalar
from ..._errors import InputError, listing, warn
from ..._labels.labels import find_all, refuse_repeats
from ..._repairs import repair
from ..matrix import ContactMatrix, checked_matrix, observe
from ..tally import OfGroups, OfLevels, OfPairs, Overall, Tallies
from .odds import Odds


def _checked_value(given: object, argument: str) -> float:
    value = plain_scalar(given)
    if isinstance(value, bool) or not isinstance(value, float | Real):
        raise InputError(
            f"{argument} must be a number from -1 to 1, not {value!r}; for several values, use "
            + repair("ByGroup")
            + ", "
            + repair("ByLevel")
            + " or "
            + repair("ByPair")
        )
    number = float(value)
    if not -1 <= number <= 1:
        hint = f"; if that is percent, pass {number / 100:g}" if abs(number) <= 100 else ""
        raise InputError(f"{argument} is {number!r}, but must lie between -1 and 1{hint}")
    return number


class Form(Mapping[Any, float]):
    """A read-only mapping from keys to values of homophily."""

    def __init__(self, values: Mapping[Any, float] | pd.Series) -> None:
        name = type(self).__name__
        if not isinstance(values, Mapping | pd.Series):
            raise InputError(f"{name} takes a mapping to values of homophily, not {values!r}")
        refuse_repeats(values.keys(), f"in {name}, the key")
        self._values = {
            key: _checked_value(value, f"homophily for {key!r} in {name}")
            for key, value in values.items()
        }

    @classmethod
    def measure(
        cls, matrix: ContactMatrix, axis: str, given: str | Sequence[str] | None = None
    ) -> Self:
        """Measure this form on a matrix that has the attribute as an axis.

        `given` names the base axes, by default the first. Undefined entries are left out.
        """
        observed = observe(checked_matrix(matrix, "matrix"), axis, given)
        counted = cls._tallies(None, observed.groups, observed.levels)
        values = dict(zip(counted.keys, observed.homophily(counted).tolist(), strict=True))
        if beyond := [key for key, value in values.items() if value < -1]:
            warn(f"{listing(beyond)} mix more than homophily -1 can express, and were left out")
        return cls({key: h for key, h in values.items() if h >= -1})

    @staticmethod
    @abstractmethod
    def _tallies(keys: list[Hashable] | None, groups: pd.Index, levels: pd.Index) -> Tallies:
        """The contacts that the keys are about. None stands for every key that there can be."""

    def __getitem__(self, key: Hashable) -> float:
        return self._values[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._values})"


class ByGroup(Form):
    """Homophily among the contacts that each base group makes. Groups left out are free.

    Examples
    --------
    >>> base, _ = cc.examples.running_example()
    >>> vaccinated = cc.Attribute("vaccinated", [0.5, 0.8], cc.ByGroup({"young": 0.25}))
    >>> measured = cc.ByGroup.measure(cc.stratify(base, vaccinated), "vaccinated")
    >>> round(measured["young"], 6)
    0.25
    """

    @staticmethod
    def _tallies(keys: list[Hashable] | None, groups: pd.Index, levels: pd.Index) -> Tallies:
        keys = groups.tolist() if keys is None else keys
        return OfGroups(keys, find_all(keys, groups, "group in ByGroup"), len(levels))


class ByLevel(Form):
    """Homophily among the contacts that each level makes.

    If the levels are equally active, it is Coleman's index. Levels left out are free. With two
    levels, one value determines the other.

    Examples
    --------
    >>> cc.ByLevel({"Maori": 0.4, "Pacific": 0.5})
    ByLevel({'Maori': 0.4, 'Pacific': 0.5})
    """

    @staticmethod
    def _tallies(keys: list[Hashable] | None, groups: pd.Index, levels: pd.Index) -> Tallies:
        keys = levels.tolist() if keys is None else keys
        return OfLevels(keys, find_all(keys, levels, "level in ByLevel"), len(levels))


class ByPair(Form):
    """How much each pair of levels avoids each other. Pairs left out are free.

    At `h >= 0` the pair has `1 - h` times its proportionate contacts.

    Examples
    --------
    >>> cc.ByPair({("Maori", "Pacific"): 0.1, ("Maori", "Asian"): 0.5})["Maori", "Asian"]
    0.5
    """

    def __init__(self, values: Mapping[Any, float] | pd.Series) -> None:
        super().__init__(values)
        for key in self:
            if not isinstance(key, tuple) or len(key) != 2 or key[0] == key[1]:
                raise InputError(f"a key of ByPair must be two different levels, not {key!r}")
            if key[::-1] in self:
                raise InputError(f"in ByPair, the pair {key!r} is repeated: give it one way round")

    @staticmethod
    def _tallies(keys: list[Hashable] | None, groups: pd.Index, levels: pd.Index) -> Tallies:
        keys = list(combinations(levels.tolist(), 2)) if keys is None else keys
        pairs = cast(list[tuple[Hashable, Hashable]], keys)
        places = find_all([level for pair in pairs for level in pair], levels, "level in ByPair")
        return OfPairs(keys, np.sort(places.reshape(-1, 2), axis=1), len(levels))


Homophily: TypeAlias = float | Form | Odds | None


def checked_homophily(homophily: Homophily, name: str, levels: pd.Index) -> Homophily:
    """An attribute's homophily. Its levels are checked now, and groups once they are known."""
    if isinstance(homophily, ByLevel | ByPair):
        tallies(homophily, levels, levels)
    if homophily is None or isinstance(homophily, Form | Odds):
        return homophily
    return _checked_value(homophily, f"homophily of {name!r}")


def tallies(homophily: float | Form, groups: pd.Index, levels: pd.Index) -> tuple[Tallies, Array]:
    """What a homophily asks for: the contacts to count, and the values of `h` among them."""
    if not isinstance(homophily, Form):
        return Overall.of(len(levels)), np.array([homophily])
    counted = homophily._tallies(list(homophily), groups, levels)
    first_keys: dict[str, Hashable] = {}
    for key, place in zip(counted.keys, counted.places.tolist(), strict=True):
        if (first := first_keys.setdefault(str(place), key)) != key:
            raise InputError(f"in homophily, {key!r} repeats {first!r}: keep only one")
    return counted, np.array(list(homophily.values()))
