"""One checked call of a CVXPY solver."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from .._common.errors import SolveError
from .linear import HIGHS_ATTEMPTS, HIGHS_OPTIONS

# The solvers' defaults are too loose for answers that must agree with each other. Where there
# are several sets of options, the later ones are for when the earlier ones stall.
_OSQP = {"eps_prim_inf": 1e-14, "eps_dual_inf": 1e-14, "max_iter": 10_000}
_SCS = {"eps_infeas": 1e-12, "max_iters": 10_000}
_SETTINGS: dict[str, list[dict[str, Any]]] = {
    "CLARABEL": [
        {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-10},
        {"equilibrate_enable": False},
    ],
    "OSQP": [
        {**_OSQP, "eps_abs": 1e-9, "eps_rel": 1e-9},
        {**_OSQP, "eps_abs": 1e-8, "eps_rel": 1e-8, "max_iter": 40_000},
        {**_OSQP, "eps_abs": 1e-7, "eps_rel": 1e-7, "max_iter": 40_000},
    ],
    "SCS": [{**_SCS, "eps_abs": 1e-9, "eps_rel": 1e-9}, {**_SCS, "eps_abs": 1e-7, "eps_rel": 1e-7}],
    "PIQP": [{"eps_abs": 1e-10, "eps_rel": 1e-10, "eps_duality_gap_abs": 1e-10}, {}],
    "HIGHS": [{"highs_options": {**HIGHS_OPTIONS, **attempt}} for attempt in HIGHS_ATTEMPTS] + [{}],
}


class NoPointError(SolveError):
    """A solver reported infeasibility. Only the caller can tell whether to believe it."""


class UnboundedError(SolveError):
    """A solver reported that the objective has no least value."""


def settings(solver: str, options: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The sets of options to try in turn. The user's own override ours."""
    return [{**ours, **options} for ours in _SETTINGS.get(solver, [{}])]


def solved(
    goal: Any, constraints: Sequence[cp.Constraint], solver: str, options: Mapping[str, Any]
) -> cp.Problem:
    """The problem of minimising `goal`, once the solver has reported an optimum."""
    problem = cp.Problem(cp.Minimize(goal), constraints)
    try:
        with warnings.catch_warnings():
            # The status says the same, and is checked below.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=solver, **options)
        outcome = problem.status
    except (cp.SolverError, TypeError, ValueError) as error:
        outcome = str(error).split(". ")[0].split(": Solution")[0].strip()
    if outcome == cp.OPTIMAL and solver == "HIGHS" and violation(constraints) > 1e-7:
        outcome = "its optimum breaks the constraints"  # it can, when given free variables
    if outcome == cp.OPTIMAL:
        return problem
    raise stopped(solver, outcome)


def stopped(solver: str, outcome: str) -> SolveError:
    """The error for a solver that ended without an optimum."""
    kind = {cp.INFEASIBLE: NoPointError, cp.UNBOUNDED: UnboundedError}.get(outcome, SolveError)
    return kind(f"{solver} stopped without an answer ({outcome}): try another solver")


def violation(constraints: Sequence[Any]) -> float:
    """How far the variables' values break CVXPY constraints, relative to sides above 1."""
    worst = [0.0]
    for constraint in constraints:
        gap = np.abs(constraint.violation())
        sides = [np.abs(np.nan_to_num(side.value, posinf=0, neginf=0)) for side in constraint.args]
        same_shape = all(np.shape(side) in ((), np.shape(gap)) for side in sides)
        size = np.ones(np.shape(gap))
        for side in sides:
            size = np.maximum(size, side if same_shape else np.max(side))
        worst.append(float(np.max(gap / size)))
    return float(np.max(worst))
