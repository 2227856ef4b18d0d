"""The arguments of a prepared call, as arrays of fixed shapes, in NumPy or in JAX."""

from __future__ import annotations

from collections.abc import Mapping
from types import ModuleType
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._arrays import Array, as_floats
from ..._errors import InputError, listing, located
from ..._ingest.by_level import read_activity, read_shares
from ..._labels.labels import grouped
from ..._matrices.attribute import tables_of
from ..._matrices.evidence.forms import MOST_ODDS, Form, Homophily, Odds, checked_homophily, tallies
from ..._matrices.evidence.knowledge import Activity, Prevalence
from ..._matrices.matrix import parts_of
from ..._matrices.tally import Overall
from ..homophily import has_pattern
from ..inputs import Inputs
from .formulas import Equations, Parameters

_LABELLED = (Mapping, pd.Series, pd.DataFrame)


class Arguments:
    """Reads a call's arguments, and fills in the attribute's own for those that are left out.

    Shapes are checked here. JAX does not know the values in advance, so `are_valid` tests those.
    """

    def __init__(self, inputs: Inputs) -> None:
        (attribute,) = inputs.attributes
        _, self._heads, self._groups = parts_of(inputs.base)
        self._name, self._levels = attribute.name, tables_of(attribute).levels
        index = self._groups.index
        self._on_first_axis = grouped(index, index.names[:1])[0]
        self._has_contacts = inputs.between.any(axis=1)
        self._has_pattern = has_pattern(attribute)

        self._shape = shape = len(index), len(self._levels)
        self._no_equations = Equations(None, *shape)
        self._one_number = Equations(Overall.of(shape[1]), *shape)
        self._homophily = attribute.homophily
        self._equations_of_forms: dict[tuple[object, ...], Equations] = {}
        if isinstance(self._homophily, Form):
            self._equations_of(self._homophily)  # refuses unknown keys now, and not in a call

        shares = inputs.prevalence
        # Head counts give no shares to a group that has nobody. Any will do there.
        self._prevalence = np.where(shares.any(axis=1, keepdims=True), shares, 1 / shape[1]).T
        # An activity, the attribute's or a call's, multiplies the one that a survey estimated.
        estimate = inputs.estimates.get(self._name)
        self.needs_correction = estimate is not None and estimate.follows_homophily
        self._estimated = np.ones(shape).T if estimate is None else estimate.activity.T
        self._activity = inputs.given_activity.T

    def read(
        self,
        xp: ModuleType,
        prevalence: Prevalence | None,
        homophily: ArrayLike | Form | Odds | None,
        activity: Activity | None,
        odds: ArrayLike | Odds | None,
    ) -> tuple[Equations, Parameters]:
        """The equations and the numbers of a call."""
        if homophily is not None and odds is not None:
            raise InputError("odds is a form of homophily, and takes its place: give one of them")
        if homophily is None and odds is None:
            homophily = self._homophily
        if isinstance(homophily, Odds):
            homophily, odds = None, homophily
        equations, values = self._read_homophily(xp, homophily)
        return equations, Parameters(
            self._prevalence if prevalence is None else self._read_prevalence(xp, prevalence),
            self._activity if activity is None else self._read_activity(xp, activity),
            values,
            None if odds is None else self._read_odds(xp, odds),
        )

    def are_valid(self, parameters: Parameters) -> Array:
        """Whether an `Attribute` would take these numbers. NaN fails every test."""
        prevalence, activity, homophily, odds = parameters
        valid = (prevalence.min() >= 0) & (abs(prevalence.sum(axis=0) - 1).max() <= 1e-6)
        valid &= (activity.min() >= 0) & (activity.max() < np.inf)
        valid &= ((prevalence * activity).any(axis=0) | ~self._has_contacts).all()
        if len(homophily):
            valid &= abs(homophily).max() <= 1
        if odds is not None:
            valid &= (odds >= 1 / MOST_ODDS) & (odds <= MOST_ODDS)
        return valid

    def _read_prevalence(self, xp: ModuleType, prevalence: Prevalence) -> Array:
        argument, levels = f"prevalence of {self._name!r}", len(self._levels)
        if isinstance(prevalence, _LABELLED):
            table, _ = read_shares(prevalence, self._levels, self._name, conditional=False)
            return table.joined(self._groups, self._heads, argument)[:, 0].T
        shares = _numbers(xp, prevalence, argument)
        if levels == 2 and shares.ndim < 2:
            second = self._by_group(shares, argument) if shares.ndim else shares
            return xp.stack([1 - second, second]).reshape(2, -1) * np.ones(len(self._heads))
        return self._by_level_and_group(shares, argument)

    def _read_activity(self, xp: ModuleType, activity: Activity) -> Array:
        argument = f"activity of {self._name!r}"
        if isinstance(activity, _LABELLED):
            table = read_activity(activity, self._levels)
            return self._estimated * table.joined(self._groups, self._heads, argument)[:, 0].T
        factors = _numbers(xp, activity, argument)
        return self._estimated * self._by_level_and_group(factors, argument)

    def _by_level_and_group(self, values: Array, argument: str) -> Array:
        """Levels x groups, from a number for each level or from a groups x levels table."""
        if values.ndim not in (1, 2) or values.shape[-1] != len(self._levels):
            raise InputError(
                f"{argument} has shape {values.shape}: give one number for each of the levels "
                f"{listing(self._levels)}, or a groups x levels table"
            )
        if values.ndim == 1:
            return values[:, None] * np.ones(len(self._heads))
        return self._by_group(values, argument).T

    def _by_group(self, values: Array, argument: str) -> Array:
        """A row for each group, from those or from a row for each label of the first axis."""
        if len(values) == len(self._heads):
            return values
        if len(values) == self._on_first_axis.max() + 1:
            return values[self._on_first_axis]
        raise InputError(
            f"{argument} has {len(values)} rows, but the matrix has {len(self._heads)} groups: "
            "give one for each"
        )

    def _read_homophily(self, xp: ModuleType, homophily: object) -> tuple[Equations, Array]:
        if homophily is None:
            return self._no_equations, np.zeros(0)
        if isinstance(homophily, Form):
            return self._equations_of(homophily), np.array(list(homophily.values()))
        if isinstance(homophily, (*_LABELLED, bool, str)):  # refused, with what to give instead
            checked_homophily(cast(float, homophily), self._name, self._levels)
        argument = f"homophily of {self._name!r}"
        values = _numbers(xp, homophily, argument)
        if values.ndim == 0:
            return self._one_number, values[None]
        if not isinstance(self._homophily, Form):
            raise InputError(
                f"{argument} has shape {values.shape}: give one number, or prepare an attribute "
                "with ByGroup, ByLevel or ByPair, whose keys say what the values are for"
            )
        if values.shape != (len(self._homophily),):
            raise InputError(
                f"{argument} has shape {values.shape}: give one value for each of "
                f"{listing(self._homophily)}, in that order"
            )
        return self._equations_of(self._homophily), values

    def _equations_of(self, form: Form) -> Equations:
        """The same object for the same keys, so that JAX compiles for them only once."""
        keys = (type(form), *form)
        if keys not in self._equations_of_forms:
            with located(f"homophily of {self._name!r}"):
                counted, _ = tallies(form, self._groups.index, self._levels)
            self._equations_of_forms[keys] = Equations(counted, *self._shape, form)
        return self._equations_of_forms[keys]

    def _read_odds(self, xp: ModuleType, odds: ArrayLike | Odds) -> Array:
        if self._has_pattern:
            raise InputError(
                f"{self._name!r} has a pattern, which has odds of its own: pass homophily instead"
            )
        if isinstance(odds, (*_LABELLED, bool, str)):
            raise InputError(f"odds must be a number above 0, not {odds!r}")
        k = _numbers(xp, odds.k if isinstance(odds, Odds) else odds, "odds")
        if k.ndim:
            raise InputError(f"odds has shape {k.shape}: give one number")
        return k

    def as_homophily(self, equations: Equations, parameters: Parameters) -> Homophily:
        """A call's homophily, as an `Attribute` takes it."""
        form, values, odds = equations.form, parameters.homophily, parameters.odds
        if odds is not None:
            return Odds(float(odds))
        if form is None:
            return values.item() if len(values) else None
        return type(form)(dict(zip(form, values.tolist(), strict=True)))


def _numbers(xp: ModuleType, values: object, argument: str) -> Array:
    if xp is np:
        return as_floats(values, argument)
    try:
        return xp.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{argument} must hold only numbers ({error})") from None
