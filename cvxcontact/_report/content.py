"""Everything that a report says, as the plain data that its JSON file holds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._epidemics.fitting.fit import ActivityFit
from .._io.data import credits
from .._labels.labels import stratum_names
from .._matrices.factored import FactoredMatrix
from .._matrices.matrix import ContactMatrix
from .._matrices.record import events
from .._matrices.record.origins import origin_of
from .._matrices.record.steps import Record, all_steps, events_in, joined
from .._uncertainty.ensemble import Ensemble, bases_differ
from .._version import __version__
from . import methods
from .schema import (
    Activity,
    Check,
    Content,
    DrawnValue,
    Draws,
    Fit,
    Homophily,
    Kind,
    Part,
    Rate,
    Reference,
)
from .statements import Statement, merged
from .steps import adjustments_of, checks_of, finite, steps_of
from .wording import counted, listed, quoted

FORMAT, VERSION = "cvxcontact report", 1

Matrix: TypeAlias = ContactMatrix | FactoredMatrix
Subject: TypeAlias = Matrix | dict[str, Matrix] | Ensemble | ActivityFit


def content_of(subject: Subject) -> Content:
    """What there is to say of a result."""
    kind: Kind
    matrices: Mapping[str | None, Matrix]
    if isinstance(subject, dict):
        kind, matrices = "settings", dict(subject.items())
    elif isinstance(subject, Ensemble):
        kind, matrices = "ensemble", {None: subject.mean()}
    elif isinstance(subject, ActivityFit):
        kind, matrices = "fit", {None: subject.matrix}
    else:
        kind = "factored matrix" if isinstance(subject, FactoredMatrix) else "matrix"
        matrices = {None: subject}
    records = {name: origin_of(matrix) for name, matrix in matrices.items()}
    checks = [check for name, record in records.items() for check in checks_of(record, name)]
    if isinstance(subject, Ensemble):
        records = {None: joined([origin_of(draw) for draw in subject])}
        checks = _worst_checks(subject)
    statements = _methods(subject, records) + methods.definitions(records.values())
    references = _references(list(records.values()))
    assumptions = merged({str(name): methods.assumptions(x) for name, x in records.items()})
    return Content(
        format=FORMAT,
        version=VERSION,
        cvxcontact=__version__,
        kind=kind,
        title=_title(kind, list(matrices.values())),
        methods=" ".join(statement.text for statement in statements),
        parts=[_part(name, matrices[name], record) for name, record in records.items()],
        ensemble=_draws(subject) if isinstance(subject, Ensemble) else None,
        fit=_fit(subject) if isinstance(subject, ActivityFit) else None,
        assumptions=_distinct(
            [*_assumed_of_files(records.values()), *(x.text for x in assumptions)]
        ),
        adjustments=[row for name, x in records.items() for row in adjustments_of(x, name)],
        warnings=_warnings(records),
        checks=checks,
        references=references,
        bibtex="\n\n".join(reference["bibtex"] for reference in references) + "\n",
    )


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(texts))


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


def _title(kind: Kind, matrices: Sequence[Matrix]) -> str:
    axes = listed(_distinct(axis for matrix in matrices for axis in matrix.axes))
    openings = {
        "settings": "Contact matrices",
        "ensemble": "An ensemble of contact matrices",
        "fit": "A contact matrix with fitted activity,",
    }
    return f"{openings.get(kind, 'A contact matrix')} by {axes}"


def _methods(subject: Subject, records: Mapping[str | None, Record]) -> list[Statement]:
    if isinstance(subject, dict):
        opening = f"a matrix was made for each of {listed(map(quoted, records))}"
        statements = merged({str(name): methods.methods(x) for name, x in records.items()})
        return [Statement("settings", opening), *statements]
    if not isinstance(subject, Ensemble):
        return methods.methods(records[None])
    return [
        *methods.methods(records[None], is_ensemble=True),
        Statement("draws", f"the ensemble holds {counted(len(subject), 'draw')}"),
        *([methods.OF_THE_FIRST_BASE] if bases_differ(subject) else []),
        *methods.ensemble_statements(
            subject.varied, subject.fixed, subject.out_of_reach, subject.damped
        ),
    ]


def _part(name: str | None, matrix: Matrix, record: Record) -> Part:
    people = matrix.population.to_numpy()
    return Part(
        name=name,
        axes=list(matrix.axes),
        strata=len(people),
        empty_strata=int((people == 0).sum()),
        population=float(people.sum()),
        mean_contacts=float(people @ matrix.totals.to_numpy() / people.sum()),
        imbalance=float(matrix.imbalance) if isinstance(matrix, ContactMatrix) else 0.0,
        homophily=_measured(matrix, record) if isinstance(matrix, ContactMatrix) else [],
        steps=steps_of(record),
    )


def _measured(matrix: ContactMatrix, record: Record) -> list[Homophily]:
    """Each attribute's homophily, given the axes of the base that it split if those remain."""
    bases = {
        attribute.name: solve.base_axes
        for solve in events_in(record, events.Stratified)
        for attribute in solve.attributes
    }
    measured = []
    for axis in matrix.axes[1:]:
        given = [name for name in bases.get(axis, ()) if name in matrix.axes and name != axis]
        given = given or [matrix.axes[0]]
        measured.append(Homophily(axis=axis, given=given, h=finite(matrix.homophily(axis, given))))
    return measured


def _worst_checks(ensemble: Ensemble) -> list[Check]:
    worst: dict[tuple[str | None, str], Check] = {}
    for draw in ensemble:
        for check in checks_of(origin_of(draw), None):
            key = check["part"], check["condition"]
            if key not in worst or check["residual"] > worst[key]["residual"]:
                worst[key] = check
    return list(worst.values())


def _draws(ensemble: Ensemble) -> Draws:
    values: dict[tuple[str, str], list[float]] = {}
    for draw in ensemble:
        solve = origin_of(draw).steps[-1].event
        for attribute in solve.attributes if isinstance(solve, events.Stratified) else ():
            homophily = attribute.homophily
            if homophily is not None and homophily.basis == "drawn":
                quantity = "odds" if homophily.form == "Odds" else "h"
                values.setdefault((attribute.name, quantity), []).append(homophily.values[0][1])
    return Draws(
        draws=len(ensemble),
        varied=list(ensemble.varied),
        fixed=list(ensemble.fixed),
        out_of_reach=finite(ensemble.out_of_reach),
        damped=finite(ensemble.damped),
        drawn=[
            DrawnValue(
                attribute=name,
                quantity=quantity,
                least=float(min(drawn)),
                median=float(np.median(drawn)),
                greatest=float(max(drawn)),
            )
            for (name, quantity), drawn in values.items()
        ],
    )


def _fit(fit: ActivityFit) -> Fit:
    activity = _by_label(fit.activity)
    ends = (
        np.full((len(activity), 2), np.nan) if fit.intervals is None else fit.intervals.to_numpy()
    )
    r0_low, r0_high = fit.r0_interval or (np.nan, np.nan)
    fits = events_in(origin_of(fit.matrix), events.ActivityFitted)
    rates = zip(_by_label(fit.observed), _by_label(fit.fitted), strict=True)
    return Fit(
        attribute=fit.attribute.name,
        r0=float(fit.r0),
        r0_low=finite(r0_low),
        r0_high=finite(r0_high),
        level=fits[-1].level if fits and fit.intervals is not None else None,
        explained=bool(fit.explained),
        activity=[
            Activity(label=label, activity=value, low=finite(low), high=finite(high))
            for (label, value), (low, high) in zip(activity, ends, strict=True)
        ],
        rates=[
            Rate(label=label, observed=observed, fitted=fitted)
            for (label, observed), (_, fitted) in rates
        ],
    )


def _by_label(values: pd.Series | pd.DataFrame) -> list[tuple[str, float | None]]:
    labels = stratum_names(values.index, ", ")
    if isinstance(values, pd.DataFrame):
        labels = [f"{row}, {column}" for row in labels for column in values.columns]
    return list(zip(labels, map(finite, values.to_numpy(float).ravel()), strict=True))


def _references(records: Sequence[Record]) -> list[Reference]:
    """The method if it was used, the package, and each built-in data set that was."""
    steps = [step for record in records for step in all_steps(record.steps)]
    solves = [step for step in steps if isinstance(step.event, events.Stratified)]
    works = [credits.METHOD] if solves else []
    works.append(credits.software((solves or steps)[-1].version))
    for record in records:
        for credit in record.credits:
            works += credits.references_for(credit.key)
    return [
        Reference(key=work.key, text=work.text, terms=work.terms, bibtex=work.bibtex)
        for work in dict.fromkeys(works)
    ]
