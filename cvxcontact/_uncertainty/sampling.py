"""Drawing checked matrices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from itertools import chain
from typing import cast

import numpy as np

from .._arrays import Array, Seed, as_count, as_number, generator
from .._errors import (
    InfeasibleError,
    InputError,
    SolveError,
    each_warning_once,
    located,
    noted_warnings,
    warn,
)
from .._matrices.attribute import Attribute
from .._matrices.evidence.forms import Odds
from .._matrices.matrix import ContactMatrix
from .._matrices.record.recorded import as_drawn, with_warnings
from .._model.batches.running import run_chunks
from .._model.homophily import warn_if_idle
from .._model.inputs import Inputs
from .._model.problem import Problem
from .._model.range_programs import range_of
from .._progress import is_watched
from .drawn_homophily import (
    Checked,
    Distribution,
    are_odds,
    checked_distributions,
    value_from,
)
from .draws import BaseDraws
from .ensemble import Ensemble
from .sampler import Sampler
from .uncertainty import Uncertainty, assumptions, uncertainties_of

_MOST_CELLS = 250_000_000
_MOST_SPREAD = 10
_MANY_DRAWS = 10  # of each of several bases, for which it pays to prepare
_OVERHEAD = 2000  # a draw's fixed cost, in cells
_LONG_WORK = 4_000_000  # cells, in all draws


def sample(
    base: ContactMatrix | Sequence[ContactMatrix],
    *attributes: Attribute,
    draws: int = 200,
    seed: Seed = None,
    homophily: Mapping[str, Distribution] | Distribution | None = None,
    spread: float | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Ensemble:
    """Draw matrices that all meet the conditions, and differ in what is not known.

    That is what the inputs leave open, and evidence that is `borrowed` or has `participants`. The
    ensemble says what varied, and what was held fixed.

    Parameters
    ----------
    base : ContactMatrix or list
        Each draw takes one of a list, such as of a survey's resamples.
    *attributes : Attribute
    draws : int
    seed : int, optional
        It gives the same draws on any executor.
    homophily : dict, optional
        By an attribute's name, a SciPy distribution of its `h`, or draws of it or of `Odds`. A
        value outside `homophily_range` is drawn again, with a warning. Lists as long as `draws`
        are taken in order.
    spread : float, optional
        A factor on the noise in activity, pattern and evidence. The default, 1, was calibrated
        on observed tables, and 0 turns the noise off.
    executor : concurrent.futures.Executor, optional
    progress : bool, optional
        Whether to show a progress bar. By default for long work, on a terminal or in a notebook.

    Examples
    --------
    >>> base, vaccinated = cc.examples.running_example()
    >>> ensemble = cc.sample(base, vaccinated, homophily={"vaccinated": [0.2, 0.6]}, seed=1)
    >>> [round(h, 6) for h in ensemble.interval(lambda matrix: matrix.homophily("vaccinated"))]
    [0.2, 0.6]
    """
    draws = as_count(draws, "draws")
    spread = as_number(1 if spread is None else spread, "spread")
    if spread > _MOST_SPREAD:
        raise InputError(f"spread is {spread:g}: give at most {_MOST_SPREAD}, where 1 is usual")
    with noted_warnings() as warned, each_warning_once():
        names = [getattr(attribute, "name", "") for attribute in attributes]
        distributions = checked_distributions(homophily, names)
        problems = _problems(
            base, _with_placeholders(attributes, distributions), draws, [*distributions]
        )
        uncertainties = uncertainties_of(problems[0].inputs.attributes, distributions)
        warn_if_idle(problems[0].homophily)
        pays_to_prepare = len(problems) == 1 or draws >= _MANY_DRAWS * len(problems)
        numbers = {name: d for name, d in distributions.items() if not are_odds(d)}
        rng = np.random.default_rng(0)
        usual = {
            name: np.array([value_from(d, rng) for _ in range(49)]) for name, d in numbers.items()
        }
        sampler = Sampler(
            bases=_base_draws(problems, uncertainties, usual if pays_to_prepare else {}),
            distributions=distributions,
            ends=_range_of_drawn(problems, list(numbers)),
            spread=spread,
            draws=draws,
            seed=int(generator(seed).integers(2**63)),
        )
        cells = problems[0].inputs.size ** 2
        size = max(1, min(50, 100_000 // cells))
        chunks = (range(start, min(start + size, draws)) for start in range(0, draws, size))
        if progress is None:
            progress = is_watched() and draws * (cells + _OVERHEAD) > _LONG_WORK
        results = list(chain.from_iterable(run_chunks(sampler, chunks, draws, executor, progress)))
        misses = sum(draw.misses for draw in results)
        out_of_reach = misses / (misses + draws)
        if misses:
            warn(
                f"{out_of_reach:.1%} of the drawn inputs were out of reach, and were drawn again: "
                "the ensemble holds only the others"
            )
    varied, fixed = assumptions(uncertainties, len(problems), noisy=spread > 0)
    damped = sum(draw.damped for draw in results) / draws
    matrices = [with_warnings(as_drawn(draw.matrix, spread, seed), warned) for draw in results]
    return Ensemble(matrices, out_of_reach, varied, fixed, damped)


def _with_placeholders(
    attributes: Sequence[Attribute], distributions: Mapping[str, Checked]
) -> list[Attribute]:
    """The attributes, with no homophily yet where it is to be drawn."""
    result = []
    for attribute in attributes:
        if (distribution := distributions.get(getattr(attribute, "name", ""))) is not None:
            attribute = attribute.with_homophily(Odds(1) if are_odds(distribution) else 0)
        result.append(attribute)
    return result


def _problems(
    base: ContactMatrix | Sequence[ContactMatrix],
    attributes: Sequence[Attribute],
    draws: int,
    drawn: list[str],
) -> list[Problem]:
    several = isinstance(base, Sequence) and len(base) > 0 and isinstance(base[0], ContactMatrix)
    bases = cast(Sequence[ContactMatrix], base if several else [base])
    problems: list[Problem] = []
    for k, matrix in enumerate(bases):
        with located(f"base {k}") if several else nullcontext():
            inputs = Inputs(matrix, attributes).without_correction_of(drawn)
            problems.append(Problem.of(inputs))
            if not inputs.strata.index.equals(problems[0].inputs.strata.index):
                raise InputError("its groups differ from the first's: give all the same")
        if draws * inputs.size**2 > _MOST_CELLS:
            raise InputError(
                f"{draws:,} draws of {inputs.size:,} strata would take over 2 GB: ask "
                f"for at most {_MOST_CELLS // inputs.size**2:,}, or merge strata"
            )
    return problems


def _base_draws(
    problems: Sequence[Problem], uncertainties: Sequence[Uncertainty], usual: Mapping[str, Array]
) -> list[BaseDraws | None]:
    """None for a base on which the evidence is out of reach. If it is on all, that is raised."""
    bases: list[BaseDraws | None] = []
    failure = None
    for problem in problems:
        try:
            bases.append(BaseDraws(problem, uncertainties, usual))
        except InfeasibleError as error:
            bases.append(None)
            failure = error
    if failure is not None and not any(bases):
        raise failure
    return bases


def _range_of_drawn(problems: Sequence[Problem], names: list[str]) -> tuple[float, float] | None:
    """The range of the only `h` that is drawn, on the only base. None if there is no such range."""
    if len(names) != 1 or len(problems) != 1:
        return None
    try:
        return range_of(problems[0], names[0])
    except SolveError:
        return None
