"""Moving the groups of a matrix to other bands."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._arrays import Array, divide
from .._errors import InputError, listing
from .age_overlap import band_overlap
from .ages import not_ages, parse_bands
from .align import Strata
from .labels import axis_codes, from_columns, grouped, make_index, order_of, position_of

Bands: TypeAlias = Iterable[float | str] | Mapping[Any, object]
"""New age bands, as lower bounds or labels; or a mapping of each new group to its old ones."""


def regrouping(strata: Strata, people: Array, bands: Bands) -> tuple[Array, Strata]:
    """The share of each old stratum (columns) that goes to each new one (rows), and the new."""
    index = strata.index
    age_axis = strata.age_axis()
    axis = age_axis or 0
    old_codes, old = axis_codes(index, index.names[axis])
    profile = strata.age_profile(people)
    if isinstance(bands, Mapping):
        new, shares = _by_name(bands, old)
    elif age_axis is None or profile is None:
        raise InputError(
            f"the groups {listing(not_ages(old) or old)} are not age bands: give the matrix ages "
            "as its groups, or pass bands as a mapping of each new group to a list of old ones"
        )
    else:
        new = make_index(bands, "bands")
        wanted = parse_bands(new)
        if wanted is None:
            raise InputError(
                f"bands {listing(not_ages(new) or new)} are not all ages: write them like "
                "'0-17', '18-64', '65+', or as lower bounds like 0, 18, 65"
            )
        have = strata.bands(axis) or []
        if lost := [b for b in have if not _covered(b.start, b.stop, wanted)]:
            raise InputError(f"bands do not cover the ages {listing(map(str, lost))}: add them")
        if not all(isinstance(label, str) for label in new) or not parse_bands(new, bare=False):
            new = pd.Index([str(band) for band in wanted])
        order = sorted(range(len(new)), key=wanted.__getitem__)
        overlap = band_overlap(have, wanted, profile, "the matrix", counting=False)[order]
        new, shares = new[order], divide(overlap, overlap.sum(axis=0))
    others = [name for name in index.names if name != index.names[axis]]
    other_codes, other_labels = grouped(index, others)
    full = shares[:, None, old_codes] * (other_codes == np.arange(len(other_labels))[:, None])
    rows, rest = np.nonzero(full.any(axis=2))
    columns = [other_labels[rest].get_level_values(name) for name in others]
    columns.insert(axis, new[rows])
    result = replace(strata, index=from_columns(columns, index.names), profile=profile)
    return full[rows, rest], replace(result, numbered=strata.numbered and axis != 0)


def _covered(start: float, stop: float, bands: Iterable[tuple[float, float]]) -> bool:
    return sum(max(0, min(stop, b) - max(start, a)) for a, b in bands) >= stop - start - 1e-9


def _by_name(bands: Mapping[Any, Any], old: pd.Index) -> tuple[pd.Index, Array]:
    """Read a mapping of new group to old groups, or of old group to new group."""
    lists = [isinstance(value, Iterable) and not isinstance(value, str) for value in bands.values()]
    if not any(lists) and all(position_of(key, old) is not None for key in bands):
        pairs = list(bands.items())
    else:
        pairs = [
            (member, name)
            for (name, members), several in zip(bands.items(), lists, strict=True)
            for member in (members if several else [members])
        ]
    order = order_of([member for member, _ in pairs], old, "bands", "group")
    names = list(dict.fromkeys(name for _, name in pairs))
    shares = np.eye(len(names))[:, [names.index(pairs[i][1]) for i in order]]
    return make_index(names, "bands"), shares
