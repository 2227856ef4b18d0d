"""Drawing checked matrices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from .._batches.running import run_chunks
from .._common.arrays import Array, as_count, as_floats, as_number, divide, generator
from .._common.errors import (
    InfeasibleError,
    InputError,
    SolveError,
    each_warning_once,
    listing,
    located,
    unknown,
    warn,
)
from .._common.progress import is_watched
from .._model import guarantee, newton_path
from .._model.feasible_range import range_of
from .._model.homophily import warn_if_idle
from .._model.inputs import Inputs
from .._model.problem import Problem
from .._solvers import newton
from .._values.attribute import Attribute
from .._values.matrix import ContactMatrix, from_parts
from .ensemble import Ensemble
from .noise import Noise

_MOST_TRIES = 300  # of one draw, for inputs that are within reach
_MOST_CELLS = 250_000_000
_MOST_SPREAD = 10


def sample(
    base: ContactMatrix | Sequence[ContactMatrix],
    *attributes: Attribute,
    draws: int = 200,
    seed: Any = None,
    homophily: Mapping[str, Any] | None = None,
    spread: float | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Ensemble:
    """Draw matrices that all meet the conditions, and differ in what the inputs leave open.

    Parameters
    ----------
    base : ContactMatrix or list
        Each draw takes one of a list, such as of a survey's resamples.
    *attributes : Attribute
    draws : int
    seed : int, optional
        It gives the same draws on any executor.
    homophily : dict, optional
        By an attribute's name, a SciPy distribution of its `h`, or draws of it. A value that is
        out of reach is drawn again, with a warning. Lists as long as `draws` are taken in order.
    spread : float, optional
        A factor on the noise in activity and in the pattern. The default, 1, was calibrated on
        observed tables, and 0 turns the noise off.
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
    draws, spread = as_count(draws, "draws"), as_number(1 if spread is None else spread, "spread")
    if spread > _MOST_SPREAD:
        raise InputError(f"spread is {spread:g}: give at most {_MOST_SPREAD}, where 1 is usual")
    with each_warning_once():
        sources = _sources(homophily, attributes)
        varied = [
            x.with_homophily(0) if getattr(x, "name", 0) in sources else x for x in attributes
        ]
        problems = _problems(base, varied, draws)
        if not sources and len(problems) == 1:
            newton_path.solve(problems[0])  # raises as `stratify` would
        warn_if_idle(problems[0].homophily)
        stream, start = int(generator(seed).integers(2**63)), _head_start(problems[0], sources)
        sampler = _Sampler(problems, sources, spread, draws, stream, start)
        cells = problems[0].inputs.size ** 2
        size = max(1, min(50, 100_000 // cells))
        chunks = (range(start, min(start + size, draws)) for start in range(0, draws, size))
        shown = is_watched() and draws * (cells + 2000) > 4e6 if progress is None else progress
        found = list(chain.from_iterable(run_chunks(sampler, chunks, draws, executor, shown)))
        missed = sum(tries for _, tries in found)
        if missed:
            warn(
                f"{missed / (missed + draws):.1%} of the drawn inputs were out of reach, and were "
                "drawn again: the ensemble holds only the others"
            )
    return Ensemble([matrix for matrix, _ in found], missed / (missed + draws))


def _sources(homophily: Any, attributes: Sequence[Any]) -> dict[str, Any]:
    """A distribution or an array for each attribute whose homophily varies."""
    names = [getattr(attribute, "name", None) for attribute in attributes]
    if homophily is not None and not isinstance(homophily, Mapping):
        if len(names) != 1:
            raise InputError(f"homophily must map some of {listing(names)} to distributions")
        homophily = {names[0]: homophily}
    sources = {}
    for name, source in (homophily or {}).items():
        if name not in names:
            raise unknown("attribute in homophily", name, names)
        if not hasattr(source, "rvs") and not hasattr(source, "icdf"):
            source = as_floats(source, f"homophily of {name!r}").ravel()
            if not source.size or not np.isfinite(source).all():
                raise InputError(f"homophily of {name!r} needs draws that are all finite numbers")
        sources[name] = source
    return sources


def _problems(base: Any, attributes: Sequence[Attribute], draws: int) -> list[Problem]:
    several = isinstance(base, Sequence) and len(base) and isinstance(base[0], ContactMatrix)
    problems: list[Problem] = []
    for k, each in enumerate(base if several else [base]):
        with located(f"base {k}") if several else nullcontext():
            problems.append(Problem.of(inputs := Inputs(each, attributes)))
            if not inputs.strata.index.equals(problems[0].inputs.strata.index):
                raise InputError("its groups differ from the first's: give all the same")
        if draws * inputs.size**2 > _MOST_CELLS:
            raise InputError(
                f"{draws:,} draws of {inputs.size:,} strata would take over 2 GB: ask "
                f"for at most {_MOST_CELLS // inputs.size**2:,}, or merge strata"
            )
        # These are kept, and so are not worked out again for each draw.
        _ = inputs.pattern, inputs.twins
    return problems


def _head_start(problem: Problem, sources: dict[str, Any]) -> Array | float:
    """The logarithm by which a typical draw's multipliers change the prior.

    Adding it to a prior changes no solution, and spares Newton's method a step or two.
    """
    rng = np.random.default_rng(0)
    values = {name: np.median([_one_of(x, rng) for _ in range(9)]) for name, x in sources.items()}
    if any(abs(value) > 1 for value in values.values()):
        return 0.0
    system = _varied(problem, values, problem.inputs).system
    found = newton.project(system, problem.inputs.prior)
    exponent = system.as_matrix(system.exponent(found.multipliers))
    return exponent if found.contacts is not None and np.abs(exponent).max() < 5 else 0.0


def _one_of(source: Any, rng: np.random.Generator, place: int | None = None, draws: int = 0) -> Any:
    if hasattr(source, "rvs"):
        return source.rvs(random_state=rng)
    if hasattr(source, "icdf"):  # SciPy's newer kind of distribution
        return source.icdf(rng.random())
    return source[
        place if place is not None and len(source) == draws else rng.integers(len(source))
    ]


@dataclass(frozen=True)
class _Sampler:
    """Each draw has a random stream of its own, so it does not matter who makes it."""

    problems: list[Problem]
    sources: dict[str, Any]
    spread: float
    draws: int
    seed: int
    head_start: Array | float
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def _has_range(self) -> bool:
        return len(self.sources) == len(self.problems) == 1

    def __call__(self, numbers: range) -> list[tuple[ContactMatrix, int]]:
        return [self._drawn(number) for number in numbers]

    def _drawn(self, number: int) -> tuple[ContactMatrix, int]:
        """A matrix, and how many inputs were out of reach before it."""
        rng = np.random.default_rng([self.seed, number])
        # Where no range screens the values, each try is a solve, and large problems get fewer.
        cells = self.problems[0].inputs.size ** 2 * (not self._has_range)
        for tries in range(min(_MOST_TRIES, 20 + 1_000_000 // max(cells, 1))):
            place = None if tries else number
            problem = _one_of(self.problems, rng, place, self.draws)
            values = {
                name: float(_one_of(x, rng, place, self.draws)) for name, x in self.sources.items()
            }
            if self._is_worth_trying(problem, values, tries):
                noise = Noise.drawn(problem.inputs, self.spread, rng)
                noise = noise._replace(prior=noise.prior + self.head_start)
                if (matrix := _with_noise(problem, values, noise)) is not None:
                    return matrix, tries
        cause = f"the last was {values}"
        clipped = {name: min(max(value, -1), 1) for name, value in values.items()}
        try:
            newton_path.solve(_varied(problem, clipped, problem.inputs))
        except InfeasibleError as error:
            if not self.sources:
                raise
            cause = str(error)
        raise InputError(
            f"the distribution of homophily lies wholly, or nearly so, out of reach ({cause}): "
            "choose one within the range that homophily_range gives"
        )

    def _is_worth_trying(self, problem: Problem, values: dict[str, float], tries: int) -> bool:
        """After a few misses, finding the range once costs less than refuting value after value."""
        if any(abs(value) > 1 for value in values.values()):
            return False
        if tries < 2 or not self._has_range:
            return True
        ((name, value),) = values.items()
        if name not in self.ranges:
            try:
                self.ranges[name] = range_of(problem, name) or (1, -1)
            except SolveError:
                self.ranges[name] = -1, 1
        return self.ranges[name][0] <= value <= self.ranges[name][1]


def _varied(problem: Problem, values: dict[str, float], inputs: Inputs) -> Problem:
    problem = problem if inputs is problem.inputs else problem.under(inputs)
    if not values:
        return problem
    return problem.with_homophily(
        replace(each, values=np.array([values[each.attribute.name]]))
        if each.attribute.name in values
        else each
        for each in problem.homophily
    )


def _with_noise(problem: Problem, values: dict[str, float], noise: Noise) -> ContactMatrix | None:
    """A checked matrix, or None if the values are out of reach.

    Drawn activity that puts them out of reach is halved, and at last dropped: they are evidence.
    """
    active = noise.activity.any()
    for part in (1, 0.5, 0.25, 0) if active else (0,):
        inputs = problem.inputs
        inputs = inputs.with_activity_times(np.exp(part * noise.activity)) if part else inputs
        varied = _varied(problem, values, inputs)
        prior = inputs.proportionate if inputs.prior is None else inputs.prior
        found = newton.project(varied.system, prior * np.exp(noise.prior), goal=1e-8)
        total = found.contacts
        if total is None and found.refutation is None and not part:
            total = _at_the_edge(varied, prior * np.exp(noise.prior))
        if total is not None:
            contacts = divide(total, inputs.people[:, None])
            guarantee.enforce(contacts, guarantee.residuals(contacts, varied), "newton")
            return from_parts(contacts, inputs.people, inputs.strata)
    return None


def _at_the_edge(problem: Problem, prior: Array) -> Array | None:
    """Where Newton's method neither ends nor refutes, aim at the sums of the default solve."""
    try:
        centre = newton_path.solve(problem).total
    except InfeasibleError:
        return None
    found = newton.project(problem.system.met_by(centre), prior * (centre > 0)).contacts
    return centre if found is None else found
