"""Sections as Markdown, and as plain text for a terminal."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence

from .blocks import Block, Code, Item, Items, Paragraph, Rows, Section, printable

_WIDTH = 92
_MARKUP = re.compile(
    r"""[\\`*\[\]<>|&~$\#^@{}]
    | (?<![^\W_])_ | _(?![^\W_])   # within a word, an underscore is no emphasis
    | :(?=//) | (?<=www)\.         # these would start a link
    | ^[-+=]""",
    re.VERBOSE | re.IGNORECASE,
)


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
