"""Reading the many rows of a long file column by column, with no Python string for each cell."""

from __future__ import annotations

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Array

HEAD = 200
"""This many rows are read as text, and show what each column holds."""

_PLAIN = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")
_NEVER_THOUSANDS = re.compile(r"\.\d{4}")
# Before 3.1, pandas rounds the last digit wrongly unless it is asked not to.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


def verbatim(separator: str) -> dict[str, Any]:
    """The options with which pandas leaves every cell and every line as it is."""
    return {
        "sep": r"\s+" if separator == " " else separator,
        "header": None,
        "na_filter": False,
        "skip_blank_lines": False,
        "skipinitialspace": True,
        "engine": "c",
    }


def tall_cells(
    data: bytes, head: Array, separator: str, points: bool
) -> tuple[Array, Array] | None:
    """The `codes` and `pool` of a `Grid`, or None if the rows after `head` are not all alike.

    `points` allows a column to be read as numbers with a decimal point.
    """
    if len(head) < HEAD:
        return None
    kinds = [_kind(column, points) for column in head[HEAD // 2 :].T]
    # A last row with a word in each column of labels keeps pandas from reading 01 as the number 1.
    last = separator.join("0" if kind is float else "x" for kind in kinds).encode()
    source = io.BytesIO(data + (last if data.endswith((b"\n", b"\r")) else b"\n" + last))
    try:
        types = dict(enumerate(kinds))
        table = pd.read_csv(source, skiprows=HEAD, dtype=types, **verbatim(separator), **_EXACT)
    except ValueError:  # a row is too long, or a column of numbers has something else in it
        return tall_cells(data, head, separator, False) if float in kinds else None
    table = table[:-1]
    if table.shape[1] != len(kinds):
        return None
    codes = np.empty((HEAD + len(table), len(kinds)), dtype=np.int32, order="F")
    parts: list[Array] = []
    for j, kind in enumerate(kinds):
        start, top = sum(map(len, parts)), head[:, j]
        if kind == "category":
            rest, values = table[j].cat.codes.to_numpy(), table[j].cat.categories
        else:
            rest, values = np.arange(len(table)), table[j]
        if kind is float:
            top = np.array([float(x) if _PLAIN.fullmatch(x) else x for x in top], dtype=object)
        codes[:HEAD, j], codes[HEAD:, j] = np.arange(-HEAD, 0), rest
        codes[:, j] += start + HEAD
        parts += [top, values.to_numpy()]
    return codes, np.concatenate(parts, dtype=object)


def _kind(sample: Array, points: bool) -> type | str:
    """Labels repeat, or are short. Values seldom repeat, and have many digits."""
    if len(set(sample)) < len(sample) / 2:
        return "category"
    if points and all(map(_PLAIN.fullmatch, sample)) and any(map(_NEVER_THOUSANDS.search, sample)):
        return float
    return "category" if max(map(len, sample)) < 4 else object
