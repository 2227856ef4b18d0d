"""The model that is fitted to a survey's noisy table, as docs/surveys.md states it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._arrays import Array, divide, indicator
from .regression import Fit, Regression, Term

# The priors' standard deviations, on the logarithm of contacts, before the data tune them.
_BY_LEVEL = 0.15
_BY_STRATUM = 0.1
_BY_PAIR_OF_LEVELS = 0.3
_LIKE_BY_PAIR_OF_GROUPS = 0.2
_BY_CELL = 0.15
_NEARLY_FREE = 3.0


class RawTable(NamedTuple):
    """What a survey has seen. Each array starts with the participant's (group, level)."""

    means: Array
    """Daily contacts with each (group, level), or with each group if their level is not known."""
    days: Array
    """The days of Poisson contacts that would be as precise, given the people's totals."""
    activity_sd: Array
    """Of the logarithm of a factor on all the means, from who happened to take part."""
    people: Array
    """The population, which is above 0 everywhere."""


class BothLevels:
    """For a survey that knows the contact's level. A cell is an unordered pair of strata."""

    def __init__(self, raw: RawTable) -> None:
        self._shape, levels = raw.people.shape, raw.people.shape[1]
        people, sampled = raw.people.ravel(), (raw.days / raw.people).ravel()
        self._cells = a, b = np.triu_indices(len(people))
        reported = people[:, None] * raw.means.reshape(len(people), -1)
        observed, exposure = _reciprocal(reported, sampled)
        (group_a, level_a), (group_b, level_b) = np.divmod(a, levels), np.divmod(b, levels)
        pair_of_groups, alike = _unordered(group_a, group_b), level_a == level_b
        part_of_each = np.where((sampled[a] > 0) & (sampled[b] > 0), 0.5, 1.0)
        self.fit = _fitted(
            observed[a, b],
            exposure[a, b],
            proportionate=people[a] * people[b],
            block=pair_of_groups,
            local_terms=[Term(_effect_of(pair_of_groups, alike), _LIKE_BY_PAIR_OF_GROUPS)],
            terms=[
                Term(_effect_of(np.zeros_like(a), alike), _NEARLY_FREE, is_tuned=False),
                Term(_effect_of(level_a) + _effect_of(level_b), _BY_LEVEL),
                Term(_effect_of(a) + _effect_of(b), _BY_STRATUM),
                Term(_effect_of(_unordered(level_a, level_b)), _BY_PAIR_OF_LEVELS),
                # A cell is the mean of what its two strata report, or else what one of them does.
                _who_took_part(_effect_of(a) + _effect_of(b), part_of_each, raw),
            ],
        )

    def contacts(self, rng: np.random.Generator | None) -> Array:
        """The fit or a draw of it, as a symmetric table by (group, level, group, level)."""
        a, b = self._cells
        table = np.zeros((a[-1] + 1, a[-1] + 1))
        table[a, b] = table[b, a] = self.fit.cells(rng)
        return table.reshape(self._shape * 2)


class OwnLevel:
    """For a survey that does not. A cell is a stratum and the group of its contacts."""

    def __init__(self, raw: RawTable) -> None:
        self._shape = groups, levels, _ = raw.means.shape
        group, level, met = np.indices(self._shape).reshape(3, -1)
        stratum, people = group * levels + level, raw.people[group, level]
        self.fit = _fitted(
            people * raw.means.ravel(),
            raw.days[group, level] / people,
            proportionate=people * raw.people.sum(axis=1)[met],
            block=group * groups + met,
            local_terms=[],
            terms=[
                # Without pairs of levels, this alone must carry all that sets a level apart.
                Term(_effect_of(level), np.hypot(_BY_LEVEL, _BY_PAIR_OF_LEVELS)),
                Term(_effect_of(stratum), _BY_STRATUM),
                _who_took_part(_effect_of(stratum), np.ones(len(stratum)), raw),
            ],
        )

    def contacts(self, rng: np.random.Generator | None) -> Array:
        """Within a pair of groups, the levels meet in proportion to the contacts that they make."""
        with_groups = self.fit.cells(rng).reshape(self._shape)
        between = with_groups.sum(axis=1)
        shares = with_groups / between[:, None]
        return np.einsum("ij,ivj,jwi->ivjw", (between + between.T) / 2, shares, shares)


def _reciprocal(reported: Array, sampled: Array) -> tuple[Array, Array]:
    """The mean of what both ends report, and the share of those contacts that it rests on.

    A stratum without participants is known only from the other end.
    """
    of_row, of_column = sampled[:, None], sampled[None, :]
    both = (of_row > 0) & (of_column > 0)
    observed = np.where(both, (reported + reported.T) / 2, reported + reported.T)
    harmonic = divide(4 * of_row * of_column, of_row + of_column)
    exposure = np.where(both, harmonic, of_row + of_column)
    np.fill_diagonal(exposure, sampled)
    return observed, exposure


def _fitted(
    observed: Array,
    exposure: Array,
    *,
    proportionate: Array,
    block: Array,
    local_terms: list[Term],
    terms: list[Term],
) -> Fit:
    """Fit some terms, and a nearly free one for each block, which is a pair of groups."""
    seen, expected = exposure * observed, exposure * proportionate
    # One contact at the overall rate is added, so that a block with none still has a centre.
    overall = seen.sum() / expected.sum()
    rate = (np.bincount(block, seen) + 1) / (np.bincount(block, expected) + 1 / overall)
    by_block = Term(_effect_of(block), _NEARLY_FREE, is_tuned=False)
    by_cell = Term(_effect_of(np.arange(len(block))), _BY_CELL)
    offset = np.log(proportionate * rate[block])
    all_terms = by_block, *local_terms, *terms, by_cell
    return Regression(observed, exposure, offset, all_terms, 1 + len(local_terms)).tuned_fit()


def _who_took_part(strata_of_cell: sparse.csr_array, part: Array, raw: RawTable) -> Term:
    """A stratum's participants may have more contacts than its people do, or fewer, by chance."""
    design = sparse.diags(part) @ strata_of_cell @ sparse.diags(raw.activity_sd.ravel())
    return Term(sparse.csr_array(design), 1.0, is_tuned=False, is_noise=True)


def _unordered(one: Array, other: Array) -> Array:
    """A code for each pair, whichever comes first."""
    low, high = np.minimum(one, other), np.maximum(one, other)
    return high * (high + 1) // 2 + low


def _effect_of(codes: Array, applies: Array | bool = True) -> sparse.csr_array:
    """Cells x kinds: the design of one effect for each kind of cell."""
    return sparse.csr_array(indicator(codes, codes.max() + 1, applies).T)
