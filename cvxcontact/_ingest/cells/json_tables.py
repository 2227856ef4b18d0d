"""JSON: nested lists, mappings by label, and the layouts of pandas' `to_json`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from .objects import Sheet, Stored, chosen_object, opened_as

NESTED_KEYS = "nested keys"
"""A frame has this in its `attrs` if the file does not say which keys are its rows."""


def json_object(data: bytes, sheet: Sheet) -> Stored:
    """One table in a JSON file, as an array or a data frame."""
    with opened_as("JSON file", "check its brackets and commas, and delete any text outside them"):
        return chosen_object(dict(_tables(json.loads(data, object_pairs_hook=_once), "")), sheet)


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        keys = [key for key, _ in pairs]
        raise InputError(
            f"it has the duplicate label {max(members, key=keys.count)!r}: keep only one"
        )
    return members


def _is_flat(value: object, kind: type) -> bool:
    """Whether a value is a list, or a dict, of plain cells."""
    if not isinstance(value, list | dict) or not isinstance(value, kind) or not value:
        return False
    parts = value.values() if isinstance(value, dict) else value
    return not any(isinstance(part, list | dict) for part in parts)


def _tables(value: object, path: str) -> Iterator[tuple[str, Stored]]:
    if not isinstance(value, list | dict) or not value:
        return
    if (table := _table(value)) is not None:
        yield path, table
        return
    for name, part in value.items() if isinstance(value, dict) else enumerate(value):
        if not (_is_flat(part, list) and all(isinstance(x, str) for x in part)):  # only labels
            yield from _tables(part, f"{path}/{name}".lstrip("/"))


def _table(value: list[Any] | dict[str, Any]) -> Stored | None:
    if isinstance(value, list):
        if all(_is_flat(row, dict) for row in value):
            return pd.DataFrame(value)
        if all(_is_flat(row, list) for row in value) and len(set(map(len, value))) > 1:
            raise InputError("its rows differ in length: give each as many cells")
        tabular = _is_flat(value, list) or all(_is_flat(row, list) for row in value)
        return np.array(value, dtype=object) if tabular else None
    if {"schema", "data"} <= set(value):
        return pd.DataFrame(value["data"])
    if "data" in value and len(value) > 1 and set(value) <= {"columns", "index", "data", "name"}:
        if isinstance(value["data"], list) and all(_is_flat(row, dict) for row in value["data"]):
            return pd.DataFrame(value["data"])
        return pd.DataFrame(
            value["data"], value.get("index"), value.get("columns", [value.get("name") or "value"])
        )
    if _is_flat(value, dict):
        numbers = any(isinstance(x, int | float) for x in value.values())
        return pd.DataFrame({"value": value}) if numbers else None
    rows = list(value.values())
    if all(_is_flat(row, list) for row in rows) and len(set(map(len, rows))) == 1:
        if len(rows) == len(rows[0]) and not any(isinstance(row[0], str) for row in rows):
            return _with_nested_keys(pd.DataFrame(value))
        return pd.DataFrame(value)
    if all(_is_flat(row, dict) for row in rows):
        frame = pd.DataFrame(value)
        positions = [str(k) for k in range(len(value))]
        if list(value) == positions and frame.index.tolist() != positions:
            return frame.T.reset_index(drop=True)
        numbered = frame.index.tolist() == [str(k) for k in range(len(frame))]
        return _with_nested_keys(frame.reset_index(drop=True) if numbered else frame)
    return None


def _with_nested_keys(frame: pd.DataFrame) -> pd.DataFrame:
    frame.attrs[NESTED_KEYS] = True
    return frame
