"""From a campaign's goal to a checked plan: the simple rules, the search, and then the check."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from .._arrays import Array
from .._errors import InfeasibleError
from .._lazy import cp
from .._solvers.convex.call import NoPointError
from .._solvers.plans.knapsack import Knapsack
from .._solvers.plans.projected_gradient import Found
from .allowed import Allowed, Constrained, Projection
from .check import Check
from .constraints import Constraints, rounded_up
from .descent import Descent, crossing
from .goals import Count
from .plan import Plan
from .problem import campaign_conditions
from .search import LeastR, best_of_many

_SHORT = 1 - 1e-13  # of the doses, so that rounding adds none


class Solving:
    """One solve. Its doses are a share of everyone, as in the search."""

    def __init__(self, check: Check) -> None:
        self._check, self._goal, self._constraints = check, check.goal, check.constraints
        self._programme, self._outbreaks = check.inputs.programme, check.inputs.outbreaks()
        self._everyone, self._willing = check.inputs.people.sum(), self._programme.sizes.sum()
        self._projection = self._projection_of(self._constraints) if self._constraints else None
        self._needed = self._projection.needed if self._projection else 0.0

    def best_use(self) -> Plan:
        """The least R, or count, for the goal's doses."""
        doses = min(self._goal.doses / self._everyone, self._willing)
        if self._needed > doses + 1e-9:
            enough = rounded_up(self._needed * self._everyone)
            raise InfeasibleError(
                f"the constraints need {enough:,.12g} doses, and there are "
                f"{self._goal.doses:,.12g}: give more doses, or ask for less",
                conflicts=["doses", "constraints"],
                nearest={"doses": enough},
            )
        allowed = self._within(doses)
        rules = {name: self._by_rule(order, doses) for name, order in self._orders().items()}
        if self._goal.risk is None:
            search = LeastR(self._outbreaks, self._programme)
            found, floor = search.best(allowed, *rules.values())
            return self._checked(found, floor, rules, search.descent)
        least_r = Descent(self._outbreaks, None, self._programme).roughly(
            allowed, rules["pro rata"]
        )
        descent = Descent(self._outbreaks, self._goal.risk, self._programme)
        found = best_of_many(descent, allowed, [least_r.shares, *rules.values()])
        return self._checked(found, None, rules, descent)

    def least_doses(self, target: float) -> Plan:
        """The fewest doses for a target R."""
        search = LeastR(self._outbreaks, self._programme)
        best, floor = search.best(self._within(self._willing), np.ones(len(self._programme.sizes)))
        if best.value > target * (1 + 1e-9):
            self._out_of_reach(best.value, floor)
        reached, floor = search.fewest_doses(self._within, self._needed, best, target)

        def enough_by(order: Array) -> Array:
            def excess(doses: float) -> float:
                return search.descent.goal(self._by_rule(order, doses))[0] - target * (1 - 1e-8)

            return self._by_rule(order, crossing(excess, 0, self._willing)[1])

        rules = {name: enough_by(order) for name, order in self._orders().items()}
        found = Found(search.descent.goal(reached)[0], reached)
        return self._checked(found, floor and floor * self._everyone, rules, search.descent)

    def _orders(self) -> dict[str, Array]:
        """Whom each simple rule serves first. If the goal has no risk, that is of infection."""
        risk = self._goal.risk
        if risk is None or np.ptp(risk) == 0:
            risk = np.mean([Count(x, x.people).attack_rates() for x in self._outbreaks], axis=0)
        contacts = np.mean([each.contacts.sum(axis=1) for each in self._outbreaks], axis=0)
        return {
            "pro rata": np.zeros(len(self._programme.sizes)),
            "most contacts first": _with_ties(self._programme.mean(contacts)),
            "most at risk first": _with_ties(self._programme.mean(risk)),
        }

    def _by_rule(self, order: Array, doses: float) -> Array:
        return Knapsack(self._programme.sizes, doses * _SHORT).in_order(order)

    def _within(self, doses: float) -> Allowed:
        sizes = self._programme.sizes
        capacity = doses * _SHORT if doses < self._willing else 2.0
        if self._projection is None:
            return Knapsack(sizes, capacity)
        return Constrained(sizes, capacity, self._projection)

    def _projection_of(self, constraints: Constraints) -> Projection:
        try:
            return Projection(self._programme, constraints)
        except NoPointError:
            coverage, reached = constraints.variable, cp.Variable(len(self._programme.sizes))
            conditions = campaign_conditions(self._programme, coverage, reached, cp.Constant(1))
            index = self._check.inputs.strata.index
            constraints.refuse(conditions, index, "the uptake and the axes in `by`")

    def _out_of_reach(self, least: float, floor: float | None) -> NoReturn:
        target = self._goal.target or 0
        is_proven = floor is not None and floor > target
        verdict = "no coverage brings" if is_proven else "no coverage was found that brings"
        loosen = ", or loosen the constraints" if self._constraints else ""
        raise InfeasibleError(
            f"{verdict} R down to {target:g}. The nearest target that works is "
            f"{rounded_up(least):g}: ask for that, or raise the efficacy or uptake{loosen}",
            conflicts=["target", *(["constraints"] if self._constraints else [])],
            nearest={"target": rounded_up(least)},
        )

    def _coverage(self, reached: Array) -> Array:
        """By stratum. An empty cohort gets 0, unless a constraint on every stratum forbids that."""
        programme = self._programme
        has_willing = programme.by_cohort(programme.people) > 0
        tidy = programme.coverage(reached * has_willing)
        if self._constraints and not has_willing.all() and self._constraints.broken_by(tidy):
            return programme.coverage(reached)
        return tidy

    def _checked(
        self, found: Found, floor: float | None, rules: dict[str, Array], descent: Descent
    ) -> Plan:
        """The plan that was found, or a rule if that is allowed and no worse."""
        check, coverage_of = self._check, self._coverage

        def value(reached: Array) -> float:
            if self._goal.target is None:
                return descent.goal(reached)[0]
            return float(self._programme.sizes @ reached)

        doses = self._goal.doses / self._everyone * _SHORT
        reached = Knapsack(self._programme.sizes, doses).nearest(found.shares)
        score = check.score(coverage_of(reached))
        check.enforce(score, found.value)
        bound = value(found.shares) * (1 + 1e-4)
        rivals = [check.score(coverage_of(x)) for x in rules.values() if value(x) <= bound]
        score = min([score, *(x for x in rivals if not x.faults)], key=lambda each: each.value)
        check.enforce_floor(score, floor)
        if self._constraints:
            self._constraints.hand_back(score.coverage)
        coverages = {name: coverage_of(reached) for name, reached in rules.items()}
        return Plan(check, score, floor and min(floor, score.value), coverages)


def _with_ties(scores: Array) -> Array:
    """Scores that differ only by rounding, or by a solve's tolerance, made equal."""
    order = np.argsort(scores)
    rises = np.diff(scores[order]) > 1e-6 * scores[order][1:]
    ranks = np.empty(len(scores))
    ranks[order] = np.concatenate([[0], rises.cumsum()])
    return ranks
