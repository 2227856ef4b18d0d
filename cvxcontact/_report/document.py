"""A document's pieces, whose text is plain, and their form as Markdown, as text and as HTML."""

from __future__ import annotations

import base64
import html
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from importlib.resources import files
from itertools import takewhile
from string import Template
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
Spelling: TypeAlias = Callable[[str], str]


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
    return "\n".join(_markdown(title, sections, _escaped)) + "\n"


def as_text(title: str, sections: Sequence[Section]) -> str:
    """The Markdown up to its BibTeX, wrapped, with plain headings and nothing escaped."""
    lines = takewhile(lambda line: line != "```bibtex", _markdown(title, sections, printable))
    return "\n".join(line if line[:1] == "|" else _wrapped(line) for line in lines).rstrip()


def _escaped(text: str) -> str:
    escaped = _MARKUP.sub(r"\\\g<0>", printable(text).strip())
    return re.sub(r"^(\d+)([.)])(?= |$)", r"\1\\\2", escaped)  # or it would start a list


def _wrapped(line: str) -> str:
    indent = len(line) - len(re.sub(r"^ *(-|\d+\.) ", "", line))
    return textwrap.fill(
        re.sub("^#+ ", "", line),
        max(_WIDTH, indent + 40),
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _markdown(title: str, sections: Sequence[Section], spelt: Spelling) -> Iterator[str]:
    yield f"# {spelt(title)}"
    for section in sections:
        yield from ("", f"## {section.heading}")
        for block in section.blocks:
            yield ""
            match block:
                case Paragraph(text):
                    yield spelt(text)
                case Items(items, numbered):
                    yield from _entries(items, "", spelt, numbered=numbered)
                case Rows(header, rows):
                    cells = [list(map(spelt, row)) for row in (header, *rows)]
                    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
                    cells.insert(1, ["-" * width for width in widths])
                    yield from (f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)
                case Code(text):
                    yield from ("```bibtex", text, "```")


def _entries(items: Sequence[Item], indent: str, spelt: Spelling, numbered: bool) -> Iterator[str]:
    for number, item in enumerate(items, start=1):
        marker = indent + (f"{number}. " if numbered else "- ")
        yield marker + spelt(item.text)
        yield from _entries(item.children, " " * len(marker), spelt, numbered=False)


def as_page(title: str, sections: Sequence[Section]) -> str:
    """A whole HTML page, which needs nothing else."""
    page = Template(files(__package__).joinpath("page.html").read_text("utf-8"))
    return page.substitute(title=_html_text(title), body=_body(title, sections, level=1))


def as_fragment(title: str, sections: Sequence[Section]) -> str:
    """HTML that takes its style from the notebook around it, which must find no formulas in it."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{_body(title, sections, level=3)}</div>'


def _body(title: str, sections: Sequence[Section], level: int) -> str:
    parts = [_element(f"h{level}", title)]
    for section in sections:
        parts += [_element(f"h{level + 1}", section.heading), *map(_html_block, section.blocks)]
    return "\n".join(parts)


def _html_text(text: str) -> str:
    return html.escape(printable(text))


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{_html_text(text)}</{tag}>"


def _html_list(items: Sequence[Item], tag: str = "ul") -> str:
    entries = [f"<li>{_html_text(item.text)}{_html_list(item.children)}</li>" for item in items]
    return "\n".join([f"<{tag}>", *entries, f"</{tag}>"]) if items else ""


def _html_block(block: Block) -> str:
    match block:
        case Paragraph(text):
            return _element("p", text)
        case Items(items, numbered):
            return _html_list(items, "ol" if numbered else "ul")
        case Rows(header, rows):
            head = "".join(_element("th", cell) for cell in header)
            body = "\n".join(f"<tr>{''.join(_element('td', x) for x in row)}</tr>" for row in rows)
            parts = f"<thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody>"
            return f'<div class="table"><table>{parts}</table></div>'
        case Code(text):
            return "\n".join(f"<pre>{html.escape(entry)}</pre>" for entry in text.split("\n\n"))
        case Picture(png, caption):
            source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
            image = f'<img src="{source}" alt="{_html_text(caption)}">'
            return f"<figure>{image}{_element('figcaption', caption)}</figure>"
