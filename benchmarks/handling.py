"""Reading a long file beside pandas, and building networks of two sizes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import cvxcontact as cc

from . import problems
from .harness import duration, measurer, print_table


def _pandas(path: Path) -> None:
    pd.read_csv(path)


def _ours(path: Path, **options: Any) -> None:
    cc.read_matrix(path, **options)


def _edges(people: int) -> int:
    return cc.to_network(problems.solve(16, [2]).matrix, people, seed=0).number_of_edges()


def run(quick: bool) -> None:
    print_table(
        ["File", "Rows", "`pandas.read_csv`", "`read_matrix`", "Ratio", "Peak MB"], _files(quick)
    )
    measure, rows = measurer(quick, budget=5), []
    for people in (1000, 2000) if quick else (10_000, 100_000):
        run = measure(partial(_edges, people))
        each = f"{run.seconds / run.value * 1e6:.2f} µs"
        rows.append(
            [f"{people:,}", f"{run.value:,}", duration(run.seconds), each, f"{run.megabytes:.0f}"]
        )
    print_table(["People", "Edges", "Time", "Per edge", "Peak MB"], rows)


def _files(quick: bool) -> Iterator[list[object]]:
    measure, base = measurer(quick, budget=5), problems.base_matrix(16)
    ages = [f"{age} to {age + 4}" for age in range(0, 75, 5)] + ["75+"]
    keys = [
        [f"C{k}" for k in range(2 if quick else 274)],
        ["rural", "urban"],
        [*"abcde"],
        ages,
        ages,
    ]
    names = ["iso3c", "setting", "location_contact", "age_contactor", "age_cotactee"]
    stacked = pd.MultiIndex.from_product(keys, names=names).to_frame(index=False)
    cells = base.to_numpy().ravel()
    stacked["mean_number_of_contacts"] = cells[stacked.index % 256] * (
        1 + stacked.index // 256 / 1e4
    )
    where = {"iso3c": "C1", "setting": "urban", "location_contact": "c"}
    matrix = problems.solve(4 if quick else 84, [10]).matrix
    with TemporaryDirectory() as folder:
        one, many = Path(folder, "one.csv"), Path(folder, "many.csv")
        cc.write_matrix(matrix, one)
        stacked.to_csv(many, index=False)
        for name, path, rows, options in (
            (
                "stacked countries",
                many,
                len(stacked),
                {"population": base.population.tolist(), "where": where},
            ),
            ("one matrix", one, matrix.to_numpy().size, {}),
        ):
            theirs, ours = measure(partial(_pandas, path)), measure(partial(_ours, path, **options))
            times = duration(theirs.seconds), duration(ours.seconds)
            yield [
                name,
                f"{rows:,}",
                *times,
                f"{ours.seconds / theirs.seconds:.1f}",
                f"{ours.megabytes:.0f}",
            ]
