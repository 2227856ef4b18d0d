"""What a campaign takes, refuses and says."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest

import cvxcontact as cc
from cvxcontact._decisions import goals, search
from tests.decisions.cases import by_age_and_level, pair, random_contacts
from tests.helpers import close, refused


@pytest.fixture
def campaign(base):
    return cc.Campaign(base, 0.02, 0.2, efficacy=0.9, uptake=0.8)


def test_equal_coverage_between_levels_holds_and_costs_something():
    matrix = by_age_and_level(3)
    campaign, study = pair(matrix, None, 2.5)
    equal = [campaign.coverage_of({"level": x}) == campaign.coverage_of({}) for x in "abc"]
    doses = 0.3 * study.people.sum()
    free, fair = campaign.solve(doses=doses), campaign.solve(doses=doses, constraints=equal)
    by_level = (fair.coverage * matrix.population).groupby("level").sum()
    close(by_level / matrix.population.groupby("level").sum(), 0.3, 1e-7)
    close(campaign.coverage_of({"level": "c"}).value, 0.3, 1e-7)
    assert fair.floor > 1.01 * free.value
    assert fair.compare({"free": free})["allowed"].tolist() == [True, True, False, False, False]


def test_constraints_take_parameters_and_variables_of_their_own(campaign):
    least, level = cp.Parameter(value=0.3), cp.Variable()
    constraints = [campaign.coverage == level, level <= least]
    plan = campaign.solve(doses=400, constraints=constraints)
    close([*plan.coverage, level.value], 0.3, 1e-6)
    least.value = 0.1
    assert plan.compare().loc["plan", "allowed"]
    close(campaign.solve(doses=400, constraints=constraints).coverage, 0.1, 1e-6)


def test_threads_that_share_a_campaign_each_get_their_own_plan(campaign):
    def solved(share):
        return campaign.solve(doses=400, constraints=[campaign.coverage <= share]).coverage

    with ThreadPoolExecutor(3) as pool:
        close(list(pool.map(solved, [0.2, 0.4, 0.6])), [[0.2] * 2, [0.4] * 2, [0.6] * 2], 1e-6)


@pytest.mark.parametrize("homophily", [None, cc.Odds(3)])
@pytest.mark.parametrize("goal", ["R", "infections"])
def test_no_doses_too_many_doses_and_empty_strata_work(goal, homophily):
    matrix = cc.ContactMatrix([[6, 0, 2], [0, 0, 0], [2, 0, 6]], [100, 0, 100])
    campaign = cc.Campaign(matrix, 0.05, 0.2, efficacy=0.5, uptake=0.8, homophily=homophily)
    none, every = campaign.solve(goal, doses=0), campaign.solve(goal, doses=1e6)
    close(none.coverage, 0)
    close(none.compare()["R"], 2, 1e-6)
    close(every.coverage, [0.8, 0, 0.8])
    close(every.doses, 160)


def test_a_constraint_on_every_stratum_does_not_conflict_with_an_empty_one():
    campaign, _ = pair([[6, 0, 2], [0, 0, 0], [2, 0, 1]], [100, 0, 100], 2)
    plan = campaign.solve(doses=80, constraints=[campaign.coverage >= 0.3])
    close(plan.coverage.iloc[[0, 2]], [0.5, 0.3], 1e-6)
    assert plan.coverage.iloc[1] >= 0.3
    plan = campaign.solve(doses=80, constraints=[campaign.coverage[2] >= 0.3])
    close(plan.coverage, [0.5, 0, 0.3], 1e-6)


def test_conflicting_constraints_are_named_with_the_nearest_coverage(campaign):
    young = campaign.coverage_of({"age": "young"})
    with pytest.raises(cc.InfeasibleError, match=r"loosen constraints\[1\] by 0.1\.") as caught:
        campaign.solve(doses=400, constraints=[campaign.coverage[1] <= 0.5, young >= 0.9])
    assert caught.value.conflicts == ("constraints[1]",)
    close(caught.value.nearest["coverage"]["young"], 0.8, 1e-6)


def test_constraints_that_need_more_doses_say_how_many(campaign):
    constraints = [campaign.coverage >= 0.5]
    with pytest.raises(cc.InfeasibleError, match="need 200 doses") as caught:
        campaign.solve(doses=150, constraints=constraints)
    close(campaign.solve(**caught.value.nearest, constraints=constraints).coverage, 0.5, 1e-6)


def test_a_ball_that_the_doses_only_touch_gives_that_one_plan():
    campaign, study = pair(*random_contacts(1, 5), 2)
    ball = [cp.norm(campaign.coverage - 0.5) <= 0.2]
    only = 0.5 - 0.2 * study.people / np.linalg.norm(study.people)
    plan = campaign.solve("infections", doses=study.people @ only, constraints=ball)
    close(plan.coverage, only, 1e-4)


def test_a_target_out_of_reach_gives_the_nearest_that_works():
    campaign, _ = pair([[10]], [1000], 5, efficacy=0.9, uptake=0.8)
    with pytest.raises(cc.InfeasibleError, match="no coverage brings R down to 1") as caught:
        campaign.least_doses()
    close(caught.value.nearest["target"], 5 * (1 - 0.9 * 0.8), 1e-4)
    close(campaign.least_doses(**caught.value.nearest).value, 800, 0.1)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"homophily": 0.5}, r"needs Odds\(k\)"),
        ({"efficacy": 90}, "efficacy"),
        ({"uptake": -0.1}, "uptake"),
        ({"by": "race"}, "unknown axis 'race'"),
        ({"leaky": "no"}, "True or False"),
        ({"transmission": []}, "at least one"),
        ({"transmission": {2: 0.02}}, "not a dict"),
        ({"transmission": np.full(10_000, 0.1)}, "give fewer"),
        ({"matrix": [[1]]}, "ContactMatrix"),
        ({"matrix": cc.ContactMatrix(np.eye(1025), np.ones(1025))}, "1,024.*regroup"),
    ],
)
def test_a_bad_campaign_is_refused(base, options, cause):
    with refused(cause):
        cc.Campaign(**{"matrix": base, "transmission": 0.02, "recovery": 0.2, **options})


def test_a_bad_solve_is_refused(base, campaign):
    other = cc.Campaign(base, 0.02, 0.2)
    for arguments, cause in [
        ({"doses": -1}, "doses is -1"),
        ({"minimise": "deaths"}, "as in {'deaths': ifr}"),
        ({"minimise": {"deaths": {"old": 0.1}}}, "no value for 'young'"),
        ({"constraints": [cp.square(campaign.coverage[0]) >= 0.1]}, "not convex"),
        ({"constraints": [other.coverage >= 0.1]}, "another Campaign"),
        ({"constraints": [cp.Variable() >= 0.1]}, "says nothing of this Campaign"),
        ({"constraints": [True]}, "not a CVXPY constraint"),
    ]:
        with refused(cause):
            campaign.solve(**{"doses": 100, **arguments})


def test_doses_that_look_like_a_share_of_a_head_count_give_a_warning():
    with pytest.warns(cc.ContactWarning, match="both as head counts"):
        pair([[10]], [1e6], 2)[0].solve(doses=0.3)


def test_the_check_catches_a_wrong_search(campaign, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(search, "SHORT", 1.001)
        patch.setattr("cvxcontact._decisions.campaign.SHORT", 1.001)
        with pytest.raises(cc.SolveError, match="breaks the number of doses"):
            campaign.solve(doses=100)
    monkeypatch.setattr(goals, "IMPORTATION", 2e-3)
    with pytest.raises(cc.SolveError, match="where the search had"):
        campaign.solve("infections", doses=100)


def test_a_plan_says_what_it_assumed_and_how_sure_it_is(base, campaign):
    def words(plan):
        return " ".join(repr(pickle.loads(pickle.dumps(plan))).split())

    proven = words(campaign.solve(doses=100))
    assert "is proven" in proven and "random mixing" in proven and "efficacy of 0.9" in proven
    found = words(cc.Campaign(base, 0.02, 0.2, homophily=cc.Odds(3)).solve("infections", doses=9))
    assert "best found" in found and "odds of 3" in found and "1 in 10,000" in found
    assert "random mixing" not in found
