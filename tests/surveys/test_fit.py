"""`Survey.attribute`, on diaries that are drawn from a known matrix."""

import pickle

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from cvxcontact._cli.main import main
from tests.helpers import close, contacts_between, refused, warned

AGES, JOBS = ["0-19", "20-59", "60+"], ["desk", "shop", "none"]
PEOPLE = pd.DataFrame([[2, 1, 3], [6, 3, 2], [1, 1, 3]], AGES, JOBS).rename_axis("age") * 1000
BASE = cc.ContactMatrix([[6, 4, 1], [2, 8, 1], [1, 3, 2]], PEOPLE.sum(axis=1), AGES).balanced()
TRUTH = cc.stratify(BASE, cc.Attribute.from_counts("job", PEOPLE, 0.3, activity=[1, 2, 0.7]))


def diaries(size, seed=0, truth=TRUTH):
    """The two tables for random people, who differ in activity."""
    rng, heads = np.random.default_rng(seed), truth.population.to_numpy()
    ages, jobs = (truth.strata.get_level_values(axis) for axis in truth.axes)
    stratum = rng.choice(len(heads), size, p=heads / heads.sum())
    counts = rng.poisson(truth.to_numpy()[stratum] * rng.gamma(2, 1 / 2, (size, 1)))
    who, met = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(heads))
    return (
        pd.DataFrame({"id": range(size), "age": ages[stratum], "job": jobs[stratum]}),
        pd.DataFrame({"id": who, "age": ages[met], "job": jobs[met]}),
    )


def fitted(people, met, population=PEOPLE, **options):
    return cc.Survey(people, met).attribute(AGES, "job", population, **options)


def misplaced(matrix, truth=TRUTH):
    means = matrix.to_frame().loc[truth.strata, truth.strata].to_numpy()
    heads = truth.population.to_numpy()
    return heads @ np.abs(means - truth.to_numpy()).sum(axis=1) / 2 / (heads @ truth.totals)


@pytest.fixture(scope="module")
def large():
    return diaries(10_000)


@pytest.fixture(scope="module")
def job(large):
    return fitted(*large)


def test_a_large_survey_gives_the_truth_back(job):
    assert (job.name, list(job.levels)) == ("job", JOBS)
    matrix = cc.stratify(BASE, job)
    assert misplaced(matrix) < 0.015
    close(matrix.collapse("job"), BASE.to_numpy(), 1e-6)
    assert cc.stratify(BASE, pickle.loads(pickle.dumps(job))) == matrix


def test_a_small_survey_misplaces_fewer_contacts_than_its_raw_table():
    raw, fit = [], []
    for seed in range(6):
        survey = cc.Survey(*diaries(300, seed))
        raw.append(misplaced(survey.matrix(AGES, "job", population=PEOPLE).balanced()))
        fit.append(misplaced(cc.stratify(BASE, survey.attribute(AGES, "job", PEOPLE))))
    assert np.mean(fit) < 0.7 * np.mean(raw)


def test_intervals_hold_the_truth_and_narrow_as_the_survey_grows():
    held, widths = [], {}
    for size in (200, 3200):
        for seed in range(4):
            draws = cc.sample(BASE, fitted(*diaries(size, seed)), draws=60, seed=seed)
            low, high = draws.interval(lambda matrix: matrix.totals.to_numpy())
            held.append((low <= TRUTH.totals) & (TRUTH.totals <= high))
            widths.setdefault(size, []).append(high - low)
    assert np.mean(held) >= 0.85
    assert np.mean(widths[3200]) < 0.5 * np.mean(widths[200])
    assert "the fit of 'job' to its survey" in draws.varied


def test_the_fit_splits_a_base_with_other_ages(job):
    coarse = ["0-59", "60+"]
    expected = TRUTH.regroup(coarse)
    assert misplaced(cc.stratify(BASE.regroup(coarse), job), expected) < 0.03


def test_the_fit_splits_a_base_with_finer_ages(large):
    finer = ["0-9", "10-19", "20-59", "60+"]
    rows, parts = [0, 0, 1, 2], np.array([0.5, 0.5, 1, 1])
    population = pd.DataFrame(PEOPLE.to_numpy()[rows] * parts[:, None], finer, JOBS)
    base = cc.ContactMatrix(
        BASE.to_numpy()[np.ix_(rows, rows)] * parts, population.sum(axis=1), finer
    )
    matrix = cc.stratify(base, fitted(*large, population))
    assert misplaced(matrix.regroup(AGES)) < 0.015


def test_a_further_attribute_leaves_the_fit_as_it_is(job):
    vaccinated = cc.Attribute("vaccinated", [0.2, 0.5, 0.9], homophily=0.4)
    matrix = cc.stratify(BASE, job, vaccinated)
    close(matrix.homophily("vaccinated"), 0.4, 1e-6)
    assert misplaced(matrix.collapse("vaccinated")) < 0.015
    for draw in cc.sample(BASE, job, vaccinated, draws=2, seed=0):
        close(draw.homophily("vaccinated"), 0.4, 1e-6)


def test_each_setting_has_a_fit_of_its_own(large):
    people, at_work = large
    at_home = at_work.assign(job=people.job[at_work.id].to_numpy())
    at_home.loc[::10, "job"] = at_work.job[::10]
    met = pd.concat([at_work.assign(setting="work"), at_home.assign(setting="home")])
    jobs = {setting: fitted(people, met, setting=setting) for setting in ("home", "work")}
    parts = cc.stratify_settings({"home": BASE, "work": BASE}, jobs)
    assert misplaced(parts["work"]) < 0.015
    close(parts["home"].homophily("job"), 0.9 + 0.1 * 0.3, 0.03)


def test_weights_reach_the_fit(large):
    people, met = large
    is_odd = people.id % 2 == 1
    spoilt = met[~(is_odd & (people.job == "shop"))[met.id].to_numpy()]
    job = fitted(people.assign(trust=1 - is_odd), spoilt, weights="trust")
    assert misplaced(cc.stratify(BASE, job)) < 0.02
    assert misplaced(cc.stratify(BASE, fitted(people, spoilt))) > 0.04


def test_a_stated_homophily_overrides_the_surveys(large):
    close(cc.stratify(BASE, fitted(*large, homophily=0.6)).homophily("job"), 0.6, 1e-6)


def test_without_the_contacts_level_the_homophily_is_asked_for(large):
    people, met = large[0], large[1].drop(columns="job")
    with warned("does not know the contact's 'job'", homophily=...):
        contacts = contacts_between(cc.stratify(BASE, fitted(people, met)))
    made, received = contacts.sum(axis=3, keepdims=True), contacts.sum(axis=1, keepdims=True)
    close(made * received / contacts.sum(axis=(1, 3), keepdims=True) / contacts, 1, 1e-6)
    job = fitted(people, met, homophily=0.3)
    assert misplaced(cc.stratify(BASE, job)) < 0.015
    low, high = cc.sample(BASE, job, draws=20, seed=0).interval(lambda x: x.totals.to_numpy())
    assert (low < high).all()


def test_stated_odds_are_not_counted_twice_in_whom_each_level_reports():
    truth = cc.stratify(BASE, cc.Attribute.from_counts("job", PEOPLE, cc.Odds(8)))
    people, met = diaries(10_000, truth=truth)
    job = fitted(people, met.drop(columns="job"), homophily=cc.Odds(8))
    assert misplaced(cc.stratify(BASE, job), truth) < 0.015


def test_a_stated_homophily_is_met_even_where_the_reports_rule_it_out(large):
    job = fitted(large[0], large[1].drop(columns="job"), homophily=0.91)
    before = cc.stratify(BASE, job.with_homophily(0.89))
    with warned("its survey contradict a homophily outside"):
        after = cc.stratify(BASE, job)
    close(after.homophily("job"), 0.91, 1e-6)
    assert misplaced(after, before) < 0.03
    with warned("its survey contradict these values"):
        cc.stratify(BASE, job.with_homophily(cc.ByLevel({"shop": 0.95, "none": 0.95})))


def test_a_homophily_by_group_is_not_counted_twice_on_a_base_with_finer_ages():
    finer, rows, parts = ["0-9", "10-19", "20-59", "60+"], [0, 0, 1, 2], np.array([0.5, 0.5, 1, 1])
    base = cc.ContactMatrix(
        BASE.to_numpy()[np.ix_(rows, rows)] * parts, BASE.population.to_numpy()[rows] * parts, finer
    )
    people, met = diaries(500)
    job = fitted(people, met.drop(columns="job"), homophily=cc.ByGroup({"0-19": 0.6}))
    with warned("had to be split"):
        matrix = cc.stratify(base, job.with_homophily(cc.ByGroup({"0-9": 0.6, "10-19": 0.6})))
    assert misplaced(matrix.regroup(AGES), cc.stratify(BASE, job)) < 1e-6


def test_jax_refuses_another_homophily_for_diaries_without_the_contacts_level():
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    people, met = diaries(300)
    mix = cc.prepare(BASE, fitted(people, met.drop(columns="job"), homophily=0.3)).to_jax()
    with refused("set the homophily on the attribute"):
        mix(homophily=0.5)


def without(people, met, dropped):
    return people[~dropped], met[~dropped[met.id].to_numpy()]


def test_a_stratum_without_participants_is_filled_from_the_rest(large):
    people, met = large
    survey = cc.Survey(*without(people, met, (people.age == "60+") & (people.job == "shop")))
    with refused("no participant is in", attribute=...):
        survey.matrix(AGES, "job", population=PEOPLE)
    totals = cc.stratify(BASE, survey.attribute(AGES, "job", PEOPLE)).totals
    assert totals["60+", "shop"] == pytest.approx(TRUTH.totals["60+", "shop"], rel=0.1)


def test_an_age_without_participants_is_filled_from_the_rest(large):
    people, met = large
    with warned("no participant is aged '0-19'"):
        job = fitted(*without(people, met, people.age == "0-19"))
    assert misplaced(cc.stratify(BASE, job)) < 0.03


def test_a_level_without_participants_is_refused(large):
    people, met = large
    with refused("no participant's 'job' is 'shop'"):
        fitted(*without(people, met, people.job == "shop"))


def test_a_level_that_the_population_lacks_can_be_left_out():
    people, met = diaries(3000)
    people.loc[:20, "job"] = "varies"
    with refused("'job' is 'varies'", missing="varies"):
        fitted(people, met)
    job = cc.Survey(people, met, missing="varies").attribute(AGES, "job", PEOPLE)
    assert misplaced(cc.stratify(BASE, job)) < 0.03


def test_the_population_must_be_head_counts_by_age_and_level():
    people, met = diaries(300)
    with refused("a column for each level"):
        fitted(people, met, PEOPLE.sum(axis=1))
    with refused("has only the levels '0-19', '20-59', '60.': give both the same labels$"):
        fitted(people, met, PEOPLE.T)
    with warned("if those are shares, pass head counts"):
        fitted(people, met, PEOPLE.div(PEOPLE.sum(axis=1), axis=0))
    in_order = cc.stratify(BASE, fitted(people, met))
    for population in (PEOPLE.stack(), PEOPLE[JOBS[::-1]]):
        assert misplaced(cc.stratify(BASE, fitted(people, met, population)), in_order) < 1e-6


@pytest.fixture
def command():
    cc.write_matrix(BASE, "base.csv")
    PEOPLE.to_csv("jobs.csv")
    start = "stratify base.csv --attribute job --counts jobs.csv -o out.csv"
    return [*start.split(), "--survey", "people.csv", "--survey-contacts", "met.csv"]


def test_the_command_line_gives_the_same_fit(command):
    people, met = diaries(500)
    people.rename(columns={"job": "occupation"}).to_csv("people.csv", index=False)
    met.to_csv("met.csv", index=False)
    assert main([*command, "--survey-by", "occupation,job"]) == 0
    matrix = cc.read_matrix("out.csv")
    assert list(matrix.axes) == ["age", "job"]
    close(matrix, cc.stratify(BASE, fitted(people, met)).to_numpy(), 1e-6)


def test_the_command_lines_advice_is_in_flags_that_work(command, capsys):
    people, met = diaries(500)
    met = met.drop(columns="job").assign(place="Friends' home")
    met.loc[0, "age"] = "ukjent"
    people.to_csv("people.csv", index=False)
    met.to_csv("met.csv", index=False)
    assert main(command) == 1
    assert "--survey-missing ukjent" in capsys.readouterr().err
    command += ["--survey-missing", "ukjent"]
    assert main(command) == 0
    assert "pass --homophily" in capsys.readouterr().err
    command += ["--homophily", "0.3", "--survey-setting", "home"]
    assert main([*command, "--survey-places", "Friends' home=home"]) == 0
    close(cc.read_matrix("out.csv").homophily("job"), 0.3, 1e-6)


def test_a_survey_on_the_command_line_excludes_other_evidence(command, capsys):
    assert main([*command, "--activity", "1,2,1"]) == 1
    assert "--activity cannot go with --survey" in capsys.readouterr().err


def test_the_last_age_group_may_be_a_single_year():
    years = {"0-19": "13-13", "20-59": "14-14", "60+": "15-15"}
    people, met = (table.replace({"age": years}) for table in diaries(300))
    survey, ages, heads = cc.Survey(people, met), list(years.values()), PEOPLE.rename(years)
    base = survey.matrix(ages, population=heads.sum(axis=1)).balanced()
    assert base.strata[-1] == "15-15"
    in_wide_bands = cc.Survey(*diaries(300)).matrix(AGES, population=PEOPLE.sum(axis=1)).balanced()
    expected = cc.stratify(in_wide_bands, fitted(*diaries(300))).to_numpy()
    close(cc.stratify(base, survey.attribute(ages, "job", heads)), expected, 1e-6)


def test_the_population_may_have_any_layout_of_a_file():
    people, met = diaries(300)
    expected = cc.stratify(BASE, fitted(people, met))
    long = PEOPLE.reset_index().melt("age", var_name="job", value_name="population")
    with_total = PEOPLE.assign(Total=PEOPLE.sum(axis=1))
    for population in (long, with_total, with_total.reset_index()):
        assert misplaced(cc.stratify(BASE, fitted(people, met, population)), expected) < 1e-6


def test_the_order_taken_for_unlabelled_levels_is_said():
    with warned("taken to be 'desk', 'none', 'shop', in that order"):
        fitted(*diaries(300), PEOPLE.to_numpy())


def test_a_level_that_no_contact_has_is_warned_of():
    people, met = diaries(300)
    with warned("no contact's 'job' is 'shop'"):
        fitted(people, met.replace({"job": {"shop": "desk"}}))
