"""Means, totals and proportions with their standard errors, under any design."""

from .result import Estimate, Summary
from .summary import class_shares, mean, summarise, total
from .validation import map_difference, map_quality

__all__ = [
    "Estimate",
    "Summary",
    "class_shares",
    "map_difference",
    "map_quality",
    "mean",
    "summarise",
    "total",
]
