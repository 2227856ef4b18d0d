"""Evidence on who meets whom, brought into line with the base: `mixing`, `reported` and `like`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._arrays import Array, divide
from .._errors import InputError, held_warnings, listing, warn
from .._labels.align import Strata, group_overlap
from .._matrices import balancing
from .._matrices.attribute import Attribute, tables_of
from .._matrices.evidence.borrowing import LevelTable, SourcePattern, scaled_to, symmetric_odds
from .._repairs import repair
from .._solvers.entropy import newton
from .._solvers.entropy.scaling import fixed_point, log_ratio
from .._solvers.system import Sums, System

_ROUNDING = 1e-7  # level totals that are reached this closely count as reached
_HARMFUL_IMBALANCE = 0.1
_TRUST = 10  # counted contacts: a cell with this many is believed half way
_LEAST = 1e-4  # of proportionate mixing: a pattern makes cells rare, but never forbids them


class Evidence(NamedTuple):
    """The contacts that a source fixes, over one attribute's own levels.

    `source` is what it said, and `codes` has the attribute's level in each combined level. A
    mixing that does not set the levels' activity is scaled to their totals instead.
    """

    kind: str  # "mixing" or "reported"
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

    def summed(self, cube: Array) -> Array:
        """The same table of other contacts, by (group, level, other group, other level)."""
        if self.kind == "reported":
            return by_own_levels(cube.sum(axis=3), self.codes, 1)
        return by_own_levels(cube.sum(axis=(0, 2)), self.codes, 0, 1)


def by_own_levels(values: Array, codes: Array, *axes: int) -> Array:
    """Sum some axes of an array from combined levels to one attribute's own."""
    if codes.max() + 1 == len(codes):
        return values
    member = np.eye(codes.max() + 1)[codes]
    for axis in axes:
        values = np.moveaxis(np.moveaxis(values, axis, -1) @ member, -1, axis)
    return values


def of_mixing(
    attribute: Attribute, codes: Array, table: LevelTable, people: Array, between: Array
) -> Evidence:
    """`M`: the table under the levels' head counts, and scaled to the base's total."""
    tables, heads, total = tables_of(attribute), people.sum(axis=0), between.sum()
    table = _without_gaps(table, tables.levels, heads)
    source = table * heads[:, None]
    if total and not source.sum():
        raise InputError(
            f"mixing of {attribute.name!r} has no contacts, but the base has: check the table"
        )
    carry_over = _borrowed_contacts if attribute.borrowed else _own_contacts
    contacts = carry_over(table, tables.levels, heads) * float(divide(total, source.sum()))
    sets_activity = tables.reported is None and not tables.mixing_origin.from_flows
    if sets_activity and not attribute.borrowed:
        by_base = divide(between.sum(axis=1), people.sum(axis=1)) @ people
        _warn_if_only_shares(table, tables.levels, contacts.sum(axis=1), by_base)
    return Evidence("mixing", attribute.name, codes, contacts, source, sets_activity)


def of_reported(name: str, codes: Array, source: Array, people: Array, between: Array) -> Evidence:
    """`F_ij s_a|j`. Where a cell has no reports, a stratum's overall share stands in."""
    overall = source.sum(axis=2)
    overall = np.where(overall.any(axis=1, keepdims=True), overall, people)
    weights = np.where(source.any(axis=1, keepdims=True), source, overall[..., None])
    shares = divide(weights, weights.sum(axis=1, keepdims=True))
    return Evidence("reported", name, codes, between[:, None] * shares, source)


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


def with_level_totals(evidence: Evidence, row_totals: Array) -> Evidence:
    """`M` scaled by rows and columns alike to the strata's totals, where that is possible.

    If it sets the activity, only a difference that could be rounding is made up.
    """
    totals = by_own_levels(row_totals.sum(axis=0), evidence.codes, 0)
    gap = np.abs(evidence.contacts.sum(axis=1) - totals) / np.maximum(totals, 1e-300)
    if gap.max() < 1e-14 or (gap.max() > _ROUNDING and evidence.sets_activity):
        return evidence
    scaled = scaled_to(evidence.contacts, totals)
    return evidence if scaled is None else evidence._replace(contacts=scaled)


def _own_contacts(table: LevelTable, levels: pd.Index, heads: Array) -> LevelTable:
    """A table from this population, balanced."""
    argument = f"mixing of {levels.name!r}"
    has_contacts = table.sum(axis=0) + table.sum(axis=1) > 0
    if (without_people := has_contacts & (heads == 0)).any():
        raise InputError(
            f"{argument} has contacts for the level {listing(levels[without_people])}, which has "
            "no people: correct the prevalence, drop that level, or pass "
            + repair("borrowed", True)
            + " if the table is from elsewhere"
        )
    with held_warnings() as messages:
        balancing.warn_of_orientation(table, heads, argument)
    if (imbalance := balancing.imbalance(table, heads)) > _HARMFUL_IMBALANCE:
        messages.append(
            f"{'It' if messages else argument} is far from reciprocal under these head counts "
            f"(imbalance {imbalance:.0%}). If it is from another place or time, pass "
            + repair("borrowed", True)
            + ": otherwise that place's shares of the levels distort the result"
        )
    if messages:
        warn(reduce(lambda first, second: first + ". " + second, messages))
    contacts = table * heads[:, None]
    return (contacts + contacts.T) / 2


def _borrowed_contacts(table: LevelTable, levels: pd.Index, heads: Array) -> LevelTable:
    """A table from elsewhere. Its odds ratios and each level's contacts per person carry over."""
    argument = f"mixing of {levels.name!r}"
    activity, filled = table.sum(axis=1), heads > 0
    if (unseen := filled & (activity == 0)).any():
        raise InputError(
            f"{argument} is borrowed, and has no contacts for the level {listing(levels[unseen])}: "
            "merge that level with another, or borrow from a place that has it"
        )
    _warn_if_transposed(table, argument)
    contacts = scaled_to(symmetric_odds(table), heads * activity)
    never_alike = levels[filled & (table.diagonal() == 0)]
    if contacts is None:
        raise InputError(
            f"{argument} is borrowed, but its zeros leave too few partners for "
            f"{listing(never_alike)} under these head counts: put small numbers in place of the "
            "zeros that are only chance, or merge levels"
        )
    if len(never_alike):
        warn(
            f"{argument} has no contacts within {listing(never_alike)}, so there are none here "
            "either. If that is only because such people were rare there, merge levels"
        )
    return contacts


def _warn_if_transposed(table: LevelTable, argument: str) -> None:
    """Levels differ less in the contacts that they make than in those that they receive."""
    made, received = table.sum(axis=1), table.sum(axis=0)
    seen = (made > 0) & (received > 0)
    if seen.sum() < 2:
        return
    made_ratio, received_ratio = (x[seen].max() / x[seen].min() for x in (made, received))
    if made_ratio > 2 * received_ratio:
        warn(
            f"{argument} may be transposed, or may hold totals: one level has {made_ratio:.1f} "
            "times another's contacts in it. Rows must be participants. Check the source, and if "
            "they are its columns, transpose it with "
            + repair(
                "participants",
                "columns",
                function="read_square",
                text=".T, or read its file with participants='columns'",
            )
        )


def _without_gaps(table: LevelTable, levels: pd.Index, heads: Array) -> LevelTable:
    """The table with 0 for NaN, which only a level with no people may have."""
    if sparse.issparse(table) or not (missing := np.isnan(table)).any():
        return table
    empty = heads == 0
    if (gaps := missing & ~empty & ~empty[:, None]).any():
        is_absent = (gaps | empty).all(axis=1) | (gaps | empty[:, None]).all(axis=0)
        at_fault = is_absent & ~empty if is_absent.any() else gaps.any(axis=1)
        named = listing(levels[at_fault])
        raise InputError(
            f"mixing of {levels.name!r} lacks contacts for the level {named}: add them"
        )
    return np.nan_to_num(table)


def _warn_if_only_shares(table: LevelTable, levels: pd.Index, asked: Array, by_base: Array) -> None:
    """Rows that sum to 1 force equal contacts per person on levels whose groups differ."""
    sums = table.sum(axis=1)
    gap = np.abs(divide(asked, by_base, 1.0) - 1).max()
    if np.allclose(sums[sums > 0], 1, atol=1e-3) and gap > 0.02:
        warn(
            f"every row of mixing of {levels.name!r} sums to 1, so each level gets equally many "
            f"contacts per person: up to {gap:.0%} more or fewer than its groups have. If the "
            "table is from flows, pass "
            + repair("mixing_from_flows", text="the result of mixing_from_flows itself")
            + ", which spares them"
        )


def pattern_ratio(patterns: Sequence[SourcePattern], strata: Strata, argument: str) -> Array:
    """`R` by (group, level, group, level) of a base. It is 1 at ages that no source has."""
    seen, expected, covered = np.zeros(()), np.zeros(()), np.zeros(len(strata.index), dtype=bool)
    for pattern in patterns:
        weights = group_overlap(pattern.groups, pattern.people, strata, argument)
        seen = seen + _carried(_shrunk(pattern), weights)
        expected = expected + _carried(pattern.by_chance, weights)
        covered |= weights.any(axis=1)
    if not covered.all():
        warn(
            f"{argument} has nobody in {listing(strata.index[~covered])}, so it lends no pattern "
            "there, but only its homophily"
        )
    ratio = np.maximum(divide(seen, expected, 1.0), _LEAST)
    return (ratio + ratio.transpose(2, 3, 0, 1)) / 2


def _carried(contacts: Array, weights: Array) -> Array:
    rows = np.tensordot(weights, contacts, 1)
    return np.tensordot(rows, weights, (2, 1)).transpose(0, 1, 3, 2)


def _shrunk(pattern: SourcePattern) -> Array:
    """The source's contacts, shrunk towards its fit from one `h`.

    That is `fit (seen + k) / (fit + k)`, so a cell with few contacts mostly follows the fit.
    """
    seen = pattern.contacts
    by_levels = seen.sum(axis=(0, 2))
    alike = np.eye(len(by_levels), dtype=bool)
    # Fixing either count fixes the other, and the smaller one is met more precisely.
    counted = alike if by_levels[alike].sum() < by_levels[~alike].sum() else ~alike
    sums = Sums.of("vw", np.where(counted, 0, -1), np.array([by_levels[counted].sum()]))
    fit = newton.project(System(seen.sum(axis=(1, 3)), seen.sum(axis=(2, 3)), (sums,))).contacts
    fit = seen if fit is None else fit.reshape(seen.shape)
    return fit * (seen + _TRUST) / (fit + _TRUST)
