"""How often the 90% intervals of `sample` hold what was observed, and how wide they are.

python -m benchmarks.coverage FOLDER SURVEYS [--calibration] [--only TEXT]

FOLDER is as for benchmarks.accuracy, with its folders `transfer` and `more`. SURVEYS is as for
scripts/build_base_error.py. It may also have the folders that DIARIES names, as
socialcontactdata.org has them. The noise was chosen on the studies that --calibration scores.
Without that flag, only the others are scored. `--only base` gives just the tables for `vary_base`.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator, Sequence
from itertools import permutations
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import cvxcontact as cc
from scripts import build_base_error

from .harness import print_table
from .observed import Tables, counts_of, read_folder, reported_of
from .small_surveys import Diaries, made_up_survey

CALIBRATION = ("polymod", "somaliland", "lazega", "caltech", *(f"school0{k}" for k in range(1, 9)))
KINDS = ("one h", "`mixing`", "`reported`, one h", "`like`")
# The surveys outside the calibration of `vary_base`, with the country and the year of each.
TABLES = {"vietnam": ("Vietnam", 2007), "thailand": ("Thailand", 2009), "shanghai": ("China", 2018)}
DIARIES = {
    "hens_belgium": ("Belgium", 2006),
    "willem_belgium": ("Belgium", 2010),
    "fu_taiwan": ("Taiwan", 2010),
    "beraud_france": ("France", 2012),
    "melegaro_zimbabwe": ("Zimbabwe", 2013),
}
_DRAWS, _PARTICIPANTS, _SAMPLES = 200, 500, 30

Base = cc.ContactMatrix | cc.Settings
Scores = dict[str, list[float]]


class Case(NamedTuple):
    """An observed table, and what a user is taken to know of it, as arguments of `Attribute`."""

    row: tuple[str, str]
    observed: cc.ContactMatrix
    evidence: dict[str, Any]


def outcomes(matrices: Sequence[cc.ContactMatrix]) -> dict[str, NDArray]:
    """Each matrix's contacts, its levels' attack rates at R0 = 2, and its R, in plain NumPy."""
    means = np.array([matrix.to_numpy() for matrix in matrices])
    people = matrices[0].population.to_numpy()
    r = np.linalg.eigvals(means).real.max(axis=1)
    infected = np.ones(means.shape[:2])
    for _ in range(100):
        infected = 1 - np.exp(-2 / r[:, None] * np.einsum("dab,db->da", means, infected))
    heads = people.reshape(len(matrices[0].strata.unique(0)), -1)
    by_level = (infected.reshape(-1, *heads.shape) * heads).sum(axis=1) / heads.sum(axis=0)
    return {"Contacts": people[:, None] * means, "Attack rates": by_level, "R": r}


def coverage(observed: cc.ContactMatrix, ensemble: cc.Ensemble) -> dict[str, float]:
    """The shares that lie within their intervals, and the mean width for an attack rate."""
    drawn, scores = outcomes(ensemble), {}
    for name, (truth,) in outcomes([observed]).items():
        low, high = np.quantile(drawn[name], [0.05, 0.95], axis=0)
        inside = (low <= truth * (1 + 1e-9)) & (truth * (1 - 1e-9) <= high)
        scores[name] = np.average(inside, weights=truth if name == "Contacts" else None)
        if name == "Attack rates":
            scores["Width"] = np.mean(high - low)
    return scores


def evidence_from(source: cc.ContactMatrix, kind: str) -> dict[str, Any]:
    """One kind of evidence, taken from a table."""
    if kind == "`mixing`":
        return {"mixing": source.collapse("group")}
    if kind == "`like`":
        return {"like": source}
    evidence: dict[str, Any] = {"homophily": source.homophily("level")}
    return evidence if kind == "one h" else evidence | {"reported": reported_of(source)}


def exact_cases(targets: Tables) -> Iterator[Case]:
    """Each table's own homophily."""
    for observed in targets.values():
        yield Case(("one h", "exact"), observed, evidence_from(observed, "one h"))


def borrowed_cases(targets: Tables) -> Iterator[Case]:
    """Evidence from one other school, or from the other year of the General Social Survey."""
    for name, other in permutations(targets, 2):
        are_schools = name.startswith("school") and other.startswith("school")
        are_years = name.startswith("gss") and name[7:] == other[7:]
        observed, source = targets[name], targets[other]
        if (are_schools or are_years) and observed.strata.equals(source.strata):
            for kind in KINDS:
                evidence = evidence_from(source, kind) | {"borrowed": True}
                yield Case((kind, "borrowed from one study"), observed, evidence)


def sex_cases(targets: Tables, tables: Tables) -> Iterator[Case]:
    """Evidence from POLYMOD's countries, less the target itself."""
    for name, observed in targets.items():
        if not name.endswith("age_sex") or name == "polymod_age_sex":
            continue
        countries = [x for x in tables if x.startswith("polymod") and x.count("_") == 3]
        sources = [tables[country] for country in countries if country != name]
        observed, origin = _as_female_and_male(observed), "for sex, from POLYMOD's countries"
        like = sources if name in countries else cc.known_pattern("sex")
        yield Case(("`like`", origin), observed, {"like": like})
        yield Case(
            ("`mixing`", origin), observed, {"mixing": [x.collapse("group") for x in sources]}
        )
        bounds = observed.strata.unique("group")
        reported = [reported_of(source.regroup(bounds)) for source in sources]
        homophily = np.mean([source.homophily("level") for source in sources])
        yield Case((KINDS[2], origin), observed, {"reported": reported, "homophily": homophily})


def _as_female_and_male(observed: cc.ContactMatrix) -> cc.ContactMatrix:
    strata = observed.strata.map(lambda stratum: (stratum[0], stratum[1][0].upper()))
    return cc.ContactMatrix(observed.to_numpy(), observed.population.to_numpy(), strata)


def sampled_cases(targets: Tables, folders: list[Path]) -> Iterator[Case]:
    """Evidence from real diaries, resampled; and from diaries made up from the other tables."""
    rng = np.random.default_rng(0)
    pairs = []
    for diaries in map(Diaries.read, folders):
        for _ in range(_SAMPLES // len(folders)):
            pairs.append(
                (diaries.matrix(), diaries.resampled(_PARTICIPANTS, rng).matrix(balanced=False))
            )
    for name, observed in targets.items():
        if not name.endswith("sex"):
            pairs += [(observed, made_up_survey(observed, _PARTICIPANTS, rng)) for _ in range(2)]
    for observed, survey in pairs:
        for kind in KINDS:
            evidence = evidence_from(survey, kind) | {"participants": survey.population}
            yield Case((kind, f"from {_PARTICIPANTS} participants"), observed, evidence)


def scored(case: Case) -> dict[str, float] | None:
    """The coverage of one case. None if its evidence is refused, or cannot hold on its base."""
    observed, name = case.observed, "level"
    if isinstance(like := case.evidence.get("like"), cc.ContactMatrix):
        name = like.axes[-1]
    try:
        attribute = cc.Attribute.from_counts(name, counts_of(observed), **case.evidence)
        ensemble = cc.sample(observed.collapse("level"), attribute, draws=_DRAWS, seed=0)
    except (cc.InfeasibleError, cc.InputError):
        return None
    return coverage(observed, ensemble)


def attack_rates(draw: Base) -> NDArray:
    """By age, at R0 = 2. Of settings, the schools are then closed."""
    usual, now = (
        (draw.total(), draw.total({"school": 0})) if isinstance(draw, dict) else (draw, draw)
    )
    return cc.final_size(now, cc.transmission_for(usual, 2, 1), 1).to_numpy()


def scored_by_age(observed: Base, synthetic: Base) -> list[float]:
    """Of the attack rates: how many there are, how many the intervals hold, their mean width, and
    the mean errors of the draws' median and of the synthetic matrix itself."""
    truth, draws = attack_rates(observed), cc.sample(synthetic, vary_base=True, draws=1000, seed=0)
    median, low, high = draws.summary(attack_rates).to_numpy().T
    errors = [np.abs(each - truth).mean() for each in (median, attack_rates(synthetic))]
    return [len(truth), np.sum((low <= truth) & (truth <= high)), np.mean(high - low), *errors]


def left_out_in_turn(surveys: Path) -> tuple[Scores, Scores]:
    """Each survey of the calibration, under one from the other 13: in all, and by setting."""
    studies = build_base_error.read_studies(surveys)
    ratios = [build_base_error.log_ratios(study) for study in studies]
    in_all, by_setting = {}, {}
    for k, study in enumerate(studies):
        without = build_base_error.calibration(ratios[:k] + ratios[k + 1 :])
        pairs = {name: study.matrices(name) for name in build_base_error.SETTINGS[1:]}
        settings = (cc.Settings({name: pairs[name][side] for name in pairs}) for side in (0, 1))
        with patch("cvxcontact._uncertainty.base_error.calibration", return_value=without):
            in_all[study.country] = scored_by_age(*study.matrices())
            by_setting[study.country] = scored_by_age(*settings)
    return in_all, by_setting


def outside(tables: Tables, surveys: Path) -> Iterator[tuple[str, list[float]]]:
    """Each further survey, under the calibration that the package ships."""
    for name, (country, year) in TABLES.items():
        observed = tables[f"{name}_age_sex"].collapse("level")
        observed = cc.ContactMatrix(
            observed.to_numpy(), observed.population.tolist(), list(observed.strata)
        )
        synthetic = cc.country(country, year=year).regroup(observed.strata).balanced()
        yield f"{name.capitalize()}, {year}", scored_by_age(observed, synthetic)
    for name, (country, year) in DIARIES.items():
        if (surveys / name).is_dir():
            survey = cc.read_survey(surveys / name)
            study = build_base_error.Study(country, year, build_base_error.AGES, survey)
            yield f"{country}, {year}", scored_by_age(*study.matrices())


def print_by_age(title: str, scores: Scores) -> None:
    """A row for each survey, and one for all of them."""
    table = np.array(list(scores.values()))
    scores = scores | {"all": [*table[:, :2].sum(axis=0), *table[:, 2:].mean(axis=0)]}
    rows = [
        [name, f"{held:.0f} of {size:.0f} ({held / size:.0%})", *(f"{100 * x:.1f}" for x in points)]
        for name, (size, held, *points) in scores.items()
    ]
    print_table([title, "Held", "Width", "Error of the median", "Error of the estimate"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("surveys", type=Path)
    parser.add_argument("--calibration", action="store_true")
    parser.add_argument("--only", default="", help="score the rows that have this text")
    options = parser.parse_args()
    warnings.simplefilter("ignore", cc.ContactWarning)
    tables: Tables = {}
    for folder in ("transfer", "more", "."):
        tables |= read_folder(options.folder / folder)
    if options.only in ("", "base"):
        in_all, by_setting = left_out_in_turn(options.surveys)
        print_by_age("Left out", in_all)
        print_by_age("Left out, with schools closed", by_setting)
        print_by_age("Outside the calibration", dict(outside(tables, options.surveys)))
    if options.only != "base":
        print_by_evidence(tables, options)


def print_by_evidence(tables: Tables, options: argparse.Namespace) -> None:
    """A row for each kind of evidence, on the true base."""
    targets = {x: t for x, t in tables.items() if x.startswith(CALIBRATION) == options.calibration}
    surveys = ["polymod"] if options.calibration else ["peru", "hongkong"]
    rows: dict[tuple[str, str], list[dict[str, float] | None]] = {}
    for case in (
        *exact_cases(targets),
        *borrowed_cases(targets),
        *sex_cases(targets, tables),
        *sampled_cases(targets, [options.surveys / name for name in surveys]),
    ):
        if options.only in " ".join(case.row):
            rows.setdefault(case.row, []).append(scored(case))
    print("\n| Evidence | Is | Cases | Contacts | Attack rates | Their width | R |\n|" + "---|" * 7)
    for (kind, origin), scores in sorted(rows.items(), key=lambda row: KINDS.index(row[0][0])):
        solved = [score for score in scores if score is not None]
        mean = pd.DataFrame(solved).mean()
        cases = f"{len(solved)} of {len(scores)}" if len(solved) < len(scores) else len(solved)
        print(
            f"| {kind} | {origin} | {cases} | {mean['Contacts']:.0%} | "
            f"{mean['Attack rates']:.0%} | {100 * mean['Width']:.1f} points | {mean['R']:.0%} |"
        )


if __name__ == "__main__":
    main()
