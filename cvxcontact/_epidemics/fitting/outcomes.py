"""Observed attack rates, and the people that each one is about."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, as_floats, as_number, divide, plain_scalar
from ..._errors import InputError, listing, warn
from ..._ingest.arguments import without_totals
from ..._ingest.by_stratum import ByStratum, selections
from ..._labels.labels import from_mapping, grouped, is_labelled, make_index, order_of
from ..._matrices.matrix import ContactMatrix, parts_of

_LEAST = 1e-6  # how near to 0 or 1 an exact rate may be, for a finite hazard


@dataclass(frozen=True)
class Outcomes:
    """Attack rates by (row, level). A row is some of the base's groups, or all of them.

    `rows` is None if the rates are by level alone. A rate is NaN if it is unknown, or about nobody.
    """

    rates: Array
    tested: Array | None
    rows: pd.Index | None
    levels: pd.Index
    in_row: Array  # groups x rows: the part of each group that a row holds
    people: Array  # groups x levels

    @property
    def is_known(self) -> Array:
        """Where there is a rate."""
        return ~np.isnan(self.rates)

    @property
    def all_tested(self) -> float | None:
        """The people behind all the rates."""
        return None if self.tested is None else float(self.tested[self.is_known].sum())

    def pooled(self, shares: Array) -> Array:
        """The rate in each (row, level), from one for each stratum."""
        infected = self.people * shares.reshape(self.people.shape)
        return divide(self.in_row.T @ infected, self.in_row.T @ self.people, np.nan)

    def inner_rates(self) -> Array:
        """The known rates. With `tested`, one of exactly 0 or 1 moves inwards by half a person."""
        rates = self.rates[self.is_known]
        if self.tested is not None:
            half = np.minimum(0.5 / self.tested[self.is_known], 0.5)
            rates = np.select([rates == 0, rates == 1], [half, 1 - half], rates)
        return rates.clip(_LEAST, 1 - _LEAST)

    def log_hazards(self) -> Array:
        """Rows x levels, of the known rates. The others have NaN."""
        logs = np.full(self.rates.shape, np.nan)
        logs[self.is_known] = log_hazard(self.inner_rates())
        return logs

    def errors(self) -> Array:
        """The binomial standard error of each known log hazard, or else 1."""
        rates = self.inner_rates()
        if self.tested is None:
            return np.ones(len(rates))
        return np.sqrt(rates / (1 - rates) / self.tested[self.is_known]) / -np.log1p(-rates)

    def names(self, where: Array) -> list[object]:
        """The labels of some entries."""
        levels = self.levels.tolist()
        if self.rows is None:
            return [levels[level] for _, level in np.argwhere(where)]
        rows = self.rows.tolist()
        return [(rows[row], levels[level]) for row, level in np.argwhere(where)]

    def labelled(self, values: Array, name: str) -> pd.Series | pd.DataFrame:
        """A Series by level from a single row of all groups, or else a table like the rates."""
        if self.rows is None or len(values) != len(self.rows):
            return pd.Series(values[0], self.levels.copy(), name=name)
        return pd.DataFrame(values, self.rows.copy(), self.levels.copy())


def log_hazard(rates: Array) -> Array:
    """The logarithm of the cumulative hazard that infects these shares."""
    return np.log(-np.log1p(-rates.clip(1e-12, 1 - 1e-12)))


def read_outcomes(
    attack_rates: ByStratum,
    tested: ByStratum | None,
    base: ContactMatrix,
    levels: pd.Index,
    people: Array,
) -> Outcomes:
    """The arguments of `fit_activity`, checked. `people` is groups x levels."""
    rates, rows = _table(attack_rates, base, levels, "attack_rates")
    in_row = np.ones((len(people), 1)) if rows is None else _in_rows(rows, base)
    heads = in_row.T @ people
    given = Outcomes(rates, None, rows, levels, in_row, people)
    outside = (rates < 0) | (rates > 1)
    if outside.any():
        hint = ": if these are percent, divide them by 100" if np.nanmax(rates) > 1 else ""
        raise InputError(
            f"attack_rates is {rates[outside][0]:g} for {given.names(outside)[0]!r}, but must lie "
            f"between 0 and 1{hint}"
        )
    rates = np.where(heads > 0, rates, np.nan)
    counts = None
    if tested is not None:
        counts = _tested(tested, base, given, np.where(np.isnan(rates), 0, heads))
        rates = np.where(counts > 0, rates, np.nan)
    if not (rates > 0).any():
        raise InputError("attack_rates has no rate above 0: a fit needs an epidemic")
    extreme = (rates == 0) | (rates == 1)
    if counts is None and extreme.any():
        warn(
            f"attack_rates is exactly 0 or 1 for {listing(given.names(extreme))}, which asks for "
            "an activity of 0 or for one without bound. If the rates are from a sample, give tested"
        )
    return Outcomes(rates, counts, rows, levels, in_row, people)


def _table(
    values: ByStratum, base: ContactMatrix, levels: pd.Index, argument: str
) -> tuple[Array, pd.Index | None]:
    """Rows x levels, and the labels of the rows. Values by level alone have one row, and none."""
    if isinstance(values, Mapping) and list(values) == [levels.name]:
        values = values[levels.name]
    known = pd.Index([*levels, *base.strata.get_level_values(0)], dtype=object)
    data = from_mapping(without_totals(values, argument, counts=argument == "tested", known=known))
    if isinstance(data, pd.Series) and data.index.nlevels > 1:
        data = _unstacked(data, levels, argument)
    numbers = as_floats(data, argument)
    labels = data.columns if isinstance(data, pd.DataFrame) else getattr(data, "index", None)
    if numbers.ndim in (1, 2) and labels is not None and is_labelled(labels):
        numbers = numbers.take(order_of(labels, levels, argument, "level"), axis=-1)
    groups = base.strata
    if numbers.shape == (len(levels),):
        return numbers[None], None
    if numbers.shape[1:] == (len(levels),) and is_labelled(data):
        return numbers, make_index(data.index, argument)
    if numbers.shape == (len(groups), len(levels)):
        return numbers, groups
    raise InputError(
        f"{argument} has shape {numbers.shape}: give one number for each of the levels "
        f"{listing(levels)}, or a groups x levels table"
    )


def _unstacked(values: pd.Series, levels: pd.Index, argument: str) -> pd.DataFrame:
    """A Series by stratum as a table. The levels are its axis of that name, or else its last."""
    index = make_index(values.index, argument)
    names = [name or f"axis {k}" for k, name in enumerate(index.names)]
    axis = levels.name if levels.name in names else names[-1]
    row, rows = grouped(index.set_names(names), [name for name in names if name != axis])
    column, columns = grouped(index.set_names(names), [axis])
    table = np.full((len(rows), len(columns)), np.nan)
    table[row, column] = as_floats(values, argument)
    return pd.DataFrame(table, rows, columns)


def _in_rows(rows: pd.Index, base: ContactMatrix) -> Array:
    """Groups x rows. The rows are labels of the base, or other age bands."""
    _, heads, groups = parts_of(base)
    in_row = np.zeros((len(heads), len(rows)))
    positions = pd.Series(np.arange(len(rows)), rows)
    for parts, selected in selections(positions, groups, heads, "attack_rates"):
        in_row[:, selected.astype(int)] = sparse.csr_array(parts).toarray()
    return in_row


def _tested(tested: ByStratum, base: ContactMatrix, outcomes: Outcomes, heads: Array) -> Array:
    """The people behind each rate. A total is shared out in the ratio of the head counts."""
    if np.isscalar(plain_scalar(tested)):
        counts = as_number(tested, "tested") * divide(heads, heads.sum())
    else:
        counts, rows = _table(tested, base, outcomes.levels, "tested")
        if rows is None:
            counts = counts * divide(heads, heads.sum(axis=0))
        elif outcomes.rows is None:
            counts = np.nansum(counts, axis=0, keepdims=True)
        else:
            counts = counts[order_of(rows, outcomes.rows, "tested", "group")]
    invalid = (heads > 0) & ~(np.isfinite(counts) & (counts >= 0))
    if invalid.any():
        raise InputError(
            f"tested is {counts[invalid][0]:g} for {outcomes.names(invalid)[0]!r}: give the number "
            "of people behind each rate"
        )
    if (total := np.nansum(counts)) < 2:
        raise InputError(
            f"tested comes to {total:g} in all: give the number of people behind each rate, and "
            "not their share"
        )
    return counts
