"""Each diary's contacts by age and level, and from them the mean contacts of each stratum."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._common.arrays import Array, divide
from .._common.errors import InputError, listing
from .._parsing.ages import Band
from .._parsing.labels import extended, make_index, positions_of
from .ages import Ages
from .columns import attribute_columns, labels_in
from .diaries import Diaries
from .places import in_setting

_MUCH_MISSING = 0.1
_FEW_AT_A_LEVEL, _FEW_IN_A_GROUP = 30, 5
_MOST_STRATA = 4096


class Tabulation(NamedTuple):
    """`counts` has a column for each contact's group and level, with a last level for unknown."""

    groups: pd.Index
    levels: pd.Index | None
    strata: pd.Index
    stratum: Array  # of each diary, or -1
    counts: sparse.csr_array
    doubts: list[str]  # to warn of

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of groups and of levels."""
        return len(self.groups), 1 if self.levels is None else len(self.levels)

    def summed(self, values: Array) -> Array:
        """A number for each diary, summed by stratum."""
        return np.bincount(self.stratum + 1, values, len(self.strata) + 1)[1:]

    def means(self, weights: Array, days: Array) -> Array:
        """Daily contacts by stratum, contact's group and, if that was asked, contact's level."""
        rows = np.flatnonzero(self.stratum >= 0)
        shape = len(self.strata), len(weights)
        member = sparse.csr_array((weights[rows], (self.stratum[rows], rows)), shape)
        made = (member @ self.counts).toarray().reshape(*self.shape, len(self.groups), -1)
        made = _shared_out(made) if made.shape[-1] > 1 else made
        return divide(made.reshape(len(self.strata), -1), self.summed(weights * days)[:, None])


def _shared_out(made: Array) -> Array:
    """Contacts of unknown level go to the levels as the known ones in their cell do.

    A cell with no known one follows its pair of groups, or else its column, or else everyone.
    """
    known = made[..., :-1]
    shares = np.full(known.shape, 1 / known.shape[-1])
    for axes in ((0, 1, 2), (0, 1), (1,), ()):
        pooled = known.sum(axis=axes, keepdims=True)
        total = pooled.sum(axis=-1, keepdims=True)
        shares = np.where(total > 0, divide(pooled, total), shares)
    return known + made[..., -1:] * shares


def tabulated(
    diaries: Diaries, bands: list[Band], by: Any, setting: Any, *, paired: bool
) -> Tabulation:
    """`paired` asks for the contacts' levels, as well as the participants'."""
    key = tuple(bands), repr(by), repr(setting), paired
    if key not in diaries.tabulated:
        diaries.tabulated[key] = _tabulated(diaries, bands, by, setting, paired)
    return diaries.tabulated[key]


def _tabulated(
    diaries: Diaries, bands: list[Band], by: Any, setting: Any, paired: bool
) -> Tabulation:
    groups = pd.Index([str(band) for band in bands], name="age")
    stratum, column = diaries.ages.groups(bands), diaries.contact_ages.groups(bands)
    chosen = in_setting(setting, diaries.contacts, diaries.columns, diaries.settings)
    doubts = _age_doubts(diaries.ages, stratum, bands, "participants")
    doubts += _age_doubts(diaries.contact_ages, column, bands, "contacts")
    counted, width, levels = chosen & (column >= 0), 1, None
    if by is not None:
        name, own, other = attribute_columns(by, diaries.table, diaries.contacts)
        level, levels = _levels(diaries.table[own], name, len(groups), doubts)
        stratum = np.where((stratum < 0) | (level < 0), -1, stratum * len(levels) + level)
        if paired and other is None:
            raise InputError(
                f"the contacts have no column to pair with {own!r}: name both, as in "
                f"by=({own!r}, ...), or use reported, which needs only the participants' level"
            )
        if paired:
            theirs = _contact_levels(diaries.contacts[other], levels, level[diaries.diary], doubts)
            width = len(levels) + 1
            column = column * width + theirs
    strata = groups if levels is None else extended(groups, [levels])
    counts = sparse.csr_array(
        (np.ones(counted.sum()), (diaries.diary[counted], column[counted])),
        (len(stratum), len(groups) * width),
    )
    found = Tabulation(groups, levels, strata, stratum, counts, doubts)
    people = found.summed(diaries.share_of_person).reshape(found.shape)
    for labels, heads, few in (
        (groups, people.sum(axis=1), _FEW_IN_A_GROUP),
        (levels, people.sum(axis=0), _FEW_AT_A_LEVEL),
    ):
        if labels is not None and (thin := (heads > 0) & (heads < few - 1e-9)).any():
            doubts.append(
                f"{listing(labels[thin])} rests on fewer than {few} participants, and is very "
                "uncertain: merge it with another"
            )
    return found


def _age_doubts(ages: Ages, group: Array, bands: list[Band], who: str) -> list[str]:
    doubts = []
    if len(group) and (missing := np.isnan(ages.age).mean()) > _MUCH_MISSING:
        doubts.append(f"{missing:.0%} of {who} have no age, and were left out")
    starts, stops = np.array(bands).T
    given = ages.stop > ages.start
    first = np.searchsorted(starts, ages.start[given] - 1e-9)
    last = np.searchsorted(stops, ages.stop[given] + 1e-9)
    wide = last - first > 1  # it holds two whole groups or more
    unused = np.flatnonzero(np.bincount(group + 1, minlength=len(bands) + 1)[1:] == 0)
    if wide.sum() > 0.25 * len(group) or any(((first <= k) & (k < last)).any() for k in unused):
        doubts.append(
            f"the ages of {who} were asked in wider bands than these, and each counts in only one "
            "of them: choose ages at the bounds of the survey's own bands"
        )
    return doubts


def _levels(column: pd.Series, name: str, groups: int, doubts: list[str]) -> tuple[Array, pd.Index]:
    codes, labels = labels_in(column)
    if not labels:
        raise InputError(f"the participants' column {column.name!r} is blank: name another in by")
    if len(labels) * groups > _MOST_STRATA:
        raise InputError(
            f"{column.name!r} has {len(labels):,} values, too many for levels: merge them first"
        )
    if (missing := (codes < 0).mean()) > _MUCH_MISSING:
        doubts.append(f"{missing:.0%} of participants have no {column.name!r}, and were left out")
    # A survey that was pooled from several may spell one level in two ways.
    first = [
        next(
            (
                j
                for j in range(k)
                if len(labels) < 9 and positions_of([x], pd.Index([labels[j]])) == [0]
            ),
            k,
        )
        for k, x in enumerate(labels)
    ]
    levels = make_index([labels[k] for k in dict.fromkeys(first)], "by", [name])
    rank = np.argsort(levels.argsort())[pd.factorize(np.array(first))[0]]
    return np.append(rank, -1)[codes], levels.sort_values()


def _contact_levels(column: pd.Series, levels: pd.Index, own: Array, doubts: list[str]) -> Array:
    """Each contact's level. One past the last if it is unknown, or one that no participant has."""
    codes, labels = labels_in(column)
    found, name = positions_of(labels, levels), column.name
    if not labels:
        raise InputError(
            f"the contacts' column {name!r} is blank: use reported, which needs only the "
            "participants' level"
        )
    level = np.array([len(levels) if k is None else k for k in [*found, None]])[codes]
    if foreign := [label for label, k in zip(labels, found, strict=True) if k is None]:
        share = (level[codes >= 0] == len(levels)).mean()
        if share > 0.25:
            raise InputError(
                f"the contacts' {name!r} has {listing(foreign)}, but the participants have only "
                f"{listing(levels)}: give both the same labels, and keep participants of each"
            )
        doubts.append(
            f"no participant is {listing(foreign)}, so the {share:.1%} of contacts who are were "
            "shared out among the other levels"
        )
    if (missing := (codes < 0).mean()) > _MUCH_MISSING:
        doubts.append(f"{missing:.0%} of contacts have no {name!r}, and were shared out")
    if len(levels) > 1 and (level == own)[codes >= 0].all():
        doubts.append(f"{name!r} always equals the participant's: check that it is the contact's")
    return level
