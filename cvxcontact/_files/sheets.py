"""Files that hold several tables: Excel workbooks and R's data files."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .._common.errors import InputError, ignoring_warnings_from, listing, require, unknown
from .._parsing.labels import folded
from .grid import Grid
from .numbers import NUMBER, kind_of
from .size import check_cells

Sheet = str | int | None
_LONGEST_NAME = 31  # Excel cuts the names of sheets here


def workbook_grid(data: bytes, sheet: Sheet) -> Grid:
    """The cells of one sheet of a workbook."""
    import openpyxl  # slow to import

    try:
        with ignoring_warnings_from("openpyxl"):  # about styles
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            name = _chosen(sheet, list(pages), lambda name: _has_numbers(pages[name]))
            found = [(i, j, _cell(value)) for i, j, value in _filled(pages[name])]
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in any of a dozen ways
        raise InputError(
            f"it is not a readable .xlsx workbook ({error}): save it again as .xlsx or CSV"
        ) from None
    if not found:
        raise InputError(f"the sheet {name!r} is empty: choose another with sheet=")
    *places, values = zip(*found, strict=True)
    (lines, i), (columns, j) = (np.unique(side, return_inverse=True) for side in places)
    check_cells(len(lines) * len(columns))
    cells = np.full((len(lines), len(columns)), "", dtype=object)
    cells[i, j] = np.array(values, dtype=object)
    return Grid.of(cells, lines, columns)


def _filled(page: Any) -> Iterator[tuple[int, int, Any]]:
    page.reset_dimensions()  # some programs record them wrongly
    for i, row in enumerate(page.iter_rows(values_only=True), start=1):
        yield from ((i, j, value) for j, value in enumerate(row, start=1) if value is not None)


def _has_numbers(page: Any) -> bool:
    cells = (_cell(value) for _, _, value in islice(_filled(page), 5000))
    return sum(kind_of(cell) == NUMBER for cell in cells) > 1


def _cell(value: Any) -> str | float:
    if value is None or value is pd.NA or value != value:
        return "NA"
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)


def r_grid(data: bytes, sheet: Sheet) -> Grid:
    """The cells of one matrix, data frame or vector in an unpacked .rdata or .rds file."""
    rdata = require("rdata", "r")
    try:
        with ignoring_warnings_from("(rdata|cvxcontact._files.sheets)"):  # about unknown classes
            parsed = rdata.parser.parse_data(data, extension=".rda" if data[:1] == b"R" else ".rds")
            objects = dict(_leaves(rdata.conversion.convert(parsed), ""))
    except Exception as error:  # as for workbooks
        raise InputError(
            f"it is not a readable R file ({error}): export the table with write.csv"
        ) from None
    # An object goes by the last part of its path, where that is enough.
    ends = [path.rsplit("/", 1)[-1] for path in objects]
    named = dict(objects)
    if isinstance(sheet, str):
        sheet = sheet.replace("$", "/")
    if len(set(ends)) == len(ends) and not (isinstance(sheet, str) and "/" in sheet):
        named = dict(zip(ends, objects.values(), strict=True))
    return Grid.of(
        _r_cells(named[_chosen(sheet, list(named), lambda name: np.size(named[name]) > 1)])
    )


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping | list):
        for name, part in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            yield from _leaves(part, f"{path}/{name}".lstrip("/"))
    elif hasattr(value, "shape"):
        yield path, value


def _r_cells(value: Any) -> np.ndarray:
    """An R object, laid out as write.csv would."""
    if np.ndim(value) not in (1, 2):
        raise InputError(f"the object has {np.ndim(value)} dimensions: save one matrix of it")
    corner, sides = "", [None, None]
    if isinstance(value, pd.DataFrame):
        sides = [None if pd.api.types.is_integer_dtype(value.index) else value.index, value.columns]
    elif hasattr(value, "dims"):  # it has dimnames
        sides[: value.ndim] = [value[d].values if d in value.coords else None for d in value.dims]
        corner = " \\ ".join(re.sub(r"^dim_\d$", "", str(dim)) for dim in value.dims)
    body = np.ma.filled(value.astype(object), None) if np.ma.isMaskedArray(value) else value
    rows = np.array(body, dtype=object).reshape(len(value), -1).tolist()
    if sides[0] is not None:
        rows = [[str(label), *row] for label, row in zip(sides[0], rows, strict=True)]
    if sides[1] is not None:
        rows.insert(0, [corner.strip(" \\") and corner] * (sides[0] is not None))
        rows[0] += map(str, sides[1])
    return np.array([[_cell(cell) for cell in row] for row in rows], dtype=object, ndmin=2)


def _chosen(sheet: Sheet, names: Sequence[str], has_table: Callable[[str], bool]) -> str:
    """The name that was asked for, or else the only one that holds numbers."""
    if sheet is None:
        tables = names if len(names) == 1 else list(islice(filter(has_table, names), 2))
        if len(tables) == 1:
            return tables[0]
        count = "several tables" if tables else "no table of numbers"
        raise InputError(f"it holds {count} ({listing(names, 12)}): choose one with sheet=")
    if sheet in names:
        return str(sheet)
    for wanted in (folded(sheet), folded(str(sheet)[:_LONGEST_NAME])):
        if len(found := [name for name in names if folded(name) == wanted]) == 1:
            return found[0]
    if isinstance(sheet, Integral) and 0 <= sheet < len(names):
        return names[sheet]
    raise unknown("sheet", sheet, names)
