"""Sampling frames: a study area cut into units of known true area."""

from .grid import Cells, Grid, Layout, choose_crs
from .nested import Subunits
from .two_stage import TwoStageFrame

__all__ = ["Cells", "Grid", "Layout", "Subunits", "TwoStageFrame", "choose_crs"]
