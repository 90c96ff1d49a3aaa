"""The least time to every cell of a terrain, from places where the walk can start."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from ..arrays import Floats, Ints, first_rows
from ..progress import Progress, silent
from .paths import least_costs
from .terrain import Terrain

_TILE = 512
# Tiles overlap by the longest move, so that every move lies within one of them.
_OVERLAP = 2
_BATCH = 10_000
_AROUND = np.array(list(product(range(-1, 3), repeat=2)))
# A smaller gain is rounding, and would keep the tiles going.
_GAIN = 1 - 1e-10


class Walk:
    """`total` minutes there and back by cell, and the part of them that is spent in the `car`.

    Dijkstra's algorithm runs on one tile at a time, and again when a neighbour has lowered a time
    on its edge. That gives the times of one whole run, in little memory and with room to cancel.
    """

    def __init__(self, terrain: Terrain) -> None:
        self.terrain, shape = terrain, terrain.grid.shape
        self.total, self.car = np.full(shape, np.inf), np.zeros(shape)
        self._windows = {
            (row // _TILE, col // _TILE): np.s_[
                row : row + _TILE + _OVERLAP, col : col + _TILE + _OVERLAP
            ]
            for row, col in product(*(range(0, size - _OVERLAP, _TILE) for size in shape))
        }
        self._settled: dict[tuple[int, int], Floats] = {}

    def start(self, xy: Floats, total: Floats, car: Floats, progress: Progress = silent) -> None:
        """Let walks begin at points that the grid holds, after the minutes given."""
        for batch, cells, minutes in self._links(xy, progress):
            offers = (total[batch, None] + minutes).ravel()
            better = np.flatnonzero(offers < self.total.flat[cells.ravel()])
            better = better[np.argsort(offers[better], kind="stable")]
            best = better[first_rows(cells.flat[better])]
            self.total.flat[cells.flat[best]] = offers[best]
            self.car.flat[cells.flat[best]] = car[batch][best // len(_AROUND)]

    def spread(self, progress: Progress = silent) -> None:
        waiting = {tile: self._news(tile).min() for tile in self._windows}
        runs, done = 0, 0.0
        while waiting := {tile: first for tile, first in waiting.items() if first < np.inf}:
            # How often tiles will come up again is unknown, so the bar guesses and never falls.
            done = max(done, runs / (runs + 2 * len(waiting) + len(self._windows) / 2))
            progress(done)
            row, col = min(waiting, key=waiting.__getitem__)
            self._settle((row, col))
            runs += 1
            for tile in product(range(row - 1, row + 2), range(col - 1, col + 2)):
                if tile in self._windows:
                    waiting[tile] = self._news(tile).min()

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

    def _news(self, tile: tuple[int, int]) -> Floats:
        """The times that have fallen since the tile was last settled; infinity elsewhere."""
        total = self.total[self._windows[tile]]
        return np.where(total < self._settled.get(tile, np.inf) * _GAIN, total, np.inf)

    def _settle(self, tile: tuple[int, int]) -> None:
        window = self._windows[tile]
        total, car = self.total[window], self.car[window]
        found, start = least_costs(self.terrain.graph(window), self._news(tile).ravel())
        better = found.reshape(total.shape) < total
        total[better], car[better] = found[better.ravel()], car.ravel()[start[better.ravel()]]
        self._settled[tile] = total.copy()
