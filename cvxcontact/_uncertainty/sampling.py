"""Drawing checked matrices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from itertools import chain
from numbers import Integral
from typing import TypeAlias, cast

import numpy as np

from .._arrays import Seed, as_count, as_number
from .._errors import InputError, each_warning_once, listing, located, noted_warnings, warn
from .._matrices.attribute import Attribute
from .._matrices.matrix import ContactMatrix, checked_matrix, record_of
from .._matrices.record.events import Method
from .._matrices.record.origins import with_record
from .._matrices.settings import Settings, unchecked_settings
from .._model.batches import run_chunks
from .._model.inputs import Inputs
from .._progress import is_watched
from .._repairs import repair
from .base_error import in_words
from .ensemble import Drawn, Ensemble
from .sampler import Distribution, Matrices, Sampler
from .uncertainty import account

_MOST_BYTES = 2**31
_RECORD_BYTES = 1500  # what a draw's matrix keeps besides its cells
_MOST_SPREAD = 10
_STACK, _STACK_CELLS = 100, 200_000  # the most draws, and cells, that are made at a time
_OVERHEAD = 500  # a draw's fixed cost, in cells
_LONG_WORK = 4_000_000  # cells, in all draws

OneBase: TypeAlias = ContactMatrix | Mapping[str, ContactMatrix]
BySetting: TypeAlias = Attribute | Mapping[str, Attribute]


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
    if not isinstance(vary_base, bool | np.bool_ | None):
        raise InputError(f"vary_base must be True or False, not {vary_base!r}")
    number = int(seed) if isinstance(seed, Integral) else None
    method = Method("draw", "newton", (), spread=spread, seed=number)
    with noted_warnings() as warned, each_warning_once():
        given, has_settings = _checked_bases(base, must_balance=not attributes)
        names, first = list(given[0]), next(iter(given[0].values()))
        own = {name: [_attribute_of(name, each) for each in attributes] for name in names}
        with located(names[0] and f"setting {names[0]!r}"):
            strata = Inputs(first, own[names[0]]).size if attributes else len(first.strata)
        _check_memory(draws, len(names), strata)
        sampler = Sampler(given, own, homophily, draws, seed, method, vary_base=bool(vary_base))
        of_base = in_words(given, vary_base, has_attributes=bool(attributes))
        size = max(1, min(_STACK, _STACK_CELLS // strata**2))
        chunks = (range(start, min(start + size, draws)) for start in range(0, draws, size))
        if progress is None:
            progress = is_watched() and draws * len(names) * (strata**2 + _OVERHEAD) > _LONG_WORK
        results = list(chain.from_iterable(run_chunks(sampler, chunks, draws, executor, progress)))
        misses = sum(draw.misses for draw in results)
        out_of_reach = misses / (misses + draws)
        if misses:
            warn(
                f"{out_of_reach:.1%} of the drawn inputs were out of reach, and were drawn again: "
                "the ensemble holds only the others"
            )
    kept = [_as_given(draw.matrices, names if has_settings else [], warned) for draw in results]
    known = [each for split in sampler.splits for each in split.uncertainties]
    varied, fixed, varying = account(known, of_base, noisy=spread > 0)
    damped = sum(draw.damped for draw in results) / draws
    return Ensemble(kept, out_of_reach, varied, fixed, damped, varying)


def _as_given(matrices: Sequence[ContactMatrix], settings: list[str], warned: list[str]) -> Drawn:
    """A draw as one matrix, or as `Settings` if there are any, with the warnings in its record."""
    if warned:
        matrices = [with_record(m, record_of(m).with_warnings(warned)) for m in matrices]
    by_name = dict(zip(settings, matrices, strict=False))
    return unchecked_settings(by_name) if settings else matrices[0]


def _checked_bases(
    base: OneBase | Sequence[OneBase], *, must_balance: bool
) -> tuple[list[Matrices], bool]:
    """The bases, each with its settings in the first's order, and whether they have settings."""
    first = base[0] if isinstance(base, Sequence) and base else None
    given = cast(Sequence[OneBase], base if isinstance(first, ContactMatrix | Mapping) else [base])
    has_settings = isinstance(given[0], Mapping)
    bases: list[Matrices] = []
    for number, each in enumerate(given):
        with located(f"base {number}" if len(given) > 1 else ""):
            if has_settings:
                settings: Matrices = Settings(cast(Matrices, each)).balanced()
            else:
                matrix = checked_matrix(each, "base")
                settings = {"": matrix.balanced() if must_balance else matrix}
            model = bases[0] if bases else settings
            if settings.keys() != model.keys() or not all(
                matrix.strata.equals(model[name].strata) for name, matrix in settings.items()
            ):
                what = "settings or groups" if has_settings else "groups"
                raise InputError(f"its {what} differ from the first's: give all the same")
            bases.append({name: settings[name] for name in model})
    return bases, has_settings


def _attribute_of(name: str, attribute: BySetting) -> Attribute:
    if name == "" or not isinstance(attribute, Mapping):
        return cast(Attribute, attribute)  # `Inputs` refuses anything else
    if name not in attribute:
        raise InputError(f"the attributes by setting are for {listing(attribute)}: add {name!r}")
    return attribute[name]


def _check_memory(draws: int, settings: int, strata: int) -> None:
    most = _MOST_BYTES // (settings * (8 * strata**2 + _RECORD_BYTES))
    if draws > most:
        raise InputError(
            f"{draws:,} draws of {strata:,} strata would take over 2 GB: merge strata, or ask for "
            f"at most {most:,} with " + repair("draws", most)
        )
