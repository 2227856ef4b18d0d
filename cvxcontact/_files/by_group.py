"""Reading a population or a prevalence from a file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._common.arrays import Array, require_non_negative
from .._common.errors import InputError, listing, located
from .group_table import ROLES, read_group_table
from .names import checked_columns
from .numbers import Style
from .sheets import Sheet
from .source import FilePath, checked_path, load


def read_population(
    path: FilePath,
    *,
    sheet: Sheet = None,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.Series | pd.DataFrame:
    """Read head counts or shares by group: a Series, or a DataFrame with a column per level.

    Groups may run down or across, and levels may be columns or rows. Totals are left out.

    Parameters
    ----------
    path : path
    columns : dict, optional
        The names of the 'group', 'level' and 'value' columns, where the file leaves doubt.
    sheet, where, encoding, decimal
        As for `read_matrix`.

    Examples
    --------
    >>> _ = Path("people.csv").write_text("age,people\\n20 and over,300\\n0 to 19,100\\nTotal,400")
    >>> cc.read_population("people.csv").to_dict()
    {'0-19': 100.0, '20+': 300.0}
    """
    style = Style(decimal, counts=True)
    table, _ = _read("population", path, style, encoding, sheet, where, columns)
    return _squeezed(table, "population")


def read_prevalence(
    path: FilePath,
    *,
    percent: bool | None = None,
    separate: bool = False,
    sheet: Sheet = None,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.Series | pd.DataFrame:
    """Read shares from 0 to 1 by group: a Series, or a DataFrame with a column per level.

    Parameters
    ----------
    path : path
    percent : bool, optional
        Whether the numbers are percent. By default they are if the file says so, or if they are
        clearly too large for shares.
    separate : bool
        Each column is a binary prevalence of its own, as `Attribute(given=...)` takes them, so
        rows need not sum to 1.
    sheet, where, columns, encoding, decimal
        As for `read_population`.

    Examples
    --------
    >>> _ = Path("coverage.csv").write_text("age,coverage\\n0-19,50%\\n20+,80%")
    >>> cc.read_prevalence("coverage.csv").to_dict()
    {'0-19': 0.5, '20+': 0.8}
    """
    table, marked = _read("prevalence", path, Style(decimal), encoding, sheet, where, columns)
    with located(str(path)):
        values = table.to_numpy()
        in_doubt = percent is None and not marked
        if percent is None:
            percent = marked or _look_like_percent(values.reshape(-1, 1) if separate else values)
        table = table / (100 if percent else 1)
        if (over := table.to_numpy() > 1 + 1e-12).any():
            i, j = np.argwhere(over)[0]
            other = "; if all the numbers are percent, pass percent=True" * (
                in_doubt and not percent
            )
            other += "; for head counts, use read_population" * bool(
                in_doubt and values.max() > 150
            )
            raise InputError(
                f"prevalence{_place(table, i, j)} is {table.iloc[i, j] * 100:.6g}%, which is over "
                f"100%: correct it, or cap it at 100%{other}"
            )
        if table.shape[1] > 1 and not separate:
            table = _rescaled(table)
    return _squeezed(table.clip(upper=1), "prevalence")


def read_activity(path: FilePath, *, encoding: str | None, decimal: str | None) -> Any:
    """Relative activity, by level or by group and level."""
    return _squeezed(_read("activity", path, Style(decimal), encoding)[0], "activity")


def _read(
    what: str,
    path: FilePath,
    style: Style,
    encoding: Any,
    sheet: Sheet = None,
    where: Any = None,
    columns: Any = None,
) -> tuple[pd.DataFrame, bool]:
    """A table of valid numbers, and whether the file calls them percent."""
    file, named = checked_path(path), checked_columns(columns, ROLES)
    with located(str(file)):
        grid = load(file, sheet, where, encoding, style.decimal)
        table, percent = read_group_table(grid, named, style)
        if table.empty:
            raise InputError(f"it has no {what} by group: check the file")
        require_non_negative(table.to_numpy(), what, lambda i, j: _place(table, i, j))
    return table, percent


def _look_like_percent(values: Array) -> bool:
    """One large number among shares is a mistake, and a little over 1 is an official table's."""
    if values.shape[1] > 1:
        return bool(np.median(values.sum(axis=1)) > 50)
    return bool(values.max() > 2 and (values > 1).sum() >= (values > 0).sum() / 2)


def _rescaled(table: pd.DataFrame) -> pd.DataFrame:
    """Shares that sum to 1 exactly, if rounding is all that kept them from it."""
    sums = table.sum(axis=1)
    if (far := (sums - 1).abs().to_numpy() > 0.005 * table.shape[1] + 1e-9).any():
        i = int(far.argmax())
        raise InputError(
            f"the shares of {listing(table.columns)} in {table.index.tolist()[i]!r} sum to "
            f"{sums.iloc[i] * 100:.4g}%, not 100%: add the missing level or, if each column is a "
            "prevalence of its own, pick one with columns={'value': ...} or where="
        )
    return table.div(sums, axis=0)


def _place(table: pd.DataFrame, i: int, j: int) -> str:
    level = f", level {table.columns.tolist()[j]!r}," if table.shape[1] > 1 else ""
    return f" of {table.index.tolist()[i]!r}{level}"


def _squeezed(table: pd.DataFrame, name: str) -> pd.Series | pd.DataFrame:
    return table.iloc[:, 0].rename(name) if table.shape[1] == 1 else table
