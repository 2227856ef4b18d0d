"""Tables with a number for each group, or for each group and level: propose, assemble, confirm."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._arrays import require_non_negative
from ..._errors import InputError, listing
from ..._labels.age_labels import without_shared_words
from ..._labels.ages import parse_bands
from ..._repairs import message_of
from .. import confirmation
from ..cells.grid import Grid
from ..cells.numbers import NumberError
from ..cells.selection import find_columns
from ..confirmation import Choice
from ..groups import order_for
from ..header import find_table, heads_groups
from ..names import is_numbering, is_sex, stacked, standard
from ..reading import LayoutError, Reading, assign, passing
from ..totals import Pick, counted_once, without_everyone, without_total_rows
from .across import groups_across, propose_across
from .choices import Added, doubt_repeated_denominator, head_count_choices, with_ages_settled
from .down import propose_down
from .proposal import (
    Chosen,
    Proposal,
    Request,
    in_our_spelling,
    pivoted,
    summed_over_last_axis,
)


class GroupTable(NamedTuple):
    """`values` has a column for each level, or only one. The rest is evidence of their scale.

    `whole` is 100 if the cells are marked as percent, and 1 if they have been divided already.
    """

    values: pd.DataFrame
    pick: Pick
    captions: list[str]
    titles: list[str]
    whole: float | None


def read_group_table(grid: Grid, request: Request, reading: Reading) -> GroupTable:
    """Find the groups, the levels and the numbers, which are finite and not negative."""
    places = {role: find_columns(grid, names, "columns") for role, names in request.columns.items()}
    if request.sum_over:
        places["sum"] = find_columns(grid, request.sum_over, "sum_over")
    chosen = {role: [j for _, j in cells] for role, cells in places.items()}
    top, style = grid.row(0), request.style
    is_top_named = any(i == 0 and top[j].isdecimal() for i, j in chain(*places.values()))
    table = find_table(
        grid, lambda row, kind: (is_top_named and row == top) or heads_groups(row, kind)
    )
    if groups := groups_across(table, chosen, style, reading):
        proposal = propose_across(table, chosen, style, reading, groups)
    else:
        proposal = propose_down(table, chosen, style, reading)
    with _advising_other_cells(proposal, request, chosen):
        frame, choices = _assembled(proposal, request, chosen, reading)
        frame, age_choices = _labelled(frame, proposal, request, chosen)
        _require_numbers(frame, request.kind)
    columns = proposal.values.columns
    named_cells = [
        i is None or grid.row(i)[j] in table.header[j] for i, j in places.get("value", [])
    ]
    choices += age_choices + confirmation.header_row(
        table, columns, min(named_cells, default=False)
    )
    table.account_for_the_rest(reading, columns, request.style)
    named = {role: table.names(chosen[role]) for role in request.columns}
    confirmation.confirm(choices, reading, named)
    whole = None
    if proposal.values.denominator is not None:
        whole = 1.0
    elif not style.counts and any(map(table.is_marked_percent, columns)):
        whole = 100.0
    return GroupTable(
        frame, partial(_with_denominator, proposal), table.captions(columns), table.titles(), whole
    )


def _require_numbers(frame: pd.DataFrame, kind: str) -> None:
    if frame.empty:
        raise LayoutError(f"it has no {kind} by group: check the file")
    try:
        require_non_negative(frame.to_numpy(), kind, lambda i, j: place_in(frame, i, j))
    except InputError as error:
        raise NumberError(str(error)) from None


@contextmanager
def _advising_other_cells(proposal: Proposal, request: Request, chosen: Chosen) -> Iterator[None]:
    """To the error for a bad cell, add how to read the table without its column, or its row."""
    try:
        yield
    except NumberError as error:
        table, columns, message = proposal.table, proposal.values.columns, message_of(error)
        numbers = table.probe(columns, request.style)
        is_good = np.isfinite(numbers) & (numbers >= 0)
        if proposal.levels and is_good.all():
            # Whole rows are absent, so the columns of labels are seldom all meant as levels.
            labels = {table.name(j): table.body.labels(j)[1] for j in proposal.levels}
            several = message_of(stacked(labels, "tables, and some lack numbers"))
            summing = "; or add up counts with " + passing(sum_over=list(labels))
            raise InputError(message + ". Or " + several + summing) from None
        good = list(compress(columns, np.ravel(is_good.all(axis=0))))
        are_sexes = any(is_sex(table.header[j]) for j in columns if j not in good)
        if proposal.groups and 0 < len(good) < len(columns) and not are_sexes:
            roles = {role: table.names(chosen[role]) for role in request.columns}
            roles["value"] = table.names(good if request.style.counts else good[-1:])
            message += ". If its column is not wanted, choose among " + listing(
                map(table.name, columns)
            )
            message += ", as with " + passing(columns=roles)
        if 0 < is_good.all(axis=1).sum() < len(is_good):
            message += ". If its row is no group, list the others with " + passing(where=...)
        raise InputError(message) from None


def _with_denominator(proposal: Proposal, levels: Sequence[object]) -> Mapping[str, object]:
    """The arguments that keep some levels. Once a value is named, its denominator must be too."""
    arguments, denominator = proposal.pick(levels), proposal.values.denominator
    if denominator is None or not isinstance(columns := arguments.get("columns"), Mapping):
        return arguments
    return {"columns": {**columns, "denominator": proposal.table.name(denominator)}}


def place_in(frame: pd.DataFrame, i: int, j: int) -> str:
    """Name an entry, for an error."""
    level = f", level {frame.columns.tolist()[j]!r}," if frame.shape[1] > 1 else ""
    return f" of {frame.index.tolist()[i]!r}{level}"


def _assembled(
    proposal: Proposal, request: Request, chosen: Chosen, reading: Reading
) -> tuple[pd.DataFrame, list[Choice]]:
    """The numbers by group and level, and the choices that they rest on."""
    values, counts = proposal.values, request.style.counts
    table = proposal.table.without_totals(proposal.levels + proposal.summed, reading)
    labelling = proposal.groups + proposal.levels + proposal.summed
    if counts and labelling:  # to the left of the last, a blank is a merged cell
        table = table.without_blank_total(max(labelling), values.columns[0], request.style, reading)
    style = request.style._replace(counts=counts or values.denominator is not None)
    if proposal.summed and not style.counts:
        raise InputError("shares cannot be added up: sum_over needs counts and their denominator")
    sum_support: dict[int, str | None] = {}

    def frame_of(columns: list[int]) -> pd.DataFrame:
        frame = proposal.numbers(table, columns, style)
        for j in reversed(proposal.summed):
            frame, support = summed_over_last_axis(frame, reading)
            sum_support.setdefault(j, support)
        return pivoted(frame, counts, reading) if proposal.levels and frame.shape[1] == 1 else frame

    frame = frame_of(values.columns)
    axes = len(proposal.groups) + len(proposal.levels) if proposal.groups else 2
    in_rows = bool(proposal.levels) and frame.index.nlevels < axes
    support, stated = None, None
    if values.total is not None and not proposal.levels:
        stated = frame_of([values.total]).iloc[:, 0]
    if values.denominator is not None:
        assign(reading, "denominator", [table.name(values.denominator)])
        reading.scale = f"counts out of {table.name(values.denominator)!r}"
        doubt_repeated_denominator(replace(proposal, table=table), style, reading)
        with np.errstate(all="ignore"):
            frame = frame / frame_of([values.denominator]).to_numpy()
    elif "value" in chosen and not in_rows and not proposal.levels_within_labels:
        support = "they were named"
    elif counts and frame.shape[1] > 1:
        frame, support = counted_once(frame, stated, proposal.pick, reading)
    elif frame.shape[1] > 2:
        frame = without_everyone(frame, reading)
    added = Added(frame, in_rows, support, stated, sum_support)
    if frame.index.get_level_values(0).inferred_type == "string":
        frame = without_total_rows(frame, counts, reading)
    return frame, head_count_choices(
        frame, added, proposal, request, chosen, reading
    ) if counts else []


def _labelled(
    frame: pd.DataFrame, proposal: Proposal, request: Request, chosen: Chosen
) -> tuple[pd.DataFrame, list[Choice]]:
    """The frame under our labels or the user's, and the choice to read any numbers as ages."""
    table, choices = proposal.table, list[Choice]()
    if proposal.levels_within_labels:
        frame = frame.set_axis(without_shared_words(frame.columns.tolist()), axis=1)
    elif not any(table.header) and frame.columns.inferred_type == "integer":
        frame = frame.set_axis(pd.RangeIndex(frame.shape[1]), axis=1)
    labels = frame.index.unique(0).tolist()
    if isinstance(labels[0] if labels else None, str):
        headers = [table.header[j] for j in proposal.groups] or [""]
        spelt = standard(labels, headers[0])
        if spelt.are_ages and request.groups is None:
            frame, choices = with_ages_settled(frame, headers[0], proposal, request, chosen)
        frame = in_our_spelling(frame, headers + [table.header[j] for j in proposal.levels])
        if request.groups is not None and (is_numbering(labels) or "".join(labels).isdecimal()):
            frame = frame.rename(index=dict(zip(spelt.labels, labels, strict=True)), level=0)
    elif frame.index.nlevels == 1:
        frame = frame.reset_index(drop=True)
    return frame if request.groups is None else _regrouped(frame, request.groups), choices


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
