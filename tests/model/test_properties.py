"""Claims about every problem, on seeded random ones."""

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from benchmarks import independent
from tests.helpers import OBJECTIVES, SOLVERS, assert_meaningful, close, random_problem, warned

pytestmark = pytest.mark.filterwarnings("ignore:'specific-homophily' drove")


def inside(base, shares, seed):
    low, high = cc.homophily_range(base, cc.Attribute("x", shares))
    return 0.8 * np.random.default_rng(seed).uniform(low, high)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(6))
def test_every_solver_gives_the_same_meaningful_matrix(seed, objective):
    base, shares = random_problem(seed)
    attribute = cc.Attribute("x", shares, inside(base, shares, seed))
    results = [
        cc.stratify(base, attribute, objective=objective, solver=s) for s in [None, *SOLVERS]
    ]
    for result in results:
        assert_meaningful(result, base, shares, attribute.homophily)
        close(result, results[0], 1e-5)
        assert result.homophily("x") == pytest.approx(attribute.homophily, abs=1e-7)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(3))
def test_scale_and_order_change_nothing(seed, objective):
    base, shares = random_problem(seed)
    table, homophily = pd.DataFrame(shares, base.strata).add_prefix("level "), 0.3
    result = cc.stratify(base, cc.Attribute("x", table, homophily), objective=objective)
    for factor in (1e-7, 1e7):
        other = cc.ContactMatrix(base.to_frame().iloc[::-1, ::-1], base.population * factor)
        attribute = cc.Attribute("x", table.iloc[:, ::-1], homophily)
        close(
            cc.stratify(other, attribute, objective=objective).to_numpy()[::-1, ::-1], result, 1e-5
        )


@pytest.mark.parametrize("seed", range(12))
def test_it_solves_up_to_each_end_and_raises_just_outside(seed):
    base, shares = random_problem(seed)
    shares = shares**3 / (shares**3).sum(axis=1, keepdims=True)
    ends = cc.homophily_range(base, cc.Attribute("x", shares))
    for end, outwards in zip(ends, (-1e-5, 1e-5), strict=True):
        for homophily in (end, end - outwards):
            result = cc.stratify(base, cc.Attribute("x", shares, homophily))
            assert_meaningful(result, base, shares, homophily)
        if abs(end + outwards) <= 1:
            with pytest.raises(cc.InfeasibleError) as caught:
                cc.stratify(base, cc.Attribute("x", shares, end + outwards))
            close(caught.value.homophily_range, ends)


@pytest.mark.parametrize("seed", range(3))
def test_bisection_agrees_with_the_linear_program(seed):
    base, shares = random_problem(seed)
    attribute = cc.Attribute("x", shares**3 / (shares**3).sum(axis=1, keepdims=True))
    by_lp = cc.homophily_range(base, attribute)
    close(cc.homophily_range(base, attribute, method="bisection"), by_lp, 1e-6)


EDGES = {
    "prevalence 0 and 1": ([[3, 2, 1], [2, 4, 2], [1, 2, 5]], [1, 1, 1], [0, 1, 0.4]),
    "an empty group": ([[3, 0, 1], [2, 4, 2], [1, 0, 5]], [10, 0, 10], [0.2, 0.5, 0.6]),
    "a zero row": ([[3, 0, 1], [0, 0, 0], [1, 0, 0]], [0.25, 0.5, 0.25], [0.2, 0.5, 0.6]),
    "one group": ([[7]], [1], [0.5]),
    "a rare level": ([[3, 2], [2, 4]], [5, 5], [1e-7, 0.5]),
}


@pytest.mark.filterwarnings("ignore:.* barely determines")
@pytest.mark.parametrize("solver", [None, "OSQP"])
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("edge", EDGES)
def test_edge_cases_solve_at_zero_and_at_both_ends(edge, objective, solver):
    contacts, people, prevalence = EDGES[edge]
    base = cc.ContactMatrix(contacts, people)
    shares = np.column_stack([1 - np.array(prevalence), prevalence])
    for homophily in (0, *cc.homophily_range(base, cc.Attribute("x", shares))):
        attribute = cc.Attribute("x", shares, homophily)
        result = cc.stratify(base, attribute, objective=objective, solver=solver)
        assert_meaningful(result, base, shares, homophily)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_homophily_with_nobody_to_avoid_warns(base, objective):
    with warned("has no effect"):
        result = cc.stratify(base, cc.Attribute("x", 0, 0.5), objective=objective)
    close(result.drop_empty(), base)


@pytest.mark.parametrize(
    ("cell", "factor", "fault"),
    [((0, 1), 1 + 1e-9, "reciprocity"), ((0, 0), 1.0001, "totals"), ((1, 1), -1, "negative")],
)
def test_the_independent_check_can_fail(base, matrix, cell, factor, fault):
    spoilt, shares = matrix.to_numpy(), [[0.5, 0.5], [0.2, 0.8]]
    spoilt[cell] *= factor
    found = independent.residuals(spoilt, base.to_numpy(), [100, 300], shares, 0.5001)
    assert {fault, "homophily"} <= set(independent.faults(found))
