"""Risks per infection, such as of death, for every stratum."""

from __future__ import annotations

from collections.abc import Mapping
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
from .._labels.labels import position_of
from .._repairs import repair

Risks: TypeAlias = Mapping[str, ByStratum | PathLike[str]] | pd.DataFrame
"""For each outcome, such as 'deaths', its chance per infection: by stratum, or in a file."""

_COLUMNS = ("population", "infections", "attack_rate", "peak", "peak_time")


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
    product, covered = np.ones(len(people)), np.zeros(len(people))
    for parts, numbers in selections(values, strata, people, argument):
        held = parts.sum(axis=1)
        product *= divide(parts @ numbers, held, 1.0)
        covered = np.maximum(covered, held)
        if (covered_in_part := (held > 1e-6) & (held < 1 - 1e-6) & (people > 0)).any():
            raise _leaves_out(strata, covered_in_part, argument, "some ages of ")
    if (missed := (covered < 1e-6) & (people > 0)).any():
        raise _leaves_out(strata, missed, argument, "")
    return product * (covered > 0)


def _leaves_out(strata: Strata, missed: Array, argument: str, part: str) -> InputError:
    return InputError(
        f"{argument} has no value for {part}{listing(strata.index[missed])}: give one for "
        "everyone, even if it is 0, and write the last age band as open, such as '80+'"
    )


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
