"""How many units to draw, and where."""

from .allocation import Plan, allocate
from .candidates import KnownFrame
from .compare import Comparison, compare_designs
from .panels import PanelComparison, compare_panels
from .population import Population
from .size import SizePlan, sample_size
from .two_stage import TwoStagePlan, two_stage_size

__all__ = [
    "Comparison",
    "KnownFrame",
    "PanelComparison",
    "Plan",
    "Population",
    "SizePlan",
    "TwoStagePlan",
    "allocate",
    "compare_designs",
    "compare_panels",
    "sample_size",
    "two_stage_size",
]
