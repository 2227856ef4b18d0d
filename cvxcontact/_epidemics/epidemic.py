"""The labelled result of a simulation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from .. import _display as display
from .._arrays import Array, divide, indicator
from .._labels.labels import grouped
from .equations import Equations, Who

_MOST_VALUES = 50_000_000  # of the curves in which peaks are looked for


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
        fine = int(np.clip(_MOST_VALUES // (len(steps) * len(self._people)), 4, 32))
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
