"""Draws that are solved together are those that would be solved alone, and are checked."""

from unittest.mock import Mock

import numpy as np
import pytest

import cvxcontact as cc
from cvxcontact._solvers.entropy import newton, stacked
from cvxcontact._uncertainty import draws
from tests.helpers import close, random_problem


def cells(ensemble):
    return np.array([draw.to_numpy() for draw in ensemble])


@pytest.mark.parametrize("seed", range(4))
def test_a_stack_gives_the_draws_of_single_solves(seed, monkeypatch):
    base, shares = random_problem(seed)
    shares[0] = np.append(0, shares[0, 1:] / shares[0, 1:].sum())  # an empty stratum
    attributes = (
        cc.Attribute("x", shares, [0.3, -0.1][seed % 2]),
        cc.Attribute("y", 0.3, [None, 0.2][seed // 2]),
    )
    solves = Mock(wraps=newton.project)
    monkeypatch.setattr(newton, "project", solves)
    together = cc.sample(base, *attributes, draws=6, seed=seed)
    assert solves.call_count <= 2
    monkeypatch.setattr(draws, "_can_stack", lambda problem: False)
    close(cells(together), cells(cc.sample(base, *attributes, draws=6, seed=seed)), 1e-6)


@pytest.mark.parametrize(
    "fault",
    [
        np.full((4, 4), np.nan),
        [[0, 1, 0, -1], [-1, 0, 1, 0], [0, -1, 0, 1], [1, 0, -1, 0]],  # reciprocity
        [[0, 0, 1, 0], [0, 0, 0, -1], [1, 0, -1, 0], [0, -1, 0, 1]],  # totals
        [[1, 0, -1, 0], [0, 0, 0, 0], [-1, 0, 1, 0], [0, 0, 0, 0]],  # pattern
        [[1, -1, 0, 0], [-1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]],  # homophily
    ],
)
def test_a_wrong_answer_from_a_stack_is_solved_again_alone(base, vaccinated, fault, monkeypatch):
    right, project = cc.sample(base, vaccinated, draws=2, seed=0), stacked.project
    monkeypatch.setattr(
        stacked, "project", lambda *x: project(*x) + 0.01 * np.reshape(fault, [2] * 4)
    )
    close(cells(cc.sample(base, vaccinated, draws=2, seed=0)), cells(right), 1e-6)
