"""How much of the variance of some result each input explains.

An input is measured on the draws themselves, so a file needs to hold no more than they are. The
result is regressed on curves of each input. A base or an activity may have more dimensions than
there are draws, so each set of curves is shrunk as far as the draws fail to support it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._arrays import Array, divide
from .._errors import InputError
from .._labels.labels import axis_codes, grouped
from .._matrices.matrix import ContactMatrix, parts_of
from .._matrices.tally import homophily_of
from .uncertainty import Varying

_FEWEST_DRAWS = 50
_MOST_DIRECTIONS = 100  # of an input, along which the result may change
_CURVED = 6  # of those, along which it may also bend
_KNOTS = np.linspace(0, 1, 9)[1:-1]  # the quantiles of the first, at which it may turn
_ROUNDS = 60
_ROUNDING = 1e-6  # a spread below this share of the values is that of a solve's tolerance
_REST = "who meets whom, and inputs together"


def shares_of(
    results: Array, settings: Sequence[Sequence[ContactMatrix]], varying: Varying
) -> pd.DataFrame:
    """Each input's share of the variance, which is summed over the columns of `results`."""
    if len(results) < _FEWEST_DRAWS:
        raise InputError(f"{len(results)} draws cannot tell inputs apart: take 200 or more")
    results = results[:, ~np.isnan(results).all(axis=0)]
    if not np.isfinite(results).all():
        raise InputError("f is NaN or infinite in some draws: have it return a number for each")
    if not _varies(results):
        raise InputError("f is the same in every draw, so no input matters: ask about another")
    measured = [dict(_measured(draws, varying)) for draws in settings]
    inputs = {name: np.hstack([own[name] for own in measured]) for name in measured[0]}
    curves = [(name, each) for name, values in inputs.items() for each in _curves(values)]
    explained, rest = _regressed(_principal(results), curves)
    variances = dict.fromkeys(inputs, 0.0) | explained
    total = sum(variances.values()) + rest
    if varying.pattern:
        variances[_REST] = rest
    shares = pd.Series(variances, name="share", dtype=float).rename_axis("input") / total
    return shares.sort_values(ascending=False, kind="stable").to_frame()


def _measured(draws: Sequence[ContactMatrix], varying: Varying) -> Iterator[tuple[str, Array]]:
    """Each input that varied, with a row of numbers for each draw."""
    parts = [parts_of(draw) for draw in draws]
    index = draws[0].strata
    people = np.array([part.people for part in parts])

    def between(kinds: Array) -> Array:
        return np.array([(kinds.T * part.people) @ part.contacts @ kinds for part in parts])

    group, groups = grouped(index, [axis for axis in index.names if axis not in varying.attributes])
    in_group = np.eye(len(groups))[group]
    base, heads = between(in_group), people @ in_group
    if varying.base:
        means = divide(base, np.sqrt(heads[:, None] * heads[..., None]))
        yield "the base", means[:, *np.triu_indices(heads.shape[1])]
    totals = people * np.array([part.contacts.sum(axis=1) for part in parts])
    for name in varying.attributes:
        level, levels = axis_codes(index, name)
        at_level = np.eye(len(levels))[level]
        made, own = (in_group.T @ (x[..., None] * at_level) for x in (totals, people))
        shares = divide(made, made.sum(axis=2, keepdims=True))
        if name in varying.homophily:
            seen, by_chance = between(at_level), shares.swapaxes(1, 2) @ base @ shares
            same, expected = (np.einsum("dvv->d", x) for x in (seen, by_chance))
            h = homophily_of(expected - same, base.sum(axis=(1, 2)) - expected, expected)
            yield f"the homophily of {name!r}", np.nan_to_num(h)[:, None]
        if name in varying.activity:
            activity = divide(shares * heads[..., None], own)
            yield f"the activity of {name!r}", activity.reshape(len(parts), -1)


def _varies(values: Array) -> bool:
    return bool(values.size and values.std(axis=0).max() > _ROUNDING * np.abs(values).max())


def _principal(values: Array) -> Array:
    """The largest principal components, whose variances sum to 1."""
    scores, sizes, _ = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    sizes = sizes[sizes > _ROUNDING * sizes[0]][:_MOST_DIRECTIONS]
    return scores[:, : len(sizes)] * sizes * np.sqrt(len(values) / (sizes @ sizes))


def _curves(values: Array) -> Iterator[Array]:
    """Sets of functions of one input: straight, logarithmic, quadratic, and a broken line."""
    if not _varies(values):
        return
    scores = _principal(values)
    yield scores
    if _varies(positive := values[:, values.min(axis=0) > 0]):
        scores = _principal(np.log(positive))
        yield scores
    first, second = np.triu_indices(min(scores.shape[1], _CURVED))
    knots = np.quantile(scores[:, 0], _KNOTS)
    for bent in (scores[:, first] * scores[:, second], np.abs(scores[:, :1] - knots)):
        if _varies(bent):
            yield _principal(bent)


def _regressed(results: Array, curves: list[tuple[str, Array]]) -> tuple[dict[str, float], float]:
    """The variance that each input explains, and the rest, by Bayesian ridge regression.

    Each set of curves has a prior variance of its own, which maximises the evidence (MacKay 1992).
    An input's variance is a posterior mean, so shrinking does not make it too small.
    """
    if not curves:
        return {}, 1.0
    design, draws = np.hstack([each for _, each in curves]), len(results)
    of_set = np.repeat(range(len(curves)), [each.shape[1] for _, each in curves])
    gram, moments = design.T @ design, design.T @ results
    priors, rest = np.full(len(curves), 1 / len(curves)), 0.5
    for _ in range(_ROUNDS):
        ridge = rest / priors[of_set]
        inverse = np.linalg.inv(gram + np.diag(ridge))
        weights = inverse @ moments
        used = (1 - ridge * inverse.diagonal()).clip(0)  # the freedom that each curve takes
        sizes = np.bincount(of_set, (weights**2).sum(axis=1))
        priors = divide(sizes, np.bincount(of_set, used)).clip(1e-9)
        errors = results - design @ weights
        rest = max((errors**2).sum() / max(draws - 1 - used.sum(), 1), 1e-7)
    squares = gram * (weights @ weights.T + rest * inverse) / draws
    owners = np.array([name for name, _ in curves])[of_set]
    return {x: squares[np.ix_(owners == x, owners == x)].sum() for x in dict(curves)}, rest
