"""Today's code beside the last release, which is taken from git and timed in the same run."""

from __future__ import annotations

import compileall
import io
import json
import os
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Iterator
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import cvxcontact as cc

from . import problems
from .harness import duration, print_table, timed, use_one_thread

COMMIT, VERSION = "ed513b5", "1.2.0"
ROOT = Path(__file__).parent.parent
_TURNS = 5  # for each side, in turn, since the machine's speed drifts
_CASES: list[tuple[str, int, int]] = [
    *(("default solve", ages, levels) for ages, levels in [(16, 2), (85, 2), (16, 50)]),
    ("specific-homophily", 16, 2),
    ("balance", 16, 2),
    ("least-squares", 16, 2),
    ("`homophily_range`", 85, 2),
    ("prepared call", 16, 2),
    ("prepared call", 85, 2),
    ("1,000 draws", 16, 2),
    ("200 draws", 85, 2),
    ("200 draws", 16, 8),
    ("`simulate_sir`", 16, 5),
    ("read a wide matrix", 16, 1),
    ("read a long matrix", 300, 1),
    ("read a population", 100, 1),
    ("read a prevalence", 16, 4),
]


def run(quick: bool) -> None:
    archive = subprocess.run(
        ["git", "archive", "--format=zip", COMMIT, "cvxcontact"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        print(f"This needs a clone that has commit {COMMIT}.")
        return
    with TemporaryDirectory() as folder, zipfile.ZipFile(io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
        header = ["Work", "Size", "Now", VERSION, "Times faster", "Difference in the result"]
        print_table(header, _rows(Path(folder), quick))


def _rows(release: Path, quick: bool) -> Iterator[list[object]]:
    places = ROOT, release
    for place in places:
        compileall.compile_dir(place / "cvxcontact", quiet=1)
    turns = range(1 if quick else _TURNS)
    imports = [[_import_time(place) for place in places] for _ in turns]
    now, then = np.min(imports, axis=0)
    yield ["import", "", duration(now), duration(then), f"{then / now:.2f}", ""]
    script = f"from benchmarks import release; release.time_all({quick})"
    found = [[json.loads(_python(script, place)) for place in places] for _ in turns]
    for (kind, ages, levels), both in zip(
        _CASES, np.min(found, axis=0).swapaxes(0, 1), strict=False
    ):
        (now, new), (then, old) = both
        size, gap = f"{ages} x {levels}".removesuffix(" x 1"), abs(new / old - 1)
        yield [kind, size, duration(now), duration(then), f"{then / now:.2f}", f"{gap:.0e}"]


def _python(script: str, place: Path) -> bytes:
    """In a process of its own, which takes the package from this place."""
    path = {"PYTHONPATH": os.pathsep.join([str(place), str(ROOT)])}
    return subprocess.check_output([sys.executable, "-c", script], cwd=place, env=os.environ | path)


def _import_time(place: Path) -> float:
    start = time.perf_counter()
    _python("import cvxcontact", place)
    return time.perf_counter() - start


def time_all(quick: bool) -> None:
    """Print each case's time, and a number that stands for its result."""
    use_one_thread()
    with TemporaryDirectory() as folder:
        calls = [_call(*case, Path(folder)) for case in (_CASES[:1] if quick else _CASES)]
        problems.solve(4, [2], "least-squares")  # imports are not part of a call's time
        found = [timed(call, 0.01 if quick else 0.5) for call in calls]
    print(json.dumps([(seconds, np.square(result).sum().sum()) for seconds, result in found]))


def _call(kind: str, ages: int, levels: int, folder: Path) -> Callable[[], object]:
    base = problems.base_matrix(ages)
    if kind.startswith("read"):
        return _read(kind, base, levels, folder / f"{kind}.csv")
    (attribute,) = problems.attributes(ages, [levels])
    if kind == "prepared call":
        stratifier = cc.prepare(base, attribute)
        shares = cycle(problems.shares(ages, levels, seed) for seed in (1, 2))
        return lambda: [stratifier(prevalence=next(shares)) for _ in range(2)]
    if kind.endswith("draws"):
        draws = int(kind.split()[0].replace(",", ""))
        return lambda: cc.sample(base, attribute, draws=draws, seed=0)[-1].to_numpy()
    if kind == "`simulate_sir`":
        matrix = cc.stratify(base, attribute)
        return lambda: cc.simulate_sir(matrix, 0.03, 0.2).summary()["attack_rate"]
    if kind == "`homophily_range`":
        return lambda: cc.homophily_range(base, attribute)
    objective = "entropy" if kind == "default solve" else kind
    return lambda: problems.solve(ages, [levels], objective).matrix.to_numpy()


def _read(kind: str, base: cc.ContactMatrix, levels: int, path: Path) -> Callable[[], object]:
    ages = pd.Index([f"{5 * i}-{5 * i + 4}" for i in range(len(base.strata) - 1)], name="age")
    ages = ages.append(pd.Index([f"{5 * len(ages)}+"], name="age"))
    if len(ages) > 20:
        ages = pd.Index([f"area {i}" for i in range(len(ages))], name="area")
    people = base.population.round().set_axis(ages)
    contacts = pd.DataFrame(base.to_numpy(), ages, ages)
    if "population" in kind:
        people.to_csv(path)
        return lambda: cc.read_population(path)
    if "prevalence" in kind:
        pd.DataFrame(problems.shares(len(ages), levels), ages, list("abcd")).to_csv(path)
        return lambda: cc.read_prevalence(path)
    if "long" in kind:
        contacts = contacts.rename_axis(index="participant", columns="contact").stack()
        contacts = contacts.rename("contacts")
    contacts.to_csv(path)
    return lambda: cc.read_matrix(path, population=people).to_numpy()
