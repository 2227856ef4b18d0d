"""The repairs in the library's messages, spelt as flags that can be pasted into the command."""

from __future__ import annotations

import shlex
from argparse import Action, ArgumentParser
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from .._errors import ContactError
from .._repairs import Repair, message_of, spelling_with, spelt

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
