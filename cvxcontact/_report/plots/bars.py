"""The tables of an ensemble's methods, as bars."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from ..._errors import InputError
from .canvas import COLOURS, axes_for, literal, names

_MOST_BARS = 60


def comparison(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """What each scenario averts against the first: the median, and its interval as a line.

    Parameters
    ----------
    table : DataFrame
        From `Ensemble.compare`. If it has labels within a scenario, such as an attribute's levels,
        each gets a colour.

    Examples
    --------
    >>> ensemble = cc.sample(*cc.examples.running_example(), draws=20)
    >>> def r(matrix):
    ...     return cc.reproduction_number(matrix, 0.01, 0.1)
    >>> table = ensemble.compare({"usual": r, "half": lambda m: r(m * 0.5)})
    >>> ax = cc.plot.comparison(table)
    """
    _check(table, ["averted", "averted_low", "averted_high"], "Ensemble.compare")
    place, scenarios = pd.factorize(table.index.get_level_values(0))
    if len(scenarios) < 2:
        raise InputError("the table has one scenario, which averts nothing: compare at least two")
    labels = [""] * len(table)
    if table.index.nlevels > 1:
        within = table.index.droplevel(0)
        labels = names(within.set_names([x or f"axis {k}" for k, x in enumerate(within.names)]))
    kind, kinds = pd.factorize(pd.Index(labels))
    if len(kinds) > len(COLOURS):
        raise InputError(
            f"{len(kinds)} labels in a scenario could not be told apart: select some rows, or have "
            "the scenarios sum over an axis"
        )
    ax = axes_for(ax, (6.4, 1.3 + (len(scenarios) - 1) * (0.3 + 0.22 * len(kinds))))
    height = 0.7 / len(kinds)
    for k, label in enumerate(kinds):
        shown = (kind == k) & (place > 0)
        rows, y = table[shown], place[shown] + (k - (len(kinds) - 1) / 2) * height
        ax.barh(y, rows["averted"], 0.9 * height, color=COLOURS[k], alpha=0.6, label=label)
        ax.hlines(y, rows["averted_low"], rows["averted_high"], color="black", linewidth=1.2)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(1, len(scenarios)), [literal(name) for name in scenarios[1:]])
    ax.set_ylim(len(scenarios) - 0.5, 0.5)
    ax.set_xlabel(f"Averted against {literal(scenarios[0])!r}: median and interval")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    ax.locator_params(axis="x", nbins=6)
    if len(kinds) > 1:
        title = literal(", ".join(filter(None, table.index.names[1:])))
        ax.legend(title=title, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def importance(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each input's share of the variance of a result.

    Parameters
    ----------
    table : DataFrame
        From `Ensemble.importance`.

    Examples
    --------
    >>> ensemble = cc.sample(*cc.examples.running_example(), seed=1)
    >>> ax = cc.plot.importance(ensemble.importance(lambda m: m.totals))
    """
    _check(table, ["share"], "Ensemble.importance")
    ax = axes_for(ax, (6.4, 0.9 + 0.4 * len(table)))
    bars = ax.barh(range(len(table)), table["share"], 0.6, color=COLOURS[0])
    ax.bar_label(bars, [f"{share:.0%}" for share in table["share"]], padding=3, fontsize=9)
    ax.set_yticks(range(len(table)), [literal(name) for name in table.index])
    ax.set(xlim=(0, 1.12), ylim=(len(table) - 0.5, -0.5), xlabel="Share of the variance")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:.0%}"))
    return ax


def _check(table: pd.DataFrame, columns: list[str], source: str) -> None:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table.columns):
        raise InputError(f"table has no column {columns[0]!r}: pass what {source} returns")
    if len(table) > _MOST_BARS:
        raise InputError(f"{len(table)} bars could not be told apart: select some rows")
