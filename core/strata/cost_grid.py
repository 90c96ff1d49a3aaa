"""The grid that walking is worked out on: how far it reaches and how fine it is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Bools, Floats
from ..errors import QuadratError
from ..geometry import polygons
from .barriers import Barriers
from .roads import Roads, minutes_per_metre

MOST_CELLS = 25_000_000
FARTHEST_ROAD_M = 50_000.0

_USUAL_CELLS = 1_000_000
_CELLS_FOR_RASTERS = 4_000_000
_FINEST_M = 2.0
# Cells on each side, so that every point has all its neighbours.
_BORDER = 3
# Slopes and friction can make a road this much further off than the nearest one the better.
_DETOUR = 1.5
_LEAST_MARGIN_M = 200.0
_LEAST_BARRIER_MARGIN_M = 3000.0


@dataclass(frozen=True)
class CostGrid:
    """Square cells in metres, with rows from the north."""

    west: float
    north: float
    size: float
    shape: tuple[int, int]

    @classmethod
    def covering(cls, bounds: Floats, size: float) -> CostGrid:
        if not 0 < size < math.inf:
            raise QuadratError(f"The resolution must be above 0, not {size:g}.")
        if (count := _cell_count(bounds, size)) > MOST_CELLS:
            width, height = (bounds[2:] - bounds[:2]) / 1000
            raise QuadratError(
                f"A resolution of {size:g} m would make a cost grid of {count:,.0f} cells over "
                f"{width:,.1f} by {height:,.1f} km, and the limit is {MOST_CELLS:,}. A resolution "
                f"of {_size_for(bounds, MOST_CELLS):g} m fits."
            )
        west, south, east, north = map(int, _cell_bounds(bounds, size))
        return cls(west * size, north * size, size, (north - south, east - west))

    @property
    def geotransform(self) -> tuple[float, ...]:
        return self.west, self.size, 0.0, self.north, 0.0, -self.size

    @property
    def bounds(self) -> Floats:
        height, width = np.multiply(self.shape, self.size)
        return np.array([self.west, self.north - height, self.west + width, self.north])

    def to_cells(self, xy: Floats) -> Floats:
        """Row and column, which are whole at a cell's centre."""
        return (xy[..., ::-1] - (self.north, self.west)) / (-self.size, self.size) - 0.5

    def to_map(self, cells: Floats) -> Floats:
        return ((cells + 0.5) * (-self.size, self.size) + (self.north, self.west))[..., ::-1]

    def holds(self, xy: Floats) -> Bools:
        """Whether each point has two rows and columns of cell centres on every side."""
        cells = self.to_cells(xy)
        return ((cells >= 1) & (cells < np.subtract(self.shape, 2))).all(axis=1)

    def window(self, bounds: Floats) -> tuple[CostGrid, tuple[slice, slice]]:
        """The cells that `bounds` touch."""
        corners = np.floor(self.to_cells(bounds[[[0, 3], [2, 1]]]) + 0.5).astype(int)
        (top, left), (bottom, right) = np.clip(
            corners + np.array([[0], [1]]), 0, self.shape
        ).tolist()
        west, north = self.west + left * self.size, self.north - top * self.size
        grid = CostGrid(west, north, self.size, (bottom - top, right - left))
        return grid, (slice(top, bottom), slice(left, right))


def choose_resolution(bounds: Floats, pixel_m: float = math.inf) -> float:
    """About a million cells, or up to four million to follow a raster with smaller pixels."""
    for_rasters = max(float(f"{pixel_m:.2g}"), _size_for(bounds, _CELLS_FOR_RASTERS))
    return max(min(_size_for(bounds, _USUAL_CELLS), for_rasters), _FINEST_M)


def walking_bounds(
    points: Floats, outline: Floats, roads: Roads, barriers: Barriers, walk_speed: float
) -> tuple[Floats, float]:
    """The box that walks to `points` may need, and the least distance from one to a usable road.

    The box holds `outline`, every road that could be the best place to leave the car, and room to
    go round barriers.
    """
    from scipy.spatial import cKDTree

    box = bounds_of(np.vstack([points, outline]))
    size = (box[2:] - box[:2]).max()
    stops = roads.stops(surroundings(box.reshape(2, 2)), max(100.0, size / 1000))
    usable = np.isfinite(stops.minutes)
    xy, metres = stops.xy[usable], stops.minutes[usable] / minutes_per_metre(walk_speed)
    if not len(xy):
        return box, math.inf
    # Rounding leaves far fewer points to look up.
    step = max(size / 300, 1)
    spots = np.unique(np.round(points / step) @ (1, 1j)) * step
    gaps, nearest = cKDTree(xy).query(np.column_stack([spots.real, spots.imag]))
    to_box = np.hypot(*np.maximum(np.maximum(box[:2] - xy, xy - box[2:]), 0).T)
    may_serve = metres + to_box <= (metres[nearest] + _DETOUR * (gaps + step)).max()
    box = bounds_of(np.vstack([box.reshape(2, 2), xy[may_serve]]))

    size = (box[2:] - box[:2]).max()
    room = _grown(box, max(size / 2, _LEAST_BARRIER_MARGIN_M))
    in_room = polygons.single_polygons(polygons.as_array(polygons.within_box(barriers.area, room)))[
        0
    ]
    in_the_way = in_room[shapely.intersects(in_room, shapely.box(*box))]
    box = bounds_of(np.vstack([box.reshape(2, 2), shapely.get_coordinates(in_the_way)]))
    return _grown(box, max(size / 20, _LEAST_MARGIN_M)), float(gaps.min())


def surroundings(xy: Floats) -> Floats:
    """The box beyond which roads and barriers have no bearing on walks to these points."""
    box = bounds_of(xy)
    return _grown(box, 2 * FARTHEST_ROAD_M + (box[2:] - box[:2]).max() / 2)


def bounds_of(xy: Floats) -> Floats:
    return np.array([end(axis) for end in (np.nanmin, np.nanmax) for axis in xy.T])


def _grown(bounds: Floats, margin: float) -> Floats:
    return bounds + margin * np.array([-1, -1, 1, 1])


def _cell_bounds(bounds: Floats, size: float) -> Floats:
    return _grown(np.append(np.floor(bounds[:2] / size), np.ceil(bounds[2:] / size)), _BORDER)


def _cell_count(bounds: Floats, size: float) -> float:
    west, south, east, north = _cell_bounds(bounds, size).tolist()
    return (east - west) * (north - south)


def _size_for(bounds: Floats, cells: int) -> float:
    """The least round size that gives no more than this many cells."""
    least = max(math.sqrt(np.prod(bounds[2:] - bounds[:2]) / cells), 0.01)
    power = math.floor(math.log10(least)) - 1
    sizes = (
        float(f"{digits}e{power + more}")
        for more in range(9)
        for digits in (10, 12, 15, 20, 25, 30, 40, 50, 60, 80)
    )
    return next(size for size in sizes if _cell_count(bounds, size) <= cells)
