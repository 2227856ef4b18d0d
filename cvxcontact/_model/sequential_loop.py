"""A sequential convex loop: damped quadratic steps between feasible points."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from .._arrays import Array
from .._errors import SolveError, warn
from .._progress import tick
from .._repairs import repair
from .._solvers.convex.block_steps import BlockSteps
from .._solvers.convex.equations import scaled
from .._solvers.convex.program import Duals, Point, Program, Quadratic
from .._solvers.system import Iteration
from .solving.feasible_set import FeasibleSet

MAX_ITERATIONS = 500
_LEAST_PART = 0.1  # of its value, that a step leaves each cell, so that ratios stay defined
_SETTLED = 1e-7  # of the most contacts that a person has
_NOISE = 1e-9
# A non-convex objective can creep along a plateau for ever. Stop when this many steps together
# have gained less than this multiple of the objective's `flat`.
_PATIENCE, _PLATEAU = 6, 1e4
_LONG = 200  # steps, after which a plateau may be a hundred times as steep


class Local(NamedTuple):
    """An objective near a point, as `2 slope @ z + |factor @ z|^2 + ridge @ z^2`.

    `z` holds relative steps: the next point is `ratio * (1 + z)`, in row-major order.
    """

    slope: Array
    factor: sparse.csr_array
    ridge: Array


class Smooth(Protocol):
    """An objective that the loop can minimise."""

    flat: float
    """The relative gain below which the objective counts as minimised."""

    def value(self, ratio: Array) -> float: ...

    def near(self, ratio: Array, damping: float) -> Local:
        """`damping` starts at 1, falls tenfold after a good step, and rises after a bad one."""


def descend(feasible: FeasibleSet, objective: Smooth, start: Point) -> Point:
    """Minimise from a feasible start."""
    contacts = feasible.inputs.proportionate_means
    max_iterations = feasible.max_iterations or MAX_ITERATIONS
    point, value, damping = start, objective.value(start.ratio), 1.0
    history = [Iteration(value, np.nan, "start")]
    most = contacts.sum(axis=1).max()
    proposer = _Proposer(feasible.program.restricted(start.ratio > 0), objective)
    for _ in range(max_iterations):
        try:
            proposal, promised = proposer.propose(point, damping)
        except SolveError:  # more damping makes an easier program
            if damping >= 1e3:
                raise
            damping = 100 * max(damping, 1)
            continue
        stride = float(np.abs(contacts * (proposal.ratio - point.ratio)).max())
        for fraction in 0.5 ** np.arange(12):
            trial = point.towards(proposal, fraction)
            gain = value - objective.value(trial.ratio)
            if gain >= 0.1 * fraction * promised - _NOISE * abs(value):
                point, value = trial, value - gain
                status = "full step" if fraction == 1 else "damped step"
                break
        else:
            fraction, status = 0.0, "rejected"
        history.append(Iteration(value, fraction * stride, status))
        point = replace(point, duals=proposal.duals)
        flat = objective.flat * (value + 1e-6)
        is_settled = stride <= _SETTLED * most or abs(promised) < flat
        if is_settled or _has_gained_less(history, _PLATEAU * flat):
            status = "converged"
            break
        if len(history) > _LONG and _has_gained_less(history, 100 * _PLATEAU * flat):
            warn(
                f"the sequential loop stopped on a plateau after {len(history) - 1} steps. The "
                "matrix meets every condition, but its objective may be a little above the least"
            )
            status = "plateau"
            break
        if fraction < 1:
            damping *= 10
        elif gain > 0.5 * promised:
            damping = max(damping / 10, 1e-9)
    else:
        raise SolveError(
            f"the sequential loop had not settled after {max_iterations} iterations (its last step "
            f"moved {history[-1].change:.1e} contacts): try another solver, or raise "
            + repair("max_iterations")
        )
    point = feasible.repaired(point)
    history[-1] = Iteration(objective.value(point.ratio), history[-1].change, status)
    solved_by = " and ".join(sorted(proposer.used, key=str.lower))
    return replace(point, history=history, iterations=len(history) - 1, solved_by=solved_by)


def _has_gained_less(history: list[Iteration], least: float) -> bool:
    """Whether the last few steps together have lowered the objective by less than `least`."""
    if len(history) <= _PATIENCE:
        return False
    return 0 <= history[-_PATIENCE - 1].objective - history[-1].objective < least


class _Proposer:
    """Solves each step's quadratic program: block by block where that applies and succeeds."""

    def __init__(self, program: Program, objective: Smooth) -> None:
        self._program, self._objective = program, objective
        self._by_blocks = program.is_plain and program.solver.is_default
        self._blocks: BlockSteps | None = None
        self.used: set[str] = set()  # what has solved the steps so far

    def propose(self, point: Point, damping: float) -> tuple[Point, float]:
        """The minimiser of the local model, and the gain that the model promises there."""
        unknowns, local = self._program.unknowns, self._objective.near(point.ratio, damping)
        slope = unknowns.sum(local.slope.reshape(point.ratio.shape))
        ridge = unknowns.sum(local.ridge.reshape(point.ratio.shape))
        factor, now = local.factor @ unknowns.spread, unknowns.mean(point.ratio)
        places = np.arange(len(ridge) + 1)
        on_diagonal = sparse.csr_array((ridge, places[:-1], places), (len(ridge),) * 2)
        curvature = factor.T.tocsr() @ factor + on_diagonal
        goal = Quadratic(curvature, slope)
        proposal = self._in_blocks(goal, point, now) if self._by_blocks else None
        self.used.add(self._program.solver.name if proposal is None else "blocks")
        proposal = proposal or self._by_solver(goal, point, now)
        step = unknowns.mean(proposal.ratio) / now - 1
        return proposal, -float(step @ (curvature @ step) + 2 * slope @ step)

    def _in_blocks(self, goal: Quadratic, point: Point, now: Array) -> Point | None:
        program = self._program
        equations = program.equations._replace(rows=scaled(program.rows, columns=now))
        self._blocks = self._blocks or BlockSteps(equations, goal.curvature)
        self._by_blocks = self._blocks.applies
        if not self._by_blocks:
            return None
        tick()
        step = self._blocks.solve(equations.rows, goal.curvature, goal.slope, _LEAST_PART - 1)
        if step is None:
            return None
        z, bound_duals = step
        gradient = 2 * (goal.curvature @ z + goal.slope - bound_duals)
        duals = Duals(further=[], equations=equations, gradient=gradient)
        return Point(point.ratio * (1 + program.unknowns.to_cells(z)), duals=duals)

    def _by_solver(self, goal: Quadratic, point: Point, now: Array) -> Point:
        diagonal = goal.curvature.diagonal()
        typical = diagonal.mean() if diagonal.size else 1.0
        curvature = scaled(goal.curvature, 1 / (now * typical), 1 / now)
        unit = now / np.sqrt(diagonal / typical + 1e-12)
        local = Quadratic(curvature, goal.slope / now / typical)
        proposal = self._program.minimise(local, point.ratio, unit, _LEAST_PART)
        return proposal.with_goal_times(typical)
