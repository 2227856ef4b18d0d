"""The ways that only large models take agree with those of small ones."""

import itertools
import pickle

import numpy as np
import pytest

import cvxcontact as cc
from benchmarks.problems import base_matrix, own_ages, shares
from benchmarks.soak import Case, problem
from cvxcontact._model import range_programs
from cvxcontact._model.infeasibility import diagnosis
from tests.helpers import close


def by_pair(levels, values):
    return cc.ByPair(dict(zip(itertools.combinations(range(levels), 2), values, strict=False)))


@pytest.mark.filterwarnings("ignore:balancing")
@pytest.mark.parametrize("country", range(0, 180, 15))
def test_the_central_path_finds_the_simplex_methods_range(country, monkeypatch):
    base, drawn, _ = problem(Case(country, "all", "inside"))
    attributes = [cc.Attribute("x", drawn), cc.Attribute("sex", 0.5, 0.2)][: 1 + country % 2]
    expected = cc.homophily_range(base, *attributes)
    monkeypatch.setattr(range_programs, "_SIMPLEX", 0)
    close(cc.homophily_range(base, *attributes), expected, 5e-8)


def test_a_range_past_the_simplex_limit_is_feasible_and_tight():
    base, attribute = base_matrix(130), cc.Attribute("x", own_ages(130, 8))
    high = cc.homophily_range(base, attribute)[1]
    with pytest.raises(cc.InfeasibleError, match="out of reach"):
        cc.stratify(base, attribute.with_homophily(high + 1e-3))
    assert cc.stratify(base, attribute.with_homophily(high - 1e-3)).homophily("x") > high - 2e-3


@pytest.mark.parametrize("spread", [shares, own_ages])
def test_many_pairs_agree_with_cvxpy(spread):
    form = by_pair(9, np.random.default_rng(0).uniform(0, 0.3, 36))
    model = cc.Model(base_matrix(4), cc.Attribute("x", spread(4, 9), form))
    close(model.solve().matrix, model.solve(solver="CLARABEL").matrix, 1e-6)


def test_many_groups_are_measured_as_asked():
    form = cc.ByGroup(dict(enumerate(np.linspace(0.2, 0.4, 30))))
    result = cc.stratify(base_matrix(30), cc.Attribute("x", shares(30, 2), form))
    close(list(cc.ByGroup.measure(result, "x").values()), list(form.values()), 1e-8)


@pytest.mark.parametrize(
    "attributes",
    [
        [cc.Attribute("x", own_ages(8, 6), 0.99)],
        [cc.Attribute("x", own_ages(8, 6), 0.99), cc.Attribute("sex", 0.5, 0.1)],
        [cc.Attribute("x", own_ages(8, 8), by_pair(8, itertools.repeat(0.99)))],
    ],
)
@pytest.mark.parametrize("cvxpy_limit", [512, 0])
def test_a_large_models_error_works_out_its_details_on_first_use(
    attributes, cvxpy_limit, monkeypatch
):
    monkeypatch.setattr(diagnosis, "_SMALL", 0)
    monkeypatch.setattr(diagnosis, "_MEDIUM", 0)
    base = base_matrix(8)
    with pytest.raises(cc.InfeasibleError, match="ask for less") as caught:
        cc.stratify(base, *attributes)
    error = pickle.loads(pickle.dumps(caught.value))
    assert "nearest" not in vars(error)
    if not cvxpy_limit:
        monkeypatch.setattr(diagnosis.limits, "CVXPY", diagnosis.limits.CVXPY._replace(strata=0))
    assert error.conflicts and all("'x'" in name for name in error.conflicts)
    cc.stratify(base, *(a.with_homophily(error.nearest[a.name]) for a in attributes))
    if isinstance(attributes[0].homophily, float):
        close(error.homophily_range, cc.homophily_range(base, *attributes), 1e-7)
