"""Polygons that nobody can walk through, tested exactly, so that none is too thin to count."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Bools, Floats, Geometries, expand_ranges, first_rows
from ..geometry import points, polygons
from ..progress import Progress, silent

_BATCH = 50_000
# A move that misses a barrier by less than this, in cells, touches it.
_TOUCH = 1e-7
# A smaller share of a polygon is left by rounding where its edge follows a barrier's.
_NOISE_SHARE = 1e-6


class Barriers:
    def __init__(self, areas: Geometries | None = None, progress: Progress = silent) -> None:
        """`areas` are valid polygons."""
        self.area: BaseGeometry = (
            shapely.MultiPolygon() if areas is None else polygons.union(areas, progress)
        )
        shapely.prepare(self.area)
        # A box tested against the whole area costs a visit to each of its parts.
        parts = polygons.single_polygons(polygons.as_array(self.area))[0]
        self._pieces = shapely.STRtree(polygons.subdivide(parts, vertices=256)[0])

    def contain(self, xy: Floats) -> Bools:
        return polygons.contains_points(self.area, xy)

    def near(self, xy: Floats, reach: float) -> Bools:
        """Whether a barrier comes within `reach` in x and in y."""
        near = np.zeros(len(xy), dtype=bool)
        if not self.area.is_empty:
            boxes = shapely.box(*(xy - reach).T, *(xy + reach).T)
            near[self._pieces.query(boxes, predicate="intersects")[0]] = True
        return near

    def block(self, start: Floats, end: Floats, progress: Progress = silent) -> Bools:
        """Whether each straight line meets a barrier."""
        blocked = np.zeros(len(start), dtype=bool)
        for first in range(0, 0 if self.area.is_empty else len(start), _BATCH):
            progress(first / len(start))
            batch = slice(first, first + _BATCH)
            lines = shapely.linestrings(np.stack([start[batch], end[batch]], axis=1))
            with np.errstate(invalid="ignore"):
                blocked[batch] = shapely.intersects(self.area, lines)
        return blocked

    def point_outside(self, areas: Geometries, progress: Progress = silent) -> Floats:
        """A point in the largest part of each polygon that is free; NaN if none is."""
        covered = polygons.clip(areas, self.area, progress)
        parts, owner = polygons.single_polygons(polygons.difference(areas, covered))
        sizes = shapely.area(parts)
        order = np.argsort(-sizes, kind="stable")
        largest = order[first_rows(owner[order])]
        largest = largest[sizes[largest] > _NOISE_SHARE * shapely.area(areas)[owner[largest]]]
        xy = np.full((len(areas), 2), np.nan)
        xy[owner[largest]] = shapely.get_coordinates(points.central_points(parts[largest]))
        return xy

    def outline(self, bounds: Floats) -> tuple[Floats, Floats]:
        """The two ends of every edge, once the barriers are cut to `bounds`."""
        return polygons.edges(polygons.as_array(polygons.within_box(self.area, bounds)))[:2]


def crossed_moves(
    start: Floats,
    end: Floats,
    move: tuple[int, int],
    shape: tuple[int, int],
    progress: Progress = silent,
) -> Bools:
    """The cells from which `move` meets one of the lines, given as (row, column) of cell centres.

    With `move` as one axis and a suitable step as the other, cell centres are still the whole
    numbers, and all such moves lie end to end on the lines where the second coordinate is whole.
    """
    basis = np.array([move, (0, 1) if abs(move[0]) == 1 else (1, 0)])
    inverse = np.round(np.linalg.inv(basis))
    crossed = np.zeros(shape, dtype=bool)
    for at in range(0, len(start), _BATCH):
        progress(at / len(start))
        (u0, v0), (u1, v1) = ((ends[at : at + _BATCH] @ inverse).T for ends in (start, end))
        first = np.ceil(np.minimum(v0, v1) - _TOUCH).astype(np.int64)
        count = np.floor(np.maximum(v0, v1) + _TOUCH).astype(np.int64) + 1 - first
        line, v = expand_ranges(first, count)
        share = (v - v0[line]) / np.where(v0 == v1, np.inf, v1 - v0)[line]
        u = u0[line] + np.clip(share, 0, 1) * (u1 - u0)[line]
        for slack in (-_TOUCH, _TOUCH):
            cell = np.column_stack([np.floor(u + slack).astype(np.int64), v]) @ basis
            crossed[tuple(cell[((cell >= 0) & (cell < shape)).all(axis=1)].T)] = True
    return crossed
