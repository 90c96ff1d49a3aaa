"""The only code that turns layers, tables and rasters into arrays and back."""

from .crs import crs_from_text, crs_text, reproject, reproject_near, reproject_point
from .files import write_geopackage, write_raster, writing_folder
from .job import Job
from .layer import Layer, Table
from .positions import all_centroids, central_points, centroids, geometries_of, in_metres, moved
from .raster import Raster
from .samples import inherited_columns, read_design, read_sizes, unit_ids, whole_ids, write_sample
from .write import Writer, copy_rows, write_table

__all__ = [
    "Job",
    "Layer",
    "Raster",
    "Table",
    "Writer",
    "all_centroids",
    "central_points",
    "centroids",
    "copy_rows",
    "crs_from_text",
    "crs_text",
    "geometries_of",
    "in_metres",
    "inherited_columns",
    "moved",
    "read_design",
    "read_sizes",
    "reproject",
    "reproject_near",
    "reproject_point",
    "unit_ids",
    "whole_ids",
    "write_geopackage",
    "write_raster",
    "write_sample",
    "write_table",
    "writing_folder",
]
