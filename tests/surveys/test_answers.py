"""Places, ages, unknown answers and weights. Each message's advice is taken, and checked."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, warned, written

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on fewer")

PLACES = {
    "Home": "home",
    "At work": "work",
    "Preschool": "school",
    "Friends' home": "other",
    "Care home": "other",
    "Post office": "other",
    "Work outside the home": "work",
}


def one_diary(contacts, **options):
    """One participant of 30, with these columns of contacts."""
    met = pd.DataFrame({"part_id": 1, "cnt_age": 30, **contacts})
    return cc.Survey(pd.DataFrame({"part_id": [1], "part_age": 30}), met, **options)


def mean(survey, **options):
    return survey.matrix([0], **options).totals.iloc[0]


def printed(survey):
    return " ".join(str(survey).split())


def test_places_that_are_not_plain_are_shown_and_warned_of_until_they_are_given():
    survey = one_diary({"location": list(PLACES)})
    assert "home: 'Home'; work: 'At work', 'Work outside the home'; school: 'Pre" in printed(survey)
    assert mean(survey) == 7
    guesses = dict(list(PLACES.items())[3:])
    with warned("4 labels of places are not plainly one setting", places=guesses):
        assert mean(survey, setting="other") == 3
    corrected = one_diary({"location": list(PLACES)}, places=guesses | {"Care home": "work"})
    assert [mean(corrected, setting=x) for x in ("home", "work", "school", "other")] == [1, 3, 1, 2]


def test_coded_places_need_their_column_and_their_settings():
    codes, places = {"lieu": [1, 1, 2]}, {1: "home", 2: "work"}
    with refused("where a contact took place", columns={"setting": ...}):
        mean(one_diary(codes), setting="home")
    with refused("where a contact took place", columns={"setting": ...}):
        one_diary(codes, places=places)
    with refused("'lieu'", places=...):
        mean(one_diary(codes, columns={"setting": "lieu"}), setting="home")
    assert mean(one_diary(codes, columns={"setting": "lieu"}, places=places), setting="home") == 2
    with refused("unknown setting in places 'pub'"):
        one_diary(codes, columns={"setting": "lieu"}, places={1: "pub"})


@pytest.mark.parametrize("marks", [["x", None, "X"], ["yes", "no", "Yes"], ["Home", "", "Home"]])
def test_marks_work_as_flags(marks):
    assert mean(one_diary({"chez": marks}, columns={"home": "chez"}), setting="home") == 2


def test_ranges_that_cross_the_bounds_are_warned_of_and_can_be_shared_out():
    people = pd.DataFrame({"part_id": range(3), "part_age": [10, 30, 50]})
    met = pd.DataFrame({"part_id": [0, 1, 2] * 6, "cnt_age_min": 0, "cnt_age_max": 59})
    with warned(
        "'20-39' gets too many, and nobody meets anyone aged '0-19', '40.'", age_ranges="spread"
    ):
        close(cc.Survey(people, met).matrix([0, 20, 40]), [[0, 6, 0]] * 3)
    close(cc.Survey(people, met, age_ranges="spread").matrix([0, 20, 40]), 2)
    close(cc.Survey(people, met).matrix(["0-59"]), 6)


def test_a_word_for_unknown_can_be_named():
    ages = {"cnt_age": ["28"] * 19 + ["ukjent"]}
    with refused("no age", missing="ukjent"):
        one_diary(ages)
    assert mean(one_diary(ages, missing="Ukjent")) == 19


def test_a_code_for_unknown_can_be_kept_to_its_column():
    contacts = {"cnt_age": [9, 30, 40], "cnt_home": [1, 9, 0]}
    with refused("a flag is 0 or 1", missing={"cnt_home": 9}):
        one_diary(contacts)
    with warned("also as an age in 'cnt_age'", missing={"column": 9}):
        one_diary(contacts, missing=9)
    survey = one_diary(contacts, missing=["ukjent", {"cnt_home": 9}])
    assert (mean(survey), mean(survey, setting="home")) == (3, 1)
    with refused("unknown column in missing 'cnt_hom'"):
        one_diary(contacts, missing={"cnt_hom": 9})


def test_a_code_for_unknown_may_still_be_an_id():
    people = pd.DataFrame({"part_id": [98, 99], "part_age": 30, "weight": [1, 3]})
    met = pd.DataFrame({"part_id": 99, "cnt_age": [30] * 20 + [99]})
    assert mean(cc.Survey(people, met, missing=99), weights="weight") == 15


def test_columns_that_count_further_contacts_are_mentioned():
    people = pd.DataFrame({"part_id": [1], "part_age": 30, "work_contacts_nr": 25, "hh_size": 3})
    survey = cc.Survey(people, pd.DataFrame({"part_id": [1], "cnt_age": 30, "contact_number": 1}))
    assert "not counted 'work_contacts_nr' may count further contacts" in printed(survey)


def test_a_banded_age_weighs_as_its_whole_band():
    people = pd.DataFrame({"part_id": range(10), "part_age": ["18-24", "25-64"] * 5})
    met = pd.DataFrame({"part_id": np.repeat(range(10), [20, 10] * 5), "cnt_age": 30})
    years = {f"{age}-{age}": 1000 for age in range(18, 65)}
    matrix = cc.Survey(people, met).matrix(["18-64"], population=years, weights="population")
    close(matrix, (7 * 20 + 40 * 10) / 47)


def test_a_populations_levels_are_never_matched_to_an_unrelated_column():
    flags = {"holiday": [False, True] * 2, "vaccinated": [False, False, True, True]}
    people = pd.DataFrame({"part_id": range(4), "part_age": 30, **flags})
    met = pd.DataFrame({"part_id": np.repeat(range(4), [6, 2, 16, 12]), "cnt_age": 30})
    survey, heads = cc.Survey(people, met), pd.DataFrame([[100, 900]], ["0+"], [False, True])
    close(survey.reported([0], "vaccinated", population=heads, weights="population"), [[4], [14]])
    with warned(r"by age alone.*rename_axis\(columns=...\)"):
        close(mean(survey, population=heads, weights="population"), 9)
    named = heads.rename_axis(columns="vaccinated")
    close(mean(survey, population=named, weights="population"), 0.1 * 4 + 0.9 * 14)


def test_columns_with_other_names_are_asked_for_one_by_one():
    people = pd.DataFrame({"nr": [1, 2], "alder": 30, "job": ["a", "b"]})
    met = pd.DataFrame({"nr": [1, 1, 2], "years": 30, "yrke": ["a", "b", "b"]})
    columns = {}
    for role, name in (("id", "nr"), ("participant_age", "alder"), ("contact_age", "years")):
        with refused("no column", columns={role: name if role == "id" else ...}):
            cc.Survey(people, met, columns=columns)
        columns[role] = name
    survey = cc.Survey(people, met, columns=columns)
    with refused("no column to pair", by=("job", ...), reported=...):
        survey.matrix([0], "job")
    close(survey.matrix([0], ("job", "yrke")), [[1, 1], [0, 1]])
    close(survey.reported([0], "job"), [[2], [1]])


def test_tables_that_the_wrong_id_joins_are_refused_until_the_right_one_is_named():
    people = pd.DataFrame({"part_id": [1, 2], "token": ["a", "b"], "part_age": 30})
    met = pd.DataFrame({"part_id": [7, 8, 9], "token": ["a", "a", "b"], "cnt_age": 30})
    with refused("belong together", columns={"id": ...}):
        cc.Survey(people, met)
    assert mean(cc.Survey(people, met, columns={"id": "token"})) == 1.5


def test_one_workbook_needs_both_its_sheets():
    with pd.ExcelWriter("study.xlsx") as book:
        pd.DataFrame({"part_id": [1, 2], "part_age": 30}).to_excel(book, sheet_name="people")
        pd.DataFrame({"part_id": [1, 1, 2], "cnt_age": 30}).to_excel(book, sheet_name="met")
    for options in ({}, {"sheet": "people"}):
        with refused("contacts' file", contacts_sheet=...):
            cc.read_survey("study.xlsx", **options)
    assert mean(cc.read_survey("study.xlsx", sheet="people", contacts_sheet="met")) == 1.5


def test_a_folder_with_other_names_is_read_by_its_two_files():
    Path("study").mkdir()
    people = written("part_id,part_age\n1,\N{FULLWIDTH DIGIT EIGHT}", "study/a.csv")
    met = written("part_id,cnt_age\n1,30\n1,40", "study/b.csv")
    with refused("no participant file", contacts=...):
        cc.read_survey("study")
    assert mean(cc.read_survey(people, met)) == 2


def test_households_may_come_in_several_files_and_by_participant():
    Path("study").mkdir()
    written("part_id,hh_id,part_age\n1,a,30\n2,b,30", "study/participant_common.csv")
    written("part_id,cnt_age\n1,30\n1,40\n2,30", "study/contact_common.csv")
    written("part_id,hh_size\n2,4\n1,1", "study/hh_common.csv")
    written("hh_id,country\na,BE\nb,NL", "study/household_common.csv")
    written("a,b\n1,2", "study/time_use.csv")
    survey = cc.read_survey("study")
    assert (mean(survey.where(hh_size=4)), mean(survey.where(country="BE"))) == (1, 2)
    assert "not read 'time_use.csv'" in printed(survey)


def test_a_flag_is_not_set_by_every_label_that_names_its_setting():
    flags = {"home": ["Not home", "Home", "Not home"]}
    with refused("a flag is 0 or 1", missing="Not home"):
        one_diary(flags)
    assert mean(one_diary(flags, missing="Not home"), setting="home") == 1
    names = {"school": ["Oak school", "Elm school"], "setting": ["home", "school"]}
    with refused("a flag is 0 or 1", columns={"school": []}):
        one_diary(names)
    assert mean(one_diary(names, columns={"school": []}), setting="school") == 1


def five_people(columns=None, places=None, **contacts):
    people = pd.DataFrame({"part_id": range(5), "part_age": 30})
    met = pd.DataFrame({"part_id": 0, **contacts})
    return cc.Survey(people, met, columns=columns, places=places)


def met_by_age(survey, **options):
    return (5 * survey.matrix([0], **options).to_numpy()).round(9).item()


@pytest.mark.parametrize("cell", ["Home; Shop", "shop,home", "Work | Home", "Park (a, b) + Home"])
def test_a_cell_with_several_places_counts_in_the_first_setting(cell):
    survey = five_people(cnt_age=30, setting=[cell, "Home", "School, Work", "Shop"])
    assert [met_by_age(survey, setting=x) for x in ("home", "work", "other")] == [2, 1, 1]


def test_a_cell_may_hold_its_places_as_a_list():
    survey = five_people(cnt_age=30, setting=[["work", "home"], np.array(["work"]), [], None])
    assert [met_by_age(survey, setting=x) for x in ("home", "work", "other")] == [1, 1, 2]


def test_the_places_in_a_cell_can_be_sorted_and_picked_one_by_one():
    survey = five_people(
        cnt_age=30, setting=["3 1", "3", "2,3"], places={1: "home", 2: "work", 3: "other"}
    )
    assert [met_by_age(survey, setting=x) for x in ("home", "work", "3")] == [1, 1, 3]


@pytest.mark.parametrize("cell", ["Not at work, home or school", "Other (bus, home of a friend)"])
def test_places_that_a_cell_denies_or_gives_as_examples_do_not_count(cell):
    with warned("sorted by a guess"):
        assert met_by_age(five_people(cnt_age=30, setting=[cell, "Home"]), setting="home") == 1


def test_a_bound_alone_counts_as_that_age_unless_it_is_0():
    with warned("only one bound.*'age_max'"):
        survey = five_people(age_min=[65, 0, np.nan, 20], age_max=[np.nan, np.nan, 4, 29])
    with warned("25% of contacts have no age"):
        assert met_by_age(survey) == 3


def test_a_band_stands_in_for_a_missing_exact_age():
    survey = five_people(cnt_age_exact=[34, np.nan, np.nan], cnt_age_group=["30-39", "5-9", "70+"])
    assert met_by_age(survey) == 3


@pytest.mark.parametrize("other", [[35, 60], ["70-79", "70-79"]])
def test_any_other_column_of_ages_is_named_and_can_be_used(other):
    contacts = {"cnt_age_exact": [34, np.nan], "age_estimate": other}
    both = {"contact_age": list(contacts)}
    with warned("no age but in 'age_estimate'", columns=both):
        five_people(**contacts)
    assert met_by_age(five_people(both, **contacts)) == 2


@pytest.mark.parametrize("name", ["age_lower", "cnt_age_l", "min_age", "contact_age_or_range"])
def test_a_bound_under_an_unusual_name_is_named(name):
    with warned(f"no age but in '{name}'"):
        five_people(cnt_age_exact=[34, np.nan], **{name: [np.nan, 60]})


def test_ages_that_may_number_bands_are_warned_of():
    with warned("contacts' ages run only from 1 to 16"):
        five_people(cnt_age=np.tile(range(1, 17), 4))
    pupils = five_people(cnt_age=np.tile(range(6, 17), 6))
    with refused("ages run from 30 to 30"):
        pupils.matrix([0, 20])


@pytest.mark.parametrize("name", ["days", "n_diaries", "Number of diary days", "DiaryLength"])
def test_a_column_of_days_is_named_and_can_be_used(name):
    people = pd.DataFrame({"part_id": range(5), "part_age": 30, name: 2})
    met = pd.DataFrame({"part_id": [0] * 4, "cnt_age": 30})
    with warned("may be the days in each diary", columns={"days": name}):
        cc.Survey(people, met)
    assert met_by_age(cc.Survey(people, met, columns={"days": name})) == 2


def test_a_column_that_counts_contacts_is_named():
    with warned("counts once, whatever its 'n_contacts'"):
        five_people(cnt_age=30, n_contacts=[1, 1, 12])
    five_people(cnt_age=30, n_contacts=[3, 3, 3], n=[1, 2, 3])  # the diary's total, and a numbering


def test_a_last_row_of_totals_is_no_participant():
    people = pd.DataFrame({"part_id": [1, 2, "Total"], "part_age": [30, 40, 70]})
    survey = cc.Survey(people, pd.DataFrame({"part_id": [1, 2], "cnt_age": 30}))
    close(survey.matrix([0]), [[1]])


def test_a_word_among_the_weights_is_not_advised_to_be_unknown():
    people = pd.DataFrame({"part_id": [1, 2], "part_age": 30, "weight": ["1.5", "#DIV/0!"]})
    survey = cc.Survey(people, pd.DataFrame({"part_id": [1, 2], "cnt_age": 30}))
    with refused("needs numbers: correct it, or name another column$"):
        survey.matrix([0], weights="weight")
