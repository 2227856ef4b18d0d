"""A DataFrame, a Series, a mapping and a file follow the same rules, in every argument."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

import cvxcontact as cc
from tests.helpers import close, refused, run_r, warned, written

CONTACTS, AGES = [[9, 12], [4, 15]], ["0-19", "20+"]
BY_SEX = {"female": {"0-19": 40, "20+": 160}, "male": {"0-19": 60, "20+": 140}}


@pytest.fixture
def by_age():
    return cc.ContactMatrix(CONTACTS, [100, 300], AGES)


@pytest.mark.parametrize(
    "text",
    [
        "lower.age.limit,population\n0,100\n20,300",
        "age_from,age_to,people\n0,19,100\n20,120,300",
        "age,female,male,Total\n0-19,40,60,100\n20+,160,140,300\nTotal,200,200,400",
        "year,age,sex,n\n2020,0-19,F,40\n2020,0-19,M,60\n2020,20+,F,160\n2020,20+,M,140",
        "0-19,20+\n100,300",
    ],
)
def test_a_data_frame_gives_the_population_that_its_file_does(text, by_age):
    frame = pd.read_csv(io.StringIO(text))
    assert cc.ContactMatrix(CONTACTS, frame, AGES) == by_age
    assert cc.read_matrix(by_age.to_frame(), written(text)) == by_age
    close(by_age.reweight(frame), CONTACTS)
    assert cc.read_population(frame).equals(cc.read_population("file.csv"))


def test_a_total_in_a_mapping_is_left_out(by_age):
    assert cc.ContactMatrix(CONTACTS, {"0-19": 100, "20+": 300, "Total": 400}, AGES) == by_age


def test_a_data_frame_of_counts_and_denominators_is_a_prevalence(by_age):
    frame = pd.DataFrame({"age": AGES, "vaccinated": [200, 1800], "population": [1000, 3000]})
    close(cc.stratify(by_age, cc.Attribute("v", frame)).population, [80, 20, 120, 180])


def test_lower_bounds_start_bands_in_every_argument():
    base = cc.ContactMatrix(
        np.eye(6) + 1, [1] * 6, ["0-4", "5-9", "10-14", "15-19", "20-24", "25+"]
    )
    bounds, each = pd.Series([0.1, 0.5, 0.8], [0, 10, 20]), np.repeat([0.1, 0.5, 0.8], 2)
    close(base.scaled(bounds), base.scaled(each).to_numpy())
    for argument, factors in (("susceptibility", each), ("immune", 1 - each)):
        largest = np.linalg.eigvals(factors[:, None] * base.to_numpy()).real.max()
        close(cc.reproduction_number(base, 1, 1, **{argument: bounds}), largest)


@pytest.mark.parametrize("eligible", [[0, 1], [False, True], np.array([0.0, 1.0])])
def test_a_number_for_each_group_is_its_eligible_share(by_age, eligible):
    coverage = cc.critical_coverage(by_age, r0=1.2, eligible=eligible)
    close(coverage, cc.critical_coverage(by_age, r0=1.2, eligible=["20+"]))


def test_scalars_of_other_packages_and_whole_floats_are_numbers(base, vaccinated, matrix):
    attribute = cc.Attribute("vaccinated", [0.5, 0.8], np.array(0.5))
    assert cc.stratify(base, attribute) == matrix
    as_floats = cc.sample(base, vaccinated, draws=2.0, seed=np.float64(1))
    assert as_floats[1] == cc.sample(base, vaccinated, draws=2, seed=1)[1]


def test_one_set_of_shares_holds_for_all_groups(base):
    for attribute in (
        cc.Attribute("kind", [0.2, 0.3, 0.5], levels=["a", "b", "c"]),
        cc.Attribute.from_counts("kind", {"a": 2, "b": 3, "c": 5}),
    ):
        close(cc.stratify(base, attribute).population, [20, 30, 50, 60, 90, 150])
    with refused(r"pass levels=\['a', 'b'\]"):
        cc.Attribute("kind", 0.8, activity={"a": 1, "b": 2})
    assert cc.Attribute("kind", 0.8, activity={"a": 1, "b": 2}, levels=["a", "b"]).levels == (
        "a",
        "b",
    )
    attribute = cc.Attribute(
        "kind", {"a": 0.2, "b": 0.8}, activity={"a": 1, "b": 2}, levels=["a", "b"]
    )
    close(cc.stratify(base, attribute).population, [20, 80, 60, 240])


def test_flattened_labels_and_four_dimensions_give_two_axes(matrix):
    labels = ["[0,20):F", "[0,20):M", "[20,Inf):F", "[20,Inf):M"]
    cells, people, axes = matrix.to_numpy(), matrix.population.to_numpy(), ["age", "sex"]
    pd.DataFrame(cells, labels, labels).to_csv("flat.csv")
    for read in (
        cc.read_matrix("flat.csv", people),
        cc.ContactMatrix(pd.DataFrame(cells, labels, labels), people),
        cc.ContactMatrix(cells, people, labels, axis=axes),
        cc.ContactMatrix(cells.reshape(2, 2, 2, 2), people, [AGES, ["F", "M"]], axis=axes),
    ):
        assert read.axes == ("age", "sex")
        assert read.strata.tolist() == [(age, sex) for age in AGES for sex in "FM"]
        close(read, cells)


@pytest.mark.parametrize(
    "text",
    [
        "Id,Count!!female!!Under 20 years,Count!!female!!20 years and over,"
        "Count!!male!!Under 20 years,Count!!male!!20 years and over\nA,40,160,60,140",
        'Series,value\n"People ages 00-19, female",40\n"People ages 00-19, male",60\n'
        '"People ages 20 and above, female",160\n"People ages 20 and above, male",140',
        "age,people\nfemale,\n0-19,40\n20+,160\nmale,\n0-19,60\n20+,140",
        "sex,AGE5P,n\nfemale,0_19,40\nfemale,20+,160\nmale,0_19,60\nmale,20+,140",
    ],
)
def test_what_varies_beside_an_age_is_the_level(text):
    assert cc.read_population(written(text)).to_dict() == BY_SEX


def test_a_files_own_word_for_unknown_is_named_and_then_taken():
    path = written(",0-19,20+\n0-19,9,keine Angabe\n20+,4,15")
    with refused("missing='keine Angabe'"):
        cc.read_matrix(path, [100, 300])
    close(cc.read_matrix(path, [100, 300], missing="keine Angabe", fill_missing=True), CONTACTS)


def test_a_long_table_with_its_own_names_can_have_two_axes(matrix):
    strata = [f"{age},{rich}" for age in AGES for rich in ("poor", "rich")]
    pairs = [f"{a},{b}" for a in strata for b in strata]
    lines = [
        f"{pair},{n!r}" for pair, n in zip(pairs, matrix.to_numpy().ravel().tolist(), strict=True)
    ]
    path = written("\n".join(["p_age,p_wealth,c_age,c_wealth,n", *lines]))
    columns = {"participant": ["p_age", "p_wealth"], "contact": ["c_age", "c_wealth"]}
    read = cc.read_matrix(
        path, matrix.population.to_numpy(), columns=columns, axis=["age", "wealth"]
    )
    assert read.axes == ("age", "wealth")
    close(read, matrix.to_numpy())


def test_an_r_matrix_may_have_names_on_one_side_only(by_age):
    run_r('saveRDS(matrix(c(9, 4, 12, 15), 2, dimnames=list(age=c("0-19", "20+"), NULL)), "m.rds")')
    assert cc.read_matrix("m.rds", [100, 300]) == by_age


def test_a_matlab_file_with_a_damaged_type_is_refused():
    scipy.io.savemat("m.mat", {"m": np.array(CONTACTS, float)})
    data = bytearray(Path("m.mat").read_bytes())
    data[176] = 0  # the type of the numbers
    Path("m.mat").write_bytes(data)
    with refused("MATLAB file"):
        cc.read_matrix("m.mat", [100, 300])


def test_no_label_is_written_as_a_formula():
    matrix = cc.ContactMatrix(CONTACTS, [100, 300], ["=1+1", "@x"], axis="kind")
    cc.write_matrix(matrix, "out.csv")
    cells = pd.read_csv("out.csv", header=None, dtype=str).to_numpy().ravel()
    assert not [cell for cell in cells if str(cell).startswith(("=", "@"))]
    assert cc.read_matrix("out.csv") == matrix


def test_an_epidemic_too_large_for_memory_is_refused_at_once(base, monkeypatch):
    monkeypatch.setattr("cvxcontact._epidemics.equations._MOST_BYTES", 1000)
    with refused("use final_size and reproduction_number"):
        cc.simulate_sir(base, 0.02, 0.2)


def test_a_key_that_could_be_one_group_or_a_bound_is_said_aloud():
    base = cc.ContactMatrix(np.eye(4) + 1, [1] * 4, ["0-9", "10-19", "20-29", "30+"])
    with warned("the key 10 was taken for the group '10-19' alone"):
        close(base.scaled({10: 0.25}), base.scaled({"10-19": 0.25}).to_numpy())


THREE_AGES = ["0-19", "20-64", "65+"]


@pytest.mark.parametrize(
    ("columns", "index", "cause"),
    [
        ({"lower": [0, 20, 65], "k": [70, 200, 50]}, None, "'lower' looks like ages"),
        ({"k": [70, 200, 50], "id": [1, 2, 3]}, THREE_AGES, "'id' seems to number the rows"),
        ({2019: [70, 200, 50], 2020: [71, 204, 53]}, THREE_AGES, "differ by a date"),
    ],
)
def test_columns_that_are_no_levels_are_not_added_up_in_silence(columns, index, cause):
    with pytest.warns(cc.ContactWarning, match=cause):
        cc.ContactMatrix(np.eye(3), pd.DataFrame(columns, index), THREE_AGES)


def test_a_mapping_of_columns_is_read_as_its_data_frame_is(by_age):
    assert cc.ContactMatrix(CONTACTS, {"age": [0, 20], "people": [100, 300]}, AGES) == by_age


@pytest.mark.parametrize("name", ["agent", "size", "population"])
def test_a_level_may_have_a_name_that_a_file_gives_to_other_things(name):
    table = pd.DataFrame({name: [10, 30], "rest": [90, 270]}, AGES)
    with pytest.warns(cc.ContactWarning, match="were taken as levels"):
        close(cc.Attribute.from_counts("e", table).prevalence[name], [0.1, 0.1])


def test_head_counts_may_be_as_groupby_leaves_them():
    people = pd.DataFrame(BY_SEX).rename_axis(index="age", columns="sex").unstack()
    close(cc.Attribute.from_counts("sex", people).prevalence["male"], [0.6, 140 / 300])


@pytest.mark.parametrize(
    ("shares", "known"),
    [
        ({"a": 0.2, "b": 0.3, "c": 0.5}, {"activity": {"c": 1, "b": 2, "a": 1}}),
        ({"a": 0.2, "b": 0.3, "c": 0.5}, {"homophily": cc.ByLevel({"a": 0.1})}),
        ([0.2, 0.3, 0.5], {"activity": [1, 2, 1]}),
        ([0.2, 0.3, 0.5], {"activity": [[1, 2, 1], [1, 1, 1]]}),
        ([0.2, 0.3, 0.5], {"mixing": [[2, 1.5, 2.5], [1, 3, 2.5], [1, 1.5, 4]]}),
    ],
)
def test_one_set_of_shares_serves_all_groups_beside_what_is_known_by_level(shares, known, by_age):
    matrix = cc.stratify(by_age, cc.Attribute("e", shares, **known))
    close(matrix.population, [20, 30, 50, 60, 90, 150])


def test_a_prevalence_by_group_that_sums_to_one_stays_binary():
    homophily = cc.ByGroup({"north": 0.1, "south": 0.2})
    assert cc.Attribute("v", {"north": 0.3, "south": 0.7}, homophily).levels == (False, True)


def test_two_shares_beside_a_list_of_activities_need_their_levels_named(by_age):
    shares = {"a": 0.3, "b": 0.7}
    with refused(r"pass levels=\['a', 'b'\]"):
        cc.stratify(by_age, cc.Attribute("e", shares, activity=[1, 2]))
    matrix = cc.stratify(by_age, cc.Attribute("e", shares, activity=[1, 2], levels=["a", "b"]))
    close(matrix.population, [30, 70, 90, 210])


NATIONS = pd.DataFrame(
    {"north": [11, 47, 23], "south": [31, 59, 17], "isles": [7, 13, 5]}, ["0-9", "10-19", "20+"]
).assign(mainland=[42, 106, 40], union=[49, 119, 45])


def test_a_data_frame_loses_nested_totals_as_a_file_does(by_age):
    with warned("'mainland', 'union', which others add up to"):
        close(by_age.reweight(NATIONS).population, [168, 45])


def test_a_data_frames_column_that_sums_some_others_is_doubted(by_age):
    with warned("others add up to 'mainland'"):
        by_age.reweight(NATIONS.drop(columns="union"))
