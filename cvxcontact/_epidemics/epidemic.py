"""The labelled result of a simulation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._common import display
from .._common.arrays import Array, divide
from .._parsing.labels import grouped


class Epidemic:
    """The course of an epidemic. Made by `simulate_sir`.

    Wherever a method takes `by`, it is an axis or a list of axes to keep. By default all are kept.
    """

    def __init__(self, population: pd.Series, seeded: Array, course: Any, times: Array) -> None:
        self._index, self._people = population.index, population.to_numpy()
        self._seeded, self._course = seeded, course
        self._days = pd.Index(times, name="day")

    def _counts(self, times: Any) -> Array:
        """People by (compartment, day, stratum)."""
        state = self._course(np.asarray(times)).reshape(3, len(self._people), -1)
        shares = state.transpose(0, 2, 1).clip(min=0)
        shares[0] = (1 - self._seeded) * np.exp(-shares[0])
        return shares * self._people

    def _frame(self, compartment: int) -> pd.DataFrame:
        counts = self._counts(self._days)[compartment]
        return pd.DataFrame(counts, self._days.copy(), self._index.copy())

    @property
    def susceptible(self) -> pd.DataFrame:
        """People who have not been infected, by day (rows) and stratum (columns)."""
        return self._frame(0)

    @property
    def infected(self) -> pd.DataFrame:
        """People who are infectious, by day and stratum."""
        return self._frame(1)

    @property
    def recovered(self) -> pd.DataFrame:
        """People who have recovered, by day and stratum."""
        return self._frame(2)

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
        axes = self._index.names if by is None else [by] if isinstance(by, str) else by
        codes, labels = grouped(self._index, list(axes))
        people = np.bincount(codes, self._people)
        return divide(codes[:, None] == np.arange(len(labels)), people), people, labels

    def share_infected(self, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """The share of each group (columns) that is infectious, by day (rows)."""
        pooling, _, labels = self._pooling(by)
        return pd.DataFrame(self._counts(self._days)[1] @ pooling, self._days.copy(), labels)

    def summary(self, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Each group's `population`, `peak` share infectious, `peak_time` and `attack_rate`."""
        pooling, people, labels = self._pooling(by)
        # The integrator's own steps are short wherever the curves bend, so a parabola through
        # the best of these points and its neighbours finds the peak, whatever `step` was.
        steps = self._course.ts
        times = np.unique(np.interp(np.arange(len(steps) * 32) / 32, np.arange(len(steps)), steps))
        curves = self._counts(times)[1] @ pooling
        best, group = curves.argmax(axis=0), np.arange(len(labels))
        peak, day = curves[best, group], times[best]
        for k in np.flatnonzero((best > 0) & (best < len(times) - 1)):
            near = slice(best[k] - 1, best[k] + 2)
            bend, slope, top = np.polyfit(times[near] - day[k], curves[near, k], 2)
            if bend < 0:
                day[k], peak[k] = day[k] - slope / (2 * bend), top - slope**2 / (4 * bend)
        ever = (self._people - self._counts(times[-1:])[0, 0]) @ pooling
        table = {"population": people, "peak": peak, "peak_time": day, "attack_rate": ever}
        return pd.DataFrame(table, labels)

    def _title(self) -> str:
        peak, day, ever = self.summary([]).iloc[0, 1:]
        return (
            f"Epidemic over {self._days[-1]:.0f} days: {ever:.1%} infected, with a peak of "
            f"{peak:.1%} on day {day:.1f}"
        )

    def __repr__(self) -> str:
        return display.as_text(self._title(), self.summary())

    def _repr_html_(self) -> str:
        return display.as_html(self._title(), self.summary())
