"""A plan in a report and in a picture."""

import json
from pathlib import Path

import numpy as np
import pytest

import cvxcontact as cc
from tests.helpers import close, refused


@pytest.fixture
def plan(matrix):
    campaign = cc.Campaign(matrix, [0.02, 0.03], 0.2, efficacy=0.9)
    return campaign.solve({"deaths": {"young": 0.001, "old": 0.02}}, doses=100)


def test_a_report_has_the_plan_its_rules_and_its_assumptions(plan):
    report = cc.report(plan)
    report.save("plan.json")

    saved = json.loads(Path("plan.json").read_text("utf-8"))
    assert saved["kind"] == "plan" and saved["plan"]["floor"] is None
    close([each["share"] for each in saved["plan"]["coverage"]], plan.coverage)
    assert [row["name"] for row in saved["plan"]["comparison"]][:2] == ["plan", "pro rata"]
    assert "fewest deaths" in report.methods and "best found" in report.methods
    assert any("random mixing" in text for text in saved["assumptions"])
    assert report.to_html().count("<img") == 3


def test_the_picture_has_each_plans_coverage_by_age_and_level(plan):
    ax = cc.plot.plan(plan, {"too many": 0.9})
    first, pro_rata, *_, last = (np.asarray(mesh.get_array()) for mesh in ax.collections)
    close(first.ravel(), plan.coverage)
    close([pro_rata, last], [np.full((2, 2), 0.25), np.full((2, 2), 0.9)])
    titles = [label.get_text() for label in ax.child_axes[0].get_xticklabels()]
    assert ["not allowed" in title for title in titles] == [False] * 4 + [True]
    with refused("must come from a Campaign"):
        cc.plot.plan(plan.coverage)


def test_restrictions_are_reported_and_drawn():
    settings = {name: cc.ContactMatrix([[n]], [10]) for name, n in {"home": 3, "work": 5}.items()}
    plan = cc.Restrictions(settings, 0.05, 0.2).solve({"work": 1})
    close([each["share"] for each in cc.report(plan).to_dict()["plan"]["kept"]], [1, 0.2], 1e-6)
    close([bar.get_width() for bar in cc.plot.plan(plan).patches], [1, 0.2], 1e-6)
