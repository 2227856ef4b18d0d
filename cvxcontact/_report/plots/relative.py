"""Contacts over those that proportionate mixing would give."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array, divide, indicator
from ..._labels.labels import grouped
from ..._matrices.balancing import total_contacts
from ..._matrices.factored import FactoredMatrix
from ..._matrices.matrix import ContactMatrix, parts_of


def over_proportionate(matrix: ContactMatrix) -> Array:
    """`T / T0`, and NaN where no contacts are expected.

    As in `ContactMatrix.homophily`, the mixing by the first axis is taken as it is, and so is each
    stratum's activity. If that axis is the only one, just the activity is.
    """
    contacts, people, strata = parts_of(matrix)
    total = total_contacts(contacts, people)
    group, groups = grouped(strata.index, matrix.axes[:1] if len(matrix.axes) > 1 else [])
    member = indicator(group, len(groups))
    between = (member @ (member @ total).T).T
    row_shares = divide(total.sum(axis=1), between.sum(axis=1)[group])
    column_shares = divide(total.sum(axis=0), between.sum(axis=0)[group])
    expected = between[np.ix_(group, group)] * np.outer(row_shares, column_shares)
    return divide(total, expected, np.nan)


def expected_between_levels(
    matrix: ContactMatrix | FactoredMatrix, groups: ContactMatrix, run_of_level: Array
) -> Array:
    """`T0`, summed to runs of levels. `groups` is the matrix by its first axis alone."""
    group, _ = grouped(matrix.strata, matrix.axes[:1])
    level, _ = grouped(matrix.strata, matrix.axes[1:])
    by_run = np.zeros((len(groups.strata), run_of_level[-1] + 1))
    np.add.at(by_run, (group, run_of_level[level]), (matrix.totals * matrix.population).to_numpy())
    shares = divide(by_run, by_run.sum(axis=1, keepdims=True))
    contacts, people, _ = parts_of(groups)
    return shares.T @ (people[:, None] * contacts) @ shares
