"""The pictures of a report."""

from __future__ import annotations

import io

from .._epidemics.fitting.fit import ActivityFit
from .._uncertainty.ensemble import Ensemble
from .blocks import Block, Paragraph, Picture
from .content import Matrix, Subject
from .plots.bands import MOST_BANDS
from .plots.figures import figure_of
from .plots.margins import is_large
from .wording import quoted

_MOST_SETTINGS = 8
_MOST_ON_A_LINEAR_SCALE = 12  # strata: with more, a few large cells would hide the rest
_DOTS_PER_INCH = 170


def pictures_of(subject: Subject) -> list[Block]:
    """Each matrix as it is and over proportionate mixing, and an ensemble's intervals."""
    if isinstance(subject, ActivityFit):
        return _heatmaps(subject.matrix, "")
    if isinstance(subject, Ensemble):
        return _heatmaps(subject.mean(), ", in the mean of the draws") + _intervals(subject)
    if not isinstance(subject, dict):
        return _heatmaps(subject, "")
    blocks = []
    for name in list(subject)[:_MOST_SETTINGS]:
        blocks += _heatmaps(subject[name], f", for {quoted(name)}")
    if len(subject) > _MOST_SETTINGS:
        blocks.append(Paragraph(f"Only the first {_MOST_SETTINGS} matrices are drawn."))
    return blocks


def _heatmaps(matrix: Matrix, where: str) -> list[Block]:
    log = len(matrix.strata) > _MOST_ON_A_LINEAR_SCALE
    means = f"Mean daily contacts of a person in the row with the column{where}."
    if log:
        means += " The scale is logarithmic, and grey cells have no contacts."
    ratios = (
        f"Contacts over those of proportionate mixing{where}. Red is more, and blue is fewer. "
        "Each stratum's number of contacts is taken as it is"
    )
    if len(matrix.axes) == 1:
        ratios += "."
    else:
        panel = ", in the right panel" if is_large(matrix) else ""
        ratios += f", and so is the mixing by {quoted(matrix.axes[0])}{panel}."
    return [Picture(_png(matrix, log=log), means), Picture(_png(matrix, relative=True), ratios)]


def _intervals(ensemble: Ensemble) -> list[Block]:
    strata = ensemble[0].strata
    if strata.nlevels > 1 and len(strata.droplevel(0).unique()) > MOST_BANDS:
        return []
    caption = "Daily contacts of one person: the median of the draws, and their central 90%."
    return [Picture(_png(ensemble), caption)]


def _png(result: Matrix | Ensemble, *, log: bool = False, relative: bool = False) -> bytes:
    file = io.BytesIO()
    figure = figure_of(result, log=log, relative=relative)
    figure.savefig(file, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return file.getvalue()
