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
from ..arguments import Label
from .answers import NEGLIGIBLE, combined, keys_of, labels_in, number_in, numbers_in
from .columns import (
    AGE_ROLES,
    ColumnPair,
    Columns,
    Span,
    column_called,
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
    participants: pd.DataFrame, contacts: pd.DataFrame, ids: ColumnPair, columns: Columns
) -> DayTable:
    """The participants' rows, as finely as the contacts can be assigned to them."""
    keys, diary_of_row = _shared_day_columns(participants, contacts, ids, columns)
    table = DayTable(
        rows=participants,
        days=_stated_days(participants, columns),
        contacts=contacts,
        diary=np.full(len(contacts), -1),
        columns=columns,
        told_apart_by=tuple(key.participants for key in keys),
    )
    if keys:
        table = table.noting("days", f"one for each {' and '.join(map(repr, table.told_apart_by))}")
    if diary_of_row.max() + 1 < len(participants):
        table = _pooled(table, diary_of_row, ids.participants)
    table = replace(table, diary=_diary_of_contacts(table.rows, contacts, ids, keys))
    return _without_unmatched(table, [ids.contacts, *(key.contacts for key in keys)])


def _shared_day_columns(
    participants: pd.DataFrame, contacts: pd.DataFrame, ids: ColumnPair, columns: Columns
) -> tuple[list[ColumnPair], Array]:
    """The columns of both tables that tell one participant's rows apart, and each row's diary."""
    diary = pd.factorize(participants[ids.participants])[0]
    of_contacts = day_columns(contacts, columns)
    keys = []
    for name in day_columns(participants, columns) if of_contacts else []:
        namesake = column_called(name, contacts)
        if namesake is None or namesake not in of_contacts:
            continue
        finer = combined(diary, pd.factorize(days_in(participants[name]))[0])
        if finer.max() > diary.max():
            keys.append(ColumnPair(name, namesake))
            diary = finer
    return keys, diary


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
    ages = [columns.find(role, table.rows) for role in AGE_ROLES["participant"]]
    pooled = replace(
        table,
        rows=grouped.first().reset_index(drop=True),
        days=np.bincount(diary_of_row, table.days),
        pooled_over=tuple(pooled_over),
        unresolved=tuple(name for name in varying if name not in ages),
    )
    return pooled.noting(
        "days", f"pooled over {listing(pooled_over)}, since the contacts do not say which"
    )


def _diary_of_contacts(
    rows: pd.DataFrame, contacts: pd.DataFrame, ids: ColumnPair, keys: list[ColumnPair]
) -> Array:
    """Each contact's row, or -1."""
    diary = _matching_rows(rows, contacts, ids, keys)
    if keys and (diary < 0).any():
        # Someone with a single diary needs no day to find it by.
        row = _matching_rows(rows, contacts, ids, [])
        single = ~rows[ids.participants].duplicated(keep=False).to_numpy()
        row_undated = rows[[key.participants for key in keys]].isna().any(axis=1).to_numpy()
        undated = contacts[[key.contacts for key in keys]].isna().any(axis=1).to_numpy()
        diary = np.where(single[row] & (undated | row_undated[row]), row, diary)
        if np.mean((diary < 0) & (row >= 0)) > 0.5:
            raise _other_days(rows, contacts, keys)
    return diary


def _other_days(rows: pd.DataFrame, contacts: pd.DataFrame, keys: list[ColumnPair]) -> InputError:
    spellings = [
        f"{key.participants!r} is {listing(rows[key.participants].unique(), 2)} for participants, "
        f"and {listing(contacts[key.contacts].unique(), 2)} for contacts"
        for key in keys
    ]
    return InputError(
        f"most contacts are on days that their participant does not have ({'; '.join(spellings)})"
        ": write the days alike in both tables, and dates as in 2021-03-14"
    )


def _matching_rows(
    rows: pd.DataFrame, contacts: pd.DataFrame, ids: ColumnPair, keys: list[ColumnPair]
) -> Array:
    row_keys, contact_keys = keys_of(
        [rows[ids.participants], *(days_in(rows[key.participants]) for key in keys)],
        [contacts[ids.contacts], *(days_in(contacts[key.contacts]) for key in keys)],
    )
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
    of_days = []
    for name, value in values.items():
        if (column := column_called(name, table.rows)) is not None:
            table.refuse_unresolved(column)
            of_days.append(column)
            diaries &= _holds(table.rows[column], value, name)
        elif (column := column_called(name, table.contacts)) is not None:
            table.refuse_unresolved(column)
            _warn_if_it_describes_diaries(table, column)
            contacts &= _holds(table.contacts[column], value, name)
        else:
            raise unknown("column in where", name, [*table.rows, *table.contacts])
    for column in of_days:
        if column in table.from_contacts:
            _warn_of_unlabelled_days(table, column)
    return diaries, contacts


def _holds(column: pd.Series, value: Label | Iterable[Label], name: str) -> Array:
    wanted = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if span_of(name) is Span.DATE:
        column, wanted = days_in(column), days_in(pd.Series(wanted)).tolist()
    codes, labels = labels_in(column)
    if isinstance(value, range):  # need not occur whole, as the ages of a small survey do not
        return np.isin(codes, [k for k, label in enumerate(labels) if number_in(label) in wanted])
    return np.isin(codes, find_all(wanted, pd.Index(labels), f"{name} in where"))


def _warn_of_unlabelled_days(table: DayTable, column: str) -> None:
    unlabelled = table.rows[column].isna().to_numpy()
    if unlabelled.any():
        warn(
            f"only the contacts have {column!r}, so it is not known for "
            f"{table.days[unlabelled].sum():,.0f} days, such as those without contacts. They were "
            f"left out, and means may be too high: give the participants' table {column!r} too"
        )


def _warn_if_it_describes_diaries(table: DayTable, column: str) -> None:
    by_diary = table.contacts[column].groupby(table.diary)
    telling = (by_diary.count() > 1).sum() >= _ENOUGH_TO_TELL
    if telling and by_diary.nunique().max() == 1 and table.contacts[column].nunique() > 1:
        warn(
            f"{column!r} is the same for all contacts of a diary, but as a column of the contacts "
            "it keeps every participant, so means fall: to keep only some participants, give "
            "their table that column"
        )
