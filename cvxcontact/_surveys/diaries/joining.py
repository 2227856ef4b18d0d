"""A survey's two tables, checked and joined, with what has been worked out for their rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TypeAlias, get_args

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, unknown, warn
from ..._ingest.names import is_total, words
from ..._labels.labels import folded
from ..._repairs import repair
from .ages import AgeRanges, Ages, ages_of, warn_of_numbered_bands
from .answers import NEGLIGIBLE, Label, labels_in, number_in, numbers_in
from .columns import Columns, column_called, id_columns, naming
from .days import DayTable, linked
from .places import SETTINGS, Places, PlaceSettings, places_of
from .splitting import split_into_days

MissingByColumn: TypeAlias = Mapping[str, Label | Sequence[Label]]
MissingAnswers: TypeAlias = Label | MissingByColumn | Sequence[Label | MissingByColumn]
"""A survey's own words or codes for no answer: in all columns, or in some."""
_Words: TypeAlias = list[tuple[str | None, str]]
"""Each such word's column, or None for all, and the word as answers are compared."""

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
    times: Array
    """How often each diary counts: once, unless this is a resample."""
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
            times=self.times[diaries],
            ages=self.ages.take(diaries),
            contacts=self.contacts[contacts],
            diary=(np.cumsum(diaries) - 1)[self.diary[contacts]],
            contact_ages=self.contact_ages.take(contacts),
            places=self.places.take(contacts),
        )

    def resampled(self, rng: np.random.Generator) -> Diaries:
        """A bootstrap sample of the people."""
        of_people = np.zeros(self.people)
        of_people[self.person] = self.times
        drawn = rng.multinomial(round(of_people.sum()), of_people / of_people.sum())
        return replace(self, times=drawn[self.person].astype(float))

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
    if is_total(str(participants[ids[0]].iloc[-1])):  # a spreadsheet's last row
        participants = participants.iloc[:-1]
    if (blank := participants[ids[0]].isna()).any():
        raise InputError(f"{blank.sum()} participants have no {ids[0]!r}: give each one")
    if missing is not None:
        codes = _words_in(missing)
        _require_in_either("column in missing", [x for x, _ in codes if x], participants, contacts)
        # A code such as 99 may mean 'unknown' as an answer, and still be someone's number.
        spared = [*ids, *columns.candidates("person", participants)]
        ages = [*columns.ages("participant", participants), *columns.ages("contact", contacts)]
        participants = _blanked(participants, codes, spared, ages)
        contacts = _blanked(contacts, codes, spared, ages)
    if "day" in columns.named:
        _require_in_either("column for 'day'", columns.names("day"), participants, contacts)
    table = split_into_days(linked(participants, contacts, ids, columns))
    person, note = _people_of(table.rows, ids[0], columns)
    diaries = Diaries(
        **vars(table.noting("people", note) if note else table),
        person=person,
        times=np.ones(len(person)),
        ages=ages_of(table.rows, columns, "participant"),
        contact_ages=ages_of(table.contacts, columns, "contact"),
        places=places_of(table.contacts, columns, places),
        age_ranges=age_ranges,
    )
    at_work = np.mean(diaries.places.setting == SETTINGS.index("work"))
    warn_of_numbered_bands(diaries.ages, diaries.contact_ages, float(at_work))
    _warn_of_unused_numbers(diaries)
    return diaries


def _warn_of_unused_numbers(diaries: Diaries) -> None:
    """Name a column that may count more days, or more contacts, than the rows show."""
    counted = np.bincount(diaries.person, diaries.days)[diaries.person]
    for name, days in _numbers_named(_DAYS, diaries.rows).items():
        if "days" not in diaries.columns.named and np.mean(days > counted) > NEGLIGIBLE:
            advice = naming("days", name) + ", and if each row is one day, " + naming("days", 1)
            warn(
                f"the participants' {name!r} may be the days in each diary, but is not used, so "
                "means may be too high: if it is, pass " + advice
            )
    # A row may stand for several contacts, unless its number only counts the diary's rows.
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


def _require_in_either(what: str, names: list[str], one: pd.DataFrame, other: pd.DataFrame) -> None:
    """Refuse a column that the user has named, and that neither table has."""
    for name in names:
        if not (column_called(name, one) or column_called(name, other)):
            raise unknown(what, name, [*one.columns, *other.columns])


def _words_in(missing: object, column: str | None = None) -> _Words:
    if isinstance(missing, str | Real):
        return [(column, folded(missing))]
    if isinstance(missing, Mapping):
        return [word for name, given in missing.items() for word in _words_in(given, str(name))]
    if isinstance(missing, Iterable):
        return [word for given in missing for word in _words_in(given, column)]
    raise InputError(f"missing must be words, or map columns to their words, not {missing!r}")


def _blanked(
    table: pd.DataFrame, words: _Words, spared: list[str], ages: list[str | None]
) -> pd.DataFrame:
    """A table with blanks for the answers that mean 'unknown'."""
    table = table.copy()
    for name in table.columns.difference(spared):
        texts = {text for of, text in words if of is None or column_called(of, table) == name}
        if not texts:
            continue
        codes, distinct = pd.factorize(table[name])
        blank = {k: label for k, label in enumerate(distinct.tolist()) if folded(label) in texts}
        if blank:
            table[name] = table[name].mask(np.isin(codes, list(blank)))
        # A code that was meant for another column, such as 9, may be an age as well.
        for label in labels_in(pd.Series(blank))[1] if name in ages else []:
            if (None, folded(label)) in words and 0 <= number_in(label) <= _OLDEST_LIKELY:
                warn(
                    f"{label!r} is taken for unknown in every column, so also as an age in "
                    f"{name!r}: name the columns that have this code, as in "
                    + repair("missing", {"column": label}, function="Survey")
                )
    return table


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
    has_counts = same_person.sum() >= 10 and count.max() <= 3 * waves
    return bool(has_counts and same_age[same_person].mean() > 0.9)
