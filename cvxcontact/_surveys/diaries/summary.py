"""What a survey holds, in words."""

from __future__ import annotations

import re
import textwrap

import numpy as np

from ..._errors import listing
from ..._ingest.names import role, words
from ..._labels.labels import SEX_AXES
from ..._matrices.record.events import Details
from .ages import Ages
from .answers import labels_in
from .columns import attribute_columns
from .joining import Diaries
from .places import SETTINGS, Places

_CONTACT_WORD = re.compile("contacts?|cnts?|conts?|people|persons|met|groups?")
_FURTHER_WORD = re.compile(
    "add|additional|extra|further|more|multiple|group|prof|professional|supplementary|"
    "n|nb|nr|num|number|count|size"
)
_UNLISTED_WORD = re.compile("missed|mass|unlisted|unrecorded|spc")
_OTHER_MEASURE = re.compile("ages?|id|hh|household|risk|income|ethnic|blood|duration|precautions")


def printed(diaries: Diaries, title: str) -> str:
    """The topics, and the columns of both tables."""
    rows = [
        *topics(diaries),
        ("columns", f"of participants: {listing(diaries.rows.columns, 40)}"),
        ("", f"of contacts: {listing(diaries.contacts.columns, 40)}"),
    ]
    lines = [
        textwrap.fill(text, 100, initial_indent=f"  {name:<14}", subsequent_indent=" " * 16)
        for name, text in rows
    ]
    return "\n".join([title, *lines])


def topics(diaries: Diaries) -> Details:
    """The counts, what was imputed, and what tables will leave out, each under a heading."""
    notes = {heading: "; ".join(texts) for heading, texts in diaries.notes.items()}
    people, days, contacts = diaries.people, diaries.days.sum(), len(diaries.diary)
    without_contacts = people - np.count_nonzero(np.bincount(diaries.person[diaries.diary]))
    first_diaries = np.unique(diaries.person, return_index=True)[1]
    ages = _ages(diaries.ages.take(first_diaries), spread=False)
    contact_ages = _ages(diaries.contact_ages, spread=diaries.age_ranges == "spread")
    day_note = f": {notes['days']}" if "days" in notes else ""
    rows = {
        "participants": f"{people:,}, of whom {without_contacts:,} have no contacts; {ages}",
        "people": notes.get("people"),
        "days": f"{days:,.0f}{day_note}" if day_note or days != people else None,
        "contacts": f"{contacts:,}, or {contacts / days:.2f} a day; {contact_ages}",
        "check": notes.get("check"),
        "settings": _settings(diaries.places),
        "places": _places(diaries.places),
        "by": "; ".join(_attributes(diaries)),
        "left out": notes.get("left out"),
        "not counted": _further_contacts(diaries),
        "not read": notes.get("not read"),
        "where": notes.get("where"),
    }
    return tuple((name, text) for name, text in rows.items() if text)


def _ages(ages: Ages, *, spread: bool) -> str:
    parts = []
    if ranged := ages.is_range.sum():
        fate = "are shared out over" if spread else "count at the middle of"
        parts.append(f"{ranged:,} {fate} an age range")
    if missing := np.isnan(ages.age).sum():
        parts.append(f"{missing:,} have no age, and are left out")
    return "; ".join(parts) or "all ages are exact"


def _settings(places: Places) -> str:
    if places.setting is None:
        return "not known"
    counts = np.bincount(places.setting, minlength=len(SETTINGS))
    return ", ".join(f"{name} {count:,}" for name, count in zip(SETTINGS, counts, strict=True))


def _places(places: Places) -> str:
    lists = {x: [label for label, of in places.sorted_as.items() if of == x] for x in SETTINGS}
    lists["guessed"] = list(places.guessed)
    return "; ".join(f"{name}: {listing(labels, 20)}" for name, labels in lists.items() if labels)


def _attributes(table: Diaries) -> list[str]:
    """Those that both ends of a contact have."""
    descriptions = []
    for column in table.rows.columns:
        side, axis = role(column)
        is_attribute = (side is not None or axis in SEX_AXES) and column not in table.from_contacts
        if not is_attribute or not axis or any(word in ("age", "id") for word in axis.split("_")):
            continue
        name, own, theirs = attribute_columns(column, table.rows, table.contacts)
        if theirs is not None:
            of_diaries, levels = labels_in(table.rows[own])
            of_contacts, _ = labels_in(table.contacts[theirs])
            descriptions.append(
                f"{name!r} ({listing(sorted(levels, key=str), 4)}): unknown in "
                f"{(of_diaries < 0).sum():,} diaries, which are then left out, and for "
                f"{(of_contacts < 0).sum():,} contacts, which are shared out"
            )
    return descriptions


def _further_contacts(table: Diaries) -> str | None:
    tables = table.rows, table.contacts
    columns = [frame[name] for frame in tables for name in frame if _may_count_contacts(name)]
    # Such counts are often asked in bands, as text.
    names = [column.name for column in columns if set(labels_in(column)[1]) - {0, "0"}]
    if not names:
        return None
    return (
        f"{listing(names, 12)} may count further contacts, such as groups at work. Only the rows "
        "of the contacts' table count, once each"
    )


def _may_count_contacts(name: str) -> bool:
    parts = words(name)
    if any(_OTHER_MEASURE.fullmatch(word) for word in parts):
        return False
    if any(_UNLISTED_WORD.fullmatch(word) for word in parts) or "contacts" in parts:
        return True
    if "group" in parts and any(word in SETTINGS for word in parts):
        return True
    if parts[-1:] in (["nr"], ["num"], ["number"]) and role(name)[0] == "contact":
        return len(parts) > 2  # `contact_number` only numbers the rows
    about_contacts = any(_CONTACT_WORD.fullmatch(word) for word in parts)
    return about_contacts and len(parts) > 1 and any(_FURTHER_WORD.fullmatch(x) for x in parts)
