"""The argument `missing`: a survey's own words and codes for no answer."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InputError, unknown, warn
from ..._labels.labels import folded
from ..._repairs import repair
from ..arguments import MissingAnswers
from .answers import labels_in, number_in
from .columns import AGE_ROLES, ColumnPair, Columns, column_called

_OLDEST_LIKELY = 90  # codes for no answer, such as 98 and 99, start above this


class _Word(NamedTuple):
    """A word in the spelling that answers are compared in, and its column if it has only one."""

    text: str
    column: str | None


def without_missing(
    participants: pd.DataFrame,
    contacts: pd.DataFrame,
    missing: MissingAnswers | None,
    ids: ColumnPair,
    columns: Columns,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables, with blanks for the answers that mean 'unknown'."""
    if missing is None:
        return participants, contacts
    words = _words_in(missing)
    for name in [word.column for word in words if word.column is not None]:
        if not (column_called(name, participants) or column_called(name, contacts)):
            raise unknown("column in missing", name, [*participants.columns, *contacts.columns])
    everywhere = {word.text for word in words if word.column is None}
    for table, side in ((participants, "participant"), (contacts, "contact")):
        for role in AGE_ROLES[side]:
            if ages := columns.find(role, table):
                _warn_of_real_ages(table[ages], everywhere)
    # A code such as 99 may mean 'unknown' as an answer, and still be someone's number.
    spared = [*ids, *columns.candidates("person", participants)]
    return _blanked(participants, words, spared), _blanked(contacts, words, spared)


def _words_in(missing: object, column: str | None = None) -> list[_Word]:
    if isinstance(missing, str | Real):
        return [_Word(folded(missing), column)]
    if isinstance(missing, Mapping):
        return [word for name, given in missing.items() for word in _words_in(given, str(name))]
    if isinstance(missing, Iterable):
        return [word for given in missing for word in _words_in(given, column)]
    raise InputError(f"missing must be words, or map columns to their words, not {missing!r}")


def _blanked(table: pd.DataFrame, words: list[_Word], spared: Collection[str]) -> pd.DataFrame:
    table = table.copy()
    for name in table.columns.difference(list(spared)):
        texts = {
            word.text
            for word in words
            if word.column is None or column_called(word.column, table) == name
        }
        if texts:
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
