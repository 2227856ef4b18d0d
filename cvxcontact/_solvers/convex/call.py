"""One checked call of a solver."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._errors import SolveError
from ..._lazy import cp
from ..._progress import interruptible, tick
from ..linear import HIGHS_ATTEMPTS, HIGHS_OPTIONS

Options: TypeAlias = Mapping[str, object]
"""A solver's settings, by its own names."""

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


@dataclass(frozen=True)
class Solver:
    """A solver, called through CVXPY. Each set of `options` overrides the package's in turn.

    If the user chose none, it `is_default`, and the sequential loop may solve its own steps.
    """

    name: str
    options: Sequence[Options] = ({},)
    is_default: bool = False

    @property
    def attempts(self) -> list[Options]:
        """The sets of options to try in turn."""
        usual = _SETTINGS.get(self.name, [{}])
        return [{**settings, **options} for options in self.options for settings in usual]

    def run(self, problem: cp.Problem, options: Options) -> int:
        """Solve a problem, and return the solver's iterations. Raises unless it is optimal.

        These are the steps of `problem.solve`. Taken singly, they let Ctrl-C through, and do not
        warn of a status that is checked here anyway.
        """
        tick()
        if not problem.variables():
            if any(np.max(constraint.violation()) > 1e-9 for constraint in problem.constraints):
                raise self._stopped(cp.INFEASIBLE)
            return 0
        rest = {name: value for name, value in options.items() if name not in _OF_CVXPY}
        compiling = {name: options[name] for name in _OF_COMPILING if name in options}
        verbose = bool(options.get("verbose"))
        try:
            data, chain, inverse = problem.get_problem_data(
                self.name, solver_opts=rest, **compiling
            )
            raw = interruptible(lambda: chain.solve_via_data(problem, data, False, verbose, rest))
            if _was_interrupted(raw):
                raise KeyboardInterrupt
            solution = chain.invert(raw, inverse)
        except (cp.SolverError, TypeError, ValueError) as error:
            first_sentence = str(error).split(". ")[0].split(": Solution")[0].strip()
            raise self._stopped(first_sentence) from None
        if solution.status != cp.OPTIMAL:
            raise self._stopped(solution.status)
        problem.unpack(solution)
        if self.name == "HIGHS" and max(map(_violation, problem.constraints), default=0) > 1e-7:
            # HiGHS can report such a point as optimal, if some variables have no bounds.
            raise self._stopped("its optimum breaks the constraints")
        return int(solution.attr.get("num_iters") or 0)

    def _stopped(self, outcome: str) -> SolveError:
        kind = {cp.INFEASIBLE: NoPointError, cp.UNBOUNDED: UnboundedError}.get(outcome, SolveError)
        return kind(f"{self.name} stopped without an answer ({outcome}): try another solver")


def _was_interrupted(raw: object) -> bool:
    """Whether OSQP or SCS caught a Ctrl-C. Both call that status 'interrupted'."""
    info = raw.get("info") if isinstance(raw, dict) else getattr(raw, "info", None)
    status = info.get("status") if isinstance(info, dict) else getattr(info, "status", "")
    return "interrupted" in str(status)


def _violation(constraint: cp.Constraint) -> float:
    size = max(np.abs(np.nan_to_num(side.value, posinf=0)).max() for side in constraint.args)
    return float(np.max(constraint.violation()) / max(size, 1))
