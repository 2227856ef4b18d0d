"""An attribute by which to split the groups of a matrix."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from .. import _display as display
from .._errors import InputError, noted_warnings
from .._ingest.by_level import LevelValues, as_shares_by_level, levels_shared_with, read_shares
from .._ingest.contacts import counts_by_reported_levels
from .._labels.align import Strata
from .._labels.labels import checked_name, extended, is_labelled
from .evidence.borrowing import Like
from .evidence.forms import ByLevel, Homophily
from .evidence.knowledge import (
    Activity,
    Knowledge,
    Levels,
    Mixing,
    Prevalence,
    Reported,
    Tables,
    updated,
)
from .evidence.participants import ParticipantCounts
from .record.origins import with_origins
from .record.steps import Input, Record

EVIDENCE = ("mixing", "reported", "like", "estimate")


class _Counts(NamedTuple):
    """A `prevalence` that is in head counts."""

    table: Prevalence


class Attribute:
    """Something that people have, such as a vaccination or an ethnicity.

    Parameters
    ----------
    name : str
        The name of the new axis.
    prevalence : number, list, dict, Series or DataFrame
        For two levels, the share in the second: one number, or one per group. For any number of
        levels, a groups x levels table of shares. Labelled values join by label or by age.
    homophily : float, Odds, ByGroup, ByLevel or ByPair, optional
        From -1 (only unlike people meet) through 0 to 1 (only like people meet). With None,
        and no evidence, the attribute is neutral: it does not affect whom a person meets.
    levels : list, optional
        Labels of the levels, which are the values that the attribute takes. By default the table's
        columns, or `False, True`.
    activity : list, dict, Series or DataFrame, optional
        Relative numbers of contacts: one per level, or groups x levels.
    given : str, optional
        An earlier attribute on which the prevalence depends. `prevalence` then has one more
        axis, after the groups. Otherwise attributes are independent within a group.
    mixing : ContactMatrix, DataFrame or array, optional
        Mean contacts between the levels, with participants in rows. It takes the place of
        `homophily`, and sets the levels' activity. It is made reciprocal, and scaled to the total
        of the base, which is the matrix to split.
    reported : DataFrame or array, optional
        Mean contacts of each (group, level) with each group, from a survey that does not know
        the contact's level. Only its shares are used. It takes the place of `activity`.
    like : ContactMatrix or list, optional
        Matrices from elsewhere that have this attribute as an axis. They lend their pattern (which
        levels meet at which ages) and, unless one is given, their homophily. Their population
        should count the participants.
    borrowed : bool
        Whether the homophily, `mixing` or `reported` is from another place or time, as `like`
        always is. A borrowed `mixing` lends only its odds ratios and its levels' activity.
        `sample` then varies the evidence as studies differ. A list of tables for `mixing` or
        `reported` is pooled, counts as borrowed, and shows how much they do.
    participants : number, list, dict, Series or DataFrame, optional
        How many people the evidence rests on: in all, by level, or groups x levels. `sample`
        then varies it by its sampling error.

    Examples
    --------
    >>> cc.Attribute("vaccinated", {"young": 0.5, "old": 0.8}, homophily=0.5)
    Attribute 'vaccinated': 2 levels, homophily 0.5
    Share of each group in each level
    vaccinated  False  True
    young       0.500  0.500
    old         0.200  0.800
    """

    __slots__ = ("_tables",)

    def __init__(
        self,
        name: str,
        prevalence: Prevalence,
        homophily: Homophily = None,
        *,
        levels: Levels | None = None,
        activity: Activity | None = None,
        given: str | None = None,
        mixing: Mixing | None = None,
        reported: Reported | None = None,
        like: Like | None = None,
        borrowed: bool = False,
        participants: ParticipantCounts | None = None,
    ) -> None:
        name, are_counts = checked_name(name, "name"), isinstance(prevalence, _Counts)
        if given is not None and checked_name(given, "given") == name:
            raise InputError(f"{given!r} cannot be given itself: name an earlier attribute")
        source = table = prevalence.table if isinstance(prevalence, _Counts) else prevalence
        with noted_warnings() as warned:
            if given is None and are_counts:
                table = counts_by_reported_levels(table, reported)
            elif given is None and levels is None:
                by_level = homophily if isinstance(homophily, ByLevel) else None
                levels = levels_shared_with(table, activity, mixing, by_level)
            shares, labels = read_shares(table, levels, name, given is not None, counts=are_counts)
        origins = with_origins((), name, warned, prevalence=source)
        knowledge = Knowledge(
            homophily=homophily,
            activity=activity,
            mixing=mixing,
            reported=reported,
            like=like,
            borrowed=borrowed,
            participants=participants,
        )
        self._tables = updated(Tables(labels, shares, given, origins=origins), knowledge)

    @classmethod
    def from_counts(
        cls,
        name: str,
        table: Prevalence,
        homophily: Homophily = None,
        *,
        levels: Levels | None = None,
        activity: Activity | None = None,
        given: str | None = None,
        mixing: Mixing | None = None,
        reported: Reported | None = None,
        like: Like | None = None,
        borrowed: bool = False,
        participants: ParticipantCounts | None = None,
    ) -> Attribute:
        """Make an attribute from a groups x levels table of head counts.

        Examples
        --------
        >>> counts = [[40, 60], [150, 150]]
        >>> sex = cc.Attribute.from_counts("sex", counts, levels=["F", "M"])
        >>> sex.prevalence["F"].tolist()
        [0.4, 0.5]
        """
        return cls(
            name,
            _Counts(table),
            homophily,
            levels=levels,
            activity=activity,
            given=given,
            mixing=mixing,
            reported=reported,
            like=like,
            borrowed=borrowed,
            participants=participants,
        )

    def with_homophily(self, homophily: Homophily) -> Attribute:
        """The same attribute with another homophily."""
        return with_tables(self, updated(self._tables, {"homophily": homophily}))

    @property
    def name(self) -> str:
        """The name of the axis that this attribute adds."""
        return self._tables.levels.name

    @property
    def levels(self) -> tuple[Hashable, ...]:
        """The labels of the levels, in order."""
        return tuple(self._tables.levels.tolist())

    @property
    def homophily(self) -> Homophily:
        """The homophily that was asked for, or else that of `like`, or else None."""
        tables = self._tables
        if tables.homophily is None and tables.like and tables.mixing is None:
            return None if math.isnan(tables.homophily_of_like) else tables.homophily_of_like
        return tables.homophily

    @property
    def borrowed(self) -> bool:
        """Whether the homophily, `mixing` or `reported` is from another place or time."""
        tables = self._tables
        is_pooled = tables.mixing_origin.sources > 1 or tables.reported_origin.sources > 1
        return bool(tables.borrowed) or is_pooled

    @property
    def participants(self) -> float | None:
        """How many people the evidence rests on in all, if that was given."""
        return None if self._tables.participants is None else self._tables.participants.total

    @property
    def given(self) -> str | None:
        """The attribute on which the prevalence depends."""
        return self._tables.given

    @property
    def prevalence(self) -> pd.DataFrame:
        """The share of each group (rows) in each level (columns)."""
        return self._frame(self._tables.shares, self._tables.given)

    @property
    def activity(self) -> pd.DataFrame | None:
        """The relative activity of each group (rows) and level (columns), if any was given."""
        return None if self._tables.activity is None else self._frame(self._tables.activity, None)

    def _frame(self, table: LevelValues, given: str | None) -> pd.DataFrame:
        rows, width, _ = table.values.shape
        index = table.groups
        if index is None:
            index = pd.Index(["all"]) if table.same_for_all else pd.RangeIndex(rows)
        if given is not None:
            inner = pd.RangeIndex(width) if table.given is None else table.given
            named = index.set_names([name or "group" for name in index.names])
            index = extended(named, [inner.rename(given)])
        values = np.array(table.values.reshape(len(index), -1))
        return pd.DataFrame(values, index=index.copy(), columns=self._tables.levels.copy())

    def _title(self) -> str:
        tables = self._tables
        parts = [f"{len(tables.levels)} levels"]
        if is_neutral(self):
            parts.append("neutral")
        if (value := self.homophily) is not None:
            is_measured = tables.homophily is None
            parts.append(f"homophily {value:.4f}" if is_measured else f"homophily {value}")
        for key in ("mixing", "reported", "like"):
            if getattr(tables, key) is not None:
                parts.append(f"with {key}")
        if tables.estimate is not None:
            parts.append(f"fitted to {tables.estimate.source}")
        if self.borrowed:
            parts.append("borrowed")
        if self.participants is not None:
            parts.append(f"from {self.participants:,.0f} participants")
        if tables.activity is not None and tables.activity.same_for_all:
            parts.append("activity " + " : ".join(f"{k:.4g}" for k in tables.activity.values.flat))
        elif tables.activity is not None:
            parts.append("activity by group and level")
        return f"Attribute {self.name!r}: {', '.join(parts)}\nShare of each group in each level"

    def __repr__(self) -> str:
        return display.as_text(self._title(), self.prevalence)

    def _repr_html_(self) -> str:
        return display.as_html(self._title(), self.prevalence)


def tables_of(attribute: Attribute) -> Tables:
    """An attribute's own tables, for the rest of the package."""
    return attribute._tables


def with_tables(attribute: Attribute, tables: Tables) -> Attribute:
    """A copy of an attribute that has these tables."""
    changed = copy.copy(attribute)
    changed._tables = tables
    return changed


def has_evidence(attribute: Attribute) -> bool:
    """Whether the attribute has `mixing`, `reported`, `like` or an estimate from a survey."""
    return any(getattr(attribute._tables, name) is not None for name in EVIDENCE)


def is_neutral(attribute: Attribute) -> bool:
    """Whether nothing says that the attribute affects whom a person meets."""
    return attribute._tables.homophily is None and not has_evidence(attribute)


def stated_homophily(attribute: Attribute) -> Homophily:
    """The homophily that was asked for, and not taken from `like`."""
    return attribute._tables.homophily


def with_evidence(attribute: Attribute, **changes: Unpack[Knowledge]) -> Attribute:
    """The attribute with another `homophily` or other evidence, in place of what that excludes."""
    if "homophily" in changes:
        changes.setdefault("mixing", None)
    if changes.get("mixing") is not None:
        changes.setdefault("homophily", None)
    if changes.get("reported") is not None:
        changes.setdefault("activity", None)
    if changes.get("activity") is not None:
        changes.setdefault("reported", None)
    return with_tables(attribute, updated(attribute._tables, changes))


def as_meant_for(attribute: Attribute, groups: Strata) -> Attribute:
    """The attribute with a level for each share, if they sum to 1 and fit none of the groups.

    Only the base tells such a list of shares for all groups from a prevalence by group.
    """
    tables = tables_of(attribute)
    uses_its_levels = has_evidence(attribute) or tables.activity is not None or attribute.given
    if uses_its_levels or attribute.levels != (False, True):
        return attribute
    if (shares := as_shares_by_level(tables.shares, groups)) is None:
        return attribute
    names = shares.index if is_labelled(shares) else range(len(shares))
    table, levels = read_shares(shares.set_axis(list(names)), names, attribute.name, False)
    changed = with_tables(attribute, tables._replace(shares=table, levels=levels))
    return changed.with_homophily(attribute.homophily)


def with_origin(attribute: Attribute, role: str, record: Record) -> Attribute:
    """The same attribute, whose table of this role has this record."""
    tables = tables_of(attribute)
    others = [used for used in tables.origins if used.role != role]
    origins = (*others, Input(role, record, attribute.name))
    return with_tables(attribute, tables._replace(origins=origins))
