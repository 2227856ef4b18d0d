"""Reading the many shapes in which prevalence and activity may be given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .._arrays import Array, as_floats, divide, frozen, require_non_negative
from .._errors import InputError, listing
from .._labels.ages import parse_bands
from .._labels.align import Strata, align_rates
from .._labels.labels import (
    SEX_AXES,
    from_mapping,
    grouped,
    is_labelled,
    labels_of,
    make_index,
    order_of,
    positions_of,
)
from .._repairs import message_of, repair
from .arguments import by_group, without_named_total, without_totals
from .groups import with_axes_apart
from .names import is_sex
from .reading import joined, passing


@dataclass(frozen=True)
class LevelValues:
    """Values by (group, level of the given attribute, level), not yet joined to a matrix.

    `groups` and `given` are None where the values go by position. `heads` holds the people
    behind each row, if the values came from head counts.
    """

    values: Array
    groups: pd.Index | None = None
    given: pd.Index | None = None
    same_for_all: bool = False
    heads: Array | None = None

    def place(self, group: int, given: int, levels: pd.Index | None = None, level: int = 0) -> str:
        """Name an entry, for an error."""
        parts = []
        if self.groups is not None:
            parts.append(f"group {self.groups.tolist()[group]!r}")
        elif not self.same_for_all:
            parts.append("group " + repair("position", group, text=str(group)))
        if self.values.shape[1] > 1:
            parts.append(repr(given if self.given is None else self.given.tolist()[given]))
        if levels is not None:
            parts.append(f"level {levels.tolist()[level]!r}")
        return " for " + joined(", ", parts) if parts else ""

    def joined(self, strata: Strata, people: Array, argument: str) -> Array:
        """The values with a row for each of a matrix's strata."""
        index, values = strata.index, self.values
        if self.same_for_all:
            return np.broadcast_to(values, (len(index), *values.shape[1:]))
        if self.groups is None:
            if len(values) == len(index):
                return values
            codes, first = grouped(index, index.names[:1])
            if len(values) == len(first):
                return values[codes]
            raise InputError(
                f"{argument} has {len(values)} rows, but the matrix has {len(index)} groups: give "
                "one for each, or label them"
            )
        if self.groups.equals(index):
            return values
        sizes = values.sum(axis=(1, 2)) if self.heads is None else self.heads.sum(axis=1)
        rows, counts = pd.Series(sizes, self.groups), self.heads is not None
        groups = without_totals(rows, argument, counts=counts, known=index).index
        kept = self.groups.get_indexer(groups)
        values, sizes = values[kept], sizes[kept]
        profile = Strata(groups).age_profile(sizes) if counts else strata.age_profile(people)
        if groups.nlevels < index.nlevels:
            groups = with_axes_apart(groups)
        if self.heads is not None:  # they weigh their own rows, so merged bands are as if summed
            weighted = values * divide(self.heads[kept], sizes[:, None])[..., None]
            merged = align_rates(weighted, groups, strata, argument, profile)
            return divide(merged, merged.sum(axis=2, keepdims=True))
        try:
            return align_rates(values, groups, strata, argument, profile)
        except InputError as error:
            if as_shares_by_level(LevelValues(values, self.groups[kept]), strata) is None:
                raise
            advice = "; or, if these are levels, pass " + passing(levels=self.groups[kept].tolist())
            raise InputError(message_of(error) + advice) from None


def read_shares(
    prevalence: object, levels: object, name: str, conditional: bool, *, counts: bool = False
) -> tuple[LevelValues, pd.Index]:
    """Each level's share of its group, and the levels."""
    argument = f"{'table' if counts else 'prevalence'} of {name!r}"
    named = None if levels is None else make_index(levels, f"levels of {name!r}")
    kind = "population" if counts else "prevalence"
    if counts and not conditional:
        prevalence = _with_levels_across(prevalence, name)
    data = by_group(prevalence, kind, argument, separate=conditional, needs_levels=counts)
    values = as_floats(data, argument)
    if not conditional and _is_by_level(data, values, name, named, counts):
        row = pd.Series(data, dtype=float)
        if named is None:
            row = without_named_total(row.to_frame().T).iloc[0]
        named = make_index(row.index, argument) if named is None else named
        table = LevelValues(row.to_numpy(copy=True)[None, None], same_for_all=True)
        columns = row.index if is_labelled(row) else None
    else:
        table, columns = _arranged(data, values, argument, conditional)
    values, width = table.values, table.values.shape[2]
    if named is not None and columns is not None and width > 1:
        values = values[..., order_of(columns, named, argument, "level")]
    labels = columns if named is None else named
    if labels is None:
        labels = pd.Index([False, True] if width <= 2 else list(range(width)))
    # One share for each group serves for two levels.
    if len(labels) != max(width, 2) or labels.nlevels > 1 or (counts and width == 1):
        raise InputError(
            f"{argument} has {width} values per group, for the levels {listing(labels)}: give a "
            "column for each of two or more levels"
        )
    labels = labels.rename(name)
    shown = labels if width > 1 else None
    require_non_negative(values, argument, lambda i, j, k: table.place(i, j, shown, k))
    if counts:
        sums = values.sum(axis=2)
        return replace(table, values=frozen(divide(values, sums[..., None])), heads=sums), labels
    return replace(table, values=frozen(_summing_to_one(table, values, shown, argument))), labels


def _summing_to_one(
    table: LevelValues, values: Array, levels: pd.Index | None, argument: str
) -> Array:
    """Checked shares. A single one gains its complement."""
    if values.max() > 1:
        i, j, k = map(int, np.unravel_index(values.argmax(), values.shape))
        hint: str = "; for head counts use " + repair("Attribute.from_counts")
        if values.max() <= 100:
            hint = "; if these are percent, divide them by 100"
        cause = f" is {values.max():.10g}, but must lie between 0 and 1"
        raise InputError(argument + table.place(i, j, levels, k) + cause + hint)
    if values.shape[2] == 1:
        return np.concatenate([1 - values, values], axis=2)
    sums = values.sum(axis=2)
    if np.abs(sums - 1).max() > 1e-6:
        i, j = map(int, np.unravel_index(np.abs(sums - 1).argmax(), sums.shape))
        cause = table.place(i, j) + f" sum to {sums[i, j]:.7g}, not 1"
        advice = ": add the missing level, or rescale them with " + repair("Attribute.from_counts")
        raise InputError(f"the shares in {argument}" + cause + advice)
    return values / sums[..., None]


def _with_levels_across(people: object, name: str) -> object:
    """Head counts as `groupby` leaves them. The levels are the axis of that name, or the last."""
    if not isinstance(people, pd.Series) or people.index.nlevels == 1 or not people.index.is_unique:
        return people
    axes = people.index.names
    axis = axes.index(name) if name in axes else len(axes) - 1
    table = people.unstack(axis, fill_value=0)
    return table.loc[people.index.droplevel(axis).unique(), people.index.unique(axis)]


def levels_shared_with(prevalence: object, *by_level: object) -> pd.Index | None:
    """The levels of shares that sum to 1, if another argument has a number for each of them too."""
    others = [other for other in by_level if is_list_like(other)]
    if not others or not isinstance(prevalence, Mapping | pd.Series | list | tuple | np.ndarray):
        return None
    try:
        shares = pd.Series(prevalence).astype(float)
    except (TypeError, ValueError):
        return None
    has_names = shares.index.inferred_type == "string" and not parse_bands(shares.index)
    if len(shares) < 2 or abs(shares.sum() - 1) > 1e-6 or (is_labelled(shares) and not has_names):
        return None
    return shares.index if any(_is_for(shares.index, other) for other in others) else None


def _is_for(levels: pd.Index, values: object) -> bool:
    """Whether some values could be for these levels, and not for False and True."""
    if isinstance(values, list | tuple | np.ndarray):
        row = values[0] if len(values) and is_list_like(values[0]) else values
        is_plain = isinstance(row, list | tuple | np.ndarray) and all(map(np.isscalar, row))
        return is_plain and len(levels) > 2 and len(row) == len(levels)
    values = from_mapping(values)
    if not isinstance(values, pd.Series | pd.DataFrame) or values.empty:
        return False
    labels = set(values.keys())
    return labels <= set(levels) and not labels <= {False, True}


def _is_by_level(
    data: object, values: Array, name: str, levels: pd.Index | None, counts: bool
) -> bool:
    """Whether one list or mapping holds a number for each level, and not one for each group."""
    if values.ndim != 1 or len(values) < 2:
        return False
    if not isinstance(data, pd.Series) or not is_labelled(data):
        if levels is None:
            return counts
        return len(levels) == len(values) and (counts or len(values) > 2)
    if levels is not None:
        return len(levels) == len(values) and None not in positions_of(data.index, levels)
    if data.index.nlevels > 1 or parse_bands(data.index):
        return False
    are_sexes = name.casefold() in SEX_AXES and all(is_sex(str(label)) for label in data.index)
    return counts or are_sexes or data.index.name == name


def as_shares_by_level(table: LevelValues, strata: Strata) -> pd.Series | None:
    """A prevalence that fits no groups of a base but sums to 1: it has a share for each level."""
    if table.same_for_all or table.heads is not None or table.values.shape[1:] != (1, 2):
        return None
    shares, index = table.values[:, 0, 1], strata.index
    if abs(shares.sum() - 1) > 1e-6 or len(shares) < 2:
        return None
    if table.groups is None:
        fits = len(shares) in (len(index), len(index.unique(0)))
    else:
        known = [positions_of(table.groups, index.unique(axis)) for axis in range(index.nlevels)]
        is_known = any(place is not None for places in known for place in places)
        fits = is_known or table.groups.nlevels > 1 or parse_bands(table.groups) is not None
    return None if fits else pd.Series(shares, table.groups)


def _arranged(
    data: object, values: Array, argument: str, conditional: bool
) -> tuple[LevelValues, pd.Index | None]:
    """Bring any shape to three axes. Also returns the labels of the last, if it has any."""
    rows, columns = labels_of(data, argument), None
    if isinstance(data, pd.DataFrame) and is_labelled(data.columns):
        columns = make_index(data.columns, f"the columns of {argument}")
    if not values.size or values.ndim not in ((1, 2, 3) if conditional else (0, 1, 2)):
        shapes = "a number, one number per group, or a groups x levels table"
        if conditional:
            shapes = "groups x levels of the given attribute, and one more axis for several levels"
        raise InputError(f"{argument} has shape {values.shape}: give {shapes}")
    if not conditional:
        cube = values.reshape(len(np.atleast_1d(values)), 1, -1)
        table = LevelValues(cube, rows, same_for_all=values.ndim == 0)
        return table, columns if cube.shape[2] > 1 else None
    if rows is not None and rows.nlevels > 1:
        # The given attribute is the last axis of the rows.
        rows = rows.set_names([name or f"axis {i}" for i, name in enumerate(rows.names)])
        group, groups = grouped(rows, rows.names[:-1])
        level, given = grouped(rows, rows.names[-1:])
        full = np.full((len(groups), len(given), values[0].size), np.nan)
        full[group, level] = values.reshape(len(values), -1)
        return LevelValues(full, groups, given), columns if full.shape[2] > 1 else None
    if values.ndim == 1:
        return LevelValues(values[None, :, None], given=rows, same_for_all=True), None
    if columns is not None and columns.nlevels > 1:
        raise InputError(f"{argument} must have the given attribute as the last axis of its rows")
    return LevelValues(values.reshape(*values.shape[:2], -1), rows, columns), None


def read_activity(activity: object, levels: pd.Index) -> LevelValues:
    """Relative activity by level, or by group and level."""
    argument = f"activity of {levels.name!r}"
    data = by_group(activity, "activity", argument)
    values = as_floats(data, argument)
    if isinstance(data, pd.Series | pd.DataFrame) and is_labelled(labels := data.keys()):
        if levels.dtype == bool and set(positions_of(labels, levels)) == {None}:
            raise InputError(
                f"{argument} is for {listing(labels)}, but the levels are False and True: if those "
                f"are its levels, pass " + passing(levels=list(labels))
            )
        values = values.take(order_of(labels, levels, argument, "level"), axis=-1)
    if values.ndim not in (1, 2) or values.shape[-1] != len(levels) or not values.size:
        raise InputError(
            f"{argument} has shape {values.shape}: give one number for each of the levels "
            f"{listing(levels)}, or a groups x levels table"
        )
    rows = labels_of(data, argument) if values.ndim == 2 else None
    cube = frozen(values.reshape(-1, 1, len(levels)))
    table = LevelValues(cube, rows, same_for_all=values.ndim == 1)
    require_non_negative(table.values, argument, lambda i, j, k: table.place(i, j, levels, k))
    idle = np.flatnonzero(~table.values.any(axis=(1, 2)))
    if len(idle):
        cause = argument + table.place(int(idle[0]), 0) + " is 0 for every level"
        raise InputError(cause + ": activity is relative, so give some level a number above 0")
    return table
