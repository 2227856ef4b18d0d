"""Labels joined by colons, and arrays of four dimensions, as other tools hand them over."""

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, warned, written

CELLS = np.array([[5, 2, 1, 0.5], [2.1, 6, 1, 1], [1, 1.1, 4, 2], [0.5, 1, 2.1, 3]])
PEOPLE = [100, 100, 100, 100]
AXES = [["0-19", "20+"], ["F", "M"]]
STRATA = pd.MultiIndex.from_product(AXES, names=["age", "sex"])
JOINED = ["[0,20):F", "[0,20):M", "[20,Inf):F", "[20,Inf):M"]


@pytest.mark.parametrize(
    "labels",
    [
        ["08:00", "08:30", "09:00", "09:30"],
        ["08:00", "09:15", "10:30", "11:45"],
        ["ICD:10", "ICD:11", "DSM:10", "DSM:11"],
    ],
)
def test_colons_part_no_labels_without_ages(labels):
    table = pd.DataFrame(CELLS, labels, labels)
    table.to_csv("matrix.csv")
    assert cc.read_matrix("matrix.csv", PEOPLE).strata.tolist() == labels
    assert cc.ContactMatrix(table, PEOPLE).strata.tolist() == labels


def test_a_matrix_with_joined_labels_on_one_axis_comes_back_as_it_was():
    matrix = cc.ContactMatrix(CELLS, PEOPLE, JOINED)
    cc.write_matrix(matrix, "matrix.csv")
    assert cc.read_matrix("matrix.csv") == matrix
    assert cc.ContactMatrix(matrix.to_frame(), matrix.population) == matrix


def test_a_prevalence_may_keep_the_joined_labels():
    base = cc.ContactMatrix(pd.DataFrame(CELLS, JOINED, JOINED), PEOPLE)
    ill = cc.Attribute("ill", dict(zip(JOINED[::-1], [0.5, 0.4, 0.3, 0.2], strict=True)))
    close(cc.stratify(base, ill).population.xs(True, level="ill"), [20, 30, 40, 50])


def test_a_data_frame_with_two_axes_is_read():
    matrix = cc.read_matrix(pd.DataFrame(CELLS, STRATA, STRATA), PEOPLE)
    assert matrix.axes == ("age", "sex")
    close(matrix, CELLS)


def test_a_file_of_four_dimensions_takes_labels_by_axis():
    np.save("matrix.npy", CELLS.reshape(2, 2, 2, 2))
    matrix = cc.read_matrix("matrix.npy", PEOPLE, groups=AXES, axis=["age", "sex"])
    assert matrix.strata.equals(STRATA)
    close(matrix, CELLS)


def test_a_reported_table_in_another_layout_is_sent_to_its_reader():
    table = pd.DataFrame(CELLS[:, ::2] + CELLS[:, 1::2], STRATA, AXES[0]).reset_index()
    counts = pd.DataFrame(100, *AXES)
    with refused("through read_reported"):
        cc.ContactMatrix.from_reported(table, counts)
    base = cc.ContactMatrix.from_reported(cc.read_reported(table), counts)
    close(base, [[7.55, 1.75], [1.8, 5.55]])


def test_a_column_of_numbers_that_is_named_for_participants_holds_labels():
    path = written("participant_years,x0,x15\n0,9,12\n15,4,15")
    with warned("stand for the ages"):
        close(cc.read_matrix(path, [100, 300]), [[9, 12], [4, 15]])


def test_matrices_one_under_another_are_named_as_the_cause():
    with refused("2 matrices, one under another"):
        cc.read_matrix(written("home,a,b\na,1,2\nb,3,4\n\nwork,a,b\na,5,6\nb,7,8"), [1, 2])
