"""Poisson regression with normal priors, by Newton's method, and its Laplace approximation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._arrays import Array
from ..._errors import SolveError
from .curvature import Curvature

_MOST_STEPS, _MOST_HALVINGS = 200, 40
_LONGEST_STEP = 3.0  # in any cell's logarithm: far from the optimum the quadratic model is poor
_TOLERANCE = 1e-9  # on Newton's decrement, in units of the log likelihood
_TOLERANCE_WHILE_TUNING = 1.0
_ROUNDS = 5  # of tuning the priors
_TRUST_IN_DEFAULTS = 2  # a prior's default counts as so many effects of that size
_WIDENING = 1.2  # of draws: the approximation takes the priors and the exposure as known


class Term(NamedTuple):
    """Effects of one kind: cells x effects, and the standard deviation of their prior."""

    design: sparse.csr_array
    sd: float
    is_tuned: bool = True
    is_noise: bool = False
    """Whether it belongs to the sample and not to the population, and is left out of the result."""


@dataclass(frozen=True, eq=False)
class Regression:
    """The convex problem

        minimise   sum(exposure * (T - observed * log T))
                   + |effects / sd|^2 / 2 + |cell_effects / cell_sd|^2 / 2
        where      log T = offset + design @ effects + cell_effects

    The cells fall into blocks. Each of the first `local_terms` terms has one effect for each block.
    """

    observed: Array
    exposure: Array
    offset: Array
    terms: tuple[Term, ...]
    local_terms: int
    cell_sd: float

    @cached_property
    def design(self) -> sparse.csr_array:
        """Cells x the effects of all terms."""
        return sparse.csr_array(sparse.hstack([term.design for term in self.terms]))

    @cached_property
    def term_of_effect(self) -> Array:
        """The position of each effect's term."""
        return np.repeat(range(len(self.terms)), [term.design.shape[1] for term in self.terms])

    @cached_property
    def sd(self) -> Array:
        """Of each effect."""
        return np.array([term.sd for term in self.terms])[self.term_of_effect]

    def tuned_fit(self) -> Fit:
        """The minimiser, with priors as wide as the effects that the data show (empirical Bayes).

        Each round is MacKay's update: a variance becomes the effects' sum of squares, over the
        number of them that the data determine.
        """
        fit = self._fit(None, _TOLERANCE_WHILE_TUNING)
        for _ in range(_ROUNDS):
            determined = np.bincount(self.term_of_effect, fit.curvature.determined_effects())
            squares = np.bincount(self.term_of_effect, fit.effects**2)
            terms = tuple(
                term._replace(sd=_tuned(term.sd, squares[k], determined[k]))
                if term.is_tuned
                else term
                for k, term in enumerate(self.terms)
            )
            cell_squares = float(fit.cell_effects @ fit.cell_effects)
            cell_sd = _tuned(self.cell_sd, cell_squares, fit.curvature.determined_cells())
            fit = replace(self, terms=terms, cell_sd=cell_sd)._fit(fit, _TOLERANCE_WHILE_TUNING)
        return fit.problem._fit(fit, _TOLERANCE)

    def _fit(self, start: Fit | None, tolerance: float) -> Fit:
        """The minimiser under these priors, by damped Newton steps."""
        effects = np.zeros(len(self.sd)) if start is None else start.effects
        cell_effects = np.zeros(len(self.offset)) if start is None else start.cell_effects
        for _ in range(_MOST_STEPS):
            expected = self.exposure * np.exp(self.offset + self.design @ effects + cell_effects)
            excess = expected - self.exposure * self.observed
            gradient = self.design.T @ excess + effects / self.sd**2
            cell_gradient = excess + cell_effects / self.cell_sd**2
            curvature = Curvature(
                self.design,
                expected,
                sd=self.sd,
                cell_sd=self.cell_sd,
                local_terms=self.local_terms,
                blocks=self.terms[0].design.shape[1],
            )
            step, cell_step = curvature.solve(-gradient, -cell_gradient)
            decrement = -(gradient @ step + cell_gradient @ cell_step)
            if decrement < tolerance:
                return Fit(self, effects + step, cell_effects + cell_step, curvature)
            length = self._step_length(expected, step, cell_step, decrement)
            effects, cell_effects = effects + length * step, cell_effects + length * cell_step
        raise SolveError("the survey's fit did not converge: choose wider ages or fewer levels")

    def _step_length(
        self, expected: Array, step: Array, cell_step: Array, decrement: float
    ) -> float:
        """Backtrack. The objective's change is summed directly, so that no digits cancel."""
        change = self.design @ step + cell_step
        of_priors = np.sum((step / self.sd) ** 2) + np.sum((cell_step / self.cell_sd) ** 2)
        length = _LONGEST_STEP / max(np.abs(change).max(), _LONGEST_STEP)
        for _ in range(_MOST_HALVINGS):
            beyond_linear = expected @ (np.expm1(length * change) - length * change)
            if beyond_linear + length**2 * of_priors / 2 <= 0.9 * length * decrement:
                break
            length /= 2
        return length


def _tuned(default: float, squares: float, determined: float) -> float:
    variance = (squares + _TRUST_IN_DEFAULTS * default**2) / (determined + _TRUST_IN_DEFAULTS)
    return float(np.sqrt(variance))


@dataclass(frozen=True, eq=False)
class Fit:
    """The minimum of a regression."""

    problem: Regression
    effects: Array
    cell_effects: Array
    curvature: Curvature

    def cells(self) -> Array:
        """`T` in the population: without the terms that are noise."""
        return self._cells(self.effects, self.cell_effects)

    def drawn(self, rng: np.random.Generator) -> Array:
        """The same, drawn from the Laplace approximation.

        A vector whose covariance is the Hessian is easy to draw, term by term. The inverse
        Hessian times that vector has the inverse Hessian for its covariance.
        """
        problem, cells = self.problem, len(self.cell_effects)
        of_data = np.sqrt(self.curvature.expected) * rng.standard_normal(cells)
        effects, cell_effects = self.curvature.solve(
            problem.design.T @ of_data + rng.standard_normal(len(problem.sd)) / problem.sd,
            of_data + rng.standard_normal(cells) / problem.cell_sd,
        )
        return self._cells(
            self.effects + _WIDENING * effects, self.cell_effects + _WIDENING * cell_effects
        )

    def _cells(self, effects: Array, cell_effects: Array) -> Array:
        problem = self.problem
        is_noise = np.array([term.is_noise for term in problem.terms])[problem.term_of_effect]
        return np.exp(
            problem.offset + problem.design @ np.where(is_noise, 0, effects) + cell_effects
        )
