"""The least and the most cross-level contacts that a system allows, by linear programming.

This goes to HiGHS directly, because a batch stacks many small programs into one and compiling
each in CVXPY would take far longer than solving it.
"""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .._common.arrays import Array
from .._common.errors import SolveError
from .system import System, ceilings, reciprocal

HIGHS_OPTIONS = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
HIGHS_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"presolve": "off"},
    {"presolve": "off", "simplex_scale_strategy": 0},
    {"presolve": "off", "solver": "ipm"},
    {"presolve": "on", "primal_feasibility_tolerance": 1e-9},
)


class Polytope:
    """The meaningful matrices of a system, for each of several draws of its shares.

    The unknowns are the cells on and above the diagonal, in units of their ceilings.
    """

    def __init__(self, system: System, shares: Array) -> None:
        draws, size, width = shares.shape
        self._system = system
        group, self._level = np.divmod(np.arange(size * width), width)
        a, b = np.triu_indices(size * width)
        totals = system.between.sum(axis=1)[:, None] * shares
        ceiling = ceilings(system.between, totals.reshape(draws, -1), group, a, b)
        used = ceiling.any(axis=0)
        a, b = self._a, self._b = a[used], b[used]
        self._ceiling = ceiling[:, used]

        i, j = np.triu_indices(size)
        block = np.zeros((size, size), dtype=int)
        block[i, j] = np.arange(len(i))
        cell, twin = np.arange(len(a)), (a != b).astype(float)
        ones, shape = np.ones(len(a)), (size * width, len(a))
        template = sparse.vstack(
            [
                sparse.coo_array((ones, (a, cell)), shape)
                + sparse.coo_array((twin, (b, cell)), shape),
                sparse.coo_array(
                    (1 + twin * (group[a] == group[b]), (block[group[a], group[b]], cell)),
                    (len(i), len(a)),
                ),
                *(
                    sparse.coo_array(self._counted(mask, system.rows_of(k)[group])[None])
                    for k, mask in enumerate(system.masks)
                ),
            ]
        ).tocoo()
        # A group's largest total follows from the others, and would only add rounding errors.
        np.put_along_axis(totals, totals.argmax(axis=2)[..., None], 0, axis=2)
        common = np.tile(system.between[i, j], (draws, 1))
        wanted = np.hstack([totals.reshape(draws, -1), common, np.tile(system.targets, (draws, 1))])
        scales = wanted.copy()
        scales[:, wanted.shape[1] - len(system.scales) :] = system.scales
        inverse = reciprocal(scales)
        values = template.data * inverse[:, template.row] * self._ceiling[:, template.col]
        offset = np.arange(draws)[:, None]
        rows, columns = template.row + offset * wanted.shape[1], template.col + offset * len(a)
        self._matrix = sparse.csc_array(
            (values.ravel(), (rows.ravel(), columns.ravel())), (wanted.size, self._ceiling.size)
        )
        self._matrix.eliminate_zeros()
        self._wanted = (wanted * inverse).ravel()

    def _counted(self, mask: Array, rows: Array) -> Array:
        """How often each unknown stands among the contacts in a mask that some rows make."""
        a, b, level = self._a, self._b, self._level
        return (mask[level[a], level[b]] & rows[a]) + 1.0 * (
            mask[level[b], level[a]] & rows[b] & (a != b)
        )

    def contacts_in(self, mask: Array) -> Array:
        """Coefficients, draws x unknowns, that count the contacts in a mask over levels."""
        return self._counted(mask, np.ones(len(self._level), dtype=bool)) * self._ceiling

    def minimise(self, costs: Array) -> Array | None:
        """Each draw's least cost, or None if the system is infeasible."""
        if not costs.size:
            return None if self._wanted.any() else np.zeros(len(costs))
        rows, columns = self._matrix.shape
        statuses = []
        for attempt in HIGHS_ATTEMPTS:
            highs = highspy.Highs()
            for name, value in {"output_flag": False, **HIGHS_OPTIONS, **attempt}.items():
                highs.setOptionValue(name, value)
            highs.passModel(
                *(columns, rows, self._matrix.nnz, 1, 1, 0.0),  # by column; minimise; no offset
                *(costs.ravel(), np.zeros(columns), np.full(columns, 2.0)),
                *(self._wanted, self._wanted),
                *(self._matrix.indptr, self._matrix.indices, self._matrix.data),
                np.zeros(columns, dtype=np.int32),
            )
            highs.run()
            statuses.append(highs.getModelStatus())
            if statuses[-1] == highspy.HighsModelStatus.kOptimal:
                point = np.array(highs.getSolution().col_value).clip(min=0)
                if np.abs(self._matrix @ point - self._wanted).max() < 5e-9:
                    return (costs * point.reshape(costs.shape)).sum(axis=1)
            # Without equations proportionate mixing is feasible, whatever the solver says.
            refusals = statuses.count(highspy.HighsModelStatus.kInfeasible)
            if refusals >= 2 and len(self._system.targets):
                return None
        raise SolveError(
            f"HiGHS could not settle the range ({statuses[-1].name}): try method='bisection'"
        )
