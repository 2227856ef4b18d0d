"""The entropy solution by Newton's method, or the reason why there is none."""

from __future__ import annotations

import numpy as np

from .._common.arrays import Array
from .._common.errors import InfeasibleError, SolveError
from .._solvers import newton
from .._solvers.system import Iteration
from . import limits, refusal
from .demands import Demands
from .guarantee import SLACK
from .reach import linear_ranges


def solve(
    demands: Demands, max_iterations: int = newton.MAX_ITERATIONS
) -> tuple[Array, list[Iteration]]:
    """Contacts between strata, `T`, and the history."""
    result = newton.project(demands.system(), max_iterations=max_iterations)
    if result.contacts is not None:
        return result.contacts, result.history
    # At the very end of the range, rounding may leave a value just outside it.
    attempts = [] if result.refuted and result.history else [demands]
    for asked in (*attempts, None):
        for pull in (1e-10, 2e-8):
            asked = asked or demands.with_values(_workable_values(demands, result.refuted))
            retry = newton.project(_pulled(asked, pull).system(), max_iterations=max_iterations)
            if retry.contacts is not None:
                return retry.contacts, retry.history
    steps = max(len(result.history) - 1, 0)
    raise SolveError(
        f"Newton's method had not converged after {steps} steps, although the "
        "homophily is feasible: raise max_iterations, or move the homophily a little towards 0"
    )


def _pulled(demands: Demands, pull: float) -> Demands:
    """Move all values towards 0 together, each by at most `pull`. That keeps them feasible."""
    farthest = max((abs(e.extra) / e.scale for e in demands.equations if e.scale), default=0)
    factor = 1 - pull / max(farthest, pull)
    return demands.with_values([e.homophily * factor for e in demands.equations])


def _workable_values(demands: Demands, refuted: bool) -> Array:
    """Ask the LP for feasible values next to those asked for. Raises if there are none."""
    equations = demands.equations
    if not equations:
        return np.array([])
    if len(equations) == 1 and equations[0].tally.key is None:
        (equation,) = equations
        fits = demands.size <= limits.RANGE.strata
        ends = linear_ranges(demands, equation.attribute) if fits else None
        if ends is not None:
            low, high = ends[0].tolist()
            if not low - SLACK <= equation.homophily <= high + SLACK:
                raise refusal.out_of_reach(equation, low, high)
            return np.clip([equation.homophily], low, high)
    elif demands.size <= limits.CVXPY.strata:
        from .diagnosis import Diagnosis  # CVXPY is slow to import, and only failures need it
        from .formulation import Formulation

        return Diagnosis(Formulation(demands)).workable_values()
    if refuted:
        conflicts = [str(equation) for equation in equations]
        raise InfeasibleError(
            f"{' and '.join(conflicts)} cannot hold. At {demands.size:,} strata the model is too "
            "large to search for the nearest values: move them towards 0, or regroup the base",
            conflicts=conflicts,
        )
    return np.array([equation.homophily for equation in equations])
