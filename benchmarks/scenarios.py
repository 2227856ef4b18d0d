"""What a scenario costs beside a plain run, how that grows, and what balancing does to deaths."""

from __future__ import annotations

import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import cvxcontact as cc
from cvxcontact._matrices.balancing import FAR_FROM_RECIPROCAL, imbalance_by_stratum

from . import problems
from .harness import duration, print_table, timed
from .levels import regions

Matrix = cc.ContactMatrix | cc.FactoredMatrix
Run = Callable[[], object]
RECOVERY = 0.2


def run(quick: bool) -> None:
    header = ["Matrix", "Strata", "Plain year", "Scenario", "In plain runs", "Scenario's MB"]
    print_table([*header, "Cells grow", "Time grows", "Memory grows"], _costs(quick))
    header = ["Countries", "Number", "Balancing moves deaths by over a tenth", "Greatest move"]
    print_table(header, _balancing(quick))


def _full(levels: int) -> tuple[Matrix, Matrix]:
    usual = problems.solve(16, [levels]).matrix
    return usual, 0.5 * usual


def _factored(levels: int) -> tuple[Matrix, Matrix]:
    base, attribute = regions(levels, "sparse `mixing`")
    return cc.stratify_factored(base, attribute), cc.stratify_factored(0.5 * base, attribute)


def _scenario(usual: Matrix, lockdown: Matrix, transmission: float, *, is_hard: bool) -> Run:
    """A year with three switches, deaths, and doses for the old first.

    The hard one also has a latent period, and a phase for each age.
    """
    axis, ages = usual.axes[0], usual.strata.unique(0)[::-1].tolist()
    order = [{axis: phase} for phase in (ages if is_hard else [ages[:3], ages[3:6]])]
    rollout = cc.Rollout(order, usual.population.sum() / 300, 0.8, uptake=0.8, start=45)
    schedule = {0: usual, 30: lockdown, 90: usual, 200: lockdown}
    run = partial(cc.simulate, rollout=rollout, risks={"deaths": 0.01}, days=365)
    return partial(run, schedule, transmission, RECOVERY, latency=3 if is_hard else 0)


def _costs(quick: bool) -> Iterator[list[object]]:
    budget = 1e-9 if quick else 2
    cases = [
        ("full, 3 phases", _full, (5, 50), False),
        ("full, 16 phases and a latent period", _full, (5, 50), True),
        ("factored, 3 phases", _factored, (30, 300), False),
    ]
    for name, matrices, sizes, is_hard in cases:
        smaller = None
        for levels in (3,) if quick else sizes:
            usual, lockdown = matrices(levels)
            transmission = cc.transmission_for(usual, 2.5, RECOVERY)
            year = partial(cc.simulate_sir, usual, transmission, RECOVERY, days=365)
            scenario = _scenario(usual, lockdown, transmission, is_hard=is_hard)
            plain, seconds = timed(year, budget)[0], timed(scenario, budget)[0]
            cost = np.array([len(usual.strata) ** 2, seconds, _megabytes(scenario)])
            growth = [""] * 3 if smaller is None else [f"{x:.1f}" for x in cost / smaller]
            times = [duration(plain), duration(seconds), f"{seconds / plain:.1f}"]
            yield [name, f"16 x {levels}", *times, f"{cost[2]:.1f}", *growth]
            smaller = cost


def _megabytes(call: Run) -> float:
    """The most that a call allocates, without Python and the imports."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _balancing(quick: bool) -> Iterator[list[object]]:
    """At R0 = 1.5, with a risk of death that grows tenfold in 20 years of age."""
    risks = {"deaths": 0.1 * 10 ** (np.arange(-15, 1) / 4)}

    def deaths(matrix: cc.ContactMatrix) -> float:
        shares = cc.final_size(matrix, cc.transmission_for(matrix, 1.5, RECOVERY), RECOVERY)
        return float(cc.outcomes(matrix, shares, risks)["deaths"].sum())

    moves: dict[str, list[float]] = {"as built in": [], "balanced until they just do not warn": []}
    with warnings.catch_warnings(action="ignore", category=cc.ContactWarning):
        for name in cc.country_names()[: 2 if quick else None]:
            given = cc.country(name)
            balanced = given.balanced()
            skew = imbalance_by_stratum(given.to_numpy(), given.population.to_numpy()).max()
            kept = min(FAR_FROM_RECIPROCAL / float(skew), 1)
            at_the_limit = kept * given + (1 - kept) * balanced
            for its, matrix in zip(moves.values(), (given, at_the_limit), strict=True):
                its.append(abs(deaths(balanced) / deaths(matrix) - 1))
    for kind, its in moves.items():
        yield [kind, len(its), sum(move > 0.1 for move in its), f"{max(its):.0%}"]
