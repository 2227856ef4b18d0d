"""Finding a table among a file's cells: its titles, its header and its body."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .._values.ages import OLDEST, looks_like_age
from .._values.arrays import Array
from .._values.errors import InputError
from .grid import Grid, is_total
from .numbers import ABSENT, BLANK, NUMBER, TEXT, kinds


def could_label(cells: Sequence[str]) -> bool:
    """Whether numbers could be ages or positions: whole, small, and in order."""
    if not all(map(looks_like_age, cells)):
        return False
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return False
    numbers = [number for number in numbers if number < OLDEST]  # the others are Excel's dates
    steps = [after - before for before, after in pairwise(numbers)]
    return all(step > 0 for step in steps) or all(step < 0 for step in steps)


@dataclass(frozen=True)
class Table:
    """`header` is all blank if there is none. `numeric` lists the columns of mostly numbers."""

    above: list[list[str]]
    header: list[str]
    body: Grid
    numeric: list[int]
    units: list[list[str]]  # the rows between the header and the body

    @classmethod
    def of(cls, grid: Grid, is_header: Callable[[list[str], Array], bool]) -> Table:
        """`is_header` judges the first row with numbers, since labels can be numbers too."""
        kind = kinds(grid)
        numbers, filled = np.isin(kind, (NUMBER, ABSENT)).sum(axis=1), (kind != BLANK).sum(axis=1)
        if not (kind == NUMBER).any():
            raise InputError("it has no numbers: check the file, and its sheet or separator")
        usual = np.median(filled[numbers > 0])
        full = (numbers > 0) & (filled > usual / 2)
        first, last = int(full.argmax()), int(np.flatnonzero(numbers)[-1])
        first = _after_titles(grid, kind, first)
        headers = [i for i in range(first) if _spans(kind[i], kind[first:], usual)]
        head = _likeliest_header(grid, headers)
        aged = head is not None and sum(map(looks_like_age, grid.row(head))) > usual / 2
        if first < last and not aged and is_header(grid.row(first), kind[first:]):
            head = first
        header = [""] * grid.cells.shape[1] if head is None else grid.row(head)
        for i in reversed(range(head or 0)):  # a name may stand a row higher than the others
            if i in headers:
                header = [own or higher for own, higher in zip(header, grid.row(i), strict=True)]
        # A row without numbers is a note, unless it is a group whose cells are all blank.
        start = first if head is None else head + 1
        rows = [
            i
            for i in range(start, len(kind))
            if grid.row(i) != header
            and (
                (numbers[i] and (full[i] or i < last or not _is_note(grid.row(i), header)))
                or (i > first or filled[i] == 1)
                and _names_group(grid.row(i), header)
                or (first < i < last and filled[i] >= usual)
            )
        ]
        if not rows:
            raise InputError("it has a header but no rows of numbers: check the file")
        kind = kind[rows]
        held = np.isin(kind, (NUMBER, ABSENT)).sum(axis=0)
        numeric = (held > 0) & (held >= (kind == TEXT).sum(axis=0))
        above = [grid.row(i) for i in range(first if head is None else head)]
        units = [grid.row(i) for i in range(start, rows[0])]
        return cls(above, header, grid.take(rows), np.flatnonzero(numeric).tolist(), units)

    def without_totals(self, label_columns: Sequence[int]) -> Table:
        """The table without the rows that sum others."""
        keep = np.ones(len(self.body.cells), dtype=bool)
        for j in label_columns:
            total = np.array([is_total(label) for label in self.body.column(j)])
            keep &= ~total | total.all()
        return replace(self, body=self.body.take(keep))


def _after_titles(grid: Grid, kind: Array, first: int) -> int:
    """Skip lines such as `Year,2020` that stand above a header of words."""
    for i in range(first + 1, min(first + 12, len(kind) - 1)):
        below = kind[i + 1 :]
        numeric = (below == NUMBER).sum(axis=0) > len(below) / 2
        row = grid.row(i)
        named = numeric.any() and (kind[i][numeric] == TEXT).all() and (kind[i] != NUMBER).all()
        keyed = ((kind[first:i] != BLANK).sum(axis=1) <= 2).all() and (
            kind[first:i, 0] == TEXT
        ).all()
        groups = any(looks_like_age(grid.row(k)[0]) for k in range(first, i + 1))
        if named and keyed and not groups and row != grid.row(0) and not _has_header(kind, first):
            return i + 1 + int(np.isin(below, (NUMBER, ABSENT)).any(axis=1).argmax())
    return first


def _has_header(kind: Array, first: int) -> bool:
    """Whether the row above has words over each number, and no value of a `key,value` line."""
    return first == 1 and len(kind) < 6 and bool((kind[0] == TEXT).all())


def _spans(row: Array, below: Array, usual: float) -> bool:
    """Whether a row has words over the columns of numbers, unlike a title."""
    numeric = (below == NUMBER).any(axis=0)
    return bool((row != BLANK).sum() >= usual / 2 and (row[numeric] == TEXT).mean() > 0.4)


def _likeliest_header(grid: Grid, rows: list[int]) -> int | None:
    """The last row that is not one of units or of one word repeated."""

    def fitness(i: int) -> tuple[bool, bool, int]:
        cells = [cell for cell in grid.row(i) if cell]
        units = sum(cell[0] in "([" and not looks_like_age(cell) for cell in cells) > len(cells) / 2
        units |= cells[0].lower() in ("unit", "units", "years")
        return not units, len(set(cells)) == len(cells), i

    return max(rows, key=fitness, default=None)


def _names_group(row: list[str], header: list[str]) -> bool:
    first = next(cell for cell in row if cell)
    return first in header[1:] or looks_like_age(first)


def _is_note(row: list[str], header: list[str]) -> bool:
    return not _names_group(row, header) and not is_total(next(cell for cell in row if cell))
