"""A raster band as the core sees it: where its pixels lie, and a way to read some of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
import shapely
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints, group_rows
from . import geodesy

Block = tuple[NDArray[Any], Bools]
"""The values of a window, and which of them are data."""

WINDOW = 1024
"""The most rows and columns to read at once."""

# A projection's scale is linear over this distance to within a few millionths.
_SCALE_NODE_M = 25_000.0


@dataclass(frozen=True, eq=False)
class Band:
    """Pixel coordinates are (column, row), with 0, 0 at the outer corner of the first pixel."""

    shape: tuple[int, int]
    geotransform: tuple[float, ...]
    """As in GDAL. It may be rotated."""
    crs: str
    read: Callable[[slice, slice], Block]
    """Takes rows and columns that lie within the band."""

    @classmethod
    def from_array(cls, values: NDArray[Any], geotransform: tuple[float, ...], crs: str) -> Band:
        """NaN and masked values are nodata."""
        data = np.ma.getdata(values)
        valid = ~np.ma.getmaskarray(values) & np.isfinite(data)
        return cls((len(data), data.shape[1]), geotransform, crs, lambda *w: (data[w], valid[w]))

    @property
    def _matrix(self) -> Floats:
        return np.reshape(self.geotransform, (2, 3))[:, 1:].astype(float)

    @property
    def pixel_m(self) -> float:
        """A pixel's longer side by the CRS's own unit; at the equator if that is degrees."""
        return float(np.hypot(*self._matrix).max() / geodesy.axes(self.crs).length(1))

    def to_map(self, pixels: Floats) -> Floats:
        return pixels @ self._matrix.T + self.geotransform[::3]

    def to_pixels(self, xy: Floats) -> Floats:
        return (xy - self.geotransform[::3]) @ np.linalg.inv(self._matrix).T

    def outline(self) -> shapely.Polygon:
        corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * self.shape[::-1]
        return shapely.Polygon(self.to_map(corners))

    def turns(self) -> list[float]:
        """What may be added to x to find the same place: longitudes can run from 0 to 360."""
        axes = geodesy.axes(self.crs)
        return [0.0, 2 * axes.half_turn, -2 * axes.half_turn] if axes.geographic else [0.0]

    def values_at(self, xy: Floats, *, interpolate: bool = False) -> Floats:
        """The pixel under each point, or the bilinear mean of four; NaN if any is nodata."""
        points, size = xy.reshape(-1, 2), np.array(self.shape[::-1])
        places = np.full(points.shape, np.nan)
        for turn in reversed(self.turns()):
            pixels = self.to_pixels(points + np.array([turn, 0]))
            inside = ((pixels >= 0) & (pixels < size)).all(axis=1)
            places[inside] = pixels[inside]
        found = np.flatnonzero(~np.isnan(places[:, 0]))
        places = np.clip(places[found] - 0.5, 0, size - 1) if interpolate else places[found] // 1
        low, high = np.floor(places).astype(np.int64), np.ceil(places).astype(np.int64)
        tiles, tile = np.unique(low // WINDOW @ (1, size[0]), return_inverse=True)
        result = np.full(len(points), np.nan)
        for rows in group_rows(tile, len(tiles)) if len(tiles) else ():
            first, last = low[rows].min(axis=0), high[rows].max(axis=0)
            values, valid = self.read(slice(first[1], last[1] + 1), slice(first[0], last[0] + 1))
            (left, top), (right, bottom) = (low[rows] - first).T, (high[rows] - first).T
            a, b, c, d = (
                np.where(valid[row, col], values[row, col].astype(float), np.nan)
                for row in (top, bottom)
                for col in (left, right)
            )
            across, down = (places[rows] - low[rows]).T
            result[found[rows]] = (a + across * (b - a)) * (1 - down) + (
                c + across * (d - c)
            ) * down
        return result.reshape(xy.shape[:-1])

    def areas_at(self, pixels: Floats) -> Floats:
        """The true m² of a pixel centred on each of these places; NaN off the map."""
        scale = geodesy.area_scale(self.to_map(pixels), self.crs)
        if self.pixel_m > _SCALE_NODE_M:
            # The scale curves within so large a pixel: Gauss's rule, but for those on the rim.
            nodes = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) / np.sqrt(12)
            mean = sum(geodesy.area_scale(self.to_map(pixels + n), self.crs) for n in nodes) / 4
            scale = np.where(np.isfinite(mean), mean, scale)
        return scale * abs(np.linalg.det(self._matrix))

    def pixel_areas(self, rows: slice, cols: slice) -> Floats:
        """The true m² of each pixel in a window."""
        step = max(int(_SCALE_NODE_M / self.pixel_m), 1)
        (y, down), (x, across) = _interpolation(rows, step), _interpolation(cols, step)
        nodes = np.stack(np.meshgrid(x + 0.5, y + 0.5), axis=-1).reshape(-1, 2)
        areas = self.areas_at(nodes).reshape(len(y), len(x))
        # The corners of a world map are off the Earth; the pixels along its rim still count.
        on_map = np.isfinite(areas)
        nominal = abs(np.linalg.det(self._matrix))
        areas[~on_map] = areas[on_map].mean() if on_map.any() else nominal
        return down @ areas @ across.T

    def split(self, parts: int) -> Band:
        """The same band with each pixel cut into `parts` × `parts`."""
        if parts == 1:
            return self

        def read(rows: slice, cols: slice) -> Block:
            row, col = (np.arange(span.start, span.stop) // parts for span in (rows, cols))
            values, valid = self.read(slice(row[0], row[-1] + 1), slice(col[0], col[-1] + 1))
            repeated = np.ix_(row - row[0], col - col[0])
            return values[repeated], valid[repeated]

        steps = np.array(self.geotransform) / (2 * [1, parts, parts])
        return Band((self.shape[0] * parts, self.shape[1] * parts), tuple(steps), self.crs, read)


def _interpolation(span: slice, step: int) -> tuple[Ints, Floats]:
    """Every `step`-th index and the last, and the matrix that interpolates linearly from those."""
    index = np.arange(span.start, span.stop)
    nodes = np.unique(np.append(index[::step], index[-1]))
    return nodes, np.column_stack([np.interp(index, nodes, one) for one in np.eye(len(nodes))])
