"""Strata cut from the positions of frame units or a known variable, and access costs to cut by."""

from .access import AccessCosts, access_costs
from .barriers import Barriers
from .compact import CompactStrata, compact_strata
from .cost_grid import CostGrid
from .roads import Roads
from .stratify import Stratification, stratify
from .surfaces import elevation_on, friction_on
from .terrain import Terrain

__all__ = [
    "AccessCosts",
    "Barriers",
    "CompactStrata",
    "CostGrid",
    "Roads",
    "Stratification",
    "Terrain",
    "access_costs",
    "compact_strata",
    "elevation_on",
    "friction_on",
    "stratify",
]
