"""Drawing a table as coloured cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import LogLocator

from ..._arrays import Array
from ..._errors import InputError
from .canvas import has_nobody, label_side

MOST_NUMBERS = 10  # a side with more strata has no room for numbers in its cells
_ROUND_RATIOS = (1.05, 1.1, 1.25, 1.5, 2, 3, 4, 6, 10, 30, 100, 300, 1000)
_ALMOST_ZERO = 1e-300  # a log scale shows this as its lowest colour, and 0 as undefined


@dataclass(frozen=True)
class Scale:
    """How values become colours. With `ticks`, the values are ratios about 1."""

    colours: str
    norm: Normalize
    label: str
    ticks: tuple[float, ...] = ()


def contact_scale(values: Array, log: bool, vmax: float | None) -> Scale:
    """From 0 to the greatest value, or over at most four powers of ten."""
    positive = values[values > 0]
    top = vmax or positive.max(initial=0) or 1.0
    bottom = 1e-4 * top
    if vmax is None:
        bottom = min(max(positive.min(initial=top), bottom), top / 10)
    norm = LogNorm(bottom, top) if log else Normalize(0, top)
    return Scale("viridis", norm, "Mean daily contacts per participant")


def ratio_scale(ratios: Array, vmax: float | None) -> Scale:
    """A log scale from `1 / vmax` through 1 to `vmax`. By default it holds 99% of the cells."""
    if vmax is None:
        distances = np.abs(np.log(ratios[ratios > 1e-9]))
        farthest = np.exp(np.quantile(distances, 0.99, method="higher")) if distances.size else 1
        vmax = next((x for x in _ROUND_RATIOS[2:] if x >= farthest - 1e-9), _ROUND_RATIOS[-1])
    elif vmax <= 1:
        raise InputError(f"vmax is {vmax:g}, but with relative=True it is a ratio: give over 1")
    middle = min(_ROUND_RATIOS, key=lambda ratio: abs(np.log(ratio**2 / vmax)))
    above = [middle, vmax] if middle < vmax else [vmax]
    ticks = (*(1 / ratio for ratio in reversed(above)), 1, *above)
    return Scale("RdBu_r", LogNorm(1 / vmax, vmax), "Contacts over proportionate mixing", ticks)


def draw_table(
    ax: Axes, table: pd.DataFrame, population: pd.Series, scale: Scale, *, colorbar: bool
) -> Axes:
    """The cells and their labels. The rows and the columns that have nobody are hatched."""
    values: Array = table.to_numpy(dtype=float, copy=True)
    if scale.ticks:
        values[values == 0] = _ALMOST_ZERO
    empty_rows, empty_columns = (has_nobody(side, population) for side in table.axes)
    values[empty_rows[:, None] | empty_columns] = np.nan
    image = ax.imshow(
        values,
        colormaps[scale.colours].with_extremes(bad="0.75"),
        scale.norm,
        aspect="equal" if values.shape[0] == values.shape[1] else "auto",
        interpolation="nearest",
    )
    _hatch(ax, empty_rows, empty_columns)
    if colorbar:
        _add_colorbar(ax, image, values, scale)
    lines = "white" if scale.colours == "viridis" else "0.2"  # the others are white in the middle
    label_side(ax, "x", table.columns, "Contact", lines)
    label_side(ax, "y", table.index, "Participant", lines)
    if max(values.shape) <= MOST_NUMBERS:
        is_light = image.to_rgba(values)[..., :3] @ [0.3, 0.6, 0.1] > 0.5
        for i, j in np.argwhere(~np.isnan(values)):
            colour = "black" if is_light[i, j] else "white"
            ax.text(j, i, f"{values[i, j]:.2f}", ha="center", va="center", color=colour, size=8)
    return ax


def _add_colorbar(ax: Axes, image: AxesImage, values: Array, scale: Scale) -> None:
    low, high = image.get_clim()
    has_lower = ((values < low - 1e-9 * abs(low)) & (values != 0)).any()
    has_higher = (values > high + 1e-9).any()
    extend = "max" if has_higher else "neither"
    if has_lower:
        extend = "both" if has_higher else "min"
    bar = ax.figure.colorbar(image, ax=ax, label=scale.label, shrink=0.8, extend=extend)
    bar.ax.tick_params(labelsize=9)
    if scale.ticks:
        texts = [f"{tick:g}" if tick >= 1 else f"{tick:.2g}" for tick in scale.ticks]
        bar.set_ticks(scale.ticks, labels=texts)
        bar.minorticks_off()
    elif isinstance(scale.norm, LogNorm):
        multiples = (1.0, 2.0, 5.0) if high < 1000 * low else (1.0,)
        bar.set_ticks(LogLocator(subs=multiples))
        bar.ax.yaxis.set_major_formatter("{x:g}")
        bar.minorticks_off()


def _hatch(ax: Axes, rows: Array, columns: Array) -> None:
    """Cover the strata that have nobody, so that they cannot be taken for a value."""
    if not (rows.any() or columns.any()):
        return
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    for is_empty, span in ((rows, ax.axhspan), (columns, ax.axvspan)):
        edges = np.flatnonzero(np.diff(is_empty, prepend=False, append=False)) - 0.5
        for start, stop in edges.reshape(-1, 2):
            span(start, stop, facecolor="white", edgecolor="0.7", hatch="////", linewidth=0)
    ax.set(**limits)
    ax.set_title("Hatched: nobody", loc="right", fontsize=8, color="0.35")
