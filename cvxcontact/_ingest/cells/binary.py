"""Files that are not text: workbooks, and R's, NumPy's, MATLAB's and Parquet's. Never a pickle."""

from __future__ import annotations

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._arrays import Array
from ..._errors import InputError, ignoring_warnings_from, require
from ..._progress import tick
from ..reading import passing
from . import size
from .grid import Grid, Percent
from .numbers import NUMBER, UNCALCULATED, kind_of
from .objects import Sheet, Stored, cell, chosen, chosen_object, leaves, opened_as

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    from openpyxl.worksheet._read_only import ReadOnlyWorksheet
    from rdata.parser import RObject

Place = tuple[int, int]  # row, column
Cell = tuple[int, int, str | float]  # row, column, value
_LITERAL = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')  # in a number format
_MOST_IN_SEQUENCES = 1_000_000  # R stores 1:n as three numbers, whatever n is
_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS_AND_TEXT = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_OPAQUE = 17  # a class of arrays that has no shape


def xlsx_grid(data: bytes, sheet: Sheet) -> Grid:
    """The cells of one sheet of an .xlsx workbook."""
    import openpyxl  # slow to import

    with (
        opened_as(".xlsx workbook", "save it again as .xlsx or CSV"),
        ignoring_warnings_from("openpyxl"),  # about styles
    ):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        pages = {page.title: page for page in book.worksheets}
        name = chosen(sheet, list(pages), lambda name: _has_numbers(_xlsx_cells(pages[name], {})))
        formulas: dict[Place, object] = {}
        cells = list(_xlsx_cells(pages[name], formulas))
    # Programs that write formulas without calculating them store nothing, or 0 for every one.
    stale = book.calculation and book.calculation.fullCalcOnLoad and not any(formulas.values())
    cells += [
        (*place, UNCALCULATED) for place, x in formulas.items() if x is None or (stale and x == 0)
    ]
    return _grid(cells, name)


def _xlsx_cells(page: ReadOnlyWorksheet, formulas: dict[Place, object]) -> Iterator[Cell]:
    """The filled cells. Each formula's place and stored result also go into `formulas`.

    openpyxl's own rows are padded up to their last formatted cell, which can be 16,384 wide. So
    this takes the cells from the parser behind them.
    """
    # openpyxl is slow to import, so it loads with the first workbook.
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Element) -> dict[str, Any]:
            parsed = super().parse_cell(element)
            if element.find(FORMULA_TAG) is not None and element.get("t") != "str":
                formulas[parsed["row"], parsed["column"]] = parsed["value"]
            return parsed

    book, formats = page.parent, dict[int, str]()
    with page._get_source() as source:
        dates = {"epoch": book.epoch, "date_formats": book._date_formats}
        for _, row in Parser(source, page._shared_strings, data_only=True, **dates).parse():
            tick()
            for entry in (entry for entry in row if entry["value"] is not None):
                if (style := entry["style_id"]) not in formats:
                    formats[style] = ReadOnlyCell(page, **entry).number_format
                yield entry["row"], entry["column"], _shown(entry["value"], formats[style])


def xls_grid(data: bytes, sheet: Sheet) -> Grid:
    """The cells of one sheet of an .xls workbook."""
    xlrd = require("xlrd", "xls")

    def cells(name: str) -> Iterator[Cell]:
        for i, row in enumerate(book.sheet_by_name(name).get_rows()):
            for j, entry in enumerate(row):
                value = {
                    xlrd.XL_CELL_DATE: lambda x: xlrd.xldate_as_datetime(x, book.datemode),
                    xlrd.XL_CELL_BOOLEAN: bool,
                    xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
                }.get(entry.ctype, lambda x: x)(entry.value)
                if value != "":
                    style = book.format_map[book.xf_list[entry.xf_index].format_key].format_str
                    yield i + 1, j + 1, _shown(value, style)

    with opened_as(".xls workbook", "if it is encrypted, save it as plain .xlsx or as CSV"):
        options = {"formatting_info": True, "ragged_rows": True, "logfile": io.StringIO()}
        book = xlrd.open_workbook(file_contents=data, **options)
        name = chosen(sheet, book.sheet_names(), lambda name: _has_numbers(cells(name)))
        return _grid(list(cells(name)), name)


def _shown(value: object, style: str | None) -> str | float:
    """A cell, marked if its number format multiplies by 100. A quoted or escaped % does not."""
    content = cell(value)
    if style and "%" in style and isinstance(content, float):
        return Percent(content) if "%" in _LITERAL.sub("", style) else content
    return content


def _has_numbers(cells: Iterator[Cell]) -> bool:
    return sum(kind_of(value) == NUMBER for _, _, value in islice(cells, 5000)) > 1


def _grid(cells: list[Cell], name: str) -> Grid:
    if not cells:
        raise InputError(f"the sheet {name!r} is empty: choose another with " + passing(sheet=...))
    *places, values = zip(*cells, strict=True)
    (lines, i), (columns, j) = (np.unique(side, return_inverse=True) for side in places)
    size.check_cells(len(lines) * len(columns))
    codes = np.zeros((len(lines), len(columns)), dtype=np.int32)
    codes[i, j] = np.arange(len(values)) + 1
    return Grid.of(np.array(["", *values], dtype=object), codes, lines, columns)


def r_object(data: bytes, sheet: Sheet) -> Stored:
    """One matrix, data frame or vector in an unpacked .rdata or .rds file."""
    rdata, count = require("rdata", "r"), 0

    def expand(expander: Callable[..., object], state: RObject) -> object:
        nonlocal count
        if (count := count + int(state.value[0])) > _MOST_IN_SEQUENCES:
            raise InputError(f"it holds a sequence of {count:,} numbers: save only the table")
        return expander(state)

    safe = {
        name: partial(expand, expander) if name.startswith(b"compact_") else expander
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
        if data.startswith(b"MATLAB 5"):  # SciPy itself refuses the later format
            _check_matlab(memoryview(data)[_HEADER:], "<" if data[126:128] == b"IM" else ">")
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


def _check_matlab(data: memoryview, order: str) -> None:
    """Refuse unknown types and huge shapes, at any depth. SciPy trusts those that it finds."""
    for kind, content in _elements(data, order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, size.MOST_BYTES + 1)
            size.check_bytes(len(unpacked), "its unpacked size")
            _check_matlab(memoryview(unpacked), order)
        elif kind == _MATRIX and len(content):
            _check_array(content, order)
            _check_matlab(content, order)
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
