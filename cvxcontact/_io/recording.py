"""Keeping the account of each file that is read, and giving it to what the reader returns."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar, cast

from .._errors import noted_warnings
from .._ingest.cells.source import Source
from .._ingest.confirmation import accounted_for
from .._ingest.reading import Reading, account
from .._matrices.record.events import Read
from .._matrices.record.origins import carrying, options_of, origin_of
from .._matrices.record.steps import GIVEN, Input, begun
from .._progress import working

_recorded: ContextVar[list[Reading]] = ContextVar("recorded")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@contextmanager
def recorded_readings() -> Iterator[list[Reading]]:
    """Collect the account of each file that is read within the block."""
    readings: list[Reading] = []
    token = _recorded.set(readings)
    try:
        yield readings
    finally:
        _recorded.reset(token)
        _recorded.get([]).extend(readings)


@contextmanager
def current_reading(source: Source, kind: str) -> Iterator[Reading]:
    """The account for a reader to fill in."""
    path, reading = source.path, Reading(f"{source.path}, read as a {kind}")
    for name, value in source.where.items() if isinstance(source.where, Mapping) else ():
        reading.roles[name] = "key"
        reading.left_out.append(f"the rows where {name!r} is not {value!r}")
    with working(f"Reading {path.name}"), accounted_for(reading, kind, str(path)):
        yield reading
    _recorded.get([]).append(reading)


def records_its_file(reader: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a reader whose first argument is `path`."""
    signature = inspect.signature(reader)

    @wraps(reader)
    def read(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with recorded_readings() as readings, noted_warnings() as warned:
            result = reader(*args, **kwargs)
        arguments = signature.bind(*args, **kwargs).arguments
        path = arguments["path"]
        event = Read(
            path=os.fsdecode(path) if isinstance(path, str | os.PathLike) else "",
            options=options_of(arguments, signature, but=("path", "population")),
            details=_details(readings),
        )
        record = begun(event, _population(arguments, readings), warned)
        return cast(Result, carrying(result, record))

    return read


def _population(arguments: Mapping[str, object], readings: list[Reading]) -> list[Input]:
    if (population := arguments.get("population")) is None:
        return []
    record = origin_of(population)
    if record is GIVEN and isinstance(population, str | os.PathLike):
        record = begun(Read(os.fsdecode(population), details=_details(readings[:-1])))
    return [Input("population", record)]


def _details(readings: list[Reading]) -> tuple[tuple[str, str], ...]:
    """The account of the last file that was read."""
    topics = account(readings[-1], " columns") if readings else {}
    return tuple((topic, text) for topic, text in topics.items() if text)
