"""What every report says: as the data of its JSON file, and as sections for a person to read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import PurePath

from .._io.data.credits import references_for
from .._matrices.matrix import ContactMatrix
from .._matrices.record import events
from .._matrices.record.origins import origin_of
from .._matrices.record.steps import Record, all_steps, events_in, joined
from .._uncertainty.ensemble import by_setting
from .._version import __version__
from . import methods, steps
from .document import Block, Code, Paragraph, Section, bullets, table
from .steps import Data
from .subject import Matrix, Subject
from .wording import Statement, listed, merged, number, percent, quoted


def content_of(subject: Subject) -> Data:
    """The report's JSON. The manual describes each key, and a stored file holds their types."""
    records = {name: origin_of(matrix) for name, matrix in subject.matrices.items()}
    checked = list(records.items())
    if subject.draws:
        settings = zip(records, by_setting(subject.draws).values(), strict=True)
        draws = {name: list(map(origin_of, ensemble)) for name, ensemble in settings}
        checked = [(name, record) for name in draws for record in draws[name]]
        records = {name: joined(draws[name]) for name in draws}
    axes = _distinct(axis for matrix in subject.matrices.values() for axis in matrix.axes)
    adjustments = [
        x for name, record in records.items() for x in steps.adjustments_of(record, name)
    ]
    references = _references(list(records.values()))
    return {
        "format": "cvxcontact report",
        "version": 1,
        "cvxcontact": __version__,
        "kind": subject.kind,
        "title": f"{subject.title} by {listed(axes)}",
        "methods": _methods(subject, records),
        "parts": [_part(name, subject.matrices[name], x) for name, x in records.items()],
        "ensemble": None,
        "fit": None,
        "plan": None,
        "assumptions": _assumptions(subject, records),
        "adjustments": adjustments,
        "warnings": [*_warnings(records), *steps.large_balancings(adjustments)],
        "checks": steps.worst_checks(checked),
        "references": references,
        "bibtex": "\n\n".join(reference["bibtex"] for reference in references) + "\n",
        **subject.data,
    }


def sections_of(subject: Subject, content: Data, pictures: Sequence[Block] = ()) -> list[Section]:
    """Those sections in which there is something to say."""
    works = [f"{x['text']}. {x['terms'] or ''}".strip() for x in content["references"]]
    reminder = "Add the sources of any files and numbers that you supplied, such as a value of h."
    references = [*bullets(works), Paragraph(reminder), Code(content["bibtex"].rstrip())]
    sections = [
        Section("Methods", [Paragraph(content["methods"])]),
        Section("Warnings", bullets(content["warnings"])),
        Section("Result", _result(content)),
        Section("Pictures", pictures),
        *subject.sections,
        Section("Assumptions", bullets(content["assumptions"])),
        Section("Adjustments", steps.adjustments_table(content["adjustments"])),
        Section("Checks", steps.checks_table(content)),
        Section("Inputs and steps", list(steps.steps_lists(content))),
        Section("References", references),
    ]
    return [section for section in sections if section.blocks]


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(texts))


def _methods(subject: Subject, records: Mapping[str | None, Record]) -> str:
    statements = merged(
        {str(k): methods.methods(x, is_ensemble=bool(subject.draws)) for k, x in records.items()}
    )
    if None not in records:
        opening = f"we used a contact matrix for each setting ({listed(map(str, records))})"
        statements.insert(0, Statement("settings", opening))
    return methods.paragraph([*statements, *subject.methods], list(records.values()))


def _assumptions(subject: Subject, records: Mapping[str | None, Record]) -> list[str]:
    """The readers' choices that nothing bore out, and what the later steps take for granted."""
    of_files = [
        f"In {quoted(PurePath(read.path).name) if read.path else 'a table'}, {text}."
        for record in records.values()
        for read in events_in(record, events.Read)
        for topic, text in read.details
        if topic == "assumed"
    ]
    of_steps = merged({str(name): methods.assumptions(x) for name, x in records.items()})
    return _distinct(of_files + [x.text for x in (*of_steps, *subject.assumptions)])


def _warnings(records: Mapping[str | None, Record]) -> list[str]:
    """Each warning once. One that only some settings have names them."""
    settings: dict[str, list[str | None]] = {}
    for name, record in records.items():
        for text in _distinct(_warnings_of(record)):
            settings.setdefault(text, []).append(name)
    return [
        text if len(names) == len(records) else f"in {listed(map(quoted, names))}: {text}"
        for text, names in settings.items()
    ]


def _warnings_of(record: Record) -> Iterator[str]:
    for step in record.steps:
        if isinstance(step.event, events.Summed) and methods.settings_of_terms(step):
            yield from _warnings(dict(methods.terms_of(step).items()))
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
        "steps": steps.steps_of(record),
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
        yield {"axis": axis, "given": given, "h": steps.finite(matrix.homophily(axis, given))}


def _result(content: Data) -> list[Block]:
    rows = [_result_row(part) for part in content["parts"]]
    header = ["Matrix", "Strata", "Population", "Mean daily contacts", "Imbalance", "Measured h"]
    text = "The mean of the draws. Where activity varied, its h can differ from that of each draw."
    opening: list[Block] = [Paragraph(text)] if content["ensemble"] else []
    return opening + table(header, rows)


def _result_row(part: Data) -> list[str]:
    empty = f", of which {part['empty_strata']:,} empty" if part["empty_strata"] else ""
    return [
        part["name"] or "",
        f"{part['strata']:,} ({' x '.join(part['axes'])}){empty}",
        number(part["population"]),
        f"{part['mean_contacts']:,.2f}",
        "none" if part["imbalance"] < 1e-9 else percent(part["imbalance"]),
        "; ".join(map(_measured_words, part["homophily"])),
    ]


def _measured_words(homophily: Data) -> str:
    h = homophily["h"]
    value = "undefined" if h is None else f"{h:z.3f}"
    return f"{value} for {quoted(homophily['axis'])}, given {listed(homophily['given'])}"


def _references(records: Sequence[Record]) -> list[Data]:
    """The method if it was used, the package, and each built-in data set that was."""
    taken = [step for record in records for step in all_steps(record.steps)]
    solves = [step for step in taken if isinstance(step.event, events.Stratified)]
    keys = ["Kadelka"] if solves else []
    keys.append(f"cvxcontact {(solves or taken)[-1].version}")
    keys += [credit.key for record in records for credit in record.credits]
    works = [work for key in keys for work in references_for(key)]
    return [
        {"key": work.key, "text": work.text, "terms": work.terms, "bibtex": work.bibtex}
        for work in dict.fromkeys(works)
    ]
