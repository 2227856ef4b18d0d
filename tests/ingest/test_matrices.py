"""Each layout in which matrices are published, on a small file of our own."""

import datetime
import gzip
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata

import cvxcontact as cc
from cvxcontact._ingest.cells import size
from tests.helpers import close, refused, warned, written

AGES, PEOPLE = ["0-4", "5-9", "10+"], [100, 200, 400]
CONTACTS = [[1.5, 2, 6], [1, 4.25, 3], [1.5, 1.5, 8]]
ROWS = "0-4,1.5,2,6\n5-9,1,4.25,3\n10+,1.5,1.5,8\n"
FLIPPED = "0-4,1.5,1,1.5\n5-9,2,4.25,1.5\n10+,6,3,8\n"
WIDE = "age,0-4,5-9,10+\n" + ROWS
BARE = "1.5,2,6\n1,4.25,3\n1.5,1.5,8\n"
EXPECTED = cc.ContactMatrix(CONTACTS, PEOPLE, AGES)


def long(header, prefix="", ages=AGES, factor=1):
    cells = [(i, j) for j in (2, 0, 1) for i in (2, 0, 1)]
    return header + "".join(
        f"{prefix}{ages[i]},{ages[j]},{CONTACTS[i][j] * factor}\n" for i, j in cells
    )


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


LAYOUTS = {
    "both sides": WIDE,
    "blank corner": ",0-4,5-9,10+\n" + ROWS,
    "header only": "0-4,5-9,10+\n" + BARE,
    "row labels only": ROWS,
    "lower bounds": ",0,5,10\n0,1.5,2,6\n5,1,4.25,3\n10,1.5,1.5,8\n",
    "lower bounds as header": "0,5,10\n" + BARE,
    "lower bounds as row labels": "0,1.5,2,6\n5,1,4.25,3\n10,1.5,1.5,8\n",
    "bounds over bands": "age,0,5,10\n" + ROWS,
    "in text order": "age,0-4,10+,5-9\n10+,1.5,8,1.5\n5-9,1,3,4.25\n0-4,1.5,6,2\n",
    "mangled by R": '"","X0.4","X5.9","X10."\n' + ROWS,
    "numbered by R": '"","0-4","5-9","10+"\n"1",1.5,2,6\n"2",1,4.25,3\n"3",1.5,1.5,8\n',
    "placeholder header": "age,V1,V2,V3\n" + ROWS,
    "write.table": '"[0,5)" "[5,10)" "10+"\n"[0,5)" 1.5 2 6\n"[5,10)" 1 4.25 3\n"10+" 1.5 1.5 8\n',
    "dates from Excel": WIDE.replace("5-9", "09-May"),
    "titles and notes": "Table 2\nContacts per participant, 2020\n\n"
    + WIDE
    + "\nSource: survey, 2020\n",
    "comments": "# made up\n" + WIDE + "# the end\n",
    "totals": "age,0-4,5-9,10+,Total\n0-4,1.5,2,6,9.5\n5-9,1,4.25,3,8.25\n10+,1.5,1.5,8,11\n"
    "Total,4,7.75,17,28.75\n",
    "semicolons and decimal commas": WIDE.replace(",", ";").replace(".", ","),
    "tabs and old line ends": WIDE.replace(",", "\t").replace("\n", "\r"),
    "declared separator": "sep=|\n" + WIDE.replace(",", "|"),
    "caption over the columns": ",,age group of participant,,\nage of contact,,0-4,5-9,10+\n"
    + "".join(f",{line}\n" for line in FLIPPED.splitlines()),
    "corner that says so": "contact \\ participant,0-4,5-9,10+\n" + FLIPPED,
    "sentence that says so": "Participants are in columns\n,0-4,5-9,10+\n" + FLIPPED,
    "conmat": long("age_group_from,age_group_to,contacts\n"),
    "socialmixr": long("age.group,contact.age.group,contacts\n"),
    "Prem": long(
        "iso3c,location_contact,age_contactor,age_cotactee,mean_number_of_contacts\n",
        "IDN,all,",
        ["0 to 4", "5 to 9", "10+"],
    ),
    "long with a title": long("Made up\nparticipant_age,contact_age,m\n") + "Source: us\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_matrix(layout):
    assert cc.read_matrix(written(LAYOUTS[layout]), PEOPLE) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings_are_recognised(encoding):
    assert cc.read_matrix(written(WIDE, encoding=encoding), PEOPLE) == EXPECTED


def test_a_legacy_encoding_is_read_with_a_warning_or_by_name():
    path = written(",âgé,jeune\nâgé,1,2\njeune,2,3\n", encoding="cp1252")
    with warned("read as cp1252"):
        assert cc.read_matrix(path, [1, 1]).strata.tolist() == ["âgé", "jeune"]
    path = written(",люди,ж\nлюди,1,2\nж,2,3\n", encoding="cp1251")
    assert cc.read_matrix(path, [1, 1], encoding="cp1251").strata[0] == "люди"


@pytest.mark.parametrize("header", ["", "X1,X2,X3\n", "0,1,2\n"])
def test_an_unlabelled_matrix_takes_ages_from_groups_or_population(header):
    path = written(header + BARE)
    assert cc.read_matrix(path, PEOPLE).strata.tolist() == [0, 1, 2]
    assert cc.read_matrix(path, PEOPLE, groups=AGES) == EXPECTED
    assert cc.read_matrix(path, written("age,n\n0,100\n5,200\n10,400", "people.csv")) == EXPECTED


def test_participants_in_columns_are_never_guessed():
    path = written(",0-4,5-9,10+\n" + FLIPPED)
    assert cc.read_matrix(path, PEOPLE, participants="columns") == EXPECTED
    with warned("may be transposed"):
        close(cc.read_matrix(path, PEOPLE), np.transpose(CONTACTS))


def test_stacked_matrices_are_picked_with_where():
    header = "country,year,from,to,value\n"
    path = written(long(header, "Chad,2020,") + long("", "Peru,2020,", factor=2))
    assert cc.read_matrix(path, PEOPLE, where={"country": "peru", "year": 2020}) == 2 * EXPECTED
    with refused("several matrices.*where={'country': 'Chad'}"):
        cc.read_matrix(path, PEOPLE)
    with refused("unknown country in where 'Chat'.*'Chad'"):
        cc.read_matrix(path, PEOPLE, where={"country": "Chat"})
    rows = [f"{place},{line}\n" for place in ("home", "work") for line in ROWS.splitlines()]
    path = written("setting,age,0-4,5-9,10+\n" + "".join(rows))
    assert cc.read_matrix(path, PEOPLE, where={"setting": "work"}) == EXPECTED
    with refused("several matrices.*where={'setting': 'home'}"):
        cc.read_matrix(path, PEOPLE)


def test_the_user_can_name_a_long_tables_columns():
    path = written(long("Var1,Var2,m\n"))
    with refused("columns={'participant'"):
        cc.read_matrix(path, PEOPLE)
    assert (
        cc.read_matrix(path, PEOPLE, columns={"participant": "Var1", "contact": "Var2"}) == EXPECTED
    )


def test_stratified_tables_from_pandas_are_read(matrix):
    matrix.to_long().to_csv("long.csv")
    matrix.to_frame().to_csv("wide.csv")
    assert cc.read_matrix("long.csv") == matrix
    assert cc.read_matrix("wide.csv", matrix.population) == matrix


def test_other_units_are_converted_on_request():
    np.savetxt("rates.csv", np.divide(CONTACTS, PEOPLE))
    np.savetxt("totals.csv", np.multiply(CONTACTS, np.c_[PEOPLE]))
    with warned("units='per-capita'"):
        cc.read_matrix("rates.csv", PEOPLE)
    close(cc.read_matrix("rates.csv", PEOPLE, units="per-capita"), CONTACTS)
    close(cc.read_matrix("totals.csv", PEOPLE, units="total"), CONTACTS)


def test_missing_cells_are_named_and_filled_where_reciprocity_allows():
    path = written(WIDE.replace("1.5,2,6", "1.5,NA,"))
    with refused(r"\('0-4', '5-9'\), \('0-4', '10\+'\).*fill_missing=True"):
        cc.read_matrix(path, PEOPLE)
    assert cc.read_matrix(path, PEOPLE, fill_missing=True) == EXPECTED
    with refused(r"cannot give \('0-4', '0-4'\)"):
        cc.read_matrix(written(WIDE.replace("1.5,2,6", "NA,NA,NA")), PEOPLE, fill_missing=True)


def test_a_workbook_gives_its_only_table_or_the_sheet_asked_for():
    ages = ["0-4", datetime.datetime(2021, 5, 9), "10+"]
    table = [
        [],
        [None, None, *ages],
        *([None, a, *row] for a, row in zip(ages, CONTACTS, strict=True)),
    ]
    assert cc.read_matrix(workbook(Notes=[["Read me"]], Data=table), PEOPLE) == EXPECTED
    name = "United Kingdom of Great Britain and Northern Ireland"
    path = workbook(Chad=np.eye(3).tolist(), **{name[:31]: CONTACTS})
    for sheet in (name, 1):
        close(cc.read_matrix(path, PEOPLE, sheet=sheet), CONTACTS)
    with refused("several tables.*sheet="):
        cc.read_matrix(path, PEOPLE)
    with refused("unknown sheet 'Chat'.*'Chad'"):
        cc.read_matrix(path, PEOPLE, sheet="Chat")


def test_r_files_give_a_matrix_a_data_frame_or_a_member_of_a_list():
    rdata.write_rda("all.rdata", {"contact_all": {"TCD": np.eye(3), "PER": np.array(CONTACTS)}})
    for sheet in ("PER", "contact_all$PER"):
        close(cc.read_matrix("all.rdata", PEOPLE, sheet=sheet), CONTACTS)
    with refused("several tables"):
        cc.read_matrix("all.rdata", PEOPLE)
    rdata.write_rds(
        "long.rds",
        pd.read_csv(written(LAYOUTS["conmat"])).astype(
            {"age_group_from": object, "age_group_to": object}
        ),
    )
    assert cc.read_matrix("long.rds", PEOPLE) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no data"),
        ("age,0-4,5-9,10+\n", "no numbers"),
        (WIDE.replace("4.25", "4.2.5x"), "'4.2.5x' in row 3, column 3 is not a number"),
        (WIDE.replace("4.25", "-4"), "contacts of '5-9' with '5-9' is -4"),
        (WIDE.replace("5-9", "0-4"), "duplicate label '0-4'"),
        (WIDE.replace(",5-9,", ",5-8,"), "'5-8'"),
        (WIDE[: WIDE.index("10+,1.5")], "2 rows.*3 columns"),
        (",a,b,c\na,1,2,3\nb,2,1,3", "2 rows.*3 columns"),
        (WIDE.replace(",", ";").replace("4.25", "4,25"), "'4,25' in row 3.*decimal"),
        (LAYOUTS["conmat"] + "0-4,0-4,3\n", "rows 6 and 11 are about the same pair"),
        ('a,"b\n1,2', "check its quotes"),
        ("\x00\x01\x02binary data, and much more of it", "not text"),
        ("PK\x03\x04 cut short", "not a readable .xlsx"),
    ],
)
def test_a_bad_file_names_the_cause_and_the_place(text, message):
    with refused(f"file.csv: .*{message}"):
        cc.read_matrix(written(text), PEOPLE)


def test_a_missing_file_or_population_is_named():
    with refused("nowhere.csv: it cannot be read"):
        cc.read_matrix("nowhere.csv", PEOPLE)
    with refused("no population", population=...):
        cc.read_matrix(written(WIDE))


def test_a_file_over_the_limit_is_refused_before_it_is_read():
    with Path("huge.csv").open("wb") as file:
        file.truncate(size.MOST_BYTES + 1)
    with refused("over the limit of 500 MB"):
        cc.read_matrix("huge.csv", PEOPLE)


def test_the_limit_holds_for_what_a_file_unpacks_to(monkeypatch):
    monkeypatch.setattr(size, "MOST_BYTES", 10_000)
    with zipfile.ZipFile("book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 20_000)
    Path("big.csv.gz").write_bytes(gzip.compress(b" " * 20_000))
    Path("small.csv.gz").write_bytes(gzip.compress(WIDE.encode()))
    for path in ("book.xlsx", "big.csv.gz"):
        with refused("unpacked size"):
            cc.read_matrix(path, PEOPLE)
    assert cc.read_matrix("small.csv.gz", PEOPLE) == EXPECTED


def test_the_advice_for_a_long_table_with_unknown_names_can_be_followed():
    rows = [
        f"{AGES[j]},{AGES[i]},{10 * i + j + 2},{CONTACTS[i][j]}" for i in range(3) for j in range(3)
    ]
    path = written("\n".join(["cont.age,part.age,y,m", *rows]))
    sides = {"participant": "part.age", "contact": "cont.age"}
    advice = r"columns={'participant': 'part.age', 'contact': 'cont.age', 'value': \.\.\.}"
    with refused(advice):
        cc.read_matrix(path, PEOPLE)
    with refused(f"'y', 'm'.*{advice}"):
        cc.read_matrix(path, PEOPLE, columns=sides)
    assert cc.read_matrix(path, PEOPLE, columns=sides | {"value": "m"}) == EXPECTED


def test_times_of_day_are_not_split_at_their_colons():
    times = ["08:00", "08:30", "09:00", "09:30"]
    pd.DataFrame(np.eye(4) + 1, times, times).to_csv("times.csv")
    assert cc.describe_file("times.csv").result.index.tolist() == times


@pytest.mark.parametrize("above", ["// made up", "```json"])
def test_text_above_json_is_named_as_the_cause(above):
    with refused("JSON.*text outside"):
        cc.read_matrix(written(f"{above}\n{CONTACTS}"), PEOPLE)


def test_a_raised_dot_is_a_decimal_point():
    assert cc.read_matrix(written(WIDE.replace(".", "\N{MIDDLE DOT}")), PEOPLE) == EXPECTED
    path = written("age,admitted\n0-19,0·04% (0·02-0·08)\n20+,8·16% (4·86-16·7)")
    close(cc.read_prevalence(path), [0.0004, 0.0816])


def test_an_axis_that_is_all_throughout_holds_no_totals():
    path = written(long("from_sex,to_sex,from_age,to_age,contacts\n", "all,all,"))
    close(cc.read_matrix(path, PEOPLE), CONTACTS)


def test_nested_totals_are_left_out_under_merged_cells():
    strata = pd.MultiIndex.from_product([["a", "b", "Total"], ["f", "m"]], names=["town", "sex"])
    table = pd.DataFrame(np.arange(36.0).reshape(6, 6) + 0.5, strata, strata)
    close(cc.describe_file(written(table.to_string())).result, table.iloc[:4, :4])


def test_a_file_without_labels_takes_as_many_names_as_its_population_has_axes():
    path, names = written("9,12\n4,15\n"), ["town", "sex"]
    people = pd.Series([100, 300], pd.MultiIndex.from_product([["north"], ["F", "M"]]))
    assert cc.read_matrix(path, population=[100, 300], axis=names).axes == ("town",)
    assert cc.read_matrix(path, population=people, axis=names).axes == ("town", "sex")
