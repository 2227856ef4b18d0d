"""The people that two sets of age bands have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import InputError, listing, warn
from .._repairs import repair
from .ages import OLDEST, Band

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


def band_overlap(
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
