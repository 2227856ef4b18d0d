"""What a plan says of itself, when it is printed and in a report."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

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


def figure(value: float) -> str:
    """Four significant digits, and all of a whole number's."""
    return f"{value:,.0f}" if abs(value) >= 999.95 else f"{value:.4g}"


def of_campaign(check: Check, score: Score, floor: float | None) -> Account:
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
        proof = _proof(score.value, floor, less)
    return Account(sought, result, proof, list(_campaign_assumptions(check)))


def of_restrictions(
    costs: pd.Series, value: float, floor: float, r: float, disease: list[str], constraints: int
) -> Account:
    prices = ", ".join(f"{cost:g} for {name}" for name, cost in costs.dropna().items())
    assumptions = [
        "that a setting gives up the same share of everyone's contacts, and none move elsewhere",
        f"costs in proportion to the share given up: {prices or 'none'}",
        *disease,
        *_constraints(constraints),
    ]
    result = f"a cost of {figure(value)} leaves R at {figure(r)}"
    proof = _proof(value, floor, "costs under {}")
    return Account("the cheapest restrictions", result, proof, assumptions)


def _proof(value: float, floor: float, less: str) -> str:
    gap = max(1 - floor / value, 0) if value > 1e-9 else 0
    bound = f"no plan {less.format(figure(floor))}"
    if gap <= _NEAR:
        return f"The plan is proven to within {np.ceil(1e4 * gap) / 1e4:.2%} of the best: {bound}."
    return f"The plan is the best found, and proven only to within {gap:.1%}: {bound}."


def _campaign_assumptions(check: Check) -> Iterator[str]:
    inputs, is_there = check.inputs, check.inputs.people > 0
    yield "one SIR outbreak, with every dose given before it, whatever a person's immunity"
    kind = "a leaky" if inputs.leaky else "an all-or-nothing"
    efficacy, uptake = span(inputs.efficacy[is_there]), span(inputs.uptake[is_there])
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
    yield from _constraints(len(check.constraints or ()))


def _constraints(count: int) -> list[str]:
    return [f"{count} further constraint{'s' * (count > 1)}"] if count else []
