"""Curves: an epidemic over time, and a solve over its steps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.errors import InputError
from .._epidemics.epidemic import Epidemic
from .._model.solution import Solution
from .._parsing.labels import grouped
from .canvas import COLOURS, axes_for, literal, names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", ":", "-.")
_MOST_ENTRIES = 12


def epidemic(
    epidemic: Epidemic, by: str | Sequence[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """The share of each group that is infectious. `by` names the axes to keep, by default all.

    Colour shows the last axis, and the dash pattern the others, if they have few labels.

    Examples
    --------
    >>> matrix = cc.stratify(*cc.examples.running_example())
    >>> ax = cc.plot.epidemic(cc.simulate_sir(matrix, 0.01, 0.1), by="vaccinated")
    """
    from matplotlib import colormaps
    from matplotlib.ticker import PercentFormatter

    if not isinstance(epidemic, Epidemic):
        raise InputError(
            f"epidemic must come from simulate_sir, not be a {type(epidemic).__name__}"
        )
    shares = epidemic.share_infected(by).loc[:, epidemic._pooling(by)[1] > 0]
    index, ax = shares.columns, axes_for(ax, (6.4, 3.8))
    named = None not in index.names
    colour, levels = grouped(index, index.names[-1:] if named else [])
    dash, rest = grouped(index, index.names[:-1])
    palette: Any = COLOURS
    if len(levels) > len(COLOURS):
        palette = colormaps["viridis"](np.linspace(0, 0.92, len(levels)))
    each = len(rest) <= len(_DASHES) and len(index) <= _MOST_ENTRIES
    lines = [
        ax.plot(
            shares.index,
            curve,
            color=palette[c],
            linestyle=_DASHES[d if each else 0],
            linewidth=1.6 if each or len(rest) == 1 else 0.7,
        )[0]
        for curve, c, d in zip(shares.to_numpy().T, colour, dash, strict=True)
    ]
    if not each:  # an entry for each colour, and for a long scale only some
        every = -(-len(levels) // _MOST_ENTRIES)
        lines = [lines[k] for k in np.unique(colour, return_index=True)[1][::every]]
        index = levels[::every]
    if named:
        ax.legend(
            lines, names(index), title=literal(", ".join(index.names)), fontsize=8, frameon=False
        )
    seen = shares.index[shares.max(axis=1) > 0.002 * shares.to_numpy().max()]
    ax.set_xlim(0, seen[-1] if len(seen) > 1 else None)
    ax.set(xlabel="Day", ylabel="Share of the group that is infectious", ylim=(0, None))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def convergence(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """How the objective and the size of the step fell, in Newton's method or the loop.

    Examples
    --------
    >>> solution = cc.Model(*cc.examples.united_states()).solve("specific-homophily")
    >>> ax = cc.plot.convergence(solution)
    """
    from matplotlib.ticker import MaxNLocator

    if not isinstance(solution, Solution):
        raise InputError(f"solution must come from Model.solve, not be a {type(solution).__name__}")
    history, ax = solution.history, axes_for(ax, (5.6, 3.6))
    last = history["objective"].iloc[-1]
    gap = (history["objective"] - last).abs() / (abs(last) or 1)
    unit = "relative to totals" if solution.solver == "newton" else "in daily contacts"
    curves = {
        "Objective's relative gap to its last value": gap,
        f"Largest change, {unit}": history["change"],
    }
    for (label, values), colour, marker in zip(curves.items(), COLOURS, "os", strict=False):
        ax.plot(values.index, values.where(values > 0), marker=marker, color=colour, label=label)
    if any((values > 0).any() for values in curves.values()):
        ax.set_yscale("log")
    ax.set(xlabel="Step", title=f"{solution.objective}, by {solution.solver}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(fontsize=8, frameon=False)
    return ax
