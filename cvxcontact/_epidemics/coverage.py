"""The coverage at which a vaccine stops an epidemic, when the vaccinated keep to themselves."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
import scipy

from .._arrays import plain_scalar
from .._errors import InfeasibleError, InputError, each_warning_once, held_warnings, warn
from .._ingest.by_stratum import ByStratum, shares_by_stratum
from .._labels.align import Strata
from .._matrices.attribute import Attribute
from .._matrices.matrix import ContactMatrix, checked_matrix
from .._model.stratify import stratify
from .._progress import working
from .threshold import Rates, reproduction_number, transmission_for

Eligible: TypeAlias = Hashable | Iterable[Hashable] | ByStratum
"""A label of a group or an age band, several of them, or the eligible share of each stratum."""

# With everyone vaccinated homophily has no meaning, and R can jump. The search stops just short.
_COVERAGES = [*np.arange(40) / 40, 0.99, 0.999, 1 - 1e-6]


def critical_coverage(
    base: ContactMatrix,
    r0: float,
    homophily: float = 0.0,
    *,
    efficacy: ByStratum = 1.0,
    eligible: Eligible | None = None,
    susceptibility: ByStratum | None = None,
    infectiousness: ByStratum | None = None,
    immune: ByStratum | None = None,
) -> float:
    """The least share of the eligible who must be vaccinated to bring R down to 1.

    Parameters
    ----------
    base : ContactMatrix
    r0 : float
        The reproduction number with no vaccine and no immunity.
    homophily : float
        Of vaccination. At a coverage that cannot have so much, the nearest feasible value is
        used, with a warning.
    efficacy : float, dict or Series
        Against infection. R is the same whether the vaccine is leaky or all-or-nothing.
    eligible : label, list or dict, optional
        Groups or age bands, such as '12+', or the eligible share of each. By default everyone.
    susceptibility, infectiousness, immune
        By group, as for `reproduction_number`. Vaccination ignores who is immune.

    Raises
    ------
    InfeasibleError
        If no coverage is enough.

    Examples
    --------
    >>> one_group = cc.ContactMatrix([[10]], [1000])
    >>> round(cc.critical_coverage(one_group, r0=2, homophily=0.2), 6)
    0.625
    """
    with each_warning_once(), working("Finding the coverage"):
        balanced = checked_matrix(base, "base").balanced()
        name = "vaccinated_" if "vaccinated" in base.axes else "vaccinated"
        if not isinstance(checked := Attribute(name, 0.5, homophily).homophily, float):
            raise InputError("homophily must be one number from -1 to 1")
        rates = Rates.of(balanced, 1, susceptibility, infectiousness, immune)
        given = _as_shares(eligible, rates.strata)
        shares = shares_by_stratum(given, rates.strata, rates.people, "eligible")
        if not shares @ rates.people:
            raise InputError("eligible holds nobody: name some groups or ages")
        failing = 1 - shares_by_stratum(efficacy, rates.strata, rates.people, "efficacy")
        at_risk = np.column_stack([1 - rates.immune, (1 - rates.immune) * failing]).ravel()
        weights = rates.rows * rates.columns  # R depends on the factors only by their product
        transmission = transmission_for(balanced, r0, 1, susceptibility=weights)

        def split_at(coverage: float) -> tuple[ContactMatrix, float]:
            """The matrix by vaccination, and the feasible homophily nearest to the given one."""
            prevalence = coverage * shares
            try:
                attribute = Attribute(name, prevalence, checked if prevalence.any() else None)
                return stratify(balanced, attribute), checked
            except InfeasibleError as error:
                nearest = error.nearest[name] * (1 - 1e-7)
            return stratify(balanced, Attribute(name, prevalence, nearest)), nearest

        def number_at(coverage: float) -> float:
            with held_warnings():  # such as that homophily has no effect where nobody is left out
                matrix, _ = split_at(coverage)
            factors = np.repeat(weights, 2) * at_risk
            return reproduction_number(matrix, transmission, 1, susceptibility=factors)

        if number_at(0) <= 1:
            return 0.0
        numbers = np.array([number_at(coverage) for coverage in _COVERAGES])
        if numbers.min() > 1:
            raise InfeasibleError(
                f"no coverage is enough: R falls no lower than {numbers.min():.3g}, however nearly "
                "all of the eligible are vaccinated. It takes a higher efficacy, more people "
                "eligible, or less homophily"
            )
        first_enough = int((numbers <= 1).argmax())
        around = _COVERAGES[first_enough - 1 : first_enough + 1]
        critical = scipy.optimize.brentq(lambda x: number_at(x) - 1, *around, xtol=1e-10)
        _, used = split_at(critical)
        if used != homophily:
            warn(
                f"homophily {homophily} is out of reach at a coverage of {critical:.1%}, so the "
                f"nearest that is feasible was used, {used:.3g}"
            )
        above_again = first_enough + np.flatnonzero(numbers[first_enough:] > 1 + 1e-9)
        if above_again.size:
            warn(
                f"R is above 1 again at a coverage of {_COVERAGES[above_again[0]]:.1%}, since this "
                "homophily then packs the unvaccinated more tightly"
            )
    return float(critical)


def _as_shares(eligible: Eligible | None, strata: Strata) -> ByStratum:
    """From labels of groups, or from shares. A number from 0 to 1 for each stratum is a share."""
    given = plain_scalar(1.0 if eligible is None else eligible)
    if isinstance(given, Mapping | pd.Series | pd.DataFrame | float):
        return given
    is_one_stratum = isinstance(given, tuple) and 1 < len(given) == strata.index.nlevels
    if is_one_stratum or isinstance(given, str) or not isinstance(given, Iterable):
        return {given: 1.0}
    items = [plain_scalar(item) for item in given]
    are_shares = all(isinstance(item, int | float) and 0 <= item <= 1 for item in items)
    if are_shares and len(items) == len(strata.index):
        if items in ([0, 1], [1, 0]) and type(items[0]) is int and strata.numbered:
            warn(f"eligible={items} was read as shares, not labels: write 0.0 and 1.0 to say so")
        return np.array(items, dtype=float)
    are_labels = all(isinstance(item, Hashable) for item in items)
    if not are_labels or (are_shares and len(set(items)) < len(items)):
        raise InputError(
            f"eligible has {len(items)} entries, but the matrix has {len(strata.index)} strata: "
            "give a share for each, or the labels of those who are eligible"
        )
    return dict.fromkeys(items, 1.0)
