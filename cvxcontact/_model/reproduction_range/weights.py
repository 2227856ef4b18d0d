"""From a user's rates and factors to the weight of each stratum in R."""

from __future__ import annotations

from ..._arrays import Array, as_number, divide
from ..._ingest.by_stratum import ByStratum, factors_by_stratum, shares_by_stratum
from .. import limits
from ..inputs import Inputs


def weights_of(
    inputs: Inputs,
    transmission: float,
    recovery: float,
    *,
    susceptibility: ByStratum | None,
    infectiousness: ByStratum | None,
    immune: ByStratum | None,
) -> Array:
    """`c`: the infections for each contact of a stratum, over its people."""
    limits.check(inputs.size, limits.REPRODUCTION)
    strata, people = inputs.strata, inputs.people
    rate = as_number(transmission, "transmission") / as_number(recovery, "recovery", positive=True)
    catching = factors_by_stratum(susceptibility, strata, people, "susceptibility")
    passing_on = factors_by_stratum(infectiousness, strata, people, "infectiousness")
    at_risk = 1 - shares_by_stratum(immune, strata, people, "immune")
    return divide(rate * catching * passing_on * at_risk, people)
