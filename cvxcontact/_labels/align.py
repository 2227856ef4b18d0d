"""Joining values to strata by label or by age, and moving strata to other bands."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._arrays import Array, divide
from .._errors import InputError, listing, warn
from .._repairs import repair
from .age_labels import bands_within
from .ages import OLDEST, Band, even_ages, names_age, not_ages, parse_bands, spelt_bands
from .labels import (
    axis_codes,
    from_columns,
    grouped,
    make_index,
    order_of,
    position_of,
    positions_of,
)

Bands: TypeAlias = Iterable[float | str] | Mapping[Any, object]
"""New age bands, as lower bounds or labels; or a mapping of each new group to its old ones."""

_LIFESPAN = 100


class AgeProfile(NamedTuple):
    """People by age, in the finest bands that are known."""

    bands: Sequence[Band]
    people: Array

    def between(self, edges: Array) -> Array:
        """People between each two edges: even within a band, thinning out in an open one."""
        counts, middles = np.zeros(len(edges) - 1), (edges[1:] + edges[:-1]) / 2
        # The floor lets the ages of an empty band still be weighed against each other.
        floored = np.maximum(self.people, 1e-30 * max(self.people.max(), 1e-100))
        for band, inside, people in zip(
            self.bands, _holding(self.bands, edges), floored, strict=True
        ):
            shape = inside * np.diff(edges)
            if band.stop == OLDEST:
                shape *= np.maximum(max(_LIFESPAN, band.start + 5) - middles, 1e-9)
            counts += people * shape / shape.sum()
        return np.maximum(counts, 1e-200)


@dataclass(frozen=True)
class Strata:
    """The rows of a matrix, with what is known of their ages.

    `numbered` says that the first axis has only positions, which must not be read as ages.
    """

    index: pd.Index
    numbered: bool = False
    profile: AgeProfile | None = None

    def bands(self, axis: int) -> list[Band] | None:
        """The age bands of an axis's distinct labels, if it holds ages."""
        return self._bands[axis]

    @cached_property
    def _bands(self) -> list[list[Band] | None]:
        bands = [
            parse_bands(self.index.unique(axis), lone_numbers=x is None or names_age(x), name=x)
            for axis, x in enumerate(self.index.names)
        ]
        return [None, *bands[1:]] if self.numbered else bands

    def age_axis(self) -> int | None:
        """The axis that holds ages."""
        axes = sorted(range(self.index.nlevels), key=lambda i: not names_age(self.index.names[i]))
        return next((axis for axis in axes if self.bands(axis)), None)

    def age_profile(self, people: Array) -> AgeProfile | None:
        """The finest known population by age, given the people in each stratum."""
        axis = self.age_axis()
        if self.profile or axis is None:
            return self.profile
        codes = self.index.get_level_values(axis).factorize()[0]
        return AgeProfile(self.bands(axis) or [], np.bincount(codes, people))


def align_counts(counts: Array, source: pd.Index, target: Strata, argument: str) -> Array:
    """Head counts in the target's strata: finer bands are summed, coarser ones split."""
    if (order := _same_labels(source, target.index)) is not None:
        return counts[order]
    if source.nlevels < target.index.nlevels:
        raise InputError(
            f"{argument} has {source.nlevels} of the matrix's axes {listing(target.index.names)}: "
            "give the people in every stratum"
        )
    profile = Strata(source).age_profile(counts)
    return _weights(source, target, argument, profile, counting=True) @ counts


def align_rates(
    rates: Array, source: pd.Index, target: Strata, argument: str, profile: AgeProfile | None
) -> Array:
    """Rows of rates in the target's strata, as means weighted by the people in `profile`."""
    if (order := _same_labels(source, target.index)) is not None:
        return rates[order]
    return np.tensordot(_weights(source, target, argument, profile, counting=False), rates, 1)


def group_overlap(source: Strata, source_people: Array, target: Strata, argument: str) -> Array:
    """The part of each of a source's groups (columns) that lies in each stratum of a target.

    The source has one axis. It need not cover all ages, and its bands may cut across the target's.
    """
    if len(source.index) == 1:
        return np.ones((len(target.index), 1))
    (axis,) = _partners(source.index, target, argument)
    codes, wanted = target.index.get_level_values(axis).factorize()
    have, want = source.bands(0), target.bands(axis)
    if not (have and want):
        return _matches(source.index, wanted, argument, target.numbered and axis == 0)[codes]
    profile = AgeProfile(have, np.maximum(source_people, 1e-9))
    overlap = shared_people(want, have, profile)
    if not overlap.any():
        raise InputError(f"{argument} has none of the matrix's ages: use another source")
    return divide(overlap, shared_people(have, have, profile).diagonal())[codes]


def _same_labels(source: pd.Index, target: pd.Index) -> Array | None:
    if len(source) != len(target) or source.nlevels != target.nlevels:
        return None
    if source.nlevels > 1 and set(source.names) == set(target.names):
        source = source.reorder_levels(target.names)
    positions = {label: position for position, label in enumerate(source.tolist())}
    order = [positions.get(label) for label in target.tolist()]
    return None if None in order else np.array(order)


def _partners(source: pd.Index, target: Strata, argument: str) -> list[int]:
    """For each axis of the source, the axis of the target that it stands for."""
    names = list(target.index.names)
    partners = [names.index(name) if name in names else None for name in source.names]
    for axis in (axis for axis, partner in enumerate(partners) if partner is None):
        free = [i for i in range(len(names)) if i not in partners]
        if not free:
            raise InputError(
                f"{argument} has the axes {listing(source.names)}, but the matrix has only "
                f"{listing(names)}: sum or select over the others first"
            )
        label = source.unique(axis)[0]
        holding = [i for i in free if position_of(label, target.index.unique(i)) is not None]
        aged = [i for i in free if i == target.age_axis() and Strata(source).bands(axis)]
        partners[axis] = (aged or holding or free)[0]
    return [partner for partner in partners if partner is not None]


def _weights(
    source: pd.Index, target: Strata, argument: str, profile: AgeProfile | None, *, counting: bool
) -> Array:
    """A target x source matrix that carries counts, or else rates, from one to the other."""
    means = np.ones((len(target.index), len(source)))
    sums = means.copy()
    for axis, partner in enumerate(_partners(source, target, argument)):
        have_codes, have = source.get_level_values(axis).factorize()
        want_codes, want = target.index.get_level_values(partner).factorize()
        have_bands, want_bands = parse_bands(have, name=source.names[axis]), target.bands(partner)
        if want_bands and not have_bands and len(have) <= OLDEST:
            have_bands = bands_within([str(label) for label in have])
        if have_bands and want_bands and set(have) != set(want):
            warn_if_ages_run_on(have.tolist(), source.names[axis], argument)
            profile = profile or AgeProfile(have_bands, np.ones(len(have)))
            overlap = _band_overlap(have_bands, want_bands, profile, argument, counting=counting)
            whole = shared_people(have_bands, have_bands, profile).diagonal()
        else:
            overlap = _matches(have, want, argument, target.numbered and partner == 0)
            whole = np.ones(len(have))
        cells = np.ix_(want_codes, have_codes)
        means *= divide(overlap, overlap.sum(axis=1, keepdims=True))[cells]
        part = divide(overlap, whole)
        sums *= np.where(part > 1 - 1e-13, 1, part)[cells]  # whole bands must sum exactly
    short = means.sum(axis=1) < 1 - 1e-9
    if short.any():
        raise InputError(f"{argument} has no value for {listing(target.index[short])}: add it")
    return sums if counting else means


def warn_if_ages_run_on(labels: list[Any], name: object, argument: str) -> None:
    """Say so if an argument's lone ages are stretched over a gap, or from youth to old age."""
    if (ages := even_ages(labels, name)) and ages.doubt:
        k = next(k for k, band in enumerate(ages.wide) if band != ages.narrow[k])
        warn(
            f"{argument}: it was assumed that {ages.doubt}. Write bands to settle it, such as "
            f"'{ages.wide[k]}' or else {spelt_bands(ages.narrow)[k]!r}"
        )


def _matches(have: pd.Index, want: pd.Index, argument: str, numbered: bool) -> Array:
    positions = positions_of(have, want)
    extra = [label for label, position in zip(have, positions, strict=True) if position is None]
    absent = want.delete([position for position in positions if position is not None])
    if extra or len(absent) or len(have) != len(want):
        parts = [f"it lacks {listing(absent)}"] if len(absent) else []
        parts += [f"the matrix has no {listing(extra)}"] if extra else []
        advice = "use the same labels, or age bands on both sides"
        if odd := not_ages(have) or not_ages(want):
            parts = [f"{listing(odd)} is not an age band, as the labels beside it are"]
            advice = "write it like '0-4' or '75+', or drop it, as " + repair("missing", odd[0])
            advice += " does when a file is read"
        elif numbered:
            advice = "the matrix is unlabelled, so give it " + repair("groups")
        cause = "; ".join(parts) or "two mean the same"
        raise InputError(f"the labels of {argument} do not match the matrix's ({cause}): " + advice)
    return np.eye(len(want))[:, np.array(positions)]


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
        gaps = gaps_in(wanted)
        if lost := [x for x in have if any(x.start < b and a < x.stop for a, b in gaps)]:
            raise InputError(f"bands do not cover the ages {listing(map(str, lost))}: add them")
        if new.inferred_type != "string" or not parse_bands(new, lone_numbers=False):
            new = pd.Index([str(band) for band in wanted])
        order = sorted(range(len(new)), key=wanted.__getitem__)
        overlap = _band_overlap(have, wanted, profile, "the matrix", counting=False)[order]
        new, shares = new[order], divide(overlap, overlap.sum(axis=0))
    others = [name for name in index.names if name != index.names[axis]]
    other_codes, other_labels = grouped(index, others)
    full = shares[:, None, old_codes] * (other_codes == np.arange(len(other_labels))[:, None])
    rows, rest = np.nonzero(full.any(axis=2))
    columns = [other_labels[rest].get_level_values(name) for name in others]
    columns.insert(axis, new[rows])
    result = replace(strata, index=from_columns(columns, index.names), profile=profile)
    return full[rows, rest], replace(result, numbered=strata.numbered and axis != 0)


def _by_name(bands: Mapping[Any, Any], old: pd.Index) -> tuple[pd.Index, Array]:
    """Read a mapping of new group to old groups, or of old group to new group."""
    several = {k: x for k, x in bands.items() if isinstance(x, Iterable) and not isinstance(x, str)}
    pairs = list(bands.items())
    if several or None in positions_of(bands, old):
        pairs = [(member, name) for name, x in pairs for member in several.get(name, [x])]
    order = order_of([member for member, _ in pairs], old, "bands", "group")
    names = list(dict.fromkeys(name for _, name in pairs))
    shares = np.eye(len(names))[:, [names.index(pairs[i][1]) for i in order]]
    return make_index(names, "bands"), shares


def _edges(*lists: Sequence[Band]) -> Array:
    """Every whole year, and every other age at which a band starts or stops."""
    return np.unique(np.concatenate([np.arange(OLDEST + 1), *lists], axis=None))


def _holding(bands: Sequence[Band], edges: Array) -> Array:
    """Which of the spans between edges each band holds."""
    ends = np.array(bands)
    return 1.0 * ((ends[:, :1] <= edges[:-1]) & (edges[1:] <= ends[:, 1:]))


def _runs(spans: Array, edges: Array) -> list[Band]:
    """Chosen spans, joined into bands."""
    turns = edges[np.diff(1 * spans, prepend=0, append=0) != 0].tolist()
    return [Band(*pair) for pair in zip(turns[::2], turns[1::2], strict=True)]


def _text(spans: Array, edges: Array) -> str:
    return ", ".join(map(str, _runs(spans, edges)))


def gaps_in(bands: Sequence[Band]) -> list[Band]:
    """The ages that no band holds."""
    edges = _edges(bands)
    return _runs(_holding(bands, edges).sum(axis=0) == 0, edges)


def shared_people(one: Sequence[Band], other: Sequence[Band], profile: AgeProfile) -> Array:
    """The people that each band of one list shares with each band of another."""
    edges = _edges(one, other, profile.bands)
    return (_holding(one, edges) * profile.between(edges)) @ _holding(other, edges).T


def _band_overlap(
    have: Sequence[Band], want: Sequence[Band], profile: AgeProfile, what: str, *, counting: bool
) -> Array:
    """The same for wanted bands and those that we have, which must cover them."""
    edges = _edges(have, want)
    have_spans, want_spans = _holding(have, edges), _holding(want, edges)
    for name, spans in ((what, have_spans), ("the matrix", want_spans)):
        if (twice := spans.sum(axis=0) > 1).any():
            raise InputError(
                f"{name} has overlapping bands at ages {_text(twice, edges)}: drop one"
            )
    had, wanted = have_spans.sum(axis=0) > 0, want_spans.sum(axis=0) > 0
    uncovered, past = wanted & ~had, edges[:-1] >= _LIFESPAN
    if had[past.argmax() - 1] and max(band.start for band in want) < _LIFESPAN:
        uncovered &= ~past
    if uncovered.any():
        advice = "add them, or write its last band as open, such as '75+', if it is"
        if not counting:
            advice += "; a prevalence that is 0 there can be read with " + repair("uncovered", 0)
        raise InputError(f"{what} does not cover ages {_text(uncovered, edges)}: " + advice)
    notes, unwanted = [], had & ~wanted & (edges[:-1] < _LIFESPAN + 15)
    if counting and unwanted.any():
        left = _text(had & ~wanted, edges)
        notes.append(f"ages {left} are in no band of the matrix, and were left out")
    shared = want_spans @ have_spans.T > 0
    partly = (have_spans @ unwanted > 0) & shared.any(axis=0) & counting
    split = [have[i] for i in np.flatnonzero((shared.sum(axis=0) > 1) | partly).tolist()]
    cuts = {band.start for band in have} & set(edges[:-1][wanted].tolist())
    cuts -= {band.start for band in want}
    split += [band for band in profile.bands if any(band.start < c < band.stop for c in cuts)]
    if split:
        notes.append(
            f"the age bands {listing(map(str, sorted(set(split))))} had to be split, assuming that "
            "people and rates are spread evenly within each (an open band thins out to age 100); "
            "finer data avoids this"
        )
    if notes:
        warn(f"{what}: {'; '.join(notes)}")
    return shared_people(want, have, profile)
