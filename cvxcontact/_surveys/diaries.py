"""Joining contacts to diaries, and diaries to people. A diary is one participant's day or wave."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.arrays import Array
from .._common.errors import InputError, listing, warn
from .ages import Ages, ages_of
from .columns import Columns, column_called, keys_of, labels_in, numbers_in
from .places import settings_of


@dataclass(frozen=True)
class Diaries:
    """The two tables, and what has been worked out for each of their rows."""

    table: pd.DataFrame
    person: Array
    days: Array
    ages: Ages
    contacts: pd.DataFrame
    diary: Array  # of each contact
    contact_ages: Ages
    settings: Array | None
    columns: Columns
    notes: dict[str, str]
    tabulated: dict[Any, Any] = field(default_factory=dict)  # kept for the resamples

    def narrowed(self, diaries: Array, contacts: Array) -> Diaries:
        """Those that two masks keep."""
        contacts = contacts & diaries[self.diary]
        return replace(
            self,
            table=self.table[diaries],
            person=pd.factorize(self.person[diaries])[0],
            days=self.days[diaries],
            ages=self.ages.take(diaries),
            contacts=self.contacts[contacts],
            diary=(np.cumsum(diaries) - 1)[self.diary[contacts]],
            contact_ages=self.contact_ages.take(contacts),
            settings=None if self.settings is None else self.settings[contacts],
            tabulated={},
        )

    @property
    def share_of_person(self) -> Array:
        """Each diary's part of its person, so that everyone counts once as a participant."""
        return 1 / np.bincount(self.person)[self.person]


def joined(participants: Any, contacts: Any, columns: Columns) -> Diaries:
    """Check two tables, and join them."""
    table, contacts = _checked(participants, "participants"), _checked(contacts, "contacts")
    own, other = id_columns(table, contacts, columns)
    notes: dict[str, str] = {}
    if (blank := table[own].isna()).any():
        raise InputError(f"{blank.sum()} participants have no {own!r}: give each one")
    table, day, days = _one_row_per_diary(table, contacts, (own, other), columns, notes)
    ours, theirs = keys_of(table[[own, *day[:1]]], contacts[[other, *day[1:]]])
    place = np.full(max(ours.max(), theirs.max()) + 2, -1)
    place[ours[ours >= 0]] = np.flatnonzero(ours >= 0)
    diary = place[theirs]
    if (strays := diary < 0).any():
        _report_strays(contacts[other][strays], len(contacts), day, notes)
        contacts, diary = contacts[~strays], diary[~strays]
    return Diaries(
        table,
        _people(table, own, columns, notes),
        days,
        ages_of(table, columns, "participant"),
        contacts,
        diary,
        ages_of(contacts, columns, "contact"),
        settings_of(contacts, columns),
        columns,
        notes,
    )


def _checked(table: Any, argument: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{argument} must be a DataFrame: for files, use read_survey")
    table = table.reset_index(drop=not set(table.index.names) - {None, *table.columns})
    table = table.rename(columns=str)
    if not table.columns.is_unique:
        twice = listing(table.columns[table.columns.duplicated()])
        raise InputError(f"{argument} has the column {twice} twice: keep only one")
    if len(table) and table.iloc[:, 0].isna().any():
        table = table.dropna(how="all").reset_index(drop=True)
    if table.empty:
        raise InputError(f"{argument} has no rows: check the table")
    return table


def id_columns(table: pd.DataFrame, contacts: pd.DataFrame, columns: Columns) -> tuple[str, str]:
    """The column that names the participant, in each table."""
    own, other = (columns.candidates("id", each) for each in (table, contacts))
    if "id" in columns.named and own and other:
        return own[0], other[-1]
    # In the table of contacts, a plain `id` may be the contact's own.
    other = [name for name in other if name.lower() != "id"] or other
    shared = [(name, same) for name in own if (same := column_called(name, contacts)) in other]
    if shared or (len(own) == len(other) == 1 and other[0].lower() != "id"):
        return (str(shared[0][0]), str(shared[0][1])) if shared else (own[0], other[0])
    both = [name for name in table.columns if name in contacts.columns]
    example = next((name for name in both if table[name].is_unique), "...")
    raise InputError(
        "no column is known to name the participant in both tables (they share "
        f"{listing(both) or 'none'}): name it with columns={{'id': {example!r}}}, or give a "
        "list with its name in each"
    )


def _one_row_per_diary(
    table: pd.DataFrame,
    contacts: pd.DataFrame,
    ids: tuple[str, str],
    columns: Columns,
    notes: dict[str, str],
) -> tuple[pd.DataFrame, list[str], Array]:
    """The diaries, the column in each table that tells one's diaries apart, and their days."""
    own, other = ids
    if not columns.candidates("day", table):
        columns.find("day", contacts)  # raises if the user has named one that neither table has
    names = columns.candidates("day", contacts)
    if not table[own].is_unique:
        for day in names:
            if (same := column_called(day, table)) and not table.duplicated([own, same]).any():
                return table, [same, day], _days(table, columns)
        return _merged_days(table, own, columns, notes)
    varying = (x for x in names if contacts.groupby(other, observed=True)[x].nunique().max() > 1)
    if "days" in columns.named or (name := next(varying, None)) is None:
        return table, [], _days(table, columns)
    ours, theirs = keys_of(table[[own]], contacts[[other]])
    person = pd.Index(ours).get_indexer(theirs)
    codes, labels = pd.factorize(contacts[name])
    seen = np.zeros((len(table), len(labels)), dtype=bool)
    known = (person >= 0) & (codes >= 0)
    seen[person[known], codes[known]] = True
    if seen.all(axis=1).sum() >= 0.75 * seen.any(axis=1).sum():
        notes["days"] = f"{len(labels)} for everyone, by {name!r}, also where one has no contacts"
        seen[:] = True
    else:
        notes["days"] = f"those on which a participant has contacts, by {name!r}"
        seen[~seen.any(axis=1), 0] = True
        warn(
            f"the contacts are from several days ({name!r}), and a day with none cannot be seen: "
            "give the participants a row for each day, or pass columns={'days': ...}"
        )
    rows, which = np.nonzero(seen)
    table = table.iloc[rows].reset_index(drop=True).assign(**{name: labels[which]})
    return table, [name, name], np.ones(len(table))


def _days(table: pd.DataFrame, columns: Columns) -> Array:
    """The days in each diary: 1, unless `columns` gives a number or names a column."""
    given = columns.named.get("days", 1)
    name = columns.find("days", table) if isinstance(given, str) else None
    days = numbers_in(table[name] if name else pd.Series(given, table.index, name="days"))
    if not (days > 0).all():
        raise InputError(f"the days in {given!r} must all be numbers above 0: correct them")
    return days


def _merged_days(
    table: pd.DataFrame, own: str, columns: Columns, notes: dict[str, str]
) -> tuple[pd.DataFrame, list[str], Array]:
    """One diary of several days for each participant, since the contacts do not say which day."""
    days = [x for x in columns.candidates("day", table) if not table.duplicated([own, x]).any()]
    if not days:
        twice = listing(table[own][table[own].duplicated()].unique(), 3)
        raise InputError(
            f"the participant {twice} in {own!r} has several rows: keep one, or name the column "
            "that tells its days or waves apart with columns={'day': ...}"
        )
    grouped = table.groupby(own, sort=False, observed=True)
    steady = [own, *(name for name, most in grouped.nunique().max().items() if most <= 1)]
    notes["days"] = f"one for each {days[0]!r}, pooled, since the contacts do not say which"
    ages = [
        x
        for end in ("", "_min", "_max")
        for x in columns.candidates(f"participant_age{end}", table)
    ]
    kept = list(dict.fromkeys(steady + ages))
    return grouped.first().reset_index()[kept], [], grouped.size().to_numpy(float)


def _report_strays(ids: pd.Series, total: int, day: list[str], notes: dict[str, str]) -> None:
    key = " and ".join(map(repr, [ids.name, *day[1:]]))
    what = f"{len(ids):,} contacts whose {key} no participant has"
    if len(ids) > total / 2:
        raise InputError(
            f"there are {what}, such as {listing(ids.unique()[:3])}: check that the tables belong "
            "together, or name the column that joins them with columns={'id': ...}"
        )
    notes["strays"] = what
    if len(ids) > total / 100:
        warn(f"left out {what}, such as {listing(ids.unique()[:3])}")


def _people(table: pd.DataFrame, own: str, columns: Columns, notes: dict[str, str]) -> Array:
    """The person who kept each diary, for the bootstrap."""
    if name := columns.find("person", table):
        if table[name].isna().any():
            raise InputError(f"some participants have no {name!r}: give each one")
        return pd.factorize(table[name])[0]
    wave = column_called("wave", table)
    if wave and table[own].is_unique and table[wave].nunique() > 1:
        if (people := _people_in_panel(table, own, wave, columns)) is not None:
            notes["people"] = f"told by {own!r} without its last two digits, which count the waves"
            return people
        notes["people"] = f"each {own!r} is taken for another person, also in another wave"
        warn(
            f"there are several waves, but no {own!r} comes twice. If people took part in several, "
            "intervals will be too narrow: name their column with columns={'person': ...}"
        )
    return pd.factorize(table[own])[0]


def _people_in_panel(table: pd.DataFrame, own: str, wave: str, columns: Columns) -> Array | None:
    """CoMix ends a person's number with a count of their waves. Their ages must bear that out."""
    age = columns.find("participant_age", table) or columns.find("participant_age_min", table)
    if age is None or not pd.api.types.is_integer_dtype(table[own]):
        return None
    people, count = np.divmod(table[own].to_numpy(), 100)
    order = np.argsort(table[own].to_numpy())
    again, ages = np.diff(people[order]) == 0, labels_in(table[age])[0][order]
    alike = again.sum() >= 10 and (np.diff(ages)[again] == 0).mean() > 0.9
    return pd.factorize(people)[0] if alike and count.max() <= 3 * table[wave].nunique() else None
