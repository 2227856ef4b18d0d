"""Leaving out the rows, levels and regions that are sums of others, whatever they are called."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, listing
from .._labels.ages import OLDEST, Band, is_band, not_ages, parse_bands
from .cells.grid import MISSING
from .cells.numbers import Style
from .names import is_total, is_unknown, names_sex
from .reading import Reading, assign, assume, leave_out, passing
from .sums import (
    NAMED,
    PLACED,
    SEARCHED,
    adds_up,
    find_totals,
    is_chance_likely,
    nearest_total,
    second_split,
    subtotals,
)
from .table import Table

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
    every = _without_small_extras(frame, stated, pick, reading)
    wholes = [pd.Series(n, frame.index, name=n) for n in (1, 100)] if stated is None else [stated]
    for whole in wholes:
        if adds_up(whole.to_numpy(), every.to_numpy(), NAMED):
            return every, f"they add up to {whole.name!r}"
    frame, support = without_sums(every, reading, pick, has_total=stated is not None)
    if (split := second_split(frame.to_numpy())) is not None:
        first = frame.columns.tolist()[:split]
        raise InputError(
            f"{listing(first)} and {listing(frame.columns[split:])} count the same people twice: "
            "pick one set, as with " + passing(**pick(first))
        )
    if stated is None and support:
        return frame, support
    dropped = [every[name] for name in every.columns.drop(frame.columns)]
    for total in dropped if stated is None else [stated]:
        if stated is not None and adds_up(total.to_numpy(), frame.to_numpy(), NAMED):
            return frame, f"they add up to {total.name!r}"
        parts = _parts_of(total.to_numpy(), frame)
        if parts and (stated is not None or all(names_sex(str(name)) for name in parts)):
            leave_out(reading, listing(frame.columns.drop(parts)), _make_up(parts, total, pick))
            return frame[parts], f"they add up to {total.name!r}"
    return frame, None


def _make_up(levels: list[object], total: pd.Series, pick: Pick) -> str:
    return f"{listing(levels)} make up {total.name!r}. If so, pass " + passing(**pick(levels))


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
    doubt = _make_up(levels, total, pick)
    if (parts[extras].nunique() > 1).any():
        if running[:, -1].sum() < (1 + NAMED) * total.sum():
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
        for column, parts, sure in totals:
            name, among = frame.columns.tolist()[column], listing(frame.columns[parts], 3)
            if not has_total and is_chance_likely(frame.to_numpy()):
                doubt = "but was kept as a level: if it is their total, delete it"
                assume(reading, f"{name!r} equals the sum of {among}, {doubt}")
                return frame, "the numbers are too regular to tell"
            doubt = "check that it is no level"
            if pick and name in reading.roles:
                doubt = "if it is a level, name them all with " + passing(**pick(names))
            _leave_out_total(reading, name, among, None if sure or has_total else doubt)
        frame = frame.drop(columns=frame.columns[[total.column for total in totals]])
    for name in every.columns.drop(frame.columns).tolist():
        if adds_up(every[name].to_numpy(), frame.to_numpy(), PLACED):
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
        if adds_up(frame[name].to_numpy(), frame.drop(columns=name).to_numpy(), NAMED):
            leave_out(reading, f"{name!r}, the sum of the others")
            return frame.drop(columns=name)
    return frame


def without_total_rows(frame: pd.DataFrame, counts: bool, reading: Reading) -> pd.DataFrame:
    """The frame without totals, subtotals and people of unknown age. Its labels are the file's."""
    if frame.index.nlevels > 1:
        groups = frame.groupby(level=0, sort=False).sum()
        return frame[frame.index.isin(without_total_rows(groups, counts, reading).index, level=0)]
    labels, values = [str(label) for label in frame.index], frame.to_numpy()
    named = np.array(list(map(is_total, labels)))
    named &= not named.all()
    unknown = np.array(list(map(is_unknown, labels)))
    keep, known = ~named & ~unknown, list(compress(labels, ~named & ~unknown))
    odd = np.isin(labels, not_ages(known))
    if odd.any() or parse_bands(known):
        rows = np.flatnonzero(keep & ~odd).tolist()
        bands = dict(zip(rows, parse_bands(compress(labels, keep & ~odd)) or (), strict=False))
        keep[_wider_bands(bands, labels, values if counts else None, reading)] = False
        odd |= np.equal(labels, "99") & ("98" not in labels)
        for k in np.flatnonzero(odd & keep).tolist():
            keep[k] = _is_among_ages(frame, k, keep, unknown, counts, reading)
        if counts and (rest := not_ages(compress(labels, keep))):
            doubt = "but was kept: write it like '75+' or, if it is no group, pass " + passing(
                missing=rest
            )
            assume(reading, f"{listing(rest)} is no age band, as the other rows are, " + doubt)
    else:
        unknown = np.equal(labels, MISSING)
        keep = ~named & ~unknown
        if counts and keep.sum() > 2:
            keep[_total_of_regions(frame, keep, unknown, reading)] = False
    _account_for_rows(frame, keep, named, unknown, counts, reading)
    return frame[keep]


def _sums_rows(frame: pd.DataFrame, k: int, rows: Array, unknown: Array, error: float) -> bool:
    """Whether a row is the sum of the other `rows`, with or without the people of unknown age."""
    values, others = frame.to_numpy(), rows & (np.arange(len(frame)) != k)
    return any(adds_up(values[k], values[parts].T, error) for parts in (others, others | unknown))


def _is_among_ages(
    frame: pd.DataFrame, k: int, rows: Array, unknown: Array, counts: bool, reading: Reading
) -> bool:
    """Whether to keep a row that may be no age."""
    label = str(frame.index[k])
    if counts and rows.sum() > 2 and _sums_rows(frame, k, rows, unknown, SEARCHED):
        leave_out(reading, f"the row {label!r}, the sum of the others")
    elif label.lstrip("-").isdecimal() and not parse_bands([label]):
        leave_out(reading, f"the row {label!r}, which is no age", _RENAME if counts else None)
    else:
        return True
    return False


def _total_of_regions(
    frame: pd.DataFrame, rows: Array, unknown: Array, reading: Reading
) -> list[int]:
    """The row that sums the others, wherever it stands. One that only may is kept, and doubted."""
    people = np.nansum(frame.to_numpy(), axis=1)
    k = int(np.where(rows, people, -np.inf).argmax())
    is_sum = _sums_rows(frame, k, rows, unknown, SEARCHED)
    doubted = []
    if is_sum and rows.sum() > 3:
        leave_out(reading, f"the row {str(frame.index[k])!r}, the sum of the others", _RENAME)
        rows = rows & (np.arange(len(frame)) != k)
    elif is_sum or (rows.sum() > 4 and _sums_rows(frame, k, rows, unknown, NAMED)):
        doubted = [frame.index[k]]
    if doubted := doubted or frame.index[rows][subtotals(people[rows])].tolist():
        doubt = "and was kept: if it is a total, delete it, or list the groups with "
        assume(
            reading,
            f"{listing(doubted)} may be a sum of other rows, " + doubt + passing(where=...),
        )
    return [] if rows[k] else [k]


def _account_for_rows(
    frame: pd.DataFrame, kept: Array, named: Array, unknown: Array, counts: bool, reading: Reading
) -> None:
    """Record the rows of unknown age and those named as totals, and check the others' sum."""
    labels, values = [str(label) for label in frame.index], frame.to_numpy()
    for k in np.flatnonzero(unknown).tolist():
        loses_people = counts and labels[k] != MISSING and np.nansum(values[k]) > 0
        doubt = "its people are in no age band. If so, pass " + passing(missing=labels[k])
        leave_out(reading, f"the row {labels[k]!r}", doubt if loses_people else None)
    can_check = counts and named.sum() == 1 and not np.isnan(values[kept]).any()
    for k in np.flatnonzero(named).tolist():
        is_checked = can_check and not np.isnan(values[k]).all()
        misses = is_checked and not _sums_rows(frame, k, kept, unknown, NAMED)
        doubt = "the other rows do not add up to it"
        leave_out(reading, f"the row {labels[k]!r}, a total", doubt if misses else None)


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
        if parts and (people is None or adds_up(people[k], people[parts].T, PLACED)):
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


def without_margins(
    table: Table, values: list[int], label: list[int], style: Style, reading: Reading
) -> tuple[Table, list[int]]:
    """A wide matrix without a last row or column that sums the others, whatever it is called."""
    height, width = table.body.height, len(values)
    if abs(height - width) > 1 or max(height, width) < 3:
        return table, values
    numbers = table.numbers(values, style)
    last_row, last_column = (
        table.body.column(label[0])[-1] if label else "",
        table.header[values[-1]],
    )

    def is_margin(name: str, lines: Array) -> bool:
        return not is_band(name) and adds_up(lines[-1], lines[:-1].T, PLACED)

    row = height >= width and is_margin(last_row, numbers)
    column = width >= height and is_margin(last_column, numbers.T)
    could_be_chance = min(height, width) < 3 and (last_row if row else last_column)
    if height - row != width - column or could_be_chance:
        return table, values
    if column:
        assign(reading, "total", [table.name(values[-1])])
    if row:
        leave_out(reading, f"row {table.body.lines[-1]}, the sum of the others")
    return replace(table, body=table.body.take(slice(height - row))), values[: width - column]
