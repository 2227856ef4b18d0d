"""From flags to a base matrix and attributes."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._errors import InputError
from .._ingest.cells.source import opening_each_file_once
from .._ingest.population import Population
from .._io.data.countries import country
from .._io.read_by_group import read_population
from .._io.read_matrix import read_matrix
from .._matrices.attribute import Attribute
from .._matrices.matrix import ContactMatrix
from .attributes import read_attribute, reported_in, year_of
from .flag_values import items_in, numbers_in, picking_in
from .wording import flags_of

_FILE_FLAGS = (
    "participants",
    "groups",
    "axis",
    "units",
    "fill_missing",
    "sheet",
    "where",
    "columns",
)


@opening_each_file_once()
def read_inputs(options: Namespace) -> tuple[ContactMatrix, list[Attribute]]:
    """The base matrix, and the attributes if the command takes any."""
    flags = vars(options)
    text = text_options(options)
    population = population_in(options)
    base = _base(options, population, text)
    if options.regroup:
        base = base.regroup(items_in(options.regroup))
    if "attributes" not in flags:
        return base, []
    attributes, unused = [], population if isinstance(population, pd.DataFrame) else None
    for of_attribute in options.attributes or [{}]:
        attributes.append(read_attribute(of_attribute, unused, options, text))
        unused = unused if "prevalence" in of_attribute or "counts" in of_attribute else None
    return base, attributes


def population_in(options: Namespace) -> Population | None:
    """The people that `--population` holds or names."""
    if options.population is None:
        return None
    with flags_of("population-"):
        return numbers_in(options.population) or read_population(
            options.population,
            **text_options(options),
            **picking_in(vars(options), "population_"),
        )


def text_options(options: Namespace) -> dict[str, Any]:
    """The arguments that every reader takes for a text file."""
    return {"encoding": options.encoding, "decimal": options.decimal}


def matrix_options(options: Namespace) -> dict[str, Any]:
    """The arguments of `read_matrix` that say how to read its table."""
    return picking_in(vars(options), "") | {
        "participants": options.participants,
        "groups": options.groups and items_in(options.groups),
        "axis": options.axis and items_in(options.axis),
        "units": options.units or "mean",
        "fill_missing": options.fill_missing,
    }


def _base(
    options: Namespace, population: Population | None, text: Mapping[str, Any]
) -> ContactMatrix:
    flags = vars(options)
    first = (flags.get("attributes") or [{}])[0]
    if options.matrix is None and options.country is None and "reported" in first:
        with flags_of("prevalence-"):
            picking = {**picking_in(first, "prevalence_"), **text}
            counts = (
                read_population(first["counts"], **picking) if "counts" in first else population
            )
        if not isinstance(counts, pd.DataFrame):
            raise InputError("--reported alone needs people by group and level: give --counts")
        return ContactMatrix.from_reported(reported_in(first, text), counts)
    if (options.matrix is None) == (options.country is None):
        raise InputError("give either a matrix file or --country")
    unfit = _FILE_FLAGS if options.country else ("setting", "year")
    if given := [f"--{name.replace('_', '-')}" for name in unfit if flags[name]]:
        owner = "a matrix file" if options.country else "--country"
        raise InputError(f"{', '.join(given)} applies only to {owner}: leave it out")
    if options.country:
        base = country(options.country, options.setting or "all", year_of(options))
        return base if population is None else base.reweight(population)
    return read_matrix(options.matrix, population, **matrix_options(options), **text)
