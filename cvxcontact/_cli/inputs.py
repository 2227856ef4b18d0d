"""From flags to a base matrix and attributes."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._common.errors import InputError, listing
from .._files.by_group import read_activity, read_population, read_prevalence
from .._files.countries import country, people_by_sex
from .._files.matrices import read_matrix
from .._values.attribute import Attribute
from .._values.forms import ByGroup, ByLevel, ByPair
from .._values.matrix import ContactMatrix
from .wording import flags_of

_FORMS: dict[str, Any] = {
    "homophily_by_group": ByGroup,
    "homophily_by_level": ByLevel,
    "homophily_by_pair": ByPair,
}
_FILE_FLAGS = ("participants", "groups", "units", "fill_missing", "sheet", "where", "columns")


def read_inputs(options: Namespace) -> tuple[ContactMatrix, list[Attribute]]:
    """The base matrix, and the attributes if the command takes any."""
    flags = vars(options)
    text = {"encoding": options.encoding, "decimal": options.decimal}
    population = None
    if options.population is not None:
        population = _numbers(options.population)
        with flags_of("population-"):
            picking = _picking(flags, "population_")
            population = population or read_population(options.population, **picking, **text)
    base = _base(options, population, text)
    if options.regroup:
        base = base.regroup(_items(options.regroup))
    if "attributes" not in flags:
        return base, []
    attributes, unused = [], population if isinstance(population, pd.DataFrame) else None
    for own in options.attributes or [{}]:
        attributes.append(_attribute(own, unused, options, text))
        unused = unused if "prevalence" in own or "counts" in own else None
    return base, attributes


def _base(options: Namespace, population: Any, text: Mapping[str, Any]) -> ContactMatrix:
    flags = vars(options)
    if (options.matrix is None) == (options.country is None):
        raise InputError("give either a matrix file or --country")
    unfit = _FILE_FLAGS if options.country else ("setting", "year")
    if given := [f"--{name.replace('_', '-')}" for name in unfit if flags[name]]:
        owner = "a matrix file" if options.country else "--country"
        raise InputError(f"{', '.join(given)} applies only to {owner}: leave it out")
    if options.country:
        base = country(options.country, options.setting or "all", _year(options))
        return base if population is None else base.reweight(population)
    return read_matrix(
        options.matrix,
        population,
        participants=options.participants,
        groups=options.groups and _items(options.groups),
        units=options.units or "mean",
        fill_missing=options.fill_missing,
        **_picking(flags, ""),
        **text,
    )


def _year(options: Namespace) -> int:
    return 2020 if options.year is None else int(options.year)


def _attribute(
    own: Mapping[str, Any], table: pd.DataFrame | None, options: Namespace, text: Mapping[str, Any]
) -> Attribute:
    """`table` is the population by level, if no earlier attribute has taken it."""
    name = own.get("attribute") or (table is not None and table.columns.name) or "attribute"
    homophily = _homophily(own, name)
    stated = {"homophily", "activity", *_FORMS} & set(own)
    if options.command == "stratify" and not stated:
        raise InputError(f"{name!r} has no --homophily: give a number from -1 to 1, or 'neutral'")
    details: dict[str, Any] = {
        "levels": _items(own["levels"]) if "levels" in own else None,
        "activity": _activity(own["activity"], text) if "activity" in own else None,
        "given": own.get("given"),
    }
    if "prevalence" in own and "counts" in own:
        raise InputError(f"{name!r} has both --prevalence and --counts: give one")
    with flags_of("prevalence-"):
        picking = {**_picking(own, "prevalence_"), **text}
        if "prevalence" in own:
            return Attribute(name, _prevalence(own, picking), homophily, **details)
        if "counts" in own:
            table = read_population(own["counts"], **picking)
    if table is None and options.country and name.lower() == "sex":
        table = people_by_sex(options.country, _year(options))
    if table is None:
        raise InputError(
            f"{name!r} has no prevalence: give --prevalence, or a --population file with a column "
            "for each level"
        )
    return Attribute.from_counts(name, table, homophily, **details)


def _prevalence(own: Mapping[str, Any], picking: Mapping[str, Any]) -> Any:
    text, percent = own["prevalence"], "percent" in own
    numbers = _numbers(text.replace("%", ""))
    if numbers is None:
        separate = "given" in own and len(_items(own.get("levels", ""))) <= 2
        return read_prevalence(text, percent=percent or None, separate=separate, **picking)
    shares = [number / 100 for number in numbers] if percent or "%" in text else numbers
    return shares[0] if len(shares) == 1 else shares


def _activity(text: str, reading: Mapping[str, Any]) -> Any:
    if re.fullmatch(r"(.+=[-+\d.e]+,?)+", text):
        return _values(_items(text), "--activity")
    return _numbers(text) or read_activity(text, **reading)


def _homophily(own: Mapping[str, Any], name: str) -> Any:
    given = [key for key in ("homophily", *_FORMS) if key in own]
    flags = [f"--{key.replace('_', '-')}" for key in given]
    if len(given) > 1:
        raise InputError(f"{name!r} has {listing(flags)}: give one form of homophily")
    if not given or own[given[0]] == "neutral":
        return None
    if given == ["homophily"]:
        return _number(own["homophily"], "--homophily")
    values: dict[Any, float] = _values(own[given[0]], flags[0])
    if given == ["homophily_by_pair"]:
        values = {tuple(key.split(":")): value for key, value in values.items()}
    return _FORMS[given[0]](values)


def _picking(flags: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """The arguments that pick a table out of one file."""
    flag = f"--{prefix.replace('_', '-')}"
    columns: dict[str, list[str]] = {}
    for role, name in (_pair(x, f"{flag}columns") for x in flags.get(f"{prefix}columns") or []):
        columns.setdefault(role, []).append(name)
    where = dict(_pair(item, f"{flag}where") for item in flags.get(f"{prefix}where") or [])
    return {"sheet": flags.get(f"{prefix}sheet"), "where": where, "columns": columns}


def _pair(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag} {text} has no '=': write it as NAME=VALUE")
    return key.strip(), value.strip()


def _values(items: list[str], flag: str) -> dict[str, float]:
    pairs = [_pair(item, flag) for item in items]
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{flag} names a label twice: give each once")
    return {key: _number(value, flag) for key, value in pairs}


def _items(text: str) -> list[str]:
    """Split at commas, but not at the one in `[0,5)`."""
    return [item.strip() for item in re.split(r",(?![^\[(]*[\])])", text)]


def _number(text: str, flag: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"{flag} needs a number such as 0.5, not {text!r}") from None


def _numbers(text: str) -> list[float] | None:
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        return None
