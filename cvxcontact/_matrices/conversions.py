"""A matrix in the shapes of pandas and xarray, and its headline."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import require
from .._labels.labels import axis_codes

if TYPE_CHECKING:
    from xarray import DataArray


def as_long_table(means: Array, heads: Array, index: pd.Index) -> pd.DataFrame:
    """See `ContactMatrix.to_long`."""
    rows, columns = np.indices(means.shape).reshape(2, -1)
    table = {
        f"{side}_{axis}": index.get_level_values(axis)[positions]
        for side, positions in (("participant", rows), ("contact", columns))
        for axis in index.names
    }
    numbers = {"contacts": means.flatten(), "population": heads[rows]}
    return pd.DataFrame(table | numbers)


def as_data_array(means: Array, heads: Array, index: pd.Index) -> DataArray:
    """See `ContactMatrix.to_xarray`."""
    xarray = require("xarray", "xarray")
    codes, levels = zip(*(axis_codes(index, axis) for axis in index.names), strict=True)
    shape = tuple(map(len, levels))
    flat = np.ravel_multi_index(codes, shape)
    people = np.zeros(np.prod(shape))
    contacts = np.zeros((people.size, people.size))
    people[flat], contacts[np.ix_(flat, flat)] = heads, means
    dims = [f"{side}_{axis}" for side in ("participant", "contact") for axis in index.names]
    coords: dict[str, object] = dict(zip(dims, [list(part) for part in levels * 2], strict=True))
    coords["population"] = (dims[: len(shape)], people.reshape(shape))
    return xarray.DataArray(contacts.reshape(shape * 2), coords, dims, name="contacts")


def headline_of(people: Array, axes: tuple[str, ...], imbalance: float) -> str:
    """A matrix's size and balance, in one line."""
    total = people.sum()
    size = f"{total:,.0f}" if total >= 100 else f"{total:.2f}"
    balance = "reciprocal" if imbalance < 1e-9 else f"imbalance {imbalance:.2%}"
    strata = f"{len(people)} strata ({' x '.join(axes)})"
    return f"ContactMatrix: {strata}, population {size}, {balance}"
