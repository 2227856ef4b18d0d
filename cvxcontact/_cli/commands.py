"""What each command does and prints."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import pandas as pd

from .. import examples, plot
from .._common import display
from .._common.errors import InputError, SolveError, each_warning_once
from .._files.atomic import replacing
from .._files.source import checked_path
from .._files.writing import write_matrix
from .._model.conflict import range_text
from .._model.model import Model
from .._parsing.labels import grouped
from .._plots.heatmaps import SIZE
from .._recipes.ranges import homophily_range
from .._values import balancing
from .._values.attribute import Attribute
from .._values.matrix import ContactMatrix, parts_of
from .inputs import read_inputs

_QUICK_RANGE = 256  # strata: past this the range would take far longer than the solve
_PICTURES = ("png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff")


def example(options: Namespace) -> None:
    """Solve the paper's US example."""
    _check_targets(options)
    print("The United States in four age groups, by ethnicity (Kadelka 2023)\n")
    base, ethnicity = examples.united_states(options.homophily)
    _solve(base, [ethnicity], options)


def stratify(options: Namespace) -> None:
    """Solve the user's problem."""
    _check_targets(options)
    with each_warning_once():
        _solve(*read_inputs(options), options)


def find_range(options: Namespace) -> None:
    """Print the two ends of the range."""
    base, attributes = read_inputs(options)
    ends = homophily_range(base, *attributes, of=options.of, method=options.method)
    print(_range_line(options.of or attributes[0].name, ends))


def check(options: Namespace) -> None:
    """Report on a matrix as it is."""
    _check_targets(options)
    matrix, _ = read_inputs(options)
    table = pd.concat([matrix.population, matrix.totals], axis=1)
    lines = [matrix._title().splitlines()[0]]
    if matrix.imbalance >= 1e-9:
        table["after balancing"] = matrix.balanced().totals
        flipped = balancing.imbalance(parts_of(matrix).contacts.T, parts_of(matrix).people)
        lines.append(f"Read the other way round, its imbalance would be {flipped:.2%}")
    given = [x.strip() for x in options.given.split(",")] if options.given else matrix.axes[:1]
    grouped(matrix.strata, given)
    for axis in (axis for axis in matrix.axes if axis not in given):
        value = matrix.homophily(axis, given)
        shown = "undefined" if math.isnan(value) else f"{round(value, 6) + 0.0:g}"
        lines.append(f"Homophily of {axis!r}: {shown} (given {' and '.join(given)})")
    if len(matrix.axes) > 2 and not options.given:
        lines.append("If the base had more axes than the first, name them all with --given")
    mean = matrix.totals @ matrix.population / matrix.population.sum()
    lines.append(f"Mean daily contacts: {mean:.4f}\n")
    print(display.as_text("\n".join(lines), table, most_rows=None))
    _write(matrix, options)


def _solve(base: ContactMatrix, attributes: Sequence[Attribute], options: Namespace) -> None:
    solution = Model(base, *attributes).solve(options.objective, solver=options.solver)
    report = [str(solution)] if options.output else [str(solution.matrix), "", str(solution)]
    for attribute in attributes:
        if isinstance(attribute.homophily, float) and len(solution.matrix.strata) <= _QUICK_RANGE:
            with suppress(SolveError):  # the matrix is checked, and does not depend on the range
                ends = homophily_range(base, *attributes, of=attribute.name)
                report.append(_range_line(attribute.name, ends))
    _write(solution.matrix, options)
    print("\n".join(report + [f"Wrote {path}" for path in (options.output, options.plot) if path]))


def _range_line(name: str, ends: tuple[float, float]) -> str:
    return f"Feasible homophily of {name!r}: {range_text(*ends).replace('and', 'to')}"


def _check_targets(options: Namespace) -> None:
    """Refuse now what could not be written later, or would destroy an input."""
    flags = vars(options)
    if options.plot and checked_path(options.plot).suffix[1:].lower() not in _PICTURES:
        raise InputError(f"cannot draw to {options.plot}: end the name in .png, .pdf or .svg")
    sources = [flags.get("matrix"), flags.get("population")]
    for own in flags.get("attributes") or []:
        sources += [own.get(name) for name in ("prevalence", "counts", "activity")]
    taken = [checked_path(source) for source in sources if source]
    for target in (checked_path(name) for name in (flags.get("output"), options.plot) if name):
        if target.exists() and any(path.exists() and path.samefile(target) for path in taken):
            raise InputError(f"{target} is an input, and would be lost: write to another file")


def _write(matrix: ContactMatrix, options: Namespace) -> None:
    """Write the picture and the matrix: both, or neither."""
    with ExitStack() as stack:
        if options.plot:
            target = checked_path(options.plot)
            _draw(matrix, stack.enter_context(replacing(target)), target.suffix[1:], options.log)
        if vars(options).get("output"):
            write_matrix(matrix, options.output, layout=options.layout)


def _draw(matrix: ContactMatrix, path: Path, kind: str, log: bool) -> None:
    from matplotlib.figure import Figure  # slow to import

    figure = Figure(SIZE, layout="constrained")
    plot.matrix(matrix, log=log, ax=figure.subplots())
    figure.savefig(path, format=kind.lower(), dpi=150)
