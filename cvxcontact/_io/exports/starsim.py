"""Handing a matrix to the Starsim simulator."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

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
