import pickle

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from cvxcontact._matrices.matrix import record_of
from cvxcontact._matrices.record.steps import all_steps
from tests.helpers import close, random_problem, refused, warned
from tests.model.prepared.cases import surveyed

ONE_GROUP = cc.ContactMatrix([[10]], [1000])
JOB = cc.Attribute("job", 0.5, homophily=0, levels=["office", "shop"])

# Ma, Menkir, Kissler, Grad and Lipsitch 2021, eLife 10:e66601: people, seroprevalence, their
# epsilon, and the activities that they fitted without it and with it.
MA_2021 = {
    "New York City": (
        [2679201, 2452434, 1822528, 1184223, 268760],
        [0.166, 0.33, 0.252, 0.145, 0.204],
        {0: [1, 2.25, 1.62, 0.86, 1.28], 0.46: [1, 1.62, 1.35, 0.9, 1.17]},
    ),
    "Long Island": (
        [1794524, 528135, 264068, 193082, 62468],
        [0.087, 0.32, 0.158, 0.084, 0.207],
        {0: [1, 4.31, 1.96, 0.92, 2.48], 0.39: [1, 2.6, 1.63, 0.93, 1.9]},
    ),
}


def outcome(base, shares, homophily, activity, r0, **disease):
    """The attack rates by level, and by group and level."""
    matrix = cc.stratify(base, cc.Attribute("x", shares, homophily, activity=activity))
    factors = {name: value for name, value in disease.items() if name != "immune"}
    rates = cc.final_size(matrix, cc.transmission_for(matrix, r0, 1, **factors), 1, **disease)
    rates, people = (x.to_numpy().reshape(shares.shape) for x in (rates, matrix.population))
    return (rates * people).sum(axis=0) / people.sum(axis=0), rates


def test_without_homophily_activities_are_in_the_ratio_of_the_hazards():
    rates = np.array([0.2, 0.5])
    fit, hazards = cc.fit_activity(ONE_GROUP, JOB, {"shop": 0.5, "office": 0.2}), -np.log1p(-rates)
    close(fit.activity, hazards / hazards[0], 1e-6)
    close(fit.r0, (hazards @ hazards) / (hazards @ rates), 1e-6)
    close(fit.fitted, rates, 1e-7)
    close(fit.matrix, cc.stratify(ONE_GROUP, fit.attribute))
    assert fit.explained and fit.intervals is None and "shop" in repr(fit)


@pytest.mark.parametrize("place", MA_2021)
def test_the_activities_of_ma_2021_are_reproduced(place):
    people, rates, published = MA_2021[place]
    base = cc.ContactMatrix([[10]], [sum(people)])
    for epsilon, activity in published.items():
        pairs = cc.ByPair({(v, w): epsilon for w in range(5) for v in range(w)})
        race = cc.Attribute.from_counts("race", [people], pairs)
        close(cc.fit_activity(base, race, rates).activity, activity, 0.08)


@pytest.mark.parametrize("homophily", [0.3, cc.Odds(4)], ids=str)
@pytest.mark.parametrize(
    "disease",
    [
        {},
        {
            "susceptibility": [0.5, 1, 1.2] * 3,
            "infectiousness": [1, 2, 1] * 3,
            "immune": [0.3, 0, 0.1] * 3,
        },
    ],
    ids=["plain", "factors"],
)
def test_known_activities_and_r0_are_recovered(homophily, disease):
    base, shares = random_problem(3, 3, 3)
    rates, table = outcome(base, shares, homophily, [1, 1.6, 0.7], 2.2, **disease)
    for given in (rates, table):
        fit = cc.fit_activity(base, cc.Attribute("x", shares, homophily), given, **disease)
        close(fit.activity, [1, 1.6, 0.7], 1e-5)
        close(fit.r0, 2.2, 1e-5)


def test_activity_by_age_and_level_is_recovered():
    base, shares = random_problem(1, 3, 2)
    activity = [[1, 2], [1, 0.6], [1, 1.1]]
    table = pd.DataFrame(outcome(base, shares, 0.2, activity, 1.8)[1], base.strata)
    fit = cc.fit_activity(base, cc.Attribute("x", shares, 0.2), table[::-1], by="stratum")
    close(fit.activity.loc[base.strata], activity, 1e-5)
    close(fit.matrix, cc.stratify(base, cc.Attribute("x", shares, 0.2, activity=activity)), 1e-4)


def test_rates_may_be_in_wider_age_bands_and_have_gaps():
    base = cc.ContactMatrix(
        np.ones((4, 4)) + np.eye(4), [100] * 4, ["0-9", "10-19", "20-39", "40+"]
    )
    shares = np.full((4, 2), 0.5)
    table = outcome(base, shares, 0.3, [1, 1.5], 1.6)[1][::2].copy()
    table[0, 0] = np.nan
    table = pd.DataFrame(table, ["0-19", "20+"])
    close(cc.fit_activity(base, cc.Attribute("x", shares, 0.3), table).activity, [1, 1.5], 1e-5)


def test_shares_by_level_hold_for_every_group(base):
    kind = cc.Attribute("kind", {"a": 0.2, "b": 0.3, "c": 0.5}, 0.2)
    close(cc.prepare(base, kind)(), cc.stratify(base, kind), 1e-8)
    close(cc.fit_activity(base, kind, {"a": 0.3, "b": 0.3, "c": 0.3}).activity, [1, 1, 1], 1e-5)


def test_every_homophily_fits_the_same_rates_with_another_activity():
    fits = [cc.fit_activity(ONE_GROUP, JOB.with_homophily(h), [0.2, 0.4]) for h in (0, 0.6)]
    for fit in fits:
        close(fit.fitted, [0.2, 0.4], 1e-7)
    assert fits[1].activity["shop"] < 0.7 * fits[0].activity["shop"]


def test_an_interval_has_the_binomial_error_of_a_ratio_of_hazards():
    rates, tested = np.array([0.2, 0.4]), np.array([500, 200])
    fit = cc.fit_activity(ONE_GROUP, JOB, rates, tested=tested, level=0.95)
    error = np.sqrt((rates / (1 - rates) / tested / np.log1p(-rates) ** 2).sum())
    ends = np.log1p(-0.4) / np.log1p(-0.2) * np.exp([-1.96 * error, 1.96 * error])
    close(fit.intervals.loc["shop"], ends, 1e-3)
    close(fit.intervals.loc["office"], [1, 1])
    assert fit.r0_interval[0] < fit.r0 < fit.r0_interval[1]


@pytest.mark.parametrize(("rate", "fitted"), [(0.05, 0.05), (0, 0.25), (1, 0.75)])
def test_only_a_rate_of_zero_or_one_is_moved_by_half_a_person(rate, fitted):
    fit = cc.fit_activity(ONE_GROUP, JOB, [0.2, rate], tested=[500, 2])
    close(fit.activity["shop"], np.log1p(-fitted) / np.log1p(-0.2), 1e-5)


def test_a_prior_draws_activities_together_less_the_more_are_tested():
    few, many = (
        cc.fit_activity(ONE_GROUP, JOB, [0.2, 0.36], tested=tested, prior_sd=0.15).activity["shop"]
        for tested in (50, 1e6)
    )
    assert 1 < few < 1.3
    close(many, 2, 0.01)


def test_rates_that_no_activity_explains_are_reported(base, vaccinated):
    with warned("no activity explains these attack rates"):
        fit = cc.fit_activity(base, vaccinated, [[0.05, 0.06], [0.7, 0.8]])
    assert not fit.explained and "does not explain" in repr(fit)
    assert abs(fit.fitted - fit.observed).max(axis=None) > 0.1


def test_a_rate_above_the_share_that_is_not_immune_is_reported():
    with warned("no activity explains"):
        assert not cc.fit_activity(ONE_GROUP, JOB, [0.2, 0.7], immune={"shop": 0.5}).explained


def test_the_fit_is_a_further_factor_on_a_surveys_activity():
    base, job = surveyed(paired=True)
    matrix = cc.stratify(base, job)
    fit = cc.fit_activity(base, job, cc.final_size(matrix, cc.transmission_for(matrix, 2, 1), 1))
    close(fit.activity, [1, 1], 1e-5)
    close(fit.matrix, matrix, 1e-4)


def test_every_matrix_from_the_fitted_attribute_remembers_the_fit():
    fit = pickle.loads(pickle.dumps(cc.fit_activity(ONE_GROUP, JOB, [0.2, 0.36], tested=400)))
    for matrix in (fit.matrix, cc.stratify(ONE_GROUP * 2, fit.attribute)):
        events = [step.event for step in all_steps(record_of(matrix).steps)]
        (event,) = [event for event in events if type(event).__name__ == "ActivityFitted"]
        assert (event.rates, event.tested, event.r0, event.explained) == (2, 400, fit.r0, True)


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        ([20, 36], {}, "between 0 and 1: if these are percent"),
        ([-0.1, 0.3], {}, "-0.1 for 'office'"),
        ([0, 0], {}, "needs an epidemic"),
        ([0.2, np.nan], {}, "no rate for 'shop'"),
        ([0.1, 0.2, 0.3], {}, "each of the levels"),
        ({"office": 0.2, "store": 0.3}, {}, "store|shop"),
        ([0.2, 0.3], {"tested": -5}, "tested is -5"),
        ([0.2, 0.3], {"tested": [0.6, 0.4]}, "tested comes to 1 in all"),
        ([0.2, 0.3], {"tested": True}, "tested must be a number"),
        ([0.2, 0.3], {"tested": [[1, 2], [3]]}, "rows of equal length"),
        ([0.2, 0.3], {"prior_sd": 0.1}, "give tested"),
        ([0.2, 0.3], {"by": "age"}, "unknown by"),
        ([0.2, 0.3], {"by": "stratum"}, "groups x levels"),
        ([0.2, 0.3], {"immune": 1}, "nobody can be infected"),
    ],
    ids=str,
)
def test_bad_input_is_refused(rates, options, message):
    with refused(message):
        cc.fit_activity(ONE_GROUP, JOB, rates, **options)


def test_an_attribute_must_state_its_homophily_and_leave_its_activity_open():
    with refused("has no homophily"):
        cc.fit_activity(ONE_GROUP, JOB.with_homophily(None), [0.2, 0.3])
    with refused("fixes its activity"):
        cc.fit_activity(ONE_GROUP, cc.Attribute("x", 0.5, mixing=[[6, 4], [4, 6]]), [0.2, 0.3])


def test_a_homophily_that_only_the_true_activity_can_reach_is_fitted(base):
    attribute = cc.Attribute("x", [0.1, 0.9], 0.8)
    assert cc.homophily_range(base, attribute)[1] < 0.72
    truth = cc.stratify(base, cc.Attribute("x", [0.1, 0.9], 0.8, activity=[4, 1]))
    rates = cc.final_size(truth, cc.transmission_for(truth, 2.5, 1), 1)
    fit = cc.fit_activity(base, attribute, rates)
    close(fit.activity, [1, 0.25], 1e-5)
    close(fit.r0, 2.5, 1e-5)
    with pytest.raises(cc.InfeasibleError, match=r"with equal activity.*0\.8 for 'x' is out of"):
        cc.fit_activity(base, attribute, [0.3, 0.3])


RATES = pd.DataFrame({"office": [0.25, 0.2], "shop": [0.45, 0.4]}, ["0-19", "20+"])
TWO_AGES = cc.ContactMatrix([[9, 12], [4, 15]], [100, 300], groups=RATES.index)


@pytest.mark.filterwarnings("ignore:no activity explains", "ignore:.*had to be split")
@pytest.mark.parametrize(("rates", "by"), [(RATES.mean(), "level"), (RATES, "stratum")])
def test_draws_from_a_fit_have_its_intervals_on_any_bands(rates, by):
    fit = cc.fit_activity(TWO_AGES, JOB, rates, tested=400, by=by)
    assert "low" in repr(fit) and "shop" in str(cc.report(fit))
    finer = cc.ContactMatrix(np.ones((3, 3)) * [1, 2, 1], [1, 2, 1], ["0-19", "20-64", "65+"])
    ensemble = cc.sample(finer, fit.attribute, draws=1000, seed=0)
    ends = ensemble.interval(lambda m: m.to_numpy()[5].sum() / m.to_numpy()[4].sum())
    np.testing.assert_allclose(ends, fit.intervals.iloc[-1], rtol=0.05)
    assert "its fit" in ensemble.varied[0] and "the activity of 'job'" not in ensemble.fixed


def test_an_activity_that_replaces_a_fitted_one_is_exact():
    fit = cc.fit_activity(ONE_GROUP, JOB, [0.2, 0.36], tested=100)
    exact = cc.fit_activity(ONE_GROUP, fit.attribute, [0.2, 0.36])
    low, high = cc.sample(ONE_GROUP, exact.attribute, draws=5).interval(lambda m: m.totals)
    close(low, high, 1e-6)


@pytest.mark.filterwarnings("ignore:no activity explains")
def test_ages_without_a_row_are_named():
    with warned("leave out people in '0-19'", by="level"):
        cc.fit_activity(TWO_AGES, JOB, RATES.iloc[1:], by="stratum")


@pytest.mark.filterwarnings("ignore::cvxcontact.ContactWarning")
@pytest.mark.parametrize("name", ["Total", "All ages"])
@pytest.mark.parametrize("rates", [RATES.mean(), RATES])
def test_a_total_among_the_tested_is_no_further_people(rates, name):
    tested = pd.DataFrame({"office": [200, 300], "shop": [100, 300]}, RATES.index)
    right = cc.fit_activity(TWO_AGES, JOB, rates, tested=tested)
    tested.loc[name] = tested.sum()
    tested["Total"] = tested.sum(axis=1)
    close(cc.fit_activity(TWO_AGES, JOB, rates, tested=tested).intervals, right.intervals)
