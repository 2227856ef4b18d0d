"""Heatmaps: contacts, specific homophily, and the greatest homophily by prevalence."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from ..._arrays import Array, as_count, as_number
from ..._errors import InputError
from ..._labels.labels import axis_codes, find, order_of
from ..._matrices.attribute import Attribute, tables_of
from ..._matrices.factored import FactoredMatrix
from ..._matrices.matrix import ContactMatrix, checked_matrix, parts_of
from ..._model.batches.many import homophily_ranges
from .canvas import axes_for, has_nobody, literal
from .cells import MOST_NUMBERS, Scale, contact_scale, draw_table, ratio_scale
from .margins import WIDE, draw_margins, is_large
from .relative import over_proportionate

SIZE = (7.2, 6.0)


def matrix(
    matrix: ContactMatrix | FactoredMatrix,
    *,
    log: bool = False,
    relative: bool = False,
    nesting: Sequence[str] | None = None,
    vmax: float | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Mean contacts, with participants in rows. Strata that have nobody are hatched.

    Parameters
    ----------
    matrix : ContactMatrix or FactoredMatrix
    log : bool
        Colour on a log scale, over at most four powers of ten. Zeros are grey.
    relative : bool
        Show contacts over proportionate mixing, on a diverging log scale centred at 1, so that
        the sizes of the levels drop out. The mixing by the first axis is taken as it is, unless
        that is the only axis. Where no contacts are expected, cells are grey.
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
    top = None if vmax is None else as_number(vmax, "vmax", positive=True)
    if nesting is None and is_large(matrix):
        ax = axes_for(ax, WIDE)
        return draw_margins(matrix, ax, log=log, relative=relative, vmax=top, colorbar=colorbar)
    full = matrix.to_matrix() if isinstance(matrix, FactoredMatrix) else matrix
    if nesting is not None:
        order_of(nesting, pd.Index(full.axes), "nesting", "axis")
    values = over_proportionate(full) if relative else full.to_numpy()
    scale = ratio_scale(values, top) if relative else contact_scale(values, log, top)
    table = pd.DataFrame(values, full.strata, full.strata)
    table = _nested(table, nesting or _default_nesting(full))
    empty = _empty_sides(table, full)
    return draw_table(axes_for(ax, SIZE), table, scale, colorbar=colorbar, empty=empty)


def specific_homophily(
    matrix: ContactMatrix, axis: str, *, colorbar: bool = True, ax: Axes | None = None
) -> Axes:
    """The homophily of each stratum within each class of its contacts. Undefined cells are grey.

    Examples
    --------
    >>> matrix = cc.stratify(*cc.examples.running_example())
    >>> ax = cc.plot.specific_homophily(matrix, "vaccinated")
    """
    table = checked_matrix(matrix, "matrix").specific_homophily(axis)
    table = _nested(table, _default_nesting(matrix))
    scale = Scale("PuOr_r", Normalize(-1, 1), f"Specific homophily of {literal(axis)}")
    empty = _empty_sides(table, matrix)
    return draw_table(axes_for(ax, SIZE), table, scale, colorbar=colorbar, empty=empty)


def homophily_limit(
    base: ContactMatrix,
    groups: Sequence[Hashable] | None = None,
    *,
    prevalence: float | Sequence[float] | Mapping[Hashable, float] | Array | pd.Series = 0.5,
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
    places = []
    if isinstance(chosen, list | tuple):
        places = [find(group, index, "group") for group in chosen]
    if len(places) != 2 or places[0] == places[1]:
        raise InputError(f"groups is {chosen!r}: name two different groups of the base")
    shares = tables_of(Attribute("the attribute", prevalence, levels=[False, True])).shares
    held = shares.joined(parts_of(base).strata, parts_of(base).people, "prevalence")[:, 0, 1]
    steps = as_count(steps, "steps")
    centres = (np.arange(steps) + 0.5) / steps
    draws = np.tile(held, (steps, steps, 1))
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


def _empty_sides(table: pd.DataFrame, matrix: ContactMatrix) -> tuple[Array, Array]:
    population = matrix.population
    return has_nobody(table.index, population), has_nobody(table.columns, population)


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
