"""Score each objective and each richer input on observed tables.

python benchmarks/accuracy.py FOLDER

FOLDER holds pairs of files: NAME.population.csv with the columns group, level, people, and
NAME.contacts.csv with group, level, contact_group, contact_level, contacts (of all its people).
The score is the share of contacts that a method misplaces.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import cvxcontact as cc


def read_observed(folder: Path, name: str) -> cc.ContactMatrix:
    """The symmetrised table, over every group and level."""

    def column(kind: str, value: str) -> pd.Series:
        table = pd.read_csv(folder / f"{name}.{kind}.csv", dtype=str, keep_default_na=False)
        return table.set_index([c for c in table if c != value])[value].astype(float)

    people = column("population", "people")
    strata = pd.MultiIndex.from_product([people.index.unique(k) for k in (0, 1)])
    people = people.reindex(strata, fill_value=0)
    pairs = [(*a, *b) for a in strata for b in strata]
    total = column("contacts", "contacts").reindex(pairs, fill_value=0).to_numpy()
    total = total.reshape(len(strata), -1)
    means = (total + total.T) / 2 / people.where(people > 0, np.inf).to_numpy()[:, None]
    return cc.ContactMatrix(means, people, strata)


def _total(matrix: cc.ContactMatrix) -> NDArray:
    return matrix.population.to_numpy()[:, None] * matrix.to_numpy()


def scores(observed: cc.ContactMatrix) -> dict[str, float]:
    """The share of contacts misplaced by each method, or NaN where it found no matrix."""
    base, truth = observed.collapse("level"), _total(observed)
    levels = observed.strata.unique("level")
    counts = pd.DataFrame(
        observed.population.to_numpy().reshape(-1, len(levels)), base.strata, levels
    )
    same = np.kron(np.ones((len(counts),) * 2), np.eye(len(levels)))

    def solve(homophily: Any, activity: Any = None, objective: str = "entropy") -> NDArray:
        attribute = cc.Attribute.from_counts("level", counts, homophily, activity=activity)
        return _total(cc.stratify(base, attribute, objective=objective))

    def measured(activity: Any = None) -> float:
        """Homophily against proportionate mixing under this activity."""
        found, expected = ((t * same).sum() / t.sum() for t in (truth, solve(None, activity)))
        return (found - expected) / (1 - expected if found >= expected else expected)

    def simple_formula() -> NDArray:
        homophily = max(measured(), 0)  # the paper defines it only from 0 up
        within = np.kron(base.to_numpy(), np.eye(len(levels))) * counts.to_numpy().reshape(-1, 1)
        return (1 - homophily) * solve(None) + homophily * (within + within.T) / 2

    # A stratum that reported no contacts still needs an activity above 0.
    by_level = observed.activity_by_level("level").clip(lower=1e-9)
    by_stratum = observed.activity("level").clip(lower=1e-9)
    methods: dict[str, Callable[[], NDArray]] = {
        "no homophily": partial(solve, None),
        "the paper's `C^h`, balanced": simple_formula,
    }
    for objective in ("entropy", "specific-homophily", "balance", "least-squares"):
        methods[f"`{objective}`, one h"] = partial(solve, measured(), None, objective)
    methods["activity by level, one h"] = partial(solve, measured(by_level), by_level)
    methods["activity by group and level, one h"] = partial(solve, measured(by_stratum), by_stratum)
    for form in (cc.ByGroup, cc.ByLevel, cc.ByPair):
        methods[f"the same, `{form.__name__}`"] = partial(
            solve, form.measure(observed, "level"), by_stratum
        )
    found = {}
    for name, method in methods.items():
        try:
            found[name] = np.abs(method() - truth).sum() / 2 / truth.sum()
        except (cc.InfeasibleError, cc.SolveError):
            found[name] = np.nan
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    names = sorted(
        path.name.removesuffix(".contacts.csv") for path in folder.glob("*.contacts.csv")
    )
    if not names:
        parser.error(f"{folder} has no file NAME.contacts.csv")
    warnings.simplefilter("ignore", cc.ContactWarning)
    table = pd.DataFrame({name: scores(read_observed(folder, name)) for name in names})
    table["mean"] = table.mean(axis=1, skipna=False)
    print(f"| Method | {' | '.join(table)} |\n|{'---|' * (table.shape[1] + 1)}")
    for method, row in table.iterrows():
        print(f"| {method} | {' | '.join('failed' if np.isnan(x) else f'{x:.2%}' for x in row)} |")


if __name__ == "__main__":
    main()
