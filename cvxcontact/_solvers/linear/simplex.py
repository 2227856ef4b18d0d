"""The least cost of a matrix that meets a system, by linear programming.

This goes to HiGHS directly, because a batch stacks many small programs into one and compiling
each in CVXPY would take far longer than solving it.
"""

from __future__ import annotations

import highspy
import numpy as np
from scipy import sparse

from ..._arrays import Array
from ..._errors import SolveError
from ..._progress import interruptible
from ..._repairs import repair
from ..system import Sums, System, ceilings, reciprocal

HIGHS_OPTIONS = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
HIGHS_ATTEMPTS: tuple[dict[str, str | float], ...] = (
    {"presolve": "off"},
    {"presolve": "off", "simplex_scale_strategy": 0},
    {"presolve": "off", "solver": "ipm"},
    {"presolve": "on", "primal_feasibility_tolerance": 1e-9},
)
_QUIET_AND_SERIAL = {"output_flag": False, "threads": 1}


class Polytope:
    """The matrices that meet a system, for each of several draws of its row totals.

    The unknowns are the cells on and above the diagonal, in units of their ceilings.
    """

    def __init__(self, system: System, totals: Array) -> None:
        totals = totals.copy()
        draws, size, width = totals.shape
        self._system, self._shape = system, (width, width, size, size)
        group = np.arange(size * width) // width
        a, b = np.triu_indices(size * width)
        ceiling = ceilings(system.between, totals.reshape(draws, -1), group, a, b)
        used = ceiling.any(axis=0) & ~system.as_matrix(system.structural_zeros())[a, b]
        self._a, self._b, self._ceiling = a[used], b[used], ceiling[:, used]

        # Every draw has the same equations, with its own totals, and they stand along a diagonal.
        common = [system.blocks, *system.further]
        families = [Sums.margin("iv", totals[0]), *common]
        template = sparse.vstack([self._rows(sums) for sums in families]).tocoo()
        # A group's largest total follows from the others, and would only add rounding errors.
        np.put_along_axis(totals, totals.argmax(axis=2)[..., None], 0, axis=2)
        wanted = _after_totals(totals, [sums.targets for sums in common])
        scales = _after_totals(totals, [sums.scales for sums in common])
        inverse = reciprocal(scales)
        values = template.data * inverse[:, template.row] * self._ceiling[:, template.col]
        offset = np.arange(draws)[:, None]
        rows, columns = template.row + offset * wanted.shape[1], template.col + offset * used.sum()
        self._matrix = sparse.csc_array(
            (values.ravel(), (rows.ravel(), columns.ravel())), (wanted.size, self._ceiling.size)
        )
        self._matrix.eliminate_zeros()
        self._wanted = (wanted * inverse).ravel()

    def _at_both_ends(self, cells: Array) -> tuple[Array, Array]:
        """The values of an array over cells at each unknown, and at its mirror image."""
        (i, v), (j, w) = (np.divmod(strata, self._shape[0]) for strata in (self._a, self._b))
        cells = np.broadcast_to(cells, self._shape)
        return cells[v, w, i, j], cells[w, v, j, i]

    def _rows(self, sums: Sums) -> sparse.coo_array:
        """How often each equation counts each unknown."""
        first, second = self._at_both_ends(sums.index)
        equation = np.concatenate([first, np.where(self._a != self._b, second, -1)])
        counted = np.flatnonzero(equation >= 0)
        places = equation[counted], counted % max(len(first), 1)
        return sparse.coo_array((np.ones(len(counted)), places), (len(sums.targets), len(first)))

    def contacts_in(self, cells: Array) -> Array:
        """Coefficients, draws x unknowns, that give the sum of `cells * T`."""
        first, second = self._at_both_ends(cells)
        return (first + np.where(self._a != self._b, second, 0.0)) * self._ceiling

    def minimise(self, costs: Array) -> Array | None:
        """Each draw's least cost, or None if the system is infeasible."""
        if not costs.size:
            return None if self._wanted.any() else np.zeros(len(costs))
        statuses = []
        for attempt in HIGHS_ATTEMPTS:
            highs = self._run(costs, {**_QUIET_AND_SERIAL, **HIGHS_OPTIONS, **attempt})
            statuses.append(highs.getModelStatus())
            if statuses[-1] == highspy.HighsModelStatus.kOptimal:
                point = np.array(highs.getSolution().col_value).clip(min=0)
                if np.abs(self._matrix @ point - self._wanted).max() < 5e-9:
                    return (costs * point.reshape(costs.shape)).sum(axis=1)
            # Without equations proportionate mixing is feasible, whatever the solver says.
            refusals = statuses.count(highspy.HighsModelStatus.kInfeasible)
            if refusals >= 2 and self._system.further:
                return None
        raise SolveError(
            f"HiGHS could not settle the range ({statuses[-1].name}): try "
            + repair("method", "bisection")
        )

    def _run(self, costs: Array, options: dict[str, str | float]) -> highspy.Highs:
        """HiGHS, after one attempt."""
        highs = highspy.Highs()
        for name, value in options.items():
            highs.setOptionValue(name, value)
        matrix, (rows, columns) = self._matrix, self._matrix.shape
        highs.passModel(
            *(columns, rows, matrix.nnz, 1, 1, 0.0),  # by column; minimise; no offset
            *(costs.ravel(), np.zeros(columns), np.full(columns, 2.0)),  # the unknowns' bounds
            *(self._wanted, self._wanted),  # the rows' bounds
            *(matrix.indptr, matrix.indices, matrix.data),
            np.zeros(columns, dtype=np.int32),  # no unknown is an integer
        )
        highs.HandleUserInterrupt = columns > 5000  # smaller programs end within moments
        interruptible(highs.run, highs.cancelSolve)
        return highs


def _after_totals(totals: Array, common: list[Array]) -> Array:
    """Draws x equations: each draw's own totals, and then the numbers that all draws share."""
    draws = len(totals)
    return np.hstack([totals.reshape(draws, -1), np.tile(np.concatenate(common), (draws, 1))])
