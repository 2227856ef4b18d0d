"""Where an argument comes from: a matrix has a record, and so has a table that the package made."""

from __future__ import annotations

import copy
import reprlib
from collections.abc import Collection, Mapping, Sequence
from functools import singledispatch
from inspect import Signature
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from ..labelled import LabelledMatrix
from .events import MOST_LABELS, Details, Edited
from .steps import GIVEN, Input, Record

Result = TypeVar("Result")

_KEY = "cvxcontact"
_TABLES = ("prevalence", "activity", "mixing", "reported", "like", "estimate")


class _Stamp(str):
    """A record in a table's `attrs`. To pandas it is plain text, so the table saves as before."""

    __slots__ = ("contents", "record")
    contents: int
    record: Record

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)  # a pickled table must open without this package


def with_record(result: Result, record: Record) -> Result:
    """A matrix of either kind, or a table, with this record. Anything else stays as it is."""
    if isinstance(result, pd.Series | pd.DataFrame):
        stamp = result.attrs[_KEY] = _Stamp("made by cvxcontact")
        stamp.record, stamp.contents = record, _contents(result)
    elif isinstance(result, LabelledMatrix):
        result = copy.copy(result)
        result._record = record
    return result


@singledispatch
def carrying(result: object, record: Record) -> object:
    """The same, for the further kinds of result that a higher layer registers."""
    return with_record(result, record)


def origin_of(value: object) -> Record:
    """The record of an argument. Without one, it was given by hand."""
    if isinstance(value, pd.Series | pd.DataFrame):
        stamp = value.attrs.get(_KEY)
        if not isinstance(stamp, _Stamp):
            return GIVEN
        # pandas hands `attrs` on to whatever is computed from a table.
        return stamp.record if stamp.contents == _contents(value) else stamp.record.then(Edited())
    record = getattr(value, "_record", None)
    return record if isinstance(record, Record) else GIVEN


def inputs_from(owner: str | None = None, /, **arguments: object) -> tuple[Input, ...]:
    """The origin of each argument that is not None. Evidence may list several sources."""
    inputs = []
    for role, value in arguments.items():
        if isinstance(value, list | tuple) and value and all(map(_is_source, value)):
            inputs += [Input(role, origin_of(source), owner) for source in value]
        elif value is not None:
            inputs.append(Input(role, origin_of(value), owner))
    return tuple(inputs)


def with_origins(
    origins: tuple[Input, ...], owner: str, warnings: Sequence[str], /, **arguments: object
) -> tuple[Input, ...]:
    """An attribute's origins, once it has read these tables in place of any earlier ones."""
    tables = {role: value for role, value in arguments.items() if role in _TABLES}
    kept = [used for used in origins if used.role not in tables]
    new = list(inputs_from(owner, **tables))
    if new and warnings:
        new[0] = new[0]._replace(record=new[0].record.with_warnings(warnings))
    return (*kept, *new)


def options_of(
    arguments: Mapping[str, object], signature: Signature, but: Collection[str]
) -> Details:
    """The arguments of a call that differ from their defaults, as short text."""
    short = reprlib.Repr()
    short.maxlist = short.maxtuple = short.maxdict = MOST_LABELS
    short.maxstring = short.maxother = 200
    options = []
    for name, value in arguments.items():
        default = signature.parameters[name].default
        is_default = value is default or (isinstance(value, str) and value == default)
        is_empty = isinstance(value, dict | list) and not value  # as the command line passes
        if name not in but and not is_default and not is_empty:
            plain = list(value) if isinstance(value, range) else value
            plain = plain.tolist() if isinstance(plain, np.ndarray | pd.Index) else plain
            options.append((name, short.repr(plain)))
    return tuple(options)


def _is_source(value: object) -> bool:
    """Whether an item of a list is a whole table, and not a row of one."""
    return isinstance(value, pd.DataFrame) or hasattr(value, "_record")


def _contents(table: pd.Series | pd.DataFrame) -> int:
    labels = tuple(tuple(side) for side in table.axes)
    return hash((table.to_numpy().tobytes(), labels))
