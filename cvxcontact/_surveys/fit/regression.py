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

    def tuned(self, squares: float, determined: float) -> Term:
        """The term with a prior that suits its effects, if it is to be tuned."""
        variance = (squares + _TRUST_IN_DEFAULTS * self.sd**2) / (determined + _TRUST_IN_DEFAULTS)
        return self._replace(sd=float(np.sqrt(variance))) if self.is_tuned else self


@dataclass(frozen=True, eq=False)
class Regression:
    """The convex problem

        minimise   sum(exposure * (T - observed * log T)) + |effects / sd|^2 / 2
        where      log T = offset + design @ effects

    The cells fall into blocks. Each of the first `local_terms` terms has one effect for each block,
    and the last term has one for each cell.
    """

    observed: Array
    exposure: Array
    offset: Array
    terms: tuple[Term, ...]
    local_terms: int

    @cached_property
    def design(self) -> sparse.csr_array:
        """Cells x the effects of all terms."""
        return sparse.csr_array(sparse.hstack([term.design for term in self.terms]))

    @cached_property
    def shared_design(self) -> sparse.csr_array:
        """The same without the cells' own effects."""
        return self.design[:, : -len(self.offset)]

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
            determined = np.bincount(self.term_of_effect, fit.curvature.determined())
            squares = np.bincount(self.term_of_effect, fit.effects**2)
            terms = tuple(map(Term.tuned, self.terms, squares, determined))
            fit = replace(self, terms=terms)._fit(fit, _TOLERANCE_WHILE_TUNING)
        return fit.problem._fit(fit, _TOLERANCE)

    def _fit(self, start: Fit | None, tolerance: float) -> Fit:
        """The minimiser under these priors, by damped Newton steps."""
        effects = np.zeros(len(self.sd)) if start is None else start.effects
        for _ in range(_MOST_STEPS):
            expected = self.exposure * np.exp(self.offset + self.design @ effects)
            excess = expected - self.exposure * self.observed
            gradient = self.design.T @ excess + effects / self.sd**2
            curvature = Curvature(self, expected)
            step = curvature.solve(-gradient)
            if (decrement := -gradient @ step) < tolerance:
                return Fit(self, effects + step, curvature)
            effects = effects + self._step_length(expected, step, decrement) * step
        raise SolveError("the survey's fit did not converge: choose wider ages or fewer levels")

    def _step_length(self, expected: Array, step: Array, decrement: float) -> float:
        """Backtrack. The objective's change is summed directly, so that no digits cancel."""
        change, of_priors = self.design @ step, np.sum((step / self.sd) ** 2)
        length = _LONGEST_STEP / max(np.abs(change).max(), _LONGEST_STEP)
        for _ in range(_MOST_HALVINGS):
            beyond_linear = expected @ (np.expm1(length * change) - length * change)
            if beyond_linear + length**2 * of_priors / 2 <= 0.9 * length * decrement:
                break
            length /= 2
        return length


class Fit(NamedTuple):
    """The minimum of a regression."""

    problem: Regression
    effects: Array
    curvature: Curvature

    def cells(self, rng: np.random.Generator | None) -> Array:
        """`T` in the population, without the terms that are noise. With `rng`, a draw of it."""
        problem, effects = self.problem, self.effects
        if rng is not None:
            # A vector whose covariance is the Hessian is easy to draw, term by term. The inverse
            # Hessian times that vector has the covariance of the Laplace approximation.
            of_data = np.sqrt(self.curvature.expected) * rng.standard_normal(len(problem.offset))
            vector = problem.design.T @ of_data + rng.standard_normal(len(effects)) / problem.sd
            effects = effects + _WIDENING * self.curvature.solve(vector)
        is_noise = np.array([term.is_noise for term in problem.terms])[problem.term_of_effect]
        return np.exp(problem.offset + problem.design @ np.where(is_noise, 0, effects))


class Curvature:
    """The Hessian, where `expected` contacts are seen.

    The cells' block is diagonal, and is eliminated first. The first `local_terms * blocks` effects
    each touch one block of cells, and go next. What is left is small and dense. So the inverse,
    for all but the cells' own effects, is `local + lift @ inverse(rest) @ lift.T`.
    """

    def __init__(self, problem: Regression, expected: Array) -> None:
        self.expected = expected
        self._design, self._sd = problem.shared_design, problem.sd[: -len(expected)]
        self._cell_sd = cell_sd = problem.terms[-1].sd
        local_terms, blocks = problem.local_terms, problem.terms[0].design.shape[1]
        self._cell_diagonal = expected + cell_sd**-2
        # The weight that each cell has for the other effects, once its own is eliminated.
        self._cell_weights = expected * cell_sd**-2 / self._cell_diagonal
        hessian = self._weighted(self._cell_weights) + sparse.diags_array(self._sd**-2.0)
        size = local_terms * blocks
        self._local = _inverse_by_block(hessian[:size, :size], local_terms, blocks)
        coupling = hessian[:size, size:]
        self._lift = -(self._local @ coupling)
        if self._lift.nnz > _DENSE * np.prod(self._lift.shape):
            self._lift, coupling = self._lift.toarray(), coupling.toarray()
        self._rest = linalg.cho_factor(_dense(hessian[size:, size:] + coupling.T @ self._lift))

    def _weighted(self, weights: Array) -> sparse.csr_array:
        return sparse.csr_array(self._design.T @ (sparse.diags(weights) @ self._design))

    def solve(self, vector: Array) -> Array:
        """The inverse Hessian times a vector."""
        of_effects, of_cells = np.split(vector, [len(self._sd)])
        reduced = of_effects - self._design.T @ (self.expected * of_cells / self._cell_diagonal)
        of_local, of_rest = np.split(reduced, [self._local.shape[0]])
        rest = linalg.cho_solve(self._rest, of_rest + self._lift.T @ of_local, check_finite=False)
        effects = np.concatenate([self._local @ of_local + self._lift @ rest, rest])
        cells = (of_cells - self.expected * (self._design @ effects)) / self._cell_diagonal
        return np.concatenate([effects, cells])

    def determined(self) -> Array:
        """For each effect, the share of its prior variance that the data have removed.

        For the cells' own effects only the sum is exact, which is far cheaper to find.
        """
        size, lift = self._local.shape[0], self._lift
        upper = np.triu(linalg.lapack.dpotri(self._rest[0])[0])
        rest_inverse = upper + np.triu(upper, 1).T
        lifted = (_dense(lift) * (lift @ rest_inverse)).sum(axis=1)
        variance = np.concatenate([self._local.diagonal() + lifted, rest_inverse.diagonal()])

        squared = self._weighted(self._cell_weights**2)
        local, coupling = squared[:size, :size], squared[:size, size:]
        rest = squared[size:, size:] + lift.T @ (local @ lift + 2 * coupling)
        explained = self._local.multiply(local).sum() + np.sum(rest_inverse * _dense(rest))
        of_cells = self._cell_sd**2 * (self._cell_weights - explained / len(self.expected))
        return np.concatenate([1 - variance / self._sd**2, of_cells])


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
