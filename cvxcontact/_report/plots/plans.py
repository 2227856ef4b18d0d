"""A plan's coverage beside that of the simple rules, and the contacts that restrictions keep."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..._arrays import Array
from ..._decisions.check import Score
from ..._decisions.plan import Plan, by_group_and_level, figure, scores_of
from ..._decisions.restrictions import RestrictionPlan
from ..._errors import InputError
from ..._ingest.by_stratum import ByStratum
from .canvas import COLOURS, axes_for, literal, names

SIZE = (8.0, 4.6)
_GAP = 0.15  # between two panels, in their own width
_MOST_ROWS, _MOST_COLUMNS = 20, 40  # with a label


def plan(
    plan: Plan | RestrictionPlan,
    plans: Mapping[str, Plan | ByStratum] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """A plan's coverage by age and level, beside that of the simple rules, with what each gives.

    Grey strata are empty. For restrictions it draws the share kept in each setting.

    Parameters
    ----------
    plan : Plan or RestrictionPlan
    plans : dict, optional
        Further plans or coverages, as for `Plan.compare`.

    Examples
    --------
    >>> matrix = cc.stratify(*cc.examples.running_example())
    >>> ax = cc.plot.plan(cc.Campaign(matrix, 0.02, 0.2).solve(doses=150))
    """
    if isinstance(plan, RestrictionPlan) and plans is None:
        return _kept(plan, axes_for(ax, (5.5, 1.2 + 0.4 * len(plan.kept))))
    if not isinstance(plan, Plan):
        raise InputError(
            f"plan is a {type(plan).__name__}, but must come from a Campaign, or without further "
            "plans from Restrictions"
        )
    scores, inputs, goal = scores_of(plan, plans), plan._check.inputs, plan._check.goal
    ax = axes_for(ax, (SIZE[0] * max(len(scores) / 4, 1), SIZE[1]))
    colours = colormaps["Blues"].with_extremes(bad="0.75")
    starts = np.arange(len(scores)) * (1 + _GAP)
    for start, score in zip(starts, scores.values(), strict=True):
        coverage = pd.Series(score.coverage, inputs.strata.index).where(inputs.people > 0)
        table = by_group_and_level(coverage)
        edges = start + np.linspace(0, 1, table.shape[1] + 1), np.arange(len(table) + 1)
        cells = ax.pcolormesh(*edges, table.to_numpy(), cmap=colours, vmin=0, vmax=1)
    ax.figure.colorbar(cells, ax=ax, label="Vaccinated", format=PercentFormatter(1))
    _label_strata(ax, table, starts)
    top = ax.secondary_xaxis("top")
    titles = [_title(name, score, goal.name) for name, score in scores.items()]
    top.set_ticks(starts + 0.5, titles, fontsize=9)
    top.tick_params(length=0)
    for frame in (ax, top):
        frame.spines[:].set_visible(False)
    return ax


def _title(name: str, score: Score, goal: str) -> str:
    value = f"R = {figure(score.value)}" if goal == "R" else f"{figure(score.value)} {goal}"
    lines = [*textwrap.wrap(str(name), 20), value, *["(not allowed)"] * bool(score.faults)]
    return literal("\n".join(lines))


def _label_strata(ax: Axes, table: pd.DataFrame, starts: Array) -> None:
    rows, columns = table.shape
    every = math.ceil(rows / _MOST_ROWS)
    ax.set_yticks(np.arange(rows)[::every] + 0.5, names(table.index)[::every], fontsize=8)
    ax.set(ylabel=literal(table.index.name), xticks=[])
    if None in table.columns.names:  # the matrix has one axis
        return
    ax.set_xlabel(literal(", ".join(table.columns.names)))
    every = math.ceil(columns * len(starts) / _MOST_COLUMNS)
    places = starts[:, None] + (np.arange(columns)[::every] + 0.5) / columns
    labels = names(table.columns)[::every]
    is_turned = (max(map(len, labels)) + 1) * columns > 22
    ax.set_xticks(places.ravel(), labels * len(starts), fontsize=8, rotation=90 * is_turned)


def _kept(plan: RestrictionPlan, ax: Axes) -> Axes:
    bars = ax.barh(names(plan.kept.index), plan.kept, color=COLOURS[0])
    ax.bar_label(bars, fmt="{:.0%}", padding=3, fontsize=8)
    ax.set(xlim=(0, 1.12), xlabel="Contacts kept", ylim=(len(plan.kept) - 0.5, -0.5))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax
