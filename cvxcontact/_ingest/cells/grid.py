"""The cells of a file, before anything is known about its layout."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._arrays import Array, frozen
from ..._errors import InputError

Selection: TypeAlias = slice | list[int] | list[bool] | Array
_ALL = slice(None)

TOP = 60
"""A header is looked for in this many rows."""

MISSING = "(missing)"
"""What stands in the cells that the argument `missing` names."""

PLAIN_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")
"""Most cells are like this, and need no tidying."""

_MOST_ROWS_KEPT = 100_000  # the labels of longer columns are found anew, to spare memory
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_DECORATION = re.compile(r"(```\w*|:?[-=_]{3,}[-=_+|: ]*)$|#(?!N/A|[A-Z/0]+[!?])|//")


class Percent(float):
    """A share that a spreadsheet shows as a percentage."""


def tidy(cell: object) -> str:
    """A cell as text, without padding or a spreadsheet's marks for 'this is text'."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(float(cell))
    if type(cell) is str and PLAIN_NUMBER.fullmatch(cell):
        return cell
    text = str(cell).translate(_INVISIBLE).strip()
    if match := re.fullmatch(r"""=?"(.*)"|'(.*)'|'(.+)""", text):
        return next(part for part in match.groups() if part is not None).strip()
    return text


@dataclass(frozen=True)
class Grid:
    """Cells, each text or a float, and the row and column of the file that each came from.

    The cell in row `i` and column `j` is `pool[codes[i, j]]`, so that a long file need hold each
    of its labels only once.
    """

    codes: Array
    pool: Array
    lines: Array
    columns: Array
    separator: str = ""  # of a text file
    nested_keys: bool = False  # of JSON, where the outer keys could be the rows or the columns
    _labels: dict[int, tuple[Array, list[str]]] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        pool: Array,
        codes: Array | None = None,
        lines: ArrayLike | None = None,
        columns: ArrayLike | None = None,
        separator: str = "",
    ) -> Grid:
        """A grid without its blank rows and columns, its comments and its ruled lines.

        Without `codes`, `pool` is the rectangle of cells itself.
        """
        if codes is None:
            codes, pool = np.arange(pool.size, dtype=np.int32).reshape(pool.shape), pool.ravel()
        lines = np.arange(len(codes)) + 1 if lines is None else np.asarray(lines)
        columns = np.arange(codes.shape[1]) + 1 if columns is None else np.asarray(columns)
        grid = cls(codes, pool, lines, columns, separator)
        grid = grid.take(rows=~grid._decoration())
        filled = [j for j, column in enumerate(grid.codes.T) if any(tidy(pool[k]) for k in column)]
        if not filled:
            raise InputError("it has no data: check the path, and the sheet if it is a workbook")
        return grid.take(columns=filled)

    @property
    def height(self) -> int:
        """The number of rows."""
        return len(self.lines)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.columns)

    def cells(self, rows: int | Selection = _ALL, columns: int | Selection = _ALL) -> Array:
        """Some of the cells as they were read, by NumPy's rules of indexing."""
        return self.pool[self.codes[rows, columns]]

    def _decoration(self) -> Array:
        """The rows whose first filled cell, if they have one, starts a comment or a rule."""
        is_decoration, blank = np.zeros(self.height, dtype=bool), np.arange(self.height)
        headers = []  # NumPy starts them with #, which is taken off
        for j in range(self.width):
            codes, labels = self.take(rows=blank, columns=[j]).labels(0)
            marked = [bool(_DECORATION.match(label)) for label in labels]
            for i in blank[np.array(marked, dtype=bool)[codes]]:
                cell = self.pool[self.codes[i, j]]
                if cell.startswith("'"):  # marked as text
                    continue
                if cell.startswith("#") and self.width > 1 and all(self.row(i)):
                    headers.append(self.codes[i, j])
                else:
                    is_decoration[i] = True
            blank = blank[np.array([not label for label in labels], dtype=bool)[codes]]
            if not blank.size:
                break
        is_decoration[blank] = True
        self.pool[headers] = [cell.lstrip("# ") for cell in self.pool[headers]]
        return is_decoration

    def take(self, rows: Selection = _ALL, columns: Selection = _ALL) -> Grid:
        """Some of the rows and columns."""
        codes = self.codes
        if len(kept := self.columns[columns]) != self.width or (kept != self.columns).any():
            codes = codes[:, columns]
        if len(lines := self.lines[rows]) != self.height or (lines != self.lines).any():
            codes = codes[rows]
        return replace(self, codes=codes, lines=lines, columns=kept)

    def with_column(self, labels: Sequence[str], j: int | None = None) -> Grid:
        """The grid with other cells in column `j`, or else with one more column."""
        positions, distinct = pd.factorize(np.array(labels, dtype=object))
        codes, columns = self.codes.copy(), self.columns
        if j is None:
            codes, columns = np.pad(codes, [(0, 0), (0, 1)]), np.append(columns, columns.max() + 1)
        codes[:, -1 if j is None else j] = positions + len(self.pool)
        return replace(self, codes=codes, pool=np.append(self.pool, distinct), columns=columns)

    def row(self, i: int) -> list[str]:
        """The text of each cell in a row."""
        return [tidy(cell) for cell in self.cells(i)]

    def column(self, j: int) -> list[str]:
        """The text of each cell in a column."""
        codes, labels = self.labels(j)
        return [labels[code] for code in codes]

    def distinct(self) -> tuple[Array, Array]:
        """Which of the distinct cells each cell is, column after column, and those cells."""
        codes, used = pd.factorize(self.codes.ravel(order="F"))
        merged, cells = pd.factorize(self.pool[used], use_na_sentinel=False)
        return merged[codes].reshape(self.codes.shape, order="F"), cells

    def labels(self, j: int) -> tuple[Array, list[str]]:
        """A column's distinct texts, and which of them each row has. Quick on a long column."""
        if j not in self._labels:
            codes, used = pd.factorize(self.codes[:, j])
            positions, cells = pd.factorize(self.pool[used], use_na_sentinel=False)
            merged, labels = pd.factorize(np.array([tidy(cell) for cell in cells], dtype=object))
            rows = merged[positions][codes]
            if self.height > _MOST_ROWS_KEPT:
                return rows, list(labels)
            self._labels[j] = frozen(rows), list(labels)
        codes, labels = self._labels[j]
        return codes, list(labels)

    def place(self, i: int, j: int) -> str:
        """Name a cell, for an error."""
        return f"{tidy(self.cells(i, j))!r} in row {self.lines[i]}, column {self.columns[j]}"
