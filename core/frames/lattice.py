"""An endless tiling of the plane by squares or hexagons, addressed by row and column."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Floats, Geometries, Ints
from ..geometry.tiles import Tiles

# Corners around a cell's centre, in half column widths and in `Lattice.y_step`s.
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
_HEXAGON = np.array([(-1, -1), (0, -2), (1, -1), (1, 1), (0, 2), (-1, 1), (-1, -1)])


@dataclass(frozen=True)
class Lattice:
    """Cell (0, 0) has its lower left corner on the origin. Rows count upwards.

    Hexagons stand on a tip, have the area of a square of `size`, and shift right in odd rows.
    """

    size: float
    hexagons: bool = False
    origin: tuple[float, float] = (0.0, 0.0)

    @property
    def width(self) -> float:
        return self.size * (2 / 3**0.5) ** 0.5 if self.hexagons else self.size

    @property
    def row_spacing(self) -> float:
        return self.width * 3**0.5 / 2 if self.hexagons else self.size

    @property
    def y_step(self) -> float:
        return self.row_spacing / (3 if self.hexagons else 2)

    @property
    def half_height(self) -> float:
        """In row spacings."""
        return 2 / 3 if self.hexagons else 1 / 2

    def coordinates(self, xy: Floats) -> Floats:
        """Points in column widths and row spacings, with cell (0, 0) centred on (0, 0)."""
        centre = np.add(self.origin, (self.width / 2, self.y_step))
        return (xy - centre) / (self.width, self.row_spacing)

    def shift(self, row: Ints) -> Floats:
        """How far a row's centres lie to the right of its column numbers."""
        return (row % 2) * (0.5 if self.hexagons else 0.0)

    def centres(self, row: Ints, col: Ints) -> Floats:
        steps = np.column_stack([col + self.shift(row) + 0.5, row])
        return steps * (self.width, self.row_spacing) + (
            self.origin[0],
            self.origin[1] + self.y_step,
        )

    def polygons(self, row: Ints, col: Ints) -> Geometries:
        return shapely.polygons(self._placed(np.stack(self._steps(row, col), axis=-1)))

    def tiles(self, row: Ints, col: Ints) -> Tiles:
        x, y = (steps[:, :-1].T.ravel() for steps in self._steps(row, col))
        order = np.lexsort((x, y))
        x, y = x[order], y[order]
        is_new = np.ones(len(x), dtype=bool)
        is_new[1:] = (x[1:] != x[:-1]) | (y[1:] != y[:-1])
        node = np.empty(len(x), dtype=np.int64)
        node[order] = np.cumsum(is_new) - 1
        corners = node.reshape(6 if self.hexagons else 4, len(row))
        nodes = self._placed(np.column_stack([x[is_new], y[is_new]]))
        return Tiles(nodes, np.vstack([corners, corners[:1]]).T)

    def _steps(self, row: Ints, col: Ints) -> tuple[Ints, Ints]:
        """Whole steps from the origin give neighbours exactly the same corners."""
        if self.hexagons:
            x, y, around = 2 * col + row % 2 + 1, 3 * row + 1, _HEXAGON
        else:
            x, y, around = 2 * col + 1, 2 * row + 1, _SQUARE
        return (x + around[:, :1]).T, (y + around[:, 1:]).T

    def _placed(self, steps: Ints) -> Floats:
        return steps * (self.width / 2, self.y_step) + self.origin
