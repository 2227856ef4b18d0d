"""`vary_base`."""

from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from benchmarks import independent
from cvxcontact._uncertainty.base_error import calibration
from tests.helpers import close, contacts_between, refused, warned

KNOWN = calibration()
MEAN, FACTORS = (np.array(KNOWN["settings"]["all"][key]) for key in ("mean", "factors"))
STATUS = cc.Attribute("v", 0.4, 0.3)


@pytest.fixture(scope="module")
def peru():
    return cc.country("Peru").balanced()


@pytest.fixture(scope="module")
def survey():
    """400 people, who each have 0 to 8 contacts of their own age, both at home and at work."""
    people = pd.DataFrame({"part_id": range(400), "part_age": [10, 40] * 200})
    ids = np.repeat(range(400), np.arange(400) % 9)
    met = pd.DataFrame({"part_id": ids, "cnt_age_exact": people["part_age"].to_numpy()[ids]})
    home, work = met.assign(cnt_home=1, cnt_work=0), met.assign(cnt_home=0, cnt_work=1)
    return cc.Survey(people, pd.concat([home, work]))


def logs(ensemble, base):
    return np.log(np.array([draw.to_numpy() for draw in ensemble]) / base.to_numpy())


def test_a_built_in_base_varies_by_the_calibration(peru):
    base = peru.regroup(KNOWN["ages"])
    ensemble = cc.sample(base, vary_base=True, draws=2000, seed=0)
    close(logs(ensemble, base).mean(axis=0), MEAN, 0.08)
    close(logs(ensemble, base).std(axis=0) / np.linalg.norm(FACTORS, axis=0), 1, 0.06)
    assert "centre on those surveys" in ensemble.varied[0] and "the base" not in ensemble.fixed
    assert "Grijalva" in cc.report(ensemble[:2]).bibtex


def test_finer_bands_share_the_factor_of_the_band_that_they_lie_in(peru):
    coarse = peru.regroup(KNOWN["ages"])
    fine, broad = (logs(cc.sample(x, vary_base=True, draws=3, seed=0), x) for x in (peru, coarse))
    band = np.searchsorted(KNOWN["ages"], range(0, 80, 5), side="right") - 1
    close(fine, broad[:, band][:, :, band])


def test_each_draw_meets_the_conditions_on_its_own_base(peru):
    base, shares = peru.regroup([0, 20, 65]), np.array([[0.6, 0.4]] * 3)
    attribute = cc.Attribute("v", 0.4, 0.3, activity=[1, 1])
    bases = cc.sample(base, vary_base=True, draws=5, seed=1)
    for draw, own in zip(
        cc.sample(base, attribute, vary_base=True, draws=5, seed=1), bases, strict=True
    ):
        found = independent.residuals(draw.to_numpy(), own.to_numpy(), own.population, shares, 0.3)
        assert not independent.faults(found)


@pytest.mark.parametrize("doubt", [{"borrowed": True}, {"participants": 500}, {}])
def test_tables_follow_the_drawn_base(peru, doubt):
    base = peru.regroup([0, 20, 65])
    truth = cc.stratify(base, STATUS)
    reported = truth.to_frame().T.groupby(level="age", sort=False).sum().T
    bases = cc.sample(base, vary_base=True, draws=3, seed=1)
    for evidence in ({"mixing": truth.collapse("age")}, {"reported": reported, "homophily": 0.3}):
        with nullcontext() if doubt else warned("taken as exact"):
            attribute = cc.Attribute("v", 0.4, **evidence, **doubt)
            ensemble = cc.sample(base, attribute, vary_base=True, draws=3, seed=1)
        for draw, own in zip(ensemble, bases, strict=True):
            close(draw.collapse("v"), own.to_numpy(), 1e-6)
            if not doubt:
                close(
                    contacts_between(draw).sum(axis=(0, 2, 3))[1] / contacts_between(draw).sum(),
                    0.4,
                    1e-6,
                )


def test_the_settings_of_a_draw_sum_to_a_draw_of_all_contacts():
    settings = cc.country_settings("Peru").regroup([0, 20, 65]).balanced()
    ensemble = cc.sample(settings, vary_base=True, draws=20, seed=0)
    totals = cc.sample(settings.total(), vary_base=True, draws=20, seed=0)
    close([draw.total().to_numpy() for draw in ensemble], [x.to_numpy() for x in totals])
    at_school = [
        draw["school"].to_numpy()[0, 0] / draw.total().to_numpy()[0, 0] for draw in ensemble
    ]
    assert np.std(at_school) > 0.03


def test_a_surveys_base_varies_by_the_standard_error_of_its_means(survey):
    settings = {name: survey.matrix([0, 20], setting=name) for name in ("home", "work")}
    ensemble = cc.sample(settings, vary_base=True, draws=1000, seed=0)
    home, work = (np.array([x[name].to_numpy()[0, 0] for x in ensemble]) for name in settings)
    counts = np.arange(0, 400, 2) % 9
    assert home.mean() == pytest.approx(counts.mean(), rel=0.01)
    assert home.std() == pytest.approx(counts.std() / np.sqrt(200), rel=0.15)
    close(home, work)  # the same people were asked of both


def test_a_base_of_unknown_origin_varies_about_itself_and_says_so(peru):
    base = cc.ContactMatrix(peru.to_frame(), peru.population).regroup([0, 20, 65])
    with warned("origin is not known"):
        ensemble = cc.sample(base, vary_base=True, draws=2000, seed=0)
    close(ensemble.mean().to_numpy() / base.to_numpy(), 1, 0.05)
    assert "about itself" in ensemble.varied[0] and logs(ensemble, base).std() > 0.1


def test_a_base_whose_error_is_known_warns_unless_holding_it_is_confirmed(peru, survey):
    for base in (peru.regroup([0, 20]), survey.matrix([0, 20])):
        with warned("held fixed", vary_base=True):
            held = cc.sample(base, STATUS, draws=2, seed=0)
        assert held == cc.sample(base, STATUS, draws=2, seed=0, vary_base=False)
        assert held.fixed[0] == "the base"


def test_a_base_without_ages_is_refused():
    regions = cc.ContactMatrix([[9, 1], [1, 9]], [1, 1], ["north", "south"], axis="region")
    with refused("no age bands", vary_base=False):
        cc.sample(regions, STATUS, vary_base=True)
    with refused("True or False"):
        cc.sample(regions, STATUS, vary_base="yes")


def test_other_processes_vary_a_surveys_base_in_the_same_way(survey):
    base, how = survey.matrix([0, 20]), {"vary_base": True, "draws": 110, "seed": 0}
    with ProcessPoolExecutor(1) as executor:
        assert cc.sample(base, STATUS, executor=executor, **how) == cc.sample(base, STATUS, **how)
