"""Which column of a survey holds what, and the values of a column as labels or numbers."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._common.arrays import Array
from .._common.errors import InputError, listing, unknown
from .._files.cells.grid import tidy
from .._files.tables.names import is_unknown, role, words
from .._parsing.labels import SEX_AXES, folded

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
    "day": "sday_id study_day diary_day survey_day day wave round survey_round date survey_date "
    "diary_date",
    "days": "",
    "weekday": "dayofweek day_of_week weekday",
}
"""Each role in `columns=`, and the names that are taken for it unasked."""

_NO_ANSWER = re.compile(
    r"|na|n/a|nan|null|[-.?]|missing|refused|unreported|no answer|(do not|don.?t) know|prefer not.*"
)


class Columns:
    """The user's `columns`, and the usual names for the roles that it leaves open."""

    def __init__(self, named: Any) -> None:
        if named is not None and not isinstance(named, Mapping):
            raise InputError(f"columns must map some of {listing(USUAL, 20)} to names of columns")
        self.named = dict(named or {})
        for key in self.named.keys() - USUAL.keys():
            raise unknown("key in columns", key, USUAL)

    def candidates(self, key: str, table: pd.DataFrame) -> list[str]:
        """A table's columns that could have a role, likeliest first."""
        given = self.named.get(key, USUAL[key].split()) or []
        names = given if isinstance(given, list | tuple) else [given]
        return [found for name in names if (found := column_called(name, table)) is not None]

    def find(self, key: str, table: pd.DataFrame) -> str | None:
        """The column with a role, if there is one. One that the user has named must exist."""
        found = self.candidates(key, table)
        if not found and self.named.get(key):
            raise unknown(f"column for {key!r}", self.named[key], table.columns)
        return found[0] if found else None


def column_called(name: Any, table: pd.DataFrame) -> str | None:
    """A column by its name, whatever its case and the marks between its words."""
    names, wanted = table.columns.tolist(), _spelling(str(name))
    return str(name) if name in names else next((x for x in names if _spelling(x) == wanted), None)


@lru_cache(4096)
def _spelling(name: str) -> str:
    return "_".join(words(name))


def attribute_columns(
    by: Any, participants: pd.DataFrame, contacts: pd.DataFrame
) -> tuple[str, str, str | None]:
    """The axis that `by` names, the participants' column, and the contacts' if they have one."""
    if isinstance(by, list | tuple):
        if len(by) != 2:
            raise InputError("by must name one attribute, or its column in each of the two tables")
        own, other = _column_of(by[0], participants), _column_of(by[1], contacts)
        if other is None:
            raise unknown("column of contacts in by", by[1], contacts.columns)
    else:
        own, other = _column_of(by, participants), _column_of(by, contacts, "contact")
    if own is None:
        raise unknown("column of participants in by", by, participants.columns)
    return _attribute(by if isinstance(by, str) else own), own, other


@lru_cache(4096)
def _attribute(name: str) -> str:
    side, rest = role(name)
    return rest if side and rest else name


def _column_of(name: Any, table: pd.DataFrame, side: str | None = None) -> str | None:
    """The column of an attribute. One that says whose it is comes before one that does not."""
    wanted = _spelling(_attribute(str(name)))
    for names in ({wanted}, SEX_AXES if wanted in SEX_AXES else set()):
        found = [own for own in table.columns if _spelling(_attribute(own)) in names]
        found = [own for own in found if side is None or role(own)[0] in (None, side)]
        if found:
            return min(found, key=lambda own: (role(own)[0] is None, own != name))
    return None


def labels_in(column: pd.Series) -> tuple[Array, list[Any]]:
    """Each row's place among a column's labels, -1 where there is no answer, and the labels."""
    codes, distinct = pd.factorize(column)
    first: dict[str, Any] = {}
    keys = []
    for value in distinct.tolist():
        value = tidy(value) if isinstance(value, str) else value
        value = int(value) if isinstance(value, float) and value.is_integer() else value
        keys.append(folded(value))
        if not (_NO_ANSWER.fullmatch(keys[-1]) or is_unknown(keys[-1])):
            first.setdefault(keys[-1], value)
    places = {key: k for k, key in enumerate(first)}
    return np.array([*(places.get(key, -1) for key in keys), -1])[codes], list(first.values())


def number_in(label: Any) -> float:
    """A label as a number, with either decimal mark, or NaN. Ages and weights have no thousands."""
    try:
        return float(str(label).replace(",", "."))
    except ValueError:
        return np.nan


def numbers_in(column: pd.Series) -> Array:
    """A column as floats, NaN where there is no answer."""
    if pd.api.types.is_numeric_dtype(column):
        numbers = column.to_numpy(float, na_value=np.nan)
        return np.where(np.isnan(numbers), np.nan, numbers)  # arithmetic on R's own NA warns
    codes, labels = labels_in(column)
    numbers = np.array([*map(number_in, labels), np.nan])
    if odd := [x for x, number in zip(labels, numbers, strict=False) if np.isnan(number)]:
        raise InputError(
            f"the column {column.name!r} holds {listing(odd, 3)}, but needs numbers: correct it, "
            "or name another column"
        )
    return numbers[codes]


def keys_of(left: pd.DataFrame, right: pd.DataFrame) -> Sequence[Array]:
    """Codes for the rows of two tables, equal where all their columns are. -1 if one is empty."""
    codes = _codes(left.iloc[:, 0], right.iloc[:, 0])
    for k in range(1, left.shape[1]):
        own = _codes(left.iloc[:, k], right.iloc[:, k])
        combined = pd.factorize(codes * (own.max(initial=0) + 2) + own)[0]
        codes = np.where((codes >= 0) & (own >= 0), combined, -1)
    return codes[: len(left)], codes[len(left) :]


def _codes(left: pd.Series, right: pd.Series) -> Array:
    numeric = all(map(pd.api.types.is_numeric_dtype, (left, right)))
    alike = numeric or left.dtype == right.dtype
    codes, distinct = pd.factorize(
        pd.concat([x if alike else x.astype(object) for x in (left, right)])
    )
    ours, theirs = codes[: len(left)], codes[len(left) :]
    if numeric or np.isin(ours, theirs).all() or np.isin(theirs, ours).all():
        return codes
    # One file may have as text what the other has as numbers, or pad it.
    texts = [tidy(x if isinstance(x, float) else str(x)) or None for x in distinct.tolist()]
    return np.append(pd.factorize(np.array(texts, dtype=object))[0], -1)[codes]
