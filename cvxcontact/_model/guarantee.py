"""The check that every matrix passes before it is returned."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._arrays import Array
from .._errors import SolveError
from .conditions import CONDITIONS
from .problem import Problem

TOLERANCES = {name: kind.tolerance for name, kind in CONDITIONS.items()} | {"constraints": 1e-7}
SLACK = 5e-8
"""Homophily this close to a feasible value is solved there, which the tolerance allows."""


def checked(
    contacts: Array, problem: Problem, solver: str, violation: float | None = None
) -> dict[str, float]:
    """The residuals of a matrix that passes. `violation` is that of the user's constraints."""
    total = problem.inputs.people[:, None] * contacts
    found = {name: condition.residual(total) for name, condition in problem.conditions.items()}
    if violation is not None:
        found["constraints"] = violation
    enforce(contacts, found, solver)
    return found


def enforce(contacts: Array, residuals: Mapping[str, float], solver: str) -> None:
    """Raise unless the matrix is finite, non-negative and within every tolerance."""
    faults = [
        f"{name} is off by {value:.1e}, more than {TOLERANCES[name]:g}"
        for name, value in residuals.items()
        if not value <= TOLERANCES[name]
    ]
    if not (np.isfinite(contacts).all() and contacts.min() >= 0):
        faults.insert(0, "it has entries that are negative or not finite")
    if faults:
        raise SolveError(
            f"the answer from {solver} failed its check ({'; '.join(faults)}): try another solver"
        )
