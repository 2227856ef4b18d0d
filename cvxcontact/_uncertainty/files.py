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
from .ensemble import Ensemble, in_all
from .uncertainty import Varying

VERSION = 3
_OWN_COLUMNS = ("draw", "setting", "ensemble", "assumptions")
_FEWER = "write fewer draws, as with ensemble[:100]"
_CUT_SHORT = "some of its rows are cut short, gone or added: write it again"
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

    has_settings = isinstance(ensemble[0], Settings)
    settings = list(map(str, ensemble[0])) if has_settings else []
    names = [matrix_format.escaped(name, formulas=True) for name in settings]

    def rows_of(number: int) -> Iterator[list[object]]:
        draw = ensemble[number - 1]
        for place, matrix in enumerate(draw.values() if has_settings else [draw]):
            lines = islice(matrix_format.long_rows(matrix, formulas=True), 1, None)
            yield from ([number, *names[place : place + 1], *line, stamp, ""] for line in lines)

    # The other draws differ from the first only in their digits.
    expected = len(ensemble) * sum(len(str(cell)) + 1 for row in rows_of(1) for cell in row)
    size.check_bytes(int(0.95 * expected), f"a file of about {expected / 1e6:,.0f} MB", _FEWER)
    model = in_all(ensemble[0])
    header = next(matrix_format.long_rows(model, formulas=True))
    header = ["draw", *["setting"] * has_settings, *header, "ensemble", "assumptions"]
    rows = chain.from_iterable(map(rows_of, range(1, len(ensemble) + 1)))
    assumptions = {
        "varied": ensemble.varied,
        "fixed": ensemble.fixed,
        "damped": None if np.isnan(ensemble.damped) else ensemble.damped,
        "settings": settings,
        "varying": ensemble._varying and ensemble._varying._asdict(),
    }
    first = [*next(rows)[:-1], json.dumps(assumptions)]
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
        ensemble, count, settings = _described(header, body)
        codes, numbers = body.labels(header.index("draw"))
        if count != len(numbers):
            raise InputError(_CUT_SHORT)
        columns = [j for j, name in enumerate(header) if name not in _OWN_COLUMNS]
        grid, each = grid.take(columns=columns), max(len(settings), 1)
        codes = codes * each + _places_of(settings, header, body)
        counts = np.bincount(codes, minlength=count * each)
        order = np.argsort(codes, kind="stable") + head + 1
        matrices: list[ContactMatrix] = []
        for rows in steps(np.split(order, np.cumsum(counts)[:-1]), "Reading"):
            with located(f"draw {numbers[len(matrices) // each]}"):
                if len(rows) != counts.max():
                    raise InputError(_CUT_SHORT)
                matrices.append(_matrix(grid.take(np.append(head, rows))))
                if not matrices[-1].strata.equals(matrices[0].strata):
                    raise InputError("its strata differ from the first's: write it again")
        parts = (
            zip(settings, matrices[k * each : (k + 1) * each], strict=True) for k in range(count)
        )
        return replace(ensemble, _matrices=[*map(Settings, parts)] if settings else matrices)


def _described(header: list[str], body: Grid) -> tuple[Ensemble, int, list[str]]:
    """What a file says of its ensemble, its number of draws, and the names of its settings."""
    stamps = body.labels(header.index("ensemble"))[1]
    if (version := re.match(r"version (\d+)", stamps[0])) and int(version[1]) > VERSION:
        raise InputError(
            f"it has format {version[0]}, but this cvxcontact reads up to {VERSION}: upgrade"
        )
    if not (stamp := re.fullmatch(_STAMP, stamps[0])) or len(stamps) > 1:
        raise InputError(_CUT_SHORT)
    count, out_of_reach = int(stamp[2]), float(stamp[3])
    if int(stamp[1]) <= 1:
        return Ensemble([], out_of_reach), count, []
    try:
        fields = json.loads(max(body.labels(header.index("assumptions"))[1], key=len))
        varied, fixed = (tuple(map(str, fields[key])) for key in ("varied", "fixed"))
        damped = np.nan if fields["damped"] is None else float(fields["damped"])
        varying = Varying(**fields["varying"]) if fields.get("varying") else None
        settings = list(map(str, fields.get("settings", [])))
    except (ValueError, KeyError, TypeError):
        raise InputError("its column 'assumptions' is gone or damaged: write it again") from None
    return Ensemble([], out_of_reach, varied, fixed, damped, varying), count, settings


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
