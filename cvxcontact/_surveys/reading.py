"""Reading a survey from two files, or from a folder or a zip as socialcontactdata.org has them."""

from __future__ import annotations

import io
import re
import zipfile
from inspect import signature
from pathlib import Path

import pandas as pd

from .._errors import InputError, held_warnings, listing, located, noted_warnings, warn
from .._ingest.cells.objects import Sheet, opened_as
from .._ingest.cells.source import FilePath, Source, checked_path, members, read_bytes, read_records
from .._matrices.record.events import Surveyed
from .._matrices.record.origins import options_of
from .._matrices.record.steps import begun
from .._repairs import repair
from .diaries.ages import AgeRanges
from .diaries.answers import keys_of
from .diaries.columns import ColumnNames, Columns, column_called, day_columns
from .diaries.joining import Diaries, MissingAnswers, joined
from .diaries.places import PlaceSettings
from .diaries.summary import topics
from .survey import Survey, survey_of

_MANY_MORE = 1.05  # days in the table of days, over those in the two files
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
_CONTACTS_TOO = "pass the contacts' file too, or their sheet as " + repair("contacts_sheet", ...)
_TWO_FILES = "name the participants' file and the contacts', as in " + repair(
    "contacts", ..., function="read_survey", text="read_survey(participants, contacts)"
)


def read_survey(
    path: FilePath,
    contacts: FilePath | None = None,
    *,
    columns: ColumnNames | None = None,
    sheet: Sheet = None,
    contacts_sheet: Sheet = None,
    encoding: str | None = None,
    missing: MissingAnswers | None = None,
    places: PlaceSettings | None = None,
    age_ranges: AgeRanges = "midpoint",
) -> Survey:
    """Read contact diaries, from any kind of file that `read_matrix` takes.

    Parameters
    ----------
    path : path
        A folder or a zip in the layout of socialcontactdata.org, or the file of participants.
    contacts : path, optional
        The file of contacts.
    columns, missing, places, age_ranges : optional
        As for `Survey`.
    sheet, contacts_sheet : str or int, optional
        The sheet or the object with the participants, and with the contacts. With
        `contacts_sheet`, one file can hold both.
    encoding : str, optional

    Examples
    --------
    >>> _ = Path("people.csv").write_text("part_id,part_age\\n1,8\\n2,40")
    >>> _ = Path("met.csv").write_text("part_id,cnt_age_exact\\n1,35\\n2,6\\n2,50")
    >>> print(cc.read_survey("people.csv", "met.csv"))
    Survey
      participants  2, of whom 0 have no contacts; all ages are exact
      contacts      3, or 1.50 a day; all ages are exact
      ...
    """
    options = options_of(locals(), signature(read_survey), but=("path", "contacts"))
    files = [checked_path(file) for file in (path, contacts) if file is not None]
    named = Columns(columns)
    unread: list[str] = []
    with noted_warnings() as warned:
        if contacts is not None or contacts_sheet is not None:
            people = _read(Source(files[0], sheet, encoding=encoding), files[0])
            met = _read(Source(files[-1], contacts_sheet, encoding=encoding), files[-1])
        elif sheet is not None:
            raise InputError("the sheet holds only the participants: " + _CONTACTS_TOO)
        else:
            with located(str(files[0])):
                people, met, unread = _tables_in(files[0], named, encoding)
        with located(" and ".join(map(str, files))):
            diaries = joined(people, met, named, missing, places, age_ranges)
        if contacts is not None and "days" not in (columns or {}):
            _warn_of_days_beside(files[0], diaries)
    if unread:
        diaries = diaries.noting("not read", listing(unread))
    event = Surveyed(diaries.people, topics(diaries), tuple(map(str, files)), options)
    return survey_of(diaries, begun(event, warnings=warned))


def _read(source: Source, name: object) -> pd.DataFrame:
    with located(str(name)):
        return read_records(source, read_bytes(source.path))


def _warn_of_days_beside(participants: Path, diaries: Diaries) -> None:
    """Of a survey in the layout of socialcontactdata.org, two files may not show all its days."""
    beside = participants.with_name(participants.name.replace("participant_common", "sday"))
    if beside == participants or not beside.is_file():
        return
    try:
        with held_warnings():
            days = len(_read(Source(beside), beside).drop_duplicates())
    except InputError:  # nobody asked for this file
        return
    if days > _MANY_MORE * (counted := diaries.days.sum()):
        warn(
            f"{beside.name} lists {days:,} days, but the two files show only {counted:,.0f}, so "
            "means may be too high: pass their folder in place of the two files"
        )


def _tables_in(
    place: Path, columns: Columns, encoding: str | None
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The participants, the contacts, and the names of the files that were not read."""
    sources = _files_in(place, encoding)
    sources = {name: x for name, x in sources.items() if not re.search(_NO_TABLE, name.lower())}
    by_kind = _files_by_kind(list(sources))
    tables: dict[str, pd.DataFrame] = {}
    for kind, names in by_kind.items():
        for name in names:
            table = _read(sources.pop(name), name)
            if kind in _EXTENDS:
                with located(name):
                    table = _extended(tables[_EXTENDS[kind][0]], table, kind, columns)
            tables[_EXTENDS[kind][0] if kind in _EXTENDS else kind] = table
    return tables["participant"], tables["contact"], list(sources)


def _files_by_kind(files: list[str]) -> dict[str, list[str]]:
    """The files that hold each kind of table, by their names, in the order of joining."""
    by_kind: dict[str, list[str]] = {kind: [] for kind in ("participant", "contact", *_EXTENDS)}
    for name in files:
        stem = Path(name).name.lower().removesuffix(".gz").rsplit(".", 1)[0]
        if kind := next((kind for kind, mark in _TABLES.items() if re.search(mark, stem)), None):
            by_kind.setdefault(kind, []).append(name)
    loosely_named = by_kind.pop("maybe_contact", [])
    by_kind["contact"] = by_kind["contact"] or loosely_named
    for kind, names in by_kind.items():
        if not names and kind not in _EXTENDS:
            raise InputError(f"it has no {kind} file: " + _TWO_FILES)
        if len(names) > 1 and not kind.startswith("hh"):
            advice = "keep one" if kind in _EXTENDS else "keep one, or " + _TWO_FILES
            raise InputError(f"it has several files of one kind ({listing(names)}): " + advice)
    return by_kind


def _files_in(place: Path, encoding: str | None) -> dict[str, Source]:
    """The files in a folder or a zip, by name."""
    if place.is_dir():
        paths = [path for path in sorted(place.iterdir()) if path.is_file()]
        return {path.name: Source(path, encoding=encoding) for path in paths}
    data = read_bytes(place)
    if not data.startswith(b"PK") or b"[Content_Types].xml" in data:
        raise InputError("a survey has two tables, not one: name a folder, or " + _CONTACTS_TOO)
    with opened_as("zip archive", "fetch it again"):
        names = members(zipfile.ZipFile(io.BytesIO(data)))
    return {name: Source(place, name, encoding=encoding) for name in names}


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


def _extended(table: pd.DataFrame, more: pd.DataFrame, kind: str, columns: Columns) -> pd.DataFrame:
    """A table with the further columns of another. A table of days gives a row for each day."""
    keys = _joining_columns(table, more, _EXTENDS[kind][1], columns)
    repeated = [name for name in more.columns if name in table and name not in keys]
    if kind == "sday" and repeated:  # that table knows best which day a row is
        table = table.drop(columns=day_columns(more[repeated], columns))
    table_codes, more_codes = keys_of(
        [table[name] for name in keys], [more[name] for name in keys.values()]
    )
    added = [name for name in more.columns if name not in table and name not in keys.values()]
    new = more[added].set_axis(more_codes)[more_codes >= 0]
    if kind == "sday" and not new.index.is_unique:
        new = new[~new.reset_index().duplicated().to_numpy()]
    elif not new.index.is_unique:  # of a household's members, keep only what they all share
        new = new.loc[~new.index.duplicated(), new.groupby(level=0).nunique().max() <= 1]
    return table.set_axis(table_codes).join(new).reset_index(drop=True)
