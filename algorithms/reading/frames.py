"""Reading a frame's geometries as a mosaic, which is quicker and smaller where most are cells."""

from __future__ import annotations

from collections.abc import Iterable

import shapely

from ...core.arrays import Geometries
from ...core.geometry import geodesy
from ...core.geometry.mosaic import Mosaic
from ...core.progress import Progress, part
from .layer import Layer
from .table import Table


def read_mosaic(layer: Layer, fields: Iterable[str], progress: Progress) -> tuple[Table, Mosaic]:
    """Like `Layer.read_polygons`. The table holds no geometries."""
    crs = layer.require_polygons()
    table = layer.read(fields, as_mosaic=True, progress=part(progress, 0, 0.8))
    units = table.mosaic
    rest = units.other_rows
    units.others[rest] = repaired_others(table, part(progress, 0.8, 1))
    with layer.about():
        geodesy.check_on_map(units.outermost(), crs)
    layer.check_areas(table, rest[~(shapely.area(units.others[rest]) > 0)])
    return table, units


def repaired_others(table: Table, progress: Progress) -> Geometries:
    """The polygons of the table's mosaic that are no cells."""
    rest = table.mosaic.other_rows
    shapes = table.mosaic.others[rest]
    return table.layer.repaired(shapes, lambda row: table.name_row(rest[row]), progress)
