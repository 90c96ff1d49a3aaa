"""The least time to every cell of a terrain, from places where the walk can start."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from ..arrays import Floats, Ints, first_rows
from ..progress import Progress, silent
from .terrain import MOVES, Terrain

_BATCH = 10_000
_AROUND = np.array(list(product(range(-1, 3), repeat=2)))
# A round takes at least this many cells, and this share of those waiting, to pay for itself.
_FEWEST_CELLS, _LEAST_SHARE = 400, 1 / 64
_MOST_CELLS = 100_000
# A smaller gain is rounding, and would keep the rounds going.
_GAIN = 1 - 1e-12


class Walk:
    """`total` minutes there and back by cell, and the part of them that is spent in the `car`.

    Each round moves on from all the earliest waiting cells at once, and a cell waits again if its
    time falls later. That gives the times of Dijkstra's algorithm in array operations
    (Meyer and Sanders 2003, Δ-stepping).
    """

    def __init__(self, terrain: Terrain, progress: Progress = silent) -> None:
        self.terrain, shape = terrain, terrain.grid.shape
        self.total, self.car = np.full(shape, np.inf), np.zeros(shape)
        self._minutes = terrain.moves(progress)
        self._steps = np.dot(MOVES, (shape[1], 1))
        self._waits = np.zeros(self.total.size, dtype=bool)
        self._claim = np.empty(self.total.size, dtype=np.int32)

    def start(self, xy: Floats, total: Floats, car: Floats, progress: Progress = silent) -> None:
        """Let walks begin at points that the grid holds, after the minutes given."""
        for batch, cells, minutes in self._links(xy, progress):
            offers = (total[batch, None] + minutes).ravel()
            better = np.flatnonzero(offers < self.total.flat[cells.ravel()])
            better = better[np.argsort(offers[better], kind="stable")]
            best = better[first_rows(cells.flat[better])]
            self.total.flat[cells.flat[best]] = offers[best]
            self.car.flat[cells.flat[best]] = car[batch][best // len(_AROUND)]
            self._waits[cells.flat[best]] = True

    def spread(self, progress: Progress = silent) -> None:
        waiting, reach, done = np.flatnonzero(self._waits), 0.0, 0
        while len(waiting):
            # How often cells will come up again is unknown, so the bar slows towards its end.
            progress(float(np.tanh(done / self.total.size)))
            times = self.total.take(waiting)
            due = times <= times.min() + reach
            least = min(max(_FEWEST_CELLS, int(_LEAST_SHARE * len(times))), len(times))
            if np.count_nonzero(due) < least:
                due = times <= np.partition(times, least - 1)[least - 1]
            due[np.flatnonzero(due)[_MOST_CELLS:]] = False
            # Neighbours in memory are quicker to fetch.
            cells = np.sort(waiting[due])
            lowered, reach = self._move_on(cells)
            waiting, done = np.append(waiting[~due], lowered), done + len(cells)

    def arrive(self, xy: Floats, progress: Progress = silent) -> tuple[Floats, Floats]:
        """The total and car minutes to points that the grid holds."""
        total, car = np.empty((2, len(xy)))
        for batch, cells, minutes in self._links(xy, progress):
            offers = self.total.flat[cells] + minutes
            best = np.arange(len(cells)), offers.argmin(axis=1)
            total[batch], car[batch] = offers[best], self.car.flat[cells[best]]
        return total, car

    def _links(self, xy: Floats, progress: Progress) -> Iterator[tuple[slice, Ints, Floats]]:
        """Batches of points, with the 16 cells around each and the straight walk to those."""
        grid = self.terrain.grid
        for first in range(0, len(xy), _BATCH):
            progress(first / len(xy))
            batch = slice(first, first + _BATCH)
            cells = np.floor(grid.to_cells(xy[batch])).astype(np.int64)[:, None] + _AROUND
            minutes = self.terrain.straight_minutes(xy[batch], grid.to_map(cells))
            yield batch, cells @ (grid.shape[1], 1), minutes

    def _move_on(self, cells: Ints) -> tuple[Ints, float]:
        """Returns the cells that begin to wait, and the minutes of the quickest move."""
        total, car, count = self.total.ravel(), self.car.ravel(), len(MOVES)
        self._waits[cells] = False
        # An index that wraps round the grid's edge meets a move off the grid, which is infinite.
        backwards = (cells * count)[:, None] + (np.arange(count) - self._steps * count)
        minutes = np.hstack([self._minutes.take(cells, axis=0), self._minutes.take(backwards)])
        targets = cells[:, None] + np.append(self._steps, -self._steps)
        offers = total.take(cells)[:, None] + minutes
        better = np.flatnonzero(offers < total.take(targets, mode="clip") * _GAIN)
        targets, offers = targets.take(better), offers.take(better)
        cars = car.take(cells).take(better // (2 * count))

        # Of several offers to one cell the last is stored, so lower ones are made again.
        places, lower = targets, offers
        while len(places):
            total[places] = lower
            again = np.flatnonzero(lower < total.take(places))
            places, lower = places.take(again), lower.take(again)
        won = np.flatnonzero(offers == total.take(targets))
        car[targets.take(won)] = cars.take(won)

        fresh = targets.take(won)
        fresh = fresh[~self._waits.take(fresh)]
        self._claim[fresh] = numbers = np.arange(len(fresh), dtype=np.int32)
        self._waits[fresh] = True
        return fresh[self._claim.take(fresh) == numbers], float(minutes.min())
