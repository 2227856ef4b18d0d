"""Wide tables, with a row and a column for each group, and the captions that turn them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import filterfalse
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, warn
from ..._labels.ages import looks_like_age, names_age, parse_bands
from ..._labels.labels import folded, from_columns, order_of, positions_of, refuse_repeats
from ..._repairs import repair
from ..cells.grid import Grid
from ..cells.numbers import NUMBER, Style, kinds
from ..groups import order_for
from ..header import could_label, find_table, heads_matrix
from ..names import Spelling, is_code_name, is_numbering, is_total, role, stacked, standard, words
from ..reading import LayoutError, Reading, assign, either, passing
from ..table import Table
from ..totals import without_margins
from .file_matrix import FileMatrix, table_of
from .long import SIDES, as_long

Stratum = tuple[str, ...]  # a label on each axis
_OTHER = {"rows": "columns", "columns": "rows"}
_MOST_AXES = 5
_MOST_TITLES = 2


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
    rows, names = table.body.column(label[0]) if label else [], [table.header[j] for j in values]
    if table.body.height != len(values):
        raise _not_square(table, values, label, rows)
    heads = table.numbers(people[:1], style._replace(counts=True))[:, 0] if people else None
    contacts = table.numbers(values, style)
    for its_role, columns in (("group", label), ("value", values), ("denominator", people)):
        assign(reading, its_role, map(table.name, columns))
    table.account_for_the_rest(reading, values, style)
    sentences = [text for row in [*table.above, table.header[: values[0]]] for text in row]
    side, reason = _participants(_captions(table, values[0]), sentences)
    matrix = FileMatrix(contacts, None, heads, side, reason=reason)
    corner = next((row[j] for j in label for row in [*table.units, table.header] if row[j]), "")
    down, across = list(map(_key, rows)), list(map(_key, names))
    if down == across or sorted(down) != sorted(across):  # shuffled positions must join by label
        rows = rows if (all(rows) and not is_numbering(rows)) or role(corner)[1] == "age" else []
        names = names if all(names) and not is_numbering(names) else []
    reading.layout = "wide" if rows or names else "wide, without labels"
    return _labelled(matrix, rows, names, corner, groups) if rows or names else matrix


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
        axis = "age" if are_ages else role(corner)[1] or "age"
        index = index.rename(axis if axis.isidentifier() else "group")
    matrix = matrix.reordered(order, across, index)
    return matrix._replace(age_labels=labels if are_ages else (), age_name=corner)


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


def _not_square(table: Table, values: list[int], label: list[int], rows: list[str]) -> InputError:
    height, width, header = table.body.height, len(values), table.header
    keys = {j: table.body.labels(j)[1] for j in range(values[0]) if header[j]}
    keys = {j: cells for j, cells in keys.items() if 1 < len(cells) < height}
    varying = {table.name(j): x for j, x in keys.items() if j not in label or len(x) != width}
    long = as_long(table, {})
    if varying and width > 1 and height % width == 0 and not long:
        return stacked(varying, "matrices")
    names = [header[j] for j in values]
    if width > 1 and all(names) and (count := min(map(rows.count, names))) > 1:
        return InputError(f"it holds {count} matrices, one under another: keep only one")
    side, have, want = ("row", rows, names) if height < width else ("column", names, rows)
    if have and len(set(want)) == len(want) > 0:
        places = positions_of(have, pd.Index(want))
        if None not in places and (absent := [x for k, x in enumerate(want) if k not in places]):
            return InputError(
                f"it has {height} rows and {width} columns, with no {side} for {listing(absent)}, "
                "as when a survey had no such participants: add it, or delete that group"
            )
    seen = f" ({listing(rows, 3)})" if rows else ""
    return LayoutError(
        f"it has {height} rows{seen} and {width} columns of numbers, but a matrix is square: "
        "add what is missing or, if it is a long table, name its columns with "
        + passing(columns=long or SIDES)
    )


def _labels(labels: list[str], corner: str) -> Spelling:
    refuse_repeats(labels, "the duplicate label")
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
        advice = repair("groups", rows, text=f"groups={rows!r:.300}")
        raise InputError(f"{error}; if that is a slip, overrule it with " + advice) from None


def read_nested(grid: Grid, style: Style, reading: Reading) -> FileMatrix | None:
    """The matrix in a table as pandas or R's `ftable` writes one, or None if it is not such."""
    for depth in range(2, min(_MOST_AXES + 1, grid.width - 1, grid.height - 1)):
        size = grid.width - depth
        first_row = grid.height - size
        # A row with the names of the axes may stand between the header and the numbers.
        for top in (first_row - depth - 1, first_row - depth):
            if not 0 <= top <= _MOST_TITLES:
                continue
            if (kinds(grid.take(slice(top, top + depth), slice(depth))) == NUMBER).any():
                continue
            header = [grid.row(i) for i in range(top, first_row)]
            across = _filled([row[depth:] for row in header[:depth]])
            down = _filled([grid.column(j)[first_row:] for j in range(depth)])
            if sorted(across) == sorted(down) and len(set(down)) == size:
                table = table_of(header[0], grid.take(slice(first_row, None)))
                for j, labels in enumerate(zip(*down, strict=True)):
                    table = table.with_labels(j, labels)
                table = table.without_totals(range(depth), reading)
                return _with_axes(table, across, [row[:depth] for row in header], style, reading)
    return None


def _with_axes(
    table: Table, across: list[Stratum], corner: list[list[str]], style: Style, reading: Reading
) -> FileMatrix:
    """The matrix under the names that the corner has for the rows' axes, or for the columns'."""
    depth = len(corner[0])
    beside = corner[depth] if len(corner) > depth else []
    over = [next(filter(None, reversed(row)), "") for row in corner[:depth]]
    if all(corner[0]) and all(row == corner[0] for row in corner):  # as a data frame is laid out
        beside, over = corner[0], []
    captions = [*((name, "rows") for name in beside), *((name, "columns") for name in over)]
    side, reason = _participants(captions, any_axis=True)
    names = [role(name)[1] if side else name for name in beside or over]
    names = [name or f"axis {k}" for k, name in enumerate(names, 1)]
    columns = [table.body.column(j) for j in range(depth)]
    position = {stratum: j for j, stratum in enumerate(across, depth)}
    contacts = table.numbers([position[stratum] for stratum in zip(*columns, strict=True)], style)
    axes = [standard(column, name).labels for column, name in zip(columns, names, strict=True)]
    assign(reading, "group", beside or over)
    reading.layout = f"wide, with {len(names)} axes"
    return FileMatrix(contacts, from_columns(axes, names), participants=side, reason=reason)


def _filled(axes: list[list[str]]) -> list[Stratum]:
    """Each stratum's labels, with merged cells written out. A total has no inner labels."""
    rows = [list(row) for row in zip(*axes, strict=True)]
    for k in range(1, len(rows)):
        for axis in range(len(axes) - 1):
            rows[k][axis] = rows[k][axis] or rows[k - 1][axis]
    return [tuple(row) for row in rows]


def _participants(
    captions: Iterable[tuple[str, str]], sentences: Iterable[str] = (), any_axis: bool = False
) -> tuple[str | None, str]:
    """'rows' or 'columns', if some text says so, and that text. A caption comes with its side."""
    said = {}
    for caption, place in captions:
        side, axis = role(caption)
        # Unlike a title, a variable's name such as contact_sex speaks for any axis.
        is_name = re.fullmatch(r"\w+[._]\w+", caption) and not re.search("matri|rate|mean", caption)
        if side and (any_axis or is_name or axis in ("", "age", "group")):
            said[place if side == "participant" else _OTHER[place]] = caption
    for text in sentences:
        for clause in re.split(r"[,;.]|\band\b", text.lower()):
            places = [place for place in _OTHER if re.search(rf"\b{place[:-1]}s?\b", clause)]
            if len(places) == 1 and re.search(r"participant|contactor|respondent", clause):
                said[places[0]] = text
    if len(said) > 1:
        raise InputError(
            f"its captions {said['rows']!r} and {said['columns']!r} disagree on where the "
            "participants are: delete the wrong one"
        )
    return next(iter(said.items()), (None, ""))


def _captions(table: Table, first_value: int) -> Iterator[tuple[str, str]]:
    """Each caption, and the side that it labels.

    Where the row labels have captions on several lines, the lowest is theirs. R and pandas both
    print the columns' caption above it, wherever on its line it happens to stand.
    """
    corner, below = table.header[:first_value], [row[:first_value] for row in table.units]
    stack = [row for row in [corner, *below] if any(row)]
    printed = table.body.separator == " "
    side_of_rows = role(" ".join(stack[-1]))[0] if stack else None
    for k, row in enumerate(table.above):
        last = k == len(table.above) - 1
        for j, text in enumerate(row):
            other_side = {role(text)[0], side_of_rows} == {"participant", "contact"}
            over_columns = j >= first_value or (last and (printed or other_side))
            yield from _halves(text, "columns" if over_columns else "rows")
    for row in stack:
        for text in row:
            yield from _halves(text, "rows" if row is stack[-1] else "columns")
    if printed and len(stack) == 1 and not table.above + below and any(role(x)[0] for x in corner):
        warn(
            f"{' '.join(corner)!r} was taken as the caption of the rows, but pandas prints that of "
            "the columns there: " + either("participants", "rows", "columns")
        )


def _halves(text: str, place: str) -> Iterable[tuple[str, str]]:
    halves = re.split(r"[\\/]", text)
    return zip(halves, ("rows", "columns"), strict=True) if len(halves) == 2 else [(text, place)]
