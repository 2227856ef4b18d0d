"""Run the benchmarks, and print their tables in Markdown.

python -m benchmarks [--quick] [--plot FILE] [--survey FOLDER] [NAME ...]
"""

from __future__ import annotations

import argparse
import os
import platform
from functools import partial
from importlib.metadata import version
from pathlib import Path

from . import (
    comparisons,
    growth,
    handling,
    levels,
    nonconvex,
    plans,
    prepared,
    ranges,
    record,
    release,
    scenarios,
    sizes,
    solvers,
    uncertainty,
)
from .harness import use_one_thread


def main() -> None:
    names = ["comparisons", "solvers", "nonconvex", "ranges", "growth", "sizes", "handling"]
    names += ["levels", "uncertainty", "prepared", "release", "record", "scenarios", "plans"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(names)}")
    parser.add_argument(
        "--quick", action="store_true", help="tiny sizes, to see that all still runs"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the growth benchmark")
    parser.add_argument("--survey", type=Path, metavar="FOLDER", help="in place of a made-up one")
    options = parser.parse_args()
    runs = [comparisons.run, solvers.run, nonconvex.run, ranges.run]
    runs += [partial(growth.run, picture=options.plot), sizes.run, handling.run]
    runs += [levels.run, partial(uncertainty.run, survey=options.survey)]
    runs += [prepared.run, release.run, record.run, scenarios.run, plans.run]
    if unknown := set(options.names) - set(names):
        parser.error(f"unknown benchmark {', '.join(unknown)}: choose from {', '.join(names)}")
    use_one_thread()
    packages = (
        "numpy",
        "cvxpy",
        "clarabel",
        "osqp",
        "scs",
        "piqp",
        "highspy",
        "dccp",
        "pandas",
        "jax",
    )
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(", ".join(f"{name} {version(name)}" for name in packages))
    for name, run in zip(names, runs, strict=True):
        if name in (options.names or names):
            print(f"\n## {name}")
            run(options.quick)


if __name__ == "__main__":
    main()
