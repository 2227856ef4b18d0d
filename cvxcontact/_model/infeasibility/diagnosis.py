"""Which demands conflict, and what would work, in a time that suits the model's size.

A *demand* is one value of homophily, or one constraint of the user's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from ..._arrays import Array, divide
from ..._errors import InfeasibleError, SolveError, infeasible, listing
from ..._lazy import cp
from ..._matrices.attribute import is_neutral
from ..._matrices.evidence.forms import Form
from ..._repairs import repair
from ..._solvers.convex.call import NoPointError, Solver
from ..._solvers.convex.program import Point
from ..._solvers.entropy import newton
from .. import limits
from ..bisection import bisect
from ..formulation import Formulation
from ..guarantee import SLACK
from ..homophily import has_pattern
from ..problem import Problem
from ..range_programs import range_of

_ODDS = repair("Odds", text="Odds(k)")
_NEAREST = repair("nearest", text="the error's .nearest")
_ASK_THE_ERROR = repair("conflicts", text="the error's .conflicts, .nearest and .homophily_range")
# Up to so many strata and values, details take a second or two, and go into the message.
_SMALL, _SMALL_VALUES = 64, 16
_MEDIUM, _MEDIUM_VALUES = 600, 4
_MEDIUM_WITHIN_BLOCKS = 100  # sums for each pair of groups, as from `reported`, make a solve dearer
_SIMPLEX = 100  # strata: past this an interior-point method is much the faster


def range_text(low: float, high: float) -> str:
    """'a and b', rounded inwards, so that either number can be typed back in."""
    for scale in (1e5, 1e8):
        inner = math.ceil(low * scale - 1e-3) / scale, math.floor(high * scale + 1e-3) / scale
        if inner[0] <= inner[1]:
            break
    return f"{inner[0] + 0.0:.8g} and {inner[1] + 0.0:.8g}"


class Conflict:
    """Finds each detail of an `InfeasibleError` on first use, here by Newton's method."""

    def __init__(self, problem: Problem, constraints: int = 0) -> None:
        self.problem, self._has_constraints = problem, constraints > 0
        self.demands = problem.describe_values() + [f"constraints[{i}]" for i in range(constraints)]

    def holds(self, kept: Array) -> bool:
        """Whether some matrix meets the chosen demands."""
        return newton.project(self.problem.with_only(kept).system).refutation is None

    def find_range(self, k: int, name: str) -> tuple[float, float] | None:
        """The range of the `k`th value, which is that attribute's, with all other demands held."""
        others = np.arange(len(self.demands)) != k
        return range_of(self.problem, name) if not others.any() or self.holds(others) else None

    @cached_property
    def workable(self) -> Array | None:
        """The nearest values of homophily that work, if any do."""
        values = self.problem.values
        if len(values) <= _MEDIUM_VALUES and len(self.blamed) == 1 and self.homophily_range:
            values[self.blamed] = np.clip(values[self.blamed], *self.homophily_range)
            return values
        if self.problem.inputs.size <= limits.CVXPY.strata:
            return ElasticConflict(Formulation(self.problem), self.problem).workable
        # Move all values together towards those that they would have if left free.
        free = free_values(self.problem)

        def works(part: float) -> bool:
            system = self.problem.with_values(free + part * (values - free)).system
            return newton.project(system).contacts is not None

        return free + bisect(works, 0.0, 1.0, 1e-3) * (values - free)

    @cached_property
    def blamed(self) -> list[int]:
        """Drop each demand that the conflict can do without. The rest are to blame."""
        kept = np.ones(len(self.demands), dtype=bool)

        def drop(demands: Array) -> None:
            """Each half at once, or else, if the conflict needs some of it, its halves in turn."""
            for half in np.array_split(demands, 2) if len(demands) > 1 else []:
                kept[half] = False
                if self.holds(kept):
                    kept[half] = True
                    drop(half)

        drop(np.arange(len(kept)))
        return np.flatnonzero(kept).tolist()

    @cached_property
    def ranged(self) -> tuple[str, tuple[float, float]] | None:
        """The first attribute with a blamed number that has a range, and that range."""
        for equations, places in self.problem.by_attribute(np.arange(len(self.problem.values))):
            k, name = int(places[0]), equations.attribute.name
            if equations.is_number and k in self.blamed and (ends := self.find_range(k, name)):
                return name, ends
        return None

    @property
    def conflicts(self) -> tuple[str, ...]:
        """As on the error."""
        return tuple(self.demands[k] for k in self.blamed)

    @property
    def homophily_range(self) -> tuple[float, float] | None:
        """As on the error."""
        return None if self.ranged is None else self.ranged[1]

    @property
    def nearest(self) -> dict[str, float | Form]:
        """As on the error."""
        working = () if self.workable is None else self.problem.with_values(self.workable).homophily
        return {equations.attribute.name: equations.as_argument() for equations in working}

    def full_error(self) -> InfeasibleError:
        """The error, with every detail worked out and in its message."""
        return InfeasibleError(
            self.message(self._advice()),
            homophily_range=self.homophily_range,
            conflicts=self.conflicts,
            nearest=self.nearest,
        )

    def quick_error(self) -> InfeasibleError:
        """The error, with nothing worked out yet."""
        names = [equations.attribute.name for equations in self.problem.homophily]
        in_short = [f"the homophily of {listing(names)}"] if names else []
        in_short += ["the constraints"] if self._has_constraints else []
        asked = " and ".join(self.demands if len(self.demands) <= 4 else in_short)
        verb = "is out of reach" if len(self.demands) == 1 else "cannot all hold"
        more = ". To learn how much is possible, which takes longer, see " + _ASK_THE_ERROR
        return infeasible(f"{asked} {verb}: ask for less" + self._odds() + more, self)

    def message(self, advice: str) -> str:
        """The conflict, some advice, and any range."""
        if len(self.demands) == 1 and self.ranged:
            name, ends = self.ranged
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
            name, ends = self.ranged
            message += f". Given the rest, {name!r} must lie between {range_text(*ends)}"
        return message + self._odds()

    def _odds(self) -> str:
        """The other way out, if only homophily is asked for and `Odds` can replace a number."""
        numbers = [e.attribute for e in self.problem.homophily if e.is_number]
        if self._has_constraints or all(map(has_pattern, numbers)):
            return ""
        return ". Homophily as " + _ODDS + " is feasible at every prevalence"

    def _advice(self) -> str:
        if self.workable is None:
            return _advice_without_a_nearest(self.problem)
        names = self.problem.with_values(self.workable).describe_values()
        changed = compress(names, abs(self.workable - self.problem.values) > 1e-9)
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


def out_of_reach(problem: Problem, explains: bool) -> InfeasibleError:
    """The error for homophily that Newton's method has refuted. Unless it `explains`, at once."""
    size, count, conflict = problem.inputs.size, len(problem.values), Conflict(problem)
    if not explains:
        return conflict.quick_error()
    within_blocks = any("j" in sums.axes for sums in problem.system.further)
    medium = size <= (_MEDIUM_WITHIN_BLOCKS if within_blocks else _MEDIUM)
    if count == 1 and problem.homophily[0].is_number and medium:
        return conflict.full_error()
    if size <= _SMALL and count <= _SMALL_VALUES:
        return ElasticConflict(Formulation(problem), problem).full_error()
    if medium and count * size**2 <= _MEDIUM_VALUES * 350**2 and count <= _MEDIUM_VALUES:
        advice = "Ask for less: for values that work, see " + _NEAREST
        return infeasible(conflict.message(advice), conflict)
    return conflict.quick_error()


def free_values(problem: Problem) -> Array:
    """The homophily that the other conditions lead to by themselves: 0, without evidence."""
    system = problem.with_homophily([]).system
    total = newton.project(system).contacts if system.further else None
    return np.zeros(len(problem.values)) if total is None else problem.values_of(total)


def exact_solver(constraints: Sequence[cp.Constraint]) -> Solver:
    """HiGHS if the constraints are linear, since simplex ends on exact corners. Else Clarabel."""
    plain = cp.constraints.Equality, cp.constraints.Inequality, cp.constraints.NonNeg
    linear = all(isinstance(c, plain) and c.expr.is_affine() for c in constraints)
    return Solver("HIGHS" if linear else "CLARABEL")


class ElasticConflict(Conflict):
    """A conflict, examined on the problem with its homophily equations made elastic."""

    def __init__(
        self, form: Formulation, problem: Problem, constraints: Sequence[cp.Constraint] = ()
    ) -> None:
        super().__init__(problem, len(constraints))
        self._constraints, equations = list(map(_with_slack, constraints)), problem.homophily
        is_large = bool(constraints) and problem.inputs.size > _SIMPLEX
        solver = Solver("CLARABEL") if is_large else exact_solver(constraints)
        self._program = form.compiled(problem.with_homophily([]), solver)
        self._miss = cp.Variable(len(problem.values) or 1)
        gaps = [constraint.expr for constraint in form.conditions.get("homophily", ())]
        self._link = [cp.hstack(gaps) == self._miss] if equations else []
        self._to_h = np.concatenate([divide(e.scales, e.unit) for e in equations] or [np.zeros(1)])

    def raise_if_infeasible(self) -> None:
        """Raise unless some matrix has values within `SLACK` of those asked for."""
        values = self.workable
        if values is None and not self._constraints:
            raise SolveError("the solver found no matrix, though there may well be one")
        if values is None or np.abs(values - self.problem.values).max(initial=0) > SLACK:
            quick = self.problem.inputs.size <= _SIMPLEX and len(self.demands) <= 100
            raise self.full_error() if quick else self.quick_error()

    def holds(self, kept: Array) -> bool:
        count = len(self.problem.values)
        _, change = self._nearest(kept[:count], list(compress(self._constraints, kept[count:])))
        return change <= SLACK

    @cached_property
    def workable(self) -> Array | None:
        return self._nearest(np.ones(len(self.problem.values), dtype=bool), self._constraints)[0]

    def find_range(self, k: int, name: str) -> tuple[float, float] | None:
        others = [self._miss[i] == 0 for i in range(len(self.problem.values)) if i != k]
        ends = [
            self._minimise(sign * self._miss[k], [*self._constraints, *others]) for sign in (1, -1)
        ]
        values = sorted(float(self._values(end)[k]) for end in ends if end is not None)
        return (values[0], values[1]) if len(values) == 2 else None

    def _minimise(self, goal: cp.Expression, constraints: Sequence[cp.Constraint]) -> Point | None:
        program = replace(self._program, further=[*self._link, *constraints])
        try:
            return program.minimise(goal, np.zeros(program.ceiling.shape))
        except NoPointError:
            return None

    def _values(self, point: Point) -> Array:
        parts = self.problem.by_attribute(point.others[self._miss])
        values = [e.values_at(e.targets + e.scales * miss) for e, miss in parts]
        return np.clip(np.concatenate([[], *values]), -1, 1)

    def _nearest(
        self, chosen: Array, constraints: Sequence[cp.Constraint]
    ) -> tuple[Array | None, float]:
        """The values nearest to those asked of the chosen equations, and the largest change."""
        weights = np.where(chosen, self._to_h, 0) if len(chosen) else self._to_h
        point = self._minimise(weights / (weights.max() or 1) @ cp.abs(self._miss), constraints)
        if point is None:
            return None, np.inf
        return self._values(point), float((weights * np.abs(point.others[self._miss])).max())


def _with_slack(constraint: cp.Constraint) -> cp.Constraint:
    """An equation that repeats the conditions may differ from them by rounding."""
    if not isinstance(constraint, cp.constraints.Equality):
        return constraint
    gap = cp.vec(constraint.expr, order="C")
    return cp.hstack([gap, -gap]) <= SLACK / 2
