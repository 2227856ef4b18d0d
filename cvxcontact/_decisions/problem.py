"""The two problems, in CVXPY.

A campaign minimises R or a count, and neither is convex in `coverage`. So search.py follows the
gradient, and projects each step onto these conditions and the user's constraints. R is convex in
the contacts that restrictions keep, and restrictions.py solves that problem as it stands.
"""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from .._lazy import cp


class Programme:
    """Whom a campaign can reach. It cannot tell the strata of one cohort apart.

    `people` are each stratum's share of everyone, and `sizes` the share of each cohort's willing.
    """

    def __init__(self, people: Array, uptake: Array, cohort: Array) -> None:
        self.people, self.uptake, self.cohort = people / people.sum(), uptake, cohort
        self.sizes = self.by_cohort(self.people).clip(1e-14)

    def coverage(self, reached: Array) -> Array:
        """By stratum, from the share of each cohort's willing who get a dose."""
        return self.uptake * reached[self.cohort]

    def by_cohort(self, by_stratum: Array) -> Array:
        """A derivative in coverage, as one in the shares reached."""
        return np.bincount(self.cohort, self.uptake * by_stratum)

    def mean(self, by_stratum: Array) -> Array:
        """A mean over each cohort's willing."""
        return self.by_cohort(self.people * by_stratum) / self.sizes


def campaign_conditions(
    programme: Programme, coverage: cp.Variable, reached: cp.Variable, doses: cp.Expression
) -> list[cp.Constraint]:
    """Within a cohort the same share of the willing gets a dose. Doses are a share of everyone."""
    return [
        coverage == cp.multiply(programme.uptake, reached[programme.cohort]),
        reached >= 0,
        reached <= 1,
        programme.people @ coverage <= doses,
    ]


def restriction_conditions(kept: cp.Variable, has_cost: Array) -> list[cp.Constraint]:
    """A setting keeps some share of its contacts, and all of them if it has no cost."""
    return [kept >= np.where(has_cost, 0, 1), kept <= 1]


def reproduction_of(kept: cp.Variable, settings: Array) -> cp.Expression:
    """R, from each setting's next-generation matrix in symmetric form."""
    return cp.lambda_max(sum(kept[s] * matrix for s, matrix in enumerate(settings)))
