import shlex

import pytest

import cvxcontact as cc
from cvxcontact._cli.main import main
from tests.helpers import close, refused, warned, written


@pytest.mark.parametrize("k", [0.05, 1, 4, 1e4])
def test_odds_are_the_root_of_each_blocks_odds_ratio(base, k):
    matrix = cc.stratify(base, cc.Attribute("x", [0.9, 0.05], cc.Odds(k), activity=[1, 2]))
    (a, b), (c, d) = matrix.to_numpy()[:2, 2:]
    assert a * d / (b * c) == pytest.approx(k**2)
    assert cc.Odds.measure(matrix, "x").k == pytest.approx(k)


@pytest.mark.parametrize("k", [0, -1, float("inf"), "4", 1e13])
def test_bad_odds_are_refused(k):
    with refused("k of Odds"):
        cc.Odds(k)


def test_levels_that_never_meet_have_no_odds(base):
    with refused("no finite odds"):
        cc.Odds.measure(cc.stratify(base, cc.Attribute("x", 0.5, 1)), "x")


def test_levels_that_share_no_group_do_not_tell_the_odds(base):
    with refused("all odds give this matrix"):
        cc.Odds.measure(cc.stratify(base, cc.Attribute("x", [0, 1], cc.Odds(3))), "x")


def test_what_would_ignore_the_odds_says_so(base, matrix):
    odds = cc.Attribute("vaccinated", 0.5, cc.Odds(4))
    with refused("'balance' would ignore the odds"):
        cc.stratify(base, odds, objective="balance")
    with refused("odds of its own"):
        cc.Attribute("vaccinated", 0.5, cc.Odds(4), like=matrix)
    model = cc.Model(base, odds)
    with warned("every homophily is open to the bounds"):
        model.bounds(model.between({"vaccinated": True}, {"vaccinated": True}))
    close(model.solve(solver="CLARABEL").matrix, cc.stratify(base, odds), 1e-5)


def test_people_who_do_not_work_have_no_contacts_at_work(base):
    job = cc.Attribute("job", [0.5, 0.8], levels=["none", "some"])
    parts = cc.stratify_settings(
        {"home": base, "work": base}, job, activity={"work": {"some": 1, "none": 0}}
    )
    close(parts["home"].totals, [21, 21, 19, 19], 1e-7)
    close(parts["work"].totals, [0, 42, 0, 23.75], 1e-7)
    assert (
        cc.sample(base, cc.Attribute("job", 0.5, activity=[0, 1]), draws=1)[0].totals.iloc[0] == 0
    )


def test_a_group_in_which_nobody_is_active_is_refused(base):
    with refused("everyone in 'young' has an activity of 0"):
        cc.stratify(base, cc.Attribute("job", [0, 0.8], activity=[0, 1]))


def test_each_setting_can_have_an_attribute_of_its_own(base, vaccinated):
    by_setting = {"home": vaccinated, "work": vaccinated.with_homophily(cc.Odds(4))}
    parts = cc.stratify_settings({"home": base, "work": base}, by_setting)
    close([part.homophily("vaccinated") for part in parts.values()], [0.5, 0.569146], 1e-6)
    with refused("setting 'school'.*add this one"):
        cc.stratify_settings({"school": base}, by_setting)


def test_the_command_line_takes_odds():
    written("9,12\n4,15", "m.csv")
    flags = "m.csv --population 100,300 --attribute v --prevalence 0.5,0.8 --odds 4 -o out.csv"
    assert main(shlex.split(f"stratify {flags}")) == 0
    close(cc.read_matrix("out.csv").to_numpy()[0], [9.0844, 1.7527, 6.0591, 4.1038], 1e-4)
    assert main(shlex.split(f"stratify {flags} --homophily 0.2")) == 1


def test_a_group_that_meets_only_one_level_does_not_tell_the_odds():
    town = cc.ContactMatrix([[0, 2], [2, 5]], [100, 100])
    with refused("all odds give this matrix"):
        cc.Odds.measure(cc.stratify(town, cc.Attribute("x", [0.5, 1], cc.Odds(50))), "x")
