"""From the text of a flag to numbers, lists and pairs."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .._errors import InputError
from .spelling import advising_flags

Flags = Mapping[str, Any]
"""The flags that were given, by their names in argparse, and the `parser` of their command."""
_POSITIONAL = ("matrix", "path", "contacts", "folder")


def flag_for(name: str) -> str:
    """A flag as it is typed, from its name in argparse."""
    return f"--{name.replace('_', '-')}"


def flags_in(options: Namespace) -> dict[str, Any]:
    """The flags that were given. An empty one, as from an unset shell variable, is refused."""
    flags = vars(options)
    for each in (flags, *flags.get("attributes", [])):
        for name, value in each.items():
            is_empty = value == "" or (isinstance(value, list) and "" in value)
            if is_empty and not name.endswith("missing"):  # a blank may well mean unknown
                shown = name if name in _POSITIONAL else flag_for(name)
                options.parser.error(f"{shown} is empty: give it a value, or leave it out")
    return flags


def refuse_any(given: Container[str], names: Iterable[str], why: str) -> None:
    """Refuse flags that would do nothing, and so must be a mistake."""
    if found := [flag_for(name) for name in names if name in given]:
        raise InputError(f"{', '.join(found)} {why}")


@contextmanager
def reading_file(flags: Flags, prefix: str) -> Iterator[dict[str, Any]]:
    """A reader's arguments, from the flags with one file's prefix. Its messages name those too."""
    start = prefix.replace("-", "_")
    arguments = {name: flags.get(name) for name in ("encoding", "decimal")}
    for name in ("sheet", "missing", "sum_over", "total", "open_ended"):
        if start + name in flags:
            arguments[name] = flags[start + name]
    if groups := flags.get(f"{start}groups"):
        arguments["groups"] = items_in(groups)
    if where := flags.get(f"{start}where"):
        arguments["where"] = where_in(where, f"--{prefix}where")
    if columns := flags.get(f"{start}columns"):
        arguments["columns"] = lists_in(columns, f"--{prefix}columns")
    with advising_flags(flags["parser"], prefix):
        yield arguments


def lists_in(items: list[str], flag: str) -> dict[str, list[str]]:
    """The values of each name, from NAME=VALUE as often as it is given."""
    lists: dict[str, list[str]] = {}
    for name, value in (pair_in(item, flag) for item in items):
        lists.setdefault(name, []).append(value)
    return lists


def where_in(items: list[str], flag: str) -> dict[str, Any]:
    """The argument `where`, with a list only for a column that is named again."""
    return {name: x[0] if len(x) == 1 else x for name, x in lists_in(items, flag).items()}


def pair_in(text: str, flag: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag} {text} has no '=': write it as NAME=VALUE")
    return key.strip(), value.strip()


def numbers_by_label(items: list[str], flag: str) -> dict[str, float]:
    """Numbers by label."""
    pairs = [pair_in(item, flag) for item in items]
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{flag} names a label twice: give each once")
    return {key: number_in(value, flag) for key, value in pairs}


def items_in(text: str) -> list[str]:
    """Split at commas, but not at the one in `[0,5)`."""
    return [item.strip() for item in re.split(r",(?![^\[(]*[\])])", text)]


def number_in(text: str, flag: str) -> float:
    """A number, or a percentage as a share."""
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"{flag} needs a number such as 0.5, not {text!r}") from None


def numbers_in(text: str) -> list[float] | None:
    """Numbers between commas, or None if the text is something else, such as a path."""
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        return None
