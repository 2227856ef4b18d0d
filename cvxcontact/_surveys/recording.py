"""Handing a survey's record on to the tables that are made from it."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar, cast

from .._errors import noted_warnings
from .._matrices.attribute import Attribute, with_origin
from .._matrices.record import events
from .._matrices.record.origins import carrying, options_of, origin_of
from .._matrices.record.steps import Input, begun

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def tabulates(method: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a method of `Survey` that returns a matrix, a table or an attribute."""
    signature = inspect.signature(method)

    @wraps(method)
    def tabulate(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with noted_warnings() as warned:
            result = method(*args, **kwargs)
        arguments = signature.bind(*args, **kwargs).arguments
        options = options_of(arguments, signature, but=("self", "population"))
        resampling = getattr(origin_of(result).steps[0].event, "resampling", None)  # of a matrix
        event = events.Tabulated(method.__name__, options, resampling)
        inputs = _population_input(arguments.get("population"))
        diaries = origin_of(arguments["self"])
        if isinstance(result, Attribute):
            attribute = with_origin(result, "prevalence", inputs[0].record)
            record = diaries.then(event, warnings=warned)
            return cast(Result, with_origin(attribute, "estimate", record))
        return cast(Result, carrying(result, diaries.then(event, inputs, warned)))

    return tabulate


def details_of(function: Callable[..., object], **arguments: object) -> events.Details:
    """Those of a function's arguments that differ from their defaults, as short text."""
    return options_of(arguments, inspect.signature(function), but=())


def _population_input(population: object) -> list[Input]:
    if isinstance(population, str | os.PathLike):
        return [Input("population", begun(events.Read(os.fsdecode(population))))]
    return [] if population is None else [Input("population", origin_of(population))]
