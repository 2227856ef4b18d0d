"""Giving what a reader returns the record of how its file was read."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Mapping
from functools import wraps
from typing import ParamSpec, TypeVar, cast

from .._errors import listing, noted_warnings
from .._ingest.reading import Reading
from .._matrices.record.events import Read
from .._matrices.record.origins import options_of, origin_of
from .._matrices.record.recorded import carrying
from .._matrices.record.steps import GIVEN, Input, Record, begun
from .readings import recorded_readings

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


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
            details=_details(readings[-1]) if readings else (),
        )
        record = begun(event, _population(arguments, readings), warned)
        return cast(Result, carrying(result, record))

    return read


def _population(arguments: Mapping[str, object], readings: list[Reading]) -> list[Input]:
    population = arguments.get("population")
    if population is None:
        return []
    record: Record = origin_of(population)
    if record is GIVEN and isinstance(population, str | os.PathLike):
        details = _details(readings[0]) if len(readings) > 1 else ()
        record = begun(Read(os.fsdecode(population), details=details))
    return [Input("population", record)]


def _details(reading: Reading) -> tuple[tuple[str, str], ...]:
    rows = {"layout": reading.layout}
    for role in dict.fromkeys(reading.roles.values()):
        names = [name for name, its_role in reading.roles.items() if its_role == role]
        rows[f"{role} columns"] = listing(names, 8)
    rows["scale"] = reading.scale
    rows["orientation"] = reading.orientation
    rows["left out"] = "; ".join(reading.left_out)
    rows["confirmed"] = "; ".join(reading.confirmed)
    rows["assumed"] = "; ".join(reading.assumed)
    return tuple((topic, text) for topic, text in rows.items() if text)
