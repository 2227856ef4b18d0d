"""Finding a table among a file's cells: its titles, its header and its body."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._arrays import Array
from .._errors import listing
from .._labels.ages import OLDEST, looks_like_age, names_age, parse_bands
from .._progress import steps
from .cells.grid import Grid, Percent, is_total
from .cells.numbers import ABSENT, BLANK, NUMBER, TEXT, kind_of, kinds, stands_for_a_number
from .names import dates_in, is_aside, is_date, is_key, is_numbering, is_statistic
from .reading import ColumnName, LayoutError, Reading, leave_out
from .sums import adds_up


def could_label(cells: Sequence[str]) -> bool:
    """Whether numbers could be ages or positions: whole, small, and in order."""
    if not all(map(looks_like_age, cells)):
        return False
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return False
    numbers = [number for number in numbers if number < OLDEST]  # the others are Excel's dates
    gaps = [after - before for before, after in pairwise(numbers)]
    return all(gap > 0 for gap in gaps) or all(gap < 0 for gap in gaps)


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

    @classmethod
    def of(cls, grid: Grid, is_header: Callable[[list[str], Array], bool]) -> Table:
        """`is_header` judges the first row with numbers, since labels can be numbers too."""
        kind = kinds(grid)
        if not (kind == NUMBER).any():
            raise LayoutError("it has no numbers: check the file, and its sheet or separator")
        texts = [grid.row(i) for i in steps(range(len(kind)), "Reading")]
        filled = (kind != BLANK).sum(axis=1)
        usual = np.median(filled[(kind == NUMBER).any(axis=1)])
        valued = np.array([_has_values(*pair) for pair in zip(texts, kind, strict=True)])
        full = valued & (filled > usual / 2)
        first = _after_titles(texts, kind, int(full.argmax()))
        last = int(np.flatnonzero(valued)[-1])
        headers = [i for i in range(first) if _spans(kind[i], kind[first:], usual)]
        head = max(headers, key=lambda i: (*_header_fitness(texts[i]), i), default=None)
        if first < last and (head is None or not _is_final(texts[head], kind[first], usual)):
            head = first if is_header(texts[first], kind[first:]) else head
        higher = [i for i in headers if head is not None and i < head]
        own_header = [""] * grid.width if head is None else texts[head]
        header, is_joined = _completed(own_header, [texts[i] for i in higher])

        last_full = len(full) - 1 - int(full[::-1].argmax())
        after = (i for i in range(last_full, len(texts)) if not valued[i])
        end = next((i for i in after if not looks_like_age(texts[i][0])), len(texts))

        def in_body(i: int) -> bool:
            """Notes are not. A group is, even if its cells are blank or spoilt."""
            if i >= first and full[i]:
                return True
            label = next((cell for cell in texts[i] if cell), None)
            is_group = label in header[1:] or looks_like_age(label)
            if i < first:
                return filled[i] == 1 and is_group
            if i > end and filled[i] <= usual / 2:  # a numbered footnote
                return False
            return bool(is_group or (i < last and (valued[i] or filled[i] >= usual)))

        start = first if head is None else head + 1
        below = [i for i in range(start, len(texts)) if texts[i] != own_header]
        rows = [i for i in below if in_body(i)]
        if not rows:
            raise LayoutError("it has a header but no rows of numbers: check the file")
        return cls(
            above=texts[: first if head is None else head],
            header=header,
            body=grid.take(rows),
            numeric=_numeric_columns([texts[i] for i in rows], kind[rows]),
            units=texts[start : rows[0]],
            outside={int(grid.lines[i]): texts[i] for i in sorted(set(below) - set(rows))},
            passed_over=[(int(grid.lines[i]), texts[i]) for i in higher],
            is_joined=is_joined,
        )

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

    def picking_rows(self, j: int, labels: Sequence[object]) -> Mapping[str, object]:
        """The argument that keeps the rows with some labels in a column."""
        return {"where": {self.name(j): labels[0] if len(labels) == 1 else list(labels)}}

    def with_labels(self, j: int, labels: Sequence[str]) -> Table:
        """The table with other labels in a column."""
        numeric = [k for k in self.numeric if k != j]
        return replace(self, body=self.body.with_column(labels, j), numeric=numeric)

    def with_column(self, name: str, labels: Sequence[str]) -> Table:
        """The table with one more column of labels."""
        return replace(self, header=[*self.header, name], body=self.body.with_column(labels))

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
            isinstance(cell, Percent) or str(cell).endswith("%")
            for cell in self.body.cells(columns=j)
        )

    def filled_down(self, j: int, inner: int) -> list[str]:
        """A column's labels. Left of the `inner` column, a blank one is a merged cell."""
        labels = self.body.column(j)
        for i in range(1, len(labels)) if j < inner else ():
            labels[i] = labels[i] or labels[i - 1]
        return labels

    def account_for_the_rest(self, reading: Reading, values: Sequence[int]) -> None:
        """Give a role to each column that has none, and warn of numbers that were not read."""
        for j, name in enumerate(self.header):
            if self.name(j) in reading.roles:
                continue
            labels = self.body.labels(j)[1]
            role = "total" if is_total(name) else "key" if is_key(name) else "note"
            numbers = sum(kind_of(label) == NUMBER for label in labels)
            described = is_aside(name) or is_statistic(name) or names_age(name) or self.is_beside(j)
            if role == "note" and numbers > 1 and not described and not is_numbering(labels):
                role = "total" if self._sums(j, values) else "unknown"
            reading.roles[self.name(j)] = role
            if role == "unknown":
                leave_out(
                    reading,
                    f"the numbers in {self.name(j)!r}",
                    "check that it is no part of the table",
                )
        totals = [name for name, role in reading.roles.items() if role == "total"]
        if unsaid := [x for x in totals if not any(repr(x) in text for text in reading.left_out)]:
            leave_out(reading, f"{listing(unsaid)}, a total")
        for line, row in self.outside.items():
            if _could_be_data(row, values):
                doubt = "it has numbers, but is not like the table's rows"
                leave_out(reading, f"row {line} ({listing(filter(None, row), 3)})", doubt)

    def _sums(self, j: int, values: Sequence[int]) -> bool:
        try:
            numbers = self.body.cells(columns=[j, *values]).astype(float)
        except ValueError:
            return False
        return len(values) > 1 and adds_up(numbers[:, 0], numbers[:, 1:], 0.005)

    def is_beside(self, j: int) -> bool:
        """Whether a column of numbers is no part of the values: an id, or a year that repeats."""
        name, labels = self.header[j], self.body.labels(j)[1]
        if is_key(name):
            return len(labels) <= max(self.body.height / 2, 1)
        if name or not any(self.header):
            return is_aside(name)
        return is_numbering(labels) or labels == [str(row) for row in range(len(labels))]

    def rows_of_total(self, j: int, others: Sequence[int]) -> Table | None:
        """The rows under a column's one label for a total, less the totals of other columns."""
        codes, labels = self.body.labels(j)
        totals = [k for k, label in enumerate(labels) if is_total(label)]
        if len(totals) != 1 or len(labels) == 1:
            return None
        rows = replace(self, body=self.body.take(codes == totals[0]))
        return rows.without_totals(others, Reading(""))

    def without_totals(self, label_columns: Sequence[int], reading: Reading) -> Table:
        """The table without the rows that are named as totals."""
        keep = np.ones(self.body.height, dtype=bool)
        for j in label_columns:
            codes, labels = self.body.labels(j)
            total = np.array([is_total(label) for label in labels])
            if total.any() and not total.all():
                keep &= ~total[codes]
                leave_out(reading, f"the rows of {listing(np.array(labels)[total])}, a total")
        return replace(self, body=self.body.take(keep))


def _is_final(header: list[str], first: Array, usual: float) -> bool:
    """Whether a header leaves no room for another in the first row with numbers."""
    if sum(map(looks_like_age, header)) > max(usual / 2, 1):
        return True
    return all(header) and len(set(header)) == len(header) and bool((first == NUMBER).all())


def _completed(header: list[str], higher: list[list[str]]) -> tuple[list[str], bool]:
    """A header with the names that stand higher, and whether two rows were joined for it.

    They are joined if that alone tells its columns apart, as 'Males' over a run of ages does.
    """
    names = [name for name in header if name]
    if higher and len(set(names)) < len(names):
        spanning = list(higher[-1])
        for j in range(1, len(spanning)):
            spanning[j] = spanning[j] or spanning[j - 1]
        joined = [f"{over} {name}".strip() for over, name in zip(spanning, header, strict=True)]
        if len(set(joined)) == len(joined):
            return joined, True
    for row in reversed(higher):
        header = [name or over for name, over in zip(header, row, strict=True)]
    return header, False


def _numeric_columns(texts: list[list[str]], kind: Array) -> list[int]:
    """The columns of mostly numbers, or of nothing but the marks for withheld ones."""
    withheld = np.zeros(kind.shape, dtype=bool)
    withheld[kind == TEXT] = [
        stands_for_a_number(texts[i][j]) for i, j in np.argwhere(kind == TEXT)
    ]
    held, worded = np.isin(kind, (NUMBER, ABSENT)).sum(axis=0), (kind == TEXT).sum(axis=0)
    # Beside words and no number, a cell such as 'none' is a label too.
    has_numbers = (kind == NUMBER).any(axis=0) | (worded == 0)
    mostly_numbers = has_numbers & (held > 0) & (held >= worded)
    all_withheld = (worded > 0) & (worded == withheld.sum(axis=0))
    all_withheld[0] = False
    return np.flatnonzero(mostly_numbers | all_withheld).tolist()


def _could_be_data(row: list[str], values: Sequence[int]) -> bool:
    """Whether a row outside the body has numbers, or spoilt ones, where the values are."""
    if sum(map(bool, row)) < 2 or any(map(is_total, row)):
        return False
    if all(row) and _header_fitness(row)[0] and not names_age(row[0]):
        spoilt = (
            re.fullmatch(r"\D{1,12} \d[\d,.]*", row[j]) and not dates_in(row[j]) for j in values
        )
        if all(spoilt):
            return True
    dates_only = all(is_date(cell) for cell in row if kind_of(cell) == NUMBER)
    return any(kind_of(row[j]) == NUMBER for j in values) and not dates_only


def _has_values(row: list[str], kind: Array) -> bool:
    """Whether a row holds values, or says that they are missing, or has spoilt ones."""
    if NUMBER in kind or any(cell.startswith("#") for cell in row[1:] if cell.endswith("!")):
        return True
    cells = [cell for cell in row if cell]
    if len(cells) > 1 and looks_like_age(cells[0]) and not names_age(cells[0]):
        has_more_ages = any(parse_bands([x]) for x in cells[1:] if not stands_for_a_number(x))
        is_all_ages = len(cells) > 2 and all(map(looks_like_age, cells))
        if not has_more_ages and not is_all_ages:
            return True
    # Dashes with no label beside them are a row of units.
    return ABSENT in kind and (kind[0] == TEXT or any(cell.isalpha() for cell in cells))


def _after_titles(texts: list[list[str]], kind: Array, first: int) -> int:
    """Skip lines such as `Year,2020` that stand above a header of words."""
    for i in range(first, min(first + 12, len(kind) - 2)):
        if kind[i, 0] != TEXT or (kind[i] != BLANK).sum() > 2 or looks_like_age(texts[i][0]):
            break
        below = kind[i + 2 :]
        numeric = (below == NUMBER).sum(axis=0) > len(below) / 2
        worded = numeric.any() and (kind[i + 1][numeric] == TEXT).all()
        of_ages = any(looks_like_age(row[0]) for row in texts[i + 2 : i + 5])
        if worded and not _has_values(texts[i + 1], kind[i + 1]) and (of_ages or first == 0):
            return i + 2 + int((below == NUMBER).any(axis=1).argmax())
    return first


def _spans(row: Array, below: Array, usual: float) -> bool:
    """Whether a row has words over the columns of numbers, unlike a title."""
    numeric = (below == NUMBER).sum(axis=0) > (below == TEXT).sum(axis=0)
    worded = row[numeric] == TEXT
    return bool((row != BLANK).sum() >= usual / 2 and worded.sum() > 0.4 * len(worded))


def _header_fitness(row: list[str]) -> tuple[bool, bool]:
    """A row of units, or of one word repeated, is not the header."""
    cells = [cell for cell in row if cell]
    units = sum(cell[0] in "([%" and not looks_like_age(cell) for cell in cells) > len(cells) / 2
    units = units or cells[0].lower() in ("unit", "units", "years")
    return not units, len(set(cells)) == len(cells)
