"""How many people an attribute's evidence rests on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._arrays import Array, as_floats, as_number, divide, require_non_negative
from ..._errors import InputError, listing
from ..._ingest.arguments import without_totals
from ..._labels.align import Strata, group_overlap
from ..._labels.labels import from_mapping, is_labelled, make_index, order_of

ParticipantCounts: TypeAlias = (
    float
    | Sequence[float]
    | Sequence[Sequence[float]]
    | Mapping[Any, object]
    | Array
    | pd.Series
    | pd.DataFrame
)


@dataclass(frozen=True, eq=False)
class Participants:
    """`counts` is one number, one for each level, or groups x levels."""

    counts: Array
    groups: pd.Index | None = None

    @property
    def total(self) -> float:
        """All participants."""
        return float(self.counts.sum())

    def by_stratum(self, groups: Strata, people: Array, argument: str) -> Array:
        """The participants by a base's (group, level). Sums are shared out as `people` are."""
        if self.counts.ndim == 0:
            return divide(self.counts * people, people.sum())
        if self.counts.ndim == 1:
            return divide(self.counts * people, people.sum(axis=0))
        if self.groups is None:
            if len(self.counts) != len(people):
                raise InputError(
                    f"{argument} has {len(self.counts)} rows, but the matrix has {len(people)} "
                    "groups: give one for each, or label them"
                )
            return self.counts
        if self.groups.equals(groups.index):
            return self.counts
        heads = self.counts.sum(axis=1)
        overlap = group_overlap(Strata(self.groups), heads, groups, argument)
        # A band that several of the base's groups draw on is shared out, and not counted twice.
        overlap = overlap * people.sum(axis=1, keepdims=True)
        return divide(overlap, overlap.sum(axis=0)) @ self.counts


def read_participants(participants: ParticipantCounts, levels: pd.Index) -> Participants:
    """The argument `participants`, in the order of the levels."""
    argument = f"participants of {levels.name!r}"
    table = without_totals(from_mapping(participants), argument, counts=True, known=levels)
    if isinstance(table, pd.Series) and table.index.nlevels == 2:  # as a matrix's population is
        if table.index.names[0] == levels.name:
            table = table.swaplevel()
        table = table.unstack(fill_value=0).loc[table.index.unique(0)]
    counts = as_floats(table, argument)
    if counts.ndim == 0:
        counts = np.array(as_number(participants, argument, positive=True))
    else:
        labels = table.keys() if isinstance(table, pd.Series | pd.DataFrame) else None
        counts = _by_level(counts, labels, levels, argument)
    if counts.sum() < 1.5:
        raise InputError(f"{argument} sums to {counts.sum():g}: give head counts, not shares")
    has_groups = counts.ndim == 2 and is_labelled(table)
    return Participants(counts, make_index(table.index, argument) if has_groups else None)


def _by_level(counts: Array, labels: pd.Index | None, levels: pd.Index, argument: str) -> Array:
    """Checked counts, whose last axis is in the order of the levels."""
    if labels is not None and is_labelled(labels):
        counts = counts.take(order_of(labels, levels, argument, "level"), axis=-1)
    if counts.ndim > 2 or counts.shape[-1] != len(levels) or not counts.size:
        raise InputError(
            f"{argument} has shape {counts.shape}: give one number, one for each of the levels "
            f"{listing(levels)}, or a groups x levels table"
        )
    # A stratum may be empty, but a level may not.
    names = levels.tolist()
    require_non_negative(counts, argument, lambda *place: f" for {names[place[-1]]!r}")
    of_levels = counts.reshape(-1, len(levels)).sum(axis=0)
    require_non_negative(of_levels, argument, lambda v: f" for {names[v]!r}", positive=True)
    return counts
