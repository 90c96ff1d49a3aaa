"""The county's grid of pixels, its random fields, its outline and its roads."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats, Geometries
from ..geometry import polygons

PIXEL_M = 25.0
SHAPE = (480, 640)
WEST, NORTH = 492_000.0, 4_906_000.0
CENTRE = np.array([WEST + SHAPE[1] * PIXEL_M / 2, NORTH - SHAPE[0] * PIXEL_M / 2])

_ROAD_STEP = 6


def pixel_centres() -> tuple[Floats, Floats]:
    row, col = np.indices(SHAPE)
    return WEST + (col + 0.5) * PIXEL_M, NORTH - (row + 0.5) * PIXEL_M


def random_field(rng: np.random.Generator, range_m: float, smoothness: float = 0.5) -> Floats:
    """A standardised Gaussian field with a Matérn spectrum; smoothness 0.5 is exponential."""
    # The margin keeps opposite edges from resembling each other.
    shape = (SHAPE[0] + 160, SHAPE[1] + 160)
    rows, cols = np.fft.fftfreq(shape[0], PIXEL_M), np.fft.rfftfreq(shape[1], PIXEL_M)
    frequency = 2 * np.pi * np.hypot(rows[:, None], cols)
    amplitude = (1 + (frequency * range_m) ** 2) ** (-(smoothness + 1) / 2)
    field = np.fft.irfft2(np.fft.rfft2(rng.standard_normal(shape)) * amplitude, shape)
    field = field[: SHAPE[0], : SHAPE[1]]
    return (field - field.mean()) / field.std()


def blob(rng: np.random.Generator, centre: Floats, radii: tuple[float, float]) -> BaseGeometry:
    """An irregular outline that stays within `radii` of `centre`."""
    angle = np.linspace(0, 2 * np.pi, 240, endpoint=False)
    wave = np.arange(2, 30)[:, None]
    wobble = (np.cos(wave * angle + rng.uniform(0, 2 * np.pi, wave.shape)) / wave**1.3).sum(axis=0)
    radius = 1 - 0.3 * (wobble.max() - wobble) / np.ptp(wobble)
    ring = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]) * radii + centre
    return shapely.Polygon(ring.round(1))


def roads(effort: Floats, places: Floats) -> list[Geometries]:
    """For each place after the first, the new stretch of road that joins it to the network.

    A road takes the way of least `effort` per metre, and ends on a vertex of an earlier one.
    """
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import dijkstra

    coarse = effort[::_ROAD_STEP, ::_ROAD_STEP]
    nodes = np.column_stack([axis[::_ROAD_STEP, ::_ROAD_STEP].ravel() for axis in pixel_centres()])
    index = np.arange(coarse.size).reshape(coarse.shape)
    steps = [(0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1)]
    start = np.tile(index[2:-2, 2:-2].ravel(), len(steps))
    end = start + np.repeat([r * coarse.shape[1] + c for r, c in steps], len(start) // len(steps))
    cost = np.hypot(*(nodes[start] - nodes[end]).T) * (coarse.flat[start] + coarse.flat[end])
    graph = coo_matrix((cost, (start, end)), shape=(coarse.size, coarse.size)).tocsr()

    first, *others = (int(np.hypot(*(nodes - place).T).argmin()) for place in places)
    network, stretches = [first], []
    for place in others:
        _, previous, _ = dijkstra(
            graph, directed=False, indices=network, min_only=True, return_predecessors=True
        )
        path = [place]
        while previous[path[-1]] >= 0:
            path.append(previous[path[-1]])
        network += path[:-1]
        stretches.append(polygons.as_array([shapely.LineString(nodes[path])] if path[1:] else []))
    return stretches
