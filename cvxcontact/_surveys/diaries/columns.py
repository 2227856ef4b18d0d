"""Which column of a survey holds what: ids, ages, attributes, and what tells days apart."""

from __future__ import annotations

import re
from collections.abc import Mapping
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InputError, listing, unknown
from ..._ingest.names import is_date, role, words
from ..._labels.labels import SEX_AXES, folded
from ..._repairs import Message, repair
from ..arguments import By, ColumnNames, Label
from .answers import labels_in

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

AGE_ROLES = {
    side: (f"{side}_age", f"{side}_age_min", f"{side}_age_max")
    for side in ("participant", "contact")
}


def naming(role: str, value: object = ...) -> Message:
    """The repair that names the column with a role."""
    shown = "..." if value is ... else repr(value)
    return repair(
        "columns", {role: value}, function="Survey", text=f"columns={{{role!r}: {shown}}}"
    )


class Columns:
    """The user's `columns`, and the usual names for the roles that it leaves open."""

    def __init__(self, named: ColumnNames | None) -> None:
        if named is not None and not isinstance(named, Mapping):
            raise InputError(f"columns must map some of {listing(USUAL, 20)} to names of columns")
        self.named = dict(named or {})
        for key in self.named.keys() - USUAL.keys():
            raise unknown("key in columns", key, USUAL)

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


class ColumnPair(NamedTuple):
    """The names that one column has among the participants and among the contacts."""

    participants: str
    contacts: str


def id_columns(participants: pd.DataFrame, contacts: pd.DataFrame, columns: Columns) -> ColumnPair:
    """The column that names the participant."""
    of_participants = columns.candidates("id", participants)
    of_contacts = columns.candidates("id", contacts)
    if "id" in columns.named and of_participants and of_contacts:
        return ColumnPair(of_participants[0], of_contacts[-1])
    # In the table of contacts, a plain `id` may be the contact's own.
    telling = [name for name in of_contacts if name.lower() != "id"]
    for name in of_participants:
        namesake = column_called(name, contacts)
        if namesake is not None and namesake in (telling or of_contacts):
            return ColumnPair(name, namesake)
    if len(of_participants) == 1 and len(telling) == 1:
        return ColumnPair(of_participants[0], telling[0])
    shared = [name for name in participants.columns if name in contacts.columns]
    example = next((name for name in shared if participants[name].is_unique), ...)
    raise InputError(
        "no column is known to name the participant in both tables (they share "
        f"{listing(shared) or 'none'}): name it with "
        + naming("id", example)
        + ", or give a list with its name in each"
    )


class AttributeColumns(NamedTuple):
    """An attribute's name, and its columns. The contacts need not have one."""

    name: str
    participants: str
    contacts: str | None


def attribute_columns(
    by: By, participants: pd.DataFrame, contacts: pd.DataFrame
) -> AttributeColumns:
    """The columns that the argument `by` names."""
    if isinstance(by, list | tuple):
        if len(by) != 2:
            raise InputError("by must name one attribute, or its column in each of the two tables")
        of_participants = attribute_column(str(by[0]), participants)
        of_contacts = attribute_column(str(by[1]), contacts)
        if of_contacts is None:
            raise unknown("column of contacts in by", by[1], contacts.columns)
    else:
        of_participants = attribute_column(str(by), participants)
        of_contacts = attribute_column(str(by), contacts, "contact")
    if of_participants is None:
        raise unknown("column of participants in by", by, participants.columns)
    name = _without_side(by if isinstance(by, str) else of_participants)
    return AttributeColumns(name, of_participants, of_contacts)


def attribute_column(name: str, table: pd.DataFrame, side: str | None = None) -> str | None:
    """The column of an attribute. One that says whose it is comes before one that does not."""
    wanted = _spelling(_without_side(name))
    synonyms = SEX_AXES if wanted in SEX_AXES else set()
    for spellings in ({wanted}, synonyms):
        matches = [
            column
            for column in table.columns
            if _spelling(_without_side(column)) in spellings
            and (side is None or role(column)[0] in (None, side))
        ]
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
    parts = words(name)
    if parts == ["day", "of", "week"]:
        return Span.DATE
    return next(
        (span for span, marks in _SPAN_WORDS.items() if marks.intersection(parts)), Span.DAY
    )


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


def require_in_either(what: str, names: list[str], one: pd.DataFrame, other: pd.DataFrame) -> None:
    """Refuse a column that the user has named, and that neither table has."""
    for name in names:
        if not (column_called(name, one) or column_called(name, other)):
            raise unknown(what, name, [*one.columns, *other.columns])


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
