"""Format version 1: the long and the wide layout that `write_matrix` writes.

docs/input-files.md is its specification. What a release has written must open in all later ones.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, located, unknown
from .._ingest.cells import size
from .._ingest.cells.grid import TOP, Grid, tidy
from .._ingest.cells.numbers import NUMBER, Style, kind_of, to_floats
from .._ingest.cells.source import FilePath, checked_path
from .._ingest.matrices.file_matrix import Axis, FileMatrix, assemble, strata_of_rows
from .._labels.ages import names_age, parse_bands
from .._labels.labels import from_columns, stratum_names
from .._matrices.matrix import ContactMatrix, checked_matrix, parts_of
from .._progress import steps
from .._repairs import repair
from .writing import FORMULA_STARTS, replacing, text_suffix, write_text

_OTHER_FORMATS = {".xls", ".xlsm", ".ods", ".rds", ".rda", ".rdata", ".json", ".parquet", ".npy"}
_OTHER_FORMATS |= {".npz", ".nc", ".zip", ".png", ".pdf", ".html", ".mat", ".zst", ".7z", ".tar"}
_OTHER_FORMATS |= {".lz4", ".lzma", ".tgz", ".svg", ".feather", ".pkl", ".h5"}
_SMALLER = "write a CSV file with " + repair("layout", "wide")
VERSION = 1
_STAMP = r"cvxcontact (\d+): ?(.*)"
_PARTICIPANT = "participant_"
_TYPES = {str: "text", bool: "boolean", int: "integer", float: "number"}
_MARKUP = re.compile(r"""[#'"/\s\ufeff\u200b-\u200f\u2060]|:?[-=_]{3}|```""")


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
    rows = (long_rows if layout == "long" else wide_rows)(matrix, formulas=not workbook)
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


def escaped(text: str, formulas: bool) -> str:
    """Text that no reader will trim or skip and, with `formulas`, no spreadsheet will run."""
    if text != text.rstrip() or not text or text.endswith("'"):
        return f"'{text}'"
    if _MARKUP.match(text) or (formulas and text.startswith(FORMULA_STARTS)):
        return f"'{text}"
    return text


def _unescaped(cell: str | float) -> str:
    text = cell.strip() if isinstance(cell, str) else tidy(cell)
    return text[1:].removesuffix("'") if text.startswith("'") else text


def _stamp(matrix: ContactMatrix) -> str:
    index = matrix.strata
    types = [_TYPES[type(index.get_level_values(axis).tolist()[0])] for axis in matrix.axes]
    types[0] = "position" if parts_of(matrix).strata.numbered else types[0]
    return f"cvxcontact {VERSION}: {' '.join(types)}"


def long_rows(matrix: ContactMatrix, formulas: bool) -> Iterator[list[object]]:
    """The header, then a row for each pair of strata."""
    names = [f"{side}_{axis}" for side in ("participant", "contact") for axis in matrix.axes]
    yield [*names, "contacts", "population", "format"]
    strata = [
        [escaped(x, formulas) if isinstance(x, str) else x for x in labels]
        for labels in _label_rows(matrix)
    ]
    stamp = _stamp(matrix)
    contacts, people, _ = parts_of(matrix)
    for who, row, heads in zip(strata, contacts, people.tolist(), strict=True):
        for whom, mean in zip(strata, row.tolist(), strict=True):
            yield [*who, *whom, mean, heads, stamp]


def wide_rows(matrix: ContactMatrix, formulas: bool) -> Iterator[list[object]]:
    """The header, then a row for each stratum."""
    names = [escaped(_joined(labels), formulas) for labels in _label_rows(matrix)]
    yield [f"participant: {_joined(matrix.axes)} ({_stamp(matrix)})", *names, "population"]
    contacts, people, _ = parts_of(matrix)
    for name, row, heads in zip(names, contacts, people.tolist(), strict=True):
        yield [name, *row.tolist(), heads]


def _label_rows(matrix: ContactMatrix) -> list[tuple[object, ...]]:
    return [row if isinstance(row, tuple) else (row,) for row in matrix.strata.tolist()]


def _joined(labels: Iterable[object]) -> str:
    return " | ".join(re.sub(r"[\\|]", r"\\\g<0>", str(label)) for label in labels)


def _split(text: str) -> list[str]:
    return [re.sub(r"\\([\\|])", r"\1", part) for part in text.split(" | ")]


def read_own_format(grid: Grid, style: Style) -> FileMatrix | None:
    """The matrix in a file that `write_matrix` wrote, or None for any other file."""
    for i in range(min(TOP, grid.height - 1)):
        header = grid.row(i)
        for j, cell in enumerate(header[:1] + header[-1:]):
            if corner := re.fullmatch(rf"(?is)participant: (.*) [(\uff08]{_STAMP}[)\uff09]", cell):
                table = grid.take(slice(i, None), slice(None, None, -1 if j else 1))
                return _read_wide(table, _split(corner[1]), _types(corner[2], corner[3]), style)
        if "format" in header:
            stamp = re.fullmatch(_STAMP, grid.row(i + 1)[header.index("format")])
            if stamp:
                return _read_long(grid.take(slice(i, None)), _types(stamp[1], stamp[2]), style)
    return None


def _types(version: str, types: str) -> list[str]:
    if int(version) != VERSION:
        raise InputError(
            f"it has format version {version}, but this cvxcontact reads up to {VERSION}: upgrade"
        )
    return types.lower().split()


def _damaged(cause: str) -> InputError:
    return InputError(f"cvxcontact wrote it, but {cause}: write it again, or undo the edit")


def _typed(cells: Iterable[str], kind: str, name: str) -> list[Any]:
    """Distinct labels as the values that were written."""
    readers: dict[str, Callable[[str], Any]] = {
        "text": str,
        "boolean": lambda x: {"true": True, "false": False}[tidy(x).lower()],
        "integer": lambda x: int(tidy(x)),
        "position": lambda x: int(tidy(x)),
        "number": lambda x: float(tidy(x).replace(",", ".")),
    }
    try:
        labels = [readers[kind](cell) for cell in cells]
    except (KeyError, ValueError) as error:
        raise _damaged(f"the labels of {name!r} are not of the type {kind} ({error})") from None
    # A spreadsheet that has saved the file again will have made dates of 5-9 and 10-14.
    if kind == "text" and names_age(name) and (bands := parse_bands(labels)):
        pairs = zip(labels, map(str, bands), strict=True)
        labels = [label if label == band or parse_bands([label]) else band for label, band in pairs]
    return labels


def _read_long(grid: Grid, types: list[str], style: Style) -> FileMatrix | None:
    header, body = grid.row(0), grid.take(slice(1, None))
    names = {
        j: str(grid.cells(0, j))[len(_PARTICIPANT) :]
        for j, name in enumerate(header)
        if name.startswith(_PARTICIPANT)
    }
    # An axis's name may end in a space, unless the header as a whole has been padded.
    if not {"contacts", *(f"contact_{name}" for name in names.values())} <= set(grid.cells(0)):
        names = {j: name.strip() for j, name in names.items()}
    needed = ["contacts", "population", *(f"contact_{name}".strip() for name in names.values())]
    if len(names) != len(types) or not types or not set(needed) <= set(header):
        raise _damaged("some of its columns are gone")
    if max(names) > min(map(header.index, needed)):
        return None  # with its columns moved, the types no longer say which axis is which
    codes, stamps = body.labels(header.index("format"))
    if len(stamps) > 1:
        raise _damaged(f"row {body.lines[(codes > 0).argmax()]} is cut short or was added")
    axes = []
    for (j, name), kind, partner in zip(names.items(), types, needed[2:], strict=True):
        codes, cells = body.take(columns=[j, header.index(partner)]).distinct()
        typed = _typed(map(_unescaped, cells), kind, name)
        labels = list(dict.fromkeys(typed))
        position = {label: k for k, label in enumerate(labels)}
        axes.append(Axis(name, labels, np.array([position[x] for x in typed])[codes.T]))
    keys = {name: j for j, name in enumerate(header) if j not in names and name not in needed}
    value, people = header.index("contacts"), header.index("population")
    style = _written_style(style, body.take(slice(200), [value, people]))
    matrix = assemble(body, axes, strata_of_rows(body, axes, keys, True), value, people, style)
    return matrix._replace(own_format=True, numbered=types[0] == "position")


def _written_style(style: Style, numbers: Grid) -> Style:
    """We write decimal points. Only a spreadsheet that saved the file again could change them."""
    commas = any("," in str(cell) for cell in numbers.cells().flat)
    return style._replace(decimal=style.decimal or (None if commas else "."))


def _read_wide(grid: Grid, names: list[str], types: list[str], style: Style) -> FileMatrix:
    texts = list(map(_unescaped, grid.cells(slice(1, None), 0)))
    header = list(map(_unescaped, grid.cells(0)))
    column = {text: j for j, text in reversed(list(enumerate(header)))}
    last = len(header) - 1 - [*header[::-1], "population"].index("population")
    extra = [j for j in range(1, last) if header[j] not in texts]
    lost = NUMBER in map(kind_of, grid.cells(-1, extra))  # a row is gone, unless these are notes
    if last < 0 or lost or len(set(texts)) < len(texts) or not set(texts) <= set(column):
        raise _damaged("its rows and its columns no longer match")
    rows = [_split(text) for text in texts]
    if any(len(labels) != len(types) for labels in [names, *rows]):
        raise _damaged("some labels have lost a part")
    parts = []
    for name, kind, cells in zip(names, types, zip(*rows, strict=True), strict=True):
        distinct = list(dict.fromkeys(cells))
        typed = dict(zip(distinct, _typed(distinct, kind, name), strict=True))
        parts.append([typed[cell] for cell in cells])
    body = grid.take(slice(1, None))
    style = _written_style(style, body.take(slice(200), slice(1, last + 1)))
    contacts = to_floats(body.take(columns=[column[text] for text in texts]), style)
    people = to_floats(body.take(columns=[last]), style._replace(counts=True))[:, 0]
    index = from_columns(parts, names)
    return FileMatrix(
        contacts, index, people, "rows", own_format=True, numbered=types[0] == "position"
    )
