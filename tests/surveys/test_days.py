"""Means are per diary day, however the two tables say which days there were."""

import itertools
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from cvxcontact._cli.main import main
from tests.helpers import close, refused, warned

LAYOUTS = [[], ["wave"], ["day"], ["wave", "day"]]


def kept_days(people=20, waves=2, days=2):
    """Every day that was kept, with a number of contacts that tells its wave and its day."""
    ranges = range(people), range(1, waves + 1), range(1, days + 1)
    kept = pd.DataFrame(itertools.product(*ranges), columns=["part_id", "wave", "day"])
    return kept.assign(part_age=30, met=4 * kept.wave + 2 * kept.day - 4)


def laid_out(kept, of_participants, of_contacts):
    """The two tables, with only some of the columns that tell days apart."""
    people = kept.groupby(["part_id", "part_age", *of_participants]).size()
    met = kept.loc[kept.index.repeat(kept.met), ["part_id", *of_contacts]].assign(cnt_age=30)
    return people.rename("kept").reset_index(), met.reset_index(drop=True)


def mean(survey, **options):
    return survey.matrix([0], **options).totals.iloc[0]


@pytest.mark.parametrize("of_participants", LAYOUTS, ids=str)
def test_two_waves_of_two_days_give_each_days_own_mean(of_participants):
    survey = cc.Survey(*laid_out(kept_days(), of_participants, ["wave", "day"]))
    assert mean(survey) == 5
    assert mean(survey.where(wave=1)) == 3
    assert mean(survey.where(day=2)) == 6
    assert mean(survey.where(wave=2).where(day=1)) == 6
    assert survey.matrix([0]).population.tolist() == [20]


def test_days_that_the_contacts_do_not_tell_apart_count_but_cannot_be_picked():
    survey = cc.Survey(*laid_out(kept_days(), ["wave", "day"], ["wave"]))
    assert (mean(survey), mean(survey.where(wave=2))) == (5, 7)
    with refused("'day' differs between days that are counted together"):
        survey.where(day=1)


@pytest.mark.parametrize("seed", range(48))
def test_any_layout_gives_the_known_means_or_a_message(seed):
    rng = np.random.default_rng(seed)
    kept = kept_days(rng.choice([5, 12, 40]), *rng.integers(1, 4, 2))
    misses_wave = rng.random((40, 4)) < rng.choice([0, 0.2])
    kept = kept[~misses_wave[kept.part_id, kept.wave] | (kept.part_id == 0)]
    is_empty = (rng.random(len(kept)) < rng.choice([0, 0.05, 0.3])) & (kept.part_id > 0)
    kept = kept.assign(met=np.where(is_empty, 0, rng.integers(1, 6, len(kept))))
    of_participants, of_contacts = LAYOUTS[seed % 4], LAYOUTS[seed // 4 % 4]
    shown = of_participants + of_contacts
    # Days that neither table shows can only be stated.
    is_stated = not {"wave", "day"} <= set(shown) or rng.random() < 0.3
    people, met = laid_out(kept, of_participants, of_contacts)
    for values in ({}, {"wave": 1}, {"day": kept.day.max()}, {"wave": kept.wave.max(), "day": 1}):
        chosen = kept[(kept[list(values)] == pd.Series(values, dtype=int)).all(axis=1)]
        is_in_both = set(values) <= set(of_participants) & set(of_contacts)
        needs_no_guess = is_in_both and (is_stated or len(of_participants) == 2)
        with warnings.catch_warnings(record=True) as messages:
            warnings.simplefilter("always")
            warnings.filterwarnings("ignore", ".*(rests on fewer|comes twice)")
            try:
                survey = cc.Survey(people, met, columns={"days": "kept"} if is_stated else None)
                is_right = mean(survey.where(**values)) == pytest.approx(chosen.met.mean())
            except cc.InputError:
                assert not needs_no_guess
                continue
        assert (is_right and not messages) if needs_no_guess else (is_right or messages)


def test_empty_days_are_warned_of_until_the_days_are_stated():
    kept = kept_days(waves=1)
    kept.loc[(kept.part_id < 10) & (kept.day == 2), "met"] = 0
    people, met = laid_out(kept, [], ["day"])
    with warned("cannot be told from one that was not kept", columns={"days": ...}):
        cc.Survey(people, met)
    stated = cc.Survey(people, met, columns={"days": 2})
    for survey in (stated, cc.Survey(*laid_out(kept, ["day"], ["day"]))):
        assert (mean(survey), mean(survey.where(day=2))) == (2, 2)


def test_contacts_on_one_day_each_are_warned_of_until_the_days_are_stated():
    kept = kept_days(waves=1)
    people, met = laid_out(kept.assign(met=6 * (kept.part_id % 2 == kept.day % 2)), [], ["day"])
    with warned("nobody has contacts on more than one 'day'", columns={"days": ...}):
        cc.Survey(people, met)
    assert mean(cc.Survey(people, met, columns={"days": 2})) == 3


def test_more_days_than_were_stated_are_warned_of():
    people, met = laid_out(kept_days(), [], ["wave", "day"])
    with warned("20 diaries have contacts on more days", columns={"days": ...}):
        cc.Survey(people, met, columns={"days": 2})
    assert mean(cc.Survey(people, met, columns={"days": 4})) == 5


def test_picking_a_day_that_only_contacts_show_warns_of_the_empty_days_that_it_loses():
    kept = kept_days(waves=1, days=3)
    kept = kept[kept.day != kept.part_id % 3 + 1]
    kept = kept.assign(met=np.where(kept.part_id < 6, 0, 10))
    survey = cc.Survey(*laid_out(kept, [], ["day"]), columns={"days": 2})
    assert mean(survey) == 7
    with warned("not known for 12 days.*give the participants' table 'day' too"):
        survey.where(day=1)
    close(mean(cc.Survey(*laid_out(kept, ["day"], ["day"])).where(day=1)), 90 / 13)


@pytest.fixture
def recalled():
    """Four contacts a day before, and one during."""
    met = pd.DataFrame({"part_id": np.repeat(range(20), 5), "cnt_age": 30})
    periods = (["before"] * 4 + ["during"]) * 20
    return pd.DataFrame({"part_id": range(20), "part_age": 30}), met.assign(recall_period=periods)


def test_recalled_periods_are_not_added_up(recalled):
    with warned("taken for one day", where={"recall_period": "before"}, columns={"day": []}):
        survey = cc.Survey(*recalled)
    assert (mean(survey), mean(survey.where(recall_period="before"))) == (2.5, 4)
    assert mean(cc.Survey(*recalled, columns={"days": 2})) == 2.5
    assert mean(cc.Survey(*recalled, columns={"day": []})) == 5


def test_a_period_that_only_some_were_asked_about_has_the_mean_of_those(recalled):
    people, met = recalled
    met = met[(met.part_id < 10) | (met.recall_period == "during")]
    with warned("cannot be told from one that was not kept"), warned("pick one with where"):
        survey = cc.Survey(people, met)
    assert mean(survey.where(recall_period="before")) == 4


def test_a_column_that_looks_like_days_is_printed_and_warned_of(recalled):
    people, met = recalled[0], recalled[1].rename(columns={"recall_period": "when"})
    with warned("looks like a day", columns={"day": "when"}):
        text = " ".join(str(cc.Survey(people, met)).split())
    assert "'when' looks like a day or a period" in text
    assert "of contacts: 'part_id', 'cnt_age', 'when'" in text
    assert mean(cc.Survey(people, met, columns={"day": "when"}).where(when="during")) == 1
    assert mean(cc.Survey(people, met, columns={"day": []})) == 5


def test_parts_of_a_day_are_not_days(recalled):
    people, met = recalled[0], recalled[1].drop(columns="recall_period")
    assert mean(cc.Survey(people, met.assign(period=["morning", "evening"] * 50))) == 5


def test_day_columns_with_other_names_can_be_listed():
    names = {"wave": "runde", "day": "nr"}
    people, met = (x.rename(columns=names) for x in laid_out(kept_days(), LAYOUTS[3], LAYOUTS[3]))
    with refused("has several rows", columns={"day": ...}):
        cc.Survey(people, met)
    assert mean(cc.Survey(people, met, columns={"day": ["runde", "nr"]}).where(runde=2)) == 7


@pytest.mark.parametrize("spelling", ["2021/3/{}", "2021-03-0{} 18:30", "timestamps"])
def test_dates_match_however_they_are_spelt_with_the_year_first(spelling):
    people, met = laid_out(kept_days(waves=1), ["day"], ["day"])
    people["date"] = people.pop("day").map("2021-03-0{}".format)
    if spelling == "timestamps":
        met["date"] = pd.to_datetime(met.pop("day").map("2021-03-0{}".format))
    else:
        met["date"] = met.pop("day").map(spelling.format)
    assert mean(cc.Survey(people, met).where(date="2021-03-02")) == 4


def test_dates_that_could_be_read_two_ways_are_shown_beside_each_other():
    people, met = laid_out(kept_days(waves=1), ["day"], ["day"])
    people["date"] = people.pop("day").map("2021-03-0{}".format)
    met["date"] = met.pop("day").map("0{}/03/2021".format)
    with refused("'2021-03-01'.* for participants, and '01/03/2021'.* for contacts"):
        cc.Survey(people, met)


def test_each_day_is_weighed_by_its_own_day_of_the_week():
    people, met = laid_out(kept_days(waves=1), ["day"], ["day"])
    people["dow"] = people.day.map({1: "Friday", 2: "Saturday"})
    with refused("day of the week", columns={"weekday": ...}):
        mean(cc.Survey(people, met), weights="weekday")
    survey = cc.Survey(people, met, columns={"weekday": "dow"})
    close(mean(survey, weights="weekday"), (5 * 2 + 2 * 4) / 7)


def test_a_resample_draws_a_person_with_all_their_days():
    people, met = laid_out(kept_days(), ["wave"], ["wave", "day"])
    people["who"] = people.part_id
    people, met = (x.assign(part_id=x.part_id + 1000 * x.wave) for x in (people, met))
    with warned("several waves", columns={"person": ...}):
        assert len({mean(cc.Survey(people, met).resample(seed)) for seed in range(3)}) > 1
    survey = cc.Survey(people, met, columns={"person": "who"})
    close([mean(survey.resample(seed)) for seed in range(3)], 5)


@pytest.fixture
def folder():
    """In the layout of socialcontactdata.org, where only the further tables tell the days."""
    days, met = laid_out(kept_days(), LAYOUTS[3], LAYOUTS[3])
    days, met = (x.rename(columns={"day": "studyDay"}) for x in (days, met))
    met["cont_id"] = met.index
    tables = {
        "participant_common": days[["part_id", "part_age"]].drop_duplicates(),
        "sday": days[["part_id", "wave", "studyDay"]],
        "contact_common": met[["part_id", "cont_id", "cnt_age"]],
        "contact_extra": met[["cont_id", "wave", "studyDay"]],
    }
    Path("study").mkdir()
    for name, table in tables.items():
        table.to_csv(f"study/x_{name}.csv", index=False)
    return Path("study")


def test_two_files_out_of_a_folder_with_more_days_are_warned_of(folder):
    with warned("x_sday.csv lists 80 days, but the two files show only 20.*pass their folder"):
        cc.read_survey(folder / "x_participant_common.csv", folder / "x_contact_common.csv")
    survey = cc.read_survey(folder)
    assert (mean(survey), mean(survey.where(wave=1, studyDay=2))) == (5, 4)


def test_a_folder_with_two_tables_of_days_is_refused(folder):
    (folder / "y_sday.csv").write_text("part_id,wave\n1,1")
    with refused(r"\('x_sday.csv', 'y_sday.csv'\): keep one$"):
        cc.read_survey(folder)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--columns days=2", 2.5),
        ("--columns day=", 5),
        ("--columns days=2 --where recall_period=before", 4),
        ("--columns day= --missing cnt_age=30 --age-ranges spread", 5),
    ],
)
def test_the_command_line_settles_the_days(recalled, flags, expected, capsys):
    recalled[0].to_csv("people.csv", index=False)
    recalled[1].assign(cnt_age_min=20, cnt_age_max=39).to_csv("met.csv", index=False)
    command = ["survey", "people.csv", "met.csv", "--ages", "0", "-o", "out.csv"]
    assert main(command) == 0
    assert "--where recall_period=before. To confirm this pass --col" in capsys.readouterr().err
    assert main([*command, *flags.split()]) == 0
    assert not capsys.readouterr().err
    close(cc.read_matrix("out.csv"), expected)


@pytest.mark.parametrize("name", ["dayno", "studyday", "diary_no", "day2", "time_period"])
def test_a_days_name_is_noticed_where_its_words_run_together(name):
    people, met = laid_out(kept_days(waves=1), [], ["day"])
    with warned(f"'{name}' looks like a day"):
        cc.Survey(people, met.rename(columns={"day": name}))


def test_days_that_each_table_names_in_its_own_way_are_not_multiplied_in_silence():
    kept = kept_days(days=1)
    people, met = laid_out(kept.assign(day=30 * kept.wave), ["wave"], ["day"])
    with warned("every 'day' is counted once for each 'wave'", columns={"days": ...}):
        assert mean(cc.Survey(people, met)) == 2
    assert mean(cc.Survey(people, met, columns={"days": 1})) == 4


def test_a_date_picks_and_weighs_its_day_whatever_the_time():
    people, met = laid_out(kept_days(waves=1), [], ["day"])
    hours = 24 * met.pop("day") + met.index % 12
    met["date"] = pd.Timestamp("2021-03-04") + pd.to_timedelta(hours, unit="h")
    survey = cc.Survey(people, met, columns={"weekday": "date"})
    assert mean(survey.where(date="2021-03-06")) == 4
    close(mean(survey, weights="weekday"), (5 * 2 + 2 * 4) / 7)
