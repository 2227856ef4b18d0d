"""From a campaign's goal to a checked plan: the simple rules, the search, and then the check."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from .._errors import InfeasibleError
from .._solvers.plans.knapsack import Found, Knapsack
from .check import Check
from .constraints import Constrained, out_of_reach, rounded_up
from .floor import crossing
from .goals import Count
from .plan import Plan
from .search import SHORT, Search


class Solving:
    """One solve. Its doses are a share of everyone, as in the search."""

    def __init__(self, check: Check) -> None:
        self._check, self._goal, self._constraints = check, check.goal, check.constraints
        self._programme, self._outbreaks = check.inputs.programme, check.inputs.outbreaks()
        self._everyone, self._plans = check.inputs.people.sum(), Knapsack(self._programme.sizes)
        if self._constraints:
            self._plans = Constrained(self._programme, self._constraints, check.inputs.strata.index)
        self._search = Search(self._outbreaks, self._goal.risk, self._programme, self._plans)

    def best_use(self) -> Plan:
        """The least R, or count, for the goal's doses."""
        doses = self._goal.doses / self._everyone
        if self._plans.needed > doses + 1e-9:
            enough = rounded_up(self._plans.needed * self._everyone)
            raise InfeasibleError(
                f"the constraints need {enough:,.12g} doses, and there are "
                f"{self._goal.doses:,.12g}: give more doses, or ask for less",
                conflicts=["doses", "constraints"],
                nearest={"doses": enough},
            )
        allowed = self._search.within(doses)
        rules = {name: allowed.in_order(order) for name, order in self._orders().items()}
        return self._checked(*self._search.best(doses, *rules.values()), rules)

    def least_doses(self, target: float) -> Plan:
        """The fewest doses for a target R."""
        search, sizes = self._search, self._programme.sizes
        best, floor = search.best(np.inf, np.ones(len(sizes)))
        if best.value > target * (1 + 1e-9):
            is_proven = floor is not None and floor > target
            verdict = "no coverage brings" if is_proven else "no coverage was found that brings"
            repair = "raise the efficacy or uptake"
            raise out_of_reach(verdict, target, best.value, repair, self._constraints)
        found, floor = search.fewest_doses(best, target)

        def enough_by(order: Array) -> Array:
            def excess(doses: float) -> float:
                return search.goal(search.within(doses).in_order(order))[0] - target * (1 - 1e-8)

            return search.within(crossing(excess, 0, sizes.sum())[1]).in_order(order)

        rules = {name: enough_by(order) for name, order in self._orders().items()}
        return self._checked(found, floor and floor * self._everyone, rules)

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

    def _coverage(self, reached: Array) -> Array:
        """By stratum. An empty cohort gets 0, unless a constraint on every stratum forbids that."""
        programme = self._programme
        has_willing = programme.by_cohort(programme.people) > 0
        tidy = programme.coverage(reached * has_willing)
        if self._constraints and not has_willing.all() and self._constraints.broken_by(tidy):
            return programme.coverage(reached)
        return tidy

    def _checked(self, found: Found, floor: float | None, rules: dict[str, Array]) -> Plan:
        """The plan that was found, or a rule if that is allowed and no worse."""
        check, coverage_of = self._check, self._coverage

        def value(reached: Array) -> float:
            if self._goal.target is None:
                return self._search.goal(reached)[0]
            return float(self._programme.sizes @ reached)

        doses = self._goal.doses / self._everyone * SHORT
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
