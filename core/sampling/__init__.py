"""Probability samples, each with its design."""

from .sample import Sample
from .simple import simple
from .within import random_point_in_units

__all__ = ["Sample", "random_point_in_units", "simple"]
