"""Heatmaps: contacts, specific homophily, and the greatest homophily by prevalence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._batches.many import homophily_ranges
from .._common.arrays import Array, as_count
from .._common.errors import InputError
from .._parsing.labels import axis_codes, find, order_of
from .._values.attribute import Attribute, tables_of
from .._values.matrix import ContactMatrix, checked_matrix, parts_of
from .canvas import axes_for, label_side, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (7.2, 6.0)
_MOST_NUMBERS = 10  # a side with more strata has no room for numbers in its cells


def matrix(
    matrix: ContactMatrix,
    *,
    log: bool = False,
    nesting: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Mean contacts, with participants in rows.

    Parameters
    ----------
    matrix : ContactMatrix
    log : bool
        Colour on a log scale, over at most four powers of ten. Zeros are grey.
    nesting : list of str, optional
        The axes from outermost to innermost. By default a small matrix is drawn as it prints, and
        a large one as a panel of base groups for each pair of levels.

    Examples
    --------
    >>> ax = cc.plot.matrix(cc.stratify(*cc.examples.running_example()))
    >>> ax.figure.savefig("matrix.png")
    """
    from matplotlib.colors import LogNorm, Normalize

    table = checked_matrix(matrix, "matrix").to_frame()
    if nesting is not None:
        order_of(nesting, pd.Index(matrix.axes), "nesting", "axis")
    table = _nested(table, nesting or _default_nesting(matrix))
    values = table.to_numpy()
    top = values.max() or 1.0
    norm = Normalize(0, top)
    if log:
        norm = LogNorm(min(max(values[values > 0].min(initial=top), 1e-4 * top), top / 10), top)
    return _draw(axes_for(ax, SIZE), table, "viridis", norm, "Mean daily contacts per participant")


def specific_homophily(matrix: ContactMatrix, axis: str, *, ax: Axes | None = None) -> Axes:
    """The homophily of each stratum within each class of its contacts. Undefined cells are grey.

    Examples
    --------
    >>> matrix = cc.stratify(*cc.examples.running_example())
    >>> ax = cc.plot.specific_homophily(matrix, "vaccinated")
    """
    from matplotlib.colors import Normalize

    table = checked_matrix(matrix, "matrix").specific_homophily(axis)
    table = _nested(table, _default_nesting(matrix))
    label = f"Specific homophily of {literal(axis)}"
    return _draw(axes_for(ax, SIZE), table, "PuOr_r", Normalize(-1, 1), label)


def homophily_limit(
    base: ContactMatrix,
    groups: Sequence[Any] | None = None,
    *,
    prevalence: Any = 0.5,
    steps: int = 50,
    ax: Axes | None = None,
) -> Axes:
    """The map of `h_max` over the prevalence of a binary attribute in two groups.

    Parameters
    ----------
    base : ContactMatrix
    groups : list, optional
        The two groups whose prevalence varies. By default the first two.
    prevalence : number, list, dict or Series
        That of all other groups.
    steps : int
        The number of prevalences along each side.

    Examples
    --------
    >>> ax = cc.plot.homophily_limit(cc.examples.running_example()[0])
    """
    index = checked_matrix(base, "base").strata
    chosen = index.tolist()[:2] if groups is None else groups
    places = (
        [find(group, index, "group") for group in chosen]
        if isinstance(chosen, list | tuple)
        else []
    )
    if len(places) != 2 or places[0] == places[1]:
        raise InputError(f"groups is {chosen!r}: name two different groups of the base")
    shares = tables_of(Attribute("the attribute", prevalence, levels=[False, True])).shares
    held = shares.joined(parts_of(base).strata, parts_of(base).people, "prevalence")[:, 0, 1]
    steps = as_count(steps, "steps")
    centres, draws = (np.arange(steps) + 0.5) / steps, np.tile(held, (steps, steps, 1))
    draws[..., places[0]], draws[..., places[1]] = np.meshgrid(centres, centres)
    highest = homophily_ranges(base, draws.reshape(steps**2, -1), progress=False)[:, 1]
    ax = axes_for(ax, (5.4, 4.4))
    image = ax.imshow(
        highest.reshape(steps, steps),
        "viridis",
        origin="lower",
        extent=(0, 1, 0, 1),
        vmin=0,
        vmax=1,
    )
    across, up = (f"Prevalence in {literal(index.tolist()[place])}" for place in places)
    ax.set(xlabel=across, ylabel=up)
    ax.figure.colorbar(image, ax=ax, label="Greatest feasible homophily")
    return ax


def _default_nesting(matrix: ContactMatrix) -> Sequence[str]:
    first, *rest = matrix.axes
    return matrix.axes if len(matrix.strata) <= _MOST_NUMBERS else [*rest, first]


def _nested(table: pd.DataFrame, nesting: Sequence[str]) -> pd.DataFrame:
    """The table with the labels of both sides sorted by these axes in turn."""
    for side in (0, 1):
        index = table.axes[side]
        if index.nlevels > 1:
            names = [name for name in nesting if name in index.names]
            order = np.lexsort([axis_codes(index, name)[0] for name in reversed(names)])
            table = table.take(order, axis=side).reorder_levels(names, axis=side)
    return table


def _draw(ax: Axes, table: pd.DataFrame, colours: str, norm: Any, label: str) -> Axes:
    from matplotlib import colormaps

    values: Array = table.to_numpy()
    palette = colormaps[colours].with_extremes(bad="0.75")
    shape: Any = "equal" if values.shape[0] == values.shape[1] else "auto"
    image = ax.imshow(values, palette, norm, aspect=shape, interpolation="nearest")
    below = bool(((values < norm.vmin * (1 - 1e-9) - 1e-9 * (norm.vmin < 0)) & (values != 0)).any())
    bar = ax.figure.colorbar(
        image, ax=ax, label=label, shrink=0.8, extend="min" if below else "neither"
    )
    bar.ax.tick_params(labelsize=9)
    label_side(ax, "x", table.columns, "Contact")
    label_side(ax, "y", table.index, "Participant")
    if max(values.shape) <= _MOST_NUMBERS:
        light = image.to_rgba(values)[..., :3] @ [0.3, 0.6, 0.1] > 0.5
        for i, j in np.argwhere(~np.isnan(values)):
            colour = "black" if light[i, j] else "white"
            ax.text(j, i, f"{values[i, j]:.2f}", ha="center", va="center", color=colour, size=8)
    return ax
