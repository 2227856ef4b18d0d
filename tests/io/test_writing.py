import csv
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvxcontact as cc
from cvxcontact._ingest.cells import size
from cvxcontact._io import matrix_format
from tests.helpers import ROOT, refused, warned, written

KINDS = [
    ("m.csv", "long"),
    ("m.csv", "wide"),
    ("m.tsv", "long"),
    ("m.xlsx", "wide"),
    ("m.xlsx", "long"),
]
AWKWARD = [
    "=1+1",
    "-5",
    "+x",
    "@a",
    "NA",
    "",
    " pad ",
    "it's",
    "'q'",
    "a,b",
    'say "x"',
    "a | b",
    "a\\",
]
AWKWARD += ["two\nlines", "Māori", "007", "True", "Total", "population", "# 1", "---", "[0,5)"]


def over(labels, axis="kind"):
    return cc.ContactMatrix(np.eye(len(labels)) / 3 + 1e-300, [1.001] * len(labels), labels, axis)


def restored(matrix, name, layout):
    cc.write_matrix(matrix, name, layout=layout)
    again = cc.read_matrix(name)
    assert again == matrix
    assert repr(again.strata.tolist()) == repr(matrix.strata.tolist())
    return again


@pytest.mark.parametrize(("name", "layout"), KINDS)
def test_a_written_matrix_comes_back_exactly(matrix, base, name, layout):
    restored(matrix, name, layout)
    restored(
        cc.stratify(base, cc.Attribute("=a b", [0, 0.3], 0.1, levels=[2, -1])).drop_empty(),
        name,
        layout,
    )
    restored(over(AWKWARD), name, layout)
    restored(over([0.5, -1e-3]), name, layout)
    restored(over(["10+", "00-09"], "age"), name, layout)
    restored(over(["only"]), name, layout)


@pytest.mark.parametrize(("name", "layout"), KINDS)
def test_positions_do_not_become_ages(name, layout):
    again = restored(cc.ContactMatrix(np.eye(3) * 2, [1, 2, 3]), name, layout)
    with refused("not age bands"):
        again.regroup(["0-1", "2+"])


@settings(max_examples=60)
@given(
    st.lists(
        st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=4),
        min_size=1,
        max_size=3,
        unique=True,
    ),
    st.sampled_from(KINDS[:3]),
)
def test_any_text_label_comes_back(labels, kind):
    restored(over(labels), *kind)


def test_the_long_file_is_a_plain_table(matrix):
    cc.write_matrix(matrix, "m.csv")
    table = pd.read_csv("m.csv")
    assert table.pop("format").unique().tolist() == ["cvxcontact 1: text boolean"]
    pd.testing.assert_frame_equal(table, matrix.to_long(), check_dtype=False, rtol=1e-14)


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_no_label_becomes_a_formula(layout):
    matrix = over(AWKWARD, "=SUM(A1)")
    cc.write_matrix(matrix, "m.csv", layout=layout)
    with Path("m.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    cc.write_matrix(matrix, "m.xlsx", layout=layout)
    cells = [cell for row in openpyxl.load_workbook("m.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert "f" not in {cell.data_type for cell in cells}


@pytest.mark.parametrize("name", ["long.csv", "wide.csv", "wide.xlsx"])
def test_stored_files_of_format_version_1_still_open(name):
    matrix = cc.read_matrix(ROOT / "tests/io/version_1" / name)
    assert matrix.axes == ("age", "vaccinated")
    assert matrix.strata.tolist() == [("0-19", False), ("0-19", True), ("=Māori | 20+", True)]
    assert matrix.population.tolist() == [50, 50.5, 0]
    assert matrix.to_numpy().tolist() == [[1 / 3, 2.02, 0], [2, 1e-20, 0], [0, 0, 0]]


def test_a_file_that_a_spreadsheet_saved_again_still_opens():
    matrix = cc.stratify(over(["0-4", "5-9"], "age"), cc.Attribute("x", 0.5))
    cc.write_matrix(matrix, "m.csv")
    text = Path("m.csv").read_text().replace("5-9", "09-May").replace("True", "TRUE")
    assert cc.read_matrix(written(text.replace(",", ";").replace(".", ","))) == matrix


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_a_file_that_is_too_new_is_refused(matrix, layout):
    cc.write_matrix(matrix, "m.csv", layout=layout)
    with refused("format version 2.*upgrade"):
        cc.read_matrix(written(Path("m.csv").read_text().replace("cvxcontact 1", "cvxcontact 2")))


@pytest.mark.parametrize(
    ("name", "layout", "step"),
    [("m.csv", "long", 1), ("m.tsv", "wide", 1), ("m.csv.gz", "long", 9), ("m.xlsx", "wide", 99)],
)
def test_a_file_that_is_cut_at_any_byte_is_never_misread_in_silence(name, layout, step):
    matrix = cc.ContactMatrix([[2, 1], [1, 2]], [120.25, 120.25], ["a\nb", "c"], "k")
    cc.write_matrix(matrix, name, layout=layout)
    whole = Path(name).read_bytes()
    for end in range(0, len(whole), step):
        Path(name).write_bytes(whole[:end])
        with suppress(cc.InputError, cc.ContactWarning):  # the tests raise each warning
            assert cc.read_matrix(name) == matrix


def test_one_stratum_without_a_blank_line_opens_with_a_warning():
    text = "participant_k,contact_k,contacts,population,format\na,a,2.5,9.0,cvxcontact 1: text\n"
    with warned("only one row"):
        assert cc.read_matrix(written(text)).totals.tolist() == [2.5]
    assert cc.read_matrix(written(text + "\n")).totals.tolist() == [2.5]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(matrix, monkeypatch):
    def failing(*arguments, **options):
        yield ["half"]
        raise OSError(28, "No space left on device")

    written("precious", "m.csv")
    monkeypatch.setattr(matrix_format, "long_rows", failing)
    with refused("No space left"):
        cc.write_matrix(matrix, "m.csv")
    monkeypatch.setattr(size, "MOST_BYTES", 10)
    with refused("could not be read back"):
        cc.write_matrix(matrix, "m.csv", layout="wide")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"m.csv": "precious"}


TERMINATED_WHILE_WRITING = """
import signal, cvxcontact as cc
from cvxcontact._io import matrix_format, writing

def terminated(*arguments, **options):
    yield ["half"]
    signal.raise_signal(signal.SIGTERM)

matrix_format.wide_rows = terminated
with writing.replacing(writing.Path("m.png")):
    cc.write_matrix(cc.ContactMatrix([[1]], [1]), "m.xlsx")
"""


@pytest.mark.skipif(os.name != "posix", reason="Windows ends a process without a signal")
def test_sigterm_ends_the_process_and_leaves_only_the_old_file():
    written("precious", "m.xlsx")
    command = [sys.executable, "-c", TERMINATED_WHILE_WRITING]
    done = subprocess.run(command, env={**os.environ, "TMPDIR": str(Path.cwd())})
    assert done.returncode == -signal.SIGTERM
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"m.xlsx": "precious"}


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, print])
def test_writing_leaves_the_handler_of_sigterm_as_it_was(matrix, handler):
    before = signal.signal(signal.SIGTERM, handler)
    cc.write_matrix(matrix, "m.csv")
    with ThreadPoolExecutor() as threads:
        threads.submit(cc.write_matrix, matrix, "m.csv").result()
    assert signal.signal(signal.SIGTERM, before) == handler


@pytest.mark.parametrize(
    ("path", "message"),
    [("no/such/m.csv", "folder that exists"), ("m.rds", ".csv or .xlsx"), (".", "regular file")],
)
def test_a_path_that_cannot_be_written_is_refused(matrix, path, message):
    with refused(message):
        cc.write_matrix(matrix, path)


def test_a_padded_header_does_not_rename_the_axes(matrix):
    cc.write_matrix(matrix, "out.csv")
    header, rest = Path("out.csv").read_text().split("\n", 1)
    Path("out.csv").write_text(header.replace(",", " ,") + "\n" + rest)
    assert cc.read_matrix("out.csv") == matrix


def test_a_gzip_file_holds_its_own_name(matrix):
    restored(matrix, "Māori.csv.gz", "long")
    after_the_fixed_header = Path("Māori.csv.gz").read_bytes()[10:]  # RFC 1952, section 2.3
    assert after_the_fixed_header.startswith(os.fsencode("Māori.csv") + b"\0")
