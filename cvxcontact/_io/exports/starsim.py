"""Handing a matrix to the Starsim simulator."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..._arrays import Array, apportion
from ..._errors import InputError, require
from ..._labels.labels import order_of, stratum_names
from ..._matrices.matrix import ContactMatrix, checked_matrix, parts_of

if TYPE_CHECKING:
    from starsim import AgeGroup, MixingPools, Sim, uids

Agents: TypeAlias = "AgeGroup | uids | Callable[[Sim], uids]"


def to_starsim(
    matrix: ContactMatrix, agents: Mapping[Any, Agents] | None = None, **options: object
) -> MixingPools:
    """Starsim's `MixingPools`, with a pool for each pair of strata. Needs the extra `starsim`.

    Starsim has the sources of infection in rows, so it gets the transpose. The disease's `beta`
    is then our `transmission`. Its agents transmit for one step less than `dur_inf`, so add a
    step to that. Empty strata are dropped.

    Parameters
    ----------
    matrix : ContactMatrix
    agents : dict, optional
        Each stratum's agents, as Starsim takes them: an `AgeGroup`, `uids`, or a function of the
        simulation. By default the first agents are dealt out in the order of the strata, in
        proportion to their people, whatever ages Starsim gave them.
    **options
        For `MixingPools`, such as `diseases`.

    Examples
    --------
    >>> pools = cc.to_starsim(cc.stratify(*cc.examples.running_example()))  # doctest: +SKIP
    """
    contacts, people, strata = parts_of(checked_matrix(matrix, "matrix").drop_empty())
    starsim, names = require("starsim", "starsim"), stratum_names(strata.index)
    members: list[Agents] = [partial(_dealt_out, people, k) for k in range(len(people))]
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
    return starsim.MixingPools(src=groups, dst=dict(groups), n_contacts=counts, **options)


def _dealt_out(people: Array, stratum: int, sim: Sim) -> uids:
    """The living agents in a stratum's block of the first agents."""
    edges = np.append(0, np.cumsum(apportion(people, int(sim.pars.n_agents))))
    if edges[stratum] == edges[stratum + 1]:
        raise InputError("some strata round to no agents: raise n_agents, or merge strata")
    alive = sim.people.auids
    return alive[(alive >= edges[stratum]) & (alive < edges[stratum + 1])]
