"""The least-squares problem of a fit: from activities and R to the gaps in the attack rates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from ..._arrays import Array, divide
from ..._errors import InfeasibleError, InputError, SolveError, listing, located
from ..._labels.align import Strata
from ..._matrices.matrix import from_parts
from ..._model.prepared.stratifier import Stratifier
from ..._progress import tick
from ..threshold import final_size, reproduction_number
from .outcomes import Outcomes, log_hazard

_STEP = 1e-6  # of a finite difference
_FARTHEST = 16.0  # the bound on every unknown, which are all logarithms
_MOST_TRIALS = 60
_POWERS = (0, 0.5, 1, 2)  # of the hazard ratios, which are tried in turn as the first activities
_EXACT = 0.01  # the gap in log hazard up to which a rate without sampling error is explained
_UNLIKELY = 0.01  # the chance below which sampling error does not explain the gaps


class Optimum(NamedTuple):
    """The best unknowns, with the gaps there and their derivatives."""

    unknowns: Array
    gaps: Array
    slopes: Array
    converged: bool

    def explains(self, outcomes: Outcomes) -> bool:
        """Whether the gaps are negligible, or else pass a chi-squared test."""
        errors = outcomes.errors()
        if np.abs(self.gaps[: len(errors)] * errors).max() <= _EXACT:
            return True
        if outcomes.tested is None:
            return False
        freedom = max(len(self.gaps) - len(self.unknowns), 1)
        return bool(scipy.special.chdtrc(freedom, self.gaps @ self.gaps) >= _UNLIKELY)

    def is_identified(self) -> bool:
        """Whether every change in the unknowns changes some gap."""
        rank = np.linalg.matrix_rank(self.slopes, tol=1e-5 * np.abs(self.slopes).max())
        return bool(rank == len(self.unknowns))

    def error_factors(self) -> Array:
        """`F`, where `F @ F.T` is the covariance of the unknowns, by the curvature here."""
        _, sizes, directions = np.linalg.svd(self.slopes, full_matrices=False)
        return directions.T / np.maximum(sizes, 1e-6)


class Search:
    """The unknowns are `log(R - 1)`, so that an epidemic always starts, and then log activities.

    R counts immunity. There is an activity for each level in each *band* of groups: all groups
    are one band, or each row of the rates is one. A band's first fitted level has activity 1.
    `disease` has the keywords of `final_size`, by stratum.
    """

    def __init__(
        self,
        mix: Stratifier,
        strata: Strata,
        outcomes: Outcomes,
        disease: Mapping[str, Array],
        *,
        by_row: bool,
        prior_sd: float | None,
    ) -> None:
        self._mix, self._strata, self._outcomes = mix, strata, outcomes
        self._disease, self._prior_sd = disease, prior_sd
        self._in_band = outcomes.in_row if by_row else np.ones((len(outcomes.people), 1))
        self.is_fitted = self._in_band.T @ outcomes.people > 0
        has_rate = outcomes.is_known if by_row else outcomes.is_known.any(axis=0, keepdims=True)
        lacking = self.is_fitted & ~has_rate
        if prior_sd is None and lacking.any():
            names = outcomes.names(lacking) if by_row else outcomes.levels[lacking[0]]
            raise InputError(
                f"attack_rates has no rate for {listing(names)}, so nothing tells its activity: "
                "add one, or give tested and prior_sd"
            )
        is_after_first = self.is_fitted.cumsum(axis=1) > 1
        self.is_unknown = self.is_fitted & is_after_first

    def by_band(self, unknowns: Array) -> Array:
        """Bands x levels, from a number for each unknown. It is 0 where there is no unknown."""
        table = np.zeros(self.is_unknown.shape)
        table[self.is_unknown] = unknowns[1:]
        return table

    def log_activity(self, unknowns: Array) -> Array:
        """Groups x levels."""
        return self._in_band @ self.by_band(unknowns)

    def epidemic(self, unknowns: Array) -> tuple[Array, float]:
        """The attack rates by (row, level), and R0."""
        tick()
        contacts = self._mix(activity=np.exp(self.log_activity(unknowns)))
        matrix = from_parts(contacts, self._outcomes.people.flatten(), self._strata)
        at_one = reproduction_number(matrix, 1, 1, **self._disease)
        if not at_one:
            raise InputError("nobody can be infected: check susceptibility, infectiousness, immune")
        transmission = (1 + np.exp(unknowns[0])) / at_one
        infected = final_size(matrix, transmission, 1, **self._disease).to_numpy()
        if self._disease["immune"].any():
            at_one = reproduction_number(matrix, 1, 1, **{**self._disease, "immune": None})
        return self._outcomes.pooled(infected), float(transmission * at_one)

    def gaps(self, unknowns: Array) -> Array:
        """The gaps in log hazard, and from the prior, in standard errors. NaN if out of reach."""
        outcomes = self._outcomes
        try:
            rates = self.epidemic(unknowns)[0][outcomes.is_known]
        except (InfeasibleError, SolveError):
            rates = np.full(outcomes.is_known.sum(), np.nan)
        gaps = (log_hazard(rates) - log_hazard(outcomes.inner_rates())) / outcomes.errors()
        if self._prior_sd is None:
            return gaps
        logs = self.by_band(unknowns)
        logs -= divide(logs.sum(axis=1), self.is_fitted.sum(axis=1))[:, None]
        return np.concatenate([gaps, logs[self.is_fitted] / self._prior_sd])

    def minimise(self) -> Optimum:
        """The best unknowns. Raises if the homophily is out of reach at every start."""
        slopes = partial(_differences, self.gaps)
        result = scipy.optimize.least_squares(
            self.gaps, self._start(), slopes, (-_FARTHEST, _FARTHEST), max_nfev=_MOST_TRIALS
        )
        return Optimum(result.x, result.fun, result.jac, converged=result.status > 0)

    def _start(self) -> Array:
        """Equal activities or, if the homophily is out of reach there, some like the hazards."""
        rate = self._outcomes.inner_rates().mean()
        log_excess = np.log(-np.log1p(-rate) / rate - 1)  # in one group, R = -log(1 - rate) / rate
        log_ratios = self._log_hazard_ratios()
        refusals = []
        for power in _POWERS:
            start = np.append(log_excess, power * log_ratios)
            try:
                self.epidemic(start)
            except InfeasibleError as refusal:
                refusals.append(refusal)
            else:
                return start
        with located("with equal activity, and with activity that follows the rates"):
            raise refusals[0]

    def _log_hazard_ratios(self) -> Array:
        """For each unknown activity, its observed log hazard less that of its band's first level.

        In a single group at h = 0, that is the fit itself. It is 0 where a rate is lacking.
        """
        logs = self._outcomes.log_hazards()
        if len(logs) != len(self.is_fitted):  # one band of all rows
            logs = divide(np.nansum(logs, axis=0), np.isfinite(logs).sum(axis=0), np.nan)[None]
        first = np.take_along_axis(logs, self.is_fitted.argmax(axis=1)[:, None], axis=1)
        return np.nan_to_num(logs - first)[self.is_unknown].clip(-_FARTHEST / 2, _FARTHEST / 2)

    def log_r0_slopes(self, unknowns: Array) -> Array:
        """The derivatives of `log R0`. Without immunity, it depends on the first unknown alone."""
        if self._disease["immune"].any():
            return _differences(self._log_r0, unknowns)[0]
        return np.eye(len(unknowns))[0] / (1 + np.exp(-unknowns[0]))

    def _log_r0(self, unknowns: Array) -> Array:
        try:
            return np.log([self.epidemic(unknowns)[1]])
        except (InfeasibleError, SolveError):
            return np.array([np.nan])


def _differences(function: Callable[[Array], Array], unknowns: Array) -> Array:
    """A function's derivatives, taken backwards where a step forwards is out of reach (NaN)."""
    here, columns = function(unknowns), []
    for step in _STEP * np.eye(len(unknowns)):
        change = function(unknowns + step) - here
        if np.isnan(change).any():
            change = here - function(unknowns - step)
        columns.append(np.nan_to_num(change) / _STEP)
    return np.column_stack(columns)
