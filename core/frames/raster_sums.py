"""The share of each unit that a raster's classes cover, and a raster's mean.

Shares are of true area, so they hold in whichever CRS the unit's area was measured.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate

from ..arrays import Bools, Floats, Geometries, Ints
from ..geometry import coverage, geodesy, polygons
from ..geometry.mosaic import Mosaic
from ..geometry.pixels import Band
from ..overlap import overlapped
from ..progress import Progress, part, silent
from .shares import NOISE_SHARE, area_share, denoised, ratio

# True area is spread evenly over a pixel of this size, to about a ten-thousandth.
_EVEN_PIXEL_M = 1000.0
# In a unit this many pixels across, the cut ones are too few for that to matter.
_PIXELS_ACROSS = 50


@dataclass(frozen=True, eq=False)
class RasterCover:
    """Shares of each unit from 0 to 1. They are 0 for a unit without area."""

    covered: Floats
    nodata: Floats
    """Includes `beyond`."""
    beyond: Floats
    """Outside the raster."""
    absent: list[float]
    """The classes that occur in no unit."""


@dataclass(frozen=True, eq=False)
class RasterMeans:
    """Over the part of each unit that has data, by true area; NaN where there is none."""

    mean: Floats
    sd: Floats
    """NaN unless it was asked for."""
    nodata: Floats
    """With `beyond`, as in `RasterCover`."""
    beyond: Floats


def raster_cover(
    units: Geometries | Mosaic, band: Band, classes: Sequence[float], progress: Progress = silent
) -> RasterCover:
    """The share of each unit in any of `classes`. Units are valid polygons in the band's CRS."""
    laid, sums = _Laid(units, band, part(progress, 0, 0.1)), np.zeros((3, len(units)))
    absent = list(dict.fromkeys(classes))

    def measure(block: _Block) -> tuple[Ints, Floats, list[float]]:
        window, valid, areas = block.window, block.valid, block.areas()
        chosen, found = valid & _among(block.values, classes), np.zeros((3, len(window.owners)))
        found[:2] = window.sums(areas)
        # In place, because fresh memory for each product takes longer than the sums.
        if not valid.all():
            found[1] = window.sums(np.multiply(areas, valid, out=areas))
        if chosen.any():
            found[2] = window.sums(np.multiply(areas, chosen, out=areas))
        sought = ((code, chosen & _among(block.values, [code])) for code in absent)
        seen = [code for code, at in sought if at.any() and window.sums(at).max() > NOISE_SHARE]
        return window.owners, found, seen

    for owners, found, seen in overlapped(measure, laid.blocks(part(progress, 0.1, 1))):
        sums[:, owners] += found
        absent = [code for code in absent if code not in seen]
    whole, with_data, chosen = sums
    covered, nodata = laid.within * ratio(np.array([chosen, whole - with_data]), whole)
    return RasterCover(denoised(covered), denoised(nodata + laid.beyond), laid.beyond, absent)


def raster_means(
    units: Geometries | Mosaic, band: Band, progress: Progress = silent, *, with_sd: bool = False
) -> RasterMeans:
    """Units are valid polygons in the band's CRS."""
    laid, sums = _Laid(units, band, part(progress, 0, 0.1)), np.zeros((4, len(units)))
    first, second = sums[2:]
    level = None

    def levelled() -> Iterator[tuple[_Block, float]]:
        nonlocal level
        for block in laid.blocks(part(progress, 0.1, 1)):
            # Running sums of values near 0 lose fewer digits.
            if level is None and block.valid.any():
                level = float(block.values.flat[block.valid.argmax()])
            yield block, level or 0.0

    for owners, found in overlapped(lambda one: _moments(*one, with_sd), levelled()):
        sums[:, owners] += found
    lacking, covered = np.maximum(sums[:2], 0)
    nodata = denoised(laid.within * ratio(lacking, lacking + covered) + laid.beyond)
    covered[(nodata == 1) | (covered == 0)] = np.nan
    mean = first / covered
    sd = np.sqrt(np.maximum(second / covered - mean**2, 0)) if with_sd else mean * np.nan
    return RasterMeans(mean + (level or 0), sd, nodata, laid.beyond)


class _Block(NamedTuple):
    window: coverage.Window
    values: NDArray[Any]
    valid: Bools
    band: Band

    def areas(self) -> Floats:
        return self.band.pixel_areas(self.window.rows, self.window.cols)


def _moments(block: _Block, level: float, with_sd: bool) -> tuple[Ints, Floats]:
    """For each unit, the area without data, that with data, and the sums about `level` on it."""
    window, valid, areas = block.window, block.valid, block.areas()
    found = np.zeros((4, len(window.owners)))
    centred = np.subtract(block.values, level, dtype=float)
    if not valid.all():
        found[0] = window.sums(areas * ~valid)
        areas[~valid] = centred[~valid] = 0
    if valid.any():
        found[1] = window.sums(areas)
        for moment in found[2 : 4 if with_sd else 3]:
            moment[:] = window.sums(np.multiply(areas, centred, out=areas))
    return window.owners, found


class _Laid:
    """Units on a band, with the share of each that lies `within` its edge and `beyond`."""

    def __init__(self, units: Geometries | Mosaic, band: Band, progress: Progress) -> None:
        self._units = units = Mosaic.of(units)
        self._band, self.within = _one_turn(band), np.zeros(len(units))
        for rows, rings in units.cells(part(progress, 0, 0.2)):
            pixels = self._band.to_pixels(rings[:4].transpose(2, 0, 1)).T
            (col, row), (height, width) = pixels, self._band.shape
            inside = (col >= 0) & (col <= width) & (row >= 0) & (row <= height)
            self.within[rows] = inside.all(axis=0)
        rest = np.flatnonzero(self.within == 0)
        for some in polygons.batches_of(units.vertex_counts()[rest], part(progress, 0.2, 1)):
            self.within[rest[some]] = _share_within(units[rest[some]].geometries(), self._band)
        self.beyond = np.where(units.planar_areas() > 0, 1 - self.within, 0)

    def blocks(self, progress: Progress) -> Iterator[_Block]:
        if not self.within.any():
            return
        band = self._band.split(_parts_per_pixel(self._units, self._band))
        for window in coverage.windows(self._units, band, progress):
            yield _Block(window, *band.read(window.rows, window.cols), band)


def _among(values: NDArray[Any], classes: Sequence[float]) -> Bools:
    found = np.zeros(values.shape, dtype=bool)
    for code in classes:
        if values.dtype.kind == "f":
            # 0.1 in single precision, or after scaling, is not the 0.1 that was typed.
            slack = 0 if code == round(code) and values.itemsize < 8 else abs(code)
            found |= np.abs(values - code) <= slack * 2 * np.finfo(values.dtype).eps
        else:
            found |= values == code
    return found


def _one_turn(band: Band) -> Band:
    """Some world rasters repeat their first column at the end."""
    turn, width = max(band.turns()), abs(band.geotransform[1])
    if turn and not band.geotransform[4] and band.shape[1] * width > turn:
        return replace(band, shape=(band.shape[0], int(np.ceil(turn / width - 1e-6))))
    return band


def _share_within(units: Geometries, band: Band) -> Floats:
    outline = shapely.union_all([translate(band.outline(), turn) for turn in band.turns()])
    shapely.prepare(outline)
    # GEOS 3.11 sets a floating-point flag on an empty unit.
    with np.errstate(invalid="ignore"):
        within = shapely.contains(outline, units).astype(float)
        cut = within == 0
        cut[cut] = shapely.intersects(outline, units[cut])
    inside = polygons.multipolygons(polygons.intersection(units[cut], outline))
    within[cut] = area_share(Mosaic.of(inside), Mosaic.of(units[cut]), band.crs)
    return within


def _parts_per_pixel(units: Mosaic, band: Band) -> int:
    """A pixel of a degree holds more ground at one end, which matters to a unit that cuts it."""
    areas = units.planar_areas()
    unit_m = np.sqrt(np.median(areas[areas > 0])) / geodesy.axes(band.crs).length(1)
    return int(np.ceil(band.pixel_m / max(_EVEN_PIXEL_M, unit_m / _PIXELS_ACROSS)))
