"""Timing, measuring memory, and printing tables."""

from __future__ import annotations

import math
import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

import cvxcontact as cc

OBJECTIVES = ("entropy", "specific-homophily", "balance", "least-squares")


class Measured(NamedTuple):
    """`value` is what the call returned, or `failure` says why it did not."""

    seconds: float
    megabytes: float
    value: Any = None
    failure: str = ""


def use_one_thread() -> None:
    """Keep BLAS to one thread, so that times are comparable and workers do not fight."""
    threadpool_limits(1)


def timed(call: Callable[[], Any], budget: float = 1.0) -> tuple[float, Any]:
    """The best time of as many calls as fit in `budget` seconds, and the call's result."""
    best, spent = math.inf, 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        while spent < budget:
            start = time.perf_counter()
            value = call()
            took = time.perf_counter() - start
            best, spent = min(best, took), spent + took
    return best, value


def measurer(
    quick: bool, budget: float = 1.0, patience: float = 300
) -> Callable[[Callable[[], Any]], Measured]:
    """A function that times a picklable call in a new process, and finds its peak memory.

    That peak includes Python and the imports. Quick mode calls once, in this process.
    """

    def isolated(call: Callable[[], Any]) -> Measured:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            try:
                return pool.apply_async(_measure, (call, budget)).get(patience)
            except multiprocessing.TimeoutError:
                return Measured(math.nan, math.nan, failure=f"over {patience:g} s")

    return partial(_measure, budget=1e-9) if quick else isolated


def _measure(call: Callable[[], Any], budget: float) -> Measured:
    use_one_thread()
    # Imports are not part of a call's time.
    cc.stratify(*cc.examples.running_example(), objective="least-squares")
    try:
        seconds, value = timed(call, budget)
    except cc.SolveError as error:
        return Measured(math.nan, _peak_megabytes(), failure=str(error).split(":")[0])
    return Measured(seconds, _peak_megabytes(), value)


def _peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would report the parent's peak if it is higher
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def duration(seconds: float) -> str:
    """A time, to three digits."""
    if math.isnan(seconds):
        return ""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, a row at a time."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
