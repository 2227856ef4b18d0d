"""From flags to a base matrix and attributes."""

from __future__ import annotations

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
from .attributes import counts_in, read_attribute, reported_in
from .flag_values import Flags, items_in, numbers_in, reading_file, refuse_any

_OF_A_MATRIX = ("participants", "axis", "units", "fill_missing")


@opening_each_file_once()
def read_inputs(flags: Flags) -> tuple[ContactMatrix, list[Attribute]]:
    """The base matrix and its attributes."""
    population = population_in(flags)
    base = read_base(flags, population)
    attributes, unused = [], population if isinstance(population, pd.DataFrame) else None
    for of_attribute in flags.get("attributes", [{}]):
        attributes.append(read_attribute({**flags, **of_attribute}, unused))
        unused = unused if "prevalence" in of_attribute or "counts" in of_attribute else None
    return base, attributes


def population_in(flags: Flags) -> Population | None:
    """The people that `--population` holds or names."""
    if "population" not in flags:
        return None
    with reading_file(flags, "population-") as arguments:
        return numbers_in(flags["population"]) or read_population(flags["population"], **arguments)


def matrix_arguments(flags: Flags) -> dict[str, Any]:
    """The arguments that `read_matrix` has, and other readers lack."""
    refuse_any(flags, ("sum_over", "total", "open_ended"), "is not for matrices: leave it out")
    arguments = {name: flags[name] for name in _OF_A_MATRIX if name in flags}
    return {**arguments, "axis": items_in(flags["axis"]) if "axis" in flags else None}


def read_base(flags: Flags, population: Population | None) -> ContactMatrix:
    """The matrix of a file, a country or reported contacts, in the bands of `--regroup`."""
    first = {**flags, **(flags.get("attributes") or [{}])[0]}
    if "reported" in first and "matrix" not in flags and "country" not in flags:
        counts = counts_in(first) if "counts" in first else population
        if not isinstance(counts, pd.DataFrame):
            raise InputError("--reported alone needs people by group and level: give --counts")
        base = ContactMatrix.from_reported(reported_in(first), counts)
    elif ("matrix" in flags) == ("country" in flags):
        raise InputError("give either a matrix file or --country")
    elif "country" in flags:
        of_a_file = (*_OF_A_MATRIX, "groups", "sheet", "where", "columns")
        refuse_any(flags, of_a_file, "applies only to a matrix file: leave it out")
        base = country(flags["country"], flags.get("setting", "all"), flags.get("year", 2020))
        base = base if population is None else base.reweight(population)
    else:
        refuse_any(flags, ("setting", "year"), "applies only to --country: leave it out")
        with reading_file(flags, "") as arguments:
            base = read_matrix(flags["matrix"], population, **arguments, **matrix_arguments(flags))
    return regrouped(base, flags)


def regrouped(matrix: ContactMatrix, flags: Flags) -> ContactMatrix:
    """The matrix in the bands of `--regroup`, if that is given."""
    return matrix.regroup(items_in(flags["regroup"])) if "regroup" in flags else matrix
