"""Reading `mixing=` and `reported=`, each as one table or as a list of sources to pool."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, Rows, divide, frozen
from ..._errors import InputError, listing, located
from ..._ingest.evidence import Reports, level_table, read_reports
from ..._labels.labels import order_of
from ..matrix import ContactMatrix, parts_of
from .borrowing import LevelTable, odds_spread_between, pooled_mixing, spread_between
from .flows import SquareTable, is_from_flows
from .source_pattern import known_spread

Mixing: TypeAlias = SquareTable | Sequence[SquareTable]
ReportedTable: TypeAlias = pd.DataFrame | Rows
Reported: TypeAlias = ReportedTable | Sequence[ReportedTable]


class Origin(NamedTuple):
    """What is known of where a table comes from.

    `spread` and `odds_spread` are how much its studies differ in activity and in odds ratios, as
    `borrowing` measures them. A table from flows says who meets whom, and nothing of activity.
    """

    sources: int = 1
    spread: float | None = None
    from_flows: bool = False
    odds_spread: float = 0.0


def read_mixing(mixing: Mixing, levels: pd.Index) -> tuple[LevelTable, Origin]:
    """The mean contacts between the levels, in their order."""
    argument = f"mixing of {levels.name!r}"
    sources = _sources(mixing, dimensions=2)
    tables = [level_table(_as_table(source), levels, argument) for source in sources]
    from_flows = all(is_from_flows(source, argument) for source in sources)
    if len(tables) == 1:
        spread = known_spread(sources[0]) if isinstance(sources[0], ContactMatrix) else None
        return tables[0], Origin(spread=spread, from_flows=from_flows)
    tables = [table.toarray() if sparse.issparse(table) else table for table in tables]
    activities = [np.nansum(table, axis=1) for table in tables]
    origin = Origin(
        sources=len(tables),
        spread=None if from_flows else spread_between(activities, about_mean=True),
        from_flows=from_flows,
        odds_spread=odds_spread_between(tables),
    )
    return frozen(pooled_mixing(tables)), origin


def read_reported(reported: Reported, levels: pd.Index) -> tuple[Reports, Origin]:
    """The mean contacts of each (group, level) with each group."""
    argument = f"reported of {levels.name!r}"
    sources = _sources(reported, dimensions=3)
    first = read_reports(sources[0], levels, argument)
    if len(sources) == 1:
        return first, Origin()
    tables = [first.values]
    for number, source in enumerate(sources[1:], start=1):
        with located(f"table {number}"):
            tables.append(_in_order_of(first, read_reports(source, levels, argument), argument))
    pooled, spread = _pooled_reports(np.array(tables))
    return Reports(frozen(pooled), first.groups), Origin(sources=len(tables), spread=spread)


def _in_order_of(first: Reports, reports: Reports, argument: str) -> Array:
    """The values of a further table, by the groups of the first."""
    if reports.values.shape != first.values.shape:
        raise InputError(f"{argument} has other groups than in the first table: give all the same")
    if first.groups is None or reports.groups is None:
        return reports.values
    order = order_of(reports.groups, first.groups, argument, "group")
    return reports.values[order][:, :, order]


def _pooled_reports(tables: Array) -> tuple[Array, float | None]:
    """The mean of some tables, once they are on one scale, and the spread of their activity."""
    is_known = ~np.isnan(tables)
    tables = np.nan_to_num(tables)
    mean_cells = divide(tables.sum(axis=(1, 2, 3)), is_known.sum(axis=(1, 2, 3)))
    tables *= divide(mean_cells.mean(), mean_cells)[:, None, None, None]
    totals = tables.sum(axis=3)
    whole_groups = (totals > 0).all(axis=(0, 2))
    spread = spread_between(list(totals[:, whole_groups].sum(axis=1)), about_mean=True)
    return divide(tables.sum(axis=0), is_known.sum(axis=0), np.nan), spread


def _sources(given: Mixing | Reported, dimensions: int) -> list[SquareTable]:
    """The tables in a list of several. A list of rows is one table."""
    if (
        isinstance(given, list | tuple)
        and given
        and _dimensions(given[0], dimensions) == dimensions
    ):
        return list(given)
    return [given]


def _dimensions(item: object, of_table: int) -> int:
    """How many dimensions an item of a list has, where a whole table has `of_table`."""
    if isinstance(item, pd.DataFrame) and item.index.nlevels > 1:
        return of_table
    if isinstance(item, ContactMatrix):
        return 2
    if isinstance(item, Mapping):
        item = list(item.values())
    if isinstance(item, list | tuple):
        return 1 + (_dimensions(item[0], of_table) if item else 0)
    return getattr(item, "ndim", 0)


def _as_table(mixing: SquareTable) -> SquareTable:
    if not isinstance(mixing, ContactMatrix):
        return mixing
    if len(mixing.axes) > 1:
        raise InputError(
            f"mixing has the axes {listing(mixing.axes)}, but needs only the attribute's: collapse "
            "the others, or pass the matrix as like="
        )
    return mixing.to_numpy() if parts_of(mixing).strata.numbered else mixing.to_frame()
