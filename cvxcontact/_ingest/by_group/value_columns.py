"""Which columns of numbers are the values, and what each of the others is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._errors import InputError, listing
from ..cells.numbers import Style
from ..names import (
    COUNTS,
    SHARES,
    dates_in,
    is_sex,
    is_statistic,
    is_third_sex,
    is_total,
    names_share,
    names_summary,
    role,
    says_only,
    words,
)
from ..reading import LayoutError, Reading, assign, assume, leave_out, passing
from ..sums import NAMED, SEARCHED
from ..table import Table

_DENOMINATORS = COUNTS - {"count", "counts", "number"}
_DENOMINATORS |= {"total", "denominator", "denom", "eligible", "base"}
_DENOMINATORS |= {"tested", "sample", "sampled", "respondents", "participants", "surveyed"}
_EVENTS = {"cases", "deaths", "doses", "dose", "births", "tests", "admissions", "infections"}
_NOT_PEOPLE = {"households", "dwellings", "families", "births", "deaths", "km2", "hectares"}


class Values(NamedTuple):
    """The columns of values, the one that they are a part of, and the one named as their total."""

    columns: list[int]
    denominator: int | None = None
    total: int | None = None


def choose_values(table: Table, numeric: Sequence[int], style: Style, reading: Reading) -> Values:
    """Give every column of numbers a role. `style.counts` says that head counts are wanted."""
    header = table.header
    measured = [j for j in numeric if not table.is_beside(j)]
    rest = [j for j in measured if not _describes_another(header[j])] or measured or list(numeric)
    if not rest:
        raise LayoutError("it has no column of numbers: check the file, and its separator")
    assign(reading, "note", (table.name(j) for j in numeric if j not in rest))
    shares = [j for j in rest if names_share(header[j])]
    choose = _head_counts if style.counts else _shares
    values = choose(table, rest, shares, style, reading)
    if len(dates := {dates_in(header[j]) for j in values.columns}) > 1:
        latest = [j for j in values.columns if dates_in(header[j]) == max(dates)]
        reason = " (they differ by a date, so they are not levels)"
        raise _in_doubt(table, values.columns, latest, reason)
    unused = set(rest).difference(values.columns, [values.denominator, values.total])
    if unknown := [name for name in map(table.name, sorted(unused)) if name not in reading.roles]:
        assign(reading, "unknown", unknown)
        taken = listing(map(table.name, values.columns))
        doubt = f"the values were taken from {taken}. If so, pass " + _naming(table, values.columns)
        leave_out(reading, f"the numbers in {listing(unknown)}", doubt)
    return values


def _describes_another(name: str) -> bool:
    is_mean_age = names_summary(name) and "age" in words(name)
    return is_statistic(name) or is_mean_age or role(name)[1].partition("_")[0] == "age"


def _head_counts(
    table: Table, rest: list[int], shares: list[int], style: Style, reading: Reading
) -> Values:
    header = table.header
    grand_totals = _grand_totals(table, rest, shares, style)
    assign(reading, "total", map(table.name, grand_totals))
    rest = [j for j in rest if j not in grand_totals]
    counts = [j for j in rest if j not in shares or _is_share_of_people(header[j])]
    if not counts:
        return _levels(table, rest, [], style, reading)
    assign(reading, "note", (table.name(j) for j in rest if j not in counts))
    named = _named_by(COUNTS | {"value"}, table, counts)
    if len(named) == 1 and any(_EVENTS & set(words(header[j])) for j in counts):
        return Values(named)
    return _levels(table, _of_people(table, counts, style), named, style, reading)


def _grand_totals(table: Table, columns: list[int], shares: list[int], style: Style) -> list[int]:
    """The columns that give the sum over all groups in every row."""
    constant = [j for j in columns if len(table.body.labels(j)[1]) == 1]
    if table.body.height == 1 or len(constant) in (0, len(columns)):
        return []
    sums = {j: np.nansum(table.probe([j], style)) for j in columns if j not in constant}
    has_shares = any(
        abs(sums[j] / whole - 1) < NAMED for j in sums if j in shares for whole in (1, 100)
    )
    return [
        j
        for j in constant
        if has_shares
        or np.isclose(list(sums.values()), table.probe([j], style)[0, 0], SEARCHED).any()
        or ("total" in words(table.header[j]) and len(columns) == 2)
    ]


def _is_share_of_people(name: str) -> bool:
    """Whether a name is like 'population share', which can stand for head counts."""
    others = set(words(name)) - SHARES
    return bool(others) and others <= COUNTS


def _of_people(table: Table, columns: list[int], style: Style) -> list[int]:
    """Without the columns that count other things, or that stand unexplained beside the sexes."""
    header = table.header
    people = [j for j in columns if not _NOT_PEOPLE & set(words(header[j]))]
    sexes = [j for j in people if is_sex(header[j])]
    if len(sexes) == 2 and len(people) == 3:
        (third,) = (j for j in people if j not in sexes)
        is_sum = table.sums(third, sexes, style, NAMED)
        name = header[third]
        is_known = is_total(name) or is_third_sex(name) or COUNTS & set(words(name))
        if not is_sum and not is_known:
            return sexes
    return people or columns


def _shares(
    table: Table, rest: list[int], shares: list[int], style: Style, reading: Reading
) -> Values:
    marked = [j for j in rest if table.is_marked_percent(j) and not is_total(table.header[j])]
    shares = sorted({*shares, *marked})
    wholes = [j for j in _named_by(_DENOMINATORS, table, rest) if j not in shares]
    others = [j for j in rest if j not in wholes and j not in shares]
    if shares:
        assign(reading, "denominator", map(table.name, wholes))
        counts = [
            j for j in others if len(wholes) == 1 and _is_behind(table, j, wholes[0], shares, style)
        ]
        assign(reading, "note", map(table.name, counts))
        return _levels(table, shares, _named_by(SHARES, table, shares), style, reading)
    if not others and len(wholes) == 2:  # such as n and total
        smaller, larger = sorted(wholes, key=lambda j: np.nansum(table.probe([j], style)))
        others, wholes = [smaller], [larger]
    if len(wholes) == 1 and others and not style.scaled:
        return _out_of(table, others, wholes[0], style._replace(counts=True), reading)
    assign(reading, "denominator", map(table.name, wholes if others else []))
    return _levels(table, others or wholes, _named_by({"value"}, table, others), style, reading)


def _is_behind(table: Table, count: int, whole: int, shares: list[int], style: Style) -> bool:
    """Whether one of the shares was worked out from this count."""
    ratio = table.probe([count], style) / np.maximum(table.probe([whole], style), 1e-300)
    return any(
        np.allclose(scale * ratio, table.probe([j], style), 0.01, scale / 150)
        for j in shares
        for scale in (1, 100)
    )


def _out_of(table: Table, columns: list[int], whole: int, style: Style, reading: Reading) -> Values:
    """Numbers beside a denominator, which are either counts or percent."""
    parts, people = table.probe(columns, style), table.probe([whole], style)
    largest = np.nanmax(parts, initial=0)
    if largest > 100 or table.sums(whole, columns, style, NAMED):
        return Values(columns, whole)
    with np.errstate(all="ignore"):
        share = np.nanmax(parts / people, initial=0)
    is_named = any((COUNTS | _EVENTS) & set(words(table.header[j])) for j in columns)
    is_plain = is_named or np.nanmax(people, initial=0) <= 100
    names, denominator = listing(map(table.name, columns)), table.name(whole)
    if (np.nan_to_num(parts) % 1 == 0).all() and share <= 1 and (is_plain or share >= 0.2):
        if not is_plain:
            advice = "if it is percent, pass " + passing(percent=True)
            assume(reading, f"{names} was read as a count out of {denominator!r}: " + advice)
        return Values(columns, whole)
    if largest > 1:
        roles = {"value": table.names(columns), "denominator": denominator}
        advice = "if it is a count, pass " + passing(columns=roles)
        assume(reading, f"{names} was not divided by {denominator!r}: " + advice)
    assign(reading, "denominator", [denominator])
    return Values(columns)


def _levels(
    table: Table, columns: list[int], named: list[int], style: Style, reading: Reading
) -> Values:
    """The columns of levels, or else the one that is `named` as the value."""
    header = table.header
    if len(columns) == 1:
        return Values(columns)
    totals = [j for j in columns if is_total(header[j])]
    totals = totals if len(totals) < len(columns) else []
    levels = [j for j in columns if j not in named + totals]
    has_names = all(header[j] for j in levels) or not any(header)
    if len(levels) > 1 and has_names:
        is_dated = len({dates_in(header[j]) for j in levels}) > 1
        if not named and (is_dated or not totals):
            return Values(levels)
        whole = (totals + named)[0]
        fits = table.sums(whole, levels, style, NAMED)
        if fits or totals:
            assign(reading, "total", map(table.name, totals + named if fits else totals))
            return Values(levels, total=whole)
    if len(named) == 1 and has_names:
        return Values(named)
    raise _in_doubt(table, columns, (named + totals + columns)[:1], "")


def _named_by(vocabulary: set[str], table: Table, columns: list[int]) -> list[int]:
    """The columns whose names say no more than a word of a vocabulary, and so name no level."""
    if any(words(table.header[j]) == ["y"] for j in columns):
        vocabulary = vocabulary - {"n"}  # it means no
    return [j for j in columns if says_only(table.header[j], vocabulary)]


def _naming(table: Table, columns: list[int]) -> str:
    return passing(columns={"value": table.names(columns)})


def _in_doubt(table: Table, columns: list[int], example: list[int], reason: str) -> InputError:
    names = listing((table.header[j] or table.name(j) for j in columns), 12)
    return InputError(
        f"the values could be in any of the columns {names}{reason}: "
        "name one, or one for each level, as with " + _naming(table, example)
    )
