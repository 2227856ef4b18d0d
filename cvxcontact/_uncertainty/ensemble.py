"""A sequence of matrices, and intervals for anything that follows from one."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from .. import _display as display
from .._arrays import Array, as_floats, checked_level, divide
from .._errors import InputError, each_warning_once, listing, located, warn
from .._matrices.matrix import ContactMatrix, from_parts, parts_of, record_of
from .._matrices.record.events import Averaged
from .._matrices.record.origins import carrying, with_record
from .._matrices.record.steps import Record, joined
from .._matrices.settings import Settings, unchecked_settings
from .._progress import steps
from .importance import shares_of
from .uncertainty import Varying

Numbers: TypeAlias = ArrayLike | pd.Series | pd.DataFrame
Outcome: TypeAlias = Numbers | ContactMatrix | Mapping[Any, float]
Drawn: TypeAlias = Any
"""A `ContactMatrix`, or `Settings` if `sample` was given those."""
Score: TypeAlias = Callable[[Drawn], Outcome]
Quantity: TypeAlias = Score | None
LikeOutcome: TypeAlias = Any
"""A number, an array, a Series or a DataFrame, with the shape and the labels of an `Outcome`."""

_ENDS = ["median", "low", "high"]
_COMPARED = [*_ENDS, "averted", "averted_low", "averted_high", "best"]


@dataclass(repr=False, unsafe_hash=True)
class Ensemble(Sequence[Drawn]):
    """Checked matrices that the inputs allow. Made by `sample`.

    Each draw is a `ContactMatrix`, or `Settings` if `sample` was given those. The methods take a
    function `f` of one draw.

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

    _matrices: Sequence[Drawn]
    out_of_reach: float = field(compare=False)
    # A file of version 1 has none of the rest.
    varied: tuple[str, ...] = field(default=(), compare=False)
    fixed: tuple[str, ...] = field(default=(), compare=False)
    damped: float = field(default=float("nan"), compare=False)
    _varying: Varying | None = field(default=None, compare=False)  # not before version 3

    def __post_init__(self) -> None:
        self._matrices = tuple(self._matrices)

    def __len__(self) -> int:
        return len(self._matrices)

    @overload
    def __getitem__(self, position: int) -> Drawn: ...

    @overload
    def __getitem__(self, position: slice) -> Ensemble: ...

    def __getitem__(self, position: int | slice) -> Drawn | Ensemble:
        if not isinstance(position, slice):
            return self._matrices[position]
        return replace(self, _matrices=self._matrices[position])

    def mean(self) -> Drawn:
        """The mean of all contacts between strata, over their mean population."""
        if not self:
            raise InputError("the ensemble has no draws")
        if isinstance(self[0], Settings):
            return unchecked_settings({name: own.mean() for name, own in by_setting(self).items()})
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
        >>> def r(matrix):
        ...     return cc.reproduction_number(matrix, 0.01, 0.1)
        >>> low, high = ensemble.interval(r)
        >>> 1.9 < low < high < 2.5
        True
        """
        _, low, high = quantiles(self, f, level)
        return low, high

    def summary(
        self, f: Quantity = None, level: float = 0.9, *, error: bool = False
    ) -> pd.DataFrame:
        """The `median`, `low` and `high` of each number in `f(matrix)`: by default, of `totals`.

        `error` adds `low_error` and `high_error`: the standard deviations by which the two ends
        would differ with another seed. Four times the draws halve them.
        """
        numbers, first = evaluated(self, daily_contacts if f is None else f)
        columns = list(_ends(numbers, level))
        if error:
            columns += [_quantile_error(numbers, (1 + side * level) / 2) for side in (-1, 1)]
        return _table(columns, [*_ENDS, "low_error", "high_error"][: len(columns)], first)

    def importance(self, f: Score) -> pd.DataFrame:
        """Each input's `share` of the variance of `f(matrix)`, largest first.

        That is how much of the variance would go if the input were measured exactly. The inputs
        are those that varied, of the base and of each attribute's homophily and activity. A
        further row has the rest: who meets whom, and what inputs do only together. If `f` returns
        several numbers, their variances are summed.

        Examples
        --------
        >>> base, status = cc.examples.running_example()
        >>> ensemble = cc.sample(base, status, homophily=[0.2, 0.6], seed=1)
        >>> ensemble.importance(lambda matrix: matrix.totals).index[0]
        "the activity of 'vaccinated'"
        """
        if self._varying is None:
            raise InputError("its file is too old to say which inputs varied: sample again")
        numbers, _ = evaluated(self, f)
        settings = list(by_setting(self).values())
        return shares_of(numbers.reshape(len(self), -1), settings, self._varying)

    def compare(self, scenarios: Mapping[str, Score], level: float = 0.9) -> pd.DataFrame:
        """Score some scenarios on the same draws. Lower is better, as it is for deaths.

        Parameters
        ----------
        scenarios : dict
            By name, a function of a draw. All return a number, or all a Series with the same
            labels. The first scenario is the one that the others are set against.
        level : float
            The share that an interval is to hold.

        Returns
        -------
        DataFrame
            A row for each scenario, and within it for each label. `median`, `low` and `high` are
            of its score. `averted`, `averted_low` and `averted_high` are of the first scenario's
            score less its own, draw by draw. `best` is the share of draws in which its score is
            the lowest, and scenarios that tie share a draw.

        Examples
        --------
        >>> ensemble = cc.sample(*cc.examples.running_example(), seed=1)
        >>> def r(matrix):
        ...     return cc.reproduction_number(matrix, 0.01, 0.1)
        >>> table = ensemble.compare({"usual": r, "half": lambda m: r(m * 0.5)})
        >>> table["best"].tolist()
        [0.0, 1.0]
        """
        if not isinstance(scenarios, Mapping) or not scenarios:
            raise InputError(
                "scenarios must map names to functions of a draw, as in {'usual': f, 'closed': g}"
            )
        level, results = checked_level(level), []
        with each_warning_once():
            for name, f in scenarios.items():
                with located(f"scenario {name!r}"):
                    results.append(evaluated(self, f))
                    if not _is_like(results[-1][1], results[0][1]):
                        raise InputError("it must give the same labels and shape as the first")
        scores, first = np.array([numbers for numbers, _ in results]), results[0][1]
        wins = np.isclose(scores, scores.min(axis=0), rtol=1e-9, atol=0)
        shares = divide(wins, wins.sum(axis=0), np.nan).mean(axis=1)
        tables = [
            _table([*_ends(own, level), *_ends(scores[0] - own, level), best], _COMPARED, first)
            for own, best in zip(scores, shares, strict=True)
        ]
        names = [str(name) if isinstance(name, tuple) else name for name in scenarios]
        table = pd.concat(tables, keys=pd.Index(names, name="scenario"))
        return table if np.ndim(first) else table.droplevel(-1)

    def _title(self) -> str:
        first = in_all(self[0])
        size = f"{len(self):,} draws of {len(first.strata)} strata ({' x '.join(first.axes)})"
        if isinstance(self[0], Settings):
            size += f", in the settings {listing(self[0])}"
        missed = f", {self.out_of_reach:.1%} out of reach" if self.out_of_reach > 0 else ""
        lines = [f"Ensemble: {size}{missed}"]
        if not self.fixed:
            lines.append("Its file does not say what varied")
        for title, phrases in [("Varied", self.varied), ("Held fixed", self.fixed)]:
            text = f"{title}: {'; '.join(phrases) or 'nothing'}"
            lines += textwrap.wrap(text, 92, subsequent_indent="  ") if self.fixed else []
        if self.damped > 0:
            lines.append(f"Drawn activity was halved or dropped in {self.damped:.1%} of the draws")
        return "\n".join([*lines, "Daily contacts, with a 90% interval"])

    def __repr__(self) -> str:
        return display.as_text(self._title(), self.summary()) if self else "Ensemble: no draws"

    def _repr_html_(self) -> str:
        return display.as_html(self._title(), self.summary()) if self else repr(self)


@carrying.register
def _carrying(ensemble: Ensemble, record: Record) -> Ensemble:
    def recorded(draw: Drawn) -> Drawn:
        if isinstance(draw, Settings):
            return unchecked_settings({name: recorded(matrix) for name, matrix in draw.items()})
        return with_record(draw, record)

    return replace(ensemble, _matrices=list(map(recorded, ensemble)))


def in_all(draw: Drawn) -> ContactMatrix:
    """A draw's matrix of all contacts."""
    return draw.total() if isinstance(draw, Settings) else draw


def daily_contacts(draw: Drawn) -> pd.Series:
    """Those of a person in each stratum."""
    return in_all(draw).totals.rename("daily contacts")


def by_setting(ensemble: Ensemble) -> dict[str, Ensemble]:
    """An ensemble of matrices for each setting. If it has no settings, itself under the name ''."""
    if not isinstance(ensemble[0], Settings):
        return {"": ensemble}
    return {name: replace(ensemble, _matrices=[x[name] for x in ensemble]) for name in ensemble[0]}


def bases_differ(ensemble: Ensemble) -> bool:
    """Whether the draws' records tell of different bases."""
    bases = [
        (record.steps[:-1], getattr(record.steps[-1].event, "balancing", None))
        for record in map(record_of, next(iter(by_setting(ensemble).values())))
    ]
    return any(base != bases[0] for base in bases)


def evaluated(ensemble: Ensemble, f: Score) -> tuple[Array, Numbers]:
    """The numbers that `f` gives, with a first axis for the draws, and its first result."""
    if not callable(f):
        raise InputError(f"f is of type {type(f).__name__}: pass a function, and a level as level=")
    if not ensemble:
        raise InputError("the ensemble has no draws")
    with each_warning_once():
        values = [_labelled(f(draw)) for draw in steps(ensemble, "Evaluating")]
    if not all(_is_like(value, values[0]) for value in values):
        raise InputError(
            "f must give the same labels and shape for every draw: for an epidemic's course, "
            "pass days= to simulate_sir"
        )
    numbers = np.array([as_floats(value, "what f returns") for value in values])
    undefined = np.isnan(numbers)
    if (undefined.any(axis=0) & ~undefined.all(axis=0)).any():
        warn("f is NaN in some draws, so its interval is NaN there")
    return numbers, values[0]


def quantiles(ensemble: Ensemble, f: Quantity, level: float) -> list[LikeOutcome]:
    """The median, the lower end and the upper end, each in the shape of what `f` returns."""
    numbers, first = evaluated(ensemble, in_all if f is None else f)
    ends = _ends(numbers, level)
    if isinstance(first, pd.Series):
        return [pd.Series(end, first.index, name=first.name) for end in ends]
    if isinstance(first, pd.DataFrame):
        return [pd.DataFrame(end, *first.axes) for end in ends]
    return list(ends) if np.ndim(first) else ends.tolist()


def _ends(numbers: Array, level: float) -> Array:
    tail = (1 - checked_level(level)) / 2
    return np.quantile(numbers, [0.5, tail, 1 - tail], axis=0)


def _quantile_error(numbers: Array, share: float) -> Array:
    """The spread of a quantile over bootstrap samples of the draws (Maritz and Jarrett 1978)."""
    count = len(numbers)
    rank = 1 + share * (count - 1)
    weights = np.diff(scipy.special.betainc(rank, count + 1 - rank, np.linspace(0, 1, count + 1)))
    ordered = np.moveaxis(np.sort(numbers, axis=0), 0, -1)
    return np.sqrt((ordered - (ordered @ weights)[..., None]) ** 2 @ weights)


def _is_like(value: Numbers, first: Numbers) -> bool:
    labels = zip(getattr(value, "axes", []), getattr(first, "axes", []), strict=False)
    return np.shape(value) == np.shape(first) and all(a.equals(b) for a, b in labels)


def _labelled(value: Outcome | None) -> Numbers:
    if value is None:
        raise InputError("f returns None: have it return a number, or several")
    if isinstance(value, ContactMatrix):
        return value.to_frame()
    return pd.Series(value) if isinstance(value, Mapping) else value


def _table(columns: Sequence[Array], names: Sequence[str], first: Numbers) -> pd.DataFrame:
    """A row for each number in one of `f`'s results, under all of its labels."""
    index = first.index if isinstance(first, pd.Series) else None
    if isinstance(first, pd.DataFrame):
        rows, across = np.indices(first.shape).reshape(2, -1)
        sides = first.index[rows], first.columns[across]
        index = pd.MultiIndex.from_arrays(
            [side.get_level_values(k) for side in sides for k in range(side.nlevels)]
        )
        if (axes := first.index.names) == first.columns.names:
            index.names = [f"{who}_{x}" for who in ("participant", "contact") for x in axes]
    return pd.DataFrame(np.reshape(columns, (len(names), -1)).T, index, names)
