"""Tables with a row for each group, or for each group and level."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._labels.age_labels import bands_within, split_ages
from ..._labels.ages import OLDEST, is_band, not_ages, parse_bands
from ..._labels.labels import from_columns, refuse_repeats
from ..cells.grid import MISSING
from ..cells.numbers import Style
from ..names import (
    is_aside,
    is_numbering,
    is_sex,
    is_total,
    names_summary,
    stacked,
    standard,
    unified,
)
from ..reading import LayoutError, Reading, assign, assume, leave_out, passing
from ..table import Table
from ..totals import Pick
from .columns import (
    by_level,
    group_column,
    is_key_column,
    labels_in,
    refuse_stacked,
    splitting_columns,
    upper_bound_column,
)
from .proposal import Chosen, Proposal, Values, numbers_in
from .value_columns import choose_values


def propose_down(table: Table, chosen: Chosen, style: Style, reading: Reading) -> Proposal:
    """The role of each column."""
    groups = chosen.get("group") or group_column(table)
    summed, width, pick = chosen.get("sum", []), table.width, None
    others = sorted(set(range(width)).difference(groups, *chosen.values()))
    if groups and (bound := upper_bound_column(table, groups[0])) is not None:
        assign(reading, "bound", [table.name(bound)])
        table = table.with_labels(groups[0], _bands(table, groups[0], bound))
        groups, others = ([j for j in columns if j != bound] for columns in (groups, others))
    elif len(groups) == 1:
        table = _without_summaries(table, groups[0], reading)
        table, pick = _with_ages_apart(table, groups[0], style, reading)
    worded = list(range(width, table.width))
    levels = _levels(table, chosen, groups + worded, others, style) + worded
    for role, columns in (("group", groups), ("level", levels), ("key", summed)):
        assign(reading, role, map(table.name, columns))
    numeric = sorted(set(others).intersection(table.numeric).difference(levels))
    if "value" in chosen:
        values = Values(chosen["value"])
    else:
        values = choose_values(
            table.without_totals(levels + summed, reading), numeric, style, reading
        )
    if "denominator" in chosen:
        values = values._replace(denominator=chosen["denominator"][0])
    assign(reading, "value", map(table.name, values.columns))
    for j in numeric:
        reading.roles.setdefault(table.name(j), "note")
    _doubt_empty_columns(table, values.columns, others, reading)
    reading.layout = "a row for each group" + (" and level" if levels else "")
    if len(values.columns) > 1 or not levels:
        pick = partial(_picking_columns, table, values.columns)
    return Proposal(
        table=table,
        groups=groups,
        levels=levels,
        summed=summed,
        values=values,
        numbers=partial(_numbers, groups + levels + summed),
        pick=pick or partial(table.picking_rows, levels[-1]),
        levels_within_labels=bool(worded) and len(values.columns) == 1,
    )


def _levels(
    table: Table, chosen: Chosen, groups: list[int], others: list[int], style: Style
) -> list[int]:
    """The columns that tell apart the rows of one group, unless they are several tables."""
    named = chosen.get("level", [])
    labelling = groups + named + chosen.get("sum", [])
    splitting = splitting_columns(table, labelling, others) if groups else []
    leaves_no_values = set(others).intersection(table.numeric) <= set(splitting)
    if leaves_no_values and not chosen.keys() & {"value", "denominator"}:
        splitting = [j for j in splitting if j not in table.numeric or is_key_column(table, j)]
    refuse_stacked(table, [j for j in splitting if named or is_key_column(table, j)], style.counts)
    return named or splitting


def _without_summaries(table: Table, j: int, reading: Reading) -> Table:
    """The table without rows such as 'median age' among its ages, or those that `missing` names."""
    codes, labels = table.body.labels(j)
    odd = not_ages(labels) if len(labels) < 2 * OLDEST else []
    odd = [label for label in odd if label == MISSING or names_summary(label)]
    if not odd:
        return table
    leave_out(reading, f"the rows {listing(odd)}, which are no ages")
    return replace(table, body=table.body.take(~np.isin(labels, odd)[codes]))


def _with_ages_apart(
    table: Table, j: int, style: Style, reading: Reading
) -> tuple[Table, Pick | None]:
    """Take the ages out of a column's longer labels, and add a column for what else varies."""
    labels = labels_in(table, j)
    is_plain = bool(parse_bands(labels)) or bool(not_ages(labels)) or bool(bands_within(labels))
    parts = {} if is_plain else split_ages(labels)
    if len(parts) <= min(len(labels) / 2, 10):
        return table, None
    kept = {labels[k]: part for k, part in by_level(parts, style.counts, reading).items()}
    has_levels = len({part.rest for part in kept.values()}) > 1
    if has_levels and not style.counts and len(kept) == len(labels):
        return table, None  # a share for each stratum
    ageless = [label for k, label in enumerate(labels) if k not in parts]
    if not has_levels and any(map(is_band, ageless)):
        return table, None  # the words single out some ages, as in '50-59 (high risk)'
    if ageless:
        leave_out(reading, f"the rows {listing(ageless, 3)}", "they name no age, so check them")
    name = table.name(j)
    table = replace(table, body=table.body.take([x in kept for x in table.body.column(j)]))
    rows = [kept[label] for label in table.body.column(j)]
    table = table.with_labels(j, [part.age for part in rows])
    if not has_levels:
        return table, None

    def pick(levels: Sequence[object]) -> Mapping[str, object]:
        return {"where": {name: [label for label in kept if kept[label].rest in levels]}}

    return table.with_column("level", [part.rest for part in rows]), pick


def _picking_columns(
    table: Table, columns: list[int], levels: Sequence[object]
) -> Mapping[str, object]:
    names = _level_names(table, columns)
    picked = [j for j, name in zip(columns, names, strict=True) if name in levels]
    return {"columns": {"value": table.names(picked)}}


def _level_names(table: Table, columns: list[int]) -> Sequence[object]:
    """Labels for the levels: their columns' names, or else their positions in the file."""
    names = [table.header[j] for j in columns]
    if not any(names):
        return [table.name(j) for j in columns]
    refuse_repeats(names, "the column")
    return standard(names, level=True).labels


def _doubt_empty_columns(
    table: Table, values: list[int], others: list[int], reading: Reading
) -> None:
    header = table.header
    empty = [header[j] for j in others if header[j] and table.body.labels(j)[1] == [""]]
    empty = [name for name in empty if not is_aside(name)]
    if empty and (len(values) > 1 or is_sex(header[values[0]])):
        doubt = f"the column {listing(empty)} is empty, and was left out: write 0 if it is a level"
        assume(reading, doubt)


def _numbers(labelling: list[int], table: Table, columns: list[int], style: Style) -> pd.DataFrame:
    index = _index(table, labelling)
    return pd.DataFrame(numbers_in(table, columns, style), index, _level_names(table, columns))


def _index(table: Table, columns: list[int]) -> pd.Index:
    """The rows' labels as the file has them, but with one spelling for each."""
    body, parts = table.body, []
    for j in columns:
        labels = table.filled_down(j, max(columns))
        if "" in labels:
            line = body.lines[labels.index("")]
            others = list(filter(None, body.labels(j)[1]))
            advice = passing(where={table.name(j): others if len(others) < 30 else ...})
            raise InputError(
                f"row {line} lacks a label: fill it in or, if it is a total, keep the others with "
                + advice
            )
        parts.append(unified(labels))
    names = [table.header[j] or None for j in columns]
    if not parts or (names == [None] and any(table.header) and is_numbering(parts[0])):
        return pd.RangeIndex(body.height)
    index = from_columns(parts, names if len(set(names)) == len(names) else [None] * len(names))
    for i in index.duplicated().nonzero()[0].tolist():
        if not is_total(parts[0][i]) and parts[0][i] != MISSING:
            raise _repeated(table, index, i)
    return index


def _repeated(table: Table, index: pd.Index, i: int) -> InputError:
    """The error for a label that comes again. A column of few values may tell its rows apart."""
    twins = table.body.take(index.isin([index[i]]))
    for j in range(table.width):
        labels = table.body.labels(j)[1]
        is_label = j not in table.numeric or is_aside(table.header[j])
        if is_label and len(twins.labels(j)[1]) > 1 and len(labels) <= table.body.height / 2:
            return stacked({table.name(j): labels}, "tables")
    return LayoutError(
        f"row {table.body.lines[i]} has the duplicate label {index.tolist()[i]!r}: keep only one"
    )


def _bands(table: Table, lower: int, upper: int) -> list[str]:
    """A label from two bounds. The last band is open if its upper one is 99 or more, or absent."""
    starts, ends = table.body.column(lower), table.body.column(upper)
    last = max(filter(str.isdecimal, starts), key=int)
    labels = []
    for start, end in zip(starts, ends, strict=True):
        if not start.isdecimal():
            labels.append(start)
        elif end.isdecimal() and int(end) < (99 if start == last else OLDEST - 1):
            labels.append(f"{start}-{end}")
        else:
            labels.append(f"{start}+")
    return labels
