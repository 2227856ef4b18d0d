"""The account of how a table was read."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import Any, TypeAlias

from .._errors import InputError, listing
from .._repairs import repair

ColumnName: TypeAlias = str | int
"""A column's header, or else its position from 0."""


class LayoutError(InputError):
    """No argument would help. The reader adds the shape of the table to pass instead."""


class Reading:
    """How a file was read. Made by `describe_file`.

    Attributes
    ----------
    result
        What the reader returns. For a matrix without a population, a DataFrame.
    roles : dict
        The role of each column, by its name or else its position from 0: 'group', 'bound',
        'level', 'value', 'denominator', 'total', 'key', 'note' or 'unknown'.
    layout, scale, orientation : str
        In words, and empty where they do not apply.
    left_out : list of str
        The rows and columns that are not in the result, each with the reason.
    confirmed : list of str
        The choices that could have gone wrong, each with what bears it out.
    assumed : list of str
        The choices that nothing bears out. The reader warns of these.
    """

    result: Any
    roles: dict[ColumnName, str]
    layout: str
    scale: str
    orientation: str
    left_out: list[str]
    confirmed: list[str]
    assumed: list[str]

    def __init__(self, title: str) -> None:
        self._title, self.result, self.roles = title, None, {}
        self.layout = self.scale = self.orientation = ""
        self.left_out, self.confirmed, self.assumed = [], [], []

    def __repr__(self) -> str:
        rows = account(self)
        rows["left out"] = rows["left out"] or "nothing"
        lines = [
            textwrap.fill(text, 100, initial_indent=f"  {name:<13}", subsequent_indent=" " * 15)
            for name, text in rows.items()
            if text
        ]
        return "\n".join([self._title, *lines])


def account(reading: Reading, role_suffix: str = "") -> dict[str, str]:
    """A reading in words, by topic. Some may be empty."""
    rows = {"layout": reading.layout}
    for role in dict.fromkeys(reading.roles.values()):
        names = [name for name, its_role in reading.roles.items() if its_role == role]
        rows[role + role_suffix] = listing(names, 8)
    rows["scale"] = reading.scale
    rows["orientation"] = reading.orientation
    rows["left out"] = "; ".join(reading.left_out)
    rows["confirmed"] = "; ".join(reading.confirmed)
    rows["assumed"] = "; ".join(reading.assumed)
    return rows


def assign(reading: Reading, role: str, names: Iterable[ColumnName]) -> None:
    """Give columns a role."""
    reading.roles.update(dict.fromkeys(names, role))


def assume(reading: Reading, doubt: str) -> None:
    """Record what nothing bears out. The reader gives one warning for all of it."""
    if doubt not in reading.assumed:
        reading.assumed.append(doubt)


def leave_out(reading: Reading, what: str, doubt: str | None = None) -> None:
    """Record what is not in the result. With a `doubt`, also warn of it."""
    if what not in reading.left_out:
        reading.left_out.append(what)
    if doubt:
        assume(reading, f"left out {what}: " + doubt)


def passing(**arguments: object) -> str:
    """Some arguments as the repair in a message. `...` stands where the user must choose."""
    text = ""
    for name, value in arguments.items():
        typed = "" if value is ... else f"{name}={value!r}".replace(": Ellipsis", ": ...")
        text += (", " if text else "") + repair(name, value, text=typed)
    return text


def either(name: str, taken: object, other: object) -> str:
    """The advice for an argument whose value was guessed."""
    right, wrong = repair(name, taken), repair(name, other)
    return "pass " + right + " if that is right, and " + wrong + " if not"


def joined(separator: str, messages: Iterable[str]) -> str:
    """As `str.join`, which would lose the repairs."""
    first, *rest = messages
    for message in rest:
        first += separator + message
    return first
