"""Means, totals and proportions with their standard errors, under any design."""

from .result import Estimate, Summary
from .summary import class_shares, mean, summarise, total

__all__ = ["Estimate", "Summary", "class_shares", "mean", "summarise", "total"]
