"""Tables as R and pandas print them: aligned by spaces, and wrapped to the width of a console."""

from __future__ import annotations

import re
from itertools import pairwise, zip_longest

import numpy as np

from .grid import Grid
from .numbers import ABSENT, NUMBER, TEXT, kind_of

Line = tuple[int, str]  # a line's number, and its text
Span = list[int]  # where a column starts and stops
Rows = dict[int, list[str]]  # the cells of each line, by its number


def printed_grid(text: str) -> Grid | None:
    """The cells, or None if splitting at spaces is all that the text needs."""
    lines = [(k, x.rstrip(" \\")) for k, x in enumerate(text.splitlines(), start=1) if x.strip()]
    blocks = [] if re.search(r'["\t]', text) else _blocks(_first_member(lines))
    if len({len(body) for _, body in blocks}) != 1:
        return None
    rows = _unwrapped([_block_rows(head, body) for head, body in blocks], len(blocks[0][1]))
    if not rows:
        return None
    cells = np.array(list(zip_longest(*rows.values(), fillvalue="")), dtype=object).T
    return Grid.of(cells, lines=list(rows), separator=" ")


def _first_member(lines: list[Line]) -> list[Line]:
    """Of a printed R list, such as socialmixr's result, the member `$matrix`."""
    starts = [k for k, (_, line) in enumerate(lines) if re.fullmatch(r"\$[\w.$]+", line)]
    members = {lines[a][1]: lines[a + 1 : b] for a, b in pairwise([*starts, len(lines)])}
    return members.get("$matrix", lines)


def _is_body(line: str) -> bool:
    return kind_of(line.split()[-1]) in (NUMBER, ABSENT) if line.strip() else False


def _blocks(lines: list[Line]) -> list[tuple[list[Line], list[Line]]]:
    """Runs of lines that end in a number, each with the lines above it."""
    width = max((len(line.split()) for _, line in lines), default=0)
    blocks: list[tuple[list[Line], list[Line]]] = []
    for k, (number, line) in enumerate(lines):
        # A header can end in a number too. It is indented, or its words are the rows' labels.
        body = _is_body(line) and not _is_header(line, [x for _, x in lines[k + 1 : k + 3 + width]])
        if not blocks or (not body and blocks[-1][1]):
            blocks.append(([], []))
        blocks[-1][1 if body else 0].append((number, line))
    return blocks if all(head and body for head, body in blocks) else []


def _is_header(line: str, below: list[str]) -> bool:
    """Whether a line that ends in a number holds labels, such as `0 to 4   5 to 9`, or `0 1 2`."""
    words, rest = line.split(), [other for other in below if _is_body(other)]
    if not rest:
        return False
    if re.search(r"\d to \d+ .*\d to \d+$", line) or (words[-2:-1] == ["to"]):
        return True
    whole = all(word.isdecimal() for word in words[1:])
    blank_corner = line.startswith("  ") and words[0].isdecimal() and not rest[0].startswith(" ")
    row_labels = [other.split()[0] for other in rest[: len(words) - 1]]
    return whole and (blank_corner or (len(words) > 1 and words[1:] == row_labels))


def _block_rows(head: list[Line], body: list[Line]) -> Rows:
    """A block's cells, split at every space if no label has one. Empty if it is no table."""
    rows = {number: line.split() for number, line in body}
    widths = set(map(len, rows.values()))
    width, counts = max(widths), [len(line.split()) for _, line in head]
    texts = max(sum(kind_of(x) not in (NUMBER, ABSENT) for x in row) for row in rows.values())
    # A lone word under the header is the rows' caption.
    captioned = len(head) > 1 and counts[-1] == 1
    if captioned and width <= 2:
        captioned = counts[-2] in (width, width - 1) and not head[-1][1].startswith(" ")
    at = -2 if captioned else -1
    if len(widths) > 1 or texts > 1 or counts[at] not in (width, width - 1):
        return _aligned(head, body)
    header = {head[at][0]: [""] * (width - counts[at]) + head[at][1].split()}
    return {number: [line.strip()] for number, line in head} | header | rows


def _aligned(head: list[Line], body: list[Line]) -> Rows:
    """Cut at the columns of spaces that run through the header and the body."""
    end = max(len(line) for _, line in body)
    headers = (k for k, (_, line) in enumerate(head) if _is_over_columns(line, end))
    titles = next(headers, len(head) - 1)
    lines = [line for _, line in head[titles:] + body]
    depth = len(head) - titles
    # pandas prints the names of several axes of columns across those of the rows.
    names = [line.split("  ")[0] for line in lines[: depth - 1]]
    names = names if depth > 2 and all(names) and len(lines[depth - 1]) < end else []
    for k, name in enumerate(names):
        lines[k] = lines[k].replace(name, " " * len(name), 1)
    spans = _spans(lines[:depth], lines[depth:])
    if not spans:
        return {}
    columns = [_cut(lines, span) for span in spans]
    columns[0][: len(names)] = names
    rows = [*([line.strip()] for _, line in head[:titles]), *map(list, zip(*columns, strict=True))]
    return dict(zip(dict(head + body), rows, strict=True))


def _is_over_columns(line: str, end: int) -> bool:
    """Unlike a title, a header has wide gaps, or ends where the numbers do."""
    is_flush = abs(len(line) - end) <= 1 and len(line.split()) > 2
    return is_flush or bool(re.search(r"\S\s{2,}\S", line))


def _cut(lines: list[str], span: Span) -> list[str]:
    return [line[span[0] : span[1]].strip() for line in lines]


def _spans(above: list[str], below: list[str]) -> list[Span]:
    """Where each column starts and stops. Empty unless those of numbers are full."""
    width = max(map(len, above + below))
    ink = np.array([list(line.ljust(width)) for line in above + below]) != " "
    edges = np.diff(ink.any(axis=0), prepend=False, append=False)
    spans = np.flatnonzero(edges).reshape(-1, 2).tolist()

    def continues(k: int) -> bool:
        """Whether a span is a further word of the rows' labels."""
        return k > 0 and spans[k][0] - spans[k - 1][1] == 1 and not any(_cut(above, spans[k]))

    columns = [_cut(below, span) for span in spans]
    worded = (k for k, cells in enumerate(columns) if continues(k) or TEXT in map(kind_of, cells))
    first = max(worded, default=-1) + 1  # of the columns of numbers
    labels: list[Span] = []
    for k, span in enumerate(spans[:first]):
        labels.append([labels.pop()[0], span[1]] if continues(k) else span)
    values = _value_spans(spans[first:], labels, above, below)
    return labels + values if values and all(all(_cut(below, span)) for span in values) else []


def _value_spans(
    spans: list[Span], labels: list[Span], above: list[str], below: list[str]
) -> list[Span]:
    """The columns of numbers, with all words of their headers. A caption widens the last label."""
    known = {text for span in labels for text in _cut(below, span)}
    values: list[Span] = []
    waiting = None  # the first words of a column's label, which have no numbers under them
    for span in spans:
        joined = [waiting[0] if waiting else span[0], span[1]]
        if not any(_cut(below, span)):
            waiting = joined
            continue
        if waiting and labels and not values and _cut(above, joined)[0] not in known:
            labels[-1][1], joined = waiting[1], span  # ftable's captions of the columns
        values.append(joined)
        waiting = None
    return values


def _unwrapped(blocks: list[Rows], height: int) -> Rows:
    """Blocks side by side, if they have the same row labels and different column labels."""
    joined = {number: list(row) for number, row in blocks[0].items()}
    headers, body = _header_and_body(joined, height)
    for block in blocks[1:]:
        more_headers, more_body = _header_and_body(block, height)
        is_new = more_headers != _header_and_body(blocks[0], height)[0]
        labels = _shared_labels(body, more_body)
        if not is_new or not labels or len(more_headers) != len(headers):
            return {}
        for target, row in zip(headers + body, more_headers + more_body, strict=True):
            target += row[labels:]
    return joined


def _header_and_body(block: Rows, height: int) -> tuple[list[list[str]], list[list[str]]]:
    rows = list(block.values())
    return [row for row in rows[:-height] if len(row) > 1], rows[-height:]


def _shared_labels(body: list[list[str]], other: list[list[str]]) -> int:
    """How many columns of labels start both. Only the first may hold numbers."""
    pairs = zip(zip(*body, strict=False), zip(*other, strict=False), strict=False)
    alike = [a == b and (not k or NUMBER not in map(kind_of, a)) for k, (a, b) in enumerate(pairs)]
    return [*alike, False].index(False)
