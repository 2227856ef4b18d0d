"""A vaccine study in plain NumPy and SciPy, as a script would have it. It judges the package's."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

Array: TypeAlias = NDArray[np.float64]
IMPORTATION = 1e-4


@dataclass
class Study:
    """`rate` is the transmission over the recovery. `split` replaces `like_contacts`."""

    contacts: Array
    people: Array
    rate: float
    efficacy: Array | float = 1.0
    leaky: bool = False
    odds: float | None = None
    susceptibility: Array | float = 1.0
    infectiousness: Array | float = 1.0
    immune: Array | float = 0.0
    split: Callable[[Array], Array] | None = None

    def r(self, coverage: Array) -> float:
        if self.odds is None:
            return float(np.abs(np.linalg.eigvals(self._pooled(coverage))).max())
        spread, exposed, dose = self._by_vaccination(coverage)
        return float(np.abs(np.linalg.eigvals(spread * exposed * dose)).max())

    def r_and_gradient(self, coverage: Array) -> tuple[float, Array]:
        """For a reciprocal matrix without homophily, and an efficacy below 1."""
        root = np.sqrt(self._pooled(coverage))
        values, vectors = np.linalg.eigh(root * root.T)
        slope = -self.efficacy / (1 - self.efficacy * coverage)
        return values[-1], values[-1] * vectors[:, -1] ** 2 * slope

    def count(self, coverage: Array, risk: Array | float = 1.0) -> float:
        """By Newton's method on the final size, from everyone infected."""
        spread, exposed, dose = self._by_vaccination(coverage)
        infected, gap = exposed.copy(), np.ones(1)
        while np.abs(gap).max() > 1e-14:
            escaped = exposed * np.exp(-dose * (spread @ infected + IMPORTATION))
            gap = infected - (exposed - escaped)
            slopes = (dose * escaped)[:, None] * spread
            infected -= np.linalg.solve(np.eye(len(gap)) - slopes, gap)
        parts = np.column_stack([1 - coverage, coverage]).ravel()
        return float(self._twice(risk * self.people) * parts @ infected)

    def _pooled(self, coverage: Array) -> Array:
        columns = self.infectiousness * (1 - self.immune) * (1 - self.efficacy * coverage)
        return self.rate * np.reshape(self.susceptibility, (-1, 1)) * self.contacts * columns

    def _twice(self, by_stratum: Array | float) -> Array:
        return np.repeat(by_stratum * np.ones(len(self.people)), 2)

    def _by_vaccination(self, coverage: Array) -> tuple[Array, Array, Array]:
        """The force per case, the share who can be infected, and the part of the force they get."""
        contacts = (self.split or self.like_contacts)(coverage)
        rows, columns = self._twice(self.susceptibility), self._twice(self.infectiousness)
        whole = np.ones(len(rows))
        unprotected = 1 - self._twice(self.efficacy) * (np.arange(len(rows)) % 2)
        exposed, dose = (whole, unprotected) if self.leaky else (unprotected, whole)
        spread = self.rate * rows[:, None] * contacts * columns
        return spread, exposed * (1 - self._twice(self.immune)), dose

    def like_contacts(self, coverage: Array) -> Array:
        """Each stratum's unvaccinated and then its vaccinated, by proportional fitting."""
        parts = np.column_stack([1 - coverage, coverage]).clip(1e-12)
        if self.odds is None:
            return self.contacts.repeat(2, axis=0).repeat(2, axis=1) * parts.ravel()
        liking, weights = np.array([[self.odds, 1], [1, self.odds]]), parts.copy()
        while True:
            shares = np.einsum("iv,vw,jw->ivjw", weights, liking, weights)
            cells = self.contacts[:, None, :, None] * shares / shares.sum((1, 3), keepdims=True)
            ratio = parts * self.contacts.sum(axis=1)[:, None] / cells.sum((2, 3))
            if np.abs(ratio - 1).max() < 1e-11:
                return (cells / parts[:, :, None, None]).reshape(parts.size, -1)
            weights *= ratio


def slsqp(
    goal: Callable[[Array], float | tuple[float, Array]],
    people: Array,
    doses: float,
    starts: Iterable[Array],
    *,
    uptake: float = 1.0,
    has_gradient: bool = False,
) -> tuple[float, Array]:
    """The best local minimum, and its coverage. The goal should be of about size 1."""
    shares, budget = people / people.sum(), doses / people.sum()
    limit = optimize.LinearConstraint(shares, ub=budget)
    found = []
    for start in starts:
        coverage = optimize.minimize(
            goal,
            start,
            jac=has_gradient or None,
            method="SLSQP",
            bounds=optimize.Bounds(0, uptake),
            constraints=limit,
            options={"maxiter": 1000, "ftol": 1e-7},
        ).x
        coverage *= min(1, budget / (shares @ coverage))
        value = goal(coverage)
        found.append((value[0] if isinstance(value, tuple) else value, coverage))
    return min(found, key=lambda each: each[0])
