"""Starsim's mixing pools, for several settings and for births. Importing this loads Starsim."""

from __future__ import annotations

import numpy as np
import starsim as ss

from .._arrays import Array, apportion
from .._errors import InputError, warn

_GOLDEN_RATIO = (1 + 5**0.5) / 2  # the fractions of its multiples fill 0 to 1 most evenly


class MixingPools(ss.MixingPools):
    """The pools of one matrix, which can share a simulation with those of others."""

    def init_pre(self, sim: ss.Sim) -> None:
        """Starsim names a pool after its two strata, and refuses a name that it already has."""
        strata = self.pars.src
        earlier = [x for x in sim.networks.values() if isinstance(x, MixingPools) and x.pools]
        for other in earlier:
            shared = [name for name in strata if name in other.pars.src]
            if not all(_agree(strata[name], other.pars.src[name]) for name in shared):
                raise InputError(
                    f"{other.name!r} and {self.name!r} would put different agents into a stratum: "
                    "give their matrices the same people, and their strata in the same order"
                )
        has_births = any(isinstance(x, ss.Births | ss.Pregnancy) for x in sim.demographics.values())
        if has_births and all(isinstance(agents, ss.uids) for agents in strata.values()):
            warn(
                "agents has fixed uids, so those who are born join no stratum and are never "
                "infected: give each stratum an AgeGroup, or a function of the simulation"
            )
        if earlier:
            self.pars.src = type(strata)({f"{self.name}:{name}": x for name, x in strata.items()})
        super().init_pre(sim)
        self.pars.src = strata


class Share:
    """The living agents of a stratum, when all agents are dealt out in proportion to `people`.

    The first agents are dealt in blocks. Each later one joins the stratum of one of the first, so
    the strata keep their shares, and every setting agrees on it.
    """

    def __init__(self, people: Array, stratum: int) -> None:
        self.people, self.stratum = people, stratum

    def __call__(self, sim: ss.Sim) -> ss.uids:
        first = int(sim.pars.n_agents)
        edges = np.append(0, np.cumsum(apportion(self.people, first)))
        start, stop = edges[self.stratum : self.stratum + 2]
        if start == stop:
            raise InputError("some strata round to no agents: raise n_agents, or merge strata")
        alive = sim.people.auids
        later = alive[alive >= first]
        place = first * (np.asarray(later) * _GOLDEN_RATIO % 1)
        joined = later[(place >= start) & (place < stop) & (sim.people.age[later] >= 0)]  # if born
        return alive[(alive >= start) & (alive < stop)].concatenate(joined)


def _agree(one: object, other: object) -> bool:
    """Whether two settings deal the same agents to a stratum. The user's own are not judged."""
    if not (isinstance(one, Share) and isinstance(other, Share)):
        return True
    ends = [np.append(0, x.people.cumsum())[x.stratum :][:2] / x.people.sum() for x in (one, other)]
    return bool(np.allclose(*ends))
