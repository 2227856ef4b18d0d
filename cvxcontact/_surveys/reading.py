"""Reading a survey from two files, or from a folder or a zip of them."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from .._errors import InputError, held_warnings, listing, located, noted_warnings, warn
from .._ingest.cells.objects import Sheet
from .._ingest.cells.source import FilePath, Source, checked_path, read_bytes
from .._ingest.records import read_records
from .._matrices.record.events import Surveyed
from .._matrices.record.steps import begun
from .._repairs import repair
from .arguments import AgeRanges, ColumnNames, MissingAnswers, PlaceSettings
from .diaries.columns import Columns
from .diaries.joining import Diaries, joined
from .diaries.summary import topics
from .folders import tables_in
from .recording import details_of
from .survey import Survey, survey_of

_MANY_MORE = 1.05  # days in the table of days, over those in the two files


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
    paths = [checked_path(file) for file in (path, contacts) if file is not None]
    known_columns = Columns(columns)
    unread: list[str] = []
    with noted_warnings() as warned:
        if contacts is not None or contacts_sheet is not None:
            participant_rows = _read(Source(paths[0], sheet, encoding=encoding))
            contact_rows = _read(Source(paths[-1], contacts_sheet, encoding=encoding))
        elif sheet is not None:
            raise InputError(
                "the sheet holds only the participants: pass the contacts' file too, or their "
                "sheet as " + repair("contacts_sheet", ...)
            )
        else:
            participant_rows, contact_rows, unread = tables_in(paths[0], known_columns, encoding)
        with located(" and ".join(map(str, paths))):
            diaries = joined(
                participant_rows, contact_rows, known_columns, missing, places, age_ranges
            )
        if contacts is not None and "days" not in known_columns.named:
            _warn_of_days_beside(paths[0], diaries)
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
    event = Surveyed(diaries.people, topics(diaries), tuple(map(str, paths)), options)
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
    if days > _MANY_MORE * (counted := diaries.table.days.sum()):
        warn(
            f"{beside.name} lists {days:,} days, but the two files show only {counted:,.0f}, so "
            "means may be too high: pass their folder in place of the two files"
        )
