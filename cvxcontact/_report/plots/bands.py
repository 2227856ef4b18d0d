"""An ensemble's intervals as bands, and the tables of its methods as bars."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from ..._errors import InputError
from ..._labels.labels import stratum_names
from ..._uncertainty.ensemble import Ensemble, Quantity, daily_contacts, in_all, quantiles
from .canvas import COLOURS, axes_for, has_nobody, literal, names

SIZE = (6.4, 3.8)
MOST_BANDS = 12
_MOST_TICKS = 20
_MOST_BARS = 60


def intervals(
    ensemble: Ensemble, f: Quantity = None, *, level: float = 0.9, ax: Axes | None = None
) -> Axes:
    """The median of `f(matrix)` with a band for its interval. By default of daily contacts.

    A Series is drawn along its first axis, with a band for each of its other labels. A DataFrame,
    such as `Epidemic.share_infected` gives, has a band for each column. Strata that have nobody
    are left as gaps.

    Examples
    --------
    >>> ensemble = cc.sample(*cc.examples.united_states(), draws=20)
    >>> ax = cc.plot.intervals(ensemble, lambda m: cc.final_size(m, 0.02, 0.1))
    """
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"ensemble must come from sample, not be a {type(ensemble).__name__}")
    ends = quantiles(ensemble, f or daily_contacts, level)
    if not isinstance(ends[0], pd.Series | pd.DataFrame):
        raise InputError("f must return a Series or a DataFrame: for one number use interval")
    population = in_all(ensemble.mean()).population
    median, low, high = (_by_column(end, population) for end in ends)
    has_values = median.notna().any().to_numpy()
    median, low, high = (end.loc[:, has_values] for end in (median, low, high))
    if median.shape[1] > MOST_BANDS:
        raise InputError(
            f"{median.shape[1]} bands could not be told apart: have f collapse or select some"
        )
    ax = axes_for(ax, SIZE)
    numeric = pd.api.types.is_float_dtype(median.index)
    x = median.index.to_numpy() if numeric else np.arange(len(median))
    palette = COLOURS if median.shape[1] <= len(COLOURS) else colormaps["Paired"](range(12))
    for k, name in enumerate(_names(median.columns)):
        middle, *band = (end.iloc[:, k].to_numpy() for end in (median, low, high))
        ax.fill_between(x, *band, color=palette[k], alpha=0.2, linewidth=0)
        ax.plot(x, middle, color=palette[k], marker="" if numeric else ".", label=name)
        present = np.pad(~np.isnan(middle), 1)
        alone = present[1:-1] & ~present[:-2] & ~present[2:]
        if alone.any():  # a band needs two points, so these get a bar
            bottom, top = (end[alone] for end in band)
            ax.vlines(x[alone], bottom, top, color=palette[k], alpha=0.2, linewidth=8)
    if not numeric:
        every = math.ceil(len(x) / _MOST_TICKS)
        texts = stratum_names(median.index[::every], ", ")
        rotation = 90 if len(x) > 8 else 0
        ax.set_xticks(x[::every], list(map(literal, texts)), rotation=rotation, fontsize=8)
    if len(has_values) > 1:
        ax.legend(fontsize=8, frameon=False)
    what = ends[0].name if isinstance(ends[0], pd.Series) else None
    across = ", ".join(filter(None, median.index.names))
    ax.set(xlabel=literal(across).capitalize(), ylabel=literal(what or "").capitalize())
    ax.set_title(f"Median and {100 * level:g}% interval of {len(ensemble):,} draws", fontsize=10)
    return ax


def _by_column(values: pd.Series | pd.DataFrame, population: pd.Series) -> pd.DataFrame:
    """A column for each band, with NaN for the strata that have nobody, whose rates are 0."""
    values, index = values.astype(float), values.index
    values.iloc[has_nobody(index, population)] = np.nan
    if isinstance(values, pd.DataFrame):
        values.iloc[:, has_nobody(values.columns, population)] = np.nan
    elif index.nlevels > 1:
        table = values.unstack(list(range(1, index.nlevels)))
        return table.reindex(index=index.unique(0), columns=index.droplevel(0).unique())
    return pd.DataFrame(values)


def _names(index: pd.Index) -> list[str]:
    return names(index.set_names([name or f"axis {k}" for k, name in enumerate(index.names)]))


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
    labels = _names(table.index.droplevel(0)) if table.index.nlevels > 1 else [""] * len(table)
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
