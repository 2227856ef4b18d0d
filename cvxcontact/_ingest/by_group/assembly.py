"""Reading a number for each group, or for each group and level: lay out, assemble, confirm."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain, compress

import numpy as np
import pandas as pd

from ..._arrays import as_number, require_non_negative
from ..._errors import InputError, listing
from ..._labels.age_labels import without_shared_words
from ..._labels.ages import even_ages, names_age, parse_bands, spelt_bands
from ..._labels.labels import folded, from_columns
from ..._repairs import message_of, repair
from .. import confirmation, names
from ..cells.grid import Grid
from ..cells.numbers import NumberError, Style
from ..cells.selection import find_columns
from ..confirmation import Choice
from ..groups import given_groups, order_for
from ..header import find_table, heads_groups
from ..reading import LayoutError, Reading, assume, passing
from ..sums import NAMED, adds_up
from ..totals import counted_once, without_everyone, without_total_rows
from .down_or_across import Across, Down
from .layout import Layout, Request
from .prevalence import as_shares, divided, place_in


def read_by_group(grid: Grid, request: Request, reading: Reading) -> pd.Series | pd.DataFrame:
    """Numbers that are finite and not negative: a Series, or a column for each level."""
    layout, choices = _laid_out(grid, request, reading)
    try:
        frame = _without_totals(layout, request, choices)
        frame = _labelled(frame, layout, request, choices)
        if frame.empty:
            raise LayoutError(f"it has no {request.kind} by group: check the file")
    except NumberError as error:
        raise _with_other_cells(error, layout) from None
    try:
        require_non_negative(frame.to_numpy(), request.kind, lambda i, j: place_in(frame, i, j))
    except InputError as error:
        raise _with_other_cells(error, layout) from None
    layout.table.account_for_the_rest(reading, layout.values.columns, layout.style)
    confirmation.confirm(choices, reading, layout.named())
    if request.kind == "prevalence":
        frame = as_shares(frame, layout, request)
    return frame.iloc[:, 0].rename(request.kind) if frame.shape[1] == 1 else frame


def _laid_out(grid: Grid, request: Request, reading: Reading) -> tuple[Layout, list[Choice]]:
    """The role of each column, and the choice of a header."""
    kind, roles = request.kind, ["group", "level", "value"]
    roles += ["denominator"] if kind == "prevalence" else []
    columns = names.checked_columns(request.columns, roles)
    places = {role: find_columns(grid, x, "columns") for role, x in columns.items()}
    if request.sum_over not in (None, ""):
        summed = names.checked_columns({"sum": request.sum_over}, ["sum"])["sum"]
        places["sum"] = find_columns(grid, summed, "sum_over")
    chosen = {role: [j for _, j in cells] for role, cells in places.items()}
    top = grid.row(0)
    is_top_named = any(i == 0 and top[j].isdecimal() for i, j in chain(*places.values()))
    table = find_table(
        grid, lambda row, kinds: (is_top_named and row == top) or heads_groups(row, kinds)
    )
    scaled = kind == "activity" or request.percent is not None
    style = Style(request.decimal, counts=kind == "population", scaled=scaled)
    across = Across(table, chosen, style, reading)
    layout = across if across.find_groups() else Down(table, chosen, style, reading)
    layout.find_roles()
    named = [i is None or grid.row(i)[j] in table.header[j] for i, j in places.get("value", [])]
    return layout, confirmation.header_row(table, layout.values.columns, min(named, default=False))


def _with_other_cells(error: InputError, layout: Layout) -> InputError:
    """To the error for a bad cell, add how to read the table without its column, or its row."""
    table, columns, message = layout.table, layout.values.columns, message_of(error)
    numbers = table.probe(columns, layout.style)
    is_good = np.isfinite(numbers) & (numbers >= 0)
    if layout.levels and is_good.all():
        # Whole rows are absent, so the columns of labels are seldom all meant as levels.
        labels = {table.name(j): table.body.labels(j)[1] for j in layout.levels}
        message += ". Or " + message_of(names.stacked(labels, "tables, and some lack numbers"))
        message += "; or add up counts with " + passing(sum_over=list(labels))
    good = list(compress(columns, np.ravel(is_good.all(axis=0))))
    are_sexes = any(names.is_sex(table.header[j]) for j in columns if j not in good)
    if layout.groups and 0 < len(good) < len(columns) and not are_sexes:
        roles = layout.named() | {"value": table.names(good if layout.style.counts else good[-1:])}
        message += (
            f". If its column is not wanted, choose among {listing(map(table.name, columns))}"
        )
        message += ", as with " + passing(columns=roles)
    if 0 < is_good.all(axis=1).sum() < len(is_good):
        message += ". If its row is no group, list the others with " + passing(where=...)
    return InputError(message)


def _without_totals(layout: Layout, request: Request, choices: list[Choice]) -> pd.DataFrame:
    """The numbers by group and level. Adds the choices that head counts rest on."""
    values, counts, reading = layout.values, layout.style.counts, layout.reading
    if layout.summed and not counts and values.denominator is None:
        raise InputError("shares cannot be added up: sum_over needs counts and their denominator")
    whole = layout.frame(values.columns)
    axes = len(layout.groups) + len(layout.levels) if layout.groups else 2
    in_rows = bool(layout.levels) and whole.index.nlevels < axes
    are_named = "value" in layout.chosen and not in_rows and not layout.levels_within_labels
    support = stated = None
    if values.denominator is not None:
        whole = divided(whole, values.denominator, layout)
    elif counts and whole.shape[1] > 1 and not are_named:
        if values.total is not None and not layout.levels:
            stated = layout.frame([values.total]).iloc[:, 0]
        whole, support = counted_once(whole, stated, layout.pick, reading)
    elif whole.shape[1] > 2 and not are_named:
        whole = without_everyone(whole, reading)
    has_labels = whole.index.get_level_values(0).inferred_type == "string"
    frame = without_total_rows(whole, counts, reading) if has_labels else whole
    if not counts:
        return frame
    people, sums = float(np.nansum(frame.to_numpy())), []
    for j in layout.summed:
        choice = confirmation.added_rows(repr(layout.table.name(j)), people, layout.sum_support[j])
        sums.append(_checked(choice, j, whole, in_rows, layout, request))
    if frame.shape[1] > 1:
        choice = _choice_of_levels(frame, support, in_rows, layout)
        if stated is not None and support is None:
            choice = choice._replace(against=f"they do not add up to {stated.name!r}")
        elif in_rows:
            choice = _checked(choice, layout.levels[-1], whole, in_rows, layout, request)
        sums.append(choice)
    elif outlier := confirmation.count_among_shares(frame.to_numpy()[:, 0]):
        assume(reading, outlier)
    choices += sums if request.total is None else _confirmed_by(request.total, people, sums)
    return frame


def _choice_of_levels(
    frame: pd.DataFrame, support: str | None, in_rows: bool, layout: Layout
) -> Choice:
    arguments, heading, role = layout.pick(frame.columns.tolist()), "", "value"
    if in_rows:
        arguments = {"columns": {"level": layout.table.names(layout.levels)}}
        heading, role = layout.table.header[layout.values.columns[0]], "level"
    if layout.levels_within_labels:
        arguments = {"total": round(np.nansum(frame.to_numpy()))}
    support = support or ("they were named" if role in layout.chosen else None)
    return confirmation.levels(frame, support, arguments, heading)


def _confirmed_by(total: float, people: float, choices: list[Choice]) -> list[Choice]:
    """The choices to add up levels and regions, once the user's total bears them out."""
    total = as_number(total, "total", positive=True)
    if abs(people - total) > NAMED * total:
        given = repair("total", total, text=f"total={total:,.10g}")
        advice = ": check its units, and that no level or region contains another"
        raise InputError(f"it adds up to {people:,.10g}, and not to " + given + advice)
    return [choice._replace(support="total= says so", against=None) for choice in choices]


def _checked(
    choice: Choice, j: int, frame: pd.DataFrame, in_rows: bool, layout: Layout, request: Request
) -> Choice:
    """A choice to add up the labels of a column, in the light of `where` and of a total's rows."""
    table, picked = layout.table, request.where if isinstance(request.where, Mapping) else {}
    is_listed = folded(table.name(j)) in map(folded, picked)
    if is_listed:
        choice = choice._replace(support=choice.support or "where= lists them")
    codes, labels = table.body.labels(j)
    totals = list(filter(names.is_total, labels))
    others = [k for k in layout.levels + layout.summed if k != j]
    if len(totals) != 1 or len(labels) == 1 or len(others) > 1:
        return choice
    rows = table.with_rows(codes == labels.index(totals[0])).without_totals(others, Reading(""))
    try:
        stated = layout.numbers(rows, layout.values.columns)
    except InputError:  # a total's own cells are not needed
        return choice
    stated = stated if in_rows or stated.shape[1] == 1 else stated[frame.columns]
    wholes, parts = (
        x.sum(axis=1, min_count=1).groupby(level=0).sum(min_count=1) for x in (stated, frame)
    )
    if (wholes := wholes.reindex(parts.index).dropna()).empty:
        return choice
    if adds_up(np.array([wholes.sum()]), np.array([[parts.loc[wholes.index].sum()]]), NAMED):
        return choice._replace(support=f"they add up to {totals[0]!r}", against=None)
    return choice if is_listed else choice._replace(against=f"they do not add up to {totals[0]!r}")


def _labelled(
    frame: pd.DataFrame, layout: Layout, request: Request, choices: list[Choice]
) -> pd.DataFrame:
    """The frame under our labels or the user's. Adds the choice to read any numbers as ages."""
    header, labels = layout.table.header, frame.index.unique(0).tolist()
    if layout.levels_within_labels:
        frame = frame.set_axis(without_shared_words(frame.columns.tolist()), axis=1)
    elif not any(header) and frame.columns.inferred_type == "integer":
        frame = frame.set_axis(pd.RangeIndex(frame.shape[1]), axis=1)
    if labels and isinstance(labels[0], str):
        headers = [header[j] for j in layout.groups] or [""]
        spelt = names.standard(labels, headers[0])
        if spelt.are_ages and request.groups is None:
            frame = _with_ages_settled(frame, headers[0], layout, request.open_ended, choices)
        frame = _in_our_spelling(frame, headers + [header[j] for j in layout.levels])
        are_numbers = names.is_numbering(labels) or "".join(labels).isdecimal()
        if request.groups is not None and are_numbers:
            frame = frame.rename(index=dict(zip(spelt.labels, labels, strict=True)), level=0)
    elif frame.index.nlevels == 1:
        frame = frame.reset_index(drop=True)
    return frame if request.groups is None else _regrouped(frame, given_groups(request.groups))


def _with_ages_settled(
    frame: pd.DataFrame, name: str, layout: Layout, open_ended: bool | None, choices: list[Choice]
) -> pd.DataFrame:
    """Close lone ages if the user says so. Else add the choices that they are ages, and run on."""
    labels = frame.index.unique(0).tolist()
    ages = even_ages(labels, name)
    if open_ended is not None and not open_ended:
        if ages is None:
            cause = passing(open_ended=False) + " is for lone ages that rise evenly"
            raise InputError(cause + ": leave it out, or give the bands as " + repair("groups"))
        return frame.rename(index=dict(zip(labels, spelt_bands(ages.narrow), strict=True)), level=0)
    role = "group" if layout.groups else "value"
    arguments = {"columns": {role: layout.table.names(layout.groups or layout.values.columns)}}
    is_named = role in layout.chosen or bool(open_ended)
    choices += confirmation.numbers_as_ages(labels, name, arguments, is_named)
    if open_ended is None and ages and ages.doubt:
        sums = frame.sum(axis=1).groupby(level=0, sort=False).sum()
        people = sums.to_numpy() if layout.style.counts else None
        answers = {"open_ended": True}, {"open_ended": False}
        choices.append(confirmation.ages_run_on(ages, people, *answers))
    return frame


def _in_our_spelling(frame: pd.DataFrame, headers: list[str]) -> pd.DataFrame:
    """Ages written as `0-4` and `75+`, and in their order."""
    old, headers = frame.index, headers[: frame.index.nlevels]
    axes = [names.standard(old.get_level_values(k), x, level=k > 0) for k, x in enumerate(headers)]
    headers = [names.role(name)[1] if names_age(name) else name for name in headers]
    if axes[0].are_ages:
        headers[0] = "age"
    distinct = len(set(headers)) == len(headers)
    index = from_columns([x.labels for x in axes], [x if x and distinct else None for x in headers])
    return frame.set_axis(index).iloc[np.lexsort([axis.ranks for axis in reversed(axes)])]


def _regrouped(frame: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    """The frame with the user's labels for its rows, or else for the first of their axes."""
    name = "age" if parse_bands(labels, lone_numbers=False) else None
    if len(labels) == len(frame):
        frame = frame.iloc[order_for(labels, frame.index.tolist())]
        return frame.set_axis(labels.rename(name) if labels.nlevels == 1 else labels)
    old = frame.index.unique(0)
    old = old[order_for(labels, old.tolist())]
    frame = frame.loc[old].rename(index=dict(zip(old, labels, strict=True)), level=0)
    return frame.rename_axis([name, *frame.index.names[1:]])
