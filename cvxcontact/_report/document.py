"""A document's pieces, whose text is plain, and their form as Markdown, as text and as HTML."""

from __future__ import annotations

import base64
import html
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
# The browser itself then refuses scripts, and anything from the network.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 Georgia, "Times New Roman", serif; color: #1a1a1a; background: white;
  max-width: 48rem; margin: 2.5rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1, h2, table, figcaption { font-family: system-ui, Helvetica, Arial, sans-serif; }
h1 { font-size: 1.6em; line-height: 1.25; }
h2 { font-size: 1.15em; margin: 1.6em 0 0.5em; border-bottom: 1px solid #ccc; break-after: avoid; }
ul, ol { padding-left: 1.5em; }
li li { font-size: 0.95em; }
li li li { font-size: 1em; }
.table { overflow-x: auto; margin: 0.8em 0; }
table { border-collapse: collapse; font-size: 0.85em; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 0.25em 1.2em 0.25em 0; }
th { border-bottom: 1px solid #555; }
td { border-bottom: 1px solid #e2e2e2; }
tr, figure, pre { break-inside: avoid; }
figure { margin: 1.2em 0; text-align: center; }
img { max-width: 100%; max-height: 34rem; }
figcaption { font-size: 0.85em; color: #444; text-align: left; }
pre { font-size: 0.75em; white-space: pre-wrap; background: #f5f5f5; padding: 0.6em 0.8em;
  margin: 0.5em 0; }
@page { margin: 18mm; }
@media print {
  body { font-size: 10.5pt; max-width: none; margin: 0; padding: 0; }
  .table { overflow-x: visible; }
  img { max-height: 100mm; }
  pre { background: none; padding: 0; }
}
"""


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
    parts = [f"# {_markdown_text(title)}"]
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


def _markdown_text(text: str) -> str:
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
            yield _markdown_text(text)
        case Items(items, numbered):
            for marker, text in _entries(items, "", numbered=numbered):
                yield marker + _markdown_text(text)
        case Rows(header, rows):
            lines = [f"| {' | '.join(map(_markdown_text, row))} |" for row in (header, *rows)]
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


def as_page(title: str, sections: Sequence[Section]) -> str:
    """A whole HTML page, which needs nothing else."""
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
{_element("title", title)}
<style>{_STYLE}</style>
</head>
<body>
{_body(title, sections, level=1)}
</body>
</html>
"""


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


def _html_row(cells: Sequence[str], tag: str) -> str:
    return f"<tr>{''.join(_element(tag, cell) for cell in cells)}</tr>"


def _html_block(block: Block) -> str:
    match block:
        case Paragraph(text):
            return _element("p", text)
        case Items(items, numbered):
            return _html_list(items, "ol" if numbered else "ul")
        case Rows(header, rows):
            body = "\n".join(_html_row(row, "td") for row in rows)
            parts = f"<thead>{_html_row(header, 'th')}</thead>\n<tbody>{body}</tbody>"
            return f'<div class="table"><table>{parts}</table></div>'
        case Code(text):
            return "\n".join(f"<pre>{html.escape(entry)}</pre>" for entry in text.split("\n\n"))
        case Picture(png, caption):
            source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
            image = f'<img src="{source}" alt="{_html_text(caption)}">'
            return f"<figure>{image}{_element('figcaption', caption)}</figure>"
