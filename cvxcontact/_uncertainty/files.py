"""The file of an ensemble: the long layout of a matrix, with three more columns.

docs/input-files.md is its specification.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator

import numpy as np

from .._arrays import require_non_negative
from .._errors import InputError, located
from .._ingest.cells.grid import TOP, Grid
from .._ingest.cells.numbers import Style
from .._ingest.cells.source import FilePath, Source, checked_path
from .._io import matrix_format
from .._io.recording import records_its_file
from .._io.write_text import text_suffix, write_text
from .._labels.align import Strata
from .._labels.labels import stratum_names
from .._matrices.matrix import ContactMatrix, from_parts
from .._progress import steps
from .ensemble import Ensemble

VERSION = 2
_OWN_COLUMNS = ("draw", "ensemble", "assumptions")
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

    def rows() -> Iterator[list[object]]:
        for number, matrix in enumerate(ensemble, start=1):
            lines = matrix_format.long_rows(matrix, formulas=True)
            header = next(lines)
            if number == 1:
                yield ["draw", *header, "ensemble", "assumptions"]
                yield [number, *next(lines), stamp, _assumptions_text(ensemble)]
            yield from ([number, *line, stamp, ""] for line in lines)

    texts = [*ensemble[0].axes, *stratum_names(ensemble[0].strata)]
    write_text(rows(), target, all(map(str.isascii, texts)), "write fewer draws")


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
        assumptions = _assumptions_in(header, body) if int(stamp[1]) > 1 else ((), (), np.nan)
        columns = [j for j, name in enumerate(header) if name not in _OWN_COLUMNS]
        grid, order = grid.take(columns=columns), np.argsort(codes, kind="stable") + head + 1
        matrices: list[ContactMatrix] = []
        for rows in steps(np.split(order, np.cumsum(np.bincount(codes))[:-1]), "Reading"):
            with located(f"draw {numbers[len(matrices)]}"):
                matrices.append(_matrix(grid.take(np.append(head, rows))))
                if not matrices[-1].strata.equals(matrices[0].strata):
                    raise InputError("its strata differ from the first's: write it again")
    return Ensemble(matrices, float(stamp[3]), *assumptions)


def _assumptions_text(ensemble: Ensemble) -> str:
    damped = None if np.isnan(ensemble.damped) else ensemble.damped
    return json.dumps({"varied": ensemble.varied, "fixed": ensemble.fixed, "damped": damped})


def _assumptions_in(
    header: list[str], body: Grid
) -> tuple[tuple[str, ...], tuple[str, ...], float]:
    if "assumptions" not in header:
        raise InputError(
            "it lacks the column 'assumptions' that its version has: write it again, or upgrade "
            "if a later cvxcontact wrote it"
        )
    try:
        fields = json.loads(max(body.labels(header.index("assumptions"))[1], key=len))
        varied, fixed = (tuple(map(str, fields[key])) for key in ("varied", "fixed"))
        damped = fields["damped"]
        return varied, fixed, np.nan if damped is None else float(damped)
    except (ValueError, KeyError, TypeError):
        raise InputError("its column 'assumptions' is damaged: write it again") from None


def _matrix(grid: Grid) -> ContactMatrix:
    table = matrix_format.read_ours(grid, Style(None))
    if table is None or table.strata is None or table.people is None:
        raise InputError("some of its columns are gone or were moved: write it again")
    for name, values in (("contacts", table.contacts), ("population", table.people)):
        require_non_negative(values, name, lambda i, *_: f" in row {i + 1} of the matrix")
    return from_parts(table.contacts, table.people, Strata(table.strata, table.numbered))
