"""What a matrix has, whether it is held in full or as factors."""

import pandas as pd

from .._arrays import Array
from .._labels.align import Strata
from .record.steps import Record


class LabelledMatrix:
    """Strata, the people in them, and a record."""

    __slots__ = ("_people", "_record", "_strata")
    _people: Array
    _record: Record
    _strata: Strata

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the axes, slowest first."""
        return tuple(self._strata.index.names)

    @property
    def strata(self) -> pd.Index:
        """The labels of the rows, and so of the columns."""
        return self._strata.index.copy()

    @property
    def population(self) -> pd.Series:
        """The people in each stratum."""
        return pd.Series(self._people.copy(), index=self.strata, name="population")


def people_of(matrix: LabelledMatrix) -> tuple[Strata, Array]:
    """The strata and the people of a matrix of either kind."""
    return matrix._strata, matrix._people
