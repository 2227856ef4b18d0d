"""Writing rows as delimited text, compressed if the name says so."""

from __future__ import annotations

import bz2
import csv
import gzip
import io
import lzma
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from .._errors import located
from .._ingest.cells import size
from .._progress import steps
from .atomic import replacing

_PACKERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def _without_formulas(row: Sequence[object]) -> list[object]:
    """The row with a spreadsheet's mark for text before any label that it would run."""
    return [f"'{x}" if type(x) is str and x.startswith(FORMULA_STARTS) else x for x in row]


def text_suffix(path: Path) -> tuple[str, bool]:
    """A name's suffix under any for compression, and whether there is such a one."""
    packed = path.suffix.lower() in _PACKERS
    return (Path(path.stem) if packed else path).suffix.lower(), packed


def _packing(file: BinaryIO, target: Path) -> BinaryIO | gzip.GzipFile:
    """The open file, behind the compression that the target's name asks for."""
    suffix = target.suffix.lower()
    if suffix == ".gz":  # it stores a name, which would be the temporary file's
        return gzip.GzipFile(os.fsencode(target.stem), "wb", fileobj=file)
    return _PACKERS[suffix](file, "wb") if suffix in _PACKERS else file


def write_text(rows: Iterable[Sequence[object]], target: Path, is_ascii: bool, advice: str) -> None:
    """Write the whole file, or nothing if it would be too large to read. `advice` is for then."""
    # Excel needs a byte-order mark to see UTF-8, and plain ASCII is better without one.
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    with (
        replacing(target) as temporary,
        temporary.open("wb") as stored,
        _packing(stored, target) as raw,
    ):
        file = io.TextIOWrapper(raw, encoding, newline="")
        writer = csv.writer(file, delimiter="\t" if text_suffix(target)[0] == ".tsv" else ",")
        writer.writerows(map(_without_formulas, steps(rows, "Writing")))
        file.flush()
        with located(f"{target} could not be read back"):
            size.check_bytes(raw.tell(), f"its size of {raw.tell() / 1e6:,.0f} MB", advice)
        file.detach()
