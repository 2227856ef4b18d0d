"""`mixing` and `reported`, brought into line with the base, and the activity that they imply."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, divide
from ..._errors import InputError
from ..._matrices.attribute import Attribute, tables_of
from ..._matrices.evidence.borrowing import LevelTable, scaled_to
from ..._solvers.entropy.fixed_point import fixed_point, log_ratio
from . import mixing

_ROUNDING = 1e-7  # level totals that are reached this closely count as reached


class Evidence(NamedTuple):
    """The contacts that a source fixes, over one attribute's own levels.

    `source` is what it said, and `codes` has the attribute's level in each combined level. A
    mixing that does not set the levels' activity is scaled to their totals instead.
    """

    attribute: str
    codes: Array
    contacts: LevelTable
    source: LevelTable
    sets_activity: bool = True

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
    attribute: Attribute, table: LevelTable, codes: Array, heads: Array, total: float
) -> Evidence:
    """`M`: the table under the levels' head counts, and scaled to the base's total."""
    tables = tables_of(attribute)
    table = mixing.without_gaps(table, tables.levels, heads)
    source = table * heads[:, None]
    if total and not source.sum():
        raise InputError(
            f"mixing of {attribute.name!r} has no contacts, but the base has: check the table"
        )
    carry_over = mixing.borrowed_contacts if attribute.borrowed else mixing.own_contacts
    contacts = carry_over(table, tables.levels, heads) * float(divide(total, source.sum()))
    sets_activity = tables.reported is None and not tables.mixing_origin.from_flows
    return Evidence(attribute.name, codes, contacts, source, sets_activity)


def reported_evidence(
    source: Array, name: str, codes: Array, people: Array, between: Array
) -> Evidence:
    """`F_ij s_a|j`. Where a cell has no reports, a stratum's overall share stands in."""
    overall = source.sum(axis=2)
    overall = np.where(overall.any(axis=1, keepdims=True), overall, people)
    weights = np.where(source.any(axis=1, keepdims=True), source, overall[..., None])
    shares = divide(weights, weights.sum(axis=1, keepdims=True))
    return Evidence(name, codes, between[:, None] * shares, source)


def implied_shares(
    shares: Array, between: Array, reported: Sequence[Evidence], mixings: Sequence[Evidence]
) -> Array:
    """Scale the row totals by level and by group in turn, until they sum as the evidence does.

    If they cannot, the last attempt is returned, and the solve then proves it.
    """
    margins = [(r.codes, r.contacts.sum(axis=2)) for r in reported]
    margins += [(m.codes, m.contacts.sum(axis=1)[None]) for m in mixings if m.sets_activity]
    if not margins:
        return shares
    of_groups = between.sum(axis=1, keepdims=True)
    start = of_groups * shares
    for codes, wanted in margins:
        start = np.where(wanted[:, codes] > 0, start, 0)

    def totals_at(point: Array) -> Array:
        totals = start * np.exp(point.reshape(start.shape))
        return totals * divide(of_groups, totals.sum(axis=1, keepdims=True))

    def sweep(point: Array) -> tuple[Array, float]:
        totals = totals_at(point)
        change, error = np.zeros(start.shape), 0.0
        for codes, wanted in margins:
            reached = by_own_levels(totals * np.exp(change), codes, 1)
            if len(wanted) == 1:  # a mixing fixes only the sum over the groups
                reached = reached.sum(axis=0, keepdims=True)
            step = log_ratio(np.where(reached > 0, wanted, 0), reached)
            change, error = change + step[:, codes], max(error, float(np.abs(step).max()))
        return change.ravel(), error

    end = fixed_point(sweep, start.size, 2e-15, 3000)
    with np.errstate(all="ignore"):  # the last attempt may have overflowed
        totals = np.nan_to_num(totals_at(end.point), posinf=0)
    sums = totals.sum(axis=1, keepdims=True)
    return np.where(sums > 0, divide(totals, sums), shares)


def with_level_totals(evidence: Evidence, totals: Array) -> Evidence:
    """`M` scaled by rows and columns alike to other totals, where that is possible.

    If it sets the activity, only a difference that could be rounding is made up.
    """
    gap = np.abs(evidence.contacts.sum(axis=1) - totals) / np.maximum(totals, 1e-300)
    if gap.max() < 1e-14 or (gap.max() > _ROUNDING and evidence.sets_activity):
        return evidence
    scaled = scaled_to(evidence.contacts, totals)
    return evidence if scaled is None else evidence._replace(contacts=scaled)
