"""Files of arrays and tables, compression, and files that declare more than they hold."""

import bz2
import gzip
import json
import lzma
import pickle
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from scipy.io import savemat

import cvxcontact as cc
from tests.helpers import close, refused, run_r, warned, written

CONTACTS = np.array([[9.0, 12.0], [4.0, 15.0]])
FRAME = pd.DataFrame(CONTACTS, ["0-19", "20+"], ["0-19", "20+"])
LONG = FRAME.stack().rename_axis(["participant", "contact"]).rename("contacts").reset_index()


def xls(path):
    book = xlwt.Workbook()
    page = book.add_sheet("all")
    for (i, j), value in np.ndenumerate(CONTACTS):
        page.write(i, j, value)
    book.save(path)


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("folder/contacts.csv", FRAME.to_csv())


WRITERS = {
    "list.json": lambda path: written(json.dumps(CONTACTS.tolist()), path),
    "named.json": lambda path: written(json.dumps({"home": CONTACTS.tolist()}), path),
    "split.json": lambda path: FRAME.to_json(path, orient="split"),
    "records.json": lambda path: LONG.to_json(path, orient="records"),
    "table.json": lambda path: LONG.to_json(path, orient="table", index=False),
    "m.npy": lambda path: np.save(path, CONTACTS),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(CONTACTS)),
    "m.npz": lambda path: np.savez_compressed(path, contacts=CONTACTS, year=2020),
    "m.mat": lambda path: savemat(path, {"C": CONTACTS}),
    "m.xls": xls,
    "wide.parquet": FRAME.to_parquet,
    "long.parquet": LONG.to_parquet,
    "m.zip": zipped,
    "m.csv.bz2": lambda path: Path(path).write_bytes(bz2.compress(FRAME.to_csv().encode(), 6)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_kind_of_file_gives_the_same_matrix(name):
    WRITERS[name](name)
    close(cc.read_matrix(name, [100, 300]), CONTACTS)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short_is_refused(name):
    WRITERS[name](name)
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size // 3])
    with refused(name):
        cc.read_matrix(name, [100, 300])


def test_nested_keys_could_be_rows_or_columns():
    FRAME.to_json("m.json")
    with warned("participants='rows' if that is right"):
        close(cc.read_matrix("m.json", [100, 300]), CONTACTS)
    FRAME.to_json("m.json", orient="index")
    close(cc.read_matrix("m.json", [100, 300], participants="columns"), CONTACTS)


def test_nothing_is_unpickled():
    np.save("objects.npy", CONTACTS.astype(object))
    Path("m.pkl").write_bytes(pickle.dumps(FRAME))
    for name in ("objects.npy", "m.pkl"):
        with refused("pickle"):
            cc.read_matrix(name, [100, 300])


def test_a_sequence_that_r_stores_in_three_numbers_is_not_expanded():
    run_r("saveRDS(1:2e8, 'long.rds')")
    with refused("sequence of 200,000,000"):
        cc.read_population("long.rds")


def test_formatted_empty_cells_are_no_part_of_a_sheet():
    book = openpyxl.Workbook()
    for row in CONTACTS.tolist():
        book.active.append(row)
    for line in range(1, 200):
        book.active.cell(line, 16384).number_format = "0.00"
    book.save("m.xlsx")
    close(cc.read_matrix("m.xlsx", [100, 300]), CONTACTS)


@pytest.mark.parametrize(("suffix", "packer"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_a_name_that_says_compressed_is_compressed(matrix, suffix, packer):
    cc.write_matrix(matrix, f"m.csv.{suffix}")
    assert packer.decompress(Path(f"m.csv.{suffix}").read_bytes()).startswith(b"participant_age")
    assert cc.read_matrix(f"m.csv.{suffix}") == matrix


REPORTED = [
    "age,job,0-19,20+\n0-19,a,9,12\n0-19,b,,\n20+,a,3,10\n20+,b,5,20",
    'tag,0-19,20+\n"0-19, a",9,12\n"0-19, b",,\n"20+, a",3,10\n"20+, b",5,20',
    "part_age,job,contact_age,mean\n0-19,a,0-19,9\n0-19,a,20+,12\n20+,a,0-19,3\n20+,a,20+,10\n"
    "20+,b,0-19,5\n20+,b,20+,20",
]


@pytest.mark.parametrize("text", REPORTED)
def test_every_layout_gives_the_same_reported_table(text):
    table = cc.read_reported(written(text)).dropna()
    assert table.index.tolist() == [("0-19", "a"), ("20+", "a"), ("20+", "b")]
    assert table.to_dict("list") == {"0-19": [9, 3, 5], "20+": [12, 10, 20]}


def test_a_plain_matrix_is_no_reported_table():
    with refused("use read_matrix"):
        cc.read_reported(written(FRAME.to_csv()))
