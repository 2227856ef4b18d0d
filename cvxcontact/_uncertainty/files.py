"""The file of an ensemble: the long layout of a matrix, with some more columns.

docs/intervals.md is its specification.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from .._arrays import Array, require_non_negative
from .._errors import InputError, located
from .._ingest.cells import size
from .._ingest.cells.grid import TOP, Grid, tidy
from .._ingest.cells.numbers import Style
from .._ingest.cells.source import FilePath, Source, checked_path
from .._io import matrix_format
from .._io.recording import records_its_file
from .._io.writing import text_suffix, write_text
from .._labels.align import Strata
from .._labels.labels import stratum_names
from .._matrices.matrix import ContactMatrix, from_parts
from .._matrices.settings import Settings
from .._progress import steps
from .ensemble import Drawn, Ensemble, by_setting, in_all
from .uncertainty import Varying

VERSION = 3
_OWN_COLUMNS = ("draw", "setting", "ensemble", "assumptions")
_FEWER = "write fewer draws, as with ensemble[:100]"
_STAMP = r"version (\d+): (\d+) draws; ([\d.e-]+) out of reach"


def write_ensemble(ensemble: Ensemble, path: FilePath) -> None:
    """Write every draw to one CSV file, which `.gz` may follow, whole or not at all.

    Examples
    --------
    >>> ensemble = cc.sample(*cc.examples.running_example(), draws=5)
    >>> cc.write_ensemble(ensemble, "draws.csv")
    >>> cc.read_ensemble("draws.csv") == ensemble
    True
    """
    if not isinstance(ensemble, Ensemble) or not ensemble:
        raise InputError("ensemble must come from sample: for one matrix use write_matrix")
    if text_suffix(target := checked_path(path))[0] not in (".csv", ".tsv"):
        raise InputError(f"cannot write an ensemble to {target}: end the name in .csv or .csv.gz")
    stamp = f"version {VERSION}: {len(ensemble)} draws; {ensemble.out_of_reach!r} out of reach"

    names = [matrix_format.escaped(str(name), formulas=True) for name in by_setting(ensemble)]
    has_settings = not isinstance(ensemble[0], ContactMatrix)

    def rows_of(number: int) -> Iterator[list[object]]:
        draw = ensemble[number - 1]
        for place, matrix in enumerate(draw.values() if has_settings else [draw]):
            start = [number, names[place]] if has_settings else [number]
            lines = islice(matrix_format.long_rows(matrix, formulas=True), 1, None)
            yield from ([*start, *line, stamp, ""] for line in lines)

    # The other draws differ from the first only in their digits.
    expected = len(ensemble) * sum(len(str(cell)) + 1 for row in rows_of(1) for cell in row)
    size.check_bytes(int(0.95 * expected), f"a file of about {expected / 1e6:,.0f} MB", _FEWER)
    model = in_all(ensemble[0])
    header = next(matrix_format.long_rows(model, formulas=True))
    header = ["draw", *["setting"] * has_settings, *header, "ensemble", "assumptions"]
    rows = chain.from_iterable(map(rows_of, range(1, len(ensemble) + 1)))
    first = [*next(rows)[:-1], _assumptions_text(ensemble)]
    texts = [*model.axes, *stratum_names(model.strata), *names]
    write_text(chain([header, first], rows), target, all(map(str.isascii, texts)), _FEWER)


@records_its_file
def read_ensemble(path: FilePath) -> Ensemble:
    """Read what `write_ensemble` wrote."""
    source = Source(checked_path(path))
    with located(str(source.path)):
        grid = source.grid()
        top = range(min(TOP, grid.height - 1))
        head = next((i for i in top if {"draw", "ensemble"} <= set(grid.row(i))), None)
        if head is None:
            raise InputError("it is no ensemble: for one matrix use read_matrix")
        header, body = grid.row(head), grid.take(slice(head + 1, None))
        stamps = body.labels(header.index("ensemble"))[1]
        codes, numbers = body.labels(header.index("draw"))
        version = re.match(r"version (\d+)", stamps[0])
        if version and int(version[1]) > VERSION:
            raise InputError(
                f"it has format version {version[1]}, but this cvxcontact reads up to "
                f"{VERSION}: upgrade"
            )
        stamp = re.fullmatch(_STAMP, stamps[0])
        if not stamp or len(stamps) > 1 or int(stamp[2]) != len(numbers):
            raise InputError("some of its rows are cut short, gone or added: write it again")
        ensemble = Ensemble([], float(stamp[3]))
        settings: list[str] = []
        if int(stamp[1]) > 1:
            ensemble, settings = _with_assumptions(ensemble, header, body)
        places = _places_of(settings, header, body)
        columns = [j for j, name in enumerate(header) if name not in _OWN_COLUMNS]
        grid, each = grid.take(columns=columns), max(len(settings), 1)
        codes = codes * each + places
        counts = np.bincount(codes, minlength=len(numbers) * each)
        order = np.argsort(codes, kind="stable") + head + 1
        matrices: list[ContactMatrix] = []
        for rows in steps(np.split(order, np.cumsum(counts)[:-1]), "Reading"):
            with located(f"draw {numbers[len(matrices) // each]}"):
                if len(rows) != counts.max():
                    raise InputError("some of its rows are gone: write it again")
                matrices.append(_matrix(grid.take(np.append(head, rows))))
                if not matrices[-1].strata.equals(matrices[0].strata):
                    raise InputError("its strata differ from the first's: write it again")
        draws: list[Drawn] = matrices
        if settings:
            parts = (matrices[start : start + each] for start in range(0, len(matrices), each))
            draws = [Settings(dict(zip(settings, own, strict=True))) for own in parts]
    return replace(ensemble, _matrices=draws)


def _assumptions_text(ensemble: Ensemble) -> str:
    fields = {
        "varied": ensemble.varied,
        "fixed": ensemble.fixed,
        "damped": None if np.isnan(ensemble.damped) else ensemble.damped,
        "settings": [] if isinstance(ensemble[0], ContactMatrix) else list(map(str, ensemble[0])),
        "varying": ensemble._varying and ensemble._varying._asdict(),
    }
    return json.dumps(fields)


def _with_assumptions(
    ensemble: Ensemble, header: list[str], body: Grid
) -> tuple[Ensemble, list[str]]:
    """The ensemble with what its file says of it, and the names of its settings."""
    if "assumptions" not in header:
        raise InputError(
            "it lacks the column 'assumptions' that its version has: write it again, or upgrade "
            "if a later cvxcontact wrote it"
        )
    try:
        fields = json.loads(max(body.labels(header.index("assumptions"))[1], key=len))
        varied, fixed = (tuple(map(str, fields[key])) for key in ("varied", "fixed"))
        damped = np.nan if fields["damped"] is None else float(fields["damped"])
        varying = Varying(**fields["varying"]) if fields.get("varying") else None
        settings = list(map(str, fields.get("settings", [])))
    except (ValueError, KeyError, TypeError):
        raise InputError("its column 'assumptions' is damaged: write it again") from None
    return replace(ensemble, varied=varied, fixed=fixed, damped=damped, _varying=varying), settings


def _places_of(settings: list[str], header: list[str], body: Grid) -> Array:
    """The place of each row's setting among the ensemble's."""
    if not settings:
        return np.zeros(body.height, dtype=int)
    written = [tidy(matrix_format.escaped(name, formulas=True)) for name in settings]
    if "setting" in header:
        codes, names = body.labels(header.index("setting"))
        if sorted(names) == sorted(written):
            return np.array([written.index(name) for name in names])[codes]
    raise InputError("the rows of some of its settings are gone or renamed: write it again")


def _matrix(grid: Grid) -> ContactMatrix:
    table = matrix_format.read_own_format(grid, Style(None))
    if table is None or table.strata is None or table.people is None:
        raise InputError("some of its columns are gone or were moved: write it again")
    for name, values in (("contacts", table.contacts), ("population", table.people)):
        require_non_negative(values, name, lambda i, *_: f" in row {i + 1} of the matrix")
    return from_parts(table.contacts, table.people, Strata(table.strata, table.numbered))
