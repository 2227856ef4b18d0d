"""The ages of participants and contacts, exact or as ranges, and the groups that they count in."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import Array, indicator
from ..._errors import InputError, listing
from ..._labels.ages import OLDEST, Band, parse_bands
from ..arguments import AgeGroups

_LIFESPAN = 100
_DISTORTED = 1.25  # the factor by which midpoints may change a group's count without a warning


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


def crossing_doubt(ages: Ages, bands: list[Band], who: str) -> str | None:
    """What to warn of, if counting ranges at their midpoints distorts some group's count."""
    position, ranges = ages.ranges()
    parts = _parts_in_bands(ranges, bands)
    crosses = (parts.max(axis=1) < 1 - 1e-9) & parts.any(axis=1)
    if not crosses.any():
        return None
    group = ages.groups(bands)
    at_midpoints = np.bincount(group[group >= 0], minlength=len(bands))
    exact = np.bincount(group[(group >= 0) & (position < 0)], minlength=len(bands))
    per_range = np.bincount(position[position >= 0])
    if_spread = exact + per_range @ parts
    telling = np.abs(at_midpoints - if_spread) >= 1
    too_many = telling & (at_midpoints > _DISTORTED * if_spread)
    too_few = telling & (if_spread > _DISTORTED * at_midpoints)
    if not (too_many | too_few).any():
        return None
    labels = np.array([str(band) for band in bands])
    nobody = "nobody meets anyone aged {}" if who == "contacts" else "nobody counts in {}"
    effects = {
        "{} gets too many": too_many,
        "{} gets too few": too_few & (at_midpoints > 0),
        nobody: too_few & (at_midpoints == 0),
    }
    said = [text.format(listing(labels[hit], 4)) for text, hit in effects.items() if hit.any()]
    commonest = [k for k in np.argsort(-per_range, kind="stable") if crosses[k]]
    return (
        f"{per_range[crosses].sum() / len(position):.0%} of {who} have their age only in wider "
        f"bands or ones that cross these bounds ({listing((str(ranges[k]) for k in commonest), 4)})"
        f". Each counts at its midpoint, so {', and '.join(said)}: choose ages at the bounds of "
        "the survey's own bands"
    )


def labels_of(bands: list[Band]) -> list[str]:
    """A last band of one year is written '15-15', since a last '15' would mean 15 and over."""
    *labels, last = map(str, bands)
    return [*labels, f"{last}-{last}" if last.isdecimal() else last]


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
