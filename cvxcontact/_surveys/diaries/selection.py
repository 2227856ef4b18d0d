"""Keeping some days, or some contacts, of a survey."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import unknown, warn
from ..._labels.labels import find_all
from ..arguments import Label
from .answers import labels_in, number_in
from .columns import column_called
from .day_columns import Span, days_in, span_of
from .days import DayTable

_ENOUGH_TO_TELL = 20  # diaries with several contacts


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
