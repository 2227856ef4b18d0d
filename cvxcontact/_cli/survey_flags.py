"""The flags that read contact diaries: for the command `survey`, and for an attribute."""

from __future__ import annotations

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable, Mapping
from typing import TypeAlias, get_args

import pandas as pd

from .._errors import InputError, listing
from .._labels.ages import parse_bands
from .._matrices.attribute import Attribute, tables_of, with_estimate
from .._matrices.evidence.forms import Homophily
from .._matrices.record.recorded import with_origin
from .._surveys.arguments import AgeGroups, AgeRanges, ColumnNames
from .._surveys.diaries.ages import labels_of
from .._surveys.reading import read_survey
from .._surveys.survey import Survey
from .flag_values import items_in, numbers_in, pair_in, where_in
from .wording import flags_of

Options: TypeAlias = Mapping[str, object]
AddFlag: TypeAlias = Callable[..., Action]

# Each flag's value as the help shows it, and its help.
_SHARED_FLAGS = {
    "ages": ("A,B,...", "lower bounds of the age groups, such as 0,18,65"),
    "by": ("NAME", "an attribute such as gender, or its two columns as A,B"),
    "setting": ("NAME", "home, work, school or other (default: all)"),
    "weights": ("NAME", "a column, weekday or population"),
    "where": ("COLUMN=VALUE", "keep these participants, days or contacts"),
    "columns": ("ROLE=NAME", "name a column of the survey"),
    "missing": ("WORD", "the survey's word for unknown, or COLUMN=CODE"),
    "places": ("LABEL=SETTING", "sort a place into home, work, school or other"),
    "sheet": ("NAME", "the sheet or R object of the participants"),
    "contacts-sheet": ("NAME", "the sheet or R object of the contacts"),
}
_REPEATED = ("weights", "where", "columns", "missing", "places")
_MOST_DEFAULT_AGES = 25
_NOT_WITH_A_SURVEY = (
    "prevalence",
    "given",
    "levels",
    "activity",
    "mixing",
    "flows",
    "reported",
    "like",
    "borrowed",
)


def add_command_flags(parser: ArgumentParser) -> None:
    """Those of `cvxcontact survey`, but for its population's file and its output."""
    add = parser.add_argument
    add("path", help="a folder or zip as on socialcontactdata.org, or the file of participants")
    add("contacts", nargs="?", help="the file of contacts")
    _add_shared_flags(add, "", {"action": "append"}, {})
    add("--reported", action="store_true", help="tabulate by the participant's level alone")
    add("--population", metavar="FILE", help="people by age (default: the participants)")
    add("--draws", type=int, default=200, metavar="N", help="of the bootstrap (default: 200)")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--encoding", help="of text files, such as cp1252")
    parser.set_defaults(decimal=None)


def add_attribute_flags(parser: ArgumentParser, repeated: Options, once: Options) -> None:
    """Those that fit the `--attribute` before them to diaries."""
    group = parser.add_argument_group("diaries (also of the --attribute before it)")
    add: AddFlag = group.add_argument
    add("--survey", metavar="PATH", help="a folder, a zip, or the file of participants", **once)
    add("--survey-contacts", metavar="FILE", help="the file of contacts", **once)
    _add_shared_flags(add, "survey-", repeated, once)


def _add_shared_flags(add: AddFlag, prefix: str, repeated: Options, once: Options) -> None:
    for name, (value, text) in _SHARED_FLAGS.items():
        how = repeated if name in _REPEATED else once
        add(f"--{prefix}{name}", metavar=value, help=text, **how)
    add(
        f"--{prefix}age-ranges",
        choices=get_args(AgeRanges),
        help="where a contact with a range of ages counts (default: midpoint)",
        **once,
    )


def survey_in(path: str, flags: Namespace, encoding: str | None, prefix: str = "") -> Survey:
    """The survey that some flags describe. `flags` holds their values without the prefix."""
    places = dict(pair_in(item, f"--{prefix}places") for item in flags.places or [])
    survey = read_survey(
        path,
        flags.contacts,
        columns=_columns_in(flags.columns or [], f"--{prefix}columns"),
        sheet=flags.sheet,
        contacts_sheet=flags.contacts_sheet,
        encoding=encoding,
        missing=[_missing_in(item) for item in flags.missing or []] or None,
        places=places or None,
        age_ranges=flags.age_ranges or "midpoint",
    )
    where = where_in(flags.where, f"--{prefix}where")
    return survey.where(**where) if where else survey


def _missing_in(item: str) -> str | dict[str, str]:
    column, equals, word = item.partition("=")
    return {column: word} if equals else item


def _columns_in(items: list[str], flag: str) -> ColumnNames:
    texts: dict[str, list[str]] = {}
    for role, text in (pair_in(item, flag) for item in items):
        texts.setdefault(role, []).append(text)
    columns: dict[str, str | list[str] | float] = {}
    for role, given in texts.items():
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


def names_survey(of_attribute: Options) -> bool:
    """Whether an attribute has any of the `--survey` flags."""
    return any(name.startswith("survey") for name in of_attribute)


def attribute_from_survey(
    name: str, counts: pd.DataFrame, homophily: Homophily, of_attribute: Options, options: Namespace
) -> Attribute:
    """The attribute with these head counts, fitted to the diaries that its flags name."""
    if "survey" not in of_attribute:
        raise InputError(f"{name!r} has flags for a survey, but no --survey: add it")
    if clashing := [f"--{flag}" for flag in _NOT_WITH_A_SURVEY if flag in of_attribute]:
        raise InputError(
            f"{name!r} has both --survey and {listing(clashing)}: a survey takes only --counts, "
            "or a --population with a column for each level, and a homophily"
        )
    names = ["contacts", "age_ranges", *(flag.replace("-", "_") for flag in _SHARED_FLAGS)]
    flags = Namespace(**{flag: of_attribute.get(f"survey_{flag}") for flag in names})
    with flags_of("survey-"):
        survey = survey_in(str(of_attribute["survey"]), flags, options.encoding, "survey-")
        fitted = survey.attribute(
            ages_in(flags.ages) if flags.ages else _ages_of(counts),
            one_or_list(flags.by or name),
            counts,
            setting=flags.setting or options.setting,
            weights=flags.weights,
            homophily=homophily,
        )
    estimate = tables_of(fitted).estimate
    if fitted.name == name or estimate is None:
        return fitted
    # `--survey-by` has named a column, but the axis is to have the name of `--attribute`.
    renamed = with_estimate(Attribute.from_counts(name, counts, homophily), estimate)
    for origin in tables_of(fitted).origins:
        renamed = with_origin(renamed, origin.role, origin.record)
    return renamed


def _ages_of(counts: pd.DataFrame) -> list[str]:
    """The bands of the head counts, unless they are too fine for a survey."""
    bands = parse_bands(counts.index) if counts.index.nlevels == 1 else None
    if not bands or len(bands) > _MOST_DEFAULT_AGES:
        raise InputError("--survey needs age groups: give their lower bounds with --survey-ages")
    return labels_of(sorted(bands))
