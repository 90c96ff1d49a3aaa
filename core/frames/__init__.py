"""Sampling frames: a study area cut into units of known true area."""

from ..geometry.pixels import Band as Band
from .cover import polygon_cover
from .grid import Cells, Grid, Layout, choose_crs
from .nested import Subunits as Subunits
from .raster_sums import RasterCover as RasterCover
from .raster_sums import RasterMeans as RasterMeans
from .raster_sums import raster_cover as raster_cover
from .raster_sums import raster_means as raster_means
from .two_stage import TwoStageFrame as TwoStageFrame

# The other names above are for the algorithms, and may change.
__all__ = [
    "Cells",
    "Grid",
    "Layout",
    "choose_crs",
    "polygon_cover",
]
