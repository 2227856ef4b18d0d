"""Wide tables, with a row and a column for each group."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from itertools import filterfalse
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing
from ..._labels.ages import looks_like_age, names_age, parse_bands
from ..._labels.labels import folded, order_of, positions_of
from ..._repairs import repair
from ..cells.grid import Grid
from ..cells.numbers import Style
from ..groups import order_for
from ..header import could_label, find_table, heads_matrix
from ..names import Spelling, is_code_name, is_numbering, is_total, role, stacked, standard, words
from ..reading import LayoutError, Reading, assign, passing
from ..table import Table
from ..totals import without_margins
from .file_matrix import FileMatrix, stated_participants
from .long import as_long


def read_wide(
    grid: Grid, style: Style, reading: Reading, groups: pd.Index | None = None
) -> FileMatrix:
    """The matrix in a wide table, with labels on both sides, on one or on none.

    `groups` overrule the labels of a side that does not match them.
    """
    table = find_table(grid, heads_matrix)
    people = [j for j, name in enumerate(table.header) if words(name) in (["population"], ["pop"])]
    columns = [j for j, name in enumerate(table.header) if not is_total(name) and j not in people]
    labels = {j: list(filterfalse(is_total, table.body.labels(j)[1])) for j in columns}
    values = _value_columns(table, labels)
    label = _label_column(table, labels, values)
    table = table.without_totals(label, reading)
    table, values = without_margins(table, values, label, style, reading)
    if table.body.height != len(values):
        raise _not_square(table, values, label)
    heads = table.numbers(people[:1], style._replace(counts=True))[:, 0] if people else None
    contacts = table.numbers(values, style)
    for its_role, columns in (("group", label), ("value", values), ("denominator", people)):
        assign(reading, its_role, map(table.name, columns))
    table.account_for_the_rest(reading, values, style)
    side, reason = stated_participants(table, values[0])
    matrix = FileMatrix(contacts, None, heads, side, reason=reason)
    corner = _corner(table, label)
    rows, names = _row_labels(table, label), [table.header[j] for j in values]
    if not _are_shuffled(rows, names):  # then even positions must join by label
        rows = rows if _are_labels(rows) or role(corner)[1] == "age" else []
        names = names if _are_labels(names) else []
    reading.layout = "wide" if rows or names else "wide, without labels"
    return _labelled(matrix, rows, names, corner, groups) if rows or names else matrix


def _corner(table: Table, label: list[int]) -> str:
    return next((row[j] for j in label for row in [*table.units, table.header] if row[j]), "")


def _row_labels(table: Table, label: list[int]) -> list[str]:
    return table.body.column(label[0]) if label else []


def _are_shuffled(rows: list[str], columns: list[str]) -> bool:
    down, across = list(map(_key, rows)), list(map(_key, columns))
    return down != across and sorted(down) == sorted(across)


def _are_labels(cells: list[str]) -> bool:
    return all(cells) and not is_numbering(cells)


def _labelled(
    matrix: FileMatrix, rows: list[str], columns: list[str], corner: str, groups: pd.Index | None
) -> FileMatrix:
    """The matrix under the labels of one side or both, and in the order of age or of `groups`."""
    labels = rows or columns
    if groups is None:
        spelt = _labels(labels, corner)
        order, index, are_ages = spelt.order, pd.Index(spelt.labels)[spelt.order], spelt.are_ages
    else:
        order, index = order_for(groups, labels, corner), groups
        are_ages = bool(parse_bands(groups, lone_numbers=False))
    try:
        across = _column_order(rows, columns, corner)[order] if rows and columns else order
    except InputError:
        if groups is None:
            raise
        across = order_for(groups, columns, corner)
    if index.nlevels == 1:
        index = index.rename("age" if are_ages else _axis_name(corner))
    return matrix._replace(
        contacts=matrix.contacts[np.ix_(order, across)],
        strata=index,
        people=None if matrix.people is None else matrix.people[order],
        age_labels=labels if are_ages else (),
        age_name=corner,
    )


def _axis_name(corner: str) -> str:
    axis = role(corner)[1] or "age"
    return axis if axis.isidentifier() else "group"


def _key(label: str) -> str:
    """A label as R's make.names would leave it."""
    return re.sub(r"[\W_]+", ".", folded(label)).removeprefix("x").strip(".")


def _value_columns(table: Table, labels: Mapping[int, list[str]]) -> list[int]:
    """The columns of contacts. `labels` has the distinct cells of those that could be."""
    header = table.header
    numeric = [j for j in labels if j in table.numeric and not (header[j] and table.is_beside(j))]
    counted = [j for j in labels if re.fullmatch(r"[xv]\d+", header[j], re.IGNORECASE)]
    aged = [j for j in labels if looks_like_age(header[j])]
    for values in (_named_by_rows(table, labels), counted, aged):
        if len(values) > len(numeric) / 2:
            return values
    if not numeric:
        raise LayoutError("it has no column of numbers: check the file, and its separator")
    return numeric[1:] if _starts_with_labels(table, numeric, labels[numeric[0]]) else numeric


def _named_by_rows(table: Table, labels: Mapping[int, list[str]]) -> list[int]:
    """The columns that a column of text names. Any other must plainly be something else."""
    header, matched = table.header, list[int]()
    for j in sorted(labels.keys() - table.numeric):
        keys = set(map(_key, labels[j]))
        namesakes = [k for k in labels if k != j and header[k] and _key(header[k]) in keys]
        matched = max(matched, namesakes, key=len) if len(namesakes) == len(keys) else matched
    others = (labels.keys() & table.numeric).difference(matched)
    are_beside = all(table.is_beside(j) and not looks_like_age(header[j]) for j in others)
    return matched if are_beside else []


def _starts_with_labels(table: Table, numeric: list[int], first: list[str]) -> bool:
    """Whether the first column of numbers holds labels. With no header, only the shape tells."""
    name = table.header[numeric[0]]
    if set(map(_key, first)) == {_key(table.header[j]) for j in numeric[1:]}:
        return True
    height = sum(not is_total(cell) for cell in table.body.column(numeric[0]))
    is_spare = len(numeric) == height + 1 or (any(table.header) and not name)
    is_named = role(name)[0] == "participant" or role(name)[1] in ("", "age", "group")
    return len(numeric) > 1 and is_spare and is_named and could_label(first)


def _label_column(table: Table, labels: Mapping[int, list[str]], values: list[int]) -> list[int]:
    """The column of the rows' labels, if there is one: the leftmost of the best."""
    keys, signs = {_key(table.header[j]) for j in values}, {}
    for j in sorted(labels.keys() - values):
        repeats_header = set(map(_key, labels[j])) == keys
        holds_ages = bool(parse_bands(labels[j])) and not is_numbering(labels[j])
        if any(labels[j]) and (j < values[0] or repeats_header or holds_ages):
            signs[j] = repeats_header, holds_ages, len(labels[j]) == len(values)
    best = sorted(signs, key=signs.__getitem__, reverse=True)[:1]
    return [j for j in best if any(signs[j]) or len(labels[j]) > 1]  # not so a lone country


def _not_square(table: Table, values: list[int], label: list[int]) -> InputError:
    height, width, header = table.body.height, len(values), table.header
    keys = {j: table.body.labels(j)[1] for j in range(values[0]) if header[j]}
    varying = {
        table.name(j): cells
        for j, cells in keys.items()
        if 1 < len(cells) < height and (j not in label or len(cells) != width)
    }
    long = as_long(table.body, header, [])
    if varying and width > 1 and height % width == 0 and not long:
        return stacked(varying, "matrices")
    rows, names = _row_labels(table, label), [header[j] for j in values]
    if width > 1 and all(names) and min(map(rows.count, names)) > 1:
        return InputError(
            f"it holds {rows.count(names[0])} matrices, one under another: keep only one, with "
            "its header"
        )
    side, absent = (
        ("row", _absent(rows, names)) if height < width else ("column", _absent(names, rows))
    )
    if absent:
        return InputError(
            f"it has {height} rows and {width} columns, with no {side} for {listing(absent)}, "
            "as when a survey had no such participants: add it, or delete that group"
        )
    long = long or {"participant": ..., "contact": ...}
    seen = f" ({listing(rows, 3)})" if rows else ""
    return LayoutError(
        f"it has {height} rows{seen} and {width} columns of numbers, but a matrix is square: "
        "add what is missing or, if it is a long table, name its columns with "
        + passing(columns=long)
    )


def _absent(have: list[str], want: list[str]) -> list[str]:
    """The labels that one side lacks, if all of its own are on the other."""
    if not have or not want or len(set(want)) < len(want):
        return []
    places = positions_of(have, pd.Index(want))
    return [] if None in places else [x for k, x in enumerate(want) if k not in places]


def _labels(labels: list[str], corner: str) -> Spelling:
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"it has the duplicate label {listing(twice)}: keep only one")
    is_telling = names_age(corner) or is_code_name(corner) or not all(map(str.isdecimal, labels))
    return standard(labels, corner if is_telling else "")


def _column_order(rows: list[str], columns: list[str], corner: str) -> Array:
    """The column of each row's group."""
    sides = _labels(rows, corner), _labels(columns, corner)
    keys: list[list[Any]] = [list(map(_key, side)) for side in (rows, columns)]
    if sides[0].are_ages and sides[1].are_ages:
        keys = [side.labels for side in sides]
        # A header of lower bounds may stand over rows of full bands.
        if any(all(re.fullmatch(r"(?i)x?[\d.]+", x) for x in side) for side in (rows, columns)):
            keys = [[band.start for band in parse_bands(side) or []] for side in keys]
    if sorted(keys[0]) == sorted(keys[1]) and len(set(keys[0])) == len(rows):
        position = {key: k for k, key in enumerate(keys[1])}
        return np.array([position[key] for key in keys[0]])
    try:
        return order_of(columns, pd.Index(rows), "its header", "row label")
    except InputError as error:
        raise InputError(
            f"{error}; if that is a slip, overrule it with "
            + repair("groups", rows, text=f"groups={rows!r:.300}")
        ) from None
