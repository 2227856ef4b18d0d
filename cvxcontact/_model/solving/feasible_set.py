"""The matrices over which an objective is minimised through CVXPY."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ..._arrays import Array, divide
from ..._errors import SolveError
from ..._lazy import cp
from ..._solvers.convex.call import Solver
from ..._solvers.convex.magnitudes import Normalised, violation, without_repeats
from ..._solvers.convex.program import Point, Program
from ..._solvers.entropy import newton
from ..formulation import Formulation
from ..guarantee import TOLERANCES
from ..infeasibility.diagnosis import ElasticConflict, exact_solver
from ..inputs import Inputs
from ..problem import Problem
from . import by_newton
from .expressions import checked_constraints

STRUCTURAL_ZERO = 1e-9
"""The entropy solution keeps less of proportionate mixing only in cells that must be 0."""


@dataclass(frozen=True)
class FeasibleSet:
    """A problem's conditions and the user's `constraints`, as a program.

    `origin` meets the conditions if the program has a feasible start.
    """

    form: Formulation
    problem: Problem
    constraints: Sequence[Normalised]
    program: Program
    origin: Array
    max_iterations: int | None = None
    solutions: dict[str, Point] = field(default_factory=dict)
    """By objective, the minimisers that were found and may be needed again."""

    @classmethod
    def of(
        cls, form: Formulation, problem: Problem, constraints: object, solver: Solver | None = None
    ) -> FeasibleSet:
        """Raises `InfeasibleError` if Newton's method refutes the conditions by themselves.

        With no solver given, it takes the one that ends most exactly under these constraints.
        """
        given = checked_constraints(constraints, form.ratio)
        expected = problem.inputs.proportionate
        if problem.suits_newton:
            # Newton's solution lies in the middle of the feasible set. So it proves feasibility,
            # and shows the cells that must be zero at the end of a range, where solvers stall.
            origin = divide(by_newton.entropy_contacts(problem), expected)
            origin = np.where(origin > STRUCTURAL_ZERO, origin, 0)
        else:
            must_be_empty = problem.system.as_matrix(problem.system.structural_zeros())
            origin = np.where(must_be_empty | (expected == 0), 0.0, 1.0)
        program = form.compiled(problem, solver or exact_solver(given))
        program = replace(program, feasible_start=problem.suits_newton).restricted(origin > 0)
        return cls(form, problem, (), program, origin)._with(list(map(Normalised.of, given)))

    @property
    def inputs(self) -> Inputs:
        """The problem's inputs."""
        return self.problem.inputs

    @property
    def is_plain(self) -> bool:
        """Whether the origin is known to lie in the set, and so is its entropy solution."""
        return self.program.feasible_start and not self.constraints

    def evaluate(self, expression: cp.Expression, point: Point) -> float:
        """An expression's value at a point. The variables are left there."""
        self.form.set_values(point.ratio, point.others)
        with np.errstate(all="ignore"):
            return float(np.sum(expression.value))

    def violation(self, point: Point) -> float:
        """How far a point is from the user's constraints. The variables are left there."""
        self.form.set_values(point.ratio, point.others)
        return float(np.max([0.0, *(violation(c.written) for c in self.constraints)]))

    def contains(self, point: Point) -> bool:
        """Whether a point would pass the guarantee."""
        total = self.inputs.proportionate * point.ratio
        met = all(c.residual(total) <= c.tolerance for c in self.problem.conditions.values())
        return met and self.violation(point) <= TOLERANCES["constraints"]

    def repaired(self, point: Point) -> Point:
        """The point after the least relative change that meets the conditions exactly.

        It is left as it is if that change would be large, or would break the user's constraints.
        """
        if not self.program.feasible_start:
            return point
        expected, means = self.inputs.proportionate, self.inputs.proportionate_means
        # Aim at the origin's own sums, which are within tolerance and known to be feasible.
        system = self.problem.system.met_by(expected * self.origin)
        for floor in (0, 1e-9, 1e-6):
            prior = expected * (point.ratio + floor * (self.origin - point.ratio))
            contacts = newton.project(system, prior, max_iterations=60).contacts
            if contacts is None:
                continue
            candidate = replace(point, ratio=divide(contacts, expected))
            moved = (means * np.abs(candidate.ratio - point.ratio)).max()
            if moved <= 1e-4 * means.sum(axis=1).max() and self.violation(candidate) < 1e-8:
                return candidate
        return point

    def resized_at(self, point: Point) -> FeasibleSet | None:
        """The set with the user's constraints sized at a point, if some are far smaller there."""
        around = {self.form.ratio: point.ratio, **point.others}
        resized = [Normalised.of(constraint.written, around) for constraint in self.constraints]
        pairs = zip(resized, self.constraints, strict=True)
        if all(np.all(new.size > 0.1 * old.size) for new, old in pairs):
            return None
        return self._with(resized)

    def _with(self, constraints: Sequence[Normalised]) -> FeasibleSet:
        constraints = without_repeats(constraints, self.program)
        program = replace(self.program, further=[constraint.posed for constraint in constraints])
        return replace(self, constraints=constraints, program=program, solutions={})

    @contextmanager
    def explaining_failure(self) -> Iterator[None]:
        """Turn a solver's failure into an `InfeasibleError`, if there is no matrix to find."""
        try:
            yield
        except SolveError:
            self.raise_if_empty()
            raise

    def raise_if_empty(self) -> None:
        """After a failure: raise `InfeasibleError` if there is no matrix to find."""
        if not self.is_plain:
            with suppress(SolveError):
                posed = [Normalised.of(constraint.written).posed for constraint in self.constraints]
                ElasticConflict(self.form, self.problem, posed).raise_if_infeasible()
