"""Schedules, a latent period and roll-outs, beside a plain integration of head counts."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cvxcontact as cc
from tests.helpers import close, refused, warned

ONE = cc.ContactMatrix([[10]], [1000])
PEOPLE = np.array([200.0, 500, 300])
AGES = ["0-19", "20-64", "65+"]
USUAL = cc.ContactMatrix(
    np.array([[40, 12, 4], [12, 16, 6], [4, 6, 10]]) * PEOPLE / 1e3, PEOPLE, AGES
)
LOCKDOWN = USUAL.scaled([0.2, 0.5, 0.8])
SCHEDULE = {0: USUAL, 20.3: LOCKDOWN, 61.7: USUAL}
RISK, UPTAKE, EFFICACY = np.array([[0.001, 0.01, 0.1], [0.5, 0.6, 0.9], [0.9, 0.8, 0.6]])
SEEDS, IMMUNE = np.array([[2, 1, 0], [0.1, 0, 0.2]])
# At 9 doses a day from day 5.5, the 270 willing old take 30 days, and the 400 others the rest.
PHASES = {(5.5, 35.5): [0, 0, 9], (35.5, 35.5 + 400 / 9): [2.25, 6.75, 0]}


def by_head_counts(latency, leaky, days):
    """Susceptible, exposed, infectious and dead people on the last day."""

    def change(day, values, contacts, doses):
        _, waiting, dosed, _, exposed, infectious, _, undosed = values.reshape(8, 3)
        unwilling = values[:3]
        force = 0.05 * contacts @ (infectious / PEOPLE)
        given = doses * waiting / np.maximum(undosed, 1e-30)
        safe = 0 * given if leaky else EFFICACY * given
        breaking = force * dosed * (1 - EFFICACY if leaky else 1)
        new = force * (unwilling + waiting) + breaking
        onsets = exposed / latency if latency else new
        return np.ravel(
            [
                -force * unwilling,
                -force * waiting - given,
                given - safe - breaking,
                safe,
                new - onsets,
                onsets - 0.2 * infectious,
                RISK * (new - 0.7 * breaking),
                -doses,
            ]
        )

    free, none = PEOPLE * (1 - IMMUNE) - SEEDS, np.zeros(3)
    start = [free * (1 - UPTAKE), free * UPTAKE, none, none, none, SEEDS, RISK * SEEDS]
    values = np.ravel([*start, PEOPLE * UPTAKE])
    borders = sorted({*SCHEDULE, *np.ravel(list(PHASES)), days})
    for first, stop in pairwise(day for day in borders if day <= days):
        contacts = SCHEDULE[max(day for day in SCHEDULE if day <= first)].to_numpy()
        doses = sum((np.array(x) for (a, b), x in PHASES.items() if a <= first < b), none)
        span = first, stop - 1e-9  # the last of the willing make 0 / 0
        run = solve_ivp(change, span, values, args=(contacts, doses), rtol=1e-9, atol=1e-9)
        values = run.y[:, -1]
    rows = values.reshape(8, 3)
    return rows[:4].sum(axis=0), *rows[4:7]


def scenario(leaky=False, **options):
    rollout = cc.Rollout(
        [{"age": "65+"}], 9, EFFICACY, uptake=UPTAKE, start=5.5, leaky=leaky, against_risks=0.7
    )
    start = {"seeds": SEEDS, "immune": IMMUNE}
    return cc.simulate(
        SCHEDULE, 0.05, 0.2, rollout=rollout, risks={"deaths": RISK}, **start, **options
    )


@pytest.mark.parametrize(
    ("latency", "leaky", "days", "step"),
    [(0, False, 150, 1), (0, True, 50, 7), (3, False, 70, 1000), (3, True, 150, 0.9)],
)
def test_switches_and_phases_agree_with_a_plain_integration(latency, leaky, days, step):
    run = scenario(leaky, latency=latency, days=days, step=step)
    last = [frame.iloc[-1] for frame in (run.susceptible, run.exposed, run.infected)]
    close([*last, run.summary()["deaths"]], by_head_counts(latency, leaky, days), 1e-5)
    close(run.susceptible + run.exposed + run.infected + run.recovered - PEOPLE, 0, 1e-6)
    close(run.summary([])["deaths"], run.summary()["deaths"].sum())


def test_doses_go_out_at_their_pace_once_each_and_only_to_the_willing():
    given = scenario(step=0.5, days=100).vaccinated
    close(given.sum(axis=1), np.clip(9 * (given.index - 5.5), 0, 670))
    close(given.loc[35.5], [0, 0, 270])
    close(given.iloc[-1], UPTAKE * PEOPLE)
    assert (given.diff().iloc[1:] >= 0).all(axis=None)


def test_a_stratum_belongs_to_the_first_phase_that_names_it():
    rollout = cc.Rollout([{"age": "65+"}, {"age": "65+"}, {"age": "20+"}], 100, 1)
    given = cc.simulate(USUAL, 0.05, 0.2, rollout=rollout, days=9).vaccinated
    close(given.loc[[3, 8, 9]], [[0, 0, 300], [0, 500, 300], [100, 500, 300]])


@pytest.mark.parametrize("leaky", [False, True])
def test_doses_given_at_once_end_at_the_final_size_with_a_vaccine(leaky):
    rollout = cc.Rollout([], 1e20, 0.4, leaky=leaky)
    run = cc.simulate(USUAL, 0.08, 0.2, latency=2, rollout=rollout, seeds=1e-6)
    vaccine = {"susceptibility": 0.6} if leaky else {"immune": 0.4}
    close(run.summary()["attack_rate"], cc.final_size(USUAL, 0.08, 0.2, **vaccine), 1e-6)


def test_a_long_run_has_the_outcomes_of_the_final_size():
    risks = {"deaths": {"0-64": 0.001, "65+": 0.05}}
    run = cc.simulate(USUAL, 0.05, 0.2, latency=4, risks=risks, seeds=20, immune=IMMUNE)
    shares = cc.final_size(USUAL, 0.05, 0.2, seeds=20, immune=IMMUNE)
    close(run.summary()["deaths"], cc.outcomes(USUAL, shares, risks)["deaths"], 1e-6)


def test_one_group_grows_at_the_root_of_its_characteristic_equation():
    cases = cc.simulate(ONE, 0.05, 0.2, latency=4, seeds=1e-12, days=60).infected.iloc[:, 0]
    growth = np.log(cases[60] / cases[59])
    assert (1 + growth * 4) * (1 + growth / 0.2) == pytest.approx(2.5, rel=1e-7)


@pytest.mark.parametrize("step", [1, 17])
def test_a_peak_that_a_switch_cuts_off_is_on_its_very_day(step):
    run = cc.simulate({0: ONE, 10.37: 0 * ONE}, 0.05, 0.2, seeds=1e-9, step=step)
    assert run.peak_time == 10.37
    assert run.peak == pytest.approx(1e-12 * np.exp(0.3 * 10.37), rel=1e-8, abs=0)


def test_the_few_cases_that_outlast_a_long_lockdown_start_a_wave_on_time():
    run = cc.simulate({0: 0 * ONE, 400: ONE}, 0.05, 0.2, seeds=1e-3)
    fall, rise = 400 * 0.2, 200 * (0.5 * (1 - 1e-6) - 0.2)
    cases = run.infected.iloc[600, 0]
    assert cases == pytest.approx(1e-3 * np.exp(rise - fall), rel=2e-5, abs=0)
    close(run.attack_rate, cc.final_size(ONE, 0.05, 0.2), 1e-5)


@pytest.mark.parametrize("seeds", [0, 1])
def test_a_run_ends_soon_after_a_switch_that_comes_too_late(seeds):
    run = cc.simulate({0: ONE, 500: 0.5 * ONE}, 0.05, 0.2, seeds=seeds)
    assert 500 <= run.infected.index[-1] < 550


def test_scheduled_matrices_join_by_label():
    backwards = cc.ContactMatrix(LOCKDOWN.to_numpy()[::-1, ::-1], PEOPLE[::-1], AGES[::-1])
    first, second = (
        cc.simulate({9: m, 0: USUAL}, 0.05, 0.2, days=30) for m in (LOCKDOWN, backwards)
    )
    close(first.infected, second.infected)


def test_factored_matrices_give_what_full_ones_do():
    attribute = cc.Attribute("region", [[0.2, 0.3, 0.5]] * 3, 0.4)
    factored = {day: cc.stratify_factored(base, attribute) for day, base in SCHEDULE.items()}
    full = {day: matrix.to_matrix() for day, matrix in factored.items()}
    options = {"rollout": cc.Rollout([{"age": "65+"}], 9, 0.8), "risks": {"deaths": 0.01}}
    runs = [
        cc.simulate(each, 0.05, 0.2, latency=2, days=80, **options) for each in (factored, full)
    ]
    close(runs[0].summary(), pickle.loads(pickle.dumps(runs[1])).summary(), 1e-5)


def test_the_plot_marks_each_switch_within_the_run():
    ax = cc.plot.epidemic(cc.simulate({**SCHEDULE, 500: LOCKDOWN}, 0.05, 0.2, days=100))
    upright = [line.get_xdata()[0] for line in ax.lines if np.ptp(line.get_xdata()) == 0]
    assert upright == [20.3, 61.7]


@pytest.mark.parametrize(
    ("schedule", "cause"),
    [
        ({30: USUAL}, "starts on day 30.*add the matrix"),
        ({0: USUAL, -1: USUAL}, "day of the schedule is -1"),
        ({0: USUAL, "March": USUAL}, "must be a number"),
        ({0: USUAL, 5: USUAL.to_numpy()}, "day 5 must be a ContactMatrix"),
        ({0: USUAL, 5: USUAL.regroup([0, 65])}, "day 5 have different strata.*regroup"),
        ({0: USUAL, 5: USUAL.reweight([1, 1, 1])}, "different populations.*reweight"),
        ({"home": USUAL}, r"total\(\)"),
        ({}, "must be a ContactMatrix"),
    ],
)
def test_a_bad_schedule_is_refused(schedule, cause):
    with refused(cause):
        cc.simulate(schedule, 0.05, 0.2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"efficacy": 90}, "efficacy is 90.*divide"),
        ({"efficacy": -0.1}, "efficacy is -0.1"),
        ({"efficacy": {"0-64": 0.9}}, r"efficacy has no value for '65\+'"),
        ({"efficacy": [0.5, 0.5, 1.2]}, "efficacy has 1.2.*0 to 1"),
        ({"uptake": 1.01}, "uptake is 1.01.*0 to 1"),
        ({"uptake": {"65+": 70}}, "uptake has 70.*divide"),
        ({"against_risks": 2}, "against_risks is 2"),
        ({"order": {"age": "65+"}}, "list of phases"),
        ({"order": ["65+"]}, "must map axes to labels"),
        ({"order": [{"age": "old"}]}, "unknown age.*'old'.*choose from"),
        ({"order": [{"age": "70+"}]}, "cut through.*regroup"),
        ({"doses_per_day": -1}, "doses_per_day is -1"),
        ({"leaky": "no"}, "True or False"),
    ],
)
def test_a_bad_rollout_is_refused(arguments, cause):
    with refused(cause):
        rollout = cc.Rollout(**{"order": [], "doses_per_day": 5, "efficacy": 0.9, **arguments})
        cc.simulate(USUAL, 0.05, 0.2, rollout=rollout)


def test_a_latent_period_too_short_to_integrate_is_refused_at_once():
    with refused("too short.*give 0"):
        cc.simulate(USUAL, 0.05, 0.2, latency=1e-4)


@pytest.mark.parametrize(("people", "doses"), [(1e6, 0.01), (1, 5000)])
def test_doses_in_other_units_than_the_people_warn(people, doses):
    rollout = cc.Rollout([], doses, 0.9)
    with warned("both as head counts"):
        cc.simulate(cc.ContactMatrix([[10]], [people]), 0.05, 0.2, rollout=rollout, days=1)
