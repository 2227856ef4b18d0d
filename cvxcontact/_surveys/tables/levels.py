"""The levels of an attribute, among the participants and among their contacts."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, warn
from ..._labels.labels import make_index, positions_of
from ..._repairs import repair
from ..arguments import By, Label
from ..diaries.answers import labels_in
from ..diaries.columns import attribute_columns
from ..diaries.days import DayTable

MUCH_MISSING = 0.1
USE_OWN_LEVEL = (
    "use "
    + repair("reported", function="Survey")
    + " or "
    + repair("attribute", function="Survey")
    + ", which need only the participants' level"
)
_MOST_STRATA = 4096
_FEW_LABELS = 8


def participant_levels(column: pd.Series, name: str, groups: int) -> tuple[Array, pd.Index]:
    """Each diary's level, or -1, and the levels in order."""
    codes, labels = labels_in(column)
    if not labels:
        raise InputError(f"the participants' column {column.name!r} is blank: name another in by")
    if len(labels) * groups > _MOST_STRATA:
        raise InputError(
            f"{column.name!r} has {len(labels):,} values, too many for levels: merge them first"
        )
    if (missing := (codes < 0).mean()) > MUCH_MISSING:
        warn(f"{missing:.0%} of participants have no {column.name!r}, and were left out")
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


def contact_levels(column: pd.Series, levels: pd.Index, of_participant: Array) -> Array:
    """Each contact's level. One past the last if it is unknown, or one that no participant has."""
    codes, labels = labels_in(column)
    name, no_level = column.name, len(levels)
    if not labels:
        raise InputError(f"the contacts' column {name!r} is blank: " + USE_OWN_LEVEL)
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
    if (missing := (codes < 0).mean()) > MUCH_MISSING:
        warn(f"{missing:.0%} of contacts have no {name!r}, and were shared out")
    if len(levels) > 1 and (level == of_participant)[codes >= 0].all():
        warn(f"{name!r} always equals the participant's: check that it is the contact's")
    return level


def warn_of_unlabelled_levels(levels: pd.Index) -> None:
    """The order of a survey's levels is ours, so a population without labels may have another."""
    warn(
        f"population's columns have no labels, and were taken to be {listing(levels)}, in "
        "that order: label them"
    )
