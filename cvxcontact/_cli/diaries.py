"""From flags to contact diaries: for the command `survey`, and for an attribute."""

from __future__ import annotations

import pandas as pd

import cvxcontact as cc

from .._errors import InputError
from .._labels.ages import parse_bands, spelt_bands
from .._matrices.attribute import tables_of, with_evidence, with_origin
from .._matrices.evidence.forms import Homophily
from .._surveys.diaries.ages import AgeGroups
from .._surveys.diaries.columns import ColumnNames
from .flags import (
    Flags,
    advising_flags,
    items_in,
    lists_in,
    numbers_in,
    pair_in,
    refuse_any,
    where_in,
)

_MOST_DEFAULT_AGES = 25
_AS_GIVEN = ("contacts", "sheet", "contacts_sheet", "encoding", "age_ranges")
_NOT_BESIDE = ["prevalence", "given", "levels", "activity"]
_NOT_BESIDE += ["mixing", "flows", "reported", "like", "borrowed"]


def survey_in(path: str, flags: Flags, prefix: str = "") -> cc.Survey:
    """The survey that some flags describe. `flags` holds their values without the prefix."""
    places = dict(pair_in(item, f"--{prefix}places") for item in flags.get("places", []))
    survey = cc.read_survey(
        path,
        **{name: flags[name] for name in _AS_GIVEN if name in flags},
        columns=_columns_in(flags.get("columns", []), f"--{prefix}columns"),
        missing=[_missing_in(item) for item in flags.get("missing", [])] or None,
        places=places or None,
    )
    where = where_in(flags.get("where", []), f"--{prefix}where")
    return survey.where(**where) if where else survey


def _missing_in(item: str) -> str | dict[str, str]:
    column, equals, word = item.partition("=")
    return {column: word} if equals else item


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


def attribute_from_survey(
    name: str, counts: pd.DataFrame, homophily: Homophily, flags: Flags
) -> cc.Attribute:
    """The attribute with these head counts, fitted to the diaries that its flags name."""
    if "survey" not in flags:
        raise InputError(f"{name!r} has flags for a survey, but no --survey: add it")
    takes = "which takes only a homophily, and --counts or a --population by level"
    given = [flag for flag in flags if flags[flag]]
    refuse_any(given, _NOT_BESIDE, f"cannot go with the --survey of {name!r}, {takes}")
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
