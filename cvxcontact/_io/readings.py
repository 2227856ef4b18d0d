"""Keeping the account of each file that is read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from .._ingest.cells.source import Source
from .._ingest.confirmation import accounted_for
from .._ingest.reading import Reading
from .._progress import working

_recorded: ContextVar[list[Reading] | None] = ContextVar("recorded", default=None)


@contextmanager
def recorded_readings() -> Iterator[list[Reading]]:
    """Collect the account of each file that is read within the block."""
    readings: list[Reading] = []
    token = _recorded.set(readings)
    try:
        yield readings
    finally:
        _recorded.reset(token)
        if (outer := _recorded.get()) is not None:
            outer.extend(readings)


@contextmanager
def current_reading(source: Source, kind: str) -> Iterator[Reading]:
    """The account for a reader to fill in."""
    reading = Reading(f"{source.name}, read as a {kind}")
    for name, value in source.where.items() if isinstance(source.where, Mapping) else ():
        reading.roles[name] = "key"
        reading.left_out.append(f"the rows where {name!r} is not {value!r}")
    with working(f"Reading {source.path.name}"), accounted_for(reading, kind, source.name):
        yield reading
    if (readings := _recorded.get()) is not None:
        readings.append(reading)
