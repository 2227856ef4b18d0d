"""A table in a file: its header, its body, and what stands around them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array
from .._errors import InputError, held_warnings, listing
from .._labels.ages import looks_like_age, names_age
from .cells.grid import Grid, Percent
from .cells.numbers import NUMBER, Style, kind_of, to_floats
from .names import dates_in, is_aside, is_date, is_key, is_numbering, is_statistic, is_total
from .reading import ColumnName, Reading, leave_out
from .sums import PLACED, adds_up


@dataclass(frozen=True)
class Table:
    """`header` is all blank if there is none. `numeric` lists the columns of mostly numbers."""

    above: list[list[str]]
    header: list[str]
    body: Grid
    numeric: list[int]
    units: list[list[str]]  # the rows between the header and the body
    outside: dict[int, list[str]]  # the rows after the header that are not in the body, by line
    passed_over: list[tuple[int, list[str]]]  # the full rows above the header, with their lines
    is_joined: bool = False  # the header is put together from several rows

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.header)

    @cached_property
    def _name_counts(self) -> Counter[str]:
        return Counter(self.header)

    def name(self, j: int) -> ColumnName:
        """What `columns=` would call a column: its header, or else its position in the file."""
        name = self.header[j]
        if name and self._name_counts[name] == 1 and not self.is_joined:
            return name
        return int(self.body.columns[j]) - 1

    def names(self, columns: Sequence[int]) -> ColumnName | list[ColumnName]:
        """The same for one column or several. Many long names are given by position."""
        names = [self.name(j) for j in columns]
        if len(repr(names)) > 300 and not any(name.isdecimal() for name in self.header):
            return [int(self.body.columns[j]) - 1 for j in columns]
        return names[0] if len(names) == 1 else names

    def with_labels(self, j: int, labels: Sequence[str]) -> Table:
        """The table with other labels in a column."""
        numeric = [k for k in self.numeric if k != j]
        return replace(self, body=self.body.with_column(labels, j), numeric=numeric)

    def with_rows(self, rows: Array) -> Table:
        """The table with only some rows in its body."""
        return replace(self, body=self.body.take(rows))

    def captions(self, columns: Sequence[int]) -> list[str]:
        """What stands over some columns."""
        rows = [row for row in self.above + self.units if sum(map(bool, row)) > 1]
        return [row[j] for row in [self.header, *rows] for j in columns]

    def titles(self) -> list[str]:
        """The lines above the table, and any column that is the same in every row, as a unit is."""
        titles = [" ".join(row).strip() for row in self.above if sum(map(bool, row)) == 1]
        worded = [self.body.labels(j)[1] for j in range(self.width) if j not in self.numeric]
        return titles + [labels[0] for labels in worded if len(labels) == 1]

    def is_marked_percent(self, j: int) -> bool:
        """Whether a column's cells have a percent sign, or a spreadsheet shows them with one."""
        return any(
            isinstance(cell, Percent) or re.search(r"^[^(\[]*%( ?[(\[].*)?$", str(cell))
            for cell in self.body.cells(columns=j)
        )

    def filled_down(self, j: int, inner: int) -> list[str]:
        """A column's labels. Left of the `inner` column, a blank one is a merged cell."""
        labels = self.body.column(j)
        for i in range(1, len(labels)) if j < inner else ():
            labels[i] = labels[i] or labels[i - 1]
        return labels

    def account_for_the_rest(self, reading: Reading, values: Sequence[int], style: Style) -> None:
        """Give a role to each column that has none, and warn of numbers that were not read."""
        for j, name in enumerate(map(self.name, range(self.width))):
            if name not in reading.roles:
                reading.roles[name] = self._other_role(j, values, style)
                if reading.roles[name] == "unknown":
                    doubt = "check that it is no part of the table"
                    leave_out(reading, f"the numbers in {name!r}", doubt)
        totals = [name for name, role in reading.roles.items() if role == "total"]
        if unsaid := [x for x in totals if not any(repr(x) in text for text in reading.left_out)]:
            leave_out(reading, f"{listing(unsaid)}, a total")
        for line, row in self.outside.items():
            if _could_be_data(row, values):
                doubt = "it has numbers, but is not like the table's rows"
                leave_out(reading, f"row {line} ({listing(filter(None, row), 3)})", doubt)

    def _other_role(self, j: int, values: Sequence[int], style: Style) -> str:
        name = self.header[j]
        if is_total(name):
            return "total"
        if is_key(name):
            return "key"
        if self.is_beside(j) or not could_be_values(name, self.body.labels(j)[1]):
            return "note"
        return "total" if self.sums(j, values, style) else "unknown"

    def numbers(self, columns: Sequence[int], style: Style) -> Array:
        """The numbers in some columns."""
        return to_floats(self.body.take(columns=list(columns)), style)

    def probe(self, columns: Sequence[int], style: Style) -> Array:
        """The same for columns that may not be wanted, so that a word among them is only NaN."""
        with held_warnings(), suppress(InputError):
            return self.numbers(columns, style._replace(words_are_gaps=True))
        return np.full((self.body.height, len(columns)), np.nan)

    def sums(self, j: int, parts: Sequence[int], style: Style, error: float = PLACED) -> bool:
        """Whether a column is the sum of several others."""
        numbers = self.probe([j, *parts], style)
        return len(parts) > 1 and adds_up(numbers[:, 0], numbers[:, 1:], error)

    def is_beside(self, j: int) -> bool:
        """Whether a column of numbers is no part of the values: an id, or a year that repeats."""
        name, labels = self.header[j], self.body.labels(j)[1]
        if is_key(name):
            return len(labels) <= max(self.body.height / 2, 1)
        if name or not any(self.header):
            return is_aside(name)
        return _count_rows(labels)

    def without_totals(self, label_columns: Sequence[int], reading: Reading) -> Table:
        """The table without the rows that are named as totals."""
        keep = np.ones(self.body.height, dtype=bool)
        for j in label_columns:
            codes, labels = self.body.labels(j)
            total = np.array([is_total(label) for label in labels])
            if total.any() and not total.all():
                keep &= ~total[codes]
                leave_out(reading, f"the rows of {listing(np.array(labels)[total])}, a total")
        return self if keep.all() else self.with_rows(keep)  # the body remembers its labels


def _could_be_data(row: list[str], values: Sequence[int]) -> bool:
    """Whether a row outside the body has numbers, or spoilt ones, where the values are."""
    if sum(map(bool, row)) < 2 or any(map(is_total, row)):
        return False
    spoilt = (re.fullmatch(r"\D{1,12} \d[\d,.]*", row[j]) and not dates_in(row[j]) for j in values)
    if all(row) and not are_units(row) and not names_age(row[0]) and all(spoilt):
        return True
    dates_only = all(is_date(cell) for cell in row if kind_of(cell) == NUMBER)
    return any(kind_of(row[j]) == NUMBER for j in values) and not dates_only


def are_units(row: list[str]) -> bool:
    """Whether a row holds units, such as (%), and not names."""
    cells = [cell for cell in row if cell]
    bracketed = sum(cell[0] in "([%" and not looks_like_age(cell) for cell in cells)
    return bracketed > len(cells) / 2 or cells[0].lower() in ("unit", "units", "years")


def could_be_values(name: str, cells: list[str]) -> bool:
    """Whether a column's distinct cells are numbers that neither its name nor counting explains."""
    if is_statistic(name) or is_aside(name) or names_age(name) or _count_rows(cells):
        return False
    return sum(kind_of(cell) == NUMBER for cell in cells) > 1


def _count_rows(cells: list[str]) -> bool:
    return is_numbering(cells) or cells == [str(row) for row in range(len(cells))]
