"""Reprojection by QGIS, so that the project's datum choices hold."""

from __future__ import annotations

import struct
from contextlib import suppress

import numpy as np
import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsProcessingContext,
)

from ...core import Cancelled, QuadratError
from ...core.arrays import Floats, Geometries
from ...core.geometry import antimeridian, geodesy, polygons
from ...core.progress import Progress, silent
from .. import compat
from .cells import shapely_wkb, to_qgis, to_shapely, to_wkb

# Edges this short stay within about a centimetre of their course.
_EDGE_M = 500.0
# Another datum changes an area by far less than this; a torn polygon by far more.
_AREA_TOLERANCE = 0.02
_POINTS_AT_ONCE = 100_000


def is_defined(crs: QgsCoordinateReferenceSystem) -> bool:
    """A GeoPackage without a CRS gets a placeholder that QGIS calls valid."""
    return crs.isValid() and '["undefined ' not in crs_text(crs)[:40].lower()


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(compat.WKT2)


def crs_from_text(text: str, known: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """The CRS that the core chose, which is often the `known` one."""
    return known if text == crs_text(known) else QgsCoordinateReferenceSystem.fromWkt(text)


def reproject(
    areas: Geometries,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
    progress: Progress = silent,
) -> Geometries:
    """Valid polygons in another CRS, with their edges on course and their true areas intact."""
    if source == target:
        return areas
    source_text, target_text = crs_text(source), crs_text(target)
    transform = _transform(source, target, context)
    shapes = []
    for row, wkb in enumerate(
        to_wkb(geodesy.densify(areas, source_text, _edge_m(areas, source_text)))
    ):
        progress(row / len(areas))
        geometry = to_qgis(wkb)
        try:
            geometry.transform(transform)
        except QgsCsException:
            raise _unfit(target) from None
        shapes.append(shapely_wkb(geometry))
    moved = to_shapely(shapes)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise _unfit(target)
    if target.isGeographic():
        moved = antimeridian.split(moved, geodesy.axes(target_text).half_turn)
    moved = polygons.repair(moved)[0]
    before = geodesy.true_areas(areas, source_text)
    try:
        after = geodesy.true_areas(moved, target_text)
    except QuadratError:
        raise _unfit(target) from None
    if np.abs(after - before).sum() > _AREA_TOLERANCE * before.sum():
        raise _unfit(target)
    return moved


def _edge_m(areas: Geometries, crs: str) -> float:
    """Longer edges for a continent, which would otherwise get millions of vertices."""
    longest_m = np.nan_to_num(shapely.length(areas)).max(initial=0) / geodesy.axes(crs).length(1)
    return float(np.clip(longest_m / 20_000, _EDGE_M, 10 * _EDGE_M))


def reproject_near(
    areas: Geometries,
    source: QgsCoordinateReferenceSystem,
    near: Geometries,
    target: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
    progress: Progress = silent,
) -> Geometries:
    """Like `reproject`, but only what lies around the polygons `near`, which are in `target`.

    A layer of the world's lakes cannot be drawn in one county's CRS, and need not be.
    """
    try:
        parts = polygons.single_polygons(reproject(near, target, source, context, progress))[0]
    except Cancelled:
        raise
    except QuadratError:
        return reproject(areas, source, target, context, progress)
    # Two boxes, or an area across the antimeridian would take in a belt round the globe.
    western = shapely.bounds(parts)[:, 2] < 0
    boxes = []
    for side in filter(len, (parts[western], parts[~western])):
        bounds = shapely.total_bounds(side)
        margin = 0.01 * (bounds[2:] - bounds[:2]).max()
        boxes.append(shapely.box(*(bounds[:2] - margin), *(bounds[2:] + margin)))
    window = shapely.union_all(boxes)
    shapely.prepare(window)
    nearby = areas[shapely.intersects(window, areas)]
    cut = ~shapely.contains(window, nearby)
    nearby[cut] = polygons.multipolygons(polygons.intersection(nearby[cut], window))
    return reproject(nearby, source, target, context, progress)


def reproject_point(
    point: QgsPointXY,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
) -> tuple[float, float]:
    with suppress(QgsCsException):
        moved = point if source == target else _transform(source, target, context).transform(point)
        if np.isfinite([moved.x(), moved.y()]).all():
            return moved.x(), moved.y()
    raise QuadratError(
        f"The point {point.x():.10g}, {point.y():.10g} cannot be placed on the map. Give it with "
        "its CRS, as in 5.2,52.1 [EPSG:4326]."
    )


def reproject_xy(
    xy: Floats,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
    progress: Progress = silent,
) -> Floats:
    """Many points at once; NaN for those that `target` has no place for."""
    if source == target:
        return xy
    transform = _transform(source, target, context)
    moved = np.full(xy.shape, np.nan)
    starts = range(0, len(xy), _POINTS_AT_ONCE)
    pending = [(start, min(start + _POINTS_AT_ONCE, len(xy))) for start in reversed(starts)]
    while pending:
        start, end = pending.pop()
        progress(start / len(xy))
        # As one line in WKB, the points pass through QGIS without a loop in Python.
        header = struct.pack("<BII", 1, 2, end - start)
        line = to_qgis(header + xy[start:end].astype("<f8").tobytes())
        try:
            line.transform(transform)
        except QgsCsException:
            if end - start > 1:
                pending += [((start + end) // 2, end), (start, (start + end) // 2)]
        else:
            moved[start:end] = np.frombuffer(line.asWkb().data()[len(header) :]).reshape(-1, 2)
    moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved


def _transform(
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
) -> QgsCoordinateTransform:
    transform = QgsCoordinateTransform(source, target, context.transformContext())
    if not transform.isValid():
        raise _unfit(target)
    return transform


def _unfit(target: QgsCoordinateReferenceSystem) -> QuadratError:
    return QuadratError(
        f"the polygons do not fit the CRS '{geodesy.axes(crs_text(target)).name}': they lie "
        "outside its range or across its edge. Choose a CRS made for this part of the world."
    )
