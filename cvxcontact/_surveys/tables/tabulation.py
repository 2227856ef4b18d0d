"""Each diary's contacts by age and level, and from them the mean contacts of each stratum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, divide
from ..._errors import InputError, listing, warn
from ..._labels.ages import Band
from ..._labels.labels import extended, make_index, positions_of
from ..._repairs import repair
from ..arguments import By, Label
from ..diaries.ages import crossing_doubt, labels_of
from ..diaries.answers import labels_in
from ..diaries.columns import attribute_columns
from ..diaries.days import DayTable
from ..diaries.joining import Diaries
from ..diaries.places import in_setting, warn_of_guesses

_MUCH_MISSING = 0.1
_USE_OWN_LEVEL = (
    "use "
    + repair("reported", function="Survey")
    + " or "
    + repair("attribute", function="Survey")
    + ", which need only the participants' level"
)
_MOST_STRATA = 4096
_FEW_LABELS = 8


@dataclass(frozen=True)
class Tabulation:
    """Contacts are counted once for each diary, so a resample only changes the diaries' weights."""

    bands: list[Band]
    groups: pd.Index
    levels: pd.Index | None
    level_column: str | None
    strata: pd.Index
    stratum: Array
    """Of each diary, or -1."""
    counts: sparse.csr_array
    """Diaries x the contact's group and, if that was asked, level. A last level is for unknown."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of groups and of levels."""
        return len(self.groups), 1 if self.levels is None else len(self.levels)

    @property
    def is_paired(self) -> bool:
        """Whether the contacts are counted by level too."""
        return bool(self.counts.shape[1] > len(self.groups))

    def summed(self, values: Array) -> Array:
        """A number for each diary, summed by stratum."""
        return np.bincount(self.stratum + 1, values, len(self.strata) + 1)[1:]

    def means(self, weights: Array, days: Array) -> Array:
        """Daily contacts by stratum, contact's group and, if that was asked, contact's level."""
        rows = np.flatnonzero(self.stratum >= 0)
        shape = len(self.strata), len(weights)
        member = sparse.csr_array((weights[rows], (self.stratum[rows], rows)), shape)
        contacts = (member @ self.counts).toarray().reshape(*self.shape, len(self.groups), -1)
        if contacts.shape[-1] > 1:
            contacts = _shared_out(contacts)
        return divide(contacts.reshape(len(self.strata), -1), self.summed(weights * days)[:, None])


def _shared_out(contacts: Array) -> Array:
    """Contacts of unknown level go to the levels as the known ones in their cell do.

    A cell with no known one follows its pair of groups, or else its column, or else everyone.
    """
    known, unknown = contacts[..., :-1], contacts[..., -1:]
    shares = np.full(known.shape, 1 / known.shape[-1])
    for axes in ((0, 1, 2), (0, 1), (1,), ()):
        pooled = known.sum(axis=axes, keepdims=True)
        total = pooled.sum(axis=-1, keepdims=True)
        shares = np.where(total > 0, divide(pooled, total), shares)
    return known + unknown * shares


def tabulated(
    diaries: Diaries, bands: list[Band], by: By | None, setting: str | None, *, paired: bool
) -> Tabulation:
    """`paired` asks for the contacts' levels, as well as the participants'."""
    groups = pd.Index(labels_of(bands), name="age")
    stratum = diaries.ages.groups(bands)
    chosen = in_setting(setting, diaries.places, diaries.contacts, diaries.columns)
    warn_of_guesses(setting, diaries.places)
    _warn_of_ages(diaries, bands, chosen)
    contact, column, part = _contacts_in_groups(diaries, bands, chosen)
    levels, level_column, width = None, None, 1
    if by is not None:
        names = attribute_columns(by, diaries.rows, diaries.contacts)
        level_column = names.participants
        diaries.refuse_unresolved(level_column)
        level, levels = _participant_levels(diaries.rows[level_column], names.name, len(groups))
        stratum = np.where((stratum < 0) | (level < 0), -1, stratum * len(levels) + level)
        if paired and names.contacts is None:
            raise InputError(
                f"the contacts have no column to pair with {level_column!r}: name both, as in "
                + repair(
                    "by", (level_column, ...), function="Survey", text=f"by=({level_column!r}, ...)"
                )
                + ", or "
                + _USE_OWN_LEVEL
            )
        if paired:
            met = _contact_levels(diaries.contacts[names.contacts], levels, level[diaries.diary])
            width = len(levels) + 1
            column = column * width + met[contact]
    return Tabulation(
        bands=bands,
        groups=groups,
        levels=levels,
        level_column=level_column,
        strata=groups if levels is None else extended(groups, [levels]),
        stratum=stratum,
        counts=sparse.csr_array(
            (part, (diaries.diary[contact], column)), (len(stratum), len(groups) * width)
        ),
    )


def _contacts_in_groups(
    diaries: Diaries, bands: list[Band], chosen: Array
) -> tuple[Array, Array, Array]:
    """A contact, a group that it counts in, and the part of it that does, as three arrays."""
    if diaries.age_ranges == "spread":
        parts = diaries.contact_ages.spread(bands).tocoo()
        kept = chosen[parts.row]
        return parts.row[kept], parts.col[kept], parts.data[kept]
    group = diaries.contact_ages.groups(bands)
    contact = np.flatnonzero(chosen & (group >= 0))
    return contact, group[contact], np.ones(len(contact))


def _warn_of_ages(diaries: Diaries, bands: list[Band], chosen: Array) -> None:
    _warn_if_many(np.isnan(diaries.ages.age), "participants have no age, and were left out")
    _warn_if_many(np.isnan(diaries.contact_ages.age), "contacts have no age, and were left out")
    if doubt := crossing_doubt(diaries.ages, bands, "participants"):
        warn(doubt)
    if diaries.age_ranges == "midpoint" and (
        doubt := crossing_doubt(diaries.contact_ages.take(chosen), bands, "contacts")
    ):
        warn(
            f"{doubt}, or share them out by reading the survey with "
            + repair("age_ranges", "spread")
        )


def _warn_if_many(missing: Array, text: str) -> None:
    if missing.any() and missing.mean() > _MUCH_MISSING:
        warn(f"{missing.mean():.0%} of {text}")


def _participant_levels(column: pd.Series, name: str, groups: int) -> tuple[Array, pd.Index]:
    """Each diary's level, or -1, and the levels in order."""
    codes, labels = labels_in(column)
    if not labels:
        raise InputError(f"the participants' column {column.name!r} is blank: name another in by")
    if len(labels) * groups > _MOST_STRATA:
        raise InputError(
            f"{column.name!r} has {len(labels):,} values, too many for levels: merge them first"
        )
    _warn_if_many(codes < 0, f"participants have no {column.name!r}, and were left out")
    if len(labels) <= _FEW_LABELS:
        labels = [_first_spelling(label, labels) for label in labels]
    spelt, distinct = pd.factorize(np.array(labels, dtype=object))
    levels = make_index(distinct, "by", [name])
    rank = np.argsort(levels.argsort())
    return np.append(rank[spelt], -1)[codes], levels.sort_values()


def _first_spelling(label: Label, labels: list[Label]) -> Label:
    """A survey that was pooled from several may spell one level in two ways."""
    return next(other for other in labels if positions_of([label], pd.Index([other])) == [0])


def contacts_have_level(by: By, table: DayTable) -> bool:
    """Whether the survey knows the attribute for any contact."""
    column = attribute_columns(by, table.rows, table.contacts).contacts
    return column is not None and bool(labels_in(table.contacts[column])[1])


def _contact_levels(column: pd.Series, levels: pd.Index, of_participant: Array) -> Array:
    """Each contact's level. One past the last if it is unknown, or one that no participant has."""
    codes, labels = labels_in(column)
    name, no_level = column.name, len(levels)
    if not labels:
        raise InputError(f"the contacts' column {name!r} is blank: " + _USE_OWN_LEVEL)
    positions = positions_of(labels, levels)
    level = np.array([*(no_level if k is None else k for k in positions), no_level])[codes]
    if foreign := [label for label, k in zip(labels, positions, strict=True) if k is None]:
        share = (level[codes >= 0] == no_level).mean()
        if share > 0.25:
            raise InputError(
                f"the contacts' {name!r} has {listing(foreign)}, but the participants have only "
                f"{listing(levels)}: give both the same labels, and keep participants of each"
            )
        warn(
            f"no participant is {listing(foreign)}, so the {share:.1%} of contacts who are were "
            "shared out among the other levels"
        )
    _warn_if_many(codes < 0, f"contacts have no {name!r}, and were shared out")
    if len(levels) > 1 and (level == of_participant)[codes >= 0].all():
        warn(f"{name!r} always equals the participant's: check that it is the contact's")
    return level


def warn_of_unlabelled_levels(levels: pd.Index) -> None:
    """A survey's levels are sorted, and a population without labels may have another order."""
    warn(
        f"population's columns have no labels, and were taken to be {listing(levels)}, in "
        "that order: label them"
    )
