"""Planar polygon operations on arrays."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely import GeometryType
from shapely.geometry.base import BaseGeometry

from ..arrays import Bools, Floats, Geometries, Ints, Values
from ..progress import Progress, part, silent

_UNION_BATCH = 2000
_BATCH_VERTICES = 100_000


def intersection(first: Any, second: Any) -> Any:
    # GEOS 3.11 sets a floating-point flag on disjoint shapes, which numpy turns into a warning.
    with np.errstate(invalid="ignore"):
        return shapely.intersection(first, second)


def difference(first: Any, second: Any) -> Any:
    with np.errstate(invalid="ignore"):
        return shapely.difference(first, second)


def as_array(geometries: Values | BaseGeometry) -> Geometries:
    if isinstance(geometries, BaseGeometry):
        geometries = [geometries]
    array = np.empty(len(geometries), dtype=object)
    array[:] = geometries
    return array


def batches(geometries: Geometries, progress: Progress) -> Iterator[slice]:
    """Runs of rows with few enough vertices to be worked through between two reports."""
    work = np.cumsum(shapely.get_num_coordinates(geometries) + 5)
    cuts = (np.flatnonzero(np.diff(work // _BATCH_VERTICES)) + 1).tolist()
    for start, end in zip([0, *cuts], [*cuts, len(work)]):
        progress(float(work[start - 1] / work[-1]) if start else 0)
        yield slice(start, end)


def single_polygons(geometries: Geometries) -> tuple[Geometries, Ints]:
    """The polygons inside each geometry, and the index of the geometry that each came from."""
    parts, owner = geometries, np.arange(len(geometries))
    while (shapely.get_type_id(parts) > GeometryType.POLYGON).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owner = owner[index]
    kept = (shapely.get_type_id(parts) == GeometryType.POLYGON) & ~shapely.is_empty(parts)
    return parts[kept], owner[kept]


def multipolygons(geometries: Geometries) -> Geometries:
    """Each geometry as a multipolygon, without the lines and points that clipping leaves."""
    parts, owner = single_polygons(geometries)
    result = np.full(len(geometries), shapely.MultiPolygon(), dtype=object)
    return shapely.multipolygons(parts, indices=owner, out=result) if len(parts) else result


def repair(geometries: Geometries, progress: Progress = silent) -> tuple[Geometries, Bools]:
    """Valid polygons, and which ones had to be changed. Parts that overlap count once."""
    with np.errstate(invalid="ignore"):
        invalid = ~shapely.is_missing(geometries)
        for rows in batches(geometries, part(progress, 0, 0.8)):
            invalid[rows] &= ~shapely.is_valid(geometries[rows])
        repaired = geometries.copy()
        for index in np.flatnonzero(invalid).tolist():
            progress(0.8 + 0.2 * index / len(geometries))
            parts = []
            for piece in single_polygons(geometries[index : index + 1])[0]:
                # Ring by ring, or where two holes overlap there would be land again.
                shell, *holes = multipolygons(
                    shapely.make_valid(shapely.polygons(shapely.get_rings(piece)))
                )
                parts.append(difference(shell, shapely.union_all(holes)) if holes else shell)
            repaired[index] = multipolygons(as_array(shapely.union_all(parts)))[0]
    return repaired, invalid


def union(geometries: Geometries, progress: Progress = silent) -> BaseGeometry:
    """The area that any of the valid polygons covers, merged in batches so that it can stop."""
    pieces, _ = single_polygons(geometries)
    if len(geometries) == 1 and shapely.get_type_id(geometries[0]) == GeometryType.MULTIPOLYGON:
        return geometries[0]
    if len(pieces) > _UNION_BATCH:
        pieces = pieces[np.argsort(shapely.bounds(pieces)[:, 1])]
        merged = []
        for start in range(0, len(pieces), _UNION_BATCH):
            progress(start / len(pieces))
            merged.append(shapely.union_all(pieces[start : start + _UNION_BATCH]))
        pieces = as_array(merged)
    return multipolygons(as_array(shapely.union_all(pieces)))[0]


def within_box(area: BaseGeometry, bounds: Floats | tuple[float, ...]) -> BaseGeometry:
    return multipolygons(as_array(intersection(area, shapely.box(*bounds))))[0]


def subdivide(
    geometries: Geometries, *, vertices: float = np.inf, extent: float = np.inf
) -> tuple[Geometries, Ints]:
    """Halve geometries until none has more vertices or extent. Returns pieces and their owners."""
    pieces, owner = geometries, np.arange(len(geometries))
    # The depth is bounded because many edges may meet in one point.
    for _ in range(24):
        bounds = shapely.bounds(pieces)
        size = np.nan_to_num(bounds[:, 2:] - bounds[:, :2])
        large = (shapely.get_num_coordinates(pieces) > vertices) | (size.max(axis=1) > extent)
        if not large.any():
            break
        rows, axis = np.arange(large.sum()), size[large].argmax(axis=1)
        low, high = bounds[large], bounds[large]
        low[rows, axis + 2] = high[rows, axis] = (low[rows, axis] + low[rows, axis + 2]) / 2
        halves = [intersection(pieces[large], shapely.box(*box.T)) for box in (low, high)]
        pieces = np.concatenate([pieces[~large], *map(multipolygons, halves)])
        owner = np.concatenate([owner[~large], owner[large], owner[large]])
    return pieces, owner


def ring_vertices(geometries: Geometries) -> tuple[Floats, Ints, Ints, Bools]:
    """All vertices and the ring of each; then each ring's geometry and whether it is a hole."""
    kind = shapely.get_type_id(geometries)
    is_area = (kind == GeometryType.POLYGON) | (kind == GeometryType.MULTIPOLYGON)
    if not (is_area | (kind == GeometryType.MISSING)).all():
        parts, owner = single_polygons(geometries)
        xy, ring, piece, hole = ring_vertices(parts)
        return xy, ring, owner[piece], hole
    xy, counts = shapely.get_coordinates(geometries), shapely.get_num_coordinates(geometries)
    filled = np.flatnonzero(counts)
    counts = counts[filled]
    starts = np.cumsum(counts) - counts
    # Taking a geometry apart copies it. It is one ring if only its last vertex repeats its first.
    x, y = xy.T
    repeats = (x == np.repeat(x[starts], counts)) & (y == np.repeat(y[starts], counts))
    plain = repeats[starts + counts - 1] & (np.add.reduceat(repeats, starts, dtype=int) == 2)
    parts, part_owner = single_polygons(geometries[filled[~plain]])
    rings, piece = shapely.get_rings(parts, return_index=True)
    owner = np.append(filled[plain], filled[~plain][part_owner[piece]])
    lengths = np.append(counts[plain], shapely.get_num_coordinates(rings))
    hole = np.append(np.zeros(plain.sum(), dtype=bool), np.diff(piece, prepend=-1) == 0)
    order = np.argsort(owner, kind="stable")
    return xy, np.repeat(np.arange(len(order)), lengths[order]), owner[order], hole[order]


def directed_edges(geometries: Geometries) -> tuple[Floats, Floats, Ints, Ints]:
    """The lower and upper end of every edge, its geometry, and its effect on the winding number.

    That is +1 where the inside lies to the edge's right, and -1 where it lies to its left.
    """
    xy, ring, owner, hole = ring_vertices(geometries)
    start = np.flatnonzero(ring[1:] == ring[:-1])
    falls = xy[start, 1] > xy[start + 1, 1]
    local = xy - xy[np.searchsorted(ring, ring)]
    swept = (local[start, 0] + local[start + 1, 0]) * (local[start + 1, 1] - local[start, 1])
    inside_on_left = (np.bincount(ring[start], swept, len(hole)) > 0) != hole
    winding = np.where(falls == inside_on_left[ring[start]], 1, -1)
    return xy[start + falls], xy[start + ~falls], owner[ring[start]], winding


def edges(geometries: Geometries) -> tuple[Floats, Floats, Ints]:
    """The lower and upper end of every edge, and the geometry that it belongs to."""
    return directed_edges(geometries)[:3]


def x_at(lower: Floats, upper: Floats, y: Floats) -> Floats:
    """Where each edge is at height `y`, or at its nearer end. A level edge gives `lower`."""
    rise = upper[:, 1] - lower[:, 1]
    share = np.clip((y - lower[:, 1]) / np.where(rise > 0, rise, np.inf), 0, 1)
    return lower[:, 0] + share * (upper[:, 0] - lower[:, 0])


def local_pieces(area: BaseGeometry, bounds: Floats) -> Iterator[tuple[Ints, BaseGeometry]]:
    """Groups of the boxes in `bounds`, each with only the part of `area` around it.

    Clipping many cells against a long coast costs cells × vertices without this.
    """
    pending = [(np.arange(len(bounds)), area)] if len(bounds) else []
    while pending:
        members, piece = pending.pop()
        if len(members) <= 4 or shapely.get_num_coordinates(piece) <= 48:
            yield members, piece
            continue
        corners = bounds[members, :2]
        ordered = members[np.argsort(corners[:, np.ptp(corners, axis=0).argmax()], kind="stable")]
        for half in np.array_split(ordered, 2):
            low, high = bounds[half, :2].min(axis=0), bounds[half, 2:].max(axis=0)
            margin = (bounds[half[0], 2:] - bounds[half[0], :2]) / 7
            pending.append((half, within_box(piece, (*(low - margin), *(high + margin)))))


def clip(cells: Geometries, area: BaseGeometry, progress: Progress = silent) -> Geometries:
    """The part of each cell that lies in `area`, as multipolygons."""
    clipped = np.empty(len(cells), dtype=object)
    done = 0
    for members, piece in local_pieces(area, shapely.bounds(cells)):
        for start in range(0, len(members), 5000):
            progress(done / len(cells))
            batch = members[start : start + 5000]
            clipped[batch] = intersection(cells[batch], piece)
            done += len(batch)
    return multipolygons(clipped)


def any_intersect(first: Geometries, second: Geometries) -> bool:
    return bool(shapely.STRtree(second).query(first, predicate="intersects").size)


def contains_points(area: BaseGeometry, xy: Floats) -> Bools:
    """Not `shapely.contains_xy`, which needs GEOS 3.12: see `quadrat.core.geometry`."""
    shapely.prepare(area)
    return shapely.contains(area, shapely.points(xy))


def overlapped(geometries: Geometries, rows: Ints) -> Ints:
    """Those of `rows` that share over a thousandth of their area with another geometry."""
    own, other = shapely.STRtree(geometries).query(geometries[rows])
    own = rows[own]
    first, second = (shapely.bounds(geometries[side]) for side in (own, other))
    common = np.minimum(first[:, 2:], second[:, 2:]) - np.maximum(first[:, :2], second[:, :2])
    least = 1e-3 * shapely.area(geometries[own])
    may = (own != other) & (common.prod(axis=1) > least)
    shared = shapely.area(intersection(geometries[own[may]], geometries[other[may]]))
    return np.unique(own[may][shared > least[may]])


def linear_map(area: BaseGeometry, matrix: Floats) -> BaseGeometry:
    return shapely.transform(area, lambda xy: xy @ matrix)
