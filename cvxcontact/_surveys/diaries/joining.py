"""A survey's two tables, checked and joined, with what has been worked out for their rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, unknown
from ..arguments import AgeRanges, MissingAnswers, PlaceSettings
from .ages import Ages, ages_of
from .columns import Columns, id_columns
from .days import DayTable, linked
from .missing import without_missing
from .people import people_of
from .places import Places, places_of
from .splitting import split_into_days


@dataclass(frozen=True)
class Diaries:
    """`person` and `ages` follow the table's rows; `contact_ages` and `places`, its contacts."""

    table: DayTable
    person: Array
    ages: Ages
    contact_ages: Ages
    places: Places
    columns: Columns
    age_ranges: AgeRanges

    def narrowed(self, diaries: Array, contacts: Array) -> Diaries:
        """Those that two masks keep."""
        contacts = contacts & diaries[self.table.diary]
        return replace(
            self,
            table=self.table.narrowed(diaries, contacts),
            person=pd.factorize(self.person[diaries])[0],
            ages=self.ages.take(diaries),
            contact_ages=self.contact_ages.take(contacts),
            places=self.places.take(contacts),
        )

    def noting(self, heading: str, text: str) -> Diaries:
        """The same, with one more note for the printed survey."""
        return replace(self, table=self.table.noting(heading, text))

    @property
    def people(self) -> int:
        """How many took part."""
        return int(self.person.max()) + 1

    @property
    def share_of_person(self) -> Array:
        """Each diary's part of its person's days, so that everyone counts once as a participant."""
        return self.table.days / np.bincount(self.person, self.table.days)[self.person]


def joined(
    participants: pd.DataFrame,
    contacts: pd.DataFrame,
    columns: Columns,
    missing: MissingAnswers | None,
    places: PlaceSettings | None,
    age_ranges: AgeRanges,
) -> Diaries:
    """Check two tables, and join them."""
    if age_ranges not in get_args(AgeRanges):
        raise unknown("age_ranges", age_ranges, get_args(AgeRanges))
    participants, contacts = _checked(participants, "participants"), _checked(contacts, "contacts")
    ids = id_columns(participants, contacts, columns)
    if (blank := participants[ids.participants].isna()).any():
        raise InputError(f"{blank.sum()} participants have no {ids.participants!r}: give each one")
    participants, contacts = without_missing(participants, contacts, missing, ids, columns)
    table = split_into_days(linked(participants, contacts, ids, columns), columns)
    person, note = people_of(table.rows, ids.participants, columns)
    return Diaries(
        table=table.noting("people", note) if note else table,
        person=person,
        ages=ages_of(table.rows, columns, "participant"),
        contact_ages=ages_of(table.contacts, columns, "contact"),
        places=places_of(table.contacts, columns, places),
        columns=columns,
        age_ranges=age_ranges,
    )


def _checked(table: pd.DataFrame, argument: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{argument} must be a DataFrame: for files, use read_survey")
    index_is_data = any(name is not None and name not in table for name in table.index.names)
    table = table.reset_index(drop=not index_is_data)
    table.columns = [str(name) for name in table.columns.tolist()]
    if not table.columns.is_unique:
        twice = listing(table.columns[table.columns.duplicated()])
        raise InputError(f"{argument} has the column {twice} twice: keep only one")
    if not table.empty and table.iloc[:, 0].isna().any():
        table = table.dropna(how="all").reset_index(drop=True)
    if table.empty:
        raise InputError(f"{argument} has no rows: check the table")
    return table
