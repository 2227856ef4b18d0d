"""Files of over 5,000 rows are read column by column, and must mean the same as short ones."""

from pathlib import Path

import numpy as np
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, written

SIZE = 80
CELLS = np.random.default_rng(0).lognormal(-3, 3, (SIZE, SIZE))
CELLS += CELLS.T
CELLS[-1, -1] = 1.234  # which alone could be a thousand and more
LABELS = [f"{k:03}" for k in range(200, 200 + SIZE - 1)] + ["0999"]


def rows(separator=",", mark="."):
    return [separator.join(["participant_ward", "contact_ward", "contacts"])] + [
        separator.join([a, b, repr(CELLS[i, j].item()).replace(".", mark)])
        for i, a in enumerate(LABELS)
        for j, b in enumerate(LABELS)
    ]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(rows()),
        "\r\n".join(rows("\t")) + "\r\n",
        "\r".join(rows()) + "\r",
        "\n".join(rows(";", ",")),
        "\n".join(rows(" ")) + "\n\n\n",
        "\n".join(['"A title\non two lines"', *rows(), "", "Source: us"]),
        "\n".join([*rows()[:3000], "# a remark", "", *rows()[3000:]]),
        "\n".join([*rows()[:200], "", *rows()[200:]]),
        "\n".join([*rows()[:-1], rows()[-1] + ",a remark"]),
    ],
    ids=["plain", "tabs", "CR", "commas", "spaces", "notes", "remark", "blank", "longer row"],
)
def test_every_digit_and_every_label_is_kept(text):
    matrix = cc.read_matrix(written(text), [1] * SIZE)
    assert matrix.strata.tolist() == LABELS
    close(matrix, CELLS, 0)


def test_a_bad_cell_far_down_is_named_with_its_row():
    lines = rows()
    lines[5999] = lines[5999].rpartition(",")[0] + ",many"
    with refused("'many' in row 6000, column 3"):
        cc.read_matrix(written("\n".join(lines)), [1] * SIZE)


def test_a_missing_cell_far_down_is_filled():
    lines = rows()
    lines[5999] = lines[5999].rpartition(",")[0] + ",NA"
    close(cc.read_matrix(written("\n".join(lines)), [1] * SIZE, fill_missing=True), CELLS, 0)


def test_the_wrong_decimal_mark_is_refused():
    with refused("not a number with the decimal mark ','"):
        cc.read_matrix(written("\n".join(rows(";"))), [1] * SIZE, decimal=",")


@pytest.mark.parametrize("levels", [[False, True], ["01", "1"], [0.12345, 0.5], ["#a\nb", ""]])
def test_our_own_file_comes_back_exactly_and_is_refused_if_cut_short(levels):
    base = cc.ContactMatrix(CELLS[:40, :40], np.full(40, 1000 / 3))
    matrix = cc.stratify(base, cc.Attribute("kind", 0.3, 0.5, levels=levels))
    cc.write_matrix(matrix, "out.csv")
    assert cc.read_matrix("out.csv") == matrix
    Path("out.csv").write_bytes(Path("out.csv").read_bytes()[:-45])
    with refused("cut short"):
        cc.read_matrix("out.csv")
