"""Delimited text: its encoding, its separator, and its cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from contextlib import suppress
from statistics import mode

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, warn
from ..._labels.ages import looks_like_age, names_age
from ..reading import passing
from .grid import Grid
from .numbers import NUMBER, kind_of
from .printed import printed_grid
from .size import check_cells

_SEPARATORS = ("\t", ";", ",", "|", " ")
_NO_SEPARATOR = "\x1f"
_TALL = 5000  # lines: more than any wide matrix has
# Our own files can have any text as labels, so their separator is not left to statistics.
_OUR_HEADER = re.compile(
    r'([\t;,])contacts\1population\1format|\(cvxcontact \d+: [a-z ]+\)"?([\t;,])'
)
_MARKS = {  # of byte order: UTF-32's start as UTF-16's do, so they come first
    "utf-8": (codecs.BOM_UTF8,),
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# With these options, pandas leaves every cell and every line as it is.
_VERBATIM = {"header": None, "na_filter": False, "skip_blank_lines": False, "engine": "c"}
_HEAD = 200
"""This many rows are read as text, and show what each column holds."""

_PLAIN = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")
_NEVER_THOUSANDS = re.compile(r"\.\d{4}")
# Before 3.1, pandas rounds the last digit wrongly unless it is asked not to.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


class _NotCsvError(InputError):
    """pandas cannot parse the text with these options."""


def text_grid(data: bytes, decimal: str | None) -> Grid:
    """The cells of a delimited text file in UTF-8."""
    lines = re.split(r"\r\n?|\n", data[:500_000].decode(errors="ignore"), maxsplit=200)
    lines = lines[:-1] if len(lines) > 200 else lines
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE)
    if declared:
        separator = declared[1]
    elif own := _OUR_HEADER.search("\n".join(lines)):
        separator = own[1] or own[2]
        _warn_if_cut_short(data, is_long=bool(own[1]))
    else:
        separator = _separator(lines, decimal)
    rows = [_fields(line, separator) for line in lines]
    height, width = _height(data), max(map(len, rows))
    check_cells(height * width)
    if separator == " " and height <= _TALL and (printed := printed_grid(data.decode())):
        return printed

    def cells(text: bytes, width: int, most: int | None = None) -> Array:
        # A first row of full width keeps pandas from taking any column for an index.
        first = separator.join(["x"] * (width or 1)).encode() + b"\n"
        table = _csv(first + text, separator, dtype=object, nrows=most and most + 1, **_VERBATIM)
        found = table.to_numpy(copy=True)[1:]
        if declared:
            found[0] = ""
        if (short := _short_header(rows)) is not None and short < len(found):
            found[short] = np.roll(found[short], 1)
        return found

    with suppress(_NotCsvError):  # perhaps a later row is longer
        if height > _TALL:
            start = data[: max(data.rfind(end, 0, 500_000) for end in b"\n\r") + 1]
            if tall := _tall_cells(data, cells(start, width, _HEAD), separator, decimal != ","):
                return Grid.of(*tall, separator=separator)
        return Grid.of(cells(data, width), separator=separator)
    width = max(line.count(separator.encode()) for line in data.splitlines()) + 1
    check_cells(height * width)
    return Grid.of(cells(data, width), separator=separator)


def _warn_if_cut_short(data: bytes, is_long: bool) -> None:
    """Warn of the two cuts in a file of `write_matrix` that leave a table with nothing amiss."""
    if is_long:
        is_suspect = len(data) < 100_000 and _height(re.sub(rb'"[^"]*"', b"", data)) <= 2
        sign, otherwise = "it has only one row", "add a blank line if there is only one stratum"
    else:
        is_suspect = not data.endswith((b"\n", b"\r"))
        sign, otherwise = "its last line has no end", "check its last number and end the line"
    if is_suspect:
        cause = f"cvxcontact wrote the file, but {sign}, so it may be cut short"
        warn(f"{cause}: write it again, or {otherwise}")


def text_records(data: bytes) -> pd.DataFrame:
    """A header and a row for each record, at pandas' own speed. Titles above are skipped."""
    lines = re.split(r"\r\n?|\n", data[:20_000].decode(errors="ignore"))[:40]

    def header(separator: str) -> tuple[bool, int, int]:
        """Whether the separator parts the rows, into how many cells, and from which line on."""
        rows = [_fields(line, separator) for line in lines]
        width = mode([len(row) for row in rows if any(row)] or [0])
        full = (k for k, row in enumerate(rows) if sum(map(bool, row)) > max(width / 2, 1))
        uncommented = (k for k in full if len(rows[k]) >= width - 1 and lines[k][:2] != "# ")
        return width > 1 and separator != " ", width, next(uncommented, 0)

    present = [mark for mark in _SEPARATORS if any(mark in line for line in lines)]
    separator = max(present or ",", key=lambda mark: header(mark)[:2])
    absent = ["", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null"]
    options = {"keep_default_na": False, "na_values": absent, "low_memory": False}
    return _csv(data, separator, skiprows=header(separator)[2], **options)


def _height(data: bytes) -> int:
    """The number of lines, by the commoner line end. `bytes.count` is several times slower."""
    blocks = np.array_split(np.frombuffer(data, np.uint8), len(data) // 2**18 + 1)
    return int(max(sum(np.count_nonzero(block == end) for block in blocks) for end in b"\n\r"))


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """Text in any encoding, as UTF-8."""
    named = encoding or next((name for name, mark in _MARKS.items() if data.startswith(mark)), None)
    if named is None and data[:200].count(0) > len(data[:200]) / 4:
        named = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    if named is None and data.isascii():
        return data
    try:
        text = data.decode(named or "utf-8")
    except (LookupError, UnicodeError):
        if named:
            cause = f"it is not in {named}, or that is an unknown encoding"
            raise InputError(f"{cause}: pass its real one as " + passing(encoding=...)) from None
        text = _legacy_text(data)
    return text.lstrip("\ufeff").encode(errors="replace")


def _legacy_text(data: bytes) -> str:
    """Western text has only lone accented letters. For other scripts, ask charset-normalizer."""
    encoding = "cp1252"
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        from charset_normalizer import from_bytes  # slow to import, and rarely needed

        guess = from_bytes(data[:1_000_000]).best()
        encoding = guess.encoding if guess else encoding
    text = data.decode(encoding, errors="replace")
    if word := re.search(r"\w{0,20}[^\x00-\x7f\xa0\u2013\u2014]\w{0,20}", text):
        warn(
            f"the file is not UTF-8, and was read as {encoding}: if {word[0]!r} is misspelt, pass "
            "its real encoding as " + passing(encoding=...)
        )
    return text


def _fields(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except (csv.Error, ValueError):
        return line.split(separator)


def _separator(lines: list[str], decimal: str | None) -> str:
    """The separator that leaves the most characters in fields that are numbers."""
    sample = [line[:2000] for line in lines[:40] + lines[40::8] if line.strip()]
    candidates = (*_SEPARATORS, _NO_SEPARATOR) if decimal == "," else _SEPARATORS
    rows = {mark: [_fields(line, mark) for line in sample] for mark in candidates}
    scores = {mark: score for mark in candidates if (score := _digits_apart(rows[mark], mark))}
    if any(_is_regular(rows[mark], mark) for mark in "\t;," if mark in scores):
        scores.pop(" ", None)
    lone = sum(kind_of(line) == NUMBER and not re.search(r"[,\s]", line.strip()) for line in sample)
    if lone > len(sample) / 2 or not scores:
        return next((s for s in "\t;," if not lone and sample and s in sample[0]), _NO_SEPARATOR)
    return max(scores, key=scores.__getitem__)


def _digits_apart(rows: list[list[str]], separator: str) -> float:
    parted = [row for row in rows if len(row) > 1 or separator == _NO_SEPARATOR]
    digits = sum(len(field.strip()) for row in parted for field in row if kind_of(field) == NUMBER)
    weight = 0.8 if separator == " " else 1  # labels have spaces too
    return digits * weight if len(parted) > len(rows) / 10 else 0


def _is_regular(rows: list[list[str]], separator: str) -> bool:
    """Whether a separator gives a header and rows of one width, with no numbers left unparted."""
    width = mode(len(row) for row in rows if len(row) > 1)
    table = [row for row in rows if len(row) == width]
    unparted = any(
        kind_of(field) != NUMBER and field.split() and kind_of(field.split()[-1]) == NUMBER
        for row in table[1:]
        for field in row
        if all(kind_of(word) == NUMBER for word in field.split()[1:])
    )
    headed = separator != "," or NUMBER not in map(kind_of, table[0])
    return len(table) > len(rows) / 2 and headed and not unparted


def _csv(data: bytes, separator: str, **options: object) -> pd.DataFrame:
    pattern = r"\s+" if separator == " " else separator
    try:
        return pd.read_csv(io.BytesIO(data), sep=pattern, skipinitialspace=True, **options)
    except ValueError as error:
        cause = str(error).split("error: ")[-1].strip()
        raise _NotCsvError(f"it is not valid CSV ({cause}): check its quotes") from None


def _short_header(rows: list[list[str]]) -> int | None:
    """The header that R's write.table leaves one cell short, over a column of row names."""
    width = mode([len(row) for row in reversed(rows) if row] or [0])
    first = next(i for i, row in enumerate(rows) if len(row) == width)
    above = max((i for i in range(first) if rows[i]), default=None)
    if above is None or len(rows[above]) != width - 1 or not rows[first][-1].strip():
        return None
    name, body = rows[above][0], rows[first]
    over_its_ages = names_age(name) and not looks_like_age(name) and not body[0].isdecimal()
    return above if NUMBER in map(kind_of, body) and not over_its_ages else None


def _tall_cells(
    data: bytes, head: Array, separator: str, points: bool
) -> tuple[Array, Array] | None:
    """The `pool` and `codes` of a long file, with no Python string for each cell.

    None if the rows after `head` are not all alike. `points` allows a column to be read as
    numbers with a decimal point.
    """
    if len(head) < _HEAD:
        return None
    kinds = [_kind(column, points) for column in head[_HEAD // 2 :].T]
    # A last row with a word in each column of labels keeps pandas from reading 01 as the number 1.
    last = separator.join("0" if kind is float else "x" for kind in kinds).encode()
    text = data + (last if data.endswith((b"\n", b"\r")) else b"\n" + last)
    types = dict(enumerate(kinds))
    try:
        table = _csv(text, separator, skiprows=_HEAD, dtype=types, **_VERBATIM, **_EXACT)[:-1]
    except _NotCsvError:  # a row is too long, or a column of numbers has something else in it
        return _tall_cells(data, head, separator, False) if float in kinds else None
    if table.shape[1] != len(kinds):
        return None
    codes = np.empty((_HEAD + len(table), len(kinds)), dtype=np.int32, order="F")
    parts: list[Array] = []
    for j, kind in enumerate(kinds):
        start, top = sum(map(len, parts)), head[:, j]
        if kind == "category":
            rest, values = table[j].cat.codes.to_numpy(), table[j].cat.categories
        else:
            rest, values = np.arange(len(table)), table[j]
        if kind is float:
            top = np.array([float(x) if _PLAIN.fullmatch(x) else x for x in top], dtype=object)
        codes[:_HEAD, j], codes[_HEAD:, j] = np.arange(-_HEAD, 0), rest
        codes[:, j] += start + _HEAD
        parts += [top, values.to_numpy()]
    return np.concatenate(parts, dtype=object), codes


def _kind(sample: Array, points: bool) -> type | str:
    """Labels repeat, or are short. Values seldom repeat, and have many digits."""
    if len(set(sample)) < len(sample) / 2:
        return "category"
    if points and all(map(_PLAIN.fullmatch, sample)) and any(map(_NEVER_THOUSANDS.search, sample)):
        return float
    return "category" if max(map(len, sample)) < 4 else object
