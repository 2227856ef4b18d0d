"""Tables with a number for each group, or for each group and level: down, across or long."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common.arrays import Array
from .._common.errors import InputError, listing, warn
from .._parsing.ages import looks_like_age, names_age
from .._parsing.labels import from_columns, refuse_repeats
from .grid import Grid, is_total
from .group_columns import (
    PERCENT,
    age_column,
    group_column,
    level_columns,
    refuse_stacked,
    value_columns,
)
from .names import is_aside, is_key, is_numbering, role, standard, words
from .numbers import BLANK, NUMBER, TEXT, Style, to_floats
from .source import find_column
from .table import Table, could_label

ROLES = ("group", "level", "value")


class ByGroupTable(NamedTuple):
    """`values` has a column for each level, or only one. `percent` if the file says so."""

    values: pd.DataFrame
    percent: bool


def read_group_table(grid: Grid, columns: Mapping[str, list[str]], style: Style) -> ByGroupTable:
    """Find the groups, the levels and the numbers."""
    named = {key: [find_column(grid, x, "columns") for x in xs] for key, xs in columns.items()}
    told = any(x[0] == 0 and grid.row(0)[x[1]].isdigit() for xs in named.values() for x in xs)
    table = Table.of(grid, lambda row, kind: told or _is_header(row, kind))
    chosen = {key: [j for _, j in places] for key, places in named.items()}
    aged = [j for j in table.numeric if looks_like_age(table.header[j])]
    down = "group" in chosen or "value" in chosen or age_column(table) is not None
    one_row = table.body.height == 1 and len(table.numeric) > 1
    if (len(aged) > 1 or one_row) and not down:
        totals = [j for j in table.numeric if is_total(table.header[j])]
        rest = [j for j in table.numeric if j not in totals and not is_key(table.header[j])]
        rest = [j for j in rest if table.header[j] or not any(table.header)]
        frame, used = _across(table, aged if len(aged) > 1 else rest, chosen, style)
    else:
        frame, used = _down(table, chosen, style)
    captions = [table.header[j] for j in used]
    captions += [
        row[j] for row in table.above + table.units for j in used if sum(map(bool, row)) > 1
    ]
    marked = [
        "%" in cell for j in used for cell in table.body.labels(j)[1] if cell not in ("", "0")
    ]
    percent = any(PERCENT & set(words(x)) for x in captions)
    return ByGroupTable(frame, percent or any(marked))


def _is_header(row: list[str], kind: Array) -> bool:
    """Whether the first row with numbers holds ages or years over the numbers below."""
    numeric = (kind[1:] == NUMBER).mean(axis=0) > 0.5
    cells = [cell for cell, k in zip(row, kind[0], strict=True) if k == NUMBER]
    if all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells) and names_age(row[0]):
        return not looks_like_age(row[0])
    if not could_label(cells):
        return False
    # Any other word among the numbers is a spoilt cell, in a row of values.
    over = [row[j] for j in np.flatnonzero(numeric & (kind[0] == TEXT))]
    worded = sum(map(looks_like_age, row)) > 1 and any(
        test(x) for x in over for test in (looks_like_age, names_age, is_total, is_key, is_aside)
    )
    corner = kind[0][0] == BLANK or (names_age(row[0]) and not looks_like_age(row[0]))
    from_zero = len(cells) > 2 and min(map(float, cells)) == 0
    named = kind[0][0] == TEXT and not looks_like_age(row[0])
    return bool(worded or corner or (from_zero and (named or len(kind) == 2)))


def _down(
    table: Table, chosen: Mapping[str, list[int]], style: Style
) -> tuple[pd.DataFrame, list[int]]:
    header = table.header
    found = group_column(table)
    groups = chosen.get("group") or ([] if found is None else [found])
    others = [j for j in range(len(header)) if j not in groups + chosen.get("level", [])]
    table = table.without_totals(groups)
    values = chosen.get("value") or value_columns(
        table, [j for j in others if j in table.numeric], style
    )
    others = [j for j in others if j not in values]
    rows = list(zip(*(table.body.column(j) for j in groups), strict=True))
    levels = chosen.get("level", [])
    if len(set(rows)) < len(rows):  # the groups repeat: by level, or by table
        others = [
            j
            for j in others
            if len(set(zip(rows, table.body.column(j), strict=True))) > len(set(rows))
        ]
        levels = levels or level_columns(table, others)
        refuse_stacked(table, [j for j in others if is_key(header[j])])
    table = table.without_totals(levels)
    empty = [header[j] for j in others if header[j] and table.body.labels(j)[1] == [""]]
    if len(values) > 1 and (empty := [x for x in empty if not is_aside(x)]):
        warn(f"the column {listing(empty)} is empty, and was left out: write 0 if it is a level")
    numbers = to_floats(table.body.take(columns=values), style)
    names = [header[j] for j in values]
    index = _index(table, groups + levels)
    frame = pd.DataFrame(numbers, index=index[0], columns=_level_names(names)).iloc[index[1]]
    if levels and len(values) == 1:
        frame = _pivoted(frame)
    return frame, values


def _level_names(names: list[str]) -> Any:
    if not any(names):
        return pd.RangeIndex(len(names))
    refuse_repeats(names, "the column")
    spelt, _, aged = standard(names, "level")
    return names if aged else spelt


def _index(table: Table, columns: Sequence[int]) -> tuple[pd.Index, Array | slice]:
    """The rows' labels in our spelling, and the order that sorts them by age."""
    body, parts, ranks, names = table.body, [], [], []
    for j in columns:
        codes, labels = body.labels(j)
        if "" in labels:
            line = body.lines[(codes == labels.index("")).argmax()]
            raise InputError(f"row {line} lacks a label: fill it in, or delete the row")
        name = table.header[j]
        if len(columns) == 1 and not name and any(table.header) and is_numbering(labels):
            break
        spelt, order, aged = standard(labels, name if j == columns[0] else name or "level")
        parts.append([spelt[code] for code in codes])
        ranks.append(np.argsort(order)[codes])
        names.append(
            "age"
            if aged and j == columns[0]
            else role(name)[1]
            if names_age(name)
            else name or None
        )
    if not parts:
        # Taking rows by position would turn the numbering into labels, before pandas 3.
        return pd.RangeIndex(body.height), slice(None)
    index = from_columns(parts, names if len(set(names)) == len(names) else [None] * len(names))
    if not index.is_unique:
        i = int(index.duplicated().argmax())
        raise InputError(
            f"row {body.lines[i]} has the duplicate label {index.tolist()[i]!r}: keep only one, "
            "or pick rows with where="
        )
    return index, np.lexsort(ranks[::-1])


def _pivoted(frame: pd.DataFrame) -> pd.DataFrame:
    """A column for each label of the last axis, all in their present order."""
    rows, levels = frame.index.droplevel(-1), frame.index.get_level_values(-1)
    wide = np.full((rows.nunique(), levels.nunique()), np.nan)
    wide[rows.factorize()[0], levels.factorize()[0]] = frame.iloc[:, 0]
    return pd.DataFrame(wide, index=rows.unique(), columns=levels.unique())


def _across(
    table: Table, groups: list[int], chosen: Mapping[str, list[int]], style: Style
) -> tuple[pd.DataFrame, list[int]]:
    header = table.header
    others = [j for j in range(len(header)) if j not in groups and not is_total(header[j])]
    varying = [j for j in others if len(table.body.labels(j)[1]) > 1]
    levels = chosen.get("level") or level_columns(table, varying)
    if len(levels) != 1 or "level" not in chosen:
        refuse_stacked(table, [j for j in varying if is_key(header[j])])
    table = table.without_totals(levels)
    names = table.body.column(levels[0]) if levels else [""] * table.body.height
    if len(set(names)) < len(names):
        refuse_stacked(table, [j for j in varying if j not in levels[:1]])
        raise InputError(f"it has {len(names)} rows under its groups: keep one, or label each")
    frame = pd.DataFrame(to_floats(table.body.take(columns=groups), style).T)
    frame.columns = (
        pd.Index(_level_names(names), name=header[levels[0]] or None) if levels else frame.columns
    )
    labels = [header[j] for j in groups]
    if all(labels) and not (is_numbering(labels) and not labels[0].startswith("0")):
        refuse_repeats(labels, "the column")
        spelt, order, aged = standard(labels)
        frame = frame.set_axis(pd.Index(spelt, name="age" if aged else None)).iloc[order]
    return frame, groups
