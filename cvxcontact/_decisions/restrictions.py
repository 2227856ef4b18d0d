"""`Restrictions`: which contacts to give up."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from .. import _display as display
from .._arrays import Array, as_number
from .._epidemics.threshold import reproduction_number
from .._errors import InputError, SolveError, each_warning_once, unknown
from .._ingest.by_stratum import ByStratum
from .._labels.labels import refuse_repeats
from .._lazy import cp
from .._matrices.matrix import ContactMatrix, parts_of
from .._matrices.settings import Settings
from .._progress import working
from .._solvers.convex.call import NoPointError
from .check import require_none
from .constraints import TOLERANCE, Constraints, out_of_reach, solve
from .inputs import Disease, check_size
from .plan import Account, figure, proof_of
from .problem import reproduction_of, restriction_conditions

_MOST_CUTS = 40
_AGREEMENT = 2e-9
_ROOM = 3e-8  # below the target, for the solver's errors
_SPAN = 100  # from the least cost to the cap
_FREE = 1e-6  # of the greatest cost: a free setting keeps the contacts that it need not give up


@dataclass(frozen=True, eq=False, repr=False)
class RestrictionPlan:
    """Which contacts to give up, checked. Made by `Restrictions.solve`.

    Attributes
    ----------
    kept : Series
        The share of each setting's contacts that remains.
    value : float
        The sum of `cost * (1 - kept)`.
    floor : float
        A cost that no plan gets below.
    matrix : ContactMatrix
        The contacts that remain, in all settings together.
    """

    kept: pd.Series
    value: float
    floor: float
    matrix: ContactMatrix
    _account: Account

    def __repr__(self) -> str:
        return display.as_text(self._account.text(), self.kept.to_frame())

    def _repr_html_(self) -> str:
        return display.as_html(self._account.text(), self.kept.to_frame())


class Restrictions:
    """All the ways to give up contacts by setting, as a CVXPY model.

    Parameters
    ----------
    settings : Settings or dict
        A `ContactMatrix` for each setting. Each is balanced first.
    transmission, recovery, susceptibility, infectiousness, immune
        As for `reproduction_number`.

    Examples
    --------
    >>> home, work = (cc.ContactMatrix([[n]], [1000]) for n in (3, 5))
    >>> limits = cc.Restrictions({"home": home, "work": work}, 0.05, 0.2)
    >>> limits.solve({"work": 1}).kept.round(3).to_dict()
    {'home': 1.0, 'work': 0.2}
    """

    def __init__(
        self,
        settings: Mapping[str, ContactMatrix],
        transmission: float,
        recovery: float,
        *,
        susceptibility: ByStratum | None = None,
        infectiousness: ByStratum | None = None,
        immune: ByStratum | None = None,
    ) -> None:
        settings = Settings(settings)
        _, self._people, strata = parts_of(next(iter(settings.values())))
        check_size(len(self._people))
        self._settings = settings.balanced()
        self._transmission = as_number(transmission, "transmission")
        self._disease = Disease(
            strata, self._people, recovery, susceptibility, infectiousness, immune
        )

    @cached_property
    def kept(self) -> cp.Expression:
        """The share of each setting's contacts that remains, as a CVXPY expression.

        It is in the order of the settings, and takes their names too, as in `kept["school"]`.
        """
        from .by_setting import BySetting  # imports CVXPY, which is slow

        return BySetting(list(self._settings), "kept")

    def solve(
        self,
        costs: Mapping[str, float] | pd.Series,
        *,
        target: float = 1,
        constraints: Iterable[cp.Constraint] = (),
    ) -> RestrictionPlan:
        """The least sum of `cost * (1 - kept)` with which R is at most the target.

        Parameters
        ----------
        costs : dict or Series
            What it costs to give up all of a setting's contacts, in any unit. A setting that is
            not named stays whole, and one at 0 is free to give up.
        target : float
        constraints : list of CVXPY constraints
            Your own convex constraints, built from `kept`.

        Raises
        ------
        InfeasibleError
            If the constraints conflict, or the target is out of reach. Its `nearest` has the
            shares 'kept' that miss them least, or the lowest 'target' that works.
        """
        prices, target = self._checked_costs(costs), as_number(target, "target", positive=True)
        example = "restrictions.kept, as in restrictions.kept['school'] >= 0.5"
        users = Constraints(constraints, self.kept, "Restrictions", example)
        with each_warning_once(), working("Finding a plan"):
            shares, floor = self._solved(prices, target, users)
            kept = pd.Series(shares, prices.index, name="kept")
            matrix = self._settings.total(kept)
            r = reproduction_number(matrix, self._transmission, **vars(self._disease))
        broken = users.broken_by(shares) + ["the target"] * (not r <= target * (1 + TOLERANCE))
        require_none([f"it breaks {each}" for each in broken])
        self.kept.value = shares
        users.hand_back(shares)
        value = float(prices.fillna(0) @ (1 - kept))
        floor = min(floor, value)
        account = Account(
            "the cheapest restrictions",
            f"a cost of {figure(value)} leaves R at {figure(r)}",
            proof_of(value, floor, "costs under {}"),
            list(self._assumptions(prices, users)),
        )
        return RestrictionPlan(kept, value, floor, matrix, account)

    def _checked_costs(self, costs: Mapping[str, float] | pd.Series) -> pd.Series:
        """NaN for a setting that stays whole."""
        prices = pd.Series(np.nan, pd.Index(self._settings, name="setting"))
        if not isinstance(costs, Mapping | pd.Series):
            example = {prices.index[-1]: 1}
            raise InputError(f"costs must map settings to numbers, as in {example}")
        refuse_repeats(costs.keys(), "in costs, the setting")
        for name, cost in costs.items():
            if name not in self._settings:
                raise unknown("setting", name, self._settings)
            prices[name] = as_number(cost, f"the cost of {name!r}")
        return prices

    def _solved(self, prices: pd.Series, target: float, users: Constraints) -> tuple[Array, float]:
        rows, columns = self._disease.factors(self._transmission, self._people)
        roots = np.sqrt([rows[:, None] * m.to_numpy() * columns for m in self._settings.values()])
        has_cost = prices.notna().to_numpy()
        conditions = restriction_conditions(users.variable, has_cost)
        cuts = _Cuts(roots * roots.transpose(0, 2, 1), users.variable, conditions + users.posed)
        try:
            least = cuts.least_r()
        except NoPointError:
            users.refuse(conditions, prices.index, "that a setting with no cost stays whole")
        if least > target * (1 + 1e-8):
            repair = "give more settings a cost"
            raise out_of_reach("no restrictions bring", target, least, repair, users)
        return cuts.cheapest(prices.fillna(0).to_numpy(), target, least)

    def _assumptions(self, prices: pd.Series, users: Constraints) -> Iterator[str]:
        yield "that a setting gives up the same share of everyone's contacts, with none moved"
        costs = ", ".join(f"{cost:g} for {name}" for name, cost in prices.dropna().items())
        yield f"costs in proportion to the share given up: {costs or 'none'}"
        yield from self._disease.assumptions([self._transmission], self._people)
        if users:
            yield str(users)

    def __repr__(self) -> str:
        return f"Restrictions on contacts in the settings {', '.join(map(str, self._settings))}"


class _Cuts:
    """Problems in R, which is the largest eigenvalue of the `symmetric` settings, summed as `kept`.

    Within a few directions R can only be smaller, so a small semidefinite program gives a floor.
    The eigenvector of its answer is the next direction, until the two values of R agree.
    """

    def __init__(self, symmetric: Array, kept: cp.Variable, allowed: list[cp.Constraint]) -> None:
        self._symmetric, self._kept, self._allowed = symmetric, kept, allowed
        self._directions = self._largest(np.ones(len(symmetric)))[1]

    def least_r(self) -> float:
        return self._solved(lambda r: cp.Problem(cp.Minimize(r), self._allowed))[1]

    def cheapest(self, costs: Array, target: float, least_r: float) -> tuple[Array, float]:
        """The shares to keep, and a floor for their cost.

        A huge cost, which says "never", would drown the others. So costs are capped at first. If
        the plan gives up none of the capped settings, it is the cheapest at the true costs too.
        """
        cap = _SPAN * costs[costs > 0].min(initial=np.inf)
        kept, floor = self._cheapest(costs.clip(max=cap), target, least_r)
        if (kept[costs > cap] < 1).any():
            return self._cheapest(costs, target, least_r)
        return kept, floor

    def _cheapest(self, costs: Array, target: float, least_r: float) -> tuple[Array, float]:
        unit = costs.max() or 1.0
        weights = np.where(costs > 0, costs / unit, _FREE)
        goal = cp.Minimize(weights @ (1 - self._kept))
        aim = max(target * (1 - _ROOM), least_r * (1 + _AGREEMENT))
        problem, _ = self._solved(lambda r: cp.Problem(goal, [r <= aim, *self._allowed]))
        # The least cost is convex in the target, so the dual value bounds what the room has cost.
        floor = problem.value - problem.constraints[0].dual_value * max(target - aim, 0)
        floor -= _FREE * (costs == 0).sum() + 1e-8
        kept = self._kept.value
        kept = np.select([kept < _ROOM, kept > 1 - _ROOM], [0, 1], kept)
        return kept, max(float(floor * unit), 0.0)

    def _solved(self, pose: Callable[[cp.Expression], cp.Problem]) -> tuple[cp.Problem, float]:
        """A problem in R, solved, and the R of its answer."""
        for _ in range(_MOST_CUTS):
            within = self._directions.T @ self._symmetric @ self._directions
            reproduction = reproduction_of(self._kept, within)
            solve(problem := pose(reproduction))
            value, vector = self._largest(self._kept.value)
            if value <= reproduction.value * (1 + _AGREEMENT) + 1e-12:
                return problem, max(value, 0)
            self._directions = np.linalg.qr(np.hstack([self._directions, vector]))[0]
        raise SolveError("the restrictions did not converge: merge some settings")

    def _largest(self, kept: Array) -> tuple[float, Array]:
        """The largest eigenvalue, and its vector as a column."""
        matrix = np.tensordot(kept, self._symmetric, 1)
        values, vectors = scipy.linalg.eigh(matrix, subset_by_index=[len(matrix) - 1] * 2)
        return float(values[0]), vectors
