"""`like`: the ratio `R` by which another place's contacts depart from proportionate mixing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._arrays import Array, divide
from ..._errors import listing, warn
from ..._labels.align import Strata, group_overlap
from ..._matrices.evidence.source_pattern import SourcePattern
from ..._solvers.entropy import newton
from ..._solvers.system import Sums, System

_TRUST = 10  # counted contacts: a cell with this many is believed half way
_LEAST = 1e-4  # of proportionate mixing: a pattern makes cells rare, but never forbids them


def pattern_ratio(patterns: Sequence[SourcePattern], strata: Strata, argument: str) -> Array:
    """`R` by (group, level, group, level) of a base. It is 1 at ages that no source has."""
    seen, expected, covered = np.zeros(()), np.zeros(()), np.zeros(len(strata.index), dtype=bool)
    for pattern in patterns:
        weights = group_overlap(pattern.groups, pattern.people, strata, argument)
        seen = seen + _carried(_shrunk(pattern), weights)
        expected = expected + _carried(pattern.by_chance, weights)
        covered |= weights.any(axis=1)
    if not covered.all():
        warn(
            f"{argument} has nobody in {listing(strata.index[~covered])}, so it lends no pattern "
            "there, but only its homophily"
        )
    ratio = np.maximum(divide(seen, expected, 1.0), _LEAST)
    return (ratio + ratio.transpose(2, 3, 0, 1)) / 2


def _carried(contacts: Array, weights: Array) -> Array:
    rows = np.tensordot(weights, contacts, 1)
    return np.tensordot(rows, weights, (2, 1)).transpose(0, 1, 3, 2)


def _shrunk(pattern: SourcePattern) -> Array:
    """The source's contacts, shrunk towards its fit from one `h`.

    That is `fit (seen + k) / (fit + k)`, so a cell with few contacts mostly follows the fit.
    """
    seen = pattern.contacts
    by_levels = seen.sum(axis=(0, 2))
    alike = np.eye(len(by_levels), dtype=bool)
    # Fixing either count fixes the other, and the smaller one is met more precisely.
    counted = alike if by_levels[alike].sum() < by_levels[~alike].sum() else ~alike
    sums = Sums.of("vw", np.where(counted, 0, -1), np.array([by_levels[counted].sum()]))
    fit = newton.project(System(pattern.between, seen.sum(axis=(2, 3)), (sums,))).contacts
    fit = seen if fit is None else fit.reshape(seen.shape)
    return fit * (seen + _TRUST) / (fit + _TRUST)
