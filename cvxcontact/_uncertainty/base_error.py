"""`vary_base`: symmetric, log-normal factors on the contacts between a base's groups.

A synthetic base varies by the calibration that scripts/build_base_error.py writes, and a survey's
as its bootstrap samples do. Any other varies as much as a synthetic one, but about itself.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array, divide
from .._errors import InputError, listing, warn
from .._labels.align import Strata, group_overlap
from .._labels.labels import axis_codes
from .._matrices.balancing import balanced_contacts
from .._matrices.matrix import ContactMatrix, parts_of, record_of
from .._matrices.record import events
from .._matrices.record.origins import with_record
from .._matrices.record.steps import Credit, Record
from .._repairs import repair

_RESAMPLES = 200  # from which a survey's covariance is estimated
_LIKE_SURVEYS = "14 surveys differ from their countries' synthetic matrices"
_IN_WORDS = {
    "synthetic": f"the base (as {_LIKE_SURVEYS}, so the draws centre on those surveys and not on "
    "the point estimate)",
    "survey": "the base (as other samples of its survey's participants do)",
    "unknown": f"the base (about itself, and as much as {_LIKE_SURVEYS})",
}


class _LogNormal(NamedTuple):
    """The logarithms are `mean + normals @ factors`, over sets of groups that vary alike."""

    mean: Array
    factors: Array
    sets: Array  # of each group

    def drawn(self, normals: Array) -> Array:
        logs = self.mean + np.tensordot(normals[:, : len(self.factors)], self.factors, 1)
        return np.exp((logs + logs.swapaxes(1, 2)) / 2)[:, self.sets[:, None], self.sets]


class BaseError:
    """The error of one matrix, or of the settings of one base. They share their normal numbers."""

    def __init__(self, settings: Sequence[ContactMatrix]) -> None:
        kinds = [_kind_of(matrix) for matrix in settings]
        self.matrices = list(map(_as_varied, settings, kinds))
        """The same matrices, whose records say how they vary."""
        self._errors = list(map(_error_of, settings, kinds))
        self.size = max(len(error.factors) for error in self._errors)
        """How many normal numbers a draw takes."""
        parts = [parts_of(matrix) for matrix in settings]
        self._between = np.array([balanced_contacts(each.contacts, each.people) for each in parts])
        is_split = len(parts) > 1 and set(kinds) == {"synthetic"}
        self._of_total = _calibrated(parts[0].strata, "all") if is_split else None

    def drawn(self, normals: Array) -> Array:
        """Factors by (setting, draw, group, group).

        The total of synthetic settings varies as the matrix of all contacts does, since that is
        what was calibrated. The settings' own errors share it out.
        """
        factors = np.array([error.drawn(normals) for error in self._errors])
        if self._of_total is not None:
            wanted = self._of_total.drawn(normals) * self._between.sum(axis=0)
            factors *= divide(wanted, np.einsum("sdij,sij->dij", factors, self._between), 1.0)
        return factors


def _kind_of(base: ContactMatrix) -> str:
    """'synthetic', 'survey' or 'unknown', by the record of every term that is summed in it."""
    kinds = set()
    for _, record in _terms(record_of(base)):
        is_synthetic = any(credit.key.startswith("Prem") for credit in record.credits[:1])
        if any(isinstance(step.event, events.BaseDrawn) for step in record.steps):
            kinds.add("unknown")
        elif is_synthetic and isinstance(record.steps[0].event, events.BuiltIn):
            kinds.add("synthetic")
        else:
            kinds.add("survey" if _resampling(record) else "unknown")
    return kinds.pop() if len(kinds) == 1 else "unknown"


def _as_varied(base: ContactMatrix, kind: str) -> ContactMatrix:
    record = record_of(base).then(events.BaseDrawn(kind))
    if kind != "survey":
        record = replace(record, credits=(*record.credits, Credit("base error")))
    return with_record(base, record)


def in_words(
    bases: Sequence[Mapping[str, ContactMatrix]], vary_base: bool | None, *, has_attributes: bool
) -> list[str]:
    """How the base varies. Warns if it is held unasked, with a known error or with nothing else."""
    kinds = {_kind_of(matrix) for settings in bases for matrix in settings.values()}
    phrases = [f"the base, among {len(bases):,} matrices"] if len(bases) > 1 else []
    if phrases or vary_base is not None:
        return phrases + [text for kind, text in _IN_WORDS.items() if vary_base and kind in kinds]
    if kinds - {"unknown"}:
        what = "a synthetic matrix" if "synthetic" in kinds else "from a survey"
        warn(
            f"the base is {what} and is held fixed, so the intervals leave out its error, which is "
            "often the largest: draw it too with "
            + repair("vary_base", True)
            + ", or confirm with "
            + repair("vary_base", False)
        )
    elif not has_attributes:
        warn(
            "all draws are the same: pass an attribute, a list of bases, or "
            + repair("vary_base", True)
        )
    return []


def calibration() -> dict[str, Any]:
    """The lower bounds of its `ages`, and the `mean` and `factors` of each of its `settings`."""
    return json.loads(files("cvxcontact._io.data").joinpath("base_error.json").read_text("utf-8"))


def _terms(record: Record, weight: float = 1.0) -> Iterator[tuple[float, Record]]:
    """The records of the matrices that were added up, with any one factor on each."""
    for step in record.steps:
        if isinstance(step.event, events.Scaled) and step.event.least == step.event.greatest:
            weight *= step.event.least
    if isinstance(record.steps[0].event, events.Summed):
        for term in record.steps[0].inputs:
            yield from _terms(term.record, weight)
    elif weight:
        yield weight, record


def _resampling(record: Record) -> events.Resampling | None:
    tabulated = (step.event for step in record.steps if isinstance(step.event, events.Tabulated))
    return next((event.resampling for event in tabulated), None)


def _error_of(base: ContactMatrix, kind: str) -> _LogNormal:
    strata, terms = parts_of(base).strata, list(_terms(record_of(base)))
    if kind == "survey":
        return _bootstrapped(strata, [(w, r) for w, record in terms if (r := _resampling(record))])
    if kind == "synthetic":
        settings = {getattr(record.steps[0].event, "setting", "all") for _, record in terms}
        return _calibrated(strata, settings.pop() if len(settings) == 1 else "all")
    error = _calibrated(strata, "all")
    warn(
        "the base's origin is not known, so its error is assumed: it varies about itself, as much "
        f"as {_LIKE_SURVEYS}. If you know more, pass a list of bases, such as a survey's resamples"
    )
    return error._replace(mean=-(error.factors**2).sum(axis=0) / 2)


def _calibrated(strata: Strata, setting: str) -> _LogNormal:
    """The calibration's logarithms, averaged over the years of each of the base's age bands."""
    known, axis = calibration(), strata.age_axis()
    if axis is None:
        raise _without_ages(strata)
    years = np.diff(known["ages"], append=80.0)
    bands = Strata(pd.Index(known["ages"], name=strata.index.names[axis]))
    weights = group_overlap(bands, years, strata, "the calibration") * years
    weights, sets = np.unique(weights, axis=0, return_inverse=True)
    weights /= weights.sum(axis=1, keepdims=True)
    mean, factors = (np.array(known["settings"][setting][key]) for key in ("mean", "factors"))
    return _LogNormal(weights @ mean @ weights.T, weights @ factors @ weights.T, sets.ravel())


def _bootstrapped(strata: Strata, terms: list[tuple[float, events.Resampling]]) -> _LogNormal:
    """Factors with a mean of 1, and the covariance of some bootstrap samples.

    Sample `k` of every table of one survey has the same participants, so settings vary together.
    """
    overlaps = [_overlap(survey.strata, survey.people, strata) for _, survey in terms]
    _, firsts, sets = np.unique(np.hstack(overlaps), True, True, axis=0)
    totals = np.zeros((_RESAMPLES, len(firsts), len(firsts)))
    for (weight, survey), overlap in zip(terms, overlaps, strict=True):
        means = np.array([survey.means(np.random.default_rng(k)) for k in range(_RESAMPLES)])
        # A stratum that a sample happens to miss keeps its usual contacts.
        usual = divide(np.nansum(means, axis=0), np.isfinite(means).sum(axis=0))
        contacts = np.where(np.isnan(means), usual, means) * survey.people[:, None]
        totals += weight * overlap[firsts] @ contacts @ overlap[firsts].T
    totals = totals + totals.swapaxes(1, 2)
    changes = divide(totals, totals.mean(axis=0), 1.0) - 1
    variance = np.mean(changes**2, axis=0)
    of_logs = np.log1p(variance)
    factors = changes * np.sqrt(divide(of_logs, variance) / _RESAMPLES)
    return _LogNormal(-of_logs / 2, factors, sets.ravel())


def _overlap(survey: Strata, people: Array, base: Strata) -> Array:
    """The part of each of a survey's strata (columns) that lies in each group of the base."""
    overlap = np.ones((len(base.index), len(people)))
    for axis in set(survey.index.names) & set(base.index.names):
        codes, labels = axis_codes(survey.index, axis)
        try:
            overlap *= group_overlap(Strata(labels), np.bincount(codes, people), base, "")[:, codes]
        except InputError:
            raise _without_ages(base) from None
    return overlap


def _without_ages(strata: Strata) -> InputError:
    return InputError(
        f"the base cannot be varied, since its error is known by age and its groups "
        f"({listing(strata.index, 3)}) are no age bands. If they are ages, label them like '0-4' "
        "and '75+'. Or else pass one base, or a list of bases that differ as it might, with "
        + repair("vary_base", False)
    )
