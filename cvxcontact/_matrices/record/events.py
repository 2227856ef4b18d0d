"""What can happen to a matrix or a table, as its record holds it.

An event has figures and labels, and never an array. `_report` puts it into words.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias, dataclass_transform

import numpy as np

from ..._arrays import Array
from ..._labels.align import Strata

Details: TypeAlias = tuple[tuple[str, str], ...]
"""Pairs of a topic and its text."""

Chosen: TypeAlias = tuple[tuple[str, tuple[str, ...], int], ...]
"""A set of people: for each of some axes, its name, the first labels chosen, and their number."""

MOST_LABELS = 20
"""Of a list of labels or values, an event keeps only this many."""


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
class Event:
    """One thing that was done. Every kind of event is a frozen dataclass."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)


# Where a matrix or a table comes from.


class Given(Event):
    """The user passed the numbers."""


class Read(Event):
    """A file was read. `options` are the reader's arguments, and `details` say what it did."""

    path: str
    options: Details = ()
    details: Details = ()


class BuiltIn(Event):
    """Data that comes with the package. `what` is a noun phrase, and `setting` may be 'all'.

    The first credit of the record that it begins is its own.
    """

    what: str
    setting: str | None = None


class Surveyed(Event):
    """A survey's diaries were taken in, from `paths` if any. `summary` is what it prints."""

    participants: int
    summary: Details
    paths: tuple[str, ...] = ()
    options: Details = ()


class Narrowed(Event):
    """Some of a survey's participants or contacts were kept."""

    where: str
    participants: int
    summary: Details


class Resampled(Event):
    """A bootstrap sample of a survey's participants was drawn."""


@dataclass(frozen=True, eq=False)
class Resampling:
    """How to tabulate a survey's matrix again, for a bootstrap sample of its participants."""

    means: Callable[[np.random.Generator], Array]
    strata: Strata
    people: Array

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        return type(None), ()  # a pickle must not hand on the diaries


class Tabulated(Event):
    """A survey's diaries were counted, by its method of the name `table`."""

    table: str
    options: Details
    resampling: Resampling | None = field(default=None, compare=False, repr=False)


class Pooled(Event):
    """A base matrix was made from a table for `reported=`."""


class FromFlows(Event):
    """A mixing was made from commuting flows."""

    day_share: float


class Summed(Event):
    """Matrices were added. The step's inputs are the terms."""


class Nearest(Event):
    """A mixing that could not be met was replaced by the nearest one that can."""


class ActivityFitted(Event):
    """Activity was fitted `by` level or stratum to so many attack `rates`.

    `largest_miss` is the largest gap between a fitted rate and its observed one. `factors` names
    those of susceptibility, infectiousness and immune that were given. Intervals hold the `level`.
    `homophily` is the `h` under which it was fitted, if that was one number.
    """

    by: str
    rates: int
    r0: float
    largest_miss: float
    explained: bool
    tested: float | None
    prior_sd: float | None
    factors: tuple[str, ...]
    level: float
    homophily: float | None = None


# What changes it.


class Edited(Event):
    """The user changed a table, or took a part of it, after the package had made it."""


class Balanced(Event):
    """Reciprocity was restored. The totals of `group` changed most, by the factor `change`."""

    imbalance: float
    group: str
    change: float


ALREADY_BALANCED = Balanced(imbalance=0.0, group="", change=1.0)


class Collapsed(Event):
    axis: str


class Regrouped(Event):
    before: int
    after: int
    groups: tuple[str, ...]


class Reweighted(Event):
    """The matrix was carried to a population of this size."""

    people: float


class Scaled(Event):
    """Contacts were scaled by factors from `least` to `greatest`, with the rule of `scaled`."""

    least: float
    greatest: float
    combine: str = "geometric"


class ScaledBetween(Event):
    who: Chosen
    whom: Chosen
    factor: float


class Masked(Event):
    """Each cell was multiplied by a factor of its own, from `least` to `greatest`."""

    least: float
    greatest: float


class Subtracted(Event):
    """Another matrix, which is the step's input, was taken away."""


class BaseDrawn(Event):
    """A draw varied its base, whose `kind` is 'synthetic', 'survey' or 'unknown'."""

    kind: str


class DroppedEmpty(Event):
    strata: int


class InSetting(Event):
    """The matrix is that of a named setting."""

    setting: str


class Averaged(Event):
    """The mean of an ensemble was taken. The steps before are those of its first draw."""

    draws: int
    varied: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()
    out_of_reach: float = 0.0
    damped: float = 0.0
    bases_differ: bool = False


class Omitted(Event):
    """Steps that a long record no longer holds."""

    steps: int


# A solve.


class Adjustment(NamedTuple):
    """How a `mixing` or a `reported` was changed to fit the base, as in `Solution.adjustments`."""

    evidence: str
    factor: float
    moved: float


class HomophilyUsed(NamedTuple):
    """An attribute's homophily: its first `values` by key, of `size` in all.

    `form` is 'number' or the name of a class. `basis` is 'stated', 'like' or 'drawn'. In a draw,
    a stated value may have had noise put on it.
    """

    form: str
    basis: str
    values: tuple[tuple[str, float], ...]
    size: int


@dataclass(frozen=True)
class AttributeUsed:
    """An attribute, as a solve took it. `shares` are those of the whole population.

    `activity` has a value for each level, or is empty if it also differs by group. `tables` is
    the greatest number that were pooled for its `mixing` or its `reported`.
    """

    name: str
    level_count: int
    levels: tuple[str, ...]
    shares: tuple[float, ...]
    same_in_all_groups: bool
    given: str | None
    homophily: HomophilyUsed | None
    activity: tuple[float, ...] | None
    evidence: tuple[str, ...]
    adjustments: tuple[Adjustment, ...]
    borrowed: bool = False
    participants: float | None = None
    estimate: str | None = None
    estimate_has_pattern: bool = False
    from_flows: bool = False
    tables: int = 1


@dataclass(frozen=True)
class Method:
    """How one matrix was chosen among those that meet the conditions, and what its check found.

    `objective` is a name that `Model.solve` takes, 'custom', 'draw', 'least R' or 'greatest R'.
    A draw has the `spread` that `sample` took, and its `seed` if that was a number.
    """

    objective: str
    solver: str
    residuals: tuple[tuple[str, float], ...]
    value: float | None = None
    iterations: int | None = None
    constraints: int = 0
    dropped: tuple[str, ...] = ()
    spread: float | None = None
    seed: int | None = None


class Stratified(Event):
    """A base of so many `groups` was split by attributes."""

    groups: int
    base_axes: tuple[str, ...]
    balancing: Balanced | None
    attributes: tuple[AttributeUsed, ...]
    method: Method
