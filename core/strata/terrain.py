"""How long walking takes: between the cells of a grid, and from any point to the cells around it.

Coordinates are metres, and times are minutes there and back.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import QuadratError
from ..progress import Progress, part, silent
from .barriers import Barriers, crossed_moves
from .cost_grid import CostGrid
from .roads import minutes_per_metre

MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))
"""Rows and columns. With their opposites, these are the 16 directions."""

# Tobler's function gives 20 million times the flat's time here; steeper would only overflow.
_STEEPEST = 5.0
_FRICTION_SAMPLES = 4
_CELLS_AT_ONCE = 50_000
_LONGEST_MINUTES = float(np.finfo(np.float32).max)


def slope_factor(slope: Floats) -> Floats:
    """The time up a slope and down again, over that on the flat. An unknown slope is flat.

    Speed is proportional to exp(-3.5 |slope + 0.05|): Tobler (1993), Three presentations on
    geographical analysis and modeling.
    """
    steepness = np.minimum(np.fmax(np.abs(slope), 0), _STEEPEST)
    return (np.exp(3.5 * steepness) + np.exp(3.5 * (np.abs(steepness - 0.05) - 0.05))) / 2


class Terrain:
    def __init__(
        self,
        grid: CostGrid,
        walk_speed: float,
        *,
        heights: Floats | None = None,
        friction: Floats | None = None,
        barriers: Barriers | None = None,
        progress: Progress = silent,
    ) -> None:
        """`walk_speed` is km/h on the flat. NaN means flat ground, and a friction of 1."""
        if not walk_speed > 0:
            raise QuadratError(f"The walking speed must be above 0, not {walk_speed:g}.")
        if friction is not None and (friction <= 0).any():
            raise QuadratError("Friction multiplies the walking time, so it must be above 0.")
        self.grid, self.barriers = grid, barriers or Barriers()
        self.pace = float(minutes_per_metre(walk_speed))
        self._heights = heights
        self._friction = None if friction is None else np.nan_to_num(friction, nan=1)
        # The barriers' cut edges lie outside the cell centres, where they block nothing.
        start, end = map(grid.to_cells, self.barriers.outline(grid.bounds))
        self._blocked = np.zeros(grid.shape, dtype=np.uint8)
        for bit, move in enumerate(MOVES):
            step = part(progress, bit / len(MOVES), (bit + 1) / len(MOVES))
            self._blocked[crossed_moves(start, end, move, grid.shape, step)] |= 1 << bit

    def moves(self, progress: Progress = silent) -> Floats:
        """The minutes of each of `MOVES` from each cell, row by row; infinite if it is closed."""
        height, width = self.grid.shape
        minutes = np.empty((height, width, len(MOVES)), dtype=np.float32)
        rows = _CELLS_AT_ONCE // width + 1
        for top in range(0, height, rows):
            progress(top / height)
            # Two more rows, for the moves to end in.
            window = np.s_[top : top + rows + 2, :]
            strip = np.full((len(MOVES), *self._blocked[window].shape), np.inf, dtype=np.float32)
            for bit, move in enumerate(MOVES):
                if move[0] < strip.shape[1]:
                    _shifted(strip[bit], move, (0, 0))[:] = self._move_minutes(window, bit)
            minutes[top : top + rows] = strip[:, :rows].transpose(1, 2, 0)
        return minutes.reshape(-1, len(MOVES))

    def straight_minutes(self, points: Floats, targets: Floats) -> Floats:
        """From each point to each in its row of nearby `targets`; infinite through a barrier."""
        from scipy.ndimage import map_coordinates

        metres = np.linalg.norm(targets - points[:, None], axis=2)
        minutes = metres * self.pace
        start, end = self.grid.to_cells(points[:, None]), self.grid.to_cells(targets)

        def sample(values: Floats, cells: Floats, order: int) -> Floats:
            places = np.moveaxis(cells, -1, 0)
            return map_coordinates(values, places, output=float, order=order, mode="nearest")

        if self._heights is not None:
            rise = sample(self._heights, end, 1) - sample(self._heights, start, 1)
            minutes *= slope_factor(rise / np.maximum(metres, 1e-9))
        if self._friction is not None:
            shares = (np.arange(_FRICTION_SAMPLES) + 0.5) / _FRICTION_SAMPLES
            along = [sample(self._friction, start + share * (end - start), 0) for share in shares]
            minutes *= np.mean(along, axis=0)
        near = self.barriers.near(points, metres.max(initial=0) + 1e-6)
        starts = np.repeat(points[near], targets.shape[1], axis=0)
        blocked = self.barriers.block(starts, targets[near].reshape(-1, 2))
        minutes[near] = np.where(blocked.reshape(-1, targets.shape[1]), np.inf, minutes[near])
        return minutes

    def _move_minutes(self, window: tuple[slice, slice], bit: int) -> Floats:
        move = MOVES[bit]
        metres = self.grid.size * float(np.hypot(*move))
        # A knight's move passes through two more cells, whose ridge or swamp it must not jump.
        half = np.divide(move, 2)
        passed = [np.floor(half), np.ceil(half)] if np.abs(move).max() > 1 else []

        def along(values: Floats) -> list[Floats]:
            return [_shifted(values[window], move, cell) for cell in ((0, 0), *passed, move)]

        blocked = _shifted(self._blocked[window], move, (0, 0)) & (1 << bit)
        minutes = np.full(blocked.shape, metres * self.pace)
        if self._heights is not None:
            first, *between, last = along(self._heights)
            profile = [first, (between[0] + between[1]) / 2, last] if between else [first, last]
            slopes = np.diff(profile, axis=0) * ((len(profile) - 1) / metres)
            minutes *= slope_factor(slopes).mean(axis=0)
        if self._friction is not None:
            minutes *= sum(along(self._friction)) / (2 + len(passed))
        return np.where(blocked, np.inf, np.minimum(minutes, _LONGEST_MINUTES))


def _shifted(values: Any, move: tuple[int, int], offset: Any) -> Any:
    """A view of the cells at `offset` from those where `move` can start."""
    spans = (
        slice(max(-step, 0) + int(shift), size - max(step, 0) + int(shift))
        for step, shift, size in zip(move, offset, values.shape)
    )
    return values[tuple(spans)]
