"""How often the 90% intervals of `sample` hold what was observed, and how wide they are.

python -m benchmarks.coverage FOLDER [--spreads 0.5,1,2]

FOLDER is as for benchmarks.accuracy. Each table is drawn again from its base, its prevalence and
its own h. The studies are split in two halves: the default spread was chosen on the first alone.
"""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cvxcontact as cc

from .accuracy import attack_rates, counts_of, read_folder, reported_of, total_of

CALIBRATION = ("polymod", "somaliland", "lazega", "caltech")


def coverage(observed: cc.ContactMatrix, ensemble: cc.Ensemble) -> dict[str, float]:
    """The shares that lie within their intervals, and the intervals' widths."""

    def rates(matrix: cc.ContactMatrix) -> Any:
        return attack_rates(matrix, cc.transmission_for(matrix, 2, 1))

    def r(matrix: cc.ContactMatrix) -> float:
        return cc.reproduction_number(matrix, 1, 1)

    found = {}
    for name, f in (("contacts", total_of), ("attack rates", rates), ("R", r)):
        (low, high), truth = ensemble.interval(f), np.asarray(f(observed))
        inside = (low <= truth * (1 + 1e-9)) & (truth * (1 - 1e-9) <= high)
        found[name] = np.average(inside, weights=truth if name == "contacts" else None)
        whole = truth.size if name == "attack rates" else truth.sum()
        found[f"width of {name}"] = np.sum(high - low) / whole
    return found


def attribute_of(observed: cc.ContactMatrix, given: str) -> cc.Attribute:
    """The table's attribute, with what a user is taken to know of it."""
    inputs: dict[str, Any] = {"homophily": observed.homophily("level")}
    if given == "`mixing`":
        inputs = {"mixing": observed.collapse("group")}
    elif given == "`reported`, one h":
        inputs["reported"] = reported_of(observed)
    return cc.Attribute.from_counts("level", counts_of(observed), **inputs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--spreads", help="try these on the first half alone")
    options = parser.parse_args()
    warnings.simplefilter("ignore", cc.ContactWarning)
    tables = read_folder(options.folder)
    tables = read_folder(options.folder / "transfer") | tables
    first = [name for name in tables if name.startswith(CALIBRATION)]
    second = [name for name in tables if name not in first]
    runs: list[tuple[str, list[str], str, float]] = [("first half", first, "one h", 1)]
    runs += [("second half", second, x, 1) for x in ("one h", "`mixing`", "`reported`, one h")]
    if options.spreads:
        runs = [(f"spread {x}", first, "one h", float(x)) for x in options.spreads.split(",")]
    rows = {}
    for title, names, given, spread in runs:
        parts = []
        for observed in map(tables.__getitem__, names):
            problem = observed.collapse("level"), attribute_of(observed, given)
            parts.append(coverage(observed, cc.sample(*problem, draws=400, seed=0, spread=spread)))
        rows[f"{title} ({len(names)} tables)", given] = pd.DataFrame(parts).mean()
    print(pd.DataFrame(rows).T.to_string(float_format="{:.1%}".format))


if __name__ == "__main__":
    main()
