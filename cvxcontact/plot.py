"""Plots. Each takes a matplotlib `ax`, makes one if there is none, and returns it."""

from ._report.plots.bands import comparison, importance, intervals
from ._report.plots.convergence import convergence
from ._report.plots.heatmaps import homophily_limit, matrix, specific_homophily
from ._report.plots.outbreak import epidemic
from ._report.plots.plans import plan

__all__ = [
    "comparison",
    "convergence",
    "epidemic",
    "homophily_limit",
    "importance",
    "intervals",
    "matrix",
    "plan",
    "specific_homophily",
]
