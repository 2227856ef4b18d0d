"""The cheapest contacts to give up."""

import cvxpy as cp
import numpy as np
import pytest

import cvxcontact as cc
from tests.helpers import close, refused

COSTS = {"school": 3, "work": 5, "other": 1}


@pytest.fixture
def one_group():
    """R is 0.5 at home, 1 at school and 1.5 at work."""
    contacts = {"home": 2, "school": 4, "work": 6}
    return cc.Restrictions(
        {k: cc.ContactMatrix([[n]], [10]) for k, n in contacts.items()}, 0.05, 0.2
    )


def test_one_group_first_gives_up_what_costs_least_for_each_contact(one_group):
    plan = one_group.solve({"school": 1, "work": 3})
    close(plan.kept, [1, 0, 1 / 3], 1e-6)
    close([plan.floor, plan.value], 3, 1e-4)
    close(plan.matrix.to_numpy(), [[4]], 1e-6)
    assert plan.floor <= 3 <= plan.value and "proven to within" in repr(plan)


def test_nothing_is_given_up_without_need(one_group):
    close(one_group.solve({"school": 1, "work": 3}, target=4).kept, 1, 0)
    close(one_group.solve({"school": 0, "work": 3}, target=2.5).kept, [1, 0.5, 1], 1e-3)


@pytest.mark.parametrize("country", ["Kenya", "Japan"])
def test_a_plan_agrees_with_the_whole_semidefinite_program(country):
    settings = cc.country_settings(country).regroup([0, 10, 20, 40, 65])
    people = settings["home"].population.to_numpy()
    susceptibility, immune = np.array([0.5, 0.7, 1, 1, 1]), np.array([0, 0.1, 0.2, 0.1, 0])
    root = np.sqrt(susceptibility * (1 - immune) / people)
    totals = [people[:, None] * matrix.to_numpy() for matrix in settings.values()]
    each = [0.2 * root[:, None] * (total + total.T) / 2 * root for total in totals]
    kept, costs = cp.Variable(4), np.array([COSTS.get(name, 0) for name in settings])
    r = cp.lambda_max(sum(kept[s] * each[s] for s in range(4)))
    school, other = (list(settings).index(name) for name in ("school", "other"))
    allowed = [r <= 1.1, kept >= (costs == 0), kept <= 1, kept[school] <= kept[other] + 0.2]
    best = cp.Problem(cp.Minimize(costs @ (1 - kept)), allowed).solve("CLARABEL")

    limits = cc.Restrictions(settings, 0.04, 0.2, susceptibility=susceptibility, immune=immune)
    rule = limits.kept["school"] <= limits.kept["other"] + 0.2
    plan = limits.solve(COSTS, target=1.1, constraints=[rule])
    assert best > 0.1
    close([plan.floor, plan.value], best, 1e-4)
    assert np.linalg.eigvalsh(np.tensordot(plan.kept, each, 1))[-1] <= 1.1


def test_a_target_out_of_reach_gives_the_nearest_that_works(one_group):
    with pytest.raises(cc.InfeasibleError, match="give more settings a cost") as caught:
        one_group.solve({"work": 1})
    close(caught.value.nearest["target"], 1.5, 1e-4)
    close(one_group.solve({"work": 1}, **caught.value.nearest).kept, [1, 1, 0], 1e-4)


def test_a_constraint_on_a_setting_without_a_cost_conflicts(one_group):
    with pytest.raises(cc.InfeasibleError, match="no cost stays whole") as caught:
        one_group.solve({"work": 1}, target=2, constraints=[one_group.kept["home"] <= 0.5])
    assert caught.value.conflicts == ("constraints[0]",)


def test_bad_arguments_are_refused(one_group, base):
    other = cc.Restrictions({"home": base}, 0.05, 0.2)
    for arguments, cause in [
        ({"costs": {"shops": 1}}, "unknown setting 'shops'"),
        ({"costs": {"work": -1}}, "the cost of 'work' is -1"),
        ({"costs": [1, 2, 3]}, "must map settings"),
        ({"target": 0}, "target is 0"),
        ({"constraints": [other.kept >= 0.5]}, "another Restrictions"),
    ]:
        with refused(cause):
            one_group.solve(**{"costs": {"work": 1}, **arguments})
    with refused("unknown setting 'shops'"):
        one_group.kept["shops"]


def test_a_huge_cost_does_not_drown_the_others(one_group):
    plan = one_group.solve({"home": 1e12, "school": 1, "work": 3})
    close(plan.kept, [1, 0, 1 / 3], 1e-6)
    close([plan.floor, plan.value], 3, 1e-4)
    close(
        one_group.solve({"home": 1e6, "school": 1, "work": 3}, target=0.01).kept, [0.02, 0, 0], 1e-7
    )
