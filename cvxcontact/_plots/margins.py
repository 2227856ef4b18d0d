"""A matrix with many levels, as its two margins. Its own cells would be smaller than a pixel."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._common.arrays import divide, indicator
from .._parsing.labels import stratum_names
from .._values.factored import FactoredMatrix
from .._values.matrix import ContactMatrix, parts_of
from .canvas import literal
from .cells import MEANS, colour_scale, draw_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDE = (12.0, 5.6)
_MOST_STRATA, _MOST_PANELS, _MOST_CELLS = 200, 12, 150


def is_large(matrix: ContactMatrix | FactoredMatrix) -> bool:
    """Whether a panel for each pair of levels would be too small to read."""
    strata = matrix.strata
    levels = len(strata) / len(strata.unique(0))
    return len(strata) > _MOST_STRATA and levels > _MOST_PANELS


def draw_margins(matrix: ContactMatrix | FactoredMatrix, log: bool, ax: Axes) -> Axes:
    """Two panels in the place of `ax`. Returns that of the levels, which is on a log scale."""
    first, *rest = matrix.axes
    groups = matrix.collapse(rest[-1])
    for axis in rest[:-1]:
        groups = groups.collapse(axis)
    levels, merged = _in_runs(matrix.collapse(first))
    figure, place = ax.figure, ax.get_subplotspec()
    if place is not None:
        halves = place.subgridspec(1, 2)
        ax.set_subplotspec(halves[1])
        beside = figure.add_subplot(halves[0])
        draw_table(
            beside, groups.to_frame(), "viridis", colour_scale(groups.to_numpy(), log), MEANS
        )
        beside.set_title(literal(f"By {first}, over every {' and '.join(rest)}"), fontsize=10)
    draw_table(ax, levels, "viridis", colour_scale(levels.to_numpy(), True), MEANS)
    runs = f", in runs of {merged}" * (merged > 1)
    ax.set_title(literal(f"By {' and '.join(rest)}{runs}, over every {first}"), fontsize=10)
    return ax


def _in_runs(matrix: ContactMatrix) -> tuple[pd.DataFrame, int]:
    """Very many levels are merged with their neighbours, each run under its first label."""
    contacts, people, strata = parts_of(matrix)
    length = -(-len(people) // _MOST_CELLS)
    if length == 1:
        return matrix.to_frame(), 1
    runs = np.arange(len(people)) // length
    member = indicator(runs, runs[-1] + 1)
    total = (member * people) @ contacts @ member.T
    labels = pd.Index(stratum_names(strata.index[::length], ", "), name=", ".join(matrix.axes))
    return pd.DataFrame(divide(total, (member @ people)[:, None]), labels, labels), length
