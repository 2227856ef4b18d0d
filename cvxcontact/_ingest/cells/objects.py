"""Arrays and data frames, also in JSON: choosing one in a file, and laying it out as cells."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, unknown, warn
from ..._labels.labels import folded, is_labelled, refuse_repeats
from ..groups import flattened, named_sides
from ..reading import either, passing
from .grid import Grid
from .size import check_object

Sheet: TypeAlias = str | int | None
Stored: TypeAlias = Array | pd.Series | pd.DataFrame
"""A table in a file of objects. An array from R can also have xarray's `dims` and `coords`."""
_LONGEST_NAME = 31  # Excel cuts the names of sheets here
_NESTED_KEYS = "nested keys"  # in `attrs`: the file does not say which keys are a frame's rows


@contextmanager
def opened_as(kind: str, repair: str) -> Iterator[None]:
    """Turn a library's failure into an InputError. A damaged file fails in any of a dozen ways."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise InputError(f"it is not a readable {kind} ({error}): {repair}") from None


def chosen(sheet: Sheet, names: Sequence[str], has_table: Callable[[str], bool]) -> str:
    """The name that was asked for, or else the only one that holds numbers."""
    if sheet is None:
        tables = names if len(names) == 1 else list(islice(filter(has_table, names), 2))
        if len(tables) == 1:
            return tables[0]
        if not tables:
            raise InputError(f"it holds no table of numbers ({listing(names, 12)}): check the file")
        advice = "choose one, as with " + passing(sheet=tables[0])
        raise InputError(f"it holds several tables ({listing(names, 12)}): " + advice)
    if isinstance(sheet, Integral) and 0 <= sheet < len(names):
        if str(sheet) in names and names[sheet] != str(sheet):
            advice = either("sheet", names[sheet], str(sheet))
            warn(f"sheet counts from 0, so {sheet} is the one called {names[sheet]!r}: " + advice)
        return names[sheet]
    if sheet in names:
        return str(sheet)
    for wanted in (folded(sheet), folded(str(sheet)[:_LONGEST_NAME])):
        if len(matches := [name for name in names if folded(name) == wanted]) == 1:
            return matches[0]
    raise unknown("sheet", sheet, names)


def leaves(value: object, path: str = "") -> Iterator[tuple[str, Stored]]:
    """The arrays and frames in nested lists and mappings, each with its path."""
    if isinstance(value, Mapping | list):
        for name, part in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            yield from leaves(part, f"{path}/{name}".lstrip("/"))
    elif hasattr(value, "shape"):
        yield path, value


def chosen_object(objects: Mapping[str, Stored], sheet: Sheet) -> Stored:
    """One of some objects. Each goes by the last part of its path, where that is enough."""
    ends = [path.rsplit("/", 1)[-1] for path in objects]
    if isinstance(sheet, str) and sheet not in objects:
        sheet = sheet.replace("$", "/")
    if len(set(ends)) == len(ends) and not (isinstance(sheet, str) and "/" in sheet):
        objects = dict(zip(ends, objects.values(), strict=True))
    return objects[chosen(sheet, list(objects), lambda name: np.size(objects[name]) > 1)]


def object_grid(value: Stored) -> Grid:
    """An array, one with R's names for its sides, or a data frame."""
    check_object(np.shape(value))
    if np.ndim(value) not in (1, 2):
        flat = flattened(value)
        value = flat if is_labelled(flat) else flat.to_numpy()
    if isinstance(value, pd.Series | pd.DataFrame):
        return replace(frame_grid(pd.DataFrame(value)), nested_keys=_NESTED_KEYS in value.attrs)
    plain = np.ma.filled(value.astype(object), None) if np.ma.isMaskedArray(value) else value
    dims, sides = named_sides(value)
    rows, across = [side or None for side in [*sides, None, None][:2]]
    names = [re.sub(r"^dim_\d$", "", dim) for dim in dims]
    index = rows and pd.Index(rows, name=" \\ ".join(names) if any(names) else "")
    frame = pd.DataFrame(np.asarray(plain).reshape(len(value), -1), index, across, copy=False)
    return frame_grid(frame, has_header=bool(across))


def cell(value: object) -> str | float:
    """A value as a cell: a float or text."""
    if value is None or value is pd.NA or np.ndim(value) or value != value:  # type: ignore[arg-type]
        return "NA"
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)


def frame_grid(frame: pd.DataFrame, has_header: bool = True) -> Grid:
    """A data frame as `to_csv` would write it, but without row numbers."""
    index, top = frame.index, frame.columns
    labels = [index.get_level_values(k) for k in range(index.nlevels)]
    if index.nlevels == 1 and index.name is None and pd.api.types.is_integer_dtype(index):
        labels = []
    corner, depth = [str(axis.name or "") for axis in labels], top.nlevels if has_header else 0
    columns = [axis.astype(str).to_numpy(object) for axis in labels]
    columns += [np.asarray(column) for _, column in frame.items()]
    codes = np.empty((depth + len(frame), len(columns)), dtype=np.int32)
    header = [[*corner, *top.get_level_values(k)] for k in range(depth)]
    pool: list[str | float] = [str(name) for row in header for name in row]
    codes[:depth] = np.arange(len(pool)).reshape(depth, len(columns))
    for j, column in enumerate(columns):
        positions, distinct = pd.factorize(column, use_na_sentinel=False)
        codes[depth:, j] = positions + len(pool)
        pool += distinct.tolist() if distinct.dtype == float else map(cell, distinct)
    return Grid.of(np.array(pool, dtype=object), codes)


def json_object(data: bytes, sheet: Sheet) -> Stored:
    """One table in a JSON file, as an array or a data frame."""
    with opened_as("JSON file", "check its brackets and commas, and delete any text outside them"):
        return chosen_object(dict(_tables(json.loads(data, object_pairs_hook=_once), "")), sheet)


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        refuse_repeats([key for key, _ in pairs], "the duplicate label")
    return members


def _flat_kind(value: object) -> type | None:
    """`list` or `dict`, if a value is one of plain cells."""
    if not isinstance(value, list | dict) or not value:
        return None
    parts = value.values() if isinstance(value, dict) else value
    return None if any(isinstance(part, list | dict) for part in parts) else type(value)


def _tables(value: object, path: str) -> Iterator[tuple[str, Stored]]:
    if not isinstance(value, list | dict) or not value:
        return
    table = _from_list(value) if isinstance(value, list) else _from_mapping(value)
    if table is not None:
        yield path, table
        return
    for name, part in value.items() if isinstance(value, dict) else enumerate(value):
        if not (isinstance(part, list) and all(isinstance(x, str) for x in part)):  # only labels
            yield from _tables(part, f"{path}/{name}".lstrip("/"))


def _from_list(rows: list[Any]) -> Stored | None:
    kinds = set(map(_flat_kind, rows))
    if kinds == {dict}:
        return pd.DataFrame(rows)
    if kinds == {list} and len(set(map(len, rows))) > 1:
        raise InputError("its rows differ in length: give each as many cells")
    return np.array(rows, dtype=object) if kinds == {list} or _flat_kind(rows) else None


def _from_mapping(value: dict[str, Any]) -> pd.DataFrame | None:
    is_split = len(value) > 1 and set(value) <= {"columns", "index", "data", "name"}
    if "data" in value and (is_split or "schema" in value):
        if "schema" in value or set(map(_flat_kind, value["data"])) == {dict}:
            return pd.DataFrame(value["data"])
        names = value.get("columns", [value.get("name") or "value"])
        return pd.DataFrame(value["data"], value.get("index"), names)
    return _from_columns(value)


def _from_columns(value: dict[str, Any]) -> pd.DataFrame | None:
    """A number, a list or a mapping under each key. Those could be the rows as well."""
    columns = list(value.values())
    kinds = set(map(_flat_kind, columns))
    if _flat_kind(value) and any(isinstance(x, int | float) for x in columns):
        return pd.DataFrame({"value": value})
    if kinds != {dict} and (kinds != {list} or len(set(map(len, columns))) > 1):
        return None
    frame = pd.DataFrame(value)
    if kinds == {list}:
        if len(frame) != len(columns) or any(isinstance(column[0], str) for column in columns):
            return frame
    elif _are_positions(frame.columns) and not frame.index.equals(frame.columns):
        return frame.T.reset_index(drop=True)
    frame = frame.reset_index(drop=True) if _are_positions(frame.index) else frame
    frame.attrs[_NESTED_KEYS] = True
    return frame


def _are_positions(keys: pd.Index) -> bool:
    return keys.tolist() == [str(k) for k in range(len(keys))]
