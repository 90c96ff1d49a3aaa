"""Reprojection by QGIS, so that the project's datum choices hold."""

from __future__ import annotations

import struct
from contextlib import suppress
from typing import Any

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
from ...core.geometry import antimeridian, geodesy, polygons, ring_arrays
from ...core.geometry.mosaic import Mosaic
from ...core.progress import Progress, part, silent
from .. import compat
from .cells import to_qgis

# Edges this short stay within about a centimetre of their course.
_EDGE_M = 500.0
# Another datum changes an area by far less than this; a torn polygon by far more.
_AREA_TOLERANCE = 0.02
_POINTS_AT_ONCE = 100_000
_VERTICES_AT_ONCE = 20_000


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
    units = Mosaic.without_cells(areas)
    return reproject_mosaic(units, source, target, context, progress).others


def reproject_mosaic(
    units: Mosaic,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
    progress: Progress = silent,
) -> Mosaic:
    """As `reproject`. A cell stays one if it needs no more vertices, no cut and no repair."""
    if source == target:
        return units
    source_text, target_text = crs_text(source), crs_text(target)
    axes, longest = geodesy.axes(target_text), geodesy.axes(source_text).length(_EDGE_M)
    moved = Mosaic.without_cells(np.full(len(units), None))
    for rows, rings in units.cells(part(progress, 0, 0.1)):
        is_short = ring_arrays.longest_edges(rings) <= longest
        nodes, corners = ring_arrays.shared_corners(rings[:, :, is_short])
        nodes = reproject_xy(nodes, source, target, context, strict=True)
        rings = nodes[corners].transpose(1, 2, 0)
        fits = ring_arrays.are_convex(rings)
        if axes.geographic:
            fits &= ring_arrays.longest_edges(rings) < axes.half_turn
        moved.rings[:, :, rows[is_short][fits]] = rings[:, :, fits]

    rest = moved.other_rows
    areas = units[rest].geometries(part(progress, 0.1, 0.15))
    edge_m = _edge_m(areas, source_text)
    for some in polygons.batches(areas, part(progress, 0.15, 0.6), _VERTICES_AT_ONCE):
        dense = geodesy.densify(areas[some], source_text, edge_m)
        xy = reproject_xy(shapely.get_coordinates(dense), source, target, context, strict=True)
        shapes = shapely.set_coordinates(dense.copy(), xy)
        if axes.geographic:
            shapes = antimeridian.split(shapes, axes.half_turn)
        moved.others[rest[some]] = polygons.repair(shapes)[0]

    before = units.true_areas(source_text, part(progress, 0.6, 0.8))
    try:
        after = moved.true_areas(target_text, part(progress, 0.8, 1))
    except Cancelled:
        raise
    except QuadratError:
        raise _unfit(target) from None
    if np.abs(after - before).sum() > _AREA_TOLERANCE * before.sum():
        raise _unfit(target)
    return moved


def _edge_m(areas: Geometries, crs: str) -> float:
    """Longer edges for a continent, which would otherwise get millions of vertices."""
    longest_m = np.nan_to_num(shapely.length(areas)).max(initial=0) / geodesy.axes(crs).length(1)
    return float(np.clip(longest_m / 20_000, _EDGE_M, 10 * _EDGE_M))


def stand_ins(
    units: Mosaic,
    own: QgsCoordinateReferenceSystem,
    other: QgsCoordinateReferenceSystem,
    progress: Progress,
) -> Geometries:
    """Polygons that reach as far as `units` in the `other` CRS, for `reproject_near`."""
    if own != other:
        return units.geometries(progress)
    return polygons.as_array(shapely.box(*shapely.total_bounds(units.outermost())))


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
        moved = reproject(near, target, source, context, part(progress, 0, 0.5))
    except Cancelled:
        raise
    except QuadratError:
        return reproject(areas, source, target, context, progress)
    # Two boxes, or an area across the antimeridian would take in a belt round the globe.
    single = shapely.get_num_geometries(moved) == 1
    spans = shapely.bounds(np.append(moved[single], polygons.single_polygons(moved[~single])[0]))
    boxes = []
    for side in filter(len, (spans[spans[:, 2] < 0], spans[spans[:, 2] >= 0])):
        bounds = np.append(side[:, :2].min(axis=0), side[:, 2:].max(axis=0))
        margin = 0.01 * (bounds[2:] - bounds[:2]).max()
        boxes.append(shapely.box(*(bounds[:2] - margin), *(bounds[2:] + margin)))
    window = shapely.union_all(boxes)
    shapely.prepare(window)
    nearby = areas[shapely.intersects(window, areas)]
    cut = ~shapely.contains(window, nearby)
    nearby[cut] = polygons.multipolygons(polygons.intersection(nearby[cut], window))
    return reproject(nearby, source, target, context, part(progress, 0.5, 1))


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
    *,
    strict: bool = False,
) -> Floats:
    """Many points at once. One that `target` has no place for is NaN, or with `strict` an error."""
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
            if strict:
                raise _unfit(target) from None
            if end - start > 1:
                pending += [((start + end) // 2, end), (start, (start + end) // 2)]
        else:
            moved[start:end] = np.frombuffer(line.asWkb().data()[len(header) :]).reshape(-1, 2)
    if not np.isfinite(moved).all():
        if strict:
            raise _unfit(target)
        moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved


def fitted(
    shapes: list[bytes | None],
    wkb_type: Any,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
) -> list[bytes | None]:
    """Any WKB as a layer of that type and CRS holds it."""
    transform, found = None if source == target else _transform(source, target, context), []
    for geometry in map(to_qgis, shapes):
        if transform is not None and not geometry.isNull():
            try:
                geometry.transform(transform)
            except QgsCsException:
                raise _unfit(target) from None
        coerced = geometry.coerceToType(wkb_type)
        found.append((coerced[0] if len(coerced) == 1 else geometry).asWkb().data() or None)
    return found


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
