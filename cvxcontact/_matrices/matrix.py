"""The labelled, immutable contact matrix."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from .. import _display as display
from .._arrays import Array, Rows, as_number, divide, frozen
from .._errors import InputError, noted_warnings
from .._ingest.by_stratum import ByStratum, factors_by_stratum
from .._ingest.contacts import labelled_contacts
from .._ingest.evidence import pooled_reports
from .._ingest.population import Population, fit_population
from .._labels.align import Strata
from .._labels.labels import grouped, stratum_names
from .._labels.regrouping import Bands, regrouping
from . import balancing, operations
from .conversions import as_data_array, as_long_table, headline_of
from .labelled import LabelledMatrix
from .measure import Observed, specific_homophily
from .record import events
from .record.origins import inputs_from
from .record.steps import GIVEN, Record, begun, summed
from .tally import Overall

if TYPE_CHECKING:
    import xarray


class ContactMatrix(LabelledMatrix):
    """Mean daily contacts that a person in the row stratum has with the column stratum.

    Parameters
    ----------
    contacts : list, array or DataFrame
        A square table with participants in rows. A MultiIndex gives several axes.
    population : list, array, dict, Series or DataFrame
        Head counts or shares. Labelled values join by label, and finer age bands are summed.
        So are the columns of a DataFrame, unless the matrix has an axis for them.
    groups : list, optional
        Labels of the groups. By default those of `contacts`, or else of `population`.
    axis : str or list of str
        What the groups are. The names of a MultiIndex take precedence.

    Examples
    --------
    >>> base = cc.ContactMatrix([[9, 12], [4, 15]], [100, 300], groups=["young", "old"])
    >>> base.totals.tolist()
    [21.0, 19.0]
    """

    __slots__ = ("_balancing", "_contacts")
    __array_ufunc__ = None  # so that a NumPy scalar times a matrix is still a matrix
    _balancing: events.Balanced | None
    _contacts: Array

    def __init__(
        self,
        contacts: Rows | pd.DataFrame,
        population: Population,
        groups: Iterable[Hashable] | None = None,
        axis: str | Sequence[str] = "age",
    ) -> None:
        with noted_warnings() as warned:
            values, strata = labelled_contacts(contacts, population, groups, axis)
            people, self._strata = fit_population(population, strata)
            balancing.warn_if_suspicious(values, people)
        self._contacts, self._people = frozen(values), frozen(people)
        inputs = inputs_from(contacts=contacts, population=population)
        recorded = [used for used in inputs if used.record is not GIVEN]
        self._record = begun(events.Given(), recorded, warned)

    @classmethod
    def from_reported(cls, table: Rows | pd.DataFrame, counts: Population) -> ContactMatrix:
        """The base matrix of a table for `reported=`: its levels averaged by their head counts.

        Parameters
        ----------
        table : DataFrame or array
            Mean contacts of each (group, level) with each group.
        counts : DataFrame or array
            People, groups x levels.

        Examples
        --------
        >>> table = [[[8, 10], [10, 14]], [[2, 11], [4.5, 16]]]
        >>> cc.ContactMatrix.from_reported(table, [[50, 50], [60, 240]]).to_numpy()
        array([[ 9., 12.],
               [ 4., 15.]])
        """
        with noted_warnings() as warned:
            contacts, people, axis = pooled_reports(table, counts)
            matrix = cls(contacts, people, axis=axis)
        inputs = inputs_from(reported=table, population=counts)
        matrix._record = begun(events.Pooled(), inputs, warned)
        return matrix

    def __reduce__(self) -> tuple[object, ...]:
        return from_parts, (self._contacts, self._people, self._strata, self._record)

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

    def to_numpy(self) -> Array:
        """A copy of the mean contacts, with participants in rows."""
        return self._contacts.copy()

    def to_frame(self) -> pd.DataFrame:
        """The mean contacts as a labelled table, with participants in rows."""
        return pd.DataFrame(self.to_numpy(), index=self.strata, columns=self.strata)

    def to_long(self) -> pd.DataFrame:
        """A row for each pair of strata. `population` is that of the participant's stratum."""
        return as_long_table(self._contacts, self._people, self._strata.index)

    def to_xarray(self) -> xarray.DataArray:
        """A DataArray over `participant_<axis>` and `contact_<axis>`. Needs the extra `xarray`.

        The participants' `population` is a coordinate. Dropped strata come back as empty ones.
        """
        return as_data_array(self._contacts, self._people, self.strata)

    def balanced(self) -> ContactMatrix:
        """The reciprocal matrix `(N_i C_ij + N_j C_ji) / (2 N_i)`."""
        contacts, people, strata = parts_of(self)
        between = balancing.balanced_contacts(contacts, people)
        with noted_warnings() as warned:
            change = balancing.total_change(contacts, people, between, strata.index)
        event = balancing.as_event(contacts, people, change, strata.index)
        record = self._record.then(event or events.ALREADY_BALANCED, warnings=warned)
        return from_parts(divide(between, people[:, None]), people, strata, record)

    def collapse(self, axis: str) -> ContactMatrix:
        """Remove an axis: sum over the contact's levels, and average over the participant's."""
        shares, strata = operations.collapsing(self._strata, axis)
        return self._mixed(shares, strata, self._record.then(events.Collapsed(axis)))

    def regroup(self, bands: Bands) -> ContactMatrix:
        """Merge groups, weighted by population.

        Parameters
        ----------
        bands : list or dict
            New age bands, as labels or lower bounds, or a mapping of each new group to a list of
            old ones. A band that cuts through an old one splits it, with a warning.

        Examples
        --------
        >>> base, _ = cc.examples.running_example()
        >>> base.regroup({"all": ["young", "old"]}).to_numpy()
        array([[19.5]])
        """
        with noted_warnings() as warned:
            shares, strata = regrouping(self._strata, self._people, bands)
        event = operations.regrouping_event(self._strata.index, strata.index)
        return self._mixed(shares, strata, self._record.then(event, warnings=warned))

    def _mixed(self, shares: Array, strata: Strata, record: Record) -> ContactMatrix:
        people = shares @ self._people
        total = (shares * self._people) @ self._contacts @ shares.T
        return from_parts(divide(total, people[:, None]), people, strata, record)

    def reweight(self, population: Population) -> ContactMatrix:
        """Carry the matrix to another population.

        Contacts with a stratum grow with its share of the population:
        `C'_ij = C_ij (N'_j / sum N') / (N_j / sum N)`. A reciprocal matrix stays reciprocal.
        """
        with noted_warnings() as warned:
            people, strata = fit_population(population, replace(self._strata, profile=None))
        contacts = operations.reweighted(self._contacts, self._people, people, self._strata.index)
        event = events.Reweighted(float(people.sum()))
        record = self._record.then(event, inputs_from(population=population), warned)
        return from_parts(contacts, people, strata, record)

    def scaled(self, factors: ByStratum) -> ContactMatrix:
        """Scale contacts by group, and keep reciprocity: `C'_ij = C_ij sqrt(f_i f_j)`.

        So one factor for all scales every contact by it. Where both ends must turn up for a
        contact to happen, pass the squares. `factors` is a list, or a dict by label or age band.

        Examples
        --------
        >>> cc.examples.running_example()[0].scaled({"old": 0.25}).to_numpy()
        array([[9.  , 6.  ],
               [2.  , 3.75]])
        """
        with noted_warnings() as warned:
            by_stratum = factors_by_stratum(factors, self._strata, self._people, "factors")
        event = events.Scaled(float(by_stratum.min()), float(by_stratum.max()))
        record = self._record.then(event, warnings=warned)
        root = np.sqrt(by_stratum)
        return from_parts(self._contacts * np.outer(root, root), self._people, self._strata, record)

    def drop_empty(self) -> ContactMatrix:
        """The matrix without the strata that have nobody in them."""
        keep = self._people > 0
        strata = replace(self._strata, index=grouped(self._strata.index[keep], self.axes)[1])
        record = self._record.then(events.DroppedEmpty(int((~keep).sum())))
        return from_parts(self._contacts[np.ix_(keep, keep)], self._people[keep], strata, record)

    def homophily(self, axis: str, given: str | Sequence[str] | None = None) -> float:
        """Measure the homophily of an axis, from -1 to 1. NaN if only one level has contacts.

        `given` names the base axes, whose mixing is taken as it is: by default the first.

        Examples
        --------
        >>> round(cc.stratify(*cc.examples.running_example()).homophily("vaccinated"), 6)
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

    def __add__(self, other: ContactMatrix) -> ContactMatrix:
        if not isinstance(other, ContactMatrix):
            return NotImplemented
        order = operations.order_to_add(self.strata, self._people, other.strata, other._people)
        total = self._contacts + other._contacts[np.ix_(order, order)]
        return from_parts(total, self._people, self._strata, summed(self._record, other._record))

    def __radd__(self, other: int) -> ContactMatrix:
        return self if isinstance(other, Real) and other == 0 else NotImplemented  # for sum()

    def __mul__(self, factor: float) -> ContactMatrix:
        if isinstance(factor, list | tuple | dict | np.ndarray | pd.Series):
            raise InputError("scaling only rows or columns would break reciprocity: use scaled")
        if not isinstance(factor, Real):
            return NotImplemented
        factor = as_number(factor, "the factor")
        record = self._record.then(events.Scaled(factor, factor))
        return from_parts(self._contacts * factor, self._people, self._strata, record)

    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ContactMatrix):
            return NotImplemented
        return (
            self.axes == other.axes
            and stratum_names(self.strata) == stratum_names(other.strata)
            and np.array_equal(self._contacts, other._contacts)
            and np.array_equal(self._people, other._people)
        )

    def __hash__(self) -> int:
        return hash((self.axes, self._contacts.shape))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self._contacts, dtype=dtype)

    def _title(self) -> str:
        source = f"From {self.source}\n" if self.source else ""
        headline = headline_of(self._people, self.axes, self.imbalance)
        return f"{headline}\n{source}Mean daily contacts of a person in the row with the column"

    def __repr__(self) -> str:
        return display.as_text(self._title(), self.to_frame())

    def _repr_html_(self) -> str:
        return display.as_html(self._title(), self.to_frame())


def checked_matrix(matrix: object, argument: str) -> ContactMatrix:
    """The argument, if it is a `ContactMatrix`."""
    if not isinstance(matrix, ContactMatrix):
        raise operations.not_a_matrix(matrix, argument)
    return matrix


class Parts(NamedTuple):
    """What a matrix is made of, for the rest of the package. The arrays are read-only."""

    contacts: Array
    people: Array
    strata: Strata


def parts_of(matrix: ContactMatrix) -> Parts:
    """A matrix's own arrays, without the copies that its public methods make."""
    return Parts(matrix._contacts, matrix._people, matrix._strata)


def from_parts(
    contacts: Array, people: Array, strata: Strata, record: Record = GIVEN
) -> ContactMatrix:
    """Wrap arrays that the package has made or checked itself."""
    matrix = object.__new__(ContactMatrix)
    matrix._contacts, matrix._people = frozen(contacts), frozen(people)
    matrix._strata, matrix._record = strata, record
    return matrix


def record_of(matrix: ContactMatrix) -> Record:
    """The steps that made a matrix."""
    return matrix._record


def observe(matrix: ContactMatrix, axis: str, given: str | Sequence[str] | None) -> Observed:
    """A matrix summed to its base groups and the levels of one axis, for measuring."""
    return Observed.of(matrix._contacts, matrix._people, matrix._strata.index, axis, given)
