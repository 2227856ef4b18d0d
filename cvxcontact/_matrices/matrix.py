"""The labelled, immutable contact matrix."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array, Rows, as_number, divide, frozen
from .._errors import InputError, listing, noted_warnings, unknown
from .._ingest.arguments import Population, fit_population
from .._ingest.by_stratum import ByStratum, factors_by_stratum
from .._ingest.contacts import pooled_reports, require_valid_contacts, square_table
from .._labels.align import Bands, Strata, regrouping
from .._labels.labels import Selection, axis_codes, grouped, stratum_names
from . import balancing
from .labelled import FullMatrix, LabelledMatrix, order_between
from .record import events
from .record.origins import inputs_from
from .record.steps import GIVEN, Input, Record, begun, summed
from .selection import by_mask, chosen_strata, described


class ContactMatrix(FullMatrix):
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
    >>> contacts = [[9, 12], [4, 15]]
    >>> base = cc.ContactMatrix(contacts, [100, 300], groups=["young", "old"])
    >>> base.totals.tolist()
    [21.0, 19.0]
    """

    __slots__ = ("_balancing",)
    __array_ufunc__ = None  # so that a NumPy scalar times a matrix is still a matrix
    __pandas_priority__ = 5000  # and so is a DataFrame times a matrix
    _balancing: events.Balanced | None

    def __init__(
        self,
        contacts: Rows | pd.DataFrame,
        population: Population,
        groups: Iterable[Hashable] | None = None,
        axis: str | Sequence[str] = "age",
    ) -> None:
        with noted_warnings() as warned:
            values, strata = square_table(contacts, population, groups, axis)
            require_valid_contacts(values, strata.index)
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

    def balanced(self) -> ContactMatrix:
        """The reciprocal matrix `(N_i C_ij + N_j C_ji) / (2 N_i)`."""
        contacts, people, strata = parts_of(self)
        between = balancing.balanced_contacts(contacts, people)
        with noted_warnings() as warned:
            change = balancing.total_change(contacts, people, between, strata.index)
        event = balancing_of(self, change)
        record = self._record.then(event or events.ALREADY_BALANCED, warnings=warned)
        return from_parts(divide(between, people[:, None]), people, strata, record)

    def collapse(self, axis: str) -> ContactMatrix:
        """Remove an axis: sum over the contact's levels, and average over the participant's."""
        axis_codes(self._strata.index, axis)
        if not (rest := [name for name in self.axes if name != axis]):
            raise InputError(f"{axis!r} is the only axis: use regroup to merge its groups")
        codes, index = grouped(self._strata.index, rest)
        numbered = self._strata.numbered and axis != self.axes[0]
        strata = replace(self._strata, index=index, numbered=numbered)
        if strata.age_axis() is None:
            strata = replace(strata, profile=None)
        shares = np.eye(len(index))[:, codes]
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
        axes = [
            (self._strata.index.unique(k), strata.index.unique(k)) for k in range(len(self.axes))
        ]
        old, new = next(((old, new) for old, new in axes if not old.equals(new)), axes[0])
        event = events.Regrouped(len(old), len(new), tuple(map(str, new[: events.MOST_LABELS])))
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
        if (unseen := (people > 0) & (self._people == 0)).any():
            raise InputError(
                f"population has people in {listing(self.strata[unseen])}, where the matrix has "
                "nobody and so no contacts to carry over: regroup first"
            )
        growth = divide(people / people.sum(), self._people / self._people.sum())
        contacts = np.where(people[:, None] > 0, self._contacts * growth, 0.0)
        event = events.Reweighted(float(people.sum()))
        record = self._record.then(event, inputs_from(population=population), warned)
        return from_parts(contacts, people, strata, record)

    def scaled(self, factors: ByStratum, combine: str = "geometric") -> ContactMatrix:
        """Scale contacts by a factor for each stratum, and keep reciprocity.

        Parameters
        ----------
        factors : number, list or dict
            A dict is by label or by age band, with 1 where none is given.
        combine : {'geometric', 'product', 'minimum'}
            A contact has a factor at each end, and is multiplied by `sqrt(f_i f_j)`, by `f_i f_j`
            (both must turn up) or by the lesser (the more careful one decides).

        Examples
        --------
        >>> cc.examples.running_example()[0].scaled({"old": 0.25}).to_numpy()
        array([[9.  , 6.  ],
               [2.  , 3.75]])
        """
        if combine not in (known := ("geometric", "product", "minimum")):
            raise unknown("combine", combine, known)
        with noted_warnings() as warned:
            given = factors_by_stratum(factors, self._strata, self._people, "factors")
        ends = np.sqrt(given) if combine == "geometric" else given
        cells = np.minimum.outer(ends, ends) if combine == "minimum" else np.outer(ends, ends)
        event = events.Scaled(float(given.min()), float(given.max()), combine)
        return self._times(cells, event, warned)

    def scaled_between(self, who: Selection, whom: Selection, factor: float) -> ContactMatrix:
        """Multiply the contacts between two sets of people by a factor, once, in both directions.

        `who` and `whom` each map axes to a label, an age band or a list of them. `{}` is everyone.

        Examples
        --------
        >>> base, _ = cc.examples.running_example()
        >>> base.scaled_between({"age": "old"}, {}, 0.5).to_numpy()
        array([[9. , 6. ],
               [2. , 7.5]])
        """
        factor, strata = as_number(factor, "factor"), self._strata
        one_way = np.outer(chosen_strata(strata, who, "who"), chosen_strata(strata, whom, "whom"))
        event = events.ScaledBetween(described(who), described(whom), factor)
        return self._times(np.where(one_way | one_way.T, factor, 1.0), event)

    def _times(
        self, factors: Array | float, event: events.Event, warned: Sequence[str] = ()
    ) -> ContactMatrix:
        record = self._record.then(event, warnings=warned)
        return from_parts(self._contacts * factors, self._people, self._strata, record)

    def drop_empty(self) -> ContactMatrix:
        """The matrix without the strata that have nobody in them."""
        keep = self._people > 0
        strata = replace(self._strata, index=grouped(self._strata.index[keep], self.axes)[1])
        record = self._record.then(events.DroppedEmpty(int((~keep).sum())))
        return from_parts(self._contacts[np.ix_(keep, keep)], self._people[keep], strata, record)

    def __add__(self, other: ContactMatrix) -> ContactMatrix:
        if not isinstance(other, ContactMatrix):
            return NotImplemented
        total = self._contacts + in_order_of(self, other, "the matrices to add")._contacts
        return from_parts(total, self._people, self._strata, summed(self._record, other._record))

    def __radd__(self, other: int) -> ContactMatrix:
        return self if isinstance(other, Real) and other == 0 else NotImplemented  # for sum()

    def __sub__(self, other: ContactMatrix) -> ContactMatrix:
        if not isinstance(other, ContactMatrix):
            return NotImplemented
        whole, part = self._contacts, in_order_of(self, other, "the matrices to subtract")._contacts
        is_rounding = np.isclose(whole, part, rtol=1e-12, atol=1e-14)
        left = np.where(is_rounding, 0.0, whole - part)
        if (negative := left < -1e-9 * part).any():
            (i, j), labels = np.argwhere(negative)[0], self.strata.tolist()
            raise InputError(
                f"the difference turns negative: {labels[i]!r} has {whole[i, j]:.4g} contacts with "
                f"{labels[j]!r}, and {part[i, j]:.4g} were to be taken away. Subtract only a part "
                "of the matrix, and balance both or neither"
            )
        record = self._record.then(events.Subtracted(), [Input("subtracted", other._record)])
        return from_parts(left.clip(min=0), self._people, self._strata, record)

    def __mul__(self, factor: float | Rows | pd.DataFrame) -> ContactMatrix:
        if isinstance(factor, list | tuple | dict | np.ndarray | pd.Series | pd.DataFrame):
            return self._times(*by_mask(self._strata.index, factor))
        if not isinstance(factor, Real):
            return NotImplemented
        number = as_number(factor, "the factor")
        return self._times(number, events.Scaled(number, number))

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


def checked_matrix(matrix: object, argument: str) -> ContactMatrix:
    """The argument, if it is a `ContactMatrix`."""
    if isinstance(matrix, ContactMatrix):
        return matrix
    given = type(matrix).__name__
    advice = "make one with ContactMatrix(contacts, population) or read_matrix(path, population)"
    if isinstance(matrix, dict) and any(isinstance(x, LabelledMatrix) for x in matrix.values()):
        given, advice = "several", "pick one, or add up settings with Settings.total()"
    elif hasattr(matrix, "to_matrix"):
        advice = "convert it with to_matrix or collapse"
    raise InputError(f"{argument} must be a ContactMatrix, not {given}: {advice}")


def in_order_of(model: LabelledMatrix, matrix: ContactMatrix, both: str) -> ContactMatrix:
    """A matrix that must have another's strata and people, with its strata in the same order."""
    if (order := order_between(model, matrix, both)) is None:
        return matrix
    contacts = matrix._contacts[np.ix_(order, order)]
    return from_parts(contacts, model._people, model._strata, matrix._record)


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


def balancing_of(matrix: ContactMatrix, change: Array) -> events.Balanced | None:
    """What balancing does, if anything, given its `total_change`. It is worked out once."""
    if not hasattr(matrix, "_balancing"):
        skew, most = matrix.imbalance, int(abs(change - 1).argmax())
        (label,) = stratum_names([matrix._strata.index[most]], ", ")
        event = events.Balanced(skew, label, float(change[most]))
        matrix._balancing = None if skew < 1e-9 else event
    return matrix._balancing


def record_of(matrix: ContactMatrix) -> Record:
    """The steps that made a matrix."""
    return matrix._record
