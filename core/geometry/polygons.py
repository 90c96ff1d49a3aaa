"""Planar polygon operations on arrays."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import shapely
from shapely import GeometryType
from shapely.geometry.base import BaseGeometry

from ..arrays import Bools, Floats, Geometries, Ints, Values, group_rows
from ..overlap import watched
from ..progress import Progress, part, silent
from . import ring_arrays

_BATCH_VERTICES = 100_000
_UNION_BATCH = 500
_MANY_PARTS = 300
_MANY_VERTICES = 100_000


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


def are_empty(geometries: Geometries) -> Bools:
    return shapely.is_empty(geometries)


def batches(
    geometries: Geometries, progress: Progress, vertices: int = _BATCH_VERTICES
) -> Iterator[slice]:
    """Runs of rows with few enough vertices to be worked through between two reports."""
    return batches_of(shapely.get_num_coordinates(geometries), progress, vertices)


def batches_of(
    vertex_counts: Ints, progress: Progress, vertices: int = _BATCH_VERTICES
) -> Iterator[slice]:
    work = np.cumsum(vertex_counts + 5)
    cuts = (np.flatnonzero(np.diff(work // vertices)) + 1).tolist()
    for start, end in zip([0, *cuts], [*cuts, len(work)]) if len(work) else ():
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


def are_convex_cells(geometries: Geometries) -> Bools:
    """Polygons that clearly have four convex corners, and so are valid and hold their centroids.

    That is most of a frame, and takes a fraction of the time of GEOS's own tests.
    """
    found = (shapely.get_num_coordinates(geometries) == 5) & np.isin(
        shapely.get_type_id(geometries), (GeometryType.POLYGON, GeometryType.MULTIPOLYGON)
    )
    xy = shapely.get_coordinates(geometries[found]).reshape(-1, 5, 2)
    found[found] = ring_arrays.are_convex(np.ascontiguousarray(xy.transpose(1, 2, 0)))
    return found


def repair(geometries: Geometries, progress: Progress = silent) -> tuple[Geometries, Bools]:
    """Valid polygons, and which ones had to be changed. Parts that overlap count once."""
    with np.errstate(invalid="ignore"):
        invalid = np.zeros(len(geometries), dtype=bool)
        for rows in batches(geometries, part(progress, 0, 0.8)):
            doubtful = rows.start + np.flatnonzero(~are_convex_cells(geometries[rows]))
            shapes = geometries[doubtful]
            invalid[doubtful] = ~shapely.is_missing(shapes) & ~shapely.is_valid(shapes)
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
    if len(geometries) == 1:
        return multipolygons(geometries)[0]
    pieces, _ = single_polygons(geometries)
    if len(pieces) <= _UNION_BATCH:
        return multipolygons(as_array(_union_all(pieces, progress)))[0]
    cluster = _clusters(pieces, part(progress, 0, 0.1))
    alone = np.bincount(cluster)[cluster] == 1
    merged, pieces, cluster = [pieces[alone]], pieces[~alone], cluster[~alone]
    # Clusters cannot meet, so small ones go together and need no further merging.
    batch = (np.cumsum(np.bincount(cluster)) // _UNION_BATCH)[cluster]
    done, step = 0, part(progress, 0.1, 1)
    for rows in filter(len, group_rows(batch, int(batch.max(initial=0)) + 1)):
        shares = done / len(pieces), (done := done + len(rows)) / len(pieces)
        merged.append(as_array(_union_by_halves(pieces[rows], part(step, *shares))))
    return shapely.multipolygons(single_polygons(np.concatenate(merged))[0])


def _union_all(pieces: Geometries, progress: Progress) -> BaseGeometry:
    """One call to GEOS, which takes seconds where a few pieces have a long coast."""
    if shapely.get_num_coordinates(pieces).sum() < _MANY_VERTICES:
        return shapely.union_all(pieces)
    # The call can outlast a cancelled run, so it gets copies.
    return watched(partial(shapely.union_all, shapely.force_2d(pieces)), progress)


def _union_by_halves(pieces: Geometries, progress: Progress) -> BaseGeometry:
    progress(0)
    if len(pieces) <= 2 * _UNION_BATCH:
        return _union_all(pieces, progress)
    corners = shapely.bounds(pieces)[:, :2]
    order = np.argsort(corners[:, np.ptp(corners, axis=0).argmax()], kind="stable")
    first, second = np.array_split(pieces[order], 2)
    halves = [
        _union_by_halves(first, part(progress, 0, 0.45)),
        _union_by_halves(second, part(progress, 0.45, 0.9)),
    ]
    return _union_all(as_array(halves), part(progress, 0.9, 1))


def touching_boxes(geometries: Geometries, progress: Progress = silent) -> tuple[Ints, Ints]:
    """The pairs of different geometries whose bounds meet, both ways round."""
    tree, pairs = shapely.STRtree(geometries), [np.empty((2, 0), dtype=int)]
    for rows in batches(geometries, progress):
        found = tree.query(geometries[rows]) + np.array([[rows.start], [0]])
        pairs.append(found[:, found[0] != found[1]])
    first, second = np.hstack(pairs)
    return first, second


def _clusters(geometries: Geometries, progress: Progress) -> Ints:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    pairs, count = touching_boxes(geometries, progress), len(geometries)
    links = coo_matrix((np.ones(len(pairs[0]), dtype=bool), pairs), shape=(count, count))
    return connected_components(links, directed=False)[1]


def within_box(area: BaseGeometry, bounds: Floats | tuple[float, ...]) -> BaseGeometry:
    return multipolygons(as_array(intersection(area, shapely.box(*bounds))))[0]


def subdivide(
    geometries: Geometries,
    *,
    vertices: float = np.inf,
    extent: float = np.inf,
    progress: Progress = silent,
) -> tuple[Geometries, Ints]:
    """Halve geometries until none has more vertices or extent. Returns pieces and their owners."""
    pieces, owner = geometries, np.arange(len(geometries))
    # An overlay is needless between parts, and slow where there are many.
    if (many := shapely.get_num_geometries(geometries) > _MANY_PARTS).any():
        parts, index = single_polygons(geometries[many])
        pieces, owner = np.append(pieces[~many], parts), np.append(owner[~many], owner[many][index])
    # The depth is bounded because many edges may meet in one point.
    for depth in range(24):
        step = part(progress, 1 - 0.85**depth, 1 - 0.85 ** (depth + 1))
        bounds = shapely.bounds(pieces)
        size = np.nan_to_num(bounds[:, 2:] - bounds[:, :2])
        large = (shapely.get_num_coordinates(pieces) > vertices) | (size.max(axis=1) > extent)
        if not large.any():
            break
        rows, axis = np.arange(large.sum()), size[large].argmax(axis=1)
        low, high = bounds[large], bounds[large]
        low[rows, axis + 2] = high[rows, axis] = (low[rows, axis] + low[rows, axis + 2]) / 2
        halves, boxes = np.tile(pieces[large], 2), shapely.box(*np.vstack([low, high]).T)
        for batch in batches(halves, step):
            halves[batch] = multipolygons(intersection(halves[batch], boxes[batch]))
        pieces = np.concatenate([pieces[~large], halves])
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


def local_pieces(
    area: BaseGeometry, bounds: Floats, progress: Progress = silent
) -> Iterator[tuple[Ints, BaseGeometry]]:
    """Groups of the boxes in `bounds`, each with only the part of `area` around it.

    Clipping many cells against a long coast costs cells × vertices without this.
    """
    pending = [(np.arange(len(bounds)), area)] if len(bounds) else []
    done = 0
    while pending:
        members, piece = pending.pop()
        if len(members) <= 4 or shapely.get_num_coordinates(piece) <= 48:
            yield members, piece
            done += len(members)
            continue
        corners = bounds[members, :2]
        ordered = members[np.argsort(corners[:, np.ptp(corners, axis=0).argmax()], kind="stable")]
        for half in np.array_split(ordered, 2):
            low, high = bounds[half, :2].min(axis=0), bounds[half, 2:].max(axis=0)
            margin = (bounds[half[0], 2:] - bounds[half[0], :2]) / 7
            progress(done / len(bounds))
            pending.append((half, within_box(piece, (*(low - margin), *(high + margin)))))


def clip(cells: Geometries, area: BaseGeometry, progress: Progress = silent) -> Geometries:
    """The part of each cell that lies in `area`, as multipolygons."""
    clipped = np.empty(len(cells), dtype=object)
    done = 0
    for members, piece in local_pieces(area, shapely.bounds(cells), progress):
        for start in range(0, len(members), 5000):
            progress(done / len(cells))
            batch = members[start : start + 5000]
            clipped[batch] = intersection(cells[batch], piece)
            done += len(batch)
    return multipolygons(clipped)


def any_intersect(first: Geometries, second: Geometries) -> bool:
    one, other = shapely.STRtree(second).query(first)
    shapely.prepare(first)
    starts = range(0, len(one), 1000)
    return any(
        shapely.intersects(first[one[at : at + 1000]], second[other[at : at + 1000]]).any()
        for at in starts
    )


def contains_points(area: BaseGeometry, xy: Floats) -> Bools:
    """Not `shapely.contains_xy`, which needs GEOS 3.12: see `quadrat.core.geometry`."""
    shapely.prepare(area)
    return shapely.contains(area, shapely.points(xy))


def overlapped(geometries: Geometries, rows: Ints, progress: Progress = silent) -> Ints:
    """Those of `rows` that share over a thousandth of their area with another geometry."""
    tree, pairs = shapely.STRtree(geometries[rows]), [np.empty((2, 0), dtype=int)]
    for some in batches(geometries, progress):
        pairs.append(tree.query(geometries[some]) + np.array([[some.start], [0]]))
    other, own = np.hstack(pairs)
    own = rows[own]
    first, second = (shapely.bounds(geometries[side]) for side in (own, other))
    common = np.minimum(first[:, 2:], second[:, 2:]) - np.maximum(first[:, :2], second[:, :2])
    least = 1e-3 * shapely.area(geometries[own])
    may = (own != other) & (common.prod(axis=1) > least)
    shared = shapely.area(intersection(geometries[own[may]], geometries[other[may]]))
    return np.unique(own[may][shared > least[may]])


def linear_map(area: BaseGeometry, matrix: Floats) -> BaseGeometry:
    return shapely.transform(area, lambda xy: xy @ matrix)
