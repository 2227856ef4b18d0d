"""A matrix in the shapes of pandas and xarray, and in print."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from .. import _display as display
from .._arrays import Array
from .._errors import require
from .._labels.labels import axis_codes
from . import balancing
from .labelled import LabelledMatrix

if TYPE_CHECKING:
    import xarray


class FullMatrix(LabelledMatrix):
    """The part of `ContactMatrix` that shows its numbers and hands them on."""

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
        source = f"From {self.source}\n" if self.source else ""
        headline = headline_of(self._people, self.axes, self.imbalance)
        return f"{headline}\n{source}Mean daily contacts of a person in the row with the column"

    def __repr__(self) -> str:
        return display.as_text(self._title(), self.to_frame())

    def _repr_html_(self) -> str:
        return display.as_html(self._title(), self.to_frame())


def headline_of(people: Array, axes: tuple[str, ...], imbalance: float) -> str:
    """A matrix's size and balance, in one line."""
    total = people.sum()
    size = f"{total:,.0f}" if total >= 100 else f"{total:.2f}"
    balance = "reciprocal" if imbalance < 1e-9 else f"imbalance {imbalance:.2%}"
    strata = f"{len(people)} strata ({' x '.join(axes)})"
    return f"ContactMatrix: {strata}, population {size}, {balance}"
