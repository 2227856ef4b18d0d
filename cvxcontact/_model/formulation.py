"""The CVXPY side of a problem: its variable, its declared conditions, and programs made of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from itertools import accumulate, chain, pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arrays import Array, divide
from .._lazy import cp
from .._solvers.convex.call import Solver
from .._solvers.convex.equations import Equations, coefficients
from .._solvers.convex.program import Program, Unknowns
from .._solvers.system import ceilings
from . import limits
from .problem import Problem


class Formulation:
    """The variable `U`, with `C* = C0 * U`, and the conditions on it."""

    def __init__(self, problem: Problem) -> None:
        self.inputs = inputs = problem.inputs
        limits.check(inputs.size, limits.CVXPY)
        self.ratio = cp.Variable((inputs.size, inputs.size), nonneg=True, name="U")
        self.contacts = cp.multiply(inputs.proportionate_means, self.ratio)
        self.total = cp.multiply(inputs.proportionate, self.ratio)
        stated = problem.conditions.items()
        self.conditions = {name: c.constraints(self.total, self.ratio) for name, c in stated}

    @cached_property
    def _declared(self) -> dict[str, Equations]:
        """The coefficients and right-hand sides that CVXPY finds in each declared condition.

        A loop solves many programs under the same conditions, and compiles them only here.
        """
        by_condition = self.conditions.values()
        rows, targets, _ = coefficients(list(chain.from_iterable(by_condition)), self.ratio)
        sizes = (sum(constraint.size for constraint in constraints) for constraints in by_condition)
        parts = (slice(*edges) for edges in pairwise(accumulate(sizes, initial=0)))
        return {
            name: Equations(rows[part], targets[part])
            for name, part in zip(self.conditions, parts, strict=True)
        }

    def compiled(self, problem: Problem, solver: Solver) -> Program:
        """The declared conditions that a problem keeps, ready for a solver.

        Those that only make cells equal are met by giving these cells one unknown. The
        equations of homophily come last.
        """
        merging, kept = [], {}
        for name in problem.names:
            rows, targets, _ = equations = self._declared[name]
            if _equates_cells(equations):
                merging.append(rows.indices.reshape(-1, 2))
            else:
                needed = np.delete(np.arange(len(targets)), _implied(name, problem))
                kept[name] = Equations(rows[needed], targets[needed])
        # Equations with no unknown in common go first, where they are cheapest to eliminate.
        cells = self._merged_cells(merging)
        unknowns = Unknowns(cells)
        last = [kept.pop("homophily")] if "homophily" in kept else []
        apart = [name for name in kept if _are_disjoint(kept[name].rows @ unknowns.spread)]
        first = [kept.pop(max(apart, key=lambda name: len(kept[name].targets)))] if apart else []
        ordered = [*first, *kept.values(), *last]
        empty = sparse.csr_array((0, self.ratio.size))
        equations = Equations(
            sparse.vstack([empty, *(part.rows for part in ordered)], format="csr"),
            np.concatenate([[], *(part.targets for part in ordered)]),
            disjoint=sum(len(part.targets) for part in first),
        )
        return Program(self.ratio, unknowns, self._ceiling(cells), equations, solver)

    def _merged_cells(self, pairs: list[Array]) -> Array:
        """A number for each set of equal cells, and -1 for those that hold no contacts."""
        first, second = np.vstack([np.zeros((0, 2), dtype=int), *pairs]).T
        links = sparse.coo_array((np.ones(len(first)), (first, second)), (self.ratio.size,) * 2)
        cells = connected_components(links, directed=False)[1].reshape(self.ratio.shape)
        return np.where(self.inputs.proportionate > 0, cells, -1)

    def _ceiling(self, cells: Array) -> Array:
        """The most that `U` can be in each cell, with the cells that equal it."""
        inputs = self.inputs
        # Strata whose rows share their unknowns count as one.
        kinds: dict[bytes, int] = {}
        rows = np.array([kinds.setdefault(row.tobytes(), len(kinds)) for row in cells])
        shares = np.bincount(rows, inputs.shares.ravel())[rows]
        totals = shares * inputs.between.sum(axis=1)[inputs.group]
        most = ceilings(inputs.between, totals.reshape(inputs.shares.shape))
        block = inputs.between[np.ix_(inputs.group, inputs.group)]
        return divide(most, block * np.outer(shares, shares))

    def set_values(self, ratio: Array | None, others: Mapping[cp.Variable, Array]) -> None:
        """Let every expression's `.value` show this point."""
        self.ratio.save_value(ratio)
        for variable, value in others.items():
            variable.save_value(value)

    @contextmanager
    def keeping_values(self) -> Iterator[None]:
        """Leave the last solution on show, after work that moves the variable."""
        shown = self.ratio.value
        try:
            yield
        finally:
            self.set_values(shown, {})


def _implied(name: str, problem: Problem) -> Array:
    """A condition's equations that follow from the others. They would only add rounding errors."""
    inputs, (groups, width) = problem.inputs, problem.inputs.shares.shape
    if name == "totals" and "pattern" in problem.names:
        return np.arange(groups) * width + inputs.shares.argmax(axis=1)
    symmetric = {"pattern": [inputs.between], "mixing": [M.contacts for M in inputs.mixing]}
    tables = symmetric.get(name, []) if "reciprocity" in problem.names else []
    return np.flatnonzero(np.concatenate([[], *(np.tri(len(x), k=-1) for x in tables)], axis=None))


def _equates_cells(equations: Equations) -> bool:
    """Whether every equation has the form `a x - a y = 0`."""
    rows, targets, _ = equations
    if targets.any() or (np.diff(rows.indptr) != 2).any():
        return False
    return not rows.data.reshape(-1, 2).sum(axis=1).any()


def _are_disjoint(rows: sparse.csr_array) -> bool:
    return bool(np.bincount(rows.indices, minlength=1).max() <= 1)
