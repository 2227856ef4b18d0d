"""Observed tables, and the scores of a matrix against one.

A folder holds pairs of files: NAME.population.csv with the columns group, level, people, and
NAME.contacts.csv with group, level, contact_group, contact_level, contacts (of all its people).
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import cvxcontact as cc

Tables = dict[str, cc.ContactMatrix]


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


def read_folder(folder: Path) -> dict[str, cc.ContactMatrix]:
    """Every table in a folder, by name."""
    names = sorted(
        path.name.removesuffix(".contacts.csv") for path in folder.glob("*.contacts.csv")
    )
    return {name: read_observed(folder, name) for name in names}


def total_of(matrix: cc.ContactMatrix) -> NDArray:
    """The contacts between strata."""
    return matrix.population.to_numpy()[:, None] * matrix.to_numpy()


def counts_of(observed: cc.ContactMatrix) -> pd.DataFrame:
    """People, groups x levels."""
    groups, levels = (observed.strata.unique(axis) for axis in observed.axes)
    return pd.DataFrame(observed.population.to_numpy().reshape(-1, len(levels)), groups, levels)


def reported_of(observed: cc.ContactMatrix) -> pd.DataFrame:
    """What a survey would know that did not ask for the contact's level."""
    return observed.to_frame().T.groupby(level="group", sort=False).sum().T


def attack_rates(matrix: cc.ContactMatrix, transmission: float) -> NDArray:
    """The share of each level that is infected."""
    people = counts_of(matrix).to_numpy()
    infected = cc.final_size(matrix, transmission, 1).to_numpy().reshape(people.shape) * people
    return (infected.sum(axis=0) / people.sum(axis=0))[people.sum(axis=0) > 0]


def score(estimate: cc.ContactMatrix, observed: cc.ContactMatrix) -> tuple[float, float]:
    """The share of contacts misplaced, and the mean error in a level's attack rate at R0 = 2."""
    truth = total_of(observed)
    estimated, true = (
        attack_rates(x, 2 / cc.reproduction_number(x, 1, 1)) for x in (estimate, observed)
    )
    return np.abs(total_of(estimate) - truth).sum() / 2 / truth.sum(), np.abs(
        estimated - true
    ).mean()


def solve(
    observed: cc.ContactMatrix, *homophily: Any, objective: str = "entropy", **inputs: Any
) -> cc.ContactMatrix:
    """Split the table again from its base, its prevalence and some inputs."""
    attribute = cc.Attribute.from_counts("level", counts_of(observed), *homophily, **inputs)
    return cc.stratify(observed.collapse("level"), attribute, objective=objective)


def measured(observed: cc.ContactMatrix, activity: Any = None) -> float:
    """Homophily against proportionate mixing under this activity: by default, by head count."""
    size, width = counts_of(observed).shape
    same = np.kron(np.ones((size, size)), np.eye(width))
    tables = total_of(observed), total_of(solve(observed, activity=activity))
    seen, expected = ((table * same).sum() / table.sum() for table in tables)
    return (seen - expected) / (1 - expected if seen >= expected else expected)
