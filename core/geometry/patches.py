"""A window of pixels cut into patches of equal pixel area, so that counting gives areas."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from .pixels import Band

EXACT_PIXELS = 25_000_000
"""In a band of up to this size every pixel has its own area."""

# Across a patch, areas differ by this share at most along each axis; from its middle by half.
_SPREAD = 2e-4
# With smaller patches it is quicker to weigh every pixel.
_FEWEST_PIXELS = 4096


class Patch(NamedTuple):
    """Its rows and columns are those of the window."""

    rows: slice
    cols: slice
    area: float | Floats
    """In m²: of any one pixel, or of each."""


def probe(band: Band, rows: slice, tiles: list[slice]) -> Floats:
    """Pixel areas at the corners, sides and middle of each of these windows."""
    y, *xs = ([s.start + 0.5, (s.start + s.stop) / 2, s.stop - 0.5] for s in (rows, *tiles))
    places = np.stack(np.broadcast_arrays(np.array(xs)[:, None], np.array(y)[:, None]), axis=-1)
    return band.areas_at(places.reshape(-1, 2)).reshape(-1, 3, 3)


def cut(band: Band, rows: slice, cols: slice, wanted: Bools, probed: Floats) -> list[Patch]:
    """Patches that fill the window. A `wanted` pixel that is off the map has the area 0."""
    height, width = wanted.shape
    whole, corner = (slice(0, height), slice(0, width)), np.array([cols.start, rows.start])
    if not (probed > 0).all():
        areas = np.zeros(wanted.shape)
        areas[wanted] = np.nan_to_num(band.areas_at(np.argwhere(wanted)[:, ::-1] + corner + 0.5))
        return [Patch(*whole, areas)]
    down, across = (_parts(side / probed.min()) for side in (probed, probed.T))
    small = band.shape[0] * band.shape[1] <= EXACT_PIXELS
    if small or down * across * _FEWEST_PIXELS > wanted.size:
        return [Patch(*whole, band.pixel_areas(rows, cols))]
    (strips, by_row), (tiles, by_col) = _spans(height, down), _spans(width, across)
    middles = (by_row @ probed @ by_col.T).tolist()
    return [Patch(s, t, area) for s, row in zip(strips, middles) for t, area in zip(tiles, row)]


def _parts(probed: Floats) -> int:
    """A parabola through three values is steepest at one of its ends."""
    first, middle, last = probed
    steepest = np.abs(last - first) + 2 * np.abs(first - 2 * middle + last)
    return int(steepest.max() / _SPREAD) + 1


@lru_cache(maxsize=64)
def _spans(size: int, parts: int) -> tuple[list[slice], Floats]:
    """Equal spans, and the matrix that takes three probes to the parabola at their middles."""
    ends = np.unique(np.arange(parts + 1) * size // parts)
    t = (ends[:-1] + ends[1:] - size) / max(size - 1, 1)
    spans = [slice(start, stop) for start, stop in zip(ends[:-1].tolist(), ends[1:].tolist())]
    return spans, np.column_stack([t * (t - 1) / 2, 1 - t**2, t * (t + 1) / 2])
