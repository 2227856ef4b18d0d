"""From attack rates to counts of outcomes, such as deaths, by their risks per infection."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from .._arrays import Array, as_floats, divide
from .._errors import InputError, held_warnings, listing, located, warn
from .._ingest.arguments import by_group
from .._ingest.by_stratum import ByStratum, by_position, is_by_label, selections
from .._ingest.names import stated_scale
from .._io.read_by_group import read_prevalence
from .._labels.ages import parse_bands
from .._labels.align import Strata
from .._labels.labels import grouped, position_of
from .._matrices.labelled import people_of
from .._repairs import repair
from .threshold import AnyMatrix, any_matrix

Risks: TypeAlias = Mapping[str, ByStratum | PathLike[str]] | pd.DataFrame
"""For each outcome, such as 'deaths', its chance per infection: by stratum, or in a file."""

_COLUMNS = ("population", "infections", "attack_rate", "peak", "peak_time")


def outcomes(
    matrix: AnyMatrix,
    attack_rates: ByStratum,
    risks: Risks | None = None,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Count infections, and what follows from them, such as deaths.

    Parameters
    ----------
    matrix : ContactMatrix or FactoredMatrix
        It gives the strata and their people.
    attack_rates : Series, dict or list
        The share of each stratum that is infected, as `final_size` returns it.
    risks : dict or DataFrame, optional
        The chance of each outcome for one infection, as in
        `{"deaths": {"0-64": 0.001, "65+": 0.05}}`. A risk is a number, a list by stratum, a
        mapping or a table by label, or a file that `read_prevalence` reads. Its age bands need
        not be the matrix's own, but it must leave nobody out. A DataFrame has a column for each.
    by : str or list of str, optional
        The axes to keep, while the others are summed. By default all, and `[]` gives one row.

    Returns
    -------
    DataFrame
        `population`, `infections`, `attack_rate`, and a column of counts for each risk.

    Examples
    --------
    >>> base, _ = cc.examples.running_example()
    >>> risks = {"deaths": {"young": 0.001, "old": 0.05}}
    >>> cc.outcomes(base, [0.5, 0.2], risks)["deaths"].tolist()
    [0.05, 3.0]
    """
    strata, people = people_of(any_matrix(matrix))
    shares = for_every_stratum(attack_rates, strata, people, "attack_rates")
    if shares.max() > 1 + 1e-9:
        raise InputError(
            f"attack_rates has {shares.max():g}, but needs shares from 0 to 1: divide percent by "
            "100, or counts by the population"
        )
    by = strata.index.names if by is None else by
    codes, labels = grouped(strata.index, [by] if isinstance(by, str) else list(by))
    heads, infections = np.bincount(codes, people), np.bincount(codes, people * shares)
    table = {"population": heads, "infections": infections}
    table["attack_rate"] = divide(infections, heads)
    for name, risk in risks_by_stratum(risks, strata, people).items():
        table[name] = np.bincount(codes, people * shares * risk)
    return pd.DataFrame(table, labels)


def risks_by_stratum(
    risks: Risks | None, strata: Strata, people: Array, argument: str = "risks"
) -> dict[str, Array]:
    """Each outcome's risk in each stratum."""
    if risks is None:
        return {}
    is_named = isinstance(risks, Mapping | pd.DataFrame)
    if not is_named or any(_names_people(name, strata) for name in risks):
        raise InputError(f"{argument} must name each outcome, as in {{'deaths': risk_by_age}}")
    arrays = {}
    for name, risk in risks.items():
        if name in _COLUMNS:
            raise InputError(f"{name!r} in {argument} is a column already: choose another name")
        what = f"the risk of {name!r}"
        table = _tidied(risk, strata, what)
        arrays[name] = for_every_stratum(table, strata, people, what)
        # A stratum's mean over several ages could hide the highest number.
        given = as_floats(table, what) if isinstance(table, pd.Series) else arrays[name]
        if _looks_like_percent(given, risk.name if isinstance(risk, pd.Series) else ""):
            warn(
                f"{what} reaches {given.max():g} for each infection, so it may be in percent: if "
                "so, divide it by 100"
            )
    return arrays


def _looks_like_percent(risks: Array, name: object) -> bool:
    """A column keeps a name such as 'IFR (%)' after it is divided, so that alone proves nothing."""
    is_marked = stated_scale(str(name)) is not None
    is_steep = risks[risks > 0].min(initial=1) < risks.max() / 100  # as a risk of death is
    return bool(risks.max() > (0.25 if is_marked else 0.5 if is_steep else 1))


def for_every_stratum(values: ByStratum, strata: Strata, people: Array, argument: str) -> Array:
    """Numbers that have no default. Several for one stratum multiply."""
    if not is_by_label(values):
        return by_position(values, strata.index, argument)
    if _is_nested(values) and (age := strata.age_axis()) is not None:
        # Beside a table by age, the other axes have factors, which cannot stand in for an age.
        by_age = {axis: its for axis, its in values.items() if axis == strata.index.names[age]}
        if 0 < len(by_age) < len(values):
            with held_warnings():
                for_every_stratum(by_age, strata, people, argument)
    product = np.ones(len(people))
    is_named, has_gap = np.zeros((2, len(people)), dtype=bool)
    for parts, numbers in selections(values, strata, people, argument):
        held = parts.sum(axis=1)
        product *= divide(parts @ numbers, held, 1.0)
        is_named |= held > 1e-6
        has_gap |= (held > 1e-6) & (held < 1 - 1e-6)
    for missed, part in (has_gap, "some ages of "), (~is_named, ""):
        if (missed := missed & (people > 0)).any():
            raise InputError(
                f"{argument} has no value for {part}{listing(strata.index[missed])}: give one for "
                "everyone, even if it is 0, and write the last age band as open, such as '80+'"
            )
    return product * is_named


def _names_people(name: object, strata: Strata) -> bool:
    """Whether a key is an axis, a label or an age band, where an outcome should stand."""
    if not isinstance(name, str) or name in strata.index.names:
        return True
    return _is_label(name, strata) or parse_bands([name], lone_numbers=False) is not None


def _is_label(name: object, strata: Strata) -> bool:
    axes = range(strata.index.nlevels)
    return any(position_of(name, strata.index.unique(axis)) is not None for axis in axes)


def _tidied(risk: ByStratum | PathLike[str], strata: Strata, what: str) -> ByStratum:
    """A file, or a table with headers of its own, is read. Any other table loses its totals."""
    if isinstance(risk, pd.DataFrame) and risk.shape[1] == 1 and risk.index.equals(strata.index):
        is_unmarked = stated_scale(str(risk.columns[0])) is None
        risk = risk.iloc[:, 0] if is_unmarked else risk
    if not isinstance(risk, str | PathLike) and not _has_headers(risk, strata):
        return risk if _is_nested(risk) else by_group(risk, "prevalence", what, separate=True)
    with located(f"{what}, read by read_prevalence (call that yourself to pass it options)"):
        table = read_prevalence(cast("str | pd.DataFrame", risk), separate=True)
        if _has_headers(table, strata):
            raise InputError(
                f"it has the columns {listing(table.columns)}: pick one, as with "
                + repair("columns", {"value": table.columns[0]})
            )
    return table


def _has_headers(risk: object, strata: Strata) -> bool:
    """Whether it is a table whose columns are not levels of the matrix."""
    return isinstance(risk, pd.DataFrame) and not all(_is_label(x, strata) for x in risk.columns)


def _is_nested(values: object) -> bool:
    return isinstance(values, Mapping) and any(map(is_by_label, values.values()))
