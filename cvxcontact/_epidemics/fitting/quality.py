"""How far to trust a fit: whether it explains the rates, and the spread of its unknowns."""

from __future__ import annotations

import numpy as np
import scipy

from ..._arrays import Array
from ..._errors import warn
from .outcomes import Outcomes
from .search import Optimum, Search

_EXACT = 0.01  # the gap in log hazard up to which a rate without sampling error is explained
_UNLIKELY = 0.01  # the chance below which sampling error does not explain the gaps


def is_explained(best: Optimum, outcomes: Outcomes) -> bool:
    """Whether the gaps are negligible, or else pass a chi-squared test."""
    errors = outcomes.errors()
    if np.abs(best.gaps[: len(errors)] * errors).max() <= _EXACT:
        return True
    if outcomes.tested is None:
        return False
    freedom = max(len(best.gaps) - len(best.unknowns), 1)
    return bool(scipy.special.chdtrc(freedom, best.gaps @ best.gaps) >= _UNLIKELY)


def warn_of_doubts(best: Optimum, outcomes: Outcomes, rates: Array, by: str) -> None:
    """Say if the fitted `rates` miss the outcomes, or if other activities would do as well."""
    if not is_explained(best, outcomes):
        warn(_unexplained(best, outcomes, rates, by))
    elif not best.converged:
        warn("the search for the activity stopped early: compare .fitted with .observed")
    elif not _is_identified(best):
        warn(
            "other activities explain these attack rates equally well, as when two levels never "
            "share a group: give tested and prior_sd to choose among them"
        )


def interval_factors(search: Search, best: Optimum, level: float) -> tuple[Array, float]:
    """The factors from each activity, and from R0, to the ends of its interval.

    The intervals are normal in the logarithms, with the curvature at the optimum.
    """
    _, sizes, directions = np.linalg.svd(best.slopes, full_matrices=False)
    root = directions.T / np.maximum(sizes, 1e-6)  # the covariance is root @ root.T
    errors = search.by_band(np.linalg.norm(root, axis=1)).ravel()
    r0_error = np.linalg.norm(search.log_r0_slopes(best.unknowns) @ root)
    quantile = scipy.special.ndtri((1 + level) / 2)
    with np.errstate(over="ignore", invalid="ignore"):  # an interval may have no upper end
        factors = np.where(errors > 0, np.exp(quantile * errors), 1.0)
        return factors, float(np.exp(quantile * r0_error))


def _is_identified(best: Optimum) -> bool:
    """Whether every change in the unknowns changes some gap."""
    rank = np.linalg.matrix_rank(best.slopes, tol=1e-5 * np.abs(best.slopes).max())
    return bool(rank == len(best.unknowns))


def _unexplained(best: Optimum, outcomes: Outcomes, rates: Array, by: str) -> str:
    misses = np.zeros(rates.shape)
    misses[outcomes.is_known] = np.abs(best.gaps[: outcomes.is_known.sum()])
    worst = misses == misses.max()
    advice = "check the homophily, susceptibility and immune"
    if outcomes.rows is not None:
        advice += (
            ". Activity cannot move contacts between groups, but susceptibility by group can make "
            "up for that"
        )
        if by != "stratum":
            advice += ", and by='stratum' frees it within each"
    if outcomes.tested is None:
        advice += ". If the rates are from a sample, give tested"
    return (
        f"no activity explains these attack rates: the best fit has {rates[worst][0]:.3g} for "
        f"{outcomes.names(worst)[0]!r}, where {outcomes.rates[worst][0]:.3g} was observed. "
        f"Compare .fitted with .observed, and {advice}"
    )
