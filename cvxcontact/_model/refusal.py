"""The wording of an `InfeasibleError`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from .._common.errors import InfeasibleError
from .._values.forms import Form
from .demands import Demands, Equation


def range_text(low: float, high: float) -> str:
    """'a and b', rounded inwards, so that either number can be typed back in."""
    for scale in (1e5, 1e8):
        inner = math.ceil(low * scale - 1e-3) / scale, math.floor(high * scale + 1e-3) / scale
        if inner[0] <= inner[1]:
            break
    return f"{inner[0] + 0.0:.8g} and {inner[1] + 0.0:.8g}"


def out_of_reach(equation: Equation, low: float, high: float) -> InfeasibleError:
    """One attribute's one number lies outside its range."""
    return InfeasibleError(
        f"homophily {equation.homophily:.10g} is out of reach for {equation.attribute!r}: with "
        f"this prevalence it must lie between {range_text(low, high)}",
        homophily_range=(low, high),
        conflicts=[str(equation)],
        nearest={equation.attribute: min(max(equation.homophily, low), high)},
    )


def in_conflict(
    conflicts: Sequence[str],
    demands: Demands,
    nearest: Sequence[float] | None,
    reach: tuple[str, float, float] | None = None,
) -> InfeasibleError:
    """Some demands cannot hold. `nearest` has a workable value for each equation, if any does."""
    verb = "cannot hold together" if len(conflicts) > 1 else "cannot hold in any meaningful matrix"
    message = f"{' and '.join(conflicts)} {verb}. "
    values: dict[str, Any] = {}
    if nearest is None:
        message += "No other homophily would help: loosen a constraint"
    else:
        working = demands.with_values(nearest).equations
        changed = [
            str(new)
            for old, new in zip(demands.equations, working, strict=True)
            if abs(old.homophily - new.homophily) > 1e-9
        ]
        message += f"The nearest that works is {' and '.join(changed)}, with the rest unchanged"
        for attribute in demands.attributes:
            own = {e.tally.key: e.homophily for e in working if e.attribute == attribute.name}
            form = attribute.homophily
            if own:
                values[attribute.name] = type(form)(own) if isinstance(form, Form) else own[None]
    if reach is not None:
        message += f". Given the rest, {reach[0]!r} must lie between {range_text(*reach[1:])}"
    return InfeasibleError(
        message, homophily_range=reach and reach[1:], conflicts=conflicts, nearest=values
    )
