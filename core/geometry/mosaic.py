"""A frame's geometries, with its plain cells as corners alone.

A geometry takes ten times the memory of its corners, and making one takes longer than most of
what is then done with it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Bools, Floats, Geometries, Ints
from ..overlap import overlapped
from ..progress import Progress, part, silent
from . import geodesy, points, polygons, ring_arrays

_CELLS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Mosaic:
    """A cell is a polygon with four clearly convex corners, so it is valid and has an area."""

    rings: Floats
    """By vertex, axis and row: each cell's closed ring, and NaN in the other rows."""
    others: Geometries
    """The other rows' geometries, and None for a cell."""

    @classmethod
    def of(cls, geometries: Geometries | Mosaic) -> Mosaic:
        if isinstance(geometries, Mosaic):
            return geometries
        rings, others = np.full((5, 2, len(geometries)), np.nan), geometries.copy()
        for some in polygons.batches(geometries, silent):
            rows = some.start + np.flatnonzero(polygons.are_convex_cells(geometries[some]))
            xy = shapely.get_coordinates(geometries[rows])
            rings[:, :, rows], others[rows] = xy.reshape(-1, 5, 2).transpose(1, 2, 0), None
        return cls(rings, others)

    @classmethod
    def without_cells(cls, geometries: Geometries) -> Mosaic:
        return cls(np.full((5, 2, len(geometries)), np.nan), geometries)

    @classmethod
    def joined(cls, pieces: Sequence[Mosaic]) -> Mosaic:
        rings = np.concatenate([piece.rings for piece in pieces], axis=2)
        return cls(rings, np.concatenate([piece.others for piece in pieces]))

    def __len__(self) -> int:
        return len(self.others)

    def __getitem__(self, rows: Ints | Bools | slice) -> Mosaic:
        return Mosaic(self.rings[:, :, rows], self.others[rows])

    @cached_property
    def is_cell(self) -> Bools:
        return ~np.isnan(self.rings[0, 0])

    @cached_property
    def other_rows(self) -> Ints:
        return np.flatnonzero(~self.is_cell)

    @property
    def _cell_share(self) -> float:
        return 1 - len(self.other_rows) / max(len(self), 1)

    def cells(self, progress: Progress = silent) -> Iterator[tuple[Ints, Floats]]:
        """Batches of the rows that are cells, with their rings."""
        for start in range(0, len(self), _CELLS_AT_ONCE):
            progress(start / len(self))
            some = slice(start, start + _CELLS_AT_ONCE)
            if len(rows := np.flatnonzero(self.is_cell[some])):
                yield start + rows, self.rings[:, :, some].take(rows, axis=2)

    def geometries(self, progress: Progress = silent) -> Geometries:
        found = self.others.copy()
        for rows, rings in self.cells(progress):
            found[rows] = ring_arrays.to_polygons(rings)
        return found

    def vertex_counts(self) -> Ints:
        counts = np.full(len(self), 5)
        counts[self.other_rows] = shapely.get_num_coordinates(self.others[self.other_rows])
        return counts

    @cached_property
    def bounds(self) -> Floats:
        """As shapely gives them."""
        found = np.empty((4, len(self)))
        self.rings[:4].min(axis=0, out=found[:2])
        self.rings[:4].max(axis=0, out=found[2:])
        found[:, self.other_rows] = shapely.bounds(self.others[self.other_rows]).T
        return found.T

    def outermost(self) -> Geometries:
        """Those that reach furthest each way."""
        filled = np.flatnonzero(~np.isnan(self.bounds[:, 0]))
        if not len(filled):
            return self.others[:0]
        ends = [np.argmin, np.argmin, np.argmax, np.argmax]
        places = [end(side[filled]) for end, side in zip(ends, self.bounds.T)]
        return self[filled[np.unique(places)]].geometries()

    def planar_areas(self) -> Floats:
        """NaN for a missing geometry."""
        (x0, y0), (x1, y1) = self.rings[2] - self.rings[0], self.rings[3] - self.rings[1]
        areas = np.abs(x0 * y1 - x1 * y0) / 2
        areas[self.other_rows] = shapely.area(self.others[self.other_rows])
        return areas

    def true_areas(self, crs: str, progress: Progress = silent) -> Floats:
        """As `geodesy.true_areas`."""
        areas, middle = np.empty(len(self)), self._cell_share

        def measure(batch: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
            return batch[0], geodesy.ring_areas(batch[1], crs)

        for rows, found in overlapped(measure, self.cells(part(progress, 0, middle))):
            areas[rows] = found
        rest = self.other_rows
        areas[rest] = geodesy.true_areas(self.others[rest], crs, part(progress, middle, 1))
        return areas

    def central_points(self, progress: Progress = silent) -> Floats:
        """x and y of `points.central_points`; NaN for a missing or empty geometry."""
        xy, middle = np.full((len(self), 2), np.nan), self._cell_share
        for rows, rings in self.cells(part(progress, 0, middle)):
            xy[rows] = ring_arrays.centroids(rings).T
        rest = self.other_rows[shapely.get_num_coordinates(self.others[self.other_rows]) > 0]
        for some in polygons.batches(self.others[rest], part(progress, middle, 1)):
            xy[rest[some]] = shapely.get_coordinates(points.central_points(self.others[rest[some]]))
        return xy

    def ring_vertices(self) -> tuple[Floats, Ints, Ints, Bools]:
        """As `polygons.ring_vertices`, with the cells first."""
        cells = np.flatnonzero(self.is_cell)
        xy, ring, owner, hole = polygons.ring_vertices(self.others[self.other_rows])
        return (
            np.vstack([self.rings.transpose(2, 0, 1)[cells].reshape(-1, 2), xy]),
            np.append(np.arange(len(cells)).repeat(5), len(cells) + ring),
            np.append(cells, self.other_rows[owner]),
            np.append(np.zeros(len(cells), dtype=bool), hole),
        )
