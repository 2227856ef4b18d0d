import numpy as np
import pandas as pd
import pytest
from scipy.special import lambertw

import cvxcontact as cc
from tests.helpers import close, random_problem, refused, warned

ONE = cc.ContactMatrix([[10]], [1000])
SEED = {("young", True): 0.5}


def lambert_size(number):
    return 1 + lambertw(-number * np.exp(-number)).real / number


def test_people_are_conserved(matrix):
    run = cc.simulate_sir(matrix, 0.05, 0.1, seeds=SEED)
    close(run.susceptible + run.infected + run.recovered - matrix.population, 0, 1e-6)
    close(run.infected.iloc[0], [0, 0.5, 0, 0])


@pytest.mark.parametrize("step", [1, 50])
def test_one_group_has_the_textbook_peak_whatever_the_step(step):
    run = cc.simulate_sir(ONE, 0.05, 0.2, seeds=1, step=step)
    assert run.peak == pytest.approx(1 - (1 + np.log(2.5 * 0.999)) / 2.5, abs=1e-7)
    at_peak = cc.simulate_sir(ONE, 0.05, 0.2, seeds=1, days=run.peak_time)
    assert at_peak.susceptible.iloc[-1, 0] == pytest.approx(1000 / 2.5, rel=1e-4)


def test_splitting_without_homophily_changes_nothing_but_under_the_papers_force(base):
    split = cc.stratify(*cc.examples.running_example(0))
    whole, parts = (
        cc.simulate_sir(m, 0.05, 0.1, seeds={"young": 0.5}, days=60) for m in (base, split)
    )
    close(parts.share_infected("age"), whole.share_infected(), 1e-8)
    close(parts.summary("age"), whole.summary(), 1e-4)
    peaks = [cc.simulate_sir(m, 0.05, 0.1, seeds=4, force="paper").peak for m in (base, split)]
    close([whole.peak, *peaks], [0.66, 0.54, 0.41], 0.005)


@pytest.mark.parametrize("number", [1.001, 2, 30])
def test_final_size_and_reproduction_number_have_their_closed_forms(number):
    assert cc.reproduction_number(ONE, number / 50, 0.2) == pytest.approx(number)
    close(cc.final_size(ONE, number / 50, 0.2), lambert_size(number), 1e-8)


@pytest.mark.parametrize("transmission", [0, 0.01, 0.02])
def test_nobody_is_infected_at_or_below_the_threshold(transmission):
    close(cc.final_size(ONE, transmission, 0.2), 0)


def test_the_reproduction_number_is_the_larger_root_for_two_groups(base):
    assert cc.reproduction_number(base, 1, 1) == pytest.approx(12 + np.sqrt(9 + 48))
    lopsided = cc.ContactMatrix([[9, 12], [5, 15]], [100, 300])
    with warned("far from reciprocal", balanced=...):
        assert cc.reproduction_number(lopsided, 1, 1) == pytest.approx(12 + np.sqrt(9 + 60))


def test_a_vaccine_protects_less_under_homophily():
    vaccine = {"susceptibility": {"vaccinated": {True: 0.5}}, "infectiousness": {True: 0.4}}
    mixed, apart = (cc.stratify(ONE, cc.Attribute("vaccinated", 0.75, h)) for h in (0, 1))
    assert cc.reproduction_number(mixed, 0.04, 0.2, **vaccine) == pytest.approx(2 * 0.4)
    assert cc.reproduction_number(apart, 0.04, 0.2, **vaccine) == pytest.approx(2)
    close(cc.final_size(apart, 0.04, 0.2, **vaccine), [lambert_size(2), 0])


@pytest.mark.parametrize("seed", range(3))
def test_the_simulation_ends_at_the_final_size(seed):
    base, shares = random_problem(seed)
    matrix = cc.stratify(base, cc.Attribute("x", shares, 0.4))
    rng = np.random.default_rng(seed)
    factors = {
        name: rng.uniform(0.2, 1, shares.size) for name in ("susceptibility", "infectiousness")
    }
    rate = 2 / cc.reproduction_number(matrix, 1, 0.2, **factors)
    run = cc.simulate_sir(matrix, rate, 0.2, seeds=1e-5, **factors)
    close(run.summary()["attack_rate"], cc.final_size(matrix, rate, 0.2, **factors), 1e-6)


def test_factors_join_by_label(matrix):
    by_position = cc.final_size(matrix, 0.02, 0.1, susceptibility=[1, 0.3, 1, 0.3])
    by_axis = pd.Series({True: 0.3, False: 1}).rename_axis("vaccinated")
    by_stratum = pd.Series([1, 0.3, 1, 0.3], matrix.strata).iloc[::-1]
    for factors in (by_axis, by_stratum):
        close(cc.final_size(matrix, 0.02, 0.1, susceptibility=factors), by_position)


def test_empty_strata_and_no_seed_give_no_nan(base):
    matrix = cc.stratify(base, cc.Attribute("job", [0, 0.5], 0.3))
    close(cc.simulate_sir(matrix, 0.05, 0.1).summary().loc["young", True], 0)
    assert cc.final_size(matrix, 0.05, 0.1)["young", True] == 0
    assert "0.0% infected" in repr(cc.simulate_sir(matrix, 0.05, 0.1, seeds=0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"transmission": -1}, "transmission is -1"),
        ({"recovery": -1}, "recovery is -1"),
        ({"recovery": 0}, "never ends"),
        ({"seeds": {("young", True): 51}}, "which has only 50"),
        ({"seeds": {("adult", True): 1}}, "unknown age in seeds 'adult'"),
        ({"seeds": {"adult": 1}}, "unknown stratum in seeds 'adult'"),
        ({"seeds": [1, 2]}, "has 4 strata"),
        ({"susceptibility": {True: -0.5}}, "susceptibility of True is -0.5"),
        ({"force": "other"}, "unknown force"),
        ({"step": 1e-9}, "too many rows"),
    ],
)
def test_bad_input_names_its_cause(matrix, arguments, message):
    with refused(message):
        cc.simulate_sir(matrix, **{"transmission": 0.05, "recovery": 0.1, **arguments})


def test_a_failed_integration_raises(matrix):
    with pytest.raises(cc.SolveError, match="integration"):
        cc.simulate_sir(matrix, 1e300, 0.1)
