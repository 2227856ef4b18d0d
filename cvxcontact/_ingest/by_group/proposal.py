"""What the user asks of a table by group, what a layout proposes, and its numbers as a frame."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, warn
from ..._labels.ages import names_age
from ..._labels.labels import from_columns
from ..cells.grid import Percent
from ..cells.numbers import Style, to_floats
from ..names import role, standard
from ..reading import Reading, assume, passing
from ..table import Table
from ..totals import Pick, without_sums

Chosen = Mapping[str, list[int]]
"""The columns that the user has named, by role."""


@dataclass(frozen=True)
class Request:
    """The arguments of a reader. `kind` is 'population', 'prevalence' or 'activity'."""

    kind: str
    style: Style
    columns: Mapping[str, list[str]] = field(default_factory=dict)
    sum_over: Sequence[str] = ()
    groups: pd.Index | None = None
    total: float | None = None
    open_ended: bool | None = None
    picked: Sequence[str] = ()  # the columns that `where` names


class Values(NamedTuple):
    """The columns of values, the one that they are a part of, and the one named as their total."""

    columns: list[int]
    denominator: int | None = None
    total: int | None = None


@dataclass(frozen=True)
class Proposal:
    """Where a table has its groups, its levels and its numbers.

    `numbers` takes some columns from the table's rows. The index of its result has the axes of
    the groups, then any for the columns `levels`, and then one for each of `summed`.
    """

    table: Table
    groups: list[int]  # empty if they run across, or have no labels
    levels: list[int]
    summed: list[int]
    values: Values
    numbers: Callable[[Table, list[int], Style], pd.DataFrame]
    pick: Pick
    levels_within_labels: bool = False


def numbers_in(table: Table, columns: list[int], style: Style) -> Array:
    """The values. For a prevalence, a cell that Excel shows as 60% is 60, like one of that text."""
    cells = table.body.take(columns=columns)
    numbers = to_floats(cells, style)
    if style.counts or not any(map(table.is_marked_percent, columns)):
        return numbers
    raw = cells.cells()
    shown = np.vectorize(lambda cell: isinstance(cell, Percent), otypes=[bool])(raw)
    marked = shown | np.vectorize(lambda cell: "%" in str(cell), otypes=[bool])(raw)
    if (doubtful := ~marked & (numbers > 0) & (numbers <= 1)).any():
        place = cells.place(*np.argwhere(doubtful)[0])
        warn(
            f"{place} has no percent sign, unlike the cells beside it, but was read as percent too"
        )
    return np.where(shown, np.round(100 * numbers, 13), numbers)


def unstacked(frame: pd.DataFrame, absent: float = np.nan) -> tuple[Array, pd.Index, pd.Index]:
    """The numbers by (row, column, label of the last axis), those rows, and those labels."""
    row_codes, rows = frame.index.droplevel(-1).factorize()
    label_codes, labels = frame.index.get_level_values(-1).factorize()
    numbers = np.full((len(rows), frame.shape[1], len(labels)), absent)
    numbers[row_codes, :, label_codes] = frame.to_numpy()
    return numbers, rows.set_names(frame.index.names[:-1]), labels.rename(frame.index.names[-1])


def _with_absent_as_nobody(
    frame: pd.DataFrame, reading: Reading
) -> tuple[Array, pd.Index, pd.Index]:
    """The same for head counts, where a long table often has no row for an empty cell."""
    numbers, rows, labels = unstacked(frame, absent=0.0)
    if len(rows) * len(labels) > len(frame):
        is_absent = np.isnan(unstacked(frame.fillna(0))[0][:, 0])
        i, k = np.argwhere(is_absent)[0]
        assume(
            reading,
            f"{is_absent.sum()} rows are absent, such as {rows.tolist()[i]!r} of {labels[k]!r}, "
            "and were taken to hold nobody: add them if that is wrong",
        )
    return numbers, rows, labels


def pivoted(frame: pd.DataFrame, counts: bool, reading: Reading) -> pd.DataFrame:
    """A column for each label of the last axis."""
    numbers, rows, levels = _with_absent_as_nobody(frame, reading) if counts else unstacked(frame)
    spelt = standard(levels, str(levels.name or ""), level=True)
    columns = pd.Index(spelt.labels, name=levels.name)
    return pd.DataFrame(numbers[:, 0], rows, columns).iloc[:, spelt.order]


def summed_over_last_axis(frame: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, str | None]:
    """The sum over regions, less any that is the sum of others, and a total that bears it out."""
    if frame.index.nlevels == 1:
        frame = pd.concat({"": frame})
    numbers, rows, regions = _with_absent_as_nobody(frame, reading)
    by_region = pd.DataFrame(numbers.reshape(-1, len(regions)), columns=regions)
    if (absent := by_region.isna().any()).any():
        raise InputError(
            f"{listing(regions[absent])} lacks some of the numbers that the others "
            "have: add them, or list the others with " + passing(where=...)
        )
    kept, support = without_sums(by_region, reading)
    sums = kept.sum(axis=1).to_numpy().reshape(len(rows), -1)
    return pd.DataFrame(sums, rows, frame.columns), support


def in_our_spelling(frame: pd.DataFrame, headers: list[str]) -> pd.DataFrame:
    """Ages written as `0-4` and `75+`, and in their order."""
    index, headers = frame.index, headers[: frame.index.nlevels]
    axes = [standard(index.get_level_values(k), x, level=k > 0) for k, x in enumerate(headers)]
    names = [role(name)[1] if names_age(name) else name for name in headers]
    if axes[0].are_ages:
        names[0] = "age"
    distinct = len(set(names)) == len(names)
    index = from_columns([x.labels for x in axes], [x if x and distinct else None for x in names])
    return frame.set_axis(index).iloc[np.lexsort([axis.ranks for axis in reversed(axes)])]
