"""Work on many geometries as WKB, which spares making an object of each.

Points, and polygons of one ring, are read straight from their bytes. That is nearly all of a frame.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from operator import itemgetter, length_hint
from typing import Any, Optional

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.arrays import Floats, Ints, group_rows
from ...core.geometry import ring_arrays
from ...core.geometry.mosaic import Mosaic
from .. import compat
from .cells import shapely_wkb, to_qgis, to_shapely

Shapes = list[Optional[bytes]]

_NAMES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")
CODES = {getattr(compat.WkbType, name): code for code, name in enumerate(_NAMES, start=1)}
"""The number in WKB of each flat type with straight segments."""

_POINT, _POLYGON, _MULTI = 1, 3, 3
_FEWEST_ALIKE = 16
_FIRST_BYTES: Any = itemgetter(slice(5))


def _start(code: int) -> bytes:
    return struct.pack("<BI", 1, code)


def _ring_header(vertices: int, *, multi: bool) -> bytes:
    polygon = struct.pack("<BIII", 1, _POLYGON, 1, vertices)
    return struct.pack("<BII", 1, _POLYGON + _MULTI, 1) + polygon if multi else polygon


def records(array: Any) -> list[Any]:
    """The bytes of each row."""
    array = np.ascontiguousarray(array)
    return array.view(f"V{array.nbytes // len(array)}").ravel().tolist() if len(array) else []


def _behind(header: bytes, xy: Floats) -> Shapes:
    rows = np.empty(len(xy), [("header", f"V{len(header)}"), ("xy", "<f8", xy.shape[1:])])
    rows["header"], rows["xy"] = np.void(header), xy
    return records(rows)


def from_points(xy: Floats) -> Shapes:
    return _behind(_start(_POINT), xy)


def from_rings(rings: Floats, *, multi: bool) -> Shapes:
    """Polygons from an array of ring, vertex and axis. The rings are closed."""
    return _behind(_ring_header(rings.shape[1], multi=multi), rings)


def are_all(shapes: Shapes, wkb_type: Any) -> bool:
    """Whether none is missing, and each is of just this flat type."""
    return None not in shapes and set(map(_FIRST_BYTES, shapes)) == {_start(CODES[wkb_type])}


def promoted(shapes: Shapes, wkb_type: Any) -> Shapes:
    """In a layer of a multiple type, a single part becomes a collection of one."""
    if not shapes or not QgsWkbTypes.isMultiType(wkb_type):
        return shapes
    if are_all(shapes, QgsWkbTypes.flatType(wkb_type)):
        return shapes
    code = CODES[QgsWkbTypes.flatType(wkb_type)]
    right, single, wrapper = _start(code), _start(code - _MULTI), struct.pack("<BII", 1, code, 1)

    def other(shape: bytes) -> bytes:
        if shape.startswith(single):
            return wrapper + shape
        geometry = to_qgis(shape)
        geometry.convertToMultiType()
        return geometry.asWkb().data()

    return [s if s is None or s.startswith(right) else other(s) for s in shapes]


def straightened(shapes: Shapes) -> Shapes:
    """As shapely needs them: flat, with straight segments."""
    plain = tuple(map(_start, CODES.values()))
    return [s if s is None or s.startswith(plain) else shapely_wkb(to_qgis(s)) for s in shapes]


def flattened(shapes: Shapes) -> Shapes:
    """Without Z and M."""

    def flat(shape: bytes) -> bytes:
        geometry = to_qgis(shape)
        geometry.get().dropZValue()
        geometry.get().dropMValue()
        return geometry.asWkb().data()

    plain = tuple(map(_start, reversed(CODES.values())))
    return [s if s is None or s.startswith(plain) else flat(s) for s in shapes]


def _outlines(shapes: Shapes, vertices: int | None = None) -> Iterator[tuple[Ints, Floats]]:
    """Rows that are points or single rings of one length, and their vertex, axis and row."""
    held = np.empty(len(shapes), dtype=object)
    held[:] = shapes
    sizes = np.fromiter(map(length_hint, shapes), np.int64, len(shapes))
    lengths, group = np.unique(sizes, return_inverse=True)
    for length, rows in zip(lengths.tolist(), group_rows(group, len(lengths))):
        headers = [_ring_header(max(length - 13, 0) // 16, multi=m) for m in (False, True)]
        for header in [_start(_POINT)] if length == 21 else headers:
            size = length - len(header)
            is_wanted = size > 0 and size % 16 == 0 and vertices in (None, size // 16)
            if is_wanted and len(rows) >= _FEWEST_ALIKE:
                layout = [("header", f"V{len(header)}"), ("xy", "<f8", (size // 16, 2))]
                parsed = np.frombuffer(b"".join(held[rows].tolist()), layout)
                fits = parsed["header"] == np.void(header)
                xy = parsed["xy"] if fits.all() else parsed["xy"][fits]
                yield rows[fits], np.ascontiguousarray(xy.transpose(1, 2, 0))


def bounds(shapes: Shapes) -> Floats:
    """West, east, south and north, as a GeoPackage orders them. NaN for an empty shape."""
    boxes = np.full((len(shapes), 4), np.nan)
    left = np.ones(len(shapes), dtype=bool)
    for rows, xy in _outlines(shapes):
        boxes[rows, 0::2], boxes[rows, 1::2], left[rows] = xy.min(axis=0).T, xy.max(axis=0).T, False
    for row in np.flatnonzero(left).tolist():
        if not (geometry := to_qgis(shapes[row])).isEmpty():
            box = geometry.boundingBox()
            boxes[row] = box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()
    return boxes


def simple_centroids(shapes: Shapes) -> Floats:
    """Of the points, and of the single rings with an area. NaN for all the rest."""
    centres = np.full((len(shapes), 2), np.nan)
    for rows, xy in _outlines(shapes):
        if len(xy) == 1:
            centres[rows] = xy[0].T
            continue
        found = ring_arrays.centroids(xy)
        known = np.isfinite(found).all(axis=0) & (xy[0] == xy[-1]).all(axis=0)
        centres[rows[known]] = found.T[known]
    return centres


def to_mosaic(shapes: Shapes, widest: float = np.inf) -> Mosaic:
    """A polygon that spans `widest` or more in x is no cell."""
    rings = np.full((5, 2, len(shapes)), np.nan)
    for rows, xy in _outlines(shapes, vertices=5):
        with np.errstate(invalid="ignore"):
            is_narrow = np.ptp(xy[:, 0], axis=0) < widest
        fits = ring_arrays.are_convex(xy) & (xy[0] == xy[-1]).all(axis=0) & is_narrow
        rings[:, :, rows] = np.where(fits, xy, np.nan)
    mosaic = Mosaic(rings, np.full(len(shapes), None))
    rest = [shapes[row] for row in mosaic.other_rows.tolist()]
    mosaic.others[mosaic.other_rows] = to_shapely(straightened(rest))
    return mosaic
