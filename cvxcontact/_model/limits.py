"""The most strata that each way of solving takes. docs/performance.md has the cost at each."""

from __future__ import annotations

from typing import NamedTuple

from .._errors import InputError
from .._repairs import repair


class Limit(NamedTuple):
    strata: int
    method: str
    advice: str


MERGE_AGES = "merge age bands with " + repair("regroup")
_SMALLER = MERGE_AGES + ", merge levels, or leave out an attribute"
FACTORED = Limit(5_000_000, "stratify_factored", _SMALLER)
NEWTON = Limit(
    4096,
    "a full matrix",
    _SMALLER + "; or for one attribute with many levels use " + repair("stratify_factored"),
)
SIMPLEX = Limit(1024, "the simplex method", _SMALLER)
REPRODUCTION = Limit(200, "reproduction_range", "sample gives an interval for more; or " + _SMALLER)
CVXPY = Limit(
    512,
    "a solve through CVXPY",
    f"plain 'entropy' with no solver named takes up to {NEWTON.strata:,}; or " + _SMALLER,
)


def check(strata: int, limit: Limit) -> None:
    """Refuse a problem that is too large, before anything of its size is allocated."""
    if strata > limit.strata:
        raise InputError(
            f"{strata:,} strata are more than the {limit.strata:,} that {limit.method} takes: "
            + limit.advice
        )
