"""Homophily as one number, or by group, by level or by pair of levels."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from .._common.arrays import Array
from .._common.errors import InputError, listing, warn
from .._parsing.labels import find, refuse_repeats
from .matrix import ContactMatrix, checked_matrix
from .tally import Tally, overall


def _checked_value(value: Any, argument: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(
            f"{argument} must be a number from -1 to 1, not {value!r}; for several values, wrap "
            "a mapping in ByGroup, ByLevel or ByPair"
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
        observed = checked_matrix(matrix, "matrix")._observed(axis, given)
        groups, levels = observed.groups, observed.levels
        values = {
            key: observed.homophily(cls._tally(key, np.arange(len(levels)), groups, levels))
            for key in cls._all_keys(groups, levels)
        }
        if beyond := [key for key, value in values.items() if value < -1]:
            warn(f"{listing(beyond)} mix more than homophily -1 can express, and were left out")
        return cls({key: h for key, h in values.items() if not math.isnan(h) and h >= -1})

    @staticmethod
    @abstractmethod
    def _all_keys(groups: pd.Index, levels: pd.Index) -> list[Any]:
        """Every key that this form can have."""

    @staticmethod
    @abstractmethod
    def _tally(key: Any, codes: Array, groups: pd.Index, levels: pd.Index) -> Tally:
        """The contacts that a key is about."""

    def __getitem__(self, key: Any) -> float:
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
    def _all_keys(groups: pd.Index, levels: pd.Index) -> list[Any]:
        return groups.tolist()

    @staticmethod
    def _tally(key: Any, codes: Array, groups: pd.Index, levels: pd.Index) -> Tally:
        everyone = overall(codes)
        return Tally(key, everyone.cross, everyone.same, find(key, groups, "group in ByGroup"))


class ByLevel(Form):
    """Homophily among the contacts that each level makes: Coleman's index.

    Levels left out are free. With two levels, one value determines the other.

    Examples
    --------
    >>> cc.ByLevel({"Maori": 0.4, "Pacific": 0.5})
    ByLevel({'Maori': 0.4, 'Pacific': 0.5})
    """

    @staticmethod
    def _all_keys(groups: pd.Index, levels: pd.Index) -> list[Any]:
        return levels.tolist()

    @staticmethod
    def _tally(key: Any, codes: Array, groups: pd.Index, levels: pd.Index) -> Tally:
        own = codes == find(key, levels, "level in ByLevel")
        return Tally(key, np.outer(own, ~own), np.outer(own, own))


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
    def _all_keys(groups: pd.Index, levels: pd.Index) -> list[Any]:
        return list(combinations(levels.tolist(), 2))

    @staticmethod
    def _tally(key: Any, codes: Array, groups: pd.Index, levels: pd.Index) -> Tally:
        one, other = (codes == find(level, levels, "level in ByPair") for level in key)
        cross = np.outer(one, other) | np.outer(other, one)
        same = np.outer(one, one) | np.outer(other, other)
        return Tally(key, cross, same, closed=len(levels) == 2)


Homophily: TypeAlias = float | Form | None


def checked_homophily(homophily: Any, name: str, levels: pd.Index) -> Homophily:
    """An attribute's homophily. Its levels are checked now, and groups once they are known."""
    if isinstance(homophily, ByLevel | ByPair):
        tallies(homophily, np.arange(len(levels)), levels, levels)
    if homophily is None or isinstance(homophily, Form):
        return homophily
    return _checked_value(homophily, f"homophily of {name!r}")


def tallies(
    homophily: Homophily, codes: Array, groups: pd.Index, levels: pd.Index
) -> list[tuple[Tally, float]]:
    """What a value of homophily demands: the contacts to count, and the `h` among them."""
    if not isinstance(homophily, Form):
        return [] if homophily is None else [(overall(codes), homophily)]
    found = [(homophily._tally(key, codes, groups, levels), h) for key, h in homophily.items()]
    seen: dict[tuple[Any, ...], Any] = {}
    for tally, _ in found:
        if (first := seen.setdefault((tally.group, tally.same.tobytes()), tally.key)) != tally.key:
            raise InputError(f"in homophily, {tally.key!r} repeats {first!r}: keep only one")
    return found
