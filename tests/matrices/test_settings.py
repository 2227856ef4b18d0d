"""Settings, and the measures that change a matrix."""

import pickle

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, warned

PEOPLE, AGES = [100, 200, 100], ["0-19", "20-64", "65+"]
HOME = cc.ContactMatrix([[2, 4, 1], [2, 3, 1], [1, 2, 2]], PEOPLE, AGES)
SCHOOL = cc.ContactMatrix([[8, 2, 0], [1, 1, 0], [0, 0, 0]], PEOPLE, AGES)
SETTINGS = cc.Settings({"home": HOME, "school": SCHOOL})
MASK = np.array([[1, 0.5, 0], [0.5, 1, 2], [0, 2, 1]])


def test_a_setting_that_is_not_named_stays_whole():
    close(SETTINGS.total({"school": 0.5}).to_numpy(), [[6, 5, 1], [2.5, 3.5, 1], [1, 2, 2]])
    assert SETTINGS.total() == HOME + SCHOOL
    assert pickle.loads(pickle.dumps(SETTINGS)).total({"school": 0}) == HOME


def test_a_countrys_settings_add_up_to_its_matrix_also_when_regrouped_and_balanced():
    settings = cc.country_settings("Kenya").regroup([0, 20, 60]).balanced()
    assert list(settings) == ["home", "school", "work", "other"]
    whole = cc.country("Kenya").regroup([0, 20, 60]).balanced()
    close(settings.total().to_numpy(), whole.to_numpy(), 1e-3)


def test_a_few_contacts_that_balancing_doubles_give_no_warning_in_a_report():
    work = cc.ContactMatrix([[0, 0.01, 0], [0.1, 5, 1], [0, 2, 0]], PEOPLE, AGES)
    balanced = (SETTINGS | {"work": work}).balanced()
    close(balanced["work"].totals["0-19"], 0.105)
    assert "twofold" not in cc.report(balanced).to_markdown()


def test_stratified_settings_are_settings():
    split = cc.stratify_settings(dict(SETTINGS), cc.Attribute("poor", 0.2, 0.3))
    close(split.total({"home": 0}).collapse("poor").to_numpy(), SCHOOL.to_numpy(), 1e-7)


def test_a_sum_among_the_settings_warns():
    with warned("counted twice"):
        (SETTINGS | {"all": HOME + SCHOOL}).total()


@pytest.mark.parametrize(
    ("change", "factors"),
    [
        (
            lambda m: m.scaled_between({"age": "20+"}, {}, 0.5),
            [[1, 0.5, 0.5], [0.5, 0.5, 0.5], [0.5, 0.5, 0.5]],
        ),
        (
            lambda m: m.scaled_between({"age": "0-19"}, {"age": ["65+"]}, 0),
            [[1, 1, 0], [1, 1, 1], [0, 1, 1]],
        ),
        (
            lambda m: m.scaled([1, 0.5, 0.2], "product"),
            [[1, 0.5, 0.2], [0.5, 0.25, 0.1], [0.2, 0.1, 0.04]],
        ),
        (
            lambda m: m.scaled([1, 0.5, 0.2], "minimum"),
            [[1, 0.5, 0.2], [0.5, 0.5, 0.2], [0.2, 0.2, 0.2]],
        ),
        (lambda m: MASK * m, MASK),
        (lambda m: m * pd.DataFrame(MASK, AGES, AGES).iloc[::-1], MASK),
        (lambda m: m + SCHOOL - 0.25 * m - SCHOOL, 0.75),
    ],
)
def test_a_measure_multiplies_each_cell_once_and_keeps_reciprocity(change, factors):
    changed = change(HOME)
    close(changed.to_numpy(), HOME.to_numpy() * factors)
    close(changed.balanced().to_numpy(), changed.to_numpy())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: SETTINGS.total({"schools": 0}), "unknown setting 'schools'.*'school'"),
        (lambda: SETTINGS.total({"school": -1}), "weight of 'school' is -1"),
        (lambda: cc.Settings({"a": HOME, "b": HOME.regroup([0, 65])}), "different strata.*regroup"),
        (lambda: cc.Settings({"a": HOME, "b": HOME.reweight([1, 1, 1])}), "populations.*reweight"),
        (lambda: (SETTINGS | {"b": HOME.reweight([1, 1, 1])}).total(), "populations.*reweight"),
        (lambda: cc.Settings({}), "at least one"),
        (lambda: HOME.scaled_between({"age": "old"}, {}, 0), "unknown age.*choose from"),
        (lambda: HOME.scaled_between({}, {"sex": "male"}, 0), "unknown axis 'sex'"),
        (lambda: HOME.scaled_between({"age": "70+"}, {}, 0), "cut through.*regroup"),
        (lambda: HOME.scaled(0.5, "mean"), "unknown combine.*'minimum'"),
        (lambda: HOME * np.triu(MASK), "not symmetric.*scaled_between"),
        (lambda: HOME * [1, 2, 3], "reciprocity.*scaled"),
        (lambda: HOME - SCHOOL, "turns negative: '0-19'.*Subtract only"),
    ],
)
def test_a_bad_measure_is_refused(call, cause):
    with refused(cause):
        call()
