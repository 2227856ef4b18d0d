"""Wide tables with several axes: a header row and a label column for each."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ..._arrays import Array
from ..._errors import InputError
from ..._labels.labels import from_columns
from ..cells.grid import Grid
from ..cells.numbers import NUMBER, Style, kinds, to_floats
from ..names import is_total, role, standard
from ..reading import Reading, assign, leave_out
from .file_matrix import FileMatrix, agreed, sides_named

_MOST_AXES = 5
_MOST_TITLES = 2


def read_nested(grid: Grid, style: Style, reading: Reading) -> FileMatrix | None:
    """The matrix in a table as pandas or R's `ftable` writes one, or None if it is not such."""
    for depth in range(2, min(_MOST_AXES + 1, grid.width - 1, grid.height - 1)):
        size = grid.width - depth
        first_row = grid.height - size
        # A row with the names of the axes may stand between the header and the numbers.
        for top in (first_row - depth - 1, first_row - depth):
            if not 0 <= top <= _MOST_TITLES:
                continue
            if (kinds(grid.take(slice(top, top + depth), slice(depth))) == NUMBER).any():
                continue
            header = [grid.row(i) for i in range(top, first_row)]
            across = _filled([row[depth:] for row in header[:depth]])
            down = _filled([grid.column(j)[first_row:] for j in range(depth)])
            if sorted(across) == sorted(down) and len(set(down)) == size:
                contacts = to_floats(grid.take(slice(first_row, None), slice(depth, None)), style)
                position = {label: j for j, label in enumerate(across)}
                contacts = contacts[:, [position[label] for label in down]]
                return _labelled(contacts, down, [row[:depth] for row in header], reading)
    return None


def _axis_captions(corner: list[list[str]]) -> tuple[list[str], list[str]]:
    """The names of the rows' axes and of the columns', where the corner has them."""
    depth = len(corner[0])
    if all(corner[0]) and all(row == corner[0] for row in corner):  # as a data frame is laid out
        return corner[0], []
    of_columns = [next(filter(None, reversed(row)), "") for row in corner[:depth]]
    return corner[depth] if len(corner) > depth else [], of_columns


def _labelled(
    contacts: Array, labels: list[tuple[str, ...]], corner: list[list[str]], reading: Reading
) -> FileMatrix:
    beside, over = _axis_captions(corner)
    captions = [*((name, "rows") for name in beside), *((name, "columns") for name in over)]
    side, reason = agreed(dict(sides_named(captions, any_axis=True)))
    keep = np.array([not any(map(is_total, label)) for label in labels])
    if not keep.any():
        raise InputError("all its rows are totals: check the file")
    if not keep.all():
        leave_out(reading, "the rows and columns of totals")
    names = [
        (role(name)[1] if side else name) or f"axis {k + 1}"
        for k, name in enumerate(beside or over)
    ]
    columns = zip(*compress(labels, keep), strict=True)
    axes = [standard(column, name).labels for column, name in zip(columns, names, strict=True)]
    assign(reading, "group", beside or over)
    reading.layout = f"wide, with {len(names)} axes"
    strata = from_columns(axes, names)
    return FileMatrix(contacts[np.ix_(keep, keep)], strata, participants=side, reason=reason)


def _filled(axes: list[list[str]]) -> list[tuple[str, ...]]:
    """Each stratum's labels, with merged cells written out. A total has no inner labels."""
    rows = [list(row) for row in zip(*axes, strict=True)]
    for k in range(1, len(rows)):
        for axis in range(len(axes) - 1):
            rows[k][axis] = rows[k][axis] or rows[k - 1][axis]
    return [tuple(row) for row in rows]
