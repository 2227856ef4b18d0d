"""Joining values to strata by label, and by age where the bands differ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Array, divide
from .._errors import InputError, listing
from .._repairs import repair
from .age_labels import bands_within
from .age_overlap import AgeProfile, band_overlap, shared_people
from .ages import OLDEST, Band, names_age, not_ages, parse_bands
from .labels import position_of, positions_of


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
        if axis == 0 and self.numbered:
            return None
        name = self.index.names[axis]
        return parse_bands(self.index.unique(axis), bare=name is None or names_age(name), name=name)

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
            profile = profile or AgeProfile(have_bands, np.ones(len(have)))
            overlap = band_overlap(have_bands, want_bands, profile, argument, counting=counting)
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


def _matches(have: pd.Index, want: pd.Index, argument: str, numbered: bool) -> Array:
    positions = positions_of(have, want)
    extra = [label for label, position in zip(have, positions, strict=True) if position is None]
    absent = want.delete([position for position in positions if position is not None])
    if extra or len(absent) or len(have) != len(want):
        parts = [f"it lacks {listing(absent)}"] if len(absent) else []
        parts += [f"the matrix has no {listing(extra)}"] if extra else []
        advice = "use the same labels, or age bands on both sides"
        if odd := not_ages(have) or not_ages(want):
            raise InputError(
                f"the labels of {argument} do not match the matrix's, and {listing(odd)} is not an "
                "age band, as the labels beside it are: write it like '0-4' or '75+', or drop it, "
                "as " + repair("missing", odd[0]) + " does when a file is read"
            )
        if numbered:
            advice = "the matrix is unlabelled, so give it " + repair("groups")
        raise InputError(
            f"the labels of {argument} do not match the matrix's "
            f"({'; '.join(parts) or 'two mean the same'}): " + advice
        )
    return np.eye(len(want))[:, np.array(positions)]
