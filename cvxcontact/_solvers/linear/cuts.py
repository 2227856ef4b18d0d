"""The range's two linear programs for two levels, solved by trying every cut.

With two levels each is a maximum flow, so its value is that of the least cut. For a few groups,
trying all subsets in NumPy is a hundred times faster than the simplex method.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from ..._arrays import Array

MOST_GROUPS = 11


def cross_contacts(between: Array, shares: Array) -> Array:
    """The most and the fewest cross-level contacts, for shares by (draw, group, level)."""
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
