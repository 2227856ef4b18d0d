"""The columns that tell a participant's days apart, and those that only look as if they might."""

from __future__ import annotations

import re
from enum import IntEnum

import numpy as np
import pandas as pd

from ..._errors import unknown
from ..._ingest.names import is_date, words
from ..._labels.labels import folded
from ..arguments import Label
from .answers import labels_in
from .columns import USUAL, Columns, column_called, columns_called


class Span(IntEnum):
    """What a column counts, longest first. Days are numbered anew in each wave; dates are not."""

    WAVE = 0
    PERIOD = 1
    DAY = 2
    DATE = 3


_SPAN_WORDS = {
    Span.DATE: {"date", "sday", "dayofweek", "weekday", "datum", "fecha"},
    Span.DAY: {"day", "tag", "jour", "dia", "día", "dag", "giorno"},
    Span.PERIOD: {"period", "recall", "periode", "période", "periodo"},
    Span.WAVE: {"wave", "round", "phase", "visit", "week", "timepoint", "welle", "vague", "ronde"},
}
_OTHER_MEASURES = {"per", "frequency", "freq", "duration", "birth", "known", "care", "time", "last"}
_RUN_TOGETHER = re.compile(
    r"(study|diary|survey|recall|time)?(day|diary|wave|round|period|session)(no|nr|num(ber)?|id|\d)?"
)
_PART_OF_A_DAY = re.compile(r".*(morning|noon|evening|night|\d:\d\d).*|(\d+ ?)?[ap]\.?m\.?")
_NAME_OF_A_DAY = re.compile(
    r"(day|wave|round|week|period)[ _]?\d+|(mon|tues|wednes|thurs|fri|satur|sun|yester|to)day|"
    r"weekday|weekend|before|during|after"
)
_TIME_OF_DAY = re.compile(r"[ t]\d\d?:\d\d.*")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_ROWS_TO_LOOK_AT = 500


def span_of(name: str) -> Span:
    """What a column counts, by its name. A day, unless the name says otherwise."""
    parts = words(name)
    if parts == ["day", "of", "week"]:
        return Span.DATE
    return next(
        (span for span, marks in _SPAN_WORDS.items() if marks.intersection(parts)), Span.DAY
    )


def _are_listed(columns: Columns) -> bool:
    """Whether the user has given all the day columns. One name only adds to the usual ones."""
    return "day" in columns.named and not isinstance(columns.named["day"], str)


def day_columns(table: pd.DataFrame, columns: Columns) -> list[str]:
    """A table's columns that could tell days apart, from the longest span to the shortest."""
    names = columns.candidates("day", table) if "day" in columns.named else []
    if not _are_listed(columns):
        usual = columns_called(USUAL["day"].split(), table)
        names += [name for name in usual if not _holds_parts_of_a_day(table[name])]
    filled = [name for name in dict.fromkeys(names) if table[name].notna().any()]
    return sorted(filled, key=span_of)


def days_in(column: pd.Series) -> pd.Series:
    """A day column with one spelling for each day. Times of day do not tell days apart."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    codes, labels = labels_in(column)
    spellings = np.array([*map(_spelling_of_day, labels), None], dtype=object)
    return pd.Series(spellings[codes], dtype=object)


def _spelling_of_day(label: Label) -> str:
    text = _TIME_OF_DAY.sub("", folded(label))
    date = _YEAR_FIRST.fullmatch(text)
    return "-".join(part.zfill(2) for part in date.groups()) if date else text


def check_named(participants: pd.DataFrame, contacts: pd.DataFrame, columns: Columns) -> None:
    """Refuse a day column that the user has named, and that neither table has."""
    for name in columns.names("day") if "day" in columns.named else []:
        if not (column_called(name, participants) or column_called(name, contacts)):
            raise unknown("column for 'day'", name, [*participants.columns, *contacts.columns])


def looks_like_days(column: pd.Series) -> bool:
    """Whether a column's name or labels suggest days or periods."""
    parts = words(str(column.name))
    if _RUN_TOGETHER.fullmatch("".join(parts)):
        return not _holds_parts_of_a_day(column)
    if not _OTHER_MEASURES.isdisjoint(parts):
        return False
    if any(not marks.isdisjoint(parts) for marks in _SPAN_WORDS.values()):
        return not _holds_parts_of_a_day(column)
    labels = _first_labels(column)
    return bool(labels) and all(_names_a_day(label) for label in labels)


def _names_a_day(label: str) -> bool:
    return bool(_NAME_OF_A_DAY.fullmatch(label)) or (len(label) >= 8 and is_date(label))


def _holds_parts_of_a_day(column: pd.Series) -> bool:
    if span_of(str(column.name)) is Span.DATE:
        return False
    return any(_PART_OF_A_DAY.fullmatch(x) and not is_date(x) for x in _first_labels(column))


def _first_labels(column: pd.Series) -> list[str]:
    if pd.api.types.is_numeric_dtype(column):
        return []
    _, labels = column.iloc[:_ROWS_TO_LOOK_AT].factorize()
    return [folded(label) for label in labels[:20]]
