"""What is known of an attribute: its arguments, checked but not yet joined to a base."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, Rows, divide, frozen
from ..._errors import InputError, listing, located, noted_warnings
from ..._ingest.by_level import LevelValues, read_activity
from ..._ingest.contacts import Reports, level_table, read_reports
from ..._labels.labels import order_of
from ..matrix import ContactMatrix, parts_of
from ..record.origins import with_origins
from ..record.steps import Input
from ..tally import overall_homophily
from .borrowing import (
    LevelTable,
    Like,
    SourcePattern,
    known_spread,
    odds_spread_between,
    pooled_mixing,
    source_patterns,
    spread_between,
)
from .estimate import Estimate
from .flows import SquareTable, is_from_flows
from .forms import Homophily, Odds, checked_homophily
from .participants import ParticipantCounts, Participants, read_participants

# A mapping's keys are labels of any kind, and the type of a key is invariant.
Prevalence: TypeAlias = Rows | Mapping[Any, object] | pd.Series | pd.DataFrame
Activity: TypeAlias = Rows | Mapping[Any, object] | pd.Series | pd.DataFrame
Levels: TypeAlias = Iterable[Hashable]
Mixing: TypeAlias = SquareTable | Sequence[SquareTable]
ReportedTable: TypeAlias = pd.DataFrame | Rows
Reported: TypeAlias = ReportedTable | Sequence[ReportedTable]


class Knowledge(TypedDict, total=False):
    """The arguments of an attribute that can be replaced. None removes one."""

    homophily: Homophily
    activity: Activity | None
    mixing: Mixing | None
    reported: Reported | None
    like: Like | None
    estimate: Estimate | None
    borrowed: bool
    participants: ParticipantCounts | None


class Origin(NamedTuple):
    """What is known of where a table comes from.

    `spread` and `odds_spread` are how much its studies differ in activity and in odds ratios, as
    `borrowing` measures them. A table from flows says who meets whom, and nothing of activity.
    """

    sources: int = 1
    spread: float | None = None
    from_flows: bool = False
    odds_spread: float = 0.0


class Tables(NamedTuple):
    """What an attribute was given, in the order of its levels."""

    levels: pd.Index
    shares: LevelValues
    given: str | None = None
    homophily: Homophily = None
    activity: LevelValues | None = None
    activity_errors: tuple[LevelValues, ...] = ()  # of a fit: independent errors of log activity
    mixing: LevelTable | None = None
    mixing_origin: Origin = Origin()
    reported: Reports | None = None
    reported_origin: Origin = Origin()
    like: tuple[SourcePattern, ...] | None = None
    estimate: Estimate | None = None
    borrowed: bool = False
    participants: Participants | None = None
    origins: tuple[Input, ...] = ()
    homophily_of_like: float = np.nan


def updated(tables: Tables, changes: Knowledge) -> Tables:
    """The tables with some arguments read or removed, and with where those come from."""
    levels = tables.levels
    new: dict[str, Any] = dict(changes)  # an estimate, and None, need no reading
    with noted_warnings() as warned:
        if "homophily" in changes:
            new["homophily"] = checked_homophily(changes["homophily"], levels.name, levels)
        if not isinstance(borrowed := changes.get("borrowed", False), bool | np.bool_):
            raise InputError(f"borrowed must be True or False, not {borrowed!r}")
        if (counts := changes.get("participants")) is not None:
            new["participants"] = read_participants(counts, levels)
        if "activity" in changes:
            new["activity_errors"] = ()
        if (activity := changes.get("activity")) is not None:
            new["activity"] = read_activity(activity, levels)
        if "mixing" in changes:
            new["mixing"], new["mixing_origin"] = _read_mixing(changes["mixing"], levels)
        if "reported" in changes:
            new["reported"], new["reported_origin"] = _read_reported(changes["reported"], levels)
        tables = tables._replace(**new)
        if (like := changes.get("like")) is not None:
            # Beside a table, the participants are those of the table.
            has_table = tables.mixing is not None or tables.reported is not None
            sample = None if has_table else tables.participants
            patterns = source_patterns(like, levels, sample.total if sample else None)
            measured = overall_homophily(*(pattern.contacts for pattern in patterns))
            tables = tables._replace(like=patterns, homophily_of_like=measured)
    _refuse_contradictions(tables)
    return tables._replace(origins=with_origins(tables.origins, levels.name, warned, **changes))


def _refuse_contradictions(tables: Tables) -> None:
    """Refuse two inputs that fix the same thing."""
    name, homophily = tables.levels.name, tables.homophily
    if tables.mixing is not None and homophily is not None:
        raise InputError(
            f"{name!r} has both mixing and homophily, but mixing fixes the homophily: give one"
        )
    if tables.reported is not None and tables.activity is not None:
        raise InputError(
            f"{name!r} has both reported and activity, but reported fixes activity: give one"
        )
    has_pattern = tables.like or (tables.estimate and tables.estimate.has_pattern)
    if has_pattern and isinstance(homophily, Odds):
        raise InputError(
            f"{name!r} has its homophily as odds, and a pattern, which has odds of its own: give "
            "the homophily as a number, or leave it out"
        )


def _read_mixing(mixing: Mixing | None, levels: pd.Index) -> tuple[LevelTable | None, Origin]:
    """The mean contacts between the levels, in their order."""
    if mixing is None:
        return None, Origin()
    argument = f"mixing of {levels.name!r}"
    sources = _sources(mixing, dimensions=2)
    tables = [level_table(_as_table(source), levels, argument) for source in sources]
    from_flows = all(is_from_flows(source, argument) for source in sources)
    if len(tables) == 1:
        spread = known_spread(sources[0]) if isinstance(sources[0], ContactMatrix) else None
        return tables[0], Origin(spread=spread, from_flows=from_flows)
    tables = [table.toarray() if sparse.issparse(table) else table for table in tables]
    activities = [np.nansum(table, axis=1) for table in tables]
    spread = None if from_flows else spread_between(activities, about_mean=True)
    origin = Origin(len(tables), spread, from_flows, odds_spread_between(tables))
    return frozen(pooled_mixing(tables)), origin


def _read_reported(reported: Reported | None, levels: pd.Index) -> tuple[Reports | None, Origin]:
    """The mean contacts of each (group, level) with each group."""
    if reported is None:
        return None, Origin()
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
    if isinstance(given, list | tuple) and _dimensions(given, dimensions) == dimensions + 1:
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
