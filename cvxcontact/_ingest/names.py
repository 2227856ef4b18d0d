"""What the labels and column names in other people's files mean."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, listing, unknown
from .._labels.age_labels import bands_within
from .._labels.ages import OLDEST, Band, names_age, parse_bands, spelt_bands
from .._labels.labels import folded
from .cells.grid import MISSING
from .reading import passing

Columns: TypeAlias = Mapping[str, str | int | Sequence[str | int]]
"""The argument `columns`: for each role, one column or several, by name or by position."""

_SIDES = {
    "participant": "participant participants part contactor contacter respondent ego from ind "
    "individual",
    "contact": "contact contactee cotactee contacted cnt alter to",
}
_KEY = re.compile(
    "country|countries|location|(sub)?region|area|state|province|district|county|city|nation|"
    "territory|place|geo(graphy)?|iso[23]?c?|locid|lga|year|date|time|period|week|month|variant|"
    "scenario|setting|source|dose|measure|indicator|fips|geoid|nuts\\d?|land|bundesland|kreis|canton|"
    "municipality|zip|postcode|jahr|datum|wave"
)
_ASIDE = re.compile("id|index|row|code|notes?|comments?|remarks?|unnamed|span|width")
_STATISTIC = re.compile(
    "lower|upper|[lu]c[il]|ci|cri|se|sd|stderr|std|moe|median|ratio|density|cumulative|q\\d+"
)
_UNKNOWN = re.compile(
    r"(age )?(unknown|unk|not (stated|known|specified|reported)|unspecified|unbekannt|inconnu)"
    r"( age)?"
)
_POSITION = re.compile(
    r"(?:[xv]|x?\.\.\.|var|col(?:umn)?[ _]?|\[,?|(?P<age>age[ _.]?(?:group|band|class)?[ _.]?))?"
    r"(?P<number>\d+),?\]?",
    re.IGNORECASE,
)
_YEAR = r"(?:19|20)\d\d"
_DATE = rf"{_YEAR}[-/.]\d\d?(?:[-/.]\d\d?)?|\d\d?[-/.]\d\d?[-/.]{_YEAR}|{_YEAR}(?:[- ]?[qw]\d\d?)?"
_MONTH = (
    r"\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b"
)
COUNTS = {"population", "pop", "people", "persons", "count", "counts", "n", "number", "size"}
SHARES = {"prevalence", "coverage", "uptake", "rate", "quote"}
SHARES |= {"share", "proportion", "prop", "fraction"}
_FILLER = {"of", "the", "s", "in", "years"}
_PADDING = {"of", "the", "in", "all"}
_PADDING |= {"value", "estimate", "estimated", "resident", "thousands", "%"}
_SEXES = {"female", "females", "male", "males", "women", "men", "f", "m"}
_THIRD_SEX = {"other", "another", "diverse", "x", "nonbinary", "binary", "unknown", "unspecified"}
_NAMED = {"cent": 100, "hundred": 100, "thousand": 1000, "mille": 1000, "million": 10**6, "k": 1000}
_PER = re.compile(
    r"\b(?:per|pro|je|pour|por|out of) ?(?:(\d+(?: \d{3})*|ten|one|hundred) ?)?"
    r"(cent|hundred|thousand|mille|million|k)?\b"
)
_TOTAL = re.compile(
    r"(.*: )?((grand |row |column |sub ?)?(totals?|sum|summe|gesamt|insgesamt)(\b.*|_.*)?"
    r"|all( ages| age groups| groups| persons| people)?|both( sexes)?"
    r"|overall( \(.*\))?|_t|ensemble|totaal|totale|alle|tous [aâ]ges|todas las edades)",
    re.IGNORECASE,
)


def words(name: str) -> list[str]:
    """The words of a column's name, however they are joined."""
    return re.findall(r"[^\W_]+|%", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def says_only(name: str, vocabulary: set[str]) -> bool:
    """Whether a name says no more than some word of a vocabulary."""
    parts = set(words(name))
    return bool(parts & vocabulary) and parts <= vocabulary | _PADDING


def names_people(name: str) -> bool:
    """Whether a column of this name holds head counts, and nothing more special."""
    return says_only(name, COUNTS)


def names_share(name: str) -> bool:
    """Whether a column of this name holds shares or rates."""
    return bool(SHARES & set(words(name)) or stated_scale(name))


def names_sex(name: str) -> bool:
    """Whether a sex is among the words of a name."""
    return bool(_SEXES & set(words(name)))


def is_sex(name: str) -> bool:
    """Whether a name is like 'female' or 'male population'."""
    return names_sex(name) and says_only(name, _SEXES | COUNTS)


def are_sexes(names: Sequence[str]) -> bool:
    """Whether levels are female and male, with at most one more that is named as a sex may be."""
    others = [name for name in names if not is_sex(name)]
    is_third = len(others) == 1 and len(names) == 3 and is_third_sex(others[0])
    return not others or is_third


def is_third_sex(name: str) -> bool:
    """Whether a name beside 'female' and 'male' is one of the same kind."""
    return bool(_THIRD_SEX & set(words(name)))


def role(name: str) -> tuple[str | None, str]:
    """Whose label a column holds, 'participant' or 'contact' or None, and on which axis."""
    parts = [word for word in words(name) if word not in _FILLER]
    sides = [side for side, marks in _SIDES.items() if set(parts) & set(marks.split())]
    if len(sides) != 1:
        sides = []
    axis = "_".join(word for word in parts if not sides or word not in _SIDES[sides[0]].split())
    aged = re.fullmatch(r"ages?_?(group|band|class|bin|cat|category|grp)?s?", axis)
    return (sides[0] if sides else None), "age" if aged else axis


def is_numbering(labels: Sequence[str]) -> bool:
    """Whether labels only count positions: R's X1, V1, ...1 or 1, pandas' 0, or age_1.

    Past 30, a count from 0 is taken for single years of age, and so is any such as age_0.
    """
    matches = [_POSITION.fullmatch(label) for label in labels]
    numbers = [int(match["number"]) for match in matches if match]
    start = 0 if numbers[:1] == [0] and len(numbers) <= 30 else 1
    if any(match and match["age"] for match in matches) and (start == 0 or len(numbers) > 25):
        return False
    return numbers == list(range(start, start + len(labels)))


class Spelling(NamedTuple):
    """Labels in our spelling, and the rank of each: by age, or else by first appearance."""

    labels: list[Any]
    ranks: Array
    are_ages: bool

    @property
    def order(self) -> Array:
        """The positions that sort the labels."""
        return np.argsort(self.ranks, kind="stable")


def standard(column: Iterable[str], name: str = "", *, level: bool = False) -> Spelling:
    """The labels of one axis, which may repeat, as every reader returns them.

    Ages become `0-4` and `75+`. TRUE and FALSE become booleans. The labels of a `level` are ages
    only if its name says so.
    """
    codes, distinct = pd.factorize(np.array(list(column), dtype=object))
    labels = distinct.tolist()
    keys: Sequence[Any] = range(len(labels))
    bands = _bands(labels, name) if names_age(name) or not level else None
    if bands:
        labels, keys = spelt_bands(bands), bands
    elif sorted(map(folded, labels)) == ["false", "true"]:
        labels = keys = [folded(label) == "true" for label in labels]
    ranks = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
    return Spelling([labels[code] for code in codes], ranks[codes], bool(bands))


def _bands(labels: list[str], name: str) -> list[Band] | None:
    """The ages that distinct labels stand for. Lone numbers may be codes or positions instead."""
    are_positions = bool(name) and "group" not in words(name) and is_numbering(labels)
    numbers_are_ages = names_age(name) or not (
        are_positions or is_code_name(name) or are_codes(labels)
    )
    bands = parse_bands(labels, lone_numbers=numbers_are_ages, name=name)
    if bands is None and len(labels) <= OLDEST:
        bands = bands_within(labels, name)
    if bands and len(set(bands)) < len(bands):
        twice = [x for x, band in zip(labels, bands, strict=True) if bands.count(band) > 1]
        raise InputError(f"the labels {listing(twice)} mean the same ages: keep only one")
    return bands


def checked_columns(columns: object, roles: Collection[str]) -> dict[str, list[str]]:
    """The argument `columns`, with a list of names for each role."""
    if columns is not None and not isinstance(columns, Mapping):
        raise InputError(f"columns must map some of {listing(roles)} to names of columns")
    for key in columns or {}:
        if key not in roles:
            raise unknown("key in columns", key, roles)
    return {
        key: list(map(str, names)) if isinstance(names, list | tuple) else [str(names)]
        for key, names in (columns or {}).items()
    }


def stacked(varying: Mapping[Any, Sequence[str]], what: str) -> InputError:
    """The error for a file that holds several tables, told apart by some columns."""
    parts = "; ".join(f"{name!r} has {listing(values, 4)}" for name, values in varying.items())
    example = {name: values[0] for name, values in varying.items()}
    return InputError(
        f"it holds several {what} ({parts}): pick one, as with " + passing(where=example)
    )


def is_key(name: str) -> bool:
    """Whether such a column tells stacked tables apart. Those must not be summed, as levels are."""
    return any(_KEY.fullmatch(word) for word in words(name)) and not names_age(name)


def is_aside(name: str) -> bool:
    """Whether such a column only numbers the rows, or remarks on them."""
    return any(_ASIDE.fullmatch(word) for word in words(name))


def is_statistic(name: str) -> bool:
    """Whether such a column describes another, as the ends of an interval do."""
    return bool(re.fullmatch(r"[\d.]+%", name)) or (
        any(_STATISTIC.fullmatch(word) for word in words(name))
        and len(words(name)) <= 4
        and not {"income", "class", "secondary", "ses"} & set(words(name))
    )


def names_summary(name: str) -> bool:
    """Whether a row or a column sums up a population in a figure that counts nobody."""
    return not {"median", "mean", "average", "ratio"}.isdisjoint(words(name))


def is_unknown(label: str) -> bool:
    """Whether a label stands for the people whose age is not known."""
    return label == MISSING or bool(_UNKNOWN.fullmatch(folded(label).split(": ")[-1]))


def is_date(label: str) -> bool:
    """Whether a label is a year or a date."""
    return bool(re.fullmatch(rf"(?:{_DATE})(?:[ t][\d:]+)?", label, re.IGNORECASE))


def dates_in(name: str) -> tuple[str, ...]:
    """The years, dates, months and weeks that a column's name mentions."""
    text = folded(name).replace("_", " ")
    return tuple(re.findall(rf"(?<!\d)(?:{_DATE})(?!\d)|{_MONTH}|\b(?:week|wave|q) ?\d\d?\b", text))


def unified(labels: Sequence[str]) -> list[str]:
    """Labels with one spelling for those that differ only in case or in how accents are encoded."""
    first: dict[str, str] = {}
    spelt = {
        x: first.setdefault(folded(x), unicodedata.normalize("NFC", x))
        for x in dict.fromkeys(labels)
    }
    return [spelt[label] for label in labels]


def is_code_name(name: str) -> bool:
    """Whether numbers under such a name are codes, as of regions, and not ages."""
    return is_key(name) or is_aside(name) or not {"origin", "destination"}.isdisjoint(words(name))


def are_codes(labels: Sequence[str]) -> bool:
    """Whether numbers are padded as codes are, like 01 and 02. Ages would start at 00."""
    padded = [label for label in labels if re.fullmatch(r"0\d*", label)]
    return bool(padded) and all(map(int, padded))


class Stated(NamedTuple):
    """A scale, and the text that states it. A plain 'percent' is often a slip: not `sure`."""

    whole: float
    text: str
    sure: bool


def stated_scale(caption: str) -> Stated | None:
    """The scale that a header or a title states."""
    parts = words(caption)
    for match in _PER.finditer(" ".join(parts)):
        if match[1] or match[2]:
            spelt = {"ten": 10, "one": 1, "hundred": 100, None: 1}
            number = spelt.get(match[1]) or int(match[1].replace(" ", ""))
            return Stated(number * _NAMED.get(match[2], 1), caption, match[2] != "cent")
    if "\N{PER MILLE SIGN}" in caption or "permille" in parts:
        return Stated(1000, caption, True)
    percent = {"%", "percent", "percentage", "pct", "perc", "prozent", "pourcentage", "porcentaje"}
    interval = re.search(r"9[059] ?% ?(ci|cri|conf|cred)|^[\d.]+%$", caption, re.IGNORECASE)
    return Stated(100, caption, False) if percent & set(parts) and not interval else None


def is_total(label: str) -> bool:
    """Whether a row or column of this name sums the others."""
    return bool(_TOTAL.fullmatch(label))
