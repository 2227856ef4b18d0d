"""Labels of groups, levels and strata: making them, finding them, selecting by them."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .._arrays import Array
from .._errors import InputError, listing, unknown
from .ages import parse_bands

Given = TypeVar("Given")

SEX_AXES = {"sex", "gender"}
"""The names that are taken for one axis."""

_SEXES = dict.fromkeys(["f", "females", "woman", "women"], "female")
_SEXES |= dict.fromkeys(["m", "males", "man", "men"], "male")


def checked_name(name: object, argument: str) -> str:
    """The name of an axis or an attribute."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{argument} must be some text, such as 'age', not {name!r}")
    return str(name)


def plain_labels(labels: Iterable[Any], argument: str) -> list[Any]:
    """Labels of one type that a file can hold: text, booleans, integers or floats."""
    values = [label.item() if isinstance(label, np.generic) else label for label in labels]
    if any(label is None or label is pd.NA or label != label for label in values):
        raise InputError(f"{argument} has a missing label: give every entry one")
    kinds = {type(label) for label in values}
    if kinds == {int, float}:
        return [float(label) for label in values]
    if len(kinds) == 1 and kinds <= {str, bool, int, float}:
        return values
    return [str(label) for label in values]


def make_index(labels: object, argument: str, names: Sequence[object] | None = None) -> pd.Index:
    """An index of distinct, plain labels. Tuples give one axis for each of their parts."""
    if isinstance(labels, str | bytes | set | frozenset) or not isinstance(labels, Iterable):
        raise InputError(f"{argument} must be a list of labels, not {labels!r}")
    rows = list(labels)
    if not rows:
        raise InputError(f"{argument} is empty: give at least one label")
    nested = all(isinstance(row, tuple) and row and len(row) == len(rows[0]) for row in rows)
    parts = list(zip(*rows, strict=True)) if nested else [rows]
    if names is None:
        names = labels.names if isinstance(labels, pd.Index) else [None] * len(parts)
    if len(names) != len(parts):
        raise InputError(
            f"the labels of {argument} have {len(parts)} parts, for {len(names)} axis names: "
            "name every axis, for example with axis=['age', 'sex']"
        )
    index = from_columns([plain_labels(part, argument) for part in parts], names)
    if not index.is_unique:
        repeated = index[index.duplicated()].unique()
        raise InputError(f"{argument} has the duplicate label {listing(repeated)}: keep only one")
    return index


def from_columns(columns: Sequence[object], names: Sequence[object]) -> pd.Index:
    """An index with an axis for each column, whose levels keep their order of appearance."""
    if len(columns) == 1:
        return pd.Index(columns[0], name=names[0])
    codes, levels = zip(*(pd.Index(column).factorize() for column in columns), strict=True)
    return pd.MultiIndex(levels=levels, codes=codes, names=names, verify_integrity=False)


def extended(index: pd.Index, axes: Sequence[pd.Index]) -> pd.Index:
    """Every label of `index` with every combination of further axes, the last one fastest."""
    if not axes:
        return index
    first, *rest = np.indices([len(index), *map(len, axes)]).reshape(len(axes) + 1, -1)
    old = [axis_codes(index, name) for name in index.names]
    return pd.MultiIndex(
        levels=[levels for _, levels in old] + list(axes),
        codes=[codes[first] for codes, _ in old] + rest,
        names=[*index.names, *(axis.name for axis in axes)],
        verify_integrity=False,
    )


def is_labelled(values: object) -> bool:
    """Whether a pandas object or index has labels, as opposed to pandas' default numbering."""
    index = values.index if isinstance(values, pd.Series | pd.DataFrame) else values
    if not isinstance(index, pd.Index):
        return False
    numbering = isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1
    return not (numbering and index.name is None)


def labels_of(values: object, argument: str) -> pd.Index | None:
    """The checked labels of a table's rows, if it has any."""
    if isinstance(values, pd.Series | pd.DataFrame) and is_labelled(values):
        return make_index(values.index, argument)
    return None


def from_mapping(values: object) -> Any:  # noqa: ANN401 (callers check what they were given)
    """A mapping as the pandas object that it stands for; anything else as it is."""
    if not isinstance(values, Mapping):
        return values
    if values and all(is_list_like(row) for row in values.values()):
        return pd.DataFrame(list(values.values()), pd.Index(list(values)))
    return pd.Series(list(values.values()), index=pd.Index(list(values)), dtype=object)


def refuse_repeats(names: Iterable[object], what: str) -> None:
    """Raise if a name comes twice."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(f"{what} {listing(repeated)} is repeated: use each only once")


def axis_codes(index: pd.Index, axis: str) -> tuple[Array, pd.Index]:
    """Each stratum's position on an axis, and the axis's labels in order of appearance."""
    if not isinstance(axis, str) or axis not in index.names:
        raise unknown("axis", axis, index.names)
    codes, levels = index.get_level_values(axis).factorize()
    return codes, levels.rename(axis)


def grouped(index: pd.Index, axes: Sequence[str]) -> tuple[Array, pd.Index]:
    """Each stratum's position among the combinations of some axes, and those combinations."""
    if not axes:
        return np.zeros(len(index), dtype=int), pd.Index(["all"])
    refuse_repeats(axes, "axis")
    codes = np.column_stack([axis_codes(index, axis)[0] for axis in axes])
    combined = pd.factorize(np.ravel_multi_index(tuple(codes.T), codes.max(axis=0) + 1))[0]
    firsts = index[np.unique(combined, return_index=True)[1]]
    return combined, from_columns([firsts.get_level_values(axis) for axis in axes], axes)


def folded(label: object) -> str:
    """A label without the differences of case, spacing and encoding that carry no meaning."""
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    return " ".join(unicodedata.normalize("NFKC", str(label)).casefold().split())


def position_of(label: object, labels: Sequence[object] | pd.Index) -> int | None:
    """Where a label stands. Failing an exact match, `'true'` finds `True`, `'[0,5)'` `'0-4'`."""
    return positions_of([label], labels)[0]


def positions_of(wanted: Iterable[object], labels: Sequence[object] | pd.Index) -> list[int | None]:
    """The same for many labels."""
    wanted, known = list(wanted), labels.tolist() if isinstance(labels, pd.Index) else list(labels)
    exact = {label: position for position, label in reversed(list(enumerate(known)))}
    can_search = len(known) <= 500 or len(wanted) == 1

    @cache
    def by(spelling: Callable[[object], str]) -> dict[str, int | None]:
        """None where two labels are spelt the same. Most calls never need it."""
        positions: dict[str, int | None] = {}
        for position, text in enumerate(map(spelling, known)):
            positions[text] = None if text in positions else position
        return positions

    def position(label: object) -> int | None:
        with suppress(KeyError, TypeError):
            return exact[label]
        for spelling in folded, _meaning:
            if (found := by(spelling).get(spelling(label))) is not None:
                return found
        matches = _searched(label, known) if can_search else []
        return matches[0] if len(matches) == 1 else None

    return [position(label) for label in wanted]


def _searched(label: object, known: list[Any]) -> list[int]:
    """The strata with the same parts, the labels of that band, or the band that starts there."""
    if isinstance(label, tuple):
        strata = [x for x in known if type(x) is tuple and len(x) == len(label)]
        axes = [list(dict.fromkeys(column)) for column in zip(*strata, strict=True)]
        places = [(axis, position_of(part, axis)) for part, axis in zip(label, axes, strict=False)]
        spelt = tuple(None if k is None else axis[k] for axis, k in places)
        return [i for i, other in enumerate(known) if other == spelt]
    if band := parse_bands([label], lone_numbers=False):
        return [i for i, other in enumerate(parse_bands(known) or []) if other == band[0]]
    bands = parse_bands(known, lone_numbers=False) if type(label) is int else None
    return [i for i, other in enumerate(bands or []) if other.start == label]


def _meaning(label: object) -> str:
    """A label without a code's leading zeros, and with one spelling for each sex."""
    text = folded(label)
    if text.isdecimal():
        return text.lstrip("0") or "0"
    return _SEXES.get(text, text)


def find(label: object, labels: Sequence[object] | pd.Index, what: str) -> int:
    """Where a label stands, or an error that lists the near ones."""
    return int(find_all([label], labels, what)[0])


def find_all(wanted: Iterable[object], labels: Sequence[object] | pd.Index, what: str) -> Array:
    """Where each of many labels stands, or an error that names the first that is not there."""
    positions = positions_of(wanted := list(wanted), labels)
    if None in positions:
        raise unknown(what, wanted[positions.index(None)], labels)
    return np.array(positions, dtype=int)


def order_of(given: Iterable[object], wanted: pd.Index, argument: str, what: str) -> Array:
    """Where each wanted label stands among the given ones, which must be the same set."""
    positions = find_all(given, wanted, f"{what} in {argument}")
    refuse_repeats(wanted[positions], f"in {argument}, the {what}")
    if len(positions) < len(wanted):
        absent = wanted.delete(positions)
        raise InputError(f"{argument} lacks the {what} {listing(absent)}: give every {what}")
    return np.argsort(positions)


Selection: TypeAlias = Mapping[str, object]
"""For each of some axes, a label or a list of labels."""


def select(index: pd.Index, selection: object, argument: str) -> Array:
    """The strata that a mapping of axis to label, or to a list of labels, picks out."""
    if not isinstance(selection, Mapping):
        example = {index.names[0]: index.get_level_values(0).tolist()[0]}
        raise InputError(f"{argument} must map axes to labels, such as {example}")
    chosen = np.ones(len(index), dtype=bool)
    for axis, labels in selection.items():
        codes, levels = axis_codes(index, axis)
        wanted = (
            labels if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
        )
        chosen &= np.isin(codes, find_all(wanted, levels, f"{axis} in {argument}"))
    if not chosen.any():
        raise InputError(f"{argument}={selection!r} matches no stratum: widen it")
    return chosen


def stratum_names(index: Iterable[object], separator: str = " | ") -> list[str]:
    """One piece of text for each stratum."""
    return [separator.join(map(str, row)) if isinstance(row, tuple) else str(row) for row in index]
