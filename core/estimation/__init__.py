"""Means, totals and proportions with their standard errors, under any design."""

from .grid import GridSummary, grid_variances
from .result import Estimate, Summary
from .summary import class_shares, mean, summarise, total
from .validation import map_difference, map_quality

__all__ = [
    "Estimate",
    "GridSummary",
    "Summary",
    "class_shares",
    "grid_variances",
    "map_difference",
    "map_quality",
    "mean",
    "summarise",
    "total",
]
