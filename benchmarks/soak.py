"""Try to break the solvers on every country, setting and awkward prevalence.

python -m benchmarks.soak [--sample 300] [--countries 187]

It exits with 1 if a matrix is wrong or a solve fails. OSQP is known to stall at the very end of
the range when a level is rare. Those cases are listed and counted apart, as 'known'.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

import cvxcontact as cc

from . import independent, soak_evidence, soak_plans
from .harness import OBJECTIVES, print_table, use_one_thread

SETTINGS = ("all", "home", "school", "work", "other")
PLACES = ("lowest", "inside", "highest")
FAULTS = ("wrong", "failed", "known")
RARE = 1e-5  # of its age group


class Case(NamedTuple):
    country: int
    setting: str
    place: str


class Verdict(NamedTuple):
    outcome: str  # 'ok', 'wrong', 'failed' or 'known'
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
        outcome = "known" if is_known(error, case, solver) else "failed"
        return Verdict(outcome, f"{case} {objective} {solver}: {error}")
    found = independent.residuals(result, base.to_numpy(), base.population, shares, homophily)
    outcome = "wrong" if independent.faults(found) else "ok"
    return Verdict(outcome, f"{case} {objective} {solver}: {found}", result)


def is_known(error: cc.ContactError, case: Case, solver: str | None) -> bool:
    """Whether OSQP stalled at an end of the range, with a rare level."""
    if solver != "OSQP" or case.place == "inside" or not isinstance(error, cc.SolveError):
        return False
    shares = problem(case)[1]
    return bool(shares[shares > 0].min() < RARE)


def judge_evidence(case: Case, kind: str) -> Verdict:
    """The same for another kind of input, on a case's base and shares."""
    warnings.simplefilter("ignore", cc.ContactWarning)
    base, shares, _ = problem(case)
    outcome, detail = soak_evidence.outcome(kind, base, shares, [case.country, len(case.setting)])
    return Verdict(outcome, f"{case} {kind}: {detail}")


def tallied(verdicts: Iterable[Verdict]) -> Counter[str]:
    """Count the outcomes, and print those that are not ok."""
    faults = [verdict for verdict in verdicts if verdict.outcome != "ok"]
    for verdict in faults:
        print(verdict.outcome, verdict.detail, file=sys.stderr)
    return Counter(verdict.outcome for verdict in faults)


def disagreements(first: dict[Case, Verdict], second: dict[Case, Verdict]) -> list[str]:
    """How many matrices differ by over 1e-4 contacts: of all, and of those with no rare stratum."""
    gaps, common = [], []
    for case, verdict in second.items():
        one, other = first[case].matrix, verdict.matrix
        if one is not None and other is not None and (gap := np.abs(one - other).max()) > 1e-4:
            shares = problem(case)[1]
            gaps.append(gap)
            common += [gap] if shares[shares > 0].min() > RARE else []
    return [f"{len(part)} (at most {max(part):.2g})" if part else "0" for part in (gaps, common)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--countries", type=int, default=len(cc.country_names()))
    parser.add_argument("--sample", type=int, default=300, help="cases for each CVXPY solver")
    parser.add_argument("--objective", choices=OBJECTIVES, action="append")
    parser.add_argument("--evidence", action="store_true", help="only the cases with evidence")
    parser.add_argument("--plans", action="store_true", help="only the plans")
    options = parser.parse_args()
    warnings.simplefilter("ignore", cc.ContactWarning)
    cases = [Case(*case) for case in product(range(options.countries), SETTINGS, PLACES)]
    order = np.random.default_rng(0).permutation(len(cases))
    sample = [cases[i] for i in order[: options.sample]]
    rows, counts = [], Counter[str]()
    with ProcessPoolExecutor(initializer=use_one_thread) as pool:
        if not (options.objective or options.evidence):
            counts["failed"] += soak_plans.soak(pool, options.countries)
        if options.plans:
            return int(counts["failed"] > 0)
        inside = [case for case in cases if case.place == "inside"]
        for kind in [] if options.objective else soak_evidence.KINDS:
            results = pool.map(partial(judge_evidence, kind=kind), inside, chunksize=20)
            count = tallied(tqdm(results, kind, len(inside), disable=None))
            counts += count
            rows.append([kind, "default", len(inside), *(count[x] for x in FAULTS), "", ""])
        for objective in [] if options.evidence else options.objective or OBJECTIVES:
            default: dict[Case, Verdict] = {}
            for solver in (None, "CLARABEL", "OSQP"):
                chosen = cases if objective == "entropy" and not solver else sample
                results = pool.map(partial(judge, objective=objective, solver=solver), chosen)
                progress = tqdm(results, f"{objective} {solver}", len(chosen), disable=None)
                verdicts = dict(zip(chosen, progress, strict=True))
                count = tallied(verdicts.values())
                counts += count
                row = [f"`{objective}`", solver or "default", len(chosen)]
                row += [count[fault] for fault in FAULTS]
                rows.append([*row, *(disagreements(default, verdicts) if solver else ["", ""])])
                default = default or verdicts
    header = ["Input or objective", "Solver", "Cases", *map(str.capitalize, FAULTS)]
    print_table([*header, "Over 1e-4 from the default", "Of those, with no rare stratum"], rows)
    return int(counts["wrong"] + counts["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
