"""The values of a survey's column as labels, numbers or keys."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing
from ..._ingest.cells.grid import tidy
from ..._ingest.names import is_unknown
from ..._labels.labels import folded
from ..._repairs import Message, repair

Label: TypeAlias = str | int | float
"""One answer in a column."""
NEGLIGIBLE = 0.01
"""A share of rows so small that an assumption about them is not warned of."""
_NO_ANSWER = re.compile(
    r"|na|n/a|nan|null|[-.?]|missing|refused|unreported|no answer|(do not|don.?t) know|prefer not.*"
)


def as_missing(label: Label, column: object) -> Message:
    """The advice to make a label unknown. A number may be a real answer in other columns."""
    argument = label if np.isnan(number_in(label)) else {column: label}
    return "pass " + repair("missing", argument, function="Survey") + " if that means unknown"


def labels_in(column: pd.Series) -> tuple[Array, list[Label]]:
    """Each row's position among a column's labels, -1 where there is no answer, and the labels."""
    codes, distinct = pd.factorize(column)
    first_spelling: dict[str, Label] = {}
    keys = []
    for value in distinct.tolist():
        if isinstance(value, str):
            value = tidy(value)
        elif isinstance(value, float) and value.is_integer():
            value = int(value)
        key = folded(value)
        keys.append(key)
        if not (_NO_ANSWER.fullmatch(key) or is_unknown(key)):
            first_spelling.setdefault(key, value)
    position = {key: k for k, key in enumerate(first_spelling)}
    recoded = np.array([*(position.get(key, -1) for key in keys), -1])
    return recoded[codes], list(first_spelling.values())


def number_in(label: Label) -> float:
    """A label as a number, with either decimal mark, or NaN. Ages and weights have no thousands."""
    try:
        return float(folded(label).replace(",", "."))
    except ValueError:
        return np.nan


def numbers_in(column: pd.Series, *, may_lack: bool = True) -> Array:
    """A column as floats, NaN where there is no answer. `may_lack` if the caller accepts that."""
    if pd.api.types.is_numeric_dtype(column):
        numbers = column.to_numpy(float, na_value=np.nan)
        return np.where(np.isnan(numbers), np.nan, numbers)  # arithmetic on R's own NA warns
    codes, labels = labels_in(column)
    if worded := [label for label in labels if np.isnan(number_in(label))]:
        raise InputError(
            f"the column {column.name!r} holds {listing(worded, 3)}, but needs numbers: correct "
            "it, or name another column"
            + (", or " + as_missing(worded[0], column.name) if may_lack else "")
        )
    return np.array([*map(number_in, labels), np.nan])[codes]


def positions_by_row(codes: Array, positions: Iterable[int | None]) -> Array:
    """Each row's position, from that of its label. -1 where either is not known."""
    return np.array([*(-1 if k is None else k for k in positions), -1])[codes]


def combined(first: Array, second: Array) -> Array:
    """A code for each pair of codes, in order of appearance. -1 is a code like any other."""
    return pd.factorize(first * (second.max(initial=0) + 2) + second + 1)[0]


def keys_of(left: list[pd.Series], right: list[pd.Series]) -> tuple[Array, Array]:
    """Codes for the rows of two tables, equal where all their columns are. -1 if one is empty."""
    keys, *others = map(_shared_codes, left, right)
    for codes in others:
        keys = np.where((keys >= 0) & (codes >= 0), combined(keys, codes), -1)
    return keys[: len(left[0])], keys[len(left[0]) :]


def _shared_codes(left: pd.Series, right: pd.Series) -> Array:
    numeric = pd.api.types.is_numeric_dtype(left) and pd.api.types.is_numeric_dtype(right)
    if left.dtype == right.dtype == np.int64:  # the usual ids, for which concat is slow
        return pd.factorize(np.concatenate([left.to_numpy(), right.to_numpy()]))[0]
    if not numeric and left.dtype != right.dtype:
        left, right = left.astype(object), right.astype(object)
    codes, distinct = pd.factorize(pd.concat([left, right]))
    left_codes, right_codes = codes[: len(left)], codes[len(left) :]
    if numeric or np.isin(left_codes, right_codes).all() or np.isin(right_codes, left_codes).all():
        return codes
    # One file may have as text what the other has as numbers, or pad it.
    texts = [tidy(x if isinstance(x, float) else str(x)) or None for x in distinct.tolist()]
    return np.append(pd.factorize(np.array(texts, dtype=object))[0], -1)[codes]
