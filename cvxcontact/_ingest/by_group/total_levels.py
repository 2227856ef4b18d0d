"""Leaving out the levels or regions that are sums of others, whatever they are called."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing
from ..names import names_sex
from ..reading import Reading, assign, assume, leave_out, passing
from ..sums import adds_up, find_totals, is_chance_likely, nearest_total, second_split
from .proposal import Pick


def counted_once(
    frame: pd.DataFrame, stated: pd.Series | None, pick: Pick, reading: Reading
) -> tuple[pd.DataFrame, str | None]:
    """Head counts by level without totals, and what bears out that they count everyone once.

    `stated` is the column that the file names as the total.
    """
    frame = _without_strays(frame, stated, pick, reading)
    if stated is None:
        for whole in (1.0, 100.0):
            if adds_up(np.full(len(frame), whole), frame.to_numpy(), 0.01):
                return frame, f"they add up to {whole:g}"
    elif adds_up(stated.to_numpy(), frame.to_numpy(), 0.02):
        return frame, f"they add up to {stated.name!r}"
    every = frame
    frame, witness = without_sums(frame, reading, pick, has_total=stated is not None)
    if (split := second_split(frame.to_numpy())) is not None:
        first = frame.columns.tolist()[:split]
        raise InputError(
            f"{listing(first)} and {listing(frame.columns[split:])} count the same people twice: "
            f"pick one set, as with " + passing(**pick(first))
        )
    if stated is not None and adds_up(stated.to_numpy(), frame.to_numpy(), 0.02):
        return frame, f"they add up to {stated.name!r}"
    if witness and stated is None:
        return frame, witness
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


def _without_strays(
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
    strays = parts.columns[count:].tolist()
    levels = [name for name in frame.columns if name in parts.columns[:count]]
    doubt = f"{listing(levels)} make up {total.name!r}. If so, pass " + passing(**pick(levels))
    if (parts[strays].nunique() > 1).any():
        if running[:, -1].sum() < 1.02 * total.sum():
            assume(reading, f"{listing(strays)} may be no level, since " + doubt)
        return frame
    assign(reading, "unknown", [name for name in strays if name in reading.roles])
    leave_out(reading, listing(strays), doubt)
    return frame.drop(columns=strays)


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
