"""The immutable record of the steps that made a matrix or a table. Its size is bounded."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, takewhile
from typing import NamedTuple, TypeVar

from ..._version import __version__
from .events import BuiltIn, Event, Given, InSetting, Omitted, Summed

Kind = TypeVar("Kind", bound=Event)

MOST_STEPS = 150
"""A record with more steps, counting those of its inputs, is cut to half of this."""
MOST_COUNTED = 10**9
"""Omitted steps are counted up to here: adding a matrix to itself doubles their number."""
_MOST_WARNINGS = 20
_MOST_TERMS = 12


class Credit(NamedTuple):
    """A built-in data set that was used: its key in `_io/data/credits.py`, and its `.source`.

    For a pattern, `spread` is how much its studies differ, as in `borrowing.spread_between`.
    """

    key: str
    source: str | None = None
    spread: float | None = None


class Input(NamedTuple):
    """Something else that a step used. `role` is its argument, and `owner` an attribute's name."""

    role: str
    record: Record
    owner: str | None = None


class Step(NamedTuple):
    """An event, with what it used and warned of, and the version of the package."""

    event: Event
    inputs: tuple[Input, ...] = ()
    warnings: tuple[str, ...] = ()
    version: str = __version__


@dataclass(frozen=True)
class Record:
    """Steps in order. `size` also counts those of their inputs.

    `credits` holds every data set that was used, even by steps that have been omitted.
    """

    steps: tuple[Step, ...] = ()
    credits: tuple[Credit, ...] = ()
    size: int = 0

    def then(
        self, event: Event, inputs: Sequence[Input] = (), warnings: Iterable[str] = ()
    ) -> Record:
        """The record with one more step."""
        credits, size = self.credits, self.size + 1
        for used in inputs:
            size += used.record.size
            if used.record.credits:
                credits = tuple(dict.fromkeys(credits + used.record.credits))
        step = Step(event, tuple(inputs), _distinct(warnings))
        record = Record((*self.steps, step), credits, size)
        return record if size <= MOST_STEPS else _shortened(record, MOST_STEPS // 2)

    def with_warnings(self, warnings: Sequence[str]) -> Record:
        """The record with more warnings on its last step."""
        if not warnings:
            return self
        last = self.steps[-1]
        last = last._replace(warnings=_distinct([*last.warnings, *warnings]))
        return replace(self, steps=(*self.steps[:-1], last))

    @property
    def source(self) -> str | None:
        """The built-in studies that the contacts come from."""
        return "; ".join(credit.source for credit in self.credits if credit.source) or None

    def __deepcopy__(self, memo: object) -> Record:
        return self


def begun(
    event: Event,
    inputs: Sequence[Input] = (),
    warnings: Iterable[str] = (),
    credits: Iterable[Credit] = (),
) -> Record:
    """A record of one step."""
    return Record(credits=tuple(credits)).then(event, inputs, warnings)


def summed(first: Record, second: Record) -> Record:
    """The record of a sum. A sum of a few settings has each as a term of one step."""
    terms = [Input("term", first)]
    only = first.steps[0]
    if len(first.steps) == 1 and isinstance(only.event, Summed) and len(only.inputs) < _MOST_TERMS:
        terms = list(only.inputs)
    return begun(Summed(), [*terms, Input("term", second)], credits=first.credits)


def joined(records: Sequence[Record]) -> Record:
    """The steps of the first of some draws, with the credits and the warnings of them all."""
    first = records[0]
    credits = dict.fromkeys(credit for record in records for credit in record.credits)
    own, *others = ([x for step in all_steps(its.steps) for x in step.warnings] for its in records)
    further = [text for warned in others for text in warned if text not in own]
    return replace(first, credits=tuple(credits)).with_warnings(further)


def setting_of(record: Record) -> str | None:
    """The setting that a matrix is known to be of."""
    for step in reversed(record.steps):
        if isinstance(step.event, InSetting | BuiltIn):
            return step.event.setting
    return None


def events_in(record: Record, kind: type[Kind]) -> list[Kind]:
    """The events of one kind, among its steps and those of their inputs."""
    return [step.event for step in all_steps(record.steps) if isinstance(step.event, kind)]


def all_steps(steps: Iterable[Step]) -> Iterator[Step]:
    """Each step, after those of its inputs."""
    for step in steps:
        for used in step.inputs:
            yield from all_steps(used.record.steps)
        yield step


def _distinct(warnings: Iterable[str]) -> tuple[str, ...]:
    messages = tuple(dict.fromkeys(warnings))
    if len(messages) > _MOST_WARNINGS:
        return (*messages[: _MOST_WARNINGS - 1], "further warnings were given, but not kept")
    return messages


def _size(step: Step) -> int:
    return 1 + sum(used.record.size for used in step.inputs)


def _omitted(steps: Iterable[Step]) -> Step:
    """One step in place of many. It keeps their number and their warnings."""
    count = 0
    warnings: list[str] = []
    for step in all_steps(steps):
        count += step.event.steps if isinstance(step.event, Omitted) else 1
        warnings += step.warnings
    return Step(Omitted(min(count, MOST_COUNTED)), warnings=_distinct(warnings))


def _shortened(record: Record, room: int) -> Record:
    """The record in about `room` steps: its first ones, and then its latest."""
    if record.size <= room:
        return record
    if room < 4:
        return Record((_omitted(record.steps),), record.credits, 1)
    *earlier, last = record.steps
    before_any_gap = list(takewhile(lambda step: not isinstance(step.event, Omitted), earlier))
    first = _as_many_as_fit(before_any_gap, room // 4)
    room -= sum(map(_size, first)) + 1  # one step stands for the gap
    if _size(last) > room:  # its inputs share the room, though each takes at least one step
        share = (room - 1) // len(last.inputs)
        shorter = (used._replace(record=_shortened(used.record, share)) for used in last.inputs)
        last = last._replace(inputs=tuple(shorter))
    middle = earlier[len(first) :]
    latest = _as_many_as_fit(middle[::-1], room - _size(last))[::-1]
    left_out = middle[: len(middle) - len(latest)]
    gap = [_omitted(left_out)] if left_out else []
    steps = (*first, *gap, *latest, last)
    return Record(steps, record.credits, sum(map(_size, steps)))


def _as_many_as_fit(steps: list[Step], room: int) -> list[Step]:
    return steps[: bisect(list(accumulate(map(_size, steps))), room)]


GIVEN = begun(Given())
