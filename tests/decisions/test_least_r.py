"""Plans for R and for doses, and their floors, against brute force and closed forms."""

import cvxpy as cp
import numpy as np
import pytest

import cvxcontact as cc
from tests.decisions.cases import RECOVERY, by_age_and_level, grid, pair, random_contacts
from tests.helpers import close

OPTIONS = [
    {},
    {"efficacy": np.array([0.9, 0.5, 0.7]), "leaky": True},
    {"efficacy": 0.8, "uptake": np.array([0.6, 1, 0.8])},
    {"susceptibility": np.array([0.4, 1, 2]), "infectiousness": np.array([1.5, 1, 0.5])},
    {"immune": np.array([0.5, 0, 0.2]), "efficacy": 0.9},
]


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("seed", range(2))
def test_brute_force_beats_neither_the_plan_nor_its_floor(seed, options):
    campaign, study = pair(*random_contacts(seed), 2.5, **options)
    doses = 0.4 * study.people.sum()
    plan = campaign.solve(doses=doses)
    best = min(map(study.r, grid(study.people, doses, options.get("uptake", 1))))
    assert 0.8 * best < plan.floor <= plan.value <= best * (1 + 1e-6)
    assert plan.value == pytest.approx(study.r(plan.coverage.to_numpy()), rel=1e-9)
    assert study.people @ plan.coverage <= doses


def test_the_floor_needs_no_reciprocity():
    with pytest.warns(cc.ContactWarning, match="far from reciprocal"):
        campaign, study = pair([[5, 9, 1], [1, 4, 7], [6, 1, 3]], [1, 2, 3], 2, efficacy=0.9)
    plan = campaign.solve(doses=2)
    best = min(map(study.r, grid(study.people, 2)))
    assert 0.5 * best < plan.floor <= plan.value <= best * (1 + 1e-6)


def test_brute_force_within_a_users_constraints_does_no_better():
    campaign, study = pair(*random_contacts(1), 2.5, efficacy=0.9)
    doses, x = 0.4 * study.people.sum(), campaign.coverage
    plan = campaign.solve(doses=doses, constraints=[x[0] >= 0.25, cp.norm(x - 0.4) <= 0.3])
    plans = grid(study.people, doses, steps=25)
    best = min(study.r(x) for x in plans if x[0] >= 0.25 and np.linalg.norm(x - 0.4) <= 0.3)
    assert 0.8 * best < plan.floor <= plan.value <= best * (1 + 1e-6)
    assert plan.coverage.iloc[0] >= 0.25 - 1e-7
    assert np.linalg.norm(plan.coverage - 0.4) <= 0.3 + 1e-7


def test_groups_that_avoid_their_own_kind_give_all_doses_to_one_side():
    plan = pair([[1, 9], [9, 1]], [1, 1], 2.5, efficacy=0.9)[0].solve(doses=0.6)
    close(plan.value, 1.710016, 1e-6)
    close(sorted(plan.coverage), [0, 0.6], 1e-6)
    assert plan.floor <= (0.73 + np.sqrt(0.27**2 + 9 * 4.14)) / 4


def test_the_check_accepts_an_r_of_0_and_a_plan_of_no_doses():
    campaign, _ = pair([[0, 9], [9, 0]], [1, 1], 2.5)
    close(campaign.solve(doses=1, constraints=[campaign.coverage[0] == 0]).value, 0, 1e-4)
    campaign, _ = pair([[1, 2], [2, 1]], [1e9, 1e9], 0.5)
    assert campaign.least_doses(constraints=[campaign.coverage <= 0.5]).value == 0


def test_the_floor_lies_below_a_planted_plan():
    """Two sides that meet only each other: R is 0 only if one whole side is vaccinated."""
    rng = np.random.default_rng(1)
    side = rng.permutation(24) < 12
    rates = rng.uniform(1, 2, (24, 24)) * (side[:, None] != side)
    campaign, study = pair(rates + rates.T, np.ones(24), 3)
    plan = campaign.solve(doses=11.9)
    planted = side * 11.9 / 12
    assert plan.floor <= study.r(planted) < 0.3 < study.r(np.full(24, 11.9 / 24))


def test_a_convex_problem_agrees_with_the_semidefinite_program():
    rng = np.random.default_rng(0)
    factor, people = rng.uniform(0, 1, (6, 6)) ** 3, rng.uniform(1, 3, 6)
    campaign, study = pair(factor @ factor.T * people, people, 3, efficacy=0.85)
    x = cp.Variable(6)
    half = np.sqrt(study.rate * people)[:, None] * factor
    r = cp.lambda_max(half.T @ cp.diag(1 - 0.85 * x) @ half)
    problem = cp.Problem(cp.Minimize(r), [x >= 0, x <= 1, people @ x <= 4, x[0] == x[1]])
    problem.solve("CLARABEL")
    plan = campaign.solve(doses=4, constraints=[campaign.coverage[0] == campaign.coverage[1]])
    close([plan.floor, plan.value], problem.value, 1e-5)


def test_groups_that_never_meet_are_brought_to_the_same_r():
    campaign, _ = pair(np.diag([4.0, 2, 1]), [1, 1, 1], 4)
    plan = campaign.solve(doses=1.25)
    close(plan.coverage, [0.75, 0.5, 0], 2e-3)
    assert 0.995 < plan.floor <= 1 <= plan.value < 1.002


@pytest.mark.parametrize("leaky", [False, True])
def test_one_group_needs_the_threshold_of_herd_immunity(leaky):
    plan = pair([[10]], [1000], 2.5, efficacy=0.8, leaky=leaky)[0].least_doses()
    close([plan.floor, plan.value], 1000 * (1 - 1 / 2.5) / 0.8, 1e-3)
    assert plan.floor <= 750 <= plan.value


@pytest.mark.parametrize("seed", range(2))
def test_no_coverage_reaches_the_target_with_fewer_doses(seed):
    campaign, study = pair(*random_contacts(seed), 2.5, efficacy=0.9)
    plan = campaign.least_doses(1.2)
    assert study.r(plan.coverage.to_numpy()) <= 1.2
    assert (
        0.7 * plan.value < plan.floor <= plan.value == pytest.approx(study.people @ plan.coverage)
    )
    assert min(map(study.r, grid(study.people, 0.999 * plan.value))) > 1.2


def test_a_target_that_holds_already_needs_only_the_doses_of_the_constraints():
    campaign, _ = pair([[10]], [1000], 0.9)
    assert campaign.least_doses().value == 0
    close(campaign.least_doses(constraints=[campaign.coverage >= 0.1]).value, 100, 1e-4)


def test_a_programme_by_age_reaches_the_same_share_of_each_levels_willing():
    matrix = by_age_and_level()
    campaign, study = pair(matrix, None, 2, uptake={"level": {"b": 0.5}}, by="age")
    doses = 0.3 * study.people.sum()
    plan, uptake = campaign.solve(doses=doses), np.tile([1, 0.5], 4)
    close(plan.coverage.xs("b", level="level"), 0.5 * plan.coverage.xs("a", level="level"))
    willing = (study.people * uptake).reshape(4, 2).sum(axis=1)
    best = min(study.r(x.repeat(2) * uptake) for x in grid(willing, doses, steps=6))
    assert 0.99 * plan.value < plan.floor <= plan.value <= best * (1 + 1e-9)


def test_several_transmissions_and_draws_give_the_mean():
    base = cc.ContactMatrix(*random_contacts(4, 2))
    draws = cc.sample(base, cc.Attribute("kind", [0.3, 0.6], 0.4), draws=3, seed=0)
    rates, doses = [0.05, 0.1], 0.3 * base.population.sum()
    plan = cc.Campaign(draws, rates, RECOVERY).solve(doses=doses)

    def each_r(coverage):
        return [
            np.abs(np.linalg.eigvals(rate / RECOVERY * m.to_numpy() * (1 - coverage))).max()
            for m in draws
            for rate in rates
        ]

    found = each_r(plan.coverage.to_numpy())
    close(plan.value, np.mean(found))
    close(plan.compare().loc["plan", ["low", "high"]], np.quantile(found, [0.05, 0.95]))
    best = min(np.mean(each_r(x)) for x in grid(draws[0].population.to_numpy(), doses, steps=4))
    assert 0.8 * best < plan.floor <= plan.value <= best * (1 + 1e-6)


@pytest.mark.parametrize("odds", [0.3, 5])
def test_under_homophily_r_is_the_least_and_has_no_floor(odds):
    campaign, study = pair(*random_contacts(1), 2.5, efficacy=0.9, odds=odds)
    doses = 0.4 * study.people.sum()
    plan = campaign.solve(doses=doses)
    assert plan.value == pytest.approx(study.r(plan.coverage.to_numpy()), rel=1e-6)
    assert plan.value <= min(map(study.r, grid(study.people, doses, steps=5))) * (1 + 1e-6)
    assert plan.floor is None


def test_under_homophily_fewer_doses_can_reach_a_target_that_full_coverage_misses():
    """The few who stay unvaccinated in the busy group then meet mostly each other."""
    campaign, study = pair([[9, 1], [1, 3]], [1, 1], 2, uptake=[0.7, 1], odds=10)
    target = study.r(np.array([0.7, 0]))
    assert study.r(np.array([0.7, 1])) > target * 1.001
    assert campaign.least_doses(target * (1 + 1e-6)).value <= 0.7 + 1e-6
