"""Who takes a vaccine, how well it works, and when each stratum gets its doses."""

from __future__ import annotations

from .._arrays import Array
from .._errors import held_warnings
from .._ingest.by_stratum import ByStratum, factors_by_stratum, shares_by_stratum
from .._labels.align import Strata
from .risks import for_every_stratum


def uptake_by_stratum(uptake: ByStratum, strata: Strata, people: Array) -> Array:
    """The share of each stratum that is willing to be vaccinated: 1 where none is given."""
    _require_shares(uptake, strata, people, "uptake")
    return factors_by_stratum(uptake, strata, people, "uptake").clip(max=1)


def efficacy_by_stratum(
    efficacy: ByStratum, strata: Strata, people: Array, argument: str = "efficacy"
) -> Array:
    """A vaccine's efficacy, which has no default and so must leave nobody out."""
    _require_shares(efficacy, strata, people, argument)
    return for_every_stratum(efficacy, strata, people, argument).clip(max=1)


def _require_shares(given: ByStratum, strata: Strata, people: Array, argument: str) -> None:
    """Check each number as it was given, since a mean or a product could hide one above 1."""
    with held_warnings():
        shares_by_stratum(given, strata, people, argument)
