"""Seeded problems with each kind of homophily and evidence that `prepare` takes."""

import warnings

import numpy as np
import pandas as pd

import cvxcontact as cc
from tests.helpers import random_problem

KINDS = ["none", "number", "negative", "odds", "group", "level", "pair", "like"]


def case(seed, kind, groups=None, levels=None):
    """A base, a function from shares and activity to an attribute, and two sets of those."""
    base, shares = random_problem(seed, groups, levels)
    rng, width = np.random.default_rng(seed), shares.shape[1]
    labels = list("abcd")[:width]
    source = cc.stratify(base, cc.Attribute("x", shares, cc.Odds(1.5), levels=labels))
    keywords = {
        "none": lambda: {},
        "number": lambda: {"homophily": rng.uniform(0, 0.4)},
        "negative": lambda: {"homophily": -0.03},
        "odds": lambda: {"homophily": cc.Odds(rng.lognormal(0, 3))},
        "group": lambda: {"homophily": cc.ByGroup({"group 0": 0.1, "group 1": 0.05})},
        "level": lambda: {"homophily": cc.ByLevel({"b": 0.15})},
        "pair": lambda: {"homophily": cc.ByPair.measure(source, "x")},
        "like": lambda: {"like": source.scaled(rng.uniform(0.5, 2, shares.size))},
    }[kind]()

    def attribute(prevalence, activity):
        return cc.Attribute("x", prevalence, levels=labels, activity=activity, **keywords)

    other = rng.dirichlet([4] * width, len(shares))
    return base, attribute, [(x, rng.uniform(0.7, 1.4, shares.shape)) for x in (shares, other)]


def surveyed(*, paired):
    """A base, and the attribute that a made-up survey gives."""
    rng = np.random.default_rng(0)
    age, job = rng.choice([10, 40], 200), rng.choice(["a", "b"], 200)
    ids = np.repeat(range(200), rng.poisson(np.where(job == "a", 8, 4)))
    met = pd.DataFrame({"part_id": ids, "cnt_age": rng.choice([10, 40], len(ids))})
    if paired:
        met["cnt_job"] = np.where(rng.random(len(ids)) < 0.5, job[ids], rng.choice(job, len(ids)))
    survey = cc.Survey(pd.DataFrame({"part_id": range(200), "part_age": age, "job": job}), met)
    people = pd.DataFrame([[400, 600], [500, 500]], ["0-19", "20+"], ["a", "b"])
    base = cc.ContactMatrix([[6, 2], [2, 5]], [1000, 1000], ["0-19", "20+"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cc.ContactWarning)
        return base, survey.attribute([0, 20], "job", people, homophily=None if paired else 0.3)
