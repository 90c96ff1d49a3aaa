"""Sums of pixel values over polygons, with each cut pixel counted by its exact share.

By Green's theorem the integral of f over a polygon is that of F dy round its rings, where F is
the running sum of f along a row. F is linear within a pixel, so each piece of an edge adds its
rise times F at its middle, and no pixel is ever intersected with a polygon.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate

from ..arrays import Bools, Floats, Geometries, Ints, expand_ranges, group_sums
from ..progress import Progress, part, silent
from . import polygons
from .mosaic import Mosaic
from .pixels import WINDOW, Band

_PIECES_AT_ONCE = 1_000_000
_VERTICES_AT_ONCE = 300_000


@dataclass(frozen=True, eq=False)
class Window:
    """A block of pixels, and pieces of the rings around it. The same block can come again."""

    rows: slice
    cols: slice
    owners: Ints
    """The polygons that `sums` is about."""
    _owner: Ints
    _pixel: Ints
    """An index into the block with a column added on each side, for all that lies beyond."""
    _rise: Floats
    _rest: Floats
    """The share of the pixel's width that lies after the piece."""

    def sums(self, values: NDArray[Any]) -> Floats:
        padded = np.empty((len(values), values.shape[1] + 2))
        padded[:, 0] = padded[:, -1] = 0
        padded[:, 1:-1] = values
        rest = self._rest * padded.take(self._pixel)
        running = np.cumsum(padded, axis=1, out=padded).take(self._pixel) - rest
        return group_sums(running * self._rise, self._owner, len(self.owners))


@dataclass(frozen=True, eq=False)
class _InBelts(Window):
    """For cells that stand upright in the band, as those of a frame in the raster's own CRS.

    The rows that a belt of cells spans are summed first, so an edge is one piece, and `_pixel` is
    an index into the belts. The few other polygons have their pixels listed.
    """

    _belts: Any
    """A sparse matrix of the share of each row that lies in each belt."""
    _listed: tuple[Ints, Ints, Floats]
    """Owner, index into the block, and share."""

    def sums(self, values: NDArray[Any]) -> Floats:
        owner, pixel, share = self._listed
        others = group_sums(values.take(pixel) * share, owner, len(self.owners))
        return super().sums(self._belts @ values) + others


@dataclass(frozen=True, eq=False)
class _Edges:
    """In pixel coordinates, from the lower row to the higher."""

    lower: Floats
    upper: Floats
    sign: Floats
    """1 where the polygon lies before the edge in its row, and -1 where it lies after."""
    ring_span: Floats
    """The first and last column of the edge's ring."""
    owner: Ints

    def __getitem__(self, kept: Bools | slice) -> _Edges:
        return _Edges(*(array[kept] for array in vars(self).values()))


def windows(areas: Mosaic, band: Band, progress: Progress = silent) -> Iterator[Window]:
    """The blocks of the band that valid polygons in its CRS reach, each of bounded size."""
    # From north to south, so that a batch of polygons reads few rows.
    order = np.argsort(-areas.bounds[:, 3], kind="stable")
    for rows in polygons.batches_of(areas.vertex_counts()[order], silent, _VERTICES_AT_ONCE):
        step = part(progress, rows.start / max(len(areas), 1), rows.stop / max(len(areas), 1))
        for window in _windows(areas[order[rows]], band, step):
            yield replace(window, owners=order[rows][window.owners])


def _windows(areas: Mosaic, band: Band, progress: Progress) -> Iterator[Window]:
    progress(0)
    edges = _edges(*areas.ring_vertices(), band)
    if not len(edges.owner):
        return
    strips = _spans(edges.lower[:, 1], edges.upper[:, 1], band.shape[0])
    for done, strip in enumerate(strips):
        in_strip = edges[(edges.lower[:, 1] < strip.stop) & (edges.upper[:, 1] > strip.start)]
        if not len(in_strip.owner):
            continue
        first, last = in_strip.ring_span.T
        tiles = _spans(first, last, band.shape[1])
        for place, tile in enumerate(tiles):
            near = in_strip[(first < tile.stop) & (last > tile.start)]
            if not len(near.owner):
                continue
            rows = _narrowed(strip, near.lower[:, 1], near.upper[:, 1])
            cols = _narrowed(tile, *near.ring_span.T)
            pieces = np.minimum(np.abs(near.upper - near.lower), WINDOW).sum(axis=1) + 2
            progress((done + place / len(tiles)) / len(strips))
            if (window := _in_belts(near, pieces, rows, cols)) is not None:
                yield window
                continue
            cuts = np.flatnonzero(np.diff(np.cumsum(pieces) // _PIECES_AT_ONCE)) + 1
            for start, end in zip([0, *cuts], [*cuts, len(pieces)]):
                progress((done + place / len(tiles)) / len(strips))
                yield _cut(near[start:end], rows, cols)


class Centres:
    """Which pixels have their centre in any of some valid polygons in the band's CRS.

    A centre on an edge belongs to one side only, so polygons that touch share no pixel.
    """

    def __init__(self, areas: Geometries, band: Band) -> None:
        self._edges, self._width = _edges(*polygons.ring_vertices(areas), band), band.shape[1]
        self._rows = slice(0, 0)

    def inside(self, rows: slice, cols: slice) -> Bools:
        """Quickest when windows of the same rows follow each other."""
        if rows != self._rows:
            self._cross(rows)
        height, width = rows.stop - rows.start, cols.stop - cols.start
        first, last = np.searchsorted(self._col, [cols.start + 1, cols.stop])
        before = np.bincount(self._row[:first], self._step[:first], height)
        if first == last:
            return np.repeat(before > 0, width).reshape(height, width)
        winding = np.zeros((height, width), dtype=np.int32)
        winding[:, 0] = before
        crossed = self._row[first:last], self._col[first:last] - cols.start
        np.add.at(winding, crossed, self._step[first:last])
        return np.cumsum(winding, axis=1, out=winding) > 0

    def _cross(self, rows: slice) -> None:
        """Find the first pixel after each edge on the middle line of each row."""
        (x0, y0), (x1, y1) = self._edges.lower.T, self._edges.upper.T
        first, last = (
            np.clip(np.ceil(y - 0.5), rows.start, rows.stop).astype(np.int64) for y in (y0, y1)
        )
        edge, row = expand_ranges(first, last - first)
        x = x0[edge] + (x1 - x0)[edge] * (row + 0.5 - y0[edge]) / (y1 - y0)[edge]
        col = np.clip(np.ceil(x - 0.5), 0, self._width).astype(np.int64)
        order = np.argsort(col)
        self._rows, self._row, self._col = rows, row[order] - rows.start, col[order]
        self._step = -self._edges.sign[edge[order]].astype(np.int32)


def share_beyond(areas: Geometries, band: Band) -> float:
    """How much of the polygons lies beyond the band's edge, measured in its CRS."""
    outlines = [translate(band.outline(), -turn) for turn in band.turns()]
    beyond = polygons.difference(areas, shapely.union_all(outlines))
    return float(shapely.area(beyond).sum() / shapely.area(areas).sum())


def _narrowed(span: slice, low: Floats, high: Floats) -> slice:
    return slice(
        int(max(span.start, np.floor(low.min()))), int(min(span.stop, np.ceil(high.max())))
    )


def _spans(low: Floats, high: Floats, size: int) -> list[slice]:
    whole = _narrowed(slice(0, size), low, high)
    starts = range(whole.start - whole.start % WINDOW, whole.stop, WINDOW)
    return [slice(start, min(start + WINDOW, size)) for start in starts]


def _edges(xy: Floats, ring: Ints, owner: Ints, hole: Bools, band: Band) -> _Edges:
    first = np.flatnonzero(np.diff(ring, prepend=-1))
    start = np.flatnonzero(ring[1:] == ring[:-1])
    copies = []
    for turn in band.turns():
        pixels = band.to_pixels(xy + np.array([turn, 0]))
        x, y = (pixels - pixels[first][ring]).T
        rise = pixels[start + 1, 1] - pixels[start, 1]
        twice_area = group_sums(
            (x[start] + x[start + 1]) * (y[start + 1] - y[start]), ring[start], len(owner)
        )
        sign = (np.sign(twice_area) * np.where(hole, -1, 1))[ring[start]] * np.sign(rise)
        span = np.column_stack([f.reduceat(pixels[:, 0], first) for f in (np.minimum, np.maximum)])
        kept = (sign != 0) & ((span[:, 0] < band.shape[1]) & (span[:, 1] > 0))[ring[start]]
        at, falls = start[kept], rise[kept] < 0
        copies.append(
            (pixels[at + falls], pixels[at + ~falls], sign[kept], span[ring[at]], owner[ring[at]])
        )
    return _Edges(*map(np.concatenate, zip(*copies)))


def _cut(edges: _Edges, rows: slice, cols: slice) -> Window:
    """Cut the edges at every row of the block, and those pieces at every column."""
    (x0, y0), (x1, y1) = edges.lower.T, edges.upper.T
    first = np.maximum(np.floor(y0), rows.start).astype(np.int64)
    edge, row = expand_ranges(first, np.minimum(np.ceil(y1), rows.stop).astype(np.int64) - first)
    x0, y0, y1, slope = x0[edge], y0[edge], y1[edge], ((x1 - x0) / (y1 - y0))[edge]
    top, bottom = np.maximum(y0, row), np.minimum(y1, row + 1)
    enters, leaves = x0 + slope * (top - y0), x0 + slope * (bottom - y0)
    left, right = np.minimum(enters, leaves), np.maximum(enters, leaves)

    first, last = (
        np.clip(np.floor(x), cols.start - 1, cols.stop).astype(np.int64) for x in (left, right)
    )
    owners, owner = np.unique(edges.owner, return_inverse=True)
    before = (row - rows.start) * (cols.stop - cols.start + 2) - cols.start + 1
    rise = (bottom - top) * edges.sign[edge]
    if (first == last).all():
        # As for the upright edges of a frame on a raster in its own CRS.
        rest = first + 1 - (left + right) / 2
        return Window(rows, cols, owners, owner[edge], before + first, rise, rest)
    piece, col = expand_ranges(first, last - first + 1)
    low = np.where(col == first[piece], left[piece], col)
    high = np.where(col == last[piece], right[piece], col + 1)
    share = np.divide(
        high - low, (right - left)[piece], out=np.ones(len(col)), where=(last > first)[piece]
    )
    rise, rest = rise[piece] * share, col + 1 - (low + high) / 2
    return Window(rows, cols, owners, owner[edge[piece]], before[piece] + col, rise, rest)


def _in_belts(edges: _Edges, pieces: Floats, rows: slice, cols: slice) -> Window | None:
    """None if it would be no quicker than `_cut`, which makes so many `pieces` of each edge."""
    from scipy.sparse import csr_matrix

    height, width = rows.stop - rows.start, cols.stop - cols.start
    owners, owner = np.unique(edges.owner, return_inverse=True)
    is_other = np.bincount(owner, edges.lower[:, 0] != edges.upper[:, 0])[owner] > 0
    if pieces @ is_other > min(pieces.sum() / 2, _PIECES_AT_ONCE):
        return None
    upright = edges[~is_other]
    top, bottom = (np.clip(y[:, 1] - rows.start, 0, height) for y in (upright.lower, upright.upper))
    spans, belt = np.unique(top + 1j * bottom, return_inverse=True)
    first = np.floor(spans.real).astype(np.int64)
    heights = np.ceil(spans.imag).astype(np.int64) - first
    if heights.sum() > 2 * height or not (listed := _listed(edges[is_other], rows, cols)):
        return None
    span, row = expand_ranges(first, heights)
    shares = np.minimum(spans.imag[span], row + 1) - np.maximum(spans.real[span], row)
    belts = csr_matrix((shares, (span, row)), shape=(len(spans), height))
    x = upright.lower[:, 0] - cols.start
    col = np.clip(np.floor(x), -1, width).astype(np.int64)
    on_belts = owner[~is_other], belt * (width + 2) + col + 1, upright.sign, col + 1 - x
    return _InBelts(
        rows, cols, owners, *on_belts, belts, (np.searchsorted(owners, listed[0]), *listed[1:])
    )


def _listed(edges: _Edges, rows: slice, cols: slice) -> tuple[Ints, Ints, Floats] | None:
    """Each running sum, from its polygon's first column on, as single pixels. None if too many."""
    cut, width = _cut(edges, rows, cols), cols.stop - cols.start
    row, col = np.divmod(cut._pixel, width + 2)
    start = np.full(len(cut.owners), width)
    np.minimum.at(start, cut._owner, np.maximum(col - 1, 0))
    counts = np.maximum(np.minimum(col, width) - start[cut._owner], 0)
    if counts.sum() > width * (rows.stop - rows.start) / 2:
        return None
    piece, own = expand_ranges(start[cut._owner], counts)
    share = cut._rise[piece] * (1 - cut._rest[piece] * (own == col[piece] - 1))
    return cut.owners[cut._owner[piece]], row[piece] * width + own, share
