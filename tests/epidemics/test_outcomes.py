"""Counts of deaths, the chance of an outbreak, and the warning about reciprocity."""

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, warned, written

AGES = cc.ContactMatrix(np.ones((3, 1)) * [2, 5, 3], [200, 500, 300], ["0-19", "20-64", "65+"])
SPLIT = cc.stratify(AGES, cc.Attribute("poor", 0.2, 0.3))
RISK = {"0-64": 0.01, "65+": 0.1}


@pytest.mark.parametrize(
    "risk",
    [
        lambda: RISK,
        lambda: {"age": RISK},
        lambda: [0.01] * 4 + [0.1] * 2,
        lambda: pd.Series(RISK).iloc[::-1],
        lambda: pd.DataFrame({"age": list(RISK), "ifr": list(RISK.values())}),
        lambda: written("age,ifr\n0-64,0.01\n65+,0.1\n"),
        lambda: written("Age group,IFR (%)\n0-64,1\n65+,10\n"),
    ],
)
def test_a_risk_comes_in_the_users_own_bands_and_form(risk):
    table = cc.outcomes(SPLIT, {False: 0.5, True: 1}, {"deaths": risk()}, by="poor")
    assert list(table) == ["population", "infections", "attack_rate", "deaths"]
    close(table, [[800, 400, 0.5, 14.8], [200, 200, 1, 7.4]])


def test_a_table_has_a_column_for_each_outcome():
    risks = pd.DataFrame({"deaths": RISK, "admissions": {"0-64": 0.1, "65+": 0.3}})
    close(cc.outcomes(AGES, 1, risks, by=[])[["deaths", "admissions"]], [[37, 160]])


def test_a_factor_by_level_multiplies_a_risk_by_age():
    risks = {"deaths": {"age": RISK, "poor": {True: 2}}}
    close(cc.outcomes(SPLIT, 1, risks, by=[])["deaths"], 37 * 1.2)


@pytest.mark.parametrize(
    ("risks", "cause"),
    [
        ({"deaths": {"65+": 0.1}}, "no value for .*0-19.*give one for everyone"),
        ({"deaths": {"0-19": 0.1, "65+": 0.1}}, "no value for .*20-64"),
        ({"deaths": {True: 0.1}}, "no value for .*False"),
        ({"deaths": {"age": {"65+": 0.1}, "poor": {True: 2, False: 1}}}, "no value for .*0-19"),
        ({"deaths": {"elderly": 0.1}}, "unknown stratum.*'elderly'.*choose from"),
        ({"deaths": -0.1}, "is -0.1"),
        (RISK, "must name each outcome"),
        ({"peak": 0.1}, "another name"),
    ],
)
def test_a_bad_risk_is_refused(risks, cause):
    with refused(cause):
        cc.outcomes(SPLIT, 0.5, risks)
    with refused(cause):
        cc.simulate(SPLIT, 0.05, 0.2, risks=risks)


def test_percentages_warn_as_risks_and_are_refused_as_attack_rates():
    with warned("percent.*divide"):
        cc.outcomes(AGES, 0.5, {"deaths": {"0-64": 0.1, "65+": 5.4}})
    column = pd.Series({"0-64": 0.01, "65+": 0.8}, name="IFR (%)")
    with warned("percent.*divide"):
        cc.outcomes(AGES, 0.5, {"deaths": column})
    close(cc.outcomes(AGES, 1, {"deaths": column / 100}, by=[])["deaths"], 2.47)
    with refused("attack_rates has 50.*divide"):
        cc.outcomes(AGES, 50)


@pytest.mark.parametrize("old", [0.83, 2])
def test_percentages_warn_below_1_and_where_a_mean_over_ages_hides_them(old):
    for matrix in AGES, AGES.regroup([0]):
        with warned(f"reaches {old}.*percent.*divide"):
            cc.outcomes(matrix, 0.5, {"deaths": {"0-64": 0.004, "65+": old}})
        cc.outcomes(matrix, 0.5, {"symptoms": {"0-64": 0.02, "65+": 0.9}})


def test_a_pandas_array_serves_as_numbers():
    two = cc.ContactMatrix(np.eye(2), [10, 10])
    close(cc.outcomes(two, pd.Series([0.5, 0.2]).array)["infections"], [5, 2])
    with refused("missing"):
        cc.outcomes(two, pd.array([0.5, None], dtype="Float64"))


@pytest.mark.parametrize("number", [0.5, 1, 1.01, 4])
def test_one_group_has_an_outbreak_with_the_textbook_chance(number):
    chance = cc.outbreak_probability(cc.ContactMatrix([[10]], [1000]), number / 50, 0.2)
    close(chance, max(0, 1 - 1 / number))


def test_the_chance_of_an_outbreak_is_that_of_a_simulated_branching_process():
    contacts, people = np.array([[9.0, 12], [4, 5]]), np.array([100, 300])
    catching, passing, immune = np.array([[0.6, 1], [1, 0.7], [0.3, 0]])
    # A case in j infects the people of i at the force on each, times those who can be infected.
    daily = 0.05 * (people * catching * (1 - immune))[:, None] * contacts * passing / people
    rng, runs, lasting = np.random.default_rng(1), 40_000, []
    for first in np.eye(2):
        cases = np.tile(first, (runs, 1))
        for _ in range(25):
            cases = rng.poisson(rng.gamma(cases, 1 / 0.2) @ daily.T).clip(max=1000)
            cases = cases[cases.any(axis=1)]
        lasting.append(len(cases) / runs)
    factors = {"susceptibility": catching, "infectiousness": passing, "immune": immune}
    found = cc.outbreak_probability(cc.ContactMatrix(contacts, people), 0.05, 0.2, **factors)
    close(found, lasting, 0.008)  # 3 standard errors
    assert lasting[0] > lasting[1] + 0.1


@pytest.mark.parametrize(
    "function",
    [cc.transmission_for, cc.final_size, cc.outbreak_probability, cc.simulate, cc.simulate_sir],
)
def test_a_matrix_far_from_reciprocal_warns_once_and_not_when_balanced(function):
    lopsided = cc.ContactMatrix([[9, 12], [6, 15]], [100, 300])
    with warned("far from reciprocal", balanced=...) as caught:
        function(lopsided, 0.01, 0.1)
    assert len(caught) == 1
    function(lopsided.balanced(), 0.01, 0.1)
