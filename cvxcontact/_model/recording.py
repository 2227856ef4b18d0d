"""The step that a solve adds to its base's record."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np

from .._arrays import Array
from .._matrices.attribute import EVIDENCE, Attribute, stated_homophily, tables_of
from .._matrices.evidence.forms import Odds
from .._matrices.matrix import balancing_of, record_of
from .._matrices.record.events import (
    MOST_LABELS,
    Adjustment,
    AttributeUsed,
    HomophilyUsed,
    Method,
    Stratified,
)
from .._matrices.record.steps import Input, Record
from .inputs import Inputs


def stratified(inputs: Inputs, method: Method, warnings: Iterable[str] = ()) -> Record:
    """The record of a solve."""
    by_level = inputs.people.reshape(len(inputs.between), -1).sum(axis=0)
    attributes = []
    origins: list[Input] = []
    for attribute, codes in zip(inputs.attributes, inputs.codes, strict=True):
        homophily = _homophily_used(attribute)
        heads = np.bincount(codes, by_level)
        attributes.append(_attribute_used(inputs, attribute, homophily, heads))
        origins += _origins(attribute)
    event = Stratified(
        groups=len(inputs.between),
        base_axes=inputs.base.axes,
        balancing=balancing_of(inputs.base, inputs.balancing),
        attributes=tuple(attributes),
        method=method,
    )
    return record_of(inputs.base).then(event, origins, warnings)


def checked_by(solver: str, objective: str, residuals: Mapping[str, float]) -> Method:
    """The method of a solve that kept every condition."""
    return Method(objective, solver, tuple(residuals.items()))


def _origins(attribute: Attribute) -> list[Input]:
    """Where its tables come from, but for those that other evidence has displaced."""
    tables = tables_of(attribute)
    return [
        used
        for used in tables.origins
        if used.role == "prevalence" or getattr(tables, used.role) is not None
    ]


def _attribute_used(
    inputs: Inputs, attribute: Attribute, homophily: HomophilyUsed | None, heads: Array
) -> AttributeUsed:
    tables = tables_of(attribute)
    activity: tuple[float, ...] | None = None
    if tables.activity is not None and tables.activity.same_for_all:
        activity = tuple(tables.activity.values.ravel()[:MOST_LABELS].tolist())
    elif tables.activity is not None:
        activity = ()
    adjustments = [
        Adjustment(kind, *evidence.adjustment())
        for kind, of_attributes in (("mixing", inputs.mixing), ("reported", inputs.reported))
        for evidence in of_attributes
        if evidence.attribute == attribute.name
    ]
    return AttributeUsed(
        name=attribute.name,
        level_count=len(heads),
        levels=tuple(map(str, tables.levels.tolist()[:MOST_LABELS])),
        shares=tuple((heads[:MOST_LABELS] / heads.sum()).tolist()),
        same_in_all_groups=tables.shares.same_for_all,
        given=attribute.given,
        homophily=homophily,
        activity=activity,
        evidence=tuple(kind for kind in EVIDENCE if getattr(tables, kind) is not None),
        adjustments=tuple(adjustments),
        borrowed=attribute.borrowed,
        participants=attribute.participants,
        estimate=None if tables.estimate is None else tables.estimate.source,
        estimate_has_pattern=tables.estimate is not None and tables.estimate.has_pattern,
        from_flows=tables.mixing_origin.from_flows,
        tables=max(tables.mixing_origin.sources, tables.reported_origin.sources),
    )


def _homophily_used(attribute: Attribute) -> HomophilyUsed | None:
    homophily = attribute.homophily
    if homophily is None:
        return None
    if isinstance(homophily, Odds):
        return HomophilyUsed("Odds", "stated", (("", homophily.k),), 1)
    if isinstance(homophily, float):
        basis = "like" if stated_homophily(attribute) is None else "stated"
        return HomophilyUsed("number", basis, (("", homophily),), 1)
    values = tuple((_label(key), h) for key, h in islice(homophily.items(), MOST_LABELS))
    return HomophilyUsed(type(homophily).__name__, "stated", values, len(homophily))


def _label(key: object) -> str:
    return " and ".join(map(str, key)) if isinstance(key, tuple) else str(key)
