"""A choice that nothing bears out is warned of, and the call that a message suggests works."""

import ast
import re
import warnings

import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, warned, written

ARGUMENT = r"\b([a-z_]+)=(\{.*?\}|\[.*?\]|'.*?'|True|False|\d+)"


def advice_of(read, path, **given):
    """Each argument that a call's one message suggests, in order."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((cc.InputError, cc.ContactWarning)) as caught:
            read(path, **given)
    pairs = re.findall(ARGUMENT, str(caught.value))
    return [{name: ast.literal_eval(value)} for name, value in pairs]


def rows(*lines):
    return "\n".join(lines)


REGIONS = rows("region,age,n", "A,0-19,11", "A,20+,47", "B,0-19,23", "B,20+,61")
DOSES = rows(
    "week,age,doses,population",
    *("2023-41,0-19,10,100", "2023-41,20+,60,300", "2023-42,0-19,25,100", "2023-42,20+,150,300"),
)


@pytest.mark.parametrize(
    ("text", "given", "which", "people"),
    [
        ("age,hills,coast\n0-19,70,40\n20+,200,110", {}, 0, [[70, 40], [200, 110]]),
        ("age,home,k\n0-19,a,7\n0-19,b,4\n20+,a,20\n20+,b,11", {}, 0, [[7, 4], [20, 11]]),
        ("0 70\n20 200\n65 50", {}, 0, [70, 200, 50]),
        ("age,n\n1,70\n2,200\n3,50", {}, 0, [70, 200, 50]),
        ("Sheet,Values\nage,k\n0-19,70\n20+,200", {}, 0, [70, 200]),
        ("age,n\n0-19,70\n20+,200\nunknown,5", {}, 0, [70, 200]),
        ("age,cases,population\n0-19,3,70\n20+,9,200", {}, 0, [70, 200]),
        ("age,n\n0-19,70\n20-64,200\n65+,50\n?!,x", {"missing": ["?!", "x"]}, None, [70, 200, 50]),
        (REGIONS, {}, 0, [11, 47]),
        (REGIONS, {}, 1, [[11, 23], [47, 61]]),
        (REGIONS, {"sum_over": "region"}, 0, [34, 108]),
        ("region,state,<20,20+\nN,a,1,10\nN,b,2,30\nS,c,7,50", {}, 0, [1, 10]),
        ("code,0-19,20+\nE1,11,47\nE2,23,61", {}, 0, [11, 47]),
        ("age,n,n\n0-19,70,1\n20+,200,2", {"columns": {"value": 1}}, None, [70, 200]),
        (";;n\n1.1.2011;0-19;5\n1.1.2011;20+;15\n1.1.2022;0-19;6\n1.1.2022;20+;17", {}, 0, [5, 15]),
        ("<5 2011,5+ 2011,<5 2021,5+ 2021\n1,20,3,40", {}, 0, [3, 40]),
        (
            "age,female,male,east,west\n0-19,50,52,30,72\n20-64,160,150,200,110\n65+,40,30,25,45",
            {},
            0,
            [[50, 52], [160, 150], [40, 30]],
        ),
        ('{"a": {"0-19": 70, "20+": 200}, "b": [[1, 2], [3, 4]]}', {}, 0, [70, 200]),
        ("age;n\n0-4;1.234\n5+;567", {}, 1, [1234, 567]),
    ],
)
def test_the_advice_for_a_population_gives_it_without_a_warning(text, given, which, people):
    path = written(text)
    advice = {} if which is None else advice_of(cc.read_population, path, **given)[which]
    close(cc.read_population(path, **given, **advice), people)


@pytest.mark.parametrize(
    ("text", "given", "shares"),
    [
        ("age,x\n0-19,25\n20+,50", {}, [0.25, 0.5]),
        ("age,x,population\n0-19,2.5,1000\n20+,5,1000", {}, [0.0025, 0.005]),
        ("age,x,population\n0-19,25,101\n20+,50,200", {}, [0.25, 0.5]),
        ("age_known,age_low,age_high,p\n1,17,29,25\n1,30,49,50", {}, [0.25, 0.5]),
        ("age,tested,n_positive,checked\n0-19,400,100,1\n20+,300,150,1", {}, [0.25, 0.5]),
        ("age,hits,p\n0-19,5,0.25\n20-64,0,0.5\n65+,1,0.1", {}, [0.25, 0.5, 0.1]),
        ("age,a (%),b per 1000\n0-19,25,3\n20+,50,4", {}, [0.25, 0.5]),
        ("age,dose,share\n0-19,a,0.9\n0-19,b,0.8\n20+,a,0.7\n20+,b,0.6", {}, [0.9, 0.7]),
        ("one 0-19,one 20+,two 0-19,two 20+\n0.9,0.7,0.8,0.6", {}, [0.9, 0.7]),
    ],
)
def test_the_advice_for_a_prevalence_gives_it_without_a_warning(text, given, shares):
    advice = advice_of(cc.read_prevalence, written(text), **given)[0]
    close(cc.read_prevalence("file.csv", **given, **advice), shares)


def test_a_denominator_that_repeats_is_not_added_up_in_silence():
    (advice,) = advice_of(cc.read_prevalence, written(DOSES), sum_over="week")
    close(cc.read_prevalence("file.csv", **advice), [0.25, 0.5])


def test_bare_numbers_on_a_matrix_are_pinned_down_by_groups():
    def read(path, **given):
        return cc.read_matrix(path, [100, 300], **given)

    (advice,) = advice_of(read, written(",5,18\n5,9,12\n18,4,15"))
    assert read("file.csv", **advice).strata.tolist() == ["5-17", "18+"]


def test_rates_that_would_give_millions_of_contacts_are_advised_to_take_shares():
    path = written(",0-19,20+\n0-19,36,16\n20+,16,20")
    with warned("population as shares"):
        cc.read_matrix(path, [1e6, 3e6])
    with warned("contacts a day on average, which is impossible"):
        cc.read_matrix(path, [1e6, 3e6], units="per-capita")
    close(cc.read_matrix(path, [0.25, 0.75], units="per-capita"), [[9, 12], [4, 15]])


def test_a_group_that_nobody_meets_is_named():
    with warned("nobody meets anyone in '20\\+'"):
        cc.read_matrix(written(",0-19,20+\n0-19,9,0\n20+,4,0"), [100, 300])


@pytest.mark.parametrize(
    "levels", ["female,male", "F,M", "yes,no", "vaccinated,unvaccinated", "TRUE,FALSE"]
)
def test_levels_with_unambiguous_names_need_no_other_witness(levels):
    reading = cc.describe_file(written(f"age,{levels}\n0-19,70,40\n20+,200,110"), "population")
    assert (len(reading.confirmed), reading.assumed) == (1, [])


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("age,a,b,c\n0-19,70,40,111\n20-64,200,110,313\n65+,50,35,86", "'c' is within 1.2%"),
        ("age,a,b\n0-19,250,25\n20-64,600,60\n65+,150,15", "'b' looks like 'a' as a share"),
        ("0.2\n0.3\n0.5\n5000", "all numbers but 5,000 add up to 1"),
        ("age,female,male\n0-19,70,\n20+,200,", "'male' is empty"),
        ("home,people\nnorth,about 300\nsouth,200\neast,150", "'about 300'"),
    ],
)
def test_evidence_against_a_reading_is_said_aloud(text, doubt):
    with warned(doubt):
        cc.read_population(written(text))


def test_regions_that_contain_others_count_once():
    people = {"a": (11, 47, 5), "b": (23, 61, 9), "c": (7, 30, 13), "d": (19, 83, 2)}
    people |= {"ab": (34, 108, 14), "cd": (26, 113, 15), "land": (60, 221, 29)}
    table = pd.DataFrame(people, pd.Index(["0-19", "20-64", "65+"], name="age"))
    table.rename_axis(columns="area").stack().rename("n").to_csv("areas.csv")
    close(cc.read_population("areas.csv", sum_over="area"), [60, 221, 29])


def test_a_wrong_total_is_refused():
    with refused("adds up to 142, and not to total=100"):
        cc.read_population(written(REGIONS), sum_over="region", total=100)


def test_a_long_table_without_its_empty_cells_has_nobody_there():
    with warned("such as '0-19' of 'F', and were taken to hold nobody"):
        people = cc.read_population(written("age,sex,n\n0-19,M,5\n20+,M,7\n20+,F,9"))
    assert people.to_dict("list") == {"M": [5, 7], "F": [0, 9]}


@pytest.mark.parametrize("oldest", [100, 999])
def test_a_row_for_all_ages_is_no_band(oldest):
    text = f"age_from,age_to,share\n16,49,0.4\n50,{oldest},0.8\n0,{oldest},0.5"
    with warned("which is for all ages"):
        assert cc.read_prevalence(written(text)).to_dict() == {"16-49": 0.4, "50+": 0.8}


def test_counts_are_not_offered_as_keys():
    text = rows("date,age,first_dose", "2021-03-01,0-19,0", "2021-03-01,20+,10")
    text = rows(text, "2021-03-02,0-19,0", "2021-03-02,20+,10", "2021-03-01,20+,7")
    assert advice_of(cc.read_prevalence, written(text))[0] == {"where": {"date": "2021-03-01"}}


def test_an_error_with_no_better_advice_shows_the_table_to_pass(base):
    with pytest.raises(cc.InputError) as caught:
        cc.read_population(written("age,n\nnone,here"))
    shape = re.search(r"pd\.Series\(.*?\)", str(caught.value))[0]
    matrix = cc.ContactMatrix(base.to_numpy(), eval(shape))
    assert matrix.population.to_dict() == {"0-19": 100, "20+": 300}


def test_numbered_footnotes_under_a_table_are_no_ages():
    lines = ["place,year,age,Value,mark", "Oria,2020,0-19,70,1", "Oria,2020,20+,200,1"]
    path = written(rows(*lines, "number,footnote", "1,From the census"))
    people = cc.read_population(path, columns={"value": "Value"})
    assert people.to_dict() == {"0-19": 70, "20+": 200}


def test_a_plain_band_beside_worded_ones_is_not_lost():
    text = rows("age,share", "50-59 (at risk),0.2", "60-74 (at risk),0.4", "75+,0.7")
    assert cc.read_prevalence(written(text)).tolist() == [0.2, 0.4, 0.7]


def test_a_small_count_under_a_header_with_an_age_is_no_age():
    bands = [f"{age}{age + 4}" for age in range(0, 30, 5)] + ["30PLUS"]
    header = [f"AGE{band}_{sex}" for band in bands for sex in ("MALE", "FEMALE")]
    people = cc.read_population(written(rows(",".join(header), ",".join(map(str, range(40, 54))))))
    assert people.index.tolist() == ["0-4", "5-9", "10-14", "15-19", "20-24", "25-29", "30+"]
    close(people["MALE"], range(40, 54, 2))


def test_the_row_numbers_of_pandas_are_no_values_however_many():
    table = pd.DataFrame({"age": range(50), "k": range(200, 150, -1)})
    close(cc.read_population(written(table.to_csv()), open_ended=True), table["k"])


def test_several_prevalences_are_not_mistaken_for_one_that_needs_a_cap():
    path = written("age,first %,second %\n0-19,40,30\n20+,102,90")
    advice = advice_of(cc.read_prevalence, path)[0]
    close(cc.read_prevalence(path, **advice), [0.3, 0.9])


def test_a_regions_latitude_does_not_hide_in_the_rounding_of_a_total():
    path = written(
        rows(
            "age,latitudine,uomini,donne,tutti",
            "0-19,41.9,510000,480000,990000",
            "20-64,41.9,1700000,1750000,3450000",
            "65+,41.9,550000,720000,1270000",
        )
    )
    with warned("left out 'latitudine'"):
        people = cc.read_population(path)
    assert people.sum().to_dict() == {"uomini": 2_760_000, "donne": 2_950_000}
    assert cc.read_population(path, **advice_of(cc.read_population, path)[0]).equals(people)


def test_a_small_column_that_is_no_part_of_an_exact_total_is_doubted():
    path = written(
        rows(
            "age,female,male,bmi,total",
            "0-19,510000,480000,19,990000",
            "20-64,1700000,1750000,26,3450000",
            "65+,550000,720000,27,1270000",
        )
    )
    people = cc.read_population(path, **advice_of(cc.read_population, path)[0])
    assert people.sum().to_dict() == {"female": 2_760_000, "male": 2_950_000}


def test_counts_that_recur_by_chance_are_not_offered_as_keys():
    lines = [
        f"{age}-{age + 4},{board},{sex},{101 + (age // 10) * 4 + k},1000"
        for age in range(0, 80, 5)
        for k, (board, sex) in enumerate([("A", "F"), ("A", "M"), ("B", "F"), ("B", "M")])
    ]
    path = written(rows("age,board,sex,first dose,population", *lines[:-1]))
    roles = {"value": "first dose", "denominator": "population"}
    advice = advice_of(cc.read_prevalence, path)
    assert advice == [{"where": {"board": "A", "sex": "F"}}, {"sum_over": ["board", "sex"]}]
    close(cc.read_prevalence(path, columns=roles, **advice[0])["10-14"], 0.105)
    with warned("absent"):
        close(cc.read_prevalence(path, columns=roles, **advice[1])["0-4"], 0.1025)


def test_a_row_that_is_no_age_can_be_dropped_as_the_error_advises():
    path = written(rows("age,coverage", "0 to 19,0.1", "20 and over,0.6", "Various,0.5"))
    base = cc.ContactMatrix([[4, 3], [1, 5]], [100, 300], ["0-19", "20+"])

    def people(path, **given):
        return cc.stratify(base, cc.Attribute("v", cc.read_prevalence(path, **given))).population

    close(people(path, **advice_of(people, path)[0]), [90, 10, 120, 180])


def test_rates_that_are_not_symmetric_are_told_by_their_size():
    path = written(",0-19,20+\n0-19,9e-6,4e-6\n20+,4.2e-6,5e-6")
    with warned("only 1e-05 contacts a day.*units='per-capita'"):
        cc.read_matrix(path, [1e6, 3e6])
    close(cc.read_matrix(path, [1e6, 3e6], units="per-capita"), [[9, 12], [4.2, 15]])
