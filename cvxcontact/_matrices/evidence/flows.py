"""From commuting flows to mixing between regions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, Rows, as_floats, as_number, divide
from ..._errors import InputError, listing, warn
from ..._ingest.arguments import Population, without_totals
from ..._ingest.contacts import level_table
from ..._labels.labels import from_mapping, is_labelled, make_index
from ..matrix import ContactMatrix
from ..record.events import FromFlows
from ..record.origins import inputs_from, with_record
from ..record.steps import begun
from .borrowing import LevelTable
from .participants import counts_by_level

SquareTable: TypeAlias = (
    ContactMatrix | pd.DataFrame | Mapping[Any, Mapping[Any, float]] | sparse.sparray | Rows
)
"""A number for each two levels."""

_FROM_FLOWS = "cvxcontact: from flows"
_ROUNDED = 0.02  # how far rounding may move the sum of a row


class _SparseFromFlows(sparse.csr_array):
    """A sparse result of `mixing_from_flows`. A DataFrame has that mark in its `attrs`."""


def mixing_from_flows(
    flows: SquareTable, population: Population | None = None, *, day_share: float = 1.0
) -> pd.DataFrame | sparse.csr_array:
    """A table for `mixing=`, on the assumption that people meet where they spend the day.

    With `X_vk` people from `v` in `k` by day, `v` and `w` have `sum_k X_vk X_wk / sum_u X_uk`
    contacts. Each row of the result sums to 1. It says only who meets whom: as `mixing=` it leaves
    everyone their group's number of contacts. A copy in a file or a plain array loses that.

    Parameters
    ----------
    flows : DataFrame, array or SciPy sparse array
        People by the region where they live (rows) and where they spend the day (columns).
        With `population`, each row may be shares that sum to 1, those who stay included.
    population : Series, dict or list, optional
        All who live in each region, or a groups x regions table. Those whom `flows` does not
        count stay in their region. Without it, `flows` must count everyone.
    day_share : float
        The share of contacts that are made by day. The others are within one's own region.

    Returns
    -------
    DataFrame, or a sparse array if `flows` is one

    Examples
    --------
    >>> places = ["town", "city"]
    >>> cc.mixing_from_flows(pd.DataFrame([[80, 20], [0, 60]], places, places))
           town  city
    town   0.85  0.15
    city   0.25  0.75
    """
    origins = inputs_from(flows=flows, population=population)
    given = flows.to_frame() if isinstance(flows, ContactMatrix) else from_mapping(flows)
    given = without_totals(given, "flows", counts=False)
    if (share := as_number(day_share, "day_share")) > 1:
        raise InputError(f"day_share is {share:g}, but must lie between 0 and 1")
    regions = _regions_of(given)
    table = level_table(given, regions, "flows")
    counted = table.sum(axis=1)
    if np.isnan(counted).any():
        raise InputError(f"flows lacks numbers for {listing(regions[np.isnan(counted)])}: add them")
    _warn_of_total(table, regions)
    people = counted
    if population is not None:
        heads, _ = counts_by_level(population, regions, "population", "region")
        people = np.atleast_2d(heads).sum(axis=0)
    if population is not None and np.allclose(counted, 1, atol=_ROUNDED) and table.diagonal().all():
        table = _diagonal(people / counted, table) @ table  # shares of each region's people
        counted = people
    else:
        _check_head_counts(counted, people, regions)
    people = np.maximum(people, counted)
    table = table + _diagonal(np.maximum(people - counted, 0), table)
    by_day = (table * divide(share, table.sum(axis=0))) @ table.T
    means = (by_day + _diagonal((1 - share) * people, table)) * divide(1, people)[:, None]
    if sparse.issparse(means):
        return _SparseFromFlows(means)
    frame = pd.DataFrame(means, regions.rename(None), regions.rename(None))
    frame.attrs[_FROM_FLOWS] = True
    return with_record(frame, begun(FromFlows(share), origins))


def is_from_flows(table: object, argument: str) -> bool:
    """Whether a table is a result of `mixing_from_flows` whose rows still have equal sums."""
    if isinstance(table, pd.DataFrame) and table.attrs.get(_FROM_FLOWS):
        sums = table.to_numpy().sum(axis=1)
    elif isinstance(table, _SparseFromFlows):
        sums = table.sum(axis=1)
    else:
        return False
    if np.allclose(sums[sums > 0], sums.max(), rtol=_ROUNDED):
        return True
    warn(
        f"{argument} is from flows, but its rows now sum to between {sums[sums > 0].min():.3g} and "
        f"{sums.max():.3g}, so it sets each level's number of contacts. If you cut or rounded it, "
        "divide each row by its sum again. To set the levels' activity, pass that as activity"
    )
    return False


def _diagonal(values: Array, like: LevelTable) -> LevelTable:
    return sparse.diags_array(values) if sparse.issparse(like) else np.diag(values)


def _regions_of(flows: SquareTable) -> pd.Index:
    """The labels of its columns, or else of its rows, or else numbers."""
    if isinstance(flows, pd.DataFrame):
        for side in (flows.columns, flows.index):
            if is_labelled(side):
                return make_index(side, "flows")
    table = sparse.csr_array(flows) if sparse.issparse(flows) else as_floats(flows, "flows")
    if not table.shape:
        raise InputError(f"flows is {flows!r}: give a table of regions x regions")
    return pd.RangeIndex(table.shape[0])


def _warn_of_total(table: LevelTable, regions: pd.Index) -> None:
    """Whatever its name, a total has half of every row and half of every column."""
    sent, received = table.sum(axis=1), table.sum(axis=0)
    largest = np.arange(len(regions)) == sent.argmax()
    halves = np.concatenate([table @ largest, table.T @ largest])
    if len(regions) > 2 and np.allclose(2 * halves, [*sent, *received], rtol=1e-3):
        warn(f"in flows, the other regions add up to {listing(regions[largest])}: drop a total")


def _check_head_counts(counted: Array, people: Array, regions: pd.Index) -> None:
    """`counted` is the people in the flows from each region, and `people` all who live there."""
    if (over := counted > 1.001 * people).any():
        raise InputError(
            f"flows counts more people from {listing(regions[over])} than live there: check that "
            "its rows are where people live, and that the population is in head counts"
        )
    are_few = counted.max() < 100 + 100 * _ROUNDED and counted.sum() < 0.02 * people.sum()
    if counted.any() and (are_few or np.allclose(counted, 1, atol=_ROUNDED)):
        warn(
            f"flows is taken as head counts, but has at most {counted.max():.3g} people from a "
            "region. If it holds shares or percent, multiply each row by the people whom it "
            "divides, as in flows.mul(population, axis=0)"
        )
