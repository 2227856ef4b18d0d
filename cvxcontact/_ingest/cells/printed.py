"""Tables as R and pandas print them: aligned by spaces, and wrapped to the width of a console."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np

from ..._arrays import Array
from .numbers import ABSENT, NUMBER, kind_of

Line = tuple[int, str]  # a line's number, and its text
Row = tuple[int, list[str]]  # a line's number, and its cells


def printed_cells(text: str) -> tuple[Array, list[int]] | None:
    """The cells and their lines, or None if splitting at spaces is all that the text needs."""
    lines = [(k, x.rstrip(" \\")) for k, x in enumerate(text.splitlines(), start=1) if x.strip()]
    if not lines or re.search(r'["\t]', text):
        return None
    blocks = _blocks(_first_member(lines))
    if not blocks:
        return None
    parsed = [_block_rows(head, body) for head, body in blocks]
    rows = _unwrapped(parsed, [len(body) for _, body in blocks])
    if rows is None:
        return None
    cells = np.full((len(rows), max(len(row) for _, row in rows)), "", dtype=object)
    for i, (_, row) in enumerate(rows):
        cells[i, : len(row)] = row
    return cells, [line for line, _ in rows]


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


def _block_rows(head: list[Line], body: list[Line]) -> list[Row] | None:
    rows = [(number, line.split()) for number, line in body]
    widths = {len(row) for _, row in rows}
    width, counts = max(widths), [len(line.split()) for _, line in head]
    texts = max(sum(kind_of(x) not in (NUMBER, ABSENT) for x in row) for _, row in rows)
    if len(widths) == 1 and texts <= 1:
        # A lone word under the header is the rows' caption.
        captioned = len(head) > 1 and counts[-1] == 1
        if captioned and width <= 2:
            captioned = counts[-2] in (width, width - 1) and not head[-1][1].startswith(" ")
        at = -2 if captioned else -1
        if counts[at] in (width, width - 1):
            top = [(n, [line.strip()]) for n, line in head]
            top[at] = head[at][0], [""] * (width - counts[at]) + head[at][1].split()
            return top + rows
    return _aligned(head, body)


def _aligned(head: list[Line], body: list[Line]) -> list[Row] | None:
    """Cut at the columns of spaces that run through the header and the body."""
    end = max(len(line) for _, line in body)
    titles = 0
    while titles < len(head) - 1 and len(re.split(r"\s{2,}", head[titles][1].strip())) == 1:
        if abs(len(head[titles][1]) - end) <= 1 and len(head[titles][1].split()) > 2:
            break
        titles += 1
    lines = [line for _, line in head[titles:] + body]
    depth, width = len(head) - titles, max(map(len, lines))
    # pandas prints the names of several axes of columns across those of the rows.
    names = [line.split("  ")[0] for line in lines[: depth - 1] if depth > 2]
    names = names if all(names) and len(lines[depth - 1]) < end else []
    for k, name in enumerate(names):
        lines[k] = lines[k].replace(name, " " * len(name), 1)
    ink = np.array([[char != " " for char in line.ljust(width)] for line in lines]).sum(axis=0)
    spans = [list(m.span()) for m in re.finditer("x+", "".join("x" if k else " " for k in ink))]

    def cells(span: list[int], rows: slice) -> list[str]:
        return [line[span[0] : span[1]].strip() for line in lines[rows]]

    above, below = slice(depth), slice(depth, None)
    first = len(spans)  # of the columns of numbers
    while first and all(
        not x or kind_of(x) in (NUMBER, ABSENT) for x in cells(spans[first - 1], below)
    ):
        first -= 1
        if (
            first
            and spans[first][0] - spans[first - 1][1] == 1
            and not any(cells(spans[first], above))
        ):
            first += 1  # the last word of the rows' labels
            break
    labels: list[list[int]] = []
    values: list[list[int]] = []
    waiting = None  # the first words of a column's label, which have no numbers under them
    for span in spans[:first]:
        if labels and span[0] - labels[-1][1] == 1 and not any(cells(span, above)):
            labels[-1][1] = span[1]
        else:
            labels.append(span)
    known = {text for span in labels for text in cells(span, below)}
    for span in spans[first:]:
        joined = [waiting[0] if waiting else span[0], span[1]]
        if not any(cells(span, below)):
            waiting = joined
        elif waiting and labels and not values and cells(joined, above)[0] not in known:
            labels[-1][1], waiting = waiting[1], None  # ftable's captions of the columns
            values.append(span)
        else:
            values.append(joined)
            waiting = None
    if not values or not all(all(cells(span, below)) for span in values):
        return None
    numbers = [number for number, _ in head[titles:] + body]
    columns = [cells(span, slice(None)) for span in labels + values]
    columns[0][: len(names)] = names
    table = zip(*columns, strict=True)
    top = [(number, [line.strip()]) for number, line in head[:titles]]
    return top + [(number, list(row)) for number, row in zip(numbers, table, strict=True)]


def _unwrapped(blocks: list[list[Row] | None], heights: list[int]) -> list[Row] | None:
    """Blocks side by side, if they have the same row labels and different column labels."""
    first, height = blocks[0], heights[0]
    if first is None or len(set(heights)) > 1:
        return None
    joined = [(number, list(row)) for number, row in first]
    row_labels = [row[0] for _, row in first[-height:]]
    for block in blocks[1:]:
        if block is None or [row[0] for _, row in block[-height:]] != row_labels:
            return None
        heads = [row for _, row in block[:-height] if len(row) > 1]
        pairs = list(zip(block[-height:], first[-height:], strict=True))
        labels = 1
        while all(
            a[labels:] and a[labels] == b[labels] and kind_of(a[labels]) != NUMBER
            for (_, a), (_, b) in pairs
        ):
            labels += 1
        headers = [row for _, row in joined[:-height] if len(row) > 1]
        if len(headers) != len(heads) or heads == [
            row for _, row in first[:-height] if len(row) > 1
        ]:
            return None
        targets = headers + [row for _, row in joined[-height:]]
        for target, row in zip(targets, heads + [row for _, row in block[-height:]], strict=True):
            target += row[labels:]
    return joined
