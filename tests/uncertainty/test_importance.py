"""Which input matters, and how far the ends of an interval depend on the seed."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import cvxcontact as cc
from cvxcontact._matrices.matrix import parts_of
from tests.helpers import close, refused

ONE_GROUP = cc.ContactMatrix([[10]], [100])
STEPS = np.linspace(0, 0.5, 10)


def cells(matrix):
    return parts_of(matrix).contacts


def h_of(matrix, axis):
    """With one group and two attributes of two levels, in plain NumPy."""
    pairs = cells(matrix).reshape(2, 2, 2, 2).sum(axis=(1 - axis, 3 - axis))
    return 1 - pairs[0, 1] * pairs.sum() / (pairs[0].sum() * pairs[1].sum())


@pytest.fixture(scope="module")
def mixed():
    """Draws among three bases, and among ten values of each of two homophilies."""
    attributes = cc.Attribute("v", 0.5), cc.Attribute("w", 0.5)
    bases = [ONE_GROUP * size for size in (1, 2, 3)]
    return cc.sample(bases, *attributes, homophily={"v": STEPS, "w": STEPS}, draws=400, seed=0)


def test_known_shares_are_recovered_and_an_idle_input_gets_none(mixed):
    shares = mixed.importance(lambda m: h_of(m, 0) + 2 * h_of(m, 1))["share"]
    assert shares.index[:2].tolist() == ["the homophily of 'w'", "the homophily of 'v'"]
    close(shares[:2], [0.8, 0.2], 0.03)
    close(shares[2:], [0] * 4, 0.005)


def test_an_effect_that_no_straight_line_shows_is_found(mixed):
    shares = mixed.importance(lambda m: (h_of(m, 0) - 0.25) ** 2)["share"]
    assert shares["the homophily of 'v'"] > 0.98


def test_the_variances_of_several_numbers_are_summed(mixed):
    # The base's total is 10, 20 or 30, with a variance of 200 / 3.
    weight = np.sqrt(200 / 3 / STEPS.var())
    shares = mixed.importance(lambda m: [cells(m).sum() / 4, weight * h_of(m, 1)])["share"]
    close(shares[["the base", "the homophily of 'w'"]], [0.5, 0.5], 0.06)


def test_inputs_of_many_dimensions_explain_nothing_by_chance():
    ensemble = cc.sample(cc.country("Peru"), cc.Attribute("v", 0.5, 0.3), vary_base=True, seed=0)
    rng = np.random.default_rng(0)
    assert ensemble.importance(lambda m: rng.normal())["share"].iloc[1:].sum() < 0.1
    shares = ensemble.importance(lambda m: cells(m)[:2].sum() / cells(m)[0].sum())["share"]
    assert shares["the activity of 'v'"] > 0.9 and shares["the base"] < 0.02


def test_a_file_keeps_what_importance_needs(mixed):
    cc.write_ensemble(mixed[:50], "draws.csv")
    table = cc.read_ensemble("draws.csv").importance(cells)
    assert table.equals(mixed[:50].importance(cells))
    ax = cc.plot.importance(table)
    close([bar.get_width() for bar in ax.patches], table["share"])
    with refused("too old"):
        cc.read_ensemble(Path(__file__).with_name("version_2.csv")).importance(cells)


def test_a_question_without_an_answer_is_refused(mixed):
    with refused("the same in every draw"):
        mixed.importance(lambda m: 1.0)
    with refused("infinite in some draws"):
        mixed.importance(lambda m: np.inf)
    with refused("10 draws cannot tell"):
        mixed[:10].importance(cells)


def test_the_stated_error_of_an_end_is_that_of_a_normal_quantile():
    attribute, spread = cc.Attribute("v", 0.5), 0.05
    how = {"homophily": stats.norm(0.5, spread).rvs(3000, random_state=0), "spread": 0}
    ensemble = cc.sample(ONE_GROUP, attribute, draws=3000, **how)
    tables = [
        ensemble[start : start + 200].summary(lambda m: cells(m)[0, 0] / 5 - 1, error=True)
        for start in range(0, 3000, 200)
    ]
    expected = spread * np.sqrt(0.05 * 0.95 / 200) / stats.norm.pdf(stats.norm.ppf(0.95))
    stated = np.mean([table[["low_error", "high_error"]] for table in tables])
    assert stated == pytest.approx(expected, rel=0.15)
