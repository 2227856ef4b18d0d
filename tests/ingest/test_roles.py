"""Every column and row of a table by group has a role, and the scale comes from evidence."""

import ast
import re
import unicodedata

import openpyxl
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, warned, written


def advised(call, path, **given):
    """What a reader returns once it is given the argument that its error suggests."""
    with pytest.raises(cc.InputError) as caught:
        call(path, **given)
    name, value = re.search(r"(\w+)=(\{.*?\}|\[.*?\]|'.*?'|True)", str(caught.value)).groups()
    return call(path, **given, **{name: ast.literal_eval(value)})


@pytest.mark.parametrize(
    ("text", "shares"),
    [
        ("age,doses_per_hundred\n0-39,0.3\n40+,0.9", [0.003, 0.009]),
        ('age,"cases per 1,000"\n0-39,30\n40+,250', [0.03, 0.25]),
        ("age,rate per 100k\n0-39,30\n40+,250", [0.0003, 0.0025]),
        ("age,positive,tested\n0-39,10,40\n40+,30,50", [0.25, 0.6]),
        ("age,vaccinated,population\n0-39,1000,4000\n40+,3000,5000", [0.25, 0.6]),
        ("age,vaccinated,n,coverage\n0-39,10,40,0.25\n40+,30,50,0.6", [0.25, 0.6]),
    ],
)
def test_the_scale_comes_from_the_header_or_a_denominator(text, shares):
    close(cc.read_prevalence(written(text)), shares)


def test_a_cell_that_a_spreadsheet_shows_as_percent_is_divided_once():
    book = openpyxl.Workbook()
    for row in (["age", "Uptake (%)"], ["0-39", 0.35], ["40+", 0.9]):
        book.active.append(row)
    book.active["B2"].number_format = book.active["B3"].number_format = "0.0%"
    book.save("uptake.xlsx")
    close(cc.read_prevalence("uptake.xlsx"), [0.35, 0.9])


def test_a_header_that_disagrees_with_the_values_is_settled_by_either_advice():
    path = written("age,percent\n0-39,0.3\n40+,0.9")
    with warned("percent=True if that is right, and percent=False if not"):
        cc.read_prevalence(path)
    close(cc.read_prevalence(path, percent=True), [0.003, 0.009])
    close(cc.read_prevalence(path, percent=False), [0.3, 0.9])


def test_two_bounds_make_one_band():
    found = cc.read_prevalence(written("age_from,age_to,share\n0,4,0.1\n12,49,0.8\n50,74,0.6"))
    assert found.to_dict() == {"0-4": 0.1, "12-49": 0.8, "50-74": 0.6}


@pytest.mark.parametrize(
    "text",
    [
        "age,kingdom,hills,coast\n0-19,110,70,40\n20-64,310,200,110\n65+,85,50,35",
        "age,hills,coast,x\n0-19,70,40,110\n20-64,200,110,310\n65+,50,35,85\nall,320,185,505",
        "age,men,women\n0-19,70,40\n20-64,200,110\n65+,50,35\n999,320,185",
        "age,men,women\n0-19,70,40\n0-64,270,150\n20-64,200,110\n65+,50,35",
    ],
)
def test_a_sum_of_others_is_a_total_whatever_its_name(text):
    found = cc.read_population(written(text))
    assert found.to_numpy().T.tolist() == [[70, 200, 50], [40, 110, 35]]


def test_the_reading_names_columns_as_the_file_has_them():
    reading = cc.describe_file(written("0 51 48 99\n20 150 152 302\n40 30 45 75"), "population")
    assert reading.roles == {0: "group", 1: "value", 2: "value", 3: "total"}
    assert "3, the sum of 1, 2" in str(reading)
    assert cc.read_population("file.csv", columns={"value": 3}).tolist() == [99, 302, 75]


def test_numbers_with_no_role_are_left_out_with_a_warning():
    text = "age,first dose,population\n0-19,31,60\n20+,190,250"
    with warned("left out the numbers in 'first dose'"):
        assert cc.read_population(written(text)).tolist() == [60, 250]


@pytest.mark.parametrize(
    ("text", "people"),
    [
        ("age,pop 2011,pop 2022\n0-19,5,6\n20+,15,17", [6, 17]),
        ("year,age,n\n2011,0-19,5\n2011,20+,15\n2022,0-19,6\n2022,20+,17", [5, 15]),
        (";;n\n1.1.2011;0-19;5\n1.1.2011;20+;15\n1.1.2022;0-19;6\n1.1.2022;20+;17", [5, 15]),
        ("country,0-19,20+\nChad,5,15\nPeru,6,17", [5, 15]),
    ],
)
def test_the_advice_for_a_population_works(text, people):
    assert advised(cc.read_population, written(text)).tolist() == people


def test_regions_are_picked_summed_or_taken_as_levels_on_request():
    rows = [f"0{k},{age},{k * n}" for k in (1, 2, 4) for age, n in (("0-19", 10), ("20+", 31))]
    path = written("\n".join(["fips,age,population", *rows]))
    with refused("columns={'level': 'fips'}.*sum_over='fips'"):
        cc.read_population(path)
    assert list(cc.read_population(path, columns={"level": "fips"})) == ["01", "02", "04"]
    assert cc.read_population(path, sum_over="fips", total=287).tolist() == [70, 217]
    some = {"fips": ["01", "04"]}
    assert cc.read_population(path, where=some, sum_over="fips").tolist() == [50, 155]


def test_the_advice_for_a_prevalence_works():
    assert advised(cc.read_prevalence, written("age,p\n0-64,80%\n65+,103%")).tolist() == [0.8, 1]
    two = written("age,dose 1,dose 2\n0-4,90%,80%\n5+,95%,90%")
    assert advised(cc.read_prevalence, two).tolist() == [0.9, 0.95]
    base, path = cc.ContactMatrix([[9, 12], [4, 15]], [1, 3], ["0-19", "20+"]), "adults.csv"
    with refused("uncovered=0"):
        cc.stratify(base, cc.Attribute("v", cc.read_prevalence(written("age,p\n20+,80%", path))))
    assert cc.read_prevalence(path, uncovered=0).to_dict() == {"0-19": 0, "20+": 0.8}


def test_the_advice_for_a_matrix_works():
    def read(path, **given):
        return cc.read_matrix(path, [100, 300], **given)

    cells = ("<15,<15,9", "<15,15+,12", "15+,<15,4", "15+,15+,15")
    rows = [f"{setting},{cell}" for setting in ("home", "work") for cell in cells]
    stacked = written("\n".join(["setting,age_from,age_to,contacts", *rows]))
    close(advised(read, stacked), [[9, 12], [4, 15]])
    close(advised(read, written(",0-19,20+\n0-19,9,NA\n20+,4,15")), [[9, 12], [4, 15]])
    close(
        advised(read, written('{"a": [[9, 12], [4, 15]], "b": [[1, 3], [1, 5]]}')),
        [[9, 12], [4, 15]],
    )
    with warned("groups replaces"):
        close(advised(read, written(",young,odl\nyoung,9,12\nold,4,15")), [[9, 12], [4, 15]])


def test_a_withheld_count_is_named():
    with refused("'<5' in row 2, column 3"):
        cc.read_population(written("age,a,b\n0-19,100,<5\n20-64,300,60\n65+,30,<5"))


def test_the_one_label_that_is_no_age_is_singled_out():
    with warned("'seniors' is no age band", missing=["seniors"]):
        people = cc.read_population(written("age,n\n0-9,50\n10-19,50\n20-64,250\nseniors,60"))
    with refused("'seniors'"):
        cc.ContactMatrix([[9, 12], [4, 15]], people, ["0-19", "20+"])


def test_a_level_is_one_however_it_is_cased_or_composed():
    split = unicodedata.normalize("NFD", "Québec")
    text = f"age,home,n\n0-19,Québec,3\n0-19,REST,7\n20+,{split},5\n20+,rest,32"
    assert cc.read_population(written(text)).to_dict("list") == {"Québec": [3, 5], "REST": [7, 32]}


@pytest.mark.parametrize(
    ("labels", "bands"),
    [
        (["unter 1 Jahr", "1-Jährige", "2 Jahre und mehr"], ["0", "1", "2+"]),
        (["Less than 1 year", "1 year", "2 years or over"], ["0", "1", "2+"]),
        (["[0;15[", "[15;60[", "[60; 120["], ["0-14", "15-59", "60+"]),
        (["<6mo", "6-11mo", "1+y"], ["0-5m", "6-11m", "1+"]),
        (["0-5 weeks", "6-51 weeks", "1+ years"], ["0-5w", "6-51w", "1+"]),
        (["Y1: 0-14", "Y2: 15-59", "Y3: 60 and over"], ["0-14", "15-59", "60+"]),
    ],
)
def test_spellings_of_age(labels, bands):
    rows = [f"{label}\t{n}" for label, n in zip(labels, (11, 23, 47), strict=True)]
    assert cc.read_population(written("\n".join(["age\tn", *rows]))).index.tolist() == bands


def test_months_join_years():
    coverage = cc.read_prevalence(written("age (months),share\n0-5,0.1\n6-11,0.5\n12+,0.9"))
    base = cc.ContactMatrix([[1, 99], [1, 120]], [100, 9900], ["0", "1+"])
    with warned("'0' had to be split"):
        close(cc.stratify(base, cc.Attribute("v", coverage)).population, [70, 30, 990, 8910])


def test_the_axis_can_be_named_and_lower_bounds_become_bands():
    path = written("9,12\n4,15")
    assert cc.read_matrix(path, [1, 3], groups=["F", "M"], axis="sex").axes == ("sex",)
    assert cc.read_matrix(path, [1, 3], groups=range(0, 10, 5)).strata.tolist() == ["0-4", "5+"]


def test_a_country_says_which_edition_it_is():
    assert "2017" in cc.country("Japan").source
    assert "2021" in repr(cc.country("Kenya"))


def test_a_level_may_be_called_none():
    text = "age,dose,n\n0-19,none,30\n0-19,full,7\n20+,none,5\n20+,full,32"
    assert list(cc.read_population(written(text), columns={"level": "dose"})) == ["none", "full"]
    assert list(cc.read_population(written(text.replace("dose", "status")))) == ["none", "full"]


def test_a_stranger_beside_the_sexes_is_no_level():
    text = "age,female,male,cars\n0-19,50,52,7\n20-64,160,150,90\n65+,40,30,25"
    with warned("left out the numbers in 'cars'"):
        assert list(cc.read_population(written(text))) == ["female", "male"]
    assert cc.read_population(written(text.replace("cars", "diverse"))).shape == (3, 3)
