"""Reading age bands from the labels that people give them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import compress, pairwise
from typing import NamedTuple, TypeVar

Label = TypeVar("Label")

OLDEST = 150
"""The upper end of an open band. No label of this age or more counts as an age."""

PER_YEAR = {"y": 1, "m": 12, "w": 52}


class Band(NamedTuple):
    """The ages in years from `start` up to, but not including, `stop`."""

    start: float
    stop: float

    def __str__(self) -> str:
        lefts, rights = _whole_units(self.start), _whole_units(self.stop)
        shared = [unit for unit in lefts if unit in rights and (unit == "y" or self.stop <= 2)]
        left, right = (shared[0], shared[0]) if shared else (lefts[0], rights[0])
        first, last = round(self.start * PER_YEAR[left]), round(self.stop * PER_YEAR[right]) - 1
        if self.stop == OLDEST:
            return f"{first}{left.strip('y')}+"
        if left != right:
            return f"{first}{left}-{last}{right}"
        return str(first) if (left, first) == ("y", last) else f"{first}-{last}{left.strip('y')}"


def _whole_units(age: float) -> list[str]:
    """The units in which an age is a whole number, the largest first."""
    return [unit for unit, n in PER_YEAR.items() if abs(age * n - round(age * n)) < 1e-9] or ["w"]


class _Reading(NamedTuple):
    """One label on its own. Its `kind` says what its neighbours may still change."""

    start: float
    stop: float
    kind: str  # "exact"; "span" for 0-4; "lone" for a lone number; "over" for >64; "rest"
    step: float = 1  # the unit of its last number, in years


_N = r"(\d{1,3})(?:\.0+)?"
_INFINITY = r"(?:inf|infinity|na|\+|\N{INFINITY})"
_PREFIX = re.compile(
    r"^(?:(?:age[ds]?|pop)(?:[ _.]?(?:group|band))?|[xya]|from|von|de)[ _.:]*(?=[\d<>\[(lgu])"
)
_UNIT_NAMES = {
    "y": r"years?|yrs?|y\.?o\.?|y(?! m[aá]s)|ans?|jahr(?:en?)?|j..?hrige|años?|anos?|ann[io]|jaar",
    "m": "months?|mths?|mos?|m|monat(?:en?)?|mois|mes(?:es)?|mesi",
    "w": "weeks?|wks?|w|wochen?|semaines?|semanas?",
}
_UNITS = re.compile(
    r"[ _.-]?(?<![^\W\d_])(?:"
    + "|".join(f"(?P<{unit}>{names})" for unit, names in _UNIT_NAMES.items())
    + r")(?: old| of age)?(?![^\W_])"
)
_MORE = "over|older|above|up|more|mehr|älter|plus|m[aá]s|mais|più|oltre|ouder"
_OPEN = re.compile(
    rf"{_N}[ _.]*(?:\+|plus|p|\.|-|(?:and|or|&|und|oder|et|ou|y|o|e|of|en)[ _.]*(?:{_MORE})|"
    rf"(?:-|to) ?{_INFINITY})|(?:>=|\N{{GREATER-THAN OR EQUAL TO}}|ge|ab) ?{_N}"
)
_INTERVAL = re.compile(rf"([\[\](]) ?{_N} ?[,;-] ?(?:{_N}|{_INFINITY})? ?([\[\])])")
_UNDER = "<|under|less than|below|lt|unter|moins de|menos de|menor de"
_TO = r"(?: ?-{1,2} ?|[ _.]?(?:to|bis|à|a|t/m)[ _.]?|_)"
_SPAN = re.compile(rf"(\d{{1,3}}){_TO}(\d{{1,3}})")
_UP_TO = re.compile(rf"(\d{{1,3}})(?:{_TO}(?:{_UNDER})| tot) ?(\d{{1,3}})")
_REST = re.compile(r"open[- ]ended(?: age class)?|y_open")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_OTHER_MONTHS = {"mai": 5, "mei": 5, "okt": 10, "dez": 12, "dic": 12}


def names_age(name: object) -> bool:
    """Whether a column or an axis of this name holds ages."""
    return bool(
        re.search(r"(?<![a-z])age|^(alter|edad|âge|età|idade|leeftijd)", str(name).casefold())
    )


def looks_like_age(label: object) -> bool:
    """Whether this label could be an age band, given the right neighbours."""
    text = _tidy(label)
    return bool(_read(text) or _dates(text))


def is_band(label: object) -> bool:
    """Whether this label is an age band on its own, as a lone number is not."""
    return parse_bands([label], lone_numbers=False) is not None


def unit_in(name: object) -> str:
    """The unit that a column's or an axis's name gives to its ages: 'y', 'm' or 'w'."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold()
    units = [match.lastgroup for match in _UNITS.finditer(text) if len(match[0].strip(" _.-")) > 1]
    return str(units[0]) if len(units) == 1 and names_age(text) else "y"


def parse_bands(
    labels: Iterable[object], *, lone_numbers: bool = True, name: object = None
) -> list[Band] | None:
    """The band of each label, or None unless every label is an age band.

    With `lone_numbers=False`, a list of nothing but those is not taken for ages. `name` is that of
    their axis, which may say that they are months or weeks.
    """
    texts = map(str, labels)
    first, unit = next(texts, ""), "y" if name is None else unit_in(name)
    bands = looks_like_age(first) and _bands((first, *texts), lone_numbers, unit)
    return list(bands) if bands else None


@lru_cache(128)  # a matrix's own labels are asked for at every turn
def _bands(labels: tuple[str, ...], lone_numbers: bool, unit: str) -> list[Band] | None:
    texts = list(map(_tidy, labels))
    parsed = [_read(text, unit) for text in texts]
    are_numbers = all(text.replace(".", "").isdecimal() for text in texts)
    readings = _with_dates(texts, parsed)
    if not readings or (are_numbers and not lone_numbers):
        return None
    end = max((reading.stop for reading in readings if reading.kind != "rest"), default=OLDEST)
    bands = _settle([r._replace(start=end) if r.kind == "rest" else r for r in readings])
    return bands if all(0 <= band.start < band.stop <= OLDEST for band in bands) else None


def _with_dates(texts: list[str], parsed: list[_Reading | None]) -> list[_Reading]:
    """A reading for every label, or else none. A date is a span that fits among the others."""
    known, readings = list(filter(None, parsed)), []
    for text, reading in zip(texts, parsed, strict=True):
        fitting = [reading] if reading else [x for x in _dates(text) if known and _fits(x, known)]
        if not fitting:
            return []
        readings.append(fitting[0])
        known += [] if reading else fitting[:1]
    return readings


def spelt_bands(bands: Sequence[Band]) -> list[str]:
    """Labels that read back as these bands. A last 30 would be open, so it is written 30-30."""
    labels = [str(band) for band in bands]
    if not any(map(str.isdecimal, labels)):
        return labels
    read_back = parse_bands(labels) or bands
    return [
        f"{label}-{label}" if label.isdecimal() and band != other else label
        for label, band, other in zip(labels, bands, read_back, strict=True)
    ]


class EvenAges(NamedTuple):
    """Lone ages that rise evenly: as they are read, and as they would be if none ran on."""

    wide: list[Band]
    narrow: list[Band]
    doubt: str  # empty if no age is skipped, and the last is plainly open


def even_ages(labels: Sequence[object], name: object = None) -> EvenAges | None:
    """Both readings of ages such as 0, 1, 2, 5, 6, where 2 may be 2-4, and 6 may be 6+."""
    unit = unit_in(name)
    lone = [getattr(_read(_tidy(label), unit), "kind", "") == "lone" for label in labels]
    if sum(lone) < 3 or not (wide := parse_bands(labels, name=name)):
        return None
    widths = [_age(band.stop - band.start) for band in wide]
    usual, count = Counter(widths).most_common(1)[0]
    even = [band.start for band, width in zip(wide, widths, strict=True) if width == usual]
    narrow, doubts = list(wide), []
    for k in compress(range(len(wide)), lone):
        start, stop = wide[k]
        is_gap = min(even) < start < max(even) and round(widths[k] / usual, 6) in range(2, 20)
        if is_gap or stop == OLDEST:
            narrow[k] = Band(start, min(_age(start + usual), OLDEST))
        if count > 2 and (is_gap or (stop == OLDEST and start < (80 if usual <= 1 else 60))):
            doubts.append(f"{labels[k]} stands for the ages {wide[k]}")
    return EvenAges(wide, narrow, ", and ".join(doubts[:4])) if 2 * count >= len(wide) else None


def not_ages(labels: Iterable[Label]) -> list[Label]:
    """The few labels that keep a list of ages from being one. Empty if it is one, or is far off."""
    given = list(labels)
    odd = [label for label in given if not parse_bands([label]) and not _dates(_tidy(label))]
    odd = [label for label in odd if not _REST.fullmatch(_tidy(label))]
    return odd if len(odd) < len(given) / 2 else []


def _tidy(label: object) -> str:
    text = unicodedata.normalize("NFKC", str(label)).casefold().strip()
    return re.sub(r"\s+", " ", re.sub("[\u2010-\u2015\u2212]", "-", text))


@lru_cache(4096)
def _read(text: str, unit: str = "y") -> _Reading | None:
    if _REST.fullmatch(text):
        return _Reading(0, OLDEST, "rest")
    # R's make.names turns [0,5) into X.0.5. and 0-4 into X0.4
    if match := re.fullmatch(r"x\.(\d{1,3})\.{1,2}(?:(\d{1,3})|inf)\.", text):
        return _Reading(int(match[1]), int(match[2] or OLDEST), "exact")
    if match := re.fullmatch(r"(?:x|age\.?)(\d{1,3})\.(\d{1,3})", text):
        text = f"{match[1]}-{match[2]}"
    text = _PREFIX.sub("", re.sub(r"^(age|[ay])(\d+ ?- ?)\1", r"\2", text))  # as in A05-A14
    units = [str(match.lastgroup) for match in _UNITS.finditer(text)] or [unit]
    if len(units) > 2 or (plain := _read_numbers(_UNITS.sub("", text).strip())) is None:
        return None
    start, stop, kind = plain
    first, last = PER_YEAR[units[0]], PER_YEAR[units[-1]]
    return _Reading(_age(start / first), _age(min(stop / last, OLDEST)), kind, 1 / last)


def _age(years: float) -> float:
    """An age to the nearest part of a year that both months and weeks are multiples of."""
    steps = round(years * 156)
    return steps // 156 if steps % 156 == 0 else steps / 156


def _read_numbers(text: str) -> tuple[float, float, str] | None:
    if match := re.fullmatch(_N, text):
        return int(match[1]), int(match[1]) + 1, "lone"
    if match := _SPAN.fullmatch(text):
        return int(match[1]), int(match[2]) + 1, "span"
    if (match := re.fullmatch(r"(\d+) and (\d+)", text)) and int(match[2]) == int(match[1]) + 1:
        return int(match[1]), int(match[2]) + 1, "exact"
    if match := _UP_TO.fullmatch(text):
        return int(match[1]), int(match[2]), "exact"
    if match := _OPEN.fullmatch(text):
        return int(match[1] or match[2]), math.inf, "exact"
    if match := _INTERVAL.fullmatch(text):
        stop = int(match[3]) if match[3] else math.inf
        if match[4] == "]":
            stop += 1
        elif match[4] == "[" and stop >= 120:
            stop = math.inf
        return int(match[2]) if match[1] == "[" else int(match[2]) + 1, stop, "exact"
    if match := re.fullmatch(rf"(?:(<=|\u2264)|{_UNDER})[ _.]?{_N}", text):
        return 0, int(match[2]) + 1 if match[1] else int(match[2]), "exact"
    if match := re.fullmatch(rf"{_N} (?:and|or) (?:under|younger|less)", text):
        return 0, int(match[1]) + 1, "exact"
    if match := re.fullmatch(rf"(?:>|over|above|über|more than)[ _.]?{_N}", text):
        return int(match[1]), math.inf, "over"
    return None


def _dates(text: str) -> list[_Reading]:
    """The spans that a spreadsheet could have turned into this date, likeliest first."""
    text = text.removeprefix("x")
    if re.fullmatch(r"[345]\d{4}(\.0)?", text):
        text = str(date(1899, 12, 30) + timedelta(days=int(float(text))))
    pairs = []
    if match := re.fullmatch(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[ t][0:]+)?", text):
        year, month, day = map(int, match.groups())
        pairs = [(month, year % 100), (month, day)] if day == 1 else [(month, day)]
    elif match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d\d|\d{4})(?: [0:]+)?", text):
        first, second, year = map(int, match.groups())
        pairs = [(first, second)]
        if 1 in (first, second):  # the first of a month
            pairs.insert(0, (max(first, second), year % 100))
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
    touching = bool(inner) and all(following[s.start] == _age(s.stop - s.step) for s in inner)
    steps = [after - before for before, after in pairwise(starts)]
    # Among single years a gap is a missing age, not a wider band.
    single_years = bool(spans) or (len(steps) > 10 and steps.count(1) > 0.9 * len(steps))
    if touching:  # 0-5 beside 5-10 ends before 5
        closed = [span for span in spans if span.stop != OLDEST]
        readings = [x._replace(stop=_age(x.stop - x.step)) if x in closed else x for x in readings]
    stops, bands = {reading.stop for reading in readings}, []
    for start, stop, kind, step in readings:
        if kind == "lone" and (start == starts[-1] or not single_years):
            stop = following[start]
        elif kind == "over" and _age(start + step) in stops:
            start = _age(start + step)
        bands.append(Band(start, stop))
    return bands
