"""Axes to draw on, and nested labels along them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Final

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ..._arrays import Array
from ..._labels.labels import grouped, stratum_names

# Okabe and Ito's palette for colour-blind readers, less its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LAYOUT: Final = "compressed"  # "constrained" can cut off the labels beside square cells
_MOST_LABELS = 36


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


def label_side(ax: Axes, side: str, index: pd.Index, who: str, lines: str) -> None:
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
