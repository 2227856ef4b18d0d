"""Axes to draw on, nested labels along them, and a table as coloured cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps, pyplot
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import LogLocator

from ..._arrays import Array
from ..._errors import InputError
from ..._labels.labels import grouped, stratum_names

# Okabe and Ito's palette for colour-blind readers, less its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LAYOUT: Final = "compressed"  # "constrained" can cut off the labels beside square cells
_MOST_LABELS = 36
MOST_NUMBERS = 10  # a side with more strata has no room for numbers in its cells
_ROUND_RATIOS = (1.05, 1.1, 1.25, 1.5, 2, 3, 4, 6, 10, 30, 100, 300, 1000)
_ALMOST_ZERO = 1e-300  # a log scale shows this as its lowest colour, and 0 as undefined


def axes_for(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The user's axes, or those of a new figure."""
    if ax is not None:
        return ax
    return pyplot.subplots(figsize=size, layout=LAYOUT)[1]


def literal(text: object) -> str:
    """Text that matplotlib will not take for a formula."""
    return str(text).replace("$", r"\$")


def names(index: pd.Index) -> list[str]:
    """A name for each label. True and False say which axis they are about."""
    parts = []
    for axis in index.names:
        labels = index.get_level_values(axis).tolist()
        parts.append([(axis if x else f"not {axis}") if isinstance(x, bool) else x for x in labels])
    return [literal(name) for name in stratum_names(zip(*parts, strict=True), ", ")]


def has_nobody(index: pd.Index, population: pd.Series) -> Array:
    """Which labels stand for no people, going by the axes that they share with the population."""
    strata = population.index
    shared = [
        axis
        for axis in index.names
        if axis in strata.names and index.unique(axis).isin(strata.unique(axis)).all()
    ]
    if not shared or population.all():
        return np.zeros(len(index), dtype=bool)
    inhabited = strata[population.to_numpy() > 0]
    keys, known = (pd.MultiIndex.from_frame(x.to_frame()[shared]) for x in (index, inhabited))
    return ~keys.isin(known)


def _label_side(ax: Axes, side: str, index: pd.Index, who: str, lines: str) -> None:
    """Label the 'x' or 'y' side of a heatmap: the last axis by ticks, the others by blocks.

    `lines` is the colour of the lines between the blocks.
    """
    *outer, inner = index.names
    block, blocks = grouped(index, outer)
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    stops = np.append(starts[1:], len(index))
    ticks = _ticks(starts, stops)
    texts = [literal(label) for label in index.get_level_values(inner)[ticks]]
    is_turned = side == "x" and sum(len(text) + 2 for text in texts) >= 62
    axis = ax.xaxis if side == "x" else ax.yaxis
    axis.set_ticks(ticks, texts, fontsize=8, rotation=90 if is_turned else 0)
    axis.set_tick_params(length=2)
    title = f"{who} ({literal(', '.join(index.names))})"
    if not outer:
        axis.set_label_text(title)
        return
    if len(starts) <= _MOST_LABELS:
        draw_line = ax.axvline if side == "x" else ax.axhline
        for edge in starts[1:]:
            draw_line(edge - 0.5, color=lines, linewidth=1.2)
    room = 16.0  # in points, for the ticks' labels
    if texts and (is_turned or side == "y"):
        room = 12 + 4.8 * max(map(len, texts))
    _label_blocks(ax, side, (starts + stops - 1) / 2, names(blocks[block[starts]]), room, title)


def _ticks(starts: Array, stops: Array) -> list[int]:
    """Places at a round spacing within each block, or none if the blocks are too short."""
    needed = math.ceil(stops[-1] / _MOST_LABELS)
    every = next((step for step in (1, 2, 3, 4, 5, 10, 20, 50) if step >= needed), needed)
    if every >= (stops - starts).max():
        return []
    ticks: list[int] = []
    for start, stop in zip(starts, stops, strict=True):
        ticks += range(start, stop - every // 2, every)
    return ticks


def _label_blocks(
    ax: Axes, side: str, centres: Array, texts: Sequence[str], room: float, title: str
) -> None:
    if (max(map(len, texts)) + 2) * len(texts) > 66 and len(texts) <= 8:
        texts = [text.replace(", ", "\n") for text in texts]
    widest = max((len(line) for text in texts for line in text.splitlines()), default=0)
    fits_along = (widest + 2) * len(texts) <= 72
    every = math.ceil(len(texts) / _MOST_LABELS)
    if side == "x":
        axis: Axis = ax.secondary_xaxis("bottom").xaxis
        style: dict[str, object] = {"rotation": 0 if fits_along else 90}
    else:
        axis = ax.secondary_yaxis("left").yaxis
        style = {"rotation": 90 if fits_along else 0, "va": "center", "multialignment": "center"}
    axis.set_ticks(centres[::every], texts[::every], minor=False, fontsize=9, **style)
    axis.set_tick_params(length=0, pad=room)
    axis.set_label_text(title)


class Scale(NamedTuple):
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
    _label_side(ax, "x", table.columns, "Contact", lines)
    _label_side(ax, "y", table.index, "Participant", lines)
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
