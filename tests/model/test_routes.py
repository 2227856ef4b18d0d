"""Every route to the same inputs gives the same matrix, for every kind of evidence."""

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close

AGES, JOBS = ["0-19", "20-59", "60+"], ["desk", "shop"]
RNG = np.random.default_rng(31)
PEOPLE = pd.DataFrame(RNG.integers(2000, 5000, (3, 2)), AGES, JOBS).rename_axis("age")
BASE = cc.ContactMatrix(RNG.uniform(1, 6, (3, 3)), PEOPLE.sum(axis=1), AGES).balanced()
SOURCE = cc.stratify(BASE, cc.Attribute("job", [0.1, 0.5, 0.8], 0.4, levels=JOBS, activity=[1, 2]))
FORMS = [0.35, cc.Odds(3), cc.ByGroup({"20-59": 0.4}), cc.ByLevel({"shop": 0.3})]


def survey(*columns):
    rng, pairs = np.random.default_rng(0), SOURCE.strata.to_frame(index=False)
    stratum = rng.integers(6, size=600)
    counts = rng.poisson(SOURCE.to_numpy()[stratum])
    who, met = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), 6)
    people = pairs.iloc[stratum].assign(id=range(600))
    return cc.Survey(people, pairs.iloc[met].assign(id=who)[["id", *columns]])


def counted(**evidence):
    return lambda h: cc.Attribute.from_counts("job", PEOPLE, h, **evidence)


def fitted(*columns):
    return lambda h: survey(*columns).attribute(AGES, "job", PEOPLE, homophily=h)


KINDS = {
    "none": counted(),
    "activity": counted(activity=[1, 1.5]),
    "reported": counted(reported=survey("age").reported(AGES, "job")),
    "like": counted(like=survey("age", "job").matrix(AGES, "job")),
    "diaries with the contact's level": fitted("age", "job"),
    "diaries without it": fitted("age"),
}
WITH_OWN_ODDS = ("like", "diaries with the contact's level")
CASES = [(k, h) for k in KINDS for h in FORMS if k not in WITH_OWN_ODDS or h != cc.Odds(3)]


@pytest.mark.filterwarnings("ignore:.*is taken as exact")
@pytest.mark.parametrize(("kind", "h"), CASES, ids=str)
def test_a_homophily_that_is_given_later_gives_the_same_matrix(kind, h):
    right, first = cc.stratify(BASE, KINDS[kind](h)).to_numpy(), KINDS[kind](0.15)
    later = first.with_homophily(h)
    routes = [
        cc.stratify(BASE, later),
        cc.Model(BASE, later).solve().matrix,
        cc.stratify_many([(BASE, later)], progress=False)[0],
        cc.stratify_settings({"all": BASE}, first, homophily={"all": h})["all"],
        cc.sample(BASE, later, draws=1, spread=0)[0],
    ]
    if isinstance(h, float | cc.Odds):
        routes += cc.sample(BASE, first, homophily=[h, h], draws=2, spread=0)
    if kind != "reported":
        mix = cc.prepare(BASE, first)
        routes += [mix(homophily=h), cc.prepare(BASE, later)()]
        close(mix(), cc.stratify(BASE, first).to_numpy(), 1e-6)
    for matrix in routes:
        close(matrix, right, 1e-6)


@pytest.mark.filterwarnings("ignore:.*is taken as exact")
@pytest.mark.parametrize("borrowed", [False, True])
def test_a_mixing_gives_the_same_matrix_by_every_route(borrowed):
    mixing = cc.stratify(BASE, counted()(0.3)).collapse("age")
    job, plain = counted(mixing=mixing, borrowed=borrowed)(None), counted(borrowed=borrowed)(0.1)
    for matrix in (
        cc.Model(BASE, job).solve().matrix,
        cc.stratify_settings({"all": BASE}, plain, mixing={"all": mixing})["all"],
        cc.sample(BASE, job, draws=1, spread=0)[0],
    ):
        close(matrix, cc.stratify(BASE, job).to_numpy(), 1e-6)


@pytest.mark.parametrize("kind", ["none", "activity", *WITH_OWN_ODDS, "diaries without it"])
def test_the_methods_name_proportionate_mixing_alone_only_if_that_was_the_prior(kind):
    matrix = cc.stratify(BASE, KINDS[kind](0.35))
    plain = cc.stratify(BASE, counted(activity=matrix.activity("job"))(0.35))
    is_proportionate = np.allclose(plain.to_numpy(), matrix.to_numpy(), atol=1e-6)
    assert ("to proportionate mixing." in cc.report(matrix).methods) == is_proportionate
