"""What the user asks of a table by group, and what a layout proposes to take from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from ..cells.numbers import Style
from ..table import Table

Chosen = Mapping[str, list[int]]
"""The columns that the user has named, by role."""

Pick = Callable[[Sequence[object]], Mapping[str, object]]
"""The arguments that keep only some levels."""


@dataclass(frozen=True)
class Request:
    """The arguments of a reader. `kind` is 'population', 'prevalence' or 'activity'."""

    kind: str
    style: Style
    columns: Mapping[str, list[str]] = field(default_factory=dict)
    sum_over: Sequence[str] = ()
    groups: pd.Index | None = None
    total: float | None = None
    picked: Sequence[str] = ()  # the columns that `where` names


class Values(NamedTuple):
    """The columns of values, the one that they are a part of, and the one named as their total."""

    columns: list[int]
    denominator: int | None = None
    total: int | None = None


@dataclass(frozen=True)
class Proposal:
    """Where a table has its groups, its levels and its numbers.

    `numbers` takes some columns from the table's rows. The index of its result has the axes of
    the groups, then any for the columns `levels`, and then one for each of `summed`.
    """

    table: Table
    groups: list[int]  # empty if they run across, or have no labels
    levels: list[int]
    summed: list[int]
    values: Values
    numbers: Callable[[Table, list[int], Style], pd.DataFrame]
    pick: Pick
    levels_within_labels: bool = False
