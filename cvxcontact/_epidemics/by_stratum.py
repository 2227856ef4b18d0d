"""Reading rates and seeds that are given for some strata, by label."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._common.arrays import Array, as_floats, as_number, divide, require_non_negative
from .._common.errors import InputError, listing, unknown
from .._parsing.labels import is_labelled, position_of, select
from .._values.matrix import ContactMatrix, parts_of


def infection_rates(
    matrix: ContactMatrix, transmission: float, susceptibility: Any, infectiousness: Any
) -> Array:
    """The force of infection on each row, were a whole column infectious. 0 for empty strata."""
    filled, index = parts_of(matrix).people > 0, matrix.strata
    rows = _factors(susceptibility, index, "susceptibility") * filled
    columns = _factors(infectiousness, index, "infectiousness") * filled
    return (
        as_number(transmission, "transmission")
        * rows[:, None]
        * parts_of(matrix).contacts
        * columns
    )


def _factors(values: Any, index: pd.Index, argument: str) -> Array:
    if not _by_label(values):
        return _by_position(1.0 if values is None else values, index, argument)
    factors = np.ones(len(index))
    for chosen, value in _selections(values, index, argument):
        factors[chosen] *= value
    return factors


def seeded_shares(seeds: Any, matrix: ContactMatrix) -> Array:
    """The share of each stratum that is infected at the start."""
    people, index = parts_of(matrix).people, matrix.strata
    if seeds is None:
        return 1e-4 * (people > 0)
    if _by_label(seeds):
        infected = np.zeros(len(people))
        for chosen, value in _selections(seeds, index, "seeds"):
            weights = people * chosen if people[chosen].any() else 1.0 * chosen
            infected += value * weights / weights.sum()
    else:
        infected = _by_position(seeds, index, "seeds")
        infected = infected * people / people.sum() if np.isscalar(seeds) else infected
    if (over := infected > people * (1 + 1e-12)).any():
        i = int(over.argmax())
        raise InputError(
            f"seeds puts {infected[i]:.6g} infected people in {index.tolist()[i]!r}, which has "
            f"only {people[i]:.6g}: seed fewer, in the units of the population"
        )
    return divide(infected, people).clip(max=1)


def _by_label(values: Any) -> bool:
    return isinstance(values, Mapping) or (isinstance(values, pd.Series) and is_labelled(values))


def _by_position(values: Any, index: pd.Index, argument: str) -> Array:
    numbers = as_floats(values, argument)
    if numbers.shape not in ((), (len(index),)):
        raise InputError(
            f"{argument} has shape {numbers.shape}, but the matrix has {len(index)} strata: give "
            "one number, one for each stratum, or a mapping by label"
        )
    numbers = np.broadcast_to(numbers, len(index))
    require_non_negative(numbers, argument, lambda i: f" of {index.tolist()[i]!r}")
    return numbers


def _selections(values: Any, index: pd.Index, argument: str) -> Iterator[tuple[Array, float]]:
    """The strata that each key picks out, and its number.

    A key is a whole stratum, a label of one axis, or an axis that maps to its own labels.
    """
    named = values.index.names if isinstance(values, pd.Series) else [None]
    for key, value in values.items():
        if isinstance(value, Mapping | pd.Series):
            for label, inner in value.items():
                chosen = select(index, {key: [label]}, argument)
                yield chosen, as_number(inner, f"{argument} of {label!r}")
            continue
        parts = key if isinstance(key, tuple) else (key,)
        axes = named if set(named) <= set(index.names) else _axes_of(parts, index, argument)
        selection = {axis: [label] for axis, label in zip(axes, parts, strict=True)}
        yield select(index, selection, argument), as_number(value, f"{argument} of {key!r}")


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
