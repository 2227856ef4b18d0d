"""Where each contact took place."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing, unknown, warn
from ..._ingest.names import words
from ..._labels.labels import find, folded
from ..._repairs import repair
from .answers import Label, as_missing, labels_in
from .columns import Columns, naming, unnamed

PlaceSettings: TypeAlias = Mapping[str, str] | Mapping[int, str]
"""The setting of each label for a place."""

SETTINGS = ("home", "work", "school", "other")
"""A contact in several settings counts in the first."""

_OTHER = SETTINGS.index("other")
_SETTING_OF_WORD = {
    **dict.fromkeys(["home", "household"], "home"),
    **dict.fromkeys(["work", "workplace", "job", "office"], "work"),
    **dict.fromkeys(["school", "preschool", "kindergarten", "nursery", "daycare"], "school"),
    **dict.fromkeys(["childcare", "creche", "college", "university", "classroom"], "school"),
}
_FILLER = re.compile(
    "at|in|the|my|your|own|place|of|or|and|s|cnt|contacts?|pre|primary|secondary|elementary|"
    "middle|high"
)
_ELSEWHERE = re.compile(
    "(other|another|else|someone|friend|relative|neighbou?r|grandparent|care|nursing|retirement|"
    "funeral|holiday|way|travel|commute|commuting|transport|transit|bus|shop|shopping|market|store|"
    "supermarket|leisure|social|sport|gym|worship|church|restaurant|bar|pub|park|outdoor|community|"
    "otherplace|elsewhere|hospital)s?"
)
_NEGATION = re.compile(r"\b(non|not|outside|out of|away from|except|excluding|other than)\b.*")
_NOT_A_LIST = re.compile(rf"{_NEGATION.pattern}|\b(e\.? ?g|such as|including|or)\b|:")
_BETWEEN_PLACES = re.compile(r"[;,|+\n](?![^(]*\))|(?<=\d) (?=\d)")  # but not within brackets
_YES = {"1", "true", "t", "yes", "y", "x", "\N{MULTIPLICATION SIGN}", "*", "+", "checked", "ticked"}
_YES |= {"selected", "\N{CHECK MARK}", "\N{HEAVY CHECK MARK}", "\N{BALLOT BOX WITH CHECK}"}
_YES |= {"ja", "oui", "si", "sí", "sim", "wahr", "vrai"}
_NO = {"0", "false", "f", "no", "n", "unchecked", "unticked", "not selected", "\N{BALLOT BOX}"}
_NO |= {"nein", "nee", "nei", "nej", "non", "não", "falsch", "faux"}


@dataclass(frozen=True)
class Places:
    """The contacts' settings, and how the survey's own labels were sorted into them."""

    setting: Array | None
    """Each contact's position in `SETTINGS`, or None if the survey does not say."""
    sorted_as: dict[Label, str] = field(default_factory=dict)
    guessed: tuple[Label, ...] = ()

    def take(self, contacts: Array) -> Places:
        """Those of some contacts."""
        return self if self.setting is None else replace(self, setting=self.setting[contacts])

    def present(self) -> list[str]:
        """The settings that have contacts."""
        return [] if self.setting is None else [SETTINGS[k] for k in np.unique(self.setting)]


def places_of(contacts: pd.DataFrame, columns: Columns, given: PlaceSettings | None) -> Places:
    """The settings from flags, or else from the labels in one column."""
    flags = {setting: columns.find(setting, contacts) for setting in SETTINGS[:_OTHER]}
    if any(flags.values()) and not columns.named.get("setting") and not given:
        position = np.full(len(contacts), _OTHER)
        for setting, name in reversed(flags.items()):
            if name is not None:
                position[_is_marked(contacts[name], setting)] = SETTINGS.index(setting)
        return Places(position)
    name = columns.find("setting", contacts)
    if name is None and given:
        raise unnamed("setting", "say where a contact took place, which places= needs")
    return Places(None) if name is None else _from_labels(contacts[name], given or {})


def _from_labels(column: pd.Series, given: PlaceSettings) -> Places:
    codes, labels = labels_in(column)
    stated = _stated_settings(given, labels)
    if not stated and not any(_settings_named(label) for label in labels):
        return Places(None)
    parts = {label: [label] if folded(label) in stated else _places_in(label) for label in labels}
    sorted_as = {}
    for label, places in parts.items():
        settings = [stated.get(folded(place)) or _likely_setting(place) for place in places]
        sorted_as[label] = min(settings, key=SETTINGS.index)
    # A label that we do not know may well be the setting that no other label names.
    all_named = set(sorted_as.values()).issuperset(SETTINGS[:_OTHER])
    is_sure = {x: folded(x) in stated or _is_plain(x, all_named) for x in chain(*parts.values())}
    guessed = [label for label in labels if not all(is_sure[place] for place in parts[label])]
    position = np.array([*map(SETTINGS.index, sorted_as.values()), _OTHER])
    return Places(position[codes], sorted_as, tuple(guessed))


def _stated_settings(given: PlaceSettings, labels: list[Label]) -> dict[str, str]:
    """The argument `places`, by folded label. It may name a whole cell, or one place in it."""
    if not isinstance(given, Mapping):
        raise InputError("places must map labels to settings, such as {'Post office': 'other'}")
    spellings = {folded(x): x for label in labels for x in (label, *_places_in(label))}
    known, stated = list(spellings.values()), {}
    for label, setting in given.items():
        place = known[find(label, known, "label in places")]
        stated[folded(place)] = SETTINGS[find(str(setting), SETTINGS, "setting in places")]
    return stated


def _places_in(label: Label) -> list[Label]:
    """The places that one cell lists. Examples, and places that it denies, are no such list."""
    if not isinstance(label, str) or _NOT_A_LIST.search(label.lower()):
        return [label]
    parts = [part.strip() for part in _BETWEEN_PLACES.split(label) if part.strip()]
    return [int(part) if part.isdecimal() else part for part in parts] or [label]


def _telling_words(label: Label) -> list[str]:
    return [word for word in words(str(label)) if not _FILLER.fullmatch(word)]


def _settings_named(label: Label) -> set[str]:
    return {_SETTING_OF_WORD[word] for word in words(str(label)) if word in _SETTING_OF_WORD}


def _is_plain(label: Label, unknown_is_other: bool) -> bool:
    """Whether a label names one setting and nothing more, or is clearly none of them."""
    telling, named = _telling_words(label), _settings_named(label)
    if named:
        return len(named) == 1 and all(word in _SETTING_OF_WORD for word in telling)
    return unknown_is_other or any(_ELSEWHERE.fullmatch(word) for word in telling)


def _likely_setting(label: Label) -> str:
    affirmed = _telling_words(_NEGATION.sub("", " ".join(words(str(label)))))
    if any(_ELSEWHERE.fullmatch(word) for word in affirmed):
        return "other"
    if len(affirmed) > 1:  # a post office or a doctor's office is not where the participant works
        affirmed = [word for word in affirmed if word != "office"]
    named = _settings_named(" ".join(affirmed))
    return next((setting for setting in SETTINGS if setting in named), "other")


def _is_marked(column: pd.Series, setting: str) -> Array:
    """A flag. A box that was ticked may also be exported as its caption, such as 'At home'."""
    codes, labels = labels_in(column)
    unclear = [label for label in labels if folded(label) not in _YES | _NO]
    is_caption = len(unclear) == 1 and _likely_setting(unclear[0]) == setting
    if unclear and not is_caption:
        least_likely = min(unclear, key=lambda label: _likely_setting(label) == setting)
        no_flag = ", or " + naming(setting, []) + " if it is no flag"
        raise InputError(
            f"the column {column.name!r} holds {listing(unclear, 3)}, but a flag is 0 or 1, FALSE "
            "or TRUE, or x: recode it, or " + as_missing(least_likely, column.name) + no_flag
        )
    return np.array([*(folded(label) not in _NO for label in labels), False])[codes]


def in_setting(
    setting: str | None, places: Places, contacts: pd.DataFrame, columns: Columns
) -> Array:
    """The contacts in one of `SETTINGS`, or with one of the survey's own labels for a place."""
    if setting is None or folded(setting) == "all":
        return np.ones(len(contacts), dtype=bool)
    name = columns.find("setting", contacts)
    if places.setting is None and (name is None or contacts[name].isna().all()):
        raise InputError(
            "no column is known to say where a contact took place: name it with "
            + (naming("setting") + ", or a flag for each setting, as with " + naming("home"))
        )
    if places.setting is not None and folded(setting) in SETTINGS:
        chosen = places.setting == SETTINGS.index(folded(setting))
        if places.guessed and chosen.any():
            guesses = {label: places.sorted_as[label] for label in places.guessed[:12]}
            warn(
                f"{len(places.guessed)} labels of places are not plainly one setting, and were "
                "sorted by a guess: confirm or correct it with " + repair("places", guesses)
            )
    else:
        codes, labels = (np.array([]), []) if name is None else labels_in(contacts[name])
        spellings = ([label, *_places_in(label)] for label in labels)
        having = [k for k, x in enumerate(spellings) if folded(setting) in map(folded, x)]
        if not having and folded(setting) not in SETTINGS:
            raise unknown("setting", setting, ["all", *places.present(), *labels])
        chosen = np.isin(codes, having)
    if not chosen.any():
        sorting = repair("places", ..., text="places={label: setting}")
        column = repr(name) if name else "its flag"
        raise InputError(
            f"no contact has the setting {setting!r}: check {column}, or sort the survey's labels "
            "with " + sorting
        )
    return chosen
