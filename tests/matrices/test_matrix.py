import pickle

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, warned

TOY = [[9, 12], [4, 15]]


def test_balancing_gives_the_papers_us_value():
    base, _ = cc.examples.united_states()
    assert round(base.to_frame().loc["15-64", "65-74"], 2) == 0.21
    assert round(base.balanced().to_frame().loc["15-64", "65-74"], 2) == 0.38
    assert base.balanced().imbalance < 1e-15 < base.imbalance


def test_imbalance_is_the_share_of_one_sided_contacts():
    assert cc.ContactMatrix([[1, 3], [1, 5]], [1, 1]).imbalance == pytest.approx(0.2)


def test_labelled_inputs_join_by_label(base):
    table = pd.DataFrame([[12, 9], [15, 4]], ["young", "old"], ["old", "young"])
    assert cc.ContactMatrix(table, pd.Series({"old": 300, "young": 100})) == base


def test_a_multiindex_gives_several_axes(matrix):
    again = cc.ContactMatrix(matrix.to_frame(), matrix.population.iloc[::-1])
    assert again.axes == ("age", "vaccinated")
    assert again == matrix


def test_nothing_that_goes_in_or_comes_out_can_change_it():
    contacts = np.array(TOY, dtype=float)
    base = cc.ContactMatrix(contacts, [100, 300])
    contacts[0, 0] = base.to_numpy()[0, 0] = np.asarray(base)[0, 0] = 0
    people = base.population
    people.iloc[0] = 0
    close(base, TOY)
    close(base.population, [100, 300])
    with pytest.raises(AttributeError):
        base.population = people


def test_collapsing_weights_the_rows_by_population(base, matrix):
    close(matrix.collapse("vaccinated"), TOY)
    close(matrix.collapse("age").population, [110, 290])
    close(matrix.collapse("age").totals, [(50 * 21 + 60 * 19) / 110, (50 * 21 + 240 * 19) / 290])


def test_seven_ninths_within_levels_is_half_homophily_at_prevalence_two_thirds():
    total = np.array([[2, 1], [1, 5]]) / 9
    matrix = cc.ContactMatrix(total / [[1 / 3], [2 / 3]] * 5, [1, 2], [False, True], "vaccinated")
    assert matrix.homophily("vaccinated") == pytest.approx(0.5)


def test_specific_homophily_follows_the_papers_formula(matrix):
    c = matrix.to_numpy()
    found = matrix.specific_homophily("vaccinated")
    assert found.loc[("young", False), "old"] == pytest.approx(1 - c[0, 3] / (0.8 * c[0, 2:].sum()))
    assert found.loc[("old", True), "young"] == pytest.approx(1 - c[3, 0] / (0.5 * c[3, :2].sum()))


def test_regrouping_by_age_weights_by_population():
    base = cc.ContactMatrix([[9, 12, 1], [4, 15, 1], [1, 3, 2]], [100, 300, 100], [0, 20, 65])
    close(base.regroup(["0-64", "65+"]), [[19.5, 1], [4, 2]])
    with warned("had to be split"):
        split = base.regroup([0, 10, 65])
    close(split.population, [50, 350, 100])
    assert split.imbalance < 1e-15
    with refused("do not cover the ages '65\\+'"):
        base.regroup(["0-64"])


def test_regrouping_keeps_the_other_axes(matrix):
    merged = matrix.regroup({"all": ["young", "old"]})
    assert merged.strata.tolist() == [("all", False), ("all", True)]
    close(merged, matrix.collapse("age"))


def test_reweighting_scales_contacts_with_density(base):
    moved = base.reweight({"young": 500, "old": 500})
    close(moved, [[18, 8], [8, 10]])
    close(base.reweight([1, 3]), TOY)


def test_matrices_add_and_scale(base):
    close(sum([0.25 * base, base * 0.75, np.float64(1) * base]), 2 * np.array(TOY))
    with refused("different populations"):
        base + base.reweight([1, 1])
    with refused("factor"):
        -1 * base


def test_empty_strata_can_be_dropped(base):
    matrix = cc.stratify(base, cc.Attribute("job", [0, 0.5], 0.2)).drop_empty()
    assert matrix.strata.tolist() == [("young", False), ("old", False), ("old", True)]
    assert matrix.to_xarray().sel(participant_age="young", participant_job=True).sum() == 0


def test_long_and_xarray_forms_name_both_sides(matrix):
    wanted = matrix.to_numpy()[0, 3]
    row = matrix.to_long().iloc[3].tolist()
    assert row == ["young", False, "old", True, wanted, 50]
    cell = matrix.to_xarray().sel(participant_age="young", contact_age="old")
    assert cell.sel(participant_vaccinated=False, contact_vaccinated=True) == wanted


def test_it_survives_pickling(matrix):
    assert pickle.loads(pickle.dumps(matrix)) == matrix


def test_it_prints_labels_and_escapes_html():
    base = cc.ContactMatrix(TOY, [100, 300], ["<b>", "=1+1"])
    assert "2 strata (age), population 400, reciprocal" in repr(base)
    assert "<b>" not in base._repr_html_()
    assert "&lt;b&gt;" in base._repr_html_()


@pytest.mark.parametrize(
    ("contacts", "population", "groups", "message"),
    [
        ([[9, np.nan], [4, 15]], [1, 3], ["a", "b"], "contacts of 'a' with 'b' is missing"),
        ([[9, 12], [-4, 15]], [1, 3], ["a", "b"], "contacts of 'b' with 'a' is -4"),
        (TOY, [1, np.inf], ["a", "b"], "population of 'b' is inf"),
        ([[9, 12]], [1], None, "square"),
        ([[9, 12], [4]], [1, 3], None, "equal length"),
        (TOY, [1, 2, 3], None, "population has shape"),
        (TOY, [0, 0], None, "population sums to 0"),
        (TOY, [1, 3], ["a", "a"], "duplicate label 'a'"),
        (TOY, [1, 3], ["a"], "groups has 1 labels"),
        (TOY, {"a": 1, "c": 3}, ["a", "b"], "lacks 'b'; the matrix has no 'c'"),
    ],
)
def test_bad_input_names_the_argument_and_the_label(contacts, population, groups, message):
    with refused(message):
        cc.ContactMatrix(contacts, population, groups)


@pytest.mark.parametrize(
    ("contacts", "message"),
    [
        ([[9, 4], [12, 15]], "transposed"),
        ([[0.09, 0.04], [0.04, 0.05]], "per-capita"),
        ([[0.4, 0.6], [0.3, 0.7]], "row-normalised.*each row"),
        ([[0.4, 0.3], [0.6, 0.7]], "column-normalised.*each column.*transpose"),
    ],
)
def test_a_suspicious_matrix_gets_a_warning_and_is_left_alone(contacts, message):
    with warned(message) as record:
        close(cc.ContactMatrix(contacts, [100, 300]), contacts)
    assert record[0].filename == __file__


def test_balancing_counts_the_groups_that_it_does_not_name():
    contacts = np.eye(10)
    contacts[0] = 10  # the others report none of these
    matrix = cc.ContactMatrix(contacts, np.ones(10))
    with warned(r"of 9 groups \(.* and 3 more\) more than twofold"):
        matrix.balanced()


@pytest.mark.filterwarnings("ignore:contacts may be transposed")
def test_balancing_warns_past_twofold():
    with warned("'a' more than twofold"):
        cc.ContactMatrix([[1, 1], [10, 50]], [100, 300], ["a", "b"]).balanced()
