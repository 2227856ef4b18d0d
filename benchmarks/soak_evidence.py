"""The soak of each kind of evidence, and of ensembles, factors, prepared calls and the range of R.

Evidence is taken from a matrix that meets it, so every case is feasible. That matrix has a random
activity and homophily, and the countries' own extremes. NumPy checks each answer.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import cvxcontact as cc

from . import independent


@dataclass(frozen=True)
class Case:
    """Inputs, and the `source` matrix that was made from them."""

    base: cc.ContactMatrix
    shares: NDArray
    activity: NDArray
    homophily: float
    odds: float
    source: cc.ContactMatrix

    def attribute(self, **evidence: Any) -> cc.Attribute:
        """The attribute, knowing only this."""
        return cc.Attribute("kind", self.shares, **evidence)

    def active(self, **evidence: Any) -> cc.Attribute:
        """The attribute, knowing this and its activity."""
        return self.attribute(activity=self.activity, **evidence)

    @property
    def mixing(self) -> cc.ContactMatrix:
        return self.source.collapse("age")

    @property
    def stated(self) -> cc.Attribute:
        return self.active(homophily=self.homophily)


def _reported(case: Case) -> list[cc.ContactMatrix]:
    table = case.source.to_numpy().reshape(case.shares.shape * 2).sum(axis=3)
    return [cc.stratify(case.base, case.attribute(homophily=case.homophily, reported=table))]


def _draws(case: Case) -> list[cc.ContactMatrix]:
    """Activity is left open, unless this homophily is then out of reach."""
    attribute = case.attribute(homophily=case.homophily)
    low, high = cc.homophily_range(case.base, attribute)
    if not low <= case.homophily <= high:
        attribute = case.stated
    return list(cc.sample(case.base, attribute, draws=5, vary_base=False, seed=0))


def _uncertain_draws(case: Case, **doubt: Any) -> list[cc.ContactMatrix]:
    return list(
        cc.sample(
            case.base, case.attribute(mixing=case.mixing, **doubt), draws=5, vary_base=False, seed=0
        )
    )


def _ends_of_r(case: Case) -> list[cc.ContactMatrix]:
    ends = cc.Model(case.base, case.stated).reproduction_range(1, 1, starts=1)
    return [ends.least_matrix, ends.found_matrix]


def _prepared(case: Case, **homophily: float) -> list[cc.ContactMatrix]:
    """A call that follows one with other values, whose multipliers it may start from."""
    mix = cc.prepare(case.base, case.active(homophily=0))
    mix(prevalence=case.shares[::-1], odds=1 / case.odds)
    return [cc.ContactMatrix(mix(**homophily), case.source.population, mix.strata)]


def _solved(case: Case, **evidence: Any) -> list[cc.ContactMatrix]:
    return [cc.stratify(case.base, case.active(**evidence))]


def _factored(case: Case, **evidence: Any) -> list[cc.ContactMatrix]:
    return [cc.stratify_factored(case.base, case.active(**evidence)).to_matrix()]


class Kind(NamedTuple):
    """How results are made, and what they must share with the source beside the base's sums."""

    results: Callable[[Case], list[cc.ContactMatrix]]
    keeps: tuple[str, ...]


_BY_H, _BY_MIXING = ("totals", "homophily"), ("totals", "mixing")
KINDS = {
    "mixing": Kind(lambda case: _solved(case, mixing=case.mixing), _BY_MIXING),
    "borrowed mixing": Kind(
        lambda case: _solved(case, mixing=case.mixing, borrowed=True), _BY_MIXING
    ),
    "reported": Kind(_reported, ("reported", "homophily")),
    "like": Kind(lambda case: _solved(case, homophily=case.homophily, like=case.source), _BY_H),
    "odds": Kind(lambda case: _solved(case, homophily=cc.Odds(case.odds)), ("totals",)),
    "draws": Kind(_draws, ("homophily",)),
    "borrowed draws": Kind(lambda case: _uncertain_draws(case, borrowed=True), ()),
    "sampled draws": Kind(lambda case: _uncertain_draws(case, participants=500), ()),
    "factored, one h": Kind(lambda case: _factored(case, homophily=case.homophily), _BY_H),
    "factored, mixing": Kind(lambda case: _factored(case, mixing=case.mixing), _BY_MIXING),
    "prepared, one h": Kind(lambda case: _prepared(case, homophily=case.homophily), _BY_H),
    "prepared, odds": Kind(lambda case: _prepared(case, odds=case.odds), ("totals",)),
    "range of R": Kind(_ends_of_r, _BY_H),
}


def outcome(
    kind: str, base: cc.ContactMatrix, shares: NDArray, seed: int | Sequence[int]
) -> tuple[str, str]:
    """'ok', 'wrong' or 'failed', and the details."""
    warnings.simplefilter("ignore", cc.ContactWarning)
    try:
        case = _case(base, shares, np.random.default_rng(seed))
        results = KINDS[kind].results(case)
    except cc.ContactError as error:
        return "failed", str(error)
    for result in results:
        residuals = _residuals(result, case, KINDS[kind].keeps)
        if independent.faults(residuals):
            return "wrong", str(residuals)
    return "ok", ""


def _case(base: cc.ContactMatrix, shares: NDArray, rng: np.random.Generator) -> Case:
    activity = np.exp(0.3 * rng.standard_normal(len(shares[0])))
    attribute = cc.Attribute("kind", shares, activity=activity)
    homophily = 0.95 * rng.uniform(*cc.homophily_range(base, attribute))
    source = cc.stratify(base, attribute.with_homophily(homophily))
    return Case(base, shares, activity, homophily, rng.lognormal(0, 3), source)


def _residuals(result: cc.ContactMatrix, case: Case, keeps: Sequence[str]) -> dict[str, float]:
    """The conditions under the result's own activity, and its gaps from the source."""
    cube, wanted, base = _cube(result), _cube(case.source), case.base
    made = cube.sum(axis=(2, 3))
    active = np.where(made.any(axis=1, keepdims=True), made, case.shares)
    active = active / active.sum(axis=1, keepdims=True)
    people = (base.population.to_numpy()[:, None] * active).reshape(-1, 1)
    means = cube.reshape(len(people), -1) / np.where(people > 0, people, 1)
    residuals = independent.residuals(
        means, base.to_numpy(), base.population, active, case.homophily
    )
    if "homophily" not in keeps:
        del residuals["homophily"]
    if "mixing" in keeps:
        residuals["homophily"] = _gap(cube.sum(axis=(0, 2)), wanted.sum(axis=(0, 2)))
    if "reported" in keeps:
        residuals["totals"] = _gap(cube.sum(axis=3), wanted.sum(axis=3))
    if "totals" in keeps:
        residuals["totals"] = _gap(made[..., None], wanted.sum(axis=(2, 3))[..., None])
    return residuals


def _cube(matrix: cc.ContactMatrix) -> NDArray:
    total = matrix.population.to_numpy()[:, None] * matrix.to_numpy()
    return total.reshape([len(matrix.strata.unique(axis)) for axis in matrix.axes] * 2)


def _gap(reached: NDArray, wanted: NDArray) -> float:
    sizes = np.maximum(wanted.sum(axis=-1, keepdims=True), 1e-300)
    return float((np.abs(reached - wanted) / sizes).max())
