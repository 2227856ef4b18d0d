"""Measuring homophily and activity on a matrix that has the attribute as an axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Array, divide, indicator
from .._errors import InputError, SolveError
from .._labels.labels import axis_codes, grouped
from .balancing import balanced_contacts
from .tally import Tallies, homophily_of, proportionate


@dataclass(frozen=True)
class Observed:
    """A matrix, balanced and summed to base groups x the levels of one axis."""

    groups: pd.Index
    levels: pd.Index
    people: Array  # group, level
    between: Array  # group, other group
    by_level: Array  # group, level, other level
    expected: Array  # the same under proportionate mixing

    @classmethod
    def of(
        cls,
        contacts: Array,
        people: Array,
        index: pd.Index,
        axis: str,
        given: str | Sequence[str] | None,
    ) -> Observed:
        """Sum a matrix up. `given` names the base axes: by default the first, unless `axis`."""
        level, levels = axis_codes(index, axis)
        if given is None:
            given = [name for name in index.names[:1] if name != axis]
        given = [given] if isinstance(given, str) else list(given)
        if axis in given:
            raise InputError(f"given must name other axes than {axis!r}: leave it out")
        group, groups = grouped(index, given)
        shape = len(groups), len(levels)
        by_stratum = indicator(group * shape[1] + level, shape[0] * shape[1], people > 0)
        by_group = indicator(group, shape[0], people > 0)
        total = people[:, None] * contacts
        # Balancing commutes with summing, and is far cheaper after it.
        at_level = indicator(level, shape[1], people > 0)
        by_level = by_stratum @ (total @ at_level.T.toarray() + (at_level @ total).T)
        one_way = by_group @ (by_group @ total).T
        between = (one_way + one_way.T) / 2
        counted = by_level.reshape(*shape, shape[1]) / 2
        shares = divide(counted.sum(axis=2), counted.sum(axis=(1, 2))[:, None])
        heads = (by_stratum @ people).reshape(shape)
        return cls(groups, levels, heads, between, counted, proportionate(between, shares))

    def homophily(self, tallies: Tallies) -> Array:
        """The homophily among each tally's contacts. NaN if it has nobody to prefer or avoid."""
        cross, same = tallies.count(self.by_level)
        expected_cross, expected_same = tallies.count(self.expected)
        # The smaller count keeps its digits in the subtraction.
        by_same = tallies.closed & (same < cross)
        extra = np.where(by_same, expected_same - same, cross - expected_cross)
        values = homophily_of(extra, expected_cross, expected_same)
        return np.where(np.abs(values) < 1 + 1e-9, values.clip(-1, 1), values)

    def activity(self) -> pd.DataFrame:
        """Each stratum's contacts per person, over its group's. 1 where there is nobody."""
        contacts = self.by_level.sum(axis=2)
        mean = divide(contacts.sum(axis=1), self.people.sum(axis=1))
        values = divide(contacts, self.people * mean[:, None], 1.0)
        return pd.DataFrame(values, index=self.groups, columns=self.levels)

    def activity_by_level(self) -> pd.Series:
        """The one activity per level that gives each level its observed number of contacts."""
        contacts = self.by_level.sum(axis=2)
        heads = self.people.sum(axis=0)
        activity = np.ones(len(self.levels))
        for _ in range(100_000):
            rate = divide(contacts.sum(axis=1), self.people @ activity)
            previous, activity = activity, divide(contacts.sum(axis=0), rate @ self.people, 1.0)
            if np.allclose(activity, previous, rtol=1e-12, atol=1e-14):
                activity = np.where(heads > 0, activity / np.average(activity, weights=heads), 1)
                return pd.Series(activity, index=self.levels, name="activity")
        raise SolveError("no activity by level fits this matrix: use activity by group and level")


def specific_homophily(contacts: Array, people: Array, index: pd.Index, axis: str) -> pd.DataFrame:
    """`1 - C[a, (c, w)] / (s(w | c) sum_w' C[a, (c, w')])` for each other level `w`."""
    level, levels = axis_codes(index, axis)
    column_class, classes = grouped(index, [name for name in index.names if name != axis])
    member = np.eye(len(classes))[column_class]
    total = balanced_contacts(contacts, people)
    received = total.sum(axis=0)
    share = divide(received, (received @ member)[column_class])
    values = 1 - divide(total, share * (total @ member)[:, column_class], np.nan)
    values[level[:, None] == level] = np.nan
    if len(levels) != 2:
        return pd.DataFrame(values, index=index.copy(), columns=index.copy())
    defined = (~np.isnan(values) @ member) > 0
    pooled = np.where(defined, np.nan_to_num(values) @ member, np.nan)
    return pd.DataFrame(pooled, index=index.copy(), columns=classes)
