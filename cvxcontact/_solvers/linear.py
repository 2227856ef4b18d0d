"""The fewest contacts that a system allows in some cells: the linear programs of a range.

`Polytope` goes to HiGHS directly, because a batch stacks many small programs into one and compiling
each in CVXPY would take far longer than solving it.

Larger systems follow the central path. The entropy solution with those cells penalised by
`exp(-weight)` tends to the optimum, exponentially fast in the weight. Each solution on that path is
feasible, and the change in its multipliers gives a bound from the other side, and so a proof.
"""

from __future__ import annotations

import highspy
import numpy as np
from scipy import sparse

from .._arrays import Array
from .._errors import SolveError
from .._progress import interruptible
from .._repairs import repair
from .entropy import newton
from .system import Sums, System, ceilings, reciprocal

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
_CLOSE, _CLOSE_ENOUGH = 1e-9, 3e-8
_TIGHT, _LOOSE = 1e-10, 3e-2  # the errors to which a stage is solved: the last, and the first
_NEGLIGIBLE = -50.0  # a cell's logarithm against its ceiling, below which it is left out
_MOST_STAGES = 80


class Polytope:
    """The matrices that meet a system, for each of several draws of its row totals.

    The unknowns are the cells on and above the diagonal, in units of their ceilings.
    """

    def __init__(self, system: System, totals: Array) -> None:
        totals = totals.copy()
        draws, size, width = totals.shape
        a, b = np.triu_indices(size * width)
        ceiling = ceilings(system.between, totals)[:, a, b]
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


def fewest_on_path(system: System, weights: Array, units: Array) -> Array | None:
    """As `Polytope.fewest` for one draw, to 3e-8 of its unit. None if the path is lost."""
    counted, (unit,) = weights[0, :, :, None, None], units
    if not unit:
        return np.zeros(1)
    path, floor = _Path(system, counted), 0.0 if counted.min() >= 0 else -np.inf
    weight = stride = 0.0  # the penalty so far, and what the next stage adds to it
    value, bound = np.inf, floor  # the least lies between these two
    multipliers = slope = np.zeros(len(system.targets))  # `slope` is their change with the weight
    gap, may_reach_zero = 1.0, floor == 0
    for _ in range(_MOST_STAGES):
        # Far from the optimum a stage only has to show the way, and is solved loosely.
        goal = _TIGHT if gap < 1e-4 or stride < weight / 2 else min(gap**2, _LOOSE)
        guess = multipliers + stride * slope
        prior = path.prior(guess, weight + stride)
        result = newton.project(system, system.as_matrix(prior), max_iterations=40, goal=goal)
        if result.contacts is None:  # the stride was too long
            if stride < 1e-2 * max(weight, 1):
                break
            stride /= 4
            continue
        total = system.as_cells(result.contacts)
        reached = float((total * counted).sum())
        if goal == _TIGHT:
            value = min(value, reached)
        if stride:
            slope = slope + result.multipliers / stride
            bound = max(bound, path.bound(slope))
        if value - bound <= _CLOSE * unit:
            break
        gap = (reached - bound) / unit
        if may_reach_zero and bound == 0 and gap < 0.2:
            if _can_do_without(system, total, counted):
                return np.zeros(1)
            may_reach_zero = False
        multipliers, weight = guess + result.multipliers, weight + stride
        if len(result.history) < 15 or not stride:  # an easy stage earns a longer stride
            stride = max(2.0, min(weight, 3 * stride))
    return np.array([value]) if value - bound <= _CLOSE_ENOUGH * unit else None


def _can_do_without(system: System, total: Array, counted: Array) -> bool:
    """Whether a few steps from a solution lead to one whose counted cells are all empty."""
    prior = system.as_matrix(np.where(counted == 0, total, 0.0))
    return newton.project(system, prior, max_iterations=8, goal=_TIGHT).contacts is not None


class _Path:
    """What all stages share. `ceiling` has the most contacts that each cell could hold."""

    def __init__(self, system: System, counted: Array) -> None:
        self.system, self.counted = system, counted
        between = system.between
        ceiling = np.ascontiguousarray(system.as_cells(ceilings(between, system.row_totals)))
        expected = system.proportionate_share() * between * ~system.structural_zeros()
        live = expected > 0
        with np.errstate(divide="ignore"):
            self.logs, self.least = np.log(expected), np.log(ceiling) + _NEGLIGIBLE
            self.log_between = np.log(between)
        self.ceiling = np.ascontiguousarray(ceiling * live)
        roomiest = self.ceiling.max(axis=(0, 1))
        self.roomy = [live & (self.ceiling >= part * roomiest) for part in (0, 1e-6, 1e-2)]

    def prior(self, multipliers: Array, weight: float) -> Array:
        """The cells at some multipliers, with the counted ones penalised."""
        logs = self.logs + self.system.exponent(multipliers)
        logs -= weight * self.counted
        logs += self.log_between - logs.max(axis=(0, 1), initial=-1e300)
        return np.exp(logs, out=np.zeros(logs.shape), where=logs > self.least)

    def bound(self, multipliers: Array) -> float:
        """Weak duality: each block puts its contacts where their reduced cost is least.

        A cell that can hold almost nothing must not set the cost for its whole block.
        """
        system = self.system
        reduced = np.broadcast_to(self.counted - system.exponent(multipliers), self.ceiling.shape)
        best = np.full(system.between.shape, -np.inf)
        for roomy in self.roomy:
            cost = reduced.min(axis=(0, 1), where=roomy, initial=1e100)
            cheaper = np.einsum("vwij,vwij->ij", np.minimum(reduced - cost, 0), self.ceiling)
            best = np.maximum(best, system.between * cost + cheaper)
        return float(2 * multipliers @ system.targets + best.sum())
