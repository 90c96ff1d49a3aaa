"""Layers, table files and rasters as arrays."""

from . import outcomes
from .areas import area_fields, stated_areas, unit_areas
from .buffered import original_map
from .frames import read_mosaic
from .heights import heights_in_metres
from .held_layer import with_changes, with_gaps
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
from .raster import Raster, how_to_flag
from .rounds import Round, read_design, read_sample, rounds_of, some_rows, warn_of_edited_units
from .source import Source, naming
from .table import Table
from .units import ids_or_labels, inherited_columns, read_sizes, unit_ids, whole_ids

__all__ = [
    "Layer",
    "Plane",
    "Raster",
    "Round",
    "Source",
    "Table",
    "all_centroids",
    "area_fields",
    "central_points",
    "centroids",
    "geometries_of",
    "heights_in_metres",
    "how_to_flag",
    "ids_or_labels",
    "in_metres",
    "inherited_columns",
    "naming",
    "original_map",
    "outcomes",
    "read_design",
    "read_mosaic",
    "read_sample",
    "read_sizes",
    "rounds_of",
    "some_rows",
    "stated_areas",
    "unit_areas",
    "unit_ids",
    "values_under",
    "warn_of_edited_units",
    "whole_ids",
    "with_changes",
    "with_gaps",
]
