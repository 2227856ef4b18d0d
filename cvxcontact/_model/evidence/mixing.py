"""A table for `mixing=`, as contacts between the levels under our own head counts."""

from __future__ import annotations

from functools import reduce

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, divide
from ..._errors import InputError, held_warnings, listing, warn
from ..._matrices import balancing
from ..._matrices.evidence.borrowing import LevelTable, scaled_to, symmetric_odds
from ..._repairs import repair

_HARMFUL_IMBALANCE = 0.1


def own_contacts(table: LevelTable, levels: pd.Index, heads: Array) -> LevelTable:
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


def borrowed_contacts(table: LevelTable, levels: pd.Index, heads: Array) -> LevelTable:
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
            "they are its columns, transpose it or read the file with "
            + repair("participants", "columns", function="read_square")
        )


def without_gaps(table: LevelTable, levels: pd.Index, heads: Array) -> LevelTable:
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


def warn_if_only_shares(table: LevelTable, levels: pd.Index, asked: Array, by_base: Array) -> None:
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
