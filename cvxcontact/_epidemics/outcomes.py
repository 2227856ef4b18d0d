"""From attack rates to counts of infections, deaths and other outcomes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._arrays import divide
from .._errors import InputError
from .._ingest.by_stratum import ByStratum
from .._labels.labels import grouped
from .._matrices.labelled import people_of
from .rates import AnyMatrix, any_matrix
from .risks import Risks, for_every_stratum, risks_by_stratum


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
