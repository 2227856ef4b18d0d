"""Drawing a table as coloured cells."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._common.arrays import Array
from .canvas import label_side

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEANS = "Mean daily contacts per participant"
MOST_NUMBERS = 10  # a side with more strata has no room for numbers in its cells


def colour_scale(values: Array, log: bool, vmax: float | None = None) -> Any:
    """From 0 to the greatest value, or over at most four powers of ten."""
    from matplotlib.colors import LogNorm, Normalize

    top = vmax or values.max() or 1.0
    least = min(max(values[values > 0].min(initial=top), 1e-4 * top), top / 10)
    return LogNorm(1e-4 * top if vmax else least, top) if log else Normalize(0, top)


def draw_table(ax: Axes, table: pd.DataFrame, colours: str, norm: Any, label: str) -> Axes:
    """The cells, their labels and, unless `label` is empty, a colour bar."""
    from matplotlib import colormaps

    values: Array = table.to_numpy()
    palette = colormaps[colours].with_extremes(bad="0.75")
    shape: Any = "equal" if values.shape[0] == values.shape[1] else "auto"
    image = ax.imshow(values, palette, norm, aspect=shape, interpolation="nearest")
    below = bool(((values < norm.vmin * (1 - 1e-9) - 1e-9 * (norm.vmin < 0)) & (values != 0)).any())
    if label:
        ends = [["neither", "max"], ["min", "both"]][below][bool((values > norm.vmax + 1e-9).any())]
        ax.figure.colorbar(image, ax=ax, label=label, shrink=0.8, extend=ends).ax.tick_params(
            labelsize=9
        )
    label_side(ax, "x", table.columns, "Contact")
    label_side(ax, "y", table.index, "Participant")
    if max(values.shape) <= MOST_NUMBERS:
        light = image.to_rgba(values)[..., :3] @ [0.3, 0.6, 0.1] > 0.5
        for i, j in np.argwhere(~np.isnan(values)):
            colour = "black" if light[i, j] else "white"
            ax.text(j, i, f"{values[i, j]:.2f}", ha="center", va="center", color=colour, size=8)
    return ax
