"""Reading numbers that are given for some strata: by position, by label or by age band."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from .._arrays import Array, as_floats, as_number, divide, indicator, require_non_negative
from .._errors import InputError, listing, unknown, warn
from .._labels.ages import OLDEST, Band, names_age, parse_bands
from .._labels.align import Strata, gaps_in, shared_people, warn_if_ages_run_on
from .._labels.labels import axis_codes, find_all, is_labelled, position_of, positions_of, select
from .arguments import by_group, without_totals

# A mapping's keys are labels of any kind, and the type of a key is invariant.
ByLabel: TypeAlias = Mapping[Any, object] | pd.Series | pd.DataFrame
ByStratum: TypeAlias = ArrayLike | ByLabel
"""One number for all strata, one for each, or numbers for those that some labels name."""


def factors_by_stratum(
    values: ByStratum | None, strata: Strata, people: Array, argument: str
) -> Array:
    """1 where none is given. Several for one stratum multiply."""
    if not is_by_label(values):
        return by_position(1.0 if values is None else values, strata.index, argument)
    factors = np.ones(len(people))
    for parts, numbers in selections(values, strata, people, argument):
        factors *= parts @ numbers + (1 - parts.sum(axis=1)).clip(min=0)
    return factors


def shares_by_stratum(
    values: ByStratum | None, strata: Strata, people: Array, argument: str
) -> Array:
    """0 where none is given. Several for one stratum count as independent."""

    def checked(shares: Array) -> Array:
        if shares.max(initial=0) > 1:
            cause = f"{argument} has {shares.max():g}, but needs shares from 0 to 1"
            raise InputError(cause + ": if these are percent, divide them by 100")
        return shares

    if not is_by_label(values):
        return checked(by_position(0.0 if values is None else values, strata.index, argument))
    rest = np.ones(len(people))
    for parts, numbers in selections(values, strata, people, argument):
        rest *= (1 - parts @ checked(numbers)).clip(min=0)
    return 1 - rest


def is_by_label(values: ByStratum | None) -> TypeGuard[ByLabel]:
    """Whether the values say which strata they are for."""
    if isinstance(values, pd.DataFrame):
        return is_labelled(values) or is_labelled(values.columns)
    return isinstance(values, Mapping) or (isinstance(values, pd.Series) and is_labelled(values))


def by_position(values: ByStratum, index: pd.Index, argument: str) -> Array:
    """One number for all strata, or one for each."""
    numbers = as_floats(values, argument)
    if numbers.shape not in ((), (len(index),)):
        raise InputError(
            f"{argument} has shape {numbers.shape}, but the matrix has {len(index)} strata: give "
            "one number, one for each stratum, or a mapping by label"
        )
    numbers = np.broadcast_to(numbers, len(index))
    require_non_negative(numbers, argument, lambda i: f" of {index.tolist()[i]!r}")
    return numbers


def selections(
    values: ByLabel, strata: Strata, people: Array, argument: str
) -> Iterator[tuple[Array, Array]]:
    """Some keys' numbers, with the part of each stratum (rows) that each of them (columns) holds.

    A key is a whole stratum, a label of one axis, an age band, or an axis that maps to its own
    labels. A DataFrame has groups in its rows, and one axis's levels in its columns.
    """
    index = strata.index
    if not isinstance(values, Mapping) and not values.index.equals(index):
        values = by_group(values, "activity", argument, known=index)
    elif isinstance(values, pd.DataFrame):
        values = without_totals(values, argument, counts=False, known=index)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1 and index.nlevels == 1:
        values = values.iloc[:, 0]
    yield from _by_key(values, strata, people, argument)


def _by_key(
    values: ByLabel, strata: Strata, people: Array, argument: str
) -> Iterator[tuple[Array, Array]]:
    index = strata.index
    named = values.index.names if isinstance(values, pd.Series) else [None]
    if isinstance(values, pd.Series) and values.index.equals(index):
        yield sparse.eye_array(len(index), format="csr"), by_position(values, index, argument)
        return
    if (tables := _by_level(values, named, strata, argument)) is not None:
        for levels, table in tables:
            chosen = select(index, levels, argument)[:, None]
            yield from ((x * chosen, y) for x, y in _by_key(table, strata, people, argument))
        return
    if (by_age := _by_age(values, strata, people, argument)) is not None:
        yield by_age
        return
    if len(named) == 1 and named[0] in index.names:
        codes, labels = axis_codes(index, str(named[0]))
        places = find_all(list(values.keys()), labels, f"{named[0]} in {argument}")
        if len(set(places)) == len(places):
            numbers = np.array([as_number(x, f"{argument} of {k!r}") for k, x in values.items()])
            yield sparse.csr_array(indicator(codes, len(labels))[places].T), numbers
            return
    for key, value in values.items():
        if isinstance(value, Mapping | pd.Series):
            axis_codes(index, key)
            inner = pd.Series(list(dict(value).values()), list(dict(value)), dtype=object)
            yield from selections(inner.rename_axis(key), strata, people, argument)
            continue
        labels = key if isinstance(key, tuple) else (key,)
        axes = named if set(named) <= set(index.names) else _axes_of(labels, index, argument)
        chosen = select(index, {x: [y] for x, y in zip(axes, labels, strict=True)}, argument)
        yield 1.0 * chosen[:, None], np.array([as_number(value, f"{argument} of {key!r}")])


def _by_age(
    values: ByLabel, strata: Strata, people: Array, argument: str
) -> tuple[Array, Array] | None:
    """The parts and the numbers, if the keys are age bands other than the matrix's own."""
    keys, axis = list(values.keys()), strata.age_axis()
    name = values.index.name if isinstance(values, pd.Series) else None
    if axis is None or (name in strata.index.names and name != strata.index.names[axis]):
        return None
    codes, groups = strata.index.get_level_values(axis).factorize()
    have, profile = parse_bands(keys, name=name), strata.age_profile(people)
    if not have or profile is None:
        return None
    if parse_bands(keys, lone_numbers=False) is None:
        if not _are_lower_bounds(keys, name, have, strata, argument):
            return None
    elif None not in positions_of(keys, groups):
        return None
    if any(a.stop > b.start for a, b in pairwise(sorted(have))):
        raise InputError(f"{argument} has overlapping bands ({listing(keys)}): drop one")
    numbers = np.array([as_number(values[key], f"{argument} of {key!r}") for key in keys])
    warn_if_ages_run_on(keys, name, argument)
    edges = {edge for band in have for edge in band}
    if cut := [str(x) for x in profile.bands if any(x.start < edge < x.stop for edge in edges)]:
        warn(
            f"{argument}: the age bands {listing(cut)} had to be split, assuming that people are "
            "spread evenly within each (an open band thins out to age 100)"
        )
    overlap = shared_people(strata.bands(axis) or [], have + gaps_in(have), profile)
    return divide(overlap, overlap.sum(axis=1, keepdims=True))[codes, : len(keys)], numbers


def _are_lower_bounds(
    keys: list[Any], name: Hashable, bands: list[Band], strata: Strata, argument: str
) -> bool:
    """Whether lone numbers start bands, as they do for a prevalence, or each name one group."""
    index, axis = strata.index, strata.age_axis() or 0
    others = map(index.unique, set(range(index.nlevels)) - {axis})
    if not names_age(name) and any(None not in positions_of(keys, labels) for labels in others):
        return False
    groups = sorted(strata.bands(axis) or [])
    starts = sorted(band.start for band in bands)
    hit = [k for k, group in enumerate(groups) if group.start in starts]
    is_adjacent = len(hit) == len(starts) and hit[-1] - hit[0] == len(hit) - 1
    if is_adjacent and hit[-1] == len(groups) - 1:
        return True  # both readings agree
    is_a_scale = starts[0] == 0 and len(starts) > 2
    if is_adjacent and not (is_a_scale and len(hit) > len(groups) / 2):
        if not set(keys) <= set(index.unique(axis)):
            last = groups[hit[-1]]
            warn(
                f"{argument}: the key {starts[-1]:g} was taken for the group '{last}' alone. Write "
                f"'{last}' if that is meant, and '{Band(last.start, OLDEST)}' for all from that age"
            )
        return False
    could_be_positions = starts == list(range(len(groups))) and len(hit) < len(groups)
    if could_be_positions or not is_a_scale:
        warn(
            f"{argument}: the keys {listing(keys)} were taken for the ages "
            f"{listing(map(str, bands))}. Write those if they are meant, or else the groups' labels"
        )
    return True


def _by_level(
    values: ByLabel, named: Sequence[Hashable], strata: Strata, argument: str
) -> list[tuple[Mapping[str, object], ByLabel]] | None:
    """A table's columns, or keys such as (age, sex) with other ages than the matrix's, by level."""
    index, axis, keys = strata.index, strata.age_axis(), list(values.keys())
    if isinstance(values, pd.DataFrame):
        name = values.columns.name
        axes = [name if name in index.names else _axes_of((x,), index, argument)[0] for x in keys]
        return [({x: [y]}, column) for x, (y, column) in zip(axes, values.items(), strict=True)]
    axes = list(named) if set(named) <= set(index.names) else list(index.names)
    if axis is None or len(axes) == 1 or (age := index.names[axis]) not in axes:
        return None
    if not all(isinstance(key, tuple) and len(key) == len(axes) for key in keys):
        return None
    place = axes.index(age)
    ages = {key[place] for key in keys}
    if ages <= set(index.unique(axis)) or not parse_bands(ages):
        return None
    by_rest: dict[tuple[Hashable, ...], dict[Hashable, object]] = {}
    for key, value in values.items():
        by_rest.setdefault(key[:place] + key[place + 1 :], {})[key[place]] = value
    axes.remove(age)
    return [(dict(zip(axes, rest, strict=True)), {age: x}) for rest, x in by_rest.items()]


def _axes_of(parts: tuple[Any, ...], index: pd.Index, argument: str) -> list[str]:
    if len(parts) == index.nlevels:
        return list(index.names)
    key = parts[0] if len(parts) == 1 else parts
    labels = {axis: index.unique(axis).tolist() for axis in index.names}
    holding = [axis for axis in labels if position_of(key, labels[axis]) is not None]
    if not holding:
        raise unknown(f"stratum in {argument}", key, index.tolist())
    if len(holding) > 1:
        raise InputError(
            f"{key!r} in {argument} is a label of {listing(holding)}: say which, as in "
            f"{{{holding[0]!r}: {{{key!r}: ...}}}}"
        )
    return holding
