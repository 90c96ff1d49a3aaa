"""How much a CRS distorts, and a plane to measure in where that is too much."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Floats, Geometries
from .geodesy import (
    area_scale,
    axes,
    check_on_map,
    check_points,
    densify,
    equal_area_crs,
    ground_steps,
    on_sphere,
    refuse_off_map,
)


def length_distortion(xy: Floats, crs: str) -> float:
    """The largest relative error, in any direction, of taking the CRS's unit for a metre.

    It is measured on the sphere of equal area, which itself bends lengths by up to 0.11%.
    """
    extremes = np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])
    probes = np.vstack([xy[:: len(xy) // 20_000 + 1], xy[extremes]])
    steps = np.stack(ground_steps(probes, crs), axis=-1)
    refuse_off_map(steps, crs)
    return float(np.abs(np.linalg.svd(steps, compute_uv=False) - 1).max())


def distortion(geometries: Geometries, crs: str) -> float:
    """The largest relative error of a projected CRS's areas on these polygons."""
    scale = area_scale(_probes(geometries, crs), crs) / axes(crs).unit ** 2
    return float(np.abs(1 / np.maximum(np.nan_to_num(scale), 1e-12) - 1).max())


def plane_for(geometries: Geometries, crs: str) -> str:
    """A CRS to measure these polygons in: their own if its areas err by under 1% there.

    Otherwise Lambert's azimuthal equal-area projection around them, or the cylindrical one
    where they span most of the globe.
    """
    if not axes(crs).geographic and distortion(geometries, crs) < 0.01:
        return crs
    return _plane_around(_probes(geometries, crs), crs)


def plane_for_lengths(xy: Floats, crs: str) -> str:
    """Like `plane_for`, for a CRS in metres whose lengths err by under 0.5% in all directions.

    An equal-area CRS, such as the sinusoidal, can be far out in those.
    """
    check_points(xy, crs)
    if not axes(crs).geographic and length_distortion(xy, crs) < 0.005:
        return crs
    return _plane_around(xy, crs)


def plane_for_shapes(geometries: Geometries, crs: str) -> str:
    """`plane_for_lengths` on these polygons."""
    return plane_for_lengths(_probes(geometries, crs), crs)


def _probes(geometries: Geometries, crs: str) -> Floats:
    """Points spread along the edges and over the inside of the polygons."""
    check_on_map(geometries, crs)
    west, south, east, north = shapely.total_bounds(geometries)
    lattice = np.stack(np.meshgrid(np.linspace(west, east, 33), np.linspace(south, north, 33)), -1)
    points = shapely.points(lattice.reshape(-1, 2))
    inside = shapely.STRtree(points).query(geometries, predicate="intersects")[1]
    vertices = shapely.get_coordinates(densify(geometries, crs, 2e5))
    return np.concatenate(
        [vertices[:: len(vertices) // 20_000 + 1], lattice.reshape(-1, 2)[inside]]
    )


def _plane_around(xy: Floats, crs: str) -> str:
    vectors, _ = on_sphere(xy, crs)
    vectors = vectors[np.isfinite(vectors).all(axis=1)]
    centre = (vectors.min(axis=0) + vectors.max(axis=0)) / 2
    length = np.linalg.norm(centre)
    if length < 1e-3 or (vectors @ centre).min() < np.cos(np.radians(100)) * length:
        return equal_area_crs(crs, None)
    latitude = np.degrees(np.arctan2(centre[2], np.hypot(*centre[:2])))
    longitude = np.degrees(np.arctan2(centre[1], centre[0]))
    return equal_area_crs(crs, (round(float(latitude), 1), round(float(longitude), 1)))
