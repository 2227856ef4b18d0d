"""Joining the files of a folder or a zip in the layout of socialcontactdata.org."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from .._errors import InputError, listing, located
from .._ingest.cells.objects import opened_as
from .._ingest.cells.source import Source, members, read_bytes, unpacked
from .._ingest.records import read_records
from .._repairs import repair
from .diaries.answers import keys_of
from .diaries.columns import Columns, column_called
from .diaries.day_columns import day_columns

# socialcontactdata.org ends each name with its table's. The first pattern that fits decides.
_TABLES = {
    "participant_extra": r"participants?.?extra",
    "contact_extra": r"contacts?.?extra",
    "hh_extra": r"(hh|households?).?extra",
    "hh": r"(?<![a-z])(hh|households?)(.?common)?$",
    "sday": r"sday",
    "contact": r"contacts?.?common",
    "participant": r"participant",
    "maybe_contact": r"contact",
}
_NO_TABLE = r"(^|/)[.~]|\.(md|pdf|docx?|r|py|html?)$|reference\.json$|dictionary|readme|licen[cs]e"
# The table that each further one extends, and the column that joins them.
_EXTENDS = {
    "participant_extra": ("participant", "part_id"),
    "hh": ("participant", "hh_id"),
    "hh_extra": ("participant", "hh_id"),
    "sday": ("participant", "part_id"),
    "contact_extra": ("contact", "cont_id"),
}
_ORDER = ["participant", "contact", *_EXTENDS]
_HOUSEHOLDS = ("hh", "hh_extra")
_TWO_FILES = "name the participants' file and the contacts', as in " + repair(
    "contacts", ..., function="read_survey", text="read_survey(participants, contacts)"
)


def tables_in(
    place: Path, columns: Columns, encoding: str | None
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The participants, the contacts, and the names of the files that were not read."""
    with located(str(place)):
        files = _files_in(place)
        kinds = _kind_of_each_file(list(files))
        participants, contacts = _joined_tables(files, kinds, columns, encoding)
    return participants, contacts, [name for name in files if name not in kinds]


def _kind_of_each_file(files: list[str]) -> dict[str, str]:
    """The kind of table that each file holds, by its name."""
    by_kind: dict[str, list[str]] = {"participant": [], "contact": []}
    for name in files:
        stem = Path(name).name.lower().removesuffix(".gz").rsplit(".", 1)[0]
        kind = next((kind for kind, mark in _TABLES.items() if re.search(mark, stem)), None)
        if kind is not None:
            by_kind.setdefault(kind, []).append(name)
    loosely_named = by_kind.pop("maybe_contact", [])
    by_kind["contact"] = by_kind["contact"] or loosely_named
    for kind, names in by_kind.items():
        if not names:
            raise InputError(f"it has no {kind} file: " + _TWO_FILES)
        if len(names) > 1 and kind not in _HOUSEHOLDS:
            advice = "keep one" if kind in _EXTENDS else "keep one, or " + _TWO_FILES
            raise InputError(f"it has several files of one kind ({listing(names)}): " + advice)
    return {name: kind for kind, names in by_kind.items() for name in names}


def _joined_tables(
    files: dict[str, Callable[[], bytes]],
    kinds: dict[str, str],
    columns: Columns,
    encoding: str | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The participants and the contacts, each with the columns of the tables that extend it."""
    tables: dict[str, pd.DataFrame] = {}
    for name in sorted(kinds, key=lambda name: _ORDER.index(kinds[name])):
        with located(name):
            kind = kinds[name]
            table = read_records(Source(Path(name), encoding=encoding), files[name]())
            if kind not in _EXTENDS:
                tables[kind] = table
                continue
            extended, key = _EXTENDS[kind]
            keys = _joining_columns(tables[extended], table, key, columns)
            if kind == "sday":
                tables[extended] = _with_days(tables[extended], table, keys, columns)
            else:
                tables[extended] = _with_columns(tables[extended], table, keys)
    return tables["participant"], tables["contact"]


def _files_in(place: Path) -> dict[str, Callable[[], bytes]]:
    """The files that could be tables, each with a call that gives its bytes."""
    if place.is_dir():
        paths = [path for path in sorted(place.iterdir()) if path.is_file()]
        return {path.name: partial(read_bytes, path) for path in paths if _may_be_table(path.name)}
    data = read_bytes(place)
    if not data.startswith(b"PK") or b"[Content_Types].xml" in data:
        raise InputError(
            "it is one table, but a survey has two: name a folder, or pass the contacts' file too, "
            "or their sheet as " + repair("contacts_sheet", ...)
        )
    with opened_as("zip archive", "fetch it again"):
        archive = zipfile.ZipFile(io.BytesIO(data))

    def read(name: str) -> bytes:
        with opened_as("zip archive", "fetch it again"):
            return unpacked(archive.read(name))

    return {name: partial(read, name) for name in members(archive) if _may_be_table(name)}


def _may_be_table(name: str) -> bool:
    return not re.search(_NO_TABLE, name.lower())


def _joining_columns(
    table: pd.DataFrame, more: pd.DataFrame, key: str, columns: Columns
) -> dict[str, str]:
    """The columns on which to join two tables, each with its name in the second."""
    if key == "hh_id" and not column_called(key, more) and column_called("part_id", more):
        key = "part_id"
    in_table, in_more = column_called(key, table), column_called(key, more)
    if in_table is None or in_more is None:
        raise InputError(f"it needs {key!r} in both tables to be joined: add it, or move it away")
    keys = {in_table: in_more}
    if key == "hh_id" or table[in_table].is_unique:
        return keys
    # A panel has a row for each wave, and may number each participant's contacts anew.
    for name in [*columns.candidates("id", table)[:1], *day_columns(table, columns)]:
        namesake = column_called(name, more)
        if namesake is not None and table.duplicated(list(keys)).any():
            keys[name] = namesake
    return keys


def _with_columns(table: pd.DataFrame, more: pd.DataFrame, keys: dict[str, str]) -> pd.DataFrame:
    """A table with the further columns of another, as far as they have one value for each row."""
    table, new = _keyed(table, more, keys)
    if not new.index.is_unique:  # as with a row for each member of a household
        new = new.loc[~new.index.duplicated(), new.groupby(level=0).nunique().max() <= 1]
    return table.join(new).reset_index(drop=True)


def _with_days(
    participants: pd.DataFrame, days: pd.DataFrame, keys: dict[str, str], columns: Columns
) -> pd.DataFrame:
    """A row for each participant's day. The table of days knows best which day that is."""
    repeated = [name for name in days.columns if name in participants and name not in keys]
    outdated = day_columns(days[repeated], columns) if repeated else []
    participants, new = _keyed(participants.drop(columns=outdated), days, keys)
    if not new.index.is_unique:
        new = new[~new.reset_index().duplicated().to_numpy()]
    return participants.join(new).reset_index(drop=True)


def _keyed(
    table: pd.DataFrame, more: pd.DataFrame, keys: dict[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table and the columns that another adds to it, both indexed by a code for the keys."""
    table_codes, more_codes = keys_of(
        [table[name] for name in keys], [more[name] for name in keys.values()]
    )
    added = [name for name in more.columns if name not in table and name not in keys.values()]
    return table.set_axis(table_codes), more[added].set_axis(more_codes)[more_codes >= 0]
