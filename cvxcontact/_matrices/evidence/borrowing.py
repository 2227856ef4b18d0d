"""Tables and patterns from elsewhere: what carries over, and how much studies differ."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, divide, indicator
from ..._errors import InputError, listing, warn
from ..._labels.align import Strata
from ..._labels.labels import SEX_AXES, axis_codes, folded, grouped, order_of
from ..._repairs import repair
from ..._solvers.entropy.scaling import LevelTable, fixed_point, log_ratio
from ..balancing import balanced_contacts
from ..matrix import ContactMatrix, checked_matrix, parts_of, record_of
from ..tally import by_chance

CAUTIOUS_SPREAD = 0.2
"""The standard deviation of a level's log activity between studies, if nothing says otherwise."""
_LEAST_SPREAD = 0.02  # sources that agree better than this probably share their data
Like: TypeAlias = ContactMatrix | Sequence[ContactMatrix]


def symmetric_odds(means: LevelTable) -> LevelTable:
    """`sqrt(M * M')`: it has the odds ratios of the source's contacts, whatever its population."""
    both_ways = (means * means.T) ** 0.5
    one_way = sparse.coo_array((means > 0) != (both_ways > 0))
    if not one_way.nnz:
        return both_ways
    # Contacts that only one side reported would vanish. Balancing would give each side half.
    rows, columns = one_way.row, one_way.col
    log_people = _log_people(means, both_ways)
    halves = means[rows, columns] / 2 * np.exp((log_people[rows] - log_people[columns]) / 2)
    missing = sparse.csr_array((halves, (rows, columns)), means.shape)
    return both_ways + missing + missing.T


def _log_people(means: LevelTable, both_ways: LevelTable) -> Array:
    """The source's log head counts, up to a constant, from `N_v M_vw = N_w M_wv`."""
    pairs = sparse.triu(sparse.coo_array(both_ways), k=1)
    if not pairs.nnz:
        return np.zeros(means.shape[0])
    levels = sparse.eye_array(means.shape[0], format="csr")
    ratios = means[pairs.col, pairs.row] / means[pairs.row, pairs.col]
    return sparse.linalg.lsqr(levels[pairs.row] - levels[pairs.col], np.log(ratios))[0]


def scaled_to(table: LevelTable, totals: Array) -> LevelTable | None:
    """A symmetric table, scaled by rows and columns alike to these totals. None if it cannot be."""
    start = np.sqrt(divide(totals, table.sum(axis=1)))

    def sweep(point: Array) -> tuple[Array, float]:
        factors = start * np.exp(point)
        step = log_ratio(totals, factors * (table @ factors))
        return step / 2, float(np.abs(step).max())

    end = fixed_point(sweep, len(totals), 2e-15, 3000)
    if not end.error < 1e-10:
        return None
    factors = start * np.exp(end.point)
    scaled = table * factors * factors[:, None]
    return (scaled + scaled.T) / 2


def pooled_mixing(tables: Sequence[Array]) -> Array:
    """Mean contacts that have the sources' mean activity, and their odds ratios pooled.

    A source that lacks a level, as NaN or as zeros, does not count there.
    """
    filled = [np.nan_to_num(table) for table in tables]
    present = np.array([table.sum(axis=1) > 0 for table in filled])
    equal_levels = []
    for table, has_level in zip(filled, present, strict=True):
        odds = symmetric_odds(table)
        # Brought to equal levels, the sources differ only in their odds ratios.
        scaled = scaled_to(odds, has_level.astype(float))
        if scaled is None:
            scaled = divide(odds, odds.sum() / has_level.sum())
        equal_levels.append(scaled)
    odds = divide(np.sum(equal_levels, axis=0), present.T.astype(float) @ present)
    totals = np.array([table.sum(axis=1) for table in filled])
    relative = divide(totals, divide(totals.sum(axis=1), present.sum(axis=1))[:, None])
    activity = divide(relative.sum(axis=0), present.sum(axis=0)) * totals.sum() / present.sum()
    return odds * divide(activity, odds.sum(axis=1))[:, None]


def odds_spread_between(tables: Sequence[Array]) -> float:
    """The standard deviation of the log odds of meeting one's own level, in some sources.

    It is pooled over the pairs of levels that several sources have, and 0 if there are none.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.array(tables))
        within = np.diagonal(logs, axis1=1, axis2=2)
        odds = (within[:, :, None] + within[:, None] - logs - logs.transpose(0, 2, 1)) / 2
    first, second = np.triu_indices(odds.shape[1], k=1)
    by_pair = np.ma.masked_invalid(odds[:, first, second])
    freedom = np.maximum(by_pair.count(axis=0) - 1, 0).sum()
    if not freedom:
        return 0.0
    return float(np.sqrt(((by_pair - by_pair.mean(axis=0)) ** 2).sum() / freedom))


def spread_between(activities: Sequence[Array], *, about_mean: bool) -> float | None:
    """The standard deviation of a level's log activity in some sources. None if it is not known.

    It is taken about the sources' mean, or else about equal activity. Few sources say little of
    it, so it is drawn a little towards the cautious value.
    """
    table = np.array(activities)
    table = table[:, (table > 0).all(axis=0)]
    sources, levels = table.shape
    if sources < 2 or levels < 2:
        return None
    logs = np.log(table)
    logs -= logs.mean(axis=1, keepdims=True)
    freedom = sources * (levels - 1)
    if about_mean:
        logs -= logs.mean(axis=0)
        freedom -= levels - 1
    measured = max(np.sqrt((logs**2).sum() / freedom), _LEAST_SPREAD)
    return float(measured * (CAUTIOUS_SPREAD / measured) ** (1 / (1 + freedom**2)))


class SourcePattern(NamedTuple):
    """Counted contacts by (group, level, group, level), and the people in each group.

    `spread` is how much all sources' activity differs from equal, if that is known, and
    `odds_spread` how much their odds ratios differ from each other.
    """

    groups: Strata
    contacts: Array
    people: Array
    spread: float | None = None
    odds_spread: float = 0.0

    @property
    def by_chance(self) -> Array:
        """The contacts under proportionate mixing, with the same axes."""
        return by_chance(self.contacts)


def source_patterns(
    like: Like, levels: pd.Index, participants: float | None
) -> tuple[SourcePattern, ...]:
    """One pattern for each distinct set of groups among the matrices.

    They count as `participants` people in all, or else as their population.
    """
    argument = f"like of {levels.name!r}"
    given = list(like) if isinstance(like, list | tuple) else [like]
    if not given or isinstance(like, Mapping):
        raise InputError(f"{argument} must be a ContactMatrix, or a list of some to pool")
    matrices = [checked_matrix(matrix, argument) for matrix in given]
    patterns, activities = zip(*(_pattern_of(x, levels, argument) for x in matrices), strict=True)
    people = sum(pattern.people.sum() for pattern in patterns)
    if participants is None and people < 1.5:
        warn(
            f"{argument} has shares for its population, so its contacts count as too few to trust, "
            "and little of its pattern is used: give their number as "
            + repair("participants", ..., function="Attribute")
        )
    known_spreads = [known_spread(matrix) for matrix in matrices]
    if None in known_spreads:
        spread = spread_between(activities, about_mean=False)
    else:
        spread = max(filter(None, known_spreads))
    ratios = [divide(x.contacts.sum(axis=(0, 2)), x.by_chance.sum(axis=(0, 2))) for x in patterns]
    odds_spread = odds_spread_between(ratios)
    factor = 1 if participants is None else participants / people
    pooled = []
    for labels in dict.fromkeys(tuple(x.groups.index) for x in patterns):
        alike = [x for x in patterns if tuple(x.groups.index) == labels]
        contacts = factor * np.sum([x.contacts for x in alike], axis=0)
        heads = factor * np.sum([x.people for x in alike], axis=0)
        pooled.append(SourcePattern(alike[0].groups, contacts, heads, spread, odds_spread))
    return tuple(pooled)


def known_spread(matrix: ContactMatrix) -> float | None:
    """How much the studies behind a built-in pattern differ. None for any other matrix."""
    spreads = [credit.spread for credit in record_of(matrix).credits]
    return None if None in spreads else max(filter(None, spreads), default=None)


def _pattern_of(
    matrix: ContactMatrix, levels: pd.Index, argument: str
) -> tuple[SourcePattern, Array]:
    """The pattern, and each level's contacts over those of as many people of the same groups."""
    contacts, people, strata = parts_of(matrix)
    axis = _axis_called(levels.name, matrix, argument)
    codes, source_levels = axis_codes(strata.index, axis)
    level = np.argsort(order_of(source_levels, levels, argument, "level"))[codes]
    group_axes = [name for name in matrix.axes if name != axis][:1]
    group, groups = grouped(strata.index, group_axes)
    member = indicator(group * len(levels) + level, len(groups) * len(levels))
    summed = member @ (member @ balanced_contacts(contacts, people)).T
    own = replace(strata, index=groups, numbered=strata.numbered and axis != matrix.axes[0])
    summed = summed.reshape((len(groups), len(levels)) * 2)
    heads, totals = (member @ people).reshape(summed.shape[:2]), summed.sum(axis=(2, 3))
    expected = divide(totals.sum(axis=1), heads.sum(axis=1)) @ heads
    return SourcePattern(own, summed, heads.sum(axis=1)), divide(totals.sum(axis=0), expected)


def _axis_called(name: str, matrix: ContactMatrix, argument: str) -> str:
    """The axis of that name, or else of another spelling of it."""
    if name in matrix.axes:
        return name
    spellings = SEX_AXES if folded(name) in SEX_AXES else {folded(name)}
    for axis in matrix.axes:
        if folded(axis) in spellings:
            return axis
    raise InputError(
        f"{argument} has the axes {listing(matrix.axes)}, but needs one called {name!r}: give the "
        "attribute the name of its axis"
    )
