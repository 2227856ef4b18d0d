"""The relations that docs/evidence.md states between h or odds and other papers' parameters."""

import itertools

import networkx as nx
import numpy as np
import pytest

import cvxcontact as cc
from tests.helpers import close, contacts_between, random_problem

SHARES, ACTIVITY = np.array([0.5, 0.3, 0.2]), np.array([1, 2, 0.7])
ONE_GROUP = cc.ContactMatrix([[10]], [1000])


def preferred_mixing(epsilon, shares, activity):
    """A part `epsilon` of contacts stays within the level, and the rest is proportionate."""
    made = shares * activity
    partners = epsilon * np.eye(len(shares)) + (1 - epsilon) * made / made.sum()
    return 10 * activity[:, None] / made.sum() * partners


def solved(homophily, shares=SHARES, activity=ACTIVITY):
    return cc.stratify(ONE_GROUP, cc.Attribute("x", [shares], homophily, activity=activity))


def test_preferred_mixing_is_one_value_for_every_pair():
    pairs = cc.ByPair(dict.fromkeys(itertools.combinations(range(3), 2), 0.4))
    expected = preferred_mixing(0.4, SHARES, ACTIVITY)
    close(solved(pairs), expected, 1e-8)
    close(solved(pairs).homophily("x"), 0.4)
    assert np.abs(solved(0.4).to_numpy() - expected).max() > 0.1


def test_with_two_levels_preferred_mixing_is_h():
    shares, activity = np.array([0.7, 0.3]), ACTIVITY[:2]
    close(solved(0.4, shares, activity), preferred_mixing(0.4, shares, activity), 1e-8)


@pytest.mark.parametrize("h", [0.4, -0.3])
def test_colemans_index_is_by_level_at_equal_activity(h):
    matrix = solved(h, activity=None)
    like = np.diag(matrix.to_numpy()) / matrix.totals.to_numpy()
    coleman = (like - SHARES) / np.where(like >= SHARES, 1 - SHARES, SHARES)
    close(list(cc.ByLevel.measure(matrix, "x").values()), coleman)
    if h > 0:
        close(np.average(coleman, weights=SHARES * (1 - SHARES)), h)


def test_at_unequal_activity_by_level_has_the_share_of_contacts_where_coleman_has_that_of_people():
    def index(matrix, chance):
        like = np.diag(matrix.to_numpy()) / matrix.totals.to_numpy()
        return (like - chance) / np.where(like >= chance, 1 - chance, chance)

    assert index(solved(0), SHARES)[1] > 0.25
    matrix, of_contacts = solved(0.4), SHARES * ACTIVITY / (SHARES @ ACTIVITY)
    by_level = list(cc.ByLevel.measure(matrix, "x").values())
    close(by_level, index(matrix, of_contacts))
    close(np.average(by_level, weights=of_contacts * (1 - of_contacts)), 0.4)


@pytest.mark.parametrize(("inside", "across"), [(0.5, 0.1), (0.1, 0.4)])
def test_newmans_assortativity_is_h_from_zero_up(inside, across):
    sizes = [30, 20, 10]
    graph = nx.stochastic_block_model(sizes, np.where(np.eye(3), inside, across), seed=0)
    member = np.repeat(np.eye(3), sizes, axis=0)
    total = member.T @ nx.to_numpy_array(graph, range(60)) @ member
    h = cc.ContactMatrix(total / np.c_[sizes], sizes, axis="x").homophily("x")
    chance = ((total.sum(axis=1) / total.sum()) ** 2).sum()
    assert (h > 0) == (inside > across)
    expected = h if h > 0 else h * chance / (1 - chance)
    close(nx.attribute_assortativity_coefficient(graph, "block"), expected)


def test_with_ages_newmans_assortativity_also_counts_mixing_by_age():
    base = cc.ContactMatrix([[9, 1], [1, 9]], [100, 100])

    def assortativity(h):
        matrix = cc.stratify(base, cc.Attribute("x", [0.1, 0.8], h))
        total = contacts_between(matrix).sum(axis=(0, 2))
        chance = ((total.sum(axis=1) / total.sum()) ** 2).sum()
        return (np.trace(total) / total.sum() - chance) / (1 - chance)

    assert assortativity(0) > 0.3
    close(1 - assortativity(0.3), (1 - assortativity(0)) * (1 - 0.3))


def test_nodematch_is_the_logarithm_of_the_odds_in_a_sparse_network():
    """Ties are independent, with terms for pairs of ages, for each stratum, and `nodematch`."""
    base, shares = random_problem(0, 3, 3)
    people = 1e5 * (base.population.to_numpy()[:, None] * shares).ravel()
    rng, nodematch = np.random.default_rng(0), 1.2
    by_ages, by_stratum = rng.normal(0, 1, (3, 3)), rng.normal(0, 0.3, 9)
    logits = -17 + np.kron(by_ages + by_ages.T, np.ones((3, 3))) + by_stratum + by_stratum[:, None]
    logits += nodematch * np.kron(np.ones((3, 3)), np.eye(3))
    strata = cc.stratify(base, cc.Attribute("x", shares)).strata
    network = cc.ContactMatrix(people / (1 + np.exp(-logits)), people, strata)
    close(np.log(cc.Odds.measure(network, "x").k), nodematch, 1e-4)
    attribute = cc.Attribute(
        "x", shares, cc.Odds(np.exp(nodematch)), activity=network.activity("x")
    )
    np.testing.assert_allclose(cc.stratify(network.collapse("x"), attribute), network, rtol=1e-4)


def test_in_one_group_of_two_equal_levels_h_follows_from_the_odds():
    close(solved(cc.Odds(4), [0.5, 0.5], None).homophily("x"), (4 - 1) / (4 + 1))
