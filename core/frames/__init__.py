"""Sampling frames: a study area cut into units of known true area."""

from .grid import Cells, Grid, Layout, choose_crs

__all__ = ["Cells", "Grid", "Layout", "choose_crs"]
