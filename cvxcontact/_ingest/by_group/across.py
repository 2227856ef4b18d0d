"""Tables with a column for each group."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._labels.age_labels import Worded, holds_age, split_ages, with_sexes_spelt
from ..._labels.age_overlap import gaps_in
from ..._labels.ages import looks_like_age, parse_bands
from ..._labels.labels import from_columns, refuse_repeats
from ..cells.numbers import Style
from ..names import (
    dates_in,
    is_aside,
    is_key,
    is_numbering,
    is_statistic,
    is_total,
    is_unknown,
    unified,
)
from ..reading import LayoutError, Reading, assign, leave_out, passing
from ..table import Table
from .columns import age_column, by_level, is_key_column, refuse_stacked, splitting_columns
from .proposal import Chosen, Proposal, Values, numbers_in

Groups = dict[int, Worded]
"""For each column of values, its group and its level."""


def groups_across(table: Table, chosen: Chosen, style: Style, reading: Reading) -> Groups:
    """The columns that are groups. None are, if the groups run down."""
    if "group" in chosen or age_column(table) is not None:
        return {}
    header, among = table.header, chosen.get("value") or table.numeric
    if groups := _ages_across(table, among, style, reading):
        return groups
    if "value" in chosen or table.body.height > 1 or len(among) < 2:
        return {}
    rest = [j for j in among if not is_total(header[j]) and not is_key(header[j])]
    return {j: Worded(header[j], "") for j in rest if header[j] or not any(header)}


def _ages_across(table: Table, among: list[int], style: Style, reading: Reading) -> Groups:
    header = table.header
    names = with_sexes_spelt([header[j] for j in among])
    aged = list(compress(among, map(looks_like_age, names)))
    if len(aged) > 1:
        return {j: Worded(header[j], "") for j in aged}
    is_one_age = len(among) == table.body.height == 1 and holds_age(names[0])
    searched = sorted({*table.numeric, *among}) if is_one_age else among
    found = split_ages([header[j] for j in searched])
    parts = {searched[k]: part for k, part in found.items() if searched[k] in among}
    groups = by_level(parts, style.counts, reading) if parts else {}
    assign(reading, "note", map(table.name, sorted(parts.keys() - groups.keys())))
    return groups


def propose_across(
    table: Table, chosen: Chosen, style: Style, reading: Reading, groups: Groups
) -> Proposal:
    """The roles of the other columns, given those that are `groups`."""
    header, summed = table.header, chosen.get("sum", [])
    others = [
        j
        for j in range(table.width)
        if j not in groups and j not in summed and not is_total(header[j])
        if reading.roles.get(table.name(j)) != "note"
    ]
    levels = _levels(table, chosen, others, style)
    sets = list(dict.fromkeys(part.rest for part in groups.values()))
    pick = partial(_picking_columns, table, groups)
    if len({dates_in(name) for name in sets}) > 1:
        raise InputError(
            f"its sets of columns by age ({listing(sets)}) differ by a date, so they are not "
            f"levels: pick one, as with " + passing(**pick(sets[-1:]))
        )
    if "value" not in chosen:
        unused = [j for j in others if j not in levels and not _labels_rows(table, j)]
        groups = _with_other_groups(table, groups, unused, style, reading)
    for role, columns in (("value", groups), ("level", levels), ("key", summed)):
        assign(reading, role, map(table.name, columns))
    reading.layout = "a column for each group" + (" and level" if len(sets) > 1 else "")
    return Proposal(
        table=table,
        groups=[],
        levels=levels,
        summed=summed,
        values=Values(list(groups)),
        numbers=partial(_numbers, groups, levels, summed),
        pick=pick if len(sets) > 1 or not levels else partial(table.picking_rows, levels[-1]),
        levels_within_labels=len(sets) > 1,
    )


def _levels(table: Table, chosen: Chosen, others: list[int], style: Style) -> list[int]:
    """The column that tells the rows apart, unless they are several tables."""
    levels = chosen.get("level", [])
    named = levels + chosen.get("sum", [])
    splitting = splitting_columns(table, named, [j for j in others if _labels_rows(table, j)])
    keys = [j for j in splitting if levels or is_key_column(table, j)]
    if not splitting + named and table.body.height > 1:  # only codes tell them apart
        distinct = [j for j in others if len(table.body.labels(j)[1]) == table.body.height]
        keys = [j for j in distinct[:1] if is_aside(table.header[j])]
    refuse_stacked(table, keys or splitting[1:], style.counts)
    return levels or splitting


def _picking_columns(
    table: Table, groups: Groups, levels: Sequence[object]
) -> Mapping[str, object]:
    return {"columns": {"value": table.names([j for j in groups if groups[j].rest in levels])}}


def _with_other_groups(
    table: Table, groups: Groups, unused: list[int], style: Style, reading: Reading
) -> Groups:
    """Add the columns that only their neighbours show to be groups, and leave out the others."""
    header, groups = table.header, dict(groups)
    ages, sets = [part.age for part in groups.values()], {part.rest for part in groups.values()}
    bands = parse_bands(dict.fromkeys(ages), lone_numbers=False)
    has_all_ages = bool(bands) and not gaps_in(bands or [])
    for j in unused:
        if not header[j] or is_aside(header[j]) or is_statistic(header[j]):
            continue
        if len(sets) == 1 and (is_unknown(header[j]) or parse_bands([*ages, header[j]])):
            groups[j] = Worded(header[j], *sets)
        elif len(sets) == 1 and table.sums(j, list(groups), style):
            assign(reading, "total", [table.name(j)])
        elif len(sets) > 1 or (has_all_ages and not re.search(r"\b\d\d?\b", header[j])):
            assign(reading, "note", [table.name(j)])  # no ages are left for it to hold
        else:
            assign(reading, "unknown", [table.name(j)])
    if unknown := [name for name, role in reading.roles.items() if role == "unknown"]:
        leave_out(
            reading, f"the numbers in {listing(unknown)}", "if it is a group, write it as an age"
        )
    return dict(sorted(groups.items()))


def _numbers(
    groups: Groups,
    levels: list[int],
    summed: list[int],
    table: Table,
    columns: list[int],
    style: Style,
) -> pd.DataFrame:
    """The table turned: a row for each group and row of the file, and a column for each set."""
    header, body = table.header, table.body
    labels = [unified(body.column(j)) for j in summed]
    names = [header[j] or None for j in summed]
    if levels:
        rows = zip(*(unified(body.column(j)) for j in levels), strict=True)
        labels.insert(0, [", ".join(parts) for parts in rows])
        names.insert(0, header[levels[0]] or None)
    distinct_rows = set(zip(*labels, strict=True))
    if body.height > 1 and len(distinct_rows) < body.height:
        raise LayoutError(f"it has {body.height} rows under its groups: keep one, or label each")
    numbers = numbers_in(table, columns, style)
    sets: dict[str, list[int]] = {}
    for k, j in enumerate(columns):
        sets.setdefault(groups[j].rest, []).append(k)
    ages = [groups[columns[k]].age for k in next(iter(sets.values()))]
    if not all(ages) or (is_numbering(ages) and not ages[0].startswith("0")):
        axis = pd.Index(range(len(ages)))
    else:
        refuse_repeats(ages, "the column")
        axis = pd.Index(ages)
    index = from_columns(
        [axis.repeat(body.height), *(rows * len(ages) for rows in labels)], [None, *names]
    )
    turned = np.column_stack([numbers[:, places].T.ravel() for places in sets.values()])
    return pd.DataFrame(turned, index, list(sets) if len(sets) > 1 else None)


def _labels_rows(table: Table, j: int) -> bool:
    """Whether a column has words, keys, or codes such as 0, 1, 2 for sex before the groups."""
    labels = table.body.labels(j)[1]
    is_code = j < 3 and len(labels) > 1 and all(re.fullmatch(r"\d", label) for label in labels)
    return is_code or j not in table.numeric or is_key_column(table, j)
