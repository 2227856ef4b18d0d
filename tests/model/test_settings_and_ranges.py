import pytest

import cvxcontact as cc
from tests.helpers import close, refused


@pytest.fixture
def settings(base):
    return {"home": 0.25 * base, "work": 0.75 * base}


def test_each_setting_has_its_own_homophily(settings, base, vaccinated):
    result = cc.stratify_settings(settings, vaccinated, homophily={"home": 0.9})
    close([part.homophily("vaccinated") for part in result.values()], [0.9, 0.5])
    close(sum(result.values()).collapse("vaccinated"), base)


def test_several_attributes_are_told_apart_by_name(settings, vaccinated):
    sex = cc.Attribute("sex", 0.5, 0.1)
    result = cc.stratify_settings(settings, vaccinated, sex, homophily={"home": {"sex": -0.2}})
    close([result["home"].homophily(axis) for axis in ("vaccinated", "sex")], [0.5, -0.2])
    with refused("setting 'home': homophily could mean"):
        cc.stratify_settings(settings, vaccinated, sex, homophily={"home": 0.2})


def test_an_error_names_the_setting(settings, vaccinated):
    with pytest.raises(cc.InfeasibleError, match=r"setting 'work': homophily -0\.9") as caught:
        cc.stratify_settings(settings, vaccinated, homophily={"work": -0.9})
    close(caught.value.homophily_range, [-0.27388535, 1], 1e-8)
    with refused("unknown setting in homophily 'pub'"):
        cc.stratify_settings(settings, vaccinated, homophily={"pub": 0.1})


@pytest.mark.parametrize("method", ["lp", "bisection"])
def test_the_range_holds_the_other_attributes_fixed(base, vaccinated, method):
    twin = cc.Attribute("twin", [[0, 1], [0, 1]], given="vaccinated")
    close(cc.homophily_range(base, vaccinated, twin, of="twin", method=method), [0.5, 0.5], 1e-6)
    close(cc.homophily_range(base, vaccinated, twin, method=method), [-0.27388535, 1], 1e-6)


@pytest.mark.parametrize("method", ["lp", "bisection"])
def test_activity_moves_the_range(method):
    one = cc.ContactMatrix([[10]], [100])
    close(cc.homophily_range(one, cc.Attribute("x", 0.25), method=method), [-0.2, 1], 1e-6)
    active = cc.Attribute("x", 0.25, activity=[1, 3])  # each level now makes half of the contacts
    close(cc.homophily_range(one, active, method=method), [-1, 1], 1e-6)


def test_the_range_refuses_unknown_names(base, vaccinated):
    with refused("unknown attribute in of 'sex'"):
        cc.homophily_range(base, vaccinated, of="sex")
    with refused("unknown method"):
        cc.homophily_range(base, vaccinated, method="guess")
    with refused("no attribute"):
        cc.homophily_range(base)
