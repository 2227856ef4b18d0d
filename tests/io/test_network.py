import networkx as nx
import numpy as np
import pytest

import cvxcontact as cc
from tests.helpers import close, refused, warned


def test_the_network_has_the_matrixs_people_contacts_and_homophily(matrix):
    graph = cc.to_network(matrix, 4000, seed=0)
    position = {label: k for k, label in enumerate(matrix.strata)}
    stratum = np.array([position[node["age"], node["vaccinated"]] for node in graph.nodes.values()])
    ends, total = stratum[np.array(graph.edges)], np.zeros((4, 4))
    np.add.at(total, tuple(ends.T), 1)
    people = np.bincount(stratum)
    measured = cc.ContactMatrix((total + total.T) / people[:, None], people, matrix.strata)
    assert people.tolist() == [500, 500, 600, 2400]
    assert (type(graph), nx.number_of_selfloops(graph)) == (nx.Graph, 0)
    close(measured, matrix, 2 / 500)
    assert measured.homophily("vaccinated") == pytest.approx(0.5, abs=1e-3)


def test_a_seed_fixes_the_network(matrix):
    one, same, other = (set(cc.to_network(matrix, 400, seed).edges) for seed in (1, 1, 2))
    assert one == same != other


@pytest.mark.parametrize("people", [6, 7])
def test_a_full_stratum_is_a_complete_graph(people):
    graph = cc.to_network(cc.ContactMatrix([[people - 1]], [1]), people, seed=0)
    assert set(dict(graph.degree).values()) == {people - 1}


def test_a_stratum_that_is_too_small_is_named(base, matrix):
    with refused("'young', False.*too small.*raise people"):
        cc.to_network(matrix, 20)
    with warned("too small"):
        cc.to_network(cc.stratify(base, cc.Attribute("x", 0.004, 0.9)), 2000, seed=0)
    with refused("people must be a whole number"):
        cc.to_network(matrix, 0)
