"""Reading age bands from the labels that people give them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

OLDEST = 150
"""The upper end of an open band. No label of this age or more counts as an age."""


class Band(NamedTuple):
    """The ages from `start` up to, but not including, `stop`."""

    start: int
    stop: int

    def __str__(self) -> str:
        if self.stop == OLDEST:
            return f"{self.start}+"
        return str(self.start) if self.stop == self.start + 1 else f"{self.start}-{self.stop - 1}"


class _Reading(NamedTuple):
    """One label on its own. Its `kind` says what its neighbours may still change."""

    start: int
    stop: int
    kind: str  # "exact"; "span" for 0-4; "bare" for a lone number; "over" for >64


_N = r"(\d{1,3})(?:\.0+)?"
_INFINITY = r"(?:inf|infinity|na|\+|\N{INFINITY})"
_PREFIX = re.compile(r"^(?:(?:age[ds]?|pop)(?:[ _.]?(?:group|band))?|[xya])[ _.:]*(?=[\d<>\[(lgu])")
_UNITS = re.compile(r"[ _.]?(?<![a-z])(?:years?|yrs?|y\.?o\.?|y|ans|jahre)(?: old| of age)?\b")
_OPEN = re.compile(
    rf"{_N}[ _.]*(?:\+|plus|p|\.|-|(?:and|or|&)[ _.]*(?:over|older|above|up|more)|(?:-|to) ?"
    rf"{_INFINITY})|(?:>=|\N{{GREATER-THAN OR EQUAL TO}}|ge) ?{_N}"
)
_INTERVAL = re.compile(rf"([\[(]) ?{_N} ?[,;-] ?(?:{_N}|{_INFINITY})? ?([\])])")
_SPAN = re.compile(r"(\d{1,3})(?: ?-{1,2} ?|[ _.]?to[ _.]?|_)(\d{1,3})")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_OTHER_MONTHS = {"mai": 5, "mei": 5, "okt": 10, "dez": 12, "dic": 12}


def names_age(name: Any) -> bool:
    """Whether a column or an axis of this name holds ages."""
    return bool(re.search(r"(?<![a-z])age|^(alter|edad|âge)", str(name).casefold()))


def looks_like_age(label: Any) -> bool:
    """Whether this label could be an age band, given the right neighbours."""
    text = _tidy(label)
    return bool(_read(text) or _dates(text))


def parse_bands(labels: Iterable[Any], *, bare: bool = True) -> list[Band] | None:
    """The band of each label, or None unless every label is an age band.

    With `bare=False`, a list of nothing but lone numbers is not taken for ages.
    """
    texts = [_tidy(label) for label in labels]
    found = [_read(text) for text in texts]
    for position, text in enumerate(texts):
        if found[position] is None:
            known = [reading for reading in found if reading]
            fitting = [span for span in _dates(text) if known and _fits(span, known)]
            if not fitting:
                return None
            found[position] = fitting[0]
    readings = [reading for reading in found if reading]
    if not readings or (not bare and all(text.replace(".", "").isdigit() for text in texts)):
        return None
    bands = _settle(readings)
    return bands if all(0 <= band.start < band.stop <= OLDEST for band in bands) else None


def _tidy(label: Any) -> str:
    text = unicodedata.normalize("NFKC", str(label)).casefold().strip()
    return re.sub(r"\s+", " ", re.sub("[\u2010-\u2015\u2212]", "-", text))


def _read(text: str) -> _Reading | None:
    # R's make.names turns [0,5) into X.0.5. and 0-4 into X0.4
    if match := re.fullmatch(r"x\.(\d{1,3})\.{1,2}(?:(\d{1,3})|inf)\.", text):
        return _Reading(int(match[1]), int(match[2] or OLDEST), "exact")
    if match := re.fullmatch(r"(?:x|age\.?)(\d{1,3})\.(\d{1,3})", text):
        return _Reading(int(match[1]), int(match[2]) + 1, "span")
    text = _UNITS.sub("", _PREFIX.sub("", text)).strip()
    if match := re.fullmatch(_N, text):
        return _Reading(int(match[1]), int(match[1]) + 1, "bare")
    if match := _SPAN.fullmatch(text):
        return _Reading(int(match[1]), min(int(match[2]) + 1, OLDEST), "span")
    if match := _OPEN.fullmatch(text):
        return _Reading(int(match[1] or match[2]), OLDEST, "exact")
    if match := _INTERVAL.fullmatch(text):
        stop = min(int(match[3]) + (match[4] == "]"), OLDEST) if match[3] else OLDEST
        return _Reading(int(match[2]) + (match[1] == "("), stop, "exact")
    if match := re.fullmatch(rf"(?:(<=|\u2264)|<|under|less than|below|lt)[ _.]?{_N}", text):
        return _Reading(0, int(match[2]) + bool(match[1]), "exact")
    if match := re.fullmatch(rf"{_N} (?:and|or) (?:under|younger|less)", text):
        return _Reading(0, int(match[1]) + 1, "exact")
    if match := re.fullmatch(rf"(?:>|over|above)[ _.]?{_N}", text):
        return _Reading(int(match[1]), OLDEST, "over")
    return None


def _dates(text: str) -> list[_Reading]:
    """The spans that a spreadsheet could have turned into this date, likeliest first."""
    text = text.removeprefix("x")
    if re.fullmatch(r"[345]\d{4}(\.0)?", text):
        text = str(date(1899, 12, 30) + timedelta(days=int(float(text))))
    pairs = []
    if match := re.fullmatch(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[ t][0:]+)?", text):
        year, month, day = map(int, match.groups())
        pairs = [(month, year % 100)] * (day == 1) + [(month, day)]
    elif match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d\d|\d{4})(?: [0:]+)?", text):
        first, second, year = map(int, match.groups())
        pairs = [(first * second, year % 100)] * (1 in (first, second)) + [(first, second)]
    elif match := re.fullmatch(r"(\d\d?)?[-. /]*([a-z]{3})[a-z]?[-. /]*(\d\d?)?", text):
        month = _MONTHS.index(match[2]) + 1 if match[2] in _MONTHS else 0
        month = _OTHER_MONTHS.get(match[2], month)
        if month and (match[1] or match[3]):
            pairs = [(month, int(match[1] or match[3]))]
    return [_Reading(min(pair), max(pair) + 1, "span") for pair in pairs if pair[0] != pair[1]]


def _fits(span: _Reading, known: list[_Reading]) -> bool:
    # One shared year is allowed, for tables that run 0-5, 5-10.
    return not any(
        span.start <= other.start < span.stop - 1 or other.start <= span.start < other.stop - 1
        for other in known
    )


def _settle(readings: list[_Reading]) -> list[Band]:
    """Decide what only the whole list can tell: where lone numbers and 0-5, 5-10 end."""
    starts = sorted({reading.start for reading in readings})
    following = dict(pairwise([*starts, OLDEST]))
    spans = [reading for reading in readings if reading.kind == "span"]
    inner = [span for span in spans if span.start != starts[-1]]
    touching = bool(inner) and all(following[span.start] == span.stop - 1 for span in inner)
    steps = [after - before for before, after in pairwise(starts)]
    # Among single years a gap is a missing age, not a wider band.
    single_years = bool(spans) or (len(steps) > 10 and steps.count(1) > 0.9 * len(steps))
    stops = {reading.stop - (touching and reading.kind == "span") for reading in readings}
    bands = []
    for start, stop, kind in readings:
        if kind == "span" and touching and stop != OLDEST:
            stop -= 1
        elif kind == "bare" and (start == starts[-1] or not single_years):
            stop = following[start]
        elif kind == "over" and start + 1 in stops:
            start += 1
        bands.append(Band(start, stop))
    return bands
