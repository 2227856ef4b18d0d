"""The course of an epidemic on a contact matrix, or on a schedule of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
import scipy

from .. import _display as display
from .._arrays import Array, as_number, divide, indicator
from .._errors import InputError, each_warning_once, unknown
from .._ingest.by_stratum import ByStratum
from .._labels.labels import grouped
from .._matrices.labelled import order_between
from .._matrices.matrix import ContactMatrix, in_order_of
from .._progress import working
from .equations import Equations, Who, integrate
from .outcomes import Risks, risks_by_stratum
from .rollout import Doses, Rollout
from .threshold import AnyMatrix, Rates, any_matrix, seeded_shares

Day = TypeVar("Day", bound=float)  # since the type of a mapping's keys is invariant
_MOST_VALUES, _ENOUGH_ROWS = 20_000_000, 2000  # of a table by day and stratum
_MOST_SEARCHED = 50_000_000  # values of the curves in which peaks are looked for


def simulate(
    matrix: AnyMatrix | Mapping[Day, AnyMatrix],
    transmission: float,
    recovery: float,
    *,
    latency: float = 0,
    rollout: Rollout | None = None,
    risks: Risks | None = None,
    seeds: ByStratum | None = None,
    days: float | None = None,
    step: float = 1.0,
    susceptibility: ByStratum | None = None,
    infectiousness: ByStratum | None = None,
    immune: ByStratum | None = None,
    force: str = "standard",
) -> Epidemic:
    """Integrate an epidemic in every stratum, with changes in contacts and a vaccine.

    Parameters
    ----------
    matrix : ContactMatrix, FactoredMatrix or dict
        A dict maps a first day to a matrix, as in `{0: usual, 30: lockdown, 90: usual}`. All must
        have the same strata and people.
    transmission, recovery, susceptibility, infectiousness, immune
        As for `reproduction_number`. The immune start as recovered, and are in no attack rate.
    latency : float
        The mean days from infection to being infectious. The stage is exponential.
    rollout : Rollout, optional
    risks : dict, optional
        As for `outcomes`. Each adds a column of counts to the result's `summary`.
    seeds : number, dict, Series or list, optional
        The people infectious on day 0, in the units of the population, as in `{"young": 5}`.
        A number for several strata is spread by population. By default 1 in 10,000 everywhere.
    days : float, optional
        By default until the last switch is past and the epidemic is over: at most 100 years.
    step : float
        The days between rows of the result. It does not affect accuracy.
    force : {'standard', 'paper'}
        The force of infection: `b sum_k C_jk I_k / N_k`, or the paper's `b sum_k C_jk I_k / N`.
        Under the second, merely splitting a group slows the epidemic.

    Examples
    --------
    >>> base, _ = cc.examples.running_example()
    >>> schedule = {0: base, 30: 0.5 * base, 90: base}
    >>> risks = {"deaths": {"young": 0.001, "old": 0.05}}
    >>> run = cc.simulate(schedule, 0.01, 0.1, latency=3, risks=risks)
    >>> run.summary()["deaths"].round(1).to_dict()
    {'young': 0.1, 'old': 11.6}
    """
    if force not in ("standard", "paper"):
        raise unknown("force", force, ["standard", "paper"])
    recovery, latency = as_number(recovery, "recovery"), as_number(latency, "latency")
    if 0 < latency * recovery < 1e-3:  # the equations would be too stiff
        raise InputError(f"a latency of {latency:g} days is too short to integrate: give 0")
    step = as_number(step, "step", positive=True)
    if days is not None:
        days = as_number(days, "days", positive=True)
    elif recovery == 0:
        raise InputError("with recovery 0 the epidemic never ends: pass days=")
    matrices = _by_first_day(matrix)
    first = matrices.pop(0)
    with each_warning_once():
        rates = Rates.of(first, transmission, susceptibility, infectiousness, immune)
        if force == "paper":
            rates = rates._replace(columns=rates.columns * (rates.people / rates.people.sum()))
        later = {day: rates._replace(contacts=Rates.of(m).contacts) for day, m in matrices.items()}
    seeded = seeded_shares(seeds, rates)
    doses = None if rollout is None else Doses(rollout, rates.strata, rates.people)
    by_outcome = risks_by_stratum(risks, rates.strata, rates.people)
    equations = Equations(recovery, latency, rates.immune, seeded, doses)
    with np.errstate(all="ignore"), working("Simulating"):
        course = integrate(equations, {0: rates, **later}, days)
    end = course.t_max
    if end / step > max(_MOST_VALUES / len(seeded), _ENOUGH_ROWS):
        raise InputError(f"{end:.3g} days in steps of {step:g} are too many rows: raise step")
    times = np.append(np.arange(0, end * (1 - 1e-12), step), end)
    switches = sorted(day for day in later if day < end)
    return Epidemic(first.population, equations, course, times, switches, by_outcome)


def simulate_sir(
    matrix: AnyMatrix,
    transmission: float,
    recovery: float,
    *,
    seeds: ByStratum | None = None,
    days: float | None = None,
    step: float = 1.0,
    susceptibility: ByStratum | None = None,
    infectiousness: ByStratum | None = None,
    immune: ByStratum | None = None,
    force: str = "standard",
) -> Epidemic:
    """Integrate the SIR equations: `simulate` with no latent period, vaccine or risks.

    Examples
    --------
    >>> matrix = cc.stratify(*cc.examples.running_example())
    >>> epidemic = cc.simulate_sir(matrix, 0.01, 0.1, seeds={("young", True): 1})
    >>> epidemic.summary("age")["attack_rate"].round(2).tolist()
    [0.81, 0.77]
    """
    return simulate(
        matrix,
        transmission,
        recovery,
        seeds=seeds,
        days=days,
        step=step,
        susceptibility=susceptibility,
        infectiousness=infectiousness,
        immune=immune,
        force=force,
    )


def _by_first_day(given: AnyMatrix | Mapping[Day, AnyMatrix]) -> dict[float, AnyMatrix]:
    """The matrices of a schedule, each with its strata in the order of day 0's."""
    if not isinstance(given, Mapping) or all(isinstance(key, str) for key in given):
        return {0: any_matrix(given)}
    days = {as_number(day, "a day of the schedule"): matrix for day, matrix in given.items()}
    if 0 not in days:
        raise InputError(
            f"the schedule starts on day {min(days):g}, not on day 0: add the matrix that holds "
            f"until then, as in {{0: usual, {min(days):g}: ...}}"
        )
    matrices = {day: any_matrix(m, f"the matrix of day {day:g}") for day, m in days.items()}
    for day, matrix in matrices.items():
        both = f"the matrices of day 0 and day {day:g}"
        if isinstance(matrix, ContactMatrix):
            matrices[day] = in_order_of(matrices[0], matrix, both)
        elif order_between(matrices[0], matrix, both) is not None:
            raise InputError(f"{both} have their strata in another order: give both the same")
    return matrices


class Epidemic:
    """The course of an epidemic. Made by `simulate` and `simulate_sir`.

    Everyone is `susceptible`, `exposed`, `infected` or `recovered`. Wherever a method takes `by`,
    it is an axis or a list of axes to keep. By default all are kept.
    """

    def __init__(
        self,
        population: pd.Series,
        equations: Equations,
        course: scipy.integrate.OdeSolution,
        times: Array,
        switches: list[float],
        risks: dict[str, Array],
    ) -> None:
        self._index, self._people = population.index, population.to_numpy()
        self._equations, self._course = equations, course
        self._days, self._switches, self._risks = pd.Index(times, name="day"), switches, risks

    def _counts(self, who: Who, times: Array, pooling: Array | None = None) -> Array:
        """People by day and stratum, or their shares by group. A few days are held at a time."""
        parts = []
        for days in np.array_split(times, len(times) * len(self._people) // 1_000_000 + 1):
            shares = self._equations.shares(who, days, self._course(days))
            people = shares.clip(min=0) * self._people
            parts.append(people if pooling is None else people @ pooling)
        return np.vstack(parts)

    def _frame(self, who: Who) -> pd.DataFrame:
        counts = self._counts(who, self._days.to_numpy())
        return pd.DataFrame(counts, self._days.copy(), self._index.copy())

    @property
    def susceptible(self) -> pd.DataFrame:
        """People not yet infected, vaccinated or not, by day (rows) and stratum (columns)."""
        return self._frame("susceptible")

    @property
    def exposed(self) -> pd.DataFrame:
        """People who are infected but not yet infectious, by day and stratum."""
        return self._frame("exposed")

    @property
    def infected(self) -> pd.DataFrame:
        """People who are infectious, by day and stratum."""
        return self._frame("infectious")

    @property
    def recovered(self) -> pd.DataFrame:
        """People who have recovered or were immune from the start, by day and stratum."""
        return self._frame("recovered")

    @property
    def vaccinated(self) -> pd.DataFrame:
        """People who have had their dose, whether infected or not, by day and stratum."""
        return self._frame("dosed")

    @property
    def peak(self) -> float:
        """The greatest share of the whole population that is infectious at one time."""
        return float(self.summary([])["peak"].iloc[0])

    @property
    def peak_time(self) -> float:
        """The day of the `peak`."""
        return float(self.summary([])["peak_time"].iloc[0])

    @property
    def attack_rate(self) -> float:
        """The share of the whole population that has been infected by the last day."""
        return float(self.summary([])["attack_rate"].iloc[0])

    def _pooling(self, by: str | Sequence[str] | None) -> tuple[Array, Array, pd.Index]:
        """A matrix from people by stratum to shares by group, and the groups' people and labels."""
        if by is None:
            by = self._index.names
        codes, labels = grouped(self._index, [by] if isinstance(by, str) else list(by))
        people = np.bincount(codes, self._people)
        return indicator(codes, len(labels)).T * divide(1, people), people, labels

    def share_infected(self, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """The share of each group (columns) that is infectious, by day (rows)."""
        pooling, _, labels = self._pooling(by)
        shares = self._counts("infectious", self._days.to_numpy(), pooling)
        return pd.DataFrame(shares, self._days.copy(), labels)

    def summary(self, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Each group's `population`, `peak` share infectious, `peak_time` and `attack_rate`.

        Each risk adds a count, of what follows from all infections up to the last day.
        """
        pooling, people, labels = self._pooling(by)
        # The integrator's own steps are short wherever the curves bend, so a parabola through
        # the best of these points and its neighbours finds the peak, whatever `step` was.
        steps = self._course.ts
        fine = int(np.clip(_MOST_SEARCHED // (len(steps) * len(self._people)), 4, 32))
        places = np.arange(len(steps) * fine) / fine
        times = np.unique(np.interp(places, np.arange(len(steps)), steps))
        peak, day = _peaks(times, self._counts("infectious", times, pooling), self._switches)
        left = self._counts("susceptible", times[-1:])[0]
        ever = (self._people * (1 - self._equations.immune) - left).clip(min=0)
        table = {"population": people, "peak": peak, "peak_time": day}
        table["attack_rate"] = ever @ pooling
        for name, risk in self._risks.items():
            spared = self._counts("spared", times[-1:])[0]
            table[name] = ((ever - spared).clip(min=0) * risk) @ pooling * people
        return pd.DataFrame(table, labels)

    def _title(self) -> str:
        peak, day, ever = self.summary([]).iloc[0, 1:4]
        return (
            f"Epidemic over {self._days[-1]:.0f} days: {ever:.1%} infected, with a peak of "
            f"{peak:.1%} on day {day:.1f}"
        )

    def __repr__(self) -> str:
        return display.as_text(self._title(), self.summary())

    def _repr_html_(self) -> str:
        return display.as_html(self._title(), self.summary())


def _peaks(times: Array, curves: Array, corners: list[float]) -> tuple[Array, Array]:
    """The top of each curve (a column) and its time: at a corner, or else on a parabola."""
    best, curve = curves.argmax(axis=0), np.arange(curves.shape[1])
    peak, day = curves[best, curve], times[best]
    near = (best - 1).clip(min=0), (best + 1).clip(max=len(times) - 1)
    before, after = (times[k] - day for k in near)
    rise, fall = (divide(curves[k, curve] - peak, times[k] - day) for k in near)
    is_smooth = (before < 0) & (after > 0) & ~np.isin(day, corners)
    bend = np.where(is_smooth, divide(fall - rise, after - before), 0)
    slope = fall - bend * after
    shift = np.where(bend < 0, divide(-slope, 2 * bend), 0)
    return peak + slope * shift / 2, day + shift
