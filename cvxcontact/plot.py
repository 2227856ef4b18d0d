"""Plots. Each takes a matplotlib `ax`, makes one if there is none, and returns it."""

from ._plots.bands import intervals
from ._plots.curves import convergence, epidemic
from ._plots.heatmaps import homophily_limit, matrix, specific_homophily

__all__ = [
    "convergence",
    "epidemic",
    "homophily_limit",
    "intervals",
    "matrix",
    "specific_homophily",
]
