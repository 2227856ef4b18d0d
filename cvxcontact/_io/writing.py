"""Writing a file whole or not at all, and rows as text that may be compressed."""

from __future__ import annotations

import bz2
import csv
import gzip
import io
import lzma
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from .._errors import InputError, located
from .._ingest.cells import size
from .._progress import steps

_PACKERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


@contextmanager
def _cleaning_up_on_sigterm() -> Iterator[None]:
    """Let SIGTERM end the process only after the block has cleaned up, as Ctrl-C does.

    A program's own handler is left alone. Python takes signals only in its main thread.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return

    def leave_the_block(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_IGN)  # `timeout` sends it twice
        raise SystemExit(128 + number)

    try:
        signal.signal(signal.SIGTERM, leave_the_block)
        yield
    finally:
        if signal.signal(signal.SIGTERM, signal.SIG_DFL) == signal.SIG_IGN:
            signal.raise_signal(signal.SIGTERM)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write to. It takes the place of `path` if the block succeeds."""
    target = path.resolve()  # through a link, not over it
    temporary = target.parent / f".{secrets.token_hex(8)}.tmp{path.suffix}"  # it tells the format
    with _cleaning_up_on_sigterm():
        try:
            if target.exists() and not target.is_file():
                raise OSError(0, "it is not a regular file")
            temporary.touch(exist_ok=False)
            if target.exists():
                shutil.copymode(target, temporary)
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(target)
        except OSError as error:
            raise InputError(
                f"cannot write {path} ({error.strerror or error}): name a file in a folder that "
                "exists and that you may write to"
            ) from None
        finally:
            with suppress(OSError):
                temporary.unlink()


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
