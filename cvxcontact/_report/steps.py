"""A record's steps, checks and adjustments: as data for the JSON, and as lists and tables."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, TypeAlias

from .._matrices.balancing import FAR_FROM_RECIPROCAL
from .._matrices.record import events
from .._matrices.record.steps import Input, Record, Step
from .._model.guarantee import TOLERANCES
from .clauses import clause
from .document import Block, Item, Items, Paragraph, table
from .methods import terms_of
from .wording import counted, listed, number, percent, quoted, sentence

Data: TypeAlias = dict[str, Any]
"""An object of the JSON file."""

_SOLVERS = {
    "newton": "Newton's method",
    "blocks": "the sequential loop's own block solver",
    "blocks and CLARABEL": "the sequential loop's own block solver, and CLARABEL",
    "scaling": "proportional scaling",
    "": "a search for R",
}
_ROLES = {
    "like": "source of the pattern",
    "estimate": "survey",
    "contacts": "table of contacts",
    "attack_rates": "attack rates",
    "base": "base of the fit",
}
_SHOWN_AS_DETAILS = ("options", "details", "summary")


def steps_of(record: Record) -> list[Data]:
    """Each step, with the steps of its inputs inside it."""
    return [
        {
            "kind": re.sub(r"(?<=.)([A-Z])", r"_\1", type(step.event).__name__).lower(),
            "text": sentence(clause(step, record)),
            "details": [{"topic": topic, "text": text} for topic, text in _details(step.event)],
            "figures": _plain(step.event),
            "warnings": list(step.warnings),
            "version": step.version,
            "inputs": [
                {"role": used.role, "attribute": used.owner, "steps": steps_of(used.record)}
                for used in _named_inputs(step)
            ],
        }
        for step in record.steps
    ]


def steps_lists(content: Data) -> Iterator[Block]:
    """A numbered list of steps for each matrix."""
    for part in content["parts"]:
        if part["name"] is not None:
            draw = ", in the first draw" if content["ensemble"] else ""
            yield Paragraph(f"For {quoted(part['name'])}{draw}:")
        elif content["ensemble"]:
            yield Paragraph("The first draw:")
        yield Items([_step(step) for step in part["steps"]], numbered=True)


def _step(step: Data) -> Item:
    children = [Item(f"{detail['topic']}: {detail['text']}") for detail in step["details"]]
    for used in step["inputs"]:
        role = _ROLES.get(used["role"], used["role"])
        if used["attribute"] is not None:
            role += f" of {quoted(used['attribute'])}"
        steps = [_step(earlier) for earlier in used["steps"]]
        if len(steps) == 1:
            text = steps[0].text
            children.append(Item(f"{role}: {text[0].lower()}{text[1:]}", steps[0].children))
        else:
            children.append(Item(f"{role}:", steps))
    return Item(step["text"], children)


def _events_by_part(record: Record, part: str | None) -> Iterator[tuple[str | None, events.Event]]:
    """The events that changed a matrix or one of its terms, each with the name of its part."""
    solves = sum(isinstance(step.event, events.Stratified) for step in record.steps)
    count = 0
    for step, following in zip_longest(record.steps, record.steps[1:]):
        if isinstance(step.event, events.Summed):
            for name, term in terms_of(step).items():
                yield from _events_by_part(term, _within(part, name))
        elif following is not None and isinstance(following.event, events.Averaged):
            yield _within(part, "first draw"), step.event
        elif isinstance(step.event, events.Stratified) and solves > 1:
            count += 1
            yield _within(part, f"solve {count}"), step.event
        else:
            yield part, step.event


def worst_checks(records: Iterable[tuple[str | None, Record]]) -> list[Data]:
    """What the check of each solve found. Of draws, which share a name, the worst counts."""
    worst: dict[tuple[str | None, str], float] = {}
    for name, record in records:
        for part, event in _events_by_part(record, name):
            residuals = event.method.residuals if isinstance(event, events.Stratified) else ()
            for check, value in residuals:
                worst[part, check] = max(float(value), worst.get((part, check), 0.0))
    return [
        {"part": part, "condition": check, "residual": value, "tolerance": TOLERANCES[check]}
        for (part, check), value in worst.items()
    ]


def checks_table(content: Data) -> list[Block]:
    """Each solve's distance from each condition."""
    if not content["checks"]:
        return [Paragraph("The record holds no solve of this result, and so no checks.")]
    by_part: dict[str, dict[str, str]] = {}
    tolerances: dict[str, str] = {}
    for check in content["checks"]:
        residual = f"{check['residual']:.0e}" if check["residual"] else "0"
        by_part.setdefault(check["part"] or "Residual", {})[check["condition"]] = residual
        tolerances[check["condition"]] = f"{check['tolerance']:.0e}"
    rows = [
        [part, *(residuals.get(name, "") for name in tolerances)]
        for part, residuals in [("Tolerance", tolerances), *by_part.items()]
    ]
    text = (
        "Each matrix was checked as it left the solver, before any later step. It was finite and "
        "not negative, and this far from each condition"
    )
    text += ", in the draw that was farthest." if content["ensemble"] else "."
    return [Paragraph(text), *table(["", *tolerances], rows)]


def adjustments_of(record: Record, name: str | None) -> Iterator[Data]:
    """Each balancing, by the group that changed most, and each change to a table of evidence."""
    keys = "part", "input", "attribute", "group", "factor", "moved"
    rows: list[tuple[object, ...]] = []
    for part, event in _events_by_part(record, name):
        base = event.balancing if isinstance(event, events.Stratified) else event
        if isinstance(base, events.Balanced) and base.imbalance:
            moved = base.imbalance / 2  # each side goes halfway
            rows.append((part, "base", None, base.group, finite(base.change), moved))
        if isinstance(event, events.Stratified):
            rows += [
                (part, kind, attribute.name, None, finite(factor), float(moved))
                for attribute in event.attributes
                for kind, factor, moved in attribute.adjustments
                if kind not in event.method.dropped
            ]
    return (dict(zip(keys, row, strict=True)) for row in rows)


def large_balancings(adjustments: Sequence[Data]) -> Iterator[str]:
    """One warning for the bases that were far from reciprocal, as a whole or in some group."""
    shares = [
        percent(row["moved"]) + (f" ({row['part']})" if row["part"] else "")
        for row in adjustments
        if row["attribute"] is None
        and 2 * max(row["moved"], abs((row["factor"] or math.inf) - 1)) > FAR_FROM_RECIPROCAL
    ]
    if shares:
        yield (
            f"balancing moved {listed(shares)} of all contacts, which can change an epidemic by "
            "itself: compare this result only with others from a balanced base"
        )


def adjustments_table(adjustments: Sequence[Data]) -> list[Block]:
    """What was changed in the inputs, and by how much."""
    rows = []
    for row in adjustments:
        factor = figure(row["factor"]) or "undefined"
        moved = percent(row["moved"] if row["moved"] > 1e-9 else 0)
        if row["attribute"] is None:
            what = "the base, made reciprocal"
            factor += f" on the total of {quoted(row['group'])}, which changed most"
            if row["factor"] is None:
                factor = f"{quoted(row['group'])} had no contacts before"
        else:
            what = f"the {row['input']} table of {quoted(row['attribute'])}, fitted to the base"
            factor += " on its total"
        rows.append([row["part"] or "", what, factor, moved])
    return table(["Part", "Input", "Factor", "Contacts moved"], rows)


def finite(value: float) -> float | None:
    """A number for JSON, which has no infinity and no NaN."""
    return float(value) if math.isfinite(value) else None


def figure(value: float | None) -> str:
    """Such a number in a table."""
    return "" if value is None else number(value)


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


def _plain(value: object) -> object:
    """An event, or one of its fields, as data."""
    if value is None or isinstance(value, str | bool | int):
        return value
    if isinstance(value, float):
        return finite(value)
    names = getattr(value, "_fields", None)
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.repr]
    if names is not None:
        return {x: _plain(getattr(value, x)) for x in names if x not in _SHOWN_AS_DETAILS}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    raise TypeError(f"an event cannot hold a {type(value).__name__}")
