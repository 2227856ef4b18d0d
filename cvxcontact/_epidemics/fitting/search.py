"""The least-squares problem of a fit: the observed rates, and the activities and R nearest them."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress, product

import numpy as np
import pandas as pd
import scipy
from scipy import sparse

from ..._arrays import Array, as_floats, as_number, divide, plain_scalar
from ..._errors import InfeasibleError, InputError, SolveError, listing, located, warn
from ..._ingest.arguments import without_totals
from ..._ingest.by_stratum import ByStratum, selections
from ..._labels.align import Strata
from ..._labels.labels import from_mapping, is_labelled, make_index, order_of
from ..._matrices.matrix import ContactMatrix, from_parts, parts_of
from ..._model.prepared.stratifier import Stratifier
from ..._progress import tick
from ..threshold import final_size, reproduction_number

_LEAST = 1e-6  # how near to 0 or 1 an exact rate may be, for a finite hazard
_STEP = 1e-6  # of a finite difference
_FARTHEST = 16.0  # the bound on every unknown, which are all logarithms
_TRIALS = 60  # at most
_POWERS = (0, 0.5, 1, 2)  # of the hazard ratios, which are tried in turn as the first activities
_EXACT = 0.01  # the gap in log hazard up to which a rate without sampling error is explained
_UNLIKELY = 0.01  # the chance below which sampling error does not explain the gaps


class Outcomes:
    """The rates of `fit_activity`, by (row, level). A row is some of the base's groups, or all.

    `rows` is None if the rates are by level alone. A rate is NaN if it is unknown, or about nobody.
    `people` is groups x levels.
    """

    def __init__(
        self,
        attack_rates: ByStratum,
        tested: ByStratum | None,
        base: ContactMatrix,
        levels: pd.Index,
        people: Array,
    ) -> None:
        self.levels, self.people = levels, people
        rates, self.rows = _table(attack_rates, base, levels, "attack_rates")
        self.in_row = np.ones((len(people), 1)) if self.rows is None else _in_rows(self.rows, base)
        """Groups x rows: the part of each group that a row holds."""
        if (outside := (rates < 0) | (rates > 1)).any():
            hint = ": if these are percent, divide them by 100" if np.nanmax(rates) > 1 else ""
            raise InputError(
                f"attack_rates is {rates[outside][0]:g} for {self.names(outside)[0]!r}, but must "
                f"lie between 0 and 1{hint}"
            )
        heads = np.where(np.isnan(rates), 0, self.in_row.T @ people)
        counts = heads if tested is None else self._counts(tested, base, heads)
        self.is_known = (heads > 0) & (counts > 0)
        self.rates = np.where(self.is_known, rates, np.nan)
        if not (self.rates > 0).any():
            raise InputError("attack_rates has no rate above 0: a fit needs an epidemic")
        if tested is None and (extreme := np.isin(self.rates, [0, 1])).any():
            warn(
                f"attack_rates is exactly 0 or 1 for {listing(self.names(extreme))}, which asks "
                "for an activity of 0 or without bound. If the rates are from a sample, give tested"
            )
        known, counts = rates[self.is_known], counts[self.is_known]
        self.tested = None if tested is None else float(counts.sum())
        half = 0 if tested is None else np.minimum(0.5 / counts, 0.5)
        inner = np.select([known == 0, known == 1], [half, 1 - half], known)
        self.inner = inner = inner.clip(_LEAST, 1 - _LEAST)
        """The known rates. With `tested`, one of exactly 0 or 1 moves inwards by half a person."""
        binomial = np.sqrt(inner / (1 - inner) / counts) / -np.log1p(-inner)
        self.errors = np.ones(len(inner)) if tested is None else binomial
        """The standard error of each known log hazard, or else 1."""

    def names(self, where: Array) -> list[object]:
        """The labels of some entries."""
        levels = self.levels.tolist()
        labels = levels if self.rows is None else product(self.rows.tolist(), levels)
        return list(compress(labels, where.ravel()))

    def labelled(
        self, values: Array, name: str, *, by_row: bool = True
    ) -> pd.Series | pd.DataFrame:
        """A table like the rates, or else a Series by level from a single row of all groups."""
        if self.rows is None or not by_row:
            return pd.Series(values[0], self.levels.copy(), name=name)
        return pd.DataFrame(values, self.rows.copy(), self.levels.copy())

    def _counts(self, tested: ByStratum, base: ContactMatrix, heads: Array) -> Array:
        """The people behind each rate. A total is shared out in the ratio of the head counts."""
        if np.isscalar(plain_scalar(tested)):
            counts = as_number(tested, "tested") * divide(heads, heads.sum())
        else:
            counts, rows = _table(tested, base, self.levels, "tested")
            if rows is None:
                counts = counts * divide(heads, heads.sum(axis=0))
            elif self.rows is None:
                counts = np.nansum(counts, axis=0, keepdims=True)
            else:
                counts = counts[order_of(rows, self.rows, "tested", "group")]
        invalid = (heads > 0) & ~(np.isfinite(counts) & (counts >= 0))
        if invalid.any():
            raise InputError(
                f"tested is {counts[invalid][0]:g} for {self.names(invalid)[0]!r}: give the "
                "number of people behind each rate"
            )
        if (total := np.nansum(counts)) < 2:
            raise InputError(
                f"tested comes to {total:g} in all: give the number of people behind each rate, "
                "and not their share"
            )
        return counts


def _table(
    values: ByStratum, base: ContactMatrix, levels: pd.Index, argument: str
) -> tuple[Array, pd.Index | None]:
    """Rows x levels, and the labels of the rows. Values by level alone have one row, and none."""
    if isinstance(values, Mapping) and list(values) == [levels.name]:
        values = values[levels.name]
    known = pd.Index([*levels, *base.strata.get_level_values(0)], dtype=object)
    data = from_mapping(without_totals(values, argument, counts=argument == "tested", known=known))
    if isinstance(data, pd.Series) and data.index.nlevels > 1:
        index = make_index(data.index, argument)
        axis = index.names.index(levels.name) if levels.name in index.names else -1
        table = pd.Series(as_floats(data, argument), index).unstack(axis)
        data = table.reindex(index.droplevel(axis).unique())
    numbers = as_floats(data, argument)
    labels = data.columns if isinstance(data, pd.DataFrame) else getattr(data, "index", None)
    if numbers.ndim in (1, 2) and labels is not None and is_labelled(labels):
        numbers = numbers.take(order_of(labels, levels, argument, "level"), axis=-1)
    groups = base.strata
    if numbers.shape == (len(levels),):
        return numbers[None], None
    if numbers.shape[1:] == (len(levels),) and is_labelled(data):
        return numbers, make_index(data.index, argument)
    if numbers.shape == (len(groups), len(levels)):
        return numbers, groups
    raise InputError(
        f"{argument} has shape {numbers.shape}: give one number for each of the levels "
        f"{listing(levels)}, or a groups x levels table"
    )


def _in_rows(rows: pd.Index, base: ContactMatrix) -> Array:
    """Groups x rows. The rows are labels of the base, or other age bands."""
    _, heads, groups = parts_of(base)
    in_row = np.zeros((len(heads), len(rows)))
    positions = pd.Series(np.arange(len(rows)), rows)
    for parts, selected in selections(positions, groups, heads, "attack_rates"):
        in_row[:, selected.astype(int)] = sparse.csr_array(parts).toarray()
    return in_row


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
        from_prior = logs[self.is_fitted] / self._prior_sd if self._prior_sd else np.empty(0)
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
