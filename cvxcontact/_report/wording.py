"""Running text: numbers, lists, and saying once what several matrices have in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

_MOST_LISTED, _MOST_WORDINGS = 12, 8


def listed(items: Iterable[str], count: int | None = None) -> str:
    """'a, b and c'. `count` is their full number, if these are only the first."""
    shown = list(items)
    count = count or len(shown)
    if count > min(len(shown), _MOST_LISTED):
        shown = shown[:_MOST_LISTED]
        shown.append(f"{count - len(shown):,} more")
    return with_and(shown)


def with_and(items: Sequence[str]) -> str:
    """'a, b and c', however many there are."""
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def quoted(label: object) -> str:
    """A name or a label of the user's."""
    return f"'{label}'"


def setting_words(setting: str) -> str:
    """A built-in setting."""
    return {"all": "all settings together", "other": "other settings"}.get(setting, setting)


def counted(count: float, noun: str) -> str:
    """'1 group', '2 groups'."""
    return f"1 {noun}" if count == 1 else f"{count:,.0f} {noun}s"


def number(value: float) -> str:
    """Three significant digits, but never fewer than a whole number has."""
    if 999.5 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.3g}"


def stated(value: float) -> str:
    """A number that the user gave, with the digits that it needs."""
    return f"{value + 0.0:.6g}"


def percent(share: float) -> str:
    """A share, which is not rounded to all or to nothing."""
    if 0 < share < 0.00001:
        return "under 0.001%"
    if 0 < share < 0.00995:
        return f"{100 * share:.2g}%"
    return "over 99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def sentence(clause: str) -> str:
    """A clause with a capital and a full stop."""
    return f"{clause[:1].upper()}{clause[1:]}."


class Statement(NamedTuple):
    """A sentence without its capital and its full stop. `value` may differ between settings.

    Statements of one `topic` answer the same question.
    """

    topic: str
    before: str
    value: str = ""
    after: str = ""

    @property
    def text(self) -> str:
        """The whole sentence."""
        return sentence(self.before + self.value + self.after)

    @property
    def is_assumption(self) -> bool:
        """Whether it goes into the list of assumptions, and not into the paragraph."""
        return self.topic.startswith("assumed ")


def merged(parts: Mapping[str, Sequence[Statement]]) -> list[Statement]:
    """The statements of several named matrices, with each said once and for whom it holds."""
    by_topic: dict[str, dict[str, Statement]] = {}
    topics: list[str] = []
    for name, statements in parts.items():
        place = 0  # a new topic goes after those that this matrix has had so far
        for statement in _with_distinct_topics(statements):
            if statement.topic not in by_topic:
                topics.insert(place, statement.topic)
            place = max(place, topics.index(statement.topic) + 1)
            by_topic.setdefault(statement.topic, {})[name] = statement
    return [line for topic in topics for line in _on_one_topic(topic, by_topic[topic], len(parts))]


def _on_one_topic(
    topic: str, statements: Mapping[str, Statement], matrices: int
) -> Iterator[Statement]:
    """One statement for each wording. It names its matrices, unless it holds for them all."""
    values_by_wording: dict[tuple[str, str], dict[str, str]] = {}
    for name, statement in statements.items():
        wording = statement.before, statement.after
        values_by_wording.setdefault(wording, {})[name] = statement.value
    for (before, after), values in list(values_by_wording.items())[:_MOST_WORDINGS]:
        of_all = len(values) == matrices
        if not of_all and len(set(values.values())) == 1:
            before = f"for {listed(values)}, {before}"
        yield Statement(topic, before, _values_words(values, of_all=of_all), after)
    if len(values_by_wording) > _MOST_WORDINGS:
        yield Statement(topic, "the others differ in this, as their steps show")


def _with_distinct_topics(statements: Sequence[Statement]) -> Iterator[Statement]:
    """A matrix that was stratified twice has two statements on some topics."""
    times: Counter[str] = Counter()
    for statement in statements:
        times[statement.topic] += 1
        yield statement._replace(topic=f"{statement.topic} {times[statement.topic]}")


def _values_words(values: Mapping[str, str], *, of_all: bool) -> str:
    names_by_value: dict[str, list[str]] = {}
    for name, value in values.items():
        names_by_value.setdefault(value, []).append(name)
    if len(names_by_value) == 1:
        return next(iter(names_by_value))
    if of_all and all(value == setting_words(name) for name, value in values.items()):
        return "each setting"
    return listed(f"{value} ({listed(names)})" for value, names in names_by_value.items())
