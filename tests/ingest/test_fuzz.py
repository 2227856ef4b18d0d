"""Whatever a file holds, a reader returns a value or raises InputError."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvxcontact as cc

pytestmark = pytest.mark.filterwarnings("ignore::cvxcontact.ContactWarning")

CELLS = [
    "",
    "0",
    "1",
    "5",
    "2.5",
    "1,234",
    "1.234",
    "-1",
    "1e999",
    "NA",
    "-",
    "50%",
    "0-4",
    "5+",
    "X1",
]
CELLS += [
    "age",
    "Total",
    "sex",
    "F",
    "M",
    "country",
    "2020",
    "population",
    "from",
    "to",
    "contacts",
]
CELLS += ['"', "# a", "format", "cvxcontact 1: text", "participant_age", "contact_age", "9-May"]
CELLS += ["participant: a (cvxcontact 1: text)", "\u0663", "\u00b2", "---"]
SEEDS = [
    "age,0-4,5+\n0-4,1,2\n5+,2,3",
    "from,to,contacts\nF,F,1\nF,M,2\nM,F,2\nM,M,3",
    "age,sex,population\n0-4,F,1\n0-4,M,2\n5+,F,3\n5+,M,4",
    "country,0-4,5+\nChad,0.1,0.2",
    "participant_age,contact_age,contacts,population,format\nF,F,1,5,cvxcontact 1: text",
    "participant: a (cvxcontact 1: text),F,M,population\nF,1,2,5\nM,2,3,5",
]


@st.composite
def tables(draw):
    """A table of odd cells, or a good one with a few cells changed."""
    cell = st.sampled_from(CELLS)
    if draw(st.booleans()):
        rows = draw(st.lists(st.lists(cell, min_size=1, max_size=5), max_size=6))
    else:
        rows = [line.split(",") for line in draw(st.sampled_from(SEEDS)).splitlines()]
        for i, j, new in draw(
            st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9), cell), max_size=4)
        ):
            rows[i % len(rows)][j % len(rows[0])] = new
    return "\n".join(map(draw(st.sampled_from(",;\t ")).join, rows)).encode()


@settings(max_examples=500)
@given(tables() | tables() | st.binary(max_size=40), st.sampled_from([None, None, {"sex": "F"}]))
def test_readers_return_valid_numbers_or_raise_input_error(content, where):
    Path("fuzz.csv").write_bytes(content)
    readers = [cc.read_population, cc.read_prevalence, cc.read_matrix]
    for read in [*readers, lambda path, where: cc.read_matrix(path, [1, 2], where=where)]:
        with suppress(cc.InputError):
            values = read("fuzz.csv", where=where).to_numpy()
            assert values.size and np.isfinite(values).all() and values.min() >= 0


@settings(max_examples=150)
@given(tables(), tables())
def test_the_other_readers_raise_nothing_but_input_error(content, other):
    Path("fuzz.csv").write_bytes(content)
    Path("other.csv").write_bytes(other)
    ages = {"id": ["age", "age"], "contact_age": "age"}
    for read in (
        cc.read_reported,
        cc.read_ensemble,
        cc.describe_file,
        lambda path: cc.read_survey(path, "other.csv", columns=ages).matrix([0, 5]),
    ):
        with suppress(cc.InputError):
            assert read("fuzz.csv") is not None
