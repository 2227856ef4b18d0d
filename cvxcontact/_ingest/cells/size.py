"""The limits on the size of a file."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Sequence
from pathlib import Path

from ..._errors import InputError

MOST_BYTES = 500_000_000
MOST_CELLS = 100_000_000
READ_LESS = "keep only the rows or sheets that you need"


def check_bytes(count: int, what: str, advice: str = READ_LESS) -> None:
    """Refuse more than the limit."""
    if count > MOST_BYTES:
        raise InputError(f"{what} is over the limit of {MOST_BYTES / 1e6:g} MB: {advice}")


def check_file(path: Path, advice: str = READ_LESS) -> None:
    """Refuse a file that is too large, or a workbook that would unpack to too much."""
    size = path.stat().st_size
    check_bytes(size, f"its size of {size / 1e6:,.0f} MB", advice)
    if path.is_file() and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_bytes(size, f"its unpacked size of {size / 1e6:,.0f} MB", advice)


def check_cells(count: int) -> None:
    """Refuse a table whose rectangle is too large, as one distant cell can make it."""
    if count > MOST_CELLS:
        raise InputError(f"it spans more than {MOST_CELLS:,} cells: {READ_LESS}")


def check_object(shape: Sequence[int]) -> None:
    """Refuse an array before it is unpacked. A few bytes can declare any shape."""
    longest_side = MOST_CELLS / (20 if len(shape) > 1 else 1000)
    if math.prod(shape) > MOST_CELLS / 5 or max(shape, default=0) > longest_side:
        raise InputError(
            f"it holds an array of shape {tuple(shape)}, which is too large: {READ_LESS}"
        )
