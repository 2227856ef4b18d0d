"""Poisson regression with normal priors, by Newton's method, and its Laplace approximation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..._arrays import Array
from ..._errors import SolveError

_MOST_STEPS, _MOST_HALVINGS = 200, 40
_LONGEST_STEP = 3.0  # in any cell's logarithm: far from the optimum the quadratic model is poor
_TOLERANCE = 1e-9  # on Newton's decrement, in units of the log likelihood
_TOLERANCE_WHILE_TUNING = 1.0
_ROUNDS = 5  # of tuning the priors
_TRUST_IN_DEFAULTS = 2  # a prior's default counts as so many effects of that size
_WIDENING = 1.2  # of draws: the approximation takes the priors and the exposure as known
_DENSE = 0.1  # the share of filled entries past which dense products are quicker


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
            curvature = Curvature(self, expected)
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

    def cells(self, rng: np.random.Generator | None) -> Array:
        """`T` in the population, without the terms that are noise. With `rng`, a draw of it."""
        problem, effects, cell_effects = self.problem, self.effects, self.cell_effects
        if rng is not None:
            errors, cell_errors = self._errors(rng)
            effects = effects + _WIDENING * errors
            cell_effects = cell_effects + _WIDENING * cell_errors
        is_noise = np.array([term.is_noise for term in problem.terms])[problem.term_of_effect]
        effects = np.where(is_noise, 0, effects)
        return np.exp(problem.offset + problem.design @ effects + cell_effects)

    def _errors(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Of the effects and of the cells' own, drawn from the Laplace approximation.

        A vector whose covariance is the Hessian is easy to draw, term by term. The inverse
        Hessian times that vector has the inverse Hessian for its covariance.
        """
        problem, cells = self.problem, len(self.cell_effects)
        of_data = np.sqrt(self.curvature.expected) * rng.standard_normal(cells)
        return self.curvature.solve(
            problem.design.T @ of_data + rng.standard_normal(len(problem.sd)) / problem.sd,
            of_data + rng.standard_normal(cells) / problem.cell_sd,
        )


class Curvature:
    """The Hessian in the effects and the cells' own effects, where `expected` contacts are seen.

    The cells' block is diagonal, and is eliminated first. The first `local_terms * blocks` effects
    each touch one block of cells, and go next. What is left is small and dense. So the inverse,
    for the effects, is `local + lift @ inverse(rest) @ lift.T`.
    """

    def __init__(self, problem: Regression, expected: Array) -> None:
        self.expected = expected
        self._design, self._sd, self._cell_sd = problem.design, problem.sd, problem.cell_sd
        sd, cell_sd, local_terms = problem.sd, problem.cell_sd, problem.local_terms
        blocks = problem.terms[0].design.shape[1]
        self._cell_diagonal = expected + cell_sd**-2
        # The weight that each cell has for the other effects, once its own is eliminated.
        self._cell_weights = expected * cell_sd**-2 / self._cell_diagonal
        hessian = sparse.csr_array(self._weighted(self._cell_weights) + sparse.diags(sd**-2.0))
        size = local_terms * blocks
        self._local = _inverse_by_block(hessian[:size, :size], local_terms, blocks)
        coupling = hessian[:size, size:]
        self._lift = -(self._local @ coupling)
        if self._lift.nnz > _DENSE * np.prod(self._lift.shape):
            self._lift, coupling = self._lift.toarray(), coupling.toarray()
        self._rest = linalg.cho_factor(_dense(hessian[size:, size:] + coupling.T @ self._lift))

    def _weighted(self, weights: Array) -> sparse.csr_array:
        return sparse.csr_array(self._design.T @ (sparse.diags(weights) @ self._design))

    def solve(self, of_effects: Array, of_cells: Array) -> tuple[Array, Array]:
        """The inverse Hessian times a vector, which comes in two parts, as the result does."""
        reduced = of_effects - self._design.T @ (self.expected * of_cells / self._cell_diagonal)
        of_local, of_rest = np.split(reduced, [self._local.shape[0]])
        rest = linalg.cho_solve(self._rest, of_rest + self._lift.T @ of_local, check_finite=False)
        effects = np.concatenate([self._local @ of_local + self._lift @ rest, rest])
        return effects, (of_cells - self.expected * (self._design @ effects)) / self._cell_diagonal

    @cached_property
    def _rest_inverse(self) -> Array:
        upper = np.triu(linalg.lapack.dpotri(self._rest[0])[0])
        return upper + np.triu(upper, 1).T

    def determined_effects(self) -> Array:
        """For each effect, the share of its prior variance that the data have removed."""
        lifted = (_dense(self._lift) * (self._lift @ self._rest_inverse)).sum(axis=1)
        variance = np.concatenate([self._local.diagonal() + lifted, self._rest_inverse.diagonal()])
        return 1 - variance / self._sd**2

    def determined_cells(self) -> float:
        """The same shares for the cells' own effects, summed."""
        size, lift = self._local.shape[0], self._lift
        squared = self._weighted(self._cell_weights**2)
        local, coupling = squared[:size, :size], squared[:size, size:]
        rest = squared[size:, size:] + lift.T @ (local @ lift + 2 * coupling)
        explained = self._local.multiply(local).sum() + np.sum(self._rest_inverse * _dense(rest))
        return float(self._cell_sd**2 * (self._cell_weights.sum() - explained))


def _inverse_by_block(matrix: sparse.csr_array, terms: int, blocks: int) -> sparse.csr_array:
    """The inverse of a matrix that is made of `terms` x `terms` diagonal parts."""
    entries = matrix.tocoo()
    stack = np.zeros((blocks, terms, terms))
    stack[entries.row % blocks, entries.row // blocks, entries.col // blocks] = entries.data
    block, row, column = np.indices(stack.shape).reshape(3, -1)
    places = row * blocks + block, column * blocks + block
    return sparse.csr_array((np.linalg.inv(stack).ravel(), places), matrix.shape)


def _dense(matrix: Array | sparse.csr_array) -> Array:
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())
