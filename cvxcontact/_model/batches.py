"""Many problems at once, on any executor: ranges for prevalences, and matrices for cases."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Sized
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Array, as_count, as_floats
from .._errors import ContactError, InputError, SolveError, held_warnings, located, unknown, warn
from .._labels.labels import is_labelled, order_of
from .._matrices.attribute import Attribute
from .._matrices.matrix import ContactMatrix, checked_matrix
from .._progress import working
from .._repairs import message_of
from .homophily_range import homophily_range
from .inputs import Inputs
from .problem import Problem
from .range_programs import drawn_ranges
from .stratify import stratify

Case: TypeAlias = Sequence[ContactMatrix | Attribute]
"""A base, and then its attributes."""
Chunk = TypeVar("Chunk", bound=Sized)
Result = TypeVar("Result")

_MOST_WARNINGS = 5


def homophily_ranges(
    base: ContactMatrix,
    prevalences: ArrayLike | pd.DataFrame,
    *,
    executor: Executor | None = None,
    chunk_size: int | None = None,
    on_error: str = "raise",
    progress: bool = True,
) -> Array:
    """The range of homophily for each of many prevalences, as a draws x 2 array.

    Parameters
    ----------
    base : ContactMatrix
    prevalences : array or DataFrame
        Draws x groups for two levels, or draws x groups x levels of shares.
    executor, chunk_size, progress
        As for `stratify_many`.
    on_error : {'raise', 'collect'}
        With 'collect', a draw that fails gets a row of NaN, and a warning says why.

    Examples
    --------
    >>> base, _ = cc.examples.running_example()
    >>> prevalences = [[0.5, 0.8], [0.9, 0.05]]
    >>> cc.homophily_ranges(base, prevalences, progress=False).round(3)
    array([[-0.274,  1.   ],
           [-0.143,  0.469]])
    """
    groups, collect = checked_matrix(base, "base").strata, _collects(on_error)
    draws = as_floats(prevalences, "prevalences")
    if isinstance(prevalences, pd.DataFrame) and is_labelled(prevalences.columns):
        draws = draws[:, order_of(prevalences.columns, groups, "prevalences", "group")]
    if draws.shape == (0,):
        draws = draws.reshape(0, len(groups))
    levels = draws.shape[2] if draws.ndim == 3 else 2
    if draws.ndim not in (2, 3) or draws.shape[1] != len(groups) or levels < 2:
        raise InputError(
            f"prevalences has shape {draws.shape}: give draws x {len(groups)} groups, and one "
            "more axis for the shares of several levels"
        )
    name = "attribute" + "_" * max(map(len, base.axes))  # so long that no axis has it
    even = Attribute(name, np.full((len(groups), levels), 1 / levels))
    problem = Problem.of(Inputs(base, [even]))
    default = max(1, 300_000 // problem.inputs.size**2)
    size = default if chunk_size is None else as_count(chunk_size, "chunk_size")
    rows = pd.DataFrame(draws.reshape(len(draws), np.prod(draws.shape[1:])))
    chunks = (rows.iloc[start : start + size] for start in range(0, len(draws), size))
    parts = run_chunks(partial(_ranges, problem, collect), chunks, len(draws), executor, progress)
    return np.concatenate([np.empty((0, 2)), *parts])


def _ranges(problem: Problem, collect: bool, draws: pd.DataFrame) -> Array:
    """The ranges of some draws, each of which is a row under its number."""
    values = draws.to_numpy().reshape(len(draws), len(problem.inputs.between), -1)
    values = values[..., 0] if values.shape[2] == 1 else values
    shares = np.stack([1 - values, values], axis=2) if values.ndim == 2 else values
    sums = shares.sum(axis=2, keepdims=True)
    together = ((shares >= 0) & (shares <= 1) & (np.abs(sums - 1) <= 1e-6)).all(axis=(1, 2))
    ends = np.full((len(values), 2), np.nan)
    with suppress(SolveError):
        ends[together] = drawn_ranges(problem, shares[together] / sums[together])
    # The rest go one at a time, so that an error names its draw.
    for i in np.flatnonzero(np.isnan(ends).any(axis=1)):
        try:
            with located(f"draw {draws.index[i]}"):
                table = pd.DataFrame(values[i], index=problem.inputs.base.strata)
                ends[i] = homophily_range(problem.inputs.base, Attribute("the attribute", table))
        except ContactError as error:
            if not collect:
                raise
            warn(message_of(error) + " (its range is NaN)")
    return ends


def stratify_many(
    cases: Iterable[Case],
    *,
    objective: str = "entropy",
    solver: str | None = None,
    executor: Executor | None = None,
    chunk_size: int | None = None,
    on_error: str = "raise",
    progress: bool = True,
) -> list[ContactMatrix | ContactError]:
    """Stratify each `(base, attribute, ...)` tuple. The results keep the order of the cases.

    Parameters
    ----------
    cases : iterable of tuples
    objective, solver
        As for `stratify`.
    executor : concurrent.futures.Executor, optional
        Such as a `ProcessPoolExecutor`, or a Dask client's `get_executor()`.
    chunk_size : int, optional
        How many cases go to a worker at a time.
    on_error : {'raise', 'collect'}
        With 'collect', the error of a case that fails stands in its place in the results.
    progress : bool
        Whether to show a progress bar, on standard error.

    Examples
    --------
    >>> cases = [cc.examples.running_example(h) for h in (0.5, -0.9)]
    >>> results = cc.stratify_many(cases, on_error="collect", progress=False)
    >>> [type(result).__name__ for result in results]
    ['ContactMatrix', 'InfeasibleError']
    """
    if not isinstance(cases, Iterable):
        raise InputError(f"cases must be a list of (base, attribute, ...) tuples, not {cases!r}")
    total = len(cases) if isinstance(cases, Sized) else None
    default = min(32, max(1, (total or 256) // 32))
    size = default if chunk_size is None else as_count(chunk_size, "chunk_size")
    work = partial(_stratified, objective, solver, _collects(on_error))
    numbered = enumerate(cases)
    chunks = iter(lambda: list(islice(numbered, size)), [])
    return list(chain.from_iterable(run_chunks(work, chunks, total, executor, progress)))


def _stratified(
    objective: str, solver: str | None, collect: bool, cases: list[tuple[int, Case]]
) -> list[ContactMatrix | ContactError]:
    results: list[ContactMatrix | ContactError] = []
    for number, case in cases:
        try:
            with located(f"case {number}"):
                if not isinstance(case, tuple | list) or not case:
                    raise InputError("each case must be a tuple (base, attribute, ...)")
                results.append(stratify(*case, objective=objective, solver=solver))
        except ContactError as error:
            if not collect:
                raise
            error.__context__ = None  # its frames would keep the whole model alive
            results.append(error.with_traceback(None))
    return results


def _collects(on_error: str) -> bool:
    if on_error not in ("raise", "collect"):
        raise unknown("on_error", on_error, ["raise", "collect"])
    return on_error == "collect"


def run_chunks(
    work: Callable[[Chunk], Result],
    chunks: Iterable[Chunk],
    total: int | None,
    executor: Executor | None,
    progress: bool,
) -> list[Result]:
    """The result of each chunk. The workers' warnings are issued here, once each."""
    from tqdm import tqdm  # slow to import

    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor is {executor!r}: pass a concurrent.futures executor, such as "
            "ProcessPoolExecutor() or a Dask client's get_executor()"
        )
    # The base class's `map` needs only `submit`, and cancels what is left after an error.
    each = map if executor is None else partial(Executor.map, executor)
    results, messages = [], {}
    with tqdm(total=total, disable=not progress, unit=" cases") as bar:
        for size, result, held in each(partial(_run, work), chunks):
            results.append(result)
            messages.update(dict.fromkeys(held))
            bar.update(size)
    for message in list(messages)[:_MOST_WARNINGS]:
        warn(message)
    if len(messages) > _MOST_WARNINGS:
        warn(f"the batch gave {len(messages) - _MOST_WARNINGS} more warnings")
    return results


def _run(work: Callable[[Chunk], Result], chunk: Chunk) -> tuple[int, Result, list[str]]:
    """A chunk's size, its result, and its warnings."""
    with held_warnings() as held, working(None):  # the batch has a bar of its own
        return len(chunk), work(chunk), held
