import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close, refused


@pytest.mark.parametrize(
    "prevalence",
    [
        [0.5, 0.8],
        {"old": 0.8, "young": 0.5},
        pd.Series([0.8, 0.5], ["old", "young"]),
        [[0.5, 0.5], [0.2, 0.8]],
        pd.DataFrame({False: [0.2, 0.5], True: [0.8, 0.5]}, ["old", "young"]),
    ],
)
def test_every_shape_of_prevalence_gives_the_same_people(base, prevalence):
    close(cc.stratify(base, cc.Attribute("x", prevalence)).population, [50, 50, 60, 240])


def test_levels_reorder_a_labelled_table():
    table = pd.DataFrame({"b": [0.7], "a": [0.3]})
    assert cc.Attribute("x", table, levels=["a", "b"]).prevalence.iloc[0].tolist() == [0.3, 0.7]


def test_it_prints_well(vaccinated):
    assert repr(vaccinated).startswith("Attribute 'vaccinated': 2 levels, homophily 0.5")
    assert "<table" in vaccinated._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prevalence": {"young": 50, "old": 80}}, "'old' is 80.*percent"),
        ({"prevalence": {"young": -0.1, "old": 0.5}}, "'young' is -0.1"),
        ({"prevalence": [0.5, np.nan]}, "missing"),
        ({"prevalence": [[0.5, 0.4], [0.2, 0.8]]}, "sum to 0.9"),
        ({"prevalence": [0.1, 0.2, 0.3]}, "3 rows, but the matrix has 2"),
        ({"prevalence": {"young": 0.1, "elderly": 0.2}}, "lacks 'old'"),
        ({"homophily": 50}, "if that is percent, pass 0.5"),
        ({"homophily": np.nan}, "between -1 and 1"),
        ({"homophily": {"young": 0.5}}, "for several values"),
        ({"homophily": cc.ByGroup({"adult": 0.5})}, "unknown group in ByGroup 'adult'"),
        ({"homophily": cc.ByLevel({"maybe": 0.5})}, "unknown level in ByLevel 'maybe'"),
        ({"homophily": cc.ByPair({(True, "no"): 0.5})}, "unknown level in ByPair 'no'"),
        ({"levels": ["a", "a"]}, "duplicate label 'a'"),
        ({"levels": ["a", "b", "c"]}, "column for each"),
        ({"activity": [0, 0]}, "activity of 'x'.*above 0"),
        ({"activity": [1, 2, 3]}, "one number for each"),
        ({"given": "job", "prevalence": [[0.1, 0.2]] * 2}, "not an earlier attribute"),
        ({"name": "age"}, "'age' is repeated"),
        ({"name": ""}, "name must be some text"),
    ],
)
def test_bad_input_names_its_cause(base, arguments, message):
    with refused(message):
        cc.stratify(base, cc.Attribute(**{"name": "x", "prevalence": 0.5, **arguments}))


@pytest.mark.parametrize(
    ("pairs", "message"),
    [({("a", "b"): 0.1, ("b", "a"): 0.1}, "repeated"), ({("a", "a"): 0.1}, "two different")],
)
def test_a_pair_is_two_levels_given_once(pairs, message):
    with refused(message):
        cc.ByPair(pairs)
