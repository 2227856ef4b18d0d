"""Files that hold arrays or data frames: choosing one, and laying it out as cells."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from numbers import Integral
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, unknown
from ..._labels.labels import folded, is_labelled
from ..flattening import flattened
from ..reading import passing
from .frames import frame_grid, grid_of
from .grid import Grid
from .size import check_object

Sheet: TypeAlias = str | int | None
Stored: TypeAlias = Array | pd.Series | pd.DataFrame
"""A table in a file of objects. An array from R can also have xarray's `dims` and `coords`."""
_LONGEST_NAME = 31  # Excel cuts the names of sheets here


@contextmanager
def opened_as(kind: str, repair: str) -> Iterator[None]:
    """Turn a library's failure into ours. A damaged file fails in any of a dozen ways."""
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
        raise InputError(
            f"it holds several tables ({listing(names, 12)}): choose one, as with "
            + passing(sheet=tables[0])
        )
    if sheet in names:
        return str(sheet)
    for wanted in (folded(sheet), folded(str(sheet)[:_LONGEST_NAME])):
        if len(matches := [name for name in names if folded(name) == wanted]) == 1:
            return matches[0]
    if isinstance(sheet, Integral) and 0 <= sheet < len(names):
        return names[sheet]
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
    if np.ndim(value) in (4, 6) and (flat := flattened(value)) is not None:
        value = flat if is_labelled(flat) else flat.to_numpy()
    if np.ndim(value) not in (1, 2):
        raise InputError(f"the object has {np.ndim(value)} dimensions: save one matrix of it")
    if isinstance(value, pd.Series | pd.DataFrame):
        return frame_grid(pd.DataFrame(value))
    plain = np.ma.filled(value.astype(object), None) if np.ma.isMaskedArray(value) else value
    columns = list(np.asarray(plain).reshape(len(value), -1).T)
    dims, coords = getattr(value, "dims", ()), getattr(value, "coords", {})
    # A side that R has left without names has no coordinate, or one without an axis.
    coordinates = [coords[dim].values if dim in coords else None for dim in dims]
    sides = [
        list(map(str, side)) if side is not None and side.ndim else None for side in coordinates
    ]
    rows, across = [*sides, None, None][:2]
    header = [] if across is None else [across]
    if rows is not None:
        names = [re.sub(r"^dim_\d$", "", str(dim)) for dim in dims]
        header = [[" \\ ".join(names) if any(names) else "", *row] for row in header]
        columns.insert(0, np.array(rows, dtype=object))
    return grid_of(header, columns)
