"""The least-squares problem of a fit: from activities and R to the gaps in the attack rates."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import scipy

from ..._arrays import Array, divide
from ..._errors import InfeasibleError, InputError, SolveError, listing, located
from ..._labels.align import Strata
from ..._matrices.matrix import from_parts
from ..._model.prepared.stratifier import Stratifier
from ..._progress import tick
from ..threshold import final_size, reproduction_number
from .outcomes import Outcomes

_STEP = 1e-6  # of a finite difference
_FARTHEST = 16.0  # the bound on every unknown, which are all logarithms
_TRIALS = 60  # at most
_POWERS = (0, 0.5, 1, 2)  # of the hazard ratios, which are tried in turn as the first activities
_EXACT = 0.01  # the gap in log hazard up to which a rate without sampling error is explained
_UNLIKELY = 0.01  # the chance below which sampling error does not explain the gaps


class Search:
    """A fit. Raises if the homophily is out of reach at every start.

    The unknowns are `log(R - 1)`, so that an epidemic always starts, and then log activities.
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
        self.in_band = outcomes.in_row if by_row else np.ones((len(outcomes.people), 1))
        self.is_fitted = self.in_band.T @ outcomes.people > 0
        has_rate = outcomes.is_known if by_row else outcomes.is_known.any(axis=0, keepdims=True)
        lacking = self.is_fitted & ~has_rate
        if prior_sd is None and lacking.any():
            names = outcomes.names(lacking) if by_row else outcomes.levels[lacking[0]]
            raise InputError(
                f"attack_rates has no rate for {listing(names)}, so nothing tells its activity: "
                "add one, or give tested and prior_sd"
            )
        self._is_unknown = self.is_fitted & (self.is_fitted.cumsum(axis=1) > 1)
        bounds = -_FARTHEST, _FARTHEST
        best = scipy.optimize.least_squares(
            lambda x: self._measured(x)[1:], self._start(), self._derived, bounds, max_nfev=_TRIALS
        )
        self.gaps, self.converged = best.fun, best.status > 0
        self.log_activity = self._by_band(best.x)
        self.rates, self.r0 = self._epidemic(best.x)

    def explains(self) -> bool:
        """Whether the gaps are negligible, or else pass a chi-squared test."""
        errors = self._outcomes.errors
        if np.abs(self.gaps[: len(errors)] * errors).max() <= _EXACT:
            return True
        freedom = max(len(self.gaps) - self._slopes.shape[1], 1)
        chance = scipy.special.chdtrc(freedom, self.gaps @ self.gaps)
        return self._outcomes.tested is not None and bool(chance >= _UNLIKELY)

    def is_identified(self) -> bool:
        """Whether every change in the unknowns changes some gap."""
        rank = np.linalg.matrix_rank(self._slopes, tol=1e-5 * np.abs(self._slopes).max())
        return bool(rank == self._slopes.shape[1])

    def errors(self) -> tuple[Array, float]:
        """Some independent errors of `log_activity`, and the standard error of `log R0`."""
        _, sizes, directions = np.linalg.svd(self._slopes, full_matrices=False)
        errors = directions / np.maximum(sizes, 1e-6)[:, None]
        r0_error = np.linalg.norm(errors @ self._r0_slopes)
        return np.array([*map(self._by_band, errors)]), float(r0_error)

    def _by_band(self, unknowns: Array) -> Array:
        """Bands x levels, from a number for each unknown. It is 0 where there is no unknown."""
        table = np.zeros(self._is_unknown.shape)
        table[self._is_unknown] = unknowns[1:]
        return table

    def _epidemic(self, unknowns: Array) -> tuple[Array, float]:
        """The attack rates by (row, level), and R0."""
        tick()
        people, in_row = self._outcomes.people, self._outcomes.in_row
        contacts = self._mix(activity=np.exp(self.in_band @ self._by_band(unknowns)))
        matrix = from_parts(contacts, people.flatten(), self._strata)
        at_one = reproduction_number(matrix, 1, 1, **self._disease)
        if not at_one:
            raise InputError("nobody can be infected: check susceptibility, infectiousness, immune")
        transmission = (1 + np.exp(unknowns[0])) / at_one
        shares = final_size(matrix, transmission, 1, **self._disease).to_numpy()
        if self._disease["immune"].any():
            at_one = reproduction_number(matrix, 1, 1, **{**self._disease, "immune": None})
        infected = people * shares.reshape(people.shape)
        return divide(in_row.T @ infected, in_row.T @ people, np.nan), float(transmission * at_one)

    def _measured(self, unknowns: Array) -> Array:
        """`log R0`, and then the gaps in log hazard and from the prior, in standard errors."""
        outcomes = self._outcomes
        try:
            rates, r0 = self._epidemic(unknowns)
        except (InfeasibleError, SolveError):
            rates, r0 = outcomes.rates * np.nan, np.nan
        gaps = _log_hazard(rates[outcomes.is_known]) - _log_hazard(outcomes.inner)
        logs = self._by_band(unknowns)
        logs -= divide(logs.sum(axis=1), self.is_fitted.sum(axis=1))[:, None]
        from_prior = logs[self.is_fitted] / self._prior_sd if self._prior_sd else []
        return np.concatenate([[np.log(r0)], gaps / outcomes.errors, from_prior])

    def _derived(self, unknowns: Array) -> Array:
        """The gaps' derivatives, taken backwards where a step forwards is out of reach (NaN).

        They are kept, since the last that the search asks for are those at its optimum.
        """
        here, columns = self._measured(unknowns), []
        for step in _STEP * np.eye(len(unknowns)):
            change = self._measured(unknowns + step) - here
            if np.isnan(change).any():
                change = here - self._measured(unknowns - step)
            columns.append(np.nan_to_num(change) / _STEP)
        slopes = np.column_stack(columns)
        self._r0_slopes, self._slopes = slopes[0], slopes[1:]
        return self._slopes

    def _start(self) -> Array:
        """Equal activities or, if the homophily is out of reach there, some like the hazards.

        In a single group at h = 0, the ratios of the hazards are the fit itself.
        """
        outcomes, rate = self._outcomes, self._outcomes.inner.mean()
        log_excess = np.log(-np.log1p(-rate) / rate - 1)  # in one group, R = -log(1 - rate) / rate
        logs = outcomes.rates.copy()
        logs[outcomes.is_known] = _log_hazard(outcomes.inner)
        if len(logs) != len(self.is_fitted):  # one band of all rows
            logs = divide(np.nansum(logs, axis=0), outcomes.is_known.sum(axis=0), np.nan)[None]
        logs -= np.take_along_axis(logs, self.is_fitted.argmax(axis=1)[:, None], axis=1)
        log_ratios = np.nan_to_num(logs)[self._is_unknown].clip(-_FARTHEST / 2, _FARTHEST / 2)
        starts = [np.append(log_excess, power * log_ratios) for power in _POWERS]
        start = next((x for x in starts if np.isfinite(self._measured(x)[0])), None)
        if start is None:
            with located("with equal activity, and with activity that follows the rates"):
                self._epidemic(start := starts[0])  # raises the cause
        return start


def _log_hazard(rates: Array) -> Array:
    """The logarithm of the cumulative hazard that infects these shares."""
    return np.log(-np.log1p(-rates.clip(1e-12, 1 - 1e-12)))
