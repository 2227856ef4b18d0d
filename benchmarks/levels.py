"""Many levels: `mixing` and `ByPair` beside one h, and the factored path."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

import cvxcontact as cc

from . import problems
from .harness import duration, measurer, print_table, timed


@cache
def regions(levels: int, given: str) -> tuple[cc.ContactMatrix, cc.Attribute]:
    """Regions of very unequal size. A tenth of each one's people commute, mostly to near ones."""
    rng, base = np.random.default_rng(levels), problems.base_matrix(16)
    counts = problems.shares(16, levels) * rng.lognormal(0, 1.4, levels)
    counts *= (base.population.to_numpy() / counts.sum(axis=1))[:, None]
    inputs: dict[str, Any] = {"homophily": 0.5}
    if given == "`ByPair`":
        counts = problems.shares(16, levels)
        pairs = {(v, w): 0.3 + 0.005 * (w - v) for w in range(levels) for v in range(w)}
        inputs = {"homophily": cc.ByPair(pairs)}
    elif "mixing" in given:
        people, own = counts.sum(axis=0), np.repeat(np.arange(levels), 30)
        other = (own + rng.integers(-40, 41, len(own))) % levels
        flows = sparse.csr_array(
            (people[other] / (1 + abs(own - other)), (own, other)), (levels,) * 2
        )
        mixing = cc.mixing_from_flows(flows * (0.1 * people / flows.sum(axis=1))[:, None], people)
        inputs = {
            "mixing": mixing
            if "sparse" in given
            else mixing.toarray() + 0.01 * people / people.sum()
        }
    return base, cc.Attribute.from_counts("region", counts, **inputs)


def _solve(how: Any, levels: int, given: str) -> None:
    how(*regions(levels, given))


def run(quick: bool) -> None:
    print_table(["Call", "Given", "Ages x levels", "Time", "Peak MB", "Failure"], _rows(quick))
    matrix = cc.stratify(problems.base_matrix(4), *problems.attributes(4, [4 if quick else 400]))
    seconds = timed(partial(cc.ByPair.measure, matrix, "attribute 0"))[0]
    print(f"\n`ByPair.measure` at {len(matrix.strata) // 4} levels: {duration(seconds)}")


def _rows(quick: bool) -> Iterator[list[object]]:
    cases: list[tuple[Any, str, int]] = [(cc.stratify, "`ByPair`", 50), (cc.stratify, "one h", 50)]
    cases += [(cc.stratify, x, levels) for levels in (52, 256) for x in ("one h", "dense `mixing`")]
    cases += [
        (cc.stratify_factored, x, 3222) for x in ("one h", "dense `mixing`", "sparse `mixing`")
    ]
    cases += [(cc.stratify_factored, "sparse `mixing`", 32_220)]
    for how, given, levels in cases:
        levels = 5 if quick else levels
        found = measurer(quick, budget=8)(partial(_solve, how, levels, given))
        figures = duration(found.seconds), f"{found.megabytes:.0f}", found.failure
        yield [f"`{how.__name__}`", given, f"16 x {levels:,}", *figures]
