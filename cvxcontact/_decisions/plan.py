"""A campaign's plan, what it assumed, and how it compares with others."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import _display as display
from .._arrays import Array
from .._errors import InputError, listing, located
from .._ingest.by_stratum import ByStratum, shares_by_stratum
from .._labels.labels import axis_codes, grouped
from .._progress import working
from .check import Check, Score
from .goals import IMPORTATION
from .inputs import span

_NEAR = 0.01  # a floor that is further from its plan proves little


class Account(NamedTuple):
    """What was sought and found, how sure that is, and phrases that each follow 'It assumes'."""

    goal: str
    result: str
    proof: str
    assumptions: list[str]

    def headline(self) -> str:
        return f"Plan for {self.goal}: {self.result}. {self.proof}"

    def text(self) -> str:
        lines = textwrap.wrap(self.headline(), 79)
        lines.append("It is only as good as this one model, which assumes")
        for assumption in self.assumptions:
            lines += textwrap.wrap(assumption, 79, initial_indent="  - ", subsequent_indent="    ")
        return "\n".join(lines)


class Plan:
    """Who gets a vaccine, checked. Made by `Campaign.solve` and `Campaign.least_doses`.

    It prints what it assumed, and whether it is proven or only the best found.

    Attributes
    ----------
    value : float
        What was minimised: R, a count of people, or doses. It is a mean if the campaign has
        several matrices or transmissions.
    floor : float or None
        A value that no plan gets below. Counts, and campaigns with `homophily`, have none.
    doses : float
        Those that the plan uses.
    """

    def __init__(
        self, check: Check, score: Score, floor: float | None, rules: Mapping[str, Array]
    ) -> None:
        self._check, self._score, self._rules = check, score, rules
        self.value, self.doses = score.value, score.doses
        self.floor = None if floor is None else float(floor)
        self._account = _account(check, score, floor)

    @property
    def coverage(self) -> pd.Series:
        """The vaccinated share of each stratum."""
        index = self._check.inputs.strata.index
        return pd.Series(self._score.coverage.copy(), index.copy(), name="coverage")

    def compare(self, plans: Mapping[str, Plan | ByStratum] | None = None) -> pd.DataFrame:
        """This plan beside three simple rules and your own plans, all in this campaign's model.

        Each rule has the same doses, or for `least_doses` as many as it needs. 'Most at risk' goes
        by the risk that was minimised, and otherwise by the attack rate without a vaccine.

        Parameters
        ----------
        plans : dict, optional
            Under each name, a `Plan` of any campaign, or a coverage by stratum or by label.

        Returns
        -------
        DataFrame
            A row for each plan, with its `value`, `doses` and `R`, and whether it is `allowed` by
            the doses, uptake, `by`, constraints and target. Over several matrices or
            transmissions, `low` and `high`, and `R_low` and `R_high`, are central 90% intervals.

        Examples
        --------
        >>> base, _ = cc.examples.running_example()
        >>> plan = cc.Campaign(base, 0.02, 0.2).solve(doses=100)
        >>> table = plan.compare({"mine": {"young": 1}})
        >>> table.loc[["mine"], "R"].round(2).to_dict()
        {'mine': 1.5}
        """
        with working("Comparing plans"):
            scores = scores_of(self, plans)
        rows = {name: self._row(score) for name, score in scores.items()}
        return pd.DataFrame.from_dict(rows, orient="index")

    def _row(self, score: Score) -> dict[str, float | bool]:
        def ends(values: Array, prefix: str) -> dict[str, float]:
            low, high = np.quantile(values, [0.05, 0.95])
            return {f"{prefix}low": low, f"{prefix}high": high} if len(values) > 1 else {}

        return {
            "value": score.value,
            **ends(score.values, ""),
            "doses": score.doses,
            "R": score.reproduction.mean(),
            **ends(score.reproduction, "R_"),
            "allowed": not score.faults,
        }

    @cached_property
    def _rule_scores(self) -> dict[str, Score]:
        return {name: self._check.score(coverage) for name, coverage in self._rules.items()}

    def __repr__(self) -> str:
        return display.as_text(self._account.text(), by_group_and_level(self.coverage).round(6))

    def _repr_html_(self) -> str:
        return display.as_html(self._account.text(), by_group_and_level(self.coverage).round(6))


def scores_of(plan: Plan, plans: Mapping[str, Plan | ByStratum] | None = None) -> dict[str, Score]:
    """The plan, the rules, and the user's own plans."""
    scores, inputs = {"plan": plan._score, **plan._rule_scores}, plan._check.inputs
    plans = {} if plans is None else plans
    if not isinstance(plans, Mapping) or scores.keys() & plans.keys():
        raise InputError(
            "plans must name each plan or coverage, as in {'oldest first': {'65+': 0.9}}, by a "
            f"name other than {listing(scores)}"
        )
    for name, other in plans.items():
        given = other.coverage if isinstance(other, Plan) else other
        with located(f"the plan {name!r}"):
            coverage = shares_by_stratum(given, inputs.strata, inputs.people, "coverage")
        scores[name] = plan._check.score(coverage)
    return scores


def by_group_and_level(values: pd.Series) -> pd.DataFrame:
    """A row for each label of the first axis, and a column for those of the others."""
    first, *others = values.index.names
    if not others:
        return values.to_frame()
    (row, rows), (column, columns) = axis_codes(values.index, first), grouped(values.index, others)
    table = np.full((len(rows), len(columns)), np.nan)
    table[row, column] = values
    return pd.DataFrame(table, rows, columns)


def figure(value: float) -> str:
    """Four significant digits, and all of a whole number's."""
    return f"{value:,.0f}" if abs(value) >= 999.95 else f"{value:.4g}"


def _account(check: Check, score: Score, floor: float | None) -> Account:
    goal, mean = check.goal, " on average" * (len(score.reproduction) > 1)
    result = f"{figure(score.doses)} doses leave R at {figure(score.reproduction.mean())}{mean}"
    sought, less = "the least R", "has R below {}"
    if goal.target is not None:
        sought, less = f"the fewest doses that bring R to {goal.target:g}", "needs under {} doses"
    if goal.risk is not None:
        sought = f"the fewest {goal.name}"
        result = f"{figure(score.value)} {goal.name}{mean}, and {result}"
    if floor is None:
        why = "for a count" if goal.risk is not None else "under homophily"
        proof = f"The plan is the best found from several starts: nothing proves a plan best {why}."
    else:
        proof = proof_of(score.value, floor, less)
    return Account(sought, result, proof, list(_campaign_assumptions(check)))


def proof_of(value: float, floor: float, less: str) -> str:
    """How near a plan is to its floor. `less` words what no plan does, around the floor."""
    gap = max(1 - floor / value, 0) if value > 1e-9 else 0
    bound = f"no plan {less.format(figure(floor))}"
    if gap <= _NEAR:
        return f"The plan is proven to within {np.ceil(1e4 * gap) / 1e4:.2%} of the best: {bound}."
    return f"The plan is the best found, and proven only to within {gap:.1%}: {bound}."


def _campaign_assumptions(check: Check) -> Iterator[str]:
    inputs, is_there = check.inputs, check.inputs.people > 0
    yield "one SIR outbreak, with every dose given before it, whatever a person's immunity"
    kind = "a leaky" if inputs.leaky else "an all-or-nothing"
    efficacy, uptake = span(inputs.efficacy[is_there]), span(inputs.programme.uptake[is_there])
    yield f"{kind} vaccine with an efficacy of {efficacy}, and an uptake of {uptake}"
    yield from inputs.disease.assumptions([rate for _, rate in inputs.cases], inputs.people)
    if inputs.homophily is None:
        yield (
            "random mixing of the vaccinated and the unvaccinated: if they have homophily, the "
            "outcome may be far worse, and another plan better"
        )
    else:
        yield f"homophily in vaccination, with odds of {inputs.homophily.k:.4g}"
    if check.goal.risk is not None:
        yield (
            f"that 1 in {1 / IMPORTATION:,.0f} of the susceptible is infected from outside, to "
            "which the count is proportional below R = 1"
        )
    if len(inputs.by) < inputs.strata.index.nlevels:
        by = f"only by {' and '.join(inputs.by)}" if inputs.by else "by nothing"
        yield f"that the programme tells people apart {by}"
    if check.constraints:
        yield str(check.constraints)
