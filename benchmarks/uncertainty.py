"""Surveys beside pandas, and draws beside default solves."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import cvxcontact as cc

from . import problems
from .harness import duration, print_table, timed

AGES = range(0, 75, 5)


def write_survey(folder: Path, participants: int) -> None:
    """Made-up diaries with POLYMOD's files, columns and contacts per participant."""
    rng, ids, size = np.random.default_rng(0), np.arange(participants), int(13.4 * participants)
    age, ranged = rng.integers(90, size=size), rng.random(size) < 0.44
    homes = [f"HH{k}" for k in ids]
    flags = {f"cnt_{x}": rng.integers(2, size=size) for x in ("home", "work", "school", *"abcdef")}
    tables: dict[str, dict[str, Any]] = {
        "participant_common": {
            "part_id": ids,
            "hh_id": homes,
            "part_age": rng.integers(85, size=participants),
            "part_gender": rng.choice(["F", "M"], participants),
        },
        "participant_extra": {"part_id": ids} | {f"extra_{k}": ids % 7 for k in range(16)},
        "hh_common": {"hh_id": homes, "country": "GB", "hh_size": ids % 5 + 1},
        "sday": {"part_id": ids, "sday_id": 20060525, "year": 2006, "dayofweek": ids % 7},
        "contact_common": {
            "cont_id": np.arange(size),
            "part_id": np.sort(rng.integers(participants, size=size)),
            "cnt_age_exact": pd.Series(age, dtype="Int64").mask(ranged),
            "cnt_age_est_min": pd.Series(age, dtype="Int64").where(ranged),
            "cnt_age_est_max": pd.Series(age + 5, dtype="Int64").where(ranged),
            "cnt_gender": rng.choice(["F", "M"], size),
        }
        | flags,
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"survey_{name}.csv", index=False)


def _peak(call: Callable[[], Any]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _tabulated(folder: Path) -> None:
    cc.read_survey(folder).matrix(AGES, "gender")


def survey_rows(
    folder: Path, larger: Path | None, draws: int, budget: float
) -> Iterator[list[str]]:
    """The times for a survey in any folder."""
    pandas = timed(lambda: [pd.read_csv(path) for path in folder.glob("*.csv")], budget)[0]
    seconds, survey = timed(partial(_tabulated, folder), budget)[0], cc.read_survey(folder)
    yield _row("read and tabulate a survey", seconds, "pandas reading its files", pandas)
    many = timed(lambda: [survey.resample(k).matrix(AGES, "gender") for k in range(draws)], budget)
    yield _row(f"{draws:,} bootstrap matrices", many[0], "pandas reading its files", pandas)
    if larger is not None:
        memory = _peak(partial(_tabulated, larger)) / _peak(partial(_tabulated, folder))
        work = f"ten times the rows, in {memory:.1f} times the memory"
        yield _row(work, timed(partial(_tabulated, larger), budget)[0], "the first row", seconds)


def _row(work: str, seconds: float, against: str, other: float) -> list[str]:
    return [work, duration(seconds), against, duration(other), f"{seconds / other:.2f}"]


def _solve_often(base: cc.ContactMatrix, attribute: cc.Attribute, times: int) -> None:
    for _ in range(times):
        cc.stratify(base, attribute)


def _rows(quick: bool, survey: Path | None) -> Iterator[list[str]]:
    draws, budget = (5, 1e-9) if quick else (1000, 6)
    with TemporaryDirectory() as small, TemporaryDirectory() as large:
        write_survey(Path(small), 400 if quick else 7290)
        write_survey(Path(large), 4000 if quick else 72_900)
        yield from survey_rows(
            survey or Path(small), None if survey else Path(large), draws, budget
        )
    base, (attribute,) = problems.base_matrix(16), problems.attributes(16, [2])
    solves = timed(partial(_solve_often, base, attribute, draws), budget)[0]
    for name, homophily in (("", None), (", h drawn too", {attribute.name: stats.beta(4, 6)})):
        call = partial(cc.sample, base, attribute, draws=draws, seed=0, homophily=homophily)
        yield _row(
            f"{draws:,} draws, 16 x 2{name}", timed(call, budget)[0], "as many solves", solves
        )
    call = partial(cc.sample, cc.country("Germany"), cc.Attribute("x", 0.4, 0.3), draws=draws)
    plain, varied = (timed(partial(call, vary_base=x), budget)[0] for x in (False, True))
    yield _row(f"{draws:,} draws, 16 x 2, `vary_base`", varied, "the base held", plain)
    mixing = cc.stratify(base, attribute).collapse(base.axes[0])
    for name, doubt in (("borrowed", {"borrowed": True}), ("sampled", {"participants": 500})):
        with_table = cc.Attribute("x", attribute.prevalence, mixing=mixing, **doubt)
        seconds = timed(partial(cc.sample, base, with_table, draws=draws, seed=0), budget)[0]
        solves = timed(partial(_solve_often, base, with_table, draws), budget)[0]
        yield _row(f"{draws:,} draws, 16 x 2, {name} `mixing`", seconds, "as many solves", solves)
    model, factors = cc.Model(base, attribute), {attribute.name: {True: 0.2}}
    seconds = timed(partial(model.reproduction_range, 1, 1, susceptibility=factors), budget)[0]
    yield ["`reproduction_range`, 16 x 2", duration(seconds), "", "", ""]


def run(quick: bool, survey: Path | None = None) -> None:
    print_table(["Work", "Time", "Against", "Its time", "Ratio"], _rows(quick, survey))
