"""From the numbers in a table by group to shares from 0 to 1. The file states their scale."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._arrays import Array, as_number
from ..._errors import InputError, listing
from ..._labels.ages import parse_bands, spelt_bands
from ..._labels.align import gaps_in
from ..._labels.labels import find
from ..._repairs import repair
from ..names import COUNTS, SHARES, is_date, stated_scale, words
from ..reading import assume, either, passing
from .layout import Layout, Request


def divided(counts: pd.DataFrame, denominator: int, layout: Layout) -> pd.DataFrame:
    """Counts as shares. Weeks have the same people, whom adding them up counts many times."""
    name, reading = layout.table.name(denominator), layout.reading
    layout.assign("denominator", [denominator])
    reading.scale = f"counts out of {name!r}"
    if layout.summed:
        key = layout.table.name(layout.summed[-1])
        people, _, labels = layout.unstacked(layout.numbers(layout.rows, [denominator]), False)
        repeats = np.allclose(people, people[..., :1], rtol=0.01)
        if len(labels) > 1 and (repeats or all(map(is_date, labels))):
            last = passing(where={key: max(labels)}) + " in place of " + repair("sum_over")
            assume(
                reading,
                f"the denominator {name!r} repeats for each {key!r}, and was added up too. If "
                f"these are the same people, multiply the result by {len(labels)} or, if the "
                "counts are cumulative, take the last with " + last,
            )
    with np.errstate(all="ignore"):
        return counts / layout.frame([denominator]).to_numpy()


def place_in(frame: pd.DataFrame, i: int, j: int) -> str:
    """Name an entry, for an error."""
    level = f", level {frame.columns.tolist()[j]!r}," if frame.shape[1] > 1 else ""
    return f" of {frame.index.tolist()[i]!r}{level}"


def as_shares(frame: pd.DataFrame, layout: Layout, request: Request) -> pd.DataFrame:
    """See `read_prevalence`."""
    numbers, reading, is_inferred = frame.to_numpy(), layout.reading, False
    if layout.values.denominator is not None:
        whole = 1.0
    elif any(map(layout.table.is_marked_percent, layout.values.columns)):
        whole, reading.scale = 100, "percent, as the cells are marked"
    elif request.percent is not None:
        whole = 100 if request.percent else 1
        reading.scale = "percent, as asked" if request.percent else "shares, as asked"
    else:
        is_inferred = True
        whole = _scale_of(numbers.reshape(-1, 1) if request.separate else numbers, layout)
    shares = frame / whole
    has_levels = shares.shape[1] > 1 and not request.separate
    if has_levels:
        _require_sum_of_one(shares, layout, numbers if is_inferred else None)
    largest = shares.to_numpy().max()
    if largest > (2 if request.cap else 1 + 1e-12):
        i, j = np.argwhere(shares.to_numpy() == largest)[0]
        advice = "correct it, as it is too much to be capped"
        if largest <= 2:
            advice = "correct it, or pass " + passing(cap=True)
        if is_inferred and whole == 1:
            advice += "; if all the numbers are percent, pass " + passing(percent=True)
        if is_inferred and numbers.max() > 150:
            advice += "; for head counts, use " + repair("read_population")
        cause = f"prevalence{place_in(shares, i, j)} is {largest * 100:.6g}%, which is over 100%: "
        raise InputError(cause + advice)
    shares = (shares.div(shares.sum(axis=1), axis=0) if has_levels else shares).clip(upper=1)
    uncovered = request.uncovered
    return shares if uncovered is None else _with_all_ages(shares, uncovered, has_levels)


def _require_sum_of_one(shares: pd.DataFrame, layout: Layout, unmarked: Array | None) -> None:
    """Refuse the shares of levels if more than rounding keeps them from summing to 1."""
    sums = shares.sum(axis=1)
    is_off = (sums - 1).abs().to_numpy() > 0.005 * shares.shape[1] + 1e-9
    if not is_off.any():
        return
    if len(layout.groups) == 1 and not layout.levels and _has_ages_across(shares):
        row = {layout.table.name(layout.groups[0]): shares.index[0]}
        raise InputError(
            f"its ages run across, and its rows ({listing(shares.index, 12)}) are no ages: "
            "pick one, as with " + passing(where=row)
        )
    i = int(is_off.argmax())
    example = shares.columns[shares.max().to_numpy() <= 1].tolist() or shares.columns.tolist()
    advice = "add the missing level or, if each column is a prevalence of its own, pick one, as "
    advice += "with " + passing(**layout.pick(example[:1]))
    advice += ", or keep all with " + passing(separate=True)
    if unmarked is not None and (unmarked % 1 == 0).all():
        for_counts = "for one count out of another, pass "
        for_counts += passing(columns={"value": ..., "denominator": ...})
        for_counts += "; for head counts, use " + repair("read_population")
        advice = for_counts if unmarked.max() > 150 else advice + "; " + for_counts
    raise InputError(
        f"the shares of {listing(shares.columns, 12)} in {shares.index.tolist()[i]!r} sum to "
        f"{sums.iloc[i] * 100:.4g}%, not 100%: " + advice
    )


def _has_ages_across(shares: pd.DataFrame) -> bool:
    """Whether the ages were taken for levels, as they are when 'Age' heads their row."""
    return bool(parse_bands(shares.columns, lone_numbers=False)) and not parse_bands(shares.index)


def _with_all_ages(shares: pd.DataFrame, uncovered: object, has_levels: bool) -> pd.DataFrame:
    """The shares with a row for each band that they lack."""
    bands = parse_bands(shares.index, lone_numbers=False) if shares.index.nlevels == 1 else None
    if bands is None:
        raise InputError("uncovered needs groups that are age bands: leave it out")
    if has_levels:
        row = np.eye(shares.shape[1])[find(uncovered, shares.columns, "level in uncovered")]
    elif (row := np.full(shares.shape[1], as_number(uncovered, "uncovered"))).max() > 1:
        raise InputError(f"uncovered is {uncovered!r}, but must be a share from 0 to 1")
    every = dict(zip(bands, shares.to_numpy(), strict=True)) | dict.fromkeys(gaps_in(bands), row)
    index = pd.Index(spelt_bands(sorted(every)), name=shares.index.name)
    return pd.DataFrame([every[band] for band in sorted(every)], index, shares.columns)


def _scale_of(values: Array, layout: Layout) -> float:
    """What unmarked numbers are out of. Records why, and whether they and the header disagree."""
    reading, titles = layout.reading, layout.table.titles()
    captions = layout.table.captions(layout.values.columns)
    captioned, titled = (list(filter(None, map(stated_scale, x))) for x in (captions, titles))
    if len({stated.whole for stated in captioned}) > 1:
        raise InputError(
            f"its columns {captioned[0].text!r} and {captioned[-1].text!r} have different "
            "scales: pick one, as with " + passing(columns={"value": captioned[0].text})
        )
    if values.shape[1] > 1:
        large = np.median(values.sum(axis=1)) > 50
    else:  # one large number among shares is a mistake, and a little over 1 is an official table's
        large = values.max() > 2 and (values > 1).sum() >= (values > 0).sum() / 2
    small = 0 < values.max() <= 1 and not large
    stated = next(iter(captioned or [x for x in titled if x.sure or large]), None)
    if small and (said := stated or next(iter(titled), None)) and not said.sure:
        cause = f"{said.text!r} says percent, but no number is above 1, so they look like shares. "
        cause += "They were divided by 100: " if stated else "They were read as shares: "
        assume(reading, cause + either("percent", bool(stated), not stated))
    if stated:
        reading.scale = f"per {stated.whole:,.0f}, as {stated.text!r} says"
        return stated.whole
    if not large:
        reading.scale = "shares from 0 to 1"
        return 1
    # Numbers that are too large for shares could as well be counts.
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
    reading.scale = "percent, since the numbers are too large for shares"
    return 100
