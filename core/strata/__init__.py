"""Strata cut from a variable that is known for every frame unit, and access costs to cut by."""

from .access import AccessCosts, access_costs
from .barriers import Barriers
from .cost_grid import CostGrid
from .roads import Roads
from .stratify import Stratification, stratify
from .surfaces import elevation_on, friction_on
from .terrain import Terrain

__all__ = [
    "AccessCosts",
    "Barriers",
    "CostGrid",
    "Roads",
    "Stratification",
    "Terrain",
    "access_costs",
    "elevation_on",
    "friction_on",
    "stratify",
]
