"""What a campaign minimises, as a function of coverage that also gives its gradient.

A mixing gives the contacts at some coverage, and passes a goal's slopes back to that coverage.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._arrays import Array, divide
from .._errors import SolveError
from .._progress import tick
from .._solvers.plans import Perron, Smooth, perron
from .problem import Programme

IMPORTATION = 1e-4
"""The force of infection from outside, over a whole outbreak. Without it a count has a kink at
R = 1, and no slope below that."""

BLURS = (3e-2, 3e-3, 3e-4)
"""Shares of random mixing that round off the kink of R, where groups that hardly meet tie."""

_TOLERANCE, _MOST_STEPS = 1e-10, 100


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


class Mixed(NamedTuple):
    """Mean contacts between rows of people. A row is a whole stratum, or a part of one."""

    contacts: Array
    stratum: Array
    part: Array  # of its stratum's people
    vaccinated: Array  # the share of the row


class Slopes(NamedTuple):
    """A goal's derivatives in the fields of `Mixed`. That in a cell is `left[a] * right[b]`."""

    left: Array
    right: Array
    part: Array
    vaccinated: Array


class RandomMixing:
    """People meet whatever their vaccination, so a stratum can stay one row."""

    def __init__(self, contacts: Array) -> None:
        self._contacts = contacts

    def at(self, coverage: Array) -> Mixed:
        return Mixed(self._contacts, np.arange(len(coverage)), np.ones(len(coverage)), coverage)

    def gradient(self, slopes: Slopes) -> Array:
        return slopes.vaccinated


class _Ends(NamedTuple):
    """Arrays by level and stratum, with the unvaccinated first."""

    weights: Array  # p: they sum to 1 in each stratum
    liking: Array  # B p: what a level makes of a stratum's weights
    norms: Array  # Z = p' B p, by pair of strata
    reach: Array  # h: a level makes the share p h of its stratum's contacts


class LikeMixing:
    """The entropy solution under `Odds(k)`, for a reciprocal matrix and two levels.

    The levels `v` and `w` get the share `p_iv B_vw p_jw / Z_ij` of the contacts between the strata
    `i` and `j`, where `B` is `k` between like people and otherwise 1. Newton's method finds the
    weights `p` at which each level makes its own share of its stratum's contacts. Unlike those of
    the general solver, these formulas keep their derivatives at a coverage of 0 or 1.
    """

    def __init__(self, contacts: Array, odds: float) -> None:
        size, totals = len(contacts), contacts.sum(axis=1, keepdims=True)
        self._contacts, self._odds = contacts, odds
        self._factors = np.array([[odds, 1], [1, odds]])
        self._whom = np.where(totals > 0, divide(contacts, totals), np.eye(size))
        self._shift = np.zeros(size)  # from the log odds of coverage to those of the weights

    def at(self, coverage: Array) -> Mixed:
        """The rows of the unvaccinated, and then those of the vaccinated."""
        parts, size = np.array([1 - coverage, coverage]).clip(0, 1), len(coverage)
        self._ends = weights, _, norms, reach = self._solved(parts)
        by_levels = (self._factors[..., None] * weights)[:, None] / reach[..., None, None]
        contacts = (by_levels * (self._contacts / norms)[:, None]).reshape(2 * size, -1)
        return Mixed(contacts, np.tile(np.arange(size), 2), parts.ravel(), np.repeat([0, 1], size))

    def gradient(self, slopes: Slopes) -> Array:
        """At the coverage of the last call of `at`, for one more solve with Newton's matrix."""
        weights, liking, norms, reach = self._ends
        left, right, by_part = (each.reshape(2, -1) for each in slopes[:3])
        contacts, whom = self._contacts / norms, self._whom / norms
        met = self._factors @ (weights * right)
        by_sum = left / reach
        by_reach = -by_sum * (met @ contacts.T) / reach
        by_norms = -((by_sum.T @ met) * contacts + (by_reach.T @ liking) * whom) / norms
        by_weights = (self._factors @ by_sum @ contacts) * right + self._factors @ by_reach @ whom
        by_weights += liking @ (by_norms + by_norms.T)
        own, others = self._jacobian(self._ends)
        transposed = np.diag(own) + others.T * weights.prod(axis=0)
        return np.linalg.solve(transposed, by_weights[1] - by_weights[0]) + by_part[1] - by_part[0]

    def _solved(self, parts: Array) -> _Ends:
        ends, gaps = self._ends_at(parts, self._shift)
        for _ in range(_MOST_STEPS):
            if np.abs(gaps).max() < _TOLERANCE:
                return ends
            own, others = self._jacobian(ends)
            jacobian = np.diag(own) + others * ends.weights.prod(axis=0)
            step = np.linalg.solve(jacobian, gaps * ends.reach.prod(axis=0))
            longest = np.abs(step).max()
            self._shift += step * min(1, max(np.log1p(longest), 1) / longest)
            ends, gaps = self._ends_at(parts, self._shift)
        raise SolveError(f"no matrix was found for odds of {self._odds:g}: give odds nearer to 1")

    def _ends_at(self, parts: Array, shift: Array) -> tuple[_Ends, Array]:
        """The weights at a shift, and the log odds that the vaccinated lack in each stratum."""
        weights = parts * np.exp([-shift / 2, shift / 2])
        weights /= weights.sum(axis=0)
        liking = self._factors @ weights
        norms = weights.T @ liking
        reach = liking @ (self._whom / norms).T
        return _Ends(weights, liking, norms, reach), np.log(reach[0] / reach[1]) - shift

    def _jacobian(self, ends: _Ends) -> tuple[Array, Array]:
        """Coverage moves by `own * dp + p (1 - p) * (others @ dp)` with the vaccinated's weight."""
        curved = self._whom / ends.norms**2
        return curved @ ends.liking.prod(axis=0), (self._odds**2 - 1) * curved
