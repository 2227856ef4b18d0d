"""From the flags after an `--attribute` to an `Attribute`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from .._errors import InputError, listing, warn
from .._io.data.countries import people_by_sex
from .._io.data.known import SOURCES, known_pattern
from .._io.read_by_group import read_activity, read_population, read_prevalence
from .._io.read_matrix import read_matrix, read_square
from .._io.read_reported import read_reported
from .._labels.labels import positions_of
from .._matrices.attribute import Attribute
from .._matrices.evidence.flows import SquareTable, mixing_from_flows
from .._matrices.evidence.forms import ByGroup, ByLevel, ByPair, Homophily, Odds
from .._matrices.evidence.knowledge import Activity, Prevalence
from .._matrices.evidence.participants import ParticipantCounts
from .._matrices.matrix import ContactMatrix
from .diaries import attribute_from_survey
from .flag_values import (
    Flags,
    flag_for,
    items_in,
    number_in,
    numbers_by_label,
    numbers_in,
    reading_file,
)

_FORMS = ("homophily_by_group", "homophily_by_level", "homophily_by_pair")
_EVIDENCE = ("mixing", "flows", "reported", "like")
_BY_LABEL = re.compile(r".+=[-+\d.e]+,?")


def read_attribute(flags: Flags, table: pd.DataFrame | None) -> Attribute:
    """`table` is the population by level, if no earlier attribute has taken it."""
    name = flags.get("attribute") or (table is not None and table.columns.name) or "attribute"
    has_survey = any(flag.startswith("survey") for flag in flags)
    stated = {"homophily", "odds", "homophily_between", "activity", *_FORMS, *_EVIDENCE}
    if flags["command"] == "stratify" and stated.isdisjoint(flags) and not has_survey:
        raise InputError(
            f"{name!r} has no --homophily: give a number from -1 to 1, or 'neutral', or else "
            "--mixing, --reported, --like or --survey"
        )
    table = _who_has_it(flags, name, table)
    levels = items_in(flags["levels"]) if "levels" in flags else None
    if levels and isinstance(table, pd.DataFrame) and "given" not in flags:
        table, levels = _picked_levels(table, levels)
    homophily = _homophily(flags, name, levels or getattr(table, "columns", []))
    if has_survey:
        return attribute_from_survey(name, table, homophily, {**flags, "levels": levels})
    make = Attribute if "prevalence" in flags else Attribute.from_counts
    return make(
        name,
        table,
        homophily,
        levels=levels,
        activity=_activity(flags),
        given=flags.get("given"),
        mixing=_mixing(flags, None if "prevalence" in flags else table),
        reported=reported_in(flags),
        like=[_pattern(source, name, flags) for source in flags.get("like", [])] or None,
        borrowed="borrowed" in flags,
        participants=_participants(flags),
    )


def _who_has_it(flags: Flags, name: str, population: pd.DataFrame | None) -> Prevalence:
    """An attribute's prevalence, or its head counts."""
    if "prevalence" in flags and "counts" in flags:
        raise InputError(f"{name!r} has both --prevalence and --counts: give one")
    if "prevalence" in flags:
        separate = "given" in flags and len(items_in(flags.get("levels", ""))) <= 2
        return prevalence_in(flags, separate)
    if "counts" in flags:
        return counts_in(flags)
    if population is not None:
        return population
    if "country" in flags and name.lower() == "sex":
        return people_by_sex(flags["country"], flags.get("year", 2020))
    raise InputError(
        f"{name!r} has no prevalence: give --prevalence, or a --population file with a column "
        "for each level"
    )


def counts_in(flags: Flags) -> pd.Series | pd.DataFrame:
    """The table that `--counts` names."""
    with reading_file(flags, "prevalence-") as arguments:
        return read_population(flags["counts"], **arguments)


def prevalence_in(flags: Flags, separate: bool = False) -> Prevalence:
    """The shares that `--prevalence` holds or names."""
    text, scale = flags["prevalence"], prevalence_arguments(flags)
    if (numbers := numbers_in(text.replace("%", ""))) is None:
        with reading_file(flags, "prevalence-") as arguments:
            return read_prevalence(text, separate=separate, **scale, **arguments)
    shares = [number / 100 for number in numbers] if scale["percent"] or "%" in text else numbers
    return shares[0] if len(shares) == 1 else shares


def prevalence_arguments(flags: Flags) -> Flags:
    """The arguments that `read_prevalence` has, and other readers lack."""
    if "percent" in flags and "shares" in flags:
        raise InputError("--percent and --shares contradict each other: give one")
    uncovered = flags.get("uncovered")
    return {
        "percent": "percent" in flags if "percent" in flags or "shares" in flags else None,
        "cap": "cap" in flags,
        "uncovered": uncovered and (numbers_in(uncovered) or [uncovered])[0],
    }


def reported_in(flags: Flags) -> pd.DataFrame | None:
    """The table that `--reported` names."""
    if "reported" not in flags:
        return None
    with reading_file(flags, "reported-") as arguments:
        return read_reported(flags["reported"], **arguments)


def _picked_levels(table: pd.DataFrame, levels: list[str]) -> tuple[pd.DataFrame, list[str] | None]:
    """Some of a table's levels. Everyone must have a level, so the rest are merged."""
    places = positions_of(levels, table.columns)
    if None in places or len(set(places)) < len(places) or len(places) >= table.shape[1]:
        return table, levels
    kept = table.iloc[:, places]
    rest = table.drop(columns=kept.columns)
    name = "rest" if positions_of(["other"], kept.columns) != [None] else "other"
    warn(f"--levels leaves out {listing(rest.columns)}, whose people became the level {name!r}")
    return kept.assign(**{name: rest.sum(axis=1)}), None


def _mixing(flags: Flags, counts: pd.DataFrame | None) -> SquareTable | None:
    if "mixing" in flags and "flows" in flags:
        raise InputError("--flows makes a mixing matrix, so --mixing is one too many: give one")
    if "day_share" in flags and "flows" not in flags:
        raise InputError("--day-share applies only to --flows: leave it out")
    if (path := flags.get("mixing") or flags.get("flows")) is None:
        return None
    with reading_file(flags, "mixing-") as arguments:
        table = read_square(path, participants=flags.get("mixing_participants"), **arguments)
    if "mixing" in flags:
        return table
    share = number_in(flags.get("day_share", "1"), "--day-share")
    return mixing_from_flows(table, counts, day_share=share)


def _pattern(source: str, attribute: str, flags: Flags) -> ContactMatrix:
    """A matrix file, or a known survey in the base's setting."""
    if source.lower() in map(str.lower, SOURCES) and not Path(source).is_file():
        return known_pattern(attribute, flags.get("setting", "all"), source)
    with reading_file(flags, "like-") as arguments:
        return read_matrix(source, **arguments)


def _activity(flags: Flags) -> Activity | None:
    if (text := flags.get("activity")) is None:
        return None
    if _BY_LABEL.fullmatch(text):
        return numbers_by_label(items_in(text), "--activity")
    with reading_file(flags, "activity-") as arguments:
        return numbers_in(text) or read_activity(text, **arguments)


def _participants(flags: Flags) -> ParticipantCounts | None:
    if (text := flags.get("sample_size")) is None:
        return None
    if _BY_LABEL.fullmatch(text):
        return numbers_by_label(items_in(text), "--sample-size")
    if re.fullmatch(r"\d{1,3}(,0\d\d)+", text):
        raise InputError(f"--sample-size {text} would be a list: write it without commas")
    if numbers := numbers_in(text):
        return numbers[0] if len(numbers) == 1 else numbers
    with reading_file(flags, "sample-size-") as arguments:
        return read_population(text, **arguments)


def _homophily(flags: Flags, name: str, levels: Iterable[object]) -> Homophily:
    given = [key for key in ("homophily", "odds", *_FORMS) if key in flags]
    spelt = [flag_for(key) for key in given]
    if len(given) > 1:
        raise InputError(f"{name!r} has {listing(spelt)}: give one form of homophily")
    if not given or flags[given[0]] == "neutral":
        return None
    if "odds" in flags:
        return Odds(number_in(flags["odds"], "--odds"))
    if "homophily" in flags:
        return number_in(flags["homophily"], "--homophily")
    by_label = numbers_by_label(flags[given[0]], spelt[0])
    if "homophily_by_pair" in flags:
        return ByPair({_two_levels(pair, levels): h for pair, h in by_label.items()})
    return ByGroup(by_label) if "homophily_by_group" in flags else ByLevel(by_label)


def _two_levels(pair: str, levels: Iterable[object]) -> tuple[str, ...]:
    """The two sides of A:B, where a level such as 08:00 may have a colon of its own."""
    known = pd.Index(levels)
    for colon in re.finditer(":", pair):
        sides = pair[: colon.start()], pair[colon.end() :]
        if None not in positions_of(sides, known):
            return sides
    return tuple(pair.split(":"))
