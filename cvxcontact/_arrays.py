"""Turning arguments into checked numbers."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ._errors import InputError

Array: TypeAlias = NDArray[Any]
# A type checker takes a list of rows, some of whole numbers and some not, for a list of objects.
Rows: TypeAlias = ArrayLike | Sequence[object]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def as_floats(values: object, argument: str) -> Array:
    """A fresh float array. Missing values become NaN."""
    try:
        if hasattr(values, "isna") and hasattr(values, "astype"):
            values = values.astype(float)  # pandas has missing values of its own
        if np.iscomplexobj(cast(ArrayLike, values)):
            raise TypeError("they are complex")
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        _refuse_traced(values)
        raise InputError(
            f"{argument} must hold only numbers, in rows of equal length ({error})"
        ) from None


def require_non_negative(
    values: Array, argument: str, place: Callable[..., str], *, positive: bool = False
) -> None:
    """Refuse NaN, infinite and negative entries. `place` names an entry from its indices."""
    bad = ~np.isfinite(values) | (values <= 0 if positive else values < 0)
    if bad.any():
        first = tuple(int(i) for i in np.argwhere(bad)[0])
        value = "missing (NaN)" if np.isnan(values[first]) else f"{values[first]:g}"
        others = f", and {bad.sum() - 1} more entries are invalid" if bad.sum() > 1 else ""
        need = "above 0" if positive else "of 0 or more"
        raise InputError(
            argument + place(*first) + f" is {value}{others}: give a finite number {need}"
        )


def plain_scalar(value: object) -> object:
    """A NumPy or JAX scalar, or an array without axes, as Python's own. Anything else as it is."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        _refuse_traced(value)
        return value.item()
    return value


def _refuse_traced(value: object) -> None:
    """As a plain number, a value that JAX traces would lose its derivative without a word."""
    jax = sys.modules.get("jax")
    if jax is not None and isinstance(value, jax.core.Tracer):
        raise InputError(
            "a value that JAX is tracing can go only to the function of prepare(...).to_jax(), and "
            "only as a bare number or array: write odds=k for Odds(k), and homophily=values for "
            "ByGroup, ByLevel or ByPair"
        ) from None


def as_number(value: object, argument: str, *, positive: bool = False) -> float:
    """One finite number that is not negative."""
    number = plain_scalar(value)
    if isinstance(number, bool) or not isinstance(number, Real):
        raise InputError(f"{argument} must be a number, not {value!r}")
    require_non_negative(np.array([float(number)]), argument, lambda _: "", positive=positive)
    return float(number)


def _whole_number(value: object) -> int | None:
    """The integer that 3, 3.0 or a scalar of another package stands for."""
    number = plain_scalar(value)
    if isinstance(number, bool):
        return None
    if isinstance(number, Integral) or (isinstance(number, float) and number.is_integer()):
        return int(number)
    return None


def as_count(value: object, argument: str) -> int:
    """One whole number of 1 or more."""
    count = _whole_number(value)
    if count is None or count < 1:
        raise InputError(f"{argument} must be a whole number of 1 or more, not {value!r}")
    return count


def divide(top: ArrayLike, bottom: ArrayLike, empty: float = 0.0) -> Array:
    """`top / bottom`, and `empty` where `bottom` is zero."""
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), empty)
    return np.divide(top, bottom, out=out, where=np.asarray(bottom) != 0)


def frozen(values: Array) -> Array:
    """The same array, made read-only."""
    values.flags.writeable = False
    return values


def apportion(weights: Array, total: int) -> Array:
    """Whole numbers that sum to `total`, in the ratio of `weights` (largest remainders)."""
    exact = weights / weights.sum() * total
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts


def indicator(codes: Array, kinds: int, counted: Array | bool = True) -> sparse.csr_array:
    """Kinds x items: 1 where the item is of that kind. Items outside `counted` are of none."""
    items = np.flatnonzero((codes >= 0) & counted)
    return sparse.csr_array((np.ones(len(items)), (codes[items], items)), (kinds, len(codes)))


def generator(seed: Seed) -> np.random.Generator:
    """The argument `seed`."""
    whole = _whole_number(seed)
    try:
        return np.random.default_rng(seed if whole is None else whole)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of 0 or more, not {seed!r}") from None


def checked_level(level: float) -> float:
    """The share that an interval is to hold."""
    if not 0 < as_number(level, "level") <= 1:
        raise InputError(f"level is {level!r}, but must lie between 0 and 1, such as 0.9")
    return float(level)
