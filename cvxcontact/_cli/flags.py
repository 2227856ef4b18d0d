"""From the text of flags to arguments, and from a message's repairs back to flags."""

from __future__ import annotations

import re
import shlex
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from .._errors import ContactError, InputError
from .._repairs import Repair, message_of, spelling_with, spelt

Flags = Mapping[str, Any]
"""The flags that were given, by their names in argparse, and the `parser` of their command."""
Result = TypeVar("Result")
_POSITIONAL = ("matrix", "path", "contacts", "folder")
# A key is a repair's argument, after its function if it has one.
_COMMANDS = {
    "conflicts": "`cvxcontact range`",
    "nearest": "`cvxcontact range`",
    "homophily_range": "`cvxcontact range`",
    "known_homophily": "`cvxcontact known`",
    "read_survey": "`cvxcontact survey`",
    "read_survey.contacts": "`cvxcontact survey PARTICIPANTS CONTACTS`",
    "Survey.reported": "`cvxcontact survey --reported`",
    "Survey.attribute": "`cvxcontact stratify --survey PATH`",
}
_OTHER_NAMES = {
    "Attribute.participants": "sample-size",
    "Attribute.from_counts": "counts",
    "read_population": "counts",
    "mixing_from_flows": "flows",
    "Odds": "odds",
    "ByGroup": "homophily-by-group",
    "ByLevel": "homophily-by-level",
    "ByPair": "homophily-by-pair",
}
# Without a prefix, these flags are for the base matrix, and so cannot mend another file.
_OF_THE_BASE = {"sheet", "where", "columns", "missing", "sum-over", "total", "groups", "axis"}
_OF_THE_BASE |= {"participants", "units", "fill-missing", "open-ended"}
_BETWEEN_COMMAS = {"groups", "axis", "levels", "regroup", "ages", "by"}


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


def one_of(flags: Flags, *names: str) -> str | None:
    """Which is given, of some flags that exclude each other."""
    given = [name for name in names if name in flags]
    if len(given) > 1:
        whose = f", for {flags['attribute']!r}" if "attribute" in flags else ""
        raise InputError(f"give only one of {', '.join(map(flag_for, given))}{whose}")
    return given[0] if given else None


def read_file(
    reader: Callable[..., Result], path: str, flags: Flags, prefix: str, **arguments: object
) -> Result:
    """Read a file as the flags with its prefix say. The reader's messages name those too."""
    start = prefix.replace("-", "_")
    arguments |= {name: flags.get(name) for name in ("encoding", "decimal")}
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
        return reader(path, **arguments)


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
    if len(lists := lists_in(items, flag)) < len(items):
        raise InputError(f"{flag} names a label twice: give each once")
    return {label: number_in(text, flag) for label, (text,) in lists.items()}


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


@contextmanager
def advising_flags(parser: ArgumentParser, prefix: str = "") -> Iterator[None]:
    """Have errors and warnings advise a command's flags, or those with the prefix of one file."""
    with spelling_with(lambda repair: as_flags(repair, parser, prefix)):
        try:
            yield
        except ContactError as error:
            error.args = (spelt(message_of(error)),)
            raise


def as_flags(repair: Repair, parser: ArgumentParser, prefix: str = "") -> str:
    """The flags or the command for a repair. If there are none, it is said to be Python's."""
    if repair.argument == "position":  # of a row without a label: only R counts in another way
        return repair.text
    key = f"{repair.function}.{repair.argument}".lstrip(".")
    name = _OTHER_NAMES.get(key, repair.argument.replace("_", "-"))
    if name == "percent" and repair.value is False:
        name = "shares"
    if repair.function == "mixing":  # it is also judged after its file was read
        prefix = "mixing-"
    actions = parser._option_string_actions
    if f"--{prefix}{name}" in actions and (prefix or key not in _COMMANDS):
        return _with_value(f"--{prefix}{name}", name, repair.value, actions)
    if key in _COMMANDS:
        return _COMMANDS[key]
    if f"--{name}" in actions and name not in _OF_THE_BASE:
        return _with_value(f"--{name}", name, repair.value, actions)
    return f"{repair.text} (in Python)"


def _with_value(flag: str, name: str, value: object, actions: Mapping[str, Action]) -> str:
    if value is False and f"--no-{flag[2:]}" in actions:
        return f"--no-{flag[2:]}"
    if value is None or actions[flag].nargs == 0:
        return flag
    if value is ...:
        return f"{flag} {actions[flag].metavar or '|'.join(actions[flag].choices or ['VALUE'])}"
    if isinstance(value, Mapping):
        words = [f"{key}={word}" for key in value for word in _words(value[key]) or [""]]
    else:
        words = [",".join(_words(value))] if name in _BETWEEN_COMMAS else _words(value)
    # After a space, a value that starts with a dash would be taken for a flag.
    return " ".join(f"{flag}{'=' if x.startswith('-') else ' '}{shlex.quote(x)}" for x in words)


def _words(value: object) -> list[str]:
    items = value if isinstance(value, list | tuple) else [value]
    return ["NAME" if item is ... else str(item) for item in items]
