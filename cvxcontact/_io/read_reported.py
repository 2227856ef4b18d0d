"""Reading the contacts of each (group, level) with each group."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, listing
from .._ingest.by_group.columns import is_key_column, refuse_stacked, splitting_columns
from .._ingest.cells.numbers import TEXT, Style
from .._ingest.cells.objects import Sheet
from .._ingest.cells.selection import find_columns
from .._ingest.cells.source import FileOrFrame, Missing, Source, Where
from .._ingest.header import find_table, heads_matrix
from .._ingest.matrices.long import value_column
from .._ingest.names import Columns, checked_columns, is_total, role, standard, unified
from .._ingest.reading import Reading, assign, passing
from .._ingest.table import Table
from .._labels.ages import looks_like_age
from .._labels.labels import find_all, from_columns, make_index, positions_of, refuse_repeats
from .recording import current_reading, records_its_file

Chosen = dict[str, list[int]]  # the columns that the user has named, by role
_ROLES = ("group", "level", "contact", "value")
_JOINERS = (r"\s*\|\s*", r"(?<![\[(]\d)(?<![\[(]\d\d),\s*", r"\s*[;:/]\s*", "_", r"\s+")


@records_its_file
def read_reported(
    path: FileOrFrame,
    *,
    sheet: Sheet = None,
    where: Where | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = None,
) -> pd.DataFrame:
    """Read a table for `reported=`: mean contacts of each (group, level) with each group.

    The contacts' groups are columns, or a column of a long table. The participants' group and
    level are columns of their own, or one label such as '25-64, low SEP'. Several columns of
    levels are joined by commas. Empty rows, as for strata with nobody in them, are NaN.

    Parameters
    ----------
    path : path or DataFrame
    columns : dict, optional
        The 'group' and 'level' columns and, for a long table, the 'contact' and 'value' ones.
    sheet, where, encoding, decimal, missing
        As for `read_matrix`.

    Examples
    --------
    >>> rows = ["age,job,0-19,20+", "0-19,none,9,12"]
    >>> rows += ["20+,none,3,10", "20+,public,5,20"]
    >>> _ = Path("reported.csv").write_text("\\n".join(rows))
    >>> cc.read_reported("reported.csv").loc["20+", "public"].tolist()
    [5.0, 20.0]
    """
    source = Source.of(
        path, sheet=sheet, where=where, encoding=encoding, decimal=decimal, missing=missing
    )
    with current_reading(source, "reported table") as reading:
        named, grid = checked_columns(columns, _ROLES), source.grid()
        table = find_table(grid, _heads_reports)
        chosen = {key: [j for _, j in find_columns(grid, named[key], "columns")] for key in named}
        return _reports(table, chosen, named, Style(decimal, may_have_gaps=True), reading)


def _heads_reports(row: list[str], kind: Array) -> bool:
    return TEXT not in kind[0][1:] and heads_matrix(row, kind)


def _reports(
    table: Table, chosen: Chosen, named: Mapping[str, list[str]], style: Style, reading: Reading
) -> pd.DataFrame:
    """The table is long if a column holds the contacts' groups, and else its header does."""
    roles = {j: role(name) for j, name in enumerate(table.header)}
    worded = [j for j in roles if j not in table.numeric]
    of_contacts = [j for j in worded if roles[j][0] == "contact" and roles[j][1]]
    if contact := (chosen.get("contact") or of_contacts)[:1]:
        table = table.without_totals(contact, reading)
        rest = [j for j in table.numeric if j not in contact and roles[j][1] != "age"]
        values = (chosen.get("value") or [value_column(table, rest, named)])[:1]
        groups = pd.Index(table.body.labels(contact[0])[1])
        reading.layout = "a row for each group, level and contact's group"
    else:
        values = chosen.get("value") or _columns_of_groups(table, chosen)
        groups = make_index([table.header[j] for j in values], "its header")
        reading.layout = "a row for each group and level, and a column for each contact's group"
    table = table.without_totals([j for j in worded if j not in contact + values], reading)
    group, level, name = _participants(
        table, chosen | {"contact": contact}, contact + values, groups, reading
    )
    assign(reading, "group", map(table.name, contact))
    assign(reading, "value", map(table.name, values))
    table.account_for_the_rest(reading, values, style)
    whom = [table.body.column(j) for j in contact]
    refuse_repeats(zip(groups[group], level, *whom, strict=True), "the row")
    frame = pd.DataFrame(table.numbers(values, style), [group, level, *whom])
    if contact:
        frame = frame[0].unstack().reindex(frame.index.droplevel(-1).unique(), columns=groups)
    return _labelled(frame, groups, name)


def _columns_of_groups(table: Table, chosen: Chosen) -> list[int]:
    header, taken = table.header, chosen.get("group", []) + chosen.get("level", [])
    values = [j for j in table.numeric if header[j] and not is_total(header[j]) and j not in taken]
    aged = [j for j in values if looks_like_age(header[j])]
    values = aged if len(aged) > 1 else [j for j in values if not table.is_beside(j)]
    if not values:
        raise InputError("it has no column of contacts with a group's name: add a header row")
    return values


def _participants(
    table: Table, chosen: Chosen, used: list[int], groups: pd.Index, reading: Reading
) -> tuple[Array, list[str], str]:
    """Each row's group (by position) and level, and the levels' name, from columns not yet used."""
    others = [j for j in range(table.width) if j not in used]
    holding = chosen.get("group") or [j for j in others if _holds_groups(table, j, groups)]
    if not holding:
        return *_split_labels(table, others, groups, reading), ""
    column = holding[0]
    rest = [j for j in others if j != column]
    levels = chosen.get("level") or splitting_columns(table, [column, *chosen["contact"]], rest)
    if "level" not in chosen and len(levels) > 1:
        refuse_stacked(table, [j for j in levels if is_key_column(table, j)], False)
    if not levels:
        raise InputError("it has no column of levels: for a plain matrix, use read_matrix")
    assign(reading, "group", [table.name(column)])
    assign(reading, "level", map(table.name, levels))
    parts = [unified(table.filled_down(j, levels[-1])) for j in levels]
    level = list(map(", ".join, zip(*parts, strict=True)))
    group = find_all(table.filled_down(column, levels[-1]), groups, "participants' group")
    return group, level, role(table.header[levels[0]])[1] if len(levels) == 1 else ""


def _holds_groups(table: Table, j: int, groups: pd.Index) -> bool:
    labels = list(filter(None, table.body.labels(j)[1]))
    return bool(labels) and None not in positions_of(labels, groups)


def _split_labels(
    table: Table, columns: list[int], groups: pd.Index, reading: Reading
) -> tuple[Array, list[str]]:
    """Groups and levels from one label for both, with the group first or last."""
    for j in (j for j in columns if j not in table.numeric):
        for joiner in _JOINERS:
            parts = [re.split(f"({joiner})", label) for label in table.body.column(j)]
            for end, rest in ((0, slice(2, None)), (-1, slice(-2))):
                places = positions_of([part[end] for part in parts], groups)
                if None not in places and min(map(len, parts)) > 1:
                    assign(reading, "group", [table.name(j)])
                    return np.array(places), ["".join(part[rest]) for part in parts]
    raise InputError(
        f"no column has the participants' groups, which must be among {listing(groups)}: name it "
        "with " + passing(columns={"group": ..., "level": ...})
    )


def _labelled(frame: pd.DataFrame, groups: pd.Index, name: str) -> pd.DataFrame:
    """From positions of groups to their labels, in our spelling and in order of age."""
    spelt = standard(groups)
    axis, group = "age" if spelt.are_ages else "group", frame.index.get_level_values(0)
    level = standard(frame.index.get_level_values(1), level=True).labels
    names = [axis, "level" if name in ("", axis) else name]
    index = from_columns([[spelt.labels[k] for k in group], level], names)
    frame = frame.set_axis(index).set_axis(pd.Index(spelt.labels, name=axis), axis=1)
    return frame.iloc[np.argsort(spelt.ranks[group], kind="stable"), spelt.order]
