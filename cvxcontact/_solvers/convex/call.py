"""One checked call of a solver."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import clarabel
import numpy as np
from scipy import sparse

from ..._arrays import Array
from ..._errors import SolveError
from ..._lazy import cp
from ..._progress import interruptible, tick
from ..linear.simplex import HIGHS_ATTEMPTS, HIGHS_OPTIONS

Options: TypeAlias = Mapping[str, object]
"""A solver's settings, by its own names."""

Values: TypeAlias = Mapping["cp.Variable", Array]
"""A value for each of some variables."""

DualValues: TypeAlias = list[Array | None]
"""Those of one constraint. A cone has several, and a solver may give none."""

# The solvers' defaults are too loose for answers that must agree with each other. Where there
# are several sets of options, the later ones are for when the earlier ones stall.
_OSQP = {"eps_prim_inf": 1e-14, "eps_dual_inf": 1e-14, "max_iter": 10_000}
_SCS = {"eps_infeas": 1e-12, "max_iters": 10_000}
_SETTINGS: dict[str, list[Options]] = {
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
    "HIGHS": [*({"highs_options": {**HIGHS_OPTIONS, **more}} for more in HIGHS_ATTEMPTS), {}],
}
_OF_COMPILING = ("canon_backend", "ignore_dpp", "enforce_dpp")
_OF_CVXPY = ("verbose", "warm_start", *_OF_COMPILING)


class NoPointError(SolveError):
    """A solver reported infeasibility. Only the caller can tell whether to believe it."""


class UnboundedError(SolveError):
    """A solver reported that the objective has no least value."""


class Quadratic(NamedTuple):
    """`x @ curvature @ x + 2 slope @ x`."""

    curvature: sparse.csr_array
    slope: Array


class Posed(NamedTuple):
    """Minimise a goal over `x >= lowest` with `rows @ x == sides`, under `further` constraints.

    A function among these builds its CVXPY form from `x`, or from None if `x` has no entries.
    """

    goal: Quadratic | Callable[[cp.Variable | None], cp.Expression]
    rows: sparse.csr_array
    sides: Array
    lowest: Array
    further: Sequence[Callable[[cp.Variable | None], cp.Constraint]] = ()


class Answer(NamedTuple):
    """An optimum and its dual values, with CVXPY's signs. `others` are any further variables."""

    x: Array
    bound_duals: Array
    row_duals: Array
    further_duals: list[DualValues]
    others: Values
    iterations: int


@dataclass(frozen=True)
class Solver:
    """A solver, called through CVXPY. The user's `options` override ours."""

    name: str
    options: Options = field(default_factory=dict)

    @property
    def attempts(self) -> list[Options]:
        """The sets of options to try in turn."""
        return [{**ours, **self.options} for ours in _SETTINGS.get(self.name, [{}])]

    def solve(self, posed: Posed, options: Options) -> Answer:
        """The optimum, or else a `SolveError`."""
        goal, rows, sides, lowest, further = posed
        x, bound, equations = None, None, None
        if len(lowest):
            # The simplex method needs bounds on its variables, not only rows that say the same.
            # HiGHS reads 1e30 as infinite. CVXPY derives wrong bounds for atoms from a true inf.
            limits = [lowest, np.full(len(lowest), 1e30)] if self.name == "HIGHS" else None
            x = cp.Variable(len(lowest), bounds=limits)
            bound = x >= lowest
            equations = rows @ x == sides if rows.shape[0] else None
        elif np.abs(sides).max(initial=0) > 1e-9:
            raise NoPointError("no cell is left to hold the contacts")
        if not isinstance(goal, Quadratic):
            objective = goal(x)
        elif x is None:
            objective = cp.Constant(0)
        else:
            objective = cp.quad_form(x, goal.curvature.T, assume_PSD=True) + 2 * goal.slope @ x
        built = [build(x) for build in further]
        constraints = [c for c in (bound, equations, *built) if c is not None]
        problem = cp.Problem(cp.Minimize(objective), constraints)
        iterations = _run(problem, self.name, options)
        return Answer(
            x=np.zeros(0) if x is None else x.value,
            bound_duals=np.zeros(0) if bound is None else bound.dual_value,
            row_duals=np.zeros(len(sides)) if equations is None else equations.dual_value,
            further_duals=[[dual.value for dual in c.dual_variables] for c in built],
            others={other: other.value for other in problem.variables() if other is not x},
            iterations=iterations,
        )


@dataclass(frozen=True)
class DefaultSolver(Solver):
    """Clarabel. A plain quadratic program goes to it as arrays.

    CVXPY would compile it into the same arrays again, which takes longer than a small solve.
    """

    name: str = "CLARABEL"

    def solve(self, posed: Posed, options: Options) -> Answer:
        goal, rows, sides, lowest, further = posed
        if further or not isinstance(goal, Quadratic) or not len(lowest):
            return super().solve(posed, options)
        settings = clarabel.DefaultSettings()
        for name, value in {"verbose": False, **options}.items():
            setattr(settings, name, value)
        count, size = rows.shape
        arguments = (
            sparse.triu(2 * goal.curvature, format="csc"),
            2 * goal.slope,
            sparse.vstack([rows, -sparse.eye_array(size, format="csr")], format="csr").tocsc(),
            np.concatenate([sides, -lowest]),
            [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(size)],
        )
        cancelled = threading.Event()

        def run() -> clarabel.DefaultSolution:
            solver = clarabel.DefaultSolver(*arguments, settings)
            solver.set_termination_callback(lambda _: cancelled.is_set())
            return solver.solve()

        tick()
        solution = interruptible(run, cancelled.set)
        if solution.status != clarabel.SolverStatus.Solved:
            raise _stopped(self.name, str(solution.status))
        duals = np.array(solution.z)
        return Answer(
            x=np.array(solution.x),
            bound_duals=duals[count:],
            row_duals=duals[:count],
            further_duals=[],
            others={},
            iterations=solution.iterations,
        )


def _run(problem: cp.Problem, solver: str, options: Options) -> int:
    """Solve a problem, and return the solver's iterations. Raises unless it is optimal.

    These are the steps of `problem.solve`. Taken singly, they let Ctrl-C through, and do not
    warn of a status that is checked here anyway.
    """
    tick()
    if not problem.variables():
        if any(np.max(constraint.violation()) > 1e-9 for constraint in problem.constraints):
            raise _stopped(solver, cp.INFEASIBLE)
        return 0
    rest = {name: value for name, value in options.items() if name not in _OF_CVXPY}
    verbose = bool(options.get("verbose"))
    try:
        compiling = {name: options[name] for name in _OF_COMPILING if name in options}
        data, chain, inverse = problem.get_problem_data(solver, solver_opts=rest, **compiling)
        raw = interruptible(lambda: chain.solve_via_data(problem, data, False, verbose, rest))
        if _was_interrupted(raw):
            raise KeyboardInterrupt
        solution = chain.invert(raw, inverse)
    except (cp.SolverError, TypeError, ValueError) as error:
        first_sentence = str(error).split(". ")[0].split(": Solution")[0].strip()
        raise _stopped(solver, first_sentence) from None
    if solution.status != cp.OPTIMAL:
        raise _stopped(solver, solution.status)
    problem.unpack(solution)
    if solver == "HIGHS" and max(map(_violation, problem.constraints), default=0) > 1e-7:
        # HiGHS can report such a point as optimal, if some variables have no bounds.
        raise _stopped(solver, "its optimum breaks the constraints")
    return int(solution.attr.get("num_iters") or 0)


def _was_interrupted(raw: object) -> bool:
    """Whether OSQP or SCS caught a Ctrl-C. Both call that status 'interrupted'."""
    info = raw.get("info") if isinstance(raw, dict) else getattr(raw, "info", None)
    status = info.get("status") if isinstance(info, dict) else getattr(info, "status", "")
    return "interrupted" in str(status)


def _violation(constraint: cp.Constraint) -> float:
    size = max(np.abs(np.nan_to_num(side.value, posinf=0)).max() for side in constraint.args)
    return float(np.max(constraint.violation()) / max(size, 1))


def _stopped(solver: str, outcome: str) -> SolveError:
    """The error for a solver that ended without an optimum."""
    kind = {cp.INFEASIBLE: NoPointError, cp.UNBOUNDED: UnboundedError}.get(outcome, SolveError)
    return kind(f"{solver} stopped without an answer ({outcome}): try another solver")
