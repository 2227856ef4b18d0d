"""Homophily as a factor on the contacts between like people."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import Array, as_number
from ..._errors import InputError
from ..._solvers.entropy import newton
from ..._solvers.system import Sums, System
from ..matrix import ContactMatrix, checked_matrix, observe

MOST_ODDS = 1e12
_MOST_MEASURED = 1e9  # odds beyond this only approach an end of the range


@dataclass(frozen=True, repr=False)
class Odds:
    """Homophily as a preference: other things being equal, like people meet `k` times as often.

    It fixes no count of contacts, so every `k` is feasible at every prevalence.

    Parameters
    ----------
    k : float
        Above 1 people prefer their own level, and below 1 they avoid it.

    Examples
    --------
    >>> base, _ = cc.examples.running_example()
    >>> matrix = cc.stratify(base, cc.Attribute("vaccinated", [0.5, 0.8], cc.Odds(4)))
    >>> round(matrix.homophily("vaccinated"), 6)
    0.569146
    """

    k: float

    def __post_init__(self) -> None:
        k = as_number(self.k, "k of Odds", positive=True)
        if not 1 / MOST_ODDS <= k <= MOST_ODDS:
            raise InputError(
                f"k of Odds is {k:g}, but must lie between {1 / MOST_ODDS:g} and {MOST_ODDS:g}: "
                "for levels that never meet, give a homophily of 1"
            )
        object.__setattr__(self, "k", k)

    @classmethod
    def measure(
        cls, matrix: ContactMatrix, axis: str, given: str | Sequence[str] | None = None
    ) -> Odds:
        """The odds that give a matrix's number of like contacts, under its own activity.

        `given` names the base axes, by default the first.

        Examples
        --------
        >>> cc.Odds.measure(cc.ContactMatrix([[8, 2], [2, 8]], [50, 50], axis="sex"), "sex")
        Odds(4)
        """
        observed = observe(checked_matrix(matrix, "matrix"), axis, given)
        totals = observed.by_level.sum(axis=2)
        if np.count_nonzero(totals, axis=1).max() < 2:
            raise InputError(
                f"no group has contacts at two levels of {axis!r}, so all odds give this matrix: "
                "measure them where the levels share a group"
            )
        by_levels = observed.by_level.sum(axis=0)
        alike = np.eye(len(by_levels), dtype=bool)
        like, unlike = by_levels[alike].sum(), by_levels[~alike].sum()
        # The rarer kind is counted, since it keeps its digits.
        counted, sign = (alike, 1) if like < unlike else (~alike, -1)
        sums = Sums.of("vw", np.where(counted, 0, -1), np.array([min(like, unlike)]))
        fit = newton.project(System(observed.between, totals, (sums,)))
        # A multiplier counts once for a cell and once for its mirror image.
        log_k = 2 * sign * fit.multipliers[-1]
        if fit.contacts is None or min(like, unlike) == 0 or abs(log_k) > np.log(_MOST_MEASURED):
            raise InputError(
                f"the matrix has as many, or as few, like contacts by {axis!r} as it can, so no "
                "finite odds describe it: measure matrix.homophily instead"
            )
        return cls(float(np.exp(log_k)))

    def __repr__(self) -> str:
        return f"Odds({self.k:.10g})"


def odds_table(odds: Odds, levels: int) -> Array:
    """`B`: the factor on the contacts between each pair of levels."""
    return np.where(np.eye(levels, dtype=bool), odds.k, 1.0)
