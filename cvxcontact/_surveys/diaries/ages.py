"""Ages, exact or as ranges: reading them from columns, and the groups that they count in."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import pairwise
from numbers import Real
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, indicator
from ..._errors import InputError, listing, warn
from ..._ingest.names import role
from ..._labels.ages import OLDEST, PER_YEAR, Band, parse_bands, unit_in
from ..._repairs import repair
from .answers import NEGLIGIBLE, as_missing, labels_in, number_in, numbers_in
from .columns import Columns, naming, unnamed

AgeGroups: TypeAlias = Iterable[float] | Iterable[str]
"""The lower bounds of age groups, or their labels."""
AgeRanges: TypeAlias = Literal["midpoint", "spread"]
"""Where a contact counts whose age is a range."""

_LIFESPAN = 100
_DISTORTED = 1.25  # the factor by which midpoints may change a group's count without a warning
_OLDEST_ANSWER = 120  # larger numbers, such as 999, are codes for no answer
_AGREEING = 0.9  # of the rows that have an age in two columns
_ANOTHER_AGE = re.compile(
    r"((cont|min|max|lower|upper|est|estimated|approx)_?)*age(_?(est\w*|approx\w*|exact|group|band|"
    r"range|bracket|cat\w*|or|bound|min|max|lo|hi|low|high|lower|upper|[lru]))*"
)
_MOST_BANDS = 21  # of five years, up to 100 and over
_ENOUGH_TO_TELL = 50  # rows


class Ages(NamedTuple):
    """The age at which each person counts, and the band that was given. NaN where none was."""

    age: Array
    start: Array
    stop: Array  # equal to `start` for an exact age

    @property
    def is_range(self) -> Array:
        """Whose age is known only as a range or a band."""
        return self.stop > self.start

    def take(self, rows: Array) -> Ages:
        """Those of some rows."""
        return Ages(self.age[rows], self.start[rows], self.stop[rows])

    def groups(self, bands: list[Band]) -> Array:
        """The band that each person counts in, or -1."""
        group = np.searchsorted([band.start for band in bands], self.age + 1e-9) - 1
        return np.where(self.age < bands[-1].stop, group, -1)

    def ranges(self) -> tuple[Array, list[Band]]:
        """Each person's position among the distinct ranges, -1 for none, and those ranges."""
        position = np.full(len(self.age), -1)
        ranged = self.is_range
        # A complex number holds both ends, and is far quicker to factorize than a pair.
        position[ranged], ends = pd.factorize(self.start[ranged] + 1j * self.stop[ranged])
        return position, [Band(end.real, end.imag) for end in ends.tolist()]

    def spread(self, bands: list[Band]) -> sparse.csr_array:
        """People x bands: each person's part in each band, with a range shared out evenly."""
        position, ranges = self.ranges()
        exact = indicator(self.groups(bands), len(bands), position < 0).T
        parts = sparse.csr_array(_parts_in_bands(ranges, bands))
        return sparse.csr_array(exact + indicator(position, len(ranges)).T @ parts)


def _parts_in_bands(ranges: list[Band], bands: list[Band]) -> Array:
    """Ranges x bands. A range that is open, or runs past 100, thins out to that age."""
    start, stop = np.reshape(ranges, (-1, 2)).T[:, :, None]
    is_open = stop > _LIFESPAN
    end = np.where(is_open, np.minimum(stop, np.maximum(_LIFESPAN, start + 5)), stop)
    edges = np.array([*(band.start for band in bands), bands[-1].stop])
    older = 1 - np.clip((edges - start) / (end - start), 0, 1)  # the part that is above each edge
    # Where people thin out linearly to the end, that part falls with the square.
    return -np.diff(np.where(is_open, older**2, older), axis=1)


def warn_of_midpoints(ages: Ages, bands: list[Band], who: str) -> None:
    """Warn if counting ranges at their midpoints distorts some group's count."""
    position, ranges = ages.ranges()
    parts = _parts_in_bands(ranges, bands)
    crosses = (parts.max(axis=1) < 1 - 1e-9) & parts.any(axis=1)
    if not crosses.any():
        return
    group = ages.groups(bands)
    at_midpoints = np.bincount(group[group >= 0], minlength=len(bands))
    exact = np.bincount(group[(group >= 0) & (position < 0)], minlength=len(bands))
    per_range = np.bincount(position[position >= 0])
    if_spread = exact + per_range @ parts
    telling = np.abs(at_midpoints - if_spread) >= 1
    too_many = telling & (at_midpoints > _DISTORTED * if_spread)
    too_few = telling & (if_spread > _DISTORTED * at_midpoints)
    if not (too_many | too_few).any():
        return
    labels = np.array([str(band) for band in bands])
    nobody = "nobody meets anyone aged {}" if who == "contacts" else "nobody counts in {}"
    effects = {
        "{} gets too many": too_many,
        "{} gets too few": too_few & (at_midpoints > 0),
        nobody: too_few & (at_midpoints == 0),
    }
    said = [text.format(listing(labels[hit], 4)) for text, hit in effects.items() if hit.any()]
    commonest = [k for k in np.argsort(-per_range, kind="stable") if crosses[k]]
    spreading = ", or share them out by reading the survey with " + repair("age_ranges", "spread")
    warn(
        f"{per_range[crosses].sum() / len(position):.0%} of {who} have their age only in wider "
        f"bands or ones that cross these bounds ({listing((str(ranges[k]) for k in commonest), 4)})"
        f". Each counts at its midpoint, so {', and '.join(said)}: choose ages at the bounds of "
        "the survey's own bands" + (spreading if who == "contacts" else "")
    )


def checked_bands(ages: AgeGroups) -> list[Band]:
    """The argument `ages`: lower bounds in years, or labels of bands that follow each other."""
    given = list(ages) if isinstance(ages, Iterable) and not isinstance(ages, str) else []
    bounds = [float(age) for age in given if isinstance(age, Real)]
    if len(bounds) == len(given):
        bands = [Band(start, stop) for start, stop in pairwise([*bounds, OLDEST])]
    else:
        bands = parse_bands(given) or []
    rising = all(0 <= band.start < band.stop for band in bands)
    if not bands or not rising or any(a.stop != b.start for a, b in pairwise(bands)):
        raise InputError(f"ages must be lower bounds in order, such as [0, 18, 65], not {ages!r}")
    return bands


def ages_of(table: pd.DataFrame, columns: Columns, side: str) -> Ages:
    """Each row's exact age, or else its bounds, or else the band that another column gives."""
    key = f"{side}_age"
    name, lower, upper = columns.ages(side, table)
    if name is None and lower is None:
        raise unnamed(key, f"hold the {side}s' ages, among {listing(table.columns, 12)}")
    ages = np.full((3, len(table)), np.nan) if name is None else _from_one_column(table[name])
    if lower or upper:
        _fill_from_bounds(ages, table, lower, upper, side)
    if np.isnan(ages[0]).any():
        _fill_from_others(ages, table, columns, side)
    if len(table) and np.isnan(ages[0]).all():
        raise unnamed(key, f"hold the {side}s' ages, since {name or lower!r} has none")
    return Ages(*ages)


def _fill_from_bounds(
    ages: Array, table: pd.DataFrame, lower: str | None, upper: str | None, side: str
) -> None:
    """A range counts at its midpoint, rounded down, and a bound alone as that age."""
    blank = np.full(len(table), np.nan)
    ends = [_plausible(numbers_in(table[end])) if end else blank for end in (lower, upper)]
    low, high = np.fmin(*ends), np.fmax(*ends)  # some are given upside down
    ranged = np.isnan(ages[0]) & ~np.isnan(ends[0] + ends[1])
    np.copyto(ages, [np.floor((low + high) / 2), low, high + 1], where=ranged)
    alone = np.isnan(ages[0]) & (low > 0)  # '0 or over' says nothing
    ages[:, alone] = low[alone]
    if alone.any() and alone.mean() > NEGLIGIBLE:
        both = naming(f"{side}_age_min") + " and " + naming(f"{side}_age_max")
        warn(
            f"{alone.mean():.0%} of {side}s have only one bound for their age (in "
            f"{listing(filter(None, (lower, upper)))}), and count at that bound. For a range, fill "
            "in the other one, or name both columns with " + both
        )


def _fill_from_others(ages: Array, table: pd.DataFrame, columns: Columns, side: str) -> None:
    """Where ages are missing, use the columns that the user has listed, or else any with bands."""
    key, used = f"{side}_age", columns.ages(side, table)
    roles = [(name, *role(name)) for name in table.columns.tolist() if "age" in name.lower()]
    likely = [x for x, of, axis in roles if of in (side, None) and _ANOTHER_AGE.fullmatch(axis)]
    names = columns.candidates(key, table) if columns.are_listed(key) else likely
    for name in (name for name in names if name not in used):
        gaps = np.isnan(ages[0])
        if columns.are_listed(key) or _has_agreeing_bands(table[name], ages[0]):
            ages[:, gaps] = _from_one_column(table[name])[:, gaps]
        elif (share := np.mean(gaps & (labels_in(table[name])[0] >= 0))) > NEGLIGIBLE:
            warn(
                f"{share:.0%} of {side}s have no age but in {name!r}, which is not used. If it "
                "numbers bands, first write them like '30-39'. If it holds ages, pass "
                + naming(key, [used[0], name] if used[0] else name)
            )


def _has_agreeing_bands(column: pd.Series, known: Array) -> bool:
    """Whether a column has labels of age bands, which hold the ages that are known already."""
    try:
        other = Ages(*_from_one_column(column))
    except InputError:
        return False
    both = ~np.isnan(known + other.age)
    agreeing = (other.start - 1 <= known) & (known <= other.stop)
    return bool(other.is_range.any() and agreeing.sum() >= _AGREEING * both.sum())


def warn_of_numbered_bands(of_participants: Ages, of_contacts: Ages, at_work: float) -> None:
    """Children take part in some surveys alone, but they meet adults, and seldom at work."""
    sides = {"contacts": of_contacts}
    if at_work > 0.1 or _only_small_numbers(of_contacts):
        sides["participants"] = of_participants
    for side, ages in sides.items():
        if _only_small_numbers(ages):
            warn(
                f"the {side}' ages run only from {np.nanmin(ages.age):g} to {np.nanmax(ages.age):g}"
                ", and are taken as years. If they are the numbers of age bands, replace them by "
                "labels such as '0-4'"
            )


def _only_small_numbers(ages: Ages) -> bool:
    known = ages.age[~np.isnan(ages.age)]
    if len(known) < _ENOUGH_TO_TELL or ages.is_range.any():
        return False
    return bool(known.min() <= 1 and known.max() <= _MOST_BANDS)


def _plausible(ages: Array) -> Array:
    return np.where((ages >= 0) & (ages <= _OLDEST_ANSWER), ages, np.nan)


def _from_one_column(column: pd.Series) -> Array:
    """The three rows of `Ages`."""
    per_year = PER_YEAR[unit_in(column.name)]
    if pd.api.types.is_numeric_dtype(column):
        return np.tile(_plausible(numbers_in(column) / per_year), (3, 1))
    codes, labels = labels_in(column)
    numbers = np.array([*map(number_in, labels), np.nan])
    ages = np.tile(_plausible(numbers / per_year), (3, 1))
    worded = np.flatnonzero(np.isnan(numbers[:-1]))
    bands = parse_bands([labels[k] for k in worded], name=column.name) if len(worded) else []
    if bands is None:
        unclear = [labels[k] for k in worded if not parse_bands([labels[k]])] or labels
        raise InputError(
            f"the column {column.name!r} holds {listing(unclear, 4)}, which is no age: write it "
            "like 34 or '30-39', or " + as_missing(unclear[0], column.name)
        )
    for k, band in zip(worded, bands, strict=True):
        ages[:, k] = _counted_age(band), band.start, band.stop
    return ages[:, codes]


def _counted_age(band: Band) -> float:
    if band.stop == OLDEST:
        return band.start
    if band.stop <= 2:  # months or weeks
        return (band.start + band.stop) / 2
    return max((band.start + band.stop - 1) // 2, band.start)
