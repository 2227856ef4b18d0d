"""A document's pieces, whose text is plain, and their form in Markdown and in a terminal."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

_MOST_ROWS = 200
_WIDTH = 92
_MARKUP = re.compile(
    r"""[\\`*\[\]<>|&~$\#^@{}]
    | (?<![^\W_])_ | _(?![^\W_])   # within a word, an underscore is no emphasis
    | :(?=//) | (?<=www)\.         # these would start a link
    | ^[-+=]""",
    re.VERBOSE | re.IGNORECASE,
)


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


def bullets(texts: Sequence[str]) -> list[Block]:
    """A flat list, unless it would be empty."""
    return [Items([Item(text) for text in texts])] if texts else []


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Block]:
    """A table without its empty columns. A very long one is cut."""
    if not rows:
        return []
    kept = [place for place in range(len(header)) if any(row[place] for row in rows)]
    cells = [[row[place] for place in kept] for row in rows[:_MOST_ROWS]]
    blocks: list[Block] = [Rows([header[place] for place in kept], cells)]
    if len(rows) > _MOST_ROWS:
        blocks.append(Paragraph(f"The JSON file has all {len(rows):,} rows."))
    return blocks


def printable(text: str) -> str:
    """Text on one line. Line breaks, control codes and undecoded bytes are spelt out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def as_markdown(title: str, sections: Sequence[Section]) -> str:
    """CommonMark with tables. Pictures are left out."""
    parts = [f"# {_escaped(title)}"]
    for section in sections:
        parts.append(f"## {section.heading}")
        parts += ["\n".join(_markdown_lines(block)) for block in section.blocks]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_text(title: str, sections: Sequence[Section]) -> str:
    """Wrapped text, without the BibTeX and the pictures."""
    parts = [printable(title)]
    for section in sections:
        blocks = ("\n".join(_text_lines(block)) for block in section.blocks)
        parts.append(f"{section.heading}\n" + "\n\n".join(filter(None, blocks)))
    return "\n\n".join(parts)


def _escaped(text: str) -> str:
    escaped = _MARKUP.sub(r"\\\g<0>", printable(text).strip())
    return re.sub(r"^(\d+)([.)])(?= |$)", r"\1\\\2", escaped)  # or it would start a list


def _entries(items: Sequence[Item], indent: str, *, numbered: bool) -> Iterator[tuple[str, str]]:
    """Each entry of a nested list, as its indented marker and its text."""
    for number, item in enumerate(items, start=1):
        marker = indent + (f"{number}. " if numbered else "- ")
        yield marker, item.text
        yield from _entries(item.children, " " * len(marker), numbered=False)


def _markdown_lines(block: Block) -> Iterator[str]:
    match block:
        case Paragraph(text):
            yield _escaped(text)
        case Items(items, numbered):
            for marker, text in _entries(items, "", numbered=numbered):
                yield marker + _escaped(text)
        case Rows(header, rows):
            lines = [f"| {' | '.join(map(_escaped, row))} |" for row in (header, *rows)]
            yield from (lines[0], "|---" * len(header) + "|", *lines[1:])
        case Code(text):
            yield from ("```bibtex", text, "```")


def _text_lines(block: Block) -> Iterator[str]:
    match block:
        case Paragraph(text):
            yield from _wrapped("  ", text)
        case Items(items, numbered):
            for marker, text in _entries(items, "  ", numbered=numbered):
                yield from _wrapped(marker, text)
        case Rows(header, rows):
            cells = [list(map(printable, row)) for row in (header, *rows)]
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            for row in cells:
                yield f"  {'  '.join(map(str.ljust, row, widths))}".rstrip()


def _wrapped(marker: str, text: str) -> list[str]:
    return textwrap.wrap(
        printable(text),
        max(_WIDTH, len(marker) + 40),
        initial_indent=marker,
        subsequent_indent=" " * len(marker),
        break_long_words=False,
        break_on_hyphens=False,
    )
