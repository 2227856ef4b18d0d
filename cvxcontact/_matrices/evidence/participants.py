"""How many people an attribute's evidence rests on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from ..._arrays import Array, Rows, as_floats, as_number, divide, plain_scalar, require_non_negative
from ..._errors import InputError, listing
from ..._ingest.arguments import without_totals
from ..._labels.align import Strata, group_overlap
from ..._labels.labels import from_mapping, is_labelled, make_index, order_of

ParticipantCounts: TypeAlias = Rows | Mapping[Any, object] | pd.Series | pd.DataFrame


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
        if self.groups is None and len(self.counts) != len(people):
            raise InputError(
                f"{argument} has {len(self.counts)} rows, but the matrix has {len(people)} "
                "groups: give one for each, or label them"
            )
        if self.groups is None or self.groups.equals(groups.index):
            return self.counts
        heads = self.counts.sum(axis=1)
        overlap = group_overlap(Strata(self.groups), heads, groups, argument)
        # A band that several of the base's groups draw on is shared out, and not counted twice.
        overlap = overlap * people.sum(axis=1, keepdims=True)
        return divide(overlap, overlap.sum(axis=0)) @ self.counts


def read_participants(participants: ParticipantCounts, levels: pd.Index) -> Participants:
    """The argument `participants`, in the order of the levels."""
    argument = f"participants of {levels.name!r}"
    if not is_list_like(plain_scalar(participants)):
        counts, groups = np.array(as_number(participants, argument, positive=True)), None
    else:
        counts, groups = counts_by_level(participants, levels, argument, "level")
        # A stratum may be empty, but a level may not.
        of_levels, names = np.atleast_2d(counts).sum(axis=0), levels.tolist()
        require_non_negative(of_levels, argument, lambda v: f" for {names[v]!r}", positive=True)
    if counts.sum() < 1.5:
        raise InputError(f"{argument} sums to {counts.sum():g}: give head counts, not shares")
    return Participants(counts, None if groups is None else make_index(groups, argument))


def counts_by_level(
    given: object, levels: pd.Index, argument: str, what: str
) -> tuple[Array, pd.Index | None]:
    """Head counts by level or by (group, level), in the levels' order, and any labels of groups."""
    table = without_totals(from_mapping(given), argument, counts=True, known=levels)
    if isinstance(table, pd.Series) and table.index.nlevels == 2:  # as a matrix's population is
        table = table.swaplevel() if table.index.names[0] == levels.name else table
        table = table.unstack(fill_value=0).loc[table.index.unique(0)]
    counts, names = as_floats(table, argument), levels.tolist()
    labels = table.keys() if isinstance(table, pd.Series | pd.DataFrame) else None
    if labels is not None and is_labelled(labels) and is_labelled(levels):
        counts = counts.take(order_of(labels, levels, argument, what), axis=-1)
    if counts.ndim > 2 or counts.shape[-1:] != levels.shape or not counts.size:
        raise InputError(
            f"{argument} has shape {counts.shape}: give a number for each of the {what}s "
            f"{listing(levels)}, or a groups x {what}s table"
        )
    require_non_negative(counts, argument, lambda *place: f" for {names[place[-1]]!r}")
    return counts, table.index if counts.ndim == 2 and is_labelled(table) else None
