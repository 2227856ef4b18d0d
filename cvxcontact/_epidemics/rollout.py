"""Who takes a vaccine, how well it works, and when each stratum gets its doses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real

import numpy as np

from .._arrays import Array, as_number, divide
from .._errors import InputError, held_warnings, warn
from .._ingest.by_stratum import ByStratum, factors_by_stratum, shares_by_stratum
from .._labels.align import Strata
from .._labels.labels import Selection
from .._matrices.selection import chosen_strata
from .outcomes import for_every_stratum

_SHORTEST_PHASE = 1e-9  # days: a shorter one could be lost in rounding, and its doses with it


@dataclass(frozen=True, eq=False)
class Rollout:
    """Doses that are given in phases during an epidemic, for `simulate`.

    Within a phase, doses go to the willing in proportion, whether or not they have been infected.
    A person gets one dose, which works at once and does not wane.

    Parameters
    ----------
    order : list of dict
        The phases. Each maps axes to a label, an age band or a list of them, as in
        `[{"age": "65+"}, {"job": "nurse"}]`. A stratum belongs to the first phase that names it,
        and the rest come last, so `[]` is everyone at once.
    doses_per_day : float
        In the units of the population.
    efficacy : float, dict or Series
        Against infection, from 0 to 1. By label, it must leave nobody out.
    uptake : float, dict or Series
        The share that is willing. By label, it is 1 where none is given.
    start : float
        The day of the first dose.
    leaky : bool
        Whether the vaccine lowers everyone's chance of infection by `efficacy`. By default it
        protects that share of the vaccinated fully, and the others not at all.
    against_risks : float, dict or Series
        The share of each risk that it removes in those who are infected all the same. By label,
        it is 0 where none is given.

    Examples
    --------
    >>> base, _ = cc.examples.running_example()
    >>> oldest_first = cc.Rollout([{"age": "old"}], 10, 0.9, uptake=0.8)
    >>> epidemic = cc.simulate(base, 0.01, 0.1, rollout=oldest_first)
    >>> epidemic.vaccinated.loc[30].round(1).to_dict()
    {'young': 60.0, 'old': 240.0}
    """

    order: Sequence[Selection]
    doses_per_day: float
    efficacy: ByStratum
    _: KW_ONLY
    uptake: ByStratum = 1
    start: float = 0
    leaky: bool = False
    against_risks: ByStratum = 0

    def __post_init__(self) -> None:
        if not isinstance(self.order, list | tuple):
            raise InputError("order must be a list of phases, such as [{'age': '65+'}]")
        if not isinstance(self.leaky, bool | np.bool_):
            raise InputError(f"leaky is {self.leaky!r}: give True or False")
        as_number(self.doses_per_day, "doses_per_day")
        as_number(self.start, "start")
        for name in ("efficacy", "uptake", "against_risks"):
            share = getattr(self, name)  # if it is by stratum, it has to wait for a matrix
            if isinstance(share, Real) and as_number(share, name) > 1:
                raise InputError(
                    f"{name} is {share}, but must be from 0 to 1: if it is percent, divide by 100"
                )


class Doses:
    """A roll-out by stratum: from `first_day` to `last_day`, the share `pace` is dosed each day."""

    def __init__(self, rollout: Rollout, strata: Strata, people: Array) -> None:
        if not isinstance(rollout, Rollout):
            raise InputError("rollout must be made with Rollout(order, doses_per_day, efficacy)")
        phase = np.full(len(people), len(rollout.order))
        for k, who in reversed(list(enumerate(rollout.order))):
            phase[chosen_strata(strata, who, f"order[{k}]")] = k
        efficacy, uptake = vaccine_by_stratum(rollout.efficacy, rollout.uptake, strata, people)
        daily, everyone = float(rollout.doses_per_day), people.sum()
        looks_like_a_share = 0 < daily < min(1, everyone / 10_000)
        if looks_like_a_share or (np.isclose(everyone, 1, rtol=0.01) and daily > 1):
            warn(
                f"doses_per_day is {daily:g} for a population of {everyone:,.0f}: give both as "
                "head counts, or both as shares"
            )
        lengths = divide(np.bincount(phase, uptake * people), daily)
        lengths = np.where(lengths > 0, lengths.clip(min=_SHORTEST_PHASE), 0)
        days = np.cumsum([float(rollout.start), *lengths])
        self.first_day, self.last_day = days[phase], days[phase + 1]
        self.pace = divide(uptake, self.last_day - self.first_day)
        self.efficacy, self.leaky = efficacy, rollout.leaky
        against_risks = rollout.against_risks
        self.against_risks = shares_by_stratum(against_risks, strata, people, "against_risks")

    def coverage(self, day: float | Array) -> Array:
        """The share of each stratum that has had its dose, on a day or on a column of days."""
        so_far = np.minimum(np.maximum(day, self.first_day), self.last_day) - self.first_day
        return self.pace * so_far


def vaccine_by_stratum(
    efficacy: ByStratum, uptake: ByStratum, strata: Strata, people: Array
) -> tuple[Array, Array]:
    """The efficacy, which must leave nobody out, and the uptake, which is 1 where none is given."""
    with held_warnings():  # check the numbers as given, since a mean could hide one above 1
        shares_by_stratum(uptake, strata, people, "uptake")
        shares_by_stratum(efficacy, strata, people, "efficacy")
    willing = factors_by_stratum(uptake, strata, people, "uptake").clip(max=1)
    return for_every_stratum(efficacy, strata, people, "efficacy").clip(max=1), willing
