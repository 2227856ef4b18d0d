"""A campaign's plans beside those of SLSQP, as studies find them.

The package's time is that of the whole call, with its floor and its check.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import cvxcontact as cc

from . import problems
from .harness import duration, print_table, timed
from .plain_plans import Array, Study, slsqp

R0, RECOVERY, EFFICACY, UPTAKE, DOSES, ODDS = 2.5, 0.2, 0.9, 0.8, 0.35, 3


def fatality(ages: int, levels: int) -> Array:
    """By stratum. It rises tenfold in 19 years, as that of COVID-19 did (Levin et al. 2020)."""
    return np.repeat(10 ** (0.0524 * (np.arange(ages) + 0.5) * 85 / ages - 5.27), levels)


def study_of(matrix: cc.ContactMatrix, r0: float, odds: float | None = None) -> Study:
    """With homophily it gets each matrix from `prepare`, which is a script's fastest way."""
    rate = cc.transmission_for(matrix, r0, RECOVERY) / RECOVERY
    study = Study(matrix.to_numpy(), matrix.population.to_numpy(), rate, EFFICACY, odds=odds)
    if odds is None:
        return study
    stratifier = cc.prepare(matrix, cc.Attribute("vaccinated", 0.5, cc.Odds(odds)))
    return replace(study, split=lambda x: stratifier(prevalence=x.clip(1e-9, 1 - 1e-9)))


def campaign_of(matrix: cc.ContactMatrix, study: Study) -> cc.Campaign:
    homophily = None if study.odds is None else cc.Odds(study.odds)
    return cc.Campaign(
        matrix,
        study.rate * RECOVERY,
        RECOVERY,
        efficacy=EFFICACY,
        uptake=UPTAKE,
        homophily=homophily,
    )


def run(quick: bool) -> None:
    header = ["Goal", "Size", "Plan", "Above its floor", "SLSQP", "Its time", "Times faster"]
    print_table([*header, "Its value over the plan's"], _rows(quick))
    matrix = _matrix(*((4, 2) if quick else (16, 5)))
    print_table(["Other work, at the size of the first row", "Time"], _other_work(matrix, quick))


def _matrix(ages: int, levels: int) -> cc.ContactMatrix:
    activity = np.linspace(0.8, 1.4, levels)
    attribute = cc.Attribute("level", problems.shares(ages, levels), 0.4, activity=activity)
    return cc.stratify(problems.base_matrix(ages), attribute)


def _rows(quick: bool) -> Iterator[list[str]]:
    small, large = ((4, 2), (8, 2)) if quick else ((16, 5), (85, 5))
    yield _row("R", *small, "by differences")
    yield _row("R", *small, "exact gradient")
    yield _row("R", *large, "exact gradient")
    yield _row("deaths", *small, "by differences")
    yield _row("deaths", *small, "by differences", ODDS)


def _row(goal: str, ages: int, levels: int, method: str, odds: float | None = None) -> list[str]:
    matrix, risk = _matrix(ages, levels), fatality(ages, levels)
    study = study_of(matrix, R0, odds)
    doses, starts = DOSES * study.people.sum(), [np.full(ages * levels, DOSES)]
    minimise = "R" if goal == "R" else {goal: risk}
    ours, plan = timed(lambda: campaign_of(matrix, study).solve(minimise, doses=doses), 0.3)
    value: Callable[..., float | tuple[float, Array]] = study.r
    unit = 1.0
    if method == "exact gradient":
        value = study.r_and_gradient
    if goal != "R":  # three of the package's starts: pro rata, least R and most at risk first
        served = np.cumsum(UPTAKE * study.people[::-1])[::-1]
        oldest = (UPTAKE + (doses - served) / study.people).clip(0, UPTAKE)
        starts += [campaign_of(matrix, study).solve(doses=doses).coverage.to_numpy(), oldest]
        unit = study.count(starts[0], risk)
        value = lambda coverage: study.count(coverage, risk) / unit  # noqa: E731
    search = partial(slsqp, uptake=UPTAKE, has_gradient=method == "exact gradient")
    theirs, (best, _) = timed(lambda: search(value, study.people, doses, starts), 1e-9)
    return [
        goal + (f", odds of {odds}" if odds else ""),
        f"{ages} x {levels}",
        duration(ours),
        "" if plan.floor is None else f"{plan.value / plan.floor - 1:.3%}",
        method,
        duration(theirs),
        f"{theirs / ours:.0f}",
        f"{best * unit / plan.value:.4f}",
    ]


def _other_work(matrix: cc.ContactMatrix, quick: bool) -> Iterator[list[str]]:
    ages, levels = (matrix.strata.unique(axis) for axis in matrix.axes)
    study, deaths = study_of(matrix, R0), {"deaths": fatality(len(ages), len(levels))}
    doses, at_random = DOSES * study.people.sum(), campaign_of(matrix, study)
    alike = campaign_of(matrix, replace(study, odds=ODDS))

    def fairly(campaign: cc.Campaign, minimise: str | dict[str, Array]) -> cc.Plan:
        equal = [campaign.coverage_of({"level": x}) == campaign.coverage_of({}) for x in levels]
        return campaign.solve(minimise, doses=doses, constraints=equal)

    settings = cc.country_settings("Italy")
    limits = cc.Restrictions(settings, 0.02, RECOVERY)
    for name, call in {
        "`least_doses`": lambda: at_random.least_doses(1.2),
        "R, with equal coverage between levels": lambda: fairly(at_random, "R"),
        "deaths, with equal coverage": lambda: fairly(at_random, deaths),
        "deaths, with equal coverage and homophily": lambda: fairly(alike, deaths),
        "`Restrictions`, 16 ages": lambda: limits.solve({"school": 3, "work": 5, "other": 1}),
    }.items():
        yield [name, duration(timed(call, 1e-9 if quick else 2)[0])]
