"""The table of person x day, on which every denominator, filter, weight and resample rests.

It starts from the participants' rows. Rows that the contacts do not tell apart are pooled, and a
row whose contacts are from several days is split into those days.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, unknown, warn
from ..._labels.labels import find_all
from .answers import NEGLIGIBLE, Label, combined, keys_of, labels_in, number_in, numbers_in
from .columns import (
    Columns,
    Span,
    column_called,
    columns_called,
    day_columns,
    days_in,
    naming,
    span_of,
)

_ENOUGH_TO_TELL = 20  # diaries with several contacts


@dataclass(frozen=True)
class DayTable:
    """A row for each diary: one person's day, or several that the contacts do not tell apart."""

    rows: pd.DataFrame
    days: Array
    """The number of days in each diary."""
    contacts: pd.DataFrame
    diary: Array
    """The row that each contact belongs to."""
    columns: Columns
    told_apart_by: tuple[str, ...] = ()
    """The columns in which one person's diaries differ."""
    pooled_over: tuple[str, ...] = ()
    """The participants' day columns that the contacts lack."""
    unresolved: tuple[str, ...] = ()
    """The columns that differ between the days of one diary, so that nothing can select by them."""
    from_contacts: tuple[str, ...] = ()
    """The columns that were taken from the contacts. A day without contacts may lack them."""
    notes: dict[str, list[str]] = field(default_factory=dict)
    """What the printed survey says, by heading."""

    @property
    def was_split(self) -> bool:
        """Whether a row of the participants' table has become several diaries."""
        return any(name in self.from_contacts for name in self.told_apart_by)

    def noting(self, heading: str, text: str) -> Self:
        """The table with one more note."""
        return replace(self, notes=self.notes | {heading: [*self.notes.get(heading, []), text]})

    def refuse_unresolved(self, name: str) -> None:
        """Raise if a column has no single value for each diary."""
        if name in self.unresolved:
            raise InputError(
                f"{name!r} differs between days that are counted together, since the two tables do "
                "not tell them apart in the same way: give both the same columns for wave and day"
            )


def linked(
    participants: pd.DataFrame, contacts: pd.DataFrame, ids: tuple[str, str], columns: Columns
) -> DayTable:
    """The participants' rows, as finely as the contacts can be assigned to them."""
    # The keys are the day columns of both tables that tell one participant's rows apart.
    keys: list[str] = []
    diary_of_row = pd.factorize(participants[ids[0]])[0]
    of_contacts = day_columns(contacts, columns)
    for name in day_columns(participants, columns) if of_contacts else []:
        if column_called(name, contacts) in of_contacts:
            finer = combined(diary_of_row, pd.factorize(days_in(participants[name]))[0])
            if finer.max() > diary_of_row.max():
                diary_of_row, keys = finer, [*keys, name]
    days, unassigned = _stated_days(participants, columns), np.full(len(contacts), -1)
    table = DayTable(participants, days, contacts, unassigned, columns, told_apart_by=tuple(keys))
    if keys:
        table = table.noting("days", f"one for each {' and '.join(map(repr, keys))}")
    if diary_of_row.max() + 1 < len(participants):
        table = _pooled(table, diary_of_row, ids[0])
    own, theirs = [ids[0], *keys], [ids[1], *columns_called(keys, contacts)]
    diary = _diary_of_contacts([table.rows[x] for x in own], [contacts[x] for x in theirs])
    return _without_unmatched(replace(table, diary=diary), theirs)


def _stated_days(participants: pd.DataFrame, columns: Columns) -> Array:
    """The days in each row: 1, unless `columns` gives a number or names a column."""
    given = columns.named.get("days", 1)
    if isinstance(given, str):
        days = numbers_in(participants[columns.find("days", participants)], may_lack=False)
    else:
        days = np.full(len(participants), given if isinstance(given, Real) else np.nan, float)
    if not (np.isfinite(days) & (days > 0)).all():
        raise InputError(f"the days in {given!r} must all be numbers above 0: correct them")
    return days


def _pooled(table: DayTable, diary_of_row: Array, id_column: str) -> DayTable:
    """One diary for the rows that the contacts do not tell apart, with all their days."""
    columns, grouped = table.columns, table.rows.groupby(diary_of_row, sort=False)
    varying = [name for name, most in grouped.nunique().max().items() if most > 1]
    pooled_over = [name for name in day_columns(table.rows, columns) if name in varying]
    # Two people who share an id by mistake are likely to differ in their day of the week.
    weekdays = [] if "day" in columns.named else columns.candidates("weekday", table.rows)
    telling = [name for name in pooled_over if name not in weekdays]
    repeated = table.rows.duplicated([id_column, *table.told_apart_by, *telling])
    if repeated.any():
        raise InputError(
            f"the participant {listing(table.rows[id_column][repeated].unique(), 3)} in "
            f"{id_column!r} has several rows: keep one, or name the columns that tell its days or "
            "waves apart with " + naming("day")
        )
    # A birthday between two days is no reason to refuse the ages.
    ages = columns.ages("participant", table.rows)
    pooled = replace(
        table,
        rows=grouped.first().reset_index(drop=True),
        days=np.bincount(diary_of_row, table.days),
        pooled_over=tuple(pooled_over),
        unresolved=tuple(name for name in varying if name not in ages),
    )
    note = f"pooled over {listing(pooled_over)}, since the contacts do not say which"
    return pooled.noting("days", note)


def _diary_of_contacts(of_rows: list[pd.Series], of_contacts: list[pd.Series]) -> Array:
    """Each contact's row, or -1, from the id and then the day columns of each table."""
    (row_ids, *row_days), (contact_ids, *contact_days) = of_rows, of_contacts
    diary = _matches([row_ids, *map(days_in, row_days)], [contact_ids, *map(days_in, contact_days)])
    if not row_days or (diary >= 0).all():
        return diary
    # Someone with a single diary needs no day to find it by.
    row, single = _matches([row_ids], [contact_ids]), ~row_ids.duplicated(keep=False).to_numpy()
    row_undated = np.any([day.isna() for day in row_days], axis=0)
    undated = np.any([day.isna() for day in contact_days], axis=0)
    diary = np.where(single[row] & (undated | row_undated[row]), row, diary)
    if np.mean((diary < 0) & (row >= 0)) > 0.5:
        spellings = "; ".join(
            f"{own.name!r} is {listing(own.unique(), 2)} for participants, and "
            f"{listing(theirs.unique(), 2)} for contacts"
            for own, theirs in zip(row_days, contact_days, strict=True)
        )
        raise InputError(
            f"most contacts are on days that their participant does not have ({spellings}): write "
            "the days alike in both tables, and dates as in 2021-03-14"
        )
    return diary


def _matches(of_rows: list[pd.Series], of_contacts: list[pd.Series]) -> Array:
    row_keys, contact_keys = keys_of(of_rows, of_contacts)
    row_with_key = np.full(max(row_keys.max(), contact_keys.max()) + 2, -1)
    row_with_key[row_keys[row_keys >= 0]] = np.flatnonzero(row_keys >= 0)
    return row_with_key[contact_keys]


def _without_unmatched(table: DayTable, keys: list[str]) -> DayTable:
    """Leave out the contacts that belong to no diary."""
    unmatched = table.diary < 0
    if not unmatched.any():
        return table
    what = f"{unmatched.sum():,} contacts whose {' and '.join(map(repr, keys))} no participant has"
    examples = listing(table.contacts[keys[0]][unmatched].unique()[:3])
    if unmatched.mean() > 0.5:
        raise InputError(
            f"there are {what}, such as {examples}: check that the tables belong together, or "
            "name the column that joins them with " + naming("id")
        )
    if unmatched.mean() > NEGLIGIBLE:
        warn(f"left out {what}, such as {examples}")
    kept = replace(table, contacts=table.contacts[~unmatched], diary=table.diary[~unmatched])
    return kept.noting("left out", what)


def selected(table: DayTable, values: Mapping[str, Label | Iterable[Label]]) -> tuple[Array, Array]:
    """Masks of the diaries and of the contacts that have these values in these columns."""
    diaries = np.ones(len(table.rows), dtype=bool)
    contacts = np.ones(len(table.contacts), dtype=bool)
    for name, value in values.items():
        if (column := column_called(name, table.rows)) is not None:
            table.refuse_unresolved(column)
            diaries &= _holds(table.rows[column], value, name)
            if column in table.from_contacts and (lost := table.rows[column].isna()).any():
                warn(
                    f"only the contacts have {column!r}, so it is not known for "
                    f"{table.days[lost].sum():,.0f} days, such as those without contacts. They "
                    "were left out, and means may be too high: give the participants' table "
                    f"{column!r} too"
                )
        elif (column := column_called(name, table.contacts)) is not None:
            table.refuse_unresolved(column)
            _warn_if_it_describes_diaries(table, column)
            contacts &= _holds(table.contacts[column], value, name)
        else:
            raise unknown("column in where", name, [*table.rows, *table.contacts])
    return diaries, contacts


def _holds(column: pd.Series, value: Label | Iterable[Label], name: str) -> Array:
    wanted = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if span_of(name) is Span.DATE:
        column, wanted = days_in(column), days_in(pd.Series(wanted)).tolist()
    codes, labels = labels_in(column)
    if isinstance(value, range):  # need not occur whole, as the ages of a small survey do not
        return np.isin(codes, [k for k, label in enumerate(labels) if number_in(label) in wanted])
    return np.isin(codes, find_all(wanted, pd.Index(labels), f"{name} in where"))


def _warn_if_it_describes_diaries(table: DayTable, column: str) -> None:
    by_diary = table.contacts[column].groupby(table.diary)
    telling = (by_diary.count() > 1).sum() >= _ENOUGH_TO_TELL
    if telling and by_diary.nunique().max() == 1 and table.contacts[column].nunique() > 1:
        warn(
            f"{column!r} is the same for all contacts of a diary, but as a column of the contacts "
            "it keeps every participant, so means fall: to keep only some participants, give "
            "their table that column"
        )
