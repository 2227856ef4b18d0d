"""Ages within longer labels, such as `Population ages 00-04, female` or `AGE1014_TOT`."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, pairwise
from typing import NamedTuple

from .ages import Band, parse_bands

_LONGEST_LABEL = 200
_LONGEST_AGE = 40
_MOST_LABELS = 2000
_WORD = r"[^\W_]+|%"


class Worded(NamedTuple):
    """A label in two parts: its age, and the words around it."""

    age: str
    rest: str


def split_ages(labels: Sequence[str]) -> dict[int, Worded]:
    """The labels that hold an age within the same words as another does, by their position."""
    if len(labels) > _MOST_LABELS:
        return {}
    labels = _with_dashes(with_sexes_spelt(labels))
    frames = _frames_of_single_years(labels)
    for label in labels:
        if not any(_age_in(label, frame) for frame in frames) and (frame := _frame_of(label)):
            frames.append(frame)
    members = {
        frame: {k: age for k, label in enumerate(labels) if (age := _age_in(label, frame))}
        for frame in frames
    }
    parts: dict[int, Worded] = {}
    for frame in sorted(frames, key=lambda frame: -len(members[frame])):
        free = {k: age for k, age in members[frame].items() if k not in parts}
        if len(free) > 1:
            rest = " ".join(re.findall(_WORD, " ".join(frame)))
            parts |= {k: Worded(age, rest) for k, age in free.items()}
    return dict(sorted(parts.items()))


def holds_age(label: str) -> bool:
    """Whether a band of ages stands somewhere in a label."""
    return _frame_of(label) is not None


def bands_within(labels: Sequence[str], name: str = "") -> list[Band] | None:
    """The bands of labels that all hold one in the same words, or after a code and a colon."""
    parts = split_ages(labels).values()
    attempts = []
    if len(parts) == len(labels) and len({part.rest for part in parts}) == 1:
        attempts.append([part.age for part in parts])
    if all(":" in label and not re.fullmatch(r"\w+:\d+", label) for label in labels):
        attempts.append([label.split(":", 1)[1] for label in labels])
    for ages in attempts:
        bands = parse_bands(ages, name=name)
        if bands and all(a.stop <= b.start for a, b in pairwise(sorted(bands))):
            return bands
    return None


def without_shared_words(names: Sequence[str]) -> list[str]:
    """Each name without the words that all have, if that still tells them apart."""
    shared = Counter(names[0].split())
    for name in names[1:]:
        shared &= Counter(name.split())
    shortened = []
    for name in names:
        kept = name.split()[::-1]
        for word in shared.elements():
            kept.remove(word)
        shortened.append(" ".join(kept[::-1]) or name)
    return shortened if len(set(shortened)) == len(names) else list(names)


def with_sexes_spelt(labels: Sequence[str]) -> Sequence[str]:
    """Beside `0-4_f`, the m of `0-4_m` is a sex, and not months."""

    def letter(initial: str) -> re.Pattern[str]:
        return re.compile(rf"(?<![^\W\d_]){initial}(?![^\W\d_])", re.IGNORECASE)

    female, male = letter("f"), letter("m")
    if not any(female.search(label) and re.search(r"\d", label) for label in labels):
        return labels
    return [male.sub("male", female.sub("female", label)) for label in labels]


def _with_dashes(labels: Sequence[str]) -> Sequence[str]:
    """Part the bounds that run together, as in AGE04, AGE59 and AGE1014."""
    pairs = re.findall(r"(?<!\d)(\d\d)(\d\d)(?!\d)", " ".join(labels))
    starts = {int(low) for low, high in pairs if int(high) - int(low) in (4, 9)}
    if len(starts) < 4:
        return labels

    def parted(digits: re.Match[str]) -> str:
        low, high = digits[0][: len(digits[0]) // 2], digits[0][len(digits[0]) // 2 :]
        return f"{low}-{high}" if int(low) < int(high) else digits[0]

    closed = re.compile(r"(?<!\d)(?<!under)\d{2,4}(?!\d|[ _]?(plus|p\b|up|\+))", re.IGNORECASE)
    return [closed.sub(parted, label) for label in labels]


def _frames_of_single_years(labels: Sequence[str]) -> list[tuple[str, str]]:
    """The words around lone numbers, as in `male_0`. Only many of them, from 0, are ages."""
    numbers = defaultdict(set)
    for label in labels:
        if match := re.fullmatch(r"(\D*)(\d{1,3})(\D*)", label):
            numbers[match[1], match[3]].add(int(match[2]))
    return [frame for frame, ages in numbers.items() if len(ages) > 10 and 0 in ages]


def _age_in(label: str, frame: tuple[str, str]) -> str | None:
    before, after = frame
    if label.startswith(before) and label.endswith(after):
        return _as_age(label[len(before) : len(label) - len(after)])
    return None


@lru_cache(4096)
def _as_age(text: str) -> str | None:
    """The text as an age label, if it is one. R's `make.names` has put X before some."""
    return next((label for label in (text, f"x{text}") if parse_bands([label])), None)


@lru_cache(4096)
def _frame_of(label: str) -> tuple[str, str] | None:
    """What stands before and after the longest band in a label. A lone number is not enough."""
    if not re.search(r"\d", label) or len(label) > _LONGEST_LABEL or label.isdecimal():
        return None
    cuts = [0, *(match.end() for match in re.finditer(r"\d+|[^\W\d_]+|.", label))]
    if caption := re.match(r".*: (?=.*\d)", label):  # as in 'Age (10-year bands): 15-24'
        cuts = [cut for cut in cuts if cut >= caption.end()]
    spans = [(start, stop) for start, stop in combinations(cuts, 2) if stop - start <= _LONGEST_AGE]
    for start, stop in sorted(spans, key=lambda span: span[0] - span[1]):
        text = label[start:stop]
        if text != text.strip(" _:") or not re.search(r"\d", text) or not (age := _as_age(text)):
            continue
        is_lone_number = re.fullmatch(r"\D*?[\d.]*\d", age) and not re.match(r"(?i)<|under", age)
        is_start_of_word = text[-1] in "-." and label[stop : stop + 1].isalpha()  # as in 5-olds
        if not is_lone_number and not is_start_of_word:
            return label[:start], label[stop:]
    return None
