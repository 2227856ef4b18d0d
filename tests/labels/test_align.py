import numpy as np
import pandas as pd

import cvxcontact as cc
from tests.helpers import close, refused, warned

FINE = pd.Series({"0-4": 10, "5-9": 30, "10-14": 60, "15-64": 250, "65+": 50})


def base_over(groups, population):
    return cc.ContactMatrix(np.eye(len(groups)) * 5, population, groups)


def prevalence_in(base, prevalence):
    people = cc.stratify(base, cc.Attribute("x", prevalence)).population.to_numpy()
    return people[1::2] / base.population.to_numpy()


def test_a_finer_population_is_summed_exactly_in_any_order():
    assert base_over(["0-9", "10+"], FINE.iloc[::-1]).population.tolist() == [40, 360]


def test_finer_prevalence_is_weighted_by_population():
    coverage = dict(zip(FINE.index, [0, 0.4, 0.5, 0.6, 0.9], strict=True))
    close(prevalence_in(base_over(["0-9", "10+"], FINE), coverage), [12 / 40, 225 / 360])


def test_bands_that_cut_differently_warn_once():
    base = base_over(FINE.index, FINE)
    with warned("had to be split") as record:
        found = prevalence_in(base, {"0-4": 0, "5-11": 0.5, "12+": 1})
    close(found, [0, 0.5, 0.4 * 0.5 + 0.6, 1, 1])
    assert len(record) == 1


def test_head_counts_are_summed_before_they_become_shares():
    counts = pd.DataFrame({"a": [1, 9, 5], "b": [9, 81, 5]}, ["0-4", "5-9", "10+"])
    counts.loc["0-4"] = [9, 1]
    matrix = cc.stratify(base_over(["0-9", "10+"], counts), cc.Attribute.from_counts("x", counts))
    close(matrix.population, [18, 82, 5, 5])


def test_ages_that_nothing_covers_are_refused():
    with refused("population does not cover ages 5-9"):
        base_over(["0-9", "10+"], FINE.drop("5-9"))
    with refused("does not cover ages 0-11"):
        prevalence_in(base_over(FINE.index, FINE), {"12-64": 0.5, "65+": 0.9})


def test_overlapping_bands_are_refused():
    with refused("overlapping bands at ages 65\\+"):
        base_over(["0-9", "10+"], {"0-9": 1, "10+": 5, "65+": 2})


def test_an_unlabelled_matrix_has_no_ages():
    with refused("give the matrix's age bands as groups"):
        cc.ContactMatrix(np.eye(2) * 5, FINE)
    with refused("the matrix is unlabelled"):
        prevalence_in(cc.ContactMatrix(np.eye(2) * 5, [1, 1]), {"0": 0.1, "1-4": 0.2, "5+": 0.3})
