"""The range of one attribute's homophily. Each end is a linear program."""

from __future__ import annotations

from itertools import product

import numpy as np

from .._arrays import Array
from .._errors import SolveError
from .._matrices.tally import homophily_of, proportionate
from .._solvers.linear import central_path
from .._solvers.linear.simplex import Polytope
from .._solvers.system import System, reciprocal
from . import limits
from .inputs import Inputs
from .problem import Problem

_SIMPLEX = 100  # strata: past this, the central path is faster than the simplex method
_STACK = 3000  # cells in one linear program: past this, stacking more draws slows each of them
_MOST_GROUPS = 11  # for trying every subset of them


def without_homophily_of(problem: Problem, name: str) -> Problem:
    """The problem with one attribute's homophily left free."""
    return problem.with_homophily(e for e in problem.homophily if e.attribute.name != name)


def range_of(problem: Problem, name: str) -> tuple[float, float] | None:
    """`(h_min, h_max)` of one attribute, with all else held. None if that cannot hold."""
    inputs, system = problem.inputs, without_homophily_of(problem, name).system
    codes = inputs.codes[inputs.position(name)]
    ends = _by_central_path(system, inputs, codes) if inputs.size > _SIMPLEX else None
    if ends is None and inputs.size > limits.SIMPLEX.strata:
        raise SolveError(
            f"the range of {name!r} could not be settled at {inputs.size:,} strata: "
            + limits.MERGE_AGES
            + ", or merge the rarest levels"
        )
    if ends is None:
        ends = _by_simplex(system, inputs.shares[None], codes)
    return None if ends is None else (float(ends[0, 0]), float(ends[0, 1]))


def drawn_ranges(problem: Problem, shares: Array) -> Array:
    """`(h_min, h_max)` of a problem's only attribute, for each of many draws of its shares.

    NaN marks a draw that cannot be solved together with the others.
    """
    inputs, codes = problem.inputs, problem.inputs.codes[0]
    ends, is_open = np.empty((len(shares), 2)), np.ones(len(shares), dtype=bool)
    if shares.shape[2] == 2 and shares.shape[1] <= _MOST_GROUPS:
        cross, same = _expected(inputs.between, shares, codes)
        extra = _by_cuts(inputs.between, shares) - cross[:, None]
        ends = _ends(extra, cross, same, holds_zero=True)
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
    cross, same = _expected(system.between, shares, codes)
    alike = (codes[:, None] == codes)[..., None, None]
    polytope = Polytope(system, system.between.sum(axis=1)[:, None] * shares)
    as_cross = polytope.contacts_in(~alike) * reciprocal(cross)[:, None]
    as_same = polytope.contacts_in(alike) * reciprocal(same)[:, None]
    # Least same is most cross. Count the rarer kind, which keeps its digits.
    by_same = same <= cross
    fewest_cross = polytope.minimise(as_cross)
    least = polytope.minimise(np.where(by_same[:, None], as_same, -as_cross))
    if fewest_cross is None or least is None:
        return None
    most_extra = np.where(by_same, same * (1 - least), cross * (-least - 1))
    extra = [most_extra, cross * (fewest_cross - 1)]
    return _ends(np.column_stack(extra), cross, same, holds_zero=not system.further)


def _by_central_path(system: System, inputs: Inputs, codes: Array) -> Array | None:
    cross, same = _expected(system.between, inputs.shares[None], codes)
    alike = (codes[:, None] == codes)[..., None, None].astype(float)
    extra = np.zeros((1, 2))
    if cross[0] and same[0]:
        fewest_cross = central_path.fewest(system, 1 - alike, cross[0])
        if fewest_cross is None:
            return None
        if same <= cross:  # as above, the rarer kind is counted
            least, expected = central_path.fewest(system, alike, same[0]), same[0]
        else:
            least, expected = central_path.fewest(system, alike - 1, cross[0], -np.inf), -cross[0]
        if least is None:
            return None
        extra[0] = expected - least, fewest_cross - cross[0]
    return _ends(extra, cross, same, holds_zero=not system.further, exact=2e-9)


def _expected(between: Array, shares: Array, codes: Array) -> tuple[Array, Array]:
    """Each draw's cross-level and same-level contacts under proportionate mixing."""
    expected, alike = proportionate(between, shares).sum(axis=1), codes[:, None] == codes
    return expected[:, ~alike].sum(axis=1), expected[:, alike].sum(axis=1)


def _ends(
    extra: Array, cross: Array, same: Array, *, holds_zero: bool, exact: float = 1e-11
) -> Array:
    """From extra cross-level contacts to `h`. An end within `exact` of 1 or -1 is that.

    `holds_zero` says that proportionate mixing is feasible, so that the range includes 0.
    """
    ends = np.nan_to_num(homophily_of(extra, cross[:, None], same[:, None]))
    # With no contacts of one kind to begin with, the equation holds for every h on that side.
    ends[same == 0, 0], ends[cross == 0, 1] = -1, 1
    ends = np.where(np.abs(ends) > 1 - exact, np.sign(ends), ends)
    ends = ends.clip([-1, 0], [0, 1]) if holds_zero else np.sort(ends, axis=1)
    return ends + 0.0  # which turns -0.0 into 0.0
