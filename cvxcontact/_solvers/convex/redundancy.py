"""The coefficients of CVXPY equations, and finding those of a user's that add nothing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from ..._arrays import Array
from ..._lazy import cp
from .equations import Equations, RowSpace, scaled
from .magnitudes import Normalised
from .program import Program

_MOST_ENTRIES = 20_000_000  # of the dense matrix that is factorised


def coefficients(constraints: Sequence[cp.Constraint], variable: cp.Variable) -> Equations:
    """Linear equations in a square variable, with entries and equations in row-major order."""
    flat = cp.Variable(variable.size)
    matrix = {id(variable): cp.reshape(flat, variable.shape, order="C")}
    gaps = [cp.vec(constraint.expr.tree_copy(matrix), order="C") for constraint in constraints]
    problem = cp.Problem(cp.Minimize(0), [cp.Zero(cp.hstack(gaps))])
    data = problem.get_problem_data("CLARABEL", ignore_dpp=True)[0]
    rows = sparse.csr_array(data["A"])
    rows.eliminate_zeros()
    return Equations(rows, data["b"])


def without_repeats(constraints: Sequence[Normalised], program: Program) -> list[Normalised]:
    """The constraints, less the equations that follow from the program's and from each other.

    Such equations seldom agree to the last digit, and an interior-point method then stalls. The
    final check still covers them.
    """
    linear = {
        k: constraint.posed
        for k, constraint in enumerate(constraints)
        if isinstance(constraint.posed, cp.constraints.Equality)
        and [v.id for v in constraint.posed.variables()] == [program.variable.id]
    }
    sizes, shortened = [posed.size for posed in linear.values()], list(constraints)
    if not 0 < sum(sizes) * program.unknowns.spread.shape[1] <= _MOST_ENTRIES:
        return shortened
    is_new = _are_new(coefficients(list(linear.values()), program.variable), program)
    for k, keep in zip(linear, np.split(is_new, np.cumsum(sizes)[:-1]), strict=True):
        if not keep.all():
            shortened[k] = constraints[k].only(keep.reshape(linear[k].shape))
    return shortened


def _are_new(equations: Equations, program: Program) -> Array:
    """A largest set of the equations that are independent, of each other and of the program's."""
    unknowns = program.unknowns
    stretch = scaled(unknowns.spread, columns=unknowns.mean(program.ceiling))
    space = RowSpace(program.equations._replace(rows=program.equations.rows @ stretch))
    columns = equations._replace(rows=equations.rows @ stretch).normalised().rows.toarray().T
    triangle, order = qr(space.remainder(columns), mode="r", pivoting=True)
    rank = np.count_nonzero(np.abs(triangle.diagonal()) > 1e-10)
    return np.isin(np.arange(len(equations.targets)), order[:rank])
