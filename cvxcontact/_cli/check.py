"""The command `check`: how files are read, and what a matrix is like."""

from __future__ import annotations

import math

import pandas as pd

from .. import _display as display
from .._errors import InputError, held_warnings, located, warn
from .._ingest.cells.source import Source, opening_each_file_once
from .._ingest.reading import Reading
from .._io.describe import describe_file
from .._io.read_matrix import OWN_FORMAT
from .._io.recording import recorded_readings
from .._labels.ages import parse_bands
from .._labels.labels import grouped, is_labelled
from .._matrices import balancing
from .._matrices.matrix import ContactMatrix, parts_of
from .._uncertainty.ensemble import Ensemble
from .._uncertainty.files import read_ensemble
from .attributes import prevalence_arguments, prevalence_in
from .flag_values import Flags, reading_file, refuse_any
from .inputs import matrix_arguments, population_in, read_base, regrouped
from .outputs import write_outputs

_NOT_FOR = {"prevalence": ["total"], "reported": ["total", "sum_over", "open_ended", "groups"]}


@opening_each_file_once()
def check(flags: Flags) -> None:
    """Report on each file that is named."""
    results: list[object] = []
    readings = []
    is_alone = "matrix" in flags and "population" not in flags
    if is_alone and _is_ensemble(flags):
        results.append(read_ensemble(flags["matrix"]))
    elif is_alone:
        readings.append(_lone_file(flags))
        result = readings[0].result
        results.append(regrouped(result, flags) if isinstance(result, ContactMatrix) else result)
    with recorded_readings() as others:
        if not is_alone and ("matrix" in flags or "country" in flags):
            results.append(read_base(flags, population_in(flags)))
        elif "population" in flags:
            results.append(population_in(flags))
        if "prevalence" in flags:
            results.append(prevalence_in(flags))
    if not results:
        raise InputError("give a file to check, or --country")
    if "plot" in flags and not isinstance(results[0], ContactMatrix | Ensemble):
        raise InputError("--plot needs a matrix and its people: pass --population")
    foreign = [reading for reading in readings + others if reading.layout != OWN_FORMAT]
    print(*(_summary(result, flags) for result in results), *foreign, sep="\n\n")
    write_outputs(results[0], flags)


def _is_ensemble(flags: Flags) -> bool:
    """Whether to read all of an ensemble's draws. A file that does not open is refused here."""
    if "kind" in flags:
        return False
    opening = {name: flags.get(name) for name in ("sheet", "encoding", "decimal")}
    source = Source.of(flags["matrix"], **opening)
    with located(source.name), held_warnings():  # each reader gives these warnings again
        cells = source.all_cells()
    return "where" not in flags and cells.height > 0 and {"draw", "ensemble"} <= set(cells.row(0))


def _lone_file(flags: Flags) -> Reading:
    """The file as a matrix if it is one, or else as a prevalence or a population."""
    if "kind" in flags:
        return _described(flags, flags["kind"])
    readings: dict[str, Reading] = {}
    warnings: dict[str, list[str]] = {}
    causes: dict[str, str] = {}  # each with the first kind that gave it
    for kind in ("matrix", "prevalence", "population"):
        try:
            with held_warnings() as warnings[kind]:
                readings[kind] = _described(flags, kind)
        except InputError as error:
            causes.setdefault(str(error), kind)
        if "matrix" in readings and not _has_only_a_header(readings["matrix"]):
            break
    if (kind := _likeliest(readings)) not in readings:
        lines = [f"as a {kind}, {cause}" for cause, kind in causes.items()]
        raise InputError("\n  ".join(["it cannot be read (--as says which kind it is)", *lines]))
    for message in warnings[kind]:
        warn(message)
    return readings[kind]


def _likeliest(readings: dict[str, Reading]) -> str:
    """Numbers that could be either are a prevalence, unless that reading is in doubt."""
    prevalence, population = readings.get("prevalence"), readings.get("population")
    kind = "prevalence" if prevalence else "population"
    if prevalence and population and prevalence.assumed:
        are_shares = population.result.to_numpy().max() <= 1
        kind = "prevalence" if are_shares or population.assumed else "population"
    if kind not in readings:
        return "matrix"
    has_ages_twice = parse_bands(getattr(readings[kind].result, "columns", []), lone_numbers=False)
    return "matrix" if has_ages_twice else kind


def _has_only_a_header(reading: Reading) -> bool:
    """Whether a table may be square by chance: words over its columns, and no labels beside."""
    if not isinstance(reading.result, pd.DataFrame) or not is_labelled(reading.result):
        return False
    return "group" not in reading.roles.values() and not parse_bands(reading.result.columns)


def _described(flags: Flags, kind: str) -> Reading:
    refuse_any(flags, _NOT_FOR.get(kind, ()), f"is not for a {kind} table: leave it out")
    with reading_file(flags, "") as arguments:
        if kind == "matrix":
            arguments |= matrix_arguments(flags)
        elif kind == "prevalence":
            arguments |= prevalence_arguments(flags)
        return describe_file(flags["matrix"], kind, **arguments)


def _summary(result: object, flags: Flags) -> str:
    if isinstance(result, ContactMatrix):
        return _report(result, flags.get("given"))
    if isinstance(result, Ensemble):
        return str(result)
    table = pd.DataFrame(result)
    return str(table.to_string(max_rows=40, max_cols=12, float_format="{:.7g}".format))


def _report(matrix: ContactMatrix, named: str | None) -> str:
    table = pd.concat([matrix.population, matrix.totals], axis=1)
    lines = repr(matrix).splitlines()[:1]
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
