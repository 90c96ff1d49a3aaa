"""Where features lie, in metres, for designs and variances that compare neighbours."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
)

from ...core import QuadratError
from ...core.arrays import Floats, Geometries, Ints
from ...core.geometry import geodesy, planes, points
from ...core.progress import Progress, part, silent
from ...core.values import name_rows
from ..convert import wkb
from ..convert.cells import BATCH_ROWS, to_shapely
from ..convert.crs import crs_from_text, crs_text, is_defined, reproject_xy
from .raster import Raster
from .rows import every_row, fetch
from .table import Table


def geometries_of(table: Table, rows: Ints, progress: Progress = silent) -> Geometries:
    """Fetched for these rows alone, unless the table already holds them."""
    if len(table.geometries):
        return table.geometries[rows]
    shapes = fetch(table.layer, table.fids[rows], [], True, part(progress, 0, 0.5)).shapes
    found = np.empty(len(shapes), dtype=object)
    for start in range(0, len(shapes), BATCH_ROWS):
        progress(0.5 + 0.5 * start / len(shapes))
        some = slice(start, start + BATCH_ROWS)
        found[some] = to_shapely(wkb.straightened(shapes[some]))
    return found


def central_points(table: Table, rows: Ints, progress: Progress = silent) -> Geometries:
    """A point on each of these units."""
    shapes = geometries_of(table, rows, part(progress, 0, 0.5))
    if table.layer.has_polygons:
        step = part(progress, 0.5, 0.7)
        valid = table.layer.repaired(shapes, lambda row: table.name_row(rows[row]), step)
        shapes = np.where(shapely.is_empty(valid), shapes, valid)
    centres = points.central_points(shapes, part(progress, 0.7, 1))
    centres[shapely.is_empty(centres)] = None
    return centres


def centroids(geometries: Geometries) -> Floats:
    """x and y in the layer's CRS; NaN without a geometry. Points can be x and y already."""
    if geometries.ndim == 2:
        return geometries.copy()
    are_points = (shapely.get_type_id(geometries) <= shapely.GeometryType.POINT).all()
    centres = geometries if are_points else shapely.centroid(geometries)
    xy = np.full((len(geometries), 2), np.nan)
    xy[~(shapely.is_missing(centres) | shapely.is_empty(centres))] = shapely.get_coordinates(
        centres
    )
    return xy


def all_centroids(table: Table, purpose: str, progress: Progress = silent) -> Floats:
    """Quicker, and in less memory, for a table that was read without its geometry."""
    layer = table.layer
    if not layer.has_geometry:
        raise QuadratError(f"{purpose} needs positions, and {layer.title} has no geometry.")
    xy = centroids(table.geometries) if len(table.geometries) else _read_centroids(table, progress)
    if len(nowhere := np.flatnonzero(~np.isfinite(xy).all(axis=1))):
        raise QuadratError(
            f"{purpose} needs positions, and in {layer.title} there is no geometry in "
            f"{name_rows(nowhere, table.name_row)}. Add it, or remove those rows."
        )
    return xy


def _read_centroids(table: Table, progress: Progress) -> Floats:
    xy = np.empty((len(table), 2))
    for rows, _, shapes in every_row(table, [], True, progress):
        found = wkb.simple_centroids(shapes)
        rest = np.flatnonzero(np.isnan(found).any(axis=1))
        found[rest] = centroids(to_shapely(wkb.straightened([shapes[row] for row in rest])))
        xy[rows] = found
    return xy


def in_metres(
    xy: Floats, crs: QgsCoordinateReferenceSystem, context: QgsProcessingContext
) -> Floats:
    """On a plane that keeps areas there. Without a CRS, the coordinates stay as they are."""
    if not is_defined(crs):
        return xy
    own = crs_text(crs)
    plane = planes.plane_for(shapely.points(xy[:: len(xy) // 2000 + 1]), own)
    if plane == own:
        return xy * geodesy.axes(own).unit
    moved = reproject_xy(xy, crs, crs_from_text(plane, crs), context)
    if np.isnan(moved).any():
        raise QuadratError("Some points cannot be placed on the map. Check the layer's CRS.")
    return moved


def values_under(table: Table, raster: Raster, context: QgsProcessingContext) -> Floats:
    """The pixel under each row; NaN where it has no data."""
    layer = table.layer
    if not layer.has_geometry:
        raise QuadratError(
            f"{layer.title} has no geometry to read {raster.title} at. Give the values as a field."
        )
    layer.require_crs()
    if layer.has_polygons:
        layer.warn(
            f"The {raster.title} is read at one point in each polygon. If an observation "
            "describes the whole polygon, add the map's zonal mean as a field and use that."
        )
    located = replace(table, geometries=central_points(table, np.arange(len(table))))
    xy = all_centroids(located, f"Reading {raster.title}")
    values = raster.band.values_at(reproject_xy(xy, layer.crs, raster.crs, context))
    if np.isnan(values).all():
        raise QuadratError(
            f"{raster.title} has no value at any row of {layer.title}. Check that they cover the "
            "same place, and that both have the right CRS."
        )
    return values
