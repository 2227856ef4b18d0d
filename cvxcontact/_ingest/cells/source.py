"""Opening a file of any kind that we read."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._errors import InputError, held_warnings, unknown, warn
from ..arguments import with_ages_named
from ..reading import passing
from . import binary, size
from .grid import TOP, Grid, tidy
from .objects import Sheet, Stored, chosen, json_object, object_grid, opened_as
from .selection import kept, with_captions_as_a_column, with_missing
from .text import as_utf8, text_grid, text_records

FilePath: TypeAlias = str | os.PathLike[str]
FileOrFrame: TypeAlias = FilePath | pd.DataFrame | pd.Series
Where: TypeAlias = Mapping[str, object] | Mapping[int, object] | Mapping[str | int, object]
Missing: TypeAlias = str | Sequence[str] | None
_PACKERS = {rb"\x1f\x8b": gzip, rb"BZh[1-9](1AY|\x17rE)": bz2, rb"\xfd7zXZ": lzma}
_BINARY: dict[bytes, Callable[[bytes, Sheet], Grid | Stored]] = {
    rb"\xd0\xcf\x11\xe0": binary.xls_grid,
    rb"RD[XAB][23]\r?\n|X\n\0\0\0|A\r?\n[23]\r?\n\d{6}": binary.r_object,
    rb"\x93NUMPY": binary.npy_object,
    rb"MATLAB \d\.\d MAT-file": binary.mat_object,
    rb"PAR1.{0,8}[\0-\x1f]": binary.parquet_object,
}
# A comment or a code fence may come first: the error should then be about JSON.
_JSON = rb"""\s*((//|```).*\n\s*)?(\{\s*"|\[\s*[\[{"]|\[[-+\d\s.,eE]+\]\s*$)"""
_opened: ContextVar[dict[object, tuple[Grid, list[str]]]] = ContextVar("opened")


def checked_path(path: object) -> Path:
    """The argument as a path."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path must name a file, not {path!r:.60}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises on a name like ~x.csv


@contextmanager
def opening_each_file_once() -> Iterator[None]:
    """Keep the cells of the files that are read in the block, for any later reader in it."""
    token = _opened.set({})
    try:
        yield
    finally:
        _opened.reset(token)


@dataclass(frozen=True)
class Source:
    """A file or a pandas object, and the arguments that pick a table out of it."""

    path: Path
    sheet: Sheet = None
    where: Where | None = None
    encoding: str | None = None
    decimal: str | None = None
    missing: Missing = None
    frame: pd.DataFrame | None = None

    @classmethod
    def of(cls, table: FileOrFrame, **picking: Any) -> Source:  # noqa: ANN401 (the fields)
        """From a reader's arguments."""
        if isinstance(table, pd.Series):
            table = table.to_frame(table.name or "value")
        if not isinstance(table, pd.DataFrame):
            return cls(checked_path(table), **picking)
        return cls(Path("the table"), frame=with_ages_named(table), **picking)

    def grid(self, *, blocks: bool = False) -> Grid:
        """The cells of the table. With `blocks`, captions between its rows become a column."""
        if self.decimal not in (None, ".", ","):
            raise unknown("decimal mark", self.decimal, ".,")
        if self.where is not None and not isinstance(self.where, Mapping):
            raise InputError("where must map columns to values, as in {'country': 'Kenya'}")
        grid = self.all_cells()
        if blocks:
            grid = with_captions_as_a_column(grid)
        for name, value in (self.where or {}).items():
            grid = kept(grid, name, value)
        return grid if self.missing is None else with_missing(grid, self.missing)

    def all_cells(self) -> Grid:
        """The cells, before any rows are picked."""
        if self.frame is not None:
            return object_grid(self.frame)
        opened = _opened.get({})
        key = self.path, repr(self.sheet), repr(self.encoding), self.decimal
        if key not in opened:
            with held_warnings() as messages:
                content = self.decoded(read_bytes(self.path))
                if isinstance(content, bytes):
                    content = text_grid(content, self.decimal)
            opened[key] = content if isinstance(content, Grid) else object_grid(content), messages
        grid, messages = opened[key]
        for message in messages:
            warn(message)
        return grid

    def decoded(self, data: bytes) -> Grid | Stored | bytes:
        """The cells, the object or the UTF-8 text in a file. Its bytes tell which, not its name."""
        if data.startswith(b"PK\x03\x04"):
            return self._from_archive(data)
        for magic, read in _BINARY.items():
            if re.match(magic, data, re.DOTALL):
                return read(data, self.sheet)
        if re.match(rb"\x80[\x02-\x05]", data):
            raise InputError("it is a pickle, which is never opened: save it as CSV")
        data = as_utf8(data, self.encoding and str(self.encoding))
        if re.match(_JSON, data):
            return json_object(data, self.sheet)
        if self.sheet is not None:
            raise InputError("a text file has no sheets: pick rows with " + passing(where=...))
        if b"\0" in data:
            raise InputError("it is not text, nor a kind of file that can be read: save it as CSV")
        return data

    def _from_archive(self, data: bytes) -> Grid | Stored | bytes:
        with opened_as(".xlsx workbook or zip archive", "fetch it again, or save it as CSV"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            size.check_bytes(sum(x.file_size for x in archive.infolist()), "its unpacked size")
            names = members(archive)
            if "[Content_Types].xml" in names:
                return binary.xlsx_grid(data, self.sheet)
            if "mimetype" in names:
                raise InputError("it is an OpenDocument file: save it as .xlsx or CSV")
            if all(name.endswith(".npy") for name in names):
                return binary.npz_object(archive, self.sheet)
            inner = archive.read(chosen(self.sheet, names, lambda _: True))
            if inner.startswith(b"PK\x03\x04") and b"[Content_Types].xml" not in inner:
                raise InputError("it is an archive within an archive: unpack it first")
        return replace(self, sheet=None).decoded(unpacked(inner))


def members(archive: zipfile.ZipFile) -> list[str]:
    """The files in an archive, without those that macOS adds."""
    return [x for x in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.DS_Store", x)]


def read_bytes(path: Path) -> bytes:
    """A file's bytes, unpacked if it is compressed."""
    try:
        size.check_file(path)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(size.MOST_BYTES + 1)
    except (OSError, zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({cause}): check the path and the file") from None
    size.check_bytes(len(data), "it")
    return unpacked(data)


def unpacked(data: bytes) -> bytes:
    """The bytes, with any gzip, bzip2 or xz undone."""
    packer = next((p for magic, p in _PACKERS.items() if re.match(magic, data)), None)
    if packer is None:
        return data
    with opened_as("compressed file", "fetch it again, as it is damaged"):
        data = packer.open(io.BytesIO(data)).read(size.MOST_BYTES + 1)
    size.check_bytes(len(data), "its unpacked size")
    return data


def read_records(source: Source, data: bytes) -> pd.DataFrame:
    """The table in a file's bytes, whatever its kind."""
    if isinstance(table := source.decoded(data), bytes):
        table = text_records(table)
    elif isinstance(table, Grid):
        filled = np.array([sum(map(bool, table.row(i))) for i in range(min(TOP, table.height))])
        header = int((filled > filled.max() / 2).argmax())
        cells = pd.DataFrame(table.cells(slice(header + 1, None)), columns=table.row(header))
        table = cells.where(~cells.isin(["", "NA"])).infer_objects()
    if not isinstance(table, pd.DataFrame):
        raise InputError("it holds an array, but a survey needs named columns: save it as CSV")
    return table.set_axis([tidy(str(name)) for name in table.columns.tolist()], axis=1)
