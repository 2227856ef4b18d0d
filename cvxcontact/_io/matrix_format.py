"""Format version 1: the long and the wide layout that `write_matrix` writes.

docs/input-files.md is its specification. What a release has written must open in all later ones.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from .._errors import InputError
from .._ingest.cells.grid import TOP, Grid, tidy
from .._ingest.cells.numbers import NUMBER, Style, kind_of, to_floats
from .._ingest.matrices.file_matrix import Axis, FileMatrix, assemble
from .._labels.ages import names_age, parse_bands
from .._labels.labels import from_columns
from .._matrices.matrix import ContactMatrix, parts_of
from .write_text import FORMULA_STARTS

VERSION = 1
_STAMP = r"cvxcontact (\d+): ?(.*)"
_PARTICIPANT = "participant_"
_TYPES = {str: "text", bool: "boolean", int: "integer", float: "number"}
_MARKUP = re.compile(r"""[#'"/\s\ufeff\u200b-\u200f\u2060]|:?[-=_]{3}|```""")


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
    for who, row, people in zip(
        strata, parts_of(matrix).contacts, parts_of(matrix).people.tolist(), strict=True
    ):
        for whom, contacts in zip(strata, row.tolist(), strict=True):
            yield [*who, *whom, contacts, people, stamp]


def wide_rows(matrix: ContactMatrix, formulas: bool) -> Iterator[list[object]]:
    """The header, then a row for each stratum."""
    names = [_joined(labels) for labels in _label_rows(matrix)]
    names = [escaped(name, formulas) for name in names]
    yield [f"participant: {_joined(matrix.axes)} ({_stamp(matrix)})", *names, "population"]
    for name, row, people in zip(
        names, parts_of(matrix).contacts, parts_of(matrix).people.tolist(), strict=True
    ):
        yield [name, *row.tolist(), people]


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
    matrix = assemble(body, axes, value, people, style, keys, in_file_order=True)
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
