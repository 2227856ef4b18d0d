"""A matrix as a file holds it, and putting one together from a row for each pair."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError
from ..._labels.labels import from_columns, refuse_repeats
from ..cells.grid import Grid
from ..cells.numbers import Style, to_floats
from ..cells.size import check_cells
from ..names import is_key, stacked
from ..table import Table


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
    age_labels: Sequence[str] = ()  # as the file has them, if they were read as ages
    age_name: str = ""  # what it calls them

    def to_frame(self) -> pd.DataFrame:
        """The contacts alone."""
        index = None if self.numbered else self.strata
        return pd.DataFrame(self.contacts, index, index)

    def reordered(self, rows: Array, columns: Array, strata: pd.Index) -> FileMatrix:
        """The matrix with its rows and columns in the order of these strata."""
        people = None if self.people is None else self.people[rows]
        contacts = self.contacts[np.ix_(rows, columns)]
        return self._replace(contacts=contacts, strata=strata, people=people, numbered=False)


def table_of(header: list[str], body: Grid) -> Table:
    """A table whose header is known by its labels or names, so that no row need be looked at."""
    return Table([], header, body, numeric=[], units=[], outside={}, passed_over=[])


class Axis(NamedTuple):
    """An axis's labels, and the participant's and the contact's label in each row."""

    name: str
    labels: list[Any]
    codes: Array  # side, row


def strata_of_rows(
    body: Grid, axes: list[Axis], keys: Mapping[Any, int], in_file_order: bool = False
) -> Array:
    """The participant's and the contact's stratum in each row.

    Two rows about one pair are refused. `keys` are the columns that could tell them apart.
    """
    refuse_repeats([axis.name for axis in axes], "the axis")
    combined = np.zeros(axes[0].codes.size, dtype=np.int64)
    for axis in axes:
        combined = combined * len(axis.labels) + axis.codes.ravel()
        combined = pd.factorize(combined, sort=not in_file_order)[0]
    check_cells((size := int(combined.max()) + 1) ** 2)
    both = combined.reshape(2, -1)
    if (count := np.bincount(pair := both[0] * size + both[1])).max() == 1:
        return both
    twins, varying = body.take(pair == count.argmax()), {}
    left = twins
    for name, j in sorted(keys.items(), key=lambda key: not is_key(str(key[0]))):
        codes, labels = left.labels(j)
        if len(labels) > 1:
            varying[name], left = twins.labels(j)[1], left.take(codes == 0)
    if varying and left.height == 1:
        raise stacked(varying, "matrices")
    first, second = left.lines[:2]
    raise InputError(f"rows {first} and {second} are about the same pair: keep only one")


def assemble(
    body: Grid, axes: list[Axis], both: Array, value: int, people: int | None, style: Style
) -> FileMatrix:
    """Put each row's value in its cell. `both` is from `strata_of_rows`."""
    (rows, columns), size = both, both.max() + 1
    example = np.zeros(size, dtype=int)
    example[both.ravel()] = np.arange(both.size)
    parts = [[axis.labels[k] for k in axis.codes.ravel()[example]] for axis in axes]
    index = from_columns(parts, [axis.name for axis in axes])
    contacts = np.full((size, size), np.nan)
    contacts[rows, columns] = to_floats(body.take(columns=[value]), style)[:, 0]
    if people is None:
        return FileMatrix(contacts, index, None, "rows", long=True)
    given = to_floats(body.take(columns=[people]), style._replace(counts=True))[:, 0]
    known, heads = ~np.isnan(given), np.full(size, np.nan)
    heads[rows[known]] = given[known]
    if (differs := known & (given != heads[rows])).any():
        i = int(differs.argmax())
        raise InputError(
            f"the population {body.place(i, people)} differs from that in other rows of "
            f"{index.tolist()[rows[i]]!r}: the column must hold the participants' population"
        )
    return FileMatrix(contacts, index, heads, "rows", long=True)
