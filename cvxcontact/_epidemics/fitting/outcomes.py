"""Observed attack rates, and the people that each one is about."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, as_floats, as_number, divide, plain_scalar
from ..._errors import InputError, listing, warn
from ..._ingest.arguments import without_totals
from ..._ingest.by_stratum import ByStratum, selections
from ..._labels.labels import from_mapping, is_labelled, make_index, order_of
from ..._matrices.matrix import ContactMatrix, parts_of

_LEAST = 1e-6  # how near to 0 or 1 an exact rate may be, for a finite hazard


class Outcomes:
    """The rates of `fit_activity`, by (row, level). A row is some of the base's groups, or all.

    `rows` is None if the rates are by level alone. A rate is NaN if it is unknown, or about nobody.
    `people` is groups x levels.
    """

    def __init__(
        self,
        attack_rates: ByStratum,
        tested: ByStratum | None,
        base: ContactMatrix,
        levels: pd.Index,
        people: Array,
    ) -> None:
        self.levels, self.people = levels, people
        rates, self.rows = _table(attack_rates, base, levels, "attack_rates")
        self.in_row = np.ones((len(people), 1)) if self.rows is None else _in_rows(self.rows, base)
        """Groups x rows: the part of each group that a row holds."""
        if (outside := (rates < 0) | (rates > 1)).any():
            hint = ": if these are percent, divide them by 100" if np.nanmax(rates) > 1 else ""
            raise InputError(
                f"attack_rates is {rates[outside][0]:g} for {self.names(outside)[0]!r}, but must "
                f"lie between 0 and 1{hint}"
            )
        heads = np.where(np.isnan(rates), 0, self.in_row.T @ people)
        counts = heads if tested is None else self._counts(tested, base, heads)
        self.is_known = (heads > 0) & (counts > 0)
        self.rates = np.where(self.is_known, rates, np.nan)
        if not (self.rates > 0).any():
            raise InputError("attack_rates has no rate above 0: a fit needs an epidemic")
        if tested is None and (extreme := np.isin(self.rates, [0, 1])).any():
            warn(
                f"attack_rates is exactly 0 or 1 for {listing(self.names(extreme))}, which asks "
                "for an activity of 0 or without bound. If the rates are from a sample, give tested"
            )
        known, counts = rates[self.is_known], counts[self.is_known]
        self.tested = None if tested is None else float(counts.sum())
        half = 0 if tested is None else np.minimum(0.5 / counts, 0.5)
        inner = np.select([known == 0, known == 1], [half, 1 - half], known)
        self.inner = inner = inner.clip(_LEAST, 1 - _LEAST)
        """The known rates. With `tested`, one of exactly 0 or 1 moves inwards by half a person."""
        binomial = np.sqrt(inner / (1 - inner) / counts) / -np.log1p(-inner)
        self.errors = np.ones(len(inner)) if tested is None else binomial
        """The standard error of each known log hazard, or else 1."""

    def names(self, where: Array) -> list[object]:
        """The labels of some entries."""
        levels = self.levels.tolist()
        if self.rows is None:
            return [levels[level] for _, level in np.argwhere(where)]
        rows = self.rows.tolist()
        return [(rows[row], levels[level]) for row, level in np.argwhere(where)]

    def labelled(
        self, values: Array, name: str, *, by_row: bool = True
    ) -> pd.Series | pd.DataFrame:
        """A table like the rates, or else a Series by level from a single row of all groups."""
        if self.rows is None or not by_row:
            return pd.Series(values[0], self.levels.copy(), name=name)
        return pd.DataFrame(values, self.rows.copy(), self.levels.copy())

    def _counts(self, tested: ByStratum, base: ContactMatrix, heads: Array) -> Array:
        """The people behind each rate. A total is shared out in the ratio of the head counts."""
        if np.isscalar(plain_scalar(tested)):
            counts = as_number(tested, "tested") * divide(heads, heads.sum())
        else:
            counts, rows = _table(tested, base, self.levels, "tested")
            if rows is None:
                counts = counts * divide(heads, heads.sum(axis=0))
            elif self.rows is None:
                counts = np.nansum(counts, axis=0, keepdims=True)
            else:
                counts = counts[order_of(rows, self.rows, "tested", "group")]
        invalid = (heads > 0) & ~(np.isfinite(counts) & (counts >= 0))
        if invalid.any():
            raise InputError(
                f"tested is {counts[invalid][0]:g} for {self.names(invalid)[0]!r}: give the "
                "number of people behind each rate"
            )
        if (total := np.nansum(counts)) < 2:
            raise InputError(
                f"tested comes to {total:g} in all: give the number of people behind each rate, "
                "and not their share"
            )
        return counts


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
    axis = index.names.index(levels.name) if levels.name in index.names else -1
    table = pd.Series(as_floats(values, argument), index).unstack(axis)
    return table.reindex(index.droplevel(axis).unique())


def _in_rows(rows: pd.Index, base: ContactMatrix) -> Array:
    """Groups x rows. The rows are labels of the base, or other age bands."""
    _, heads, groups = parts_of(base)
    in_row = np.zeros((len(heads), len(rows)))
    positions = pd.Series(np.arange(len(rows)), rows)
    for parts, selected in selections(positions, groups, heads, "attack_rates"):
        in_row[:, selected.astype(int)] = sparse.csr_array(parts).toarray()
    return in_row
