"""A prepared call in JAX: Newton's method in a compiled loop, with implicit derivatives.

Only `Stratifier.to_jax` imports this module, since JAX is optional.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_factor, cho_solve
from numpy.typing import ArrayLike

from ..._arrays import Array
from ..._errors import InputError
from ..._matrices.evidence.forms import Form, Odds
from ..._matrices.evidence.knowledge import Activity, Prevalence
from ..._solvers.entropy import small_newton
from ..._solvers.entropy.small_newton import GOAL, GOOD_ENOUGH, Dual, Point, error_at, point_at
from . import formulas
from .arguments import Arguments
from .formulas import Base, Equations, Parameters

_MOST_STEPS = 200
_MOST_WORK = 200_000_000  # cells times values of homophily
_LONG_STEP, _HUGE_STEP = 1e3, 1e7  # past these, second and then first derivatives lose their digits
_RARE = 1e-6  # second derivatives also do so this near a prevalence of 0, or a homophily of 1


class _Progress(NamedTuple):
    point: Point
    error: Array
    last_error: Array
    steps: int


def function_of(base: Base, arguments: Arguments) -> Callable[..., jax.Array]:
    """The function that `Stratifier.to_jax` returns."""
    _require_double_precision()
    compiled = jax.jit(partial(_mean_contacts, arguments), static_argnums=0)

    def mix(
        prevalence: Prevalence | None = None,
        homophily: ArrayLike | Form | Odds | None = None,
        activity: Activity | None = None,
        odds: ArrayLike | Odds | None = None,
    ) -> jax.Array:
        """The mean contacts, strata x strata. All NaN if they cannot be found."""
        _require_double_precision()
        if arguments.needs_correction and not (homophily is None and odds is None):
            raise InputError(
                "this attribute's survey does not know the contact's level, so its pattern is "
                "fitted again for each homophily, which JAX cannot follow: set the homophily on "
                "the attribute before prepare, or call the Stratifier itself"
            )
        equations, parameters = arguments.read(jnp, prevalence, homophily, activity, odds)
        if len(equations) * parameters.prevalence.size**2 > _MOST_WORK:
            raise InputError(
                f"{len(equations):,} values of homophily on {parameters.prevalence.size:,} strata "
                "are too many for JAX: give fewer values, or call the Stratifier itself"
            )
        return compiled(equations, base, parameters)

    return mix


def _require_double_precision() -> None:
    if jax.dtypes.canonicalize_dtype(float) != jnp.float64:
        raise InputError(
            "JAX is in single precision, which cannot hold the conditions to 1e-7: first call "
            "jax.config.update('jax_enable_x64', True), or numpyro.enable_x64()"
        )


def _mean_contacts(
    arguments: Arguments, equations: Equations, base: Base, parameters: Parameters
) -> jax.Array:
    parameters = _guarded_parameters(equations, base, parameters)
    strata = formulas.strata_of(jnp, parameters)
    dual = formulas.dual_of(jnp, base, equations, parameters, strata)
    point = point_at(jnp, dual, _multipliers(dual))
    is_solved = arguments.are_valid(parameters) & (error_at(dual, point) <= GOOD_ENOUGH)
    # As a factor, NaN reaches the derivatives too.
    return jnp.where(is_solved, 1.0, jnp.nan) * formulas.mean_contacts(base, strata, dual, point)


def _guarded_parameters(equations: Equations, base: Base, parameters: Parameters) -> Parameters:
    """The same numbers, with NaN for the derivatives that go wrong where cells are empty.

    Second derivatives cancel to noise there. First ones miss a homophily that has no contacts to
    move at a prevalence of 0, and acts as soon as a level makes some.
    """
    prevalence, activity, homophily, _ = parameters
    strata = formulas.strata_of(jnp, parameters)
    free = formulas.dual_of(jnp, base, equations, parameters, strata).free
    is_idle = ~free[prevalence.size :].all()
    return parameters._replace(
        prevalence=_guarded(prevalence, is_idle & (prevalence == 0), prevalence < _RARE),
        activity=_guarded(activity, is_idle & (activity == 0), activity < _RARE),
        homophily=_guarded(homophily, False, abs(homophily) > 1 - _RARE),
    )


@jax.custom_jvp
def _guarded(values: Array, no_first: Array | bool, no_second: Array) -> Array:
    """The values, with NaN for their first and their second derivatives at some places."""
    return values


@_guarded.defjvp
def _guarded_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    return _guarded(*primals), tangents[0] * _one_or_nan(*primals)


def _one_or_nan(values: Array, is_nan: Array | bool, slope_is_nan: Array | bool) -> Array:
    """A factor for a derivative in `values`: 1 or NaN, and with a slope of 0 or NaN."""
    zero = values - jax.lax.stop_gradient(values)
    one = 1 + 0 * jnp.sqrt(jnp.where(slope_is_nan, zero, 1.0))  # a root is infinitely steep at 0
    return cast(Array, jnp.where(is_nan, jnp.nan, one))


@jax.custom_jvp
def _multipliers(dual: Dual) -> Array:
    """Where Newton's method ends, whether it has converged or not."""

    def goes_on(progress: _Progress) -> Array:
        stalled = (progress.error < GOOD_ENOUGH) & (progress.error > 0.9 * progress.last_error)
        return (progress.error > GOAL) & ~stalled & (progress.steps < _MOST_STEPS)

    def advance(progress: _Progress) -> _Progress:
        point = progress.point
        step = small_newton.damped(jnp, dual, _stepper(dual, point)(point.gaps))
        point = point_at(jnp, dual, point.multipliers + step)
        return _Progress(point, error_at(dual, point), progress.error, progress.steps + 1)

    start = point_at(jnp, dual, dual.start)
    error = error_at(dual, start)
    first = _Progress(start, error, last_error=error + jnp.inf, steps=0)
    return jax.lax.while_loop(goes_on, advance, first).point.multipliers


@_multipliers.defjvp
def _multipliers_jvp(primals: tuple[Dual], tangents: tuple[Dual]) -> tuple[Array, Array]:
    """The implicit function theorem: the multipliers move so as to close the gaps that open."""
    multipliers = _multipliers(*primals)

    def gaps(dual: Dual) -> tuple[Array, Point]:
        point = point_at(jnp, dual, multipliers)
        return point.gaps, point

    _, opened, point = jax.jvp(gaps, primals, tangents, has_aux=True)
    step = _stepper(primals[0], point)
    length = _longest_step(primals[0], step)
    guard = _one_or_nan(multipliers, length > _HUGE_STEP, length > _LONG_STEP)
    return multipliers, step(opened) * guard


def _longest_step(dual: Dual, step: Callable[[Array], Array]) -> Array | float:
    """How far the multipliers move with the sums: about 1 over the distance to the range's end."""
    if not len(dual.counted):
        return 0.0
    if len(dual.counted) == 1:
        change = dual.targets * jnp.cos(jnp.arange(len(dual.targets)))  # in no special direction
    else:  # several values can determine each other, so only a change that is possible will do
        change = point_at(jnp, dual, dual.start).gaps
    return abs(step(change)).max()


def _stepper(dual: Dual, point: Point) -> Callable[[Array], Array]:
    """From gaps in the sums to the change in the multipliers that closes them, to first order."""
    factor = cho_factor(small_newton.hessian_at(jnp, dual, point), lower=True)
    return lambda gaps: cast(Array, cho_solve(factor, gaps))  # the formulas take either kind
