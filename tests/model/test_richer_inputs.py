"""Activity, several attributes, and homophily by group, level and pair."""

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from benchmarks import problems
from tests.helpers import OBJECTIVES, SOLVERS, close, contacts_between, random_problem

LEVELS = ["a", "b", "c"]


@pytest.fixture
def problem():
    base, shares = random_problem(5, groups=3, levels=3)
    between = base.population.to_numpy()[:, None] * base.to_numpy()
    expected = np.einsum("ij,il,jm->iljm", between, shares, shares)
    return base, cc.Attribute("x", shares, levels=LEVELS), expected


@pytest.mark.parametrize("homophily", [None, 0.3])
def test_activity_sets_the_ratio_of_totals_and_keeps_the_groups_mean(base, homophily):
    matrix = cc.stratify(base, cc.Attribute("job", [0.5, 0.25], homophily, activity=[1, 3]))
    close(matrix.totals, [10.5, 31.5, 19 / 1.5, 38])
    close(matrix.activity("job"), [[0.5, 1.5], [2 / 3, 2]])
    level = matrix.activity_by_level("job")
    assert level.iloc[1] / level.iloc[0] == pytest.approx(3)
    assert matrix.homophily("job") == pytest.approx(homophily or 0, abs=1e-9)


def test_activity_can_differ_by_group(base):
    table = pd.DataFrame({True: [1, 2], False: [1, 1]}, ["old", "young"])
    close(cc.stratify(base, cc.Attribute("job", 0.5, activity=table)).totals, [14, 28, 19, 19])


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_neutral_attribute_gives_proportional_rows(base, vaccinated, objective):
    job = cc.Attribute("job", 0.2, activity=[1, 3])
    model = cc.Model(base, vaccinated, job)
    rows = model.solve(objective).matrix.to_numpy()
    close(rows[1::2], 3 * rows[::2])
    assert "proportionality" in model.conditions


def test_given_makes_prevalence_depend_on_an_earlier_attribute(base, vaccinated):
    table = pd.DataFrame({True: [0.5, 0.25], False: [0, 1]}, ["young", "old"])
    matrix = cc.stratify(base, vaccinated, cc.Attribute("job", table, given="vaccinated"))
    close(matrix.population, [50, 0, 25, 25, 0, 60, 180, 60])


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_order_of_attributes_does_not_matter(base, vaccinated, objective):
    other = cc.Attribute("x", [[0.2, 0.3, 0.5], [0.4, 0.4, 0.2]], 0.2)
    one = cc.stratify(base, vaccinated, other, objective=objective)
    two = cc.stratify(base, other, vaccinated, objective=objective)
    close(contacts_between(one), contacts_between(two).transpose(0, 2, 1, 3, 5, 4), 1e-3)
    close([one.homophily("vaccinated"), one.homophily("x")], [0.5, 0.2], 1e-7)


def test_a_matrix_with_several_axes_can_be_stratified_again(matrix):
    prevalence = pd.Series({True: 0.1, False: 0.4}).rename_axis("vaccinated")
    result = cc.stratify(matrix, cc.Attribute("x", prevalence, 0.3))
    close(result.collapse("x"), matrix)
    close(result.population.iloc[1::2], [20, 5, 24, 24])
    assert result.homophily("x", given=["age", "vaccinated"]) == pytest.approx(0.3)


@pytest.mark.parametrize("solver", [None, *SOLVERS])
def test_by_group_scales_the_cross_contacts_of_each_group(problem, solver):
    base, attribute, expected = problem
    form = cc.ByGroup({"group 0": 0.5, "group 2": 0.3})
    total = contacts_between(cc.stratify(base, attribute.with_homophily(form), solver=solver))
    made, usual = (np.einsum("iljm,lm->i", t, 1 - np.eye(3)) for t in (total, expected))
    close((made / usual)[[0, 2]], [0.5, 0.7], 1e-7)


@pytest.mark.parametrize("solver", [None, *SOLVERS])
def test_by_level_is_colemans_index(problem, solver):
    base, attribute, expected = problem
    form = cc.ByLevel({"a": 0.4, "c": -0.2})
    total = contacts_between(cc.stratify(base, attribute.with_homophily(form), solver=solver))
    own, usual = (np.einsum("iljl->l", t) / t.sum(axis=(0, 2, 3)) for t in (total, expected))
    close([(own[0] - usual[0]) / (1 - usual[0]), own[2] / usual[2] - 1], [0.4, -0.2], 1e-7)


@pytest.mark.parametrize("solver", [None, *SOLVERS])
def test_by_pair_scales_the_contacts_of_each_pair(problem, solver):
    base, attribute, expected = problem
    form = cc.ByPair({("a", "b"): 0.6, ("c", "a"): -0.1})
    total = contacts_between(cc.stratify(base, attribute.with_homophily(form), solver=solver))
    found, usual = total.sum(axis=(0, 2)), expected.sum(axis=(0, 2))
    assert found[0, 1] == pytest.approx(0.4 * usual[0, 1])
    assert 2 * found[0, 2] == pytest.approx(2 * usual[0, 2] + 0.1 * (usual[0, 0] + usual[2, 2]))


@pytest.mark.parametrize("solver", [None, *SOLVERS])
@pytest.mark.parametrize("form", [cc.ByGroup, cc.ByLevel, cc.ByPair])
def test_measured_forms_are_redundant_but_consistent_and_solve(
    base, vaccinated, matrix, form, solver
):
    measured = vaccinated.with_homophily(form.measure(matrix, "vaccinated"))
    close(cc.stratify(base, measured, solver=solver), matrix, 1e-6)


@pytest.mark.parametrize("homophily", [0.5, -0.2])
def test_by_pair_on_two_levels_is_the_plain_number(base, vaccinated, homophily):
    pair = vaccinated.with_homophily(cc.ByPair({(False, True): homophily}))
    close(cc.stratify(base, pair), cc.stratify(base, vaccinated.with_homophily(homophily)))


def test_newton_and_cvxpy_agree_on_three_homophilies():
    by_newton, by_cvxpy = (problems.solve(4, [2, 4, 2], solver=s) for s in (None, "CLARABEL"))
    assert (by_newton.solver, by_cvxpy.solver) == ("newton", "CLARABEL")
    close(by_newton.matrix, by_cvxpy.matrix, 1e-6)
