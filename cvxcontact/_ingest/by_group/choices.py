"""The choices that a table by group rests on, each with what bears it out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._labels.ages import even_ages, spelt_bands
from ..._labels.labels import folded
from ..._repairs import repair
from .. import confirmation
from ..cells.numbers import Style
from ..confirmation import Choice
from ..names import is_date
from ..reading import Reading, assume, passing
from ..sums import NAMED, adds_up
from .proposal import (
    Chosen,
    Proposal,
    Request,
    unstacked,
)


class Added(NamedTuple):
    """How head counts were put together. `frame` still has its rows of totals."""

    frame: pd.DataFrame
    has_levels_in_rows: bool
    level_support: str | None
    stated_total: pd.Series | None
    sum_support: Mapping[int, str | None]


def head_count_choices(
    frame: pd.DataFrame,
    added: Added,
    proposal: Proposal,
    request: Request,
    chosen: Chosen,
    reading: Reading,
) -> list[Choice]:
    """The choices to add up regions, and to count columns as levels."""
    table, people, choices = proposal.table, float(np.nansum(frame.to_numpy())), []
    for j in proposal.summed:
        choice = confirmation.added_rows(repr(table.name(j)), people, added.sum_support[j])
        choices.append(_checked(choice, j, proposal, added, request))
    if frame.shape[1] > 1:
        arguments, heading, role = proposal.pick(frame.columns.tolist()), "", "value"
        if added.has_levels_in_rows:
            arguments = {"columns": {"level": table.names(proposal.levels)}}
            heading, role = table.header[proposal.values.columns[0]], "level"
        if proposal.levels_within_labels:
            arguments = {"total": round(people)}
        support = added.level_support or ("they were named" if role in chosen else None)
        choice = confirmation.levels(frame, support, arguments, heading)
        if added.has_levels_in_rows:
            choice = _checked(choice, proposal.levels[-1], proposal, added, request)
        if added.stated_total is not None and added.level_support is None:
            choice = choice._replace(against=f"they do not add up to {added.stated_total.name!r}")
        choices.append(choice)
    elif outlier := confirmation.count_among_shares(frame.to_numpy()[:, 0]):
        assume(reading, outlier)
    if request.total is None:
        return choices
    if abs(people - request.total) > NAMED * request.total:
        total = repair("total", request.total, text=f"total={request.total:,.10g}")
        advice = ": check its units, and that no level or region contains another"
        raise InputError(f"it adds up to {people:,.10g}, and not to " + total + advice)
    return [choice._replace(support="total= says so", against=None) for choice in choices]


def _checked(choice: Choice, j: int, proposal: Proposal, added: Added, request: Request) -> Choice:
    """A choice to add up the labels of a column, in the light of `where` and of a total's rows."""
    table, frame = proposal.table, added.frame
    is_listed = folded(table.name(j)) in map(folded, request.picked)
    if is_listed:
        choice = choice._replace(support=choice.support or "where= lists them")
    totals = table.rows_of_total(j, [k for k in proposal.levels + proposal.summed if k != j])
    if totals is None or len(proposal.levels + proposal.summed) > 2:
        return choice
    try:
        stated = proposal.numbers(totals, proposal.values.columns, request.style)
    except InputError:  # a total's own cells are not needed
        return choice
    stated = stated if added.has_levels_in_rows or stated.shape[1] == 1 else stated[frame.columns]
    wholes, parts = (
        x.sum(axis=1, min_count=1).groupby(level=0).sum(min_count=1) for x in (stated, frame)
    )
    wholes = wholes.reindex(parts.index).to_numpy()
    name = totals.body.labels(j)[1][0]
    if np.isnan(wholes).all():
        return choice
    if adds_up(np.array([np.nansum(wholes)]), np.array([[parts[~np.isnan(wholes)].sum()]]), NAMED):
        return choice._replace(support=f"they add up to {name!r}", against=None)
    return choice if is_listed else choice._replace(against=f"they do not add up to {name!r}")


def doubt_repeated_denominator(proposal: Proposal, style: Style, reading: Reading) -> None:
    """Weeks have the same people, so that adding up their denominators counts each many times."""
    table, denominator = proposal.table, proposal.values.denominator
    if not proposal.summed or denominator is None:
        return
    j = proposal.summed[-1]
    people = proposal.numbers(table, [denominator], style)
    if people.index.nlevels == 1:
        people = pd.concat({"": people})
    numbers, _, labels = unstacked(people)
    repeats = np.allclose(numbers, numbers[..., :1], rtol=0.01)
    if len(labels) > 1 and (repeats or all(map(is_date, labels))):
        assume(
            reading,
            f"the denominator {table.name(denominator)!r} repeats for each {table.name(j)!r}, and "
            f"was added up too. If these are the same people, multiply the result by "
            f"{len(labels)} or, if the counts are cumulative, take the last with "
            + passing(where={table.name(j): max(labels)})
            + " in place of "
            + repair("sum_over"),
        )


def with_ages_settled(
    frame: pd.DataFrame, name: str, proposal: Proposal, request: Request, chosen: Chosen
) -> tuple[pd.DataFrame, list[Choice]]:
    """The choices to read lone numbers as ages and to let them run on, or what the user says."""
    labels = frame.index.unique(0).tolist()
    role = "group" if proposal.groups else "value"
    arguments = {
        "columns": {role: proposal.table.names(proposal.groups or proposal.values.columns)}
    }
    is_named = role in chosen or request.open_ended is not None
    choices = confirmation.numbers_as_ages(labels, name, arguments, is_named)
    ages = even_ages(labels, name)
    if request.open_ended is False:
        if ages is None:
            cause = passing(open_ended=False) + " is for lone ages that rise evenly"
            raise InputError(cause + ": leave it out, or give the bands as " + repair("groups"))
        choices = []
        frame = frame.rename(
            index=dict(zip(labels, spelt_bands(ages.narrow), strict=True)), level=0
        )
    elif request.open_ended is None and ages and ages.doubt:
        people = frame.sum(axis=1).groupby(level=0, sort=False).sum().to_numpy()
        answers = {"open_ended": True}, {"open_ended": False}
        choices.append(
            confirmation.ages_run_on(ages, people if request.style.counts else None, *answers)
        )
    return frame, choices
