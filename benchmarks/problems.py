"""Made-up problems of any size, shaped like real ones, so that no file is needed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import cvxcontact as cc


def base_matrix(ages: int) -> cc.ContactMatrix:
    """Peers, school, parents and work, over ages 0 to 85 in equal bands, with some noise."""
    rng = np.random.default_rng(ages)
    age = (np.arange(ages) + 0.5) * 85 / ages
    people = 1e6 / ages / (1 + np.exp((age - 70) / 7)) * rng.uniform(0.9, 1.1, ages)
    gap = np.abs(age[:, None] - age)
    school, work = np.exp(-(((age - 12) / 9) ** 2)), np.exp(-(((age - 42) / 20) ** 4))
    rate = 0.3 + 2 * np.exp(-gap / 6) + np.exp(-(((gap - 29) / 7) ** 2)) + np.outer(work, work)
    rate += 12 * np.outer(school, school) * np.exp(-gap / 3)
    noise = rng.lognormal(0, 0.15, (ages, ages))
    contacts = 9 * rate * (noise + noise.T) / 2 * people / people.sum()
    return cc.ContactMatrix(contacts, people)


def shares(ages: int, levels: int, seed: int = 0) -> np.ndarray:
    """Groups x levels. Each level's share drifts with age."""
    rng = np.random.default_rng([ages, levels, seed])
    trend = np.outer(np.linspace(-1, 1, ages), np.linspace(-0.6, 0.6, levels))
    weights = np.exp(trend + rng.normal(0, 0.3, levels) + rng.normal(0, 0.1, (ages, levels)))
    return weights / weights.sum(axis=1, keepdims=True)


def own_ages(ages: int, levels: int) -> np.ndarray:
    """Groups x levels. Each level lives at ages of its own, which limits homophily."""
    distance = np.subtract.outer(np.linspace(0, 1, ages), np.linspace(0, 1, levels))
    weights = np.exp(-((distance * levels / 1.2) ** 2)) + 1e-4
    return weights / weights.sum(axis=1, keepdims=True)


def attributes(ages: int, levels: Sequence[int], homophily: float = 0.5) -> list[cc.Attribute]:
    """One homophilic attribute for each number of levels."""
    return [
        cc.Attribute(f"attribute {seed}", shares(ages, count, seed), homophily)
        for seed, count in enumerate(levels)
    ]


def solve(
    ages: int, levels: Sequence[int], objective: str = "entropy", solver: str | None = None
) -> cc.Solution:
    """The whole public call, from arrays to a checked matrix."""
    model = cc.Model(base_matrix(ages), *attributes(ages, levels))
    return model.solve(objective, solver=solver)
