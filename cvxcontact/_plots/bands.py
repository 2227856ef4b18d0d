"""An ensemble's intervals, as bands."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .._ensembles.ensemble import Ensemble, Quantity, quantiles
from .._parsing.labels import axis_codes, grouped, stratum_names
from .canvas import COLOURS, axes_for, literal, names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BANDS, _MOST_TICKS = 12, 20


def intervals(
    ensemble: Ensemble, f: Quantity = None, *, level: float = 0.9, ax: Axes | None = None
) -> Axes:
    """The median of `f(matrix)` with a band for its interval. By default of daily contacts.

    A Series is drawn along its first axis, with a band for each of its other labels. A DataFrame,
    such as `Epidemic.share_infected` gives, has a band for each column.

    Examples
    --------
    >>> ensemble = cc.sample(*cc.examples.united_states(), draws=20)
    >>> ax = cc.plot.intervals(ensemble, lambda matrix: cc.final_size(matrix, 0.02, 0.1))
    """
    from matplotlib import colormaps

    if not isinstance(ensemble, Ensemble):
        raise InputError(f"ensemble must come from sample, not be a {type(ensemble).__name__}")
    ends = quantiles(ensemble, f or (lambda matrix: matrix.totals.rename("daily contacts")), level)
    if not isinstance(ends[0], pd.Series | pd.DataFrame):
        raise InputError("f must return a Series or a DataFrame: for one number use interval")
    low, median, high = map(_by_column, ends)
    if median.shape[1] > _MOST_BANDS:
        raise InputError(
            f"{median.shape[1]} bands could not be told apart: have f collapse or select some"
        )
    ax, numeric = axes_for(ax, (6.4, 3.8)), pd.api.types.is_float_dtype(median.index)
    x = median.index.to_numpy() if numeric else np.arange(len(median))
    palette = COLOURS if median.shape[1] <= len(COLOURS) else colormaps["Paired"](range(12))
    named = median.columns.set_names(
        [name or f"axis {k}" for k, name in enumerate(median.columns.names)]
    )
    for k, name in enumerate(names(named)):
        ax.fill_between(
            x, low.iloc[:, k], high.iloc[:, k], color=palette[k], alpha=0.2, linewidth=0
        )
        ax.plot(x, median.iloc[:, k], color=palette[k], marker="" if numeric else ".", label=name)
    if not numeric:
        every = -(-len(x) // _MOST_TICKS)
        texts = stratum_names(median.index[::every], ", ")
        ax.set_xticks(x[::every], list(map(literal, texts)), rotation=90 * (len(x) > 8), fontsize=8)
    if median.shape[1] > 1:
        ax.legend(fontsize=8, frameon=False)
    what = getattr(ends[0], "name", None) if isinstance(ends[0], pd.Series) else None
    across = ", ".join(filter(None, median.index.names))
    ax.set(xlabel=literal(across).capitalize(), ylabel=literal(what or "").capitalize())
    ax.set_title(f"Median and {100 * level:g}% interval of {len(ensemble):,} draws", fontsize=10)
    return ax


def _by_column(values: pd.Series | pd.DataFrame) -> pd.DataFrame:
    if isinstance(values, pd.DataFrame) or values.index.nlevels == 1:
        return pd.DataFrame(values)
    first, *rest = values.index.names
    (row, rows), (column, columns) = axis_codes(values.index, first), grouped(values.index, rest)
    table = np.full((len(rows), len(columns)), np.nan)
    table[row, column] = values
    return pd.DataFrame(table, rows, columns)
