"""Draws of settings or of no attribute, and scenarios that are scored on the same draws."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, warned, written

STORED = Path(__file__).with_name("version_3.csv")


@pytest.fixture
def settings(base):
    return cc.Settings({"home": 0.25 * base, "work": 0.75 * base})


@pytest.fixture
def stepped(base, vaccinated):
    """Eleven draws whose h is 0, 0.05, ... 0.5."""
    return cc.sample(base, vaccinated, homophily=np.linspace(0, 0.5, 11), draws=11, spread=0)


def h(matrix):
    return matrix.homophily("vaccinated")


def test_each_setting_meets_its_own_conditions_and_all_share_their_activity(settings, vaccinated):
    attributes = {"home": vaccinated.with_homophily(0.6), "work": vaccinated.with_homophily(0.1)}
    ensemble = cc.sample(settings, attributes, draws=5, seed=0)
    for draw in ensemble:
        assert isinstance(draw, cc.Settings)
        close([h(draw["home"]), h(draw["work"])], [0.6, 0.1], 1e-7)
        close(draw["work"].collapse("vaccinated"), [[6.75, 9], [3, 11.25]], 1e-7)
        close(draw["work"].totals / draw["home"].totals, 3, 1e-6)
    close(ensemble.mean()["home"].collapse("vaccinated"), [[2.25, 3], [1, 3.75]], 1e-7)
    assert "'home', 'work'" in repr(ensemble) and "5 draws" in str(cc.report(ensemble))
    assert len(cc.plot.intervals(ensemble).collections) == 2


def test_with_no_attribute_the_draws_are_the_balanced_bases():
    one_sided = cc.ContactMatrix([[9, 13], [11, 15]], [1, 1])
    ensemble = cc.sample([one_sided, 2 * one_sided], draws=2)
    close([x.to_numpy() for x in ensemble], [[[9, 12], [12, 15]], [[18, 24], [24, 30]]])
    with warned("all draws are the same", vary_base=True):
        cc.sample(one_sided, draws=2)


def test_settings_that_do_not_match_are_refused(base, settings, vaccinated):
    with refused("add 'work'"):
        cc.sample(settings, {"home": vaccinated})
    with refused("setting 'work'.*split the people otherwise"):
        cc.sample(settings, {"home": vaccinated, "work": cc.Attribute("vaccinated", 0.5)})
    with refused("base 1.*settings or groups differ"):
        cc.sample([settings, {"home": base}], vaccinated)
    with pytest.raises(cc.InfeasibleError, match="setting 'home'"):
        cc.sample(settings, vaccinated.with_homophily(-0.9))


def test_what_is_averted_is_paired_within_a_draw(stepped):
    scenarios = {"usual": h, "less": lambda m: h(m) - 0.01, "flat": lambda m: 0.12}
    table = stepped.compare(scenarios, level=0.8)
    assert table.index.tolist() == list(scenarios) and table.index.name == "scenario"
    close(table.loc["usual"], [0.25, 0.05, 0.45, 0, 0, 0, 0], 1e-7)
    close(table.loc["less"], [0.24, 0.04, 0.44, 0.01, 0.01, 0.01, 3 / 11], 1e-7)
    close(table.loc["flat"], [0.12, 0.12, 0.12, 0.13, -0.07, 0.33, 8 / 11], 1e-7)


def test_labels_are_compared_one_by_one_and_ties_are_shared(stepped):
    def scores(a, b):
        return lambda m: pd.Series([a, b * (1 + h(m))], pd.Index(["a", "b"], name="level"))

    table = stepped.compare({"usual": scores(1, 2), "other": scores(1, 1)})
    assert table.index.names == ["scenario", "level"]
    close(table["best"], [0.5, 0, 0.5, 1])
    ax = cc.plot.comparison(table)
    close([bar.get_width() for bar in ax.patches], [0, 1.25], 1e-7)
    close(ax.collections[1].get_segments()[0][:, 0], [1.025, 1.475], 1e-7)
    assert [text.get_text() for text in ax.get_legend().texts] == ["a", "b"]


@pytest.mark.parametrize(
    ("scenarios", "cause"),
    [
        ([h], "must map names to functions"),
        ({"a": h, "b": 3}, "scenario 'b'.*function"),
        ({"a": h, "b": lambda m: m.totals}, "scenario 'b'.*same labels"),
    ],
)
def test_scenarios_that_cannot_be_compared_are_refused(stepped, scenarios, cause):
    with refused(cause):
        stepped.compare(scenarios)


def test_only_a_comparison_can_be_plotted_as_one(stepped):
    with refused("Ensemble.compare"):
        cc.plot.comparison(stepped.summary())
    with refused("one scenario"):
        cc.plot.comparison(stepped.compare({"a": h}))


def test_settings_come_back_from_a_file_in_whatever_order_its_rows_are(base, vaccinated):
    ensemble = cc.sample({"=home": base, " é ": 2 * base}, vaccinated, draws=1, seed=0)
    cc.write_ensemble(ensemble, "draws.csv")
    assert cc.read_ensemble("draws.csv") == ensemble
    lines = Path("draws.csv").read_text("utf-8").splitlines()
    assert cc.read_ensemble(written("\n".join(lines[:1] + lines[17:] + lines[1:17]))) == ensemble


def test_the_stored_file_of_settings_opens():
    ensemble = cc.read_ensemble(STORED)
    close([[x.to_numpy()[0, 0] for x in draw.values()] for draw in ensemble], [[3, 6], [2.5, 5]])
    assert list(ensemble[0]) == ["home", "work"]


@pytest.mark.filterwarnings("ignore:.*may be cut short")
def test_a_file_that_is_cut_short_anywhere_is_refused():
    text = STORED.read_text().rstrip(",\n")
    line_ends = [k + 1 for k, character in enumerate(text) if character == "\n"]
    for end in [*line_ends, *range(line_ends[-1], len(text), 7)]:
        with refused("write it again|no ensemble|no numbers|no table"):
            cc.read_ensemble(written(text[:end]))


def test_a_file_that_would_be_too_large_is_refused_before_any_is_written(base, monkeypatch):
    monkeypatch.setattr("cvxcontact._uncertainty.files.write_text", None)
    wordy = cc.Attribute("v", 0.5, 0.2, levels=["a" * 200_000, "b" * 200_000])
    with refused("about 640 MB is over the limit"):
        cc.write_ensemble(cc.sample(base, wordy, draws=100), "draws.csv")


def test_a_scenario_that_returns_nothing_or_is_no_function_is_refused(base, vaccinated):
    ensemble = cc.sample(base, vaccinated, draws=2)
    with refused("'closed'.*returns None"):
        ensemble.compare({"usual": lambda matrix: 1, "closed": lambda matrix: None})
    with refused("'closed'.*type ContactMatrix"):
        ensemble.compare({"closed": base})
