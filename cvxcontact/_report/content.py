"""What every report says, as the data of its JSON file."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import PurePath

from .._io.data.credits import references_for
from .._matrices.balancing import FAR_FROM_RECIPROCAL
from .._matrices.matrix import ContactMatrix
from .._matrices.record import events
from .._matrices.record.origins import origin_of
from .._matrices.record.steps import Record, Step, all_steps, events_in, joined
from .._model.guarantee import TOLERANCES
from .._uncertainty.ensemble import by_setting
from .._version import __version__
from .clauses import clause
from .methods import methods, paragraph, settings_of_terms, terms_of
from .subject import Data, Matrix, Subject, finite
from .wording import Statement, counted, listed, merged, percent, quoted, sentence

_SOLVERS = {
    "newton": "Newton's method",
    "blocks": "the sequential loop's own block solver",
    "blocks and CLARABEL": "the sequential loop's own block solver, and CLARABEL",
    "scaling": "proportional scaling",
    "": "a search for R",
}
_OF_A_WORK = ("key", "text", "terms", "bibtex")
_SHOWN_AS_DETAILS = ("options", "details", "summary")


def content_of(subject: Subject) -> Data:
    """The report's JSON. The manual describes each key, and a stored file holds their types."""
    draws = {name: [origin_of(matrix)] for name, matrix in subject.matrices.items()}
    if subject.draws:
        settings = zip(draws, by_setting(subject.draws).values(), strict=True)
        draws = {name: list(map(origin_of, ensemble)) for name, ensemble in settings}
    records = {name: joined(each) for name, each in draws.items()}
    said = merged({str(k): methods(x, is_ensemble=bool(subject.draws)) for k, x in records.items()})
    if None not in records:
        opening = f"we used a contact matrix for each setting ({listed(map(str, records))})"
        said.insert(0, Statement("settings", opening))
    told = [*(x for x in said if not x.is_assumption), *subject.methods]
    assumed = [x.text for x in (*(x for x in said if x.is_assumption), *subject.assumptions)]
    axes = dict.fromkeys(axis for matrix in subject.matrices.values() for axis in matrix.axes)
    adjustments = [x for name, record in records.items() for x in _adjustments_of(record, name)]
    references = _references(list(records.values()))
    return {
        "format": "cvxcontact report",
        "version": 1,
        "cvxcontact": __version__,
        "kind": subject.kind,
        "title": f"{subject.title} by {listed(axes)}",
        "methods": paragraph(told, list(records.values())),
        "parts": [_part(name, subject.matrices[name], x) for name, x in records.items()],
        "ensemble": None,
        "fit": None,
        "plan": None,
        "assumptions": list(dict.fromkeys(_assumed_of_files(records.values()) + assumed)),
        "adjustments": adjustments,
        "warnings": [*_warnings(records), *_large_balancings(adjustments)],
        "checks": _worst_checks(draws),
        "references": references,
        "bibtex": "\n\n".join(reference["bibtex"] for reference in references) + "\n",
        **subject.data,
    }


def _assumed_of_files(records: Iterable[Record]) -> list[str]:
    """The readers' choices that nothing bore out."""
    return [
        f"In {quoted(PurePath(read.path).name) if read.path else 'a table'}, {text}."
        for record in records
        for read in events_in(record, events.Read)
        for topic, text in read.details
        if topic == "assumed"
    ]


def _warnings(records: Mapping[str | None, Record]) -> list[str]:
    """Each warning once. One that only some settings have names them."""
    settings: dict[str, list[str | None]] = {}
    for name, record in records.items():
        for text in dict.fromkeys(_warnings_of(record)):
            settings.setdefault(text, []).append(name)
    return [
        text if len(names) == len(records) else f"in {listed(map(quoted, names))}: {text}"
        for text, names in settings.items()
    ]


def _warnings_of(record: Record) -> Iterator[str]:
    for step in record.steps:
        if isinstance(step.event, events.Summed) and settings_of_terms(step):
            yield from _warnings(dict(terms_of(step).items()))
            yield from step.warnings
        else:
            yield from (text for inner in all_steps([step]) for text in inner.warnings)


def _part(name: str | None, matrix: Matrix, record: Record) -> Data:
    people = matrix.population.to_numpy()
    return {
        "name": name,
        "axes": list(matrix.axes),
        "strata": len(people),
        "empty_strata": int((people == 0).sum()),
        "population": float(people.sum()),
        "mean_contacts": float(people @ matrix.totals.to_numpy() / people.sum()),
        "imbalance": float(matrix.imbalance) if isinstance(matrix, ContactMatrix) else 0.0,
        "homophily": list(_measured(matrix, record)) if isinstance(matrix, ContactMatrix) else [],
        "steps": _steps_of(record),
    }


def _measured(matrix: ContactMatrix, record: Record) -> Iterator[Data]:
    """Each attribute's homophily, given the axes of the base that it split if those remain."""
    bases = {
        attribute.name: solve.base_axes
        for solve in events_in(record, events.Stratified)
        for attribute in solve.attributes
    }
    for axis in matrix.axes[1:]:
        given = [name for name in bases.get(axis, ()) if name in matrix.axes and name != axis]
        given = given or [matrix.axes[0]]
        yield {"axis": axis, "given": given, "h": finite(matrix.homophily(axis, given))}


def _references(records: Sequence[Record]) -> list[Data]:
    """The method if it was used, the package, and each built-in data set that was."""
    taken = [step for record in records for step in all_steps(record.steps)]
    solves = [step for step in taken if isinstance(step.event, events.Stratified)]
    keys = ["Kadelka"] if solves else []
    keys.append(f"cvxcontact {(solves or taken)[-1].version}")
    keys += [credit.key for record in records for credit in record.credits]
    works = dict.fromkeys(work for key in keys for work in references_for(key))
    return [{name: getattr(work, name) for name in _OF_A_WORK} for work in works]


def _steps_of(record: Record) -> list[Data]:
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
                {"role": role, "attribute": used.owner, "steps": _steps_of(used.record)}
                for role, used in zip(_roles(step), step.inputs, strict=True)
            ],
        }
        for step in record.steps
    ]


def _roles(step: Step) -> Iterable[str]:
    is_sum = isinstance(step.event, events.Summed)
    return terms_of(step) if is_sum else [used.role for used in step.inputs]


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


def _worst_checks(draws: Mapping[str | None, Sequence[Record]]) -> list[Data]:
    """What the check of each solve found. Of a setting's draws, the worst counts."""
    worst: dict[tuple[str | None, str], float] = {}
    for name, record in ((key, record) for key in draws for record in draws[key]):
        for part, event in _events_by_part(record, name):
            residuals = event.method.residuals if isinstance(event, events.Stratified) else ()
            for check, value in residuals:
                worst[part, check] = max(float(value), worst.get((part, check), 0.0))
    return [
        {"part": part, "condition": check, "residual": value, "tolerance": TOLERANCES[check]}
        for (part, check), value in worst.items()
    ]


def _adjustments_of(record: Record, name: str | None) -> Iterator[Data]:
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


def _large_balancings(adjustments: Sequence[Data]) -> Iterator[str]:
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


def _within(part: str | None, name: str) -> str:
    return name if part is None else f"{part}, {name}"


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
    if isinstance(value, float):
        return finite(value)
    names = getattr(value, "_fields", None)
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.repr]
    if names is not None:
        return {x: _plain(getattr(value, x)) for x in names if x not in _SHOWN_AS_DETAILS}
    return list(map(_plain, value)) if isinstance(value, tuple) else value
