"""Handing a matrix to the epydemix simulator."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..._arrays import Array, apportion, as_count
from ..._errors import InputError, listing, located, require, warn
from ..._labels.labels import stratum_names
from ..._matrices.matrix import ContactMatrix, checked_matrix, parts_of

if TYPE_CHECKING:
    from epydemix.population import Population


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
    if people is None and _look_like_shares(heads):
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


def _look_like_shares(people: Array) -> bool:
    """Whether they sum to about 1, or to at most 100 without being whole numbers."""
    has_fractions = (people % 1 > 1e-6).any()
    return bool(people.sum() < (100.5 if has_fractions else 1.5))
