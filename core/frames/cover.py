"""The part and the share of each unit that polygons cover."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Bools, Floats, Geometries, Ints
from ..geometry import polygons
from ..geometry.mosaic import Mosaic
from ..overlap import overlapped
from ..progress import Progress, part, silent
from .lattice import Lattice
from .scan import Reach, Scan
from .shares import area_share

_BATCH = 2000
_AREA_TYPES = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_FEWEST_TO_SCAN = 100
# With more, as for small plots that lie far apart, a scan costs more than it saves.
_CROSSINGS_PER_CELL = 10


def polygon_cover(
    units: Geometries | Mosaic, cover: Geometries, crs: str, progress: Progress = silent
) -> Floats:
    """The share of each unit under `cover`. All are valid polygons in `crs`; overlaps count once.

    >>> unit = np.array([shapely.box(0, 0, 100, 100)])
    >>> fields = np.array([shapely.box(0, 0, 20, 100), shapely.box(10, 0, 30, 100)])
    >>> polygon_cover(unit, fields, "EPSG:6933").round(6).tolist()
    [0.3]
    """
    units = Mosaic.of(units)
    is_whole, rows = _sifted(units, cover, part(progress, 0, 0.1))
    doubtful, share = units[rows], is_whole.astype(float)
    parts = _clipped(doubtful, cover, part(progress, 0.1, 0.8))
    share[rows] = area_share(parts, doubtful, crs, part(progress, 0.8, 1))
    return share


def parts_under(units: Mosaic, cover: Geometries, progress: Progress = silent) -> Mosaic:
    """The part of each unit that lies in any of the `cover` polygons."""
    is_whole, rows = _sifted(units, cover, part(progress, 0, 0.1))
    parts = _clipped(units[rows], cover, part(progress, 0.1, 1))
    rings = np.where(is_whole, units.rings, np.nan)
    others = np.full(len(units), shapely.MultiPolygon(), dtype=object)
    others[is_whole], others[rows] = None, parts.others
    return Mosaic(rings, others)


def _sifted(units: Mosaic, cover: Geometries, progress: Progress) -> tuple[Bools, Ints]:
    """Which cells lie wholly under the cover, and the rows that only an overlay can settle.

    The cover is scanned on a lattice of the cells' size, which in most frames is their own.
    """
    is_whole, is_settled = np.zeros((2, len(units)), dtype=bool)
    if units.is_cell.sum() < _FEWEST_TO_SCAN or not len(cover):
        return is_whole, np.arange(len(units))
    lattice = _lattice_of(units.bounds[units.is_cell])
    lower, upper, _, winding = polygons.directed_edges(cover)
    if len(lower) + (upper - lower)[:, 1].sum() / lattice.size > _CROSSINGS_PER_CELL * len(units):
        return is_whole, np.arange(len(units))
    reach = Reach(Scan(lower, upper, winding, lattice, centres=False), part(progress, 0, 0.5))
    for rows, _ in units.cells(part(progress, 0.5, 1)):
        is_whole[rows], is_outside = reach.of_boxes(units.bounds[rows])
        is_settled[rows] = is_whole[rows] | is_outside
    return is_whole, np.flatnonzero(~is_settled)


def _lattice_of(bounds: Floats) -> Lattice:
    """One that nearly all of these boxes fit in, and that the middle one lies on."""
    some = bounds[:: len(bounds) // 1000 + 1]
    sizes = (some[:, 2:] - some[:, :2]).max(axis=1)
    size = float(np.quantile(sizes, 0.9))
    fitting = some[np.isclose(sizes, size, rtol=1e-9, atol=0) | (sizes >= size)]
    west, south = fitting[len(fitting) // 2, :2].tolist()
    return Lattice(size, origin=(west, south))


def _clipped(units: Mosaic, cover: Geometries, progress: Progress) -> Mosaic:
    """The parts under the cover, each as a geometry."""
    whole = polygons.single_polygons(cover)[0]
    pieces = polygons.subdivide(whole, vertices=256, progress=part(progress, 0, 0.2))[0]
    pieces = polygons.single_polygons(pieces)[0]
    tree = shapely.STRtree(pieces)
    shapely.prepare(pieces)
    result = np.full(len(units), shapely.MultiPolygon(), dtype=object)
    # Where units far outnumber the pieces, few are cut, and a batch can be larger.
    size = int(np.clip(len(units) * _BATCH // max(len(pieces), 1) // 4, _BATCH, 10 * _BATCH))
    for start in range(0, len(units), size):
        rows = slice(start, min(start + size, len(units)))
        step = part(
            progress, 0.2 + 0.8 * rows.start / len(units), 0.2 + 0.8 * rows.stop / len(units)
        )
        step(0)
        batch, found = units[rows].geometries(), result[rows]
        unit, piece = tree.query(batch)
        inside = unit[shapely.contains(pieces[piece], batch[unit])]
        found[inside] = batch[inside]
        cut = ~np.isin(unit, inside)
        cut[cut] = shapely.intersects(pieces[piece[cut]], batch[unit[cut]])
        unit = unit[cut]
        shared = _intersections(batch[unit], pieces[piece[cut]], part(step, 0, 0.6))
        found[unit] = shared
        first = np.searchsorted(unit, np.arange(len(batch) + 1))
        for row in np.flatnonzero(np.diff(first) > 1).tolist():
            merging = part(step, 0.6 + 0.4 * row / len(batch), 0.6 + 0.4 * (row + 1) / len(batch))
            merging(0)
            found[row] = polygons.union(shared[first[row] : first[row + 1]], merging)
        # Clipping can leave lines and points.
        mixed = np.flatnonzero(~np.isin(shapely.get_type_id(found), _AREA_TYPES))
        found[mixed] = polygons.multipolygons(found[mixed])
    return Mosaic.without_cells(result)


def _intersections(units: Geometries, pieces: Geometries, progress: Progress) -> Geometries:
    # Threads must not share a geometry, and `force_2d` copies them.
    copies = (
        (shapely.force_2d(units[rows]), shapely.force_2d(pieces[rows]))
        for rows in polygons.batches(units, progress, vertices=5000)
    )
    found = overlapped(lambda pair: polygons.intersection(*pair), copies)
    return np.concatenate([units[:0], *found])
