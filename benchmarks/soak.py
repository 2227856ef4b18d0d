"""Try to break the solvers on every country, setting and awkward prevalence.

python -m benchmarks.soak [--sample 300] [--countries 187]
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

import cvxcontact as cc

from . import independent
from .harness import OBJECTIVES, print_table, use_one_thread

SETTINGS = ("all", "home", "school", "work", "other")
PLACES = ("lowest", "inside", "highest")


class Case(NamedTuple):
    country: int
    setting: str
    place: str


class Verdict(NamedTuple):
    outcome: str  # 'ok', 'wrong' or 'failed'
    detail: str
    matrix: NDArray | None = None


def draw_shares(rng: np.random.Generator, groups: int) -> NDArray:
    """Two or three levels. A quarter each of the draws is plain, mixed, extreme and rare."""
    kind, uniform = rng.integers(4), rng.uniform(size=groups)
    near = 10 ** rng.uniform(-9, -6, groups)
    edges = np.choose(rng.integers(4, size=groups), [0, 1, near, 1 - near])
    mixed = np.where(rng.uniform(size=groups) < 0.3, edges, uniform)
    prevalence = [uniform, mixed, edges, np.where(uniform < 0.2, 0, near)][kind]
    if rng.uniform() < 0.75:
        return np.column_stack([1 - prevalence, prevalence])
    split = rng.uniform(size=groups)
    return np.column_stack([(1 - prevalence) * split, (1 - prevalence) * (1 - split), prevalence])


def problem(case: Case) -> tuple[cc.ContactMatrix, NDArray, float]:
    """The base, the shares and the homophily of a case."""
    rng = np.random.default_rng([case.country, SETTINGS.index(case.setting)])
    base = cc.country(cc.country_names()[case.country], case.setting)
    shares = draw_shares(rng, len(base.strata))
    low, high = cc.homophily_range(base, cc.Attribute("kind", shares))
    return base, shares, [low, rng.uniform(low, high), high][PLACES.index(case.place)]


def judge(case: Case, objective: str, solver: str | None) -> Verdict:
    """Solve a case, and have NumPy check the answer."""
    warnings.simplefilter("ignore", cc.ContactWarning)
    try:
        base, shares, homophily = problem(case)
        attribute = cc.Attribute("kind", shares, homophily)
        result = cc.stratify(base, attribute, objective=objective, solver=solver).to_numpy()
    except cc.ContactError as error:
        return Verdict("failed", f"{case} {objective} {solver}: {error}")
    found = independent.residuals(result, base.to_numpy(), base.population, shares, homophily)
    outcome = "wrong" if independent.faults(found) else "ok"
    return Verdict(outcome, f"{case} {objective} {solver}: {found}", result)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--countries", type=int, default=len(cc.country_names()))
    parser.add_argument("--sample", type=int, default=300, help="cases for each CVXPY solver")
    parser.add_argument("--objective", choices=OBJECTIVES, action="append")
    options = parser.parse_args()
    cases = [Case(*case) for case in product(range(options.countries), SETTINGS, PLACES)]
    order = np.random.default_rng(0).permutation(len(cases))
    sample = [cases[i] for i in order[: options.sample]]
    runs: list[tuple[str, str | None]] = [] if options.objective else [("entropy", None)]
    runs += product(options.objective or OBJECTIVES, ("CLARABEL", "OSQP"))
    rows, first, counts = [], {}, Counter[str]()
    with ProcessPoolExecutor(initializer=use_one_thread) as pool:
        for objective, solver in runs:
            chosen = sample if solver else cases
            results = pool.map(judge, chosen, [objective] * len(chosen), [solver] * len(chosen))
            verdicts = list(tqdm(results, f"{objective} {solver}", len(chosen), disable=None))
            count = Counter(verdict.outcome for verdict in verdicts)
            counts += count
            apart = ""
            if solver == "CLARABEL":
                first = dict(zip(chosen, verdicts, strict=True))
            elif solver:
                pairs = [(first[c].matrix, v.matrix) for c, v in zip(chosen, verdicts, strict=True)]
                gaps = [np.abs(a - b).max() for a, b in pairs if a is not None and b is not None]
                apart = f"{sum(gap > 1e-4 for gap in gaps)} (at most {max(gaps, default=0):.0e})"
            for verdict in verdicts:
                if verdict.outcome != "ok":
                    print(verdict.outcome, verdict.detail, file=sys.stderr)
            rows.append(
                [objective, solver or "Newton", len(chosen), count["wrong"], count["failed"], apart]
            )
    print_table(
        ["Objective", "Solver", "Cases", "Wrong", "Failed", "Over 1e-4 from Clarabel"], rows
    )
    return int(counts["wrong"] + counts["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
