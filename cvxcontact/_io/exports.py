"""Handing a matrix to epydemix, Starsim and NetworkX."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .._arrays import Array, Seed, apportion, as_count, divide, generator
from .._errors import InputError, listing, located, require, warn
from .._labels.labels import order_of, stratum_names
from .._matrices.balancing import balanced_contacts
from .._matrices.matrix import ContactMatrix, checked_matrix, parts_of
from .._progress import steps

if TYPE_CHECKING:
    from epydemix.population import Population
    from networkx import Graph
    from starsim import AgeGroup, MixingPools, Sim, uids

Agents: TypeAlias = "AgeGroup | uids | Callable[[Sim], uids]"
_MOST_EDGES = 50_000_000


def to_epydemix(
    matrix: ContactMatrix | Mapping[str, ContactMatrix], people: int | None = None
) -> Population:
    """An epydemix `Population`. Needs the extra `epydemix`.

    Head counts are rounded, and strata with nobody in them are dropped, as epydemix requires.

    epydemix moves in steps of `dt` days, 1 by default, and so keeps people infectious for about
    half a step too long. At R0 = 1.5 and `recovery=0.2`, it infects 67% of them and not 58%. For
    the right final size, give it the recovery rate `-log(1 - recovery * dt) / dt`.

    Parameters
    ----------
    matrix : ContactMatrix or dict
        One matrix, or one for each setting. epydemix sums its layers, so leave out their sum.
    people : int, optional
        Scale the population to this many people. Needed if it is given as shares.

    Examples
    --------
    >>> cc.to_epydemix(cc.stratify(*cc.examples.running_example())).Nk.tolist()
    [50, 50, 60, 240]
    """
    layers = dict(matrix) if isinstance(matrix, Mapping) else {"all": matrix}
    if not layers:
        raise InputError("matrix is an empty mapping: give at least one setting")
    first = checked_matrix(next(iter(layers.values())), "matrix")
    contacts = {}
    for name, layer in layers.items():
        with located(f"setting {name!r}"):  # the sum checks the strata, and brings them in order
            contacts[str(name)] = (0 * first + checked_matrix(layer, "matrix")).to_numpy()
    if "overall" in contacts or (len(contacts) > 1 and {"all", "total"} & set(contacts)):
        raise InputError(
            f"epydemix sums the layers {listing(contacts)} and calls that 'overall', so a layer "
            "for all settings would count contacts twice: leave it out, or rename it"
        )
    heads = parts_of(first).people
    has_fractions = (heads % 1 > 1e-6).any()
    if people is None and heads.sum() < (100.5 if has_fractions else 1.5):
        raise InputError(
            f"the population sums to {heads.sum():.4g}, so it looks like shares, but epydemix "
            "needs head counts: pass people=, the size of the population to simulate"
        )
    counts = apportion(heads, round(heads.sum()) if people is None else as_count(people, "people"))
    keep = counts > 0
    if (lost := ~keep & (heads > 0)).any():
        warn(f"{listing(first.strata[lost])} round to nobody, and were dropped: raise people=")
    population = require("epydemix.population", "epydemix").Population(" x ".join(first.axes))
    population.add_population(counts[keep], stratum_names(first.strata[keep]))
    for name, values in contacts.items():
        population.add_contact_matrix(values[np.ix_(keep, keep)], layer_name=name)
    return population


def to_starsim(
    matrix: ContactMatrix, agents: Mapping[Any, Agents] | None = None, **options: object
) -> MixingPools:
    """Starsim's `MixingPools`, with a pool for each pair of strata. Needs the extra `starsim`.

    Starsim has the sources of infection in rows, so it gets the transpose. Give the disease
    `beta=ss.probperday(transmission)`. Its agents transmit for one step less than a constant
    `dur_inf`, so add a step to that, or half a step to the mean of a random one. Empty strata are
    dropped. For several settings, pass Starsim a list with the pools of each.

    Parameters
    ----------
    matrix : ContactMatrix
    agents : dict, optional
        Each stratum's agents, as Starsim takes them: an `AgeGroup`, `uids`, or a function of the
        simulation. By default agents are dealt out to the strata in proportion to their people,
        whatever their ages. So are those who are born later, and nobody changes stratum.
    **options
        For `MixingPools`, such as `diseases`, or the `name` of a setting.

    Examples
    --------
    >>> len(cc.to_starsim(cc.examples.running_example()[0]).pars.src)
    2
    """
    contacts, people, strata = parts_of(checked_matrix(matrix, "matrix").drop_empty())
    starsim, names = require("starsim", "starsim"), stratum_names(strata.index)
    from .starsim_pools import MixingPools, Share  # needs Starsim

    members: list[Agents] = [Share(people, k) for k in range(len(people))]
    if agents is not None:
        if not isinstance(agents, Mapping):
            raise InputError("agents must map each stratum that has people to its agents")
        given = list(agents.values())
        members = [given[k] for k in order_of(agents, strata.index, "agents", "stratum")]
    # Starsim would make a plain number Poisson for each agent, and so change the final size.
    counts = np.empty(contacts.shape, dtype=object)
    for (participant, contact), mean in np.ndenumerate(contacts):
        counts[contact, participant] = starsim.constant(mean)
    groups = dict(zip(names, members, strict=True))
    return MixingPools(src=groups, dst=dict(groups), n_contacts=counts, **options)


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
