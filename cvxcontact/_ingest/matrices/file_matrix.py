"""A matrix as a file holds it: put together from pairs, and turned as its captions say."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, warn
from ..._labels.labels import from_columns, refuse_repeats
from ..cells.grid import Grid
from ..cells.numbers import Style, to_floats
from ..cells.size import check_cells
from ..names import (
    is_key,
    role,
    stacked,
)
from ..reading import either
from ..table import Table

_OTHER = {"rows": "columns", "columns": "rows"}


class FileMatrix(NamedTuple):
    """Unchecked contacts, NaN where missing, and whatever else the file said."""

    contacts: Array
    strata: pd.Index | None
    people: Array | None = None
    participants: str | None = None  # 'rows' or 'columns'
    long: bool = False
    own_format: bool = False
    numbered: bool = False  # the first axis has positions for labels
    reason: str = ""  # the caption that says where the participants are
    axis: str = "age"  # its name, if there are no labels
    age_labels: Sequence[str] = ()  # as the file has them, if they were read as ages
    age_name: str = ""  # what it calls them

    def to_frame(self) -> pd.DataFrame:
        """The contacts alone."""
        index = None if self.numbered else self.strata
        return pd.DataFrame(self.contacts, index, index)


def stated_participants(table: Table, first_value: int) -> tuple[str | None, str]:
    """'rows' or 'columns', if the titles or the corner say so, and the text that does."""
    said = dict(sides_named(_captions(table, first_value)))
    for text in (text for row in [*table.above, table.header[:first_value]] for text in row):
        for clause in re.split(r"[,;.]|\band\b", text.lower()):
            places = [place for place in _OTHER if re.search(rf"\b{place[:-1]}s?\b", clause)]
            if len(places) == 1 and re.search(r"participant|contactor|respondent", clause):
                said[places[0]] = text
    return agreed(said)


def sides_named(
    captions: Iterable[tuple[str, str]], any_axis: bool = False
) -> Iterator[tuple[str, str]]:
    """Where each (caption, side that it labels) puts the participants, with the caption."""
    for caption, place in captions:
        side, axis = role(caption)
        if side and (any_axis or axis in ("", "age", "group") or _is_a_name(caption)):
            yield place if side == "participant" else _OTHER[place], caption


def _is_a_name(caption: str) -> bool:
    """Whether a caption is a variable's name, such as `contact_sex`, and not a title."""
    return bool(re.fullmatch(r"\w+[._]\w+", caption)) and not re.search("matri|rate|mean", caption)


def agreed(said: dict[str, str]) -> tuple[str | None, str]:
    """The one side that the captions name."""
    if len(said) > 1:
        raise InputError(
            f"its captions {said['rows']!r} and {said['columns']!r} disagree on where the "
            "participants are: delete the wrong one"
        )
    return next(iter(said.items()), (None, ""))


def _captions(table: Table, first_value: int) -> Iterator[tuple[str, str]]:
    """Each caption, and the side that it labels.

    Where the row labels have captions on several lines, the lowest is theirs. R and pandas both
    print the columns' caption above it, wherever on its line it happens to stand.
    """
    corner, below = table.header[:first_value], [row[:first_value] for row in table.units]
    stack = [row for row in [corner, *below] if any(row)]
    printed = table.body.separator == " "
    side_of_rows = role(" ".join(stack[-1]))[0] if stack else None
    for k, row in enumerate(table.above):
        last = k == len(table.above) - 1
        for j, text in enumerate(row):
            other_side = {role(text)[0], side_of_rows} == {"participant", "contact"}
            over_columns = j >= first_value or (last and (printed or other_side))
            yield from _halves(text, "columns" if over_columns else "rows")
    for row in stack:
        for text in row:
            yield from _halves(text, "rows" if row is stack[-1] else "columns")
    if printed and len(stack) == 1 and not table.above + below and any(role(x)[0] for x in corner):
        warn(
            f"{' '.join(corner)!r} was taken as the caption of the rows, but pandas prints that of "
            "the columns there: " + either("participants", "rows", "columns")
        )


def _halves(text: str, place: str) -> Iterable[tuple[str, str]]:
    halves = re.split(r"[\\/]", text)
    return zip(halves, ("rows", "columns"), strict=True) if len(halves) == 2 else [(text, place)]


class Axis(NamedTuple):
    """An axis's labels, and the participant's and the contact's label in each row."""

    name: str
    labels: list[Any]
    codes: Array  # side, row


def _strata(axes: list[Axis], in_file_order: bool) -> tuple[Array, int]:
    """The participant's and the contact's stratum in each row, and the number of strata."""
    refuse_repeats([axis.name for axis in axes], "the axis")
    combined = np.zeros(axes[0].codes.size, dtype=np.int64)
    for axis in axes:
        combined = combined * len(axis.labels) + axis.codes.ravel()
        combined = pd.factorize(combined, sort=not in_file_order)[0]
    check_cells((size := int(combined.max()) + 1) ** 2)
    return combined.reshape(2, -1), size


def refuse_repeated_pairs(body: Grid, axes: list[Axis], keys: Mapping[Any, int]) -> None:
    """Raise if two rows are about one pair. `keys` are the columns that could tell them apart."""
    (rows, columns), size = _strata(axes, True)
    cell = rows * size + columns
    if (count := np.bincount(cell)).max() == 1:
        return
    twins, varying = body.take(cell == count.argmax()), {}
    left = twins
    for name, j in sorted(keys.items(), key=lambda key: not is_key(str(key[0]))):
        codes, labels = left.labels(j)
        if len(labels) > 1:
            varying[name], left = twins.labels(j)[1], left.take(codes == 0)
    if varying and left.height == 1:
        raise stacked(varying, "matrices")
    raise InputError(
        f"rows {left.lines[0]} and {left.lines[1]} are about the same pair: keep only one"
    )


def assemble(
    body: Grid,
    axes: list[Axis],
    value: int,
    people: int | None,
    style: Style,
    keys: Mapping[Any, int] | None = None,
    *,
    in_file_order: bool = False,
) -> FileMatrix:
    """Put each row's value in its cell."""
    both, size = _strata(axes, in_file_order)
    rows, columns = both
    if len(rows) != size**2 or np.bincount(rows * size + columns).max() > 1:
        refuse_repeated_pairs(body, axes, keys or {})
    example = np.zeros(size, dtype=int)
    example[both.ravel()] = np.arange(both.size)
    parts = [[axis.labels[k] for k in axis.codes.ravel()[example]] for axis in axes]
    index = from_columns(parts, [axis.name for axis in axes])
    contacts = np.full((size, size), np.nan)
    contacts[rows, columns] = to_floats(body.take(columns=[value]), style)[:, 0]
    heads = None if people is None else _people(body, people, rows, index, style)
    return FileMatrix(contacts, index, heads, "rows", long=True)


def _people(body: Grid, column: int, rows: Array, index: pd.Index, style: Style) -> Array:
    given = to_floats(body.take(columns=[column]), style._replace(counts=True))[:, 0]
    known, heads = ~np.isnan(given), np.full(len(index), np.nan)
    heads[rows[known]] = given[known]
    if (differs := known & (given != heads[rows])).any():
        i = int(differs.argmax())
        raise InputError(
            f"the population {body.place(i, column)} differs from that in other rows of "
            f"{index.tolist()[rows[i]]!r}: the column must hold the participants' population"
        )
    return heads
