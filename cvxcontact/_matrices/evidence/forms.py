"""The forms of homophily: one number, odds, or by group, by level or by pair of levels."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from numbers import Real
from typing import Any, Self, TypeAlias, cast

import numpy as np
import pandas as pd

from ..._arrays import Array, as_number, divide, plain_scalar
from ..._errors import InputError, listing, warn
from ..._labels.labels import find_all, refuse_repeats
from ..._repairs import repair
from ..._solvers.entropy import newton
from ..._solvers.system import Sums, System
from ..labelled import observe
from ..matrix import ContactMatrix, checked_matrix
from ..tally import OfGroups, OfLevels, OfPairs, Overall, Tallies

MOST_ODDS = 1e12
_MOST_MEASURED = 1e9  # odds beyond this only approach an end of the range


def _checked_value(given: object, argument: str) -> float:
    value = plain_scalar(given)
    if isinstance(value, bool) or not isinstance(value, float | Real):
        forms = repair("ByGroup") + ", " + repair("ByLevel") + " or " + repair("ByPair")
        raise InputError(
            f"{argument} must be a number from -1 to 1, not {value!r}; for several values, use "
            + forms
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

        `given` names the axes of the groups, by default the first. Undefined entries are left out.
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
    """Homophily among the contacts that each group makes. Groups left out may have any.

    Examples
    --------
    >>> base, _ = cc.examples.running_example()
    >>> job = cc.Attribute("job", [0.5, 0.8], cc.ByGroup({"young": 0.25}))
    >>> measured = cc.ByGroup.measure(cc.stratify(base, job), "job")
    >>> round(measured["young"], 6)
    0.25
    """

    @staticmethod
    def _tallies(keys: list[Hashable] | None, groups: pd.Index, levels: pd.Index) -> Tallies:
        keys = groups.tolist() if keys is None else keys
        return OfGroups(keys, find_all(keys, groups, "group in ByGroup"), len(levels))


class ByLevel(Form):
    """Homophily among the contacts that each level makes.

    If the levels are equally active, it is Coleman's index. Levels left out may have any.
    With two levels, one value determines the other.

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
    """How much each pair of levels avoids each other. Pairs left out may mix in any way.

    At `h >= 0` the pair has `1 - h` times the contacts that it would have by chance.

    Examples
    --------
    >>> pairs = cc.ByPair({("Maori", "Pacific"): 0.1, ("Maori", "Asian"): 0.5})
    >>> pairs["Maori", "Asian"]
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


@dataclass(frozen=True, repr=False)
class Odds:
    """Homophily as a preference: other things being equal, like people meet `k` times as often.

    It fixes no count of contacts, so every `k` is feasible at every prevalence.

    Parameters
    ----------
    k : float
        Above 1 people prefer their own level, and below 1 they avoid it.

    Examples
    --------
    >>> base, _ = cc.examples.running_example()
    >>> vaccinated = cc.Attribute("vaccinated", [0.5, 0.8], cc.Odds(4))
    >>> round(cc.stratify(base, vaccinated).homophily("vaccinated"), 6)
    0.569146
    """

    k: float

    def __post_init__(self) -> None:
        k = as_number(self.k, "k of Odds", positive=True)
        if not 1 / MOST_ODDS <= k <= MOST_ODDS:
            raise InputError(
                f"k of Odds is {k:g}, but must lie between {1 / MOST_ODDS:g} and {MOST_ODDS:g}: "
                "for levels that never meet, give a homophily of 1"
            )
        object.__setattr__(self, "k", k)

    @classmethod
    def measure(
        cls, matrix: ContactMatrix, axis: str, given: str | Sequence[str] | None = None
    ) -> Odds:
        """The odds that give a matrix's number of contacts within the levels of an axis.

        `given` names the axes of the groups, by default the first.

        Examples
        --------
        >>> matrix = cc.ContactMatrix([[8, 2], [2, 8]], [50, 50], axis="sex")
        >>> cc.Odds.measure(matrix, "sex")
        Odds(4)
        """
        observed = observe(checked_matrix(matrix, "matrix"), axis, given)
        totals = observed.by_level.sum(axis=2)
        if not _odds_matter(observed.between, totals):
            raise InputError(
                f"nobody has a choice between levels of {axis!r} in the groups that they meet, so "
                "all odds give this matrix: measure them where the levels share a group"
            )
        by_levels = observed.by_level.sum(axis=0)
        alike = np.eye(len(by_levels), dtype=bool)
        like, unlike = by_levels[alike].sum(), by_levels[~alike].sum()
        # The rarer kind is counted, since it keeps its digits.
        counted, sign = (alike, 1) if like < unlike else (~alike, -1)
        sums = Sums.of("vw", np.where(counted, 0, -1), np.array([min(like, unlike)]))
        fit = newton.project(System(observed.between, totals, (sums,)))
        # A multiplier counts once for a cell and once for its mirror image.
        log_k = 2 * sign * fit.multipliers[-1]
        if fit.contacts is None or min(like, unlike) == 0 or abs(log_k) > np.log(_MOST_MEASURED):
            raise InputError(
                f"the matrix has as many, or as few, like contacts by {axis!r} as it can, so no "
                "finite odds describe it: measure matrix.homophily instead"
            )
        return cls(float(np.exp(log_k)))

    def __repr__(self) -> str:
        return f"Odds({self.k:.10g})"


def _odds_matter(between: Array, totals: Array) -> bool:
    """Whether odds can move the number of like contacts, given each (group, level)'s total."""
    present = (totals > 0) * 1.0  # only which strata have contacts decides it, and not how many
    meets, shares = (between > 0) * 1.0, divide(present, present.sum(axis=1, keepdims=True))
    expected = np.einsum("ij,iv,jw->ivjw", meets, shares, shares)
    alike = np.eye(totals.shape[1])[:, None]
    prior = (expected * (1 + alike)).reshape(totals.size, -1)
    moved = newton.project(System(meets, expected.sum(axis=(2, 3))), prior).contacts
    return moved is None or np.sum((moved.reshape(expected.shape) - expected) * alike) > 1e-7


def odds_table(odds: Odds, levels: int) -> Array:
    """`B`: the factor on the contacts between each pair of levels."""
    return np.where(np.eye(levels, dtype=bool), odds.k, 1.0)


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
