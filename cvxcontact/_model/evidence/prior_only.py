"""`Odds` and a survey's fit act through the prior, so only the objective 'entropy' sees them."""

from __future__ import annotations

from ..._errors import InputError, listing, warn
from ..._matrices.evidence.odds import Odds
from ..inputs import Inputs

_REPAIR = "measure its homophily on the default result, and give that number instead"


def refuse_for(objective: str, inputs: Inputs) -> None:
    """Refuse a named objective that would ignore who meets whom."""
    if objective != "entropy" and (names := _names(inputs)):
        raise InputError(
            f"the objective {objective!r} would ignore the odds or the survey's pattern of "
            f"{listing(names)}, which fix no count of contacts: use 'entropy', or {_REPAIR}"
        )


def warn_for(what: str, inputs: Inputs) -> None:
    """Warn that `what`, such as a bound, runs over every homophily."""
    if names := _names(inputs):
        warn(
            f"the odds or the survey's pattern of {listing(names)} fix no count of contacts, so "
            f"every homophily is open to {what}. To hold it, {_REPAIR}"
        )


def _names(inputs: Inputs) -> list[str]:
    names = []
    for attribute in inputs.attributes:
        estimate = inputs.estimates.get(attribute.name)
        has_pattern = estimate is not None and estimate.ratio is not None
        if isinstance(attribute.homophily, Odds) or (has_pattern and attribute.homophily is None):
            names.append(attribute.name)
    return names
