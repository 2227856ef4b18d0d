"""Axes to draw on, and nested labels along them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._parsing.labels import grouped, stratum_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette for colour-blind readers, less its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MOST_LABELS = 36


def axes_for(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The user's axes, or those of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def literal(text: Any) -> str:
    """Text that matplotlib will not take for a formula."""
    return str(text).replace("$", r"\$")


def names(index: pd.Index) -> list[str]:
    """A name for each label. True and False say which axis they are about."""
    parts = []
    for axis in index.names:
        labels = index.get_level_values(axis).tolist()
        parts.append([(axis if x else f"not {axis}") if isinstance(x, bool) else x for x in labels])
    return [literal(name) for name in stratum_names(zip(*parts, strict=True), ", ")]


def label_side(ax: Axes, side: str, index: pd.Index, who: str) -> None:
    """Label the 'x' or 'y' side of a heatmap: the last axis by ticks, the others by blocks."""
    *outer, inner = index.names
    block, blocks = grouped(index, outer)
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    stops = np.append(starts[1:], len(index))
    axis = ax.xaxis if side == "x" else ax.yaxis
    every, longest = math.ceil(len(index) / _MOST_LABELS), int((stops - starts).max())
    every = next((n for n in (1, 2, 3, 4, 5, 10, 20, 50) if n >= every), every)
    ticks = [k for a, b in zip(starts, stops, strict=True) for k in range(a, b - every // 2, every)]
    texts = [
        literal(label) for label in index.get_level_values(inner)[ticks if every < longest else []]
    ]
    texts_fit = sum(len(text) + 2 for text in texts) < 62
    turned: dict[str, Any] = {"rotation": 90} if side == "x" and not texts_fit else {}
    axis.set_ticks(ticks[: len(texts)], texts, fontsize=8, **turned)
    axis.set_tick_params(length=2)
    title = f"{who} ({literal(', '.join(index.names))})"
    if not outer:
        axis.set_label_text(title)
        return
    for edge in starts[1:] if len(starts) <= _MOST_LABELS else []:
        (ax.axvline if side == "x" else ax.axhline)(edge - 0.5, color="white", linewidth=1.2)
    upright = side == "x" and not turned
    room = 16 if upright or not texts else 12 + 4.8 * max(map(len, texts))
    _label_blocks(ax, side, (starts + stops - 1) / 2, names(blocks[block[starts]]), room, title)


def _label_blocks(
    ax: Axes, side: str, centres: Any, texts: Sequence[str], room: float, title: str
) -> None:
    second: Any = ax.secondary_xaxis("bottom") if side == "x" else ax.secondary_yaxis("left")
    axis, every = (
        second.xaxis if side == "x" else second.yaxis,
        math.ceil(len(texts) / _MOST_LABELS),
    )
    if (max(map(len, texts)) + 2) * len(texts) > 66 and len(texts) <= 8:
        texts = [text.replace(", ", "\n") for text in texts]
    along = (max(len(line) for text in texts for line in text.splitlines() or [""]) + 2) * len(
        texts
    ) <= 72
    style: dict[str, Any] = {"rotation": 90 * ((side == "y") == along), "fontsize": 9}
    if side == "y":
        style |= {"va": "center", "multialignment": "center"}
    axis.set_ticks(centres[::every], texts[::every], **style)
    axis.set_tick_params(length=0, pad=room)
    axis.set_label_text(title)
