"""Leaving out the rows, levels and regions that are sums of others, whatever they are called."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import compress, pairwise

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, listing
from .._labels.ages import OLDEST, Band, not_ages, parse_bands
from .cells.grid import MISSING, is_total
from .names import is_unknown, names_sex
from .reading import Reading, assign, assume, leave_out, passing
from .sums import adds_up, find_totals, is_chance_likely, nearest_total, second_split

Pick = Callable[[Sequence[object]], Mapping[str, object]]
"""The arguments that keep only some levels."""
_LIFESPAN = 100
_RENAME = "rename it if it is a group"


def counted_once(
    frame: pd.DataFrame, stated: pd.Series | None, pick: Pick, reading: Reading
) -> tuple[pd.DataFrame, str | None]:
    """Head counts by level without totals, and what bears out that they count everyone once.

    `stated` is the column that the file names as the total.
    """
    frame = _without_small_extras(frame, stated, pick, reading)
    if stated is None:
        for whole in (1.0, 100.0):
            if adds_up(np.full(len(frame), whole), frame.to_numpy(), 0.01):
                return frame, f"they add up to {whole:g}"
    elif adds_up(stated.to_numpy(), frame.to_numpy(), 0.02):
        return frame, f"they add up to {stated.name!r}"
    every = frame
    frame, support = without_sums(frame, reading, pick, has_total=stated is not None)
    if (split := second_split(frame.to_numpy())) is not None:
        first = frame.columns.tolist()[:split]
        raise InputError(
            f"{listing(first)} and {listing(frame.columns[split:])} count the same people twice: "
            f"pick one set, as with " + passing(**pick(first))
        )
    if stated is not None and adds_up(stated.to_numpy(), frame.to_numpy(), 0.02):
        return frame, f"they add up to {stated.name!r}"
    if support and stated is None:
        return frame, support
    totals = [every[name] for name in every.columns if name not in frame.columns]
    for total in totals if stated is None else [stated]:
        parts = _parts_of(total.to_numpy(), frame)
        if parts and (stated is not None or all(names_sex(str(name)) for name in parts)):
            doubt = f"{listing(parts)} make up {total.name!r}. If so, pass " + passing(
                **pick(parts)
            )
            leave_out(reading, listing(frame.columns.drop(parts)), doubt)
            return frame[parts], f"they add up to {total.name!r}"
    return frame, None


def _without_small_extras(
    frame: pd.DataFrame, stated: pd.Series | None, pick: Pick, reading: Reading
) -> pd.DataFrame:
    """Doubt the smallest columns, if the others make up their total exactly.

    They could hide in the error that a total is allowed. Those that are the same for every group,
    as a region's code and latitude are, are left out.
    """
    largest_first = frame.iloc[:, np.argsort(-frame.sum().to_numpy(), kind="stable")]
    total = largest_first.iloc[:, 0] if stated is None else stated
    parts = largest_first.iloc[:, 1:] if stated is None else largest_first
    running = parts.to_numpy().cumsum(axis=1)
    is_exact = np.isclose(running, total.to_numpy()[:, None], rtol=1e-9).all(axis=0)
    count = int(is_exact.argmax()) + 1
    if count < 2 or is_exact[-1] or is_chance_likely(running[:, :count]):
        return frame
    extras = parts.columns[count:].tolist()
    levels = [name for name in frame.columns if name in parts.columns[:count]]
    doubt = f"{listing(levels)} make up {total.name!r}. If so, pass " + passing(**pick(levels))
    if (parts[extras].nunique() > 1).any():
        if running[:, -1].sum() < 1.02 * total.sum():
            assume(reading, f"{listing(extras)} may be no level, since " + doubt)
        return frame
    assign(reading, "unknown", [name for name in extras if name in reading.roles])
    leave_out(reading, listing(extras), doubt)
    return frame.drop(columns=extras)


def _parts_of(total: Array, frame: pd.DataFrame) -> list[object]:
    """The columns that add up to a total."""
    sums = find_totals(np.column_stack([total, frame.to_numpy()]))
    parts = next((whole.parts for whole in sums if whole.column == 0), [])
    return [frame.columns.tolist()[k - 1] for k in parts]


def without_sums(
    frame: pd.DataFrame, reading: Reading, pick: Pick | None = None, *, has_total: bool = False
) -> tuple[pd.DataFrame, str | None]:
    """The columns that are no sums of others, and what says that none of them overlap.

    Once the regions are gone from among their towns, the country shows as the towns' sum.
    """
    every, names = frame, frame.columns.tolist()
    while totals := find_totals(frame.to_numpy()):
        could_be_chance = not has_total and is_chance_likely(frame.to_numpy())
        for column, parts, sure in totals:
            name, among = frame.columns.tolist()[column], listing(frame.columns[parts], 3)
            if could_be_chance:
                doubt = "but was kept as a level: if it is their total, delete it"
                assume(reading, f"{name!r} equals the sum of {among}, {doubt}")
            elif sure or has_total:
                _leave_out_total(reading, name, among, None)
            elif pick and name in reading.roles:
                doubt = "if it is a level, name them all with " + passing(**pick(names))
                _leave_out_total(reading, name, among, doubt)
            else:
                _leave_out_total(reading, name, among, "check that it is no level")
        if could_be_chance:
            return frame, "the numbers are too regular to tell"
        frame = frame.drop(columns=frame.columns[[total.column for total in totals]])
    for name in every.columns.drop(frame.columns).tolist():
        if adds_up(every[name].to_numpy(), frame.to_numpy(), 0.002):
            return frame, f"they add up to {name!r}"
    return _without_slipped_total(frame, reading)


def _without_slipped_total(
    frame: pd.DataFrame, reading: Reading
) -> tuple[pd.DataFrame, str | None]:
    """A column that is the others' sum in most rows is a total with a slip in it."""
    if frame.shape[1] < 3:
        return frame, None
    column, errors = nearest_total(frame.to_numpy())
    exact = errors < 1e-9
    if exact.mean() <= 0.5 or is_chance_likely(frame.to_numpy()[exact]):
        return frame, None
    name = frame.columns.tolist()[column]
    rows = [f"{k + 1} ({frame.index.tolist()[k]!r})" for k in np.flatnonzero(~exact)[:3].tolist()]
    doubt = f"it is off in row {', '.join(rows)} of the numbers, so check those"
    frame = frame.drop(columns=[name])
    _leave_out_total(reading, name, listing(frame.columns, 3), doubt)
    return frame, f"they add up to {name!r} in most rows"


def _leave_out_total(reading: Reading, name: str | int, among: str, doubt: str | None) -> None:
    if name in reading.roles:
        reading.roles[name] = "total"
    leave_out(reading, f"{name!r}, the sum of {among}", doubt)


def without_everyone(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Shares by level, without a column that is their sum of 100%."""
    for name in frame.columns[[np.isin(frame[name], (1, 100)).all() for name in frame]]:
        if adds_up(frame[name].to_numpy(), frame.drop(columns=name).to_numpy(), 0.02):
            leave_out(reading, f"{name!r}, the sum of the others")
            return frame.drop(columns=name)
    return frame


def without_total_rows(frame: pd.DataFrame, counts: bool, reading: Reading) -> pd.DataFrame:
    """The frame without totals, subtotals and people of unknown age. Its labels are the file's."""
    if frame.index.nlevels > 1:
        groups = frame.groupby(level=0, sort=False).sum()
        return frame[frame.index.isin(without_total_rows(groups, counts, reading).index, level=0)]
    labels, values = [str(label) for label in frame.index], frame.to_numpy()
    named = np.array([is_total(label) for label in labels])
    keep = ~named | named.all()
    known = [label for label in compress(labels, keep) if not is_unknown(label)]
    odd = not_ages(known)
    aged = bool(odd or parse_bands(known))
    unknown = np.array([x == MISSING or (aged and is_unknown(x)) for x in labels])
    keep &= ~unknown
    rows = [k for k in np.flatnonzero(keep).tolist() if labels[k] not in odd]
    bands = dict(zip(rows, parse_bands(labels[k] for k in rows) or (), strict=False))
    keep[_wider_bands(bands, labels, values if counts else None, reading)] = False

    def is_sum(k: int, others: Array, error: float) -> bool:
        return any(adds_up(values[k], values[rows].T, error) for rows in (others, others | unknown))

    for k in _suspects(labels, keep, odd, aged):
        others = keep & (np.arange(len(labels)) != k)
        row = f"the row {labels[k]!r}"
        if counts and others.sum() > 1 and is_sum(k, others, 1e-3):
            if not aged and others.sum() < 3:
                doubt = "but was kept: if it is their total, delete it"
                assume(reading, f"{labels[k]!r} equals the sum of the other rows, {doubt}")
                continue
            leave_out(reading, f"{row}, the sum of the others", None if aged else _RENAME)
            keep[k] = False
        elif labels[k] in odd and labels[k].lstrip("-").isdecimal():
            leave_out(reading, f"{row}, which is no age", _RENAME if counts else None)
            keep[k] = False
    for k in np.flatnonzero(unknown).tolist():
        loses_people = counts and labels[k] != MISSING and np.nansum(values[k]) > 0
        doubt = "its people are in no age band. If so, pass " + passing(missing=labels[k])
        leave_out(reading, f"the row {labels[k]!r}", doubt if loses_people else None)
    can_check = counts and named.sum() == 1 and not np.isnan(values[keep]).any()
    for k in np.flatnonzero(named & ~keep).tolist():
        misses = can_check and not np.isnan(values[k]).all() and not is_sum(k, keep, 0.02)
        doubt = "the other rows do not add up to it"
        leave_out(reading, f"the row {labels[k]!r}, a total", doubt if misses else None)
    return frame[keep]


def _suspects(labels: list[str], keep: Array, odd: list[object], aged: bool) -> list[int]:
    """The rows that could be a total: those that are no ages, or else the first and the last."""
    rows = np.flatnonzero(keep).tolist()
    if aged:
        return [k for k in rows if labels[k] in odd or (labels[k] == "99" and "98" not in labels)]
    return list(dict.fromkeys(rows[:1] + rows[-1:]))


def _wider_bands(
    bands: Mapping[int, Band], labels: list[str], people: Array | None, reading: Reading
) -> list[int]:
    """The rows whose ages are in finer bands as well, as `65+` is beside `65-74` and `75+`."""
    if all(a.stop <= b.start for a, b in pairwise(sorted(bands.values()))):
        return []
    finest = _longest_run(bands, Band(0, OLDEST))
    wider = []
    for k, band in bands.items():
        parts = _longest_run({i: other for i, other in bands.items() if other != band}, band)
        row = f"the row {labels[k]!r}"
        if parts and (people is None or adds_up(people[k], people[parts].T, 0.005)):
            leave_out(reading, f"{row}, which finer bands make up")
        elif not parts and len(finest) > 10 and k not in finest:
            leave_out(reading, f"{row}, which cuts across the other bands")
        elif band.start == 0 and band.stop >= _LIFESPAN and len(bands) > 2:
            leave_out(reading, f"{row}, which is for all ages", "the others do not make it up")
        else:
            continue
        wider.append(k)
    return wider


def _longest_run(bands: Mapping[int, Band], whole: Band) -> list[int]:
    """The most bands that make up the whole, end to end. Empty if none do."""
    runs: dict[float, list[int]] = {whole.start: []}
    for k in sorted(bands, key=lambda k: bands[k].start):
        start, stop = bands[k]
        if start in runs and len(runs[start]) + 1 > len(runs.get(stop, [])):
            runs[stop] = [*runs[start], k]
    return runs.get(whole.stop, [])
