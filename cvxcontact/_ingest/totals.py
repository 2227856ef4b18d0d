"""Leaving out the rows, levels and regions that are sums of others, whatever they are called."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import compress, pairwise
from typing import NamedTuple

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
    if stated is not None and adds_up(stated.to_numpy(), frame.to_numpy(), NAMED):
        return frame, f"they add up to {stated.name!r}"
    for total in [every[x] for x in every if x not in frame] if stated is None else [stated]:
        sums = find_totals(np.column_stack([total, frame]))
        parts = [frame.columns.tolist()[k - 1] for x in sums if x.column == 0 for k in x.parts]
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
    if frame.shape[1] < 3:
        return frame, None
    # A column that is the others' sum in most rows is a total with a slip in it.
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
    labels = [str(label) for label in frame.index]
    named, unknown = (np.array(list(map(test, labels))) for test in (is_total, is_unknown))
    named &= not named.all()
    known = list(compress(labels, ~named & ~unknown))
    are_ages = not_ages(known) or parse_bands(known)
    unknown = unknown if are_ages else np.equal(labels, MISSING)
    rows = _Rows(labels, frame.to_numpy(), ~named & ~unknown, unknown, counts, reading)
    if are_ages:
        odd = np.isin(labels, not_ages(known))
        rows.drop_wider_bands(rows.kept & ~odd)
        rows.drop_odd_ages(odd | (np.equal(labels, "99") & ("98" not in labels)))
    elif counts and rows.kept.sum() > 2:
        rows.drop_total_of_regions()
    for k in np.flatnonzero(unknown).tolist():
        loses_people = counts and labels[k] != MISSING and np.nansum(rows.values[k]) > 0
        doubt = "its people are in no age band. If so, pass " + passing(missing=labels[k])
        rows.drop(k, "of no known group", doubt if loses_people else None)
    can_check = counts and named.sum() == 1 and not np.isnan(rows.values[rows.kept]).any()
    for k in np.flatnonzero(named).tolist():
        misses = can_check and not np.isnan(rows.values[k]).all() and not rows.is_sum(k, NAMED)
        rows.drop(k, "a total", "the other rows do not add up to it" if misses else None)
    return frame[rows.kept]


class _Rows(NamedTuple):
    """The rows of a table, those that are still `kept`, and those of people of `unknown` age."""

    labels: list[str]
    values: Array
    kept: Array
    unknown: Array
    counts: bool
    reading: Reading

    def drop(self, k: int, why: str, doubt: str | None = None) -> None:
        self.kept[k] = False
        leave_out(self.reading, f"the row {self.labels[k]!r}, {why}", doubt)

    def is_sum(self, k: int, error: float) -> bool:
        """Whether a row is the sum of the others, with or without the people of unknown age."""
        others = self.kept & (np.arange(len(self.kept)) != k)
        options = others, others | self.unknown
        return any(adds_up(self.values[k], self.values[parts].T, error) for parts in options)

    def drop_wider_bands(self, aged: Array) -> None:
        """Drop the rows whose ages are in finer bands too, as `65+` is beside `65-74` and `75+`."""
        places = np.flatnonzero(aged).tolist()
        bands = dict(zip(places, parse_bands(compress(self.labels, aged)) or (), strict=False))
        if all(a.stop <= b.start for a, b in pairwise(sorted(bands.values()))):
            return
        finest = _longest_run(bands, Band(0, OLDEST))
        for k, band in bands.items():
            parts = _longest_run({i: other for i, other in bands.items() if other != band}, band)
            if parts and (not self.counts or adds_up(self.values[k], self.values[parts].T, PLACED)):
                self.drop(k, "which finer bands make up")
            elif not parts and len(finest) > 10 and k not in finest:
                self.drop(k, "which cuts across the other bands")
            elif band.start == 0 and band.stop >= _LIFESPAN and len(bands) > 2:
                self.drop(k, "which is for all ages", "the others do not make it up")

    def drop_odd_ages(self, odd: Array) -> None:
        """Of the rows that may be no age, drop the sums and the codes, and doubt the others."""
        for k in np.flatnonzero(odd & self.kept).tolist():
            if self.counts and self.kept.sum() > 2 and self.is_sum(k, SEARCHED):
                self.drop(k, "the sum of the others")
            elif self.labels[k].lstrip("-").isdecimal() and not parse_bands([self.labels[k]]):
                self.drop(k, "which is no age", _RENAME if self.counts else None)
        if rest := not_ages(compress(self.labels, self.kept)):
            cause = f"{listing(rest)} is no age band, as the other rows are, but was kept"
            advice = ": write it like '75+' or, if it is no group, pass " + passing(missing=rest)
            assume(self.reading, cause + advice)

    def drop_total_of_regions(self) -> None:
        """Drop the row that sums the others, wherever it stands. One that only may is doubted."""
        people, count = np.nansum(self.values, axis=1), self.kept.sum()
        k = int(np.where(self.kept, people, -np.inf).argmax())
        if count > 3 and self.is_sum(k, SEARCHED):
            self.drop(k, "the sum of the others", _RENAME)
        doubted = np.flatnonzero(self.kept)[subtotals(people[self.kept])].tolist()
        if self.kept[k] and self.is_sum(k, NAMED if count > 4 else SEARCHED):
            doubted = [k]
        if doubted:
            cause = f"{listing(self.labels[i] for i in doubted)} may be a sum of other rows"
            advice = ", and was kept: if it is a total, delete it, or list the groups with "
            assume(self.reading, cause + advice + passing(where=...))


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
    last_row = table.body.column(label[0])[-1] if label else ""
    last_column = table.header[values[-1]]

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
