"""Points in polygons: a representative one, or a random one that is uniform in true area."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..arrays import Floats, Geometries, Ints, expand_ranges, group_sums
from ..errors import QuadratError
from ..progress import Progress, silent
from . import geodesy, polygons

_MOST_ROUNDS = 2000
_BATCH = 20_000


@dataclass(frozen=True, eq=False)
class _Triangles:
    corners: Floats
    owner: Ints
    area: Floats


def from_xy(xy: ArrayLike | None) -> Geometries:
    return shapely.points(xy)


def central_points(geometries: Geometries) -> Geometries:
    """A point on each geometry: its centroid, unless that falls outside it."""
    centres = shapely.centroid(geometries)
    outside = ~shapely.intersects(geometries, centres)
    centres[outside] = shapely.point_on_surface(geometries[outside])
    return centres


def random_points(
    areas: Geometries, crs: str, *, rng: np.random.Generator, progress: Progress = silent
) -> Floats:
    """One point in each valid polygon, uniform in true area, as x and y in `crs`."""
    points = np.empty((len(areas), 2))
    for start in range(0, len(areas), _BATCH):
        progress(start / len(areas))
        points[start : start + _BATCH] = _random_points(areas[start : start + _BATCH], crs, rng)
    return points


def _random_points(areas: Geometries, crs: str, rng: np.random.Generator) -> Floats:
    """Uniform in the plane by triangles, however thin the polygon; then thinned by map scale."""
    triangles = _triangulate(areas)
    planar = group_sums(triangles.area, triangles.owner, len(areas))
    if not (planar > 0).all():
        raise QuadratError("A polygon without area cannot hold a random point. Remove it.")
    cumulative = np.cumsum(triangles.area / planar[triangles.owner])
    first = np.searchsorted(triangles.owner, np.arange(len(areas)))
    last = np.append(first[1:], len(cumulative)) - 1

    probes = np.concatenate([triangles.corners, triangles.corners.mean(1, keepdims=True)], axis=1)
    scale = np.nan_to_num(geodesy.area_scale(probes.reshape(-1, 2), crs)).reshape(-1, 4)
    ceiling = 1.01 * np.maximum.reduceat(scale.max(axis=1), first)

    points = np.empty((len(areas), 2))
    pending = np.arange(len(areas))
    for _ in range(_MOST_ROUNDS):
        pick, u, v, keep = rng.random((4, len(pending)))
        chosen = np.clip(np.searchsorted(cumulative, pending + pick), first[pending], last[pending])
        a, b, c = triangles.corners[chosen].transpose(1, 0, 2)
        u, v = np.where(u + v > 1, [1 - u, 1 - v], [u, v])[:, :, None]
        points[pending] = a + u * (b - a) + v * (c - a)
        pending = pending[~(keep * ceiling[pending] < geodesy.area_scale(points[pending], crs))]
        if not len(pending):
            return points
    raise QuadratError(
        f"The CRS '{geodesy.axes(crs).name}' distorts a polygon too much to place a point in it. "
        "Reproject the layer to an equal-area CRS."
    )


def _triangulate(areas: Geometries) -> _Triangles:
    """Cut polygons into level slabs at their vertices; two edges bound each trapezoid in a slab."""
    pieces, piece_owner = polygons.subdivide(areas, vertices=500)
    lower, upper, piece = polygons.edges(pieces)
    heights, rank = np.unique(np.concatenate([lower[:, 1], upper[:, 1]]), return_inverse=True)
    levels, level = np.unique(np.tile(piece, 2) * len(heights) + rank, return_inverse=True)
    level_y = heights[levels % max(len(heights), 1)]
    start, end = np.split(level, 2)
    edge, slab = expand_ranges(start, end - start)
    bottom, top = (
        np.column_stack([polygons.x_at(lower[edge], upper[edge], y), y])
        for y in (level_y[slab], level_y[slab + 1])
    )
    order = np.lexsort((bottom[:, 0] + top[:, 0], slab))
    left, right = order[0::2], order[1::2]
    corners = np.concatenate(
        [
            np.stack([bottom[left], bottom[right], top[left]], axis=1),
            np.stack([top[left], top[right], bottom[right]], axis=1),
        ]
    )
    area = np.abs((corners[:, 1, 0] - corners[:, 0, 0]) * (corners[:, 2, 1] - corners[:, 0, 1])) / 2
    owner = np.tile(piece_owner[piece[edge[left]]], 2)
    kept = np.flatnonzero(area > 0)
    kept = kept[np.argsort(owner[kept], kind="stable")]
    return _Triangles(corners[kept], owner[kept], area[kept])
