"""Which column of a survey holds what: ids, ages, attributes, and what tells days apart."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._errors import InputError, listing, unknown
from ..._ingest.names import checked_columns, is_date, role, words
from ..._labels.labels import SEX_AXES, folded
from ..._repairs import Message, repair
from .answers import Label, labels_in

By: TypeAlias = str | Sequence[str]
"""An attribute's name, or its column among the participants and among the contacts."""
ColumnNames: TypeAlias = Mapping[str, str | Sequence[str] | float | None]
"""The column or columns with each role. `days` may be a number."""

USUAL = {
    "id": "part_id participant_id rec_id respondent_id ego_id pid id",
    "person": "panel_id",
    "participant_age": "part_age_exact part_age participant_age respondent_age age",
    "participant_age_min": "part_age_est_min part_age_min participant_age_min",
    "participant_age_max": "part_age_est_max part_age_max participant_age_max",
    "contact_age": "cnt_age_exact cnt_age contact_age age",
    "contact_age_min": "cnt_age_est_min cnt_age_min contact_age_min age_min",
    "contact_age_max": "cnt_age_est_max cnt_age_max contact_age_max age_max",
    "setting": "setting location cnt_setting cnt_location contact_setting contact_location place",
    "home": "cnt_home contact_home home",
    "work": "cnt_work contact_work work",
    "school": "cnt_school contact_school school",
    "day": "wave survey_wave round survey_round recall_period survey_period study_period "
    "collection_period period study_day diary_day survey_day recall_day day sday_id date "
    "survey_date diary_date contact_date dayofweek day_of_week weekday",
    "days": "",
    "weekday": "dayofweek day_of_week weekday",
}
"""Each role in `columns=`, and the names that are taken for it unasked."""


def naming(role: str, value: object = ...) -> Message:
    """The repair that names the column with a role."""
    text = f"columns={{{role!r}: {'...' if value is ... else repr(value)}}}"
    return repair("columns", {role: value}, function="Survey", text=text)


def unnamed(role: str, purpose: str, example: object = ...) -> InputError:
    """The error for a column that is needed, and has none of the usual names."""
    return InputError(f"no column is known to {purpose}: name it with " + naming(role, example))


class Columns:
    """The user's `columns`, and the usual names for the roles that it leaves open."""

    def __init__(self, named: ColumnNames | None) -> None:
        checked_columns(named, USUAL)
        self.named = dict(named or {})

    def names(self, key: str) -> list[str]:
        """The names that a column with a role could have, likeliest first."""
        given = self.named.get(key, USUAL[key].split()) or []
        return list(map(str, given)) if isinstance(given, list | tuple) else [str(given)]

    def are_listed(self, key: str) -> bool:
        """Whether the user has given all columns with a role. One name leaves room for others."""
        return key in self.named and not isinstance(self.named[key], str)

    def candidates(self, key: str, table: pd.DataFrame) -> list[str]:
        """A table's columns that could have a role, likeliest first."""
        return columns_called(self.names(key), table)

    def find(self, key: str, table: pd.DataFrame) -> str | None:
        """The column with a role, if there is one. One that the user has named must exist."""
        candidates = self.candidates(key, table)
        if not candidates and self.named.get(key):
            raise unknown(f"column for {key!r}", self.named[key], table.columns)
        return candidates[0] if candidates else None

    def ages(self, side: str, table: pd.DataFrame) -> list[str | None]:
        """The columns of a 'participant' or a 'contact' with their age, and with its two bounds."""
        return [self.find(f"{side}_age{end}", table) for end in ("", "_min", "_max")]


def column_called(name: str, table: pd.DataFrame) -> str | None:
    """A column by its name, whatever its case and the marks between its words."""
    return next(iter(columns_called([name], table)), None)


def columns_called(names: list[str], table: pd.DataFrame) -> list[str]:
    """The same for several names, without those that the table lacks."""
    known = _by_any_spelling(tuple(table.columns.tolist()))
    matches = (known.get(name, known.get(_spelling(name))) for name in names)
    return [column for column in matches if column is not None]


@lru_cache(64)
def _by_any_spelling(names: tuple[str, ...]) -> dict[str, str]:
    return {_spelling(name): name for name in reversed(names)} | {name: name for name in names}


@lru_cache(4096)
def _spelling(name: str) -> str:
    return "_".join(words(name))


def id_columns(
    participants: pd.DataFrame, contacts: pd.DataFrame, columns: Columns
) -> tuple[str, str]:
    """The column that names the participant, in each table."""
    of_participants = columns.candidates("id", participants)
    of_contacts = columns.candidates("id", contacts)
    if "id" in columns.named and of_participants and of_contacts:
        return of_participants[0], of_contacts[-1]
    # In the table of contacts, a plain `id` may be the contact's own.
    telling = [name for name in of_contacts if name.lower() != "id"]
    for name in of_participants:
        namesake = column_called(name, contacts)
        if namesake is not None and namesake in (telling or of_contacts):
            return name, namesake
    if len(of_participants) == 1 and len(telling) == 1:
        return of_participants[0], telling[0]
    shared = [name for name in participants.columns if name in contacts.columns]
    example = next((name for name in shared if participants[name].is_unique), ...)
    tables = f"both tables, which share {listing(shared) or 'none'} (a list gives its name in each)"
    raise unnamed("id", f"name the participant in {tables}", example)


def attribute_columns(
    by: By, participants: pd.DataFrame, contacts: pd.DataFrame
) -> tuple[str, str, str | None]:
    """The name of the attribute `by`, and its column in each table. The contacts may lack one."""
    is_pair = isinstance(by, list | tuple)
    if is_pair and len(by) != 2:
        raise InputError("by must name one attribute, or its column in each of the two tables")
    own, other = map(str, by if is_pair else (by, by))
    if (of_participants := attribute_column(own, participants)) is None:
        raise unknown("column of participants in by", own, participants.columns)
    of_contacts = attribute_column(other, contacts, None if is_pair else "contact")
    if is_pair and of_contacts is None:
        raise unknown("column of contacts in by", other, contacts.columns)
    return _without_side(of_participants if is_pair else own), of_participants, of_contacts


def attribute_column(name: str, table: pd.DataFrame, side: str | None = None) -> str | None:
    """The column of an attribute. One that says whose it is comes before one that does not."""
    wanted = _spelling(_without_side(name))
    synonyms = SEX_AXES if wanted in SEX_AXES else set()
    for spellings in ({wanted}, synonyms):
        matches = [x for x in table.columns if _spelling(_without_side(x)) in spellings]
        matches = [x for x in matches if side is None or role(x)[0] in (None, side)]
        if matches:
            return min(matches, key=lambda column: (role(column)[0] is None, column != name))
    return None


@lru_cache(4096)
def _without_side(name: str) -> str:
    """`gender` for `part_gender`."""
    side, rest = role(name)
    return rest if side and rest else name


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
    parts = ["weekday"] if _spelling(name) == "day_of_week" else words(name)
    return next((span for span, marks in _SPAN_WORDS.items() if marks & set(parts)), Span.DAY)


def day_columns(table: pd.DataFrame, columns: Columns) -> list[str]:
    """A table's columns that could tell days apart, from the longest span to the shortest."""
    names = columns.candidates("day", table) if "day" in columns.named else []
    if not columns.are_listed("day"):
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


def looks_like_days(column: pd.Series) -> bool:
    """Whether a column's name or labels suggest days or periods."""
    parts = words(str(column.name))
    is_about_days = _OTHER_MEASURES.isdisjoint(parts)
    has_word = any(marks & set(parts) for marks in _SPAN_WORDS.values())
    if _RUN_TOGETHER.fullmatch("".join(parts)) or (is_about_days and has_word):
        return not _holds_parts_of_a_day(column)
    labels = _first_labels(column) if is_about_days else []
    are_days = (_NAME_OF_A_DAY.fullmatch(x) or (len(x) >= 8 and is_date(x)) for x in labels)
    return bool(labels) and all(are_days)


def _holds_parts_of_a_day(column: pd.Series) -> bool:
    labels = [] if span_of(str(column.name)) is Span.DATE else _first_labels(column)
    return any(_PART_OF_A_DAY.fullmatch(x) and not is_date(x) for x in labels)


def _first_labels(column: pd.Series) -> list[str]:
    if pd.api.types.is_numeric_dtype(column):
        return []
    _, labels = column.iloc[:_ROWS_TO_LOOK_AT].factorize()
    return [folded(label) for label in labels[:20]]
