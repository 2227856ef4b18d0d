"""Reading a survey from two files, or from a folder or a zip of them."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from .._common.errors import InputError, listing, located
from .._files.cells.objects import Sheet, opened_as
from .._files.cells.source import FilePath, Source, checked_path, members, read_bytes, unpacked
from .._files.records import read_records
from .columns import column_called, keys_of
from .survey import Survey, diaries_of

# socialcontactdata.org ends each name with its table's. The first pattern that fits decides.
_TABLES = {
    "participant_extra": r"participants?.?extra",
    "contact_extra": r"contacts?.?extra",
    "hh_extra": r"(hh|households?).?extra",
    "hh": r"(?<![a-z])(hh|households?)(.?common)?$",
    "sday": r"sday",
    "contact": r"contacts?.?common",
    "participant": r"participant",
    "contacts": r"contact",
}
_NO_TABLE = r"(^|/)[.~]|\.(md|pdf|docx?|r|py|html?)$|reference\.json$|dictionary|readme|licen[cs]e"
_KEYS = {"participant_extra": "part_id", "hh": "hh_id", "hh_extra": "hh_id", "sday": "part_id"}


def read_survey(
    path: FilePath,
    contacts: FilePath | None = None,
    *,
    columns: Mapping[str, Any] | None = None,
    sheet: Sheet = None,
    contacts_sheet: Sheet = None,
    encoding: str | None = None,
) -> Survey:
    """Read contact diaries, from any kind of file that `read_matrix` takes.

    Parameters
    ----------
    path : path
        A folder or a zip in the layout of socialcontactdata.org, or the file of participants.
    contacts : path, optional
        The file of contacts.
    columns : dict, optional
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
    place = checked_path(path)
    if contacts is None and contacts_sheet is None and sheet is None:
        with located(str(place)):
            return _from_folder(place, columns, encoding)
    if contacts is None and contacts_sheet is None:
        raise InputError("sheet names only the participants: pass contacts or contacts_sheet too")
    tables = []
    for file, part in ((place, sheet), (checked_path(contacts or place), contacts_sheet)):
        with located(str(file)):
            tables.append(read_records(Source(file, part, encoding=encoding), read_bytes(file)))
    with located(str(place) + f" and {contacts}" * bool(contacts)):
        return Survey(*tables, columns=columns)


def _from_folder(place: Path, columns: Any, encoding: str | None) -> Survey:
    files = _files_in(place)
    named: dict[Any, list[str]] = {}
    for name in files:
        stem = Path(name).name.lower().removesuffix(".gz").rsplit(".", 1)[0]
        kind = next((kind for kind, mark in _TABLES.items() if re.search(mark, stem)), None)
        named.setdefault(kind, []).append(name)
    rest = named.pop(None, [])
    rest += named.pop("contacts", []) if "contact" in named else []
    named.setdefault("contact", named.pop("contacts", []))
    for kind in ("participant", "contact", *named):
        if len(found := named.get(kind, [])) != 1:
            has = f"several files of one kind ({listing(found)})" if found else f"no {kind} file"
            raise InputError(
                f"it has {has}: name the participants' file and the contacts', as in "
                "read_survey(participants, contacts)"
            )
    tables = {}
    for kind, (name,) in named.items():
        with located(name):
            tables[kind] = read_records(Source(Path(name), encoding=encoding), files[name]())
    people, met = tables["participant"], tables["contact"]
    for kind, key in _KEYS.items():
        if kind in tables:
            with located(named[kind][0]):
                people = _with_columns(people, tables[kind], key, repeats=kind == "sday")
    if "contact_extra" in tables:
        with located(named["contact_extra"][0]):
            met = _with_columns(met, tables["contact_extra"], "cont_id", repeats=False)
    survey = Survey(people, met, columns=columns)
    diaries_of(survey).notes["files"] = listing(rest)
    return survey


def _files_in(place: Path) -> dict[str, Callable[[], bytes]]:
    """The files that could be tables, each with a call that gives its bytes."""
    if place.is_dir():
        found = {x.name: partial(read_bytes, x) for x in sorted(place.iterdir()) if x.is_file()}
        return {
            name: read for name, read in found.items() if not re.search(_NO_TABLE, name.lower())
        }
    data = read_bytes(place)
    if not data.startswith(b"PK") or b"[Content_Types].xml" in data:
        raise InputError(
            "it is one table, but a survey has two: pass the contacts' file too, or "
            "contacts_sheet, or name a folder"
        )
    with opened_as("zip archive", "fetch it again"):
        archive = zipfile.ZipFile(io.BytesIO(data))

    def read(name: str) -> bytes:
        with opened_as("zip archive", "fetch it again"):
            return unpacked(archive.read(name))

    return {x: partial(read, x) for x in members(archive) if not re.search(_NO_TABLE, x.lower())}


def _with_columns(table: pd.DataFrame, more: pd.DataFrame, key: str, repeats: bool) -> pd.DataFrame:
    """A table with the columns of another. Only if `repeats` may that have several rows for one."""
    own, other = column_called(key, table), column_called(key, more)
    if own is None or other is None:
        raise InputError(f"it needs {key!r} in both tables to be joined: add it, or move it away")
    keys = [(own, other)]
    if not table[own].is_unique and key != "hh_id":  # a panel, with a row for each wave
        keys += [
            (name, name)
            for name in ("wave", "sday_id", "part_id")
            if name in table and name in more and name != own
        ]
    ours, theirs = keys_of(table[[a for a, _ in keys]], more[[b for _, b in keys]])
    new = more[[name for name in more.columns if name not in table.columns and name != other]]
    new = new.set_axis(theirs)[theirs >= 0]
    if not new.index.is_unique:
        new = new[~new.reset_index().duplicated().to_numpy()]
    if not new.index.is_unique and not repeats:  # as with a row for each member of a household
        new = new.loc[~new.index.duplicated(), new.groupby(level=0).nunique().max() <= 1]
    return table.set_axis(ours).join(new).reset_index(drop=True)
