"""A survey's two tables, checked and joined, with what has been worked out for their rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import get_args

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, unknown, warn
from ..._ingest.names import is_total, words
from ..._labels.labels import folded
from ..._repairs import repair
from ..arguments import AgeRanges, MissingAnswers, PlaceSettings
from .age_columns import ages_of, warn_of_numbered_bands
from .ages import Ages
from .answers import NEGLIGIBLE, labels_in, number_in, numbers_in
from .columns import (
    AGE_ROLES,
    ColumnPair,
    Columns,
    column_called,
    id_columns,
    naming,
    require_in_either,
)
from .days import DayTable, linked
from .places import SETTINGS, Places, places_of
from .splitting import split_into_days

_OLDEST_LIKELY = 90  # codes for no answer, such as 98 and 99, start above this
_HOW_MANY = "(n|nb|no|nr|num|number|total)_?(of_)?"
_DAYS = re.compile(
    rf"(part_)?({_HOW_MANY})?((diary|survey|study|recall)_?)?(days|diaries|jours|tage|d[ií]as)"
    r"(_(count|recorded|reported|observed|completed|kept))?|day_count|(diary|recall)_length"
)
_COUNT = re.compile(rf"n|freq|((cnt|contact)_)?count|({_HOW_MANY})?(contacts|people|persons)")


@dataclass(frozen=True, kw_only=True)
class Diaries(DayTable):
    """The table of days, with `person` and `ages` for its rows, and the rest for its contacts."""

    person: Array
    ages: Ages
    contact_ages: Ages
    places: Places
    age_ranges: AgeRanges

    def narrowed(self, diaries: Array, contacts: Array) -> Diaries:
        """Those that two masks keep."""
        contacts = contacts & diaries[self.diary]
        return replace(
            self,
            rows=self.rows[diaries],
            days=self.days[diaries],
            person=pd.factorize(self.person[diaries])[0],
            ages=self.ages.take(diaries),
            contacts=self.contacts[contacts],
            diary=(np.cumsum(diaries) - 1)[self.diary[contacts]],
            contact_ages=self.contact_ages.take(contacts),
            places=self.places.take(contacts),
        )

    def resampled(self, times: Array, rng: np.random.Generator) -> Array:
        """How often each diary counts in a bootstrap sample of people who count so many `times`."""
        of_people = np.zeros(self.people)
        of_people[self.person] = times
        drawn = rng.multinomial(round(of_people.sum()), of_people / of_people.sum())
        return drawn[self.person].astype(float)

    @property
    def people(self) -> int:
        """How many took part."""
        return int(self.person.max()) + 1

    @property
    def share_of_person(self) -> Array:
        """Each diary's part of its person's days, so that everyone counts once as a participant."""
        return self.days / np.bincount(self.person, self.days)[self.person]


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
    if is_total(str(participants[ids.participants].iloc[-1])):  # a spreadsheet's last row
        participants = participants.iloc[:-1]
    if (blank := participants[ids.participants].isna()).any():
        raise InputError(f"{blank.sum()} participants have no {ids.participants!r}: give each one")
    if missing is not None:
        participants, contacts = _without_missing([participants, contacts], missing, ids, columns)
    if "day" in columns.named:
        require_in_either("column for 'day'", columns.names("day"), participants, contacts)
    table = split_into_days(linked(participants, contacts, ids, columns))
    person, note = _people_of(table.rows, ids.participants, columns)
    diaries = Diaries(
        **vars(table.noting("people", note) if note else table),
        person=person,
        ages=ages_of(table.rows, columns, "participant"),
        contact_ages=ages_of(table.contacts, columns, "contact"),
        places=places_of(table.contacts, columns, places),
        age_ranges=age_ranges,
    )
    at_work = np.mean(diaries.places.setting == SETTINGS.index("work"))
    warn_of_numbered_bands(diaries.ages, diaries.contact_ages, float(at_work))
    if "days" not in columns.named:
        _warn_of_unused_days(diaries)
    _warn_of_unused_counts(diaries)
    return diaries


def _warn_of_unused_days(diaries: Diaries) -> None:
    """A column of the participants may count more days than their rows and contacts show."""
    counted = np.bincount(diaries.person, diaries.days)[diaries.person]
    for name, days in _numbers_named(_DAYS, diaries.rows).items():
        if np.mean(days > counted) > NEGLIGIBLE:
            warn(
                f"the participants' {name!r} may be the days in each diary, but is not used, so "
                "means may be too high: if it is, pass "
                + naming("days", name)
                + ", and if each row is one day, "
                + naming("days", 1)
            )


def _warn_of_unused_counts(diaries: Diaries) -> None:
    """A row may stand for several contacts, unless its number only counts the diary's rows."""
    rows = np.bincount(diaries.diary)[diaries.diary]
    for name, counts in _numbers_named(_COUNT, diaries.contacts).items():
        in_turn = ~pd.DataFrame({"diary": diaries.diary, "n": counts}).duplicated()
        if in_turn.mean() < 0.99 and np.mean((counts > 1) & (counts != rows)) > NEGLIGIBLE:
            warn(
                f"each row of the contacts counts once, whatever its {name!r}. If that is a number "
                f"of contacts, pass contacts.loc[contacts.index.repeat(contacts.pop({name!r}))]"
            )


def _numbers_named(pattern: re.Pattern[str], table: pd.DataFrame) -> dict[str, Array]:
    names = [name for name in table.columns.tolist() if pattern.fullmatch("_".join(words(name)))]
    return {x: numbers_in(table[x]) for x in names if pd.api.types.is_numeric_dtype(table[x])}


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
    for name in table.columns[table.dtypes == np.dtype(object)]:
        if pd.api.types.infer_dtype(table[name]).startswith("mixed"):
            table[name] = table[name].map(_as_one_answer)
    return table


def _as_one_answer(cell: object) -> object:
    """JSON and Parquet keep several answers to one question as a list."""
    return "; ".join(map(str, cell)) if isinstance(cell, list | set | np.ndarray) else cell


def _without_missing(
    tables: list[pd.DataFrame], missing: MissingAnswers, ids: ColumnPair, columns: Columns
) -> list[pd.DataFrame]:
    """The participants and the contacts, with blanks for the answers that mean 'unknown'."""
    words = _words_in(missing)
    require_in_either("column in missing", [name for name, _ in words if name], *tables)
    everywhere = {text for name, text in words if name is None}
    for table, roles in zip(tables, AGE_ROLES.values(), strict=True):
        for role in roles:
            if ages := columns.find(role, table):
                _warn_of_real_ages(table[ages], everywhere)
    # A code such as 99 may mean 'unknown' as an answer, and still be someone's number.
    spared = [*ids, *columns.candidates("person", tables[0])]
    return [_blanked(table, words, spared) for table in tables]


def _words_in(missing: object, column: str | None = None) -> list[tuple[str | None, str]]:
    """Each word's column, or None for all, and the word as answers are compared."""
    if isinstance(missing, str | Real):
        return [(column, folded(missing))]
    if isinstance(missing, Mapping):
        return [word for name, given in missing.items() for word in _words_in(given, str(name))]
    if isinstance(missing, Iterable):
        return [word for given in missing for word in _words_in(given, column)]
    raise InputError(f"missing must be words, or map columns to their words, not {missing!r}")


def _blanked(
    table: pd.DataFrame, words: list[tuple[str | None, str]], spared: list[str]
) -> pd.DataFrame:
    table = table.copy()
    for name in table.columns.difference(spared):
        if texts := {text for of, text in words if of is None or column_called(of, table) == name}:
            codes, distinct = pd.factorize(table[name])
            blank = [code for code, value in enumerate(distinct.tolist()) if folded(value) in texts]
            table[name] = table[name].mask(np.isin(codes, blank)) if blank else table[name]
    return table


def _warn_of_real_ages(column: pd.Series, texts: set[str]) -> None:
    """A code that was meant for another column, such as 9, may be an age as well."""
    for label in labels_in(column)[1]:
        if folded(label) in texts and 0 <= number_in(label) <= _OLDEST_LIKELY:
            warn(
                f"{label!r} is taken for unknown in every column, so also as an age in "
                f"{column.name!r}: name the columns that have this code, as in "
                + repair("missing", {"column": label}, function="Survey")
            )


def _people_of(rows: pd.DataFrame, id_column: str, columns: Columns) -> tuple[Array, str | None]:
    """A number for the person in each row, and a note if that took an assumption.

    The bootstrap draws people, with all their days.
    """
    if name := columns.find("person", rows):
        if rows[name].isna().any():
            raise InputError(f"some participants have no {name!r}: give each one")
        return pd.factorize(rows[name])[0], None
    by_id = pd.factorize(rows[id_column])[0]
    wave = column_called("wave", rows)
    if wave is None or rows[wave].nunique() < 2:
        return by_id, None
    first_rows = rows.drop_duplicates([id_column, wave])
    if not first_rows[id_column].is_unique:
        return by_id, None
    if _ids_count_waves(first_rows, id_column, rows[wave].nunique(), columns):
        note = f"told by {id_column!r} without its last two digits, which count the waves"
        return pd.factorize(rows[id_column] // 100)[0], note
    warn(
        f"there are several waves, but no {id_column!r} comes twice. If people took part in "
        "several, intervals will be too narrow: name their column with " + naming("person")
    )
    return by_id, f"each {id_column!r} is taken for another person, also in another wave"


def _ids_count_waves(rows: pd.DataFrame, id_column: str, waves: int, columns: Columns) -> bool:
    """CoMix ends a person's number with a count of their waves. Their ages must bear that out."""
    age = columns.find("participant_age", rows) or columns.find("participant_age_min", rows)
    if age is None or not pd.api.types.is_integer_dtype(rows[id_column]):
        return False
    rows = rows.sort_values(id_column)
    person, count = np.divmod(rows[id_column].to_numpy(), 100)
    same_person = np.diff(person) == 0
    same_age = np.diff(labels_in(rows[age])[0]) == 0
    if same_person.sum() < 10 or count.max() > 3 * waves:
        return False
    return bool(same_age[same_person].mean() > 0.9)
