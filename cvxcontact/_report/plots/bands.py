"""An ensemble's intervals, as bands."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ..._arrays import Array
from ..._errors import InputError
from ..._labels.labels import axis_codes, grouped, stratum_names
from ..._uncertainty.ensemble import Ensemble, Quantity, daily_contacts, in_all, quantiles
from .canvas import COLOURS, axes_for, has_nobody, literal, names

SIZE = (6.4, 3.8)
MOST_BANDS = 12
_MOST_TICKS = 20


def intervals(
    ensemble: Ensemble, f: Quantity = None, *, level: float = 0.9, ax: Axes | None = None
) -> Axes:
    """The median of `f(matrix)` with a band for its interval. By default of daily contacts.

    A Series is drawn along its first axis, with a band for each of its other labels. A DataFrame,
    such as `Epidemic.share_infected` gives, has a band for each column. Strata that have nobody
    are left as gaps.

    Examples
    --------
    >>> ensemble = cc.sample(*cc.examples.united_states(), draws=20)
    >>> ax = cc.plot.intervals(ensemble, lambda m: cc.final_size(m, 0.02, 0.1))
    """
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"ensemble must come from sample, not be a {type(ensemble).__name__}")
    ends = quantiles(ensemble, f or daily_contacts, level)
    if not isinstance(ends[0], pd.Series | pd.DataFrame):
        raise InputError("f must return a Series or a DataFrame: for one number use interval")
    population = in_all(ensemble.mean()).population
    low, median, high = (_by_column(_without_empty(end, population)) for end in ends)
    has_values = median.notna().any().to_numpy()
    low, median, high = (end.loc[:, has_values] for end in (low, median, high))
    if median.shape[1] > MOST_BANDS:
        raise InputError(
            f"{median.shape[1]} bands could not be told apart: have f collapse or select some"
        )
    ax = axes_for(ax, SIZE)
    numeric = pd.api.types.is_float_dtype(median.index)
    x = median.index.to_numpy() if numeric else np.arange(len(median))
    palette = COLOURS if median.shape[1] <= len(COLOURS) else colormaps["Paired"](range(12))
    named = median.columns.set_names(
        [name or f"axis {k}" for k, name in enumerate(median.columns.names)]
    )
    for k, name in enumerate(names(named)):
        band = low.iloc[:, k], median.iloc[:, k], high.iloc[:, k]
        _draw_band(ax, x, band, palette[k], name, marker="" if numeric else ".")
    if not numeric:
        every = math.ceil(len(x) / _MOST_TICKS)
        texts = stratum_names(median.index[::every], ", ")
        rotation = 90 if len(x) > 8 else 0
        ax.set_xticks(x[::every], list(map(literal, texts)), rotation=rotation, fontsize=8)
    if len(has_values) > 1:
        ax.legend(fontsize=8, frameon=False)
    what = ends[0].name if isinstance(ends[0], pd.Series) else None
    across = ", ".join(filter(None, median.index.names))
    ax.set(xlabel=literal(across).capitalize(), ylabel=literal(what or "").capitalize())
    ax.set_title(f"Median and {100 * level:g}% interval of {len(ensemble):,} draws", fontsize=10)
    return ax


def _without_empty(
    values: pd.Series | pd.DataFrame, population: pd.Series
) -> pd.Series | pd.DataFrame:
    """The values with NaN for the strata that have nobody, whose rates are given as 0."""
    values = values.astype(float)
    values.iloc[has_nobody(values.index, population)] = np.nan
    if isinstance(values, pd.DataFrame):
        values.iloc[:, has_nobody(values.columns, population)] = np.nan
    return values


def _draw_band(
    ax: Axes, x: Array, band: Sequence[pd.Series], colour: ColorType, name: str, *, marker: str
) -> None:
    low, median, high = (values.to_numpy() for values in band)
    ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    ax.plot(x, median, color=colour, marker=marker, label=name)
    present = np.pad(~np.isnan(median), 1)
    alone = present[1:-1] & ~present[:-2] & ~present[2:]
    if alone.any():  # a band needs two points, so these get a bar
        ax.vlines(x[alone], low[alone], high[alone], color=colour, alpha=0.2, linewidth=8)


def _by_column(values: pd.Series | pd.DataFrame) -> pd.DataFrame:
    if isinstance(values, pd.DataFrame) or values.index.nlevels == 1:
        return pd.DataFrame(values)
    first, *rest = values.index.names
    row, rows = axis_codes(values.index, first)
    column, columns = grouped(values.index, rest)
    table = np.full((len(rows), len(columns)), np.nan)
    table[row, column] = values
    return pd.DataFrame(table, rows, columns)
