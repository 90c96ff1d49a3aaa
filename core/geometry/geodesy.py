"""True areas and equal-area projections. The only module that touches pyproj.

A CRS is any text that pyproj reads, such as WKT or "EPSG:4326". An edge is the straight line
between its vertices in that CRS, as a GIS draws it.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, lru_cache, wraps
from typing import Any, Callable, TypeVar, cast

import numpy as np
import shapely

from ..arrays import Bools, Floats, Geometries, Ints, group_sums
from ..errors import QuadratError
from ..overlap import overlapped
from ..progress import Progress, silent
from . import polygons, ring_arrays

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Rings = tuple[Floats, Ints, Ints, Bools]

_WGS84_AXES = (6378137.0, 6356752.314245179)
# Edges this short differ from geodesics by about a ten-millionth of the area.
_EDGE_M = 5000.0
_MANY_GEOMETRIES = 20_000


@dataclass(frozen=True)
class Axes:
    """What a CRS's coordinates mean."""

    name: str
    geographic: bool
    unit: float
    """One coordinate unit in metres, or in radians if geographic."""
    semi_major: float
    semi_minor: float
    rotated: bool = False
    """Whether it is geographic about another pole than the Earth's, as in climate models."""

    def length(self, metres: float) -> float:
        """A length in coordinate units; along the equator if geographic."""
        return metres / self.unit / (self.semi_major if self.geographic else 1)

    @property
    def half_turn(self) -> float:
        """180 degrees in the unit of a geographic CRS."""
        return round(np.pi / self.unit, 6)


@cache
def _worker(process: int) -> ThreadPoolExecutor:
    """One per process, because a forked child does not inherit threads."""
    return ThreadPoolExecutor(1, thread_name_prefix="quadrat-pyproj")


def _in_python_thread(function: _Function) -> _Function:
    """pyproj 3.7 crashes when a Qt worker thread uses it a second time; a Python thread is safe."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return _worker(os.getpid()).submit(function, *arguments).result()

    return cast(_Function, call)


@lru_cache(maxsize=16)
def _parse(crs: str) -> Any:
    import pyproj

    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise QuadratError(f"The CRS '{crs[:80]}' is unknown. Assign the right CRS.") from None
    while parsed.is_bound or parsed.is_compound:
        parsed = parsed.source_crs if parsed.is_bound else parsed.sub_crs_list[0]
    if not (parsed.is_projected or parsed.is_geographic):
        raise QuadratError(
            f"The CRS '{parsed.name}' is no map of the Earth, so lengths and areas are unknown. "
            "Assign a projected or geographic CRS."
        )
    return parsed


@lru_cache(maxsize=16)
def _geodetic(crs: str) -> Any:
    """True longitude and latitude. pyproj takes a rotated pole's CRS for its own geodetic one."""
    geodetic = _parse(crs).geodetic_crs
    while geodetic.source_crs is not None:
        geodetic = geodetic.source_crs
    return geodetic


@lru_cache(maxsize=16)
def _to_geodetic(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(_parse(crs), _geodetic(crs), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise QuadratError(
            f"The CRS '{_parse(crs).name}' cannot be turned back into longitude and latitude. "
            "Reproject the layer to another CRS."
        ) from None


@lru_cache(maxsize=16)
@_in_python_thread
def axes(crs: str) -> Axes:
    parsed = _parse(crs)
    major, minor = parsed.ellipsoid.semi_major_metre, parsed.ellipsoid.semi_minor_metre
    # Projections on a sphere, such as the MODIS grid, are fed WGS 84 latitudes.
    if major == minor and abs(major / _WGS84_AXES[0] - 1) < 0.005:
        major, minor = _WGS84_AXES
    unit = parsed.axis_info[0].unit_conversion_factor
    rotated = parsed.is_geographic and parsed.source_crs is not None
    return Axes(parsed.name, parsed.is_geographic, unit, major, minor, rotated)


@_in_python_thread
def height_unit(crs: str) -> tuple[str, float] | None:
    """The name of the vertical axis's unit and its metres, if the CRS has such an axis."""
    import pyproj

    try:
        found = pyproj.CRS.from_user_input(crs).axis_info
    except pyproj.exceptions.CRSError:
        return None
    upright = (axis for axis in found if axis.direction in ("up", "down"))
    return next(((axis.unit_name, axis.unit_conversion_factor) for axis in upright), None)


@_in_python_thread
def geographic_crs(crs: str) -> str:
    """The longitude and latitude on the datum of `crs`."""
    return _geodetic(crs).to_wkt()


@_in_python_thread
def _unproject(xy: Floats, crs: str) -> Floats:
    unit = _geodetic(crs).axis_info[0].unit_conversion_factor
    return np.column_stack(_to_geodetic(crs).transform(xy[:, 0], xy[:, 1])) * unit


def _longitude_latitude(xy: Floats, crs: str) -> Floats:
    """In radians; NaN for points off the map."""
    are_angles = axes(crs).geographic and not axes(crs).rotated
    angles = xy * axes(crs).unit if are_angles else _unproject(xy, crs)
    longitude, latitude = np.abs(angles.T)
    angles[~((longitude <= 3 * np.pi) & (latitude <= np.pi / 2 + 1e-6))] = np.nan
    return angles


def on_sphere(xy: Floats, crs: str) -> tuple[Floats, float]:
    """Unit vectors on the sphere with the ellipsoid's areas, and that sphere's squared radius.

    Authalic latitude: Snyder (1987), Map Projections: A Working Manual, equations 3-11 to 3-13.
    """
    longitude, latitude = _longitude_latitude(xy, crs).T
    e = max(np.sqrt(1 - (axes(crs).semi_minor / axes(crs).semi_major) ** 2), 1e-9)
    polar = 1 + (1 - e**2) * np.arctanh(e) / e
    # Snyder's q_p - q, written so that it keeps its digits near the pole.
    sine = np.abs(np.sin(latitude))
    rest = np.cos(latitude) ** 2 / (1 + sine)
    cap = rest * (1 + e**2 * sine) / (1 - (e * sine) ** 2)
    cap = (cap + (1 - e**2) * np.arctanh(e * rest / (1 - e**2 * sine)) / e) / polar
    ring = np.sqrt(cap * (2 - cap))
    vectors = [ring * np.cos(longitude), ring * np.sin(longitude), np.sign(latitude) * (1 - cap)]
    return np.array(vectors).T, axes(crs).semi_major ** 2 * polar / 2


def refuse_off_map(values: Floats, crs: str) -> None:
    if not np.isfinite(values).all():
        raise QuadratError(
            f"Some coordinates lie outside the world as the CRS '{axes(crs).name}' maps it. "
            "Check that the layer has the right CRS."
        )


def densify(geometries: Geometries, crs: str, metres: float = _EDGE_M) -> Geometries:
    """Add vertices to long edges, so that they keep their course in another CRS."""
    step = axes(crs).length(metres)
    long = np.flatnonzero(shapely.length(geometries) > 2 * step)
    if not len(long):
        return geometries
    if shapely.length(geometries[long]).max() > 2e7 * step:
        refuse_off_map(np.full(1, np.nan), crs)
    dense = geometries.copy()
    dense[long] = shapely.segmentize(geometries[long], step)
    return dense


def _outermost(geometries: Geometries) -> Geometries:
    """Of very many, those that reach furthest each way: copying all vertices would take long."""
    if len(geometries) <= _MANY_GEOMETRIES:
        return geometries
    reach = np.nan_to_num(shapely.bounds(geometries) * (-1, -1, 1, 1), nan=-np.inf)
    return geometries[reach.argmax(axis=0)]


def check_on_map(geometries: Geometries, crs: str) -> None:
    """Refuse coordinates that cannot be in `crs`, such as metres labelled as degrees."""
    check_points(shapely.get_coordinates(_outermost(geometries)), crs)


def check_points(xy: Floats, crs: str) -> None:
    if len(xy):
        extremes = np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])
        refuse_off_map(_longitude_latitude(xy[extremes], crs), crs)


def true_areas(geometries: Geometries, crs: str, progress: Progress = silent) -> Floats:
    """The area of each valid polygon on the ellipsoid, in m²; 0 for a missing one."""
    areas = np.zeros(len(geometries))

    def rings() -> Iterator[tuple[slice, Ints, _Rings]]:
        for rows in polygons.batches(geometries, progress):
            pieces, owner = polygons.subdivide(geometries[rows], extent=axes(crs).length(5e6))
            yield rows, owner, polygons.ring_vertices(densify(pieces, crs))

    def measure(batch: tuple[slice, Ints, _Rings]) -> tuple[slice, Floats]:
        rows, owner, vertices = batch
        piece_areas = _spherical_areas(vertices, len(owner), crs)
        return rows, group_sums(piece_areas, owner, rows.stop - rows.start)

    for rows, found in overlapped(measure, rings()):
        areas[rows] = found
    return areas


def short_distances(start: Floats, end: Floats, crs: str) -> Floats:
    """In metres on the ellipsoid, as chords: one of a kilometre is a micrometre short."""
    longitude, latitude = _longitude_latitude(np.vstack([start, end]), crs).T
    flat = (axes(crs).semi_minor / axes(crs).semi_major) ** 2
    radius = axes(crs).semi_major / np.sqrt(1 - (1 - flat) * np.sin(latitude) ** 2)
    ring = radius * np.cos(latitude)
    xyz = [ring * np.cos(longitude), ring * np.sin(longitude), flat * radius * np.sin(latitude)]
    first, second = np.split(np.array(xyz), 2, axis=1)
    distances = np.linalg.norm(second - first, axis=0)
    refuse_off_map(distances, crs)
    return distances


def ring_areas(rings: Floats, crs: str) -> Floats:
    """`true_areas` of closed, convex rings, by vertex, axis and row. Neighbours share corners."""
    areas = np.empty(rings.shape[2])
    is_long = ring_arrays.longest_edges(rings) > axes(crs).length(_EDGE_M)
    areas[is_long] = true_areas(ring_arrays.to_polygons(rings[:, :, is_long]), crs)
    areas[~is_long] = mesh_areas(*ring_arrays.shared_corners(rings.compress(~is_long, axis=2)), crs)
    return areas


def mesh_areas(nodes: Floats, corners: Ints, crs: str) -> Floats:
    """`true_areas` of the closed rings ``nodes[corners]``, which have one shape and size."""
    if not len(corners):
        return np.zeros(0)
    if np.hypot(*np.diff(nodes[corners[0]], axis=0).T).max() > axes(crs).length(_EDGE_M):
        return true_areas(shapely.polygons(nodes[corners]), crs)
    vectors, radius_squared = on_sphere(nodes, crs)
    apex, *others = (vectors.T.take(corner, axis=1) for corner in corners.T[:-1])
    excess = sum(_excess(apex, b - apex, c - apex) for b, c in zip(others, others[1:]))
    refuse_off_map(np.asarray(excess), crs)
    return radius_squared * np.abs(excess)


def _spherical_areas(rings: _Rings, count: int, crs: str) -> Floats:
    """Sums of triangles from each ring's first vertex.

    Vectors know no antimeridian and no pole, so neither needs a special case.
    """
    xy, ring, owner, hole = rings
    if not len(xy):
        return np.zeros(count)
    vectors, radius_squared = on_sphere(xy, crs)
    refuse_off_map(vectors, crs)
    first = np.flatnonzero(np.diff(ring, prepend=-1))
    apex = vectors.T.take(first[ring], axis=1)
    spoke = vectors.T - apex
    # A ring ends on its first vertex, so the triangle that spans two rings has no area.
    triangles = _excess(apex[:, :-1], spoke[:, :-1], spoke[:, 1:])
    excess = np.abs(group_sums(triangles, ring[:-1], len(owner)))
    return radius_squared * group_sums(np.where(hole, -excess, excess), owner, count)


def _excess(apex: Floats, b: Floats, c: Floats) -> Floats:
    """Signed areas on the unit sphere (Van Oosterom and Strackee 1983).

    `b` and `c` lead from the apex to the other corners. Each has a row for x, y and z.
    """
    volume = sum(apex[i] * (b[i - 2] * c[i - 1] - b[i - 1] * c[i - 2]) for i in range(3))
    chords = sum(np.einsum("ij,ij->j", side, side) for side in (b, c, b - c))
    return 2 * np.arctan2(volume, 4 - chords / 2)


def ground_steps(xy: Floats, crs: str) -> tuple[Floats, Floats]:
    """What one coordinate unit in x, and one in y, is on the ground: vectors in metres."""
    step = axes(crs).length(1.0)
    # Steps go towards the origin, which keeps them off a pole or the map's rim.
    dx, dy = np.where(xy.T > 0, -step, step)[:, :, None] * np.eye(2)[:, None, :]
    vectors, radius_squared = on_sphere(np.concatenate([xy, xy + dx, xy + dy]), crs)
    here, east, north = np.split(vectors, 3)
    metres = np.sqrt(radius_squared) / step
    return (east - here) * metres, (north - here) * metres


@_in_python_thread
def distances(start: Floats, end: Floats) -> Floats:
    """Metres between pairs of WGS 84 longitudes and latitudes; NaN where one is unknown."""
    import pyproj

    return np.array(pyproj.Geod(ellps="WGS84").inv(*start.T.tolist(), *end.T.tolist())[2])


def area_scale(xy: Floats, crs: str) -> Floats:
    """True m² per square coordinate unit at each point; NaN off the map."""
    return np.linalg.norm(np.cross(*ground_steps(xy, crs)), axis=1)


@_in_python_thread
def equal_area_crs(crs: str, centre: tuple[float, float] | None) -> str:
    from pyproj.crs import ProjectedCRS

    if centre is None:
        name, definition = "Cylindrical equal area", "+proj=cea +lat_ts=30"
    else:
        name = f"Equal area around {centre[0]:g}, {centre[1]:g}"
        definition = f"+proj=laea +lat_0={centre[0]} +lon_0={centre[1]}"
    conversion = _parse(f"{definition} +ellps=WGS84").coordinate_operation
    return ProjectedCRS(conversion, name=name, geodetic_crs=_geodetic(crs)).to_wkt()
