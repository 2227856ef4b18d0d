"""`entropy`: the matrix nearest proportionate mixing in relative entropy.

It is minimised by the sequential loop, and not by the exponential cone, which QP solvers lack and
which fails on large matrices.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy
from scipy import sparse

from ..._arrays import Array, divide
from ..._solvers.convex.program import Point
from ..inputs import Inputs
from ..sequential_loop import Local, descend
from ..solving.feasible_set import STRUCTURAL_ZERO, FeasibleSet


def minimise(feasible: FeasibleSet) -> Point:
    """Descend from an interior point, so that the answer owes nothing to Newton's."""
    program = feasible.program
    start = program.interior(feasible.origin)
    if feasible.is_plain:
        start = start.towards(Point(feasible.origin), 1e-6)
    else:
        empty = (start.ratio < STRUCTURAL_ZERO * program.ceiling) & (start.ratio < 1e-6)
        start = replace(start, ratio=np.where(empty, 0, start.ratio))
    return descend(feasible, Entropy(feasible.inputs), feasible.repaired(start))


def solution(feasible: FeasibleSet) -> Point:
    """The entropy solution, by the quickest way. Other objectives start or break ties there."""
    if feasible.is_plain:
        return Point(feasible.origin)
    if "entropy" not in feasible.solutions:
        optimum = minimise(feasible)
        feasible.solutions["entropy"] = Point(optimum.ratio, optimum.others)
    return feasible.solutions["entropy"]


class Entropy:
    """`sum T log(T / P) - T + P` for the prior `P`.

    The last two terms cancel while totals or pattern hold.
    """

    flat = 0.0

    def __init__(self, inputs: Inputs) -> None:
        self._expected = expected = inputs.proportionate
        self._prior = 1.0 if inputs.prior is None else divide(inputs.prior, expected, 1.0)
        # Cells below 1e-9 of anyone's contacts need not be resolved, and would upset the solver.
        typical = inputs.proportionate_means.sum(axis=1).max()
        self._negligible = 1e-9 * typical * np.minimum.outer(inputs.people, inputs.people)

    def value(self, ratio: Array) -> float:
        return float((self._expected * scipy.special.kl_div(ratio, self._prior)).sum())

    def near(self, ratio: Array, damping: float) -> Local:
        root = np.sqrt(self._expected * ratio / 2).ravel()
        logarithm = np.log(np.where(ratio > 0, ratio / self._prior, 1)).ravel()
        return Local(
            root**2 * logarithm,
            sparse.diags_array(root).tocsr(),
            self._negligible.ravel() * max(damping, 1),
        )
