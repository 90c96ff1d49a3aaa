"""Sampling frames: a study area cut into units of known true area."""

from ..geometry.pixels import Band
from .cover import RasterCover, polygon_cover, raster_cover
from .grid import Cells, Grid, Layout, choose_crs
from .nested import Subunits
from .two_stage import TwoStageFrame

__all__ = [
    "Band",
    "Cells",
    "Grid",
    "Layout",
    "RasterCover",
    "Subunits",
    "TwoStageFrame",
    "choose_crs",
    "polygon_cover",
    "raster_cover",
]
