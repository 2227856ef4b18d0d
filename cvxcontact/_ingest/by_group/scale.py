"""What a prevalence is out of: 1, 100 or 1,000. The file says, and its numbers are a check."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._errors import InputError
from ..names import COUNTS, SHARES, words
from ..reading import Reading, assume, either, passing

_NAMED = {"cent": 100, "hundred": 100, "thousand": 1000, "mille": 1000, "million": 10**6, "k": 1000}
_PER = re.compile(
    r"\b(?:per|pro|je|pour|por|out of) ?(?:(\d+(?: \d{3})*|ten|one|hundred) ?)?"
    r"(cent|hundred|thousand|mille|million|k)?\b"
)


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
    interval = re.search(r"9[059] ?% ?(ci|cri|conf|cred)", caption, re.IGNORECASE)
    return Stated(100, caption, False) if percent & set(parts) and not interval else None


def scale_of(
    values: Array, captions: list[str], titles: list[str], separate: bool, reading: Reading
) -> float:
    """What unmarked numbers are out of. Records why, and whether they and the header disagree."""
    captioned = [stated for stated in map(stated_scale, captions) if stated]
    if len({stated.whole for stated in captioned}) > 1:
        raise InputError(
            f"its columns {captioned[0].text!r} and {captioned[-1].text!r} have different "
            f"scales: pick one, as with " + passing(columns={"value": captioned[0].text})
        )
    large = _look_like_percent(values.reshape(-1, 1) if separate else values)
    titled = [stated for stated in map(stated_scale, titles) if stated]
    stated = next(iter(captioned or [x for x in titled if x.sure or large]), None)
    small = 0 < values.max() <= 1 and not (values.shape[1] > 1 and not separate and large)
    if stated and not stated.sure and small:
        assume(
            reading,
            f"{stated.text!r} says percent, but no number is above 1, so they look like shares. "
            "They were divided by 100: " + either("percent", True, False),
        )
    if stated:
        reading.scale = f"per {stated.whole:,.0f}, as {stated.text!r} says"
        return stated.whole
    if titled and small:
        assume(
            reading,
            f"the title {titled[0].text!r} says percent, but the numbers were read as shares: "
            + either("percent", False, True),
        )
    if not large:
        reading.scale = "shares from 0 to 1"
        return 1
    named = {word for caption in captions for word in words(caption)}
    whole_numbers = (values % 1 == 0).all() and (values.shape[1] == 1 or separate)
    if whole_numbers and named & (COUNTS | {"cases", "doses"}) and not named & SHARES:
        raise InputError(
            f"{captions[0]!r} holds counts, and no column says out of how many: name that as the "
            "'denominator' in columns, or pass " + passing(percent=True) + " if they are percent"
        )
    if named & {"proportion", "fraction", "prop"} or (
        whole_numbers and not named & SHARES and values.max() <= 100
    ):
        place = f" in {captions[0]!r}" if captions[0] else ""
        assume(
            reading,
            f"the numbers{place} are too large for shares, and were read as percent, though "
            "nothing says so: pass " + passing(percent=True) + " if that is right",
        )
    reading.scale = "percent, since the numbers are too large for shares"
    return 100


def _look_like_percent(values: Array) -> bool:
    """One large number among shares is a mistake, and a little over 1 is an official table's."""
    if values.shape[1] > 1:
        return bool(np.median(values.sum(axis=1)) > 50)
    return bool(values.max() > 2 and (values > 1).sum() >= (values > 0).sum() / 2)
