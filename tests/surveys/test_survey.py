"""Surveys small enough to tabulate by hand."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from cvxcontact._cli.main import main
from cvxcontact._matrices.matrix import record_of
from tests.helpers import close, refused, run_r, warned, written

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on fewer")
NA = np.nan


@pytest.fixture
def people():
    return pd.DataFrame(
        {
            "part_id": [1, 2, 3, 4, 5],
            "hh_id": ["a", "a", "b", "b", "b"],
            "part_age": [8, 12, 30, 50, 45],
            "part_gender": ["F", "M", "F", "M", "M"],
            "dayofweek": [1, 0, 2, 6, 3],
            "weight": [25, 40, 60, 80, 20],
        }
    )


@pytest.fixture
def met():
    """Participant 5 has no contacts. One range is upside down, and its midpoint is under 20."""
    rows = [
        (1, 9, NA, NA, "F", 0, 0, 1),
        (1, 35, NA, NA, "F", 1, 0, 1),
        (1, NA, 24, 15, "M", 0, 0, 0),
        (2, 11, NA, NA, "M", 0, 0, 1),
        (2, 40, NA, NA, "M", 1, 0, 0),
        (3, 5, NA, NA, "F", 1, 0, 0),
        (3, NA, 30, 40, "F", 0, 1, 1),
        (3, 31, NA, NA, "F", 0, 1, 0),
        (3, 33, NA, NA, "M", 0, 1, 0),
        (3, 36, NA, NA, None, 0, 0, 0),
        (4, 60, NA, NA, "M", 0, 1, 0),
        (4, NA, NA, NA, "F", 0, 0, 0),
    ]
    names = "part_id cnt_age_exact cnt_age_est_min cnt_age_est_max cnt_gender"
    return pd.DataFrame(rows, columns=[*names.split(), "cnt_home", "cnt_work", "cnt_school"])


@pytest.fixture
def survey(people, met):
    return cc.Survey(people, met)


MEANS = [[3 / 2, 2 / 2], [1 / 3, 5 / 3]]


def test_the_matrix_is_contacts_over_participants(survey):
    matrix = survey.matrix([0, 20])
    close(matrix, MEANS)
    assert matrix.population.to_dict() == {"0-19": 2, "20+": 3}
    assert survey.matrix(
        ["0-19", "20+"], population={"0-9": 1, "10-19": 2, "20+": 7}
    ).population.tolist() == [3, 7]


def test_a_contact_counts_in_one_setting(survey):
    parts = {x: survey.matrix([0, 20], setting=x) for x in ("home", "work", "school", "other")}
    close(parts["home"], [[0, 1], [1 / 3, 0]])
    close(parts["work"], [[0, 0], [0, 4 / 3]])
    close(sum(parts.values()), MEANS)


def test_a_contact_of_unknown_level_is_shared_out_within_its_cell(survey):
    matrix = survey.matrix([0, 20], "gender")
    close(matrix.to_frame().loc["20+", "F"], [1, 0, 2 + 2 / 3, 1 + 1 / 3])
    close(matrix.collapse("gender"), MEANS)


def test_the_reported_table_and_its_counts_give_the_base(survey):
    table, counts = survey.reported([0, 20], "gender"), survey.counts([0, 20], "gender")
    close(table, [[2, 1], [1, 1], [1, 4], [0, 0.5]])
    close(cc.ContactMatrix.from_reported(table, counts), MEANS)


def test_weights_are_used_only_when_asked_for(survey):
    close(survey.matrix([0, 20], weights="weight").to_numpy()[0], [90 / 65, 1])
    week = [[(5 * 2 + 2 * 1) / 7, 1], [2.5 / 7, (2.5 * 4 + 2 * 1) / 7]]
    close(survey.matrix([0, 20], weights="weekday"), week)
    people = {"0-9": 1, "10-19": 3, "20+": 9}
    close(survey.matrix([0, 20], population=people, weights="population").to_numpy()[0], [1.25, 1])
    sexes = pd.DataFrame({"female": [1, 3], "male": [1, 1]}, ["0-19", "20+"])
    close(survey.matrix([0, 20], population=sexes, weights="population").to_numpy()[1, 0], 0.75)


def test_where_narrows_participants_or_contacts(survey):
    with warned("14% of contacts have no age"):
        close(survey.where(hh_id="b").matrix([20]), [[5 / 3]])
    close(survey.where(part_gender=["M"], cnt_work=1).matrix([0, 20]), [[0, 0], [0, 0.5]])
    with refused("unknown hh_id in where 'c': choose from 'a', 'b'"):
        survey.where(hh_id="c")


def test_a_range_keeps_those_of_its_values_that_occur():
    people = pd.DataFrame({"part_id": range(60), "part_age": [5, 12, 40] * 20})
    met = pd.DataFrame({"part_id": np.repeat(range(60), [1, 3, 8] * 20), "cnt_age_exact": 30})
    survey = cc.Survey(people, met)
    close(survey.where(part_age=range(18)).matrix([0]), [[2]])
    with refused("no participant has"):
        survey.where(part_age=range(65, 100))


def test_a_population_without_labels_is_told_the_order_of_the_levels():
    people = pd.DataFrame({"part_id": range(80), "part_age": 30, "part_gender": ["M", "F"] * 40})
    met = pd.DataFrame({"part_id": range(80), "cnt_age_exact": 30, "cnt_gender": list("MMFF") * 20})
    with warned("taken to be 'F', 'M', in that order"):
        matrix = cc.Survey(people, met).matrix([0], by="gender", population=[[10, 20]])
    assert matrix.population.xs("F", level="gender").item() == 10


def test_a_survey_prints_what_it_imputed_and_left_out(people, met):
    with warned("1 contacts whose 'part_id' no participant has"):
        text = " ".join(str(cc.Survey(people, pd.concat([met, met[:1].assign(part_id=9)]))).split())
    for part in ("1 have no contacts", "2 count at the middle", "1 have no age", "left out 1 cont"):
        assert part in text


def test_ages_may_be_bands_months_or_no_answer():
    ages = ["<6mo", "6-11mo", "Under 1", "40-49", "60+y", "Prefer not to answer"]
    people = pd.DataFrame({"rec_id": list("abcdef"), "participant_age": ages})
    met = pd.DataFrame({"rec_id": list("aabde"), "contact_age": ages[:5], "location": "Home"})
    with warned("17% of participants have no age"):
        matrix = cc.Survey(people, met).matrix([0, 0.5, 1, 45], setting="home")
    assert matrix.population.to_dict() == {"0-5m": 1, "6-11m": 2, "1-44": 1, "45+": 1}


@pytest.mark.parametrize("layout", ["in contacts", "in both", "in participants", "a number"])
def test_several_days_give_daily_means(people, met, layout):
    twice = pd.concat([met.assign(study_day=1), met.assign(study_day=2)])
    if layout in ("in both", "in participants"):
        people = pd.concat([people.assign(study_day=1), people.assign(study_day=2)])
    if layout in ("in participants", "a number"):
        twice = twice.drop(columns="study_day")
    columns = {"days": 2} if layout == "a number" else None
    matrix = cc.Survey(people, twice, columns=columns).matrix([0, 20])
    close(matrix, MEANS)
    close(matrix.population, [2, 3])


def test_the_bootstrap_is_over_people_also_where_each_wave_has_a_new_id():
    person, wave = np.repeat(np.arange(1, 41), 4), np.tile(np.arange(1, 5), 40)
    ids = person * 100 + wave
    people = pd.DataFrame({"part_id": ids, "wave": wave, "part_age": 20 + person})
    met = pd.DataFrame({"part_id": ids[person <= 20], "cnt_age_exact": 30})
    survey = cc.Survey(people, met)
    means = [survey.resample(seed).matrix([20]).to_numpy()[0, 0] for seed in range(400)]
    assert np.std(means) == pytest.approx(0.5 / np.sqrt(40), rel=0.1)
    resampling = record_of(survey.matrix([20])).steps[-1].event.resampling
    close(resampling.means(np.random.default_rng(7)), means[7])
    assert survey.resample(1).matrix([20]) == survey.resample(1).matrix([20])
    with warned("several waves", columns={"person": ...}):
        cc.Survey(people.assign(part_id=range(160)), met.assign(part_id=range(80)))


def test_homophily_is_recovered_with_the_interval_of_a_binomial():
    rng, size = np.random.default_rng(0), 4000
    own = np.arange(size) % 2
    other = np.where(rng.random(size) < 0.7, own, 1 - own)  # 70% alike is h = 0.4
    people = pd.DataFrame({"id": range(size), "age": 30, "vaccinated": own})
    met = pd.DataFrame({"id": range(size), "age": 30, "contact_vaccinated": other})
    h, low, high = cc.Survey(people, met).homophily([0], "vaccinated").loc["all"]
    assert low < 0.4 < high and low < h < high
    assert high - low == pytest.approx(2 * 1.96 * 2 * np.sqrt(0.21 / size), rel=0.15)


def test_a_folder_or_a_zip_joins_households_and_days(people, met):
    Path("study").mkdir()
    tables = {
        "participant_common": people.drop(columns="dayofweek"),
        "contact_common": met.assign(cnt_home=met.cnt_home.map({0: "FALSE", 1: "TRUE"})),
        "hh_common": pd.DataFrame({"hh_id": ["b", "a"], "country": ["GB", "IT"]}),
        "sday": people[["part_id", "dayofweek"]][::-1],
    }
    with zipfile.ZipFile("study.zip", "w") as archive:
        for name, table in tables.items():
            table.to_csv(f"study/2020_contact_study_{name}.csv", index=False)
            archive.write(f"study/2020_contact_study_{name}.csv")
    for path in ("study", "study.zip"):
        survey = cc.read_survey(path)
        close(survey.matrix([0, 20]), MEANS)
        close(survey.where(country="IT", dayofweek=1).matrix([0], setting="home"), [[1]])


WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "txt": lambda table, path: written("Diary study\n\n" + table.to_csv(sep="\t"), path, "utf-16"),
    "csv.gz": lambda table, path: table.to_csv(path),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "json": lambda table, path: table.to_json(path, orient="records"),
    "rds": lambda table, path: run_r(
        f"saveRDS(read.csv('{written(table.to_csv())}', stringsAsFactors = TRUE), '{path}')"
    ),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_any_two_tables_are_read_by_their_named_columns(people, met, kind):
    WRITERS[kind](people.rename(columns={"part_id": "who", "part_age": "years"}), f"a.{kind}")
    WRITERS[kind](met.rename(columns={"part_id": "ego"}), f"b.{kind}")
    columns = {"id": ["who", "ego"], "participant_age": "years"}
    close(cc.read_survey(f"a.{kind}", f"b.{kind}", columns=columns).matrix([0, 20]), MEANS)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p, m: cc.Survey(p, m).matrix([0, 20, 70]), "no participant is aged '70\\+'"),
        (lambda p, m: cc.Survey(p, m).matrix([20, 0]), "lower bounds in order"),
        (lambda p, m: cc.Survey(p, m).matrix([0], "job"), "column of participants in by 'job'"),
        (lambda p, m: cc.Survey(p, m).matrix([0], "hh_id"), "use reported"),
        (lambda p, m: cc.Survey(p, m).matrix([0], setting="pub"), "unknown setting 'pub'"),
        (lambda p, m: cc.Survey(p, m).matrix([0], weights="population"), "needs its ages"),
        (
            lambda p, m: cc.Survey(p, m.assign(cnt_gender=NA)).matrix([0], "sex"),
            "'cnt_gender' is blank",
        ),
        (lambda p, m: cc.Survey(p, m.assign(cnt_gender=1)).matrix([0], "sex"), "same labels"),
        (lambda p, m: cc.Survey(p.assign(weight=NA), m).matrix([0], weights="weight"), "missing"),
        (lambda p, m: cc.Survey(p.assign(dayofweek=7), m).matrix([0], weights="weekday"), "Sunday"),
        (lambda p, m: cc.Survey(p.assign(part_age="old"), m), "'part_age' holds 'old'"),
        (lambda p, m: cc.Survey(p.drop(columns="part_age"), m), "'participant_age'"),
        (lambda p, m: cc.Survey(p.assign(part_id=1), m), "has several rows"),
        (lambda p, m: cc.Survey(p, m.assign(part_id=m.part_id + 10)), "belong together"),
        (lambda p, m: cc.Survey(p, m.assign(cnt_home=2)), "'cnt_home' holds 2"),
        (lambda p, m: cc.Survey(p, m, columns={"age": "x"}), "unknown key in columns"),
        (lambda p, m: cc.read_survey(written("a,b\n1,2")), "a survey has two"),
    ],
)
def test_bad_input_names_the_column_and_the_repair(people, met, call, message):
    with refused(message):
        call(people, met)


def test_a_stratum_without_participants_is_never_a_silent_zero(people, met):
    survey = cc.Survey(people.assign(part_gender=["F", "F", "F", "M", "M"]), met)
    with warned("'0-19', 'M'.* have no participants"):
        survey.matrix([0, 20], "gender")
    with refused("where the population has people"):
        survey.matrix([0, 20], "gender", population=[1, 1, 1, 1])


def test_few_participants_and_much_that_is_missing_warn(people, met):
    with warned("'F', 'M' rests on fewer than 30"), warned("50% of contacts have no 'cnt_gender'"):
        cc.Survey(people, met.assign(cnt_gender=["F", None, "M", None] * 3)).matrix([0], "sex")


def test_the_command_writes_a_matrix_or_a_reported_table(people, met, capsys):
    people.to_csv("people.csv")
    met.to_csv("met.csv")
    line = ["survey", "people.csv", "met.csv", "--ages", "0,20", "--by", "gender"]
    assert main([*line, "--draws", "20", "-o", "matrix.csv"]) == 0
    assert "Homophily of 'gender'" in capsys.readouterr().out
    close(cc.read_matrix("matrix.csv").collapse("gender"), MEANS)
    assert main([*line, "--reported", "-o", "reported.csv"]) == 0
    close(cc.read_reported("reported.csv"), [[2, 1], [1, 1], [1, 4], [0, 0.5]])
    assert main([*line, "-o", "met.csv"]) == 1
