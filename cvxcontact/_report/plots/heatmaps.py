"""Heatmaps: contacts, specific homophily, and the greatest homophily by prevalence."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from ..._arrays import Array, as_count, as_number, divide, indicator
from ..._errors import InputError
from ..._labels.labels import axis_codes, find, grouped, order_of, stratum_names
from ..._matrices.attribute import Attribute, tables_of
from ..._matrices.balancing import total_contacts
from ..._matrices.factored import FactoredMatrix
from ..._matrices.matrix import ContactMatrix, checked_matrix, parts_of
from ..._model.batches import homophily_ranges
from ..subject import Matrix
from .canvas import MOST_NUMBERS, Scale, axes_for, contact_scale, draw_table, literal, ratio_scale

ONE_PANEL, TWO_PANELS = (7.2, 6.0), (12.0, 5.6)
_MOST_STRATA, _MOST_PANELS, _MOST_CELLS = 200, 12, 150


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
        return _draw_margins(axes_for(ax, TWO_PANELS), matrix, log, relative, top, colorbar)
    full = matrix.to_matrix() if isinstance(matrix, FactoredMatrix) else matrix
    if nesting is not None:
        order_of(nesting, pd.Index(full.axes), "nesting", "axis")
    values = _over_proportionate(full) if relative else full.to_numpy()
    scale = ratio_scale(values, top) if relative else contact_scale(values, log, top)
    table = _nested(pd.DataFrame(values, full.strata, full.strata), full, nesting)
    return draw_table(axes_for(ax, ONE_PANEL), table, full.population, scale, colorbar=colorbar)


def specific_homophily(
    matrix: ContactMatrix, axis: str, *, colorbar: bool = True, ax: Axes | None = None
) -> Axes:
    """The homophily of each stratum within each class of its contacts. Undefined cells are grey.

    Examples
    --------
    >>> matrix = cc.stratify(*cc.examples.running_example())
    >>> ax = cc.plot.specific_homophily(matrix, "vaccinated")
    """
    table = _nested(checked_matrix(matrix, "matrix").specific_homophily(axis), matrix, None)
    scale = Scale("PuOr_r", Normalize(-1, 1), f"Specific homophily of {literal(axis)}")
    return draw_table(axes_for(ax, ONE_PANEL), table, matrix.population, scale, colorbar=colorbar)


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
    limits = highest.reshape(steps, steps)
    image = ax.imshow(limits, "viridis", origin="lower", extent=(0, 1, 0, 1), vmin=0, vmax=1)
    across, up = (f"Prevalence in {literal(index.tolist()[place])}" for place in places)
    ax.set(xlabel=across, ylabel=up)
    ax.figure.colorbar(image, ax=ax, label="Greatest feasible homophily")
    return ax


def is_large(matrix: ContactMatrix | FactoredMatrix) -> bool:
    """Whether a panel for each pair of levels would be too small to read."""
    strata = matrix.strata
    levels = len(strata) / len(strata.unique(0))
    return len(strata) > _MOST_STRATA and levels > _MOST_PANELS


def _draw_margins(
    ax: Axes, large: Matrix, log: bool, relative: bool, vmax: float | None, colorbar: bool
) -> Axes:
    """Two panels in the place of `ax`. Returns that of the levels, which is on a log scale."""
    first, *rest = large.axes
    groups = large.collapse(rest[-1])
    for axis in rest[:-1]:
        groups = groups.collapse(axis)
    if (place := ax.get_subplotspec()) is not None:
        halves = place.subgridspec(1, 2)
        ax.set_subplotspec(halves[1])
        beside = ax.figure.add_subplot(halves[0])
        matrix(groups, log=log, relative=relative, vmax=vmax, colorbar=colorbar, ax=beside)
        beside.set_title(literal(f"By {first}, over every {' and '.join(rest)}"), fontsize=10)

    # Very many levels are merged with their neighbours, each run under its first label.
    contacts, people, levels = parts_of(large.collapse(first))
    length = math.ceil(len(people) / _MOST_CELLS)
    run_of_level = np.arange(len(people)) // length
    member = indicator(run_of_level, run_of_level[-1] + 1)
    total, heads = (member * people) @ contacts @ member.T, member @ people
    if relative:
        values = divide(total, _expected_between_levels(large, groups, run_of_level), np.nan)
        scale = ratio_scale(values, vmax)
    else:
        values = divide(total, heads[:, None])
        scale = contact_scale(values, log=True, vmax=vmax)
    labels, title = levels.index, f"By {' and '.join(rest)}"
    if length > 1:
        labels = pd.Index(stratum_names(labels[::length], ", "), name=", ".join(rest))
        title += f", in runs of {length}"
    table = pd.DataFrame(values, labels, labels)
    draw_table(ax, table, pd.Series(heads, labels), scale, colorbar=colorbar)
    ax.set_title(literal(f"{title}, over every {first}"), fontsize=10)
    return ax


def _over_proportionate(matrix: ContactMatrix) -> Array:
    """`T / T0`, and NaN where no contacts are expected.

    As in `ContactMatrix.homophily`, the mixing by the first axis is taken as it is, and so is each
    stratum's activity. If that axis is the only one, just the activity is.
    """
    contacts, people, strata = parts_of(matrix)
    total = total_contacts(contacts, people)
    group, groups = grouped(strata.index, matrix.axes[:1] if len(matrix.axes) > 1 else [])
    member = indicator(group, len(groups))
    between = (member @ (member @ total).T).T
    row_shares = divide(total.sum(axis=1), between.sum(axis=1)[group])
    column_shares = divide(total.sum(axis=0), between.sum(axis=0)[group])
    expected = between[np.ix_(group, group)] * np.outer(row_shares, column_shares)
    return divide(total, expected, np.nan)


def _expected_between_levels(matrix: Matrix, groups: ContactMatrix, run_of_level: Array) -> Array:
    """`T0`, summed to runs of levels. `groups` is the matrix by its first axis alone."""
    group, _ = grouped(matrix.strata, matrix.axes[:1])
    level, _ = grouped(matrix.strata, matrix.axes[1:])
    by_run = np.zeros((len(groups.strata), run_of_level[-1] + 1))
    np.add.at(by_run, (group, run_of_level[level]), (matrix.totals * matrix.population).to_numpy())
    shares = divide(by_run, by_run.sum(axis=1, keepdims=True))
    contacts, people, _ = parts_of(groups)
    return shares.T @ (people[:, None] * contacts) @ shares


def _nested(table: pd.DataFrame, of: ContactMatrix, nesting: Sequence[str] | None) -> pd.DataFrame:
    """The table with the labels of both sides sorted by these axes in turn."""
    first, *rest = of.axes
    nesting = nesting or (of.axes if len(of.strata) <= MOST_NUMBERS else [*rest, first])
    for side in (0, 1):
        index = table.axes[side]
        if index.nlevels > 1:
            names = [name for name in nesting if name in index.names]
            order = np.lexsort([axis_codes(index, name)[0] for name in reversed(names)])
            table = table.take(order, axis=side).reorder_levels(names, axis=side)
    return table
