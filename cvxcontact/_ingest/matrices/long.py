"""Long tables, with a row for each pair of strata."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..._errors import InputError, listing
from ..._labels.ages import parse_bands, unit_in
from ..cells.grid import TOP, Grid
from ..cells.numbers import NUMBER, Style, kind_of
from ..cells.selection import find_columns
from ..names import Spelling, is_key, is_numbering, is_total, role, standard, unified, words
from ..reading import Reading, assign, leave_out, passing
from ..table import Table, could_be_values
from .file_matrix import Axis, FileMatrix, assemble, strata_of_rows, table_of

Pairs = dict[tuple[int, int], str]
"""Each axis's columns for the participant and for the contact, and its name."""

ROLES = ("participant", "contact", "value", "population")
SIDES = {"participant": ..., "contact": ...}
_VALUES = ("contacts", "mean_number_contacts", "mean_contacts", "value", "mean", "contact_rate")
_PEOPLE = {(side, axis) for side in ("participant", None) for axis in ("population", "pop")}
_SAMPLE = slice(1000)  # the rows that show what a column holds


def read_long(
    grid: Grid, columns: Mapping[str, list[str]], style: Style, reading: Reading
) -> FileMatrix | None:
    """The matrix in a long table, or None if the file has no such header."""
    places = {key: find_columns(grid, names, "columns") for key, names in columns.items()}
    chosen = {key: [j for _, j in found] for key, found in places.items()}
    named_rows = [i for found in places.values() for i, _ in found if i is not None]
    for top in named_rows or range(min(TOP, grid.height)):
        if pairs := _pairs(header := grid.row(top), chosen):
            break
    else:
        if not columns:
            return None
        cause = "columns must name as many 'participant' as 'contact' columns"
        raise InputError(f"{cause}, as in " + passing(columns=SIDES | {"value": ...}))
    if columns and not named_rows and NUMBER in map(kind_of, header):  # the file has no header
        top, header = top - 1, [""] * grid.width
    who, whom = zip(*pairs, strict=True)
    table = table_of(header, grid.take(slice(top + 1, None)))
    table = _without_notes(table.without_totals(who + whom, reading), who + whom, reading)
    axes = _axes(table, pairs)

    rest = [j for j in range(grid.width) if j not in (*who, *whom, *chosen.get("value", []))]
    people = chosen.get("population") or [j for j in rest if role(header[j]) in _PEOPLE]
    sample = table.body.take(_SAMPLE)
    others = {j: sample.labels(j)[1] for j in rest if j not in people}
    keys = {table.name(j): j for j, cells in others.items() if _could_be_key(header[j], cells)}
    strata = strata_of_rows(table.body, axes, keys)
    value = (chosen.get("value") or [value_column(table, list(others), columns)])[0]
    reading.layout = "long, with a row for each pair"
    for kind, found in (("group", sorted(who + whom)), ("value", [value]), ("denominator", people)):
        assign(reading, kind, map(table.name, found))
    for j in sorted(others.keys() - {value}):
        is_note = "value" in columns or not could_be_values(header[j], others[j])
        kind = "key" if is_key(header[j]) else "note" if is_note else "unknown"
        assign(reading, kind, [table.name(j)])
        if kind == "unknown":
            advice = _with_value(columns, header[value])
            doubt = f"the contacts were taken from {header[value]!r}. If so, pass " + advice
            leave_out(reading, f"the numbers in {table.name(j)!r}", doubt)

    matrix = assemble(table.body, axes, strata, value, people[0] if people else None, style)
    if parse_bands(axes[0].labels, lone_numbers=False):
        matrix = matrix._replace(age_labels=table.body.labels(who[0])[1], age_name=header[who[0]])
    who_names, whom_names = (listing(map(table.name, side)) for side in (who, whom))
    return matrix._replace(reason=f"participants are {who_names}, and contacts {whom_names}")


def _axes(table: Table, pairs: Pairs) -> list[Axis]:
    axes = [_axis(table.body, name, pair) for pair, name in pairs.items()]
    if len({axis.name for axis in axes}) < len(axes):
        axes = [_axis(table.body, pairs[x] or _shared_name(table.header, x), x) for x in pairs]
    has_repeats = table.body.height > math.prod(len(axis.labels) for axis in axes) ** 2
    if has_repeats and (more := as_long(table, pairs)):
        advice = "name all axes, as with " + passing(columns=more)
        raise InputError("it has further pairs of columns: " + advice)
    return axes


def _with_value(columns: Mapping[str, list[str]], value: object) -> str:
    """The user's `columns` with a 'value' added, as it would be typed."""
    given = {key: names[0] if len(names) == 1 else names for key, names in columns.items()}
    return passing(columns={**given, "value": value})


def _shared_name(header: list[str], pair: tuple[int, int]) -> str:
    """What an axis's two columns have in common, as p_wealth and c_wealth do."""
    participant, contact = (words(header[j]) for j in pair)
    return role("_".join(word for word in participant if word in contact))[1] or header[pair[0]]


def _could_be_key(name: str, labels: list[str]) -> bool:
    """Whether a column could tell stacked matrices apart. A measurement cannot."""
    is_coded = all(kind_of(label) != NUMBER or label.isdecimal() for label in labels)
    counts_rows = len(labels) > 3 and is_numbering(labels)
    return is_key(name) or (is_coded and _plain(name) not in _VALUES and not counts_rows)


def _plain(name: str) -> str:
    return "_".join(word for word in words(name) if word != "of")


def _pairs(header: list[str], chosen: Mapping[str, list[int]]) -> Pairs:
    """The axes that the user has named, or else that the header does."""
    roles = [role(name) for name in header]
    if "participant" in chosen or "contact" in chosen:
        who, whom = chosen.get("participant", []), chosen.get("contact", [])
        pairs = zip(who, whom, strict=True) if len(who) == len(whom) else ()
        return {(a, b): roles[a][1] if roles[a][1] == roles[b][1] else "" for a, b in pairs}
    axes = {}
    for b, (side, axis) in enumerate(roles):
        partners = [(who, axis) for who in ("participant", None) if (who, axis) in roles]
        if side == "contact" and partners and partners[0] not in {(None, ""), *_PEOPLE}:
            axes[roles.index(partners[0]), b] = axis
    return axes


def _without_notes(table: Table, columns: tuple[int, ...], reading: Reading) -> Table:
    """The rows that hold a cell: not notes, units or the header again."""
    grid = table.body
    keep, is_blank = np.ones(grid.height, dtype=bool), np.zeros(grid.height, dtype=bool)
    for j in columns:
        codes, labels = grid.labels(j)
        keep &= np.array([label != table.header[j] for label in labels], dtype=bool)[codes]
        is_blank |= np.array([not label for label in labels], dtype=bool)[codes]
    for i in np.flatnonzero(keep & is_blank).tolist():
        if NUMBER in map(kind_of, grid.cells(i)[1:]) and not any(map(is_total, grid.row(i))):
            raise InputError(f"row {grid.lines[i]} lacks a label: fill it in, or delete the row")
        keep[i] = False
    if keep.any() and NUMBER not in map(kind_of, grid.cells(first := int(keep.argmax()))):
        keep[first] = grid.row(first)[columns[0]] in grid.column(columns[0])[first + 1 :]
    if not keep.any():
        raise InputError("it has a header but no rows of contacts: check the file")
    if not keep.all():
        leave_out(reading, f"{(~keep).sum()} rows of totals or notes")
    return replace(table, body=grid.take(keep))


def value_column(table: Table, rest: list[int], columns: Mapping[str, list[str]]) -> int:
    """The column of mean contacts, among the rest. `columns` is the user's argument."""
    if named := [j for name in _VALUES for j in rest if _plain(table.header[j]) == name]:
        return named[0]
    if not rest:
        raise InputError("it has pairs of groups, but no column of contacts: add one")
    sample = table.body.take(_SAMPLE)
    cells = {j: sample.labels(j)[1] for j in rest}
    numeric = [j for j in rest if NUMBER in map(kind_of, cells[j]) and not is_numbering(cells[j])]
    candidates = [j for j in numeric if len(cells[j]) > 1] or numeric
    if len(candidates) != 1:
        names = listing(map(table.name, candidates or rest), 20)
        cause = f"the mean contacts could be in any of the columns {names}"
        raise InputError(f"{cause}: name one, as with " + _with_value(columns, ...))
    return candidates[0]


def _axis(body: Grid, name: str, pair: tuple[int, int]) -> Axis:
    """An axis in our spelling. The two sides may spell an age differently."""
    (who_codes, who), (whom_codes, whom) = (body.labels(j) for j in pair)
    a, b = standard(who, name), standard(whom, name)
    if a.are_ages and b.are_ages and set(a.labels) == set(b.labels):
        both = Spelling(a.labels + b.labels, np.append(a.ranks, b.ranks), True)
    else:
        both = standard(unified(who + whom), name)
    labels = list(dict.fromkeys(both.labels[k] for k in both.order))
    if both.are_ages and (not name or unit_in(name) != "y"):
        name = "age"
    codes = np.array([both.ranks[who_codes], both.ranks[len(who) + whom_codes]])
    return Axis(name or "group", labels, codes)


def as_long(table: Table, pairs: Pairs) -> dict[str, object] | None:
    """The `columns` that add, to some pairs, any other two columns with the same few labels."""
    header, free = table.header, sorted(set(range(table.width)).difference(*pairs))
    cells = {j: table.body.labels(j)[1] for j in free}
    alike: dict[frozenset[str], list[int]] = defaultdict(list)
    for j in free:
        if 1 < len(cells[j]) ** 2 <= table.body.height:
            alike[frozenset(cells[j])].append(j)
    more = []
    for a, b in (x for same in alike.values() for x in zip(same[::2], same[1::2], strict=False)):
        is_swapped = role(header[a])[0] == "contact" or role(header[b])[0] == "participant"
        more.append((b, a) if is_swapped else (a, b))
    if not more:
        return None
    who, whom = map(table.names, zip(*pairs, *more, strict=True))
    columns: dict[str, object] = {"participant": who, "contact": whom}
    rest = set(free).difference(*more)
    is_in_doubt = sum(could_be_values(header[j], cells[j][_SAMPLE]) for j in rest) > 1
    return columns | {"value": ...} if is_in_doubt else columns
