"""Closed rings with the same number of vertices, as one array by vertex, axis and row."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Bools, Floats, Geometries, Ints


def to_polygons(rings: Floats) -> Geometries:
    return shapely.polygons(rings.transpose(2, 0, 1))


def are_convex(rings: Floats) -> Bools:
    """Whether they clearly are, of rings with four corners."""
    x, y = rings[:, 0], rings[:, 1]
    with np.errstate(all="ignore"):
        dx, dy = np.diff(x, axis=0), np.diff(y, axis=0)
        turns = dx * np.roll(dy, 1, axis=0) - dy * np.roll(dx, 1, axis=0)
        # Far above the rounding of both the sides and the coordinates.
        least = 1e-3 * (dx**2 + dy**2).sum(axis=0) + 1e-20 * (x[0] ** 2 + y[0] ** 2)
        return (turns.min(axis=0) > least) | (turns.max(axis=0) < -least)


def centroids(rings: Floats) -> Floats:
    """By axis and row. Not finite without an area."""
    # In the order of GEOS's own sums, which gives the same last digit.
    with np.errstate(all="ignore"):
        spokes = (rings - rings[0]).swapaxes(0, 1)
        (x0, y0), (x1, y1) = spokes[:, :-1], spokes[:, 1:]
        areas = x0 * y1 - x1 * y0
        moments = areas[:, None] * (rings[0] + rings[:-1] + rings[1:])
        return moments.sum(axis=0) / 3 / areas.sum(axis=0)


def longest_edges(rings: Floats) -> Floats:
    dx, dy = np.diff(rings, axis=0).swapaxes(0, 1)
    return np.sqrt((dx**2 + dy**2).max(axis=0))


def shared_corners(rings: Floats) -> tuple[Floats, Ints]:
    """The different points, and by row the numbers of those that make its closed ring."""
    x, y = rings[:-1].swapaxes(0, 1)
    # A frame comes in this order, which makes the sort quick.
    _, first, node = np.unique((1j * x - y).ravel(), return_index=True, return_inverse=True)
    corners = node.reshape(x.shape)
    return np.column_stack([x.take(first), y.take(first)]), np.vstack([corners, corners[:1]]).T
