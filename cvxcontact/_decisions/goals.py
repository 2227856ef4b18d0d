"""What a campaign minimises, as a function of coverage that also gives its gradient."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._arrays import Array, divide
from .._errors import SolveError
from .._progress import tick
from .._solvers.plans.knapsack import Smooth
from .._solvers.plans.perron import Perron, perron
from .mixing import LikeMixing, Mixed, RandomMixing, Slopes
from .problem import Programme

IMPORTATION = 1e-4
"""The force of infection from outside, over a whole outbreak. Without it a count has a kink at
R = 1, and no slope below that."""

BLURS = (3e-2, 3e-3, 3e-4)
"""Shares of random mixing that round off the kink of R, where groups that hardly meet tie."""


class Outbreak(NamedTuple):
    """One matrix, disease and vaccine, by stratum.

    Without a vaccine, the next-generation matrix is `rows * contacts * columns`.
    """

    contacts: Array
    people: Array
    rows: Array
    columns: Array
    not_immune: Array
    efficacy: Array
    leaky: bool
    odds: float | None

    def next_generation(self) -> Array:
        return self.rows[:, None] * self.contacts * self.columns

    def blurred(self, share: float) -> Outbreak:
        """With a share of the contacts made at random."""
        totals = self.contacts.sum(axis=1)
        at_random = np.outer(totals, divide(self.people * totals, self.people @ totals))
        return self._replace(contacts=(1 - share) * self.contacts + share * at_random)

    def mixing(self) -> RandomMixing | LikeMixing:
        if self.odds is None:
            return RandomMixing(self.contacts)
        return LikeMixing(self.contacts, self.odds)


def mean_goal(outbreaks: Sequence[Outbreak], risk: Array | None, programme: Programme) -> Smooth:
    """The mean count, or without a risk the mean R, in the shares of the cohorts reached."""
    goals = [Reproduction(each) if risk is None else Count(each, risk) for each in outbreaks]

    def mean(reached: Array) -> tuple[float, Array]:
        tick()
        coverage = programme.coverage(reached)
        values, gradients = zip(*(goal(coverage) for goal in goals), strict=True)
        return sum(values) / len(goals), programme.by_cohort(np.mean(gradients, axis=0))

    return mean


class Reproduction:
    """R, which is the same for a leaky and an all-or-nothing vaccine."""

    def __init__(self, outbreak: Outbreak) -> None:
        self._outbreak, self._mixing = outbreak, outbreak.mixing()
        self._last: Perron | None = None

    def __call__(self, coverage: Array) -> tuple[float, Array]:
        outbreak, mixed = self._outbreak, self._mixing.at(coverage)
        rows, columns = outbreak.rows[mixed.stratum], outbreak.columns[mixed.stratum]
        efficacy = outbreak.efficacy[mixed.stratum]
        spreading = columns * (1 - efficacy * mixed.vaccinated).clip(0)
        self._last = value, left, right = perron(
            rows[:, None] * mixed.contacts * spreading, self._last
        )
        by_vaccinated = -((left * rows) @ mixed.contacts) * columns * efficacy * right
        slopes = Slopes(left * rows, spreading * right, np.zeros(len(rows)), by_vaccinated)
        return value, self._mixing.gradient(slopes)


class Count:
    """The people whom the outbreak infects, each weighted by a risk."""

    def __init__(self, outbreak: Outbreak, risk: Array) -> None:
        self._outbreak, self._mixing = outbreak, outbreak.mixing()
        self._counted = risk * outbreak.people * outbreak.not_immune
        self._force: Array | None = None

    def __call__(self, coverage: Array) -> tuple[float, Array]:
        outbreak, mixed = self._outbreak, self._mixing.at(coverage)
        rows, columns = outbreak.rows[mixed.stratum], outbreak.columns[mixed.stratum]
        spread = rows[:, None] * mixed.contacts * columns
        force, factors, pivots = self._final_force(mixed, spread)
        infected, by_force, protected = self._infected(mixed, force)
        counted = self._counted[mixed.stratum]
        # What a little more force on each row adds to the count, with all the cases that follow.
        left = lapack.dgetrs(factors, pivots, counted * mixed.part * by_force)[0]
        by_vaccinated = -(counted * mixed.part + left @ spread) * protected
        slopes = Slopes(left * rows, columns * infected, counted * infected, by_vaccinated)
        return float((counted * mixed.part) @ infected), self._mixing.gradient(slopes)

    def attack_rates(self) -> Array:
        """Without a vaccine."""
        outbreak = self._outbreak
        mixed = RandomMixing(outbreak.contacts).at(np.zeros(len(outbreak.people)))
        force, _, _ = self._final_force(mixed, outbreak.next_generation())
        return outbreak.not_immune * self._infected(mixed, force)[0]

    def _infected(self, mixed: Mixed, force: Array) -> tuple[Array, Array, Array]:
        """The share that a force infects, its slope, and how much lower the vaccinated's is."""
        unprotected = 1 - self._outbreak.efficacy[mixed.stratum]
        exposed, dose = (1, unprotected) if self._outbreak.leaky else (unprotected, 1)
        without = -np.expm1(-(force + IMPORTATION))
        with_vaccine = -np.expm1(-dose * (force + IMPORTATION))
        slope = (1 - mixed.vaccinated) * (1 - without)
        slope += mixed.vaccinated * unprotected * (1 - with_vaccine)
        protected = without - exposed * with_vaccine
        return without - mixed.vaccinated * protected, slope, protected

    def _final_force(self, mixed: Mixed, spread: Array) -> tuple[Array, Array, Array]:
        """The force over the whole outbreak, and the LU factors of its transposed Jacobian.

        The equation is concave, with one root that is not negative. Newton's method falls to that
        from the greatest force. From the last call's force it is there sooner, or turns negative.
        """
        greatest = spread.sum(axis=1)
        force = greatest if self._force is None else self._force
        for step in range(200):
            for _ in range(2):
                force = spread @ self._infected(mixed, force)[0]
            infected, slope, _ = self._infected(mixed, force)
            jacobian = spread * -slope
            jacobian.flat[:: len(force) + 1] += 1
            factors, pivots, _ = lapack.dgetrf(jacobian.T, overwrite_a=True)
            move = lapack.dgetrs(factors, pivots, spread @ infected - force, trans=1)[0]
            force = force + move
            if not force.min() > -1e-12 or step == 20:
                force = greatest
            elif np.abs(move).max() <= 1e-6 * force.max():
                self._force = force
                return force, factors, pivots
        raise SolveError("the final size of a plan did not converge: try another transmission")
