"""`Campaign`: who should get a vaccine."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from .._arrays import Array, as_number
from .._epidemics.outcomes import Risks
from .._epidemics.rollout import vaccine_by_stratum
from .._epidemics.threshold import reproduction_number
from .._errors import InfeasibleError, InputError, each_warning_once
from .._ingest.by_stratum import ByStratum
from .._labels.labels import Selection, grouped
from .._lazy import cp
from .._matrices.evidence.forms import Odds
from .._matrices.matrix import ContactMatrix, parts_of
from .._matrices.selection import chosen_strata, labels_in
from .._progress import working
from .._solvers.plans import Found, Knapsack, crossing
from .._uncertainty.ensemble import Ensemble
from .check import Check
from .constraints import Constrained, Constraints, out_of_reach, rounded_up
from .goals import Count
from .inputs import Disease, Goal, Inputs, cases_of
from .plan import Plan
from .problem import Programme
from .search import SHORT, Search


class Campaign:
    """All the ways to share out a vaccine before an outbreak, as a CVXPY model.

    Doses are in the units of the population, and go to people whatever their immunity.

    Parameters
    ----------
    matrix : ContactMatrix or Ensemble
        For an ensemble, a plan minimises the mean over the draws.
    transmission : float or list of float
        The chance of infection per contact. For several, a plan minimises the mean. A list with
        one for each draw is paired with the draws, and any other is tried with every draw.
    recovery : float
        The rate of recovery, per day.
    efficacy : float, dict or Series
        Against infection, from 0 to 1. By label it must cover everyone.
    leaky : bool
        Whether the vaccine lowers the chance of infection at each contact. By default it is
        all-or-nothing, and makes the share `efficacy` of the vaccinated immune.
    uptake : float, dict or Series
        The share who would take the vaccine. By label it is 1 where none is given.
    by : str or list of str, optional
        The axes that the programme can tell apart, by default all. With `by="age"`, the same
        share of the willing is vaccinated in every stratum of one age.
    homophily : Odds, optional
        How much more often the vaccinated meet each other, as the unvaccinated then do too. Each
        coverage then has a matrix of its own. By default they mix at random.
    susceptibility, infectiousness, immune
        As for `reproduction_number`.

    Examples
    --------
    >>> base, _ = cc.examples.running_example()
    >>> campaign = cc.Campaign(base, transmission=0.02, recovery=0.2)
    >>> old = campaign.coverage_of({"age": "old"})
    >>> plan = campaign.solve("R", doses=200, constraints=[old >= 0.6])
    >>> plan.coverage.round(3).tolist()
    [0.2, 0.6]
    """

    def __init__(
        self,
        matrix: ContactMatrix | Ensemble,
        transmission: float | Iterable[float],
        recovery: float,
        *,
        efficacy: ByStratum = 1,
        leaky: bool = False,
        uptake: ByStratum = 1,
        by: str | Sequence[str] | None = None,
        homophily: Odds | None = None,
        susceptibility: ByStratum | None = None,
        infectiousness: ByStratum | None = None,
        immune: ByStratum | None = None,
    ) -> None:
        if not isinstance(homophily, Odds | None):
            raise InputError(
                f"homophily is {homophily!r:.80}, but a campaign needs Odds(k), since a value of h "
                "goes out of reach as coverage turns uneven: Odds.measure(matrix, axis) gives the "
                "k of a matrix that has your h"
            )
        cases = cases_of(matrix, transmission, split=homophily is not None)
        strata = parts_of(cases[0][0]).strata
        people = np.mean([parts_of(each).people for each, _ in cases], axis=0)
        if not isinstance(leaky, bool | np.bool_):
            raise InputError(f"leaky must be True or False, not {leaky!r}")
        axes = tuple(dict.fromkeys(map(str, labels_in(strata.index.names if by is None else by))))
        protection, willing = vaccine_by_stratum(efficacy, uptake, strata, people)
        self._inputs = Inputs(
            source=matrix,
            cases=cases,
            strata=strata,
            people=people,
            disease=Disease(strata, people, recovery, susceptibility, infectiousness, immune),
            efficacy=protection,
            leaky=bool(leaky),
            by=axes,
            homophily=homophily,
            programme=Programme(people, willing, grouped(strata.index, axes)[0]),
        )
        if homophily is None:
            reproduction_number(*cases[0], recovery)  # warns if the matrix is far from reciprocal

    @cached_property
    def coverage(self) -> cp.Expression:
        """The vaccinated share of each stratum, as a CVXPY expression in the matrix's order."""
        return cp.Variable(len(self._inputs.people), name="coverage")

    def coverage_of(self, who: Selection) -> cp.Expression:
        """The vaccinated share of some people, as a CVXPY expression.

        `who` maps axes to a label or a list of labels. An empty mapping means everyone.
        """
        people = self._inputs.people * chosen_strata(self._inputs.strata, who, "who")
        if not people.any():
            raise InputError(f"who={who!r} has nobody in it, and so no coverage: widen it")
        return people / people.sum() @ self.coverage

    def solve(
        self,
        minimise: str | Risks = "R",
        *,
        doses: float,
        constraints: Iterable[cp.Constraint] = (),
    ) -> Plan:
        """The best use of at most so many doses.

        Parameters
        ----------
        minimise : str or dict
            'R', 'infections', or one risk per infection, as in `{"deaths": ifr}`. A risk is given
            as for `outcomes`.
        doses : float
        constraints : list of CVXPY constraints
            Your own convex constraints, built from `coverage` or `coverage_of`.

        Raises
        ------
        InfeasibleError
            If the constraints conflict, or need more doses. Its `nearest` has the 'coverage' that
            misses them least, or the 'doses' that they need.
        """
        return self._solved(self._inputs.goal(minimise, doses), constraints)

    def least_doses(self, target: float = 1, *, constraints: Iterable[cp.Constraint] = ()) -> Plan:
        """The fewest doses that bring R, or its mean, down to the target.

        Raises
        ------
        InfeasibleError
            If no coverage is enough. Its `nearest` has the lowest 'target' that works.

        Examples
        --------
        >>> matrix = cc.ContactMatrix([[10]], population=[1000])
        >>> round(cc.Campaign(matrix, 0.05, 0.2).least_doses().value, 3)
        600.0
        """
        target = as_number(target, "target", positive=True)
        return self._solved(Goal("doses", target=target), constraints)

    def _solved(self, goal: Goal, constraints: Iterable[cp.Constraint]) -> Plan:
        users = None
        if not isinstance(constraints, tuple | list) or constraints:  # CVXPY is slow to import
            example = "campaign.coverage, or as in campaign.coverage_of(who) >= 0.5"
            users = Constraints(constraints, self.coverage, "Campaign", example)
        with each_warning_once(), working("Finding a plan"):
            solving = _Solving(Check(self._inputs, goal, users))
            plan = solving.best_use() if goal.target is None else solving.least_doses(goal.target)
        if "coverage" in vars(self):
            self.coverage.value = plan.coverage.to_numpy()
        return plan

    def __repr__(self) -> str:
        index = self._inputs.strata.index
        mixing = self._inputs.homophily or "random mixing"
        return f"Campaign: {len(index)} strata ({' x '.join(index.names)}), {mixing}"


class _Solving:
    """One solve: the simple rules, the search, and the check. Doses are a share of everyone."""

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
        bound = value(found.shares) * (1 + 1e-4)
        rivals = [coverage_of(x) for x in rules.values() if value(x) <= bound]
        score = check.best(coverage_of(reached), found.value, floor, rivals)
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
