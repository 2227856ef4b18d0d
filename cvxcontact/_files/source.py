"""Opening a file of any kind that we read, and keeping the rows that were asked for."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._common.errors import InputError, unknown
from .._parsing.labels import folded
from . import size
from .grid import TOP, Grid
from .sheets import Sheet, r_grid, workbook_grid
from .text import text_grid

FilePath: TypeAlias = str | os.PathLike[str]
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}


def checked_path(path: Any) -> Path:
    """The argument as a path."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path must name a file, not {path!r:.60}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises on a name like ~x.csv


def load(
    path: Path, sheet: Sheet, where: Mapping[str, Any] | None, encoding: Any, decimal: Any
) -> Grid:
    """The cells of a file. Its content tells its kind, whatever its name."""
    if decimal not in (None, ".", ","):
        raise unknown("decimal mark", decimal, ".,")
    data = _unpacked(_content(path))
    if data.startswith(b"PK\x03\x04"):
        grid = workbook_grid(data, sheet)
    elif re.match(rb"RD[XAB][23]\r?\n|X\n\0\0\0|A\r?\n[23]\r?\n\d{6}", data):
        grid = r_grid(data, sheet)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted Excel file: save it as plain .xlsx or as CSV")
    elif sheet is not None:
        raise InputError("it is a text file, which has no sheets: pick rows with where= instead")
    else:
        grid = text_grid(data, encoding and str(encoding), decimal)
    if where is not None and not isinstance(where, Mapping):
        raise InputError("where must map columns to values, as in {'country': 'Kenya'}")
    for name, value in (where or {}).items():
        grid = _kept(grid, name, value)
    return grid


def _content(path: Path) -> bytes:
    try:
        size.check_file(path)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(size.MOST_BYTES + 1)
    except (OSError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({cause}): check the path and the file") from None
    size.check_bytes(len(data), "it")
    return data


def _unpacked(data: bytes) -> bytes:
    packer = next((p for magic, p in _PACKERS.items() if data.startswith(magic)), None)
    if packer is None:
        return data
    try:
        with packer.open(io.BytesIO(data)) as file:
            data = file.read(size.MOST_BYTES + 1)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"it is compressed, but damaged ({error}): fetch it again") from None
    size.check_bytes(len(data), "its unpacked size")
    return data


def find_column(grid: Grid, name: Any, argument: str) -> tuple[int, int]:
    """The row and column of a header cell: by its whole name, or else by a word only it has."""
    wanted, rows = folded(name), [grid.row(i) for i in range(min(TOP, grid.height))]
    widest = max(sum(map(bool, row)) for row in rows)
    headers = [(i, row) for i, row in enumerate(rows) if sum(map(bool, row)) > widest / 2]
    for pattern in (re.escape(wanted), rf"(.*\W)?{re.escape(wanted)}(\W.*)?"):
        for i, row in headers:
            found = [j for j, cell in enumerate(row) if re.fullmatch(pattern, folded(cell))]
            if len(found) == 1:
                return i, found[0]
    raise unknown(f"column in {argument}", name, filter(None, headers[0][1]))


def _kept(grid: Grid, name: str, value: Any) -> Grid:
    """The header and the rows with a value in a column, without that column."""
    header, column = find_column(grid, name, "where")
    codes, labels = grid.take(slice(header + 1, None), [column]).labels(0)
    matches = np.array([folded(label) == folded(value) for label in labels], dtype=bool)
    if not matches.any():
        raise unknown(f"{name} in where", value, labels)
    if grid.width == 1:
        raise InputError(f"it has no other column than {name!r}: leave where out")
    grid = grid.take(np.concatenate([np.ones(header + 1, dtype=bool), matches[codes]]))
    return grid.take(columns=np.arange(grid.width) != column)
