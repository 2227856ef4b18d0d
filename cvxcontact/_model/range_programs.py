"""The range of one attribute's homophily. Each end is a linear program."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import TypeAlias

import numpy as np

from .._arrays import Array
from .._errors import SolveError
from .._matrices.tally import homophily_of
from .._solvers.linear import Polytope, fewest_on_path
from .._solvers.system import System
from . import limits
from .evidence import by_own_levels
from .homophily import cross_and_same
from .problem import Problem

Fewest: TypeAlias = Callable[[Array, Array], Array | None]
"""Each draw's least count of contacts, from weights by (draw, level, level) and its usual size."""

_SIMPLEX = 100  # strata: past this, the central path is faster than the simplex method
_STACK = 3000  # cells in one linear program: past this, stacking more draws slows each of them
_MOST_GROUPS = 11  # for trying every subset of them


def without_homophily_of(problem: Problem, name: str) -> Problem:
    """The problem with one attribute's homophily left free."""
    return problem.with_homophily(e for e in problem.homophily if e.attribute.name != name)


def range_of(problem: Problem, name: str) -> tuple[float, float] | None:
    """`(h_min, h_max)` of one attribute, with all else held. None if that cannot hold."""
    inputs, system = problem.inputs, without_homophily_of(problem, name).system
    shares, codes = inputs.shares[None], inputs.codes[inputs.position(name)]
    ends = None
    if inputs.size > _SIMPLEX:
        ends = _by_programs(partial(fewest_on_path, system), system, shares, codes, exact=2e-9)
    if ends is None and inputs.size > limits.SIMPLEX.strata:
        raise SolveError(
            f"the range of {name!r} could not be settled at {inputs.size:,} strata: "
            + limits.MERGE_AGES
            + ", or merge the rarest levels"
        )
    if ends is None:
        ends = _by_simplex(system, shares, codes)
    return None if ends is None else (float(ends[0, 0]), float(ends[0, 1]))


def drawn_ranges(problem: Problem, shares: Array) -> Array:
    """`(h_min, h_max)` of a problem's only attribute, for each of many draws of its shares.

    NaN marks a draw that cannot be solved together with the others.
    """
    inputs, codes = problem.inputs, problem.inputs.codes[0]
    ends, is_open = np.empty((len(shares), 2)), np.ones(len(shares), dtype=bool)
    if shares.shape[2] == 2 and shares.shape[1] <= _MOST_GROUPS:
        cross, same = cross_and_same(inputs.between, shares)
        extra = _by_cuts(inputs.between, shares) - cross[:, None]
        ends = _ends(extra, cross, same, 1e-11, holds_zero=True)
        # The cuts subtract large numbers, so leave very rare contacts to the linear program.
        is_open = np.minimum(cross, same) < 1e-4 * (cross + same)
    rest, stack = np.flatnonzero(is_open), max(1, _STACK // inputs.size**2)
    ends[rest] = np.nan
    if inputs.size > _SIMPLEX:
        return ends
    for start in range(0, len(rest), stack):
        part = rest[start : start + stack]
        if (found := _by_simplex(problem.system, shares[part], codes)) is not None:
            ends[part] = found
    return ends


def _by_cuts(between: Array, shares: Array) -> Array:
    """The most and the fewest cross-level contacts, for shares by (draw, group, level).

    With two levels each is a maximum flow, so its value is that of the least cut. For a few groups,
    trying all subsets in NumPy is a hundred times faster than the simplex method.
    """
    ends = shares[:, :, 1] * between.sum(axis=1)  # of contacts, in the second level
    unmatched, crowded = np.zeros((2, len(shares)))
    for subset in np.array(list(product((0.0, 1.0), repeat=len(between)))):
        inside, links = ends @ subset, subset @ between
        # Ends in the subset that cannot all find an end of their own level: each other group
        # offers no more than it has, and no more than its contacts with the subset.
        np.maximum(unmatched, inside - np.minimum(ends, links).sum(axis=1), out=unmatched)
        # Ends beyond one for each contact that touches the subset must meet each other.
        np.maximum(crowded, inside - (links.sum() - links @ subset / 2), out=crowded)
    return 2 * np.column_stack([ends.sum(axis=1) - 2 * crowded, unmatched])


def _by_simplex(system: System, shares: Array, codes: Array) -> Array | None:
    polytope = Polytope(system, system.between.sum(axis=1)[:, None] * shares)
    return _by_programs(polytope.fewest, system, shares, codes, exact=1e-11)


def _by_programs(
    fewest: Fewest, system: System, shares: Array, codes: Array, exact: float
) -> Array | None:
    """The ends for shares by (draw, group, level): the most and the fewest unlike contacts."""
    cross, same = cross_and_same(system.between, by_own_levels(shares, codes, 2))
    unlike = 1.0 * (codes[:, None] != codes)
    if (fewest_cross := fewest(unlike[None], cross)) is None:
        return None
    # Least same is most cross. Count the rarer kind, which keeps its digits.
    by_same = same <= cross
    if (least := fewest(by_same[:, None, None] - unlike, np.minimum(same, cross))) is None:
        return None
    extra = np.column_stack([np.where(by_same, same, -cross) - least, fewest_cross - cross])
    return _ends(extra, cross, same, exact, holds_zero=not system.further)


def _ends(extra: Array, cross: Array, same: Array, exact: float, *, holds_zero: bool) -> Array:
    """From extra cross-level contacts to `h`. An end within `exact` of 1 or -1 is that.

    `holds_zero` says that proportionate mixing is feasible, so that the range includes 0.
    """
    ends = np.nan_to_num(homophily_of(extra, cross[:, None], same[:, None]))
    # With no contacts of one kind to begin with, the equation holds for every h on that side.
    ends[same == 0, 0], ends[cross == 0, 1] = -1, 1
    ends = np.where(np.abs(ends) > 1 - exact, np.sign(ends), ends)
    ends = ends.clip([-1, 0], [0, 1]) if holds_zero else np.sort(ends, axis=1)
    return ends + 0.0  # which turns -0.0 into 0.0
