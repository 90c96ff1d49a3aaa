"""Which cells of a lattice an area reaches, found row by row as runs of columns.

The work follows the area's boundary, so the empty part of its bounding box costs nothing, and
cells can be counted before any is built.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints, expand_ranges
from ..geometry.polygons import x_at
from ..progress import Progress
from .lattice import Lattice

# A boundary this near a cell's edge, in cells, lies on it: rounding must not make slivers.
_ON_EDGE = 1e-7
_PROBED_ROWS = 2000
_CROSSINGS_PER_BAND = 300_000


@dataclass(frozen=True, eq=False)
class Runs:
    """Disjoint runs of cells, from the top row down and from left to right."""

    row: Ints
    start: Ints
    length: Ints
    on_boundary: Bools
    """Whether the area's boundary may cross the cells. The others lie wholly inside."""
    centre_inside: Bools


class Scan:
    """An area's edges laid over a lattice."""

    def __init__(
        self, lower: Floats, upper: Floats, winding: Ints, lattice: Lattice, *, centres: bool
    ) -> None:
        """Polygons may overlap. With `centres`, only the cells whose centre is inside count."""
        self.lattice, self._centres, self._winding = lattice, centres, winding
        self._lower, self._upper = lattice.coordinates(lower), lattice.coordinates(upper)
        self._reach = lattice.half_height - _ON_EDGE
        self._first = np.ceil(self._lower[:, 1] - self._reach).astype(np.int64)
        self._end = np.floor(self._upper[:, 1] + self._reach).astype(np.int64) + 1
        # Between two of these rows, the same edges cross every row.
        self._levels, level = np.unique(np.append(self._first, self._end), return_inverse=True)
        change = np.bincount(level, weights=np.repeat([1.0, -1.0], len(lower)))
        self._crossings = np.cumsum(change)[:-1].astype(np.int64)
        self._rows = np.where(self._crossings > 0, np.diff(self._levels), 0)

    def estimated_count(self) -> float:
        """The number of cells, from a spread of rows; exact for an area of few rows."""
        rows = int(self._rows.sum())
        if not rows:
            return 0.0
        crossings_per_row = float(self._crossings @ (self._rows / rows))
        probes = min(rows, max(50, min(_PROBED_ROWS, int(_CROSSINGS_PER_BAND / crossings_per_row))))
        ranks = ((np.arange(probes) + 0.5) * (rows / probes)).astype(np.int64)
        return float(self._runs(self._row_at(ranks)).length.sum(dtype=float)) * rows / probes

    def bands(self) -> Iterator[Runs]:
        """All runs, a bounded number at a time."""
        work = np.append(0, np.cumsum(self._rows * self._crossings))
        ranks = np.append(0, np.cumsum(self._rows))
        marks = np.interp(np.arange(0, work[-1], _CROSSINGS_PER_BAND), work, ranks)
        cuts = np.unique(np.append(marks.astype(np.int64), ranks[-1]))
        for start, end in zip(cuts[-2::-1], cuts[:0:-1]):
            yield self._runs(self._row_at(np.arange(start, end)))

    def _row_at(self, ranks: Ints) -> Ints:
        """The rows with these ranks among the rows that the area reaches."""
        ends = np.cumsum(self._rows)
        stretch = np.searchsorted(ends, ranks, side="right")
        return self._levels[stretch] + ranks - (ends - self._rows)[stretch]

    def _runs(self, rows: Ints) -> Runs:
        first = np.searchsorted(rows, self._first)
        edge, place = expand_ranges(first, np.searchsorted(rows, self._end) - first)
        row, lower, upper = rows[place], self._lower[edge], self._upper[edge]
        shift = self.lattice.shift(row)

        entry = x_at(lower, upper, row - self._reach)
        level = lower[:, 1] == upper[:, 1]
        leave = np.where(level, upper[:, 0], x_at(lower, upper, row + self._reach))
        touched_start = np.ceil(np.minimum(entry, leave) - shift - 0.5 + _ON_EDGE)
        touched_end = np.floor(np.maximum(entry, leave) - shift + 0.5 - _ON_EDGE) + 1

        # A centre on the boundary counts on its lower and left side only, whatever the rounding.
        centre_y = row + _ON_EDGE
        crosses = (lower[:, 1] <= centre_y) & (centre_y < upper[:, 1])
        crossing = np.ceil(x_at(lower, upper, centre_y) - shift - _ON_EDGE)[crosses]

        col = np.concatenate([touched_start, touched_end, crossing]).astype(np.int64)
        row = np.concatenate([row, row, row[crosses]])
        step = np.repeat([1, -1, 0], [len(edge), len(edge), len(crossing)])
        order = np.lexsort((col, -row))
        winding = np.append(np.zeros(2 * len(edge), dtype=int), self._winding[edge[crosses]])
        col, row, step = col[order], row[order], step[order]
        on_boundary = (np.cumsum(step) > 0)[:-1]
        inside = (np.cumsum(winding[order]) > 0)[:-1]
        length = np.diff(col)
        kept = (inside if self._centres else inside | on_boundary) & (length > 0)
        return Runs(row[:-1][kept], col[:-1][kept], length[kept], on_boundary[kept], inside[kept])


class Reach:
    """A scan of squares, kept so that boxes can be looked up in it."""

    def __init__(self, scan: Scan, progress: Progress) -> None:
        self._lattice, bands = scan.lattice, []
        for done, runs in enumerate(scan.bands()):
            progress(done / (done + 5))
            bands.append(runs)
        self._first = np.concatenate([[-np.inf], *(_place(r.row, r.start) for r in bands)])
        self._end = np.concatenate([[-np.inf], *(_place(r.row, r.start + r.length) for r in bands)])
        self._is_cut = np.concatenate([[False], *(runs.on_boundary for runs in bands)])

    def of_boxes(self, bounds: Floats) -> tuple[Bools, Bools]:
        """Which are sure to lie wholly inside the area, and which wholly outside."""
        first = np.floor(self._lattice.coordinates(bounds[:, :2]) + 0.5 + _ON_EDGE)
        last = np.ceil(self._lattice.coordinates(bounds[:, 2:]) - 0.5 - _ON_EDGE)
        spans = (last - first).T
        inside = ((spans >= 0) & (spans <= 1)).all(axis=0)
        outside = inside.copy()
        for col, row in product((first[:, 0], last[:, 0]), (first[:, 1], last[:, 1])):
            place = _place(row, col)
            run = np.searchsorted(self._first, place, side="right") - 1
            is_reached = place < self._end[run]
            inside &= is_reached & ~self._is_cut[run]
            outside &= ~is_reached
        return inside, outside


def _place(row: Ints | Floats, col: Ints | Floats) -> NDArray[Any]:
    """Complex numbers sort by one part and then the other, here as the runs do."""
    return 1j * col - row
