import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, warned, written

PEOPLE = {"0-4": 1200, "5-9": 35000, "10+": 400}
BY_SEX = {"F": {"0-4": 10, "5-9": 30, "10+": 50}, "M": {"0-4": 20, "5-9": 40, "10+": 60}}


@pytest.mark.parametrize(
    "text",
    [
        "age,population\n0-4,1200\n5-9,35000\n10+,400",
        "0.000,1200.000\n5.000,35000.000\n10.000,400.000",
        "group_name,value\n10+,400\n0-4,1200\n5-9,35000",
        '"","lower.age.limit","population"\n"1",0,1200\n"2",5,35000\n"3",10,400',
        'Age,People\n0-4,"1,200"\n5-9,"35,000"\n10+,400\nTotal,"36,600"',
        "Alter;Anzahl\n0-4;1.200\n5-9;35.000\n10+;400",
        "age\tn\n0-4\t1\u202f200\n5-9\t35 000\n10+\t400",
        "Census\nYear,2020\nage,count\nAll ages,36600\n0-4,1200\n5-9,35000\n10+,400\nSource: us",
        "country,year,age,population,percent\nTD,2020,0-4,1200,3.3\nTD,2020,5-9,35000,95.6\n"
        "TD,2020,10+,400,1.1",
        "age_start,age_end,pop\n0,4,1200\n5,9,35000\n10,120,400",
        "age,Total\n0-4,1200\n5-9,35000\n10+,400",
        "0-4,5-9,10+\n1200,35000,400",
        "0,5,10\n1200,35000,400",
        "country,year,Total,age0,age5,age10\nChad,2020,36600,1200,35000,400",
    ],
)
def test_every_layout_gives_the_same_population(text):
    assert list(cc.read_population(written(text)).items()) == list(PEOPLE.items())


@pytest.mark.parametrize(
    "text",
    [
        "age,F,M\n0-4,10,20\n5-9,30,40\n10+,50,60",
        "Age,F,M,Total\n0,10,20,30\n5,30,40,70\n10,50,60,110\nTotal,90,120,210",
        "age,population,F,M\n0-4,30,10,20\n5-9,70,30,40\n10+,110,50,60",
        "sex,age,n\nF,0-4,10\nF,5-9,30\nF,10+,50\nM,10+,60\nM,0-4,20\nM,5-9,40\nBoth,0-4,30",
        "sex,0-4,5-9,10+\nF,10,30,50\nM,20,40,60\nTotal,30,70,110",
        ",0,5,10\nF,10,30,50\nM,20,40,60",
        '"F" "M"\n"0-4" 10 20\n"5-9" 30 40\n"10+" 50 60',
    ],
)
def test_levels_become_columns(text):
    assert cc.read_population(written(text)).to_dict() == BY_SEX


@pytest.mark.parametrize("text", ["100\n300", "population\n100\n300", "100,300"])
def test_bare_numbers_have_no_labels(text, base):
    people = cc.read_population(written(text))
    assert cc.ContactMatrix(base.to_frame(), people) == base


@pytest.mark.parametrize(
    "text", ["group,n\nold,300\nyoung,100", "old,young\n300,100", "old,300\nyoung,100"]
)
def test_groups_need_not_be_ages(text):
    assert cc.read_population(written(text)).to_dict() == {"young": 100, "old": 300}


@pytest.mark.parametrize(
    "text",
    [
        '"Region, country or area *",year,age0,age5\nChad,2020,1,2\nPeru,2020,3,4',
        "country,age,n\nChad,0-4,1\nChad,5+,2\nPeru,0-4,3\nPeru,5+,4",
    ],
)
def test_countries_are_picked_and_never_summed(text):
    assert cc.read_population(written(text), where={"country": "Peru"}).tolist() == [3, 4]
    with refused("several tables.*where="):
        cc.read_population("file.csv")
    assert list(cc.read_population("file.csv", columns={"level": "country"})) == ["Chad", "Peru"]


@pytest.mark.filterwarnings("ignore:.*nothing confirms that .* are levels")
@pytest.mark.parametrize("levels", ["no,yes", "N,Y", "low,medium,high", "city,countryside"])
def test_no_level_is_taken_for_something_else(levels):
    rows = [f"{age}{f',{n}' * len(levels.split(','))}" for age, n in (("0-4", 7), ("5+", 9))]
    assert ",".join(cc.read_population(written("\n".join([f"age,{levels}", *rows])))) == levels


def test_years_are_not_levels():
    path = written("age,2019,2020\n0-4,11,12\n5+,21,22")
    with refused("any of the columns '2019', '2020'"):
        cc.read_population(path)
    assert cc.read_population(path, columns={"value": 2020}).tolist() == [12, 22]


def test_two_kinds_of_level_give_two_axes():
    rows = [f"{a},{s},{e},1" for a in ("0-4", "5+") for s in "FM" for e in "xy"]
    table = cc.read_population(written("\n".join(["age,sex,ethnicity,n", *rows])))
    assert (table.index.names, table.columns.name, table.shape) == (
        ["age", "sex"],
        "ethnicity",
        (4, 2),
    )


def test_levels_that_miss_their_total_warn():
    with warned("do not add up to 'Total'"):
        cc.read_population(written("age,a,b,Total\n0-4,60,70,100\n5+,50,80,100"))


def test_an_ambiguous_number_is_never_guessed_in_silence():
    path = written("age;n\n0-4;1.234\n5+;567")
    with refused("'1.234' in row 2, column 2 could have.*decimal="):
        cc.read_population(path)
    assert cc.read_population(path, decimal=",").tolist() == [1234, 567]
    assert cc.read_population(path, decimal=".").tolist() == [1.234, 567]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,n\n0-4,#DIV/0!\n5-9,3\n10+,4", "row 2, column 2 is not a number"),
        ("age,n\n0-4,many\n5-9,3\n10+,4", "row 2, column 2 is not a number"),
        ("age,n\n0-4,1\n5-9,3\n10+,", "population of '10\\+' is missing"),
        ("age,n\n0-4,1\n5+,-3", "population of '5\\+' is -3"),
        ("age,n\n0-4,1\n0-4,3", "duplicate label '0-4'"),
        ("age,n\n0-4,108,651\n5+,128,754", "any of the columns"),
    ],
)
def test_a_bad_population_names_its_place(text, message):
    with refused(message):
        cc.read_population(written(text))


@pytest.mark.parametrize(
    "text",
    [
        "age_band,coverage\n0-4,0\n5-11,0.015\n12+,0.8",
        "age,coverage\n0-4,0\n5-11,1.5\n12+,80",
        "age;coverage\n0-4;0 %\n5-11;1,5 %\n12+;80 %",
        "age,n,coverage,lower,upper\n0-4,500,0,0,0\n5-11,600,0.015,0.01,0.02\n12+,700,0.8,0.7,0.9",
        "0-4,5-11,12+\n0,0.015,0.8",
    ],
)
def test_shares_and_percent_give_the_same_prevalence(text):
    found = cc.read_prevalence(written(text))
    assert found.index.tolist() == ["0-4", "5-11", "12+"]
    close(found, [0, 0.015, 0.8])


def test_small_percentages_need_a_mark_or_the_argument():
    with warned("says percent, but no number is above 1"):
        close(cc.read_prevalence(written("age,prevalence (%)\n0-4,0.5\n5+,0.9")), [0.005, 0.009])
    close(cc.read_prevalence(written("age,p\n0-4,0.5\n5+,1.5"), percent=True), [0.005, 0.015])


@pytest.mark.parametrize("values", [(0.5, 0.9, 1.02), (50, 90, 102), (0.5, 0.9, 78)])
def test_prevalence_over_100_percent_names_the_band(values):
    with refused("prevalence of '80\\+' is .*over 100%"):
        cc.read_prevalence(written("age,p\n0-4,{}\n5-79,{}\n80+,{}".format(*values)))


def test_shares_by_level_must_sum_to_one_but_for_rounding():
    found = cc.read_prevalence(written("age,a,b,c\n0-4,33.3,33.3,33.3\n5+,50,25,25"))
    assert isinstance(found, pd.DataFrame)
    close(found, [[1 / 3] * 3, [0.5, 0.25, 0.25]])
    with refused("sum to 170%.*columns="):
        cc.read_prevalence(written("age,dose 1,dose 2\n0-4,90,80\n5+,95,90"))


@pytest.mark.parametrize("spoilt", ["#DIV/0!", "about 12000"])
@pytest.mark.parametrize(("ages", "count"), [(["0-4", "5-9", "10+"], 30500), ([0, 5, 10], 30)])
def test_a_spoilt_first_row_is_not_taken_for_the_header(spoilt, ages, count):
    text = f"age,a,b\n{ages[0]},{spoilt},{count}\n{ages[1]},1300,31250\n{ages[2]},950,29000\n"
    with refused("in row 2, column 2 is not a number"):
        cc.read_population(written(text))
