"""Plans for infections and deaths, and the gradients that find them."""

import numpy as np
import pytest

import cvxcontact as cc
from cvxcontact._decisions.goals import Count, Reproduction
from tests.decisions.cases import grid, pair, random_contacts
from tests.helpers import close

RISK = np.array([0.001, 0.01, 0.1])
DISEASE = {
    "efficacy": np.array([0.9, 0.6, 0.8]),
    "susceptibility": np.array([0.5, 1, 1.2]),
    "infectiousness": np.array([1.3, 1, 0.7]),
    "immune": np.array([0.2, 0, 0.1]),
}


@pytest.mark.parametrize("mixing", [{}, {"odds": 4}, {"odds": 0.4}])
@pytest.mark.parametrize("leaky", [False, True])
def test_gradients_agree_with_differences_of_the_plain_study(mixing, leaky):
    campaign, study = pair(*random_contacts(0), 3, leaky=leaky, **DISEASE, **mixing)
    (outbreak,), at = campaign._inputs.outbreaks(), np.array([0.2, 0.5, 0.7])
    goals = [
        (Reproduction(outbreak), study.r),
        (Count(outbreak, RISK), lambda x: study.count(x, RISK)),
    ]
    for goal, plain in goals:
        value, gradient = goal(at)
        differences = [(plain(at + h) - plain(at - h)) / 2e-4 for h in 1e-4 * np.eye(3)]
        assert value == pytest.approx(plain(at), rel=1e-7)
        assert gradient == pytest.approx(differences, rel=1e-4)


def test_a_gradient_holds_where_nobody_or_everyone_is_vaccinated():
    campaign, study = pair(*random_contacts(0), 3, efficacy=0.7, odds=4)
    at, moves = np.array([0.0, 1.0, 0.5]), 1e-5 * np.diag([1, -1, 1])
    _, gradient = Count(campaign._inputs.outbreaks()[0], RISK)(at)
    differences = [(study.count(at + h, RISK) - study.count(at, RISK)) / h.sum() for h in moves]
    assert gradient == pytest.approx(differences, rel=2e-3)


def test_two_equal_towns_are_best_served_unevenly():
    plan = pair([[9.9, 0.1], [0.1, 9.9]], [1, 1], 2)[0].solve("infections", doses=0.5)
    close(plan.value / 2, 0.4297, 5e-5)
    assert np.ptp(plan.coverage) > 0.3 and plan.floor is None


@pytest.mark.parametrize(
    "seed, options", [(0, DISEASE), (0, {"leaky": True, "efficacy": 0.7}), (1, {"odds": 5})]
)
def test_brute_force_finds_no_fewer_deaths(seed, options):
    campaign, study = pair(*random_contacts(seed), 2, **options)
    doses = 0.35 * study.people.sum()
    plan = campaign.solve({"deaths": RISK}, doses=doses)
    assert plan.value == pytest.approx(study.count(plan.coverage.to_numpy(), RISK), rel=1e-6)
    best = min(study.count(x, RISK) for x in grid(study.people, doses, steps=6))
    assert plan.value <= best * (1 + 1e-6)


def test_homophily_turns_a_plan_for_herd_immunity_into_one_for_the_old():
    matrix = cc.country("United States").balanced().regroup([0, 20, 60])
    risk, doses = {"deaths": [1e-4, 3e-3, 0.06]}, 0.47 * matrix.population.sum()
    blind = pair(matrix, None, 2, efficacy=0.9, uptake=0.7)[0].solve(risk, doses=doses)
    aware = pair(matrix, None, 2, efficacy=0.9, uptake=0.7, odds=3)[0].solve(risk, doses=doses)
    close([blind.coverage.iloc[-1], aware.coverage.iloc[-1]], [0, 0.7], 1e-6)
    deaths = aware.compare({"blind": blind})["value"]
    assert deaths["blind"] > deaths["most at risk first"] >= deaths["plan"] > 20 * blind.value


def test_the_rules_serve_whom_they_name():
    campaign, study = pair([[8, 2, 1], [2, 2, 1], [1, 1, 1]], [100, 100, 100], 2, uptake=0.8)
    table = campaign.solve({"deaths": RISK}, doses=120).compare({"mine": [0.9, 0, 0]})
    plans = [[0.4, 0.4, 0.4], [0.8, 0.4, 0], [0, 0.4, 0.8], [0.9, 0, 0]]
    assert table.index[1:].tolist() == [
        "pro rata",
        "most contacts first",
        "most at risk first",
        "mine",
    ]
    close(table["value"][1:], [study.count(np.array(x), RISK) for x in plans], 1e-8)
    assert table["allowed"].tolist() == [True, True, True, True, False]
    assert table["value"].idxmin() == "plan"
