"""A sequence of matrices, and intervals for anything that follows from one."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _display as display
from .._arrays import as_floats, checked_level, divide
from .._errors import InputError, each_warning_once, warn
from .._matrices.matrix import ContactMatrix, from_parts, parts_of, record_of
from .._matrices.record.events import Averaged
from .._matrices.record.recorded import carrying, with_record
from .._matrices.record.steps import Record, joined
from .._progress import steps

Numbers: TypeAlias = ArrayLike | pd.Series | pd.DataFrame
Outcome: TypeAlias = Numbers | ContactMatrix | Mapping[Any, float]
Quantity: TypeAlias = Callable[[ContactMatrix], Outcome] | None
LikeOutcome: TypeAlias = Any
"""A number, an array, a Series or a DataFrame, with the shape and the labels of an `Outcome`."""


@dataclass(repr=False, unsafe_hash=True)
class Ensemble(Sequence[ContactMatrix]):
    """Checked matrices that the inputs allow. Made by `sample`.

    Attributes
    ----------
    varied, fixed : tuple of str
        What differs between the draws, and what does not. Intervals cover only the first.
    out_of_reach : float
        The share of drawn inputs for which no matrix exists. Those were drawn again.
    damped : float
        The share of draws whose drawn activity put fixed evidence out of reach, and was halved or
        dropped. Those draws vary too little.
    """

    _matrices: Sequence[ContactMatrix]
    out_of_reach: float = field(compare=False)
    # A file of version 1 has none of the rest.
    varied: tuple[str, ...] = field(default=(), compare=False)
    fixed: tuple[str, ...] = field(default=(), compare=False)
    damped: float = field(default=float("nan"), compare=False)

    def __post_init__(self) -> None:
        self._matrices = tuple(self._matrices)

    def __len__(self) -> int:
        return len(self._matrices)

    @overload
    def __getitem__(self, position: int) -> ContactMatrix: ...

    @overload
    def __getitem__(self, position: slice) -> Ensemble: ...

    def __getitem__(self, position: int | slice) -> ContactMatrix | Ensemble:
        if not isinstance(position, slice):
            return self._matrices[position]
        return replace(self, _matrices=self._matrices[position])

    def mean(self) -> ContactMatrix:
        """The mean of all contacts between strata, over their mean population."""
        if not self:
            raise InputError("the ensemble has no draws")
        parts = [parts_of(matrix) for matrix in self]
        people = np.mean([part.people for part in parts], axis=0)
        total = sum(part.people[:, None] * part.contacts for part in parts) / len(parts)
        event = Averaged(
            draws=len(self),
            varied=tuple(self.varied),
            fixed=tuple(self.fixed),
            out_of_reach=self.out_of_reach,
            damped=self.damped,
            bases_differ=bases_differ(self),
        )
        record = joined([record_of(matrix) for matrix in self]).then(event)
        return from_parts(divide(total, people[:, None]), people, parts[0].strata, record)

    def interval(self, f: Quantity = None, level: float = 0.9) -> tuple[LikeOutcome, LikeOutcome]:
        """The lower and the upper end of a central interval for each cell, or for `f(matrix)`.

        `f` may return a number, an array, a Series, a DataFrame or a matrix. Labels are kept.

        Examples
        --------
        >>> ensemble = cc.sample(*cc.examples.running_example(), seed=1)
        >>> low, high = ensemble.interval(lambda matrix: cc.reproduction_number(matrix, 0.01, 0.1))
        >>> 1.9 < low < high < 2.5
        True
        """
        low, _, high = quantiles(self, f, level)
        return low, high

    def summary(self, f: Quantity = None, level: float = 0.9) -> pd.DataFrame:
        """The `median`, `low` and `high` of each number in `f(matrix)`: by default, of `totals`."""
        low, median, high = map(
            _column, quantiles(self, attrgetter("totals") if f is None else f, level)
        )
        return pd.DataFrame({"median": median, "low": low, "high": high})

    def _title(self) -> str:
        size = f"{len(self):,} draws of {len(self[0].strata)} strata ({' x '.join(self[0].axes)})"
        missed = f", {self.out_of_reach:.1%} out of reach" if self.out_of_reach > 0 else ""
        lines = [f"Ensemble: {size}{missed}"]
        if self.fixed:
            lines += _wrapped("Varied", self.varied or ["nothing"])
            lines += _wrapped("Held fixed", self.fixed)
        else:
            lines.append("Its file does not say what varied")
        if self.damped > 0:
            lines.append(f"Drawn activity was halved or dropped in {self.damped:.1%} of the draws")
        return "\n".join([*lines, "Daily contacts, with a 90% interval"])

    def __repr__(self) -> str:
        return display.as_text(self._title(), self.summary()) if self else "Ensemble: no draws"

    def _repr_html_(self) -> str:
        return display.as_html(self._title(), self.summary()) if self else repr(self)


@carrying.register
def _carrying(ensemble: Ensemble, record: Record) -> Ensemble:
    return replace(ensemble, _matrices=[with_record(matrix, record) for matrix in ensemble])


def bases_differ(ensemble: Ensemble) -> bool:
    """Whether the draws' records tell of different bases."""
    bases = [
        (record.steps[:-1], getattr(record.steps[-1].event, "balancing", None))
        for record in map(record_of, ensemble)
    ]
    return any(base != bases[0] for base in bases)


def _wrapped(title: str, phrases: Sequence[str]) -> list[str]:
    return textwrap.wrap(f"{title}: {'; '.join(phrases)}", 92, subsequent_indent="  ")


def quantiles(ensemble: Ensemble, f: Quantity, level: float) -> list[LikeOutcome]:
    """The lower end, the median and the upper end, each in the shape of what `f` returns."""
    tail = (1 - checked_level(level)) / 2
    if f is not None and not callable(f):
        raise InputError(f"f must be a function of a matrix, not {f!r}: give the level as level=")
    if not ensemble:
        raise InputError("the ensemble has no draws")
    with each_warning_once():
        values = [_labelled(x if f is None else f(x)) for x in steps(ensemble, "Evaluating")]
    first = values[0]
    sides = getattr(first, "axes", [])
    for value in values:
        labels = zip(getattr(value, "axes", []), sides, strict=False)
        if np.shape(value) != np.shape(first) or not all(a.equals(b) for a, b in labels):
            raise InputError(
                "f must give the same labels and shape for every draw: for an epidemic's course, "
                "pass days= to simulate_sir"
            )
    numbers = np.array([as_floats(value, "what f returns") for value in values])
    undefined = np.isnan(numbers)
    if (undefined.any(axis=0) & ~undefined.all(axis=0)).any():
        warn("f is NaN in some draws, so its interval is NaN there")
    ends = np.quantile(numbers, [tail, 0.5, 1 - tail], axis=0)
    if isinstance(first, pd.Series):
        return [pd.Series(end, *sides, name=first.name) for end in ends]
    if isinstance(first, pd.DataFrame):
        return [pd.DataFrame(end, *sides) for end in ends]
    return [end if end.ndim else float(end) for end in ends]


def _labelled(value: Outcome) -> Numbers:
    if isinstance(value, ContactMatrix):
        return value.to_frame()
    return pd.Series(value) if isinstance(value, Mapping) else value


def _column(value: Numbers) -> pd.Series:
    """The numbers in one column, under all of their labels."""
    if not isinstance(value, pd.DataFrame):
        return value if isinstance(value, pd.Series) else pd.Series(np.ravel(value))
    rows, columns = np.indices(value.shape).reshape(2, -1)
    sides = value.index[rows], value.columns[columns]
    parts = [side.get_level_values(k) for side in sides for k in range(side.nlevels)]
    names = [part.name for part in parts]
    if value.index.names == value.columns.names:
        names = [f"{who}_{x}" for who in ("participant", "contact") for x in value.index.names]
    return pd.Series(value.to_numpy().ravel(), pd.MultiIndex.from_arrays(parts, names=names))
