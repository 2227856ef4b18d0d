"""Excel workbooks."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..._errors import InputError, ignoring_warnings_from, require
from ..._progress import tick
from ..reading import passing
from .grid import Grid, Percent
from .numbers import NUMBER, UNCALCULATED, kind_of
from .objects import Sheet, cell, chosen, opened_as
from .size import check_cells

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    from openpyxl.worksheet._read_only import ReadOnlyWorksheet
    from xlrd.sheet import Sheet as XlsSheet

Cell: TypeAlias = tuple[int, int, str | float]  # row, column, value
Cells: TypeAlias = Iterator[Cell]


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
        formulas: dict[tuple[int, int], object] = {}
        cells = list(_xlsx_cells(pages[name], formulas))
    # Programs that write formulas without calculating them store nothing, or 0 for every one.
    stale = book.calculation and book.calculation.fullCalcOnLoad and not any(formulas.values())
    cells += [
        (*place, UNCALCULATED) for place, x in formulas.items() if x is None or (stale and x == 0)
    ]
    return _grid(cells, name)


def _xlsx_cells(page: ReadOnlyWorksheet, formulas: dict[tuple[int, int], object]) -> Cells:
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

    book, percent = page.parent, dict[int, bool]()
    with page._get_source() as source:
        dates = {"epoch": book.epoch, "date_formats": book._date_formats}
        for _, row in Parser(source, page._shared_strings, data_only=True, **dates).parse():
            tick()
            for entry in (entry for entry in row if entry["value"] is not None):
                if entry["style_id"] not in percent:
                    percent[entry["style_id"]] = _shows_percent(
                        ReadOnlyCell(page, **entry).number_format
                    )
                yield (
                    entry["row"],
                    entry["column"],
                    _shown(entry["value"], percent[entry["style_id"]]),
                )


def xls_grid(data: bytes, sheet: Sheet) -> Grid:
    """The cells of one sheet of an .xls workbook."""
    xlrd = require("xlrd", "xls")

    def cells(page: XlsSheet) -> Cells:
        for i in range(page.nrows):
            for j, entry in enumerate(page.row(i)):
                value = {
                    xlrd.XL_CELL_DATE: lambda x: xlrd.xldate_as_datetime(x, book.datemode),
                    xlrd.XL_CELL_BOOLEAN: bool,
                    xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
                }.get(entry.ctype, lambda x: x)(entry.value)
                if value != "":
                    style = book.format_map[book.xf_list[entry.xf_index].format_key].format_str
                    yield i + 1, j + 1, _shown(value, _shows_percent(style))

    with opened_as(".xls workbook", "if it is encrypted, save it as plain .xlsx or as CSV"):
        options = {"formatting_info": True, "ragged_rows": True, "logfile": io.StringIO()}
        book = xlrd.open_workbook(file_contents=data, **options)
        name = chosen(
            sheet, book.sheet_names(), lambda x: _has_numbers(cells(book.sheet_by_name(x)))
        )
        return _grid(list(cells(book.sheet_by_name(name))), name)


def _shows_percent(style: str | None) -> bool:
    """Whether a number format multiplies by 100. A quoted or escaped % does not."""
    return "%" in re.sub(r'"[^"]*"|\\.|\[[^\]]*\]', "", style or "")


def _shown(value: object, percent: bool) -> str | float:
    content = cell(value)
    return Percent(content) if percent and isinstance(content, float) else content


def _has_numbers(cells: Cells) -> bool:
    return sum(kind_of(value) == NUMBER for _, _, value in islice(cells, 5000)) > 1


def _grid(cells: list[Cell], name: str) -> Grid:
    if not cells:
        raise InputError(f"the sheet {name!r} is empty: choose another with " + passing(sheet=...))
    *places, values = zip(*cells, strict=True)
    (lines, i), (columns, j) = (np.unique(side, return_inverse=True) for side in places)
    check_cells(len(lines) * len(columns))
    codes = np.zeros((len(lines), len(columns)), dtype=np.int32)
    codes[i, j] = np.arange(len(values)) + 1
    return Grid.coded(codes, np.array(["", *values], dtype=object), lines, columns)
