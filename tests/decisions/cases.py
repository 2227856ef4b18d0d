"""Small campaigns, each beside the same study in plain NumPy."""

from itertools import product

import numpy as np

import cvxcontact as cc
from benchmarks.plain_plans import Study

RECOVERY = 0.2


def pair(contacts, people, r0, **options):
    """A campaign at an R0, and its study. `options` are the study's, and `uptake` and `by`."""
    matrix = (
        contacts if isinstance(contacts, cc.ContactMatrix) else cc.ContactMatrix(contacts, people)
    )
    contacts, people = matrix.to_numpy(), matrix.population.to_numpy()
    rate = r0 / np.abs(np.linalg.eigvals(contacts)).max()
    study = Study(
        contacts, people, rate, **{k: options[k] for k in options.keys() - {"uptake", "by"}}
    )
    if "odds" in options:
        options["homophily"] = cc.Odds(options.pop("odds"))
    return cc.Campaign(matrix, rate * RECOVERY, RECOVERY, **options), study


def random_contacts(seed, size=3):
    """Reciprocal, and seldom positive semidefinite."""
    rng = np.random.default_rng(seed)
    people, rates = rng.uniform(50, 500, size), rng.lognormal(0, 1.2, (size, size))
    return (rates + rates.T) * people / people.sum(), people


def grid(people, doses, uptake=1, steps=13):
    """Coverages that use all the doses, which the last stratum completes, and all corners."""
    uptake = uptake * np.ones(len(people))
    for last in range(len(people)):
        for shares in product(np.linspace(0, 1, steps), repeat=len(people) - 1):
            coverage = np.insert(shares, last, 0) * uptake
            coverage[last] = (doses - people @ coverage) / people[last]
            if 0 <= coverage[last] <= uptake[last]:
                yield coverage


def by_age_and_level(levels=2):
    base = cc.country("Italy").balanced().regroup([0, 20, 40, 65])
    shares = dict(zip("abcde", np.arange(levels, 0, -1) / sum(range(levels + 1)), strict=False))
    activity = dict(zip(shares, np.linspace(1, 1.6, levels), strict=True))
    return cc.stratify(base, cc.Attribute("level", shares, homophily=0.4, activity=activity))
