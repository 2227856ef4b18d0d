"""Telling by their numbers which columns are the sums of others."""

from __future__ import annotations

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from .._arrays import Array

NAMED, PLACED, SEARCHED = 0.02, 0.005, 0.001
"""How far a total may be off: one with that name, one in a total's place, and one found anywhere.

The more there are to choose from, the likelier it is that some fit by chance.
"""

_EVERY_SUBSET = 11  # columns: among more, only the neighbours or all others are tried


class Total(NamedTuple):
    """A column that sums some others. It is not `sure` if that could be chance."""

    column: int
    parts: list[int]
    sure: bool


def adds_up(whole: Array, parts: Array, relative: float = 0.0) -> bool:
    """Whether the columns of `parts` sum to `whole`, but for rounding or a relative error."""
    known = np.isfinite(whole) & np.isfinite(parts).all(axis=1)
    whole, parts = whole[known], parts[known]
    rounding = _resolution(np.column_stack([whole, parts])) * (parts.shape[1] + 1) / 2
    allowed = np.minimum(rounding, 0.004 * np.abs(whole)) + (relative + 1e-9) * np.abs(whole)
    return bool(known.any() and (np.abs(parts.sum(axis=1) - whole) <= allowed).all())


@np.errstate(all="ignore")  # a huge or infinite cell has no step
def _resolution(values: Array) -> float:
    """The step to which the numbers seem to have been rounded."""
    steps = (1000, 100, 10, 5, 3, 1, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6)
    return next(
        (s for s in steps if np.abs(values / s - np.round(values / s)).max(initial=0) < 1e-6), 0.0
    )


@np.errstate(invalid="ignore")  # an infinite cell is refused later, with its place
def find_totals(values: Array) -> list[Total]:
    """The columns that are sums of two or more others, the largest first."""
    sums, totals = np.nansum(values, axis=0), []
    columns = np.flatnonzero(sums > 0)
    if len(columns) < 3:
        return []
    shapes = np.nan_to_num(values[:, columns]) / sums[columns]
    # Rows that are multiples of each other are one piece of evidence, however many they are.
    alike = np.abs(shapes - shapes[:, :1]).max() < 1e-9
    running = np.append(0, np.cumsum(sums[columns]))
    for k in np.argsort(-sums[columns], kind="stable").tolist():
        j = int(columns[k])
        for parts in _candidates(k, columns, sums, running):
            everything = len(parts) == len(columns) - 1
            if adds_up(values[:, j], values[:, parts], SEARCHED if everything and not alike else 0):
                totals.append(Total(j, parts, not alike and len(values) > 2))
                break
    return totals


@np.errstate(all="ignore")
def nearest_total(values: Array) -> tuple[int, Array]:
    """The largest column, and by what part of itself it misses the others' sum in each row."""
    column = int(np.nansum(values, axis=0).argmax())
    misses = np.abs(2 * values[:, column] - values.sum(axis=1))
    return column, np.where(misses == 0, 0, misses / np.abs(values[:, column]))


@np.errstate(all="ignore")
def share_beside_count(values: Array) -> tuple[int, int] | None:
    """A column that is another as a share, of its own sum or of its row's, and that other."""
    if len(values) < 3 or values.shape[1] > _EVERY_SUBSET:
        return None
    tops = values.max(axis=0)
    counts = np.flatnonzero(tops > 100).tolist()
    for share, count in product(np.flatnonzero(tops <= 100).tolist(), counts):
        scale = 100 if tops[share] > 1 else 1
        for whole in (values[:, count].sum(), values[:, counts].sum(axis=1)):
            expected = scale * values[:, count] / whole
            if np.ptp(expected) > 0 and np.allclose(values[:, share], expected, 0.01, scale / 1900):
                return share, count
    return None


def is_chance_likely(values: Array) -> bool:
    """Whether the rows are multiples of each other, so that a sum is no more than a hint."""
    filled = np.nan_to_num(values, posinf=0, neginf=0)
    return bool(np.linalg.matrix_rank(filled, 1e-9 * max(np.abs(filled).max(), 1e-300)) < 2)


def _candidates(k: int, columns: Array, sums: Array, running: Array) -> list[list[int]]:
    """Sets of columns whose grand sum is near that of the `k`th."""
    whole, others = sums[columns[k]], np.delete(columns, k)
    sets = [others.tolist()] if abs(running[-1] - 2 * whole) < 0.006 * whole else []
    if len(columns) <= _EVERY_SUBSET:
        smaller = [int(j) for j in others if sums[j] < whole]
        subsets = (list(x) for n in range(2, len(smaller) + 1) for x in combinations(smaller, n))
        return sets + [x for x in subsets if abs(sums[x].sum() - whole) < 0.005 * whole]
    after = np.flatnonzero(np.abs(running[k + 3 :] - running[k + 1] - whole) < 0.005 * whole)
    before = np.flatnonzero(np.abs(running[k] - running[: max(k - 1, 0)] - whole) < 0.005 * whole)
    sets += [columns[k + 1 : k + 3 + n].tolist() for n in after[:20]]
    return sets + [columns[n:k].tolist() for n in before[:20]]


@np.errstate(invalid="ignore")
def second_split(values: Array) -> int | None:
    """Where the columns start to count the same people again: by sex, and then by region."""
    if len(values) < 2 or is_chance_likely(values):
        return None
    sums = np.cumsum(np.nansum(values, axis=0))
    for k in np.flatnonzero(np.abs(2 * sums - sums[-1]) < 0.005 * sums[-1]).tolist():
        if 1 <= k < len(sums) - 2 and adds_up(values[:, : k + 1].sum(axis=1), values[:, k + 1 :]):
            return k + 1
    return None


def subtotals(people: Array) -> list[int]:
    """The head counts that are exactly the sum of a run beside them, or half that of all others.

    None are, among numbers so small or so round that this could be chance.
    """
    step = _resolution(people)
    if not step or not np.isfinite(people).all() or np.median(people) < 500 * step * len(people):
        return []
    counts = np.round(people / step)
    running = np.append(0, counts.cumsum())
    starts, stops = running[:-1] - counts, running[1:] + counts
    sums_before = np.isin(starts, running) & (counts > np.roll(counts, 1))
    sums_after = np.isin(stops, running) & (counts > np.roll(counts, -1))
    return np.flatnonzero(sums_before | sums_after | (3 * counts == running[-1])).tolist()
