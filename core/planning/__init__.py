"""How many units to draw, and where."""

from .allocation import Plan, allocate
from .population import Population
from .size import SizePlan, sample_size
from .two_stage import TwoStagePlan, two_stage_size

__all__ = [
    "Plan",
    "Population",
    "SizePlan",
    "TwoStagePlan",
    "allocate",
    "sample_size",
    "two_stage_size",
]
