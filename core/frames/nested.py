"""Square SSUs nested in PSUs. They can be counted for all PSUs and built for only a few."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats, Geometries, Ints, Values, group_sums
from ..errors import QuadratError
from ..geometry import geodesy, planes, polygons
from ..geometry.tiles import Tiles
from ..progress import Progress, silent
from .lattice import Lattice
from .scan import Runs, Scan

MOST_SSUS_ACROSS = 100_000

_ROWS_PER_SCAN = 50_000
_ON_NODE = 1e-6


def check_nesting(psu_size: float, ssu_size: float, *, tolerance: float = 1e-9) -> None:
    if not (ssu_size > 0 and psu_size > 0):
        raise QuadratError("The PSU size and the SSU size must be above 0.")
    across = psu_size / ssu_size
    if across < 0.5 or abs(across - round(across)) > tolerance * across:
        near = sorted({max(math.floor(across), 1), math.ceil(across)})
        raise QuadratError(
            f"The PSU size, {psu_size:g} m, is no multiple of the SSU size, {ssu_size:g} m, so "
            f"SSUs would not nest. Try PSUs of {' or '.join(f'{k * ssu_size:g}' for k in near)} m."
        )


def plane_and_origin(psus: Geometries, crs: str, size: float) -> tuple[str, tuple[float, float]]:
    """The CRS and corner to cut PSUs from: those of their own grid, if they lie on one."""
    _check_size(size)
    shapes, axes = psus[shapely.area(psus) > 0], geodesy.axes(crs)
    if not len(shapes):
        raise QuadratError("No PSU has a polygon with an area.")
    bounds = shapely.bounds(shapes)
    side = float((bounds[:, 2:] - bounds[:, :2]).max())
    if not axes.geographic and (shapely.area(shapes) > side**2 * (1 - 1e-9)).sum() > 1:
        check_nesting(round(side * axes.unit, 6), size, tolerance=1e-7)
    if not axes.geographic and (origin := _shared_origin(shapes, axes.length(size))) is not None:
        return crs, origin
    return planes.plane_for(shapes, crs), (0.0, 0.0)


def _check_size(size: float) -> None:
    if not 0 < size < math.inf:
        raise QuadratError(f"The SSU size must be above 0, not {size:g}.")


def _shared_origin(psus: Geometries, length: float) -> tuple[float, float] | None:
    """A corner of the cells of `length` that PSUs from one grid are made of; None for others."""
    bounds, origin = shapely.bounds(psus), []
    for axis in (0, 1):
        low, high = bounds[:, axis], bounds[:, axis + 2]
        low_key, high_key = (np.round(edge / length % 1, 5) % 1 for edge in (low, high))
        # A grid line bounds PSUs from both sides; the study area's own edge, from one.
        keys, counts = np.unique(low_key[np.isin(low_key, high_key)], return_counts=True)
        shared = counts.max(initial=0) >= len(psus) / 4
        origin.append(float(low[low_key == keys[counts.argmax()]][0]) % length if shared else None)
    return None if origin == [None, None] else (origin[0] or 0.0, origin[1] or 0.0)


class Subunits:
    """The cells of a square lattice that each PSU reaches, clipped to it.

    Within a PSU they are numbered from 0, row by row from the north-west.

    >>> Subunits([shapely.box(0, 0, 250, 200)], "EPSG:32631", 100).counts().tolist()
    [6]
    """

    def __init__(
        self, psus: Values, crs: str, size: float, origin: tuple[float, float] = (0.0, 0.0)
    ) -> None:
        """`psus` are valid polygons in the projected `crs`, and `size` is in metres."""
        _check_size(size)
        self.psus = polygons.as_array(psus)
        self._lattice = Lattice(geodesy.axes(crs).length(size), origin=origin)
        self._has_area = shapely.area(self.psus) > 0
        bounds = np.where(self._has_area[:, None], shapely.bounds(self.psus), np.tile(origin, 2))
        self._span = (bounds - np.tile(origin, 2)) / self._lattice.size
        self._extent = self._span[:, 2:] - self._span[:, :2]
        if self._extent.max(initial=0) > MOST_SSUS_ACROSS:
            raise QuadratError(
                f"A PSU can be up to {MOST_SSUS_ACROSS:,} SSUs across. Choose SSUs of at least "
                f"{size * self._extent.max() / MOST_SSUS_ACROSS * 1.01:.3g} m."
            )

    def counts(self, progress: Progress = silent) -> Ints:
        """How many SSUs each PSU holds."""
        counts = self._extent.round().prod(axis=1)
        on_nodes = (np.abs(self._span - self._span.round()) < _ON_NODE / 10).all(axis=1)
        filled = np.abs(shapely.area(self.psus) / self._lattice.size**2 - counts) < 0.5
        irregular = np.flatnonzero(~(on_nodes & filled) & self._has_area)
        counts[irregular] = 0
        for psu, runs in self._runs(irregular, progress):
            counts += group_sums(runs.length, psu, len(counts))
        return counts.astype(np.int64)

    def cut(self, psu: Ints, ssu: Ints, progress: Progress = silent) -> Geometries:
        """The polygon of SSU number ``ssu[i]`` in PSU ``psu[i]``."""
        return self.tiles(psu, ssu, progress).geometries()

    def tiles(self, psu: Ints, ssu: Ints, progress: Progress = silent) -> Tiles:
        owners, all_runs = zip(*self._runs(np.unique(psu), progress))
        owner = np.concatenate(owners)
        order = np.argsort(owner, kind="stable")
        row, start, length, on_boundary = (
            np.concatenate([getattr(runs, name) for runs in all_runs])[order]
            for name in ("row", "start", "length", "on_boundary")
        )
        before = np.cumsum(length) - length
        place = before[np.searchsorted(owner[order], psu)] + ssu
        run = np.searchsorted(before, place, side="right") - 1
        cells = self._lattice.tiles(row[run], start[run] + place - before[run])
        edge = np.flatnonzero(on_boundary[run])
        clipped = polygons.intersection(cells[edge].geometries(), self.psus[psu[edge]])
        return cells.with_cut(edge, polygons.multipolygons(clipped))

    def _runs(self, members: Ints, progress: Progress) -> Iterator[tuple[Ints, Runs]]:
        """Each run with its PSU. PSUs are stacked on rows of their own, and scanned at once."""
        size = self._lattice.size
        corner = np.floor(self._span[:, :2]).astype(np.int64) - 1
        height = np.ceil(self._extent[:, 1]).astype(np.int64) + 3
        batch_of = np.cumsum(height[members]) // _ROWS_PER_SCAN
        for batch in np.unique(batch_of):
            progress(batch / (batch_of[-1] + 1))
            psus = members[batch_of == batch]
            floor = np.cumsum(height[psus]) - height[psus]
            move = np.column_stack([-corner[psus, 0], floor - corner[psus, 1]])
            *ends, owner, winding = polygons.directed_edges(self.psus[psus])
            lower, upper = ((end - self._lattice.origin) / size + move[owner] for end in ends)
            for runs in Scan(lower, upper, winding, Lattice(1.0), centres=False).bands():
                place = np.searchsorted(floor, runs.row, side="right") - 1
                row, start = runs.row - move[place, 1], runs.start - move[place, 0]
                yield (
                    psus[place],
                    Runs(row, start, runs.length, runs.on_boundary, runs.centre_inside),
                )


def areas_inside(
    cells: Geometries, area: BaseGeometry | None, crs: str, progress: Progress = silent
) -> Floats:
    """The true area of the part of each cell that lies in `area`; exactly 0 if none does."""
    if area is None:
        return geodesy.true_areas(cells, crs, progress)
    shapely.prepare(area)
    contained = shapely.contains(area, cells)
    crossed = np.flatnonzero(~contained & shapely.intersects(area, cells))
    inside = cells.copy()
    inside[~contained] = None
    clipped = polygons.clip(cells[crossed], area, progress)
    # A boundary along a cell's edge leaves a sliver of rounding error.
    real = shapely.area(clipped) > 1e-9 * shapely.area(cells[crossed])
    inside[crossed[real]] = clipped[real]
    return geodesy.true_areas(inside, crs)
