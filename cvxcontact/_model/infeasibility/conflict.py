"""What is known of demands that cannot hold together, and the error that says it.

A *demand* is one value of homophily, or one constraint of the user's.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._errors import InfeasibleError, infeasible, listing
from ..._matrices.attribute import is_neutral
from ..._matrices.evidence.forms import Form
from ..._repairs import repair
from ..homophily import has_pattern
from ..problem import Problem

NEAREST = repair("nearest", text="the error's .nearest")
ASK_THE_ERROR = repair("conflicts", text="the error's .conflicts, .nearest and .homophily_range")


def range_text(low: float, high: float) -> str:
    """'a and b', rounded inwards, so that either number can be typed back in."""
    for scale in (1e5, 1e8):
        inner = math.ceil(low * scale - 1e-3) / scale, math.floor(high * scale + 1e-3) / scale
        if inner[0] <= inner[1]:
            break
    return f"{inner[0] + 0.0:.8g} and {inner[1] + 0.0:.8g}"


def _halves(demands: Array) -> list[Array]:
    return np.array_split(demands, 2) if len(demands) > 1 else []


class Ranged(NamedTuple):
    """A value of homophily by its position among the demands, its attribute, and its range."""

    position: int
    attribute: str
    ends: tuple[float, float]


class Conflict(ABC):
    """Finds each detail of an `InfeasibleError` on first use, by the tests of a subclass."""

    def __init__(self, problem: Problem, constraints: int = 0) -> None:
        self.problem = problem
        self.demands = problem.describe_values()
        self.demands += [f"constraints[{i}]" for i in range(constraints)]

    @abstractmethod
    def holds(self, kept: Array) -> bool:
        """Whether some matrix meets the chosen demands."""

    @abstractmethod
    def find_range(self, k: int) -> tuple[float, float] | None:
        """The range of the `k`th value, with all other demands held."""

    @abstractmethod
    def find_nearest(self) -> Array | None:
        """The nearest values of homophily that work, if any do."""

    @cached_property
    def blamed(self) -> list[int]:
        """Drop each demand that the conflict can do without. The rest are to blame."""
        kept = np.ones(len(self.demands), dtype=bool)
        # Demands are dropped many at a time, and a set that is needed is tried again in halves.
        to_try = _halves(np.arange(len(kept)))
        while to_try:
            demands = to_try.pop(0)
            kept[demands] = False
            if self.holds(kept):
                kept[demands] = True
                to_try = _halves(demands) + to_try
        return np.flatnonzero(kept).tolist()

    @cached_property
    def ranged(self) -> Ranged | None:
        """The first blamed number that has a range."""
        for equations, places in self.problem.by_attribute(np.arange(len(self.problem.values))):
            k = int(places[0])
            if equations.is_number and k in self.blamed and (ends := self.find_range(k)):
                return Ranged(k, equations.attribute.name, ends)
        return None

    @cached_property
    def workable(self) -> Array | None:
        """The result of `find_nearest`."""
        return self.find_nearest()

    @property
    def conflicts(self) -> tuple[str, ...]:
        """As on the error."""
        return tuple(self.demands[k] for k in self.blamed)

    @property
    def homophily_range(self) -> tuple[float, float] | None:
        """As on the error."""
        return None if self.ranged is None else self.ranged.ends

    @property
    def nearest(self) -> dict[str, float | Form]:
        """As on the error."""
        working = () if self.workable is None else self.problem.with_values(self.workable).homophily
        return {equations.attribute.name: equations.as_argument() for equations in working}

    def full_error(self) -> InfeasibleError:
        """The error, with every detail worked out and in its message."""
        return InfeasibleError(
            self._message(self._advice()),
            homophily_range=self.homophily_range,
            conflicts=self.conflicts,
            nearest=self.nearest,
        )

    def ranged_error(self) -> InfeasibleError:
        """The error, with the conflict and the range in its message, and the rest left."""
        return infeasible(self._message("Ask for less: for values that work, see " + NEAREST), self)

    def quick_error(self) -> InfeasibleError:
        """The error, with nothing worked out yet."""
        names = [equations.attribute.name for equations in self.problem.homophily]
        asked = " and ".join(self.demands)
        if len(self.demands) > 4:
            parts = [f"the homophily of {listing(names)}"] if names else []
            if len(self.demands) > len(self.problem.values):
                parts.append("the constraints")
            asked = " and ".join(parts)
        verb = "is out of reach" if len(self.demands) == 1 else "cannot all hold"
        more = ". To learn how much is possible, which takes longer, see " + ASK_THE_ERROR
        return infeasible(f"{asked} {verb}: ask for less" + self._odds() + more, self)

    def _message(self, advice: str) -> str:
        if len(self.demands) == 1 and self.ranged:
            _, name, ends = self.ranged
            has_tables = "mixing" in self.problem.names or "reported" in self.problem.names
            cause = "evidence" if has_tables else "prevalence"
            return (
                f"homophily {self.problem.values[0]:.10g} is out of reach for {name!r}: with this "
                f"{cause} it must lie between {range_text(*ends)}" + self._odds()
            )
        alone = len(self.blamed) == 1
        verb = "cannot hold in any meaningful matrix" if alone else "cannot hold together"
        message = f"{' and '.join(self.conflicts)} {verb}. " + advice
        if self.ranged:
            _, name, ends = self.ranged
            message += f". Given the rest, {name!r} must lie between {range_text(*ends)}"
        return message + self._odds()

    def _odds(self) -> str:
        """The other way out, if only homophily is asked for and `Odds` can replace a number."""
        if len(self.demands) > len(self.problem.values):
            return ""
        for equations in self.problem.homophily:
            if equations.is_number and not has_pattern(equations.attribute):
                return (
                    ". Homophily as "
                    + repair("Odds", text="Odds(k)")
                    + " is feasible at every prevalence"
                )
        return ""

    def _advice(self) -> str:
        if self.workable is None:
            return _advice_without_a_nearest(self.problem)
        names = self.problem.with_values(self.workable).describe_values()
        changed = [
            names[k] for k in np.flatnonzero(abs(self.workable - self.problem.values) > 1e-9)
        ]
        return f"The nearest that works is {' and '.join(changed)}, with the rest unchanged"


def _advice_without_a_nearest(problem: Problem) -> str:
    """Only values of homophily were tried, and other conditions can fix who meets whom too."""
    if "proportionality" in problem.names:
        neutral = [each.name for each in problem.inputs.attributes if is_neutral(each)]
        return (
            f"With no homophily given, the levels of {listing(neutral)} must all mix alike: loosen "
            "a constraint, or try " + repair("without", ["proportionality"])
        )
    if tables := [name for name in ("mixing", "reported") if name in problem.names]:
        return "Loosen a constraint, or try " + repair("without", tables)
    return "No other homophily would help: loosen a constraint"
