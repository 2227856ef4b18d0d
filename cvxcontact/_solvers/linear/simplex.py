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
        group = np.arange(size * width) // width
        a, b = np.triu_indices(size * width)
        ceiling = ceilings(system.between, totals.reshape(draws, -1), group, a, b)
        used = ceiling.any(axis=0) & ~system.as_matrix(system.structural_zeros())[a, b]
        a, b, ceiling = a[used], b[used], ceiling[:, used]
        self._levels, self._contacts = (a % width, b % width), np.where(a == b, 1, 2) * ceiling
        self._may_be_empty = bool(system.further)  # or else it holds proportionate mixing

        # Every draw has the same equations, with its own totals, and they stand along a diagonal.
        common = [system.blocks, *system.further]
        row, column = _entries(system, [Sums.margin("iv", totals[0]), *common], a, b)
        # A group's largest total follows from the others, and would only add rounding errors.
        np.put_along_axis(totals, totals.argmax(axis=2)[..., None], 0, axis=2)
        wanted = _after_totals(totals, [sums.targets for sums in common])
        inverse = reciprocal(_after_totals(totals, [sums.scales for sums in common]))
        values, offset = inverse[:, row] * ceiling[:, column], np.arange(draws)[:, None]
        places = (row + offset * wanted.shape[1]).ravel(), (column + offset * len(a)).ravel()
        self._matrix = sparse.csc_array((values.ravel(), places), (wanted.size, ceiling.size))
        self._matrix.eliminate_zeros()
        self._wanted = (wanted * inverse).ravel()

    def fewest(self, weights: Array, units: Array) -> Array | None:
        """Each draw's least sum of `weights * T`, or None if the system is infeasible.

        The weights are by (draw, level, level), and symmetric. `units` has each sum's usual size.
        """
        costs = weights[:, *self._levels] * self._contacts * reciprocal(units)[:, None]
        if not costs.size:
            return None if self._wanted.any() else np.zeros(len(costs))
        statuses = []
        for attempt in HIGHS_ATTEMPTS:
            highs = self._run(costs, {**_QUIET_AND_SERIAL, **HIGHS_OPTIONS, **attempt})
            statuses.append(highs.getModelStatus())
            if statuses[-1] == highspy.HighsModelStatus.kOptimal:
                point = np.array(highs.getSolution().col_value).clip(min=0)
                if np.abs(self._matrix @ point - self._wanted).max() < 5e-9:
                    return units * (costs * point.reshape(costs.shape)).sum(axis=1)
            refusals = statuses.count(highspy.HighsModelStatus.kInfeasible)
            if refusals >= 2 and self._may_be_empty:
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


def _entries(system: System, families: list[Sums], a: Array, b: Array) -> tuple[Array, Array]:
    """The equation and the unknown, for each time that one counts cell `(a, b)` or its mirror."""
    ends, first = [], 0
    for sums in families:
        index = system.as_matrix(np.where(sums.index >= 0, first + sums.index, -1))
        ends += [index[a, b], np.where(a != b, index[b, a], -1)]
        first += len(sums.targets)
    equations = np.array(ends)
    return equations[equations >= 0], np.nonzero(equations >= 0)[1]


def _after_totals(totals: Array, common: list[Array]) -> Array:
    """Draws x equations: each draw's own totals, and then the numbers that all draws share."""
    draws = len(totals)
    return np.hstack([totals.reshape(draws, -1), np.tile(np.concatenate(common), (draws, 1))])
