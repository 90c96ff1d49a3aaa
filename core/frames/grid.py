"""A frame of square or hexagonal cells over a study area."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Bools, Floats, Geometries, Ints, Values
from ..errors import QuadratError
from ..geometry import geodesy, overlay, planes, polygons
from ..geometry.tiles import Tiles
from ..overlap import overlapped
from ..progress import Progress, part, silent
from .lattice import Lattice
from .scan import Runs, Scan

MOST_CELLS = 20_000_000

Units = Literal["metres", "arc-minutes"]

_BATCH = 20_000
# A smaller share of a cell is rounding noise where a boundary touches a corner.
_NOISE_SHARE = 1e-14


@dataclass(frozen=True)
class Layout:
    """How cells are laid. A hexagon has the area of a square of `size`."""

    size: float
    units: Units = "metres"
    shape: Literal["square", "hexagon"] = "square"
    edge: Literal["clip", "overlap", "centre"] = "clip"
    """Cut cells at the boundary, or keep whole those that overlap or have their centre inside."""
    origin: tuple[float, float] = (0.0, 0.0)
    """A cell corner, in the frame's CRS."""

    def __post_init__(self) -> None:
        if not 0 < self.size < math.inf:
            raise QuadratError(f"The cell size must be above 0, not {self.size:g}.")
        for value, allowed in (
            (self.units, ("metres", "arc-minutes")),
            (self.shape, ("square", "hexagon")),
            (self.edge, ("clip", "overlap", "centre")),
        ):
            if value not in allowed:
                raise QuadratError(f"'{value}' is none of {', '.join(allowed)}.")


@dataclass(frozen=True, eq=False)
class Cells:
    """A batch of frame units. Rows count from the north and columns from the west, from 1."""

    unit_id: Ints
    row: Ints
    col: Ints
    area_m2: Floats
    """The true area of the part inside the study area."""
    tiles: Tiles

    @cached_property
    def geometry(self) -> Geometries:
        return self.tiles.geometries()


def choose_crs(area: Values | BaseGeometry, crs: str, units: Units = "metres") -> str:
    """The CRS to lay cells in, for polygons in `crs`.

    For metres that is their own if it distorts area by under 1% there, and otherwise a local
    equal-area projection. For arc-minutes it is longitude and latitude on their datum.
    """
    if units == "metres":
        return planes.plane_for(polygons.as_array(area), crs)
    return crs if geodesy.axes(crs).geographic else geodesy.geographic_crs(crs)


class Grid:
    """The cells of a study area. They are counted at once and built in batches.

    >>> grid = Grid(shapely.box(500000, 0, 500250, 100), "EPSG:32631", Layout(100))
    >>> [round(area, -2) for cells in grid.cells() for area in cells.area_m2.tolist()]
    [10000.0, 10000.0, 5000.0]
    """

    def __init__(
        self,
        area: Values | BaseGeometry,
        crs: str,
        layout: Layout,
        *,
        exclude: Values | BaseGeometry = (),
        progress: Progress = silent,
    ) -> None:
        """`area` and `exclude` are valid polygons in `crs`. Overlaps count once."""
        self.crs, self.layout = crs, layout
        self.lattice = self._lattice(layout.size)
        shapes = polygons.as_array(area)
        geodesy.check_on_map(shapes, crs)
        progress(0)
        if not len(polygons.as_array(exclude)):
            # Merging many polygons takes long, and a refusal need not wait for it.
            self._outline(shapes)
            progress(0.05)
            self._refuse_too_many()
        self.area = study_area(shapes, exclude, part(progress, 0.1, 0.7))
        progress(0.7)
        self._clip = overlay.Clipper(self.area)
        progress(0.75)
        self._outline(polygons.as_array(self.area))
        self._count_cells(part(progress, 0.8, 1))

    def cells(self, progress: Progress = silent) -> Iterator[Cells]:
        """The frame's units, row by row from the north-west."""
        numbered = 0
        # The next batch is built while the caller writes one. Batches share the study area.
        for row, col, area_m2, tiles in overlapped(self._build, self._batches(progress), workers=1):
            ids = numbered + 1 + np.arange(len(tiles))
            numbered += len(ids)
            if len(ids):
                yield Cells(ids, self._top_row + 1 - row, col - self._left_col + 1, area_m2, tiles)
        if not numbered:
            raise self._no_cells()

    def _batches(self, progress: Progress) -> Iterator[tuple[Ints, Ints, Bools, Progress]]:
        done = 0
        for runs in self._scan(self.layout.size).bands():
            for row, col, on_boundary in _batches(runs):
                shares = done / self.most_cells, (done + len(row)) / self.most_cells
                done += len(row)
                yield row, col, on_boundary, part(progress, *shares)

    def _build(self, batch: tuple[Ints, Ints, Bools, Progress]) -> tuple[Ints, Ints, Floats, Tiles]:
        row, col, on_boundary, progress = batch
        progress(0)
        whole, edge = self.lattice.tiles(row, col), np.flatnonzero(on_boundary)
        clipped = self._clip(whole[edge].geometries(), part(progress, 0, 0.8))
        noise = _NOISE_SHARE * min(self.lattice.size**2, self.area.area)
        kept = np.delete(np.arange(len(row)), edge[~(shapely.area(clipped) > noise)])
        inside = whole.with_cut(edge, clipped)[kept]
        tiles = inside if self.layout.edge == "clip" else self._on_globe(whole[kept])
        return row[kept], col[kept], inside.true_areas(self.crs), tiles

    def _on_globe(self, cells: Tiles) -> Tiles:
        """Whole cells end at the poles."""
        axes = geodesy.axes(self.crs)
        if not axes.geographic:
            return cells
        pole = axes.half_turn / 2
        beyond = np.flatnonzero((np.abs(cells.nodes[:, 1]) > pole)[cells.corners].any(axis=1))
        globe = shapely.box(-20 * pole, -pole, 20 * pole, pole)
        return cells.with_cut(beyond, polygons.intersection(cells[beyond].geometries(), globe))

    def _lattice(self, size: float) -> Lattice:
        axes = geodesy.axes(self.crs)
        if axes.geographic != (self.layout.units == "arc-minutes"):
            needed = "projected" if axes.geographic else "geographic"
            raise QuadratError(
                f"Cells in {self.layout.units} need a {needed} CRS, and '{axes.name}' is not. "
                f"Choose a {needed} one, or leave the CRS empty."
            )
        length = size * axes.half_turn / (180 * 60) if axes.geographic else axes.length(size)
        return Lattice(length, self.layout.shape == "hexagon", self.layout.origin)

    def _outline(self, shapes: Geometries) -> None:
        self._lower, self._upper, _, self._winding = polygons.directed_edges(shapes)
        self._least_area = float(np.nan_to_num(shapely.area(shapes)).max(initial=0))

    def _scan(self, size: float) -> Scan:
        centres = self.layout.edge == "centre"
        return Scan(self._lower, self._upper, self._winding, self._lattice(size), centres=centres)

    def _estimated_count(self, size: float) -> float:
        length = self._lattice(size).size
        by_area = self._least_area / length / length
        return by_area if by_area > 10 * MOST_CELLS else self._scan(size).estimated_count()

    def _refuse_too_many(self) -> float:
        """Returns the estimated count."""
        estimate = self._estimated_count(self.layout.size)
        if estimate > 1.01 * MOST_CELLS:
            raise self._too_many(estimate)
        return estimate

    def _count_cells(self, progress: Progress) -> None:
        estimate = self._refuse_too_many()
        self.most_cells = 0
        """The cells that the area may reach; at its boundary a few can turn out empty."""
        tops, lefts = [], []
        for runs in self._scan(self.layout.size).bands():
            progress(min(self.most_cells / max(estimate, 1), 1))
            self.most_cells += int(runs.length.sum())
            if len(runs.row):
                tops.append(runs.row[0])
                lefts.append(runs.start.min())
        if self.most_cells > MOST_CELLS:
            raise self._too_many(self.most_cells)
        if not self.most_cells:
            raise self._no_cells()
        self._top_row, self._left_col = max(tops), min(lefts)

    def _too_many(self, count: float) -> QuadratError:
        # The count falls at least with the size and at most with its square, so this never
        # overshoots. The margin covers the error of the estimate.
        size, fitting, target = self.layout.size, count, 0.997 * MOST_CELLS
        size = max(size, math.sqrt(self._least_area / target) / self._lattice(1).size / 2)
        if size > self.layout.size:
            fitting = self._estimated_count(size)
        for _ in range(60):
            size = _round_up(size * max(math.sqrt(fitting / target), 1.0001))
            fitting = self._estimated_count(size)
            if fitting <= target:
                break
        return QuadratError(
            f"Cells of {self.layout.size:g} {self.layout.units} would make a frame of about "
            f"{count:,.0f} cells, and the limit is {MOST_CELLS:,}. The smallest cell size that "
            f"fits is {size:g} {self.layout.units}."
        )

    def _no_cells(self) -> QuadratError:
        return QuadratError(
            f"No cell of {self.layout.size:g} {self.layout.units} "
            f"{'has its centre in' if self.layout.edge == 'centre' else 'overlaps'} the study "
            "area. Choose smaller cells or another edge rule."
        )


def study_area(
    area: Values | BaseGeometry, exclude: Values | BaseGeometry, progress: Progress = silent
) -> BaseGeometry:
    """The union of `area` less the union of `exclude`."""
    whole = polygons.union(polygons.as_array(area), part(progress, 0, 0.5))
    if whole.is_empty:
        raise QuadratError("The study area has no polygon with an area.")
    if not len(excluded := polygons.as_array(exclude)):
        return whole
    (rest,) = overlay.subtract(polygons.as_array(whole), excluded, part(progress, 0.5, 1))
    if rest.area <= 1e-9 * whole.area:
        raise QuadratError("The exclusions cover the whole study area. Check the two layers.")
    return rest


def _batches(runs: Runs) -> Iterator[tuple[Ints, Ints, Bools]]:
    ends = np.cumsum(runs.length)
    count = int(runs.length.sum())
    for start in range(0, count, _BATCH):
        cell = np.arange(start, min(start + _BATCH, count))
        run = np.searchsorted(ends, cell, side="right")
        col = runs.start[run] + cell - (ends[run] - runs.length[run])
        yield runs.row[run], col, runs.on_boundary[run]


def _round_up(value: float) -> float:
    """To three significant digits."""
    digits = 2 - math.floor(math.log10(value))
    return round(math.ceil(value * 10.0**digits) / 10.0**digits, digits)
