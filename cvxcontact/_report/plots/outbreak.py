"""An epidemic over time, with a key to every curve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Final

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter
from matplotlib.typing import ColorType

from ..._arrays import Array
from ..._epidemics.simulation import Epidemic
from ..._errors import InputError
from ..._labels.labels import grouped
from .canvas import COLOURS, axes_for, literal, names

_DASHES: Final = ("-", "--", ":", "-.")
_MOST_BY_DEFAULT = 8  # curves
_MOST_NAMED_IN_FULL = 12  # curves that each have an entry in the legend
_MOST_IN_LEGEND = 20  # colours: more get a colour bar


def epidemic(
    epidemic: Epidemic, by: str | Sequence[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """The share of each group that is infectious. Dotted lines mark each switch of matrix.

    Parameters
    ----------
    epidemic : Epidemic
    by : str or list of str, optional
        The axes to keep. By default all, if that makes at most 8 curves. Otherwise as many of
        the last axes as do, or else the axis with the fewest groups. Colour shows one axis, and
        the dash pattern the others.

    Examples
    --------
    >>> matrix = cc.stratify(*cc.examples.running_example())
    >>> ax = cc.plot.epidemic(cc.simulate_sir(matrix, 0.01, 0.1), by="vaccinated")
    """
    if not isinstance(epidemic, Epidemic):
        raise InputError(f"epidemic must come from simulate, not be a {type(epidemic).__name__}")
    if by is None:
        by = _readable_axes(epidemic)
    shares = epidemic.share_infected(by).loc[:, _people(epidemic, by) > 0]
    ax = axes_for(ax, (6.4, 3.8))
    if None in shares.columns.names:  # everyone together
        ax.plot(shares.index, shares.iloc[:, 0], color=COLOURS[0], linewidth=1.6)
    else:
        _draw_groups(ax, shares)
    visible = shares.index[shares.max(axis=1) > 0.002 * shares.to_numpy().max()]
    for day in epidemic._switches:
        ax.axvline(day, color="0.45", linewidth=0.8, linestyle=":", zorder=1)
    last_switch = max(epidemic._switches, default=0)
    ax.set_xlim(0, max(visible[-1], 1.05 * last_switch) if len(visible) > 1 else None)
    ax.set(xlabel="Day", ylabel="Share of the group that is infectious", ylim=(0, None))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def _people(epidemic: Epidemic, by: str | Sequence[str]) -> Array:
    return epidemic._pooling(by)[1]


def _readable_axes(epidemic: Epidemic) -> list[str]:
    axes = list(epidemic._index.names)
    for start in range(len(axes)):
        if 1 < np.count_nonzero(_people(epidemic, axes[start:])) <= _MOST_BY_DEFAULT:
            return axes[start:]
    sizes = {axis: np.count_nonzero(_people(epidemic, axis)) for axis in axes}
    divided = [axis for axis in axes if sizes[axis] > 1]
    return [min(divided, key=sizes.__getitem__)] if divided else axes


def _coloured_axes(index: pd.Index) -> list[str]:
    """The last axis, or among many curves the longest; or all, if dashes cannot show the rest."""
    axes = list(index.names)
    longest = max(reversed(axes), key=lambda axis: len(index.unique(axis)))
    candidates = [axes[-1], longest] if len(index) <= _MOST_NAMED_IN_FULL else [longest]
    for coloured in candidates:
        _, dashed = grouped(index, [axis for axis in axes if axis != coloured])
        if len(dashed) <= len(_DASHES):
            return [coloured]
    return axes


def _draw_groups(ax: Axes, shares: pd.DataFrame) -> None:
    index = shares.columns
    coloured_axes = _coloured_axes(index)
    colour_of, coloured = grouped(index, coloured_axes)
    dash_of, dashed = grouped(index, [axis for axis in index.names if axis not in coloured_axes])
    palette: Sequence[ColorType] = COLOURS
    if len(coloured) > len(COLOURS):
        palette = colormaps["turbo"](np.linspace(0.03, 0.97, len(coloured))).tolist()
    width = 1.6 if len(index) <= _MOST_NAMED_IN_FULL else 1.0
    lines: list[Line2D] = []
    for curve, colour, dash in zip(shares.to_numpy().T, colour_of, dash_of, strict=True):
        style = _DASHES[dash]
        lines += ax.plot(shares.index, curve, linestyle=style, color=palette[colour], lw=width)
    if len(index) <= _MOST_NAMED_IN_FULL:
        title = literal(", ".join(index.names))
        ax.legend(lines, names(index), title=title, fontsize=8, frameon=False)
    else:
        _add_key(ax, palette, coloured, dashed)


def _add_key(ax: Axes, palette: Sequence[ColorType], coloured: pd.Index, dashed: pd.Index) -> None:
    """Name each colour and each dash pattern once, where there are too many curves to name."""
    entries: list[tuple[Line2D, str]] = []
    key_axes = []
    if len(coloured) <= _MOST_IN_LEGEND:
        for shade, name in zip(palette, names(coloured), strict=False):
            entries.append((Line2D([], [], color=shade), name))
        key_axes += coloured.names
    else:
        _add_colour_bar(ax, palette, coloured)
    if len(dashed) > 1:
        for dash, name in enumerate(names(dashed)):
            entries.append((Line2D([], [], color="black", linestyle=_DASHES[dash]), name))
        key_axes += dashed.names
    if entries:
        ax.legend(
            *zip(*entries, strict=True),
            title=literal(", ".join(key_axes)),
            fontsize=8,
            frameon=False,
            labelspacing=0.2,
            loc="upper right" if len(entries) <= len(_DASHES) else "upper left",
            bbox_to_anchor=(1, 1),
            borderaxespad=0.3,
            ncols=math.ceil(len(entries) / _MOST_IN_LEGEND),
        )


def _add_colour_bar(ax: Axes, palette: Sequence[ColorType], groups: pd.Index) -> None:
    colours = ScalarMappable(Normalize(-0.5, len(groups) - 0.5), ListedColormap(palette))
    bar = ax.figure.colorbar(colours, ax=ax, label=literal(", ".join(groups.names)))
    ticks = np.linspace(0, len(groups) - 1, 8).round().astype(int)
    bar.set_ticks(ticks.tolist(), labels=names(groups[ticks]), fontsize=8)
