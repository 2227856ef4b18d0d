"""The step that a solve adds to its base's record."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from itertools import islice

import numpy as np

from .._arrays import Array
from .._matrices.attribute import EVIDENCE, Attribute, stated_homophily, tables_of
from .._matrices.evidence.forms import Odds
from .._matrices.matrix import balancing_of, record_of
from .._matrices.record import events
from .._matrices.record.events import MOST_LABELS, Adjustment, AttributeUsed, HomophilyUsed
from .._matrices.record.steps import Record
from .inputs import Inputs


def stratified(inputs: Inputs, method: events.Method, warnings: Iterable[str] = ()) -> Record:
    """The record of a solve."""
    by_level = inputs.people.reshape(len(inputs.between), -1).sum(axis=0)
    heads = (np.bincount(codes, by_level) for codes in inputs.codes)
    event = events.Stratified(
        groups=len(inputs.between),
        base_axes=inputs.base.axes,
        balancing=balancing_of(inputs.base, inputs.balancing),
        attributes=tuple(map(partial(_attribute_used, inputs), inputs.attributes, heads)),
        method=method,
    )
    origins = [
        used
        for tables in map(tables_of, inputs.attributes)
        for used in tables.origins  # but for the tables that other evidence has displaced
        if used.role == "prevalence" or getattr(tables, used.role) is not None
    ]
    return record_of(inputs.base).then(event, origins, warnings)


def _attribute_used(inputs: Inputs, attribute: Attribute, heads: Array) -> AttributeUsed:
    tables = tables_of(attribute)
    activity: tuple[float, ...] | None = None
    if tables.activity is not None and tables.activity.same_for_all:
        activity = tuple(tables.activity.values.ravel()[:MOST_LABELS].tolist())
    elif tables.activity is not None:
        activity = ()
    own = [e for e in inputs.mixing + inputs.reported if e.attribute == attribute.name]
    return AttributeUsed(
        name=attribute.name,
        level_count=len(heads),
        levels=tuple(map(str, tables.levels.tolist()[:MOST_LABELS])),
        shares=tuple((heads[:MOST_LABELS] / heads.sum()).tolist()),
        same_in_all_groups=tables.shares.same_for_all,
        given=attribute.given,
        homophily=_homophily_used(attribute),
        activity=activity,
        evidence=tuple(kind for kind in EVIDENCE if getattr(tables, kind) is not None),
        adjustments=tuple(Adjustment(table.kind, *table.adjustment()) for table in own),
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
