"""The command `check`: how files are read, and what a matrix is like."""

from __future__ import annotations

import math
from argparse import Namespace
from typing import Any, NamedTuple

import pandas as pd

from .. import _display as display
from .._errors import InputError, held_warnings, located, warn
from .._ingest.cells.source import Source, opening_each_file_once
from .._ingest.reading import Reading
from .._io.describe import describe_file
from .._io.read_matrix import OWN_FORMAT
from .._io.readings import recorded_readings
from .._labels.ages import parse_bands
from .._labels.labels import grouped, is_labelled
from .._matrices import balancing
from .._matrices.conversions import headline_of
from .._matrices.matrix import ContactMatrix, parts_of
from .attributes import prevalence_file, prevalence_in
from .flag_values import items_in, picking_in
from .inputs import matrix_options, population_in, read_inputs, text_options
from .outputs import check_targets, write_outputs
from .wording import flags_of


def check(options: Namespace) -> None:
    """Report on each file that is named."""
    check_targets(options)
    flags, matrix, parts, readings = vars(options), None, [], []
    if not (options.matrix or options.country or options.population or options.prevalence):
        raise InputError("give a file to check, or --country")
    if options.matrix and not options.population:
        reading = _lone_file(options)
        readings.append(reading)
        if isinstance(reading.result, ContactMatrix):
            matrix = reading.result
            matrix = matrix.regroup(items_in(options.regroup)) if options.regroup else matrix
        else:
            parts.append(_values(reading.result))
    with recorded_readings() as others:
        if (options.matrix and options.population) or (options.country and not options.matrix):
            matrix = read_inputs(options)[0]
        elif options.population:
            parts.append(_values(population_in(options)))
        if options.prevalence:
            with flags_of("prevalence-"):
                picking = picking_in(flags, "prevalence_") | text_options(options)
                parts.append(_values(prevalence_in(_given(flags), picking)))
    if options.plot and matrix is None:
        raise InputError("--plot needs a matrix and its people: pass --population")
    parts = parts if matrix is None else [_report(matrix, options.given), *parts]
    foreign = [str(reading) for reading in readings + others if reading.layout != OWN_FORMAT]
    print("\n\n".join([*parts, *foreign]))
    if matrix is not None:
        write_outputs(matrix, options)


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    names = ("prevalence", "percent", "shares", "cap", "uncovered")
    return {name: flags[name] for name in names if flags[name]}


@opening_each_file_once()
def _lone_file(options: Namespace) -> Reading:
    """The file as a matrix if it is one, or else as a prevalence or a population."""
    if options.kind:
        return _described(options, options.kind)
    source = Source.of(options.matrix, sheet=options.sheet, **text_options(options))
    with located(source.name), held_warnings():  # each reader gives these warnings again
        source.all_cells()
    attempts: dict[str, _Attempt] = {}
    causes: dict[str, str] = {}  # each with the first kind that gave it
    for kind in ("matrix", "prevalence", "population"):
        try:
            with held_warnings() as warnings:
                attempts[kind] = _Attempt(_described(options, kind), warnings)
        except InputError as error:
            causes.setdefault(str(error), kind)
        if "matrix" in attempts and not _has_only_a_header(attempts["matrix"].reading):
            break
    likeliest = _likeliest(attempts)
    if likeliest is None:
        lines = [f"as a {kind}, {cause}" for cause, kind in causes.items()]
        raise InputError("\n  ".join(["it cannot be read (--as says which kind it is)", *lines]))
    for message in likeliest.warnings:
        warn(message)
    return likeliest.reading


class _Attempt(NamedTuple):
    """A file read as one kind of table."""

    reading: Reading
    warnings: list[str]


def _likeliest(attempts: dict[str, _Attempt]) -> _Attempt | None:
    """Numbers that could be either are a prevalence, unless that reading is in doubt."""
    prevalence, population = attempts.get("prevalence"), attempts.get("population")
    table = prevalence or population
    if prevalence and population and prevalence.reading.assumed:
        are_shares = population.reading.result.to_numpy().max() <= 1
        table = prevalence if are_shares or population.reading.assumed else population
    if table is None:
        return attempts.get("matrix")
    has_ages_twice = parse_bands(getattr(table.reading.result, "columns", []), bare=False)
    return attempts.get("matrix") if has_ages_twice else table


def _has_only_a_header(reading: Reading) -> bool:
    """Whether a table may be square by chance: words over its columns, and no labels beside."""
    if not isinstance(reading.result, pd.DataFrame) or not is_labelled(reading.result):
        return False
    return "group" not in reading.roles.values() and not parse_bands(reading.result.columns)


def _described(options: Namespace, kind: str) -> Reading:
    arguments = picking_in(vars(options), "") | text_options(options)
    if "total" in arguments and kind != "population":
        raise InputError("--total is for populations: leave it out")
    if kind == "matrix":
        if arguments.pop("sum_over", None):
            raise InputError("--sum-over is for populations, since matrices cannot be added up")
        arguments |= matrix_options(options)
    if kind == "prevalence":
        with recorded_readings() as readings:
            shares = prevalence_file(options.matrix, _given(vars(options)), arguments)
        readings[0].result = shares
        return readings[0]
    return describe_file(options.matrix, kind, **arguments)


def _values(table: object) -> str:
    return pd.DataFrame(table).to_string(max_rows=40, max_cols=12, float_format="{:.7g}".format)


def _report(matrix: ContactMatrix, named: str | None) -> str:
    table = pd.concat([matrix.population, matrix.totals], axis=1)
    lines = [headline_of(parts_of(matrix).people, matrix.axes, matrix.imbalance)]
    if matrix.imbalance >= 1e-9:
        table["after balancing"] = matrix.balanced().totals
        flipped = balancing.imbalance(parts_of(matrix).contacts.T, parts_of(matrix).people)
        lines.append(f"Read the other way round, its imbalance would be {flipped:.2%}")
    given = [x.strip() for x in named.split(",")] if named else matrix.axes[:1]
    grouped(matrix.strata, given)
    for axis in (axis for axis in matrix.axes if axis not in given):
        value = matrix.homophily(axis, given)
        shown = "undefined" if math.isnan(value) else f"{round(value, 6) + 0.0:g}"
        lines.append(f"Homophily of {axis!r}: {shown} (given {' and '.join(given)})")
    if len(matrix.axes) > 2 and not named:
        lines.append("If the base had more axes than the first, name them all with --given")
    mean = matrix.totals @ matrix.population / matrix.population.sum()
    lines.append(f"Mean daily contacts: {mean:.4f}\n")
    return display.as_text("\n".join(lines), table, most_rows=None)
