"""What each kind of result adds to a report: its own sentences, sections and keys of the JSON."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._decisions.plan import Plan
from .._decisions.restrictions import RestrictionPlan
from .._epidemics.fitting.fit import ActivityFit
from .._errors import InputError
from .._labels.labels import stratum_names
from .._matrices.factored import FactoredMatrix
from .._matrices.matrix import ContactMatrix
from .._matrices.record import events
from .._matrices.record.origins import origin_of
from .._matrices.record.steps import events_in
from .._model.solution import Solution
from .._uncertainty.ensemble import Ensemble, bases_differ, by_setting
from .document import Block, Paragraph, Section, table
from .methods import of_the_draws
from .wording import Statement, number, quoted

Matrix: TypeAlias = ContactMatrix | FactoredMatrix
Data: TypeAlias = dict[str, Any]
"""An object of the JSON file."""


@dataclass(frozen=True)
class Subject:
    """A result, as a report takes it.

    `matrices` has its one matrix under None, or one for each setting. They are the mean of the
    `draws`, if it has any. Their records give most of the report, and the other fields add to it.
    """

    kind: str
    title: str
    matrices: Mapping[str | None, Matrix]
    draws: Ensemble | None = None
    plan: Plan | RestrictionPlan | None = None
    methods: Sequence[Statement] = ()
    assumptions: Sequence[Statement] = ()
    sections: Sequence[Section] = ()
    data: Data = field(default_factory=dict)


def finite(value: float) -> float | None:
    """A number for JSON, which has no infinity and no NaN."""
    return float(value) if np.isfinite(value) else None


def figure(value: float | None) -> str:
    """Such a number in a table."""
    return "" if value is None else number(value)


@singledispatch
def subject_of(result: object) -> Subject:
    """That of a matrix or a solution. Any other kind of result registers its own."""
    kind = "factored matrix" if isinstance(result, FactoredMatrix) else "matrix"
    return Subject(kind, "A contact matrix", {None: _matrix_in(result, "result")})


@subject_of.register(Mapping)
def _of_settings(result: Mapping[object, object]) -> Subject:
    settings: dict[str | None, Matrix]
    settings = {str(name): _matrix_in(x, f"setting {name!r}") for name, x in result.items()}
    if not settings or len(settings) < len(result):
        raise InputError("result must map distinct names, such as 'home', to at least one matrix")
    return Subject("settings", "Contact matrices", settings)


def _matrix_in(result: object, argument: str) -> Matrix:
    if isinstance(result, Solution):
        return result.matrix
    if not isinstance(result, ContactMatrix | FactoredMatrix):
        raise InputError(
            f"{argument} is of type {type(result).__name__}, but report takes a matrix, a "
            "Solution, a dict of settings' matrices, an Ensemble, a fit or a plan. Pass the matrix "
            "that it was made from, or one that it holds"
        )
    return result


@subject_of.register
def _of_ensemble(ensemble: Ensemble) -> Subject:
    if not ensemble:
        raise InputError("the ensemble has no draws")
    drawn = list(_drawn_homophily(ensemble))
    draws = {
        "draws": len(ensemble),
        "varied": list(ensemble.varied),
        "fixed": list(ensemble.fixed),
        "out_of_reach": finite(ensemble.out_of_reach),
        "damped": finite(ensemble.damped),
        "drawn": drawn,
    }
    rows = [
        [f"{quantity} of {quoted(name)}", *map(number, ends)]
        for name, quantity, *ends in map(dict.values, drawn)
    ]
    return Subject(
        "ensemble",
        "An ensemble of contact matrices",
        subject_of(ensemble.mean()).matrices,
        ensemble,
        methods=list(of_the_draws(ensemble, len(ensemble), bases_differ(ensemble))),
        assumptions=[Statement("draws", "the intervals cover only what varied between the draws")],
        sections=[Section("Draws", table(["Drawn", "Least", "Median", "Greatest"], rows))],
        data={"ensemble": draws},
    )


def _drawn_homophily(ensemble: Ensemble) -> Iterator[Data]:
    """What the draws took from each distribution of an attribute's `h`, or of its odds."""
    values: dict[tuple[str, str], list[float]] = {}
    for draw in next(iter(by_setting(ensemble).values())):
        solve = origin_of(draw).steps[-1].event
        for attribute in solve.attributes if isinstance(solve, events.Stratified) else ():
            homophily = attribute.homophily
            if homophily is not None and homophily.basis == "drawn":
                quantity = "odds" if homophily.form == "Odds" else "h"
                values.setdefault((attribute.name, quantity), []).append(homophily.values[0][1])
    for (name, quantity), drawn in values.items():
        least, median, greatest = np.quantile(drawn, [0, 0.5, 1]).tolist()
        ends = {"least": least, "median": median, "greatest": greatest}
        yield {"attribute": name, "quantity": quantity, **ends}


@subject_of.register
def _of_fit(fit: ActivityFit) -> Subject:
    activity = _by_label(fit.activity)
    ends = (
        np.full((len(activity), 2), np.nan) if fit.intervals is None else fit.intervals.to_numpy()
    )
    r0_low, r0_high = fit.r0_interval or (np.nan, np.nan)
    fits = events_in(origin_of(fit.matrix), events.ActivityFitted)
    rates = zip(_by_label(fit.observed), _by_label(fit.fitted), strict=True)
    data = {
        "attribute": fit.attribute.name,
        "r0": float(fit.r0),
        "r0_low": finite(r0_low),
        "r0_high": finite(r0_high),
        "level": fits[-1].level if fits and fit.intervals is not None else None,
        "explained": bool(fit.explained),
        "activity": [
            {"label": label, "activity": value, "low": finite(low), "high": finite(high)}
            for (label, value), (low, high) in zip(activity, ends, strict=True)
        ],
        "rates": [
            {"label": label, "observed": observed, "fitted": fitted}
            for (label, observed), (_, fitted) in rates
        ],
    }
    return Subject(
        "fit",
        "A contact matrix with fitted activity,",
        {None: fit.matrix},
        sections=[Section("Fit", list(_fit_blocks(data)))],
        data={"fit": data},
    )


def _by_label(values: pd.Series | pd.DataFrame) -> list[tuple[str, float | None]]:
    labels = stratum_names(values.index, ", ")
    if isinstance(values, pd.DataFrame):
        labels = [f"{row}, {column}" for row in labels for column in values.columns]
    return list(zip(labels, map(finite, values.to_numpy(float).ravel()), strict=True))


def _fit_blocks(fit: Data) -> Iterator[Block]:
    text = f"R0 is {number(fit['r0'])}"
    if fit["level"] is not None:
        ends = f"{figure(fit['r0_low'])} to {figure(fit['r0_high']) or 'infinity'}"
        text += f" ({100 * fit['level']:g}% interval {ends}, as are those below)"
    verdict = "explains" if fit["explained"] else "does not explain"
    yield Paragraph(
        f"{text}. The fit {verdict} the attack rates. What it fits is exposure, of which contacts "
        "are only a part. Attack rates cannot tell the homophily, so that was not fitted."
    )
    headers = {
        "activity": ["Relative activity", "Low", "High"],
        "rates": ["Observed attack rate", "Fitted attack rate"],
    }
    for key, header in headers.items():
        rows = [[label, *map(figure, values)] for label, *values in map(dict.values, fit[key])]
        yield from table([fit["attribute"], *header], rows)
