"""Tables with a number for each group, or for each group and level: down, across or long."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._values.ages import looks_like_age, names_age, parse_bands
from .._values.arrays import Array
from .._values.errors import InputError, listing, warn
from .._values.labels import from_columns, refuse_repeats
from .grid import Grid, is_total
from .names import is_numbering, role, stacked, standard, words
from .numbers import BLANK, NUMBER, TEXT, Style, to_floats
from .source import find_column
from .table import Table, could_label

ROLES = ("group", "level", "value")

# Columns that tell stacked tables apart. Their values must never be summed, as levels are.
_KEYS = set(
    "country countries location region subregion area state province district county city nation "
    "territory place geo geography iso iso2 iso3 iso3c locid lga year date time period week month "
    "variant scenario setting source dose measure indicator".split()
)
_ASIDE = set(
    "id index row no code note notes comment comments lower upper low high lo hi min max ci lcl "
    "ucl se sd error unnamed span width".split()
)
_COUNTS = set("population pop people persons count counts n number size".split())
_SHARES = set(
    "prevalence coverage uptake share proportion fraction percent percentage pct %".split()
)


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
    down = "group" in chosen or "value" in chosen or _age_column(table) is not None
    one_row = len(table.body.cells) == 1 and len(table.numeric) > 1
    if (len(aged) > 1 or one_row) and not down:
        totals = [j for j in table.numeric if is_total(table.header[j])]
        rest = [j for j in table.numeric if j not in totals and not _is_key(table.header[j])]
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
    percent = any({"%", "percent", "percentage", "pct"} & set(words(x)) for x in captions)
    return ByGroupTable(frame, percent or any(marked))


def _is_header(row: list[str], kind: Array) -> bool:
    """Whether the first row with numbers holds ages or years over the numbers below."""
    numeric = (kind[1:] == NUMBER).mean(axis=0) > 0.5
    cells = [cell for cell, k in zip(row, kind[0], strict=True) if k == NUMBER]
    if all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells) and names_age(row[0]):
        return not looks_like_age(row[0])
    if not could_label(cells):
        return False
    worded = (kind[0][numeric] == TEXT).sum() > 0 and sum(map(looks_like_age, row)) > 1
    corner = kind[0][0] == BLANK or (names_age(row[0]) and not looks_like_age(row[0]))
    from_zero = len(cells) > 2 and min(map(float, cells)) == 0
    return bool(
        worded
        or corner
        or (
            from_zero
            and (kind[0][0] == TEXT or len(kind) == 2)
            and not looks_like_age(row[0])
            or from_zero
            and len(kind) == 2
        )
    )


def _is_key(name: str) -> bool:
    return bool(_KEYS & set(words(name))) and not names_age(name)


def _labels(table: Table, j: int) -> list[str]:
    return [label for label in table.body.labels(j)[1] if label and not is_total(label)]


def _age_column(table: Table) -> int | None:
    """The column named for age, or else the one that holds ages."""
    header = table.header
    columns = [j for j, name in enumerate(header) if not looks_like_age(name)]
    named = [j for j in columns if names_age(header[j]) and "median" not in words(header[j])]
    banded = [j for j in columns if parse_bands(_labels(table, j), bare=False)]
    bounds = [j for j in named if parse_bands(_labels(table, j))]
    bounds.sort(key=lambda j: min(band.start for band in parse_bands(_labels(table, j)) or []))
    worded = [j for j in named if j not in table.numeric and len(_labels(table, j)) > 1]
    return next(iter([j for j in banded if j in named] + bounds + banded + worded), None)


def _group_column(table: Table) -> int | None:
    if (aged := _age_column(table)) is not None:
        return aged
    header, width = table.header, len(table.header)
    named = [j for j in range(width) if {"group", "label", "class", "band"} & set(words(header[j]))]
    worded = [j for j in range(width) if j not in table.numeric and _labels(table, j)]
    worded.sort(key=lambda j: (len(_labels(table, j)) == 1, _is_key(header[j]), j not in named))
    if named + worded:
        return (worded[:1] + named)[0] if not named or named[0] in worded else named[0]
    first = _labels(table, 0)
    if width > 1 and not header[0] and could_label(first):
        if any(header) or min(map(float, first)) == 0:
            return 0
        raise InputError(
            f"its first column ({listing(first, 3)}) could hold ages or values: add a header row"
        )
    return None


def _down(
    table: Table, chosen: Mapping[str, list[int]], style: Style
) -> tuple[pd.DataFrame, list[int]]:
    header = table.header
    found = _group_column(table)
    groups = chosen.get("group") or ([] if found is None else [found])
    others = [j for j in range(len(header)) if j not in groups + chosen.get("level", [])]
    table = table.without_totals(groups)
    values = chosen.get("value") or _value_columns(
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
        levels = levels or _level_columns(table, others)
        _refuse_stacked(table, [j for j in others if _is_key(header[j])])
    table = table.without_totals(levels)
    numbers = to_floats(table.body.take(columns=values), style)
    names = [header[j] for j in values]
    index = _index(table, groups + levels)
    frame = pd.DataFrame(numbers, index=index[0], columns=_level_names(names)).iloc[index[1]]
    if levels and len(values) == 1:
        frame = _pivoted(frame)
    return frame, values


def _level_columns(table: Table, varying: Sequence[int]) -> list[int]:
    """Columns of words, or of a few codes, that split the groups."""
    few = min(12, len(table.body.cells) // 2)
    found = [j for j in varying if j not in table.numeric or len(_labels(table, j)) <= few]
    found = [j for j in found if not _is_key(table.header[j])]
    return [j for j in found if not _ASIDE & set(words(table.header[j]))]


def _refuse_stacked(table: Table, keys: Sequence[int]) -> None:
    varying = {table.header[j]: table.body.labels(j)[1] for j in keys}
    if varying := {name: labels for name, labels in varying.items() if len(labels) > 1}:
        raise InputError(
            f"{stacked(varying, 'tables')}; or, if these are the levels of an attribute, pass "
            f"columns={{'level': {next(iter(varying))!r}}}"
        )


def _value_columns(table: Table, numeric: list[int], style: Style) -> list[int]:
    """The one column of values, or one for each level."""
    header = table.header
    parts = {j: set(words(header[j])) for j in numeric}
    wanted, unwanted = (_COUNTS, _SHARES) if style.counts else (_SHARES, _COUNTS)
    values = [j for j in numeric if not (_is_key(header[j]) or parts[j] <= _ASIDE and parts[j])]
    values = [j for j in values if role(header[j])[1].split("_")[0] != "age"]
    values = [
        j for j in values if header[j] or not (any(header) and is_numbering(_labels(table, j)))
    ]
    values = (
        [j for j in values if not parts[j] & unwanted or parts[j] & wanted] or values or numeric
    )
    if not values:
        raise InputError("it has no column of numbers: check the file, and its separator")
    plain = [j for j in values if not parts[j] & _ASIDE] or values
    whole = [
        j for j in plain if is_total(header[j]) or (parts[j] and parts[j] <= wanted | {"value"})
    ]
    levels = [j for j in plain if j not in whole]
    if len(plain) == 1 or (len(whole) == 1 and not is_total(header[whole[0]]) and len(levels) < 2):
        return whole or plain
    unnamed = any(header) and not all(header[j] for j in levels)
    years = any(re.fullmatch(r"x?(19|20)\d\d", header[j], re.IGNORECASE) for j in levels)
    if len(levels) < 2 or unnamed or years:
        raise InputError(
            f"the values could be in any of the columns {listing(header[j] for j in plain)}: name "
            "one, or one for each level, with columns={'value': ...}"
        )
    levels = [j for j in values if j not in whole and not parts[j] <= _ASIDE or not parts[j]]
    if whole:
        numbers = to_floats(table.body.take(columns=[whole[0], *levels]), style)
        if not np.allclose(
            numbers[:, 1:].sum(axis=1), numbers[:, 0], rtol=0.02, atol=0, equal_nan=True
        ):
            if not is_total(header[whole[0]]):
                return whole[:1]
            warn(
                f"the columns {listing(header[j] for j in levels)} do not add up to "
                f"{header[whole[0]]!r}, which was left out: levels must count everyone once"
            )
    return levels


def _level_names(names: list[str]) -> Any:
    if not any(names):
        return pd.RangeIndex(len(names))
    refuse_repeats(names, "the column")
    spelt, _, aged = standard(names, "level")
    return names if aged else spelt


def _index(table: Table, columns: Sequence[int]) -> tuple[pd.Index, Array]:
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
        return pd.RangeIndex(len(body.cells)), np.arange(len(body.cells))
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
    levels = chosen.get("level") or _level_columns(table, varying)
    if len(levels) != 1 or "level" not in chosen:
        _refuse_stacked(table, [j for j in varying if _is_key(header[j])])
    table = table.without_totals(levels)
    names = table.body.column(levels[0]) if levels else [""] * len(table.body.cells)
    if len(set(names)) < len(names):
        _refuse_stacked(table, [j for j in varying if j not in levels[:1]])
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
