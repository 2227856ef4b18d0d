"""Long tables, with a row for each pair of strata."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ..._errors import InputError, listing
from ..._labels.ages import parse_bands, unit_in
from ..cells.grid import TOP, Grid
from ..cells.numbers import NUMBER, Style, kind_of
from ..cells.selection import find_columns
from ..names import (
    Spelling,
    is_key,
    is_numbering,
    is_total,
    role,
    standard,
    unified,
    words,
)
from ..reading import Reading, assign, leave_out, passing
from ..table import could_be_values
from .file_matrix import Axis, FileMatrix, assemble, refuse_repeated_pairs

Pairs = list[tuple[str, tuple[int, int]]]
"""Each axis's name, and its columns for the participant and for the contact."""

ROLES = ("participant", "contact", "value", "population")
_VALUES = ("contacts", "mean_number_contacts", "mean_contacts", "value", "mean", "contact_rate")


def read_long(
    grid: Grid, columns: Mapping[str, list[str]], style: Style, reading: Reading
) -> FileMatrix | None:
    """The matrix in a long table, or None if the file has no such header."""
    chosen, rows = {}, []
    for key, names in columns.items():
        places = find_columns(grid, names, "columns")
        chosen[key] = [j for _, j in places]
        rows += [i for i, _ in places if i is not None]
    for top in rows or range(min(TOP, grid.height)):
        if pairs := _pairs(header := grid.row(top), chosen):
            start = top + 1
            if columns and not rows and NUMBER in map(kind_of, header):  # the file has no header
                start, header = top, [""] * grid.width
            body = _body(grid.take(slice(start, None)), header, pairs)
            if skipped := grid.height - start - body.height:
                leave_out(reading, f"{skipped} rows of totals or notes")
            return _matrix(body, header, pairs, chosen, columns, style, reading)
    if columns:
        raise InputError(
            "columns must name as many 'participant' as 'contact' columns, as in "
            + passing(columns={"participant": ..., "contact": ..., "value": ...})
        )
    return None


def _matrix(
    body: Grid,
    header: list[str],
    pairs: Pairs,
    chosen: Mapping[str, list[int]],
    columns: Mapping[str, list[str]],
    style: Style,
    reading: Reading,
) -> FileMatrix:
    axes = _axes(body, header, pairs)
    who, whom = zip(*(pair for _, pair in pairs), strict=True)
    rest = sorted(set(range(body.width)).difference(who, whom))
    people = chosen.get("population") or [j for j in rest if _names_population(header[j])]
    rest = sorted(set(rest).difference(people, chosen.get("value", [])))
    names = [name or j for j, name in enumerate(header)]
    refuse_repeated_pairs(
        body, axes, {names[j]: j for j in rest if _could_be_key(body, header[j], j)}
    )
    value = (chosen.get("value") or [value_column(body, header, rest, columns)])[0]
    reading.layout = "long, with a row for each pair"
    for its_role, places in (
        ("group", sorted(who + whom)),
        ("value", [value]),
        ("denominator", people),
    ):
        assign(reading, its_role, map(names.__getitem__, places))
    _account_for_the_rest(body, header, rest, value, columns, reading)
    matrix = assemble(body, axes, value, people[0] if people else None, style)
    if parse_bands(axes[0].labels, lone_numbers=False):
        matrix = matrix._replace(age_labels=body.labels(who[0])[1], age_name=header[who[0]])
    who_names, whom_names = (listing(map(names.__getitem__, side)) for side in (who, whom))
    return matrix._replace(reason=f"participants are {who_names}, and contacts {whom_names}")


def _axes(body: Grid, header: list[str], pairs: Pairs) -> list[Axis]:
    axes = [_axis(body, name, pair) for name, pair in pairs]
    if len({axis.name for axis in axes}) < len(axes):
        axes = [_axis(body, name or _shared_name(header, pair), pair) for name, pair in pairs]
    has_repeats = body.height > math.prod(len(axis.labels) for axis in axes) ** 2
    if has_repeats and (more := as_long(body, header, pairs)):
        raise InputError(
            "it has further pairs of columns: name all axes, as with " + passing(columns=more)
        )
    return axes


def _names_population(name: str) -> bool:
    side, axis = role(name)
    return axis in ("population", "pop") and side != "contact"


def _account_for_the_rest(
    body: Grid,
    header: list[str],
    rest: list[int],
    value: int,
    columns: Mapping[str, list[str]],
    reading: Reading,
) -> None:
    """Give a role to the other columns, and warn of any that could as well be the contacts."""
    sample = body.take(slice(1000))
    for j in (j for j in rest if j != value):
        name = header[j] or j
        if is_key(header[j]):
            assign(reading, "key", [name])
        elif "value" in columns or not could_be_values(header[j], sample.labels(j)[1]):
            assign(reading, "note", [name])
        else:
            assign(reading, "unknown", [name])
            doubt = f"the contacts were taken from {header[value]!r}. If so, pass "
            leave_out(
                reading, f"the numbers in {name!r}", doubt + _with_value(columns, header[value])
            )


def _with_value(columns: Mapping[str, list[str]], value: object) -> str:
    """The user's `columns` with a 'value' added, as it would be typed."""
    given = {key: names[0] if len(names) == 1 else names for key, names in columns.items()}
    return passing(columns={**given, "value": value})


def _shared_name(header: list[str], pair: tuple[int, int]) -> str:
    """What an axis's two columns have in common, as p_wealth and c_wealth do."""
    participant, contact = (words(header[j]) for j in pair)
    return role("_".join(word for word in participant if word in contact))[1] or header[pair[0]]


def _could_be_key(body: Grid, name: str, j: int) -> bool:
    """Whether a column could tell stacked matrices apart. A measurement cannot."""
    labels = body.take(slice(1000)).labels(j)[1]
    coded = all(kind_of(label) != NUMBER or label.isdecimal() for label in labels)
    return is_key(name) or (
        coded and _plain(name) not in _VALUES and not (len(labels) > 3 and is_numbering(labels))
    )


def _plain(name: str) -> str:
    return "_".join(word for word in words(name) if word != "of")


def _pairs(header: list[str], chosen: Mapping[str, list[int]]) -> Pairs:
    """The axes that the user has named, or else that the header does."""
    roles = [role(name) for name in header]
    if "participant" in chosen or "contact" in chosen:
        who, whom = chosen.get("participant", []), chosen.get("contact", [])
        pairs = zip(who, whom, strict=True) if len(who) == len(whom) else ()
        return [(roles[a][1] if roles[a][1] == roles[b][1] else "", (a, b)) for a, b in pairs]
    axes = []
    for b, (side, axis) in enumerate(roles):
        partners = [(who, axis) for who in ("participant", None) if (who, axis) in roles]
        if side == "contact" and partners and (axis or partners[0][0]):
            axes.append((axis, (roles.index(partners[0]), b)))
    return [(axis, pair) for axis, pair in axes if axis not in ("population", "pop")]


def _body(grid: Grid, header: list[str], pairs: Pairs) -> Grid:
    """The rows that hold a cell: not totals, notes or the header again."""
    keep, blanks = np.ones(grid.height, dtype=bool), np.zeros(grid.height, dtype=int)
    for j in (j for _, pair in pairs for j in pair):
        codes, labels = grid.labels(j)
        keep &= np.array([not is_total(x) and x != header[j] for x in labels], dtype=bool)[codes]
        blanks += np.array([not label for label in labels], dtype=bool)[codes]
    for i in np.flatnonzero(keep & (blanks > 0)).tolist():
        if NUMBER in map(kind_of, grid.cells(i)[1:]) and not any(map(is_total, grid.row(i))):
            raise InputError(f"row {grid.lines[i]} lacks a label: fill it in, or delete the row")
        keep[i] = False
    if keep.any() and NUMBER not in map(kind_of, grid.cells(first := int(keep.argmax()))):
        keep[first] = grid.row(first)[pairs[0][1][0]] in grid.column(pairs[0][1][0])[first + 1 :]
    if not keep.any():
        raise InputError("it has a header but no rows of contacts: check the file")
    return grid.take(keep)


def value_column(
    body: Grid, header: list[str], rest: list[int], columns: Mapping[str, list[str]]
) -> int:
    """The column of mean contacts, among the rest. `columns` is the user's argument."""
    for name in _VALUES:
        for j in rest:
            if _plain(header[j]) == name:
                return j
    sample = body.take(slice(1000))
    candidates = [
        j
        for j in rest
        if NUMBER in map(kind_of, labels := sample.labels(j)[1]) and not is_numbering(labels)
    ]
    candidates = [j for j in candidates if len(sample.labels(j)[1]) > 1] or candidates
    if len(candidates) != 1:
        if not rest:
            raise InputError("it has pairs of groups, but no column of contacts: add one")
        names = listing((header[j] for j in candidates or rest), 20)
        raise InputError(
            f"the mean contacts could be in any of the columns {names}: name one, as with "
            + _with_value(columns, ...)
        )
    return candidates[0]


def _axis(body: Grid, name: str, pair: tuple[int, int]) -> Axis:
    """An axis in our spelling. The two sides may spell an age differently."""
    (who_codes, who), (whom_codes, whom) = (body.labels(j) for j in pair)
    sides = standard(who, name), standard(whom, name)
    agree = sides[0].are_ages and sides[1].are_ages and set(sides[0].labels) == set(sides[1].labels)
    if agree:
        both = Spelling(
            sides[0].labels + sides[1].labels, np.append(sides[0].ranks, sides[1].ranks), True
        )
    else:
        both = standard(unified(who + whom), name)
    labels = list(dict.fromkeys(both.labels[k] for k in both.order))
    if both.are_ages and (not name or unit_in(name) != "y"):
        name = "age"
    codes = np.array([both.ranks[who_codes], both.ranks[len(who) + whom_codes]])
    return Axis(name or "group", labels, codes)


def as_long(body: Grid, header: list[str], pairs: Pairs) -> dict[str, object] | None:
    """The `columns` that add, to some pairs, any other two columns with the same few labels."""
    free = sorted(set(range(body.width)).difference(*(pair for _, pair in pairs)))
    alike: dict[frozenset[str], list[int]] = defaultdict(list)
    for j in free:
        if 1 < len(labels := body.labels(j)[1]) ** 2 <= body.height:
            alike[frozenset(labels)].append(j)
    more = [
        (a, b)
        for columns in alike.values()
        for a, b in zip(columns[::2], columns[1::2], strict=False)
    ]
    more = [
        (b, a)
        if "contact" in role(header[a])[:1] or "participant" in role(header[b])[:1]
        else (a, b)
        for a, b in more
    ]
    if not more:
        return None
    sides = zip(*(pair for _, pair in pairs), *more, strict=True)
    who, whom = ([header[j] or int(body.columns[j]) - 1 for j in side] for side in sides)
    columns = {"participant": who, "contact": whom}
    rest = set(free).difference(*more)
    is_in_doubt = sum(could_be_values(header[j], body.labels(j)[1][:1000]) for j in rest) > 1
    named = {side: names[0] if len(names) == 1 else names for side, names in columns.items()}
    return {**named, "value": ...} if is_in_doubt else dict(named)
