"""The soak of plans: floors in every country, and deaths beside many random starts of SLSQP."""

from __future__ import annotations

import warnings
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

import cvxcontact as cc

from .harness import print_table
from .plain_plans import Array, slsqp
from .plans import UPTAKE, campaign_of, fatality, study_of

_RANDOM_STARTS = 12


class Verdict(NamedTuple):
    excess: float  # of the plan's value, over its floor or over the best of the random starts
    fault: str = ""


def _split(country: int, levels: int, rng: np.random.Generator) -> cc.ContactMatrix:
    """Levels whose shares drift with age, with their own activity and a positive homophily."""
    base = cc.country(cc.country_names()[country])
    drift = np.outer(np.linspace(-1, 1, 16), rng.normal(0, 0.4, levels))
    shares = rng.dirichlet([3] * levels) * np.exp(drift)
    activity = rng.lognormal(0, 0.2, levels)
    attribute = cc.Attribute("level", shares / shares.sum(axis=1)[:, None], activity=activity)
    highest = cc.homophily_range(base, attribute)[1]
    return cc.stratify(base, attribute.with_homophily(rng.uniform(0.05, 0.95) * highest))


def judge_r(case: tuple[int, int]) -> Verdict:
    warnings.simplefilter("ignore", cc.ContactWarning)
    rng = np.random.default_rng(case)
    matrix = _split(*case, rng)
    study = study_of(matrix, 2.5)
    doses = rng.uniform(0.05, 0.7) * study.people.sum()
    try:
        plan = campaign_of(matrix, study).solve(doses=doses)
    except cc.ContactError as error:
        return Verdict(np.nan, f"{case}: {error}")
    coverage = plan.coverage.to_numpy()
    is_allowed = study.people @ coverage <= doses and 0 <= min(coverage) <= max(coverage) <= UPTAKE
    is_right = is_allowed and abs(study.r(coverage) / plan.value - 1) < 1e-7
    return Verdict(plan.value / (plan.floor or np.nan) - 1, "" if is_right else f"{case} is wrong")


def judge_deaths(country: int, has_homophily: bool) -> Verdict:
    warnings.simplefilter("ignore", cc.ContactWarning)
    rng = np.random.default_rng(country)
    matrix = cc.country(cc.country_names()[country]).regroup(range(0, 80, 10)).balanced()
    study = study_of(matrix, rng.uniform(1.2, 3), rng.choice([3, 10]) if has_homophily else None)
    doses, risk = rng.uniform(0.1, 0.7) * study.people.sum(), fatality(8, 1)
    try:
        plan = campaign_of(matrix, study).solve({"deaths": risk}, doses=doses)
    except cc.ContactError as error:
        return Verdict(np.nan, f"{country}: {error}")

    def deaths(coverage: Array) -> float:
        return study.count(coverage, risk) / plan.value

    starts = UPTAKE * rng.random((_RANDOM_STARTS, 8))
    best, _ = slsqp(deaths, study.people, doses, starts, uptake=UPTAKE)
    is_right = abs(deaths(plan.coverage.to_numpy()) - 1) < 1e-4
    return Verdict(1 / best - 1, "" if is_right else f"{country} is wrong")


def soak(pool: Executor, countries: int) -> int:
    """Print a table, and return the number of plans that failed or were wrong."""
    splits = [(country, levels) for country in range(countries) for levels in range(2, 6)]
    verdicts = {"R, above its floor": list(pool.map(judge_r, splits, chunksize=10))}
    for name, has_homophily in ("deaths", False), ("deaths with homophily", True):
        judge = partial(judge_deaths, has_homophily=has_homophily)
        verdicts[f"{name}, above SLSQP's best"] = list(pool.map(judge, range(0, countries, 4)))
    rows, faults = [], []
    for name, found in verdicts.items():
        excess, own = [each.excess for each in found], [x.fault for x in found if x.fault]
        quantiles = (f"{value:.3%}" for value in np.nanquantile(excess, [0.5, 0.95, 1]))
        rows.append([name, len(found), len(own), *quantiles, sum(x > 0.01 for x in excess)])
        faults += own
    header = ["Plans", "Cases", "Failed or wrong", "Median", "95th percentile", "Worst", "Over 1%"]
    print_table(header, rows)
    print(*faults, sep="\n")
    return len(faults)
