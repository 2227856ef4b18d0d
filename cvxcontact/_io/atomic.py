"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._errors import InputError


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
    temporary = target.parent / f".{secrets.token_hex(8)}.tmp"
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
