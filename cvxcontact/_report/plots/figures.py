"""Whole figures for files and reports. They leave pyplot, and so the user's figures, alone."""

from __future__ import annotations

from matplotlib.figure import Figure

from ..._matrices.factored import FactoredMatrix
from ..._matrices.matrix import ContactMatrix
from ..._uncertainty.ensemble import Ensemble
from . import bands, heatmaps, margins
from .canvas import LAYOUT


def figure_of(
    result: ContactMatrix | FactoredMatrix | Ensemble, *, log: bool = False, relative: bool = False
) -> Figure:
    """A matrix's heatmap, or an ensemble's intervals for daily contacts."""
    if isinstance(result, Ensemble):
        figure = Figure(bands.SIZE, layout=LAYOUT)
        bands.intervals(result, ax=figure.subplots()).set_yscale("log" if log else "linear")
        return figure
    size = margins.WIDE if margins.is_large(result) else heatmaps.SIZE
    figure = Figure(size, layout=LAYOUT)
    heatmaps.matrix(result, log=log, relative=relative, ax=figure.subplots())
    return figure
