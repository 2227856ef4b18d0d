"""What the user asks of a table by group, and what its layouts have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, warn
from ..cells.grid import Percent
from ..cells.numbers import Style
from ..names import Columns, standard
from ..reading import Reading, assign, assume, leave_out, passing
from ..sums import NAMED, adds_up
from ..table import Table
from ..totals import without_sums
from .value_columns import Values


@dataclass(frozen=True)
class Request:
    """The arguments of a reader. `kind` is 'population', 'prevalence' or 'activity'."""

    kind: str
    decimal: str | None = None
    where: object = None
    columns: Columns | None = None
    sum_over: str | Sequence[str] | None = None
    groups: Iterable[Hashable] | None = None
    open_ended: bool | None = None
    total: float | None = None
    percent: bool | None = None
    separate: bool = False
    cap: bool = False
    uncovered: object = None


class Layout(ABC):
    """Which columns of a table hold its groups, its levels and its numbers.

    `chosen` has the columns that the user has named, by role.
    """

    groups: list[int]  # empty if they run across, or have no labels
    levels: list[int]
    values: Values
    levels_within_labels: bool

    def __init__(
        self, table: Table, chosen: Mapping[str, list[int]], style: Style, reading: Reading
    ) -> None:
        self.table, self.chosen, self.style, self.reading = table, chosen, style, reading
        self.summed = chosen.get("sum", [])
        self.sum_support: dict[int, str | None] = {}  # what says that no regions overlap

    @abstractmethod
    def find_roles(self) -> None:
        """Set the attributes above, and record each column's role."""

    @abstractmethod
    def numbers(self, table: Table, columns: list[int]) -> pd.DataFrame:
        """Some columns, indexed by group, by any columns of `levels`, and by each of `summed`."""

    @abstractmethod
    def pick(self, levels: Sequence[object]) -> Mapping[str, object]:
        """The arguments that keep only some levels."""

    def assign(self, role: str, columns: Iterable[int]) -> None:
        """Record the role of some columns."""
        assign(self.reading, role, map(self.table.name, columns))

    def named(self) -> dict[str, object]:
        """The argument `columns`, as far as the user has given it."""
        return {role: self.table.names(x) for role, x in self.chosen.items() if role != "sum"}

    def picking_rows(self, labels: Sequence[object]) -> Mapping[str, object]:
        """The argument that keeps some labels of the last column of levels."""
        kept = labels[0] if len(labels) == 1 else list(labels)
        return {"where": {self.table.name(self.levels[-1]): kept}}

    @cached_property
    def rows(self) -> Table:
        """The table without the totals of its levels and regions, which may have no label."""
        table = self.table.without_totals(self.levels + self.summed, self.reading)
        labelling = self.groups + self.levels + self.summed
        if not self.style.counts or not labelling:
            return table
        j = max(labelling)  # to the left of the last, a blank is a merged cell
        codes, labels = table.body.labels(j)
        if "" not in labels or len(labels) < 3:
            return table
        is_blank = codes == labels.index("")
        people = np.nan_to_num(table.probe(self.values.columns[:1], self.style))
        if people.any() and adds_up(people[is_blank].sum(axis=0), people[~is_blank].T, NAMED):
            leave_out(self.reading, f"the rows with no {table.name(j)!r}, the sum of the others")
            return table.with_rows(~is_blank)
        return table

    def floats(self, table: Table, columns: list[int]) -> Array:
        """The cells. For a prevalence, one that Excel shows as 60% is 60, like one of that text."""
        are_counts = self.style.counts or self.values.denominator is not None
        numbers = table.numbers(columns, self.style._replace(counts=are_counts))
        if are_counts or not any(map(table.is_marked_percent, columns)):
            return numbers
        cells = table.body.take(columns=columns)
        shown = np.vectorize(lambda cell: isinstance(cell, Percent), otypes=[bool])(cells.cells())
        marked = shown | np.vectorize(lambda cell: "%" in str(cell), otypes=[bool])(cells.cells())
        if (doubtful := ~marked & (numbers > 0) & (numbers <= 1)).any():
            place = cells.place(*np.argwhere(doubtful)[0])
            warn(f"{place} has no percent sign, unlike its neighbours, but was read as percent too")
        return np.where(shown, np.round(100 * numbers, 13), numbers)

    def frame(self, columns: list[int]) -> pd.DataFrame:
        """Some columns added up over regions. A single one becomes a column for each level."""
        frame = self.numbers(self.rows, columns)
        for j in reversed(self.summed):
            numbers, rows, regions = self.unstacked(frame, counts=True)
            by_region = pd.DataFrame(numbers.reshape(-1, len(regions)), columns=regions)
            if (absent := by_region.isna().any()).any():
                raise InputError(
                    f"{listing(regions[absent])} lacks some of the numbers that the others "
                    "have: add them, or list the others with " + passing(where=...)
                )
            kept, support = without_sums(by_region, self.reading)
            self.sum_support.setdefault(j, support)
            sums = kept.sum(axis=1).to_numpy().reshape(len(rows), -1)
            frame = pd.DataFrame(sums, rows, frame.columns)
        if not self.levels or frame.shape[1] > 1:
            return frame
        numbers, rows, levels = self.unstacked(frame, self.style.counts)
        spelt = standard(levels, str(levels.name or ""), level=True)
        names = pd.Index(spelt.labels, name=levels.name)
        return pd.DataFrame(numbers[:, 0], rows, names).iloc[:, spelt.order]

    def unstacked(self, frame: pd.DataFrame, counts: bool) -> tuple[Array, pd.Index, pd.Index]:
        """The numbers by (row, column, label of the last axis), those rows, and those labels.

        A long table of `counts` often has no row for an empty cell.
        """
        index = (pd.concat({"": frame}) if frame.index.nlevels == 1 else frame).index
        row_codes, rows = index.droplevel(-1).factorize()
        label_codes, labels = index.get_level_values(-1).factorize()
        numbers = np.full((len(rows), frame.shape[1], len(labels)), 0.0 if counts else np.nan)
        numbers[row_codes, :, label_codes] = frame.to_numpy()
        is_absent = np.ones((len(rows), len(labels)), dtype=bool)
        is_absent[row_codes, label_codes] = False
        if counts and is_absent.any():
            i, k = np.argwhere(is_absent)[0]
            assume(
                self.reading,
                f"{is_absent.sum()} rows are absent, such as {rows.tolist()[i]!r} of "
                f"{labels[k]!r}, and were taken to hold nobody: add them if that is wrong",
            )
        return numbers, rows.set_names(index.names[:-1]), labels.rename(index.names[-1])
