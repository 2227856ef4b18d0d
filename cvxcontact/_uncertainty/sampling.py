"""Drawing checked matrices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from itertools import chain
from numbers import Integral

import numpy as np

from .._arrays import Seed, as_count, as_number, generator
from .._errors import InputError, each_warning_once, noted_warnings, warn
from .._matrices.matrix import record_of
from .._matrices.record.events import Method
from .._matrices.record.origins import with_record
from .._matrices.settings import unchecked_settings
from .._model.batches import run_chunks
from .._progress import is_watched
from .._repairs import repair
from .base_error import warn_if_held
from .drawn_homophily import Distribution
from .draws import Draw
from .ensemble import Drawn, Ensemble
from .request import BySetting, OneBase, Request
from .sampler import Sampler
from .uncertainty import assumptions, varying

_MOST_BYTES = 2**31
_RECORD_BYTES = 1500  # what a draw's matrix keeps besides its cells
_MOST_SPREAD = 10
_STACK, _STACK_CELLS = 100, 200_000  # the most draws, and cells, that are made at a time
_OVERHEAD = 500  # a draw's fixed cost, in cells
_LONG_WORK = 4_000_000  # cells, in all draws


def sample(
    base: OneBase | Sequence[OneBase],
    *attributes: BySetting,
    draws: int = 200,
    seed: Seed = None,
    homophily: Mapping[str, Distribution] | Distribution | None = None,
    spread: float | None = None,
    vary_base: bool | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Ensemble:
    """Draw matrices that all meet the conditions, and differ in what is not known.

    That is what the inputs leave open, and evidence that is `borrowed` or has `participants`. The
    ensemble says what varied, and what was held fixed.

    Parameters
    ----------
    base : ContactMatrix, Settings or list
        With `Settings`, each draw is a `Settings` too. Of a list, each draw takes one.
    *attributes : Attribute or dict
        There may be none. A dict has an attribute for each setting.
    draws : int
    seed : int, optional
        It gives the same draws on any executor.
    homophily : dict, optional
        By an attribute's name, a SciPy distribution of its `h`, or draws of it or of `Odds`. A
        value outside `homophily_range` is drawn again, with a warning. Lists as long as `draws`
        are taken in order.
    spread : float, optional
        A factor on the noise in activity, pattern and evidence. The default, 1, was calibrated
        on observed tables, and 0 turns the noise off. It does not change the base's error.
    vary_base : bool, optional
        Whether to draw the base too. One from `country` varies as 14 surveys differ from such
        matrices, so the draws centre on the surveys and not on the point estimate. One from
        `Survey.matrix` varies by its participants. Any other by age varies about itself, as much
        as one from `country`. Left out, the base is held, with a warning for the first two kinds.
    executor : concurrent.futures.Executor, optional
    progress : bool, optional
        Whether to show a progress bar. By default for long work, on a terminal or in a notebook.

    Examples
    --------
    >>> base, vaccinated = cc.examples.running_example()
    >>> ensemble = cc.sample(base, vaccinated, homophily=[0.2, 0.6], seed=1)
    >>> ends = ensemble.interval(lambda matrix: matrix.homophily("vaccinated"))
    >>> [round(h, 6) for h in ends]
    [0.2, 0.6]
    """
    draws = as_count(draws, "draws")
    spread = as_number(1 if spread is None else spread, "spread")
    if spread > _MOST_SPREAD:
        raise InputError(f"spread is {spread:g}: give at most {_MOST_SPREAD}, where 1 is usual")
    if not (vary_base is None or isinstance(vary_base, bool | np.bool_)):
        raise InputError(f"vary_base must be True or False, not {vary_base!r}")
    number = int(seed) if isinstance(seed, Integral) else None
    method = Method("draw", "newton", (), spread=spread, seed=number)
    with noted_warnings() as warned, each_warning_once():
        request = Request(base, attributes, homophily, vary_base=bool(vary_base))
        _check_memory(draws, len(request.names), request.strata)
        bases = request.prepared(method, draws)
        if vary_base is None and len(bases) == 1:
            warn_if_held(request.kinds, has_attributes=bool(attributes))
        sampler = Sampler(bases, request.distributions, draws, int(generator(seed).integers(2**63)))
        cells = request.strata**2
        size = max(1, min(_STACK, _STACK_CELLS // cells))
        chunks = (range(start, min(start + size, draws)) for start in range(0, draws, size))
        if progress is None:
            work = draws * len(request.names) * (cells + _OVERHEAD)
            progress = is_watched() and work > _LONG_WORK
        results = list(chain.from_iterable(run_chunks(sampler, chunks, draws, executor, progress)))
        misses = sum(misses for _, misses in results)
        out_of_reach = misses / (misses + draws)
        if misses:
            warn(
                f"{out_of_reach:.1%} of the drawn inputs were out of reach, and were drawn again: "
                "the ensemble holds only the others"
            )
    return _ensemble(request, [settings for settings, _ in results], out_of_reach, spread, warned)


def _ensemble(
    request: Request,
    draws: list[tuple[Draw, ...]],
    out_of_reach: float,
    spread: float,
    warned: list[str],
) -> Ensemble:
    """The draws, each with its settings, and an account of what varied between them."""
    kept: list[Drawn] = []
    for settings in draws:
        matrices = [draw.matrix for draw in settings]
        if warned:
            matrices = [with_record(m, record_of(m).with_warnings(warned)) for m in matrices]
        by_name = dict(zip(request.names, matrices, strict=True))
        kept.append(unchecked_settings(by_name) if request.has_settings else matrices[0])
    damped = sum(any(draw.damped for draw in settings) for settings in draws) / len(draws)
    uncertainties, of_base = request.uncertainties, request.how_the_base_varies
    varied, fixed = assumptions(uncertainties, of_base, noisy=spread > 0)
    what_varies = varying(uncertainties, base=bool(of_base), noisy=spread > 0)
    return Ensemble(kept, out_of_reach, varied, fixed, damped, what_varies)


def _check_memory(draws: int, settings: int, strata: int) -> None:
    most = _MOST_BYTES // (settings * (8 * strata**2 + _RECORD_BYTES))
    if draws > most:
        raise InputError(
            f"{draws:,} draws of {strata:,} strata would take over 2 GB: merge strata, or ask for "
            f"at most {most:,} with " + repair("draws", most)
        )
