"""The entropy solution by Newton's method, or the reason why there is none."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._arrays import Array, divide
from ..._errors import SolveError
from ..._repairs import repair
from ..._solvers.entropy import newton
from ..._solvers.system import reciprocal
from .. import limits
from ..guarantee import SLACK
from ..infeasibility import diagnosis
from ..infeasibility.mixing_conflict import MixingConflict
from ..problem import Problem
from ..solution import Prices, Solution, checked_solution

_PULLS = (1e-10, 2e-8)


def solution(problem: Problem, max_iterations: int | None) -> Solution:
    """The meaningful matrix nearest the prior, checked. Raises if there is none."""
    total, result, solved = _solve(problem, max_iterations)
    return checked_solution(
        problem,
        divide(total, problem.inputs.people[:, None]),
        objective="entropy",
        value=result.history[-1].objective,
        solver="newton",
        iterations=len(result.history) - 1,
        history=result.history,
        prices=partial(copy.deepcopy, _prices(solved, result.multipliers)),
    )


def entropy_contacts(problem: Problem, *, explains: bool = True) -> Array:
    """The same matrix as `T`, and not checked. Unless it `explains`, an error comes at once."""
    return _solve(problem, None, explains)[0]


def _solve(
    problem: Problem, max_iterations: int | None, explains: bool = True
) -> tuple[Array, newton.Result, Problem]:
    """`T`, how it was found, and the problem that it solves: this one, or one within tolerance."""
    prior, most = problem.inputs.prior, max_iterations or newton.MAX_ITERATIONS
    first = newton.project(problem.system, prior, most)
    if first.contacts is not None:
        return first.contacts, first, problem
    for nearby in _nearby(problem, first, explains):
        retry = newton.project(nearby.system, prior, most)
        if retry.contacts is not None:
            return retry.contacts, retry, nearby
    raise SolveError(
        f"Newton's method had not converged after {max(len(first.history) - 1, 0)} steps, although "
        "the problem may be feasible: ask for a little less homophily, or raise "
        + repair("max_iterations")
    )


def _nearby(problem: Problem, failed: newton.Result, explains: bool) -> Iterator[Problem]:
    """Problems within the tolerance of this one. Raises once it is known to be infeasible.

    At the very end of the range, rounding may leave a value just outside it.
    """
    if "mixing" in problem.names:
        alone = newton.project(problem.with_homophily([]).system) if problem.homophily else failed
        if alone.refutation is not None:
            raise MixingConflict(problem).error()
    if not problem.homophily:
        return
    if failed.refutation is not None and _is_clear(problem):
        raise diagnosis.out_of_reach(problem, explains)
    free = diagnosis.free_values(problem)
    yield from (_pulled(problem, free, pull) for pull in _PULLS)
    single = len(problem.values) == 1 and problem.homophily[0].is_number
    if single or problem.inputs.size <= limits.CVXPY.strata:
        conflict = diagnosis.Conflict(problem)
        if (values := conflict.workable) is not None:
            if np.abs(values - problem.values).max() > SLACK:
                raise conflict.full_error() if single else diagnosis.out_of_reach(problem, explains)
            yield from (_pulled(problem.with_values(values), free, pull) for pull in _PULLS)
    elif failed.refutation is not None:
        raise diagnosis.out_of_reach(problem, explains)


def _is_clear(problem: Problem) -> bool:
    """Whether a refutation shows that no values within `SLACK` would do.

    It does, unless it is about contacts so rare that `SLACK` could make up for them.
    """
    are_common = all((2e-7 * e.scales >= SLACK * e.unit).all() for e in problem.homophily)
    if are_common and all(equations.targets.all() for equations in problem.homophily):
        return True
    asked, free = problem.values, diagnosis.free_values(problem)
    eased = problem.with_values(asked + np.clip(free - asked, -SLACK, SLACK))
    return newton.project(eased.system).refutation is not None


def _pulled(problem: Problem, free: Array, pull: float) -> Problem:
    """Move all values towards `free` together, each by at most `pull`. That keeps them feasible."""
    stretch = np.concatenate([e.unit * reciprocal(e.scales) for e in problem.homophily])
    gaps = free - problem.values
    longest = max((abs(gaps) * stretch).max(), pull)
    return problem.with_values(problem.values + gaps * pull / longest)


def _prices(problem: Problem, multipliers: Array) -> Prices:
    """The derivative of the entropy by each value. It is infinite where cells are emptied."""
    system, prices = problem.system, {}
    for equations in problem.homophily:
        family = next(k for k, sums in enumerate(system.families) if sums is equations.sums)
        slopes = np.where(equations.targets > 0, 2 * system.split(multipliers)[family], -np.inf)
        prices[equations.attribute.name] = equations.labelled(equations.per_unit(slopes))
    return prices
