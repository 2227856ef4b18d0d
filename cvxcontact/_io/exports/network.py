"""A random network of people that has a matrix's contacts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._arrays import Array, Seed, apportion, as_count, divide, generator
from ..._errors import InputError, listing, require, warn
from ..._matrices.balancing import balanced_contacts
from ..._matrices.matrix import ContactMatrix, checked_matrix, parts_of
from ..._progress import steps

if TYPE_CHECKING:
    from networkx import Graph

_MOST_EDGES = 50_000_000


def to_network(matrix: ContactMatrix, people: int, seed: Seed = None) -> Graph:
    """A simple, undirected NetworkX graph, with an edge for each daily contact.

    Each pair of strata gets its expected number of edges, rounded up or down at random, between
    people picked at random. Needs the extra `network`.

    Parameters
    ----------
    matrix : ContactMatrix
        It is balanced first.
    people : int
        The number of nodes. Each has the matrix's axes as attributes.
    seed : int or numpy Generator, optional

    Examples
    --------
    >>> matrix = cc.stratify(*cc.examples.running_example())
    >>> graph = cc.to_network(matrix, 400, seed=1)
    >>> graph.number_of_edges(), graph.nodes[0]
    (3900, {'age': 'young', 'vaccinated': False})
    """
    matrix, people = checked_matrix(matrix, "matrix"), as_count(people, "people")
    networkx = require("networkx", "network")
    rng = generator(seed)
    size = people * max(np.average(matrix.totals, weights=parts_of(matrix).people) / 2, 1)
    if size > _MOST_EDGES:
        raise InputError(f"the network would have over {_MOST_EDGES:,} edges: pass fewer people")
    counts = apportion(parts_of(matrix).people, people)
    starts = np.cumsum(counts) - counts
    graph = networkx.Graph()
    for labels, start, count in zip(matrix.strata.tolist(), starts, counts, strict=True):
        named = dict(zip(matrix.axes, labels if len(matrix.axes) > 1 else [labels], strict=True))
        graph.add_nodes_from((node, named) for node in range(start, start + count))
    for a, b, edges, room in steps(zip(*_edge_counts(matrix, counts, rng), strict=True), "Linking"):
        other, one = np.divmod(rng.choice(room, edges, replace=False, shuffle=False), counts[a])
        if a == b:  # number the pairs by how far apart they stand in a circle
            other = (one + other + 1) % counts[a]
        ends = (starts[a] + one).tolist(), (starts[b] + other).tolist()
        graph.add_edges_from(zip(*ends, strict=True))
    return graph


def _edge_counts(matrix: ContactMatrix, counts: Array, rng: np.random.Generator) -> list[Array]:
    """For each pair of strata with edges: the two, their edges, and the most they could have."""
    contacts, people, _ = parts_of(matrix)
    means = divide(balanced_contacts(contacts, people), people[:, None])
    a, b = np.triu_indices(len(counts))
    contacts_made = (counts[a] * means[a, b] + counts[b] * means[b, a]) / 2
    wanted = np.where(a == b, contacts_made / 2, contacts_made)  # within, an edge counts twice
    room = np.where(a == b, counts[a] * (counts[a] - 1) // 2, counts[a] * counts[b])
    lost = np.maximum(wanted - room, 0)
    if lost.sum() >= 0.5:
        worst = np.argsort(-lost)[: np.count_nonzero(lost)]
        small = np.where(counts[a] < counts[b], a, b)[worst]
        shares = people / people.sum()
        needed = np.ceil(((means.max(axis=0) + 2) / np.where(shares > 0, shares, np.inf)).max())
        message = (
            f"with {counts.sum():,} people, {listing(matrix.strata[small].unique(), 3)} are too "
            f"small to hold their contacts, and {lost.sum() / wanted.sum():.2%} of all edges do "
            f"not fit: raise people to {needed:,.0f}, or merge small strata"
        )
        if lost.sum() > 0.01 * wanted.sum():
            raise InputError(message)
        warn(message)
    # Rounding the running sum keeps each count, and their total, within one of its mean.
    running = np.floor(np.cumsum(wanted - lost) + rng.uniform())
    edges = np.minimum(np.diff(running, prepend=0).astype(np.int64), room)
    return [values[edges > 0] for values in (a, b, edges, room)]
