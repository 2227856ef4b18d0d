"""From prevalence, activity and homophily to the dual, and from its optimum to mean contacts.

Like those of small_newton.py, these formulas run in NumPy and in JAX, which differentiates them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._matrices.evidence.forms import Form
from ..._matrices.tally import Tallies
from ..._solvers.entropy.small_newton import Dual, Point, shares_at

_TRACE = 1e-60
"""Added to every share during a solve. It changes no digit of a real one, and shows whom an
empty stratum's first members would meet, which the derivatives need."""

_FEWEST = 1e-14
"""In the same way, the part of its expected contacts that an equation keeps at h = 1 or -1."""


class Base(NamedTuple):
    """What no call changes."""

    between: Array  # i, j
    means: Array  # i, j: the balanced base matrix
    pattern: Array | None  # v, w, i, j


@dataclass(frozen=True, eq=False)
class Equations:
    """The contacts that each value of a homophily is about. Without `tallies` there is none."""

    tallies: Tallies | None
    groups: int
    levels: int
    form: Form | None = None  # whose keys these are

    def __len__(self) -> int:
        return 0 if self.tallies is None else len(self.tallies.keys)

    @cached_property
    def cross(self) -> Array:
        """By value and (level, other level, group): 1 at the value's cross-level contacts."""
        shape = len(self), self.levels, self.levels, self.groups
        if self.tallies is None or not len(self):
            return np.zeros((0, self.levels**2 * self.groups))
        axes, index = self.tallies.cells(np.zeros(len(self), dtype=bool), self.groups)
        index = index.transpose(1, 2, 0) if "i" in axes else index[..., None]
        is_counted = index == np.arange(len(self)).reshape(-1, 1, 1, 1)
        return np.broadcast_to(is_counted, shape).astype(float).reshape(len(self), -1)

    @cached_property
    def same(self) -> Array:
        """The same for the like contacts of the people who make those."""
        cross = self.cross.reshape(len(self), self.levels, self.levels, self.groups)
        same = cross.max(axis=2, keepdims=True) * np.eye(self.levels)[..., None]
        return same.reshape(self.cross.shape)


class Parameters(NamedTuple):
    """The numbers of one call. Prevalence and activity are by (level, group)."""

    prevalence: Array
    activity: Array
    homophily: Array  # a value for each equation
    odds: Array | None


class Strata(NamedTuple):
    """By (level, group): who makes a group's contacts."""

    shares: Array  # of the group's contacts
    solved_shares: Array  # the same, with a trace in place of 0
    activity: Array  # relative to the group's mean, and 0 where there is nobody


def strata_of(xp: ModuleType, parameters: Parameters) -> Strata:
    """Each level's part in its group's contacts."""
    prevalence = parameters.prevalence / parameters.prevalence.sum(axis=0)
    weighted = prevalence * parameters.activity
    mean = weighted.sum(axis=0)
    mean = xp.where(mean > 0, mean, 1.0)
    shares = weighted / mean
    activity = xp.where(prevalence > 0, parameters.activity / mean, 0.0)
    return Strata(shares, shares + _TRACE, activity)


def dual_of(
    xp: ModuleType, base: Base, equations: Equations, parameters: Parameters, strata: Strata
) -> Dual:
    """The problem that one call poses."""
    shares, levels = strata.solved_shares, equations.levels
    of_levels = xp.ones((levels, levels))
    if parameters.odds is not None:
        of_levels = xp.where(np.eye(levels, dtype=bool), xp.sqrt(parameters.odds), 1.0)
    totals = (shares * base.between.sum(axis=1)).ravel()
    has_contacts = totals > 0
    # A group's totals sum to its blocks, so the largest of them needs no multiplier.
    is_largest = np.arange(levels)[:, None] == shares.argmax(axis=0)
    dual = Dual(
        between=base.between,
        ends=shares[:, None] * of_levels[..., None],
        pattern=base.pattern,
        counted=xp.zeros((0, levels * len(totals))),
        targets=totals,
        weights=_inverse(xp, totals, has_contacts),
        free=has_contacts & ~is_largest.ravel(),
        start=xp.zeros(len(totals)),
    )
    return _with_homophily(xp, dual, equations, parameters.homophily, strata.shares)


def mean_contacts(base: Base, strata: Strata, dual: Dual, point: Point) -> Array:
    """`C*`, strata x strata. An empty stratum has a row and a column of zeros."""
    rows = (strata.activity / strata.solved_shares)[:, None, :, None]
    columns = (strata.shares / strata.solved_shares)[None, :, None, :]
    cells = shares_at(dual, point) * rows * (columns * base.means)
    return cells.transpose(2, 0, 3, 1).reshape(strata.shares.size, -1)


def _with_homophily(
    xp: ModuleType, dual: Dual, equations: Equations, homophily: Array, shares: Array
) -> Dual:
    """The dual with the contacts that homophily asks for, as _model/homophily.py counts them."""
    if equations.tallies is None or not len(equations):
        return dual
    proportionate = (shares[:, None] * shares.dot(dual.between)).ravel()
    cross, same = xp.dot(equations.cross, proportionate), xp.dot(equations.same, proportionate)
    extra = -homophily * xp.where(homophily >= 0, cross, same)
    asked_cross, asked_same = cross + extra, same - extra
    # The rarer kind is counted, since it keeps its digits.
    by_same = (asked_same < asked_cross) & equations.tallies.closed
    expected = xp.where(by_same, same, cross)
    targets = xp.where(by_same, asked_same, asked_cross) + _FEWEST * expected
    free = targets > 0
    # In a single group of equal levels, the odds ratio of the asked and the expected is exact.
    odds = targets * _inverse(xp, expected, expected > 0)
    if equations.tallies.closed:
        other_expected, other_asked = cross + same - expected, cross + same - targets
        odds = odds * other_expected * _inverse(xp, other_asked, other_asked > 0)
    return dual._replace(
        counted=xp.where(by_same[:, None], equations.same, equations.cross),
        targets=xp.concatenate([dual.targets, targets]),
        weights=xp.concatenate([dual.weights, _inverse(xp, targets + 1e-3 * expected, free)]),
        free=xp.concatenate([dual.free, free]),
        start=xp.concatenate([dual.start, xp.log(xp.where(odds > 0, odds, 1.0)) / 2]),
    )


def _inverse(xp: ModuleType, values: Array, where: Array) -> Array:
    """`1 / values` at some places, and 0 at the others."""
    return where / xp.where(where, values, 1.0)  # in this form JAX's derivative has no NaN
