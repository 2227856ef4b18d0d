"""The check that every matrix passes before it is returned."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from .._common.arrays import Array
from .._common.errors import SolveError
from .demands import Demands

TOLERANCES = {
    "reciprocity": 1e-12,
    "totals": 1e-7,
    "pattern": 1e-7,
    "homophily": 1e-7,
    "proportionality": 1e-7,
    "constraints": 1e-7,
}
SLACK = 5e-8
"""Homophily this close to a feasible value is solved there, which the tolerance allows."""


def residuals(contacts: Array, demands: Demands, without: Collection[str] = ()) -> dict[str, float]:
    """How far mean contacts are from each condition.

    Reciprocity is relative to the pair's contacts, homophily is in units of `h`, and the others
    are relative to the row's total contacts.
    """
    size, width = demands.shares.shape
    total = demands.people[:, None] * contacts
    to_groups = total.reshape(size, width * size, width) @ np.ones(width)
    blocks = to_groups.reshape(size, width, size).sum(axis=1)
    by_level = np.einsum("iljm->ilm", total.reshape(size, width, size, width))
    misses = [0.0]
    for equation in demands.equations:
        count = equation.tally.count(by_level)[equation.counts_same]
        asked = 0.0 if equation.vacuous else equation.homophily
        misses.append(abs(equation.homophily_at(count) - asked))
    followers = np.flatnonzero(demands.twins != np.arange(demands.size))
    rows, twin_rows = (
        contacts[strata] / demands.activity[strata, None]
        for strata in (followers, demands.twins[followers])
    )
    found = {
        "reciprocity": _worst(total - total.T, total + total.T) * 2,
        "totals": _worst(total.sum(axis=1) - demands.row_totals, demands.row_totals),
        "pattern": _worst(blocks - demands.between, demands.between.sum(axis=1, keepdims=True)),
        "homophily": float(np.max(misses)),
        "proportionality": _worst(rows - twin_rows, twin_rows.sum(axis=1, keepdims=True)),
    }
    applies = {"homophily": bool(demands.equations), "proportionality": followers.size > 0}
    return {name: found[name] for name in found if applies.get(name, True) and name not in without}


def _worst(error: Array, size: Array) -> float:
    return float((np.abs(error) / np.maximum(size, 1e-290)).max(initial=0))


def enforce(contacts: Array, found: Mapping[str, float], solver: str) -> None:
    """Raise unless the matrix is finite, non-negative and within every tolerance."""
    faults = [
        f"{name} is off by {value:.1e}, more than {TOLERANCES[name]:g}"
        for name, value in found.items()
        if not value <= TOLERANCES[name]
    ]
    if not (np.isfinite(contacts).all() and contacts.min() >= 0):
        faults.insert(0, "it has entries that are negative or not finite")
    if faults:
        raise SolveError(
            f"the answer from {solver} failed its check ({'; '.join(faults)}): try another solver"
        )
