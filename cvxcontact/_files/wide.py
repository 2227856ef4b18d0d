"""Wide tables, with a row and a column for each group."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._common.arrays import Array
from .._common.errors import InputError, listing
from .._parsing.ages import looks_like_age, parse_bands
from .._parsing.labels import folded, from_columns, order_of
from .found import Found
from .grid import Grid, is_total
from .names import is_numbering, role, stacked, standard, words
from .numbers import ABSENT, BLANK, NUMBER, TEXT, Style, kinds, to_floats
from .orientation import stated_participants
from .table import Table, could_label


def read_wide(grid: Grid, style: Style) -> Found:
    """The matrix in a wide table, with labels on both sides, on one or on none."""
    if nested := _nested(grid, style):
        return nested
    table = Table.of(grid, _is_header)
    people = [j for j, name in enumerate(table.header) if words(name) in (["population"], ["pop"])]
    values, label = _columns(table, people)
    table = table.without_totals([] if label is None else [label])
    names = [table.header[j] for j in values]
    rows = None if label is None else table.body.column(label)
    if table.body.height != len(values):
        raise _not_square(table, values, label, rows)
    contacts = to_floats(table.body.take(columns=values), style)
    heads = None
    if people:
        heads = to_floats(table.body.take(columns=people[:1]), style._replace(counts=True))[:, 0]
    side = stated_participants(table.above, table.header, values[0])
    sides = [x if x and all(x) and not is_numbering(x) else None for x in (rows, names)]
    if rows and label is not None and role(table.header[label])[1] == "age":
        sides[0] = rows
    if not any(sides):
        return Found(contacts, None, heads, side)
    labels, order, aged = _labels(sides[0] or names)
    columns = order
    if sides[0] and sides[1]:
        columns = _column_order(sides[0], sides[1])[order].tolist()
    axis = "age" if aged or label is None else role(table.header[label])[1] or "age"
    index = pd.Index([labels[k] for k in order], name=axis if axis.isidentifier() else "group")
    return Found(
        contacts[np.ix_(order, columns)], index, None if heads is None else heads[order], side
    )


def _is_header(row: list[str], kind: Array) -> bool:
    """Whether the first row with numbers holds labels. `kind` is of it and the rows below."""
    numeric = np.isin(kind[1:], (NUMBER, ABSENT)).sum(axis=0) > 0
    cells = [cell for cell, holds in zip(row, numeric, strict=True) if holds]
    shown = kind[0][numeric]
    if not could_label([c for c, k in zip(cells, shown, strict=True) if k == NUMBER]):
        return False
    corner = len(shown) > 1 and shown[0] == BLANK
    rows = np.isin(kind, (NUMBER, ABSENT)).any(axis=1).sum()
    return bool(corner or (shown == TEXT).any() or rows == len(cells) + 1)


def _key(label: str) -> str:
    """A label as R's make.names would leave it."""
    return re.sub(r"[\W_]+", ".", folded(label)).removeprefix("x").strip(".")


def _columns(table: Table, people: Sequence[int]) -> tuple[list[int], int | None]:
    """The columns of contacts, and the column of row labels if there is one."""
    header, body = table.header, table.body
    columns = [j for j, name in enumerate(header) if not is_total(name) and j not in people]
    labels = {j: [x for x in body.labels(j)[1] if not is_total(x)] for j in columns}
    aged = [j for j in columns if looks_like_age(header[j])]
    counted = [j for j in columns if re.fullmatch(r"[xv]\d+", header[j], re.IGNORECASE)]
    numeric = [j for j in columns if j in table.numeric]
    matched: list[int] = []
    for j in (j for j in columns if j not in table.numeric):
        keys = set(map(_key, labels[j]))
        found = [k for k in columns if k != j and header[k] and _key(header[k]) in keys]
        matched = max(matched, found, key=len) if len(found) == len(keys) else matched
    # A column that no row matches is left out only if it is plainly something else.
    if not all(j in matched or (j not in aged and table.is_beside(j)) for j in numeric):
        matched = []
    numeric = [j for j in numeric if not (header[j] and table.is_beside(j))]
    values = next((x for x in (matched, counted, aged) if len(x) > len(numeric) / 2), numeric)
    if values is numeric and len(numeric) > 1:
        first = labels[numeric[0]]
        # Without a header, only the shape can tell that a column of numbers holds labels.
        spare = len(numeric) == len(first) + 1 or (any(header) and not header[numeric[0]])
        named = role(header[numeric[0]])[1] in ("", "age", "group")
        values = numeric[1:] if spare and named and could_label(first) else numeric
    if not values:
        raise InputError("it has no column of numbers: check the file, and its separator")
    keys = {_key(header[j]) for j in values}

    def fitness(j: int) -> tuple[bool, bool, bool, int]:
        ages = bool(parse_bands(labels[j])) and not is_numbering(labels[j])
        return set(map(_key, labels[j])) == keys, ages, len(labels[j]) == len(values), -j

    others = [j for j in columns if j not in values and any(labels[j])]
    others = [j for j in others if j < values[0] or any(fitness(j)[:2])]
    label = max(others, key=fitness, default=None)
    if label is not None and not any(fitness(label)[:3]) and len(labels[label]) == 1:
        label = None  # one value for all rows, such as the country
    return values, label


def _not_square(
    table: Table, values: list[int], label: int | None, rows: list[str] | None
) -> InputError:
    height, header = table.body.height, table.header
    keys = [j for j in range(values[0]) if header[j] and 1 < len(table.body.labels(j)[1]) < height]
    keys = [j for j in keys if j != label or len(table.body.labels(j)[1]) != len(values)]
    if keys and len(values) > 1 and height % len(values) == 0:
        return stacked({header[j]: table.body.labels(j)[1] for j in keys}, "matrices")
    seen = f" ({listing(rows, 3)})" if rows else ""
    return InputError(
        f"it has {height} rows{seen} and {len(values)} columns of numbers, but a matrix is square: "
        "add what is missing or, if it is a long table, name its columns with "
        "columns={'participant': ..., 'contact': ..., 'value': ...}"
    )


def _labels(labels: list[str]) -> tuple[list[Any], list[int], bool]:
    if twice := [label for label in dict.fromkeys(labels) if labels.count(label) > 1]:
        raise InputError(f"it has the duplicate label {listing(twice)}: keep only one")
    return standard(labels)


def _column_order(rows: list[str], columns: list[str]) -> Array:
    """The column of each row's group."""
    ours, theirs = _labels(rows), _labels(columns)
    keys = [list(map(_key, side)) for side in (rows, columns)]
    if ours[2] and theirs[2]:  # a header of lower bounds may stand over rows of full bands
        starts = [[band.start for band in parse_bands(side) or []] for side in (rows, columns)]
        bounds = any(
            all(re.fullmatch(r"x?[\d.]+", x, re.I) for x in side) for side in (rows, columns)
        )
        keys = [list(map(str, side)) for side in starts] if bounds else [ours[0], theirs[0]]
    if sorted(keys[0]) == sorted(keys[1]) and len(set(keys[0])) == len(rows):
        return np.array([keys[1].index(key) for key in keys[0]])
    return order_of(columns, pd.Index(rows), "its header", "row label")


def _nested(grid: Grid, style: Style) -> Found | None:
    """A table with a header row and a label column for each axis, as pandas writes one."""
    height, width = grid.height, grid.width
    for depth in range(2, min(6, width - 1, height - 1)):
        start = height - (width - depth)
        if start not in (depth, depth + 1):
            continue
        across = [_filled(grid.row(i)[depth:]) for i in range(depth)]
        down = [_filled(grid.column(j)[start:]) for j in range(depth)]
        if across == down and (kinds(grid.take(slice(depth), slice(depth))) != NUMBER).all():
            names = grid.row(depth)[:depth] if start > depth else grid.column(0)[:depth]
            names = [name or f"axis {k + 1}" for k, name in enumerate(names)]
            parts = []
            for name, labels in zip(names, down, strict=True):
                distinct = list(dict.fromkeys(labels))
                ours = dict(zip(distinct, standard(distinct, name)[0], strict=True))
                parts.append([ours[label] for label in labels])
            contacts = to_floats(grid.take(slice(start, None), slice(depth, None)), style)
            return Found(contacts, from_columns(parts, names))
    return None


def _filled(labels: list[str]) -> list[str]:
    """Labels with merged cells written out."""
    for k in range(1, len(labels)):
        labels[k] = labels[k] or labels[k - 1]
    return labels
