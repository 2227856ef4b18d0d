"""The pieces of a document. Their text is plain: each kind of output escapes it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias


class Paragraph(NamedTuple):
    """Running text."""

    text: str


class Item(NamedTuple):
    """An entry of a list, with the list under it."""

    text: str
    children: Sequence[Item] = ()


class Items(NamedTuple):
    """A list."""

    items: Sequence[Item]
    numbered: bool = False


class Rows(NamedTuple):
    """Rows under a header."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class Code(NamedTuple):
    """BibTeX, to be copied as it stands. It never holds text of the user's."""

    text: str


class Picture(NamedTuple):
    """A PNG image and its caption."""

    png: bytes
    caption: str


Block: TypeAlias = Paragraph | Items | Rows | Code | Picture


class Section(NamedTuple):
    """Some blocks under a heading."""

    heading: str
    blocks: Sequence[Block]


def printable(text: str) -> str:
    """Text on one line. Line breaks, control codes and stray bytes are spelt out, as in Python."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
