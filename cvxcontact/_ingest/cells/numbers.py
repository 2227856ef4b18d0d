"""Reading numbers as any locale writes them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._errors import InputError, warn
from ..reading import passing
from .grid import MISSING, PLAIN_NUMBER, Grid, tidy

NUMBER, ABSENT, BLANK, TEXT = range(4)
"""The kinds of cell. An absent one says so, as NA does."""

_ABSENT = {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing", "-", "--", "."}
_ABSENT |= {MISSING, "..", "...", "?", "\N{EN DASH}", "\N{EM DASH}"}
UNCALCULATED = "=(a formula that was never calculated)"
_WITHHELD = re.compile(
    r"[<>\u2264\u2265~]=? ?\d+(\.\d+)?%?|[\d.,]+ ?[*\u2020]+|\*+|[\[(]?[xcsd][\])]?"
    r"|:|np|suppressed|redacted|withheld|(?-i:#[A-Z/0]+[!?])",
    re.IGNORECASE,
)
_TYPESET = str.maketrans("\N{MINUS SIGN}\N{MIDDLE DOT}", "-.")  # as the Lancet prints numbers
_SPACED = re.compile(r"(?<=\d)[ '_\u2019](?=\d{3}(?!\d))")
# An estimate before its interval, as in 0.66% (0.39-1.33). A whole number may be a band's code.
_INTERVAL = re.compile(r"^(\d*[.,]\d+ ?%?|\d+ ?%) ?[(\[][^()]*\d[^()]*[)\]]$")
_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d+|\.(?<={re.escape(mark)}))?"
        rf"|[{mark}]\d+|(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)e[-+]?\d+|inf(?:inity)?)"
    )
    for mark, other in _OTHER.items()
}
_SAY_WHICH = "pass " + passing(decimal=".") + " or " + passing(decimal=",")


class NumberError(InputError):
    """A cell holds no valid number, perhaps in a column that was not wanted."""


class Style(NamedTuple):
    """What is known of a table's numbers. Only `counts` can run into the thousands.

    `scaled` says that their scale has been given, so that no column is their denominator. Only a
    matrix `may_have_gaps`, which reciprocity can fill.
    """

    decimal: str | None = None
    counts: bool = False
    scaled: bool = False
    may_have_gaps: bool = False
    words_are_gaps: bool = False


def _number_text(cell: object) -> str:
    if type(cell) is str and PLAIN_NUMBER.fullmatch(cell):
        return cell
    text = unicodedata.normalize("NFKC", tidy(cell)).lower().translate(_TYPESET)
    text = _INTERVAL.sub(r"\1", text)
    return _SPACED.sub("", text).removesuffix("%").strip()


def kind_of(cell: object) -> int:
    """Whether a cell is a `NUMBER`, `ABSENT`, `BLANK` or `TEXT`."""
    if isinstance(cell, float):
        return ABSENT if np.isnan(cell) else NUMBER
    text = _number_text(cell)
    if _FORMS["."].fullmatch(text) or _FORMS[","].fullmatch(text):
        return NUMBER
    return ABSENT if text in _ABSENT else TEXT if tidy(cell) else BLANK


def stands_for_a_number(text: str) -> bool:
    """Whether a cell of text is in the place of a number that was withheld, or went wrong."""
    return bool(_WITHHELD.fullmatch(text)) or text == UNCALCULATED


def kinds(grid: Grid) -> Array:
    """The kind of each cell."""
    codes, distinct = grid.distinct()
    return np.array([kind_of(cell) for cell in distinct], dtype=int)[codes]


def to_floats(grid: Grid, style: Style) -> Array:
    """The number in each cell, and NaN where there is none."""
    if style.decimal == "." or (style.decimal is None and not style.counts):
        # Python reads most numbers. Each is read once, however many rows share it.
        values, used = np.zeros(len(grid.pool)), np.zeros(len(grid.pool), dtype=bool)
        used[grid.codes] = True
        with suppress(ValueError):
            values[used] = grid.pool[used].astype(float)
            return values[grid.codes]
    codes, distinct = grid.distinct()

    def place(k: int) -> str:
        return grid.place(*divmod(int(np.argmax(codes == k)), grid.width))

    values, texts = np.full(len(distinct), np.nan), {}
    for k, cell in enumerate(distinct):
        if isinstance(cell, float):
            values[k] = cell
        elif (kind := kind_of(cell)) == NUMBER:
            texts[k] = _number_text(cell)
        elif cell == UNCALCULATED:
            raise InputError(
                f"the formulas were never calculated, as {place(k).split(' ', 6)[-1]}: open the "
                "workbook in a spreadsheet program, and save it"
            )
        elif kind == TEXT and not style.words_are_gaps:
            advice = f"put a number there, as with table.replace({tidy(cell)!r}, ...) in pandas"
            if style.may_have_gaps:
                advice = "correct it or, if it means unknown, pass " + passing(missing=tidy(cell))
            raise NumberError(f"{place(k)} is not a number: " + advice)
    mark = style.decimal or _decimal_mark(texts, grid.separator, style.counts, place)
    for k, text in texts.items():
        if not _FORMS[mark].fullmatch(text):
            raise InputError(
                f"{place(k)} is not a number with the decimal mark {mark!r}: write all numbers "
                "the same way, or pass the other mark as " + passing(decimal=...)
            )
        values[k] = float(text.replace(_OTHER[mark], "").replace(",", "."))
    return values[codes]


def _decimal_mark(
    texts: dict[int, str], separator: str, counts: bool, place: Callable[[int], str]
) -> str:
    """The decimal mark that the numbers show. `1.234` and `1,234` alone show none."""
    unread = {m: sum(not form.fullmatch(t) for t in texts.values()) for m, form in _FORMS.items()}
    if any(unread.values()):
        return min(unread, key=unread.__getitem__)
    marked = {k: text for k, text in texts.items() if re.search("[.,]", text)}
    if not marked:
        return "."
    first = next(iter(marked))
    seen = {text[-4] for text in marked.values()}
    mark = marked[first][-4]
    whole = [float(text) for k, text in texts.items() if k not in marked and float(text)]
    if len(seen) == 1:
        if not counts or max(whole, default=0) >= 1000:
            return mark
        # Fixed decimals would pad the whole numbers too, and free ones would not end in 0.
        if whole and any(text.endswith("0") for text in marked.values()):
            return _OTHER[mark]
        if separator == ",":
            return "."
        if not whole:  # the readings differ by one factor for all, which changes no mean contacts
            usual = "," if separator == ";" else "."
            doubt = f"{place(first)} was read with {usual!r} as the decimal mark"
            warn(f"{doubt}: if that is wrong, " + _SAY_WHICH)
            return usual
    raise InputError(f"{place(first)} could have a decimal mark or a thousands mark: " + _SAY_WHICH)
