"""Laying out a data frame or an array as cells, so that it is read as a file would be."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .grid import Grid


def cell(value: object) -> str | float:
    """A value as a cell: a float or text."""
    if value is None or value is pd.NA or np.ndim(value) or value != value:  # type: ignore[arg-type]
        return "NA"
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)


def frame_grid(frame: pd.DataFrame) -> Grid:
    """A data frame as `to_csv` would write it, but without row numbers."""
    index = frame.index
    labels = [index.get_level_values(k) for k in range(index.nlevels)]
    if index.nlevels == 1 and index.name is None and pd.api.types.is_integer_dtype(index):
        labels = []
    corner = [str(axis.name or "") for axis in labels]
    top = frame.columns
    header = [[*corner, *map(str, top.get_level_values(k))] for k in range(top.nlevels)]
    columns = [frame.iloc[:, j] for j in range(frame.shape[1])]
    return grid_of(header, [*(axis.astype(str).to_numpy(object) for axis in labels), *columns])


def grid_of(header: Sequence[Sequence[str]], columns: Sequence[ArrayLike]) -> Grid:
    """Columns of equal length under some rows of header."""
    arrays = [np.asarray(column) for column in columns]
    height = len(arrays[0]) if arrays else 0
    codes = np.empty((len(header) + height, len(arrays)), dtype=np.int32)
    pool: list[str | float] = [text for row in header for text in row]
    codes[: len(header)] = np.arange(len(pool)).reshape(len(header), len(arrays))
    for j, column in enumerate(arrays):
        positions, distinct = pd.factorize(column, use_na_sentinel=False)
        codes[len(header) :, j] = positions + len(pool)
        pool += distinct.tolist() if distinct.dtype == float else map(cell, distinct)
    return Grid.coded(codes, np.array(pool, dtype=object))
