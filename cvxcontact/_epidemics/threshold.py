"""Who infects whom, and what that says of an epidemic without simulating it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from .._arrays import Array, as_number, divide
from .._errors import InputError, SolveError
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
from .._progress import tick, working

_MOST_IN_FULL = 600  # strata: past this, iterating on products is faster than factorising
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
        transmission: float = 1,
        susceptibility: ByStratum | None = None,
        infectiousness: ByStratum | None = None,
        immune: ByStratum | None = None,
    ) -> Rates:
        """From the arguments of `reproduction_number`. Warns if it is far from reciprocal."""
        strata, people = people_of(any_matrix(matrix))
        if isinstance(matrix, FactoredMatrix):
            contacts, is_reciprocal = matrix.to_operator(), True  # a product of symmetric factors
        else:
            contacts = parts_of(matrix).contacts
            is_reciprocal = check_reciprocity(contacts, people, strata.index)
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


def reproduction_number(
    matrix: AnyMatrix,
    transmission: float,
    recovery: float,
    *,
    susceptibility: ByStratum | None = None,
    infectiousness: ByStratum | None = None,
    immune: ByStratum | None = None,
) -> float:
    """The largest eigenvalue of the next-generation matrix.

    Parameters
    ----------
    matrix : ContactMatrix or FactoredMatrix
    transmission : float
        The chance of infection per contact with an infectious person.
    recovery : float
        The rate of recovery, per day.
    susceptibility, infectiousness : dict, Series or list, optional
        Factors by stratum, 1 where none is given, as in `{"vaccinated": {True: 0.3}}`. Age bands
        need not be the matrix's own.
    immune : dict, Series or list, optional
        The share of each stratum that cannot be infected, given in the same way: prior immunity,
        or the efficacy of an all-or-nothing vaccine.

    Examples
    --------
    >>> one_group = cc.ContactMatrix([[10]], [1000])
    >>> round(cc.reproduction_number(one_group, 0.05, 0.2), 6)
    2.5
    """
    rates = Rates.of(matrix, transmission, susceptibility, infectiousness, immune)
    return _largest_eigenvalue(rates.per_case(recovery))


def transmission_for(
    matrix: AnyMatrix,
    r0: float,
    recovery: float,
    *,
    susceptibility: ByStratum | None = None,
    infectiousness: ByStratum | None = None,
) -> float:
    """The `transmission` at which the reproduction number is `r0`.

    Give only the factors that belong to R0, such as those of age, and not a vaccine's.

    Examples
    --------
    >>> round(cc.transmission_for(cc.ContactMatrix([[10]], [1000]), 2.5, 0.2), 6)
    0.05
    """
    r0 = as_number(r0, "r0", positive=True)
    at_one = reproduction_number(
        matrix, 1, recovery, susceptibility=susceptibility, infectiousness=infectiousness
    )
    if at_one == 0:
        raise InputError("no transmission gives that r0: the matrix, or its factors, are all 0")
    return r0 / at_one


def final_size(
    matrix: AnyMatrix,
    transmission: float,
    recovery: float,
    *,
    susceptibility: ByStratum | None = None,
    infectiousness: ByStratum | None = None,
    immune: ByStratum | None = None,
    seeds: ByStratum | None = None,
) -> pd.Series:
    """The share of each stratum that an epidemic infects in the end, whatever its latent period.

    Parameters
    ----------
    matrix, transmission, recovery, susceptibility, infectiousness, immune
        As for `reproduction_number`. Empty strata get 0, and the immune do not count as infected.
    seeds : number, dict, Series or list, optional
        The people infected at the start, as for `simulate`, whose end this then is. By default
        the limit of a tiny seed in every stratum, so that nobody is infected if R is at most 1.

    Examples
    --------
    >>> one_group = cc.ContactMatrix([[10]], [1000])
    >>> cc.final_size(one_group, 0.04, 0.2).round(4).tolist()
    [0.7968]
    """
    rates = Rates.of(matrix, transmission, susceptibility, infectiousness, immune)
    rates = rates.per_case(recovery)
    seeded = np.zeros(len(rates.people))
    if seeds is not None:
        seeded = divide(seeded_shares(seeds, rates), 1 - rates.immune)
        rates = rates._replace(rows=rates.rows * _reached(rates, seeded > 0))

    def infected(force: Array) -> tuple[Array, Array]:
        return seeded - (1 - seeded) * np.expm1(-force), (1 - seeded) * np.exp(-force)

    shares = seeded
    if seeds is not None or _largest_eigenvalue(rates) > 1:
        shares = np.maximum(_largest_fixed_point(rates, infected), seeded)
    return pd.Series(shares * (1 - rates.immune), index=matrix.strata, name="final size")


def outbreak_probability(
    matrix: AnyMatrix,
    transmission: float,
    recovery: float,
    *,
    susceptibility: ByStratum | None = None,
    infectiousness: ByStratum | None = None,
    immune: ByStratum | None = None,
) -> pd.Series:
    """The chance that one case starts a large outbreak, by the stratum of that case.

    The arguments are those of `reproduction_number`. The infectious period is exponential, so for
    one group the chance is `1 - 1 / R`. Empty strata get 0.

    Examples
    --------
    >>> one_group = cc.ContactMatrix([[10]], [1000])
    >>> cc.outbreak_probability(one_group, 0.05, 0.2).round(4).tolist()
    [0.6]
    """
    rates = Rates.of(matrix, transmission, susceptibility, infectiousness, immune)
    per_case = rates.per_case(recovery)
    # A case's offspring are counted in people, and from the side of the one who infects.
    offspring = rates._replace(
        contacts=rates.contacts.T,
        rows=divide(rates.columns, rates.people),
        columns=per_case.rows * rates.people * (1 - rates.immune),
    )

    def sparks_one(lasting_chains: Array) -> tuple[Array, Array]:
        return lasting_chains / (1 + lasting_chains), 1 / (1 + lasting_chains) ** 2

    chances = np.zeros(len(rates.people))
    if _largest_eigenvalue(per_case) > 1:
        chances = _largest_fixed_point(offspring, sparks_one)
    return pd.Series(chances, index=matrix.strata, name="outbreak probability")


def _reached(rates: Rates, seeded: Array) -> Array:
    """The strata to which some chain of infections leads from the seeded ones."""
    reached = seeded
    while not reached.all() and (further := (rates.force(1.0 * reached) > 0) & ~reached).any():
        reached = reached | further
    return reached


@working("Finding the end of the epidemic")
def _largest_fixed_point(rates: Rates, response: Callable[[Array], tuple[Array, Array]]) -> Array:
    """The largest shares with `z = f(rates z)`. `response` gives `f` and its slope.

    `f` is concave, so Newton's method falls from 1 to that root.
    """
    shares = np.ones(len(rates.people))
    full = rates.in_full() if len(shares) <= _MOST_IN_FULL else None
    rounding = 1e-15 if full is not None else 1e-13
    for _ in range(200):
        value, slope = response(rates.force(shares))
        gap = shares - value
        if np.abs(gap).max() < rounding * max(1, 10 * shares.max()):
            return np.where(shares > 1e-13, shares, 0)
        shares = (shares - _newton_step(rates, full, slope, gap)).clip(0, 1)
    raise SolveError("the equation for the end of the epidemic did not converge: use simulate")


def _newton_step(rates: Rates, full: Array | None, slope: Array, gap: Array) -> Array:
    if full is not None:
        return np.linalg.solve(np.eye(len(gap)) - slope[:, None] * full, gap)
    system = _operator(lambda step: step - slope * rates.force(step), len(gap))
    return sparse.linalg.gmres(system, gap, rtol=1e-6, restart=60, maxiter=20)[0]


def _operator(times: Callable[[Array], Array], size: int) -> sparse.linalg.LinearOperator:
    def counted(values: Array) -> Array:
        tick()
        return times(values.ravel())

    return sparse.linalg.LinearOperator((size, size), counted, dtype=float)


def _largest_eigenvalue(rates: Rates) -> float:
    size, symmetric = len(rates.people), rates.is_reciprocal
    if size <= _MOST_IN_FULL:
        full = rates.in_full()
        if symmetric:  # then it is similar to a symmetric matrix
            return float(np.linalg.eigvalsh(np.sqrt(full) * np.sqrt(full.T))[-1])
        return float(np.abs(np.linalg.eigvals(full)).max())
    both, root = np.sqrt(rates.rows * rates.columns), np.sqrt(rates.people)
    similar = rates._replace(rows=both * root, columns=divide(both, root))
    if not similar.force(root).any():
        return 0.0
    method, which = (sparse.linalg.eigsh, "LA") if symmetric else (sparse.linalg.eigs, "LR")
    operator = _operator(similar.force, size)
    try:
        with working("Finding the largest eigenvalue"):
            values, _ = method(operator, 1, which=which, v0=root, ncv=40, tol=1e-11, maxiter=200)
    except sparse.linalg.ArpackError:
        raise SolveError("the largest eigenvalue did not converge: merge some strata") from None
    return float(values[0].real)
