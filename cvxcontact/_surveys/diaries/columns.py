"""Which column of a survey holds what."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from ..._errors import InputError, listing, unknown
from ..._ingest.names import role, words
from ..._labels.labels import SEX_AXES
from ..._repairs import Message, repair
from ..arguments import By, ColumnNames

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
