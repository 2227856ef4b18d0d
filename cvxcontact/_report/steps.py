"""A record as plain data: its steps with their inputs, its checks and its adjustments."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Iterator
from itertools import zip_longest

from .._matrices.record import events
from .._matrices.record.steps import Input, Record, Step
from .._model.guarantee import TOLERANCES
from .clauses import clause
from .methods import terms_of
from .schema import AdjustmentData, Check, Detail, InputData, Plain, StepData
from .wording import counted, percent, sentence

_SOLVERS = {
    "newton": "Newton's method",
    "blocks": "the sequential loop's own block solver",
    "blocks and CLARABEL": "the sequential loop's own block solver, and CLARABEL",
    "scaling": "proportional scaling",
    "": "a search for R",
}
_SHOWN_AS_DETAILS = ("options", "details", "summary")


def steps_of(record: Record) -> list[StepData]:
    """Each step, with the steps of its inputs inside it."""
    return [
        StepData(
            kind=re.sub(r"(?<=.)([A-Z])", r"_\1", type(step.event).__name__).lower(),
            text=sentence(clause(step, record)),
            details=[Detail(topic=topic, text=text) for topic, text in _details(step.event)],
            figures=_figures(step.event),
            warnings=list(step.warnings),
            version=step.version,
            inputs=[
                InputData(role=used.role, attribute=used.owner, steps=steps_of(used.record))
                for used in _named_inputs(step)
            ],
        )
        for step in record.steps
    ]


def _events_by_part(record: Record, part: str | None) -> Iterator[tuple[str | None, events.Event]]:
    """The events that changed a matrix or one of its terms, each with the name of its part."""
    solves = sum(isinstance(step.event, events.Stratified) for step in record.steps)
    number = 0
    for step, following in zip_longest(record.steps, record.steps[1:]):
        if isinstance(step.event, events.Summed):
            for name, term in terms_of(step).items():
                yield from _events_by_part(term, _within(part, name))
        elif following is not None and isinstance(following.event, events.Averaged):
            yield _within(part, "first draw"), step.event
        elif isinstance(step.event, events.Stratified) and solves > 1:
            number += 1
            yield _within(part, f"solve {number}"), step.event
        else:
            yield part, step.event


def checks_of(record: Record, part: str | None) -> list[Check]:
    """What the check of each solve found."""
    return [
        Check(
            part=name, condition=condition, residual=float(value), tolerance=TOLERANCES[condition]
        )
        for name, event in _events_by_part(record, part)
        if isinstance(event, events.Stratified)
        for condition, value in event.method.residuals
    ]


def adjustments_of(record: Record, part: str | None) -> Iterator[AdjustmentData]:
    """Each balancing, and each change to a table of evidence."""
    for name, event in _events_by_part(record, part):
        balancing = event.balancing if isinstance(event, events.Stratified) else event
        if isinstance(balancing, events.Balanced) and balancing.imbalance:
            yield AdjustmentData(
                part=name,
                input="base",
                attribute=None,
                group=balancing.group,
                factor=finite(balancing.change),
                moved=balancing.imbalance / 2,  # each side goes halfway
            )
        if not isinstance(event, events.Stratified):
            continue
        for attribute in event.attributes:
            for kind, factor, moved in attribute.adjustments:
                if kind not in event.method.dropped:
                    yield AdjustmentData(
                        part=name,
                        input=kind,
                        attribute=attribute.name,
                        group=None,
                        factor=finite(factor),
                        moved=float(moved),
                    )


def finite(value: float) -> float | None:
    """A number for JSON, which has no infinity and no NaN."""
    return float(value) if math.isfinite(value) else None


def _within(part: str | None, name: str) -> str:
    return name if part is None else f"{part}, {name}"


def _named_inputs(step: Step) -> list[Input]:
    if isinstance(step.event, events.Summed):
        return [Input(name, term) for name, term in terms_of(step).items()]
    return list(step.inputs)


def _details(event: events.Event) -> Iterator[tuple[str, str]]:
    if isinstance(event, events.Read):
        yield "path", event.path or "none, as it was a pandas object"
        yield from event.details
    if isinstance(event, events.Surveyed):
        yield from (("path", path) for path in event.paths)
    if isinstance(event, events.Surveyed | events.Narrowed):
        yield from event.summary
    if isinstance(event, events.Read | events.Surveyed | events.Tabulated) and event.options:
        yield "arguments", ", ".join(f"{name}={value}" for name, value in event.options)
    if isinstance(event, events.Balanced) and event.imbalance:
        yield "imbalance", percent(event.imbalance)
    if isinstance(event, events.Stratified):
        method = event.method
        if event.balancing is not None:
            yield "base", f"made reciprocal first (imbalance {percent(event.balancing.imbalance)})"
        value = "" if method.value is None else f" = {method.value:.7g}"
        yield "objective", method.objective + value
        steps = "" if method.iterations is None else f", {counted(method.iterations, 'iteration')}"
        yield "solver", _SOLVERS.get(method.solver, method.solver) + steps


def _figures(value: object) -> dict[str, Plain]:
    """The fields of an event, or of a part of one."""
    names = getattr(value, "_fields", None) or list(vars(value))
    return {name: _plain(getattr(value, name)) for name in names if name not in _SHOWN_AS_DETAILS}


def _plain(value: object) -> Plain:
    if value is None or isinstance(value, str | bool | int):
        return value
    if isinstance(value, float):
        return finite(value)
    if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
        return _figures(value)
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    raise TypeError(f"an event cannot hold a {type(value).__name__}")
