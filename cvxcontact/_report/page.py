"""Sections as HTML: a page that needs nothing else, or a fragment for a notebook."""

from __future__ import annotations

import base64
import html
from collections.abc import Sequence

from .document import Block, Code, Item, Items, Paragraph, Picture, Rows, Section, printable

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


def as_page(title: str, sections: Sequence[Section]) -> str:
    """A whole page."""
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        "<head>",
        '<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        _element("title", title),
        f"<style>{_STYLE}</style>",
        "</head>",
        "<body>",
        _body(title, sections, level=1),
        "</body>",
        "</html>",
    ]
    return "\n".join(lines) + "\n"


def as_fragment(title: str, sections: Sequence[Section]) -> str:
    """HTML that takes its style from the notebook around it, which must find no formulas in it."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{_body(title, sections, level=3)}</div>'


def _body(title: str, sections: Sequence[Section], level: int) -> str:
    parts = [_element(f"h{level}", title)]
    for section in sections:
        parts += [_element(f"h{level + 1}", section.heading), *map(_block, section.blocks)]
    return "\n".join(parts)


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{_escaped(text)}</{tag}>"


def _list(items: Sequence[Item], tag: str = "ul") -> str:
    entries = [f"<li>{_escaped(item.text)}{_list(item.children)}</li>" for item in items]
    return "\n".join([f"<{tag}>", *entries, f"</{tag}>"]) if items else ""


def _row(cells: Sequence[str], tag: str) -> str:
    return f"<tr>{''.join(_element(tag, cell) for cell in cells)}</tr>"


def _block(block: Block) -> str:
    match block:
        case Paragraph(text):
            return _element("p", text)
        case Items(items, numbered):
            return _list(items, "ol" if numbered else "ul")
        case Rows(header, rows):
            body = "\n".join(_row(row, "td") for row in rows)
            table = f"<table><thead>{_row(header, 'th')}</thead>\n<tbody>{body}</tbody></table>"
            return f'<div class="table">{table}</div>'
        case Code(text):
            return "\n".join(f"<pre>{html.escape(entry)}</pre>" for entry in text.split("\n\n"))
        case Picture(png, caption):
            source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
            image = f'<img src="{source}" alt="{_escaped(caption)}">'
            return f"<figure>{image}{_element('figcaption', caption)}</figure>"
