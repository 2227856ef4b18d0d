"""R's data files, NumPy's and MATLAB's arrays, and Parquet. Nothing is ever unpickled."""

from __future__ import annotations

import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..._arrays import Array
from ..._errors import InputError, ignoring_warnings_from, require
from . import size
from .objects import Sheet, Stored, chosen, chosen_object, leaves, opened_as

if TYPE_CHECKING:
    from rdata.parser import RObject

_MOST_IN_SEQUENCES = 1_000_000  # R stores 1:n as three numbers, whatever n is
_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS_AND_TEXT = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_OPAQUE = 17  # a class of arrays that has no shape


class _SequenceLimit:
    """Counts the numbers in an R file's sequences, before each is written out."""

    count = 0

    def expand(self, expander: Callable[..., object], state: RObject) -> object:
        self.count += int(state.value[0])
        if self.count > _MOST_IN_SEQUENCES:
            raise InputError(
                f"it holds a sequence of {self.count:,} numbers, far more than a table of "
                "groups has: save only the table"
            )
        return expander(state)


def r_object(data: bytes, sheet: Sheet) -> Stored:
    """One matrix, data frame or vector in an unpacked .rdata or .rds file."""
    rdata, limit = require("rdata", "r"), _SequenceLimit()
    safe = {
        name: partial(limit.expand, expander) if name.startswith(b"compact_") else expander
        for name, expander in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    # Its warnings are about R classes that read as plain ones, and some name their caller.
    with (
        opened_as("R file", "export the table with write.csv"),
        ignoring_warnings_from(f"(rdata|{__name__})"),
    ):
        extension = ".rda" if data[:1] == b"R" else ".rds"
        parsed = rdata.parser.parse_data(data, extension=extension, altrep_constructor_dict=safe)
        objects = dict(leaves(rdata.conversion.convert(parsed)))
    return chosen_object(objects, sheet)


def npy_object(data: bytes, sheet: Sheet = None) -> Array:
    """The array in a .npy file."""
    with opened_as(".npy file", "save an array of numbers with numpy.save"):
        file, layout = io.BytesIO(data), np.lib.format
        is_old = layout.read_magic(file) == (1, 0)
        read_header = layout.read_array_header_1_0 if is_old else layout.read_array_header_2_0
        shape, _, kind = read_header(file)
        if kind.hasobject or kind.names or kind.kind == "c":
            raise InputError(
                "it holds Python objects, records or complex numbers, and a pickle is never "
                "opened: save an array of plain numbers, or a CSV file"
            )
        size.check_object(shape)
        return np.load(io.BytesIO(data), allow_pickle=False)


def npz_object(archive: zipfile.ZipFile, sheet: Sheet) -> Array:
    """One array in a .npz file."""
    names = [name.removesuffix(".npy") for name in archive.namelist()]
    if {"header", "of_strata"} <= set(names):
        raise InputError("it holds a FactoredMatrix: read it with read_factored")

    def is_table(name: str) -> bool:
        array = npy_object(archive.read(f"{name}.npy"))
        return array.size > 1 and array.dtype.kind in "iuf"

    return npy_object(archive.read(f"{chosen(sheet, names, is_table)}.npy"))


def mat_object(data: bytes, sheet: Sheet) -> Stored:
    """One matrix in a MATLAB file."""
    from scipy.io import loadmat  # slow to import

    with opened_as("MATLAB file", "save it with save(..., '-v7'), or as CSV"):
        _check_matlab(data)
        variables = loadmat(io.BytesIO(data), simplify_cells=True, mat_dtype=True)
    saved = {name: value for name, value in variables.items() if not name.startswith("__")}
    matrix = chosen_object(dict(leaves(saved)), sheet)
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


def parquet_object(data: bytes, sheet: Sheet) -> Stored:
    """The data frame in a Parquet file."""
    parquet = require("pyarrow.parquet", "parquet")
    with opened_as("Parquet file", "write it again, or as CSV"):
        file = parquet.ParquetFile(io.BytesIO(data))
        size.check_object((file.metadata.num_rows, file.metadata.num_columns))
        table = file.read()
        table.validate(full=True)  # or damaged text would fail only when it is used
        return table.to_pandas()


def _check_matlab(data: bytes) -> None:
    """Refuse unknown types and huge shapes, at any depth. SciPy trusts those that it finds."""
    if data.startswith(b"MATLAB 5"):  # SciPy itself refuses the later format
        _check(memoryview(data)[_HEADER:], "<" if data[126:128] == b"IM" else ">")


def _check(data: memoryview, order: str) -> None:
    for kind, content in _elements(data, order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, size.MOST_BYTES + 1)
            size.check_bytes(len(unpacked), "its unpacked size")
            _check(memoryview(unpacked), order)
        elif kind == _MATRIX and len(content):
            _check_array(content, order)
            _check(content, order)
        elif kind not in (*_NUMBERS_AND_TEXT, _MATRIX):
            raise ValueError(f"it has an element of the unknown type {kind}")


def _check_array(content: memoryview, order: str) -> None:
    (_, flags), (_, shape), *parts = _elements(content, order)
    (bits,) = struct.unpack_from(f"{order}I", flags)
    array_class, is_complex = bits & 0xFF, bits & 0x800
    if array_class == _OPAQUE:
        return
    size.check_object(struct.unpack(f"{order}{len(shape) // 4}i", shape))
    if 4 <= array_class <= 15:  # text, a sparse matrix or numbers: a name, and then only data
        needed = (4 if array_class == 5 else 2) + (1 if is_complex else 0)
        if len(parts) < needed or any(kind not in _NUMBERS_AND_TEXT for kind, _ in parts):
            raise ValueError("an array lacks some of its numbers")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's type and content. Those of up to four bytes share eight with their tag."""
    start = 0
    while start + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, start)
        if small_length := kind >> 16:
            yield kind & 0xFFFF, data[start + 4 : start + 4 + small_length]
            start += 8
        else:
            yield kind, data[start + 8 : start + 8 + length]
            start += 8 + length + (0 if kind == _COMPRESSED else -length % 8)
