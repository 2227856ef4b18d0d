"""`mixing` and `reported`, brought into line with the base, and the activity that they imply."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._common.arrays import Array, divide
from .._common.errors import InputError, listing
from .._solvers.fixed_point import iterate, log_ratio
from .._values import balancing

_ROUNDING = 1e-7  # level totals that are reached this closely count as reached


class Evidence(NamedTuple):
    """The contacts that a source fixes, over one attribute's own levels.

    `source` is what it said, and `codes` has the attribute's level in each combined level.
    """

    attribute: str
    codes: Array
    contacts: Any
    source: Any

    def adjustment(self) -> tuple[float, float]:
        """The factor on the source's total, and the share of contacts that also had to move."""
        factor = float(divide(self.contacts.sum(), self.source.sum(), np.nan))
        moved = abs(self.contacts - np.nan_to_num(factor) * self.source).sum()
        return factor, float(divide(moved, 2 * self.contacts.sum()))


def by_own_levels(values: Array, codes: Array, *axes: int) -> Array:
    """Sum some axes of an array from combined levels to one attribute's own."""
    if codes.max() + 1 == len(codes):
        return values
    member = np.eye(codes.max() + 1)[codes]
    for axis in axes:
        values = np.moveaxis(np.moveaxis(values, axis, -1) @ member, -1, axis)
    return values


def mixing_evidence(
    table: Any, levels: pd.Index, codes: Array, heads: Array, total: float
) -> Evidence:
    """`M`: the table balanced with the levels' head counts, and scaled to the base's total."""
    argument, empty = f"mixing of {levels.name!r}", heads == 0
    if not sparse.issparse(table) and (missing := np.isnan(table)).any():
        if (gaps := missing & ~empty & ~empty[:, None]).any():
            whole = (gaps | empty).all(axis=1) | (gaps | empty[:, None]).all(axis=0)
            named = listing(levels[whole & ~empty if whole.any() else gaps.any(axis=1)])
            raise InputError(f"{argument} lacks contacts for the level {named}: add them")
        table = np.nan_to_num(table)
    if (ghosts := empty & (table.sum(axis=0) + table.sum(axis=1) > 0)).any():
        raise InputError(
            f"{argument} has contacts for the level {listing(levels[ghosts])}, which has no "
            "people: correct the prevalence, or drop that level"
        )
    made = table * heads[:, None]
    if total and not made.sum():
        raise InputError(f"{argument} has no contacts, but the base has: check the table")
    balancing.warn_of_orientation(table, heads, argument)
    return Evidence(
        levels.name, codes, (made + made.T) * float(divide(total, 2 * made.sum())), made
    )


def reported_evidence(
    made: Array, name: str, codes: Array, people: Array, between: Array
) -> Evidence:
    """`F_ij s_a|j`. Where a cell has no reports, a stratum's overall share stands in."""
    overall = made.sum(axis=2)
    overall = np.where(overall.any(axis=1, keepdims=True), overall, people)
    weights = np.where(made.any(axis=1, keepdims=True), made, overall[..., None])
    shares = divide(weights, weights.sum(axis=1, keepdims=True))
    return Evidence(name, codes, between[:, None] * shares, made)


def implied_shares(
    shares: Array, between: Array, reported: Sequence[Evidence], mixing: Sequence[Evidence]
) -> Array:
    """Scale the row totals by level and by group in turn, until they sum as the evidence does.

    If they cannot, the last attempt is returned, and the solve then proves it.
    """
    made = between.sum(axis=1, keepdims=True)
    margins = [(each.codes, each.contacts.sum(axis=2)) for each in reported]
    fixed = {each.attribute for each in reported}
    margins += [(m.codes, m.contacts.sum(axis=1)[None]) for m in mixing if m.attribute not in fixed]
    start = made * shares
    for codes, wanted in margins:
        start = start * (wanted > 0)[:, codes]
    found = [start]

    def sweep(point: Array) -> tuple[Array, float]:
        totals = start * np.exp(point.reshape(start.shape))
        found[0] = totals = totals * divide(made, totals.sum(axis=1, keepdims=True))
        change, error = np.zeros(start.shape), 0.0
        for codes, wanted in margins:
            reached = by_own_levels(totals * np.exp(change), codes, 1)
            reached = reached if len(wanted) > 1 else reached.sum(axis=0, keepdims=True)
            step = log_ratio(wanted * (reached > 0), reached)
            change, error = change + step[:, codes], max(error, float(np.abs(step).max()))
        return change.ravel(), error

    iterate(sweep, start.size, 2e-15, 3000)
    totals = np.nan_to_num(found[0], posinf=0)
    sums = totals.sum(axis=1, keepdims=True)
    return np.where(sums > 0, divide(totals, sums), shares)


def with_level_totals(mixing: Evidence, totals: Array, *, gives_way: bool) -> Evidence:
    """`M` scaled by rows and columns alike to other totals, where that is possible.

    Unless it `gives_way`, only a difference that could be rounding is made up.
    """
    table, own = mixing.contacts, mixing.contacts.sum(axis=1)
    gap = np.abs(own - totals) / np.maximum(totals, 1e-300)
    if gap.max() < 1e-14 or (gap.max() > _ROUNDING and not gives_way):
        return mixing
    found = [np.ones(len(own))]

    def sweep(point: Array) -> tuple[Array, float]:
        found[0] = factor = np.exp(point) * (totals > 0)
        step = log_ratio(totals, factor * (table @ factor))
        return step / 2, float(np.abs(step).max())

    if not iterate(sweep, len(own), 2e-15, 3000)[0] < 1e-10:
        return mixing
    scaled = table * found[0] * found[0][:, None]
    return mixing._replace(contacts=(scaled + scaled.T) / 2)
