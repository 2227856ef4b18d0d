"""From flags to a base matrix, to contact diaries, and to each `--attribute`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

import cvxcontact as cc

from .._errors import InputError, listing, warn
from .._ingest.arguments import Population
from .._ingest.cells.source import opening_each_file_once
from .._io.data.countries import people_by_sex
from .._io.data.known import SOURCES
from .._io.read_by_group import read_activity
from .._io.read_matrix import read_square
from .._labels.ages import parse_bands, spelt_bands
from .._labels.labels import positions_of
from .._matrices.attribute import tables_of, with_evidence, with_origin
from .._matrices.evidence.flows import SquareTable
from .._matrices.evidence.forms import Homophily
from .._matrices.evidence.knowledge import Prevalence
from .._matrices.evidence.participants import ParticipantCounts
from .._surveys.diaries.ages import AgeGroups
from .._surveys.diaries.columns import ColumnNames
from .flags import (
    Flags,
    advising_flags,
    flag_for,
    items_in,
    lists_in,
    number_in,
    numbers_by_label,
    numbers_in,
    one_of,
    pair_in,
    read_file,
    refuse_any,
    where_in,
)

ByLabel: TypeAlias = dict[str, float] | list[float] | pd.Series | pd.DataFrame
_OF_A_MATRIX = ("participants", "axis", "units", "fill_missing")
_FORMS = ("homophily", "odds", "homophily_by_group", "homophily_by_level", "homophily_by_pair")
_EVIDENCE = ("mixing", "flows", "reported", "like")
_BY_LABEL = re.compile(r".+=[-+\d.e]+,?")
_MOST_DEFAULT_AGES = 25
_AS_GIVEN = ("contacts", "sheet", "contacts_sheet", "encoding", "age_ranges")
_NOT_BESIDE_A_SURVEY = ("prevalence", "given", "levels", "activity", "borrowed", *_EVIDENCE)


@opening_each_file_once()
def read_inputs(flags: Flags) -> tuple[cc.ContactMatrix, list[cc.Attribute]]:
    """The base matrix and its attributes."""
    population = population_in(flags)
    base = read_base(flags, population)
    attributes, unused = [], population if isinstance(population, pd.DataFrame) else None
    for of_attribute in flags.get("attributes", [{}]):
        attributes.append(_attribute({**flags, **of_attribute}, unused))
        unused = unused if "prevalence" in of_attribute or "counts" in of_attribute else None
    return base, attributes


def population_in(flags: Flags) -> Population | None:
    """The people that `--population` holds or names."""
    if (text := flags.get("population")) is None:
        return None
    return numbers_in(text) or read_file(cc.read_population, text, flags, "population-")


def matrix_arguments(flags: Flags) -> dict[str, Any]:
    """The arguments that `read_matrix` has, and other readers lack."""
    refuse_any(flags, ("sum_over", "total", "open_ended"), "is not for matrices: leave it out")
    arguments = {name: flags[name] for name in _OF_A_MATRIX if name in flags}
    return {**arguments, "axis": items_in(flags["axis"]) if "axis" in flags else None}


def read_base(flags: Flags, population: Population | None) -> cc.ContactMatrix:
    """The matrix of a file, a country or reported contacts, in the bands of `--regroup`."""
    first = {**flags, **(flags.get("attributes") or [{}])[0]}
    if "reported" in first and "matrix" not in flags and "country" not in flags:
        counts = population
        if "counts" in first:
            counts = read_file(cc.read_population, first["counts"], first, "prevalence-")
        if not isinstance(counts, pd.DataFrame):
            raise InputError("--reported alone needs people by group and level: give --counts")
        base = cc.ContactMatrix.from_reported(_reported(first), counts)
    elif ("matrix" in flags) == ("country" in flags):
        raise InputError("give either a matrix file or --country")
    elif "country" in flags:
        of_a_file = (*_OF_A_MATRIX, "groups", "sheet", "where", "columns")
        refuse_any(flags, of_a_file, "applies only to a matrix file: leave it out")
        base = cc.country(flags["country"], flags.get("setting", "all"), flags.get("year", 2020))
        base = base if population is None else base.reweight(population)
    else:
        refuse_any(flags, ("setting", "year"), "applies only to --country: leave it out")
        how = {"population": population, **matrix_arguments(flags)}
        base = read_file(cc.read_matrix, flags["matrix"], flags, "", **how)
    return regrouped(base, flags)


def regrouped(matrix: cc.ContactMatrix, flags: Flags) -> cc.ContactMatrix:
    """The matrix in the bands of `--regroup`, if that is given."""
    return matrix.regroup(items_in(flags["regroup"])) if "regroup" in flags else matrix


def _attribute(flags: Flags, table: pd.DataFrame | None) -> cc.Attribute:
    """`table` is the population by level, if no earlier attribute has taken it."""
    name = flags.get("attribute") or (table is not None and table.columns.name) or "attribute"
    has_survey = any(flag.startswith("survey") for flag in flags)
    stated = {"homophily_between", "activity", *_FORMS, *_EVIDENCE}
    if flags["command"] == "stratify" and stated.isdisjoint(flags) and not has_survey:
        raise InputError(
            f"{name!r} has no --homophily: give a number from -1 to 1, or 'neutral', or else "
            "--mixing, --reported, --like or --survey"
        )
    table = _who_has_it(flags, name, table)
    levels = items_in(flags["levels"]) if "levels" in flags else None
    if levels and isinstance(table, pd.DataFrame) and "given" not in flags:
        table, levels = _picked_levels(table, levels)
    homophily = _homophily(flags, levels or getattr(table, "columns", []))
    if has_survey:
        return _from_survey(name, table, homophily, {**flags, "levels": levels})
    make = cc.Attribute if "prevalence" in flags else cc.Attribute.from_counts
    return make(
        name,
        table,
        homophily,
        levels=levels,
        activity=_by_level(flags, "activity", read_activity),
        given=flags.get("given"),
        mixing=_mixing(flags, None if "prevalence" in flags else table),
        reported=_reported(flags),
        like=[_pattern(source, name, flags) for source in flags.get("like", [])] or None,
        borrowed="borrowed" in flags,
        participants=_participants(flags),
    )


def _who_has_it(flags: Flags, name: str, population: pd.DataFrame | None) -> Prevalence:
    """An attribute's prevalence, or its head counts."""
    if one_of(flags, "prevalence", "counts") == "prevalence":
        separate = "given" in flags and len(items_in(flags.get("levels", ""))) <= 2
        return prevalence_in(flags, separate)
    if "counts" in flags:
        return read_file(cc.read_population, flags["counts"], flags, "prevalence-")
    if population is not None:
        return population
    if "country" in flags and name.lower() == "sex":
        return people_by_sex(flags["country"], flags.get("year", 2020))
    raise InputError(
        f"{name!r} has no prevalence: give --prevalence, or a --population file with a column "
        "for each level"
    )


def prevalence_in(flags: Flags, separate: bool = False) -> Prevalence:
    """The shares that `--prevalence` holds or names."""
    text, scale = flags["prevalence"], prevalence_arguments(flags)
    if (numbers := numbers_in(text.replace("%", ""))) is None:
        return read_file(cc.read_prevalence, text, flags, "prevalence-", separate=separate, **scale)
    shares = [number / 100 for number in numbers] if scale["percent"] or "%" in text else numbers
    return shares[0] if len(shares) == 1 else shares


def prevalence_arguments(flags: Flags) -> Flags:
    """The arguments that `read_prevalence` has, and other readers lack."""
    uncovered = flags.get("uncovered")
    return {
        "percent": "percent" in flags if one_of(flags, "percent", "shares") else None,
        "cap": "cap" in flags,
        "uncovered": uncovered and (numbers_in(uncovered) or [uncovered])[0],
    }


def _reported(flags: Flags) -> pd.DataFrame | None:
    path = flags.get("reported")
    return read_file(cc.read_reported, path, flags, "reported-") if path else None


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
    if "flows" not in flags:
        refuse_any(flags, ["day_share"], "applies only to --flows: leave it out")
    if (kind := one_of(flags, "mixing", "flows")) is None:
        return None
    side = flags.get("mixing_participants")
    table = read_file(read_square, flags[kind], flags, "mixing-", participants=side)
    if "mixing" in flags:
        return table
    share = number_in(flags.get("day_share", "1"), "--day-share")
    return cc.mixing_from_flows(table, counts, day_share=share)


def _pattern(source: str, attribute: str, flags: Flags) -> cc.ContactMatrix:
    """A matrix file, or a known survey in the base's setting."""
    if source.lower() in map(str.lower, SOURCES) and not Path(source).is_file():
        return cc.known_pattern(attribute, flags.get("setting", "all"), source)
    return read_file(cc.read_matrix, source, flags, "like-")


def _by_level(flags: Flags, name: str, reader: Callable[..., ByLabel]) -> ByLabel | None:
    """What a flag holds for the levels: numbers, each perhaps after its label, or a file."""
    if (text := flags.get(name)) is None:
        return None
    if _BY_LABEL.fullmatch(text):
        return numbers_by_label(items_in(text), flag_for(name))
    return numbers_in(text) or read_file(reader, text, flags, f"{flag_for(name)[2:]}-")


def _participants(flags: Flags) -> ParticipantCounts | None:
    if re.fullmatch(r"\d{1,3}(,0\d\d)+", text := flags.get("sample_size", "")):
        raise InputError(f"--sample-size {text} would be a list: write it without commas")
    counts = _by_level(flags, "sample_size", cc.read_population)
    return counts[0] if isinstance(counts, list) and len(counts) == 1 else counts


def _homophily(flags: Flags, levels: Iterable[object]) -> Homophily:
    form = one_of(flags, *_FORMS)
    if form is None or flags[form] == "neutral":
        return None
    if form in ("homophily", "odds"):
        value = number_in(flags[form], flag_for(form))
        return cc.Odds(value) if form == "odds" else value
    by_label = numbers_by_label(flags[form], flag_for(form))
    if form == "homophily_by_pair":
        return cc.ByPair({_two_levels(pair, levels): h for pair, h in by_label.items()})
    return cc.ByGroup(by_label) if form == "homophily_by_group" else cc.ByLevel(by_label)


def _two_levels(pair: str, levels: Iterable[object]) -> tuple[str, ...]:
    """The two sides of A:B, where a level such as 08:00 may have a colon of its own."""
    known = pd.Index(levels)
    for colon in re.finditer(":", pair):
        sides = pair[: colon.start()], pair[colon.end() :]
        if None not in positions_of(sides, known):
            return sides
    return tuple(pair.split(":"))


def survey_in(path: str, flags: Flags, prefix: str = "") -> cc.Survey:
    """The survey that some flags describe. `flags` holds their values without the prefix."""
    places = dict(pair_in(item, f"--{prefix}places") for item in flags.get("places", []))
    missing = [dict([x.split("=", 1)]) if "=" in x else x for x in flags.get("missing", [])]
    survey = cc.read_survey(
        path,
        **{name: flags[name] for name in _AS_GIVEN if name in flags},
        columns=_columns_in(flags.get("columns", []), f"--{prefix}columns"),
        missing=missing or None,
        places=places or None,
    )
    where = where_in(flags.get("where", []), f"--{prefix}where")
    return survey.where(**where) if where else survey


def _columns_in(items: list[str], flag: str) -> ColumnNames:
    columns: dict[str, str | list[str] | float] = {}
    for role, given in lists_in(items, flag).items():
        text = ",".join(given)
        if role == "days" and (numbers := numbers_in(text)):
            columns[role] = numbers[0]
        else:
            columns[role] = one_or_list(text) if text else []
    return columns


def one_or_list(text: str) -> str | list[str]:
    """A name, or several between commas."""
    return [item for item in items_in(text) if item] if "," in text else text


def ages_in(text: str) -> AgeGroups:
    """Lower bounds, or the labels of bands."""
    return numbers_in(text) or items_in(text)


def _from_survey(
    name: str, counts: pd.DataFrame, homophily: Homophily, flags: Flags
) -> cc.Attribute:
    """The attribute with these head counts, fitted to the diaries that its flags name."""
    if "survey" not in flags:
        raise InputError(f"{name!r} has flags for a survey, but no --survey: add it")
    takes = "which takes only a homophily, and --counts or a --population by level"
    given = [flag for flag in flags if flags[flag]]
    refuse_any(given, _NOT_BESIDE_A_SURVEY, f"cannot go with --survey, {takes}")
    own = {flag: flags[flag] for flag in ("encoding", "setting") if flag in flags}
    own |= {x.removeprefix("survey_"): flags[x] for x in flags if x.startswith("survey_")}
    with advising_flags(flags["parser"], "survey-"):
        fitted = survey_in(flags["survey"], own, "survey-").attribute(
            ages_in(own["ages"]) if "ages" in own else _ages_of(counts),
            one_or_list(own.get("by", name)),
            counts,
            setting=own.get("setting"),
            weights=own.get("weights"),
            homophily=homophily,
        )
    estimate = tables_of(fitted).estimate
    if fitted.name == name or estimate is None:
        return fitted
    # `--survey-by` has named a column, but the axis is to have the name of `--attribute`.
    renamed = with_evidence(cc.Attribute.from_counts(name, counts, homophily), estimate=estimate)
    for origin in tables_of(fitted).origins:
        renamed = with_origin(renamed, origin.role, origin.record)
    return renamed


def _ages_of(counts: pd.DataFrame) -> list[str]:
    """The bands of the head counts, unless they are too fine for a survey."""
    bands = parse_bands(counts.index) if counts.index.nlevels == 1 else None
    if not bands or len(bands) > _MOST_DEFAULT_AGES:
        raise InputError("--survey needs age groups: give their lower bounds with --survey-ages")
    return spelt_bands(sorted(bands))
