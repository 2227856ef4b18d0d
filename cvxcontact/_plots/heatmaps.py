"""Heatmaps: contacts, specific homophily, and the greatest homophily by prevalence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._batches.many import homophily_ranges
from .._common.arrays import as_count, as_number
from .._common.errors import InputError
from .._parsing.labels import axis_codes, find, order_of
from .._values.attribute import Attribute, tables_of
from .._values.factored import FactoredMatrix
from .._values.matrix import ContactMatrix, checked_matrix, parts_of
from .canvas import axes_for, literal
from .cells import MEANS, MOST_NUMBERS, colour_scale, draw_table
from .margins import WIDE, draw_margins, is_large

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (7.2, 6.0)


def matrix(
    matrix: ContactMatrix | FactoredMatrix,
    *,
    log: bool = False,
    nesting: Sequence[str] | None = None,
    vmax: float | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Mean contacts, with participants in rows.

    Parameters
    ----------
    matrix : ContactMatrix or FactoredMatrix
    log : bool
        Colour on a log scale, over at most four powers of ten. Zeros are grey.
    nesting : list of str, optional
        The axes from outermost to innermost. By default a small matrix is drawn as it prints, and
        a larger one as a panel of base groups for each pair of levels. With more than 12 levels
        and 200 strata, two panels show the contacts between groups, and between levels.
    vmax, colorbar
        The top of the colour scale, and whether to draw its bar: for panels that share one.

    Examples
    --------
    >>> ax = cc.plot.matrix(cc.stratify(*cc.examples.running_example()))
    >>> ax.figure.savefig("matrix.png")
    """
    if not isinstance(matrix, FactoredMatrix):
        checked_matrix(matrix, "matrix")
    if nesting is None and is_large(matrix):
        return draw_margins(matrix, log, axes_for(ax, WIDE))
    full = matrix.to_matrix() if isinstance(matrix, FactoredMatrix) else matrix
    if nesting is not None:
        order_of(nesting, pd.Index(full.axes), "nesting", "axis")
    table = _nested(full.to_frame(), nesting or _default_nesting(full))
    top = None if vmax is None else as_number(vmax, "vmax", positive=True)
    scale = colour_scale(table.to_numpy(), log, top)
    return draw_table(axes_for(ax, SIZE), table, "viridis", scale, MEANS * colorbar)


def specific_homophily(
    matrix: ContactMatrix, axis: str, *, colorbar: bool = True, ax: Axes | None = None
) -> Axes:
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
    return draw_table(axes_for(ax, SIZE), table, "PuOr_r", Normalize(-1, 1), label * colorbar)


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
    return matrix.axes if len(matrix.strata) <= MOST_NUMBERS else [*rest, first]


def _nested(table: pd.DataFrame, nesting: Sequence[str]) -> pd.DataFrame:
    """The table with the labels of both sides sorted by these axes in turn."""
    for side in (0, 1):
        index = table.axes[side]
        if index.nlevels > 1:
            names = [name for name in nesting if name in index.names]
            order = np.lexsort([axis_codes(index, name)[0] for name in reversed(names)])
            table = table.take(order, axis=side).reorder_levels(names, axis=side)
    return table
