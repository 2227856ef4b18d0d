"""A solve over its steps."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..._errors import InputError
from ..._model.solution import Solution
from .canvas import COLOURS, axes_for


def convergence(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """How the objective and the size of the step fell, in Newton's method or the loop.

    Examples
    --------
    >>> model = cc.Model(*cc.examples.united_states())
    >>> ax = cc.plot.convergence(model.solve("specific-homophily"))
    """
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
