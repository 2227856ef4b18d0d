"""Who infects whom: a matrix of either kind, with the rates and factors of a disease."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .._arrays import Array, as_number, divide
from .._errors import InputError
from .._ingest.by_stratum import (
    ByStratum,
    by_position,
    factors_by_stratum,
    is_by_label,
    selections,
    shares_by_stratum,
)
from .._labels.align import Strata
from .._matrices.balancing import check_reciprocity
from .._matrices.factored import FactoredMatrix
from .._matrices.labelled import people_of
from .._matrices.matrix import ContactMatrix, checked_matrix, parts_of

AnyMatrix: TypeAlias = ContactMatrix | FactoredMatrix


class Rates(NamedTuple):
    """The force of infection on each row, were a whole column infectious: `rows * C * columns`.

    Empty strata have factors of 0.
    """

    contacts: Array | sparse.linalg.LinearOperator
    rows: Array
    columns: Array
    immune: Array
    people: Array
    strata: Strata
    is_reciprocal: bool

    @classmethod
    def of(
        cls,
        matrix: AnyMatrix,
        transmission: float,
        susceptibility: ByStratum | None,
        infectiousness: ByStratum | None,
        immune: ByStratum | None,
    ) -> Rates:
        """From the arguments of `reproduction_number`. Warns if it is far from reciprocal."""
        contacts, is_reciprocal = contacts_of(any_matrix(matrix))
        strata, people = people_of(matrix)
        rows = factors_by_stratum(susceptibility, strata, people, "susceptibility")
        columns = factors_by_stratum(infectiousness, strata, people, "infectiousness")
        return cls(
            contacts=contacts,
            rows=as_number(transmission, "transmission") * np.where(people > 0, rows, 0),
            columns=np.where(people > 0, columns, 0),
            immune=shares_by_stratum(immune, strata, people, "immune"),
            people=people,
            strata=strata,
            is_reciprocal=is_reciprocal,
        )

    def force(self, infectious: Array) -> Array:
        """The force on each stratum, from each one's infectious share."""
        return self.rows * (self.contacts @ (self.columns * infectious))

    def per_case(self, recovery: float) -> Rates:
        """The next-generation matrix, in shares of the people who are not immune."""
        rows = self.rows / as_number(recovery, "recovery", positive=True)
        return self._replace(rows=rows, columns=self.columns * (1 - self.immune))

    def in_full(self) -> Array:
        """The rates as an array."""
        return self.rows[:, None] * (self.contacts @ np.diag(self.columns))


def any_matrix(matrix: object, argument: str = "matrix") -> AnyMatrix:
    """The argument, if it is a matrix of either kind."""
    return matrix if isinstance(matrix, FactoredMatrix) else checked_matrix(matrix, argument)


def contacts_of(matrix: AnyMatrix) -> tuple[Array | sparse.linalg.LinearOperator, bool]:
    """The mean contacts for an epidemic, and whether they are reciprocal. Warns if far from it."""
    if isinstance(matrix, FactoredMatrix):
        return matrix.to_operator(), True  # a product of symmetric factors
    contacts, people, strata = parts_of(matrix)
    return contacts, check_reciprocity(contacts, people, strata.index)


def seeded_shares(seeds: ByStratum | None, rates: Rates) -> Array:
    """The share of each stratum that is infected at the start. The immune cannot be."""
    people, index = rates.people * (1 - rates.immune), rates.strata.index
    if seeds is None:
        return 1e-4 * divide(people, rates.people)
    if is_by_label(seeds):
        infected = np.zeros(len(people))
        for parts, numbers in selections(seeds, rates.strata, rates.people, "seeds"):
            # A key that holds nobody is spread evenly, so that the error below can name it.
            held = people @ parts
            infected += people * (parts @ divide(numbers, held))
            infected += parts @ divide(np.where(held == 0, numbers, 0), parts.sum(axis=0))
    else:
        infected = by_position(seeds, index, "seeds")
        if np.asarray(seeds).ndim == 0:
            infected = infected * divide(people, people.sum(), 1.0)
    if (over := infected > people * (1 + 1e-12)).any():
        i = int(over.argmax())
        who = " who are not immune" if rates.immune[i] else ""
        raise InputError(
            f"seeds puts {infected[i]:.6g} infected people in {index.tolist()[i]!r}, which has "
            f"only {people[i]:.6g}{who}: seed fewer, in the units of the population"
        )
    return np.minimum(divide(infected, rates.people), 1 - rates.immune)
