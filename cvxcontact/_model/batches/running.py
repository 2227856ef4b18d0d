"""Running chunks of work in order, with a progress bar and bounded memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Executor, Future
from typing import TypeAlias, TypeVar

from ..._errors import InputError, held_warnings, warn
from ..._progress import working

Chunk = TypeVar("Chunk", bound=Sized)
Result = TypeVar("Result")
Done: TypeAlias = tuple[int, Result, list[str]]
"""A chunk's size, its result, and its warnings."""

_IN_FLIGHT = 512  # chunks: enough to keep a cluster busy
_MOST_WARNINGS = 5


def run_chunks(
    work: Callable[[Chunk], Result],
    chunks: Iterable[Chunk],
    total: int | None,
    executor: Executor | None,
    progress: bool,
) -> list[Result]:
    """The result of each chunk. The workers' warnings are issued here, once each."""
    from tqdm import tqdm  # slow to import

    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor is {executor!r}: pass a concurrent.futures executor, such as "
            "ProcessPoolExecutor() or a Dask client's get_executor()"
        )
    results, messages = [], {}
    with tqdm(total=total, disable=not progress, unit=" cases") as bar:
        for size, result, held in _in_order(work, chunks, executor):
            results.append(result)
            messages.update(dict.fromkeys(held))
            bar.update(size)
    for message in list(messages)[:_MOST_WARNINGS]:
        warn(message)
    if len(messages) > _MOST_WARNINGS:
        warn(f"the batch gave {len(messages) - _MOST_WARNINGS} more warnings")
    return results


def _in_order(
    work: Callable[[Chunk], Result], chunks: Iterable[Chunk], executor: Executor | None
) -> Iterator[Done[Result]]:
    if executor is None:
        yield from (_run(work, chunk) for chunk in chunks)
        return
    waiting: deque[Future[Done[Result]]] = deque()
    try:
        for chunk in chunks:
            waiting.append(executor.submit(_run, work, chunk))
            if len(waiting) >= _IN_FLIGHT:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def _run(work: Callable[[Chunk], Result], chunk: Chunk) -> Done[Result]:
    with held_warnings() as held, working(None):  # the batch has a bar of its own
        return len(chunk), work(chunk), held
