"""Finding a column by its name or position, and keeping the rows or blocks that were asked for."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, unknown
from ..._labels.ages import looks_like_age
from ..._labels.labels import folded, positions_of
from .grid import MISSING, TOP, Grid, tidy
from .numbers import BLANK, NUMBER, TEXT, kind_of, kinds

_MOST_ROWS = 5000


def find_column(grid: Grid, name: object, argument: str) -> tuple[int | None, int]:
    """The row and column of a header cell: by its whole name, or else by a word only it has.

    A number that names no column is a position in the file, from 0. Then there is no row.
    """
    wanted, rows = folded(name), [grid.row(i) for i in range(min(TOP, grid.height))]
    filled = [sum(map(bool, row)) for row in rows]
    least = max(max(filled) / 2, min(max(filled), 2))  # of a header's cells
    headers = [(i, row) for i, row in enumerate(rows) if filled[i] >= least]
    if wanted.isdecimal() and int(wanted) + 1 in grid.columns:
        i, row = headers[0]
        is_header = not row[0] or (kind_of(row[0]) == TEXT and not looks_like_age(row[0]))
        if is_header and row.count(wanted) == 1:
            return i, row.index(wanted)
        return None, grid.columns.tolist().index(int(wanted) + 1)
    for pattern in (re.escape(wanted), rf"(.*\W)?{re.escape(wanted)}(\W.*)?"):
        for i, row in headers:
            named = [j for j, cell in enumerate(row) if re.fullmatch(pattern, folded(cell))]
            if len(named) == 1:
                return i, named[0]
    if len(twins := [j for j, cell in enumerate(headers[0][1]) if folded(cell) == wanted]) > 1:
        positions = (grid.columns[twins] - 1).tolist()
        raise InputError(f"several columns are called {name!r}: name one by its place, {positions}")
    raise unknown(f"column in {argument}", name, filter(None, headers[0][1]))


def find_columns(
    grid: Grid, names: Iterable[object], argument: str
) -> list[tuple[int | None, int]]:
    """The same for several names. One that is no column's may list some, with commas."""
    places = []
    for name in names:
        try:
            places.append(find_column(grid, name, argument))
        except InputError:
            if "," not in str(name):
                raise
            places += [find_column(grid, part.strip(), argument) for part in str(name).split(",")]
    return places


def kept(grid: Grid, name: object, value: object) -> Grid:
    """The header and the rows with a value, or one of some values, in a column.

    A column that is left with one value is dropped.
    """
    header, column = find_column(grid, name, "where")
    top = range(min(TOP, grid.height))
    body = (i for i in top if grid.row(i)[column] and NUMBER in map(kind_of, grid.cells(i)))
    start = next(body, 0) if header is None else header + 1
    codes, labels = grid.take(slice(start, None), [column]).labels(0)
    matches = np.zeros(len(labels), dtype=bool)
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if isinstance(value, str) and "," in value and not _matching(value, labels).any():
        values = [part.strip() for part in value.split(",")]
    for wanted in values or [None]:
        if not (is_wanted := _matching(wanted, labels)).any():
            raise unknown(f"{name} in where", wanted, labels)
        matches |= is_wanted
    if grid.width == 1:
        raise InputError(f"it has no other column than {name!r}: leave where out")
    grid = grid.take(np.concatenate([np.ones(start, dtype=bool), matches[codes]]))
    if len(values) > 1:
        return grid
    grid = grid.take(columns=np.arange(grid.width) != column)
    blank = [i for i in range(min(start + TOP, grid.height)) if not any(grid.row(i))]
    return grid.take(np.delete(np.arange(grid.height), blank))


def with_missing(grid: Grid, missing: object) -> Grid:
    """The grid with one mark in place of a file's own words for 'unknown'."""
    given = missing if isinstance(missing, list | tuple | set) else [missing]
    if not all(isinstance(word, str | int | float) for word in given):
        raise InputError(f"missing must be a word or a list of words, not {missing!r}")
    marks = set(map(folded, given))
    positions, cells = pd.factorize(grid.pool, use_na_sentinel=False)
    is_missing = np.array([folded(tidy(cell)) in marks for cell in cells])[positions]
    return replace(grid, pool=np.where(is_missing, MISSING, grid.pool))


def _matching(value: object, labels: list[str]) -> Array:
    """The labels that mean a value. A year also finds the only date in it."""
    matches = np.array([folded(label) == folded(value) for label in labels], dtype=bool)
    if not matches.any() and labels:
        (position,) = positions_of([folded(value)], pd.Index(labels))
        matches = np.arange(len(labels)) == position
    if not matches.any() and re.fullmatch(r"(19|20)\d\d", folded(value)):
        dated = np.array([bool(re.search(rf"(?<!\d){folded(value)}(?!\d)", x)) for x in labels])
        if dated.sum() == 1:
            return dated
    return matches


def with_captions_as_a_column(grid: Grid) -> Grid:
    """If blocks repeat the same rows, give each row its block's caption, in a column 'block'."""
    if grid.height > _MOST_ROWS or grid.width < 2:
        return grid
    labels = grid.column(0)
    if len(set(labels)) > len(labels) - 2 or "" not in grid.labels(1)[1] + grid.labels(0)[1]:
        return grid
    kind = kinds(grid)
    has_numbers = (kind[:, 1:] == NUMBER).any(axis=1)
    is_caption = ((kind != BLANK).sum(axis=1) == 1) & ~has_numbers & (kind[:, 0] != NUMBER)
    starts = np.flatnonzero(is_caption[:-1] & has_numbers[1:] & (kind[1:, 0] != BLANK)).tolist()
    if len(starts) < 2 or starts[0] == 0 or (kind[starts[0] - 1] == TEXT).sum() < 2:
        return grid
    captions = [max(grid.row(i)) for i in starts]
    first_rows = {labels[i + 1] for i in starts}
    if len(first_rows) > 1 or len(set(captions)) < len(captions):
        return grid
    column = np.full(grid.height, "", dtype=object)
    column[starts[0] - 1] = "block"
    for start, caption in zip(starts, captions, strict=True):
        column[start:][has_numbers[start:]] = caption
    return grid.with_column(column.tolist()).take(np.delete(np.arange(grid.height), starts))
