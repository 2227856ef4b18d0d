"""Each event in words that follow 'it was', such as 'regrouped from 16 groups to 3'."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby
from pathlib import PurePath

from .._io.data.credits import references_for
from .._matrices.record import events
from .._matrices.record.steps import MOST_COUNTED, Record, Step
from .wording import counted, listed, number, percent, quoted, setting_words, stated

BALANCED = "made reciprocal by averaging the two counts of contacts for each pair of groups"
_MOST_CLAUSES = 6
_FIXED_WORDS = {
    events.Given: "supplied directly",
    events.Pooled: "averaged over the levels of a table of reported contacts",
    events.Nearest: "the nearest mixing that could be met, in place of one that could not",
    events.Resampled: "resampled by a bootstrap of the participants",
    events.Edited: "edited or reshaped in a way that was not recorded",
    events.Subtracted: "reduced by subtracting another matrix",
    events.Reweighted: (
        "reweighted to another population, in proportion to each group's share of it"
    ),
}
_COMBINATIONS = {
    "geometric": "the geometric mean of a factor for each end of a contact",
    "product": "the product of a factor for each end of a contact",
    "minimum": "the lesser of the factors for the two ends of a contact",
}
_BASES = {
    "synthetic": "varied as 14 contact surveys differ from their countries' synthetic matrices",
    "survey": "varied by resampling the survey's participants",
    "unknown": "varied about itself, as much as 14 contact surveys differ from synthetic matrices",
}
_TABLES = {
    "matrix": "tabulated as mean daily contacts",
    "reported": "tabulated as the mean daily contacts of each stratum with each age group",
    "counts": "tabulated as numbers of participants",
    "attribute": "smoothed by a penalised Poisson regression",
}


def history(record: Record) -> str:
    """All of a record's own steps, as one phrase."""
    return chained(record.steps, record)


def chained(steps: Sequence[Step], record: Record) -> str:
    """Some steps as one phrase. Repeats are counted, and a long run is cut short."""
    runs = []
    for text, run in groupby(clause(step, record) for step in steps):
        times = len(list(run))
        runs.append(text if times == 1 else f"{text} ({times:,} times)")
    if len(runs) > _MOST_CLAUSES:
        runs[_MOST_CLAUSES - 1 :] = ["changed in further steps"]
    return ", then ".join(runs)


def clause(step: Step, record: Record) -> str:
    """What one step of a record did."""
    if isinstance(step.event, events.Tabulated):
        return _tabulation_words(step.event, has_population=bool(step.inputs))
    return _FIXED_WORDS.get(type(step.event)) or _origin(step, record) or _change(step.event)


def source_of(event: events.BuiltIn, record: Record) -> str:
    """Built-in data with its citation, but without its setting."""
    return f"taken from {event.what} ({references_for(record.credits[0].key)[0].short})"


def greatest_change(event: events.Balanced) -> str:
    """The most that balancing did to a group's total contacts."""
    if abs(event.change - 1) < 1e-9:
        return "none"
    if 3 <= event.change < math.inf:
        return f"a rise by a factor of {number(event.change)} in {quoted(event.group)}"
    size = f"of {percent(abs(event.change - 1))}" if math.isfinite(event.change) else "from zero"
    return f"a {'rise' if event.change > 1 else 'fall'} {size} in {quoted(event.group)}"


def _origin(step: Step, record: Record) -> str | None:
    match step.event:
        case events.Read(path=path):
            return (
                f"read from the file {quoted(PurePath(path).name)}" if path else "read from a table"
            )
        case events.BuiltIn(setting=None) as event:
            return source_of(event, record)
        case events.BuiltIn(setting=str(setting)) as event:
            return f"{source_of(event, record)}, for {setting_words(setting)}"
        case events.Surveyed(participants=participants, paths=paths):
            text = f"taken from the contact diaries of {counted(participants, 'participant')}"
            names = listed(quoted(PurePath(path).name or path) for path in paths)
            return f"{text} in {names}" if paths else text
        case events.FromFlows(day_share=share):
            return (
                f"derived from commuting flows, with {100 * share:g}% of contacts made where "
                "people spend the day"
            )
        case events.Summed():
            return f"formed as the sum of {len(step.inputs)} matrices"
        case events.ActivityFitted() as event:
            return _fit_words(event)
    return None


def _change(event: events.Event) -> str:
    match event:
        case events.Narrowed(where=where, participants=participants):
            return f"restricted to where {where} ({counted(participants, 'participant')})"
        case events.Balanced(imbalance=0):
            return "balanced, although it was reciprocal already"
        case events.Balanced():
            return f"{BALANCED} (greatest change in a group's total: {greatest_change(event)})"
        case events.Collapsed(axis=axis):
            return f"collapsed over {quoted(axis)}"
        case events.Regrouped(before=before, after=after, groups=groups):
            return f"regrouped from {counted(before, 'group')} to {after} ({listed(groups, after)})"
        case events.Scaled() | events.ScaledBetween() | events.Masked():
            return _scaling_words(event)
        case events.BaseDrawn(kind=kind):
            return _BASES[kind]
        case events.DroppedEmpty(strata=strata):
            return f"cleared of empty strata (it had {strata:,})"
        case events.InSetting(setting=setting):
            return f"taken as the matrix of the setting {quoted(setting)}"
        case events.Averaged(draws=draws):
            return f"averaged over {counted(draws, 'draw')} (the steps before are the first's)"
        case events.Omitted(steps=steps):
            size = f"{'at least ' if steps >= MOST_COUNTED else ''}{counted(steps, 'step')}"
            return f"put through {size} that the record no longer holds"
        case events.Stratified(attributes=attributes):
            return f"stratified by {listed(quoted(attribute.name) for attribute in attributes)}"
    raise NotImplementedError(f"there are no words for {type(event).__name__}")


def _scaling_words(event: events.Scaled | events.ScaledBetween | events.Masked) -> str:
    if isinstance(event, events.ScaledBetween):
        return (
            f"multiplied by {stated(event.factor)} for the contacts between "
            f"{_people_words(event.who)} and {_people_words(event.whom)}"
        )
    if event.least == event.greatest:
        is_squared = isinstance(event, events.Scaled) and event.combine == "product"
        return f"multiplied by {stated(event.least**2 if is_squared else event.least)}"
    factors = f"(from {stated(event.least)} to {stated(event.greatest)})"
    if isinstance(event, events.Masked):
        return f"multiplied cell by cell by a symmetric table of factors {factors}"
    return f"scaled by {_COMBINATIONS[event.combine]} {factors}"


def _people_words(chosen: events.Chosen) -> str:
    parts = [f"{axis} {listed(map(quoted, labels), count)}" for axis, labels, count in chosen]
    return f"some people ({'; '.join(parts)})" if parts else "everyone"


def _tabulation_words(event: events.Tabulated, *, has_population: bool) -> str:
    options = dict(event.options)
    parts = [_TABLES[event.table]]
    if "by" in options:
        parts.append(f"by age and {options['by']}")
    if "setting" in options:
        parts.append(f"for the setting {options['setting']}")
    parts.append(f"with weights for {options['weights']}" if "weights" in options else "unweighted")
    if event.table == "matrix" and not has_population:
        parts.append("with the participants as the population")
    return f"{parts[0]} ({', '.join(parts[1:])})"


def _fit_words(event: events.ActivityFitted) -> str:
    text = (
        f"fitted for each {event.by}, together with R0 = {number(event.r0)}, to "
        f"{counted(event.rates, 'attack rate')} through the final-size equation"
    )
    notes = []
    if event.homophily is not None:
        notes.append(f"under h = {stated(event.homophily)}")
    if event.tested is not None:
        notes.append(f"weighted by the numbers tested, {event.tested:,.0f} in all")
    if event.prior_sd is not None:
        notes.append(f"with a prior standard deviation of {stated(event.prior_sd)} in log activity")
    if event.factors:
        factors = listed("immunity" if name == "immune" else name for name in event.factors)
        notes.append(f"with the stated {factors}")
    if notes:
        text += f" ({', '.join(notes)})"
    return text if event.explained else f"{text}, although the fit does not explain those rates"
