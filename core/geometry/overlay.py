"""Overlays on areas with thousands of parts or holes, where one call to GEOS would take minutes."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Geometries
from ..progress import Progress, part, silent
from . import polygons

_MANY = 50
_SMALL_HOLE_VERTICES = 200
_CELLS_AT_ONCE = 2000


def subtract(areas: Geometries, removed: Geometries, progress: Progress = silent) -> Geometries:
    """Each area less the valid polygons `removed`, which may overlap, as a multipolygon."""
    merged = polygons.union(removed, part(progress, 0, 0.5))
    pieces = polygons.single_polygons(polygons.as_array(merged))[0]
    tree, left, rest = shapely.STRtree(pieces), areas.copy(), part(progress, 0.5, 1)
    for place, area in enumerate(areas):
        step = part(rest, place / len(areas), (place + 1) / len(areas))
        step(0)
        left[place] = _less(area, pieces[np.sort(tree.query(area))], step)
    return left


def _less(area: BaseGeometry, pieces: Geometries, progress: Progress) -> BaseGeometry:
    """The pieces that lie well inside the area become holes without an overlay."""
    if len(pieces) < _MANY:
        rest = polygons.difference(area, shapely.MultiPolygon(pieces.tolist()))
        return polygons.multipolygons(polygons.as_array(rest))[0]
    first, second = polygons.touching_boxes(pieces, part(progress, 0, 0.1))
    inner, near = np.zeros((2, len(pieces)), dtype=bool)
    shapely.prepare(area)
    for rows in polygons.batches(pieces, part(progress, 0.1, 0.5)):
        inner[rows] = shapely.contains_properly(area, pieces[rows])
        near[rows] = shapely.intersects(area, pieces[rows])
    # Holes that touch could cut the area in two.
    inner[first[shapely.intersects(pieces[first], pieces[second])]] = False
    inner &= shapely.get_num_interior_rings(pieces) == 0
    progress(0.6)
    rest = polygons.difference(area, shapely.MultiPolygon(pieces[near & ~inner].tolist()))
    lands, ponds = polygons.single_polygons(polygons.as_array(rest))[0], pieces[inner]
    if not len(lands):
        return shapely.MultiPolygon()
    progress(0.8)
    corners = shapely.get_point(shores := shapely.get_exterior_ring(ponds), 0)
    land, pond = shapely.STRtree(corners).query(lands, predicate="contains")
    rings, owner = shapely.get_rings(lands, return_index=True)
    rings, owner = np.append(rings, shores[pond]), np.append(owner, land)
    order = np.argsort(owner, kind="stable")
    return shapely.multipolygons(shapely.polygons(rings[order], indices=owner[order]))


class Clipper:
    """Cuts cells to an area. Its small holes are set aside, and cut from the cells they reach."""

    def __init__(self, area: BaseGeometry) -> None:
        self._solid, self._holes = area, polygons.as_array([])
        lands = polygons.single_polygons(polygons.as_array(area))[0]
        if shapely.get_num_interior_rings(lands).sum() >= _MANY:
            rings, owner = shapely.get_rings(lands, return_index=True)
            is_shell = np.diff(owner, prepend=-1) > 0
            small = np.flatnonzero(
                ~is_shell & (shapely.get_num_coordinates(rings) <= _SMALL_HOLE_VERTICES)
            )
            holes = shapely.polygons(rings[small])
            # A hole with an island in it has to stay.
            islands = shapely.STRtree(holes).query(shapely.point_on_surface(lands), "within")[1]
            self._holes, small = np.delete(holes, islands), np.delete(small, islands)
            self._solid = shapely.multipolygons(
                shapely.polygons(np.delete(rings, small), indices=np.delete(owner, small))
            )
        self._tree = shapely.STRtree(self._holes)

    def __call__(self, cells: Geometries, progress: Progress = silent) -> Geometries:
        """The part of each cell that lies in the area, as multipolygons."""
        middle = 0.4 if len(self._holes) else 1
        clipped = polygons.clip(cells, self._solid, part(progress, 0, middle))
        for start in range(0, len(cells) if len(self._holes) else 0, _CELLS_AT_ONCE):
            progress(middle + (1 - middle) * start / len(cells))
            batch = clipped[start : start + _CELLS_AT_ONCE]
            cell, hole = self._tree.query(batch)
            if len(cell):
                reached, place = np.unique(cell, return_inverse=True)
                holes = shapely.multipolygons(self._holes[hole], indices=place)
                batch[reached] = polygons.multipolygons(polygons.difference(batch[reached], holes))
        return clipped
