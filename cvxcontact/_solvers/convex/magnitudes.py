"""Bringing a user's expressions to a size that solvers can cope with.

A solver's tolerances are absolute, so it takes `1e-9 * x` for 0. An expression's *size* here is how
much it varies when each variable moves by about its own unit. It scales with the expression, so a
multiple of a goal or of a constraint reaches the solver unchanged.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ..._arrays import Array
from ..._lazy import cp
from .equations import Equations, RowSpace, coefficients, scaled
from .program import DualValues, Program, Values

_MOST_ENTRIES = 20_000_000  # of the dense matrix that is factorised


def _is_elementwise(constraint: cp.Constraint) -> bool:
    names = ("Inequality", "Equality", "NonNeg", "NonPos", "Zero")
    return isinstance(constraint, tuple(getattr(cp.constraints, name) for name in names))


def _has_degree_one(atom: cp.Expression) -> bool:
    norms = (cp.abs, cp.norm1, cp.norm_inf, cp.Pnorm, cp.sigma_max, cp.normNuc)
    extremes = (cp.max, cp.min, cp.maximum, cp.minimum, cp.sum_largest, cp.lambda_max)
    return isinstance(atom, (*norms, *extremes, cp.rel_entr, cp.kl_div, cp.atoms.GeoMean))


def _is_quadratic_form(atom: cp.Expression) -> bool:
    return isinstance(atom, cp.quad_over_lin | cp.atoms.QuadForm) and atom.args[1].is_constant()


def size_of(expression: cp.Expression, around: Values | None = None) -> Array:
    """The size of each entry, near some values of the variables: by default all 1."""
    variables, rng = expression.variables(), np.random.default_rng(0)
    saved = [variable.value for variable in variables]
    centres = [(around or {}).get(variable, np.ones(variable.shape)) for variable in variables]

    def value_at(moves: list[Array]) -> Array:
        for variable, centre, move in zip(variables, centres, moves, strict=True):
            moved = np.asarray(centre + move)
            variable.save_value(np.abs(moved) if variable.is_nonneg() else variable.project(moved))
        try:
            values = expression.value
        except (ValueError, np.linalg.LinAlgError):  # outside the domain of an atom
            return np.full(expression.shape, np.nan)
        values = values.toarray() if hasattr(values, "toarray") else np.asarray(values, float)
        return np.where(np.isfinite(values), values, np.nan).reshape(expression.shape)

    size = np.zeros(expression.shape)
    try:
        with np.errstate(all="ignore"):
            for width in (0.1, 1, 30, 1000):  # wider, until flat parts have been left behind
                draws = [[width * rng.uniform(-1, 1, v.shape) for v in variables] for _ in range(2)]
                values = [
                    value_at([s * move for move in moves]) for moves in draws for s in (1, -1)
                ]
                spread = np.fmax.reduce(values) - np.fmin.reduce(values)
                size = np.where(size > 0, size, np.nan_to_num(spread) / width)
                if size.all():
                    break
    finally:
        for variable, value in zip(variables, saved, strict=True):
            variable.save_value(value)
    return np.where(size > 0, size, np.abs(np.nan_to_num(values[0])))


def normalised_goal(
    goal: cp.Expression, around: Values | None = None
) -> tuple[cp.Expression, float]:
    """A goal of size 1, and the factor that restores it."""
    size = float(size_of(goal, around).max()) or 1.0
    return _with_sized_atoms(goal) / size, size


class Normalised(NamedTuple):
    """A constraint as the user wrote it, and as the solver gets it: divided by `size`."""

    written: cp.Constraint
    posed: cp.Constraint
    size: Array

    @classmethod
    def of(cls, constraint: cp.Constraint, around: Values | None = None) -> Normalised:
        size = _constraint_size(constraint, around)
        size = np.where(size > 0, size, 1.0)
        parts = [cp.multiply(1 / size, _with_sized_atoms(part)) for part in _parts(constraint)]
        if isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
            return cls(constraint, type(constraint)(parts[0], cp.Constant(0)), size)
        return cls(constraint, constraint.copy(parts), size)

    def only(self, keep: Array) -> Normalised:
        """An equation with its other entries made `0 == 0`. Their dual values are 0."""
        posed = cp.multiply(keep.astype(float), self.posed.expr) == 0
        return Normalised(self.written, posed, np.where(keep, self.size, np.inf))

    def save_duals(self, values: DualValues | None) -> None:
        """Give the written constraint its `dual_value`, from those of the posed one."""
        for k, dual in enumerate(self.written.dual_variables):
            value = None if values is None else values[k]
            dual.save_value(None if value is None else value / self.size)


def violation(constraint: cp.Constraint) -> float:
    """How far the variables' values break a constraint, relative to its size there or its sides."""
    gap = np.abs(constraint.residual)
    if not gap.any():
        return 0.0
    size = _constraint_size(constraint, {v: v.value for v in constraint.variables()})
    for side in constraint.args:
        values = np.abs(np.nan_to_num(side.value, posinf=0, neginf=0))
        size = np.maximum(size, values if _is_elementwise(constraint) else values.max())
    return float(np.max(gap / np.maximum(size, 1e-300)))


def _parts(constraint: cp.Constraint) -> list[cp.Expression]:
    return [constraint.expr] if _is_elementwise(constraint) else constraint.args


def _constraint_size(constraint: cp.Constraint, around: Values | None) -> Array:
    """A size for each entry, or for a cone one size."""
    sizes = [size_of(part, around) for part in _parts(constraint)]
    return sizes[0] if _is_elementwise(constraint) else np.array(max(map(np.max, sizes)))


def _with_sized_atoms(expression: cp.Expression) -> cp.Expression:
    """The same function, with tiny and huge factors moved out of its homogeneous atoms.

    The solver has a variable for such an atom's value, which a factor outside does not rescale.
    """
    if not isinstance(expression, cp.atoms.atom.Atom) or expression.is_affine():
        return expression
    arguments = [_with_sized_atoms(argument) for argument in expression.args]
    degree, count = 1.0, len(arguments)  # the atom is of this degree in its first `count` arguments
    if isinstance(expression, cp.atoms.Power):
        degree = float(expression.p.value)
        if not 0 <= degree <= 2:
            return _sized_steep_power(expression, arguments[0], degree)
    elif _is_quadratic_form(expression):
        degree, count = 2.0, 1
    elif isinstance(expression, cp.huber):
        degree = 2.0
    elif not _has_degree_one(expression):
        return expression.copy(arguments)
    size = max(float(size_of(a).max()) for a in expression.args[:count] if not a.is_constant())
    if not size or 1e-2 < size < 1e3:
        return expression.copy(arguments)
    arguments[:count] = [argument / size for argument in arguments[:count]]
    if isinstance(expression, cp.huber):  # its threshold scales with its argument
        return size**degree * cp.huber(arguments[0], expression.M.value / size)
    return size**degree * expression.copy(arguments)


def _sized_steep_power(power: cp.Expression, base: cp.Expression, degree: float) -> cp.Expression:
    """A negative or a high power, with each entry of its base brought to about 1."""
    sizes = size_of(cp.multiply(cp.Variable(), base))  # this varies as much as the base is large
    sizes = np.where(sizes > 0, sizes, 1.0)
    return cp.multiply(sizes**degree, power.copy([cp.multiply(1 / sizes, base)]))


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
    equations = coefficients(list(linear.values()), program.variable)
    if equations.rows.shape != (sum(sizes), program.variable.size):
        return shortened  # CVXPY has added unknowns or equations, as it does for `cumsum`
    is_new = _are_new(equations, program)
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
