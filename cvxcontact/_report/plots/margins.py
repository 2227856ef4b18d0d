"""A matrix with many levels, as its two margins. Its own cells would be smaller than a pixel."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..._arrays import divide, indicator
from ..._labels.labels import stratum_names
from ..._matrices.factored import FactoredMatrix
from ..._matrices.matrix import ContactMatrix, parts_of
from .canvas import literal
from .cells import contact_scale, draw_table, ratio_scale
from .relative import expected_between_levels, over_proportionate

WIDE = (12.0, 5.6)
_MOST_STRATA, _MOST_PANELS, _MOST_CELLS = 200, 12, 150


def is_large(matrix: ContactMatrix | FactoredMatrix) -> bool:
    """Whether a panel for each pair of levels would be too small to read."""
    strata = matrix.strata
    levels = len(strata) / len(strata.unique(0))
    return len(strata) > _MOST_STRATA and levels > _MOST_PANELS


def draw_margins(
    matrix: ContactMatrix | FactoredMatrix,
    ax: Axes,
    *,
    log: bool,
    relative: bool,
    vmax: float | None,
    colorbar: bool,
) -> Axes:
    """Two panels in the place of `ax`. Returns that of the levels, which is on a log scale."""
    first, *rest = matrix.axes
    groups = matrix.collapse(rest[-1])
    for axis in rest[:-1]:
        groups = groups.collapse(axis)
    place = ax.get_subplotspec()
    if place is not None:
        halves = place.subgridspec(1, 2)
        ax.set_subplotspec(halves[1])
        beside = ax.figure.add_subplot(halves[0])
        values = over_proportionate(groups) if relative else groups.to_numpy()
        scale = ratio_scale(values, vmax) if relative else contact_scale(values, log, vmax)
        empty = parts_of(groups).people == 0
        table = pd.DataFrame(values, groups.strata, groups.strata)
        draw_table(beside, table, scale, colorbar=colorbar, empty=(empty, empty))
        beside.set_title(literal(f"By {first}, over every {' and '.join(rest)}"), fontsize=10)

    # Very many levels are merged with their neighbours, each run under its first label.
    contacts, people, levels = parts_of(matrix.collapse(first))
    length = math.ceil(len(people) / _MOST_CELLS)
    run_of_level = np.arange(len(people)) // length
    member = indicator(run_of_level, run_of_level[-1] + 1)
    total, heads = (member * people) @ contacts @ member.T, member @ people
    if relative:
        values = divide(total, expected_between_levels(matrix, groups, run_of_level), np.nan)
        scale = ratio_scale(values, vmax)
    else:
        values = divide(total, heads[:, None])
        scale = contact_scale(values, log=True, vmax=vmax)
    labels, title = levels.index, f"By {' and '.join(rest)}"
    if length > 1:
        labels = pd.Index(stratum_names(labels[::length], ", "), name=", ".join(rest))
        title += f", in runs of {length}"
    table = pd.DataFrame(values, labels, labels)
    draw_table(ax, table, scale, colorbar=colorbar, empty=(heads == 0, heads == 0))
    ax.set_title(literal(f"{title}, over every {first}"), fontsize=10)
    return ax
