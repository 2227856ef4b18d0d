import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cvxcontact._labels.ages import parse_bands


@pytest.mark.parametrize(
    "labels",
    [
        ["0-4", "5-9", "10-14", "15+"],
        ["00-04", "05-09", "10-14", "15 +"],
        ["0 to 4", "5 to 9", "10 to 14", "15 and over"],
        ["[0,5)", "[5,10)", "[10,15)", "[15,Inf)"],
        ["age0", "age5", "age10", "age15"],
        [0, 5, 10, 15],
        ["0.00000", "5.00000", "10.00000", "15.00000"],
        ["X0.4", "X5.9", "X10.14", "X15."],
        ["X.0.5.", "X.5.10.", "X.10.15.", "X15."],
        ["0-4", "09-May", "Oct-14", "15+"],
        ["0-4", "2021-05-09 00:00:00", "2014-10-01 00:00:00", "15+"],
        ["0-4", "9/5/2021", "10/14/2021", "15+"],
        ["0-4", "44325", "41913", "15+"],
        ["Under 5 years", "5\N{EN DASH}9 years", "10_14", ">=15"],
        ["0-5", "5-10", "10-15", "15+"],
    ],
)
def test_every_spelling_gives_the_same_bands(labels):
    assert [str(band) for band in parse_bands(labels)] == ["0-4", "5-9", "10-14", "15+"]


@pytest.mark.parametrize("labels", [["young", "old"], ["0-4", "other"], ["9-5"], ["2019", "2020"]])
def test_other_labels_are_not_ages(labels):
    assert parse_bands(labels) is None


PIECES = [
    *"0159-+[),. <>xX/_",
    "to",
    "age",
    "May",
    "inf",
    "150",
    "44325",
    "2021",
    "\u0663",
    "\u00b2",
]


@settings(max_examples=400)
@given(st.lists(st.text(max_size=8) | st.lists(st.sampled_from(PIECES)).map("".join), max_size=4))
def test_any_labels_give_valid_bands_or_none(labels):
    bands = parse_bands(labels)
    assert bands is None or (len(bands) == len(labels) and all(0 <= a < b <= 150 for a, b in bands))
