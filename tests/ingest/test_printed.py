"""What R and pandas really write comes back the right way round."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close, run_r, warned, written

pytestmark = pytest.mark.filterwarnings("ignore:.*(transposed|imbalance|symmetric)")

AGES = {
    "brackets": ["[0,5)", "[5,20)", "20+"],
    "spaces": ["0 to 4", "5 to 19", "20 and over"],
    "wrapped": [f"[{a},{a + 5})" for a in range(0, 75, 5)] + ["75+"],
}
R_WAYS = {
    "print": "print(m)",
    "list": "print(list(matrix = m, participants = data.frame(n = 1:3)))",
    "table": "print(as.table(m))",
    "ftable": "ftable(as.table(m))",
    "write.ftable": "write.ftable(ftable(as.table(m)))",
    "long": "write.csv(as.data.frame(as.table(m)))",
    "write.csv": "write.csv(m)",
    "write.csv2": "write.csv2(m)",
    "write.table": "write.table(m)",
    "data.frame": "write.csv(data.frame(m))",
}
WITH_CAPTIONS = list(R_WAYS)[:6]


def contacts(size):
    return np.arange(size * size).reshape(size, size) / 4 + 0.125


@pytest.mark.parametrize("ages", AGES)
@pytest.mark.parametrize(
    "captions",
    [("age.group", "contact.age.group"), ("contact", "participant")],
    ids=["rows", "columns"],
)
def test_r_is_read_back(ages, captions):
    size, flipped = len(AGES[ages]), captions[0] == "contact"
    ways = WITH_CAPTIONS if flipped else R_WAYS
    labels = ", ".join(map(repr, AGES[ages]))
    run_r(
        f"ages <- c({labels})\n"
        f"m <- matrix((seq_len({size}^2) - 1) / 4 + 0.125, {size}, byrow = {int(not flipped)})\n"
        f"dimnames(m) <- list({captions[0]} = ages, {captions[1]} = ages)\n"
        + "".join(f"invisible(capture.output({R_WAYS[way]}, file = '{way}.txt'))\n" for way in ways)
    )
    for way in ways:
        found = cc.read_matrix(f"{way}.txt", np.ones(size))
        np.testing.assert_allclose(found, contacts(size), err_msg=Path(f"{way}.txt").read_text())
        assert found.strata[0] == "0-4", way


@pytest.mark.parametrize("ages", AGES)
@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize(
    "way", ["to_csv", "to_string", "margins", "pivot_table", "narrow", "stack"]
)
def test_pandas_is_read_back(ages, flipped, way):
    size = len(AGES[ages])
    sides = [pd.Index(AGES[ages], name=name) for name in ("participant_age", "contact_age")]
    frame = pd.DataFrame(contacts(size), *sides)
    frame = frame.T if flipped else frame
    long = frame.stack().rename("contacts").reset_index()
    pivot = {"index": frame.index.name, "columns": frame.columns.name, "aggfunc": "sum"}
    text = {
        "to_csv": frame.to_csv,
        "to_string": frame.to_string,
        "narrow": lambda: frame.to_string(line_width=70),
        "margins": lambda: long.pivot_table("contacts", **pivot, margins=True).to_string(),
        "pivot_table": lambda: long.pivot_table(**pivot).to_csv(),
        "stack": long.to_csv,
    }[way]()
    np.testing.assert_allclose(
        cc.read_matrix(written(text), np.ones(size)), contacts(size), err_msg=text
    )


@pytest.mark.parametrize("way", ["to_csv", "to_string"])
def test_pandas_with_two_axes_is_read_back(matrix, way):
    text = getattr(matrix.to_frame().round(4), way)()
    close(cc.read_matrix(written(text), matrix.population), matrix.to_numpy(), 1e-4)


@pytest.mark.parametrize("name", [None, "contact_age"])
def test_a_lone_caption_in_print_is_in_doubt(name):
    frame = pd.DataFrame(contacts(3), AGES["brackets"], pd.Index(AGES["brackets"], name=name))
    with warned("pandas prints that of the columns") if name else nullcontext():
        cc.read_matrix(written(frame.to_string()), np.ones(3))
