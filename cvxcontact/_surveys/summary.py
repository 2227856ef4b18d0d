"""What a survey holds, in words."""

from __future__ import annotations

import textwrap

import numpy as np

from .._common.errors import listing
from .._files.tables.names import role
from .._parsing.labels import SEX_AXES
from .ages import Ages
from .columns import attribute_columns, labels_in
from .diaries import Diaries
from .places import SETTINGS


def summary(diaries: Diaries, title: str) -> str:
    """The counts, what was imputed, and what tables will leave out."""
    notes, people, days = diaries.notes, diaries.person.max() + 1, diaries.days.sum()
    silent = people - len(np.unique(diaries.person[diaries.diary]))
    firsts = diaries.ages.take(np.unique(diaries.person, return_index=True)[1])
    rows = {
        "participants": f"{people:,}, of whom {silent:,} have no contacts; {_ages(firsts)}",
        "people": notes.get("people"),
        "days": f"{days:,.0f}" + f": {notes.get('days')}" * ("days" in notes)
        if days != people
        else "",
        "contacts": f"{len(diaries.diary):,}, or {len(diaries.diary) / days:.2f} a day; "
        + _ages(diaries.contact_ages),
        "settings": _settings(diaries),
        "by": "; ".join(_attributes(diaries)),
        "left out": notes.get("strays"),
        "not read": notes.get("files"),
        "where": notes.get("where"),
        "columns": listing(diaries.table.columns, 14),
    }
    lines = [
        textwrap.fill(text, 100, initial_indent=f"  {name:<14}", subsequent_indent=" " * 16)
        for name, text in rows.items()
        if text
    ]
    return "\n".join([title, *lines])


def _ages(ages: Ages) -> str:
    ranged, missing = (ages.stop > ages.start).sum(), np.isnan(ages.age).sum()
    parts = [f"{ranged:,} count at the middle of an age range"] * bool(ranged)
    parts += [f"{missing:,} have no age, and are left out"] * bool(missing)
    return "; ".join(parts) or "all ages are exact"


def _settings(diaries: Diaries) -> str:
    if diaries.settings is None:
        return "not known"
    counts = np.bincount(diaries.settings, minlength=len(SETTINGS))
    return ", ".join(f"{name} {count:,}" for name, count in zip(SETTINGS, counts, strict=True))


def _attributes(diaries: Diaries) -> list[str]:
    """Those that both ends of a contact have."""
    found = []
    for column in diaries.table.columns:
        side, axis = role(column)
        if (side or axis in SEX_AXES) and axis and not {"age", "id"} & set(axis.split("_")):
            name, own, other = attribute_columns(column, diaries.table, diaries.contacts)
            if other is not None:
                (ours, levels), (theirs, _) = map(
                    labels_in, (diaries.table[own], diaries.contacts[other])
                )
                found.append(
                    f"{name!r} ({listing(sorted(levels, key=str), 4)}): unknown in "
                    f"{(ours < 0).sum():,} diaries, which are then left out, and for "
                    f"{(theirs < 0).sum():,} contacts, which are shared out"
                )
    return found
