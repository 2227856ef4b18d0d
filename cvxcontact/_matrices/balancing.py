"""Reciprocity of a given matrix: measuring it, restoring it, and what its absence hints at."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from .._arrays import Array, divide
from .._errors import listing, warn
from .._repairs import repair

_FEWEST_CONTACTS, _MOST_CONTACTS = 0.01, 1000  # a day, on average
FAR_FROM_RECIPROCAL = 0.05
"""The share of a stratum's contacts that may break reciprocity before an epidemic warns of it.

`benchmarks/scenarios.py` measures what balancing does to deaths at this limit, in every country.
"""
_MOST_NAMED = 6  # groups, in a warning
_ADVICE_FOR_TOTALS: str = (
    "if it counts all contacts between groups, divide each row by its population, or read the file "
    "with " + repair("units", "total")
)


def total_contacts(contacts: Array, people: Array) -> Array:
    """`N_i C_ij`. Nobody has contacts with an empty group."""
    return np.where(people > 0, people[:, None] * contacts, 0.0)


def balanced_contacts(contacts: Array, people: Array) -> Array:
    """`F_ij = (N_i C_ij + N_j C_ji) / 2`."""
    total = total_contacts(contacts, people)
    return (total + total.T) / 2


def imbalance(contacts: Array | sparse.csr_array, people: Array) -> float:
    """`sum |T - T'| / (2 sum T)` for `T = N C`: 0 if reciprocal, 1 if wholly one-sided."""
    total = contacts * people[:, None]
    both_ways = 2 * float(total.sum())
    return float(abs(total - total.T).sum()) / both_ways if both_ways else 0.0


def imbalance_by_stratum(contacts: Array, people: Array) -> Array:
    """The `imbalance` of each stratum's own contacts. A small stratum hides in that of all."""
    total = total_contacts(contacts, people)
    return divide(np.abs(total - total.T).sum(axis=1), (total + total.T).sum(axis=1))


def check_reciprocity(contacts: Array, people: Array, index: pd.Index) -> bool:
    """Whether every cell is reciprocal, but for rounding. Warns if the matrix is far from it."""
    total = people[:, None] * contacts
    if (np.abs(total - total.T) <= 1e-11 * total).all():
        return True
    skew = imbalance_by_stratum(contacts, people)
    if skew.max() > FAR_FROM_RECIPROCAL:
        warn(
            f"the matrix is far from reciprocal: {skew.max():.0%} of the contacts of "
            f"{listing(index[[skew.argmax()]])} are one-sided. It is used as it is, whereas "
            "stratify balances its base, which can move deaths by a tenth or more. To compare "
            "like with like, balance it first with " + repair("balanced", text=".balanced()")
        )
    return False


def total_change(contacts: Array, people: Array, between: Array, index: pd.Index) -> Array:
    """Each group's total contacts after balancing over those before. Warns past twofold."""
    before, after = people * contacts.sum(axis=1), between.sum(axis=1)
    ratio = np.where(before == after, 1.0, divide(after, before, np.inf))
    far = (ratio > 2) | (ratio < 0.5)
    if far.any():
        groups = listing(index[far], _MOST_NAMED)
        if far.sum() > _MOST_NAMED:
            groups = f"{far.sum()} groups ({groups})"
        warn(
            f"balancing changes the total contacts of {groups} more than twofold: "
            "check that rows are participants and that the population belongs to this matrix"
        )
    return ratio


def warn_if_suspicious(
    contacts: Array, people: Array, index: pd.Index | None = None, units: str = "mean"
) -> None:
    """Warn of a matrix that looks transposed, incomplete, or in other units than mean contacts.

    `units` are those from which a reader has converted it.
    """
    index = pd.RangeIndex(len(people)) if index is None else index
    if not people.all():
        filled = people > 0
        contacts, people, index = contacts[np.ix_(filled, filled)], people[filled], index[filled]
    skew = imbalance(contacts, people)
    reported, received = contacts.sum(axis=1), contacts.sum(axis=0)
    mean = reported @ people / people.sum()
    unmet = (received == 0) & (reported > 0.01 * mean)
    is_symmetric = skew > 0.01 and _is_symmetric(contacts)
    if is_symmetric or 0 < mean < _FEWEST_CONTACTS:
        sign = f"people have only {mean:.2g} contacts a day on average"
        if is_symmetric:
            sign = "contacts is symmetric although the groups differ in size"
        by = "its population, or"
        if people @ contacts @ people / people.sum() >= _MOST_CONTACTS:
            by = "its share of the population, or give the population as shares that sum to 1 and"
        warn(
            f"{sign}, so it looks like per-capita rates, not mean contacts. If so, multiply each "
            f"column by {by} read the file with "
            + repair("units", "per-capita")
            + ("; " + _ADVICE_FOR_TOTALS if is_symmetric else "")
        )
    elif mean > _MOST_CONTACTS:
        advice = _ADVICE_FOR_TOTALS
        if units == "per-capita":
            advice = "if the rates are per share of the population, give the population as shares"
        warn(f"people have {mean:,.0f} contacts a day on average, which is impossible: " + advice)
    elif unmet.any():
        warn(
            f"nobody meets anyone in {listing(index[unmet])}, though they report contacts "
            "themselves: check that this column is not lost, or counted with another"
        )
    elif skew > 1e-6 and (_is_normalised(reported) or _is_normalised(received)):
        side = "row" if _is_normalised(reported) else "column"
        warn(
            f"every {side} of contacts sums to 1 or 100, so it looks {side}-normalised. The "
            f"number of contacts cannot be recovered from shares: multiply each {side} by its "
            "group's total daily contacts"
            + ("" if side == "row" else ", and transpose it, since rows must be participants")
        )
    else:
        warn_of_orientation(contacts, people, "contacts", function="")


def _is_symmetric(table: Array | sparse.csr_array) -> bool:
    return bool(abs(table - table.T).sum() < 1e-3 * table.sum())


def _is_normalised(sums: Array) -> bool:
    """Whether all sums are 1, or all 100, but for rounding."""
    return any(
        np.allclose(sums, whole, rtol=0.01) and np.ptp(sums) < 0.02 * whole for whole in (1, 100)
    )


def warn_of_orientation(
    table: Array | sparse.csr_array, people: Array, argument: str, function: str = "mixing"
) -> None:
    """Warn of a table, dense or sparse, that does not look like mean contacts by rows."""
    skew = imbalance(table, people)
    if skew > 0.1 and _is_symmetric(table):
        warn(
            f"{argument} is symmetric although the levels differ in size, so it may hold rates or "
            "totals, not mean contacts. If so, convert it to mean contacts, or read it with "
            + repair("units", "per-capita", function=function)
            + " or "
            + repair("units", "total", function=function)
        )
    elif skew > 1e-6 and (flipped := imbalance(table.T, people)) < skew / 2:
        text = ".T, or read its file with participants='columns'"
        warn(
            f"{argument} may be transposed: its imbalance is {skew:.1%}, but {flipped:.1%} the "
            "other way round. Rows must be participants. Check the source, and if they are its "
            "columns, transpose it with "
            + repair("participants", "columns", function=function, text=text)
        )
