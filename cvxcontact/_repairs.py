"""Messages whose repair is data, so that Python, the shell and R each spell it their own way.

Join the pieces of such a message with `+`. An f-string keeps the words and loses the repair.

>>> message = "the file has two sheets: pass " + repair("sheet", "Italy")
>>> message
"the file has two sheets: pass sheet='Italy'"
>>> pieces_of(message)[-1].value
'Italy'
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Repair(NamedTuple):
    """What to pass, or to call, to mend a fault. `text` is how Python's users read it."""

    argument: str
    value: object
    function: str
    text: str


class Message(str):
    """A text for Python's users, which keeps its repairs apart from its words."""

    pieces: tuple[str | Repair, ...]

    def __new__(cls, *pieces: str | Repair) -> Message:
        words = (piece.text if isinstance(piece, Repair) else piece for piece in pieces)
        message = super().__new__(cls, "".join(words))
        message.pieces = pieces
        return message

    def __add__(self, other: str) -> Message:
        return Message(*self.pieces, *pieces_of(other))

    def __radd__(self, other: str) -> Message:
        return Message(*pieces_of(other), *self.pieces)


def repair(argument: str, value: object = None, *, function: str = "", text: str = "") -> Message:
    """A repair, as a piece of a message.

    It reads `argument=value`, or `argument=` if the value is `...`, or `argument` if there is none.
    `text` replaces that spelling. `function` says whose argument it is, where two share a name.
    """
    if not text:
        text = argument
        if value is not None:
            text += "=" if value is ... else f"={value!r}"
    return Message(Repair(argument, value, function, text))


def message_of(error: BaseException) -> str:
    """The message of an error or a warning, with its repairs, which `str` may lose."""
    if len(error.args) == 1 and isinstance(error.args[0], str):
        return error.args[0]
    return str(error)


def pieces_of(message: str) -> tuple[str | Repair, ...]:
    return message.pieces if isinstance(message, Message) else (message,)


_speller: ContextVar[Callable[[Repair], str] | None] = ContextVar("speller", default=None)


@contextmanager
def spelling_with(speller: Callable[[Repair], str]) -> Iterator[None]:
    """Have `spelt` use another interface's words. A warning is spelt before it is recorded."""
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)


def spelt(message: str) -> str:
    """The message for the interface in use. In Python it stays as it is."""
    if (speller := _speller.get()) is None:
        return message
    return "".join(speller(x) if isinstance(x, Repair) else x for x in pieces_of(message))
