"""Showing that long work is going on, and letting Ctrl-C through while a solver runs."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from tqdm import tqdm

Result = TypeVar("Result")

DELAY = 2.0
"""Work that ends within this many seconds shows nothing."""


class _Task:
    """A line with the steps taken and the time so far. It is erased when the work ends."""

    def __init__(self, description: str | None) -> None:
        self.description, self.started, self.steps = description, time.time(), 0
        self.line: tqdm | None = None

    def advance(self, steps: int) -> None:
        self.steps += steps
        if self.description is None or time.time() - self.started < DELAY:
            return
        if self.line is None:
            from tqdm import tqdm  # slow to import

            layout = "{desc}: step {n}, {elapsed}"
            self.line = tqdm(desc=self.description, bar_format=layout, leave=False, miniters=0)
            self.line.start_t = self.started
        self.line.update(self.steps - self.line.n)


_task: ContextVar[_Task | None] = ContextVar("task", default=None)


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a log or a worker's."""
    shown = "ipykernel" in type(sys.stderr).__module__ or bool(sys.stderr and sys.stderr.isatty())
    return shown and threading.current_thread() is threading.main_thread()


@contextmanager
def working(description: str | None) -> Iterator[None]:
    """Show the steps that `tick` counts within the block. With None, hide them.

    Only the outermost block shows.
    """
    if _task.get() is not None:
        yield
        return
    task = _Task(description if is_watched() else None)
    token = _task.set(task)
    try:
        yield
    finally:
        _task.reset(token)
        if task.line is not None:
            task.line.close()


def tick(steps: int = 1) -> None:
    """Count a step of the work that is going on."""
    if (task := _task.get()) is not None:
        task.advance(steps)


def steps(items: Iterable[Result], description: str) -> Iterator[Result]:
    """The items, each counted as a step."""
    task = _task.get() or _Task(description if is_watched() else None)
    try:
        for item in items:
            yield item
            task.advance(1)
    finally:
        if task is not _task.get() and task.line is not None:
            task.line.close()


def interruptible(call: Callable[[], Result], cancel: Callable[[], object] | None = None) -> Result:
    """The result of a call into compiled code, which by itself would hold back Ctrl-C.

    The call runs in a thread while this one waits. After Ctrl-C it is asked to `cancel`. One that
    cannot be cancelled runs to its end, and its result is dropped.

    That also keeps HiGHS usable. It fixes a thread's number of workers at the first solve there,
    and then refuses a user who asks for another number.
    """
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, daemon=True).start()
        while not wait([outcome], 0.2).done:
            tick(0)
    except KeyboardInterrupt:
        if cancel is not None:
            cancel()
            wait([outcome], 1)
        raise
    return outcome.result()
