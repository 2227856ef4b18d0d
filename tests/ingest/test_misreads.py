"""Each kind of misread ends in the right numbers, or in a message that leads to them."""

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from cvxcontact._ingest import sums
from tests.helpers import advises, close, refused, warned, written

AGES, PLACES = ["0-19", "20-64", "65+"], ["east", "north", "south", "west"]
CONTACTS = [[9.0, 12.0], [4.0, 15.0]]


def by_age(ages, value=100):
    return written("age,people\n" + "".join(f"{age},{value}\n" for age in ages))


# Numbers under the wrong label


def test_groups_in_another_order_keep_their_own_people():
    path = written("region,people\nnorth,100\nsouth,300")
    people = cc.read_population(path, groups=["south", "north"])
    assert list(people.items()) == [("south", 300), ("north", 100)]


def test_numbers_cut_from_a_worksheet_keep_their_ages():
    risks = pd.Series([0.1, 0.2, 0.3], [0, 30, 60], dtype=object)
    assert cc.read_prevalence(risks).to_dict() == {"0-29": 0.1, "30-59": 0.2, "60+": 0.3}


def test_groups_say_that_lone_numbers_are_upper_bounds():
    path = written("age,ifr\n30,0.003\n10,0.001\n20,0.002")
    with warned("stand for the ages 10-19", groups=None):
        cc.read_prevalence(path)
    risks = cc.read_prevalence(path, groups=[0, 10, 20])
    assert risks.to_dict() == {"0-9": 0.001, "10-19": 0.002, "20+": 0.003}


def test_a_first_column_of_few_values_is_no_column_of_labels():
    close(cc.read_matrix(written("3,0,0\n0,2,0\n0,0,5"), [1, 1, 1]), np.diag([3, 2, 5]))


def test_numbered_columns_in_another_order_follow_their_rows():
    path = written(",X2,X1\nX1,12,9\nX2,15,4")
    close(cc.read_matrix(path, [100, 300], groups=[0, 20]), CONTACTS)


def test_a_number_for_sheet_is_a_position_even_among_numbered_sheets():
    with pd.ExcelWriter("book.xlsx") as book:
        for name in "12":
            pd.DataFrame({"age": AGES, "n": 100 * int(name)}).to_excel(book, sheet_name=name)
    with warned("counts from 0", sheet="1"):
        assert cc.read_population("book.xlsx", sheet=1).sum() == 600
    assert cc.read_population("book.xlsx", sheet="1").sum() == 300


@pytest.mark.parametrize("header", ["age_1,age_2", "...1,...2", "Var1,Var2"])
def test_a_header_that_only_counts_labels_nothing(header):
    path, people = written(f"{header}\n9,12\n4,15"), {"0-9": 50, "10-19": 50, "20+": 300}
    with refused("unlabelled", groups=None):
        cc.read_matrix(path, people)
    assert cc.read_matrix(path, people, groups=[0, 20]).population.tolist() == [100, 300]


@pytest.mark.parametrize(
    "labels",
    [
        ["A00-A19", "A20-A64", "A65+"],
        [f"Age (10-year bands): {band}" for band in AGES],
    ],
)
def test_codes_and_captions_hold_ages(labels):
    assert cc.read_population(by_age(labels)).index.tolist() == AGES


def test_a_hyphen_before_an_unknown_word_opens_no_band():
    labels = [f"{age}-vuotiaat" for age in range(1, 5)]
    assert cc.read_population(by_age(labels)).index.tolist() == labels


# Ages that the file does not cover


@pytest.mark.parametrize(
    ("ages", "wide", "narrow"),
    [
        (range(31), ["29", "30+"], ["29", "30-30"]),
        (range(0, 35, 5), ["25-29", "30+"], ["25-29", "30-34"]),
        ([0, 10, 20, 30, 50, 60, 70], ["30-49", "70+"], ["30-39", "70-79"]),
    ],
)
def test_a_lone_age_is_not_stretched_in_silence(ages, wide, narrow):
    with warned("stands for the ages", open_ended=False):
        cc.read_population(by_age(ages))
    assert set(wide) <= set(cc.read_population(by_age(ages), open_ended=True).index)
    assert set(narrow) <= set(cc.read_population(by_age(ages), open_ended=False).index)


def test_ages_that_were_not_sampled_stay_uncovered():
    path = written("age,share\n0,0.1\n1,0.2\n2,0.3\n5,0.6\n6,0.7\n7,0.8")
    base = cc.ContactMatrix([[5]], [100], ["0-7"])
    with refused("does not cover ages 3-4"):
        cc.stratify(base, cc.Attribute("v", cc.read_prevalence(path, open_ended=False)))
    assert cc.read_prevalence(path, open_ended=False, uncovered=0)[["3-4", "8+"]].sum() == 0


def test_a_last_year_that_is_plainly_open_is_quiet():
    assert cc.read_population(by_age(range(91))).index[-1] == "90+"
    piled_up = pd.Series([100] * 30 + [4000], pd.RangeIndex(31, name="age"))
    assert cc.read_population(piled_up).index[-1] == "30+"


def test_an_argument_and_a_matrix_that_stop_young_say_so_too():
    with warned("30 stands for the ages 30\\+"):
        cc.ContactMatrix(
            CONTACTS, {age: 5 if age < 20 else 27 for age in range(31)}, ["0-19", "20+"]
        )
    ages = pd.Index(range(0, 25, 5), name="age")
    with warned("20 stands for", groups=["0-4", "5-9", "10-14", "15-19", "20-24"]):
        cc.read_matrix(pd.DataFrame(np.eye(5) + 1, ages, ages), [1] * 5)


# Totals that are counted as people


def test_a_total_with_no_label_is_left_out_if_it_adds_up():
    text = "district,people\n,{}\nnorth,130\nsouth,290"
    assert cc.read_population(written(text.format(420))).to_dict() == {"north": 130, "south": 290}
    with refused("lacks a label", where={"district": ["north", "south"]}):
        cc.read_population(written(text.format(17)))


def test_a_subtotal_among_regions_is_doubted():
    people = {"coast": 5_628_696, "bay": 1_553_412, "cape": 4_075_284, "hills": 315_287}
    with warned("'coast' may be a sum"):
        cc.read_population(pd.Series(people, name="people"))


def test_every_argument_that_takes_a_table_loses_its_totals():
    def with_totals(table):
        table = table.assign(Total=table.sum(axis=1))
        return pd.concat([table, table.sum().to_frame("Total").T])

    counts = pd.DataFrame({"a": [30.0, 170.0], "b": [70.0, 130.0]}, PLACES[:2])
    contacts = pd.DataFrame(CONTACTS, PLACES[:2], PLACES[:2])
    base = cc.ContactMatrix(with_totals(contacts), with_totals(counts), axis="place")
    assert base == cc.ContactMatrix(contacts, [100, 300], axis="place")
    mixing = pd.DataFrame([[12.0, 7.0], [7.0, 13.0]], ["a", "b"], ["a", "b"])
    matrix = cc.stratify(base, cc.Attribute.from_counts("k", counts, mixing=mixing))
    attribute = cc.Attribute.from_counts("k", with_totals(counts), mixing=with_totals(mixing))
    assert cc.stratify(base, attribute) == matrix
    close(matrix.reweight(with_totals(counts).stack()).population, [30, 70, 170, 130])
    close(base.scaled(pd.Series({"east": 0.25, "Total": 0.8})), [[2.25, 6], [2, 15]])
    assert cc.Attribute.from_counts("k", {"a": 3, "Total": 10, "b": 7}).levels == ("a", "b")


def test_two_splits_of_the_same_people_are_not_added_up_in_silence(base):
    people = pd.DataFrame([[41, 59, 30, 70], [163, 137, 210, 90]], base.strata, list("fmab"))
    with warned("'a', 'b' count the same people"):
        base.reweight(people)


def test_a_group_of_the_matrix_is_never_a_total():
    people = {"none": 10, "one": 20, "two": 30, "all": 60}
    matrix = cc.ContactMatrix(np.eye(4), people, list(people), axis="doses")
    assert matrix.population.to_dict() == people


@pytest.mark.filterwarnings("ignore::cvxcontact.ContactWarning")
@pytest.mark.parametrize("seed", range(20))
def test_no_order_of_rows_columns_or_groups_changes_a_population(seed):
    rng = np.random.default_rng(seed)
    labels = AGES if seed % 2 else PLACES
    people = pd.DataFrame(rng.integers(900, 90000, (len(labels), 3)), labels, ["a", "b", "c"])
    table = people.assign(**{rng.choice(["Total", "union"]): people.sum(axis=1)})
    table.loc[rng.choice(["Total", "Nation", ""])] = table.sum()
    table = table.iloc[rng.permutation(len(table)), rng.permutation(4)].rename_axis("group")
    groups = rng.permutation(labels).tolist()
    read = cc.read_population(written(table.to_csv()), groups=groups)
    assert read.index.tolist() == groups
    assert read.astype(int).to_dict() == people.to_dict()
    base = cc.ContactMatrix(np.eye(len(groups)), table.rename(index={"": "Total"}), groups)
    assert base.population.to_dict() == people.sum(axis=1).to_dict()


@pytest.mark.filterwarnings("ignore::cvxcontact.ContactWarning")
@pytest.mark.parametrize("seed", range(20))
def test_no_order_of_rows_columns_or_groups_changes_a_matrix(seed):
    rng = np.random.default_rng(seed)
    labels = AGES if seed % 2 else PLACES
    contacts = pd.DataFrame(rng.uniform(1, 9, (len(labels),) * 2).round(2), labels, labels)
    table = contacts.assign(Total=contacts.sum(axis=1).round(2))
    table = table.iloc[rng.permutation(len(labels)), rng.permutation(len(labels) + 1)]
    if seed % 3 == 0:
        table = table.rename_axis(index="from", columns="to").stack().rename("contacts")
    groups, people = rng.permutation(labels).tolist(), dict(zip(labels, range(1, 5), strict=False))
    read = cc.read_matrix(written(table.to_csv()), people, groups=groups)
    close(read, contacts.loc[groups, groups])
    assert read.population.to_dict() == people


def test_a_prevalence_doubts_a_row_that_is_no_age():
    path = written("age,admitted,cases\n0-19,1,100\n20-64,10,200\n65+,30,100\nCitywide,41,400")
    columns = {"value": "admitted", "denominator": "cases"}
    with warned("'Citywide' is no age band", missing=["Citywide"]):
        cc.read_prevalence(path, columns=columns)
    risks = cc.read_prevalence(path, columns=columns, missing=["Citywide"])
    assert risks.to_dict() == {"0-19": 0.01, "20-64": 0.05, "65+": 0.3}


# Advice that leads nowhere


def test_risks_with_ages_across_are_picked_by_row():
    path = written("Age,0-19,20-64,65+\nadmitted,0.01,0.05,0.3\ndied,0.001,0.004,0.08")
    with refused("ages run across", where={"Age": "admitted"}):
        cc.read_prevalence(path)
    risks = cc.read_prevalence(path, where={"Age": "died"})
    assert risks.to_dict() == {"0-19": 0.001, "20-64": 0.004, "65+": 0.08}


def test_labels_of_a_table_alongside_lead_to_naming_the_groups():
    path = written(",ifr,Age groups\n0-9,0.001,\n10-19,0.002,0-19\n20-64,0.01,\n65+,0.08,20+")
    with refused("lacks a label under 'Age groups'.*another column.*pandas", columns=...):
        cc.read_prevalence(path)
    risks = cc.read_prevalence(path, columns={"group": 0})
    assert risks.to_dict() == {"0-9": 0.001, "10-19": 0.002, "20-64": 0.01, "65+": 0.08}


def test_marks_in_figures_that_count_nobody_stop_no_read():
    rows = ["0 to 19 years,5,4,(X)", "20 to 64 years,9,8,112.5", "65 years and over,0,3,(X)"]
    path = written("\n".join(["age,male,female,sex ratio", *rows, "Median age,41.5,(X),(X)"]))
    assert cc.read_population(path).to_dict("list") == {"male": [5, 9, 0], "female": [4, 8, 3]}
    path = written("Town,Ages 0 to 19,Ages 20 to 64,Ages 65+,Age dependency ratio\nOria,9,17,3,71")
    assert cc.read_population(path).tolist() == [9, 17, 3]


def test_a_censored_number_is_to_be_replaced_and_not_called_missing():
    path = written("age,coverage (%)\n0-19,3.5\n20-64,60\n65+,\u226595")
    with refused("table.replace\\('\u226595', ...\\)"):
        cc.read_prevalence(path)
    close(cc.read_prevalence(pd.read_csv(path).replace("\u226595", "95")), [0.035, 0.6, 0.95])


def test_a_bad_cell_among_several_columns_names_the_others():
    path = written("age,log_risk,risk\n0-19,-9.2,0.0001\n20+,-3.0,0.05")
    with refused("is -9.2", columns={"value": "risk"}):
        cc.read_prevalence(path)
    close(cc.read_prevalence(path, columns={"value": "risk"}), [0.0001, 0.05])


def test_a_bad_cell_of_one_sex_is_no_reason_to_read_the_other_alone():
    with pytest.raises(cc.InputError, match="'<5'") as caught:
        cc.read_population(written("age,female,male\n0-19,<5,12\n20+,31,35"))
    assert not advises(caught.value, {"columns": ...})


def test_tables_of_fatality_read_or_name_their_columns():
    path = written("age,mean,2.5%,97.5%\n0-19,0.001,0,0.002\n20+,0.05,0.03,0.08")
    close(cc.read_prevalence(path), [0.001, 0.05])
    path = written("age,infections,deaths\n0-19,1000,1\n20+,4000,200")
    with refused("one count out of another", columns=...):
        cc.read_prevalence(path)
    columns = {"value": "deaths", "denominator": "infections"}
    close(cc.read_prevalence(path, columns=columns), [0.001, 0.05])


@pytest.mark.parametrize("ages", [("p_age", "c_age"), ("age_from", "age_to")])
def test_columns_in_pairs_are_axes_and_not_several_matrices(ages):
    strata = [(age, tier) for age in AGES for tier in (1, 2)]
    rows = [f"{a},{b},{v},{w},{1.5 + (v == w)}" for a, v in strata for b, w in strata]
    path = written("\n".join([",".join([*ages, "p_tier", "c_tier", "n"]), *rows]))
    columns = {"participant": [ages[0], "p_tier"], "contact": [ages[1], "c_tier"]}
    with refused("name", columns=columns):
        cc.read_matrix(path, [1] * 6)
    close(cc.read_matrix(path, [1] * 6, columns=columns).to_numpy()[0], [2.5, 1.5] * 3)


def test_a_label_that_repeats_names_the_column_that_tells_its_rows_apart():
    path = written("study_id,age,share\nA,0-19,0.1\nA,20+,0.2\nB,0-19,0.3\nB,20+,0.4")
    with refused("several tables", where={"study_id": "A"}):
        cc.read_prevalence(path)


def test_years_above_their_units_are_a_part_of_the_header():
    path = written(",2030,2031\nAge,no.,no.\nMEN,,\n0-19,5,6\n20+,9,8\nWOMEN,,\n0-19,4,7\n20+,2,3")
    with refused("differ by a date", columns={"value": "2031"}):
        cc.read_population(path)
    people = cc.read_population(path, columns={"value": "2031"})
    assert people.to_dict("list") == {"MEN": [6, 8], "WOMEN": [7, 3]}


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1.200E+03", "950"], [1200, 950]),
        (["1,200E+03", "950"], [1200, 950]),
        (["12.5 (10.1-14.0)", "80.0 [75.2, 84.9]"], [12.5, 80]),
    ],
)
def test_numbers_read_as_spreadsheets_and_papers_write_them(cells, numbers):
    close(cc.read_population(written("age;n\n0-19;{}\n20+;{}".format(*cells))), numbers)


def test_studies_with_bands_of_their_own_are_picked_apart():
    path = written("age,share,study\n0-19,0.1,A\n20-59,0.2,A\n0-19,0.3,B\n20-49,0.4,B")
    with refused("several tables", where={"study": "A"}):
        cc.read_prevalence(path)
    assert cc.read_prevalence(path, where={"study": "A"}).to_dict() == {"0-19": 0.1, "20-59": 0.2}


def test_overall_rates_and_a_mean_age_are_no_values():
    path = written("age,ifr,meanAge\n0-19,0.001,9.5\n20+,0.02,48\nOverall (Oria),0.015,39")
    assert cc.read_prevalence(path).to_dict() == {"0-19": 0.001, "20+": 0.02}


def test_the_account_of_closed_ages_has_no_open_band():
    reading = cc.describe_file(by_age([0, 10, 20, 30]), "population", open_ended=False)
    assert reading.result.index[-1] == "30-39"
    assert "30+" not in repr(reading)


def test_percent_signs_are_read_in_an_argument_too():
    base = cc.ContactMatrix(CONTACTS, [100, 300], ["0-19", "20+"])
    deaths = cc.outcomes(base, [1, 1], {"deaths": {"0-19": "0.5%", "20+": "2%"}})["deaths"]
    close(deaths.sum(), 0.5 + 6)


def test_an_infinite_count_has_no_rounding_and_raises_no_warning_of_numpys():
    assert sums._resolution(np.array([np.inf, 1e308, 5.0])) == 0
