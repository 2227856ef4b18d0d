import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import cvxcontact as cc
from tests.helpers import close, refused, warned

ONE = cc.ContactMatrix([[10]], [1000])


@pytest.fixture
def ages():
    people = np.array([100, 100, 200, 100])
    return cc.ContactMatrix(np.tile(people / 50, (4, 1)), people, ["0-4", "5-9", "10-59", "60+"])


def test_transmission_gives_the_r0_that_was_asked_for(base):
    largest = 12 + np.sqrt(57)  # of [[9, 12], [4, 15]]
    assert cc.transmission_for(base, 3, 0.2) == pytest.approx(0.6 / largest)


def test_the_immune_are_not_infected_and_do_not_pass_it_on():
    assert cc.reproduction_number(ONE, 0.1, 0.2, immune=0.6) == pytest.approx(2)
    size = brentq(lambda z: z - 0.4 * (1 - np.exp(-5 * z)), 0.01, 1)
    close(cc.final_size(ONE, 0.1, 0.2, immune=0.6), [size])
    epidemic = cc.simulate_sir(ONE, 0.1, 0.2, immune=0.6, seeds=1e-5)
    assert epidemic.attack_rate == pytest.approx(size, abs=1e-6)
    assert epidemic.recovered.iloc[0, 0] == pytest.approx(600)
    close(epidemic.susceptible + epidemic.infected + epidemic.recovered, 1000, 1e-5)


def test_an_all_or_nothing_vaccine_has_the_r_of_a_leaky_one_and_fewer_cases(matrix):
    leaky, whole = {"susceptibility": {"vaccinated": {True: 0.3}}}, {"immune": {True: 0.7}}
    close(*(cc.reproduction_number(matrix, 0.03, 0.1, **x) for x in (leaky, whole)))
    assert (
        cc.final_size(matrix, 0.03, 0.1, **whole) < cc.final_size(matrix, 0.03, 0.1, **leaky)
    ).all()


@pytest.mark.parametrize(
    "factors",
    [
        {"0-9": 0.5, "60+": 2},
        {"age": {"under 10": 0.5, "10-59": 1, "60 and over": 2}},
        pd.Series([0.5, 1, 2], ["[0,10)", "[10,60)", "60+"]),
        pd.DataFrame({"a": [0.5, 2], "b": [0.5, 2]}, ["0-9", "60+"]),
    ],
)
def test_factors_join_by_age_band(ages, factors):
    matrix = cc.stratify(ages, cc.Attribute("x", 0.5, levels=["a", "b"]))
    # Under proportionate mixing R is the mean factor times the contacts.
    assert cc.reproduction_number(matrix, 1, 1, susceptibility=factors) == pytest.approx(10)
    assert cc.reproduction_number(matrix, 1, 1, immune={"0-9": 0.5}) == pytest.approx(8)


def test_a_band_that_cuts_a_group_is_weighted_and_warns(ages):
    with warned("had to be split"):
        assert cc.reproduction_number(ages, 1, 1, immune={"35+": 1}) == pytest.approx(6)


def test_scaling_by_group_keeps_reciprocity(base):
    close(base.scaled([1, 0.25]), [[9, 6], [2, 3.75]])
    assert base.scaled(0.25) == base * 0.25
    with refused("use scaled"):
        base * [1, 0.5]


@pytest.mark.parametrize(("r0", "h"), [(2, 0), (2, 0.3), (15, 0.05), (1.2, 0.8)])
def test_critical_coverage_of_one_group_has_a_formula(r0, h):
    assert cc.critical_coverage(ONE, r0=r0, homophily=h) == pytest.approx((1 - 1 / r0) / (1 - h))


def test_critical_coverage_takes_efficacy_eligible_ages_and_prior_immunity(ages):
    assert cc.critical_coverage(ages, 2, efficacy=0.8) == pytest.approx(0.5 / 0.8)
    assert cc.critical_coverage(ages, 2, eligible="10+") == pytest.approx(0.5 / 0.6)
    assert cc.critical_coverage(ages, 4, immune=0.5) == pytest.approx(0.5)
    assert cc.critical_coverage(ages, 0.9) == 0


@pytest.mark.parametrize("options", [{"homophily": 0.3}, {"efficacy": 0.7}, {"eligible": "10+"}])
def test_it_says_when_no_coverage_is_enough(ages, options):
    with pytest.raises(cc.InfeasibleError, match="no coverage is enough"):
        cc.critical_coverage(ages, 5, **options)


def test_homophily_that_goes_out_of_reach_is_held_at_the_end_of_its_range():
    # At h = -1 the unvaccinated meet each other as little as they can: 1 - p / (1 - p) of contacts.
    with warned("out of reach at a coverage of 42.9%"):
        assert cc.critical_coverage(ONE, 4, -1) == pytest.approx(3 / 7, abs=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: cc.transmission_for(m, 0, 1), "r0 is 0"),
        (lambda m: cc.transmission_for(0 * m, 2, 1), "all 0"),
        (lambda m: cc.final_size(m, 1, 1, immune=60), "divide them by 100"),
        (lambda m: cc.final_size(m, 1, 1, immune={"0-9": -0.1}), "0 or more"),
        (lambda m: cc.final_size(m, 1, 1, immune={"elderly": 0.5}), "unknown age in immune"),
        (lambda m: cc.simulate_sir(m, 1, 1, immune=0.9, seeds={"0-4": 20}), "not immune"),
        (lambda m: cc.critical_coverage(m, -2), "r0 is -2"),
        (lambda m: cc.critical_coverage(m, 2, efficacy=95), "efficacy has 95"),
        (lambda m: cc.critical_coverage(m, 2, eligible=["adults"]), "unknown age in eligible"),
    ],
)
def test_bad_input_is_refused(ages, call, message):
    with refused(message):
        call(ages)
