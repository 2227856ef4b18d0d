"""Tables in blocks, each under a caption such as MEN or WOMEN."""

from __future__ import annotations

import numpy as np

from .grid import Grid
from .numbers import BLANK, NUMBER, TEXT, kinds

_MOST_ROWS = 5000


def with_captions_as_a_column(grid: Grid) -> Grid:
    """If blocks repeat the same rows, give each row its block's caption, in a column 'block'."""
    if grid.height > _MOST_ROWS or grid.width < 2:
        return grid
    labels = grid.column(0)
    if len(set(labels)) > len(labels) - 2 or "" not in grid.labels(1)[1] + grid.labels(0)[1]:
        return grid
    kind = kinds(grid)
    has_numbers = (kind[:, 1:] == NUMBER).any(axis=1)
    is_caption = ((kind != BLANK).sum(axis=1) == 1) & ~has_numbers & (kind[:, 0] != NUMBER)
    starts = np.flatnonzero(is_caption[:-1] & has_numbers[1:]).tolist()
    if len(starts) < 2 or starts[0] == 0 or (kind[starts[0] - 1] == TEXT).sum() < 2:
        return grid
    captions = [max(grid.row(i)) for i in starts]
    first_rows = {labels[i + 1] for i in starts}
    if len(first_rows) > 1 or len(set(captions)) < len(captions):
        return grid
    column = np.full(grid.height, "", dtype=object)
    column[starts[0] - 1] = "block"
    for start, caption in zip(starts, captions, strict=True):
        column[start:][has_numbers[start:]] = caption
    return grid.with_column(column.tolist()).take(np.delete(np.arange(grid.height), starts))
