"""Joining a stated homophily to a survey that does not know the contact's level.

A level that keeps to itself also meets the ages at which it is common. The survey has seen that
already, so it is taken out of the survey's pattern, or the homophily would add it a second time.
How much there is to take out depends on the homophily, so each value has its own correction.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._errors import SolveError, warn
from ..._solvers.entropy import newton
from ..._solvers.system import Sums, System
from ..tally import Overall, Tallies, by_chance, extra_cross, homophily_of
from .forms import Odds, odds_table

_NEARLY_ALL = 0.995  # of the way to an end of the range, where the correction is infinite
_HALVINGS = 10


def with_odds(contacts: Array, odds: Odds) -> Array:
    """The table with these odds, in which each stratum still meets each group as often.

    `contacts` is by (group, level, group, level), and has no preference within a pair of groups.
    """
    table = _nearest(contacts * odds_table(odds, contacts.shape[1])[:, None], contacts)
    if table is None:
        raise SolveError(f"{odds} could not be joined to the survey's fit: give odds nearer 1")
    return table


def with_homophily(contacts: Array, counted: Tallies, values: Array, name: str) -> Array:
    """The same with these values of `h`, or as far towards them as the diaries allow."""
    start = counted.count(contacts.sum(axis=2))[0]
    cross, same = counted.count(by_chance(contacts).sum(axis=2))
    way = cross + extra_cross(values, cross, same) - start
    axes, index = counted.cells(np.zeros(len(values), dtype=bool), len(contacts))

    def table_at(part: float) -> Array | None:
        return _nearest(contacts, contacts, Sums.of(axes, index, start + part * way))

    if isinstance(counted, Overall):
        ends = _cross_level_range(contacts)
        low, high = homophily_of(ends - cross, cross, same)
        if not low - 1e-9 <= values[0] <= high + 1e-9:
            _warn_of_contradiction(name, f"a homophily outside {low:.3f} to {high:.3f}")
        way = way.clip(*_NEARLY_ALL * (ends[::-1] - start))
    if (table := table_at(1)) is not None:
        return table
    part, table = 0.0, contacts
    for step in 0.5 ** np.arange(1, _HALVINGS + 1):
        if (further := table_at((part + step) * _NEARLY_ALL)) is not None:
            part, table = part + step, further
    if part < _NEARLY_ALL:
        _warn_of_contradiction(name, "these values of homophily")
    return table


def without_preference(table: Array) -> Array:
    """Within each pair of groups, keep a factor for each end's level, and none for their pair."""
    logs = np.log(table)
    pattern = np.exp(logs.mean(axis=3, keepdims=True) + logs.mean(axis=1, keepdims=True))
    between, reached = (x.sum(axis=(1, 3), keepdims=True) for x in (table, pattern))
    return pattern * between / reached


def _cross_level_range(contacts: Array) -> Array:
    """The most and the fewest contacts between unlike people, pair of groups by pair."""
    made = contacts.sum(axis=3)
    received = made.transpose(2, 1, 0)
    fewest_alike = np.maximum(made + received - made.sum(axis=1, keepdims=True), 0).sum()
    return made.sum() - np.array([fewest_alike, np.minimum(made, received).sum()])


def _nearest(prior: Array, contacts: Array, *further: Sums) -> Array | None:
    """The positive table nearest a prior, with each stratum's `contacts` with each group."""
    made = contacts.sum(axis=3)
    system = System(made.sum(axis=1), made.sum(axis=2), (Sums.margin("ivj", made), *further))
    table = newton.project(system, prior.reshape(made[..., 0].size, -1)).contacts
    return table.reshape(prior.shape) if table is not None and table.all() else None


def _warn_of_contradiction(name: str, what: str) -> None:
    warn(
        f"the ages that each level of {name!r} meets in its survey contradict {what}. The "
        "homophily is met, so the result departs from those diaries: check its source"
    )
