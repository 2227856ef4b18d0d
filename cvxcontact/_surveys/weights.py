"""Weights for diaries: the survey's own, by weekday, and to a population."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._common.arrays import Array, divide
from .._common.errors import InputError, listing, unknown, warn
from .._parsing.ages import parse_bands
from .._parsing.labels import folded, from_mapping, is_labelled, positions_of
from .columns import column_called, labels_in, numbers_in
from .diaries import Diaries
from .tabulation import Tabulation

_DAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"]
_SWEEPS = 50


def weights_of(
    diaries: Diaries, times: Array, found: Tabulation, asked: Any, population: Any
) -> tuple[Array, Array]:
    """The weights that say how many people a diary stands for, and those for mean contacts.

    The second are raked to the week and to the population, within each stratum.
    """
    names = [] if asked is None else list(asked) if isinstance(asked, list | tuple) else [asked]
    if not all(isinstance(name, str) for name in names):
        raise InputError("weights must name a column of participants, 'weekday' or 'population'")
    own, margins = times.astype(float), []
    for name in names:
        if name == "weekday":
            margins.append(_week(diaries, found))
        elif name == "population":
            margins.append(_population(diaries, population))
        else:
            own = own * _column(diaries.table, name)
    raked = own
    for _ in range(_SWEEPS if len(margins) > 1 else 1):
        for kind, wanted in margins:
            raked = _scaled(raked, found.stratum, kind, wanted)
    return own, raked


def _column(table: pd.DataFrame, name: str) -> Array:
    if (own := column_called(name, table)) is None:
        raise unknown("weights", name, ["weekday", "population", *table.columns])
    values = numbers_in(table[own])
    if (bad := ~np.isfinite(values) | (values < 0)).any() or not values.any():
        raise InputError(
            f"{bad.sum() or len(values)} weights in {own!r} are missing or not positive: give "
            "every participant one"
        )
    return values / values.mean()


def _scaled(weights: Array, stratum: Array, kind: Array, wanted: Array) -> Array:
    """In each stratum, give the kinds of diary that it has their wanted ratio. -1 is left as is."""
    rows = (kind >= 0) & (stratum >= 0)
    cell, size = stratum[rows] * len(wanted) + kind[rows], (stratum.max() + 1) * len(wanted)
    have = np.bincount(cell, weights[rows], size).reshape(-1, len(wanted))
    want = wanted * (have > 0)
    want = want * divide(have.sum(axis=1), want.sum(axis=1))[:, None]
    scaled = weights.copy()
    scaled[rows] *= divide(want, have).ravel()[cell]
    return scaled


def _week(diaries: Diaries, found: Tabulation) -> tuple[Array, Array]:
    """Weekdays are to weigh 5, and the weekend 2."""
    name = diaries.columns.find("weekday", diaries.table)
    if name is None:
        raise InputError(
            "no column of the participants is known to hold the diary's day of the week: name it "
            "with columns={'weekday': ...}"
        )
    codes, labels = labels_in(diaries.table[name])
    kind = np.array([*(_day(label, name) in (0, 6) for label in labels), -1], dtype=int)[codes]
    seen = np.array([found.summed(1.0 * (kind == k)) > 0 for k in (0, 1)])
    if (lacking := ~seen.all(axis=0) & (found.summed(diaries.days) > 0)).any():
        warn(f"{listing(found.strata[lacking])} lacks weekdays or weekends, so has no whole week")
    return kind, np.array([5.0, 2.0])


def _day(label: Any, column: str) -> int:
    text = folded(label)
    if text[:3] in _DAYS:
        return _DAYS.index(text[:3])
    if text in list("0123456"):
        return int(text)
    date = pd.to_datetime(text, format="ISO8601", errors="coerce") if len(text) > 7 else pd.NaT
    if date is pd.NaT:
        raise InputError(
            f"the column {column!r} holds {label!r}, but needs the names of days, dates such as "
            "2021-03-14, or 0 for Sunday to 6 for Saturday: recode it"
        )
    return int(date.dayofweek + 1) % 7


def _population(diaries: Diaries, population: Any) -> tuple[Array, Array]:
    """Each of the population's ages, and each of its sexes if it has them, is to weigh its size."""
    table = from_mapping(population)
    labelled = is_labelled(table) and table.index.nlevels == 1
    if not labelled or not (bands := parse_bands(table.index, name=table.index.name)):
        raise InputError("weights='population' needs a population by age: pass population=")
    order = sorted(range(len(bands)), key=bands.__getitem__)
    people = pd.DataFrame(table).to_numpy(float)[order]
    group = diaries.ages.groups(sorted(bands))
    for name in diaries.table.columns if people.shape[1] > 1 else ():
        if diaries.table[name].nunique() > people.shape[1] + 3:
            continue
        codes, labels = labels_in(diaries.table[name])
        found = positions_of(labels, table.columns) if is_labelled(table.columns) else []
        if set(range(people.shape[1])) <= set(found):
            level = np.array([-1 if k is None else k for k in [*found, None]])[codes]
            return np.where(
                (group < 0) | (level < 0), -1, group * people.shape[1] + level
            ), people.ravel()
    return group, people.sum(axis=1)
