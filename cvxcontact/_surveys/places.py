"""Where each contact took place."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._common.arrays import Array
from .._common.errors import InputError, listing, unknown
from .._files.tables.names import words
from .._parsing.labels import folded, position_of
from .columns import Columns, labels_in

SETTINGS = ("home", "work", "school", "other")
"""A contact in several settings counts in the first."""

_WORDS = (
    {"home", "household"},
    {"work", "workplace", "office"},
    {"school", "college", "university", "kindergarten", "nursery", "daycare"},
)
_ELSEWHERE = {"other", "another", "else", "friend", "relative", "non", "not", "outside", "nursing"}
_YES, _NO = {"1", "true", "t", "yes", "y"}, {"0", "false", "f", "no", "n"}


def settings_of(contacts: pd.DataFrame, columns: Columns) -> Array | None:
    """Each contact's place in `SETTINGS`, or None if the survey does not say."""
    flags = [columns.find(name, contacts) for name in SETTINGS[:-1]]
    if any(flags) and not columns.named.get("setting"):
        found = np.full(len(contacts), 3)
        for k, name in reversed(list(enumerate(flags))):
            found = found if name is None else np.where(_flag(contacts[name]), k, found)
        return found
    if (name := columns.find("setting", contacts)) is None:
        return None
    codes, labels = labels_in(contacts[name])
    known = np.array([*map(_setting, labels), 3])
    return known[codes] if known.min() < 3 else None


def _setting(label: Any) -> int:
    parts = set(words(str(label)))
    return 3 if parts & _ELSEWHERE else next((k for k in range(3) if parts & _WORDS[k]), 3)


def _flag(column: pd.Series) -> Array:
    codes, labels = labels_in(column)
    if odd := [label for label in labels if folded(label) not in _YES | _NO]:
        raise InputError(
            f"the column {column.name!r} holds {listing(odd, 3)}, but a flag is 0 or 1, or FALSE "
            "or TRUE: recode it"
        )
    return np.array([*(folded(label) in _YES for label in labels), False])[codes]


def in_setting(setting: Any, contacts: pd.DataFrame, columns: Columns, known: Array | None) -> Any:
    """The contacts in one of `SETTINGS`, or with one of the survey's own labels for a place."""
    if setting is None or folded(setting) == "all":
        return True
    if known is not None and folded(setting) in SETTINGS:
        chosen = known == SETTINGS.index(folded(setting))
        if not chosen.any():
            raise InputError(f"no contact has the setting {setting!r}: check its column")
        return chosen
    name = columns.find("setting", contacts)
    if name is None and known is None:
        raise InputError(
            "no column is known to say where a contact took place: name it with "
            "columns={'setting': ...}, or flags with columns={'home': ..., 'work': ...}"
        )
    codes, labels = (None, []) if name is None else labels_in(contacts[name])
    if (position := position_of(setting, labels)) is None:
        raise unknown("setting", setting, ["all", *SETTINGS * (known is not None), *labels])
    return codes == position
