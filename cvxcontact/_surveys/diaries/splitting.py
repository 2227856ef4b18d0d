"""Splitting diaries into the days that only their contacts name.

A day without contacts leaves no row among the contacts. So the number of days that a diary holds
is stated by the user, or borne out by the other diaries, or else assumed with a warning.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import listing, warn
from ..._repairs import repair
from .answers import NEGLIGIBLE, combined
from .columns import Span, column_called, day_columns, days_in, looks_like_days, naming, span_of
from .days import DayTable

_AGREEING = 0.75  # of diaries: if so many have the same number of days, all are taken to have it
_STATE_THEM = (
    "give both tables the same columns for wave and day, with a row for each of a participant's "
    "days, or pass the number of days in each row as " + naming("days")
)


class _SeenDays:
    """The days that some columns of the contacts name together. Each is a `diary` and a `label`."""

    def __init__(self, table: DayTable, names: list[str]) -> None:
        self.names = names
        label = np.zeros(len(table.contacts), dtype=int)
        known = np.ones(len(label), dtype=bool)
        for name in names:
            codes = pd.factorize(days_in(table.contacts[name]))[0]
            label, known = combined(label, codes), known & (codes >= 0)
        _, first, label[known] = np.unique(label[known], return_index=True, return_inverse=True)
        self.label_of_contact = np.where(known, label, -1)
        self.example = np.flatnonzero(known)[first]  # for each label, a contact that has it
        width = max(len(first), 1)
        pairs = np.unique(table.diary[known] * width + label[known])
        self.diary, self.label = np.divmod(pairs, width)
        self.per_diary = np.bincount(self.diary, minlength=len(table.rows))
        self.splits = bool((self.per_diary > 1).any())  # some diary has contacts on several days


def split_into_days(table: DayTable) -> DayTable:
    """The table with a row for each wave, period and day that the contacts name."""
    keys = [column_called(name, table.contacts) for name in table.told_apart_by]
    names = [name for name in day_columns(table.contacts, table.columns) if name not in keys]
    if "days" in table.columns.named:
        table = _split_as_stated(table, names)
    else:
        for name in names:
            table = _split_by(table, name)
    return _noting_look_alikes(table)


def _split_by(table: DayTable, name: str) -> DayTable:
    """Split by one column, where the number of days is not stated."""
    seen, span = _SeenDays(table, [name]), span_of(name)
    has_days = any(span_of(other) >= Span.DAY for other in table.told_apart_by)
    if not seen.splits:
        is_known = has_days or span is Span.DATE or column_called(name, table.rows)
        if not is_known and len(seen.example) > 1:
            warn(
                f"nobody has contacts on more than one {name!r}, so each participant is taken to "
                "have kept only one: " + _STATE_THEM
            )
        return _with_column(table, name, seen)
    if span is Span.DATE and has_days and np.mean(seen.per_diary[seen.per_diary > 0] > 1) < 0.1:
        return table.noting("days", f"{name!r} differs within a few, and is not used")
    pooled_spans = set(map(span_of, table.pooled_over))
    if pooled_spans and (span in pooled_spans or Span.DATE in {span, *pooled_spans}):
        return _left_whole(table, seen)  # both tables may count the same days
    expected, assumption = _assumed_days(seen, name)
    if span is Span.PERIOD:
        labels = table.contacts[name].iloc[seen.example].tolist()
        one = {name: labels[0]}
        picking = repair("where", one, function="Survey", text=f"where({name}={labels[0]!r})")
        confirming = naming("days") + ", or if they are parts of one day, " + naming("day", [])
        warn(
            f"each {name!r} ({listing(labels, 4)}) is taken for one day, and means are over all of "
            "them: pick one with " + picking + ". To confirm this pass " + confirming
        )
    if pooled_over := listing(table.pooled_over):
        warn(
            f"only the participants have {pooled_over} and only the contacts have {name!r}, so "
            f"every {name!r} is counted once for each {pooled_over}. If they name the same days, "
            "means are too low: " + _STATE_THEM
        )
    return _split(table, seen, expected, table.days).noting("days", assumption)


def _assumed_days(seen: _SeenDays, name: str) -> tuple[Array, str]:
    """Each diary's days, with those that the others suggest had no contacts, and that in words."""
    shown = seen.per_diary[seen.per_diary > 0]
    usual = int(np.bincount(shown).argmax())
    least, assumption = 1, f"those on which a participant has contacts, by {name!r}"
    if usual > 1 and np.mean(shown == usual) >= _AGREEING:
        least = usual
        assumption = f"{usual} for everyone, by {name!r}, also where one has no contacts"
    # People often miss a wave, so even one that is missing may not be an empty one.
    if np.abs(shown - usual).sum() / shown.sum() > (NEGLIGIBLE if span_of(name) >= Span.DAY else 0):
        warn(
            f"the contacts are from several days ({name!r}), and a day with none cannot be told "
            f"from one that was not kept. The days were taken to be {assumption}: " + _STATE_THEM
        )
    return np.maximum(seen.per_diary, least), assumption


def _split_as_stated(table: DayTable, names: list[str]) -> DayTable:
    """Split by all columns at once, into as many days as the user has stated."""
    splitting: list[str] = []
    days_seen = 0
    for name in names:
        seen = _SeenDays(table, [*splitting, name])
        if splitting and span_of(name) is Span.DATE and (seen.per_diary > table.days).any():
            continue  # the days are told apart already, and some dates are mistyped
        if seen.splits and len(seen.diary) > days_seen:
            splitting.append(name)
            days_seen = len(seen.diary)
    if splitting:
        seen = _SeenDays(table, splitting)
        if table.pooled_over or (seen.per_diary > table.days).any():
            return _left_whole(table, seen)
        table = _split(table, seen, table.days, np.ones(len(table.days)))
        table = table.noting("days", f"as stated, by {listing(splitting)}")
    for name in names:
        if name not in splitting and not (seen := _SeenDays(table, [name])).splits:
            table = _with_column(table, name, seen)
    return table


def _left_whole(table: DayTable, seen: _SeenDays) -> DayTable:
    """Keep the days as the participants' table counts them, where the contacts' do not match."""
    if (more := seen.per_diary > table.days).any():
        warn(
            f"{more.sum():,} diaries have contacts on more days (by {listing(seen.names)}) than "
            "they are counted for, so means may be too high: " + _STATE_THEM
        )
    return replace(table, unresolved=(*table.unresolved, *seen.names))


def _split(table: DayTable, seen: _SeenDays, expected: Array, days_each: Array) -> DayTable:
    """Each diary as `expected` parts of `days_each` days.

    Where a diary has as many parts as there are labels, its empty parts have known labels.
    Otherwise they stay together in one row without any.
    """
    names, no_label = seen.names, len(seen.example)
    has_every_label = expected == no_label
    unlabelled_days = np.where(has_every_label, 0, expected - seen.per_diary)
    # A part is coded as `diary * width + label`, so that the parts of a diary sort together.
    width = no_label + 1
    with_contacts = seen.diary * width + seen.label
    of_full_diaries = np.flatnonzero(has_every_label)[:, None] * width + np.arange(no_label)
    unlabelled = np.flatnonzero(unlabelled_days > 0) * width + no_label
    parts = np.unique(np.concatenate([with_contacts, of_full_diaries.ravel(), unlabelled]))
    parent, label = np.divmod(parts, width)
    # A contact without a label goes to the first part of its diary.
    diary = np.searchsorted(parts, table.diary * width + np.maximum(seen.label_of_contact, 0))
    split = replace(
        table,
        rows=table.rows.iloc[parent].reset_index(drop=True),
        days=days_each[parent] * np.where(label == no_label, unlabelled_days[parent], 1),
        diary=diary,
        told_apart_by=(*table.told_apart_by, *names),
    )
    for name in names:
        split = _with_labels(split, name, np.append(seen.example, -1)[label])
    if (undated := seen.label_of_contact < 0).any():
        text = f"{undated.sum():,} contacts have no {listing(names)}, and count on a first day"
        if undated.mean() > NEGLIGIBLE:
            warn(f"{text}, so the means of single days are off: fill it in")
        split = split.noting("days", text)
    return split


def _with_column(table: DayTable, name: str, seen: _SeenDays) -> DayTable:
    """Give the diaries a column in which all their contacts agree, unless they have it."""
    # After a split, the date in the participants' own table is that of only one of the days.
    is_outdated = table.was_split and span_of(name) is Span.DATE
    if column_called(name, table.rows) is not None and not is_outdated:
        return table
    example = np.full(len(table.rows), -1)
    example[seen.diary] = seen.example[seen.label]
    return _with_labels(table, name, example)


def _with_labels(table: DayTable, name: str, example: Array) -> DayTable:
    """Give each diary the label that one contact has in a column, or none for -1."""
    labels = table.contacts[name].iloc[example].reset_index(drop=True)
    rows = table.rows.drop(columns=column_called(name, table.rows) or [])
    rows[name] = labels.where(example >= 0)
    return replace(table, rows=rows, from_contacts=(*table.from_contacts, name))


def _noting_look_alikes(table: DayTable) -> DayTable:
    """Speak of the contacts' other columns that may tell days apart."""
    used = day_columns(table.contacts, table.columns)
    for name in table.contacts.columns.tolist():
        if name in used or not looks_like_days(table.contacts[name]):
            continue
        seen = _SeenDays(table, [name])
        if not seen.splits:
            continue
        text = f"the contacts' {name!r} looks like a day or a period, but is not taken for one"
        table = table.noting("check", f"{text}, so its contacts are added up")
        if "day" not in table.columns.named and np.mean(seen.per_diary > table.days) > NEGLIGIBLE:
            advice = naming("day", name) + ", and if not, " + naming("day", used)
            warn(f"{text}, so its contacts are added up: if it is one, pass " + advice)
    return table
