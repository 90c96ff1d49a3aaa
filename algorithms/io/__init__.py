"""The only code that turns layers, tables and rasters into arrays and back."""

from .crs import crs_from_text, crs_text, reproject, reproject_near, reproject_point
from .files import write_geopackage, write_raster, writing_folder
from .job import Job
from .layer import Layer, Table
from .samples import central_points, read_design, read_sizes, whole_ids, write_sample
from .write import Writer, copy_rows, write_table

__all__ = [
    "Job",
    "Layer",
    "Table",
    "Writer",
    "central_points",
    "copy_rows",
    "crs_from_text",
    "crs_text",
    "read_design",
    "read_sizes",
    "reproject",
    "reproject_near",
    "reproject_point",
    "whole_ids",
    "write_geopackage",
    "write_raster",
    "write_sample",
    "write_table",
    "writing_folder",
]
