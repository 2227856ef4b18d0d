"""Putting a record on any kind of result."""

from __future__ import annotations

from collections.abc import Sequence
from functools import singledispatch

import pandas as pd

from ..._arrays import Array
from .. import balancing
from ..attribute import Attribute, tables_of, with_tables
from ..factored import FactoredMatrix, factors_of
from ..matrix import ContactMatrix, from_parts, parts_of, record_of
from .events import Balanced
from .origins import stamped
from .steps import Input, Record


def with_record(matrix: ContactMatrix, record: Record) -> ContactMatrix:
    """The same matrix, with another record."""
    return from_parts(*parts_of(matrix), record)


def with_warnings(matrix: ContactMatrix, warnings: Sequence[str]) -> ContactMatrix:
    """The same matrix, with more warnings on its last step."""
    return with_record(matrix, record_of(matrix).with_warnings(warnings)) if warnings else matrix


def balancing_of(matrix: ContactMatrix, change: Array) -> Balanced | None:
    """What balancing does to it. Every solve on a base records that, so it is worked out once."""
    if not hasattr(matrix, "_balancing"):
        contacts, people, strata = parts_of(matrix)
        matrix._balancing = balancing.as_event(contacts, people, change, strata.index)
    return matrix._balancing


@singledispatch
def carrying(result: object, record: Record) -> object:
    """A matrix or a table that has this record. A higher layer registers its own kinds."""
    if isinstance(result, ContactMatrix):
        return with_record(result, record)
    if isinstance(result, FactoredMatrix):
        return FactoredMatrix(factors_of(result), record)
    if isinstance(result, pd.Series | pd.DataFrame):
        return stamped(result, record)
    return result


def with_origin(attribute: Attribute, role: str, record: Record) -> Attribute:
    """The same attribute, whose table of this role has this record."""
    tables = tables_of(attribute)
    others = [used for used in tables.origins if used.role != role]
    origins = (*others, Input(role, record, attribute.name))
    return with_tables(attribute, tables._replace(origins=origins))
