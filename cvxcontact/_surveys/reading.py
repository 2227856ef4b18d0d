"""Reading a survey from two files, or from a folder or a zip as socialcontactdata.org has them."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from .._errors import InputError, held_warnings, listing, located, noted_warnings, warn
from .._ingest.cells.objects import Sheet, opened_as
from .._ingest.cells.source import (
    FilePath,
    Source,
    checked_path,
    members,
    read_bytes,
    read_records,
    unpacked,
)
from .._matrices.record.events import Surveyed
from .._matrices.record.steps import begun
from .._repairs import repair
from .arguments import AgeRanges, ColumnNames, MissingAnswers, PlaceSettings
from .diaries.answers import keys_of
from .diaries.columns import Columns, column_called, day_columns
from .diaries.joining import Diaries, joined
from .diaries.summary import topics
from .recording import details_of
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
_ORDER = ["participant", "contact", *_EXTENDS]
_HOUSEHOLDS = ("hh", "hh_extra")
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
    files = [checked_path(file) for file in (path, contacts) if file is not None]
    known_columns = Columns(columns)
    unread: list[str] = []
    with noted_warnings() as warned:
        if contacts is not None or contacts_sheet is not None:
            participant_rows = _read(Source(files[0], sheet, encoding=encoding))
            contact_rows = _read(Source(files[-1], contacts_sheet, encoding=encoding))
        elif sheet is not None:
            raise InputError(
                "the sheet holds only the participants: pass the contacts' file too, or their "
                "sheet as " + repair("contacts_sheet", ...)
            )
        else:
            participant_rows, contact_rows, unread = _tables_in(files[0], known_columns, encoding)
        with located(" and ".join(map(str, files))):
            diaries = joined(
                participant_rows, contact_rows, known_columns, missing, places, age_ranges
            )
        if contacts is not None and "days" not in known_columns.named:
            _warn_of_days_beside(files[0], diaries)
    if unread:
        diaries = diaries.noting("not read", listing(unread))
    options = details_of(
        read_survey,
        columns=columns,
        sheet=sheet,
        contacts_sheet=contacts_sheet,
        encoding=encoding,
        missing=missing,
        places=places,
        age_ranges=age_ranges,
    )
    event = Surveyed(diaries.people, topics(diaries), tuple(map(str, files)), options)
    return survey_of(diaries, begun(event, warnings=warned))


def _read(source: Source) -> pd.DataFrame:
    with located(str(source.path)):
        return read_records(source, read_bytes(source.path))


def _warn_of_days_beside(participants: Path, diaries: Diaries) -> None:
    """Of a survey in the layout of socialcontactdata.org, two files may not show all its days."""
    beside = participants.with_name(participants.name.replace("participant_common", "sday"))
    if beside == participants or not beside.is_file():
        return
    try:
        with held_warnings():
            days = len(_read(Source(beside)).drop_duplicates())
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
    with located(str(place)):
        files = _files_in(place)
        kinds = _kind_of_each_file(list(files))
        tables: dict[str, pd.DataFrame] = {}
        for name in sorted(kinds, key=lambda name: _ORDER.index(kinds[name])):
            with located(name):
                kind = kinds[name]
                table = read_records(Source(Path(name), encoding=encoding), files[name]())
                if kind in _EXTENDS:
                    extended = _EXTENDS[kind][0]
                    tables[extended] = _extended(tables[extended], table, kind, columns)
                else:
                    tables[kind] = table
    unread = [name for name in files if name not in kinds]
    return tables["participant"], tables["contact"], unread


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
