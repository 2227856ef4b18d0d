"""Writing a matrix to CSV or to a workbook."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from .._errors import InputError, located, unknown
from .._ingest.cells import size
from .._ingest.cells.source import FilePath, checked_path
from .._labels.labels import stratum_names
from .._matrices.matrix import ContactMatrix, checked_matrix
from .._progress import steps
from .._repairs import repair
from . import matrix_format
from .atomic import replacing
from .write_text import text_suffix, write_text

_OTHER_FORMATS = {".xls", ".xlsm", ".ods", ".rds", ".rda", ".rdata", ".json", ".parquet", ".npy"}
_OTHER_FORMATS |= {".npz", ".nc", ".zip", ".png", ".pdf", ".html", ".mat", ".zst", ".7z", ".tar"}
_OTHER_FORMATS |= {".lz4", ".lzma", ".tgz", ".svg", ".feather", ".pkl", ".h5"}
_SMALLER = "write a CSV file with " + repair("layout", "wide")


def write_matrix(matrix: ContactMatrix, path: FilePath, *, layout: str | None = None) -> None:
    """Write a matrix with its population, so that `read_matrix(path)` restores it exactly.

    The file is replaced whole or not at all.

    Parameters
    ----------
    matrix : ContactMatrix
    path : path
        A name that ends in `.xlsx` gives a workbook, `.tsv` tabs, and any other CSV. Text is
        compressed if `.gz`, `.bz2` or `.xz` follows.
    layout : {'long', 'wide'}, optional
        A row for each pair of strata, or for each stratum. By default text is long and a
        workbook is wide.

    Examples
    --------
    >>> matrix = cc.stratify(*cc.examples.running_example())
    >>> cc.write_matrix(matrix, "matrix.csv")
    >>> cc.read_matrix("matrix.csv") == matrix
    True
    """
    matrix, target = checked_matrix(matrix, "matrix"), checked_path(path)
    suffix, packed = text_suffix(target)
    workbook = suffix == ".xlsx"
    if suffix in _OTHER_FORMATS or (workbook and packed):
        name = suffix + target.suffix if packed else suffix
        raise InputError(f"cannot write {name} files: end the name in .csv or .xlsx")
    layout = layout or ("wide" if workbook else "long")
    if layout not in ("long", "wide"):
        raise unknown("layout", layout, ["long", "wide"])
    if workbook and layout == "long" and len(matrix.strata) ** 2 >= 2**20:
        raise InputError(f"a sheet cannot hold {len(matrix.strata) ** 2:,} rows: " + _SMALLER)
    texts = [*matrix.axes, *stratum_names(matrix.strata)]
    banned = r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]" if workbook else r"[\0\ud800-\udfff]"
    if bad := next((text for text in texts if re.search(banned, text)), None):
        raise InputError(f"the label {bad!r} has a character that the file cannot hold: rename it")
    rows = (matrix_format.long_rows if layout == "long" else matrix_format.wide_rows)(
        matrix, formulas=not workbook
    )
    if not workbook:
        if layout == "long" and len(matrix.strata) == 1:
            rows = chain(rows, [[]])  # tells it from a larger file that was cut after one row
        write_text(rows, target, all(text.isascii() for text in texts), _SMALLER)
        return
    with replacing(target) as temporary:
        _write_workbook(steps(rows, "Writing"), temporary)
        with located(f"{target} could not be read back"):
            size.check_file(temporary, _SMALLER)


def _write_workbook(rows: Iterable[Sequence[object]], path: Path) -> None:
    import openpyxl  # slow to import
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("contacts")
    page.freeze_panes, page.column_dimensions["A"].width = "B2", 24
    try:
        for row in rows:
            # Set the type by hand: openpyxl would make a formula of '=1+1', and round to 16 digits.
            cells = [WriteOnlyCell(page, str(value)) for value in row]
            for cell, value in zip(cells, row, strict=True):
                cell.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
            page.append(cells)
        book.save(path)
    finally:
        # openpyxl keeps the rows in a file of its own, which it would remove only at a normal exit.
        with suppress(AttributeError, OSError):
            page._writer.cleanup()
