"""What can be read off a matrix: its strata and people, its measures, and its tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from .. import _display as display
from .._arrays import Array
from .._errors import InputError, require
from .._labels.align import Strata
from .._labels.labels import axis_codes, order_of
from . import balancing
from .record.steps import Record
from .tally import Observed, Overall, specific_homophily

if TYPE_CHECKING:
    import xarray


class LabelledMatrix:
    """What a matrix has, whether it is held in full or as factors."""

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


class FullMatrix(LabelledMatrix):
    """The part of `ContactMatrix` that measures its numbers, shows them and hands them on."""

    __slots__ = ("_contacts",)
    _contacts: Array

    @property
    def totals(self) -> pd.Series:
        """The daily contacts of one person in each stratum."""
        return pd.Series(self._contacts.sum(axis=1), index=self.strata, name="contacts")

    @property
    def source(self) -> str | None:
        """The built-in studies, with their editions, that its contacts rest on."""
        return self._record.source

    @property
    def imbalance(self) -> float:
        """The share of contacts that break reciprocity, from 0 to 1."""
        return balancing.imbalance(self._contacts, self._people)

    def homophily(self, axis: str, given: str | Sequence[str] | None = None) -> float:
        """Measure the homophily of an axis, from -1 to 1. NaN if only one level has contacts.

        `given` names the base axes, whose mixing is taken as it is: by default the first.

        Examples
        --------
        >>> matrix = cc.stratify(*cc.examples.running_example())
        >>> round(matrix.homophily("vaccinated"), 6)
        0.5
        """
        observed = observe(self, axis, given)
        return float(observed.homophily(Overall.of(len(observed.levels)))[0])

    def specific_homophily(self, axis: str) -> pd.DataFrame:
        """The homophily of each stratum (rows) within each class of its contacts (columns).

        With two levels a column is a combination of the other axes, as in the paper. With more,
        it is a stratum, and holds NaN at the participant's own level. So do undefined cells.
        """
        return specific_homophily(self._contacts, self._people, self._strata.index, axis)

    def activity(self, axis: str, given: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Measure activity by group and level: contacts per person over the group's mean."""
        return observe(self, axis, given).activity()

    def activity_by_level(self, axis: str, given: str | Sequence[str] | None = None) -> pd.Series:
        """Measure the one activity per level that reproduces each level's number of contacts."""
        return observe(self, axis, given).activity_by_level()

    def to_numpy(self) -> Array:
        """A copy of the mean contacts, with participants in rows."""
        return self._contacts.copy()

    def to_frame(self) -> pd.DataFrame:
        """The mean contacts as a labelled table, with participants in rows."""
        return pd.DataFrame(self.to_numpy(), index=self.strata, columns=self.strata)

    def to_long(self) -> pd.DataFrame:
        """A row for each pair of strata. `population` is that of the participant's stratum."""
        means, heads, index = self._contacts, self._people, self._strata.index
        rows, columns = np.indices(means.shape).reshape(2, -1)
        table = {
            f"{side}_{axis}": index.get_level_values(axis)[positions]
            for side, positions in (("participant", rows), ("contact", columns))
            for axis in index.names
        }
        numbers = {"contacts": means.flatten(), "population": heads[rows]}
        return pd.DataFrame(table | numbers)

    def to_xarray(self) -> xarray.DataArray:
        """A DataArray over `participant_<axis>` and `contact_<axis>`. Needs the extra `xarray`.

        The participants' `population` is a coordinate. Dropped strata come back as empty ones.
        """
        means, heads, index = self._contacts, self._people, self._strata.index
        xarray = require("xarray", "xarray")
        codes, levels = zip(*(axis_codes(index, axis) for axis in index.names), strict=True)
        shape = tuple(map(len, levels))
        flat = np.ravel_multi_index(codes, shape)
        people = np.zeros(np.prod(shape))
        contacts = np.zeros((people.size, people.size))
        people[flat], contacts[np.ix_(flat, flat)] = heads, means
        dims = [f"{side}_{axis}" for side in ("participant", "contact") for axis in index.names]
        coords: dict[str, object] = dict(zip(dims, map(list, levels * 2), strict=True))
        coords["population"] = (dims[: len(shape)], people.reshape(shape))
        return xarray.DataArray(contacts.reshape(shape * 2), coords, dims, name="contacts")

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self._contacts, dtype=dtype)

    def _title(self) -> str:
        total, imbalance = self._people.sum(), self.imbalance
        size = f"{total:,.0f}" if total >= 100 else f"{total:.2f}"
        balance = "reciprocal" if imbalance < 1e-9 else f"imbalance {imbalance:.2%}"
        source = f"From {self.source}\n" if self.source else ""
        return (
            f"ContactMatrix: {len(self._people)} strata ({' x '.join(self.axes)}), population "
            f"{size}, {balance}\n{source}Mean daily contacts of a person in the row with the column"
        )

    def __repr__(self) -> str:
        return display.as_text(self._title(), self.to_frame())

    def _repr_html_(self) -> str:
        return display.as_html(self._title(), self.to_frame())


def observe(matrix: FullMatrix, axis: str, given: str | Sequence[str] | None) -> Observed:
    """A matrix summed to its base groups and the levels of one axis, for measuring."""
    return Observed(matrix._contacts, matrix._people, matrix._strata.index, axis, given)


def order_between(first: LabelledMatrix, second: LabelledMatrix, both: str) -> Array | None:
    """The places of the first matrix's strata in the second, or None if they are the same.

    The two must have the same strata and people. `both` names them in an error.
    """
    (strata, people), (other, other_people) = people_of(first), people_of(second)
    order = None
    if first.axes != second.axes:
        raise InputError(
            f"{both} have different axes, {first.axes} and {second.axes}: stratify both by the "
            "same attributes, in the same order"
        )
    if other.index.tolist() != strata.index.tolist():  # far faster than a MultiIndex's `equals`
        try:
            order = order_of(other.index, strata.index, "the second", "stratum")
        except InputError as error:
            raise InputError(
                f"{both} have different strata, so regroup them alike ({error})"
            ) from None
        other_people = other_people[order]
    if other_people is not people and not np.allclose(other_people, people, rtol=1e-9, atol=0):
        raise InputError(f"{both} have different populations: reweight one first")
    return order


def people_of(matrix: LabelledMatrix) -> tuple[Strata, Array]:
    """The strata and the people of a matrix of either kind."""
    return matrix._strata, matrix._people
