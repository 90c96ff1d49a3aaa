"""The only code that turns layers, tables and rasters into arrays and back."""

from .crs import crs_from_text, crs_text, reproject, reproject_near, reproject_point, reproject_xy
from .files import write_geopackage, write_raster, writing_folder
from .held_layer import with_changes
from .job import Job
from .layer import Layer
from .plane import Plane
from .positions import (
    all_centroids,
    central_points,
    centroids,
    geometries_of,
    in_metres,
    values_under,
)
from .raster import Raster
from .raster_output import RasterOutput
from .rounds import Round, read_design, read_sample, rounds_of, some_rows
from .samples import (
    ids_or_labels,
    inherited_columns,
    latitude_and_longitude,
    read_sizes,
    unit_ids,
    whole_ids,
    write_sample,
    write_with_design,
)
from .table import Table
from .write import copy_rows, write_table
from .writer import Writer

__all__ = [
    "Job",
    "Layer",
    "Plane",
    "Raster",
    "RasterOutput",
    "Round",
    "Table",
    "Writer",
    "all_centroids",
    "central_points",
    "centroids",
    "copy_rows",
    "crs_from_text",
    "crs_text",
    "geometries_of",
    "ids_or_labels",
    "in_metres",
    "inherited_columns",
    "latitude_and_longitude",
    "read_design",
    "read_sample",
    "read_sizes",
    "reproject",
    "reproject_near",
    "reproject_point",
    "reproject_xy",
    "rounds_of",
    "some_rows",
    "unit_ids",
    "values_under",
    "whole_ids",
    "with_changes",
    "write_geopackage",
    "write_raster",
    "write_sample",
    "write_table",
    "write_with_design",
    "writing_folder",
]
