"""`Odds` and a survey's fit in `stratify_factored`, in ranges and in errors."""

import numpy as np
import pytest

import cvxcontact as cc
from cvxcontact._model.solving import by_factors
from tests.helpers import close, contacts_between, random_problem, refused
from tests.model.prepared.cases import surveyed


@pytest.mark.parametrize("k", [1e-3, 1, 4, 1e4])
@pytest.mark.parametrize("sweeps", [3000, 1], ids=["scaling", "newton"])
def test_the_factored_path_keeps_the_odds_in_every_block(k, sweeps, monkeypatch):
    monkeypatch.setattr(by_factors, "_MOST_SWEEPS", sweeps)
    base, shares = random_problem(2, 3, 4)
    attribute = cc.Attribute("x", shares, cc.Odds(k), activity=[1, 2, 1, 0.5])
    matrix = cc.stratify_factored(base, attribute).to_matrix()
    close(matrix, cc.stratify(base, attribute), 1e-6)
    total = contacts_between(matrix)
    ratio = total[:, 0, :, 0] * total[:, 1, :, 1] / (total[:, 0, :, 1] * total[:, 1, :, 0])
    np.testing.assert_allclose(ratio, k**2, rtol=1e-6)


@pytest.mark.parametrize("paired", [True, False])
def test_the_factored_path_refuses_a_surveys_pattern(paired):
    with refused("from a survey: use stratify"):
        cc.stratify_factored(*surveyed(paired=paired))


def test_the_factored_path_keeps_only_the_odds_ratio_of_a_borrowed_mixing(base):
    attribute = cc.Attribute("x", [0.5, 0.8], mixing=[[18, 2], [8, 12]], borrowed=True)
    matrix = cc.stratify_factored(base, attribute).to_matrix()
    close(matrix, cc.stratify(base, attribute), 1e-7)
    (a, b), (c, d) = matrix.collapse("age").to_numpy()
    close(a * d / (b * c), 18 * 12 / (2 * 8), 1e-6)


def test_odds_narrow_no_range(base, vaccinated):
    expected = cc.homophily_range(base, vaccinated)
    close(cc.homophily_range(base, vaccinated.with_homophily(cc.Odds(50))), expected)
    other = cc.Attribute("masked", [0.3, 0.4], cc.Odds(50))
    close(cc.homophily_range(base, vaccinated, other), expected, 1e-7)


def test_the_error_for_a_number_offers_odds_only_where_they_can_be_had(base, vaccinated, matrix):
    with pytest.raises(cc.InfeasibleError, match=r"Odds\(k\) is feasible at every prevalence"):
        cc.stratify(base, vaccinated.with_homophily(-0.9))
    with pytest.raises(cc.InfeasibleError) as caught:
        cc.stratify(base, cc.Attribute("vaccinated", [0.5, 0.8], -0.9, like=matrix))
    assert "Odds" not in str(caught.value)
