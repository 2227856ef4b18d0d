"""From the numbers in a table by group to shares from 0 to 1. The file states their scale."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._arrays import Array, as_number
from ..._errors import InputError, listing
from ..._labels.age_overlap import gaps_in
from ..._labels.ages import parse_bands, spelt_bands
from ..._labels.labels import find
from ..._repairs import repair
from ..names import COUNTS, SHARES, stated_scale, words
from ..reading import Reading, assume, either, passing
from .layout import GroupTable, place_in


def as_shares(
    table: GroupTable,
    reading: Reading,
    *,
    percent: bool | None = None,
    separate: bool = False,
    cap: bool = False,
) -> pd.DataFrame:
    """See `read_prevalence`."""
    numbers, whole = table.values.to_numpy(), table.whole
    is_inferred = whole is None and percent is None
    if whole == 100:
        reading.scale = "percent, as the cells are marked"
    elif whole is None and percent is None:
        whole = _scale_of(numbers, table.captions, table.titles, separate, reading)
    elif whole is None:
        whole = 100 if percent else 1
        reading.scale = "percent, as asked" if percent else "shares, as asked"
    shares = table.values / whole
    has_levels = shares.shape[1] > 1 and not separate
    if has_levels:
        _require_sum_of_one(shares, table, is_inferred)
    largest = shares.to_numpy().max()
    if not cap and largest > 1 + 1e-12:
        i, j = np.argwhere(shares.to_numpy() > 1 + 1e-12)[0]
        advice = "correct it, or pass " + passing(cap=True) if largest <= 2 else "correct it"
        if is_inferred and whole == 1:
            advice += "; if all the numbers are percent, pass " + passing(percent=True)
        if is_inferred and numbers.max() > 150:
            advice += "; for head counts, use " + repair("read_population")
        raise InputError(
            f"prevalence{place_in(shares, i, j)} is {shares.iloc[i, j] * 100:.6g}%, which is over "
            f"100%: " + advice
        )
    if largest > 2:
        raise InputError(
            f"prevalence reaches {largest:.0%}, too much to be capped: check its scale"
        )
    if has_levels:
        shares = shares.div(shares.sum(axis=1), axis=0)
    return shares.clip(upper=1)


def _require_sum_of_one(shares: pd.DataFrame, table: GroupTable, is_inferred: bool) -> None:
    """Refuse the shares of levels if more than rounding keeps them from summing to 1."""
    sums = shares.sum(axis=1)
    is_off = (sums - 1).abs().to_numpy() > 0.005 * shares.shape[1] + 1e-9
    if not is_off.any():
        return
    i = int(is_off.argmax())
    example = shares.columns[shares.max().to_numpy() <= 1].tolist() or shares.columns.tolist()
    advice = (
        "add the missing level or, if each column is a prevalence of its own, pick one, as with "
    )
    advice += passing(**table.pick(example[:1])) + ", or keep all with " + passing(separate=True)
    if is_inferred and (table.values.to_numpy() % 1 == 0).all():
        for_counts = "for one count out of another, pass "
        for_counts += passing(columns={"value": ..., "denominator": ...})
        for_counts += "; for head counts, use " + repair("read_population")
        advice = for_counts if table.values.max(axis=None) > 150 else advice + "; " + for_counts
    raise InputError(
        f"the shares of {listing(shares.columns, 12)} in {shares.index.tolist()[i]!r} sum to "
        f"{sums.iloc[i] * 100:.4g}%, not 100%: " + advice
    )


def with_all_ages(shares: pd.DataFrame, uncovered: object, separate: bool) -> pd.DataFrame:
    """The shares with a row for each band that they lack."""
    bands = parse_bands(shares.index, lone_numbers=False) if shares.index.nlevels == 1 else None
    if bands is None:
        raise InputError("uncovered needs groups that are age bands: leave it out")
    if shares.shape[1] > 1 and not separate:
        row = np.eye(shares.shape[1])[find(uncovered, shares.columns, "level in uncovered")]
    elif (row := np.full(shares.shape[1], as_number(uncovered, "uncovered"))).max() > 1:
        raise InputError(f"uncovered is {uncovered!r}, but must be a share from 0 to 1")
    every = dict(zip(bands, shares.to_numpy(), strict=True)) | dict.fromkeys(gaps_in(bands), row)
    index = pd.Index(spelt_bands(sorted(every)), name=shares.index.name)
    return pd.DataFrame([every[band] for band in sorted(every)], index, shares.columns)


def _scale_of(
    values: Array, captions: list[str], titles: list[str], separate: bool, reading: Reading
) -> float:
    """What unmarked numbers are out of. Records why, and whether they and the header disagree."""
    captioned, titled = (list(filter(None, map(stated_scale, x))) for x in (captions, titles))
    if len({stated.whole for stated in captioned}) > 1:
        raise InputError(
            f"its columns {captioned[0].text!r} and {captioned[-1].text!r} have different "
            "scales: pick one, as with " + passing(columns={"value": captioned[0].text})
        )
    values = values.reshape(-1, 1) if separate else values
    large = _look_like_percent(values)
    small = 0 < values.max() <= 1 and not large
    stated = next(iter(captioned or [x for x in titled if x.sure or large]), None)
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
    if large:
        _doubt_percent(values, captions, reading)
    reading.scale = (
        "percent, since the numbers are too large for shares" if large else "shares from 0 to 1"
    )
    return 100 if large else 1


def _doubt_percent(values: Array, captions: list[str], reading: Reading) -> None:
    """Numbers that are too large for shares could as well be counts."""
    named = {word for caption in captions for word in words(caption)}
    whole_numbers = (values % 1 == 0).all() and values.shape[1] == 1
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


def _look_like_percent(values: Array) -> bool:
    """One large number among shares is a mistake, and a little over 1 is an official table's."""
    if values.shape[1] > 1:
        return bool(np.median(values.sum(axis=1)) > 50)
    return bool(values.max() > 2 and (values > 1).sum() >= (values > 0).sum() / 2)
