"""Our paths beside other ways to the same answer, as ratios within one run."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import cvxcontact as cc

from . import baselines, problems
from .harness import Measured, duration, measurer, print_table
from .nonconvex import our_loop


def _draws(count: int) -> NDArray:
    return np.random.default_rng(0).uniform(size=(count, 4))


def _batch(count: int) -> NDArray:
    base = cc.examples.united_states()[0]
    return cc.homophily_ranges(base, _draws(count), progress=False)[:, 1]


def _one_by_one(count: int) -> list[float]:
    base = cc.examples.united_states()[0].balanced()
    between = (base.population / base.population.sum()).to_numpy()[:, None] * base.to_numpy()
    return [baselines.highest_homophily(between, draw) for draw in _draws(count)]


def run(quick: bool) -> None:
    print_table(["Work", "Ours", "Other", "Times faster", "Answers agree"], _rows(quick))


def _faster(work: str, ours: Measured, other: Measured, agree: bool) -> list[str]:
    times = (duration(run.seconds) or run.failure for run in (ours, other))
    return [work, *times, f"{other.seconds / ours.seconds:,.0f}", "yes" if agree else "**no**"]


def _rows(quick: bool) -> Iterator[list[str]]:
    measure, many, usual = measurer(quick, budget=3), 4 if quick else 85, 2 if quick else 16

    def solve(*arguments: Any) -> Measured:
        return measure(partial(problems.solve, *arguments))

    for ages, levels in (many, [2]), (usual, [2, 4, 2]):
        ours, other = solve(ages, levels), solve(ages, levels, "entropy", "CLARABEL")
        agree = np.allclose(ours.value.matrix, other.value.matrix, rtol=0, atol=1e-5)
        size = " x ".join(map(str, [ages, *levels]))
        yield _faster(f"default solve, {size}, against our loop on Clarabel", ours, other, agree)
    problem = problems.base_matrix(many), problems.shares(many, 2), 0.5
    ours, other = solve(many, [2]), measure(partial(baselines.exponential_cone, *problem))
    agree = not other.failure and np.allclose(ours.value.matrix, other.value, rtol=0, atol=1e-3)
    yield _faster(
        f"default solve, {many} x 2, against Clarabel's exponential cone", ours, other, agree
    )
    for ages in [3] if quick else [16, 24]:
        problem = problems.base_matrix(ages), problems.shares(ages, 2), 0.5
        ours, other = (
            measure(partial(way, *problem)) for way in (our_loop, baselines.paper_method)
        )
        work = f"`specific-homophily`, {ages} x 2, against the paper's method"
        yield _faster(work, ours, other, ours.value <= other.value + 1e-9)
    draws, sample = (100, 5) if quick else (100_000, 300)
    ours, other = measure(partial(_batch, draws)), measure(partial(_one_by_one, sample))
    agree = np.allclose(ours.value[:sample], other.value, rtol=0, atol=1e-5)
    other = other._replace(seconds=other.seconds * draws / sample)
    work = f"{draws:,} US draws, against a CVXPY problem each (timed on {sample})"
    yield _faster(work, ours, other, agree)
