"""What each command does, prints and writes, but for `call`."""

from __future__ import annotations

import math
import sys
import textwrap
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import pandas as pd

import cvxcontact as cc

from .. import _display as display
from .._errors import InputError, each_warning_once, held_warnings, located, warn
from .._ingest.cells.source import Source, checked_path, opening_each_file_once
from .._io.read_matrix import OWN_FORMAT
from .._io.recording import recorded_readings
from .._io.writing import replacing, text_suffix, write_text
from .._labels.ages import parse_bands
from .._labels.labels import find_all, grouped, is_labelled
from .._matrices import balancing
from .._matrices.matrix import parts_of
from .._model.infeasibility.diagnosis import range_text
from .._report.report import checked_target
from . import inputs
from .flags import Flags, numbers_in, read_file, refuse_any

_QUICK_RANGE = 256  # strata: past this the range would take far longer than the solve
_OF_SAMPLE = ("draws", "seed", "spread", "vary_base")
_NEED_AGES = ("by", "setting", "reported", "output", "plot", "report", "weights", "population")
_NOT_FOR = {"prevalence": ["total"], "reported": ["total", "sum_over", "open_ended", "groups"]}
_PICTURES = ("png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff")
_TABLES = ("matrix", "population", "prevalence", "counts", "activity", "sample_size")
_EVIDENCE = ("mixing", "flows", "reported", "path", "contacts", "survey", "survey_contacts")


def example(flags: Flags) -> None:
    """Solve the paper's US example."""
    print("The United States in four age groups, by ethnicity (Kadelka 2023)\n")
    base, ethnicity = cc.examples.united_states(flags["homophily"])
    _solve(base, [ethnicity], flags)


@each_warning_once()
def stratify(flags: Flags) -> None:
    """Solve the user's problem."""
    if "draws" in flags:
        flags = {"attributes": [], **flags}  # the base alone can be drawn
        _draw(*inputs.read_inputs(flags), flags)
    else:
        given = set(flags).union(*flags.get("attributes", []))
        refuse_any(given, (*_OF_SAMPLE, "homophily_between"), "is for draws: add --draws N")
        _solve(*inputs.read_inputs(flags), flags)


def find_range(flags: Flags) -> None:
    """Print the two ends of the range."""
    base, attributes = inputs.read_inputs(flags)
    ends = cc.homophily_range(base, *attributes, of=flags.get("of"), method=flags["method"])
    print(_range_line(flags.get("of", attributes[0].name), ends))


def _solve(base: cc.ContactMatrix, attributes: Sequence[cc.Attribute], flags: Flags) -> None:
    solution = cc.Model(base, *attributes).solve(flags["objective"], solver=flags.get("solver"))
    lines = [str(solution)] if "output" in flags else [str(solution.matrix), "", str(solution)]
    for attribute in attributes:
        if isinstance(attribute.homophily, float) and len(solution.matrix.strata) <= _QUICK_RANGE:
            with suppress(cc.SolveError):  # the matrix is checked, and does not depend on the range
                ends = cc.homophily_range(base, *attributes, of=attribute.name)
                lines.append(_range_line(attribute.name, ends))
    print(*lines, *_write_outputs(solution.matrix, flags), sep="\n")


def _draw(base: cc.ContactMatrix, attributes: Sequence[cc.Attribute], flags: Flags) -> None:
    if flags["objective"] != "entropy" or "solver" in flags or flags.get("layout") == "wide":
        raise InputError("--draws takes no other --objective, --solver or --layout: leave it out")
    homophily = {}
    for attribute, own in zip(attributes, flags["attributes"], strict=True):
        if "homophily_between" in own:
            from scipy.stats import uniform  # slow to import

            ends = numbers_in(own["homophily_between"]) or []
            if len(ends) != 2 or not ends[0] < ends[1] or {"homophily", "odds"} & set(own):
                raise InputError(
                    "--homophily-between takes LOW,HIGH in place of --homophily or --odds"
                )
            homophily[attribute.name] = uniform(ends[0], ends[1] - ends[0])
    how = {name: flags[name] for name in _OF_SAMPLE if name in flags}
    ensemble = cc.sample(base, *attributes, homophily=homophily or None, **how)
    print(ensemble, *_write_outputs(ensemble, flags), sep="\n")


def _range_line(name: str, ends: tuple[float, float]) -> str:
    return f"Feasible homophily of {name!r}: {range_text(*ends).replace('and', 'to')}"


def survey(flags: Flags) -> None:
    """Print what a survey holds, and any table that is asked for."""
    diaries = inputs.survey_in(flags["path"], flags)
    if "ages" not in flags:
        refuse_any(flags, _NEED_AGES, "needs age groups: give their lower bounds with --ages")
        print(diaries)
        return
    ages = inputs.ages_in(flags["ages"])
    how: dict[str, Any] = {name: flags.get(name) for name in ("setting", "weights")}
    how["population"] = inputs.population_in(flags)
    how["by"] = inputs.one_or_list(flags["by"]) if "by" in flags else None
    if "reported" in flags:
        print(diaries, _reported(diaries.reported(ages, **how), flags), sep="\n\n")
        return
    matrix = diaries.matrix(ages, **how)
    parts = [str(diaries)] if "output" in flags else [str(diaries), str(matrix)]
    if "by" in flags:
        table = diaries.homophily(ages, **how, draws=flags["draws"], seed=flags["seed"])
        parts.append(f"Homophily of {matrix.axes[1]!r}, with a 95% interval\n{table.round(3)}")
    print(*parts, *_write_outputs(matrix, flags), sep="\n\n")


def _reported(table: pd.DataFrame, flags: Flags) -> str:
    refuse_any(flags, ("plot", "report"), "is for matrices, and --reported makes none: drop one")
    if "output" not in flags:
        return str(table.round(3).to_string())
    if text_suffix(target := checked_path(flags["output"]))[0] not in (".csv", ".tsv"):
        raise InputError(f"cannot write a reported table to {target}: end the name in .csv")
    flat = table.reset_index().astype(object)
    flat[flat.isna()] = "NA"
    write_text([list(flat.columns), *flat.to_numpy().tolist()], target, False, "use fewer levels")
    return f"Wrote {flags['output']}"


def known(flags: Flags) -> None:
    """Print the measured values of homophily."""
    table = cc.known_homophily()
    for name in ("attribute", "setting", "place"):
        if name in flags:
            labels = pd.Index(table[name].unique())
            table = table[table[name] == labels[find_all([flags[name]], labels, name)[0]]]
    if "csv" in flags:
        table.to_csv(sys.stdout, index=False, lineterminator="\n")
        return
    for (source, note), rows in table.groupby(["source", "note"], sort=False):
        shown = rows.drop(columns=["source", "note"]).dropna(axis=1, how="all")
        print(textwrap.fill(f"{source}: {note}", 100), shown.to_string(index=False), "", sep="\n")


@opening_each_file_once()
def check(flags: Flags) -> None:
    """Report on each file that is named."""
    results: list[Any] = []
    readings = []
    is_alone = "matrix" in flags and "population" not in flags
    if is_alone and _is_ensemble(flags):
        results.append(cc.read_ensemble(flags["matrix"]))
    elif is_alone:
        readings.append(_lone_file(flags))
        result = readings[0].result
        results.append(
            inputs.regrouped(result, flags) if isinstance(result, cc.ContactMatrix) else result
        )
    with recorded_readings() as others:
        if not is_alone and ("matrix" in flags or "country" in flags):
            results.append(inputs.read_base(flags, inputs.population_in(flags)))
        elif "population" in flags:
            results.append(inputs.population_in(flags))
        if "prevalence" in flags:
            results.append(inputs.prevalence_in(flags))
    if not results:
        raise InputError("give a file to check, or --country")
    if "plot" in flags and not isinstance(results[0], cc.ContactMatrix | cc.Ensemble):
        raise InputError("--plot needs a matrix and its people: pass --population")
    foreign = [reading for reading in readings + others if reading.layout != OWN_FORMAT]
    print(*(_summary(result, flags) for result in results), *foreign, sep="\n\n")
    _write_outputs(results[0], flags)


def _is_ensemble(flags: Flags) -> bool:
    """Whether to read all of an ensemble's draws. A file that does not open is refused here."""
    if "kind" in flags:
        return False
    opening = {name: flags.get(name) for name in ("sheet", "encoding", "decimal")}
    source = Source.of(flags["matrix"], **opening)
    with located(str(source.path)), held_warnings():  # each reader gives these warnings again
        cells = source.all_cells()
    return "where" not in flags and cells.height > 0 and {"draw", "ensemble"} <= set(cells.row(0))


def _lone_file(flags: Flags) -> cc.Reading:
    """The file as a matrix if it is one, or else as a prevalence or a population."""
    if "kind" in flags:
        return _described(flags, flags["kind"])
    readings: dict[str, cc.Reading] = {}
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


def _likeliest(readings: dict[str, cc.Reading]) -> str:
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


def _has_only_a_header(reading: cc.Reading) -> bool:
    """Whether a table may be square by chance: words over its columns, and no labels beside."""
    if not isinstance(reading.result, pd.DataFrame) or not is_labelled(reading.result):
        return False
    return "group" not in reading.roles.values() and not parse_bands(reading.result.columns)


def _described(flags: Flags, kind: str) -> cc.Reading:
    refuse_any(flags, _NOT_FOR.get(kind, ()), f"is not for a {kind} table: leave it out")
    own = {"matrix": inputs.matrix_arguments, "prevalence": inputs.prevalence_arguments}.get(kind)
    how = own(flags) if own else {}
    return read_file(cc.describe_file, flags["matrix"], flags, "", kind=kind, **how)


def _summary(result: object, flags: Flags) -> str:
    if isinstance(result, cc.ContactMatrix):
        return _matrix_summary(result, flags.get("given"))
    if isinstance(result, cc.Ensemble):
        return str(result)
    table = pd.DataFrame(result)
    return str(table.to_string(max_rows=40, max_cols=12, float_format="{:.7g}".format))


def _matrix_summary(matrix: cc.ContactMatrix, named: str | None) -> str:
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


def check_targets(flags: Flags) -> None:
    """Refuse now what could not be written later, or would destroy an input."""
    if "plot" in flags and checked_path(flags["plot"]).suffix[1:].lower() not in _PICTURES:
        raise InputError(f"cannot draw to {flags['plot']}: end the name in .png, .pdf or .svg")
    for name in flags.get("report", []):
        checked_target(name)
    read = _input_files(flags)
    targets: dict[Path, str] = {}
    for flag, name in _targets(flags):
        if (target := checked_path(name).resolve()) in targets:
            raise InputError(
                f"{targets[target]} and {flag} both name {name}: give each a file of its own"
            )
        targets[target] = flag
        if target.exists() and any(x.exists() and x.samefile(target) for x in read):
            raise InputError(f"{name} is an input, and would be lost: write to another file")


def _input_files(flags: Flags) -> list[Path]:
    names = []
    for each in (flags, *flags.get("attributes", [])):
        names += [each.get(flag) for flag in (*_TABLES, *_EVIDENCE)] + each.get("like", [])
    given = [checked_path(name) for name in names if isinstance(name, str)]
    return given + [file for folder in given if folder.is_dir() for file in folder.glob("*_*")]


def _targets(flags: Flags) -> list[tuple[str, str]]:
    named = [("-o", flags.get("output")), ("--plot", flags.get("plot"))]
    named += [("--report", name) for name in flags.get("report", [])]
    return [(flag, name) for flag, name in named if name]


def _write_outputs(matrix: cc.ContactMatrix | cc.Ensemble, flags: Flags) -> list[str]:
    """Write the picture, the reports and the matrix: all, or none. Returns a line for each."""
    with ExitStack() as stack:
        if "plot" in flags:
            from .._report.plots.figures import figure_of  # loads matplotlib, which is slow

            temporary = stack.enter_context(replacing(checked_path(flags["plot"])))
            figure_of(matrix, log="log" in flags).savefig(temporary, dpi=150)
        for target in map(checked_path, flags.get("report", [])):
            cc.report(matrix).save(stack.enter_context(replacing(target)))
        if "output" in flags and isinstance(matrix, cc.Ensemble):
            cc.write_ensemble(matrix, flags["output"])
        elif "output" in flags and isinstance(matrix, cc.ContactMatrix):
            cc.write_matrix(matrix, flags["output"], layout=flags.get("layout"))
    return [f"Wrote {name}" for _, name in _targets(flags)]
