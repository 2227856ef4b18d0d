"""Wide tables, with a row and a column for each group."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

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


def read_wide(
    grid: Grid, style: Style, reading: Reading, groups: pd.Index | None = None
) -> FileMatrix:
    """The matrix in a wide table, with labels on both sides, on one or on none.

    `groups` overrule the labels of a side that does not match them.
    """
    table = find_table(grid, heads_matrix)
    people = [j for j, name in enumerate(table.header) if words(name) in (["population"], ["pop"])]
    values, label = _columns(table, people)
    table = table.without_totals([] if label is None else [label], reading)
    table, values = without_margins(table, values, label, style, reading)
    names = [table.header[j] for j in values]
    rows = None if label is None else table.body.column(label)
    if table.body.height != len(values):
        raise _not_square(table, values, label, rows)
    contacts = table.numbers(values, style)
    heads = None
    if people:
        heads = table.numbers(people[:1], style._replace(counts=True))[:, 0]
    for its_role, columns in (("group", [label]), ("value", values), ("denominator", people)):
        assign(reading, its_role, (table.name(j) for j in columns if j is not None))
    table.account_for_the_rest(reading, values, style)
    side, reason = stated_participants(table, values[0])
    corner = ""
    if label is not None:
        corner = next((row[label] for row in table.units if row[label]), table.header[label])
    sides = [x if x and all(x) and not is_numbering(x) else None for x in (rows, names)]
    if rows and role(corner)[1] == "age":
        sides[0] = rows
    reading.layout = "wide" if any(sides) else "wide, without labels"
    if not any(sides):
        return FileMatrix(contacts, None, heads, side, reason=reason)
    labels = sides[0] or names
    if groups is None:
        spelt = _labels(labels, corner)
        order, index = spelt.order, pd.Index(spelt.labels)[spelt.order]
        are_ages = spelt.are_ages
    else:
        order, index = order_for(groups, labels, corner), groups
        are_ages = bool(parse_bands(groups, lone_numbers=False))
    across = order
    if sides[0] and sides[1]:
        try:
            across = _column_order(labels, names, corner)[order]
        except InputError:
            if groups is None:
                raise
            across = order_for(groups, names, corner)
    if index.nlevels == 1:
        index = index.rename("age" if are_ages else _axis_name(corner))
    heads = None if heads is None else heads[order]
    matrix = FileMatrix(contacts[np.ix_(order, across)], index, heads, side, reason=reason)
    return matrix._replace(age_labels=labels, age_name=corner) if are_ages else matrix


def _axis_name(corner: str) -> str:
    axis = role(corner)[1] or "age"
    return axis if axis.isidentifier() else "group"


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
        namesakes = [k for k in columns if k != j and header[k] and _key(header[k]) in keys]
        matched = max(matched, namesakes, key=len) if len(namesakes) == len(keys) else matched
    # A column that no row matches is left out only if it is plainly something else.
    if not all(j in matched or (j not in aged and table.is_beside(j)) for j in numeric):
        matched = []
    numeric = [j for j in numeric if not (header[j] and table.is_beside(j))]
    values = next((x for x in (matched, counted, aged) if len(x) > len(numeric) / 2), numeric)
    if values is numeric and len(numeric) > 1:
        first = labels[numeric[0]]
        # Without a header, only the shape can tell that a column of numbers holds labels.
        spare = len(numeric) == len(first) + 1 or (any(header) and not header[numeric[0]])
        side, axis = role(header[numeric[0]])
        named = side == "participant" or axis in ("", "age", "group")
        repeats = set(map(_key, first)) == {_key(header[j]) for j in numeric[1:]}
        values = numeric[1:] if repeats or (spare and named and could_label(first)) else numeric
    if not values:
        raise LayoutError("it has no column of numbers: check the file, and its separator")
    keys = {_key(header[j]) for j in values}

    signs = {
        j: _SignsOfLabels(
            repeats_header=set(map(_key, labels[j])) == keys,
            holds_ages=bool(parse_bands(labels[j])) and not is_numbering(labels[j]),
            makes_square=len(labels[j]) == len(values),
        )
        for j in columns
        if j not in values and any(labels[j])
    }
    others = [
        j for j, its in signs.items() if j < values[0] or its.repeats_header or its.holds_ages
    ]
    label = max(sorted(others), key=signs.__getitem__, default=None)  # the leftmost of the best
    if label is not None and not any(signs[label]) and len(labels[label]) == 1:
        label = None  # one value for all rows, such as the country
    return values, label


class _SignsOfLabels(NamedTuple):
    """What shows that a column labels the rows, the strongest first."""

    repeats_header: bool
    holds_ages: bool
    makes_square: bool


def _not_square(
    table: Table, values: list[int], label: int | None, rows: list[str] | None
) -> InputError:
    height, header = table.body.height, table.header
    keys = [j for j in range(values[0]) if header[j] and 1 < len(table.body.labels(j)[1]) < height]
    keys = [j for j in keys if j != label or len(table.body.labels(j)[1]) != len(values)]
    if keys and len(values) > 1 and height % len(values) == 0:
        return stacked({table.name(j): table.body.labels(j)[1] for j in keys}, "matrices")
    seen, names = f" ({listing(rows, 3)})" if rows else "", [header[j] for j in values]
    if rows and len(names) > 1 and all(name and rows.count(name) > 1 for name in names):
        return InputError(
            f"it holds {rows.count(names[0])} matrices, one under another: keep only one, with "
            "its header"
        )
    for side, have, want in (("row", rows, names), ("column", names, rows)):
        if have and want and len(have) < len(want) and len(set(want)) == len(want):
            places = positions_of(have, pd.Index(want))
            if None not in places:
                absent = listing(x for k, x in enumerate(want) if k not in places)
                return InputError(
                    f"it has {height} rows and {len(values)} columns, with no {side} for {absent}, "
                    "as when a survey had no such participants: add it, or delete that group"
                )
    return LayoutError(
        f"it has {height} rows{seen} and {len(values)} columns of numbers, but a matrix is square: "
        "add what is missing or, if it is a long table, name its columns with "
        + passing(columns=_as_long(table, values))
    )


def _as_long(table: Table, values: list[int]) -> dict[str, object]:
    """The `columns` that would read a table as long, as far as its shape and names tell."""
    height, header = table.body.height, table.header
    pair = [j for j in range(len(header)) if len(table.body.labels(j)[1]) ** 2 == height][:2]
    if len(pair) < 2 or height == 1:
        return {"participant": ..., "contact": ...}
    if role(header[pair[0]])[0] == "contact" or role(header[pair[1]])[0] == "participant":
        pair.reverse()
    columns: dict[str, object] = {
        "participant": table.name(pair[0]),
        "contact": table.name(pair[1]),
    }
    if len(set(values) - set(pair)) > 1:
        columns["value"] = ...
    return columns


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
