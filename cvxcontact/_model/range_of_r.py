"""The range of the reproduction number over all meaningful matrices.

With `c` each stratum's rates over its people, R is the largest eigenvalue of the symmetric
`S = sqrt(c) T sqrt(c)`, which is linear in `T`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array, as_count, divide, indicator
from .._errors import SolveError
from .._lazy import cp
from .._matrices.matrix import ContactMatrix, from_parts
from .._matrices.record.events import Method
from .._solvers.convex.call import Solver
from .._solvers.convex.program import Point
from .._solvers.system import ceilings
from . import guarantee, limits, recording
from .formulation import Formulation
from .objectives import entropy
from .problem import Problem
from .solving.by_cvxpy import warn_if_prior_only
from .solving.feasible_set import FeasibleSet

_MOST_ROUNDS, _GAIN = 12, 1e-6
# Where levels have equal risk, a whole face of matrices has the least R, and the last digits stall.
# So these are tried in turn. The matrix is repaired afterwards, and its R is computed afresh.
_TOLERANCES = [
    dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), x) for x in (1e-8, 1e-7, 1e-6, 1e-5)
]


@dataclass(frozen=True)
class ReproductionRange:
    """What the inputs leave open of R. Made by `Model.reproduction_range`.

    The base, the prevalence, each stratum's activity and all evidence are held fixed. It unpacks to
    its three numbers. A matrix is meaningful if it meets the `Model.conditions`.

    Attributes
    ----------
    least : float
        No meaningful matrix has a lower R, to the solver's accuracy.
    found : float
        The greatest R that a search reached. It is not a bound: there may be a greater.
    ceiling : float
        No meaningful matrix has a greater R. It need not be reached.
    least_matrix, found_matrix : ContactMatrix
        Checked matrices that have the first two.
    """

    least: float
    found: float
    ceiling: float
    least_matrix: ContactMatrix
    found_matrix: ContactMatrix

    def __iter__(self) -> Iterator[float]:
        return iter((self.least, self.found, self.ceiling))

    def __repr__(self) -> str:
        return (
            f"R is at least {self.least:.6g} and at most {self.ceiling:.6g}. "
            f"The greatest that was found is {self.found:.6g}.\n"
            "This holds activity and all evidence fixed, so draws that vary those can lie outside."
        )


class _Reached(NamedTuple):
    """A matrix, its R, and the eigenvector of `S` that goes with it."""

    point: Point
    r: float
    vector: Array


def reproduction_range(
    form: Formulation, problem: Problem, constraints: object, rates: Array, starts: int | None
) -> ReproductionRange:
    """`rates` has the infections for each contact of a stratum."""
    inputs, weights = problem.inputs, divide(rates, problem.inputs.people)
    starts = max(2, min(12, 400 // inputs.size)) if starts is None else as_count(starts, "starts")
    warn_if_prior_only("the range of R", inputs)
    try:
        search = _Search(FeasibleSet.of(form, problem, constraints), weights)
        least, greatest = search.least(), search.greatest_found(starts)
    except SolveError as error:
        advice = limits.MERGE_AGES + ", or set prevalences that are nearly 0 to 0"
        raise SolveError("the search for the range of R stalled: " + advice) from error
    return ReproductionRange(
        least=least.r,
        found=greatest.r,
        # Matrices meet their sums only to the guarantee's tolerance, and the bound must cover them.
        ceiling=_ceiling(problem, weights) * (1 + 1e-7),
        least_matrix=search.checked_matrix(least.point, "least R"),
        found_matrix=search.checked_matrix(greatest.point, "greatest R"),
    )


class _Search:
    """The matrices with the least R, and with the greatest that can be found."""

    def __init__(self, feasible: FeasibleSet, weights: Array) -> None:
        self._feasible = feasible
        self._weights = feasible.inputs.proportionate * np.sqrt(np.outer(weights, weights))
        conic = replace(feasible.program, solver=Solver("CLARABEL"))
        with feasible.explaining_failure():
            self._centre = self._reached(entropy.solution(replace(feasible, program=conic)))
        self._size = self._centre.r or 1.0

    def _reached(self, point: Point) -> _Reached:
        values, vectors = np.linalg.eigh(self._weights * point.ratio)
        return _Reached(point, float(values[-1]), np.abs(vectors[:, -1]))

    def checked_matrix(self, point: Point, objective: str) -> ContactMatrix:
        """The matrix of a point, if it passes the guarantee."""
        problem, inputs = self._feasible.problem, self._feasible.inputs
        contacts = inputs.proportionate_means * point.ratio
        violation = self._feasible.violation(point)
        residuals = guarantee.checked(contacts, problem, "the search for R", violation)
        record = recording.stratified(inputs, Method(objective, "", tuple(residuals.items())))
        return from_parts(contacts, inputs.people, inputs.strata, record)

    def least(self) -> _Reached:
        """The least R, by second-order cones.

        `S` has no negative entry, so `R <= t` exactly if `t I - S` is a sum of 2 x 2 blocks that
        are positive semidefinite.
        """
        feasible, size = self._feasible, len(self._weights)
        S = cp.multiply(self._weights / self._size, feasible.form.ratio)
        a, b = np.nonzero(np.triu(self._weights * feasible.origin, 1))
        t, blocks, diagonal = cp.Variable(), [], cp.diag(S) if size > 1 else S[0]
        if len(a):
            # Each block's two ends, in units that make both about 1 at the entropy solution.
            x = np.maximum(self._centre.vector, 1e-3 / size)
            unit, ends = self._weights[a, b] / self._size, cp.Variable((2, len(a)))
            cells = cp.vec(feasible.form.ratio, order="C")[a * size + b]
            blocks = [cp.SOC(ends[0] + ends[1], cp.vstack([2 * cells, ends[0] - ends[1]]))]
            diagonal += indicator(a, size) @ cp.multiply(unit * x[b] / x[a], ends[0])
            diagonal += indicator(b, size) @ cp.multiply(unit * x[a] / x[b], ends[1])
        program = feasible.program.subject_to([*blocks, diagonal <= t])
        unit = program.unknowns.mean(np.minimum(program.ceiling, np.maximum(feasible.origin, 1)))
        program = replace(program, solver=Solver("CLARABEL", _TOLERANCES))
        best = feasible.repaired(program.minimise(t, feasible.origin, unit))
        return min(self._reached(best), self._centre, key=lambda reached: reached.r)

    def greatest_found(self, starts: int) -> _Reached:
        """Maximise `v' S v` over the matrices and over `v` in turn. Each step can only raise R."""
        best = self._centre
        for vector in islice(self._starts(), starts):
            summit = self._climbed(vector, best.r)
            if summit.r > best.r:
                point = self._feasible.repaired(summit.point)
                if self._feasible.contains(point):
                    best = self._reached(point)
        return best

    def _climbed(self, vector: Array, best_r: float) -> _Reached:
        feasible, last_r = self._feasible, 0.0
        for _ in range(_MOST_ROUNDS):
            gains = self._weights * np.outer(vector, vector) / self._size
            goal = -cp.sum(cp.multiply(gains, feasible.form.ratio))
            reached = self._reached(feasible.program.minimise(goal, feasible.origin))
            # A start that creeps along far under the best will not overtake it.
            if reached.r - last_r <= max(_GAIN * reached.r, (best_r - reached.r) / 20):
                break
            vector, last_r = reached.vector, reached.r
        return reached

    def _starts(self) -> Iterator[Array]:
        """The entropy solution's vector; then each level, and each stratum by its promise."""
        inputs, vector = self._feasible.inputs, self._centre.vector
        yield vector
        promise = (self._weights * self._feasible.program.ceiling).diagonal()
        levels = np.tile(np.arange(inputs.shares.shape[1]), len(inputs.between))
        by_promise = np.argsort(-promise, kind="stable")
        for stratum, level in zip_longest(by_promise, pd.unique(levels[by_promise])):
            if level is not None:
                yield vector * np.where(levels == level, 1, 0.03)
            yield 0.1 * vector + np.eye(len(vector))[stratum]


def _ceiling(problem: Problem, weights: Array) -> float:
    """Collatz and Wielandt: `R <= max_a c_a (T x)_a / x_a` for every positive `x`.

    Each row is allowed its worst case by itself: it fills the columns with the greatest `x` first,
    within the limits on its cells, its blocks and its total. Power iteration then improves `x`.
    """
    inputs, system = problem.inputs, problem.system
    totals, most = inputs.row_totals.ravel(), ceilings(inputs.between, inputs.row_totals)
    for sums in system.further:
        fixed = np.where(sums.index >= 0, sums.spread(sums.targets), np.inf)
        most = np.minimum(most, system.as_matrix(fixed))
    most = np.minimum(most, most.T).reshape(inputs.size, *inputs.shares.shape)
    blocks = inputs.between[inputs.group]
    for table in inputs.reported:
        blocks = np.minimum(blocks, table.contacts[:, table.codes].reshape(blocks.shape))
    x, best = np.ones(inputs.size), np.inf
    for _ in range(300):
        within_blocks = _filled(most, x.reshape(inputs.shares.shape), blocks)
        worst_rows = _filled(within_blocks.reshape(inputs.size, -1), x, totals)
        infections = weights * (worst_rows @ x)
        best = min(best, float((infections / x).max()))
        if not infections.any():
            break
        x = np.maximum((x + infections / infections.max()) / 2, 1e-12)
    return best


def _filled(most: Array, values: Array, totals: Array) -> Array:
    """Each total, shared out along the last axis: up to its limit for the greatest value first."""
    order = np.broadcast_to(np.argsort(-values, axis=-1, kind="stable"), most.shape)
    running = np.take_along_axis(most, order, -1).cumsum(axis=-1)
    amounts = np.diff(np.minimum(running, totals[..., None]), prepend=0)
    return np.take_along_axis(amounts, np.argsort(order), -1)
