"""Each diary's contacts by age and level, and from them the mean contacts of each stratum."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, divide
from ..._errors import InputError, listing, warn
from ..._labels.ages import Band, spelt_bands
from ..._labels.labels import extended, make_index, positions_of
from ..._repairs import repair
from ..diaries.ages import warn_of_midpoints
from ..diaries.answers import Label, labels_in, positions_by_row
from ..diaries.columns import By, attribute_columns
from ..diaries.joining import Diaries
from ..diaries.places import in_setting

_MUCH_MISSING = 0.1
_REPORTED = repair("reported", function="Survey")
_ATTRIBUTE = repair("attribute", function="Survey")
_USE_OWN_LEVEL = "for the participants' level alone, use " + _REPORTED + " or " + _ATTRIBUTE
_MOST_STRATA = 4096
_FEW_LABELS = 8


class Tabulation:
    """Contacts are counted once for each diary, so a resample only changes the diaries' weights.

    `stratum` is that of each diary, or -1. `counts` is diaries x the contact's group and, if it
    `is_paired`, the contact's level, of which the last is for those unknown.
    """

    def __init__(
        self, diaries: Diaries, bands: list[Band], by: By | None, setting: str | None, paired: bool
    ) -> None:
        self.bands, self.is_paired = bands, paired and by is not None
        self.groups = self.strata = pd.Index(spelt_bands(bands), name="age")
        self.stratum = diaries.ages.groups(bands)
        self.levels: pd.Index | None = None
        self.level_column: str | None = None
        self.shape = len(bands), 1  # the numbers of groups and of levels
        contact, column, part = _contacts_in_groups(diaries, bands, setting)
        if by is not None:
            name, own, theirs = attribute_columns(by, diaries.rows, diaries.contacts)
            diaries.refuse_unresolved(own)
            level, levels = _participant_levels(diaries.rows[own], name, len(bands))
            self.levels, self.level_column, self.shape = levels, own, (len(bands), len(levels))
            self.strata = extended(self.groups, [levels])
            is_placed = (self.stratum >= 0) & (level >= 0)
            self.stratum = np.where(is_placed, self.stratum * len(levels) + level, -1)
            if paired and theirs is None:
                both = repair("by", (own, ...), function="Survey", text=f"by=({own!r}, ...)")
                cause = f"the contacts have no column to pair with {own!r}"
                raise InputError(f"{cause}: name both, as in " + both + ", or " + _USE_OWN_LEVEL)
            if paired:
                met = _contact_levels(diaries.contacts[theirs], levels, level[diaries.diary])
                column = column * (len(levels) + 1) + met[contact]
        size = len(self.stratum), len(bands) * (self.shape[1] + 1 if self.is_paired else 1)
        self.counts = sparse.csr_array((part, (diaries.diary[contact], column)), size)

    def summed(self, values: Array) -> Array:
        """A number for each diary, summed by stratum."""
        return np.bincount(self.stratum + 1, values, len(self.strata) + 1)[1:]

    def means(self, weights: Array, days: Array) -> Array:
        """Daily contacts by stratum, contact's group and, if that was asked, contact's level."""
        rows = np.flatnonzero(self.stratum >= 0)
        shape = len(self.strata), len(weights)
        member = sparse.csr_array((weights[rows], (self.stratum[rows], rows)), shape)
        contacts = (member @ self.counts).toarray().reshape(*self.shape, len(self.groups), -1)
        if self.is_paired:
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


def _contacts_in_groups(
    diaries: Diaries, bands: list[Band], setting: str | None
) -> tuple[Array, Array, Array]:
    """A contact in a setting, a group that it counts in, and the part of it that does."""
    chosen = in_setting(setting, diaries.places, diaries.contacts, diaries.columns)
    _warn_if_many(np.isnan(diaries.ages.age), "participants have no age, and were left out")
    _warn_if_many(np.isnan(diaries.contact_ages.age), "contacts have no age, and were left out")
    warn_of_midpoints(diaries.ages, bands, "participants")
    if diaries.age_ranges == "spread":
        parts = diaries.contact_ages.spread(bands).tocoo()
        kept = chosen[parts.row]
        return parts.row[kept], parts.col[kept], parts.data[kept]
    warn_of_midpoints(diaries.contact_ages.take(chosen), bands, "contacts")
    group = diaries.contact_ages.groups(bands)
    contact = np.flatnonzero(chosen & (group >= 0))
    return contact, group[contact], np.ones(len(contact))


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
    return positions_by_row(codes, rank[spelt]), levels.sort_values()


def _first_spelling(label: Label, labels: list[Label]) -> Label:
    """A survey that was pooled from several may spell one level in two ways."""
    return next(other for other in labels if positions_of([label], pd.Index([other])) == [0])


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
