"""Whole figures for files and reports. They leave pyplot, and so the user's figures, alone."""

from __future__ import annotations

import io

from matplotlib.figure import Figure

from ..._uncertainty.ensemble import Ensemble, in_all
from ..document import Block, Paragraph, Picture
from ..subject import Matrix, Subject
from ..wording import quoted
from . import bands, heatmaps, plans
from .canvas import LAYOUT

_MOST_SETTINGS = 8
_MOST_ON_A_LINEAR_SCALE = 12  # strata: with more, a few large cells would hide the rest
_DOTS_PER_INCH = 170


def figure_of(result: Matrix | Ensemble, *, log: bool = False, relative: bool = False) -> Figure:
    """A matrix's heatmap, or an ensemble's intervals for daily contacts."""
    if isinstance(result, Ensemble):
        figure = Figure(bands.SIZE, layout=LAYOUT)
        bands.intervals(result, ax=figure.subplots()).set_yscale("log" if log else "linear")
        return figure
    size = heatmaps.TWO_PANELS if heatmaps.is_large(result) else heatmaps.ONE_PANEL
    figure = Figure(size, layout=LAYOUT)
    heatmaps.matrix(result, log=log, relative=relative, ax=figure.subplots())
    return figure


def pictures_of(subject: Subject) -> list[Block]:
    """Each matrix as it is and over proportionate mixing, and an ensemble's intervals."""
    blocks: list[Block] = []
    if subject.plan is not None:
        figure = Figure(plans.SIZE, layout=LAYOUT)
        plans.plan(subject.plan, ax=figure.subplots())
        blocks.append(Picture(_png(figure), "The plan, and any simple rules beside it."))
    for name, matrix in list(subject.matrices.items())[:_MOST_SETTINGS]:
        where = "" if name is None else f", for {quoted(name)}"
        blocks += _heatmaps(matrix, where + (", in the mean of the draws" if subject.draws else ""))
    if len(subject.matrices) > _MOST_SETTINGS:
        blocks.append(Paragraph(f"Only the first {_MOST_SETTINGS} matrices are drawn."))
    return blocks + (_intervals(subject.draws) if subject.draws else [])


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
        panel = ", in the right panel" if heatmaps.is_large(matrix) else ""
        ratios += f", and so is the mixing by {quoted(matrix.axes[0])}{panel}."
    return [
        Picture(_png(figure_of(matrix, log=log)), means),
        Picture(_png(figure_of(matrix, relative=True)), ratios),
    ]


def _intervals(ensemble: Ensemble) -> list[Block]:
    strata = in_all(ensemble[0]).strata
    if strata.nlevels > 1 and len(strata.droplevel(0).unique()) > bands.MOST_BANDS:
        return []
    caption = "Daily contacts of one person: the median of the draws, and their central 90%."
    return [Picture(_png(figure_of(ensemble)), caption)]


def _png(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return file.getvalue()
