"""Whom the vaccinated meet at some coverage, and how a goal's slopes pass back to that coverage."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array, divide
from .._errors import SolveError

_TOLERANCE, _MOST_STEPS = 1e-10, 100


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
