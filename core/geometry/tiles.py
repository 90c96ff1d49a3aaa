"""Cells of a lattice as shared corners, which spares making a geometry of each whole one."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ..arrays import Floats, Geometries, Ints
from . import geodesy


@dataclass(frozen=True, eq=False)
class Tiles:
    nodes: Floats
    corners: Ints
    """For each cell, the nodes of its closed ring."""
    cut_rows: Ints = field(default_factory=lambda: np.empty(0, dtype=int))
    cut: Geometries = field(default_factory=lambda: np.empty(0, dtype=object))
    """What stands in place of the cells in `cut_rows`."""

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, rows: Ints) -> Tiles:
        place = np.full(len(self), -1)
        place[self.cut_rows] = np.arange(len(self.cut))
        place = place[rows]
        is_cut = place >= 0
        return Tiles(
            self.nodes, self.corners[rows], np.flatnonzero(is_cut), self.cut[place[is_cut]]
        )

    def with_cut(self, rows: Ints, shapes: Geometries) -> Tiles:
        return replace(self, cut_rows=rows, cut=shapes)

    def rings(self) -> Floats:
        """Of the cells before any cut, by cell, vertex and axis."""
        return self.nodes.take(self.corners, axis=0)

    def geometries(self) -> Geometries:
        shapes = shapely.polygons(self.rings())
        shapes[self.cut_rows] = self.cut
        return shapes

    def true_areas(self, crs: str) -> Floats:
        whole = np.ones(len(self), dtype=bool)
        whole[self.cut_rows] = False
        areas = np.empty(len(self))
        areas[whole] = geodesy.mesh_areas(self.nodes, self.corners[whole], crs)
        areas[self.cut_rows] = geodesy.true_areas(self.cut, crs)
        return areas
