"""The range of one attribute's homophily, by linear programming."""

from __future__ import annotations

import numpy as np

from .._common.arrays import Array
from .._solvers import cuts
from .._solvers.linear import Polytope
from .._solvers.system import reciprocal
from .._values.tally import Tally, homophily_of, overall, proportionate
from . import limits
from .demands import Demands

_STACK = 3000  # cells in one linear program: past this, stacking more draws slows each of them


def linear_ranges(demands: Demands, name: str, shares: Array | None = None) -> Array | None:
    """`(h_min, h_max)` for each draw of the shares, with the other attributes' equations held.

    Returns None if those are infeasible by themselves.
    """
    limits.check(demands.size, limits.RANGE)
    shares = demands.shares[None] if shares is None else shares
    others = demands.with_equations([e for e in demands.equations if e.attribute != name])
    tally = overall(demands.codes[[a.name for a in demands.attributes].index(name)])
    cross, same = _expected(demands, tally, shares)
    polytope = Polytope(others.system(), shares)
    as_cross = polytope.contacts_in(tally.cross) * reciprocal(cross)[:, None]
    as_same = polytope.contacts_in(tally.same) * reciprocal(same)[:, None]
    # Least same is most cross. Count the rarer kind, which keeps its digits.
    by_same = same <= cross
    fewest = polytope.minimise(as_cross)
    most = polytope.minimise(np.where(by_same[:, None], as_same, -as_cross))
    if fewest is None or most is None:
        return None
    extra = [np.where(by_same, same * (1 - most), cross * (-most - 1)), cross * (fewest - 1)]
    return _ends(np.column_stack(extra), cross, same, holds_zero=not others.equations)


def drawn_ranges(demands: Demands, shares: Array) -> Array:
    """`(h_min, h_max)` of a model's only attribute, for each of many draws of its shares."""
    ends, left = np.empty((len(shares), 2)), np.ones(len(shares), dtype=bool)
    if shares.shape[2] == 2 and shares.shape[1] <= cuts.MOST_GROUPS:
        cross, same = _expected(demands, overall(demands.codes[0]), shares)
        extra = cuts.cross_contacts(demands.between, shares) - cross[:, None]
        ends = _ends(extra, cross, same, holds_zero=True)
        # The cuts subtract large numbers, so leave very rare contacts to the linear program.
        left = np.minimum(cross, same) < 1e-4 * (cross + same)
    rest, stack = np.flatnonzero(left), max(1, _STACK // demands.size**2)
    for start in range(0, len(rest), stack):
        part = rest[start : start + stack]
        ends[part] = linear_ranges(demands, demands.attributes[0].name, shares[part])
    return ends


def _expected(demands: Demands, tally: Tally, shares: Array) -> tuple[Array, Array]:
    """Each draw's cross-level and same-level contacts under proportionate mixing."""
    expected = proportionate(demands.between, shares).sum(axis=1)
    return expected[:, tally.cross].sum(axis=1), expected[:, tally.same].sum(axis=1)


def _ends(extra: Array, cross: Array, same: Array, *, holds_zero: bool) -> Array:
    ends = np.nan_to_num(homophily_of(extra, cross[:, None], same[:, None]))
    # With no contacts of one kind to begin with, the equation holds for every h on that side.
    ends[same == 0, 0], ends[cross == 0, 1] = -1, 1
    ends = np.where(np.abs(ends) > 1 - 1e-11, np.sign(ends), ends)
    return (ends.clip([-1, 0], [0, 1]) if holds_zero else ends) + 0.0
