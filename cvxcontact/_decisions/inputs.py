"""The arguments of a plan, checked and joined to the strata."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from .._arrays import Array, as_number, plain_scalar
from .._epidemics.outcomes import Risks, risks_by_stratum
from .._errors import InputError, warn
from .._ingest.by_stratum import ByStratum, factors_by_stratum, shares_by_stratum
from .._labels.align import Strata
from .._matrices.evidence.forms import Odds
from .._matrices.matrix import ContactMatrix, checked_matrix, parts_of
from .._matrices.selection import labels_in
from .._uncertainty.ensemble import Ensemble, in_all
from .goals import Outbreak
from .problem import Programme

_MOST_STRATA = 1024
_MOST_CELLS = 10_000_000


class Goal(NamedTuple):
    """What to minimise: R, a count with its `risk`, or the doses that reach a `target`."""

    name: str
    risk: Array | None = None
    doses: float = np.inf
    target: float | None = None


class Disease:
    """The arguments of `reproduction_number` that follow the transmission, by stratum."""

    def __init__(self, strata: Strata, people: Array, recovery: float, *given: ByStratum | None):
        susceptibility, infectiousness, immune = given
        self.recovery = as_number(recovery, "recovery", positive=True)
        self.susceptibility = factors_by_stratum(susceptibility, strata, people, "susceptibility")
        self.infectiousness = factors_by_stratum(infectiousness, strata, people, "infectiousness")
        self.immune = shares_by_stratum(immune, strata, people, "immune")

    def factors(self, transmission: float, people: Array) -> tuple[Array, Array]:
        """Those of the rows and of the columns, which make contacts a next-generation matrix."""
        rows = transmission / self.recovery * self.susceptibility
        return rows * (people > 0), self.infectiousness * (1 - self.immune) * (people > 0)

    def assumptions(self, transmissions: Sequence[float], people: Array) -> Iterator[str]:
        rates = f"a transmission of {span(transmissions)} and a recovery of {self.recovery:.4g}"
        yield rates + f", in {len(transmissions):,} equally likely cases" * (len(transmissions) > 1)
        for what, values, usual in (
            ("a relative susceptibility", self.susceptibility, 1),
            ("a relative infectiousness", self.infectiousness, 1),
            ("an immune share", self.immune, 0),
        ):
            if (values[people > 0] != usual).any():
                yield f"{what} of {span(values[people > 0])}"


@dataclass(frozen=True)
class Inputs:
    """Arrays are by stratum. A case is a matrix with a transmission, and all count equally."""

    source: ContactMatrix | Ensemble
    cases: Sequence[tuple[ContactMatrix, float]]
    strata: Strata
    people: Array  # their mean, if the draws differ in them
    disease: Disease
    efficacy: Array
    leaky: bool
    by: tuple[str, ...]
    homophily: Odds | None
    programme: Programme

    def outbreaks(self) -> list[Outbreak]:
        """The cases as arrays. With homophily each is balanced, as the base of any solve is."""
        odds, outbreaks = None if self.homophily is None else self.homophily.k, []
        for matrix, transmission in self.cases:
            contacts, people, _ = parts_of(matrix.balanced() if odds else matrix)
            disease = *self.disease.factors(transmission, people), 1 - self.disease.immune
            outbreaks.append(Outbreak(contacts, people, *disease, self.efficacy, self.leaky, odds))
        return outbreaks

    def goal(self, minimise: str | Risks, doses: float) -> Goal:
        """From the arguments of `Campaign.solve`."""
        doses = np.inf if plain_scalar(doses) == np.inf else as_number(doses, "doses")
        if 0 < doses < min(1, self.people.sum() / 10_000):
            warn(
                f"doses is {doses:g} for a population of {self.people.sum():,.0f}: give both as "
                "head counts, or both as shares"
            )
        if isinstance(minimise, str) and minimise in ("R", "infections"):
            return Goal(minimise, None if minimise == "R" else np.ones(len(self.people)), doses)
        if not isinstance(minimise, Mapping) or len(minimise) != 1:
            raise InputError(
                f"minimise is {minimise!r:.80}, but must be 'R', 'infections', or one risk per "
                "infection under its name, as in {'deaths': ifr}: for several, give a weighted sum"
            )
        ((name, risk),) = risks_by_stratum(minimise, self.strata, self.people, "minimise").items()
        return Goal(name, risk, doses)


def cases_of(
    matrix: ContactMatrix | Ensemble, transmission: float | Iterable[float], *, split: bool
) -> list[tuple[ContactMatrix, float]]:
    """Each draw with its own transmission if there is one for each, or else with every one."""
    if isinstance(transmission, Mapping):
        raise InputError("transmission must be a number or a list, not a dict: give its values")
    draws = [in_all(draw) for draw in matrix] if isinstance(matrix, Ensemble) else [matrix]
    rates = [as_number(each, "transmission") for each in labels_in(plain_scalar(transmission))]
    if not draws or not rates:
        raise InputError("a campaign needs at least one matrix and one transmission")
    is_paired, strata = len(draws) == len(rates), checked_matrix(draws[0], "matrix").strata
    check_size(len(strata), len(draws) * (1 if is_paired else len(rates)), split=split)
    return list(zip(draws, rates, strict=True) if is_paired else product(draws, rates))


def check_size(strata: int, cases: int = 1, *, split: bool = False) -> None:
    """Homophily splits each stratum in two."""
    most, where = (_MOST_STRATA // 2, " with homophily") if split else (_MOST_STRATA, "")
    if strata > most:
        raise InputError(
            f"{strata:,} strata are more than the {most:,} that a plan{where} takes: merge "
            "age bands with regroup, or merge levels"
        )
    most = _MOST_CELLS // max(2 * strata if split else strata, 32) ** 2
    if cases > most:
        raise InputError(
            f"{cases:,} pairs of a matrix and a transmission are more than the {most:,} that a "
            f"plan{where} takes at {strata:,} strata: give fewer, such as a slice of the "
            "ensemble"
        )


def span(values: Sequence[float] | Array) -> str:
    """Such as '0.9', or '0.5 to 0.9'."""
    low, high = f"{min(values):.4g}", f"{max(values):.4g}"
    return low if low == high else f"{low} to {high}"
