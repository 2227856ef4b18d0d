"""An attribute by which to split the groups of a matrix."""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._common import display
from .._common.errors import InputError
from .._parsing.labels import checked_name, extended
from .._parsing.tables import Table, read_activity, read_shares
from .forms import Homophily, checked_homophily


class Attribute:
    """Something that people have, such as a vaccination or an ethnicity.

    Parameters
    ----------
    name : str
        The name of the new axis.
    prevalence : number, list, dict, Series or DataFrame
        For two levels, the share in the second: one number, or one per group. For any number of
        levels, a groups x levels table of shares. Labelled values join by label or by age.
    homophily : float, ByGroup, ByLevel or ByPair, optional
        From -1 (only unlike people meet) through 0 to 1 (only like people meet). With None the
        attribute is neutral: it does not affect whom a person meets.
    levels : list, optional
        Labels of the levels. By default the table's columns, or `False, True`.
    activity : list, dict, Series or DataFrame, optional
        Relative numbers of contacts: one per level, or groups x levels.
    given : str, optional
        An earlier attribute on which the prevalence depends. `prevalence` then has one more
        axis, after the groups. Otherwise attributes are independent within a group.

    Examples
    --------
    >>> cc.Attribute("vaccinated", {"young": 0.5, "old": 0.8}, homophily=0.5)
    Attribute 'vaccinated': 2 levels, homophily 0.5
    Share of each group in each level
    vaccinated  False  True
    young       0.500  0.500
    old         0.200  0.800
    """

    __slots__ = ("_activity", "_given", "_homophily", "_levels", "_shares")

    def __init__(
        self,
        name: str,
        prevalence: Any,
        homophily: Homophily = None,
        *,
        levels: Any = None,
        activity: Any = None,
        given: str | None = None,
    ) -> None:
        shares = read_shares(prevalence, levels, checked_name(name, "name"), given is not None)
        self._fill(*shares, homophily, activity, given)

    @classmethod
    def from_counts(
        cls,
        name: str,
        table: Any,
        homophily: Homophily = None,
        *,
        levels: Any = None,
        activity: Any = None,
        given: str | None = None,
    ) -> Attribute:
        """Make an attribute from a groups x levels table of head counts.

        Examples
        --------
        >>> sex = cc.Attribute.from_counts("sex", [[40, 60], [150, 150]], levels=["F", "M"])
        >>> sex.prevalence["F"].tolist()
        [0.4, 0.5]
        """
        attribute = object.__new__(cls)
        name = checked_name(name, "name")
        shares = read_shares(table, levels, name, given is not None, counts=True)
        attribute._fill(*shares, homophily, activity, given)
        return attribute

    def _fill(
        self, shares: Table, levels: pd.Index, homophily: Any, activity: Any, given: str | None
    ) -> None:
        self._shares, self._levels = shares, levels
        self._homophily = checked_homophily(homophily, self.name, levels)
        self._activity = None if activity is None else read_activity(activity, levels)
        self._given = None if given is None else checked_name(given, "given")
        if given == self.name:
            raise InputError(f"{given!r} cannot be given itself: name an earlier attribute")

    def with_homophily(self, homophily: Homophily) -> Attribute:
        """The same attribute with another homophily."""
        changed = copy.copy(self)
        changed._homophily = checked_homophily(homophily, self.name, self._levels)
        return changed

    @property
    def name(self) -> str:
        """The name of the axis that this attribute adds."""
        return self._levels.name

    @property
    def levels(self) -> tuple[Any, ...]:
        """The labels of the levels, in order."""
        return tuple(self._levels.tolist())

    @property
    def homophily(self) -> Homophily:
        """The homophily that was asked for, or None if the attribute is neutral."""
        return self._homophily

    @property
    def given(self) -> str | None:
        """The attribute on which the prevalence depends."""
        return self._given

    @property
    def prevalence(self) -> pd.DataFrame:
        """The share of each group (rows) in each level (columns)."""
        return self._frame(self._shares, self._given)

    @property
    def activity(self) -> pd.DataFrame | None:
        """The relative activity of each group (rows) and level (columns), if any was given."""
        return None if self._activity is None else self._frame(self._activity, None)

    def _frame(self, table: Table, given: str | None) -> pd.DataFrame:
        rows, width, _ = table.values.shape
        index = table.groups
        if index is None:
            index = pd.Index(["all"]) if table.same_for_all else pd.RangeIndex(rows)
        if given is not None:
            inner = pd.RangeIndex(width) if table.given is None else table.given
            named = index.set_names([name or "group" for name in index.names])
            index = extended(named, [inner.rename(given)])
        values = np.array(table.values.reshape(len(index), -1))
        return pd.DataFrame(values, index=index.copy(), columns=self._levels.copy())

    def _title(self) -> str:
        parts = [f"{len(self._levels)} levels"]
        parts.append("neutral" if self._homophily is None else f"homophily {self._homophily}")
        if self._activity is not None and self._activity.same_for_all:
            parts.append("activity " + " : ".join(f"{k:.4g}" for k in self._activity.values.flat))
        elif self._activity is not None:
            parts.append("activity by group and level")
        return f"Attribute {self.name!r}: {', '.join(parts)}\nShare of each group in each level"

    def __repr__(self) -> str:
        return display.as_text(self._title(), self.prevalence)

    def _repr_html_(self) -> str:
        return display.as_html(self._title(), self.prevalence)


class Tables(NamedTuple):
    """What an attribute was given, checked but not yet joined to a base."""

    levels: pd.Index
    shares: Table
    activity: Table | None


def tables_of(attribute: Attribute) -> Tables:
    """An attribute's own tables, for the rest of the package."""
    return Tables(attribute._levels, attribute._shares, attribute._activity)


def is_neutral(attribute: Attribute) -> bool:
    """Whether nothing says that the attribute affects whom a person meets."""
    return attribute.homophily is None
