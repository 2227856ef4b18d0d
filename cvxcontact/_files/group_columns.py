"""Which columns of a table by group hold the groups, the levels and the values."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from .._common.errors import InputError, listing, warn
from .._parsing.ages import looks_like_age, names_age, parse_bands
from .grid import is_total
from .names import is_aside, is_key, role, stacked, words
from .numbers import Style, to_floats
from .table import Table, could_label

_COUNTS = {"population", "pop", "people", "persons", "count", "counts", "n", "number", "size"}
_SHARES = {"prevalence", "coverage", "uptake", "share", "proportion", "fraction"}
PERCENT = {"%", "percent", "percentage", "pct"}


def _labels(table: Table, j: int) -> list[str]:
    return [label for label in table.body.labels(j)[1] if label and not is_total(label)]


def age_column(table: Table) -> int | None:
    """The column named for age, or else the one that holds ages."""
    header = table.header
    columns = [j for j, name in enumerate(header) if not looks_like_age(name)]
    named = [j for j in columns if names_age(header[j]) and "median" not in words(header[j])]
    banded = [j for j in columns if parse_bands(_labels(table, j), bare=False)]
    bounds = [j for j in named if parse_bands(_labels(table, j))]
    bounds.sort(key=lambda j: min(band.start for band in parse_bands(_labels(table, j)) or []))
    worded = [j for j in named if j not in table.numeric and len(_labels(table, j)) > 1]
    return next(iter([j for j in banded if j in named] + bounds + banded + worded), None)


def group_column(table: Table) -> int | None:
    """The column that labels the rows, if one does."""
    if (aged := age_column(table)) is not None:
        return aged
    header, width = table.header, len(table.header)
    named = [j for j in range(width) if {"group", "label", "class", "band"} & set(words(header[j]))]
    worded = [j for j in range(width) if j not in table.numeric and _labels(table, j)]
    worded.sort(key=lambda j: (len(_labels(table, j)) == 1, is_key(header[j]), j not in named))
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


def level_columns(table: Table, varying: Sequence[int]) -> list[int]:
    """Columns of words, or of a few codes, that split the groups."""
    few = min(12, table.body.height // 2)
    found = [j for j in varying if j not in table.numeric or len(_labels(table, j)) <= few]
    found = [j for j in found if not is_key(table.header[j])]
    return [j for j in found if not is_aside(table.header[j])]


def refuse_stacked(table: Table, keys: Sequence[int]) -> None:
    """Raise if any of these columns has more than one value."""
    varying = {table.header[j]: table.body.labels(j)[1] for j in keys}
    if varying := {name: labels for name, labels in varying.items() if len(labels) > 1}:
        raise InputError(
            f"{stacked(varying, 'tables')}; or, if these are the levels of an attribute, pass "
            f"columns={{'level': {next(iter(varying))!r}}}"
        )


def value_columns(table: Table, numeric: list[int], style: Style) -> list[int]:
    """The one column of values, or one for each level."""
    header = table.header
    parts = {j: set(words(header[j])) for j in numeric}
    wanted, unwanted = (_COUNTS, _SHARES | PERCENT)[:: 1 if style.counts else -1]
    values = [
        j
        for j in numeric
        if not table.is_beside(j) and role(header[j])[1][:4] not in ("age", "age_")
    ]
    values = (
        [j for j in values if parts[j] & wanted or not parts[j] & unwanted] or values or numeric
    )
    if not values:
        raise InputError("it has no column of numbers: check the file, and its separator")
    if len(values) == 1:
        return values
    yes_or_no = {"n"} if {"y"} in parts.values() else set()
    named = [j for j in values if parts[j] and parts[j] <= (wanted | {"value"}) - yes_or_no]
    totals = [j for j in values if is_total(header[j])]
    levels = [j for j in values if j not in named + totals]
    unnamed = any(header) and not all(header[j] for j in levels)
    years = any(re.fullmatch(r"x?(19|20)\d\d", header[j], re.IGNORECASE) for j in levels)
    if len(levels) > 1 and not unnamed and not years:
        if not named + totals or _add_up(table, levels, (totals + named)[0], style):
            return levels
        if totals:
            warn(
                f"the columns {listing(header[j] for j in levels)} do not add up to "
                f"{header[totals[0]]!r}, which was left out: levels must count everyone once"
            )
            return levels
    if len(named) == 1 and not unnamed:
        return named
    raise InputError(
        f"the values could be in any of the columns {listing(header[j] for j in values)}: name "
        "one, or one for each level, with columns={'value': ...}"
    )


def _add_up(table: Table, parts: list[int], whole: int, style: Style) -> bool:
    numbers = to_floats(table.body.take(columns=[whole, *parts]), style)
    sums = numbers[:, 1:].sum(axis=1)
    return np.allclose(sums, numbers[:, 0], rtol=0.02, atol=0, equal_nan=True)
