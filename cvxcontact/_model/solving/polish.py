"""Removing a solver's last errors in the conditions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import divide
from ..._solvers.convex.program import Point
from ..._solvers.entropy import newton
from .feasible_set import FeasibleSet


def repaired(feasible: FeasibleSet, point: Point) -> Point:
    """The point after the least relative change that meets the conditions exactly.

    It is left as it is if that change would be large, or would break the user's constraints.
    """
    if not feasible.program.feasible_start:
        return point
    expected, means = feasible.inputs.proportionate, feasible.inputs.proportionate_means
    # Aim at the origin's own sums, which are within tolerance and known to be feasible.
    system = feasible.problem.system.met_by(expected * feasible.origin)
    for floor in (0, 1e-9, 1e-6):
        prior = expected * (point.ratio + floor * (feasible.origin - point.ratio))
        contacts = newton.project(system, prior, max_iterations=60).contacts
        if contacts is None:
            continue
        candidate = replace(point, ratio=divide(contacts, expected))
        moved = (means * np.abs(candidate.ratio - point.ratio)).max()
        if moved <= 1e-4 * means.sum(axis=1).max() and feasible.violation(candidate) < 1e-8:
            return candidate
    return point
